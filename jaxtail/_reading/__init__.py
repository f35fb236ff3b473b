"""The one reader behind every command and ``jaxtail.read_claims``. Nothing here imports JAX.

A source in ``_formats`` (text, a workbook, Parquet) shows its first rows, where the layout finds
the header and the columns. The source then yields blocks of cells, which the columns turn into
arrays. ``_table`` leaves one row for each claim: it drops notes and totals, applies the user's
conditions and merges a claim's rows. Whatever could be read two ways is an error that names the
row and the option.
"""

from jaxtail._reading._by_year import read_by_year
from jaxtail._reading._claims import Claims, Columns, describe_claims, read_columns, read_file
from jaxtail._reading._options import ReadOptions, Roles
from jaxtail._reading._public import read_claims

__all__ = [
    "Claims",
    "Columns",
    "ReadOptions",
    "Roles",
    "describe_claims",
    "read_by_year",
    "read_claims",
    "read_columns",
    "read_file",
]

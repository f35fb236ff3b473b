"""The one reader behind every command. Nothing here imports JAX.

A source (delimited text, a workbook or Parquet) shows its first rows, from which the layout finds
the header and the columns. The source then yields blocks of cells, which the columns turn into
numbers. Whatever could be read two ways is an error that names the row and the option.
"""

from jaxtail._reading._claims import (
    Claims,
    Columns,
    Roles,
    describe_claims,
    read_claims,
    read_columns,
)
from jaxtail._reading._options import ReadOptions

__all__ = [
    "Claims",
    "Columns",
    "ReadOptions",
    "Roles",
    "describe_claims",
    "read_claims",
    "read_columns",
]

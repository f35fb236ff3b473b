"""A column gives one answer, from whichever library it comes."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import jaxtail as jt
from jaxtail._schemes.clusters import as_codes
from tests.support import pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

LOSSES = pareto_sample(1, 600)
LIBRARIES = {
    "pandas": lambda column: column,
    "arrow": lambda column: pa.table(column.to_frame("x"))["x"],
    "polars": lambda column: pl.from_arrow(pa.array(column)),
    "pandas on arrow": lambda column: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(column))),
}
every_library = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)


@every_library
@pytest.mark.parametrize(
    "labels",
    [
        pd.Series(["a", None, "b", "a"], dtype="category"),
        pd.Series(["a", np.nan, "b", "a"], dtype=object),
        pd.Series([10**17 + 1, None, 10**17 + 2, 10**17 + 1], dtype="Int64"),
    ],
)
def test_labels_keep_their_nulls_and_their_digits(convert, labels):
    codes = as_codes(convert(labels), 4)
    assert np.isnan(codes).tolist() == [False, True, False, False]
    assert codes[0] == codes[3] != codes[2]


@every_library
def test_zoned_times_are_local_and_decimal_years_are_years(convert):
    times = pd.Series(
        pd.to_datetime(["2020-01-01 01:00", "2021-01-01 01:00"]).tz_localize(
            "+09:00" if convert is not LIBRARIES["polars"] else "Asia/Tokyo"
        )
    )
    for dates in (times, pd.Series([Decimal(2020), Decimal(2021)])):
        assert "Years 2020 to 2021" in repr(jt.Years(convert(dates)))


@pytest.mark.parametrize("library", ["pandas", "arrow", "pandas on arrow"])
def test_integer_categories_are_categories_and_a_null_is_none(library):
    codes = pd.Series(np.arange(600) % 3, dtype="category")
    assert jt.regress(LOSSES, {"zone": LIBRARIES[library](codes)}, k=120).categories == {
        "zone": (0, 1, 2)
    }
    with pytest.raises(jt.DataError, match="missing at position 7 "):
        jt.regress(LOSSES, {"zone": LIBRARIES[library](codes.mask(codes.index == 7))}, k=120)


def test_a_covariate_named_as_a_column_and_counts_in_another_order():
    frame = pd.DataFrame({"k": np.arange(600) % 7})
    model = jt.regress(LOSSES, frame, k=120)
    table = model.at(k=[1, 5]).interval(jt.Quantile(exceedance=0.01), method="normal").table()
    assert table["k"].tolist() == [120, 120] and table["k (covariate)"].tolist() == [1, 5]
    with pytest.raises(jt.DataError, match="different orders"):
        model.portfolio(frame, claims=pd.Series(np.arange(600.0))[::-1])

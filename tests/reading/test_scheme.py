"""Flags, limits, deductibles and weights, from a column or as one amount."""

import pytest

from jaxtail import ArgumentError, DataError


def test_one_amount_for_every_claim(read):
    text = "id,loss\na,500\nb,700\nc,2000\n"
    claims = read(text, deductible="500", policy_limit="2k")
    assert claims.amounts.tolist() == [500, 700, 2000]
    assert claims.scheme["deductible"].tolist() == [500] * 3
    assert claims.scheme["censored"].tolist() == [False, False, True]
    assert claims.warnings == ()
    assert read(text, truncated_at="2,500").scheme["truncated_at"].tolist() == [2500] * 3
    with pytest.raises(DataError, match=r"below the deductible of 600 \(row 2\)"):
        read(text, deductible="600")


def test_a_number_that_names_a_column_is_the_column_and_says_so(read):
    text = "loss,entry,20\n50,1,3\n70,4,5\n"
    for value, expected in (("2", [1, 4]), ("20", [3, 5])):
        claims = read(text, column="loss", deductible=value)
        assert claims.scheme["deductible"].tolist() == expected
        assert f"write --deductible {value}.0" in claims.warnings[0]
    claims = read(text, column="loss", deductible="2.0")
    assert (claims.scheme["deductible"].tolist(), claims.warnings) == ([2, 2], ())
    with pytest.raises(ArgumentError, match=r"1\.0"):
        read(text, column="loss", deductible="1")


def test_weights(read):
    assert read("x,n\n5,2\n7,0\n9,1.0\n", weights="n").scheme["weights"].tolist() == [2, 0, 1]
    for cell in ("", "-1", "0.5", "inf", "many"):
        with pytest.raises(DataError, match="row 3"):
            read(f"x,n\n5,2\n7,{cell}\n9,1\n", weights="n")


@pytest.mark.parametrize("name", ["Total Incurred", "Schadenaufwand", "charge", "Paid + Reserve"])
def test_an_incurred_amount_is_no_lower_bound(read, name):
    text = f"{name},status\n5,open\n7,closed\n"
    assert "several times too high" in read(text, censored="status").warnings[0]
    assert "paid plus reserve is not" in read(text).warnings[0]
    assert read(text.replace("open", "closed"), censored="status").warnings == ()
    assert read(text.replace(name, "Paid"), censored="status").warnings == ()

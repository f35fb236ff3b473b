"""Repeated claims, the choice of the amount, sums, conditions, status words and signs."""

import numpy as np
import pytest

from jaxtail import ArgumentError, DataError
from jaxtail._reading._formats import delimited as _delimited
from tests.reading.files import AMOUNTS, HEADER, delimited, loss_run


def valuations(shares=(0.4, 0.7, 1)):
    return [
        [claim, f"{year + lag}-12-31", round(share * x, 2)]
        for claim, year, x in loss_run()
        for lag, share in enumerate(shares)
    ]


@pytest.mark.parametrize("name", ["claim_id", "Schaden-Nr.", "N° sinistre", "Vahinko", "事故番号"])
@pytest.mark.parametrize("stacked", [False, True])
def test_a_claims_valuations(read, name, stacked):
    rows = valuations()
    rows = rows[::3] + rows[1::3] + rows[2::3] if stacked else rows
    text = delimited([[name, "As at", "Paid"], *rows])
    with pytest.raises(DataError, match=r"60 numbers on 180 rows.*--repeats last.*--repeats sum"):
        read(text)
    np.testing.assert_array_equal(read(text, options={"repeats": "last"}).amounts, AMOUNTS)
    assert len(read(text, options={"repeats": "keep"}).amounts) == 180


@pytest.mark.parametrize("shares", [(0.5, 0.3, 0.2), (0.1, 0.3, 0.6), (0.5, 0.5), (1.5, -0.5)])
def test_a_claims_payments(read, shares):
    text = delimited([["Claim No", "Date", "Amount"], *valuations(shares)])
    with pytest.raises(DataError, match="--repeats sum"):
        read(text)
    claims = read(text, options={"repeats": "sum"})
    np.testing.assert_allclose(claims.amounts, AMOUNTS, atol=0.021)


def test_each_claims_own_total_is_not_added_to_its_parts(read):
    rows = []
    for claim, _, x in loss_run():
        part = round(x / 3, 2)
        rows += [[claim, "Keho", part], [claim, "Auto", round(x - part, 2)], [claim, "Kaikki", x]]
    text = delimited([["Claim No", "Part", "Paid"], *rows])
    with pytest.raises(DataError, match="row 4 looks like a total"):
        read(text, options={"repeats": "sum"})
    claims = read(text, options={"repeats": "sum", "totals": "drop"})
    np.testing.assert_array_equal(claims.amounts, AMOUNTS)


def test_the_last_row_is_the_latest(read):
    text = delimited([["Claim", "As at", "Paid"], *valuations()[::-1]])
    for named in ({}, {"order_by": "as at"}):
        claims = read(text, options={"repeats": "last", **named})
        np.testing.assert_array_equal(claims.amounts, AMOUNTS[::-1])


def test_other_columns_come_from_the_last_row(read):
    text = "Claim,Paid,Status\nA1,5,open\nB2,7,open\na1,4,closed\n"
    claims = read(text, censored="status", options={"repeats": "sum"})
    assert (claims.amounts.tolist(), claims.rows.tolist()) == ([7, 9], [3, 4])
    assert claims.scheme["censored"].tolist() == [True, False]


def test_one_repeat_far_down_a_long_file(read, monkeypatch):
    monkeypatch.setattr(_delimited, "PIECE", 2000)
    rows = loss_run(np.tile(AMOUNTS, 30))
    rows[1500][0] = rows[3][0]
    with pytest.raises(DataError, match="rows 5, 1502 share one"):
        read(delimited([HEADER, *rows]))
    assert "5, 1502" in read(delimited([["Tunnus", "Vuosi", "Paid"], *rows])).warnings[0]


@pytest.mark.parametrize(
    ("name", "form"), [("Kuukausi", "{}-{:02}"), ("Mois", "{}M{:02}"), ("Week", "{}-W{:02}")]
)
def test_a_repeated_month_is_normal(read, name, form):
    rows = [[form.format(2019 + i // 36, 1 + i // 3 % 12), x] for i, x in enumerate(AMOUNTS)]
    claims = read(delimited([[name, "Paid"], *rows]))
    assert (len(claims.amounts), claims.warnings) == (60, ())


@pytest.mark.parametrize(("name", "yearly"), [("Tunnus", 15), ("Tunnus", 9), ("Ref", 12)])
def test_claims_numbered_within_each_year_are_not_months(read, name, yearly):
    rows = [[f"{2015 + i // yearly}-{1 + i % yearly:02}", x] for i, x in enumerate(AMOUNTS)]
    rows[40][0] = rows[3][0]
    assert "5, 42 share one" in read(delimited([[name, "Paid"], *rows])).warnings[0]


@pytest.mark.parametrize("name", ["Policy No", "Police", "Vertragsnummer", "Event ID"])
def test_a_repeated_policy_is_normal(read, name):
    rows = [[f"P-{1001 + i // 3}", x] for i, x in enumerate(np.sort(AMOUNTS))]
    claims = read(delimited([[name, "Paid"], *rows]))
    assert (len(claims.amounts), claims.warnings) == (60, ())
    by_policy = read(
        delimited([[name, "Paid"], *rows]), options={"repeats": "sum", "claim_id": name}
    )
    assert len(by_policy.amounts) == 20


AGES = 18 + np.arange(60) * 37 % 61


@pytest.mark.parametrize(
    ("names", "written", "is_read"),
    [
        (("Driver Age", "Loss incl. deductible"), str, True),
        (("DEATHS", "DAMAGE_PROPERTY"), lambda x: f"{x / 1000:.5f}K", True),
        (("Ikä", "Korvaus"), str, False),
        (("Ikä", "Korvaus"), lambda x: f"{x} mk", False),
        (("Age", "Net of deductible"), str, False),
        (("Loss age", "Wert"), str, False),
        (("Days lost", "Claim"), lambda x: f"ca. {x}", False),
    ],
)
def test_the_amount_is_chosen_only_when_it_is_plain(read, names, written, is_read):
    text = delimited([names, *zip(AGES, map(written, AMOUNTS), strict=True)])
    if is_read:
        np.testing.assert_allclose(read(text).amounts, AMOUNTS, rtol=1e-12)
    else:
        with pytest.raises(DataError, match="--column"):
            read(text)


@pytest.mark.parametrize("name", ["Ikä", "Kilometrit", "Premium", "Sum insured", "Loss ratio"])
def test_a_lone_column_of_something_else_is_not_the_amount(read, name):
    values = {"Ikä": AGES, "Kilometrit": 1237 * AGES}.get(name, AMOUNTS)
    with pytest.raises(DataError, match="--column"):
        read(delimited([["Line", name], *(["fire", x] for x in values)]))


def test_scaled_amounts(read):
    text = "id;damage\na;2.5M\nb;10.00K\nc;0\nd;$1.2bn\ne;0.07k\nf;3 Mio.\n"
    assert read(text).amounts.tolist() == [2.5e6, 1e4, 0, 1.2e9, 70, 3e6]
    assert read("id;loss\na;2,5M\nb;1,25 Mio €\n").amounts.tolist() == [2.5e6, 1.25e6]
    with pytest.raises(DataError, match="row 3 has 'K'"):
        read("id,damage\na,5K\nb,K\nc,7K\n")


def test_sums_and_differences(read):
    text = "Paid,Re-serve,Recovered\n0.1,0.2,0.3\n5,,1\n7,2,0\n"
    claims = read(text, column="Paid + Re-serve - recovered")
    assert claims.amounts.tolist() == [0, 4, 9]
    assert "added zero for 1 row" in claims.warnings[0]
    assert read(text, column="1+3").amounts.tolist() == [0.4, 6, 7]
    with pytest.raises(DataError, match="row 3 has 'tba'"):
        read(text.replace("5,,", "5,tba,"), column="Paid+Re-serve")
    with pytest.raises(DataError, match="no column"):
        read(text, column="Paid+Fees")
    assert read("Paid+ALAE,Paid,ALAE\n9,1,2\n8,3,4\n", column="Paid+ALAE").amounts.tolist() == [
        9,
        8,
    ]


BOOK = """Line,Year,Occurred,Paid
Fire,2018,31/12/2018,1
fire,2019,01/02/2019,2
Motor,2019,15/07/2019,4
"Marine, hull",2020,01/01/2020,1500
Motor,2021,30/06/2021,0
"""


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (["line=fire"], [1, 2]),
        (["line != FIRE"], [4, 1500, 0]),
        (['line=motor,"Marine, hull"'], [4, 1500, 0]),
        (["year=2019..2020"], [2, 4, 1500]),
        (["year=2019-2020"], [2, 4, 1500]),
        (["year=2018,2021"], [1, 0]),
        (["year>=2019", "line=motor", "paid>0"], [4]),
        (["paid>=1.5k"], [1500]),
        (["occurred=2019"], [2, 4]),
        (["occurred<=2019"], [1, 2, 4]),
        (["occurred=2019-07..2020-01-01"], [4, 1500]),
    ],
)
def test_conditions(read, where, expected):
    claims = read(BOOK, options={"where": tuple(where)})
    assert (claims.amounts.tolist(), claims.warnings) == (expected, ())
    assert f"the {len(expected)} of 5 where" in claims.origin


@pytest.mark.parametrize(
    ("where", "error", "message"),
    [
        ("line=fier", DataError, "no row has 'fier'.*'Fire'"),
        ("lob=fire", DataError, "no column 'lob' for --where"),
        ("year>2030", DataError, "no claim has"),
        ("line>3", DataError, "row 2 has 'Fire'"),
        ("year>soon", ArgumentError, "not a number"),
        ("occurred>1/2/19", ArgumentError, "not a date"),
        ("fire", ArgumentError, "not a condition"),
    ],
)
def test_bad_conditions(read, where, error, message):
    with pytest.raises(error, match=message):
        read(BOOK, options={"where": (where,)})


def test_rows_outside_a_condition_are_not_judged(read):
    text = "Line,Paid,Status\nfire,$5,open\nmotor,tba,?\nmotor,€-3,\nfire,$7,closed\n"
    claims = read(text, censored="status", options={"where": ("line=fire",)})
    assert (claims.amounts.tolist(), claims.warnings) == ([5, 7], ())


def test_any_words_can_be_flags(read):
    text = 'Tila,Paid\nAuki,5\n"Suljettu, ei korvausta",7\nclosed,9\nauki,4\n'
    with pytest.raises(DataError, match=r"'Auki' \(row 2\), 'Suljettu.*--open-words") as error:
        read(text, censored="tila")
    assert "skip" not in str(error.value)
    words = {"open_words": ("auki",), "closed_words": ("suljettu, ei korvausta",)}
    for role in ("censored", "closed"):
        flags = read(text, options=words, **{role: "tila"}).scheme["censored"]
        assert flags.tolist() == [True, False, False, True]
    with pytest.raises(DataError, match="Suljettu"):
        read(text, censored="tila", options={"open_words": ("auki",)})
    with pytest.raises(ArgumentError, match="--censored"):
        read(text, options=words)


@pytest.mark.parametrize(
    ("name", "flags"),
    [("Open/Closed", ("1", "0")), ("Zustand", ("offen", "erledigt")), ("St", ("O", "C"))],
)
def test_an_unused_status_is_found_by_its_name_or_its_cells(read, name, flags):
    claims = read(delimited([[name, "Paid"], [flags[0], 5], [flags[1], 7]]))
    assert f"{name!r} is not used" in claims.warnings[0]


def test_the_lower_tail(read):
    text = "day,return\na,0.5%\nb,-2%\nc,0\nd,-0.013\n"
    assert read(text, options={"lower_tail": True}).amounts.tolist() == [0, 0.02, 0, 0.013]
    with pytest.raises(DataError, match="--lower-tail"):
        read(text)
    with pytest.raises(DataError, match="no lower tail"):
        read("price\n5\n7\n", options={"lower_tail": True})


def test_a_word_that_nearly_meets_a_condition_is_reported(read):
    claims = read("Line,Paid\nFire.,5\n*Fire*,7\nFIRE,9\n", options={"where": ("line=fire",)})
    assert claims.amounts.tolist() == [5, 9] and "'*Fire*'" in claims.warnings[0]

"""Files as people save them read as the clean one does, and what is ambiguous is refused."""

import datetime
import io
import itertools
import sys
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from jaxtail import ArgumentError, DataError
from jaxtail._reading import ReadOptions, Roles, read_columns, read_file
from jaxtail._reading._formats import delimited as _delimited, source as _source
from tests.reading.files import AMOUNTS, delimited, workbook
from tests.support import shared_path, shared_table

OPEN = np.arange(60) % 4 == 1
NUMBER_STYLES = {
    "plain": lambda x: f"{x}",
    "exponent": lambda x: f"{x:.10E}",
    "decimal comma": lambda x: f"{x}".replace(".", ","),
    "thousands commas": lambda x: f"{x:,.2f}",
    "thousands points": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    "no-break spaces": lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", "\xa0,")),
    "swiss": lambda x: f"CHF {x:,.2f}".replace(",", "\u2019"),
    "accounting": lambda x: f" ${x:,.2f} ",
}


@pytest.mark.parametrize("style", NUMBER_STYLES)
def test_combined_forms_read_as_the_clean_file(read, style):
    encodings = itertools.cycle(["utf-8", "utf-8-sig", "utf-16", "cp1252", "utf-16-be"])
    flags = itertools.cycle([("0", "1"), ("FALSE", "TRUE"), ("no", "Yes"), ("Closed", " open")])
    endings = itertools.cycle(["\n", "\r\n", "\r"])
    titles = [[], [["Large losses, 2024"], []], [["Exported", "by Zoé"], ["Paid"], [], []]]
    for separator, title, header in itertools.product(",;\t|", titles, (True, False)):
        if not header and len(title) > 2:
            continue
        words = next(flags)
        rows = [
            [f"Sinistre n° {i}, é", NUMBER_STYLES[style](x), words[int(flag)]]
            for i, (x, flag) in enumerate(zip(AMOUNTS, OPEN, strict=True))
        ]
        rows[7:7] = [[], ["", "", ""]]
        names = [["Réf", " PAID ", "Still Open"]] if header else []
        text = delimited(title + names + rows, separator, next(endings))
        claims = read(text.encode(next(encodings)), censored="still_open" if header else "3")
        np.testing.assert_array_equal(claims.amounts, AMOUNTS, err_msg=text[:200])
        np.testing.assert_array_equal(claims.scheme["censored"], OPEN)
        assert claims.warnings == ()


@pytest.mark.parametrize("style", NUMBER_STYLES)
@pytest.mark.parametrize("top", ["loss\n", "Claims of 2024\n\nloss\n"])
def test_one_column_needs_no_quotes(read, style, top):
    claims = read(top + "\n".join(map(NUMBER_STYLES[style], AMOUNTS)))
    np.testing.assert_array_equal(claims.amounts, AMOUNTS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5\n7.5\n1e3\n", [5, 7.5, 1000]),
        ("5\n7,5\n9,25\n", [5, 7.5, 9.25]),
        ("loss,censored\n12,0\n15,1\n18,0\n", [12, 15, 18]),
        ("loss\n1,234\n2,345,678\n", [1234, 2345678]),
        ("loss\n1,234\n2,5\n", [1.234, 2.5]),
        ("loss\n$1,234\n$2,345\n$ -\n", [1234, 2345, 0]),
        ("id;loss\na;1.250,-\nb;kr. 2.000,-\n", [1250, 2000]),
        ("id;loss\na;₹12,34,567\nb;\uff11\uff12\n", [1234567, 12]),
        ("year,loss\n2001,1.234\n2001,2.345\n", [1.234, 2.345]),
        ('"","x"\n"7",3.5\n"2",4\n', [3.5, 4]),
        ("year loss\n1990  123\n1991 4.5\n", [123, 4.5]),
        ("sep=;\nyear;loss\n2001;1,5\n2002;2,5\n", [1.5, 2.5]),
        ("year,loss\n,(EUR)\n2001,3\n2002,4\nyear,loss\n2003,5\n", [3, 4, 5]),
        ("Claim,Money\nyear,loss\n2001,3\n2002,4\n", [3, 4]),
        (",0\n0,3.5\n1,4.5\n2,9\n3,8\n4,7\n", [3.5, 4.5, 9, 8, 7]),
        ('note,loss\n"two\nlines",3\n5" pipe,4\n', [3, 4]),
        ("loss,tags\n3,a;b\n4,b;c\n5,c;d\n", [3, 4, 5]),
        ("Loss date,Policy No,Paid to date\n45000,81,3\n45010,17,4\n", [3, 4]),
        ("loss,kind\n3,Total\n9,Partial\n5,Total\n4,Partial\n8,Total\n", [3, 9, 5, 4, 8]),
    ],
)
def test_small_files(read, text, expected):
    assert read(text).amounts.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message", "option", "expected"),
    [
        ("loss\n1,234\n2,345\n", "row 2 .*--decimal", {"decimal": "."}, [1234, 2345]),
        ("loss\n1,234\n2,345\n", "row 2 .*--decimal", {"decimal": ","}, [1.234, 2.345]),
        ("a;loss\nx;1.234\ny;2.345\n", "row 2 .*--decimal", {"decimal": ","}, [1234, 2345]),
        ("12,5\n13,7\n", "row 1 .*--separator", {"decimal": ","}, [12.5, 13.7]),
        ("12,0\n13,1\n", "row 1 .*--separator", {"separator": ","}, [12, 13]),
        ("Loss, EUR\n12,5\n13,7\n", "row 2 .*--separator", {"decimal": ","}, [12.5, 13.7]),
        ("a;x\nb;1.5\nc;2,5\n", "row 3 .*row 2", {"skip_rows": (range(3, 4),)}, [1.5]),
        ("a,x\nb,1\nc,2\nd,4\nTotal,7\n", "row 5 .*--totals", {"totals": "drop"}, [1, 2, 4]),
        ("a,x\nb,1\nc,2\nd,4\nTotal,7\n", "row 5 .*--totals", {"totals": "keep"}, [1, 2, 4, 7]),
        ("a,x\nb,1\nc,2\nd,4\nSumme,9\n", "row 5 .*--totals", {"totals": "drop"}, [1, 2, 4]),
        ("x\n1\n2\n4\n9\n3\n19\n", "row 7 .*sum of", {"totals": "drop"}, [1, 2, 4, 9, 3]),
        ("Fire, 2024\na;1,5\nb;2,5\n", "--separator", {"separator": ";"}, [1.5, 2.5]),
        (
            "a,x\nb,1\nc,2\n2019 Total,3\nd,4\ne,5\n2020 Total,9\nGrand Total,12\n",
            "row 4 .*7, 8",
            {"totals": "drop"},
            [1, 2, 4, 5],
        ),
        ("a,x\nb,1\nc,2\nd,9\nTotal rows,3\nTotal,12\n", "row 5", {"totals": "drop"}, [1, 2, 9]),
        ("x\n5\n(3)\n7\n", r"row 3\).*--negatives", {"negatives": "zero"}, [5, 0, 7]),
        ("x\n5\n3-\n\u22122\n7\n", "rows 3, 4", {"negatives": "drop"}, [5, 7]),
        (
            "x\n5\nabout 6\n7\n8\n",
            "row 3 .*--skip-rows 3",
            {"skip_rows": (range(3, 4),)},
            [5, 7, 8],
        ),
        ("5\n4\nunknown\n7\n8\n9\n", "row 3 .*--skip-rows 3", None, None),
        ("x\nabout 6\n7\n8\n", "row 2 .*--skip-rows 2", None, None),
        ("x\n5\n#DIV/0!\n7\n", "row 3", None, None),
        ("x\n5\n1e999\n7\n", "row 3 .*infinite", None, None),
        ("x\n$5\n€6\n", "mixes currencies", None, None),
        ("loss,age\n1.2m,40\n3.1m,52\n", "several columns", None, None),
        ("id,loss\na,5\nb,1,234\nc,7\n", "row 3 has 3 cells", None, None),
        ("id,loss,note\na,5,x\nb,1,234,\nc,7,y\nd,8,z\n", "row 3 has 4 cells", None, None),
        ('id,loss\na,5\n"b,6\n', "row 3 .*quotation", None, None),
        ("paid,alae\n5,3\n7,9\n", "'paid', 'alae'.*--column", None, None),
        ("year\n1990\n1991\n", "no column looks like", None, None),
        ("year,loss\n", "no claims", None, None),
        (" \n\n", "empty", None, None),
        (b"\x1f\x8b\x08", "compressed", None, None),
        (b"PK\x03\x04broken", "workbook", None, None),
        (b"PAR1broken", "Parquet", None, None),
        (bytes(range(256)), "not text", None, None),
        ("loss\n5\n".encode("utf-16")[:-1], "--encoding", None, None),
    ],
)
def test_refusals_name_the_row_and_the_option(read, text, message, option, expected):
    with pytest.raises(DataError, match=message):
        read(text)
    if expected:
        assert read(text, options=option).amounts.tolist() == expected


@pytest.mark.parametrize(
    ("text", "expected", "message"),
    [
        ("a,x\nb,5\nc,\n\nd,n/a\ne,7\n", [5, 7], "2 rows with no amount in column 'x' (rows 3, 5)"),
        ("x,a\n5,b\n7,c\n\nSource: ISO,\n", [5, 7], "'Source: ISO' (row 5)"),
        ("x\n850\n1,230\n2,345\n", [850, 1230, 2345], "--decimal comma if it is 1.23"),
        ("x\n1.234\n2.345\n", [1.234, 2.345], "--decimal comma if it is 1234"),
        ("Rows,2\n\nid,loss\na,5\nb,7\n", [5, 7], "--header-row"),
        ("month;x\n1.2024;1.234\n2.2024;2.345\n", [1.234, 2.345], "--decimal comma"),
        ("loss,a,b\n5,c,d\n7,c\n", [5, 7], "fewer cells"),
        ("loss,status\n5,open\n7,closed\n", [5, 7], "pass it to --censored"),
    ],
)
def test_what_is_left_out_or_inferred_is_reported(read, text, expected, message):
    claims = read(text)
    assert claims.amounts.tolist() == expected
    assert [message in warning for warning in claims.warnings] == [True]


def test_another_column_settles_the_decimal_mark(read):
    assert read("x;y\n1.234;0,5\n2.345;7\n", column="x").amounts.tolist() == [1234, 2345]


def test_columns_by_name_or_number(read):
    text = "line,2019,2020\nfire,5,6\nmotor,7,8\n"
    assert read(text, column="2020").amounts.tolist() == [6, 8]
    assert read(text, column="2").amounts.tolist() == [5, 7]
    with pytest.raises(DataError, match=r"no column 'paid' for --column.*'line', '2019', '2020'"):
        read(text, column="paid")
    with pytest.raises(DataError, match=r"2 columns are called 'x'.* 1 or 2"):
        read("x,x\n5,6\n", column="x")
    with pytest.raises(ArgumentError, match="both name"):
        read(text, column="2019", deductible="2")


def test_schemes(read):
    text = "x,done,state,cap,entry\n5,1,closed,,\n7,0,open,7,2\n9,1.0,Settled,unlimited,9\n"
    for roles in ({"closed": "done"}, {"closed": "state"}, {"censored": "state"}):
        assert read(text, column="x", **roles).scheme["censored"].tolist() == [False, True, False]
    scheme = read(text, column="x", policy_limit="cap", deductible="entry").scheme
    assert scheme["censored"].tolist() == [False, True, False]
    assert scheme["deductible"].tolist() == [0, 2, 9]
    bounds = read(text, column="x", truncated_at="cap").scheme["truncated_at"]
    assert bounds.tolist() == [np.inf, 7, np.inf]
    assert "suggests --closed" in read("x,closed\n5,1\n7,0\n", censored="closed").warnings[0]


@pytest.mark.parametrize(
    ("cell", "role", "message"),
    [
        ("2", "censored", r"'2' \(row 3\).*--open-words"),
        ("", "closed", r"no flag in column 'y' \(row 3\)"),
        ("-99", "policy_limit", r"\(row 3\).*empty for no limit"),
        ("8", "deductible", r"\(row 3\).*ground up"),
        ("0.2", "truncated_at", r"\(row 3\).*swapped"),
    ],
)
def test_scheme_errors_name_the_files_row(read, cell, role, message):
    with pytest.raises(DataError, match=message):
        read(f"x,y\n1,1\n0.5,{cell}\n", column="x", **{role: "y"})


def test_workbooks(read):
    day = datetime.date(2024, 1, 31)
    rows = [[None, day, float(x), bool(flag)] for x, flag in zip(AMOUNTS, OPEN, strict=True)]
    rows[3][2] = f"{AMOUNTS[3]:,.2f}"
    table = [[], [None, "Fire claims"], [], [None, "Date", "Paid", "Open"], *rows]
    claims = read(workbook(Notes=[["Read me"]], Empty=[], Fire=table), censored="open")
    np.testing.assert_array_equal(claims.amounts, AMOUNTS)
    np.testing.assert_array_equal(claims.scheme["censored"], OPEN)
    assert claims.origin == "claims, sheet 'Fire', column 'Paid', rows 5 to 64"

    two = workbook(Fire=[*table, [None, "Total", AMOUNTS.sum()]], Motor=[["cost"], [5], [7]])
    assert read(two, options={"sheet": "motor"}).amounts.tolist() == [5, 7]
    assert read(two, column="cost").amounts.tolist() == [5, 7]
    with pytest.raises(DataError, match=r"'Fire', 'Motor'.*--sheet"):
        read(two)
    with pytest.raises(DataError, match=r"no sheet 'Marine'.*'Fire', 'Motor'"):
        read(two, options={"sheet": "Marine"})
    with pytest.raises(DataError, match="row 65 looks like a total"):
        read(two, options={"sheet": "1"}, censored="open")


@pytest.mark.parametrize("kind", [float, str, lambda x: Decimal(str(x))])
def test_parquet(read, kind):
    table = {
        "when": [datetime.datetime(2024, 1, 31)] * 61,
        "paid": [*map(kind, AMOUNTS), None],
        "open": [*OPEN, None],
    }
    parquet.write_table(pa.table(table), content := io.BytesIO())
    claims = read(content.getvalue(), censored="open", options={"skip_rows": (range(1, 3),)})
    np.testing.assert_array_equal(claims.amounts, AMOUNTS[2:])
    np.testing.assert_array_equal(claims.scheme["censored"], OPEN[2:])
    assert "(row 61)" in claims.warnings[0]
    with pytest.raises(DataError, match="'when' has '2024-01-31"):
        read(content.getvalue(), censored="when")


def test_standard_input(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO("a\tb\n1\t2,5\n3\t\n5\t6\n".encode("utf-16")))
    monkeypatch.setattr(sys, "stdin", stream)
    columns = read_columns("-", ["B", "a"], ReadOptions())
    assert {name: list(x) for name, x in columns.amounts.items()} == {"b": [2.5, 6], "a": [1, 5]}
    assert "column 'b' (row 3)" in columns.warnings[0]


@pytest.mark.parametrize("style", NUMBER_STYLES)
def test_a_long_file_reads_as_a_short_one(read, monkeypatch, style):
    rows = [["a", NUMBER_STYLES[style](x), int(x > 900)] for x in np.tile(AMOUNTS, 10)]
    rows[100], rows[200][1], rows[300][0], rows[400] = [], "", "two\nlines", ["", "", ""]
    rows[500][0] = "é"
    content = delimited([["id", "paid", "open"], *rows], ";").encode("cp1252")
    whole = read(content, censored="open")
    monkeypatch.setattr(_delimited, "PIECE", 400)
    pieces = read(content, censored="open")
    np.testing.assert_array_equal(pieces.amounts, whole.amounts)
    np.testing.assert_array_equal(pieces.scheme["censored"], whole.amounts > 900)
    assert pieces.warnings == ("left out 1 row with no amount in column 'paid' (row 202)",)


def test_a_late_cell_settles_or_contradicts_a_long_file(read, monkeypatch):
    monkeypatch.setattr(_delimited, "PIECE", 400)
    claims = read("a;x\n" + "b;1.234\n" * 1500 + "b;2,5\n" + "b;1.234\n" * 500)
    assert set(claims.amounts) == {1234, 2.5}
    with pytest.raises(DataError, match=r"row 302 has '2.5'"):
        read("a;x\n" + "b;1,5\n" * 300 + "b;2.5\n" + "b;1,5\n" * 300)


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(_source, "MAX_ROWS", 2)
    with pytest.raises(DataError, match="limit of 2 rows"):
        read("x\n5\n7\n9\n")
    monkeypatch.setattr(_source, "MAX_BYTES", 5)
    with pytest.raises(DataError, match="limit of 5 bytes"):
        read("x\n5\n7\n9\n")


@pytest.mark.parametrize(
    ("name", "roles", "column"),
    [
        ("danish", {}, "loss"),
        ("secura", {}, "size"),
        ("frebiloss", {}, "loss_2007"),
        ("danishmulti", {"column": "building"}, "building"),
        ("norfire", {"column": "loss_2012"}, "loss_2012"),
        ("ausautobi", {}, "loss"),
        ("beaonre", {"column": "loss"}, "loss"),
        ("lossalae", {"column": "loss", "policy_limit": "limit"}, "loss"),
        ("fremarine", {"column": "paid", "censored": "censored"}, "paid"),
    ],
)
def test_public_files_read_as_pandas_reads_them(name, roles, column):
    table = shared_table(f"data/{name}.csv")
    claims = read_file(str(shared_path(f"data/{name}.csv")), Roles(**roles), ReadOptions())
    np.testing.assert_array_equal(claims.amounts, table[column])
    np.testing.assert_array_equal(claims.scheme.get("censored", 0), table.get("censored", 0))
    assert claims.warnings == ()

"""Headers, comments, quotation marks, broken cells, packed files and the limits on size."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from jaxtail import DataError
from jaxtail._reading._formats import delimited as _delimited, source as _source
from tests.reading.files import AMOUNTS, HEADER, delimited, loss_run, workbook

CLEAN = delimited([HEADER, *loss_run()])


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def edited(book, old, new):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in members.values())
    return zipped({name: data.replace(old, new) for name, data in members.items()})


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ('# source: a "survey, 2023\n# n = 3\n5\n# late\n7.5\n9\n# end\n', None, [5, 7.5, 9]),
        ("#made 2024, by us\n#unit: EUR\nid,loss\na,5\n\n## 2020\nb,7\n", None, [5, 7]),
        ("% fire\n// more\n5\n7\n", None, [5, 7]),
        ("# year loss\n1.99e3 5.5\n1.991e3 7\n", "loss", [5.5, 7]),
        ("# simulated\n# paid,fee\n5.5,1\n7,2\n", "fee", [1, 2]),
        ("# loss\n5\n7\n", "loss", [5, 7]),
        ("#,loss\n1,5.5\n2,7.5\n", "loss", [5.5, 7.5]),
        ("# of cars,loss\n1,5.5\n2,7.5\n", "loss", [5.5, 7.5]),
        ("id,loss\n#12,5\n#A 3,7\n#C4,9\n", None, [5, 7, 9]),
        ("id,loss\n# 12,5\n# 13,7\n# 14,9\n", None, [5, 7, 9]),
        ('note,loss\n"a\n# b",5\nc,7\n', None, [5, 7]),
        ('"loss" "line"\n"1" 5.5 "a b"\n"4" 7 "c"\n', None, [5.5, 7]),
        ('"x"\n"1" 205.5\n"2" 317\n', None, [205.5, 317]),
        ('"a","loss"\n"north",1,5.5\n"south",2,7.5\n', "loss", [5.5, 7.5]),
        ("a\tloss\n1\t30\t5\n2\t40\t7\n", "loss", [5, 7]),
        ("a;loss\n1;5;\n2;7;\n", "loss", [5, 7]),
        ("line loss\nfire 5\nmotor 7\n", None, [5, 7]),
        ("loss\n81 153\n2 166\n", None, [81153, 2166]),
        ("850\n1 200\n12 500\n", None, [850, 1200, 12500]),
        ("81\xa0153\n81\xa0166\n", None, [81153, 81166]),
        ("81 153\n81 95\n82 170\n", "2", [153, 95, 170]),
    ],
)
def test_text_as_programs_write_it(read, text, column, expected):
    claims = read(text, column=column)
    assert (claims.amounts.tolist(), claims.warnings) == (expected, ())


def test_a_claim_in_a_comment_is_reported(read):
    claims = read("id,loss\na,5\n# b,6\nc,7\n")
    assert claims.amounts.tolist() == [5, 7] and "row 3: a comment" in claims.warnings[0]


def test_a_decimal_comma_is_no_row_name(read):
    with pytest.raises(DataError, match="row 2 has 3 cells"):
        read("id,loss\n1,12,5\n2,13,7\n3,14,1\n")


@pytest.mark.parametrize("top", ["", "age size\n", "# fires\n"])
def test_spaces_that_may_part_columns_are_a_question(read, top):
    text = top + "81 153\n81 166.5\n82 148\n"
    with pytest.raises(DataError, match=r"'81 153'.*--separator space"):
        read(text)
    assert read(text, column="2", options={"separator": " "}).amounts.tolist() == [153, 166.5, 148]
    assert read(text, options={"decimal": "."}).amounts.tolist() == [81153, 81166.5, 82148]


@pytest.mark.parametrize("separator", "\t,;")
@pytest.mark.parametrize("piece", [300, 1 << 21])
@pytest.mark.parametrize(
    "notes",
    [
        {9: '"Fell', 30: 'pipe 2"'},
        {9: '"', 10: '"', 11: '"', 12: '"'},
        {9: '"a'},
        {0: '"', 58: '"'},
    ],
)
@pytest.mark.parametrize("last", [False, True])
def test_stray_quotes_swallow_no_claim(read, monkeypatch, separator, piece, notes, last):
    monkeypatch.setattr(_delimited, "PIECE", piece)
    rows = [("Note", "Paid"), *((notes.get(i, "fire"), str(x)) for i, x in enumerate(AMOUNTS))]
    claims = read("".join(separator.join(row[:: -1 if last else 1]) + "\n" for row in rows))
    np.testing.assert_array_equal(claims.amounts, AMOUNTS)
    assert "quotation mark" in claims.warnings[0]


def test_a_note_of_several_lines_is_one_cell(read):
    claims = read('Paid,Note\n5,"Unit\n12, Main St"\n7,"a\n\nb, c"\n9,d\n')
    assert (claims.amounts.tolist(), claims.warnings) == ([5, 7, 9], ())


@pytest.mark.parametrize("save", [delimited, lambda rows: workbook(["B1:D1", "E1:F1"], Run=rows)])
def test_two_header_rows(read, save):
    rows = [[f"F-{i}", 10 + i, 30 + i, 40 + 2 * i, 7.5, 0.5 * i] for i in range(4)]
    top = [
        ["Claim", "Incurred", None, None, "Paid", None],
        [None, "Med", "Ind", "All", "Med", "Ind"],
    ]
    content = save([*top, *rows])
    assert read(content, column="Incurred").amounts.tolist() == [40, 42, 44, 46]
    assert read(content, column="paid ind").amounts.tolist() == [0, 0.5, 1, 1.5]
    assert read(content, column="Paid Med+Paid Ind").amounts.tolist() == [7.5, 8, 8.5, 9]
    for name in ("Paid", "Med"):
        with pytest.raises(DataError, match="'Paid Med'"):
            read(content, column=name)


def test_two_header_rows_from_pandas(read):
    columns = pd.MultiIndex.from_product([["fire", "motor"], ["paid", "fee"]])
    text = pd.DataFrame([[5, 1, 6, 2], [7, 3, 8.5, 4]], columns=columns).to_csv()
    assert read(text, column="motor paid").amounts.tolist() == [6, 8.5]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("#REF!", "an error value"), ("#N/A", "an error value"), ("=2*B3", "no saved value")],
)
@pytest.mark.parametrize("role", ["policy_limit", "deductible", "censored", "date"])
def test_a_broken_cell_takes_no_default(read, cell, cause, role):
    good = 2020 if role == "date" else 1
    content = workbook(Run=[["Paid", "Other"], [1, good], [1, cell], [1, good]])
    with pytest.raises(DataError, match=f"cell B3 .*{cause}"):
        read(content, column="paid", **{role: "other"})
    assert len(read(content, column="paid").amounts) == 3


def test_formulas(read):
    book = workbook(Run=[["Id", "Paid"], ["a", "=1+4"], ["b", "=3+4"]])
    with pytest.raises(DataError, match=r"cell B2 has '=1\+4'.*first of 2"):
        read(book)
    empty = (
        b"<v />"
        if b"<v />" in zipfile.ZipFile(io.BytesIO(book)).read("xl/worksheets/sheet1.xml")
        else b"<v></v>"
    )
    zeros = edited(book, empty, b"<v>0</v>")
    with pytest.raises(DataError, match="no saved value"):
        read(zeros)
    assert read(edited(zeros, b"3+4</f><v>0", b"3+4</f><v>7")).amounts.tolist() == [0, 7]
    assert read(edited(zeros, b'fullCalcOnLoad="1"', b"")).amounts.tolist() == [0, 0]


def test_an_error_in_text_is_no_empty_limit(read):
    with pytest.raises(DataError, match="row 3 has '#N/A'"):
        read("Paid,Limit\n5,9\n7,#N/A\n", policy_limit="limit")
    assert "as no limit" in read("Paid,Limit\n5,9\n7,n/a\n", policy_limit="limit").warnings[0]


def test_a_merged_limit_holds_for_each_of_its_rows(read):
    content = workbook(["B2:B3"], Run=[["Paid", "Limit"], [5, 9], [9, None], [12, None]])
    assert read(content, policy_limit="limit").policy_limit.tolist() == [9, 9, np.inf]


def test_parquet_with_namesakes_and_other_kinds(read):
    columns = [[5.0, 7], [[1], [2]], pa.array(["a", "b"]).dictionary_encode(), [6.0, 8]]
    parquet.write_table(pa.table(columns, ["x", "list", "line", "x"]), file := io.BytesIO())
    assert read(file.getvalue(), column="1").amounts.tolist() == [5, 7]
    assert read(file.getvalue(), column="4", options={"where": ("line=b",)}).amounts.tolist() == [8]
    with pytest.raises(DataError, match="'list' holds list"):
        read(file.getvalue(), column="list")


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped({"a/run.csv": data, "README.txt": "5", "__MACOSX/._run.csv": "x"}),
    ],
)
def test_packed_files(read, monkeypatch, pack):
    for data in (CLEAN.encode("utf-16"), workbook(Run=[HEADER, *loss_run()])):
        np.testing.assert_array_equal(read(pack(data)).amounts, AMOUNTS)
    with pytest.raises(DataError, match="cannot be unpacked"):
        read(pack(CLEAN.encode())[:-30])
    monkeypatch.setattr(_source, "MAX_BYTES", 5000)
    with pytest.raises(DataError, match="5,000 bytes, unpacked"):
        read(pack(b"1\n" * 3000))


def test_an_archive_of_several_tables(read):
    content = zipped({"fire.csv": "x\n5\n", "motor.csv": "x\n7\n"})
    with pytest.raises(DataError, match=r"'fire.csv', 'motor.csv'.*--sheet"):
        read(content)
    claims = read(content, options={"sheet": "motor.csv"})
    assert claims.amounts.tolist() == [7] and "motor.csv" in claims.origin


def open_document(rows):
    spaces = {
        name: f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0" for name in ("office", "table")
    }
    names = " ".join(f'xmlns:{name}="{space}"' for name, space in spaces.items())
    content = (
        f"<office:document-content {names}><office:body><office:spreadsheet>"
        f'<table:table table:name="Run">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def open_row(value, down=1, across=1):
    filled = f' office:value-type="float" office:value="{value}"' * bool(value)
    return (
        f'<table:table-row table:number-rows-repeated="{down}"><table:table-cell '
        f'table:number-columns-repeated="{across}"{filled}/></table:table-row>'
    )


def test_empty_formatted_cells_do_not_count_as_used(read):
    assert read(
        open_document(open_row(5) + open_row(7) + open_row(0, 10**6, 1024))
    ).amounts.tolist() == [5, 7]
    styled = b'<row r="90000"><c r="XFD90000" s="0"/></row></sheetData>'
    book = edited(workbook(Run=[HEADER, *loss_run()]), b"</sheetData>", styled)
    np.testing.assert_array_equal(read(book).amounts, AMOUNTS)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_huge_contents_are_refused_under_a_cap_on_memory(tmp_path):
    stray = b'<row r="900000"><c r="Z900000"><v>1</v></c></row></sheetData>'
    files = {
        "stray": edited(workbook(Run=[HEADER, *loss_run()]), b"</sheetData>", stray),
        "repeated": open_document(open_row(5, 90_000, 1000)),
        "long": gzip.compress(b"1\n" * 10**6) * 51,
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    script = (
        "import resource, sys, jaxtail as jt, python_calamine\n"
        "jt.read_claims\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 10**8,) * 2)\n"
        "for path in sys.argv[1:]:\n"
        "    try: jt.read_claims(path)\n"
        "    except jt.DataError as error: print(error)"
    )
    command = [sys.executable, "-c", script, *(tmp_path / name for name in files)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert "Z900000" in lines[0] and "ALL90000" in lines[1] and "50,000,000 rows" in lines[2]

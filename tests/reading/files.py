"""Simulated loss runs, and the ways to save them."""

import csv
import io

import numpy as np
import openpyxl

from tests.support import pareto_sample

AMOUNTS = np.round(400 * pareto_sample(1, 60, 0.9), 2)
HEADER = ["Claim No", "Year", "Paid"]


def loss_run(amounts=AMOUNTS):
    """Rows under HEADER, a third of them in each of three years."""
    return [
        [f"F-{7000 + i}", 2019 + 3 * i // len(amounts), float(x)] for i, x in enumerate(amounts)
    ]


def delimited(rows, separator=",", ending="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows(rows)
    return text.getvalue()


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(content := io.BytesIO())
    return content.getvalue()

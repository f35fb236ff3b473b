"""Totals are found in any language and layout, and claims are not taken for them."""

import numpy as np
import pytest

from jaxtail import DataError
from jaxtail._reading._formats import delimited as _delimited
from jaxtail._reading._totals.find import find_totals
from tests.reading.files import AMOUNTS, HEADER, delimited, loss_run, workbook
from tests.support import assert_rate, pareto_sample


def total(rows, label="", year=""):
    return [label, year, round(sum(row[2] for row in rows), 2)]


def grouped(rows, subtotal, sizes=(20, 20, 20), above=False, gap=()):
    table, start = [], 0
    for size in sizes:
        group, start = rows[start : start + size], start + size
        table += [subtotal(group), *group] if above else [*group, subtotal(group)]
        table += gap
    return table


def by_year(rows, label):
    years = sorted({row[1] for row in rows})
    return [total([r for r in rows if r[1] == year], *label(year)) for year in years]


def mixed(rows):
    return [[row[0], 2019 + i % 3, row[2]] for i, row in enumerate(rows)]


LAYOUTS = {
    "finnish": lambda r: grouped(r, lambda g: total(g, "Yhteensä")),
    "japanese": lambda r: [*grouped(r, lambda g: total(g, "小計", g[0][1])), total(r, "合計")],
    "no label": lambda r: grouped(r, total),
    "dressed as claims": lambda r: grouped(r, lambda g: total(g, f"F-9{g[0][0][3:]}", g[0][1])),
    "above the claims": lambda r: grouped(r, lambda g: total(g, "Razem"), above=True),
    "blank rows between": lambda r: grouped(r, lambda g: total(g, "Итого"), gap=[[]]),
    "groups of one and two": lambda r: grouped(r, total, (1, 2, 9, 1, 1, 20, 2, 3, 20, 1)),
    "one in the middle": lambda r: [*r[:25], total(r[:25], "Toplam"), *r[25:]],
    "rounded": lambda r: grouped(r, lambda g: ["Razem", "", round(total(g)[2])]),
    "carried forward": lambda r: [
        *r[:20], total(r[:20], "Transport"), *r[20:40], total(r[:40], "Transport"), *r[40:],
    ],
    "carried and brought forward": lambda r: [
        *r[:30], total(r[:30], "Übertrag"), total(r[:30], "Übertrag"), *r[30:], total(r, "Ende"),
    ],
    "nested": lambda r: [
        *grouped(r[:30], lambda g: total(g, "Rok"), (10, 20)), total(r[:30], "Linia"),
        *grouped(r[30:], lambda g: total(g, "Rok"), (15, 15)), total(r[30:], "Linia"),
        total(r, "Wszystko"),
    ],
    "first row": lambda r: [total(r, "Kaikki"), *r],
    "sum, then mean": lambda r: [*r, total(r), ["", "", round(total(r)[2] / 60, 2)]],
    "mean, then sum": lambda r: [*r, ["Ø", "", round(total(r)[2] / 60, 2)], total(r, "Σ")],
    "count, then sum": lambda r: [*r, ["Antal", "", 60], total(r, "I alt")],
    "gross, ceded, net": lambda r: [
        *r, total(r, "Brutto"), ["Rück", "", -1000], ["Netto", "", total(r)[2] - 1000],
    ],
    "table by year": lambda r: [*r, [], *by_year(mixed(r), lambda y: (f"{y} vuosi",))],
    "table by year, no gap": lambda r: [*r, *by_year(mixed(r), lambda y: ("", y))],
    "table with a heading": lambda r: [
        *r, [], ["Yhteenveto"], ["", "Vuosi", "Määrä"], *by_year(r, lambda y: ("", y)), total(r),
    ],
    "table on top": lambda r: [*by_year(mixed(r), lambda y: (f"Rok {y}",)), [], *r],
    "other figures below": lambda r: [*r, [], ["Prime", "", 90000], ["IBNR", "", 1200]],
    "the largest claim again": lambda r: [*r, ["Suurin", "", max(row[2] for row in r)]],
    "a total out of date": lambda r: [*r, ["Yhteensä", "", round(0.97 * total(r)[2], 2)]],
    "subtotals with costs added": lambda r: grouped(
        r, lambda g: ["Razem", "", round(1.07 * total(g)[2], 2)]
    ),
    "a subtotal out of date": lambda r: grouped(
        r, lambda g: ["Razem", "", round(total(g)[2] + 777.77 * (g[0] is r[20]), 2)]
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("amounts", [AMOUNTS, np.round(1e4 * pareto_sample(2, 60), -2)])
def test_totals_are_asked_about_and_dropped(read, layout, amounts):
    text = delimited([HEADER, *LAYOUTS[layout](loss_run(amounts))])
    with pytest.raises(DataError, match=r"looks like a total.*--totals drop"):
        read(text)
    np.testing.assert_array_equal(read(text, options={"totals": "drop"}).amounts, amounts)


def test_subtotals_in_one_column_and_in_a_workbook(read):
    table = grouped(loss_run(), total)
    for content in (delimited([row[2:] for row in table]), workbook(Run=[HEADER, *table])):
        np.testing.assert_array_equal(read(content, options={"totals": "drop"}).amounts, AMOUNTS)
        assert len(read(content, options={"totals": "keep"}).amounts) == 63


def test_a_recovery_within_a_subtotal(read):
    amounts = AMOUNTS * np.where(np.isin(np.arange(60), [0, 22, 39]), -1, 1)
    text = delimited([HEADER, *grouped(loss_run(amounts), lambda g: total(g, "Razem"))])
    claims = read(text, options={"totals": "drop", "negatives": "zero"})
    np.testing.assert_array_equal(claims.amounts, np.maximum(amounts, 0))


def test_a_condition_does_not_hide_a_subtotal(read):
    text = delimited([HEADER, *grouped(loss_run(), lambda g: total(g, "Razem", g[0][1]))])
    with pytest.raises(DataError, match="row 43 looks like a total"):
        read(text, options={"where": ("year=2020",)})


def test_subtotals_throughout_a_long_file(read, monkeypatch):
    monkeypatch.setattr(_delimited, "PIECE", 2000)
    amounts = np.round(400 * pareto_sample(3, 3000), 2)
    text = delimited([HEADER, *grouped(loss_run(amounts), total, [7, 13, 80] * 30)])
    np.testing.assert_array_equal(read(text, options={"totals": "drop"}).amounts, amounts)


@pytest.mark.parametrize(
    "change",
    [
        lambda r: [*r[:50], [], *r[50:]],
        lambda r: [*r[:57], [], *r[57:]],
        lambda r: [*r[:59], ["", *r[59][1:]]],
        lambda r: [*r[:55], *[[row[0], "", row[2]] for row in r[55:]]],
        lambda r: [[row[0], row[1] if i % 20 == 0 else "", row[2]] for i, row in enumerate(r)],
        lambda r: [*r[:55], *[[f"{row[0]}-B", *row[1:]] for row in r[55:]]],
        lambda r: sorted(r, key=lambda row: row[2]),
    ],
)
def test_untidy_claims_are_no_totals(read, change):
    claims = read(delimited([HEADER, *change(loss_run())]))
    assert sorted(claims.amounts) == sorted(AMOUNTS)


def test_round_amounts_that_were_indexed_raise_no_alarm():
    alarms = []
    for seed in range(100):
        amounts = np.round(5 * pareto_sample(seed, 2000, 0.8)) * 1.0731 ** (np.arange(2000) // 100)
        rows = np.arange(2000)
        alarms.append(bool(find_totals(rows, amounts, 0 * rows, {}, [])))
    assert_rate(alarms, 0, 0.002)


def test_a_sum_that_was_never_computed_is_no_claim(read):
    claims = read(workbook(Run=[HEADER, *loss_run(), ["Razem", None, "=SUM(C2:C61)"]]))
    np.testing.assert_array_equal(claims.amounts, AMOUNTS)


@pytest.mark.parametrize("decimals", [2, 0, -2, -3])
def test_false_alarms_are_rare(decimals):
    alarms = []
    for seed in range(300):
        amounts = np.round(1000 * pareto_sample(seed, 30 + 3 * seed, 0.8), decimals)
        amounts = np.sort(amounts) if seed % 5 == 0 else amounts
        rows = np.arange(len(amounts))
        alarms.append(bool(find_totals(rows, amounts, 0 * rows, {}, [])))
    assert_rate(alarms, 0, 0.002)

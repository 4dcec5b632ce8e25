"""Layouts in the manner of statistical offices, around made-up figures that are known."""

import csv

import numpy as np
import pytest
import xlsxwriter

from iotools import AssumptionWarning, IOTable, SupplyUse, TableError, read_matrix, read_table

N = 8
NAMES = ["Crops", "Mining", "Food", "Metals", "Water supply", "Building", "Trade", "Real estate"]
rng = np.random.default_rng(7)
Z = rng.integers(20, 900, (N, N)).astype(float)
ZM = rng.integers(5, 200, (N, N)).astype(float)
WAGES, SURPLUS = rng.integers(2000, 5000, (2, N)).astype(float)
TAXES, GOV, GFCF, EXPORTS, IMPORTS = rng.integers(50, 700, (5, N)).astype(float)
STOCKS = rng.integers(-90, 150, N).astype(float)
X = Z.sum(0) + TAXES + WAGES + SURPLUS
OTHER = GOV + GFCF + STOCKS + EXPORTS
HOMES = X + IMPORTS - Z.sum(1) - OTHER  # with imports in the flows
XD = X + ZM.sum(0)
HOMESD = XD - Z.sum(1) - OTHER  # with imports apart


def sheet(heads, stubs, right, below, flows=Z, corner=""):
    """Rows of a sheet. `right` and `below` give each margin's labels and then its figures."""
    width = len(stubs[0])
    top = [
        [""] * width + [h[k] for h in heads] + [r[k] for r in right] for k in range(len(heads[0]))
    ]
    middle = [[*stubs[i], *flows[i], *(r[-1][i] for r in right)] for i in range(len(stubs))]
    return top + middle + [[*b[:-1], *b[-1], *[corner] * len(right)] for b in below]


@pytest.fixture
def save(tmp_path):
    def save(rows=None, name="table.xlsx", encoding="utf-8", **sheets):
        path = tmp_path / name
        if name.endswith(".csv"):
            with path.open("w", encoding=encoding, newline="") as file:
                csv.writer(file).writerows(rows)
            return path
        with xlsxwriter.Workbook(path) as book:
            for title, lines in (sheets or {"Sheet1": rows}).items():
                page = book.add_worksheet(title)
                for i, row in enumerate(lines):
                    page.write_row(i, 0, row)
        return path

    return save


def assert_reads(table, output, imports, flows=Z, exports=EXPORTS, added=WAGES + SURPLUS):
    np.testing.assert_allclose(table.intermediate, flows)
    np.testing.assert_allclose(table.output, output)
    np.testing.assert_allclose(table.imports, imports)
    np.testing.assert_allclose(table.exports, exports)
    np.testing.assert_allclose(table.value_added, added)
    assert table.check()["holds"].all()


PLAIN = [(name,) for name in NAMES]
USES = [("Households", HOMES + OTHER - EXPORTS), ("Exports", EXPORTS), ("Imports", -IMPORTS)]
INPUTS = [("Taxes on products", TAXES), ("Value added", WAGES + SURPLUS), ("Output", X)]


def test_flag_columns_colons_and_imports_under_output(save):
    absent = [":"] * N
    right = [
        ("Total", Z.sum(1)),
        ("Final consumption expenditure by households", HOMES),
        ("Final consumption expenditure by government", GOV),
        ("Gross capital formation", GFCF + STOCKS),
        ("Gross fixed capital formation", GFCF),
        ("Changes in valuables", absent),
        ("Changes in inventories", STOCKS),
        ("Exports of goods and services", EXPORTS),
        ("Total use", X + IMPORTS),
    ]
    below = [
        ("Total", Z.sum(0)),
        ("Taxes less subsidies on products", TAXES),
        ("Compensation of employees", WAGES),
        ("Wages and salaries", (WAGES * 0.8).round()),
        ("Operating surplus and mixed income, gross", SURPLUS),
        ("Mixed income, gross", absent),
        ("Value added, gross", WAGES + SURPLUS),
        ("Output", X),
        ("Imports of goods and services", IMPORTS),
        ("Total supply at basic prices", X + IMPORTS),
    ]
    rows = sheet(PLAIN, PLAIN, right, below, corner=":")
    rows = [
        [row[0], *(x for cell in row[1:] for x in (cell, "p" if i == 3 else ""))]
        for i, row in enumerate(rows)
    ]
    rows[0][0] = "INDUSE (Labels)"
    top = [
        ["Data extracted on 01/02/2024"],
        ["Dataset:", "Symmetric table"],
        [],
        ["Unit of measure", "", "Million euro"],
        ["Time", "", 2015],
        [],
    ]
    end = [[], ["Special value"], [":", "not available"], ["p", "provisional"]]
    table = read_table(save([*top, rows[0], ["PROD_NA (Labels)"], *rows[1:], *end]))
    assert_reads(table, X, IMPORTS)
    assert table.table_type == 2


def test_codes_in_alphabetical_order_with_margins_on_both_sides(save):
    codes = [f"CPA_A{k:02}" for k in range(1, N + 1)]
    right = [
        ("P3", HOMESD + GOV),
        ("P5", GFCF + STOCKS),
        ("P6", EXPORTS),
        ("TOTAL", Z.sum(1)),
        ("TU", XD),
    ]
    below = [("D1", WAGES), ("D21X31", TAXES), ("IMP", ZM.sum(0)), ("P1", XD), ("TOTAL", Z.sum(0))]
    rows = sheet([(c,) for c in codes], [(c,) for c in codes], right, below)
    rows[1:1] = [["B1G", *(WAGES + SURPLUS)], ["B2A3G", *SURPLUS]]
    assert_reads(read_table(save(rows, "t.csv"), roles={"imports": "IMP"}), XD, ZM.sum(0))


def test_spanning_headings_and_value_added_under_output(save):
    heads = [("", name, f"{101 * (k + 1):04}", "$m") for k, name in enumerate(NAMES)]
    right = [
        ("", "Total Industry Uses", "T4", "$m", Z.sum(1)),
        ("Final Consumption Expenditure", "Households", "Q1", "$m", HOMESD),
        ("", "General Government", "Q2", "$m", GOV),
        ("Gross Fixed Capital Formation", "Private", "Q3", "$m", GFCF - 20),
        ("", "General Government", "Q5", "$m", np.full(N, 20)),
        ("Changes in Inventories", "", "Q6", "$m", STOCKS),
        ("Exports", "Goods", "Q7", "$m", EXPORTS - 30),
        ("", "Services", "Q8", "$m", np.full(N, 30)),
        ("", "Final Uses (Q1 to Q8)", "T5", "$m", XD - Z.sum(1)),
        ("", "Total Supply", "T6", "$m", XD),
    ]
    below = [
        ("T1", "Total Intermediate Use", Z.sum(0)),
        ("P1", "Compensation of employees", WAGES),
        ("P2", "Gross operating surplus & mixed income", SURPLUS),
        ("P3", "Taxes less subsidies on products", TAXES),
        ("P5", "Complementary imports", 0 * X),
        ("P6", "Competing imports", ZM.sum(0)),
        ("", "Australian Production", XD),
        ("", "Value Added", WAGES + SURPLUS),
    ]
    rows = sheet(heads, [(h[2], h[1]) for h in heads], right, below)
    table = read_table(
        save([["Table 5. Industry by industry flow table"], [], *rows, [], ["© The publisher"]])
    )
    assert_reads(table, XD, ZM.sum(0))
    assert table.final_demand.columns[1] == "Final Consumption Expenditure General Government"


def test_running_numbers_on_both_sides_and_unlike_names(save):
    right = [
        ("zusammen", Z.sum(1)),
        ("Konsumausgaben privater Haushalte", HOMES),
        ("Konsumausgaben des Staates", GOV),
        ("Anlageinvestitionen", GFCF),
        ("Vorratsveränderungen", STOCKS),
        ("Exporte", EXPORTS),
        ("darunter in EU-Länder", (EXPORTS / 3).round()),
        ("zusammen", HOMES + OTHER),
        ("Gesamte Verwendung von Gütern", X + IMPORTS),
    ]
    below = [
        ("Vorleistungen der Produktionsbereiche", Z.sum(0)),
        ("Gütersteuern abzüglich Gütersubventionen", TAXES),
        ("Vorleistungen zu Anschaffungspreisen", Z.sum(0) + TAXES),
        ("Arbeitnehmerentgelt im Inland", WAGES),
        ("Nettobetriebsüberschuss", SURPLUS),
        ("Bruttowertschöpfung", WAGES + SURPLUS),
        ("Produktionswert", X),
        ("Importe gleichartiger Güter zu cif-Preisen", IMPORTS),
        ("Gesamtes Aufkommen an Gütern", X + IMPORTS),
    ]
    rows = sheet([(f"Herst. {n[:4]}.",) for n in NAMES], PLAIN, right, below)
    rows = [[k, f"{k}.1-{k}.3" if k <= N else "", *row, k] for k, row in enumerate(rows)]
    rows[0][:2], rows[0][-1] = ["Lfd. Nr.", "CPA"], "Lfd. Nr."
    rows.insert(1, ["", "", "", *range(1, N + len(right) + 1)])
    assert_reads(read_table(save(rows)), X, IMPORTS)


def test_nested_totals_with_duties_in_japanese(save):
    names = ["農林漁業", "鉱業", "飲食料品", "鉄鋼", "水道", "建設", "商業", "不動産"]
    heads = list(zip(["01", "06", "11", "26", "47", "48", "51", "55"], names, strict=True))
    home = HOMES + OTHER - EXPORTS
    right = [
        ("70", "内生部門計", Z.sum(1)),
        ("71", "家計外消費支出（列）", GOV),
        ("72", "民間消費支出", HOMES + GFCF),
        ("76", "在庫純増", STOCKS),
        ("78", "国内最終需要計", home),
        ("79", "国内需要合計", home + Z.sum(1)),
        ("81", "輸出計", EXPORTS),
        ("82", "最終需要計", home + EXPORTS),
        ("83", "需要合計", X + IMPORTS),
        ("84", "（控除）輸入", 9 - IMPORTS),
        ("85", "（控除）関税", np.full(N, -9)),
        ("87", "（控除）輸入計", -IMPORTS),
        ("88", "最終需要部門計", X - Z.sum(1)),
        ("97", "国内生産額", X),
    ]
    below = [
        ("70", "内生部門計", Z.sum(0)),
        ("71", "家計外消費支出（行）", TAXES),
        ("91", "雇用者所得", WAGES),
        ("92", "営業余剰", SURPLUS + 40),
        ("95", "（控除）経常補助金", np.full(N, -40)),
        ("96", "粗付加価値部門計", X - Z.sum(0)),
        ("97", "国内生産額", X),
    ]
    path = save(
        [["取引基本表", "", "（単位：100万円）"], *sheet(heads, heads, right, below)],
        "t.csv",
        "cp932",
    )
    with pytest.raises(TableError, match="encoding="):
        read_table(path)
    assert_reads(read_table(path, encoding="cp932"), X, IMPORTS, added=X - Z.sum(0))


def test_several_countries(save):
    lines = [(f"A0{k % 4 + 1}", NAMES[k % 4], ["AUS", "AUT"][k // 4]) for k in range(N)]
    right = [
        (code, name, country, f"c{5 + k}", figures / 2)
        for country in ("AUS", "AUT")
        for k, (code, name, figures) in enumerate(
            [
                ("CONS_h", "Final consumption by households", X - Z.sum(1) - STOCKS),
                ("INVEN", "Changes in inventories", STOCKS),
            ]
        )
    ] + [("GO", "Total output", "TOT", "c62", X)]
    below = [
        ("II_fob", "Total intermediate consumption", "TOT", "r5", Z.sum(0)),
        ("TXSP", "taxes less subsidies on products", "TOT", "r6", TAXES),
        ("VA", "Value added at basic prices", "TOT", "r7", WAGES + SURPLUS),
        ("GO", "Output at basic prices", "TOT", "r8", X),
    ]
    heads, stubs = ([(*line, f"{p}{k % 4 + 1}") for k, line in enumerate(lines)] for p in "cr")
    table = read_table(save(sheet(heads, stubs, right, below, corner=0)))
    assert_reads(table, X, 0, exports=0)
    assert list(table.output.index[[0, 4]]) == ["AUS Crops", "AUT Crops"]


def test_origin_column_with_an_imported_block(save):
    heads = [(f"A0{k + 1}", name) for k, name in enumerate(NAMES)]
    stubs = [(2014, *head, origin) for origin in ("Domestic", "Imports") for head in heads]
    right = [
        ("CONS_h", "Final consumption by households", [*(HOMESD + OTHER - EXPORTS), *GOV]),
        ("EXP", "Exports", [*EXPORTS, *0 * X]),
        ("GO", "Total output", [*XD, *0 * X]),
    ]
    below = [
        (2014, "II_fob", "Total intermediate consumption", "TOT", (Z + ZM).sum(0)),
        (2014, "TXSP", "taxes less subsidies on products", "TOT", TAXES),
        (2014, "VA", "Value added at basic prices", "TOT", WAGES + SURPLUS),
        (2014, "GO", "Output at basic prices", "TOT", XD),
    ]
    rows = sheet(heads, stubs, right, below, np.vstack([Z, ZM]), corner=0)
    rows[0][:4] = ["Year", "Code", "Description", "Origin"]
    table = read_table(save(rows))
    assert_reads(table, XD, ZM.sum(1) + GOV)
    np.testing.assert_allclose(table.imported_intermediate, ZM)
    assert list(table.output.index) == NAMES


def test_no_word_is_known_and_no_label_matches(save):
    right = [
        ("Yhteensä", Z.sum(1)),
        ("Kulutus", HOMES + OTHER - EXPORTS),
        ("Vienti", EXPORTS),
        ("Tuonti", IMPORTS),
        ("Tuotos", X),
    ]
    below = [
        ("Välituotteet", Z.sum(0)),
        ("Verot", TAXES),
        ("Palkat", WAGES),
        ("Ylijäämä", SURPLUS),
        ("Tuotanto", X),
    ]
    path = save(sheet([(n[::-1].lower(),) for n in NAMES], PLAIN, right, below))
    table = read_table(path)
    assert_reads(table, X, IMPORTS, exports=0, added=X - Z.sum(0))
    assert "'Tuonti' is taken off" in " ".join(table.warnings)
    assert "Subtracted column M 'Tuonti'." in table.notes
    roles = {"imports": "Tuonti", "exports": "vienti", "taxes": ["Verot"]}
    assert_reads(read_table(path, roles=roles), X, IMPORTS)
    with pytest.raises(TableError, match=r"no line 'Tuoti'.*'Tuonti'"):
        read_table(path, roles={"imports": "Tuoti"})


def test_unmarked_parents_above_their_children(save):
    W = np.insert(np.eye(N), [2, 5], [[0, 0, 1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1, 1, 1]], axis=0)
    names = [(n,) for n in [*NAMES[:2], "Manufacturing", *NAMES[2:5], "Services", *NAMES[5:]]]
    right, below = ([(name, W @ x) for name, x in lines] for lines in (USES, INPUTS))
    assert_reads(read_table(save(sheet(names, names, right, below, W @ Z @ W.T))), X, IMPORTS)


def test_an_unmarked_part_that_the_total_leaves_out(save):
    W = np.insert(np.eye(N), N, [0] * 7 + [0.5], axis=0)
    names = [*PLAIN, ("Imputed rents",)]
    right, below = (
        [(name, W @ x) for name, x in [("Total", Z.sum(axis)), *lines]]
        for axis, lines in [(1, USES), (0, INPUTS)]
    )
    assert_reads(read_table(save(sheet(names, names, right, below, W @ Z @ W.T))), X, IMPORTS)


def test_columns_in_another_order(save):
    order = [3, 0, 1, 2, 7, 6, 5, 4]
    below = [(name, x[order]) for name, x in INPUTS]
    assert_reads(
        read_table(save(sheet([PLAIN[k] for k in order], PLAIN, USES, below, Z[:, order]))),
        X,
        IMPORTS,
    )


def test_headings_repeated_on_a_second_page(save):
    rows = sheet(PLAIN, PLAIN, USES, INPUTS)
    assert_reads(
        read_table(save([*rows[:5], [], ["Table 1, continued"], rows[0], *rows[5:]])), X, IMPORTS
    )


@pytest.mark.parametrize("beside", [False, True])
def test_flows_are_told_from_their_coefficients_and_inverse(save, beside):
    A = Z / X
    L = np.linalg.inv(np.eye(N) - A)
    flows = sheet(PLAIN, PLAIN, USES, INPUTS)
    direct = sheet(PLAIN, PLAIN, [], [(name, x / X) for name, x in INPUTS], A)
    percent = sheet(PLAIN, PLAIN, [], [(name, 100 * x / X) for name, x in INPUTS], 100 * A)
    with_output = sheet(PLAIN, PLAIN, USES, INPUTS[-1:], A)
    inverse = sheet(
        PLAIN, PLAIN, [("Sensitivity", L.sum(1) / 2)], [("Output multiplier", L.sum(0))], L
    )
    path = save(
        flows=flows, direct=direct, percent=percent, with_output=with_output, inverse=inverse
    )
    assert_reads(read_table(path), X, IMPORTS)
    for name in ("direct", "percent", "with_output", "inverse"):
        with pytest.raises(TableError, match="an inverse" if name == "inverse" else "coefficients"):
            read_table(path, name)
    np.testing.assert_allclose(read_matrix(path, "inverse", "B2:I9"), L)
    both = (
        [[*a, "", *b] for a, b in zip(flows, direct, strict=True)]
        if beside
        else [*flows, [], *direct, [], *inverse]
    )
    assert_reads(read_table(save(both)), X, IMPORTS)


def test_two_years_on_one_sheet_are_listed(save):
    year = sheet(PLAIN, PLAIN, USES, INPUTS)
    later = [[2 * x if isinstance(x, float) else x for x in row] for row in year]
    path = save([["Year 2010"], *year, [], ["Year 2015"], *later])
    with pytest.raises(
        TableError, match=r"(?s)cells='A2:L13'  Year 2010.*cells='A16:L27'  Year 2015"
    ):
        read_table(path)
    for cells in ("A16:L27", "B17:I24", "A16:I24", "B17:L27", "A17:I24", "B16:I24", "A15:Z99"):
        np.testing.assert_allclose(read_table(path, cells=cells).output, 2 * X)


def test_a_list_under_unknown_headings_is_refused_with_the_remedy(save):
    rows = [[a, b, 2015, Z[i, j]] for i, a in enumerate(NAMES) for j, b in enumerate(NAMES)]
    with pytest.raises(TableError, match="PivotTable"):
        read_table(save([["rivi", "sarake", "vuosi", "arvo"], *rows], "t.csv"))


# Eight products and five industries.
GROUPS = np.eye(5)[[0, 1, 2, 2, 3, 4, 4, 4]]
MAKERS = [(f"Makers of {name}",) for name in NAMES[:5]]
U, V = Z @ GROUPS, X[:, None] * (0.75 * GROUPS + 0.25 * np.roll(GROUPS, 1, axis=1))
G = V.sum(0)
MARGINS = np.array([30, 20, 50, 40, 0, 0, -140, 0.0])
USE = sheet(MAKERS, PLAIN, USES[:2], [("Value added", G - U.sum(0)), ("Output", G)], U)


def assert_pair(pair):
    assert isinstance(pair, SupplyUse)
    assert_reads(pair, G, IMPORTS, U, added=G - U.sum(0))
    np.testing.assert_allclose(pair.supply, V)


def test_a_supply_table_is_found_by_its_sums(save):
    supply = sheet(
        MAKERS, PLAIN, [("Total", X), ("Imports", IMPORTS), ("Total supply", X + IMPORTS)], [], V
    )
    earlier = [[0.9 * x if isinstance(x, float) else x for x in row] for row in supply]
    path = save(first=earlier, second=supply, third=USE)
    assert_pair(read_table(path))
    with pytest.raises(TableError, match=r"does not balance.*sheet 'first'"):
        read_table(path, "third", supply="first")


def test_a_make_table_in_another_file(save):
    use = save(sheet(MAKERS, PLAIN, USES, [("Value added", G - U.sum(0))], U), "use.csv")
    make = save(
        sheet(PLAIN, MAKERS, [("Total industry output", G)], [("Total commodity output", X)], V.T),
        "make.csv",
    )
    with pytest.raises(TableError, match=r"8 products x 5 industries.*supply="):
        read_table(use)
    for place in (make, str(make), {"path": make, "cells": "B2:I6"}):
        assert_pair(read_table(use, supply=place))
    np.testing.assert_allclose(read_matrix(use), U)


def test_margins_and_taxes_to_the_left_of_the_supply(save):
    left = [
        ("Total supply", X + IMPORTS + MARGINS + TAXES),
        ("Trade margins", MARGINS),
        ("Taxes", TAXES),
        ("Imports", IMPORTS),
    ]
    supply = [[row[0], *row[6:], *row[1:6]] for row in sheet(MAKERS, PLAIN, left, [], V)]
    uses = [("Households", USES[0][1] + MARGINS + TAXES), USES[1]]
    pair = read_table(
        save(supply=supply, use=sheet(MAKERS, PLAIN, uses, [("Value added", G - U.sum(0))], U))
    )
    assert_pair(pair)
    np.testing.assert_allclose(pair.valuation, np.c_[MARGINS, TAXES])
    assert pair.roles["taxes"] == ("Taxes",)


def test_margins_and_taxes_deducted_in_the_use_table(save):
    right = [
        ("مصرف خانوار", USES[0][1] + MARGINS + TAXES),
        ("صادرات", EXPORTS),
        ("تقاضای کل", X + IMPORTS + MARGINS + TAXES),
        ("واردات", IMPORTS),
        ("حاشیه بازرگانی", MARGINS),
        ("خالص مالیات بر محصول", TAXES),
        ("ستانده", X),
    ]
    table = read_table(
        save(sheet(PLAIN, PLAIN, right, [("ارزش افزوده", X - Z.sum(0)), ("ستانده", X)]))
    )
    assert_reads(table, X, IMPORTS, added=X - Z.sum(0))
    np.testing.assert_allclose(table.valuation, np.c_[MARGINS, TAXES])


def test_a_square_use_table_is_not_taken_for_a_symmetric_one(save):
    G = np.roll(X, 1)
    path = save(
        sheet(PLAIN, PLAIN, [*USES, ("Total", X)], [("Value added", G - Z.sum(0)), ("Output", G)])
    )
    with pytest.raises(TableError, match="supply=False"):
        read_table(path)
    table = read_table(path, supply=False)
    assert isinstance(table, IOTable)
    np.testing.assert_allclose(table.output, G)
    assert list(table.check()["holds"]) == [False, True]


@pytest.mark.parametrize("with_row", [True, False])
def test_imported_flows_on_another_sheet(save, with_row):
    home = [("Households", HOMESD + OTHER - EXPORTS), ("Exports", EXPORTS)]
    inputs = [*INPUTS[:2], ("Output", XD)]
    bought = ZM.sum(1) + GOV
    total = [("Households", home[0][1] + GOV), home[1], ("Imports", bought)]
    path = save(
        home=sheet(PLAIN, PLAIN, home, [("Imports", ZM.sum(0))] * with_row + inputs),
        abroad=sheet(PLAIN, PLAIN, [("Households", GOV), ("Total", bought)], [], ZM),
        total=sheet(PLAIN, PLAIN, total, inputs, Z + ZM),
    )
    for name, other in [
        ("home", {"imported": "abroad"}),
        ("total", {"imported": "abroad"}),
        ("total", {"domestic": "home"}),
    ]:
        table = read_table(path, name, **other)
        assert_reads(table, XD, bought)
        np.testing.assert_allclose(table.imported_intermediate, ZM)
    with pytest.raises(TableError):
        read_table(path, "home", imported="total")


@pytest.mark.parametrize(
    ("right", "below"),
    [
        (
            [("Final Demand (f)", [350, 1700]), ("Total Output (x)", [1000, 2000])],
            [("Payments Sector", [650, 1400]), ("Total Outlays (x)", [1000, 2000])],
        ),
        ([("Final demand", [350, 1700])], []),
        ([], [("Value added", [650, 1400])]),
        ([], [("Output", [1000, 2000])]),
        ([("Total output", [1000, 2000])], []),
        ([("Total", [1000, 2000])], [("Total", [1000, 2000])]),
        ([("Final demand", [350, 1700]), ("Total", [1000, 2000])], [("Total", [1000, 2000])]),
        ([("f", [350, 1700]), ("x", [1000, 2000])], [("v", [650, 1400]), ("x", [1000, 2000])]),
        ([("Total final demand", [350, 1700])], [("Total value added", [650, 1400])]),
        (
            [("Final demand", [350, 1700]), ("", [1000, 2000])],
            [("Value added", [650, 1400]), ("", [1000, 2000])],
        ),
        ([("Final demand", [350, 1700])], [("Value added", [650, 1400]), ("Employment", [31, 90])]),
    ],
)
@pytest.mark.parametrize(
    "names", [("Agriculture", "Production"), (1, 2), ("NA", "01"), ("P1", "P2")]
)
def test_two_sectors_as_typed_by_hand(save, names, right, below):
    names, flows = [(name,) for name in names], [[150, 500], [200, 100]]
    table = read_table(save(sheet(names, names, right, below, flows), "t.csv"))
    assert table.intermediate.to_numpy().tolist() == flows
    assert table.output.to_dict() == {str(names[0][0]): 1000, str(names[1][0]): 2000}


@pytest.mark.parametrize(
    "name",
    [
        "Export services",
        "Memory chips",
        "Production, sale of power",
        "جمع آوری پسماند",
        "Households",
    ],
)
def test_a_sector_may_sound_like_something_else(save, name):
    names = [(f"{k + 1:02}", name if k == 2 else x) for k, x in enumerate(NAMES)]
    uses, inputs = ([("", *line) for line in lines] for lines in (USES[1:], INPUTS))
    uses.insert(0, ("", "Final consumption", USES[0][1]))
    for heads in (names, [(code, "") for code, _ in names]):
        assert_reads(read_table(save(sheet(heads, names, uses, inputs))), X, IMPORTS)


@pytest.mark.parametrize(
    ("exports", "imports", "taxes"),
    [
        ("Rest of UK exports", "Rest of world imports", "Commodity taxes"),
        ("Non-resident households", "RoWImp", "TlSPrds"),
        ("P6_B0", "IMP", "D21X31"),
        ("CONS_NONRES", "Direct imports", "TLS"),
        ("E", "M", "Non-deductible VAT"),
        ("Exportaciones", "Insumos importados", "Impuestos sobre bienes y servicios netos"),
        ("Exporte", "Verwendung der Importe", "Gütersteuern"),
        ("Exportations", "Produits importés", "Impôts sur les produits"),
        ("Esportazioni", "Importazioni", "Imposte meno contributi ai prodotti"),
        ("Uitvoer", "Invoer", "Productgebonden belastingen"),
        ("İhracat", "İthalat", "Ürün üzerindeki net vergiler"),
        ("Экспорт", "Импорт", "Чистые налоги на продукты"),
        ("수출", "수입", "순생산물세"),
        ("Ekspor", "Impor", "Pajak dikurang subsidi atas produk"),
        ("الصادرات", "الواردات", "صافي الضرائب على المنتجات"),
        ("صادرات", "مصرف واسطه وارداتی", "مالیات منهای یارانه محصولات"),
    ],
)
def test_roles_as_offices_name_them(save, exports, imports, taxes):
    right = [("Households", HOMESD + OTHER - EXPORTS), (exports, EXPORTS)]
    below = [(imports, ZM.sum(0)), (taxes, TAXES), ("Wages", WAGES + SURPLUS), ("Output", XD)]
    assert_reads(read_table(save(sheet(PLAIN, PLAIN, right, below), "t.csv")), XD, ZM.sum(0))


@pytest.mark.parametrize(
    "label",
    [
        "Taxes on production and imports, less subsidies",
        "Other taxes less subsidies on production",
        "Niet-productgebonden belastingen",
        "Impuestos netos de subsidios sobre la producción",
        "مالیات بر تولید و واردات",
        "Employment income",
        "Imputed rent",
    ],
)
def test_value_added_that_sounds_like_something_else(save, label):
    below = [INPUTS[0], ("Wages", WAGES), (label, SURPLUS)]
    assert_reads(read_table(save(sheet(PLAIN, PLAIN, USES, below), "t.csv")), X, IMPORTS)


def test_the_notes_say_which_roles_no_label_gave(save):
    right = [("Kulutus", HOMES + OTHER - EXPORTS), ("Vienti", EXPORTS), ("Tuonti", -IMPORTS)]
    below = [("Indirect taxes", TAXES), ("Wages", WAGES + SURPLUS)]
    notes = " ".join(read_table(save(sheet(PLAIN, PLAIN, right, below), "t.csv")).notes)
    assert "No label says exports" in notes and "was taken for imports" in notes
    assert "Value added includes 'Indirect taxes'" in notes


@pytest.mark.parametrize("label", ["Employment", "CO2 emissions", "Jobs (000)", "تعداد شاغلان"])
def test_a_memo_line_is_no_flow_though_no_sum_can_show_it(save, label):
    for right, below in [
        ([], [("Value added", X - Z.sum(0)), (label, GOV)]),
        ([("Final demand", X - Z.sum(1)), (label, GOV)], []),
        ([("Output", X), (label, GOV)], []),
    ]:
        table = read_table(save(sheet(PLAIN, PLAIN, right, below), "t.csv"))
        np.testing.assert_allclose(table.output, X)


def supplied(*under):
    """A table whose rows add up to total supply, with the rest of supply under output."""
    supply = X + sum(line for _, line in under)
    right = [("Households", supply - Z.sum(1) - EXPORTS), ("Exports", EXPORTS), ("Total", supply)]
    return sheet(PLAIN, PLAIN, right, [*INPUTS, *under, ("Total supply", supply)])


def test_duties_under_output_are_part_of_imports(save):
    rows = supplied(("واردات", IMPORTS), ("خالص مالیات بر واردات", GOV))
    assert_reads(read_table(save(rows, "t.csv")), X, IMPORTS + GOV)


def test_margins_and_taxes_under_output_are_valuation(save):
    margins = np.append(GFCF[:-1], -GFCF[:-1].sum())
    rows = supplied(("Imports", IMPORTS), ("Trade margins", margins), ("VAT", GOV))
    table = read_table(save(rows, "t.csv"))
    assert_reads(table, X, IMPORTS)
    np.testing.assert_allclose(table.valuation.T, [margins, GOV])
    assert "VAT" in table.roles["taxes"]


def test_an_unknown_row_under_output_is_never_value_added(save):
    path = save(supplied(("Tuonti", IMPORTS)), "t.csv")
    with pytest.warns(AssumptionWarning, match="'Tuonti' stands between output and supply"):
        assert_reads(read_table(path), X, IMPORTS)
    assert_reads(read_table(path, roles={"imports": "Tuonti"}), X, IMPORTS)


def test_import_and_export_trade_is_a_sector(save):
    names = [*PLAIN[:-1], ("Import and export trade",)]
    assert_reads(read_table(save(sheet(names, names, USES, INPUTS), "t.csv")), X, IMPORTS)


def test_a_header_with_no_corner_cell(save):
    head, *rows = sheet(PLAIN, PLAIN, USES, INPUTS)
    assert_reads(read_table(save([head[1:], *rows], "t.csv")), X, IMPORTS)


def test_a_column_of_running_numbers_headed_by_a_letter(save):
    head, *rows = sheet(PLAIN, PLAIN, USES, INPUTS)
    top = [["", *head], ["A", "B", *range(1, len(head))]]
    rows = [[row[0], k, *row[1:]] for k, row in enumerate(rows, 1)]
    assert_reads(read_table(save(top + rows, "t.csv")), X, IMPORTS)


def small(tmp_path, heads, first, second, *below):
    """Two sectors as in a textbook, whose figures are too small to show a total by themselves."""
    lines = [f",Farms,Mills,{heads}", f"Farms,10,20,{first}", f"Mills,30,40,{second}", *below]
    (path := tmp_path / "t.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_table(path)


@pytest.mark.parametrize(
    "rows",
    [
        ("", "", "", "Wages,59,138", "Rent,1,2", "GVA,60,140"),
        ("", "", "", "Wages,20,70", "Surplus,40,70", "تولید ناخالص داخلی,60,140"),
        ("", "", "", "Intermediate consumption,40,60", "Value added,60,140"),
        ("Final demand", "70", "130", "Total input,40,60", "GVA,60,140"),
        ("Intermediate demand,Final demand", "30,70", "70,130"),
        ("تقاضای واسطه,تقاضای نهایی", "30,70", "70,130", "مصرف واسطه,40,60", "ارزش افزوده,60,140"),
        ("Households,Government,Final demand", "30,40,70", "70,60,130"),
        ("Consumption,Exports,Imports,Net exports", "75,3,8,-5", "120,23,13,10"),
        ("Final demand", "70", "130", "Wages,68,149", "Subsidies,8,9", "Output,100,200"),
    ],
)
def test_a_small_subtotal_counts_once(tmp_path, rows):
    table = small(tmp_path, *rows)
    assert list(table.output) == [100, 200]
    assert list(table.value_added) == [60, 140]


@pytest.mark.parametrize("label", ["{} (imp)", "{} imports", "Imported {}", "{} وارداتی"])
def test_an_imported_block_named_by_a_word_on_each_row(tmp_path, label):
    block = [label.format("Farms") + ",1,2,3", label.format("Mills") + ",3,4,5"]
    table = small(tmp_path, "Final demand", "70", "130", *block, "Value added,56,134")
    assert list(table.imports) == [6, 12]
    assert list(table.value_added) == [56, 134]


def test_a_part_of_a_margin_is_completed_by_the_residual(tmp_path):
    table = small(tmp_path, "", "", "", "Imports,5,6", "Wages,25,60", "Output,100,200")
    assert list(table.primary_inputs.loc["other value added"]) == [30, 74]
    table = small(tmp_path, "Exports", "5", "6", "Output,100,200")
    assert list(table.final_demand["other final demand"]) == [65, 124]
    for slip in ("Wages,60,100", "Value added,50,100"):
        with pytest.raises(TableError, match="add up to"):
            small(tmp_path, "", "", "", slip, "Output,100,200")


def test_a_table_on_its_side_is_refused(tmp_path):
    with pytest.raises(TableError, match="Transpose"):
        small(tmp_path, "Value added", "70", "130", "Final demand,60,140")

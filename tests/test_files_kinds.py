"""Stacks, lists, XML, and sheets whose first reading balances and is wrong."""

from pathlib import Path

import numpy as np
import pytest
import xlsxwriter

from iotools import TableError, load_series, read_matrix, read_table


@pytest.fixture
def typed(tmp_path):
    def typed(text, name="t.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return typed


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("margins_under_output_ru", {"output": 180, "imports": 30}),
        ("margins_under_output_fa", {"output": 180, "imports": 30}),
        ("totals_and_emissions", {"output": 180}),
        ("printed_value_added", {"value_added": 170}),
        ("headings_two_rows_up", {"exports": 25}),
        ("sector_named_like_demand", {"output": 350}),
        ("eurostat_codes", {"output": 180, "imports": 30}),
        ("two_countries", {"output": 740}),
        ("long_list", {"intermediate": 65}),
    ],
)
def test_small_cases(external, name, expected):
    table = read_table(external / "cases" / f"{name}.csv")
    assert {part: getattr(table, part).to_numpy().sum() for part in expected} == expected


def test_unknown_lines_under_output_are_told_apart_by_their_sums(typed):
    table = read_table(
        typed(
            ",a,b,Households,Total use\na,10,20,95,125\nb,30,40,135,205\nValue added,60,140\n"
            "Output,100,200\nImports,15,15\nKaupan lisät,10,-10\nTarjonta,125,205"
        )
    )
    assert list(table.output) == [100, 200] and list(table.valuation["Kaupan lisät"]) == [10, -10]


def test_valuation_before_the_supply_block(typed):
    supply = typed(
        ",Oferta total,Margem,Taxes,Oferta total básica,Farms,Mills\n"
        "Grain,99,7,2,90,90,0\nFlour,56,-7,3,60,10,50",
        "s.csv",
    )
    use = typed(",Farms,Mills,Households\nGrain,20,1,78\nFlour,10,20,26\nValue added,70,29")
    pair = read_table(use, supply=supply)
    assert list(pair.output) == [100, 50] and list(pair.valuation.sum()) == [0, 5]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (",a,b,Total\na,90,5,95\nb,10,195,205\nOutput,100,200,300", "a supply table"),
        (",f,g,h,Total\nf,,90,,90\ng,30,,60,90\nh,60,,,60\nTotal,90,90,60,", "social accounting"),
    ],
)
def test_what_is_no_economy_is_named(typed, text, kind):
    with pytest.raises(TableError, match=kind):
        read_table(typed(text))


def year(k):
    rows = [("a", 10, 20, 70), ("b", 30, 40, 130), ("Value added", 60, 140, 0)]
    return [(label, *(k * x for x in figures)) for label, *figures in rows]


def test_stacked_years(typed):
    lines = [",".join(map(str, [2010 + k, *row])) for k in (1, 2, 3) for row in year(k)]
    path = typed("\n".join(["Year,Sector,a,b,Households", *lines]))
    with pytest.raises(TableError, match="select='2012'"):
        read_table(path)
    assert list(read_table(path, select=2012).output) == [200, 400]
    with pytest.raises(TableError, match="no table for"):
        read_table(path, select=1999)
    series = load_series(path)
    assert {k: t.output.sum() for k, t in series.items()} == {"2011": 300, "2012": 600, "2013": 900}


def test_a_list_in_the_alphabets_order(typed):
    codes = {"a": "CPA_A01", "b": "CPA_C10", "Value added": "B1G"}
    lines = sorted(
        f"ESTAT,{codes[label]},{column},{geo},2020,{figure},"
        for k, geo in [(1, "HU"), (2, "SK")]
        for label, *figures in year(k)
        for column, figure in zip(["CPA_A01", "CPA_C10", "P3"], figures, strict=True)
        if figure
    )
    path = typed("\n".join(["DATAFLOW,prod_na,induse,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", *lines]))
    with pytest.raises(TableError, match="It has: HU, SK"):
        read_table(path)
    assert read_table(path, select=["SK", 2020]).intermediate.to_numpy().tolist() == [
        [20, 40],
        [60, 80],
    ]
    assert {k: t.output.sum() for k, t in load_series(path).items()} == {"HU": 300, "SK": 600}
    twice = typed(f"{path.read_text()}\n{lines[0]}", "twice.csv")
    with pytest.raises(TableError, match="two figures for row 'B1G'"):
        read_table(twice, select="HU")


def test_a_list_under_a_title_with_its_figures_first(typed):
    lines = [
        f"{figure},{column},{label},{2010 + k}"
        for k in (1, 2)
        for label, *figures in year(k)
        for column, figure in zip(["a", "b", "Households"], figures, strict=True)
    ]
    path = typed("\n".join(["Flows", "", "Value,Column,Row,Year", *lines, ",,,"]))
    assert list(read_table(path, select=2012).output) == [200, 400]


def test_excel_2003_xml(typed):
    def cell(x):
        kind = "String" if isinstance(x, str) else "Number"
        return f'<Cell><Data ss:Type="{kind}">{x}</Data></Cell>'

    rows = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in year(1))
    head = '<Cell ss:Index="2"><Data ss:Type="String">a</Data></Cell>' + cell("b") + cell("HFCE")
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    text = (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="S"><Table><Row ss:Index="3">{head}</Row>{rows}</Table></Worksheet>'
        "</Workbook>"
    )
    assert list(read_table(typed(text, "t.xls")).output) == [100, 200]
    for bad in (text[:-30], text.replace('"3"', '"999999999"')):
        with pytest.raises(TableError):
            read_table(typed(bad, "t.xls"))


def test_a_strip_of_figures_is_no_table(typed):
    with pytest.raises(TableError, match="no final demand"):
        read_table(typed("x" + "".join(f",c{k}" for k in range(8000)) + "\na" + ",1" * 8000))


def test_a_file_past_the_limit_is_refused_by_its_size(typed):
    with pytest.raises(TableError, match="40,000 each way"):
        read_table(typed("x" + ",a" * 60_000 + "\na" + ",1" * 60_000))
    with pytest.raises(TableError, match="40,000 each way"):
        read_table(typed("x,a\n" + "a,1\n" * 40_001))


@pytest.mark.parametrize("odd", ["7.25", "", "-0.5", "1e-3", "(4)", "1.234"])
def test_long_rows_read_as_short_ones_do(typed, odd):
    figures = np.random.default_rng(3).gamma(0.5, 200, (40, 60))
    cells = [list(map(repr, row)) for row in figures.tolist()]
    cells[35][30], figures[35, 30] = odd, {"": 0, "(4)": -4}.get(odd) or float(odd or 0)
    head = "x," + ",".join(f"c{j}" for j in range(60))
    lines = [f'"r, {i}",' + ",".join(row) for i, row in enumerate(cells)]
    frame = read_matrix(typed("\n".join([head, *lines])))
    assert np.array_equal(frame, figures) and frame.index[35] == "r, 35"


def test_one_more_line_of_taxes_leaves_the_others_taxes(typed):
    path = typed(
        ",a,b,Households\na,10,20,70\nb,30,40,130\nTaxes on products,5,10\nLevy,1,2\nWages,54,128"
    )
    assert read_table(path, roles={"taxes": "Levy"}).value_added.sum() == 182


@pytest.mark.parametrize("exports", [30, 35])
def test_parts_on_sheets_of_their_own(tmp_path, exports):
    sheets = {
        "use": [["", "Farms", "Mills"], ["Grain", 20, 1], ["Flour", 10, 20]],
        "supply": [["", "Farms", "Mills"], ["Grain", 90, 0], ["Flour", 10, 50]],
        "demand": [["", "Households", "Exports"], ["Grain", 44, exports], ["Flour", 37, 0]],
        "abroad": [["", "Imports"], ["Grain", 5], ["Flour", 7]],
        "added": [["", "Farms", "Mills"], ["Wages", 50, 20], ["Surplus", 20, 9]],
    }
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
    pair = read_table(tmp_path / "t.xlsx", "use", supply="supply")
    assert list(pair.primary_inputs.loc["Wages"]) == [50, 20]
    if exports == 30:
        assert (pair.exports.sum(), pair.imports.sum(), pair.warnings) == (30, 12, ())
    else:
        assert "'demand', 'abroad' list the same sectors" in pair.warnings[0]


def test_an_error_in_an_xls_file_is_not_zero():
    with pytest.raises(TableError, match="cell C2 holds '#REF!'"):
        read_matrix(Path(__file__).parent / "fixtures" / "error.xls")


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
    return path


PARTS_APART = {
    "Z": [["", "Grain", "Flour"], ["Grain", 110, 440], ["Flour", 55, 120]],
    "Y": [["", "Households", "Government"], ["Flour", 600, 25], ["Grain", 300, 50]],
    "Exports": [["", "2020"], ["Grain", 200], ["Flour", 50]],
    "Imports": [["", "2020"], ["Grain", 100], ["Flour", 50]],
    "VA": [["", "Grain", "Flour"], ["Wages", 600, 200], ["Operating surplus", 235, 40]],
    "X": [["", "2020"], ["Grain", 1000], ["Flour", 800]],
    "Weather": [["", "Rain"], ["Grain", 31], ["Flour", 77]],
}


@pytest.mark.parametrize("without", ["", "X", "VA"])
def test_a_symmetric_table_with_a_sheet_for_each_part(tmp_path, without):
    sheets = {name: rows for name, rows in PARTS_APART.items() if name != without}
    table = read_table(workbook(tmp_path / "t.xlsx", sheets))
    assert list(table.output) == [1000, 800] and list(table.value_added) == [835, 240]
    assert list(table.exports) == [200, 50] and list(table.imports) == [100, 50]
    assert bool(table.warnings) == (without == "VA")  # the weather might have been value added


def test_sheets_that_do_not_add_up_make_no_table(tmp_path):
    sheets = {name: PARTS_APART[name] for name in ("Z", "Y", "VA")}
    with pytest.raises(TableError):
        read_table(workbook(tmp_path / "t.xlsx", sheets))


ADDED = """,a,b,c,Households,Exports,Output
a,10,40,0,30,20,100
b,5,10,1,59,5,80
c,0,0,9,41,0,50
Compensation of employees,50,15,30
Other taxes on production,5,3,1
Operating surplus,30,12,9
{}
Output,100,80,50
"""


def test_a_printed_value_added_that_no_lines_make_is_refused(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text(ADDED.format("Value added,70,21,33"))
    with pytest.raises(TableError, match=r"'Value added' in cell C8 is 21, .* add up to 30"):
        read_table(path)
    path.write_text(ADDED.format("Value added at factor cost,80,27,39"))
    table = read_table(path)
    assert list(table.value_added) == [85, 30, 40] and not table.warnings


def test_a_mistyped_code_in_a_list_is_named(tmp_path):
    lines = ["row,column,value", "A01,A01,1", "A01,B05,2", "A01,HFCE,7", "B05,A01,3", "B05,B05,4"]
    path = tmp_path / "t.csv"
    path.write_text("\n".join([*lines, "B05,HFCE,13"]))
    assert not read_table(path).warnings
    path.write_text("\n".join([*lines, "B05,HFCE,13"]).replace("B05,A01", "B005,A01"))
    with pytest.raises(TableError, match="'B005' once, just where 'B05'"):
        read_table(path)


def test_a_series_may_have_a_member_called_path():
    assert list(load_series({"path": "iran_1395", "other": "iran_1395"})) == ["path", "other"]


def test_the_oecd_lists_of_supply_and_use(tmp_path):
    """Made-up figures, in the Data Explorer's columns: sections stand beside their divisions."""
    head = "DATAFLOW,REF_AREA,TRANSACTION,ACTIVITY,PRODUCT,TIME_PERIOD,OBS_VALUE,COUNTERPART_AREA"
    codes = {"A01": [0], "A02": [1], "C10T12": [2], "A": [0, 1], "C": [2], "_T": [0, 1, 2]}
    use, supply = np.array([[10, 2, 40], [1, 8, 5], [20, 6, 30]]), np.diag([100, 50, 200])
    supply[2, 0] = 10
    final = {"P3S14": [38, 20, 150], "P3S13": [0, 6, 14], "P3": [38, 26, 164], "P6": [30, 15, 40]}

    def listed(name, transaction, matrix, vectors):
        lines = []
        for product, rows in codes.items():
            product = product if product == "_T" else f"CPA08_{product}"
            cells = [(transaction, x, matrix[rows][:, at].sum()) for x, at in codes.items()]
            cells += [(x, "_Z", np.take(line, rows).sum()) for x, line in vectors.items()]
            lines += [
                f"F,{area},{x},{activity},{product},2020,{value},{'WXD' if x in 'P6P7' else 'D'}"
                for x, activity, value in cells
                for area in ("AAA", "BBB")
            ]
        (tmp_path / name).write_text("\n".join([head, *lines[::-1]]))
        return tmp_path / name

    uses = listed("use.csv", "P2", use, final | {"TU": [120, 55, 260]})
    made = listed("supply.csv", "P1", supply, {"P7": [20, 5, 50]})
    pair = read_table(uses, supply=made, select="BBB")
    assert (pair.intermediate.to_numpy() == use).all() and (pair.supply.to_numpy() == supply).all()
    assert (pair.exports.sum(), pair.imports.sum(), pair.value_added.sum()) == (85, 75, 238)


def test_a_row_of_imports_may_pass_over_a_subtotal(typed):
    path = typed(",a,b,Sum,F\na,10,40,50,50\nb,5,10,15,65\nM,25,10,35,7\nV,60,20")
    layout = {"intermediate": "B2:C3", "final_demand": "E2:E3", "value_added": "B5:C5"}
    table = read_table(path, layout=layout | {"imported_inputs": ["B4:C4", "E4"]})
    assert table.imports.sum() == 35 and table.final_imports.sum(axis=None) == 7


def test_taxes_of_no_stated_kind_are_a_warning(typed):
    path = typed(",a,b,Households\na,10,40,50\nb,5,10,65\nTaxes,25,10\nWages,60,20")
    assert "'Taxes' was taken for taxes on products" in read_table(path).warnings[0]
    assert not read_table(path, roles={"taxes": []}).warnings

"""Format 1, numbers as people type them, plain matrices, concordances and limits."""

import argparse
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from iotools import (
    IOTable,
    SupplyUse,
    TableError,
    load,
    read_concordance,
    read_matrix,
    read_table,
    write_table,
)
from iotools._files import read_sheets, write_sheets, writing
from iotools._files.grids.book import Book
from iotools._files.grids.numbers import _FORMS, parse, parse_row
from iotools.workbook._running import check as _check

FIXTURES = Path(__file__).parent / "fixtures"
SMALL = ",a,b,Final demand,Output\na,10,20,70,100\nb,30,40,130,200\nValue added,60,140\n"


def small(labels=("a", "b"), **more):
    flows = pd.DataFrame([[10.0, 20], [30, 40]], list(labels), list(labels))
    return IOTable(flows, output=[100, 200], **more)


@pytest.fixture
def typed(tmp_path):
    def typed(text, encoding="utf-8", name="t.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return typed


def assert_same(one, other):
    assert type(one) is type(other)
    assert one._stored().keys() == other._stored().keys()
    assert all(data.equals(other._stored()[name]) for name, data in one._stored().items())
    for field in ("roles", "name", "year", "unit", "source", "notes"):
        assert getattr(one, field) == getattr(other, field)


AWKWARD = ["NA", "01", "1", "=1+1", "'=x", "-", "+a", "@b", " a ", "a,b", "a;b", 'a"b', "a\nb"]
AWKWARD += ["کشاورزي", "1.234", "1e5", "TRUE", "nan", "x", "<a>", "_x000D_", "2020-01-01"]


@given(
    labels=st.lists(st.sampled_from(AWKWARD), min_size=2, max_size=2, unique=True),
    figures=st.lists(st.floats(-1e300, 1e300) | st.just(1.234), min_size=4, max_size=4),
    name=st.sampled_from(["table", "table.xlsx"]),
)
def test_a_saved_table_reads_back_exactly(tmp_path_factory, labels, figures, name):
    flows = pd.DataFrame(np.reshape(figures, (2, 2)), labels, labels)
    table = IOTable(flows, output=[0.1 + 0.2, 2], name=labels[0], year="1395", notes=labels)
    write_table(table, path := tmp_path_factory.mktemp("saved") / name)
    assert_same(read_table(path), table)


@pytest.mark.parametrize("name", ["t", "t.xlsx"])
def test_every_kind_of_table_and_an_empty_role_survive(tmp_path, name):
    iran, brazil = load("iran_1395"), load("brazil_12/2010")
    plain = iran.replace(roles={"exports": []})
    assert plain.roles["exports"] == () != iran.roles["exports"]
    for table in (plain, iran.as_type(2), iran.as_type(4), brazil, brazil.split_imports(), iran):
        write_table(table, tmp_path / name, overwrite=True)
        assert_same(read_table(tmp_path / name), table)


@pytest.mark.parametrize("suffix", ["", ".xlsx"])
def test_files_saved_in_format_1_still_open(suffix):
    table = read_table(FIXTURES / f"symmetric{suffix}")
    assert table.intermediate.to_dict() == {
        "01": {"01": 10, "=صنعت": 30},
        "=صنعت": {"01": 20, "=صنعت": 40},
    }
    assert (table.table_type, table.year, list(table.imports)) == (4, 1395, [4.5, 10])
    assert table.roles["exports"] == ("abroad",)
    pair = read_table(FIXTURES / f"supply_use{suffix}")
    assert isinstance(pair, SupplyUse)
    assert pair.supply.to_numpy().tolist() == [[90, 0], [10, 50]]
    assert pair.valuation.to_dict("list") == {"margins": [5, -5], "levies": [2, 1]}
    assert pair.roles["taxes"] == ("levies",)
    assert table.check()["holds"].all() and pair.check()["holds"].all()


def test_csv_is_short_safe_and_opens_in_excel(tmp_path):
    write_table(small(["=cmd", "معدن"]).replace(output=[100.1, 200]), tmp_path / "t")
    assert (tmp_path / "t/output.csv").read_text(
        "utf-8"
    ) == "\ufefflabel,output\n'=cmd,100.1\nمعدن,200\n"


@pytest.mark.parametrize(("labels", "persian"), [(["=معدن", "صنعت"], True), (["=a", "b"], False)])
def test_xlsx_keeps_text_and_direction_and_is_the_same_each_time(tmp_path, labels, persian):
    for name in ("a.xlsx", "b.xlsx"):
        write_table(small(labels), tmp_path / name)
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["intermediate"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["B2"].value) == (labels[0], "s", 10)
    assert (bool(sheet.sheet_view.rightToLeft), sheet.freeze_panes) == (persian, "B2")
    assert (tmp_path / "a.xlsx").read_bytes() == (tmp_path / "b.xlsx").read_bytes()


def test_writing_destroys_nothing(tmp_path, monkeypatch):
    write_table(small(), tmp_path / "t")
    (tmp_path / "t/mine.txt").write_text("keep")
    write_sheets({"mine": pd.DataFrame({"a": [1]})}, tmp_path / "mine.xlsx")
    with pytest.raises(TableError, match="overwrite=True"):
        write_table(small(), tmp_path / "t")
    for path in (tmp_path, tmp_path / "mine.xlsx", tmp_path / "t/mine.txt"):
        with pytest.raises(TableError, match="Choose"):
            write_table(small(), path, overwrite=True)
    write_table(small(name="second"), tmp_path / "t", overwrite=True)
    whole = writing._csv

    def disk_full(frame, path):
        if path.stem == "output":
            raise OSError(28, "No space left on device")
        whole(frame, path)

    monkeypatch.setattr(writing, "_csv", disk_full)
    with pytest.raises(TableError, match="No space left"):
        write_table(small(["c", "d"]), tmp_path / "t", overwrite=True)
    assert_same(read_table(tmp_path / "t"), small(name="second"))
    assert (tmp_path / "t/mine.txt").read_text() == "keep"
    assert sorted(p.name for p in tmp_path.iterdir()) == ["mine.xlsx", "t"]


@pytest.mark.parametrize(
    ("part", "text", "message"),
    [
        ("about", "key,value\nformat,9\n", "format '9'.*newer"),
        ("intermediate", "label,a,b\na,10,\nb,30,40\n", "cell C2 .row 'a', column 'b'. is empty"),
        ("intermediate", "label,a,b\na,10,NaN\nb,30,40\n", "intermediate.csv: cell C2 holds 'NaN'"),
        ("intermediate", "label,a,a\na,10,20\nb,30,40\n", "'a' appears more than once"),
        ("intermediate", "label,a,b\na,10,20\nb,30,40\nTotal,40,70\n", "'Total' is not the sum"),
        ("output", "label,output\na,100\nc,200\n", "missing 'b'; extra 'c'"),
        ("output", "", "output.csv is empty"),
    ],
)
def test_a_faulty_part_is_named(tmp_path, typed, part, text, message):
    write_table(small(), tmp_path / "t")
    with pytest.raises(TableError, match=message):
        read_table(typed(text, name=f"t/{part}.csv").parent)


def test_totals_added_to_a_part_are_dropped(tmp_path, typed):
    write_table(small(), tmp_path / "t")
    typed("label;a;b;Total\na;10,0;20;30\nb;30;40;70\nTotal;40;60;100\n", name="t/intermediate.csv")
    assert read_table(tmp_path / "t").intermediate.equals(small().intermediate)


@pytest.mark.parametrize("name", ["s", "s.xlsx"])
def test_sheets_keep_text_numbers_and_blanks(tmp_path, name):
    frame = pd.DataFrame({"01": [1.5, np.nan], "note": ["=a", "02"]}, ["NA", "1"])
    write_sheets({"one": frame}, tmp_path / name)
    pd.testing.assert_frame_equal(read_sheets(tmp_path / name)["one"], frame, check_dtype=False)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("۱۲/۵;۱٬۲۳۴;۷-", [12.5, 1234, -7]),
        ("۱/۲۳۴/۵۶۷;۲/۵۰۰;ـ۷", [1234567, 2500, -7]),
        ("١٢٫٥;١،٢٣٤;\u200f−٧\u200e", [12.5, 1234, -7]),
        ("1,234/5;2,500;0/125", [1234.5, 2500, 0.125]),
        ("1.234,5;2.500;(7)", [1234.5, 2500, -7]),
        ("12,5;2,500;1 234", [12.5, 2.5, 1234]),
        ("12,34,567;1'234.5;1.5E+3", [1234567, 1234.5, 1500]),
        ("-;…;..", [0, 0, 0]),
        ("△12;+3;.5", [-12, 3, 0.5]),
        ("１２．５;（３）;１，２００", [12.5, -3, 1200]),
    ],
)
def test_numbers_as_typed(typed, cells, values):
    assert list(read_matrix(typed(f"label;p;q;r\nrow;{cells}\n")).iloc[0]) == values


@pytest.mark.parametrize("mark", ["c", "x", ":", "n.a.", "(D)", "#N/A", "محرمانه", "*"])
def test_a_withheld_figure_is_not_zero(typed, mark):
    path = typed(SMALL.replace("20,70", f"{mark},90").replace("140", "160"))
    with pytest.raises(TableError, match=r"cell C2 holds .* is not zero"):
        read_table(path)
    assert read_table(path, nil=mark).intermediate.loc["a", "b"] == 0


@pytest.mark.parametrize("cell", ["12%", "1,2,3", "$5", "2020-01-01", "1e999", "1_000", "2,5"])
def test_other_text_is_refused_by_its_cell(typed, cell):
    with pytest.raises(TableError, match="cell C2 holds"):
        read_matrix(typed(f";a;b\na;1,000,000;{cell}\nb;2,000,000;4\n"))


def test_a_mark_that_could_be_either_is_asked_about(typed):
    path = typed(";a;b\na;1,234;5\nb;6;7\n")
    with pytest.raises(TableError, match=r"cell B2 holds '1,234'.*decimal="):
        read_matrix(path)
    assert [read_matrix(path, decimal=mark).iat[0, 0] for mark in ".,"] == [1234, 1.234]


@pytest.mark.parametrize("encoding", ["cp1256", "utf-16", "utf-16-le", "utf-8-sig", "utf-32"])
def test_persian_text_in_any_encoding(typed, encoding):
    rows = [
        ["بخش", "كشاورزي", "صنعت", "تقاضاي نهايي"],
        ["كشاورزي", 10, 20, 70],
        ["صنعت", 30, 40, 130],
    ]
    table = read_table(typed("\r\n".join("\t".join(map(str, row)) for row in rows), encoding))
    assert table.output.to_dict() == {"كشاورزي": 100, "صنعت": 200}


def test_a_damaged_letter_does_not_change_the_encoding(typed):
    path = typed(SMALL.replace("Final demand", "تقاضا"))
    path.write_bytes(path.read_bytes().replace(b"Output", b"Out\xe9ut"))
    with pytest.raises(TableError, match=r"damaged letter after .*Out'"):
        read_table(path)


def test_only_printed_output_can_show_a_slip_on_the_diagonal(typed):
    with pytest.raises(TableError, match="cell E2 is 100, but the cells of row 2 'a' add up to 90"):
        read_table(typed(SMALL.replace("a,10,", "a,,")))


def test_an_ods_file(tmp_path):
    def cell(x):
        kind = f'"float" office:value="{x}"' if x.isdigit() else '"string"'
        kind, x = (kind + ' calcext:value-type="error"', "") if x == "#" else (kind, x)
        return f"<table:table-cell office:value-type={kind}><text:p>{x}</text:p></table:table-cell>"

    def save(repeated, text=SMALL):
        rows = ["".join(map(cell, line.split(","))) for line in text.splitlines()]
        body = "".join(f"<table:table-row{repeated}>{row}</table:table-row>" for row in rows)
        with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            archive.writestr(
                "content.xml",
                f'<office:spreadsheet><table:table table:name="s">{body}</table:table>'
                "</office:spreadsheet>",
            )
        return tmp_path / "t.ods"

    assert list(read_table(save("")).output) == [100, 200]
    with pytest.raises(TableError, match="cell C2 holds '#N/A'"):
        read_table(save("", SMALL.replace(",20,", ",#,")))
    with pytest.raises(TableError, match="spans"):
        read_table(save(' table:number-rows-repeated="900000000"'))


def test_formulas_need_a_stored_value(tmp_path):
    rows = [[int(x) if x.isdigit() else x for x in line.split(",")] for line in SMALL.splitlines()]

    def save(value):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            sheet = book.add_worksheet()
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
            sheet.write_formula("C2", "=4*5", None, value)
        return tmp_path / "t.xlsx"

    assert read_table(save(20)).intermediate.loc["a", "b"] == 20
    for value, message in [(0, "is a formula"), ("", "is a formula"), ("#DIV/0!", "holds '#DIV")]:
        with pytest.raises(TableError, match=f"cell C2 {message}"):
            read_table(save(value))
    book = openpyxl.Workbook()
    for row in [*rows[:3], ["Value added", 60, "=200-C2-C3"]]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(TableError, match="cell C4 is a formula with no stored value"):
        read_table(tmp_path / "t.xlsx")


def test_files_that_expand_absurdly_are_refused(tmp_path, typed):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(TableError, match="The limit is"):
        read_table(tmp_path / "far.xlsx")
    with zipfile.ZipFile(tmp_path / "far.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 60_000_000)
    with pytest.raises(TableError, match="would expand"):
        read_table(tmp_path / "far.xlsx")
    with pytest.raises(TableError, match="nearly empty"):
        read_table(typed("," * 5000 + "a\n" + "1\n" * 5000))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sheet": "x"}, "no sheet 'x'. Choose from 't'"),
        ({"cells": "B2-C3"}, "not a range"),
        ({"cells": "Z90:Z99"}, "is empty"),
        ({"decimal": ";"}, "decimal must be"),
        ({"encoding": "farsi"}, "no encoding"),
        ({"roles": {"export": "a"}}, "roles="),
        ({"tol": "1e-3"}, "tol must be"),
        ({"supply": {"range": "A1"}}, "takes 'path'"),
    ],
)
def test_a_wrong_argument_is_explained(typed, arguments, message):
    with pytest.raises(TableError, match=message):
        read_table(typed(SMALL), **arguments)


@pytest.mark.parametrize(
    "text", ["", "\n\n", "a", "<html><table>", "PK\x03\x04", "1,2\n3,4\n", "a,b\n"]
)
def test_what_is_no_table_is_refused(typed, text):
    for reader in (read_table, read_matrix):
        with pytest.raises(TableError, match=r"t\.csv"):
            reader(typed(text))


def test_totals_of_a_matrix_are_checked_and_dropped(typed):
    text = ",a,b,Total\na,10,20,30\nb,30,40,70\nTotal,40,60,100\n"
    assert read_matrix(typed(text)).equals(small().intermediate)
    with pytest.raises(TableError, match=r"cell C4 is 60.*add up to 65.*tol=0.08"):
        read_matrix(typed(text.replace("40,70", "45,70")))
    assert read_matrix(typed(text.replace("40,70", "45,70")), tol=0.08).iat[1, 1] == 45


@pytest.mark.parametrize("labels", [["NA", "01", "02"], ["1", "2", "3"], ["C", "X", "-"]])
def test_labels_stay_text_and_chance_sums_stay_rows(typed, labels):
    values = np.outer([1, 2, 3], [1000, 2000, 3000]).astype(float)
    frame = pd.DataFrame(values, labels, labels)
    assert read_matrix(typed(frame.to_csv())).equals(frame)


def test_accounts_keep_every_column_and_every_sector(typed):
    text = (
        "code,sector,intermediate,value added,total output\n1,a,60,40,100\n2,b,150,50,200\n3,c,,,\n"
    )
    accounts = read_matrix(typed("Regional accounts\n" + text + "Source: typed\n"))
    assert accounts.to_dict("list") == {
        "intermediate": [60, 150, 0],
        "value added": [40, 50, 0],
        "total output": [100, 200, 0],
    }
    assert read_matrix(typed("sector,output\na,1\nb,2\nTotal,3\n"))["output"].to_dict() == {
        "a": 1,
        "b": 2,
    }
    for slip in ("a,abc\nb,2\nc,3", "a,1\nb,abc\nc,3", "a,1\nb,2\nc,abc"):
        with pytest.raises(TableError, match="holds 'abc'"):
            read_matrix(typed(f"sector,output\n{slip}\n"))


@pytest.mark.parametrize("cell", ["5", ""])
@pytest.mark.parametrize("labels", ["a,b,c", "01,02,10", "1,2,3"])
def test_blank_cells_may_be_unknown(typed, cell, labels):
    a, b, c = labels.split(",")
    known = read_matrix(typed(f"label,{labels}\n{a},,,\n{b},,{cell},\n{c},,,\n"), blank="unknown")
    assert list(known.index) == list(known.columns) == [a, b, c]
    assert known.stack().dropna().to_dict() == ({(b, b): 5} if cell else {})


def test_concordances(typed):
    groups = read_concordance(typed("Title\ncode;name;group\n01;Wheat;01\nNA;Salt;2\n"))
    assert groups.to_dict() == {"01": "01", "NA": "2"}
    for text in ["label,g,h\na,1,\nb,.25,.75\n", "label,group,share\na,g,\nb,g,0.25\nb,h,0.75\n"]:
        assert small().aggregate(read_concordance(typed(text))).output.to_dict() == {
            "g": 150,
            "h": 150,
        }
    assert read_concordance(typed("group,label\ng,a\ng,b\n")).to_dict() == {"a": "g", "b": "g"}
    with pytest.raises(TableError, match="'a' appears more than once"):
        read_concordance(typed("label,group\na,g\na,h\n"))


def check(capsys, *words):
    parser = argparse.ArgumentParser()
    _check.add_arguments(parser)
    status = _check.main(parser.parse_args(map(str, words)))
    return status, capsys.readouterr().out


def test_check_shows_the_reading_and_saves_it(typed, tmp_path, capsys):
    status, out = check(
        capsys, typed(SMALL), "--role", "exports", "final demand", "--save", tmp_path / "s"
    )
    assert status == 0
    for words in ["B2:C3", "as totals: column E 'Output'", "exports      Final demand", "holds"]:
        assert words in out
    assert list(read_table(tmp_path / "s").exports) == [70, 130]


def test_check_shows_a_gap_and_saves_nothing(typed, tmp_path, capsys):
    status, out = check(capsys, typed(SMALL.replace("130", "150")), "--save", tmp_path / "s")
    assert (status, (tmp_path / "s").exists()) == (1, False)
    assert "uses equal supply: FAILS on 1 line(s), by up to 20 in 'b'" in out


def test_a_list_with_no_header_keeps_its_first_line(typed):
    assert read_matrix(typed("Farming,100\nMining,2\n")).iloc[:, 0].to_dict() == {
        "Farming": 100,
        "Mining": 2,
    }
    assert read_matrix(typed("Region,1395\nMining,2\n")).to_dict() == {"1395": {"Mining": 2}}
    with pytest.raises(TableError, match="cell B3 holds '5%'"):
        read_matrix(typed(",a,b,c,d\na,1,2,3,4\nb,5%,6%,7%,8%"))


@pytest.mark.parametrize(
    "rows",
    [
        "Domestic\na,10,20,70\nb,30,40,130\nImports\na,1,2,3\nb,3,4,5\nValue added,56,134",
        "Imports\na,1,2,3\nb,3,4,5\nDomestic\na,10,20,70\nb,30,40,130\nValue added,56,134",
        "a,10,20,70\nb,30,40,130\nImported a,1,2,3\nImported b,3,4,5\nVA,61,140\nLess subsidy,5,6",
    ],
)
def test_an_imported_block_typed_by_hand(typed, rows):
    table = read_table(typed(f",a,b,Final demand\n{rows}"))
    assert table.intermediate.equals(small().intermediate)
    assert (list(table.imports), list(table.value_added)) == ([6, 12], [56, 134])


def test_numbered_sectors_with_their_labels_on_the_right(typed):
    rows = [line.split(",") for line in (SMALL.strip() + ",,").splitlines()]
    numbers = {"a": "1", "b": "2"}
    text = "\n".join("\t" * 60 + "\t".join(numbers.get(x, x) for x in row[::-1]) for row in rows)
    assert read_table(typed(text)).intermediate.equals(small(["1", "2"]).intermediate)


def test_a_figure_too_large_to_add_up_is_refused(typed):
    with pytest.raises(TableError, match=r"cell C2 holds 1e\+308"):
        read_table(typed(SMALL.replace(",20,", ",1e308,")))


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.text("0011279..,-e \0", max_size=8), max_size=6))
def test_the_quick_reading_of_a_row_agrees_with_the_general_one(cells):
    _, forms, values = parse_row(cells)
    general = [parse(cell.replace("\0", "")) for cell in cells]
    assert [_FORMS[form][0] for form in forms] == [cell[0] for cell in general]
    np.testing.assert_array_equal(values, [cell[1] for cell in general])


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("جدول داده-ستانده ۱۳۹۵ (میلیارد ریال)", "میلیارد ریال"),
        ("ارقام به میلیون ریال", "میلیون ریال"),
        ("Unit: million euros", "million euros"),
        ("Input-output table in £ million", "£ million"),
    ],
)
def test_the_unit_is_the_clause_of_the_title_that_names_it(tmp_path, title, unit):
    path = tmp_path / "t.csv"
    path.write_text(
        f"{title}\n,a,b,final demand\na,10,20,70\nb,30,40,130\nvalue added,60,140", "utf-8"
    )
    assert read_table(path).unit == unit


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.sampled_from([",.", ";.", ";,", "\t,"]), st.integers(0, 10**6))
def test_long_rows_are_read_as_short_ones_are(tmp_path_factory, marks, seed):
    rng, (separator, point) = np.random.default_rng(seed), marks
    figures = rng.normal(0, 10.0 ** rng.integers(-6, 7, (34, 1)), (34, 150))
    figures = np.where(rng.random(figures.shape) < 0.3, figures.round(), figures)
    figures[rng.random(figures.shape) < 0.2] = np.nan
    path = tmp_path_factory.mktemp("long") / "m.csv"
    frame = pd.DataFrame(figures).rename(index="r{}".format, columns="c{}".format)
    frame.to_csv(path, sep=separator, decimal=point)
    np.testing.assert_array_equal(Book(path).grid("m").values[1:, 1:], figures)

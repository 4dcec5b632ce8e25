"""Layouts of portals, programs and offices, each on the same made-up figures."""

import csv

import numpy as np
import pytest
import xlsxwriter

from iotools import TableError, read_matrix, read_table

N = 9
RANDOM = np.random.default_rng(3)
Z = RANDOM.integers(100, 900, (N, N))
ADDED, IMPORTS, EXPORTS = RANDOM.integers([[9000], [500], [900]], [[20_000], [900], [3000]], (3, N))
X = Z.sum(0) + IMPORTS + ADDED
HOME = X - Z.sum(1) - EXPORTS
NAMES = ["farms", "mines", "mills", "power", "building", "trade", "transport", "banks", "schools"]


@pytest.fixture
def written(tmp_path):
    def written(rows, name="t.csv"):
        with (tmp_path / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return tmp_path / name

    return written


def sheet(down=NAMES, across=NAMES, uses=("Households", "Exports"), imports="Imports"):
    return [
        ["", *across, *uses],
        *([down[i], *Z[i], HOME[i], EXPORTS[i]] for i in range(N)),
        [imports, *IMPORTS, 7000, 0],
        ["Value added", *ADDED],
        ["Output", *X],
    ]


def assert_whole(table):
    assert np.array_equal(table.intermediate, Z) and np.array_equal(table.output, X)
    assert np.array_equal(table.value_added, ADDED) and np.array_equal(table.exports, EXPORTS)
    assert np.array_equal(table.imports, IMPORTS) and table.final_imports.sum(axis=None) == 7000


def test_a_sector_as_small_as_the_rounding_is_no_part_of_another(written):
    flows = Z.copy()
    flows[4] = flows[:, 4] = 1
    x = flows.sum(0) + ADDED
    rows = [["", *NAMES, "Households"]]
    rows += [[NAMES[i], *flows[i], x[i] - flows[i].sum()] for i in range(N)]
    # Each printed total was rounded down, so it is nearer to the sum without that sector.
    rows += [["Total intermediate use", *flows.sum(0) - 1], ["Value added", *ADDED], ["Output", *x]]
    assert list(read_table(written(rows)).output.index) == NAMES


def test_a_prefix_on_every_row_does_not_make_them_totals(written):
    codes, flows = [f"C{10 + i}" for i in range(N)], Z.copy()
    flows[3, :6] = flows[1, :6] + flows[2, :6]  # by chance, as small figures do
    x = flows.sum(0) + ADDED
    rows = [["", *codes, "HFCE"]]
    rows += [[f"TTL_{codes[i]}", *flows[i], x[i] - flows[i].sum()] for i in range(N)]
    rows += [["TTL_INT_FNL", *flows.sum(0)], ["VALU", *ADDED], ["OUTPUT", *x]]
    assert np.array_equal(read_table(written(rows)).intermediate, flows)


def test_words_joined_by_underscores(written):
    rows = sheet(uses=["final_consumption", "exports_fob"], imports="imported_inputs")
    rows[-2][0], rows[-1][0] = "gross_value_added", "total_output"
    assert_whole(table := read_table(written(rows)))
    assert not table.warnings


@pytest.mark.parametrize("joined", [True, False])
def test_output_and_totals_before_the_sectors(written, joined):
    names = [f"{11 + i}---{name}" for i, name in enumerate(NAMES)]
    top = [f"DI---Demanda intermedia|{x}" for x in ["Total", *names]]
    top += [f"DF---Demanda final|{x}" for x in ["Total", "C---Consumo", "P.6---Exportaciones"]]
    plain = ["Total", *(x[:4] + "_" for x in NAMES), "demanda_final", "cp", "Exportaciones"]
    rows = [["", "U---Usos", *(top if joined else plain)]]
    rows += [
        [names[i], X[i], Z[i].sum(), *Z[i], HOME[i] + EXPORTS[i], HOME[i], EXPORTS[i]]
        for i in range(N)
    ]
    # The last row of imports holds the three above it.
    blank = [""] * (N + 2)
    rows += [
        ["IET---Importaciones totales", "", IMPORTS.sum(), *IMPORTS, 6700, 6700, 0],
        ["P.721---Compras directas en el exterior por residentes", *blank, 300, 300, 0],
        ["P.621---Compras directas por no residentes", *blank, 0, -500, 500],
        ["N---Compras netas de residentes", *blank, 300, -200, 500],
        ["P.7---Importaciones", "", IMPORTS.sum(), *IMPORTS, 7000, 6500, 500],
        ["B.1---Valor agregado bruto", "", ADDED.sum(), *ADDED],
        ["P.1---Producción", "", X.sum(), *X],
    ]
    assert_whole(read_table(written(rows)))


def test_a_row_that_final_users_buy_is_imports_with_a_warning(written):
    path = written(sheet(imports="Tuonti"))
    assert_whole(table := read_table(path))
    assert ["'Tuonti' runs on" in x for x in table.warnings] == [True]
    assert not read_table(path, roles={"imports": []}).imports.any()


def test_empty_columns_of_supply_are_no_final_demand(written):
    rows = sheet(uses=["Households", "Exports", "Total use", "Tavarat"])
    for row, x in zip(rows[1:], X, strict=False):
        row += [x, 0]
    rows[N + 1] += [IMPORTS.sum() + 7000] * 2
    assert_whole(read_table(written(rows)))


def test_unknown_columns_may_be_exports_even_where_imports_are_known(written):
    path = written(sheet(uses=["Kulutus", "Vienti"]))
    assert ["No label says exports" in x for x in read_table(path).warnings] == [True]
    assert_whole(table := read_table(path, roles={"exports": "Vienti"}))
    assert not table.warnings


def test_output_that_nothing_checks_is_a_warning(written):
    rows = [["", *NAMES], *([name, *z] for name, z in zip(NAMES, Z, strict=True))]
    rows += [["Wages", *ADDED], ["Proizvodnja", *X]]
    assert any("nothing checks" in x for x in read_table(written(rows)).warnings)


@pytest.mark.parametrize("top", [[], [["# a comment"]], [[*NAMES, "home", "abroad"]]])
def test_rows_with_no_labels_are_read_by_their_balance(written, top):
    rows = [row[1:] for row in sheet()[1:]]
    table = read_table(written(top + rows))
    assert np.array_equal(table.intermediate, Z) and np.array_equal(table.output, X)
    assert any("no labels" in x for x in table.warnings)
    assert (list(table.output.index) == NAMES) == (NAMES[0] in str(top))
    for column in (2, 3):  # on the diagonal, a slip upsets only the output
        slipped = [list(row) for row in rows]
        slipped[2][column] += 4000
        with pytest.raises(TableError):
            read_table(written(top + slipped))


def test_a_last_row_with_no_label_is_output_only_if_it_can_be(written):
    table = read_table(written([NAMES, *Z, X]))
    assert table.output.to_dict() == dict(zip(NAMES, X, strict=True)) and table.warnings
    with pytest.raises(TableError):
        read_table(written([NAMES, *Z, IMPORTS]))


def test_value_added_under_its_own_headings_below_a_use_table(written):
    made = np.diag(X - IMPORTS)
    supply = written([["", *NAMES], *([x, *made[i]] for i, x in enumerate(NAMES))], "supply.csv")
    rows = [["", *NAMES, "Households"]]
    rows += [[x, *Z[i], made[i, i] - Z[i].sum()] for i, x in enumerate(NAMES)]
    rows += [[], ["Table 3"], ["Operations", *NAMES]]
    rows += [["Wages", *ADDED - 2000], ["Operating surplus", *[2000] * N]]
    pair = read_table(written(rows), supply=supply)
    assert list(pair.primary_inputs.index) == ["Wages", "Operating surplus"]


def test_a_layout_needs_no_labels_and_takes_no_title_for_one(written):
    path = written([["# a comment"], *(row[1:] for row in sheet()[1:])])
    layout = {"intermediate": "A2:I10", "final_demand": "J2:K10", "exports": "K2:K10"}
    layout |= {"imported_inputs": "A11:K11", "value_added": "A12:I12", "output": "A13:I13"}
    assert_whole(read_table(path, layout=layout))


@pytest.mark.parametrize("uses", [("Households", "Abroad"), ("Abroad", "Exports")])
def test_a_row_and_a_column_of_one_label_keep_their_own_roles(written, uses):
    layout = {"intermediate": "B2:J10", "final_demand": "K2:L10", "exports": "L2:L10"}
    layout |= {"imported_inputs": "B11:L11", "value_added": "B12:J12"}
    assert_whole(read_table(written(sheet(uses=uses, imports="Abroad")), layout=layout))


def test_a_column_of_zeros_is_not_all_of_final_demand(written):
    rows = [["", *NAMES, "FISIM"], *([name, *z, 0] for name, z in zip(NAMES, Z, strict=True))]
    table = read_table(written([*rows, *sheet(imports="Imports")[-3:]]))
    assert np.array_equal(table.final_demand.sum(axis=1), HOME + EXPORTS)


def test_an_inner_heading_gives_its_role_under_an_outer_one(written):
    rows = sheet(uses=["", "به خارج از کشور"])
    blank = [""] * (N + 1)
    assert_whole(read_table(written([[*blank, "تقاضای نهایی"], [*blank, "مصرف", "صادرات"], *rows])))


def test_a_row_of_running_numbers_is_a_heading(written):
    rows = sheet()
    rows.insert(1, ["0", *range(1, N + 3)])
    assert_whole(
        table := read_table(
            written([["No.", *x] if k == 0 else [k - 1, *x] for k, x in enumerate(rows)])
        )
    )
    assert not table.warnings


def test_taxes_inside_the_printed_value_added_are_value_added(written):
    rows = sheet()
    on_products = [["Product taxes", *[40] * N]]
    parts = [["Wages", *ADDED - 100], ["Other product taxes", *[60] * N]]
    rows[-2:-1] = [*on_products, *parts, ["Value added", *ADDED - 40]]
    assert np.array_equal(read_table(written(rows)).value_added, ADDED - 40)


def test_a_column_that_is_taken_off_is_imports_with_a_warning(written):
    rows = [["", *NAMES, "Households", "Exports", "Nhập khẩu", "Output"]]
    rows += [[x, *Z[i], HOME[i] + 2000, EXPORTS[i], 2000, X[i]] for i, x in enumerate(NAMES)]
    table = read_table(written([*rows, ["Value added", *X - Z.sum(0)]]))
    assert list(table.imports) == [2000] * N and "taken for imports" in table.warnings[0]


def test_output_is_what_imports_are_added_to_whatever_it_is_called(written):
    rows = [["", *NAMES, "Households", "Total"]]
    rows += [[x, *Z[i], X[i] - Z[i].sum(), X[i]] for i, x in enumerate(NAMES)]
    rows += [["Palkat", *ADDED - 3000], ["Bruttopalkat", *ADDED - 5000], ["Ylijäämä", *[3000] * N]]
    rows += [
        ["Tuotos", *X - IMPORTS],
        ["Imports, EU", *IMPORTS - 200],
        ["Imports, other", *[200] * N],
    ]
    rows += [["Total imports", *IMPORTS], ["Total", *X], ["Työlliset", *EXPORTS]]
    table = read_table(written(rows))
    assert np.array_equal(table.output, X - IMPORTS) and np.array_equal(table.value_added, ADDED)


def test_a_dummy_sector_among_bare_codes(written):
    flows = np.random.default_rng(0).integers(100, 900, (16, 16))
    x = flows.sum(0) + np.r_[9000 + 100 * np.arange(15), 0]
    codes = [f"{k:03}" for k in range(1, 17)]
    rows = [["", *codes, "190", "301", "600"]]
    rows += [
        [k, *z, z.sum(), x[i] - z.sum(), x[i]]
        for i, (k, z) in enumerate(zip(codes, flows, strict=True))
    ]
    rows += [["190", *flows.sum(0)], ["201", *x - flows.sum(0)], ["210", *x]]
    assert np.array_equal(read_table(written(rows)).output, x)


def test_supply_above_use_with_totals_first_and_value_added_last(tmp_path):
    made, trade = X - IMPORTS, np.r_[[300] * 5, -1500, 0, 0, 0]
    supplied, codes = X + trade, [f"B{k}0" for k in range(N)]
    rows = [["Products", "Total supply", "TTM", "Branches", *[""] * (N - 1), "Imports"]]
    rows += [["", "", "", *codes]]
    rows += [[x, supplied[i], trade[i], *np.diag(made)[i], IMPORTS[i]] for i, x in enumerate(NAMES)]
    rows += [
        [],
        ["Products", "Total uses", "Branches", *[""] * (N - 1), "Total", "Kulutus", "Exports"],
    ]
    rows += [["", "", *codes]]
    rows += [
        [x, supplied[i], *Z[i], Z[i].sum(), HOME[i] + trade[i], EXPORTS[i]]
        for i, x in enumerate(NAMES)
    ]
    rows += [["Output", "", *made], ["GVA", "", *ADDED]]
    rows += [["Wages", "", *ADDED - 3000], ["Operating surplus", "", *[3000] * N]]
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        page = book.add_worksheet("TRE")
        for i, row in enumerate(rows):
            page.write_row(i, 0, row)
    pair = read_table(tmp_path / "t.xlsx", "TRE", supply="TRE")
    assert list(pair.output.index) == codes and np.array_equal(pair.output, made)
    assert np.array_equal(pair.primary_inputs.loc["Wages"], ADDED - 3000)
    assert np.array_equal(pair.valuation["TTM"], trade) and np.array_equal(pair.exports, EXPORTS)


def test_a_heading_runs_on_past_a_code(written):
    rows = sheet(uses=["Households", "EU", "Drittstaaten"])
    for row in rows[1 : N + 1]:
        row[-1:] = [500, row[-1] - 500]
    assert_whole(read_table(written([[*[""] * (N + 2), "Exports"], *rows])))


def test_partners_that_are_each_called_total(written):
    partners = ["Peru", "Chad", "USA", "Oman", "Fiji"]
    rows = sheet(uses=["Households", *["Total"] * 5])
    for row in rows[1 : N + 1]:
        row[-1:] = [10, 25, 70, 160, row[-1] - 265]
    top = [
        ["", *["Ghana"] * (N + 1), *partners],
        ["", *["Industries"] * N, "Final", *["ExportsTo"] * 5],
    ]
    assert_whole(read_table(written(top + rows)))


@pytest.mark.parametrize("numbered", [True, False])
def test_coefficients_under_the_table_are_not_its_imports(written, numbered):
    rows = [*sheet(), [], ["Coefficients"], *[["", *range(1, N + 1)]] * numbered]
    rows += [[name, *z / X] for name, z in zip(NAMES, Z, strict=True)]
    assert_whole(table := read_table(written(rows)))
    assert table.imported_intermediate is None and table.satellites is None


def pair(written, more_supply=(), uses=(), under=None):
    """Supply and use, with 50 of each product's supply in every further column."""
    made, more = X - IMPORTS, 50 * len(more_supply)
    supply = [["", "", *NAMES, "Imports", *more_supply]]
    supply += [
        [i + 1, x, *np.diag(made)[i], IMPORTS[i], *[50] * len(more_supply)]
        for i, x in enumerate(NAMES)
    ]
    use = [["", "", *NAMES, "Households", "Exports"]]
    use += [[i + 1, x, *Z[i], HOME[i] + more, EXPORTS[i]] for i, x in enumerate(NAMES)]
    use += [*uses, *(under or [["", "Value added", *ADDED]])]
    return read_table(written(use), supply=written(supply, "supply.csv"))


def test_an_unknown_column_of_supply_is_a_warning(written):
    table = pair(written, ["Verot"])
    assert table.valuation["Verot"].sum() == 50 * N and "taken for taxes" in table.warnings[0]


def test_purchases_of_non_residents_are_no_product(written):
    table = pair(written, uses=[["", "خرید مستقیم غیرمقیم‌ها در داخل", *[0] * N, -400, 400]])
    assert len(table.supply) == N and list(table.final_imports.sum()) == [-400, 400, 0]


def test_the_codes_of_the_national_accounts_name_output_in_any_language(written):
    under = [["D.1", "Náhrady", *ADDED - 900], ["B.2", "Přebytek", *[900] * N]]
    under += [["B.1g", "Hodnota", *ADDED], ["P.1", "Produkce", *X - IMPORTS]]
    table = pair(written, under=[*under, ["", "Zaměstnanost", *EXPORTS]])
    assert np.array_equal(table.value_added, ADDED) and not table.warnings


@pytest.mark.parametrize("letters", ["CEM", "CXM"])
def test_textbook_letters_under_a_heading(written, letters):
    rows = [["", "Sectors", *[""] * (N - 1), "Final demand", "", ""], ["", *NAMES, *letters]]
    rows += [[x, *Z[i], HOME[i] + 700, EXPORTS[i], 700] for i, x in enumerate(NAMES)]
    rows += [["Value added", *X - Z.sum(0)], ["Output", *X], [], ["A", *range(1, N + 1)]]
    rows += [[name, *z / X] for name, z in zip(NAMES, Z, strict=True)]
    table = read_table(written(rows))
    assert np.array_equal(table.exports, EXPORTS) and list(table.imports) == [700] * N


def test_short_unknown_labels_may_be_exports_too(written):
    assert "No label says exports" in read_table(written(sheet(uses=["PC", "ROW"]))).warnings[0]


@pytest.mark.parametrize("labels", ["abcdefghi", "ABCDEFGHI"])
def test_figures_that_count_up_are_still_figures(written, labels):
    figures = np.arange(1, 82).reshape(9, 9)
    rows = [["", *labels], *([x, *row] for x, row in zip(labels, figures, strict=True))]
    assert np.array_equal(read_matrix(written(rows)), figures)


def test_codes_after_the_names_under_an_unknown_heading(written):
    codes = ["Kod (MN)", "01", "02-03", "05", *range(10, 16), "", "", ""]
    assert_whole(
        read_table(written([[x[0], k, *x[1:]] for k, x in zip(codes, sheet(), strict=True)]))
    )


def test_a_total_may_be_the_only_line_under_its_heading(written):
    rows = sheet(uses=["Households", "Total", "of which: EU"])
    for row in rows[1 : N + 1]:
        row.append(row[-1] // 2)
    assert_whole(read_table(written([[*[""] * (N + 1), "Consumption", "Exports"], *rows])))


def test_the_accounts_codes_before_unknown_names(written):
    rows = sheet(uses=["P3_S14 Kulutus", "P6 Vienti"], imports="P7 Tuonti")
    rows[-2][0], rows[-1][0] = "B1G Arvonlisäys", "P1 Tuotos"
    assert_whole(table := read_table(written(rows)))
    assert not table.warnings


def test_codes_and_units_between_the_names_and_the_figures(written):
    top, *rest = sheet()
    codes, units = ["SUPPLY", *range(1101, 9999, 1000), "Q1", "Q7"], ["", *["$m"] * (N + 2)]
    assert_whole(read_table(path := written([top, codes, units, *rest])))
    told = read_table(path, layout={"intermediate": "B4:J12", "output": "B15:J15"})
    assert list(told.output.index) == NAMES

"""National and regional accounts as people have them: incomplete, grouped, and with footers."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import iotools as io
from iotools import studies
from iotools._files import write_sheets
from iotools._updating.targets.accounts import accounts_from

pytestmark = pytest.mark.filterwarnings("error::iotools.AssumptionWarning")

IRAN = io.load("iran_1395")
GROUPS = {
    x: "goods" if k < 6 else "services" if k > 7 else x for k, x in enumerate(IRAN.output.index)
}


def warns(words):
    return pytest.warns(io.AssumptionWarning, match=words)


@pytest.fixture
def workbook(tmp_path):
    """The accounts of a table times 5, without some sheets."""

    def write(table, *without, discrepancy=True, **changed):
        sheets = {k: v if k == "about" else v * 5 for k, v in accounts_from(table).items()}
        if discrepancy:
            sheets["about"].loc["discrepancy"] = "inventories"
        sheets = {k: v for k, v in (sheets | changed).items() if k not in without}
        write_sheets(sheets, path := tmp_path / "accounts.xlsx", overwrite=True)
        return path

    return write


def assert_five_times(table, base):
    assert_allclose(table.intermediate, 5 * base.intermediate, rtol=1e-5, atol=1)
    assert_allclose(table.value_added, 5 * base.value_added, rtol=1e-6)
    for name in ("final_use_totals", "imports", "net_taxes"):
        ours, theirs = (getattr(io.Targets.from_table(t), name) for t in (table, base))
        assert np.sum(ours) == pytest.approx(5 * np.sum(theirs), rel=1e-6)


@pytest.mark.parametrize("discrepancy", [True, False])
@pytest.mark.parametrize(
    ("kind", "without"),
    [
        (1, ["input_taxes"]),
        (1, ["final_taxes"]),
        (1, ["input_taxes", "final_taxes", "components"]),
        (3, ["imported_inputs", "final_imports"]),
        (4, ["imported_inputs", "input_taxes", "final_imports", "final_taxes"]),
    ],
)
def test_an_empty_sheet_follows_the_base_tables_rates(workbook, kind, without, discrepancy):
    base = IRAN.as_type(kind)
    with warns("base table's rates") as told:
        targets = io.Targets.read(workbook(base, *without, discrepancy=discrepancy), base)
    assert {w.message.fields["item"] for w in told} == set(without) - {"components"}
    for method in ("ras", "euro"):
        result = io.update(base, targets, method)
        assert_five_times(result.table, base)
        assert len(result.warnings) == len(told)


@pytest.mark.parametrize("grouped", ["nothing", "afterwards", "already"])
@pytest.mark.parametrize("given", [None, IRAN])
def test_accounts_that_meet_their_base_only_in_the_update(workbook, grouped, given):
    base = IRAN if grouped == "nothing" else IRAN.aggregate(GROUPS)
    path = workbook(base if grouped == "already" else IRAN, "input_taxes", "final_taxes")
    with warns("rates|discrepancy"):
        targets = io.Targets.read(path, given)
        result = io.update(base, targets if grouped == "nothing" else targets.aggregate(GROUPS))
    assert_five_times(result.table, base)
    assert [w.fields["item"] for w in result.warnings] == ["input_taxes", "final_taxes"]


@pytest.mark.parametrize("discrepancy", [True, False])
@pytest.mark.parametrize("given", [None, IRAN])
def test_missing_imports_are_the_cause_that_is_named(workbook, given, discrepancy):
    path = workbook(IRAN, "imports", "input_taxes", "final_taxes", discrepancy=discrepancy)
    with pytest.raises(io.TableError, match=r"give no `?imports.*totals only.*'euro'"):
        io.update(IRAN, io.Targets.read(path, given))


def test_plain_targets_without_imports():
    known = io.Targets.from_table(IRAN)
    final = known.final_demand.drop(columns="imports")
    with pytest.raises(io.TableError, match="no negative column of imports"):
        io.update(
            IRAN,
            io.Targets(output=known.output, column_totals=known.column_totals, final_demand=final),
        )


def test_totals_only_point_to_the_methods_that_need_no_more(workbook):
    with pytest.raises(io.TableError, match=r"'euro'.*'naive'"):
        io.Targets.read(workbook(IRAN, "final_demand"))
    with pytest.raises(io.TableError, match=r"'euro'.*'naive'"):
        io.update(IRAN, io.Targets(output=IRAN.output, value_added=IRAN.value_added))
    with pytest.raises(io.TableError, match=r"only a total.*'euro'"):
        io.Targets.read(workbook(IRAN, imports=pd.DataFrame({"imports": [9.0]}, ["total"])))


def with_footer(
    added,
    taxes=30.0,
    slip=0.0,
    names=("جمع ارزش افزوده", "خالص مالیات بر محصول", "محصول ناخالص داخلی"),
):
    total = added.sum()
    return pd.concat([added, pd.Series([total, taxes, total + taxes + slip], list(names))])


def test_national_accounts_with_totals_and_a_footer(workbook):
    def totalled(sheet):
        return pd.concat([sheet, sheet.sum().to_frame("Total").T]) * 5

    sheets = {k: totalled(v) for k, v in accounts_from(IRAN).items() if k != "about"}
    sheets["value_added"] = with_footer(5 * IRAN.value_added).to_frame("value added")
    sheets["final_demand"]["Total final demand"] = sheets["final_demand"].sum(axis=1)
    result = io.update(IRAN, io.Targets.read(workbook(IRAN, **sheets), IRAN))
    assert_five_times(result.table, IRAN)


@pytest.mark.parametrize(
    "names",
    [
        ("جمع ارزش افزوده", "خالص مالیات بر محصول", "محصول ناخالص داخلی"),
        ("جمع", "خالص ماليات بر واردات", "محصول ناخالص داخلي (به قيمت بازار)"),
        ("Gross value added", "Taxes less subsidies on products", "GDP at market prices"),
    ],
)
def test_regional_accounts_with_their_footer(tmp_path, names):
    added = (IRAN.value_added / 50).round()
    right = io.regionalize(IRAN, value_added=added).table

    def read(added):
        sheet = pd.DataFrame({"output": np.nan, "value added": added})
        write_sheets({"accounts": sheet}, tmp_path / "a.xlsx", overwrite=True)
        return io.read_matrix(tmp_path / "a.xlsx", blank="unknown")["value added"]

    for way in (read, lambda added: added):
        table = io.regionalize(IRAN, value_added=way(with_footer(added, 3e6, 0, names))).table
        assert_allclose(table.intermediate, right.intermediate)
        with pytest.raises(io.TableError, match="missing or mistyped"):
            io.regionalize(IRAN, value_added=way(with_footer(added, 3e6, 5e6, names)))


def test_a_region_in_a_larger_unit():
    with warns("larger unit.*million rials"):
        result = io.regionalize(IRAN, IRAN.output / 50_000, method="flq")
    assert result.warnings == result.table.warnings != ()
    with warns("'construction' is above the whole nation's"):
        io.regionalize(
            IRAN,
            IRAN.output / 50 * np.where(IRAN.output.index == "construction", 60, 1),
            method="cb",
        )


def test_targets_that_look_like_a_slip():
    known = io.Targets.from_table(IRAN)
    plain = io.Targets(
        output=known.output, row_totals=known.row_totals, column_totals=known.column_totals
    )
    with warns("known cells are typically 0.001"):
        io.update(IRAN, plain, known=IRAN.intermediate.where(np.eye(15) > 0) / 1000)
    with warns("same unit"):
        io.update(IRAN, io.Targets(output=known.output / 1000), "naive")
    with warns("kept the base year's share"):
        io.update(IRAN, replace(plain, column_totals=None, value_added=known.value_added))
    with warns("more than a statistical discrepancy"):
        io.update(IRAN, replace(plain, row_totals=known.row_totals / 2), rescale="rows")


def test_sut_ras_under_inflation():
    base = io.load("brazil_51/2004").split_imports().replace(satellites=None)
    known = io.Targets.from_table(base)
    names = ["output", "value_added", "final_use_totals", "imports", "net_taxes"]
    targets = io.Targets(**{name: 10 * getattr(known, name) for name in names})
    table = io.update(base, targets, "sut-ras").table
    assert_allclose(table.final_demand, 10 * base.final_demand, rtol=1e-6, atol=1e-3)


def test_the_banks_table_times_five(external, workbook):
    bank = io.read_table(external / "workbooks/iran_cbi_1395.csv")
    with warns("base table's rates"):
        table = io.update(bank, io.Targets.read(workbook(bank, "input_taxes"), bank)).table
    assert_allclose(table.leontief_inverse.sum(), bank.leontief_inverse.sum(), atol=1e-4)
    assert table.split_imports().leontief_inverse.sum().iloc[11] == pytest.approx(2.22, abs=0.005)


def accounts(**changed):
    sheets = {k: 5 * v for k, v in accounts_from(IRAN).items() if k != "about"}
    return io.Targets.from_accounts(**sheets | changed, base=IRAN)


WAGES = 5 * IRAN.primary_inputs.loc[["compensation of employees"]].T
FINAL = 5 * IRAN.final_demand.drop(columns="imports")


def test_sheets_that_no_balance_checks():
    with warns("components is 0.000648 times"):
        accounts(components=WAGES / 1000)
    with warns("final_taxes is 10 times"):
        accounts(final_taxes=50 * IRAN.final_taxes.sum()[FINAL.columns])
    for name, whole in [("value added", IRAN.value_added), ("output", IRAN.output)]:
        targets = accounts(components=WAGES.assign(**{name: 5 * whole}))
        assert targets.primary_inputs.index[1:].tolist() == [*WAGES, "operating surplus"]
    with pytest.raises(io.TableError, match="'consumption' is the sum"):
        accounts(final_demand=FINAL.assign(consumption=FINAL.iloc[:, :3].sum(axis=1)))
    with warns("value_added is 0.3 times"):
        io.regionalize(IRAN, IRAN.output / 50, 0.3 * IRAN.value_added / 50)


def test_categories_under_other_names():
    names = {"fixed capital formation": "GFCF", "exports": "sales abroad"}
    with warns("final_taxes"):
        targets = accounts(final_demand=FINAL.rename(columns=names), final_taxes=None)
    assert targets.net_taxes == pytest.approx(5 * io.Targets.from_table(IRAN).net_taxes, rel=1e-3)
    with warns("role 'exports'"):
        io.update(IRAN, targets)


@pytest.mark.parametrize("k", [2, 5])
def test_whole_parts_times_k_are_not_refused_for_their_rounding(k):
    parts = {name: k * getattr(IRAN, name) for name in ("output", "primary_inputs", "final_demand")}
    assert_allclose(
        io.update(IRAN, io.Targets(**parts)).table.intermediate,
        k * IRAN.intermediate,
        rtol=1e-4,
        atol=1,
    )


def titled(path, title, sheet):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"{title}\n{sheet.rename_axis('شرح').to_csv()}", "utf-8")
    return path


def test_the_unit_in_the_titles_of_national_accounts(tmp_path):
    for name, sheet in list(accounts_from(IRAN).items())[1:]:
        titled(tmp_path / f"a/{name}.csv", "حسابهای ملی - میلیون تومان", sheet)
    assert io.Targets.read(tmp_path / "a", IRAN).unit == "میلیون تومان"
    titled(tmp_path / "a/output.csv", "(میلیارد ریال)", IRAN.output)
    with pytest.raises(io.TableError, match="all in one unit"):
        io.Targets.read(tmp_path / "a", IRAN)


X, V = (IRAN.output / 50).round(), (IRAN.value_added / 50).round()


@pytest.mark.parametrize(
    ("title", "columns", "converted"),
    [
        ("حساب تولید استان به تفکیک فعالیت بر حسب میلیون تومان", {"ستانده": X / 10}, True),
        ("ده میلیون ریال", {"ستانده": X / 10, "مصرف واسطه": (X - V) / 10}, True),
        ("", {"ستانده (میلیارد ریال)": X / 1000, "ارزش افزوده (میلیون ریال)": V}, True),
        ("", {"ستانده (میلیون ریال)": X, "اشتغال (هزار نفر)": X * 0 + 3}, False),
        ("", {"ارزش افزوده": V, "ارزش افزوده کل کشور": 50 * V, "اشتغال": X * 0 + 3}, False),
    ],
)
def test_a_provinces_sheet(tmp_path, title, columns, converted):
    path = titled(tmp_path / "province.csv", title, pd.DataFrame(columns))
    with warns("multiplied by") if converted else nullcontext():
        sheet = studies.regional_accounts(path, IRAN)
    table = io.regionalize(IRAN, **sheet, method="cb").table
    assert_allclose(table.output, X, rtol=1e-5)


def test_gdp_first_and_sections_among_the_activities():
    right = io.regionalize(IRAN, value_added=V).table.output
    first = pd.concat([pd.Series({"محصول ناخالص داخلی": V.sum()}), V])
    sections = pd.concat([pd.Series({"کشاورزی": V.iloc[:2].sum()}), with_footer(V)])
    for added in (first, sections):
        assert_allclose(io.regionalize(IRAN, value_added=added).table.output, right)


def test_a_matrix_with_a_line_called_gdp_is_read_whole(tmp_path):
    sheet = pd.DataFrame({"Iran": [80, 12, 400], "Iraq": [40, 3, 200]}, ["people", "taxes", "GDP"])
    assert len(io.read_matrix(titled(tmp_path / "m.csv", "", sheet))) == 3


@pytest.mark.parametrize("with_final_users", [True, False])
def test_bare_totals_for_a_table_of_type_three(with_final_users):
    base = IRAN.as_type(3)
    known = io.Targets.from_table(base if with_final_users else base.replace(final_imports=None))
    names = ["value_added", "final_use_totals", "imports", "net_taxes"]
    targets = io.Targets(**{name: 5 * getattr(known, name) for name in names})
    with nullcontext() if with_final_users else warns("imported inputs alone"):
        table = io.update(base, targets, "euro").table
    assert_allclose(table.intermediate, 5 * base.intermediate, rtol=1e-5, atol=1)

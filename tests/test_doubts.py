"""Notes, warnings and refusals: each wrong number that looked right, with its right value."""

import ast
import copy
import pickle
import subprocess
import sys
import warnings
from pathlib import Path
from string import Formatter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iotools as io
from iotools import experiments
from iotools._doubts import Caution
from iotools.workbook._language import Language, squeeze, strings

# A warning that a test does not expect fails it.
pytestmark = pytest.mark.filterwarnings("error::iotools.AssumptionWarning")

AB = ["a", "b"]
Z0 = pd.DataFrame([[10.0, 20], [30, 40]], AB, AB)
X, F = pd.Series([100.0, 200], AB), pd.Series([70.0, 130], AB)
# By hand: (I - A)^-1 = [[0.8, 0.1], [0.3, 0.9]] / 0.69.
RIGHT = np.array([1.1, 1.0]) / 0.69
HOUSEHOLDS_IMPORT = """,a,b,Households,Exports
a,10,20,30,40
b,30,40,50,80
Imports,10,20,80,0
Wages,30,80
Surplus,20,40
Output,100,200
"""


def warns(words):
    return pytest.warns(io.AssumptionWarning, match=words)


def rows(**lines):
    return pd.DataFrame({k.replace("_", " "): v for k, v in lines.items()}, AB).T


@pytest.fixture
def open_economy():
    final = rows(households=[70, 130], exports=[25, 20], imports=[-25, -20]).T
    return io.IOTable(Z0, final, rows(wages=[30, 80], surplus=[30, 60]))


@pytest.fixture
def uk_kind(tmp_path):
    (path := tmp_path / "table.csv").write_text(HOUSEHOLDS_IMPORT)
    return io.read_table(path)


def type_2(wages, basket):
    """Column sums of the inverse with households as a third sector."""
    A = np.block([[(Z0 / X).to_numpy(), np.c_[basket]], [np.r_[wages, 0]]])
    return np.linalg.inv(np.eye(3) - A)[:2, :2].sum(axis=0)


# ---- the mechanism


def test_a_warning_is_told_once_and_kept_on_every_result():
    with warns("look like coefficients") as told:
        table = io.IOTable(Z0 / X, F)
    assert len(told) == 1 and told[0].filename == __file__
    assert told[0].message.fields["share"] == pytest.approx(0.7 / 200.7)
    assert table.warnings == table.notes
    assert io.multipliers(table).attrs["notes"] == table.warnings
    assert table.aggregate({"a": "a", "b": "b"}).warnings == table.warnings
    assert io.update(table, io.Targets.from_table(table)).warnings == table.warnings
    for twin in (pickle.loads(pickle.dumps(table)), copy.deepcopy(table)):
        assert twin.warnings[0].fields == table.warnings[0].fields


def test_a_warning_is_saved_and_a_mended_slip_is_forgotten(tmp_path):
    with warns("does not balance|Mind"):
        table = io.IOTable(Z0, F, output=[100, 300], notes=[Caution("Mind {x}.", x=["a", "b"])])
    io.write_table(table, tmp_path / "t")
    with warns("Mind 'a', 'b'|does not balance") as told:
        assert io.read_table(tmp_path / "t").warnings == table.warnings
    assert len(told) == 2
    (tmp_path / "t/output.csv").write_text("label,output\na,100\nb,200\n")
    (tmp_path / "t/primary_inputs.csv").unlink()
    with warns("Mind"):
        assert len(io.read_table(tmp_path / "t").warnings) == 1


def test_a_script_shows_the_warning_at_its_own_line(tmp_path):
    (script := tmp_path / "mine.py").write_text(
        "import iotools as io\nio.multipliers(io.load('iran_1395'))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert "mine.py:2: AssumptionWarning" in done.stderr and "split_imports" in done.stderr


def templates():
    for path in Path(io.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Caution", "Slip"):
                if isinstance(node.args[0], ast.Constant):
                    yield node.args[0].value, {word.arg for word in node.keywords}
                else:
                    assert path.name in ("_doubts.py", "report.py"), (
                        f"{path.name}: a template must be constant"
                    )


def test_every_warning_has_its_fields_and_its_persian():
    def fields(text):
        return {name for _, name, _, _ in Formatter().parse(text) if name}

    found = list(templates())
    assert len(found) > 30
    assert [template for template, _ in found if squeeze(template) not in strings()] == []
    for template, names in found:
        assert fields(template) == names == fields(strings()[squeeze(template)]), template


def test_a_warning_in_persian_keeps_labels_and_translates_the_rest():
    with warns("counted as money") as told:
        io.IOTable(Z0, primary_inputs=rows(wages=[60, 140], Jobs=[5, 4]))
    words = Language("fa").warning(told[0].message._caution)
    assert "Jobs" in words and "اقماری" in words and words.english == str(told[0].message)


def test_the_bundled_tables_give_no_warning():
    for name, row in io.datasets().iterrows():
        tables = io.load_series(name).values() if row["members"] else [io.load(name)]
        assert not any(table.warnings for table in tables), name


# ---- imports that households buy


def test_type_two_counts_what_households_import(uk_kind, tmp_path):
    right = type_2([0.3, 0.4], np.array([30, 50]) / 160)
    assert_allclose(right, [2.135, 2.035], atol=5e-4)
    io.write_table(uk_kind, tmp_path / "saved.xlsx")
    doubled = io.Targets.from_table(uk_kind.aggregate({"a": "a", "b": "b"}))
    for table in [
        uk_kind,
        io.read_table(tmp_path / "saved.xlsx"),
        io.update(uk_kind, doubled).table,
        io.update(uk_kind, doubled, "euro").table,
        io.regionalize(uk_kind, X / 10, method="slq").table,
    ]:
        wages = table.primary_inputs.index[-1 if "Wages" not in table.primary_inputs.index else -2]
        pay = table.primary_inputs.loc[wages] / table.output
        found = io.multipliers(table, wages, "Households")["output, type II"]
        assert_allclose(found, type_2(pay, np.array([30, 50]) / 160))
    assert uk_kind.to_frame().loc["Imports", "Households"] == 80


def test_type_two_is_the_same_in_types_three_and_four(open_economy):
    three, four = (io.multipliers(open_economy.as_type(k), "wages", "households") for k in (3, 4))
    assert_allclose(three["output, type II"], four["output, type II"])
    updated = io.update(open_economy.as_type(4), io.Targets.from_table(open_economy.as_type(4)))
    assert_allclose(io.multipliers(updated.table, "wages", "households"), three)


def test_type_two_warns_if_households_imports_are_unknown(uk_kind):
    with warns("final_imports"):
        found = io.multipliers(uk_kind.replace(final_imports=None), "Wages", "Households")
    assert_allclose(found["output, type II"], 10 / 3)


@pytest.mark.parametrize(("income", "H"), [(None, 160), ("wages", 110), (200, 200)])
def test_the_three_closures(uk_kind, income, H):
    found = io.multipliers(uk_kind, "Wages", "Households", income)["output, type II"]
    assert_allclose(found, type_2([0.3, 0.4], np.array([30, 50]) / H))


def test_doubtful_closures(uk_kind):
    with warns("table's unit"):
        io.multipliers(uk_kind, "Wages", "Households", 200_000)
    with warns("'Exports' is trade"):
        io.multipliers(uk_kind, "Wages", "Exports")
    with pytest.raises(io.TableError, match="'wages' or an amount"):
        io.multipliers(uk_kind, "Wages", "Households", "income")


def test_known_imports_survive_a_visit_to_type_one(open_economy, tmp_path):
    known = open_economy.split_imports(Z0 - np.array([[9, 0], [0, 1]]))
    assert_allclose(known.imported_intermediate, [[9, 0], [0, 1]])
    assert_allclose(known.imported_final_demand, [[16, 0], [19, 0]])
    for kind in (1, 2):
        io.write_table(known.as_type(kind), path := tmp_path / str(kind))
        back = io.read_table(path).aggregate({"a": "a", "b": "b"}).as_type(4)
        assert_allclose(back.imported_intermediate, known.imported_intermediate)
        assert_allclose(back.imported_final_demand, known.imported_final_demand)
    changed = known.as_type(1).replace(
        intermediate=Z0.T, final_demand=open_economy.final_demand, output=None, primary_inputs=None
    )
    assert changed.as_type(4).imported_intermediate.all(axis=None)


def test_format_two(open_economy, tmp_path):
    table = io.read_table(Path(__file__).parent / "fixtures/format_2")
    assert table.table_type == 1 and table.output.index.names == ["region", "sector"]
    assert table.final_imports.sum().tolist() == [7, 0, 0]
    assert table.split_imports().imported_intermediate.to_numpy().tolist() == [[9, 0], [0, 1]]
    assert table.aggregate({"01": "one", "02": "two"}).output.tolist() == [100, 200]
    # A reader of format 1 must refuse a table with parts that it would miss, and only that.
    for kind, number in [(1, 1), (2, 1), (3, 2), (4, 1)]:
        io.write_table(open_economy.as_type(kind), tmp_path / str(kind))
        assert f"format,{number}" in (tmp_path / f"{kind}/about.csv").read_text()


def test_domestic_flows_as_a_frame(open_economy):
    split = open_economy.split_imports()
    whole = pd.concat([split.intermediate, split.final_demand], axis=1).iloc[::-1, ::-1]
    assert_allclose(
        open_economy.split_imports(whole).imported_final_demand, split.imported_final_demand
    )
    for wrong, words in [(Z0 * 0, "more imported inputs"), ("home", "rows and columns")]:
        with pytest.raises(io.TableError, match=words):
            open_economy.split_imports(wrong)


# ---- imports counted as output at home


@pytest.mark.parametrize(
    "analyse",
    [
        io.multipliers,
        io.linkages,
        io.extraction,
        io.leontief_rounds,
        lambda table: io.demand_shock(table, {"a": 1}),
        lambda table: io.price_shock(table, {"a": 0.1}),
    ],
)
def test_an_analysis_of_total_flows_warns(open_economy, analyse):
    residual = io.update(open_economy, io.Targets(output=X), "naive").table
    for table in (open_economy, open_economy.as_type(2), residual):
        with warns("split_imports") as told:
            result = analyse(table)
        assert result.attrs["notes"] == (str(told[0].message),)
    assert not analyse(open_economy.split_imports()).attrs
    assert not analyse(io.IOTable(Z0, F)).attrs


def test_splitting_imports_that_are_not_marked():
    with warns("marks no imports"):
        io.IOTable(Z0, F).split_imports()


def test_shocks_in_the_wrong_unit():
    with warns("whole economy"):
        io.demand_shock(io.IOTable(Z0, F), {"a": 1e6})
    with warns("give 0.1"):
        io.price_shock(io.IOTable(Z0, F), {"a": 10})


# ---- tables built in Python


def with_total(data, label="Total"):
    data = pd.concat([data, pd.DataFrame([data.sum()], [label])])
    return data.assign(**{label: data.sum(axis=1)})


@pytest.mark.parametrize("label", ["Total", "جمع کل", "Total intermediate use"])
@pytest.mark.parametrize(
    "rest",
    [
        lambda label: {"final_demand": F},
        lambda label: {"final_demand": [70, 130, 200]},
        lambda label: {"output": {**X, label: 300}},
        lambda label: {"final_demand": with_total(rows(x1=[30, 50], y1=[40, 80]).T, label)},
        lambda label: {"primary_inputs": with_total(rows(pay=[10, 100], rent=[50, 40]), label)},
    ],
)
def test_totals_are_dropped(label, rest):
    table = io.IOTable(with_total(Z0, label), **rest(label))
    assert_allclose(io.multipliers(table)["output"], RIGHT)
    assert any(label in note for note in table.notes)


@pytest.mark.parametrize(
    "primary",
    [
        rows(wages=[20, 100], surplus=[40, 40], Value_added=[60, 140], Output=[100, 200]),
        rows(Gross_value_added=[60, 140], wages=[20, 100], surplus=[40, 40]),
        rows(Total_intermediate_inputs=[40, 60], Total_value_added=[60, 140]),
    ],
)
def test_subtotals_and_output_among_the_inputs_are_dropped(primary):
    assert io.IOTable(Z0, primary_inputs=primary).output.tolist() == [100, 200]


def test_a_line_that_equals_another_by_chance_is_kept():
    final = rows(households=[35, 65], Total_exports=[35, 65]).T
    assert io.IOTable(Z0, final).output.tolist() == [100, 200]
    primary = rows(taxes=[0, 0], Total_value_added=[40, 60])
    assert io.IOTable(Z0, primary_inputs=primary).output.tolist() == [80, 120]
    final = {"exports": [20, 30], "Total consumption": [50, 100]}  # the flows plus exports
    assert io.IOTable(Z0, final).output.tolist() == [100, 200]
    coded = pd.DataFrame([[1.5, 2], [1.5, 2]], ["w", "x"], ["w", "x"])
    assert len(io.IOTable(coded, [5, 5]).output) == 2


def test_a_total_that_does_not_add_up_is_refused():
    flows = with_total(Z0)
    flows.iloc[0, 0] = 19
    with pytest.raises(io.TableError, match="'Total' is not the sum"):
        io.IOTable(flows, F)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ((Z0 / X, F), "coefficients"),
        ((Z0 / X, None, None, [1, 1]), "Every output is 1"),
        ((Z0, None, None, X * 1000), "larger unit"),
        ((Z0 * 1000, None, None, X), "no value added"),
        ((Z0, None, rows(wages=[60, 140], Jobs=[5, 4])), "'Jobs'.*satellite"),
        ((Z0, None, rows(wages=[60, 140], اشتغال=[5, 4])), "satellite"),
        ((Z0, None, rows(wages=[60, 140], of_which_bonuses=[5, 4])), "part of another line"),
        ((with_total(Z0).to_numpy(), [70, 130, 200]), "'2' is the sum"),
        ((Z0, rows(x1=[95, 150], y1=[-25, -20]).T), "'y1' is negative"),
        ((Z0, F, rows(wages=[55, 130], Indirect_taxes=[5, 10])), "Indirect taxes"),
        ((Z0, None, rows(**{"wages": [60, 140], "Labour (persons)": [5, 4]})), "satellite"),
        ((Z0, None, rows(wages=[60, 140], CO2_kt=[5, 4])), "satellite"),
        ((Z0, None, rows(wages=[30, 70], surplus=[30, 70], Value_added=[60, 151])), "the whole"),
        ((Z0, rows(households=[50, 99], exports=[20, 30], Final_demand=[70, 140]).T), "the whole"),
        ((Z0.T, F, rows(wages=[60, 140])), "does not balance"),
        (
            (Z0, rows(Vienti=[20, 30], Kulutus=[50, 100]).T, rows(Tuonti=[9, 9], Palkat=[51, 131])),
            "by default",
        ),
        ((pd.DataFrame(Z0.values, ["Rice", "rice "], ["Rice", "rice "]), [70, 130]), "spelling"),
    ],
)
def test_slips_are_warnings(parts, words):
    with warns(words):
        io.IOTable(*parts)


def test_a_stale_residual_is_a_warning():
    table, flows = io.IOTable(Z0, F), Z0 + np.eye(2)
    with warns("does not balance"):
        stale = table.replace(intermediate=flows)
    mended = stale.replace(output=None, primary_inputs=None)
    assert mended.output.tolist() == [101, 201] and not mended.warnings


# ---- labels


@pytest.mark.parametrize("groups", [("کشاورزی", "كشاورزي"), ("Services", "services ")])
def test_groups_that_look_alike_are_one(groups):
    table = io.IOTable(Z0, F)
    for mapping in (dict(zip(AB, groups, strict=True)), pd.DataFrame(np.eye(2), AB, groups)):
        assert table.aggregate(mapping).output.to_dict() == {groups[0]: 300}


def test_shares_in_a_dict():
    table = io.IOTable(Z0, F).aggregate({"a": "a", "b": {"b1": 0.25, "b2": 0.75}})
    assert table.output.to_dict() == {"a": 100, "b1": 50, "b2": 150}
    with pytest.raises(io.TableError, match="gives 'all' a list"):
        table.aggregate({"all": AB})


def test_what_is_already_a_group_is_left():
    table, mapping = io.IOTable(Z0, F), {"a1": "a", "a2": "a", "b1": "b", "b": "a"}
    assert table.aggregate(mapping).output.equals(X)
    assert io.Targets(output=X).aggregate(mapping).output.equals(X)
    with pytest.raises(io.TableError, match="no group for 'b'"):
        table.aggregate({"a": "b"})  # b could be a subtotal that holds a


@pytest.fixture
def two_regions():
    sectors = pd.MultiIndex.from_product([["N", "S"], ["agri", "ind"]], names=["region", "sector"])
    uses = pd.MultiIndex.from_product([["N", "S"], ["households", "exports"]])
    rng = np.random.default_rng(0)
    flows, final = (pd.DataFrame(rng.uniform(5, 50, (4, 4)), sectors, x) for x in (sectors, uses))
    return io.IOTable(flows, final)


@pytest.mark.parametrize("name", ["saved", "saved.xlsx"])
def test_levels_survive(two_regions, tmp_path, name):
    io.write_table(two_regions, tmp_path / name)
    table = io.read_table(tmp_path / name)
    assert table.output.index.names == ["region", "sector"]
    assert_allclose(table.leontief_inverse @ two_regions.final_demand.sum(axis=1), table.output)
    assert table.roles["exports"] == (("N", "exports"), ("S", "exports"))
    assert io.linkages(table).loc["N"].index.tolist() == ["agri", "ind"]
    assert io.multipliers(table, "value added", "households", 700).index.equals(table.output.index)
    for spelling in [("N", "agri"), "('N', 'agri')", "n, Agri", "N / agri"]:
        assert io.demand_shock(table, {spelling: 1})["final demand"].tolist() == [1, 0, 0, 0]
        assert io.price_shock(table, {spelling: 0.5})["N", "agri"] == 0.5


def test_levels_in_totals_types_and_experiments(two_regions, tmp_path):
    final = two_regions.final_demand.rename_axis(columns=["region", "use"])
    totalled = final.copy()
    for region in "NS":
        totalled[region, "Total"] = final[region].sum(axis=1)
    totalled["abroad", "imports"] = -5.0
    table = io.IOTable(two_regions.intermediate, totalled)
    assert_allclose(table.output, two_regions.output - 5)
    io.write_table(table.as_type(2), tmp_path / "saved")
    for other in (io.read_table(tmp_path / "saved"), table.as_type(4).as_type(1)):
        assert other.final_demand.columns.names == ["region", "use"]
        assert other.primary_inputs.index.tolist() == ["value added"]
    assert table.to_frame().index.names == ["region", "sector"]
    assert len(experiments.single_cell_errors(table, table)) == 2 * 16


def test_errors_leave_out_totals():
    assert io.errors(with_total(Z0), with_total(Z0.T))["stpe"] == pytest.approx(20 / 100)


def test_a_concordance_of_one_level(two_regions):
    x = two_regions.output
    by_region = two_regions.aggregate({"agri": "all", "ind": "all"}).output
    assert_allclose(by_region.xs("all", level="sector"), x.groupby("region").sum())
    nation = two_regions.aggregate({label: label[1] for label in x.index}).output
    assert_allclose(nation, x.groupby("sector").sum())


def test_codes_that_the_file_prints_find_their_sectors(tmp_path):
    (path := tmp_path / "coded.csv").write_text(
        "code,name,Farming,Industry,Households\n01,Farming,10,20,70\n30,Industry,30,40,130\n"
        ",Value added,60,140,\n,Output,100,200,\n"
    )
    io.write_table(io.read_table(path), tmp_path / "saved.xlsx")
    for table in (io.read_table(path), io.read_table(tmp_path / "saved.xlsx")):
        for code in ("30", 30, "۳۰"):
            assert io.demand_shock(table, {code: 1})["final demand"].tolist() == [0, 1]
        assert table.aggregate({1: "b", "30": "a"}).output.to_dict() == {"b": 100, "a": 200}
        targets = io.Targets(output={"30": 400, "01": 200})
        assert io.update(table, targets, "naive").table.output.tolist() == [200, 400]
        with pytest.raises(io.TableError, match="no sector '3'"):
            io.demand_shock(table, {"3": 1})


def test_a_name_that_a_report_shows_finds_its_sector():
    iran = io.load("iran_1395").split_imports()
    assert io.demand_shock(iran, {"ساختمان": 1})["final demand"].idxmax() == "construction"
    shown = {Language("fa").words(name): name for name in iran.output.index}
    assert iran.aggregate(shown).output.equals(iran.output)


@given(st.permutations(range(15)), st.floats(-6, 9), st.sampled_from([1, 2, 3, 4]))
def test_the_same_economy_gives_the_same_analysis(order, power, kind):
    iran, k = IRAN, 10.0**power
    parts = {
        "intermediate": iran.intermediate.iloc[order, order[::-1]],
        "final_demand": iran.final_demand.iloc[order, ::-1],
        "primary_inputs": iran.primary_inputs.iloc[::-1],
        "final_taxes": iran.final_taxes,
    }
    other = io.IOTable(**{name: data * k for name, data in parts.items()})
    other = other.as_type(kind).split_imports()
    found = io.multipliers(other, "compensation of employees", "households")
    assert_allclose(found.loc[USUAL.index, USUAL.columns], USUAL, rtol=1e-6)


IRAN = io.load("iran_1395")
USUAL = io.multipliers(IRAN.as_type(3), "compensation of employees", "households")


# ---- the Central Bank's own sheet


@pytest.fixture(scope="module")
def bank(external):
    return io.read_table(external / "workbooks/iran_cbi_1395.csv")


def test_the_banks_sheet(bank):
    assert io.demand_shock(bank.split_imports(), {"30": 1})["final demand"].argmax() == 29
    groups = io.load("concordances/iran_89_to_15.csv", io.read_concordance)
    assert_allclose(bank.aggregate(groups).intermediate, IRAN.intermediate)
    home, deciles = bank.split_imports(), bank.final_demand.columns[:20]
    wages = bank.primary_inputs.index[1]
    ours, textbook = (
        io.multipliers(home, wages, deciles, H)["output, type II"] for H in (None, "wages")
    )
    assert (textbook > ours).all()
    assert_allclose([ours.mean(), textbook.mean()], [2.02, 2.43], atol=0.005)


def test_official_files_give_no_warning(external):
    with warnings.catch_warnings(action="error", category=io.AssumptionWarning):
        for path in external.glob("tables/*/**/intermediate.csv"):
            if "china_surveys" not in path.parts and "wiod" not in path.parts:
                assert not io.read_table(path.parent).warnings


def test_hybrid_does_not_depend_on_the_order_of_spains_lines(external):
    pair = io.read_table(external / "tables/spain_sut/2015")
    parts = {k: v.iloc[::-1, ::-1] if v.ndim == 2 else v[::-1] for k, v in pair._parts.items()}
    turned = io.SupplyUse(**parts, roles=pair.roles)
    one, other = (io.to_symmetric(x, "hybrid").leontief_inverse.sum() for x in (pair, turned))
    assert_allclose(one, other[one.index])

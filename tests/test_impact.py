"""Effects, impacts, prices and change, against printed figures and hand calculations."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iotools as io
from iotools import TableError

NAMES = ["farms", "mills"]
Z = pd.DataFrame([[10, 20], [30, 40]], NAMES, NAMES)
L = np.array([[0.8, 0.1], [0.3, 0.9]]) / 0.69
USERS = ["poor households", "rich households", "investment"]
OPEN = io.IOTable(
    Z,
    pd.DataFrame([[40, 20, 10], [10, 60, 60]], NAMES, USERS),
    pd.DataFrame([[2, 4], [30, 60], [23, 56]], ["taxes on products", "wages", "surplus"], NAMES),
    imported_intermediate=pd.DataFrame([[0, 10], [5, 10]], NAMES, NAMES),
    imported_final_demand=pd.DataFrame([[0, 0, 0], [0, 15, 30]], NAMES, USERS),
    final_taxes=[0, 5, 0],
    satellites={"jobs": [50, 20]},
)
IRAN = io.load("iran_1395")


def test_germany_1995():
    """Eurostat (2008), Manual of Supply, Use and Input-Output Tables, chapter 15, as the rOpenGov
    package iotables transcribes it."""
    flows = [
        [1131, 25480, 1, 607, 710, 762],
        [7930, 304584, 64167, 41082, 11981, 30360],
        [426, 7334, 3875, 5296, 23457, 9155],
        [3559, 72717, 14190, 74399, 10835, 21008],
        [3637, 96115, 31027, 65755, 193176, 34223],
        [1552, 14986, 1747, 11225, 15058, 22070],
    ]
    x = np.array([43910, 1079446, 245606, 540063, 692487, 508918])
    added = np.array([21664, 395022, 115624, 311407, 415426, 365017])
    primary = {"imports": x - np.sum(flows, axis=0) - added, "value added": added}
    jobs = {"employment": [1096, 8381, 3236, 9251, 4258, 10206]}
    printed = {
        "output": [1.7048, 1.8413, 1.8136, 1.6035, 1.5951, 1.3782],
        "value added": [0.845, 0.7647, 0.8615, 0.9019, 0.9393, 0.9199],
        "employment": [0.0326, 0.0162, 0.0207, 0.0237, 0.0112, 0.0242],
    }
    found = io.multipliers(io.IOTable(flows, None, primary, x, satellites=jobs))
    assert found.round(4).to_dict("list") == printed


def test_the_effects_and_multipliers_of_the_ons(external):
    path = external / "workbooks/uk_ons_2019.xlsx"
    table = io.read_table(path, "IOT")
    rows = table.primary_inputs
    table = table.replace(satellites=rows.set_axis([f"row {k}" for k in range(len(rows))]))
    for sheet, ratios in [("Effects", False), ("Multipliers", True)]:
        printed = pd.read_excel(path, sheet, header=5, engine="calamine").iloc[1:106]
        found = io.multipliers(table, "Compensation of employees", ratios=ratios)
        pairs = {"output": "Output", "value added": "Gross value added"}
        pairs |= {"income": "Compensation of employees", "row 0": "Use of imported products, cif"}
        for ours, theirs in pairs.items():
            known = printed[theirs].ne("..").to_numpy() & found[ours].notna().to_numpy()
            assert known.sum() > 95
            assert_allclose(found[ours][known], printed[theirs][known].astype(float), atol=1e-8)


@pytest.mark.parametrize(("closure", "income"), [(None, 150), ("wages", 90), (200, 200)])
def test_type_two_is_the_inverse_with_households_as_a_sector(closure, income):
    closed = [[0.1, 0.1, 60 / income], [0.3, 0.2, 70 / income], [0.3, 0.3, 0]]
    inverse = np.linalg.inv(np.eye(3) - closed)[:, :2]
    found = io.multipliers(OPEN, "wages", USERS[:2], closure)
    assert_allclose(found["income, type II"], inverse[2])
    assert_allclose(found["jobs, type II"], [0.5, 0.1] @ inverse[:2])
    assert_allclose(found["value added, type II"], [0.53, 0.58] @ inverse[:2])
    ratios = io.multipliers(OPEN, "wages", USERS[:2], closure, ratios=True)
    assert_allclose(ratios["jobs, type II"], found["jobs, type II"] / [0.5, 0.1])
    total = io.impact(OPEN, {"mills": 10}, "wages", USERS[:2], closure).total
    assert total.loc["jobs", "total"] == pytest.approx(10 * found.loc["mills", "jobs, type II"])
    assert total.loc["output", "induced"] == pytest.approx(10 * (inverse[:2, 1].sum() - 1 / 0.69))


def test_rasmussen_is_the_row_sum_over_its_mean():
    assert_allclose(io.linkages(OPEN)["forward index, Rasmussen"], np.array([0.9, 1.2]) / 1.05)


def test_an_impact_by_hand():
    result = io.impact(OPEN, {"Farms": 69})
    assert list(result.total) == ["direct", "indirect", "induced", "total"]
    assert list(result.total.index) == ["output", "value added", "income", "jobs"]
    assert_allclose(result.total.loc["output"], [69, 41, 0, 110])
    assert_allclose(result.total.loc["jobs"], [34.5, 8.5, 0, 43])
    assert_allclose(result.by_sector["output"], [80, 30])
    assert_allclose(result.effects["jobs", "indirect"], [5.5, 3])


def test_spending_like_a_column_leaks_as_that_column_does():
    assert_allclose(io.impact(OPEN, {"investment": 10}).effects["output", "direct"], [1, 6])
    shared = io.impact(OPEN, [110, 160], home_share="table").effects["output", "direct"]
    assert_allclose(shared, [100, 160 * 200 / 260])
    halved = io.impact(OPEN, [10, 10], home_share={"mills": 0.5}).effects["output", "direct"]
    assert_allclose(halved, [10, 5])


@given(st.integers(0, 10**6))
def test_impacts_add_up_and_do_not_depend_on_the_type(seed):
    rng = np.random.default_rng(seed)
    plans = pd.DataFrame(rng.uniform(0, 1e6, (15, 2)), IRAN.output.index, ["a", "b"])
    closure = "compensation of employees", "households"
    both = io.impact(IRAN, plans, *closure)
    summed = io.impact(IRAN.as_type(rng.integers(1, 5)), plans.sum(axis=1), *closure)
    assert_allclose(both.total.loc["a"] + both.total.loc["b"], summed.total)
    assert_allclose(summed.by_sector.sum(), summed.total["total"])
    assert not both.warnings


def test_all_final_demand_brings_all_value_added():
    whole = io.impact(IRAN, IRAN.split_imports().final_demand.sum(axis=1)).total["total"]
    assert whole["value added"] == pytest.approx(IRAN.value_added.sum())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: io.impact(OPEN, {"mines": 1}), "no sector 'mines'"),
        (lambda: io.impact(OPEN, {"farms": np.nan}), "is empty"),
        (lambda: io.impact(OPEN, {"farms": 1}, home_share=60), "give 0.6"),
        (lambda: io.impact(OPEN.as_type(3), [1, 1], home_share="table"), "imports by product"),
        (lambda: io.impact(io.load("iran_1380"), [1, 1, 1]), "to_symmetric"),
        (lambda: io.price_shock(OPEN), "Give a `change`"),
        (lambda: io.price_shock(OPEN, costs={"rent": 1}), "no primary-input row 'rent'"),
        (lambda: OPEN.at_constant_prices([1, 0]), "'mills' must be above zero"),
        (lambda: io.decomposition(OPEN, OPEN.as_type(1)), "split_imports"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(TableError, match=message):
        call()


def test_costs_are_passed_on():
    assert_allclose(io.price_shock(OPEN, costs={"wages": 0.1}), [0.03, 0.03] @ L)
    assert_allclose(io.price_shock(OPEN, costs={"imports": {"mills": 0.2}}), [0.01, 0.01] @ L)
    held = io.price_shock(OPEN, {"farms": 0}, {"wages": 0.1})
    assert_allclose(held, [0, 0.03 / 0.8])


@pytest.mark.parametrize("kind", [1, 3, 4])
def test_all_costs_rising_alike_raise_every_price_alike(kind):
    costs = dict.fromkeys(["wages", "surplus", "taxes", "imports"], 0.1)
    assert_allclose(io.price_shock(OPEN.as_type(kind), costs=costs), 0.1)
    assert_allclose(io.cost_of_living(OPEN.as_type(kind), costs=costs)["total"], [0.1, 0.1])


def test_who_pays_by_hand():
    """Dearer grain raises flour by 0.1 * 0.4 / 0.8. The poor spend 80% on grain, the rich 20%."""
    found = io.cost_of_living(OPEN, {"farms": 0.4})
    assert_allclose(found, [[0.32, 0.01, 0.33], [0.08, 0.03, 0.11]])


def test_a_dearer_product_that_is_mostly_imported_is_warned_of():
    """Households spend 50 of 100 on fuel, and nine tenths of that is imported."""
    uses = {"households": [50, 50], "imports": [-45, 0]}
    names = ["fuel", "food"]
    province = io.IOTable(pd.DataFrame(0.0, names, names), pd.DataFrame(uses, names))
    home = io.cost_of_living(province, {"fuel": 0.5})
    assert_allclose(home["total"], 0.025)
    assert "Up to 90% of the use of 'fuel'" in " ".join(home.attrs["notes"])
    both = io.cost_of_living(province, {"fuel": 0.5}, {"imports": {"fuel": 0.5}})
    assert_allclose(both["total"], 0.25)
    assert "kept its price" not in " ".join(both.attrs["notes"])


def test_the_deciles_of_the_central_bank(external):
    table = io.read_table(external / "workbooks/iran_cbi_1395.csv")
    costs = dict.fromkeys([*table.primary_inputs.index[1:], "taxes", "imports"], 0.1)
    assert_allclose(io.cost_of_living(table, costs=costs)["total"], [0.1] * 20, atol=1e-6)


def test_decomposition_and_constant_prices_by_hand():
    before = io.IOTable(Z, output=[100, 200], satellites={"jobs": [50, 20]})
    A = pd.DataFrame([[0.15, 0.1], [0.3, 0.2]], NAMES, NAMES)
    after = io.IOTable.from_coefficients(A, [80, 130], satellites={"jobs": [50, 30]})
    assert_allclose(after.output, np.array([77, 134.5]) / 0.65)
    parts = io.decomposition(before, after)
    assert_allclose(parts[["technology", "demand"]].T, [[6.51, 2.44], [11.95, 4.48]], atol=5e-3)
    assert_allclose(io.decomposition(before, after, "jobs")["total"], [0, 10], atol=1e-9)
    real = before.at_constant_prices([1.25, 1])
    assert list(real.output) == [80, 200] and list(real.value_added) == [42, 144]
    assert_allclose(io.multipliers(real)["output"], [1.703, 1.420], atol=5e-4)


@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_constant_prices_balance_and_undo_pure_inflation(kind):
    table = IRAN.as_type(kind)
    assert_allclose(table.at_constant_prices(2, 2).value_added, IRAN.value_added / 2, rtol=1e-6)
    uneven = table.at_constant_prices(np.linspace(1, 1.3, 15), np.linspace(1.4, 1, 15))
    assert uneven.check()["holds"].all() and not uneven.warnings


@pytest.mark.parametrize("year", [2005, 2015, 2021])
def test_double_deflation_comes_near_ibge_s_own_volumes(year):
    now, volume = io.load(f"brazil_12/{year}"), io.load(f"brazil_12_previous_prices/{year}")
    imports = (now.imports / volume.imports).fillna(1)
    ours = now.at_constant_prices(now.product_output / volume.product_output, imports)
    inflation = now.value_added.sum() / volume.value_added.sum() - 1
    # IBGE has an index for each cell, where double deflation has one for each row.
    assert abs(ours.value_added.sum() / volume.value_added.sum() - 1) < inflation / 3
    assert_allclose(ours.product_output, volume.product_output)
    tables = [io.to_symmetric(x, "D") for x in (io.load(f"brazil_12/{year - 1}"), volume)]
    assert_allclose(io.decomposition(*tables)["total"], tables[1].output - tables[0].output)


def test_a_system_like_pymrio_s_comes_in():
    sectors = pd.MultiIndex.from_product([["DE"], NAMES])

    def rows(name, values):
        return SimpleNamespace(F=pd.DataFrame([values], [name], sectors))

    system = SimpleNamespace(
        Z=pd.DataFrame(Z.to_numpy(), sectors, sectors),
        Y=pd.DataFrame({("DE", "households"): [70, 130]}, sectors),
        unit=pd.DataFrame({"unit": "euros"}, sectors),
        factor_inputs=rows("wages", [60, 140]),
        air=rows("CO2", [5, 1]),
    )
    table = io.from_pymrio(system)
    assert_allclose(io.multipliers(table)["air: CO2"], [0.05, 0.005] @ L)
    assert (table.unit, list(table.primary_inputs.index)) == ("euros", ["wages"])


@pytest.mark.parametrize("table", [OPEN, IRAN.replace(satellites={"jobs": np.arange(15)})])
def test_pymrio_agrees(table):
    pytest.importorskip("pymrio")
    system, ours = io.to_pymrio(table).calc_all(), io.multipliers(table)
    assert_allclose(system.L, table.leontief_inverse, atol=1e-12)
    assert_allclose(system.satellites.M.loc["jobs"], ours["jobs"])
    measures = ["output", "value added", "jobs"]
    assert_allclose(io.multipliers(io.from_pymrio(system))[measures], ours[measures])


def test_pymrio_s_own_test_system_agrees():
    system = pytest.importorskip("pymrio").load_test().calc_all()
    table = io.from_pymrio(system)
    assert_allclose(io.multipliers(table).filter(like="emissions").T, system.emissions.M)
    assert_allclose(io.to_pymrio(table).calc_all().L, system.L, atol=1e-12)


@pytest.mark.parametrize("table", [OPEN, IRAN])
def test_mario_agrees(table):
    parts = io.to_mario(table)
    assert_allclose(parts["Z"].sum(axis=1) + parts["Y"].sum(axis=1), table.output)
    inverse = pytest.importorskip("mario").Database(**parts).w.droplevel([0, 1])
    sectors = table.output.index
    assert_allclose(inverse.droplevel([0, 1], axis=1).loc[sectors, sectors], table.leontief_inverse)

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iotools as io
from iotools.experiments import backtest, compare_supply_use

EURO = ["endo-sut-euro-a", "endo-sut-euro-g", "exo-sut-euro-a", "exo-sut-euro-g"]
METHODS = [*EURO, "sut-ras", "endo-sut-ras", "euklems"]
FINALS = ["domestic demand", "exports"]


def pair(domestic, imported, taxes, make):
    """From use blocks that hold industries and then two final uses."""
    products, n = [f"p{i}" for i in range(len(domestic))], len(make)
    industries = [f"i{j}" for j in range(n)]
    own, foreign = (pd.DataFrame(x, products, industries + FINALS) for x in (domestic, imported))
    supply = pd.DataFrame(np.transpose(make), products, industries)
    added = supply.sum() - (own + foreign)[industries].sum() - taxes[:n]
    return io.SupplyUse(
        own[industries],
        own[FINALS],
        pd.DataFrame([taxes[:n], added.tolist()], ["net taxes", "value added"], industries),
        supply=supply,
        imported_intermediate=foreign[industries],
        imported_final_demand=foreign[FINALS],
        final_taxes=pd.DataFrame([taxes[n:]], ["net taxes"], FINALS),
    )


# UN (2018), Handbook on Supply, Use and Input-Output Tables, box 18.2: Austria.
AUSTRIA = pair(
    [
        [1784, 2777, 340, 1448, 477],
        [987, 37706, 20218, 43014, 74550],
        [301, 9761, 5668, 27221, 6924],
        [452, 18475, 57943, 118725, 18546],
    ],
    [
        [115, 980, 141, 920, 53],
        [480, 42057, 8228, 28991, 17557],
        [1, 249, 395, 0, 0],
        [39, 3491, 9476, 1373, 2579],
    ],
    [-93, 1024, 4720, 18215, 117],
    [[6826, 725, 2, 249], [0, 172430, 4433, 4345], [0, 3320, 45440, 209547]],
)
SQUARE = AUSTRIA.aggregate({x: x for x in ["p0", "p1", "p2", "i0", "i1", "i2"]} | {"p3": "p2"})
TARGETS = io.Targets(
    output=[8367, 200582, 273485],
    value_added=[3990, 68902, 159769],
    final_use_totals=[249844, 134709],
    imports=127602,
    net_taxes=24290,
)


def cells(table):
    table = table.replace(
        **{
            name: getattr(table, name).drop(columns="product discrepancies", errors="ignore")
            for name in ["final_demand", "imported_final_demand", "final_taxes"]
        }
    )
    names = ["supply", "intermediate", "final_demand"]
    names += ["imported_intermediate", "imported_final_demand"]
    return np.concatenate([getattr(table, name).to_numpy().ravel() for name in names])


def assert_meets(result, targets, method):
    got, close = io.Targets.from_table(result.table), {"rtol": 2e-9, "atol": 1e-9}
    assert result.residual <= 1e-9
    assert result.table.check()["gap"].abs().max() <= 1e-9 * result.table.output.sum()
    if any("rounding" in note for note in result.notes):
        close["rtol"] = 1e-4
    assert_allclose(got.value_added, targets.value_added, rtol=2e-9, atol=1e-3)
    wanted = targets.final_use_totals
    totals = got.final_use_totals.drop("product discrepancies", errors="ignore")
    assert_allclose(totals, wanted, close["rtol"], 1e-9 * np.abs(wanted).sum())
    assert_allclose(got.imports + got.net_taxes, targets.imports + targets.net_taxes, rtol=1e-8)
    if "ras" not in method:
        assert_allclose(got.imports, targets.imports, **close)
    if not method.startswith(("endo", "euro")):
        assert_allclose(got.output, targets.output, rtol=2e-9, atol=1e-3)


@pytest.fixture(scope="module")
def brazil():
    return io.load_series("brazil_12")


def test_the_handbooks_first_two_iterations():
    """Box 18.7."""
    result = io.update(SQUARE, TARGETS, "endo-sut-euro-a", rule="handbook", trace=True, tol=0.001)
    first, second = result.details["trace"][:2]
    printed = [
        [1905, 2962, 361, 1527, 521],
        [1053, 40162, 21451, 45306, 81269],
        [800, 29958, 67226, 153115, 27660],
    ]
    assert_allclose(first["weighted"].loc["domestic"], printed, atol=0.6)
    assert_allclose(first["weighted"].loc["taxes"], [[-97, 1064, 4884, 18709, 124]], atol=0.6)
    assert_allclose(first["weighted"].sum()[:3], [8328, 192858, 273003], atol=0.6)
    assert_allclose(first["balanced"].sum()[:3], [8351, 194527, 273058], atol=0.6)
    assert_allclose(first["balanced"].iloc[0], [1911, 2987, 361, 1527, 521], atol=0.6)
    assert_allclose(first["balanced"].iloc[-1, :3], [4001, 69498, 159801], atol=0.6)
    # Value added, final uses, imports and taxes.
    deviation = first["totals"]["target"] / first["totals"]["achieved"]
    assert_allclose(deviation, [0.9973, 0.9914, 0.9998, 0.993, 1.0238, 1.0193, 0.9836], atol=1e-4)
    correction = second["totals"]["factor"] / first["totals"]["factor"]
    assert_allclose(correction, [0.9969, 0.9913, 0.9997, 0.9928, 1.0219, 1.0181, 0.9844], atol=1e-4)
    printed = [
        [1899, 2944, 361, 1519, 526],
        [124, 1050, 151, 976, 59],
        [-96, 1051, 4846, 18496, 125],
        [3962, 68311, 159695, 0, 0],
    ]
    assert_allclose(second["weighted"].iloc[[0, 3, 6, 7]], printed, atol=0.6)


def test_the_handbooks_rule_stops_at_one_per_cent_and_says_so():
    result = io.update(SQUARE, TARGETS, "endo-sut-euro-a", rule="handbook")
    assert 1e-9 < result.residual <= 0.01
    assert any("within 0.01" in note for note in result.notes)


def test_the_handbooks_sut_ras():
    """Box 18.5."""
    result = io.update(AUSTRIA, TARGETS, "sut-ras")
    table = result.table
    domestic = [
        [1894, 3091, 355, 1482, 520],
        [1078, 43184, 21704, 45306, 83694],
        [324, 11009, 5992, 28236, 7655],
        [488, 20900, 61438, 123517, 20566],
    ]
    imported = [
        [123, 1100, 148, 950, 58],
        [512, 47021, 8622, 29808, 19241],
        [1, 279, 415, 0, 0],
        [42, 3927, 9990, 1420, 2844],
    ]
    make = [[7343, 758, 2, 264], [0, 190737, 4979, 4866], [0, 3471, 48235, 221779]]
    assert_allclose(np.c_[table.intermediate, table.final_demand], domestic, atol=1)
    assert_allclose(
        np.c_[table.imported_intermediate, table.imported_final_demand], imported, atol=1
    )
    taxes = np.r_[table.primary_inputs.iloc[0], table.final_taxes.iloc[0]]
    assert_allclose(taxes, [-85, 1169, 5051, 19125, 131], atol=1)
    assert_allclose(table.supply.T, make, atol=1)
    assert any("separate_taxes" in note for note in result.notes)
    apart = io.update(AUSTRIA, TARGETS, "sut-ras", separate_taxes=True).table
    assert apart.imports.sum() == pytest.approx(127602)


def test_endogenous_sut_ras_has_the_form_that_makes_it_optimal():
    """Use is r U s and supply is V / (r s), so their product is the same in every cell."""
    table = io.update(AUSTRIA, replace(TARGETS, output=None), "sut-ras").table
    assert_allclose(cells(table), cells(io.update(AUSTRIA, TARGETS, "endo-sut-ras").table))
    use = (table.intermediate / AUSTRIA.intermediate).to_numpy()
    assert np.linalg.matrix_rank(use, tol=1e-9) == 1
    both = (use * table.supply / AUSTRIA.supply).to_numpy()[AUSTRIA.supply > 0]
    assert_allclose(both, (sum(TARGETS.value_added) / AUSTRIA.value_added.sum()) ** 2)


def test_euklems_by_hand():
    final = pd.DataFrame({"households": [30, 60], "inventories": [0, 0]}, ["a", "b"])
    flows = pd.DataFrame([[10, 10], [10, 30]], ["a", "b"], ["a", "b"])
    base = io.SupplyUse(flows, final, supply=np.diag([50, 100]))
    targets = io.Targets(output=[100, 100], value_added=[60, 60], final_use_totals=[120, 0])
    table = io.update(base, targets, "euklems").table
    assert_allclose(table.intermediate, [[20, 10], [20, 30]])
    assert_allclose(table.final_demand, [[40, 30], [80, -30]])
    bare = io.update(
        base.replace(final_demand=final[["households"]]),
        replace(targets, final_use_totals=[120]),
        "euklems",
    )
    assert_allclose(bare.table.final_demand, table.final_demand)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=6)
@given(st.integers(0, 10**6), st.booleans())
def test_targets_are_met(method, seed, with_empty_sector):
    rng, n = np.random.default_rng(seed), 4 + with_empty_sector
    exists = np.r_[np.arange(n) < 4, True, True]
    mask = np.outer(exists[:n], exists)
    own = np.c_[rng.uniform(1, 10, (n, n)), rng.uniform(40, 80, (n, 2))] * mask
    shares = (8 * np.eye(n) + rng.uniform(0, 1, (n, n))) * exists[:n, None]

    def year(growth):
        uses = growth * own * rng.uniform(0.8, 1.25, own.shape)
        taxes = growth * rng.uniform(1, 2, n + 2) * exists
        return pair(uses, uses * rng.uniform(0.1, 0.2), taxes, shares / shares.sum(0) * uses.sum(1))

    base, targets = year(1), io.Targets.from_table(year(rng.uniform(0.5, 20)))
    result = io.update(base, targets, method)
    assert_meets(result, targets, method)
    if method in EURO:
        assert_allclose(result.table.market_shares, base.market_shares, atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_table_is_its_own_update_and_spare_targets_are_not_read(method):
    own = io.Targets.from_table(SQUARE)
    assert_allclose(cells(io.update(SQUARE, own, method).table), cells(SQUARE), atol=1e-6)
    spare = ["row_totals", "column_totals", "final_demand", "primary_inputs", "final_taxes"]
    spare += ["output"] * method.startswith("endo")
    misled = replace(TARGETS, **{name: getattr(own, name) for name in spare})
    first, second = (io.update(SQUARE, targets, method).table for targets in (TARGETS, misled))
    assert_allclose(cells(first), cells(second), rtol=0)


@pytest.mark.parametrize("method", EURO)
def test_acceleration_lands_beside_the_plain_rule(brazil, method):
    base, targets = brazil["2004"].split_imports(), io.Targets.from_table(brazil["2016"])
    quick, plain = (io.update(base, targets, method, rule=r) for r in ("accelerated", "plain"))
    assert quick.iterations < plain.iterations / 5
    gap = io.errors(cells(quick.table), cells(plain.table))["stpe"]
    assert gap < (1e-8 if method.endswith("g") else 1e-5)


@pytest.mark.parametrize("method", ["endo-sut-euro-a", "exo-sut-euro-a"])
def test_the_answer_does_not_hang_on_the_order_of_sums(brazil, method):
    base, targets = brazil["2000"].split_imports(), io.Targets.from_table(brazil["2021"])
    turned = base.replace(intermediate=base.intermediate.iloc[::-1, ::-1])
    first, second = (io.update(b, targets, method, tol=1e-12).table for b in (base, turned))
    assert_allclose(second.intermediate.iloc[::-1, ::-1], first.intermediate, rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_inventories_that_change_sign_are_kept_and_met(brazil, method):
    targets = io.Targets.from_table(brazil["2016"])
    result = io.update(brazil["2004"], targets, method)
    assert_meets(result, targets, method)
    assert set(result.table.final_demand) == set(brazil["2004"].final_demand)
    assert any("changes in inventories" in note for note in result.notes)


@pytest.mark.parametrize("method", METHODS)
def test_taxes_that_turn_into_subsidies(method):
    targets = replace(TARGETS, net_taxes=-2000, final_use_totals=[249844 - 26290, 134709])
    assert_meets(io.update(SQUARE, targets, method), targets, method)


@pytest.mark.parametrize("method", ["sut-ras", "endo-sut-ras", "euklems"])
def test_rectangular_pairs(method):
    targets = io.Targets.from_table(io.load("brazil_51/2016"))
    assert_meets(io.update(io.load("brazil_51/2004"), targets, method), targets, method)


def test_the_gdp_identity():
    with pytest.raises(io.TableError, match=r"GDP identity.*256,951.*255,951"):
        io.update(SQUARE, replace(TARGETS, imports=128602), "exo-sut-euro-g")
    rounded = io.update(SQUARE, replace(TARGETS, imports=127604), "exo-sut-euro-g")
    assert any("rounding" in note for note in rounded.notes)
    implied = io.update(SQUARE, replace(TARGETS, net_taxes=None), "exo-sut-euro-g")
    assert io.Targets.from_table(implied.table).net_taxes == pytest.approx(24290)


@pytest.mark.parametrize(
    ("base", "changes", "method", "options", "message"),
    [
        (AUSTRIA, {}, "endo-sut-euro-a", {}, r"4 products and 3 industries.*sut-ras"),
        (SQUARE, {"output": None}, "exo-sut-euro-a", {}, "needs 'output'"),
        (SQUARE, {"imports": None}, "sut-ras", {}, "needs 'imports'"),
        (SQUARE, {"imports": -127602}, "sut-ras", {}, "plus sign"),
        (SQUARE, {"output": [3000, 200582, 273485]}, "euklems", {}, "'i0' is above its output"),
        (SQUARE, {"output": [4e3, 2e6, 2e5]}, "exo-sut-euro-g", {}, "negative output of 'p0'"),
        (SQUARE, {"value_added": [-10, 72902, 159769]}, "endo-sut-euro-g", {}, "'i0' changes sign"),
        (SQUARE, {"final_use_totals": {"exports": 1}}, "sut-ras", {}, "missing 'domestic demand'"),
        (SQUARE, {}, "endo-sut-euro-a", {"max_iter": 2}, "Raise max_iter"),
        (SQUARE, {}, "sut-ras", {"max_iter": 1}, "raise max_iter"),
        (SQUARE, {}, "endo-sut-euro-a", {"rule": "damp"}, "no rule 'damp'"),
    ],
)
def test_refusals(base, changes, method, options, message):
    with pytest.raises(io.TableError, match=message):
        io.update(base, replace(TARGETS, **changes), method, **options)


def test_brazil_against_an_independent_calculation(brazil):
    scores = compare_supply_use(brazil, EURO, [(2004, 2016)])
    stpe = scores.pivot_table("stpe", "block", "method")[EURO]
    assert_allclose(stpe.loc["whole system"], [0.111, 0.104, 0.058, 0.060], atol=5e-4)
    assert_allclose(stpe.loc["supply"], [0.077, 0.072, 0.015, 0.015], atol=5e-4)


def test_every_pair_of_brazilian_years(brazil):
    scores = compare_supply_use(brazil, EURO)
    assert (scores["failure"] == "").all()
    whole = scores[scores["block"] == "whole system"]
    stpe = whole.pivot_table("stpe", ["base", "target"], "method")
    assert (stpe[EURO[2:]].max(axis=1) < stpe[EURO[:2]].min(axis=1)).sum() == 231
    assert (stpe[EURO[3]] < stpe[EURO[2]]).sum() == 123


def test_the_quick_comparison_agrees_with_the_back_test(brazil):
    tables = {year: brazil[year].split_imports() for year in ("2004", "2010")}
    later = tables["2010"]
    tables["2010"] = later.replace(intermediate=later.intermediate.iloc[::-1])
    quick = compare_supply_use(tables, METHODS, merge_inventories=False)
    whole = quick[quick["block"] == "whole system"]
    assert_allclose(whole["stpe"], backtest(tables, METHODS)["stpe"], rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_spain_and_croatia(external, method):
    spain, croatia = external / "tables/spain_sut", external / "tables/croatia_2010/supply_use"
    for base, actual in [(spain / "2010", spain / "2015"), (croatia, croatia)]:
        targets = io.Targets.from_table(io.read_table(actual))
        assert_meets(io.update(io.read_table(base), targets, method), targets, method)


def test_on_spain_the_arithmetic_mean_needs_a_negative_factor(external):
    base, actual = io.load_series(external / "tables/spain_sut").values()
    targets = io.Targets.from_table(actual)
    with pytest.raises(io.NotConverged, match="17 Computer"):
        io.update(base, targets, "exo-sut-euro-a", rule="plain", max_iter=500)
    assert any("had to be negative" in n for n in io.update(base, targets, "exo-sut-euro-a").notes)


def test_euro_is_sut_euro_with_a_diagonal_supply_table():
    table = io.to_symmetric(SQUARE, "D")
    parts = table._stored() | {"supply": np.diag(table.output)}
    for mean in ["arithmetic", "geometric"]:
        euro = io.update(table, TARGETS, "euro", mean=mean).table
        twin = io.update(io.SupplyUse(**parts), TARGETS, f"endo-sut-euro-{mean[0]}").table
        assert_allclose(euro.intermediate, twin.intermediate)


def test_euro_on_total_flows_and_with_a_sector_that_closes(brazil):
    base, actual = (io.to_symmetric(brazil[year], "D") for year in ("2004", "2010"))
    targets = io.Targets.from_table(actual)
    result = io.update(base, targets, "euro")
    assert_meets(result, targets, "euro")
    assert result.table.table_type == 1
    assert_meets(io.update(base.as_type(3), targets, "euro"), targets, "euro")
    with pytest.raises(io.TableError, match="only imported inputs"):
        io.update(base.as_type(3).replace(final_imports=None), targets, "euro")
    added = targets.value_added.copy()
    added.iloc[:2] = added.iloc[:2].sum(), 0
    closing = replace(targets, value_added=added)
    result = io.update(base, closing, "euro")
    assert_meets(result, closing, "euro")
    assert result.table.output.iloc[1] == 0
    assert any("taken to have closed" in note for note in result.notes)


@pytest.mark.parametrize(
    "names",
    [
        ("germany/2000", "germany/2011"),
        ("germany/2008", "germany/2009"),
        ("china_2017/hubei", "china_2017/hunan"),
    ],
)
def test_euro_on_official_tables(external, names):
    base, actual = (io.read_table(external / "tables" / name) for name in names)
    targets = io.Targets.from_table(actual)
    result = io.update(base, targets, "euro")
    assert_meets(result, targets, "euro")
    assert result.table.table_type == base.table_type


def test_targets_from_a_workbook(tmp_path):
    sheets = {
        "value_added": pd.Series(TARGETS.value_added, SQUARE.output.index),
        "final_use_totals": pd.Series(TARGETS.final_use_totals, FINALS),
        "imports": pd.Series({"total": TARGETS.imports}),
    }
    with pd.ExcelWriter(tmp_path / "targets.xlsx") as book:
        for name, figures in sheets.items():
            figures.rename(name).to_excel(book, sheet_name=name)
    read = io.Targets.read(tmp_path / "targets.xlsx")
    first, second = (io.update(SQUARE, t, "endo-sut-euro-g").table for t in (read, TARGETS))
    assert_allclose(cells(first), cells(second))

"""Estimates that need one national table: tradability, ras-blend, and intervals with no history."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iotools as io
from iotools import experiments
from iotools._bundle import fitted

NATION, BAHIA = io.load("brazil_national"), io.load("brazil_states/bahia")
ACCOUNTS = BAHIA.output, BAHIA.value_added


def test_tradability_by_hand():
    """Output 100 and use 100, with 20 traded each way; the region is a seventeenth of it."""
    uses = pd.DataFrame({"households": [60], "exports": [20], "imports": [-20]}, ["all"])
    nation = io.IOTable(pd.DataFrame([[40]], ["all"], ["all"]), uses, output=[100])
    k, floor = (fitted()["tradability"][name] for name in ("k", "floor"))
    local = 1 / (1 / 0.8 + k * (40 / 200 + floor) * 16**0.25)
    result = io.regionalize(nation, [100 / 17], [60 / 17], "tradability")
    assert_allclose(result.table.imports, 100 / 17 * (1 - local))
    assert_allclose(result.details["multipliers"]["estimate"], 1 / (1 - 0.4 * local))


def test_a_region_that_is_the_nation_gets_the_nations_trade():
    table = io.regionalize(NATION, NATION.output, NATION.value_added, "tradability").table
    assert_allclose(table.imports, NATION.imports, rtol=1e-6, atol=1e-3)


@given(st.integers(0, 999))
def test_the_table_balances_and_its_range_is_for_its_own_multipliers(seed):
    rng = np.random.default_rng(seed)
    share = rng.uniform(0.002, 0.3) * rng.uniform(0.2, 1.5, 7) * (np.arange(7) != seed % 9)
    added = NATION.value_added * share * rng.uniform(0.8, 1.2, 7)
    result = io.regionalize(NATION, NATION.output * share, added, "tradability")
    table, bounds = result.table, result.details["multipliers"]
    assert table.check()["holds"].all() and min(table.imports.min(), table.exports.min()) >= 0
    assert_allclose(table.value_added, added, atol=1e-6)
    assert_allclose(bounds["estimate"], table.split_imports().leontief_inverse.sum())
    assert bounds["estimate"].between(bounds["lower"], bounds["upper"]).all()


def test_total_imports_are_met_or_spoken_of():
    def run(total):
        return io.regionalize(NATION, *ACCOUNTS, "tradability", total_imports=total)

    total = BAHIA.imports.sum()
    assert run(total).table.imports.sum() == pytest.approx(total)
    assert any("allows only" in warning for warning in run(total / 20).warnings)
    for bad in (total * 1000, -1, "much"):
        with pytest.raises(io.TableError, match="total_imports"):
            run(bad)
    with pytest.raises(io.TableError, match="no option 'total_imports'"):
        io.regionalize(NATION, *ACCOUNTS, total_imports=total)


def beats_its_rivals(nation, regions):
    methods = ["tradability", "charm-ras", "flq"]
    scores = experiments.compare_regions(nation, regions, methods, flows="domestic")
    stpe = scores.query("compared == 'output multipliers'").groupby("method")["stpe"].mean()
    return stpe["tradability"] < min(0.72 * stpe["charm-ras"], stpe["flq"])


def test_tradability_in_brazil():
    assert beats_its_rivals(NATION, io.load_series("brazil_states"))


def test_tradability_in_china(external):
    provinces = io.load_series(external / "tables/china_2017")
    assert beats_its_rivals(provinces.pop("national"), provinces)


@pytest.mark.parametrize("weight", [0, 0.3, 1])
def test_the_blend_is_gras_from_the_mean_of_the_coefficients(weight):
    later = io.load("brazil_states/ceara")
    targets = io.Targets.from_table(later)
    prior = (weight * BAHIA.coefficients + (1 - weight) * NATION.coefficients) * later.output
    right = io.balance(prior, targets.row_totals, targets.column_totals, "gras").matrix
    result = io.update(BAHIA, targets, "ras-blend", reference=NATION, weight=weight)
    assert_allclose(result.table.intermediate, right, rtol=1e-6)


def test_the_blend_needs_its_reference():
    with pytest.raises(io.TableError, match="needs reference="):
        io.update(BAHIA, io.Targets.from_table(BAHIA), "ras-blend")


def test_two_surveys_of_a_province(external):
    folder, errors, held = external / "tables/china_surveys", [], []
    nation = io.load_series(folder / "national")
    for place in [p for p in sorted(folder.iterdir()) if p.name != "national"][::3]:
        for base, actual in combinations(io.load_series(place).values(), 2):
            targets = io.Targets.from_table(actual)
            try:
                plain = experiments.update_intervals(base, targets)
            except io.TableError:
                continue
            blend = io.update(base, targets, "ras-blend", reference=nation[str(base.year)])
            tables = plain.update.table, blend.table
            errors.append([io.errors(t.intermediate, actual.intermediate)["stpe"] for t in tables])
            real, bounds = actual.leontief_inverse.sum(), plain.multipliers
            held += list(real.between(bounds["lower"], bounds["upper"])[actual.output > 0])
    plain, blend = np.mean(errors, axis=0)
    assert blend < 0.9 * plain and np.mean(held) > 0.85


def test_intervals_with_no_history():
    base, actual = (io.to_symmetric(io.load(f"brazil_51/{year}"), "D") for year in (2004, 2010))

    def widths(targets, **options):
        bounds = experiments.update_intervals(base, targets, **options).multipliers
        return bounds["upper"] - bounds["lower"], bounds

    targets = io.Targets.from_table(actual)
    width, bounds = widths(targets)
    assert actual.leontief_inverse.sum().between(bounds["lower"], bounds["upper"]).mean() >= 0.9
    assert widths(targets, level=0.5)[0].sum() < width.sum() / 2
    assert widths(replace(targets, exact=False))[0].sum() > width.sum()
    assert widths(io.Targets.from_table(base))[0].max() < 1e-6
    assert not io.load("brazil_accounts_2010", io.Targets.read, base=base).exact
    with pytest.raises(io.TableError, match="level"):
        widths(targets, level=0.999)

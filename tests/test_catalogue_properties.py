"""What must not change an answer, tried on every method of the catalogue.

A new method is covered by being in the catalogue. One that cannot meet a property says so in its
entry, and is then checked to fail it, so that no excuse outlives its cause.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import iotools as io
from iotools._catalogue import PROPERTIES, lookup

pytestmark = pytest.mark.filterwarnings("ignore::iotools.AssumptionWarning")

CATALOGUE = io.methods()
NAMES = ["کشاورزی", "Mining", "کالاهای صنعتی", "Building", "Trade", "Services"]
FINAL = ["households", "government", "exports", "inventories", "imports"]
PARTS = ["intermediate", "final_demand", "primary_inputs", "output", "supply", "valuation"]
PARTS += ["imported_intermediate", "imported_final_demand", "final_taxes", "final_imports"]


@cache
def pair(seed, step=0):
    """An open economy with secondary output, subsidies and stocks that fall, `step` years on."""
    n, rng, drift = len(NAMES), np.random.default_rng(seed), np.random.default_rng([seed, step + 9])

    def draw(low, high, *shape):
        return rng.uniform(low, high, shape) * drift.lognormal(0.1 * step, 0.06, shape)

    supply = np.diag(draw(800, 3000, n)) + draw(0, 150, n, n) * (rng.random((n, n)) < 0.5)
    use = (
        draw(0.1, 1, n, n) ** 2
        * 0.15
        / 1.22**step
        * supply.sum(axis=0)
        * (rng.random((n, n)) < 0.85)
    )
    taxes = draw(-0.01, 0.04, n) * supply.sum(axis=0)
    imports, stocks = draw(0.2, 0.5, n) * use.sum(axis=1), draw(20, 60, n) * [1, -1, 1, 1, 1, 1]
    left = supply.sum(axis=1) + imports - use.sum(axis=1) - stocks
    split = draw(0.2, 1, n, 3)
    final = np.c_[left[:, None] * split / split.sum(axis=1, keepdims=True), stocks, -imports]
    added = supply.sum(axis=0) - use.sum(axis=0) - taxes
    rows = ["net taxes on products", "wages", "operating surplus"]
    return io.SupplyUse(
        pd.DataFrame(use, NAMES, NAMES),
        pd.DataFrame(final, NAMES, FINAL),
        pd.DataFrame([taxes, 0.4 * added, 0.6 * added], rows, NAMES),
        supply=pd.DataFrame(supply, NAMES, NAMES),
        final_taxes=pd.Series(final.sum(axis=0) * [0.08, 0.01, 0.02, 0, 0], FINAL),
        year=2010 + step,
    )


@cache
def square(seed, step=0, signed=False):
    table = io.to_symmetric(pair(seed, step), "D")
    if not signed:
        return table
    flows = table.intermediate.copy()
    flows.iloc[1, 3] = -15 * 1.1**step
    moved = table.intermediate - flows
    return table.replace(
        intermediate=flows,
        final_demand=table.final_demand.assign(exports=table.exports + moved.sum(axis=1)),
        primary_inputs=table.primary_inputs + np.outer([0, 0, 1], moved.sum()),
    )


def remade(table, change):
    parts = {x: change(data) for x in PARTS if (data := getattr(table, x, None)) is not None}
    return type(table)(**parts, year=table.year)


def times(k):
    return lambda table: remade(table, lambda data: data * k)


def relabelled(new):
    def change(data):
        for axis, labels in enumerate(data.axes):
            data = data.set_axis(pd.Index([new(x) for x in labels]), axis=axis)
        return data

    return lambda table: remade(table, change)


def backwards(table):
    return remade(table, lambda data: data.iloc[::-1, ::-1] if data.ndim == 2 else data.iloc[::-1])


def in_arabic(label):
    return label.replace("ی", "ي").replace("ک", "ك").upper() + " " if label in NAMES else label


def by_region(label):
    return ("north", label) if label in NAMES + FINAL else label


def run(name, seed, first=lambda t: t, rest=None, signed=False, growth=None):
    """The method's table. `first` changes the table that it starts from, and `rest` the others."""
    rest, entry = rest or first, lookup(name, CATALOGUE.family[name])
    year = pair if entry.family in ("supply-use", "symmetric") else lambda *at: square(*at, signed)
    base = first(year(seed, 0))
    if entry.family == "symmetric":
        return io.to_symmetric(base, name)
    if entry.family == "regional":
        region = rest(times(growth or 0.08)(year(seed if growth else seed + 5, 0)))
        options = {}
        if "peers" in entry.options:
            options["peers"] = [rest(times(0.1)(year(seed + k, 0))) for k in (6, 7, 8)]
        return io.regionalize(base, region.output, region.value_added, name, **options).table
    actual = times(growth)(year(seed, 0)).replace(year=2012) if growth else year(seed, 2)
    options = {"draws": 400} if "draws" in entry.options else {}
    if "reference" in entry.options:
        options["reference"] = rest(year(seed + 5, 0))
    if "history" in entry.options:
        options["history"] = [rest(year(seed, step)) for step in (-3, -2, -1)]
    if name == "adjusted-ras":
        flows = rest(actual).intermediate
        options["known"] = flows.where(flows == flows.max(axis=None))
    return io.update(base, io.Targets.from_table(rest(actual)), name, **options).table


def figures(table):
    """Every cell by its labels, whatever their spelling, levels and order."""

    def plain(label):
        label = [x for x in label if x][-1] if isinstance(label, tuple) else label
        return label.strip().lower().replace("ي", "ی").replace("ك", "ک")

    cells = {}
    for part in PARTS:
        if (data := getattr(table, part, None)) is not None:
            data = data.to_frame(part) if data.ndim == 1 else data
            rows, columns = ([plain(x) for x in labels] for labels in data.axes)
            cells |= {(part, rows[i], columns[j]): x for (i, j), x in np.ndenumerate(data)}
    return pd.Series(cells).sort_index()


def gap(one, other, k=1.0, part=slice(None)):
    one, other = figures(one).loc[part], figures(other).loc[part] * k
    assert one.index.equals(other.index)
    return (one - other).abs().sum() / other.abs().sum()


@cache
def usual(name, seed, signed=False):
    return run(name, seed, signed=signed)


def cases(name):
    """An economy, and one with a negative flow for the methods that take it."""
    found = [{"seed": 1}]
    if CATALOGUE.family[name] in ("matrix", "table", "regional"):
        try:
            usual(name, 3, True)
            found.append({"seed": 3, "signed": True})
        except io.TableError as error:
            assert "negative" in str(error)
    return found


def verdict(name, promise, gaps):
    excused = promise in lookup(name, CATALOGUE.family[name]).excuses
    assert (max(gaps) > 1e-6) == excused, f"{name}, {promise}: {gaps}"


every_method = pytest.mark.parametrize("name", CATALOGUE.index)


@every_method
def test_another_unit(name):
    changes = [(case, k) for case, k in zip(cases(name), [1e6, 1e-3], strict=False)]
    verdict(
        name,
        "unit",
        [gap(run(name, first=times(k), **c), usual(name, *c.values()), k) for c, k in changes],
    )


@every_method
def test_another_order(name):
    # The targets stay as they were, so that they are in another order than the base too.
    runs = [(run(name, first=backwards, rest=lambda t: t, **c), c) for c in cases(name)]
    verdict(name, "order", [gap(table, usual(name, *c.values())) for table, c in runs])


@every_method
def test_another_spelling(name):
    table = run(name, 1, relabelled(in_arabic), lambda t: t)
    assert gap(table, usual(name, 1)) < 1e-9
    assert list(table.output.index) == list(map(in_arabic, NAMES))


@every_method
def test_levels_survive(name, tmp_path):
    table = run(name, 1, relabelled(by_region))
    assert gap(table, usual(name, 1)) < 1e-9
    assert table.intermediate.loc["north", "north"].shape == (6, 6)
    assert table.output.index.equals(table.final_demand.index)
    assert table.to_frame().loc["north"].shape[0] == 6
    io.write_table(table, tmp_path / "saved")
    assert_same(io.read_table(tmp_path / "saved"), table)


def assert_same(one, other):
    for part in PARTS:
        a, b = (getattr(table, part, None) for table in (one, other))
        assert (a is None and b is None) or a.equals(b), part
    for field in ("roles", "notes", "warnings", "year", "unit", "name", "source"):
        assert getattr(one, field) == getattr(other, field), field


@every_method
def test_saving_and_reading(name, tmp_path):
    def saved(table):
        io.write_table(table, path := tmp_path / str(len(list(tmp_path.iterdir()))))
        return io.read_table(path)

    assert_same(saved(usual(name, 1)), usual(name, 1))
    assert gap(run(name, 1, saved, lambda t: t), usual(name, 1)) < 1e-9


@every_method
def test_another_table_type(name):
    def total(table):
        flows = table.intermediate
        return flows if table.imported_intermediate is None else flows + table.imported_intermediate

    family, gaps = CATALOGUE.family[name], []
    if family in ("symmetric", "supply-use"):
        pairs = [(run(name, 1, io.SupplyUse.split_imports), usual(name, 1))]
    else:
        typed = {k: run(name, 1, lambda t, k=k: t.as_type(k)) for k in (2, 4)}
        # Types 1 and 2 hold the same flows, and so do 3 and 4. A region converts as it needs.
        third = usual(name, 1) if family == "regional" else run(name, 1, lambda t: t.as_type(3))
        gaps.append(io.errors(typed[4].intermediate, third.intermediate)["stpe"])
        pairs = [(typed[2], usual(name, 1))]
    for one, other in pairs:
        gaps.append(io.errors(total(one), total(other))["stpe"])
        gaps.append(io.errors(one.value_added, other.value_added)["stpe"])
    verdict(name, "type", gaps)


@pytest.mark.parametrize("name", CATALOGUE.index[CATALOGUE.family != "symmetric"])
def test_targets_that_are_the_base_times_k(name):
    gaps, family = [], CATALOGUE.family[name]
    for case in cases(name):
        k = 0.1 if family == "regional" else 10
        table = run(name, growth=k, **case)
        base = (
            pair(case["seed"])
            if family == "supply-use"
            else square(case["seed"], 0, "signed" in case)
        )
        base = base.split_imports() if table.imported_intermediate is not None else base
        kept = [x for x in ("intermediate", "output", "supply") if hasattr(base, x)]
        gaps.append(gap(table, base, k, kept))
        gaps.append(io.errors(table.value_added, k * base.value_added)["stpe"])
        if table.final_demand.shape == base.final_demand.shape:
            gaps.append(gap(table, base, k, ["final_demand"]))
    verdict(name, "growth", gaps)


@pytest.mark.parametrize("name", CATALOGUE.index[CATALOGUE.family == "matrix"])
def test_a_prior_of_another_size(name):
    prior, entry = square(1).intermediate, lookup(name, "matrix")
    options = {"draws": 400} if "draws" in entry.options else {}
    if "history" in entry.options:
        options["history"] = [prior * 0.8, prior * 0.9, prior]
    if name == "adjusted-ras":
        options["known"] = 10 * prior.where(prior == prior.max(axis=None))
    result = io.balance(prior, 10 * prior.sum(axis=1), 10 * prior.sum(), name, **options)
    verdict(name, "size", [io.errors(result.matrix, 10 * prior)["stpe"]])
    assert any("times the prior's" in w for w in result.warnings) == ("size" in entry.excuses)


def test_gras_warns_that_growth_shrinks_negative_cells():
    prior = square(3, 0, True).intermediate
    with pytest.warns(io.AssumptionWarning, match="10 times the prior's"):
        io.balance(prior, 10 * prior.sum(axis=1), 10 * prior.sum(), "gras")


def test_an_excuse_names_a_property_and_is_shown():
    for name, caveat in CATALOGUE.caveat.items():
        excuses = lookup(name, CATALOGUE.family[name]).excuses
        assert set(excuses) <= set(PROPERTIES)
        assert all(why in caveat for why in excuses.values())

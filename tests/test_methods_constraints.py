"""RAS's relatives: with blocks, conflicting constraints, changes of sign, and past errors."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from iotools import Infeasible, IOTable, TableError, Targets, balance, update
from iotools._balancing.methods.constraints import Layer
from iotools._balancing.methods.kras import scale

NAMES = list("abcd")
GROUPS = {"a": "goods", "b": "goods", "c": "services", "d": "services"}
RNG = np.random.default_rng(0)
PRIOR = pd.DataFrame(RNG.uniform(5, 20, (4, 4)), NAMES, NAMES)
ACTUAL = PRIOR * RNG.lognormal(0, 0.3, (4, 4))
U, V = ACTUAL.sum(axis=1), ACTUAL.sum()
BLOCKS = ACTUAL.groupby(GROUPS).sum().T.groupby(GROUPS).sum().T


@pytest.mark.parametrize("name", ["agras", "modop", "tras", "kras", "sign-flip-ras"])
def test_without_extras_each_gives_the_banks_printed_ras(name):
    # Central Bank of Iran (2016), tables 4 and 7.
    prior = [[50, 400 / 3, 0], [30, 200 / 3, 30], [20, 200 / 3, 45]]
    result = balance(prior, [160, 150, 120], [100, 250, 80], name)
    printed = [[45.3, 114.7, 0], [36.2, 76.6, 37.2], [18.5, 58.7, 42.8]]
    np.testing.assert_allclose(result.matrix, printed, atol=0.051)
    boundary = balance([[1, 0], [1, 1]], [4, 6], [4, 6], name)
    np.testing.assert_allclose(boundary.matrix, [[4, 0], [0, 6]])


def test_agras_takes_a_line_with_no_positive_cell():
    prior = np.array([[4.0, 3], [-2, -1]])
    X = balance(prior, [9, -4], [3, 2], "agras").matrix
    logs = np.log(X / prior) * np.sign(prior)  # ln r_i + ln s_j at the optimum
    assert logs[0, 0] + logs[1, 1] == pytest.approx(logs[0, 1] + logs[1, 0])


def test_modop_starts_from_the_geometric_mean():
    result = balance([[1, 1], [1, 1]], [2, 8], [8, 2], "modop")
    np.testing.assert_allclose(result.first_step, [[2, 1], [4, 2]])
    assert "same as that of RAS" in result.notes[-1]


def test_tras_meets_its_blocks_and_is_the_entropy_optimum():
    X = balance(PRIOR, U, V, "tras", blocks=BLOCKS.iloc[::-1], groups=GROUPS).matrix
    np.testing.assert_allclose(X.groupby(GROUPS).sum().T.groupby(GROUPS).sum().T, BLOCKS, 1e-9)
    i, j = np.indices((4, 4)).reshape(2, -1)
    G = np.hstack([np.eye(4)[k] for k in (i, j, i // 2 * 2 + j // 2)])
    logs = np.log(X / PRIOR).to_numpy().ravel()
    np.testing.assert_allclose(G @ np.linalg.lstsq(G, logs)[0], logs, atol=1e-9)


def test_one_known_block_is_one_constraint_and_counts_known_cells():
    blocks, known = BLOCKS.where(np.eye(2, k=1) == 1), ACTUAL.where(PRIOR.c.a == PRIOR)
    tras = balance(PRIOR, U, V, "tras", known, blocks=blocks, groups=GROUPS).matrix
    block = {"rows": ["A", "b"], "columns": ["c", "d"], "total": BLOCKS.services.goods}
    kras = balance(PRIOR, U, V, "kras", known, constraints=[block]).matrix
    np.testing.assert_allclose(tras, kras, 1e-7)
    assert tras.iloc[:2, 2:].sum().sum() == pytest.approx(block["total"], 1e-9)
    assert tras.c.a == ACTUAL.c.a


def test_kras_takes_any_weights():
    twice = {"weights": {("a", "b"): 1, ("c", "d"): -2}, "total": 0}
    result = balance(PRIOR, U, V, "kras", constraints=twice)
    assert result.matrix.b.a == pytest.approx(2 * result.matrix.d.c, 1e-8)
    assert abs(result.constraints.moved).max() < 1e-9


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("unit", [0.001, 1, 1000])
def test_kras_shares_a_conflict_by_the_standard_errors(order, unit):
    cell = {"rows": "a", "columns": "b"}
    constraints = [
        {**cell, "total": 10, "error": unit, "name": "census"},
        {**cell, "total": 12, "error": 3 * unit, "name": "survey"},
    ]
    result = balance(PRIOR, U, V, "kras", constraints=constraints[::order])
    assert result.matrix.b.a == pytest.approx(10.5, abs=0.05)
    assert result.constraints.moved["survey"] == pytest.approx(-1.5, abs=0.05)
    assert result.constraints.standard_errors["census"] == pytest.approx(0.5 / unit, rel=0.1)
    np.testing.assert_allclose(result.matrix.sum(axis=1), U, 1e-9)
    assert any("2 moved" in note for note in result.notes)
    assert bool(result.warnings) == (unit < 1)


def test_kras_reconciles_margins_that_disagree():
    inputs = [[1, 2], [3, 4]], [5, 5], [4, 7]
    result = balance(*inputs, "kras", column_errors=[0, 0.5])
    np.testing.assert_allclose(result.matrix, [[1.7577, 3.2423], [2.2423, 2.7577]], atol=1e-4)
    assert result.constraints.standard_errors["column 1"] == pytest.approx(-2)
    with pytest.raises(Infeasible, match=r"10 .* 11.*row_errors"):
        balance(*inputs, "kras")


def test_a_table_balances_after_kras_moved_its_totals():
    base = IOTable(PRIOR, output=[100.0] * 4)
    targets = Targets.from_table(IOTable(ACTUAL, output=[120.0] * 4))
    row = {"rows": "a", "total": U.a + 5}
    result = update(base, targets, "kras", constraints=[row], row_errors=1)
    assert result.table.intermediate.loc["a"].sum() == pytest.approx(U.a + 5)
    assert result.table.check(1e-8).holds.all() and "set aside" in " ".join(result.notes)


def test_exact_constraints_in_conflict_are_named():
    with pytest.raises(Infeasible, match="too much"):
        balance(PRIOR, U, V, "kras", constraints={"rows": "a", "total": 999, "name": "too much"})


def test_the_published_changes_of_sign():
    # Lenzen, Moran, Geschke and Kanemoto (2014), table 1: G, a, c and the next a.
    for G, a, c, expected in [
        *[(1, 1, 2, 2), (-1, -1, 2, -2), (1, -1, -2, -2), (-1, 1, -2, 2)],
        *[(1, 1, -2, -2), (-1, -1, -2, 2), (1, -1, 2, 2), (-1, 1, 2, -2)],
    ]:
        x, zero, total = np.array([float(a)]), np.zeros(1, int), np.array([float(c)])
        scale(x, Layer([""], zero, zero, np.array([G]), total, zero, zero), total, np.array([True]))
        assert x[0] == pytest.approx(expected)


def test_inventories_can_turn_negative():
    inputs = [[10, 20, 2], [30, 40, 1]], [28, 69], [40, 60, -3]
    with pytest.raises(Infeasible):
        balance(*inputs, "gras")
    result = balance(*inputs, "sign-flip-ras")
    np.testing.assert_allclose(result.matrix, [[10, 20, -2], [30, 40, -1]], atol=0.2)
    assert "2 cell(s) changed sign." in result.notes
    held = balance(*inputs, "sign-flip-ras", may_flip=[[0, 0, 1], [0, 0, 0]]).matrix
    assert held[0, 2] < 0 < held[1, 2]


def test_cras_minimises_the_standardised_errors():
    past = [np.array(m, float) for m in ([[5, 5], [5, 5]], [[6, 5], [4, 6]], [[9, 5], [3, 8]])]
    errors = [b / balance(a, b.sum(1), b.sum(0)).matrix for a, b in [past[:2], past[1:]]]
    mean, deviation = np.mean(errors, 0), np.std(errors, 0, ddof=1)
    ras, turn = balance(past[2], [20, 12], [15, 17]).matrix, np.array([[1, -1], [-1, 1]])
    best = minimize_scalar(lambda d: (((1 + d * turn / ras - mean) / deviation) ** 2).sum()).x
    result = balance(past[2], [20, 12], [15, 17], "cras", history=past)
    np.testing.assert_allclose(result.matrix, ras + best * turn, 1e-6)
    assert best > 0.1


def test_cras_is_ras_where_ras_was_never_wrong():
    past = [PRIOR * 0.5, PRIOR.mul([1, 2, 3, 4], axis=0), PRIOR]
    result = balance(PRIOR, U, V, "cras", history=past)
    np.testing.assert_allclose(result.matrix, balance(PRIOR, U, V).matrix, 1e-6)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("kras", {"constraints": [{"rows": "a"}]}, "with a 'total'"),
        ("kras", {"constraints": [{"row": "a", "total": 1}]}, "no keys but"),
        ("kras", {"constraints": [{"rows": "z", "total": 1}]}, "no row 'z'"),
        ("kras", {"constraints": [{"rows": "a", "total": "many"}]}, "holds 'many'"),
        ("kras", {"constraints": [{"weights": {"a": 1}, "total": 1}]}, "row, column"),
        ("kras", {"constraints": "a"}, "is a list"),
        ("kras", {"row_errors": -1}, "negative"),
        ("tras", {"blocks": BLOCKS}, "together with"),
        ("tras", {"blocks": BLOCKS * 2, "groups": GROUPS}, "conflict"),
        ("cras", {"history": [PRIOR, PRIOR]}, "at least 2 tables before"),
        ("cras", {"history": [PRIOR] * 3, "lag": 0}, "lag"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(TableError, match=message):
        balance(PRIOR, U, V, name, **options)


@pytest.mark.parametrize("name", ["kras", "sign-flip-ras"])
def test_kras_equals_gras_where_plain_passes_crawl(name):
    # Two blocks that barely touch. Their totals leave 1e-5 to cross in the only cell that can.
    inputs = [[1, 1e-9], [0, 1]], [1.00001, 1], [1, 1.00001]
    np.testing.assert_allclose(balance(*inputs, name).matrix, [[1, 1e-5], [0, 1]], 1e-4)


def test_sign_flip_ras_gives_the_proof_when_no_flip_helps():
    with pytest.raises(Infeasible) as caught:
        balance([[0, 0], [3, 4]], [2, 8], [4, 6], "sign-flip-ras")
    assert (caught.value.rows, caught.value.shortfall) == ([0], 2)


def test_modop_quotes_the_negative_cell_as_it_was_given():
    with pytest.raises(TableError, match="the -3 in row '0'"):
        balance([[4, -3], [2, 3]], [2, 7], [7, 2], "modop")

"""Hard problems: slow ones, ones on the edge, impossible ones, and mixed magnitudes."""

import pickle
import runpy
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from iotools import Infeasible, balance
from iotools._balancing.scaling import engine as solver

VERDICTS = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "verdicts.py"))
miss, programme = VERDICTS["miss"], VERDICTS["programme"]
seeds = st.integers(0, 2**32 - 1)


def refusal(*case, **options):
    with pytest.raises(Infeasible) as caught:
        balance(*case, **options)
    return caught.value


def planted(prior, rng, spread=0.3):
    """A matrix of the GRAS form. The solution is unique, so this is the answer to its totals."""
    both = np.outer(*(rng.lognormal(0, spread, n) for n in prior.shape))
    return np.where(prior > 0, prior * both, prior / both)


def regions(count, sectors, weight, rng):
    domestic = np.kron(np.eye(count), np.ones((sectors, sectors)))
    return rng.lognormal(0, 1, domestic.shape) * (1 + weight * domestic)


@given(seeds, st.sampled_from([0, 0.3]))
def test_a_planted_solution_is_found(seed, negative):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 15, 2)
    prior = (rng.random(shape) - negative) * (rng.random(shape) < 0.7)
    answer = planted(prior, rng, 1)
    result = balance(prior, answer.sum(1), answer.sum(0), "gras")
    assert_allclose(result.matrix, answer, atol=1e-7 * abs(answer).max())
    assert result.vanished == []


@pytest.mark.parametrize("negative", [0, 0.05])
def test_weakly_linked_regions_take_few_passes_and_no_diagnosis(monkeypatch, negative):
    monkeypatch.delattr(solver, "require_feasible")
    rng = np.random.default_rng(0)
    prior = regions(10, 50, 1000, rng)
    prior[rng.random(prior.shape) < negative] *= -1
    prior[rng.random(prior.shape) < 0.1] = 0
    answer = planted(prior, rng)
    case = prior, answer.sum(1), answer.sum(0), "gras"
    result = balance(*case)
    assert_allclose(result.matrix, answer, rtol=1e-6)
    assert result.iterations < len(balance(*case, trace=True).trace) / 2 / 10


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_a_large_prior_beyond_single_precision(scale):
    rng = np.random.default_rng(0)
    prior = rng.random((500, 500))
    answer = planted(prior, rng)
    assert_allclose(balance(prior * scale, answer.sum(1), answer.sum(0)).matrix, answer, rtol=1e-8)


def test_a_large_prior_with_a_row_beyond_single_precision():
    rng = np.random.default_rng(0)
    prior = rng.random((500, 500))
    answer = planted(prior, rng)
    prior[0] *= 1e-60
    assert_allclose(balance(prior, answer.sum(1), answer.sum(0)).matrix, answer, rtol=1e-8)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_long_chain_on_which_passes_crawl(form):
    rng, n = np.random.default_rng(0), 450
    prior = sum(np.eye(n, k=k) for k in (-1, 0, 1)) * rng.lognormal(0, 0.5, (n, n))
    answer = planted(prior, rng)
    result = balance(form(prior), answer.sum(1), answer.sum(0))
    assert abs(result.matrix - answer).max() < 1e-5
    assert result.iterations < 150


def test_factors_beyond_floating_point_are_withheld():
    n = 200
    answer = np.eye(n) + 1e-4 * np.eye(n, k=1)  # each link multiplies the factors by 10,000
    result = balance(np.ceil(answer), answer.sum(1), answer.sum(0))
    assert_allclose(result.matrix, answer, atol=1e-7)
    assert "factors" not in result.details
    assert "too far apart" in result.notes[0]


@pytest.mark.parametrize("room", [1e-2, 1e-4, 1e-6])
def test_a_cell_that_nearly_vanishes_is_kept(room):
    result = balance([[1, 0], [1, 1]], [4 - room, 6 + room], [4, 6])
    assert result.matrix[1, 0] == pytest.approx(room, abs=1e-8)
    assert result.vanished == []
    assert result.iterations < 100


@pytest.mark.parametrize("tol", [1e-3, 1e-9, 1e-13])
@pytest.mark.parametrize("first", [4, 0.1 + 0.2 + 3.7 + 4e-16])
def test_a_cell_that_must_vanish_is_named(first, tol):
    prior = pd.DataFrame([[1, 0], [1, 1]], ["a", "b"], ["x", "y"])
    result = balance(prior, [4, 6], [first, 6], tol=tol)
    assert_allclose(result.matrix, [[4, 0], [0, 6]])
    assert result.vanished == [("b", "x")]
    assert "('b', 'x'), which had to vanish" in result.notes[0]
    assert result.iterations < 100


@given(seeds, st.sampled_from([0, 0.2]), st.booleans())
def test_magnitudes_from_a_thousandth_to_1e15(seed, negative, some_known):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 15, 2)
    prior = np.outer(*(10 ** rng.uniform(-1.5, 7.5, n) for n in shape)) * (rng.random(shape) < 0.6)
    prior[rng.random(shape) < negative] *= -1
    actual = prior * rng.lognormal(0, 0.3, shape)
    known = np.where(rng.random(shape) < 0.3 * some_known, actual, np.nan)
    u, v = actual.sum(1), actual.sum(0)
    assert miss(balance(prior, u, v, "gras", known).matrix, u, v) <= 1e-9


def test_floating_point_error_in_a_large_total_spares_a_small_line():
    u, v = [1e15 + 0.25, 2e-3], [1e15, 1e-3]
    assert_allclose(balance([[1e15, 0], [1, 1]], u, v).matrix[1], [1e-3, 1e-3], rtol=1e-8)


def test_a_small_conflict_is_not_lost_beside_a_large_line():
    prior = [[1e15, 0, 0], [1e-3, 1e-3, 1e-3], [0, 0, 1e-3]]
    error = refusal(prior, [1e15, 1e-3, 3e-3], [1e15, 1e-3, 2e-3])
    assert (error.rows, error.columns) == ([2], [2])
    assert error.shortfall == pytest.approx(1e-3)


def test_lines_whose_cells_cancel_to_zero():
    rng = np.random.default_rng(0)
    actual = rng.normal(size=(6, 6))
    actual -= actual.mean(0)
    actual -= actual.mean(1, keepdims=True)  # every total is now floating-point dust
    prior = actual * rng.lognormal(0, 0.3, actual.shape)
    matrix = balance(prior, actual.sum(1), actual.sum(0), "gras").matrix
    assert abs(np.r_[matrix.sum(0), matrix.sum(1)]).max() < 1e-11
    assert (np.sign(matrix) == np.sign(prior)).all()


def test_an_empty_row_with_a_total_is_named():
    prior = pd.DataFrame([[0, 0], [3, 4]], ["mine", "mill"], ["x", "y"])
    error = refusal(prior, [2, 8], [4, 6])
    assert (error.rows, error.columns, error.shortfall) == (["mine"], [], 2)
    assert "Row 'mine' must add up to 2, with no positive cell" in str(error)
    assert refusal(prior.T, [4, 6], [2, 8]).columns == ["mine"]


def test_a_conflict_gives_its_lines_shortfall_and_remedies():
    prior = pd.DataFrame([[1, 0], [1, 1]], ["a", "b"], ["x", "y"])
    error = pickle.loads(pickle.dumps(refusal(prior, [7, 3], [4, 6])))
    assert (error.rows, error.columns, error.shortfall) == (["a"], ["x"], 3)
    assert (error.cells, error.amounts) == ([("a", "y")], [3])
    assert (error.row_totals, error.column_totals) == ({"a": 4}, {"y": 3})
    for words in ["shortfall of 3", "('a', 'y')", "row 'a' from 7 to 4", "column 'y' from 6 to 3"]:
        assert words in str(error)


def test_known_cells_that_exceed_a_total():
    error = refusal([[1, 2], [3, 4]], [5, 5], [7, 3], known=[[6, np.nan], [np.nan, np.nan]])
    assert (error.rows, error.shortfall, error.cells) == ([0], 1, [])
    assert error.row_totals[0] == 6
    assert "known cells of row '0' add up to 6 where its total is 5" in str(error)


def test_the_remedy_for_rescaled_totals_is_complete():
    prior = [[1, 0], [1, 1]]
    error = refusal(prior, [14, 6], [4, 6], rescale="rows")
    assert (error.row_totals, error.column_totals) == ({0: 4, 1: 3}, {1: 3})
    assert "made to agree" in str(error)


def infeasible_cases():
    for seed in range(250):
        case = VERDICTS["problem"](seed)
        if programme(*case) is None:
            yield case, refusal(*case[:3], "gras", case[3])


@pytest.fixture(scope="module")
def refusals():
    return list(infeasible_cases())


def test_opening_the_cells_settles_it_and_none_is_spare(refusals):
    assert sum(len(error.cells) > 1 for _, error in refusals) > 10
    for (prior, u, v, known), error in refusals:
        if not error.cells:  # only a cell that changed sign can leave no cells that will do
            assert prior.min() < 0
            continue
        opened = prior.copy()
        for cell, amount in zip(error.cells, error.amounts, strict=True):
            assert prior[cell] == 0
            opened[cell] = amount
        assert miss(balance(opened, u, v, "gras", known).matrix, u, v) <= 1e-9
        for fewer in combinations(error.cells, len(error.cells) - 1):
            partly = prior.copy()
            for cell in fewer:
                partly[cell] = opened[cell]
            assert programme(partly, u, v, known) is None


def test_moving_the_totals_settles_it_by_the_least_amount(refusals):
    from scipy.optimize import linprog

    for (prior, u, v, known), error in refusals:
        new_u = np.array([error.row_totals.get(k, x) for k, x in enumerate(u)])
        new_v = np.array([error.column_totals.get(k, x) for k, x in enumerate(v)])
        assert balance(prior, new_u, new_v, "gras", known).residual <= 1e-9

        given = np.full(prior.shape, np.nan) if known is None else known
        signs, (m, n) = np.sign(prior) * np.isnan(given), prior.shape
        sums = np.r_[np.kron(np.eye(m), np.ones(n)), np.tile(np.eye(n), m)] * signs.ravel()
        least = linprog(
            np.r_[np.zeros(m * n), np.ones(2 * (m + n))],
            A_eq=np.c_[sums, np.eye(m + n), -np.eye(m + n)],
            b_eq=np.r_[u - np.nansum(given, 1), v - np.nansum(given, 0)],
        ).fun
        assert abs(new_u - u).sum() + abs(new_v - v).sum() == pytest.approx(least)
        assert error.shortfall == pytest.approx(least / 2)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_large_conflict_is_found_and_settled(form):
    rng = np.random.default_rng(0)
    actual = rng.lognormal(0, 1, (300, 300))
    actual[100:, :100] = 0
    actual[:100, 100:] *= 0.02
    prior = rng.lognormal(0, 1, actual.shape)
    prior[:100, 100:] = 0
    u, v = actual.sum(1), actual.sum(0)
    error = refusal(form(prior), u, v)
    assert error.rows == error.columns == list(range(100))
    assert error.shortfall == pytest.approx(actual[:100, 100:].sum())
    prior[tuple(np.transpose(error.cells))] = 1
    assert balance(form(prior), u, v).residual <= 1e-9


def test_verdicts_agree_with_a_linear_programme():
    chosen = [*range(200), 7344, 8837]  # in the last two, a line vanishes by cancelling cells
    outcomes = {outcome for _, *both in VERDICTS["verdicts"](chosen) for outcome in both}
    assert outcomes == {"solved", "solved, with vanishing cells", "infeasible"}

"""The sampler against a posterior integrated numerically, and its diagnostics against theory."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import gamma

from iotools import TableError, balance
from iotools._balancing.methods.bayesian import diagnose

INPUTS = np.array([[1.0, 2], [3, 4]]), [2, 9], [4, 7]


@pytest.mark.parametrize(("spread", "sign"), [(0.25, 1), (0.5, 1), (0.25, -1)])
def test_a_two_by_two_posterior_by_quadrature(spread, sign):
    prior, u, v = INPUTS
    t, k = np.linspace(0, 2, 20001), spread**-2
    cells = [t, 2 - t, 4 - t, 5 + t]
    density = np.prod(
        [gamma.pdf(x, k, scale=a / k) for x, a in zip(cells, prior.flat, strict=True)], 0
    )
    density /= density.sum()
    mean = density @ t
    deviation = np.sqrt(density @ (t - mean) ** 2)
    ends = sorted(sign * np.interp([0.05, 0.95], density.cumsum(), t))
    u, v = sign * np.array(u), sign * np.array(v)
    result = balance(sign * prior, u, v, "bayesian", spread=spread, draws=4000)
    assert result.matrix[0, 0] == pytest.approx(sign * mean, abs=0.06 * deviation)
    found = [result.lower.iloc[0, 0], result.upper.iloc[0, 0]]
    assert found == pytest.approx(ends, abs=0.15 * deviation)
    assert result.converged


def test_intervals_cover_a_truth_drawn_from_the_prior():
    rng = np.random.default_rng(1)
    prior = rng.lognormal(0, 1.5, (25, 25))
    truth = prior * rng.gamma(16, 1 / 16, prior.shape)
    result = balance(prior, truth.sum(1), truth.sum(0), "bayesian")
    inside = (result.lower <= truth) & (truth <= result.upper)
    assert inside.to_numpy().mean() == pytest.approx(0.9, abs=0.035)


def test_the_seed_fixes_the_result_and_a_short_run_says_so():
    first, again, other = (balance(*INPUTS, "bayesian", draws=40, seed=s) for s in (1, 1, 2))
    assert (first.matrix == again.matrix).all() and (first.matrix != other.matrix).all()
    assert not first.converged and "NOT converged" in first.notes[-1]


def test_known_and_forced_cells_have_no_width():
    result = balance(*INPUTS, "bayesian", [[0.5, np.nan], [np.nan, np.nan]], draws=40)
    for matrix in (result.matrix, result.lower, result.upper):
        np.testing.assert_allclose(matrix, [[0.5, 1.5], [3.5, 5.5]])
    assert result.converged and result.diagnostics.empty


def test_diagnostics_of_known_chains():
    noise = np.random.default_rng(0).normal(size=(4, 5000, 3))
    noise[:, :, 1] = lfilter([1], [1, -0.8], noise[:, :, 1])
    noise[0, :, 2] += 2
    report = diagnose(noise)
    assert report.effective_draws[:2].tolist() == pytest.approx([20000, 20000 / 9], rel=0.15)
    assert report.r_hat[0] < 1.002 and report.r_hat[2] > 1.3 and report.effective_draws[2] < 20


@pytest.mark.parametrize(
    "option", [{"spread": 0}, {"spread": 2}, {"draws": 5}, {"level": 90}, {"seed": None}]
)
def test_bad_options_are_named(option):
    with pytest.raises(TableError, match=next(iter(option))):
        balance(*INPUTS, "bayesian", **option)

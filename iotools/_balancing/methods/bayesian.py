"""Bayesian updating: the distribution of each cell, given a prior for it and the margins."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._catalogue import method
from ..._doubts import Caution
from ..._exceptions import NotConverged, TableError
from ..._labels import frame
from ..._matrices import ratio
from ..problem import Problem, Solution
from .distance import in_report
from .margins import Network, settled
from .variants import by_gras

_CHAINS, _WARM_UP, _MOST_NUMBERS = 4, 60, 200_000_000
_MOST_SPREAD = 0.5  # a wider gamma prior piles up at zero, where the sampler cannot follow it
_R_HAT, _EFFECTIVE = 1.05, 100  # what every cell must reach for the chains to count as converged


@method(
    "bayesian",
    family="matrix",
    needs="row and column totals",
    source=in_report("Polbin and others (2015)", "3-22") + "; the priors and the sampler are ours",
    basis="reconstructed",
    formula="mean of X given the margins, for independent gamma priors with mean P; by MCMC",
    excuses={
        "order": "its draws differ, by the error of sampling",
        "growth": "a posterior mean is not its mode",
        "size": "the prior is taken as the mean",
    },
)
def bayesian(
    problem: Problem,
    *,
    spread: Any = 0.25,
    variance: str = "square",
    draws: int = 1000,
    level: float = 0.9,
    seed: int = 0,
) -> Solution:
    """The posterior mean, with `lower` and `upper` ends of each cell's interval at `level`.

    `spread` is the prior's standard deviation as a share of the cell: one number, or a matrix.
    The `variance` then goes with the "square" of the cell. If it is "proportional" to the cell,
    which gives a mean close to GRAS, `spread` is that of a cell of average size: larger cells
    have a smaller share, and smaller cells a larger one, up to 0.5.

    Zeros and signs are kept. `diagnostics` gives each cell's split R-hat and effective sample
    size, and `converged` says whether all pass.
    """
    labels = problem.rows, problem.columns
    _require_options(draws, seed, level, variance)
    spread = np.full(problem.prior.shape, spread) if np.isscalar(spread) else spread
    spread = frame(spread, "spread", *labels).to_numpy()
    if ((spread <= 0) | (spread > _MOST_SPREAD))[problem.prior != 0].any():
        raise TableError(
            "`spread` is a share of each cell, above 0 and at most 0.5. "
            "Give a cell that is certain in `known`."
        )
    if draws * problem.prior.size > _MOST_NUMBERS:
        raise TableError(
            f"{draws:,} draws of {problem.prior.size:,} cells are too many to hold. "
            "Lower `draws`, or aggregate the table."
        )
    if variance == "proportional":
        size = abs(problem.prior)
        average = size.sum() / max(np.count_nonzero(size), 1)
        spread = np.minimum(spread * np.sqrt(ratio(average, size)), _MOST_SPREAD)
    problem, start = by_gras(problem)
    live = start.matrix != 0
    shape = np.where(live, ratio(1, spread**2), 2.0)
    mode = _mode(problem, start.matrix, shape)
    sample, accepted = _sample(mode, shape - 1, draws // _CHAINS, np.random.default_rng(seed))

    def cells(changes: np.ndarray) -> np.ndarray:
        return mode * (1 + changes.astype(float))

    def labelled(matrix: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(matrix + problem.known_values, *labels)

    mean = cells(sample.mean(axis=(0, 1), dtype=float))
    ends = cells(np.quantile(sample, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1)))
    # The margins alone fix some cells, and those have nothing to converge.
    i, j = np.nonzero(live & (np.ptp(sample, axis=(0, 1)) > 1e-4 * spread))
    report = diagnose(sample[:, :, i, j])
    report.index = pd.MultiIndex.from_arrays([labels[0][i], labels[1][j]], names=["row", "column"])
    passed = (report["r_hat"] < _R_HAT) & (report["effective_draws"] >= _EFFECTIVE)
    converged = bool(passed.all() and accepted > 0.2)
    notes = [*start.notes, "The intervals are only as good as `spread`, which is an assumption."]
    if not converged:
        notes.append(_unconverged(passed, accepted))
    details = {
        "lower": labelled(ends.min(axis=0)),
        "upper": labelled(ends.max(axis=0)),
        "diagnostics": report,
        "converged": converged,
    }
    matrix = settled(mean, problem.row_totals, problem.column_totals)
    return replace(
        start, matrix=matrix, iterations=draws // _CHAINS, notes=tuple(notes), details=details
    )


def _require_options(draws: Any, seed: Any, level: Any, variance: Any) -> None:
    if not isinstance(draws, int | np.integer) or draws < 40:
        raise TableError(f"`draws` must be a whole number of at least 40, not {draws!r}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise TableError(f"`seed` must be a whole number, 0 or more, not {seed!r}.")
    if not isinstance(level, float) or not 0 < level < 1:
        raise TableError(f"`level` lies between 0 and 1, such as 0.9. It is {level!r}.")
    if not isinstance(variance, str) or variance not in ("square", "proportional"):
        raise TableError(f"`variance` is 'square' or 'proportional', not {variance!r}.")


def _unconverged(passed: pd.Series, accepted: float) -> str:
    caution = Caution(
        "The chains have NOT converged: {failed} of {all} cells have R-hat above {r_hat} "
        "or under {draws} effective draws, and {accepted:.0%} of moves were accepted. "
        "Raise `draws`, or lower `spread`.",
        failed=(~passed).sum(),
        all=len(passed),
        r_hat=_R_HAT,
        draws=_EFFECTIVE,
        accepted=accepted,
    )
    # Among thousands of cells, a few fail by chance.
    return caution if (~passed).mean() > 0.01 else str(caution)


def _mode(problem: Problem, x: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """The posterior's peak, by Newton's method from a matrix that meets the margins."""
    u, v = problem.row_totals, problem.column_totals
    for _ in range(500):
        ease = x**2 / (shape - 1)
        wish = x + x * (1 - ratio(x, problem.prior) * shape / (shape - 1))
        for _ in range(2):  # the second pass mends the rounding of the first
            wish = wish + ease * Network(ease, abs(x).sum(axis=0)).push(wish, u, v)
        change = ratio(wish - x, x)
        x = x * (1 + change / max(1.0, -2 * change.min(), change.max() / 2))
        if abs(change).max() < 1e-7:
            return settled(x, u, v)
    raise NotConverged("The peak of the posterior was not found. Use method='gras'.")


def _sample(
    mode: np.ndarray, power: np.ndarray, length: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Hamiltonian Monte Carlo along the margins: draws of X / mode - 1, and the share kept.

    There the density of z = X / mode is the product of (z exp(-z))^power, whatever the totals.
    In w = (z - 1) sqrt(power) that is near a standard normal, so one step size serves all cells.
    """
    (m, n), root = mode.shape, np.sqrt(power)
    unit = mode / root
    solve = np.vstack(Network(unit**2, abs(mode).sum(0)).potentials(*np.split(np.eye(m + n), [m])))

    down, across, step_of_z = np.ones(m), np.ones(n), 1 / root
    left, right = np.ones((_CHAINS, m, 2)), np.ones((_CHAINS, 2, n))

    def along(w: np.ndarray) -> np.ndarray:
        """The part of w that leaves the margins alone."""
        moved = w * unit
        duals = np.hstack([moved @ across, down @ moved]) @ solve.T
        # Each cell's row dual plus its column dual, as a product: NumPy broadcasts slowly.
        left[:, :, 0], right[:, 1] = duals[:, :m], duals[:, m:]
        np.matmul(left, right, out=moved)
        moved *= unit
        return np.subtract(w, moved, out=moved)

    def force(w: np.ndarray) -> np.ndarray:
        return along(w / (1 + w * step_of_z))

    def energy(w: np.ndarray, p: np.ndarray) -> np.ndarray:
        change = w * step_of_z
        return (power * (change - np.log1p(change)) + p * p / 2).sum(axis=(1, 2))

    def noise() -> np.ndarray:
        return along(along(rng.standard_normal((_CHAINS, m, n)) * (unit != 0)))

    # Each chain starts at a point of its own, as far out as leaves its cells well above zero.
    w = noise()
    w *= 0.7 / np.maximum(0.7, (-w / root).max(axis=(1, 2), keepdims=True))
    step, taken = 0.7 * max(int(np.count_nonzero(mode)), 4) ** -0.25, 0.0
    draws = np.empty((_CHAINS, length, m, n), np.float32)
    for turn in range(-_WARM_UP, length):
        p, new = noise(), w
        before, size = energy(w, p), step * rng.uniform(0.6, 1.2)
        with np.errstate(all="ignore"):  # a path that leaves the positive cells is refused
            for leap in range(min(int(np.ceil(1.6 / size)), 100)):
                p -= size * (1 if leap else 0.5) * force(new)
                new = new + size * p
            p -= size / 2 * force(new)
            chance = np.nan_to_num(np.exp(np.minimum(before - energy(new, p), 0)))
        take = rng.random(_CHAINS) < chance
        w = np.where(take[:, None, None], new, w)
        if turn < 0:
            step = min(step * np.exp(0.3 * (chance.mean() - 0.85)), 0.5)
        else:
            draws[:, turn], taken = w / root, taken + take.mean() / length
    return draws, taken


def diagnose(draws: np.ndarray) -> pd.DataFrame:
    """Split R-hat and effective sample size, for draws of shape chains x length x quantities.

    As in Gelman and others, Bayesian Data Analysis, with Geyer's monotone sum of autocorrelations.
    """
    half = draws.shape[1] // 2
    chains = np.concatenate([draws[:, :half], draws[:, half : 2 * half]])
    means = chains.mean(axis=1, dtype=float)
    chains -= means[:, None].astype(chains.dtype)

    def covariance(lag: int) -> np.ndarray:
        products = np.einsum("ctq,ctq->q", chains[:, lag:], chains[:, : half - lag])
        return products / (len(chains) * (half - 1))

    within = covariance(0)
    total = within * (half - 1) / half + means.var(axis=0, ddof=1)
    time, pair = np.full(len(total), -1.0), np.full(len(total), 2.0)
    for lag in range(0, half - 1, 2):
        pair = (2 - ratio(2 * within - covariance(lag) - covariance(lag + 1), total)).clip(0, pair)
        if not pair.any():
            break
        time += 2 * pair
    r_hat = np.sqrt(ratio(total, within, np.inf))
    return pd.DataFrame({"r_hat": r_hat, "effective_draws": len(chains) * half / time.clip(min=1)})

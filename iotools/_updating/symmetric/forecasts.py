"""Methods that forecast the flows from a history of tables."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._balancing.methods.distance import in_report
from ..._catalogue import method
from ..._estimate import Estimate
from ..._exceptions import TableError, listing
from ..._matrices import RESIDUE, ratio
from ..._tables import IOTable
from ..targets import Targets
from .flows import from_flows, kept_shares, other_inputs, rebuild, require_same_flows, with_margins
from .history import series_up_to

_SAMPLES = 3000


@method(
    "mtt",
    family="table",
    needs="value added; a history of one or more tables before the base, and every year",
    source=in_report("Wang and others (2015)", "3-20"),
    basis="reconstructed",
    formula="extend the trend of Y = Z / f by row; solve for the final demand f that balances",
    excuses={"growth": "it follows the trend of the history"},
)
def mtt(base: IOTable, targets: Targets, *, history: Any = None) -> Estimate:
    """Dividing each row by its final demand frees the cells of the identities, so each can follow
    its own least-squares trend from the base year. Value added, or else final demand, then fixes
    the scale of each row.
    """
    require_same_flows(base, targets)
    tables = series_up_to(base, history, "mtt")
    if targets.final_demand is None:
        targets._require("mtt", "value_added")
    years = [str(t.year) for t in [*tables, targets]]  # type: ignore[attr-defined]
    if not all(year.isdecimal() for year in years):
        raise TableError(
            "Method 'mtt' needs the year of every table and of the targets. "
            "Set them with table.replace(year=...) and Targets(year=...)."
        )
    sales, notes = _sales_shares(tables, np.array(years, float))
    sectors = base.output.index
    if targets.value_added is not None:
        given = Targets(value_added=targets.value_added)
        other = other_inputs(base, pd.Series(1.0, sectors))
        system, known = np.diag(1 - other.sum()) - sales.T, given.value_added
        notes += kept_shares(other)
    else:
        given = Targets(final_demand=targets.final_demand, roles=targets.roles)
        system, known = np.diag(1 - sales.sum(axis=1)), given.final_demand.sum(axis=1)
    try:
        x = pd.Series(np.linalg.solve(system, known), sectors)
    except np.linalg.LinAlgError:
        raise TableError("The trends leave output undetermined. Use 'ras' instead.") from None
    if (negative := x < -RESIDUE * x.abs().sum()).any():
        raise TableError(
            f"The trends give {listing(sectors[negative])} a negative output in {targets.year}. "
            "Use a longer history or a nearer year."
        )
    x = x.clip(lower=0)
    flows = pd.DataFrame(sales * x.to_numpy()[:, None], sectors, sectors)
    if turned := np.count_nonzero(flows * base.intermediate < 0):
        notes.append(f"The trends changed the sign of {turned} cell(s).")
    return Estimate(rebuild(base, flows, replace(given, output=x), notes), notes=tuple(notes))


def _sales_shares(tables: list[IOTable], years: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The forecast of Z / x by row, which is Y / (1 + the row sum of Y)."""
    flows = np.array([table.intermediate for table in tables])
    x = np.array([table.output for table in tables])[:, :, None]
    final = x - flows.sum(axis=2, keepdims=True)
    time = years[:-1] - years[:-1].mean()

    def forecast(values: np.ndarray) -> np.ndarray:
        slope = np.tensordot(time, values, 1) / (time @ time)
        return values[-1] + slope * (years[-1] - years[-2])

    Y = forecast(ratio(flows, final))
    scale = 1 + Y.sum(axis=1, keepdims=True)
    defined = (final > RESIDUE * x.sum(axis=1, keepdims=True)).all(axis=0) & (scale > 0)
    shares = np.where(defined, ratio(Y, scale), forecast(np.array([t.allocations for t in tables])))
    # A sector that does not exist in the base year has no trend to follow.
    idle = ~tables[-1].coefficients.any().to_numpy()
    shares[:, idle] = 0
    odd = tables[-1].output.index[~defined[:, 0] & shares.any(axis=1)]
    note = (
        f"Final demand for {listing(odd)} is not always positive, so those rows follow the trend "
        "of Z / output instead."
    )
    return shares, [note] * bool(len(odd))


@method(
    "neural-network",
    family="table",
    needs="output, row and column totals; a history of one or more tables before the base",
    source=in_report("Papadas and Hutchinson (2002)", "3-21") + "; the design is ours",
    basis="reconstructed",
    formula="ln(q / a) from ln a and the gaps in its two margins, by a back-propagation network",
    excuses={"growth": "it repeats the changes of the history"},
)
def neural_network(
    base: IOTable, targets: Targets, *, history: Any = None, seed: int = 0
) -> Estimate:
    """The source gives no design, so the inputs and the one hidden layer of 8 units are ours.

    The network learns how each coefficient changed between every two tables of the history. Its
    forecast is not balanced afterwards, which would turn it into little more than RAS.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise TableError(f"`seed` must be a whole number, 0 or more, not {seed!r}.")
    tables = series_up_to(base, history, "neural-network")
    targets, notes = with_margins(base, targets, "neural-network")
    inputs, changes = _examples(tables, np.random.default_rng(seed))
    centre, deviation, unit = inputs.mean(axis=0), inputs.std(axis=0), changes.std()
    network = MLPRegressor(
        hidden_layer_sizes=(8,),
        activation="tanh",
        batch_size=250,
        learning_rate_init=0.01,
        max_iter=40,
        random_state=seed,
    )
    with warnings.catch_warnings():
        # Training for a fixed number of passes is what keeps the network from overfitting.
        warnings.simplefilter("ignore", ConvergenceWarning)
        network.fit(ratio(inputs - centre, deviation), ratio(changes, unit))
    x, u, v = targets.output, targets.row_totals.to_numpy(), targets.column_totals.to_numpy()
    a = base.coefficients
    features = _features(a.to_numpy(), x.to_numpy(), u, v)
    change = unit * network.predict(ratio(features - centre, deviation)).reshape(a.shape)
    flows = a * x * np.exp(change) * np.outer(u != 0, v != 0)
    notes.append("The network's forecast is not balanced, so the margins are not met.")
    return from_flows(base, flows, x, notes, {"training_loss": pd.Series(network.loss_curve_)})


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.where(values > 0, values, 1.0))


def _features(a: np.ndarray, x: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """A row per cell: its size, its row's and column's gap, and whether it is on the diagonal."""
    rows, columns = _log(ratio(u, a @ x)), _log(ratio(v, a.sum(axis=0) * x))
    parts = np.broadcast_arrays(_log(abs(a)), rows[:, None], columns, np.eye(len(a)))
    return np.stack(parts, axis=-1).reshape(a.size, -1)


def _examples(tables: list[IOTable], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Cells drawn from pairs of tables in proportion to their flows, and how each changed."""
    # By size, so that the draws do not depend on the order in which sectors are listed.
    at = np.argsort(tables[-1].output.to_numpy(), kind="stable")
    coefficients = [table.coefficients.to_numpy()[np.ix_(at, at)] for table in tables]
    outputs = [table.output.to_numpy()[at] for table in tables]
    pairs = np.c_[np.triu_indices(len(tables), 1)]
    inputs, changes = [], []
    for first, second in pairs:
        old, new, x = coefficients[first], coefficients[second], outputs[second]
        chance = (np.sqrt((old * new).clip(min=0)) * x).ravel()
        if not chance.any():
            raise TableError("Two tables of the history share no flow. Check `history`.")
        drawn = rng.choice(old.size, _SAMPLES // len(pairs) + 1, p=chance / chance.sum())
        inputs.append(_features(old, x, new @ x, new.sum(axis=0) * x)[drawn])
        changes.append(_log(ratio(new, old)).ravel()[drawn])
    return np.concatenate(inputs), np.concatenate(changes)

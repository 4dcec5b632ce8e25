"""The nearest matrix with given margins, by weighted absolute or squared differences."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._matrices import ratio
from ..problem import Problem
from .margins import Network, settled


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise sum weight |X - centre|^p within the bounds, subject to the problem's margins.

    All arrays are m x n. A cell whose bounds are equal is held there.
    """

    problem: Problem
    centre: np.ndarray
    weight: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @property
    def free(self) -> np.ndarray:
        return self.lower < self.upper

    @property
    def totals(self) -> tuple[np.ndarray, np.ndarray]:
        return self.problem.row_totals, self.problem.column_totals

    @property
    def start(self) -> np.ndarray:
        return self.centre.clip(self.lower, self.upper)

    def sizes(self) -> np.ndarray:
        """The size of each row, and then of each column."""
        gross = abs(self.start)
        return np.maximum(abs(np.concatenate(self.totals)), np.r_[gross.sum(1), gross.sum(0)])

    def equations(self) -> tuple[Any, np.ndarray, np.ndarray]:
        """The margins as equations in the free cells' changes from `start`, and their lines.

        One margin in each connected block follows from the others. The largest is left out.
        """
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        (m, n), (i, j), start = self.centre.shape, np.nonzero(self.free), self.start
        ones, cells = np.ones(len(i)), np.arange(len(i))
        _, block = connected_components(coo_array((ones, (i, m + j)), (m + n, m + n)), False)
        order = np.argsort(-self.sizes(), kind="stable")
        lines = np.sort(np.delete(order, np.unique(block[order], return_index=True)[1]))
        places = np.r_[i, m + j], np.r_[cells, cells]
        sums = coo_array((np.r_[ones, ones], places), (m + n, len(i))).tocsr()
        gaps = np.concatenate(self.totals) - np.r_[start.sum(1), start.sum(0)]
        return sums[lines], gaps[lines], lines

    def meets(self, matrix: np.ndarray) -> bool:
        return self.problem.residual(matrix) <= self.problem.tol / 2


def least_squares(program: Program) -> tuple[np.ndarray, int]:
    """The optimum for p = 2, and the iterations taken. The caller checks the margins."""
    free, totals = program.free, program.totals
    ease = ratio(free, program.weight)
    if not (np.isfinite(program.lower) | np.isfinite(program.upper))[free].any():
        return _polished(program, ease, program.start)
    matrix, push, iterations = _interior_point(program)
    exact, steps = _polished(program, ease, program.centre + ease * push)
    if program.meets(exact):
        return exact, iterations + steps
    return settled(matrix, *totals), iterations


def scaled(program: Program) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:
    """The program for p = 2 as a solver takes it, in units that make every line's size one.

    Also the unit of each free cell's change, and the matrix that turns the solver's multipliers
    into a lambda or tau for every line.
    """
    from scipy.sparse import csc_matrix, diags_array

    free, start, sizes = program.free, program.start, program.sizes()
    sizes[sizes == 0] = sizes[sizes > 0].min()
    unit = np.minimum.outer(sizes[: len(start)], sizes[len(start) :])[free]
    curvature = program.weight[free] * unit**2
    typical = np.median(curvature)
    sums, gaps, lines = program.equations()
    form = {
        "P": csc_matrix(diags_array(curvature / typical)),
        "c": curvature / typical * (start - program.centre)[free] / unit,
        "A": csc_matrix(diags_array(1 / sizes[lines]) @ sums @ diags_array(unit)),
        "b": gaps / sizes[lines],
        "x_l": (program.lower - start)[free] / unit,
        "x_u": (program.upper - start)[free] / unit,
    }
    return form, unit, diags_array(-typical / sizes).tocsc()[:, lines]


def _interior_point(program: Program) -> tuple[np.ndarray, np.ndarray, int]:
    """PIQP's solution, its lambda_i + tau_j, and its iterations."""
    import piqp

    form, unit, to_lines = scaled(program)
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_rel = 1e-10
    solver.setup(**form)
    solver.solve()
    matrix = program.start
    matrix[program.free] += unit * np.nan_to_num(solver.result.x)
    push = np.add.outer(*np.split(to_lines @ np.nan_to_num(solver.result.y), [len(matrix)]))
    return matrix.clip(program.lower, program.upper), push, solver.result.info.iter


def _polished(program: Program, ease: np.ndarray, wish: np.ndarray) -> tuple[np.ndarray, int]:
    """Newton steps on the multipliers, which put the cells at a bound exactly there.

    `wish` is centre + ease (lambda + tau). Once that, held to the bounds, meets the margins,
    every condition for an optimum holds.
    """
    sizes = program.sizes()[len(wish) :]
    for steps in range(30):
        matrix = wish.clip(program.lower, program.upper)
        if program.problem.residual(matrix) <= min(program.problem.tol / 2, 1e-11):
            return matrix, steps
        network = Network(ease * (matrix == wish), sizes)
        wish = wish + ease * network.push(matrix, *program.totals)
    return matrix, steps + 1


def least_absolute(program: Program) -> tuple[np.ndarray, int]:
    """An optimum for p = 1, and the iterations taken. The caller checks the margins.

    Many matrices tie, and which one the simplex method finds depends on the order of the sectors.
    Of them all, this is the one with the least squared differences under the same weights.
    """
    from scipy.optimize import linprog
    from scipy.sparse import hstack

    free, start = program.free, program.start
    sums, gaps, _ = program.equations()
    # HiGHS has absolute tolerances. In these units they are near the limit of the arithmetic.
    unit = program.sizes().max() / 1e6
    cost = np.tile(program.weight[free] / np.median(program.weight[free]), 2)
    room = np.r_[(program.upper - start)[free], (start - program.lower)[free]]
    moves = hstack([sums, -sums])
    result = linprog(
        cost,
        A_eq=moves,
        b_eq=gaps / unit,
        bounds=np.c_[np.zeros(len(room)), room / unit],
        method="highs-ds",
        options={
            "presolve": False,
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-10,
        },
    )
    if result.x is None:
        return start, result.nit

    def moved(rises: np.ndarray, falls: np.ndarray) -> np.ndarray:
        matrix = start.copy()
        matrix[free] += rises - falls
        return matrix.clip(program.lower, program.upper)

    change = np.where(result.x >= room / unit, room, result.x * unit)
    tied = abs(cost - moves.T @ result.eqlin.marginals) <= 1e-9 * cost
    tied |= (change > 0) & (change < room)
    least, most = (np.split(np.where(tied, end, change), 2) for end in (0, room))
    face = replace(program, lower=moved(least[0], most[1]), upper=moved(most[0], least[1]))
    if face.free.any():
        matrix, iterations = least_squares(face)
        if program.meets(matrix):
            return matrix, result.nit + iterations
    return settled(moved(*np.split(change, 2)), *program.totals), result.nit

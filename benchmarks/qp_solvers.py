"""Time and accuracy of four QP solvers on the squared-difference programs, before any polishing.

Run `python benchmarks/qp_solvers.py`. A solver that is not installed is left out; PIQP is the only
one that the package needs, and `pip install clarabel osqp highspy` adds the others.
"""

import time
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import sparse

from iotools import balance, load, to_symmetric
from iotools._balancing.methods.nearest import Program, least_squares, scaled
from iotools._balancing.problem import Problem
from iotools._matrices import ratio

LIMIT = 5.0  # seconds
WHOLE = "ad wad nad spad sd wsd nsd spsd insd isd iwsd lsm lagrange kuroda bayesian"


def with_piqp(P, c, A, b, x_l, x_u):
    import piqp

    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_rel = 1e-10
    solver.setup(P, c, A, b, x_l=x_l, x_u=x_u)
    solver.solve()
    return solver.result.x


def with_clarabel(P, c, A, b, x_l, x_u):
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, LIMIT
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
    rows = sparse.vstack([A, -sparse.eye(len(c))], "csc")
    cones = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(len(c))]
    return clarabel.DefaultSolver(P, c, rows, np.r_[b, -x_l], cones, settings).solve().x


def with_osqp(P, c, A, b, x_l, x_u):
    import osqp

    solver, rows = osqp.OSQP(), sparse.vstack([A, sparse.eye(len(c))], "csc")
    settings = {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 10**6, "time_limit": LIMIT}
    solver.setup(P, c, rows, np.r_[b, x_l], np.r_[b, x_u], verbose=False, **settings)
    return solver.solve(raise_error=False).x


def with_highspy(P, c, A, b, x_l, x_u):
    import highspy

    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("time_limit", LIMIT)
    solver.addRows(len(b), b, b, 0, [], [], [])
    solver.addCols(len(c), c, x_l, x_u, A.nnz, A.indptr[:-1], A.indices, A.data)
    solver.passHessian(
        len(c), P.nnz, highspy.HessianFormat.kTriangular, P.indptr, P.indices, P.data
    )
    solver.run()
    return solver.getSolution().col_value


def programs():
    old, new = (to_symmetric(load(f"brazil_51/{year}"), "D") for year in (2000, 2016))
    rng = np.random.default_rng(0)
    made_up = rng.lognormal(0, 2, (100, 100)) * np.outer(*rng.lognormal(0, 2, (2, 100)))
    for table, prior, actual in [
        ("Brazil, 51", (old.coefficients * new.output).to_numpy(), new.intermediate.to_numpy()),
        ("random, 100", made_up, made_up * rng.lognormal(0, 0.5, made_up.shape)),
    ]:
        problem = Problem(prior, actual.sum(1), actual.sum(0), *pd.DataFrame(prior).axes)
        bounds = np.zeros(prior.shape), np.where(prior > 0, np.inf, 0)
        for weight in (ratio(1, prior), 1.0 * (prior > 0), prior):  # insd, isd and iwsd
            yield table, Program(problem, prior, weight, *bounds)


def main():
    solvers = [with_piqp, with_clarabel, with_osqp, with_highspy]
    solvers = {s.__name__[5:]: s for s in solvers if find_spec(s.__name__[5:])}
    rows = []
    for table, program in programs():
        form, unit, _ = scaled(program)
        exact, _ = least_squares(program)
        for name, solve in solvers.items():
            __import__(name)
            start, matrix = time.process_time(), program.start
            matrix[program.free] += unit * np.nan_to_num(np.array(solve(**form), float))
            seconds, distance = time.process_time() - start, abs(matrix - exact).sum() / exact.sum()
            gap = program.problem.residual(matrix.clip(min=0))
            rows.append([table, name, seconds, gap, distance])
    results = pd.DataFrame(rows, columns=["table", "solver", "seconds", "gap", "from optimum"])
    worst = results.groupby(["table", "solver"], sort=False).max()
    worst["time / PIQP's"] = worst.seconds / worst.seconds.xs("piqp", level="solver")
    print(worst.to_string(float_format="{:.2g}".format))
    prior, (u, v) = program.centre, program.totals
    seconds = {}
    for name in WHOLE.split():
        start = time.process_time()
        balance(prior, u, v, name)
        seconds[name] = time.process_time() - start
    print("\nSeconds for the whole of balance() on the last table:")
    print(pd.Series(seconds).round(2).to_string())


if __name__ == "__main__":
    main()

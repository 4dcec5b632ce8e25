"""The matrix-vector products in which RAS and GRAS spend their time.

On a large dense table most passes multiply only the change in the factors, in single precision,
which halves the memory traffic. The result is built and checked in double precision.
"""

from typing import Any

import numpy as np

from .. import cells
from ..problem import Problem

_LARGE = 200_000  # cells from which single precision pays for its copy
_HUGE = 50_000_000  # and from which it may not be added to a copy that we already hold


def inverse(factors: np.ndarray) -> np.ndarray:
    return np.divide(1, factors, out=np.zeros_like(factors), where=factors != 0)


class Kernel:
    """The sums that a pass needs: (P z, N (1/z)) for the rows, or likewise for the columns."""

    def __init__(self, prior: Any, signed: bool) -> None:
        self.prior, self.signed = prior, signed
        self.exact = True  # whether the sums since `refresh` were all in double precision
        self._parts: list[Any] = [] if signed else [prior]
        if signed and (cells.is_sparse(prior) or prior.size < _LARGE):
            self._parts = self._split(None)

    def _split(self, dtype: Any) -> list[Any]:
        def part(rule: cells.Rule) -> Any:
            return cells.mapped(self.prior, rule, dtype and np.empty_like(self.prior, dtype))

        return [part(lambda a, i, j: np.maximum(a, 0)), part(lambda a, i, j: -np.minimum(a, 0))]

    def refresh(self) -> None:
        """Make the next sums exact."""

    def sums(self, axis: int, z: np.ndarray) -> tuple[np.ndarray, Any]:
        """For the rows (axis 0) given the column factors z, or for the columns (axis 1)."""
        sums = self._products(axis, [z, inverse(z)] if self.signed else [z])
        return sums[0], sums[1] if self.signed else 0.0

    def _products(self, axis: int, vectors: list[np.ndarray]) -> list[np.ndarray]:
        if self._parts:
            return [z @ a if axis else a @ z for a, z in zip(self._parts, vectors, strict=True)]
        matrix = self.prior.T if axis else self.prior
        p, n = np.zeros((2, len(matrix)))
        for i, j in cells.blocks(matrix):
            part = np.maximum(matrix[i, j], 0)
            p[i] += part @ vectors[0][j]
            n[i] += np.subtract(part, matrix[i, j], out=part) @ vectors[1][j]
        return [p, n]


class QuickKernel(Kernel):
    """Updates the last sums by a single-precision product with the *change* in the factors.

    A pass is bound by memory traffic, which this halves. The error is 1e-7 of the way that the
    factors have come since the last exact sums, so it dies out as they settle.
    """

    def __init__(self, prior: np.ndarray, signed: bool, ready: np.ndarray | None) -> None:
        super().__init__(prior, signed)
        if signed:
            self._single = self._split(np.float32)
        else:
            self._single = [prior.astype(np.float32) if ready is None else ready]
        self._last: dict[int, tuple[list[np.ndarray], list[np.ndarray]]] = {}
        self._fresh, self.exact = False, False

    def refresh(self) -> None:
        self._last, self._fresh, self.exact = {}, True, True

    def _products(self, axis: int, vectors: list[np.ndarray]) -> list[np.ndarray]:
        if not self._single:
            return super()._products(axis, vectors)
        sums = None
        if axis in self._last:
            before, old = self._last[axis]
            sums = [
                self._moved(axis, *x) for x in zip(self._single, vectors, before, old, strict=True)
            ]
            # Sums that fell far have lost their digits to cancellation.
            if not all((new * 100 >= was).all() for new, was in zip(sums, old, strict=True)):
                sums = None
        elif not self._fresh:
            sums = [self._moved(axis, *x, 0, 0) for x in zip(self._single, vectors, strict=True)]
            if any(new.max() < 1e-20 or ((new > 0) & (new < 1e-25)).any() for new in sums):
                self._single, sums = [], None  # out of its range: give single precision up
        if sums and all(new.max() < 1e30 for new in sums):
            self.exact = False
        else:
            sums = super()._products(axis, vectors)
        self._last[axis] = vectors, sums
        return sums

    @staticmethod
    def _moved(axis: int, part: np.ndarray, z: np.ndarray, before: Any, sums: Any) -> np.ndarray:
        step = (z - before).astype(np.float32)
        return np.add(sums, step @ part if axis else part @ step, dtype=float)


def screen(values: np.ndarray) -> tuple[bool, list[tuple[np.ndarray, np.ndarray]]]:
    """Whether every cell is surely finite and not negative, and any copy made to find that out."""
    copies = []
    if _LARGE <= values.size <= _HUGE:  # the kernel wants this copy, and it is quicker to search
        with np.errstate(all="ignore"):
            copies.append((values, values := values.astype(np.float32)))
    # Read as unsigned integers, NaN and negative numbers come after infinity: one pass finds all.
    bits = f"u{values.itemsize}"
    plain = bool(values.view(bits).max() < values.dtype.type(np.inf).view(bits))
    return plain, copies if plain else []


def quickest_kernel(problem: Problem) -> Kernel:
    prior = problem.stored
    lean = problem.disposable and prior.size > _HUGE
    if lean or cells.is_sparse(prior) or prior.size < _LARGE:
        return Kernel(prior, problem.signed)
    source, copy = problem.single.pop() if problem.single else (None, None)
    return QuickKernel(prior, problem.signed, copy if source is prior else None)

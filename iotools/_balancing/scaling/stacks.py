"""The plain passes on many small problems at once, which is far quicker than a call for each."""

import numpy as np

from .passes import root
from .products import inverse


def scale_all(priors: np.ndarray, goals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each prior at the margins of its goal; and which of them converged. The rest are zero."""
    P, N = np.maximum(priors, 0), np.maximum(-priors, 0)
    signed = N.any()
    u, v = goals.sum(2, keepdims=True), goals.sum(1, keepdims=True)
    s = np.ones_like(v)
    with np.errstate(all="ignore"):  # a case with no solution turns NaN, and counts as unsettled
        for _ in range(300):
            r = root(u, P @ s.mT, N @ inverse(s).mT if signed else 0)
            last, s = s, root(v, r.mT @ P, inverse(r).mT @ N if signed else 0)
            if not (abs(s - last) > 1e-11 * s).any():
                break
        X = r * P * s - (N * inverse(r * s) if signed else 0)
        met = [abs((X - goals).sum(k)) <= 1e-10 * abs(goals).sum(k) for k in (1, 2)]
    settled = np.all(met, axis=(0, 2))
    X[~settled] = 0
    return X, settled

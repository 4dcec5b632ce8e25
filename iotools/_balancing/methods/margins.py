"""The linear step that the optimising methods share: closing gaps on both margins at once."""

import numpy as np

from ..._matrices import ratio


class Network:
    """Solves for the change g_ij (lambda_i + tau_j) that adds given amounts to the margins.

    With rows and columns as nodes, this is a graph Laplacian. The ease `g` of moving a cell spans
    twenty orders of magnitude in real tables, where a Cholesky factor loses the small sectors to
    cancellation. Grassmann, Taksar and Heyman's elimination never subtracts, and keeps them.
    """

    def __init__(self, g: np.ndarray, column_sizes: np.ndarray) -> None:
        self.g, self.row_sums = g, g.sum(axis=1)
        self.shares = ratio(g, self.row_sums[:, None])
        # The last column of each connected block takes what rounding leaves, so it is the largest.
        self.order = np.argsort(column_sizes, kind="stable")
        links = (g.T @ self.shares)[np.ix_(self.order, self.order)]
        self.pivots = np.zeros(len(links))
        for k in range(len(links) - 1):
            onward = links[k, k + 1 :]
            if (pivot := onward.sum()) > 0:
                links[k + 1 :, k + 1 :] += np.outer(onward, onward / pivot)
                onward /= pivot
                self.pivots[k] = pivot
        self.factor = -np.triu(links, 1)

    def potentials(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """lambda and tau for gaps of shape (m, k) and (n, k): k problems at once."""
        from scipy.linalg import solve_triangular

        rest = (columns - self.shares.T @ rows)[self.order]
        rest = solve_triangular(self.factor, rest, trans="T", unit_diagonal=True)
        rest = solve_triangular(self.factor, ratio(rest, self.pivots[:, None]), unit_diagonal=True)
        tau = rest[np.argsort(self.order)]
        return ratio(rows, self.row_sums[:, None]) - self.shares @ tau, tau

    def push(self, matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """lambda_i + tau_j that takes `matrix` to these totals."""
        gaps = rows - matrix.sum(axis=1), columns - matrix.sum(axis=0)
        lam, tau = self.potentials(gaps[0][:, None], gaps[1][:, None])
        return lam + tau.T


def settled(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`matrix` with a solver's last small gaps closed in proportion, keeping zeros and signs."""
    for _ in range(3):
        size = abs(matrix)
        push = Network(size, size.sum(axis=0)).push(matrix, rows, columns)
        matrix = matrix * np.maximum(1 + np.sign(matrix) * push, 0)
    return matrix

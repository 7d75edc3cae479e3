"""The Rauch-Tung-Striebel smoother."""

from typing import Any

from core.compiled.kernels import algebra, given, memory, update
from core.compiled.kernels.memory import row, scratch


def run(tables: Any, start: int, stop: int) -> int:
    """Smooth these rows, last first; row `stop` is done already. Returns how many came out singular."""
    N, singular = given.N, 0
    wraps = row(tables, memory.STATE_WRAPS, 0, (N, 2))
    xs, gap, Ps, later, L, W = (
        scratch((N,)),
        scratch((N,)),
        scratch((N, N)),
        scratch((N, N)),
        scratch((N, N)),
        scratch((N, N)),
    )
    P, F, FP, C, G, A = (
        scratch((N, N)),
        scratch((N, N)),
        scratch((N, N)),
        scratch((N, N)),
        scratch((N, N)),
        scratch((N, N)),
    )
    algebra.copy(row(tables, memory.SMOOTHED_MEAN, stop, (N,)), xs)
    algebra.copy_matrix(row(tables, memory.SMOOTHED_COV, stop, (N, N)), Ps)
    for k in range(stop - 1, start - 1, -1):
        algebra.copy_matrix(row(tables, memory.COV, k, (N, N)), P)
        algebra.copy_matrix(row(tables, memory.TRANSITION, k + 1, (N, N)), F)
        algebra.root(row(tables, memory.PREDICTED_COV, k + 1, (N, N)), L)
        algebra.whitener(L, W)
        algebra.product(F, P, FP)
        algebra.transpose(FP, C)
        algebra.over(C, W, G)

        following, predicted = row(tables, memory.MEAN, k + 1, (N,)), row(tables, memory.PREDICTED_MEAN, k + 1, (N,))
        Q = row(tables, memory.PROCESS_NOISE, k + 1, (N, N))
        for i in range(N):
            gap[i] = xs[i] - following[i] + algebra.shortest(following[i] - predicted[i], wraps[i, 1])
            for j in range(N):
                later[i, j] = Q[i, j] + Ps[i, j]
        algebra.copy(row(tables, memory.MEAN, k, (N,)), xs)
        algebra.add_applied(G, gap, xs)

        algebra.diagonal_matrix(1.0, A)
        algebra.add_product(-1.0, G, F, A)
        algebra.diagonal_matrix(0.0, Ps)
        algebra.add_sandwich(A, P, Ps)
        algebra.add_sandwich(G, later, Ps)
        update.keep(tables, memory.SMOOTHED_MEAN, k, xs, Ps)
        singular += not algebra.root(Ps, L)
    return singular

"""The states that would give a reading, found by damped Gauss-Newton steps from several starts."""

from collections.abc import Callable

import numpy as np

from core.models.space import Space
from core.numerics.linalg import Array, apply

_ROUNDS = 40


def solutions(
    tangent: Callable[[Array], tuple[Array, Array]],
    y: Array,
    sigma: Array,
    used: list[int],
    space: Space,
    outputs: Space,
) -> Array:
    """(T, 2, n) for readings y (T, p): the best fit, and another that fits as well. NaN where there is none.

    `tangent` gives h and H at states (..., n), of which h reads only the `used` ones.
    """
    whole, count = ~np.isnan(y).any(1), len(used)
    spots = np.full((len(y), 2, len(space)), np.nan)
    if not whole.any():
        return spots
    far, signs = max(np.median(np.abs(y[whole]).max(1)), 1.0), (-1.0) ** np.arange(count)
    starts = np.array([0.3 + 0.1 * signs, -0.3 - 0.1 * signs, far * signs, -far * signs])
    x = np.zeros((whole.sum(), len(starts), len(space)))
    x[..., used] = starts
    weights = 1 / np.where(sigma > 0, sigma, 1.0)
    with np.errstate(all="ignore"):
        targets = np.repeat(y[whole], len(starts), 0)
        found, cost = _descend(tangent, x.reshape(-1, len(space)), targets, weights, used, outputs)
    found, cost = space.wrap(found.reshape(x.shape))[..., used], cost.reshape(x.shape[:-1])
    distance = np.where(np.isfinite(cost) & (cost <= cost.min(1, keepdims=True) + 1e-4), np.abs(found).max(-1), np.inf)
    rows = np.arange(len(found))
    first = found[rows, distance.argmin(1)]
    nearest = distance.min(1)
    # A periodic function has solutions without end. Only one that is about as near to zero is a real rival.
    other = np.abs(found - first[:, None]).max(-1) > 0.02 * nearest[:, None] + 1e-3
    rival = np.where(other & ((distance < 1.02 * nearest[:, None]) | (count > 1)), distance, np.inf)
    for i, (spot, away) in enumerate(((first, nearest), (found[rows, rival.argmin(1)], rival.min(1)))):
        spots[np.flatnonzero(whole)[:, None], i, used] = np.where(np.isfinite(away)[:, None], spot, np.nan)
    return spots


def _descend(
    tangent: Callable[[Array], tuple[Array, Array]], x: Array, y: Array, weights: Array, used: list[int], outputs: Space
) -> tuple[Array, Array]:
    """Each x moved to its least squares, and those; infinite where it did not settle, or is one of many."""

    def misfit(x: Array, y: Array) -> tuple[Array, Array, Array]:
        h, H = tangent(x)
        residual, slope = outputs.difference(y, h) * weights, H[..., used] * weights[:, None]
        cost = (residual**2).sum(-1) + 0 * slope.sum((-1, -2))
        return residual, slope, np.where(np.isnan(cost), np.inf, cost)

    residual, slope, cost = misfit(x, y)
    share, settled, active = np.ones(len(x)), np.zeros(len(x), bool), np.flatnonzero(np.isfinite(cost))
    for _ in range(_ROUNDS):
        if not active.size:
            break
        J = slope[active]
        normal = J.mT @ J
        normal += np.eye(len(used)) * (1e-13 * normal + 1e-100)
        step = np.linalg.solve(normal, apply(J.mT, residual[active])[..., None])[..., 0]
        reach = 3 * np.abs(x[active]).max(-1) + 1
        step *= (share[active] * np.minimum(1, reach / np.abs(step).max(-1)))[:, None]
        trial = x[active]
        trial[:, used] += step
        new = misfit(trial, y[active])
        better = new[2] <= cost[active]
        settled[active] = (np.abs(new[2] - cost[active]) < 1e-7 * (1 + cost[active])) | (cost[active] < 1e-16)
        for kept, value in zip((x, residual, slope, cost), (trial, *new), strict=True):
            kept[active[better]] = value[better]
        share[active] = np.where(better, np.minimum(2 * share[active], 1), share[active] / 4)
        active = active[~settled[active]]
    if len(used) > 1:
        normal = np.nan_to_num(slope.mT @ slope)
        settled &= np.linalg.det(normal) > 1e-10 * normal.diagonal(0, -2, -1).prod(-1)
    return x, np.where(settled, cost, np.inf)

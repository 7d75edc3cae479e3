"""The states that would give a reading, found by damped Gauss-Newton steps from several starts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.models.space import Space
from core.numerics.linalg import Array, apply, squared_norm

_ROUNDS = 40
_SAME_COST = 1e-4
_RESTARTS = np.array([-1, -0.2, 0.2])  # shares of the way to the solution that was found first


@dataclass(frozen=True)
class Solver:
    """Solves y = h(x) for the `used` states, which are all that h reads. The others come out as NaN."""

    tangent: Callable[[Array], tuple[Array, Array]]  # h and H at states (..., n)
    sigma: Array  # (p), of the readings
    used: list[int]
    space: Space
    outputs: Space

    def solutions(self, y: Array) -> Array:
        """Return (T, 2, n) for readings y (T, p): the best fit nearest zero, and another that fits as well, or NaN."""
        whole, spots = np.flatnonzero(~np.isnan(y).any(1)), np.full((len(y), 2, len(self.space)), np.nan)
        if not whole.size:
            return spots
        found, cost = self._from(self._usual_starts(y[whole]), y[whole])
        found = found[..., self.used]
        distance = np.where(_as_good_as_any(cost), np.abs(found).max(-1), np.inf)
        rows = np.arange(len(found))
        first = found[rows, distance.argmin(1)]
        nearest = distance.min(1)
        # A periodic function has solutions without end. Only one that is about as near to zero is a real rival.
        other = np.abs(found - first[:, None]).max(-1) > 0.02 * nearest[:, None] + 1e-3
        rival = np.where(other & ((distance < 1.02 * nearest[:, None]) | (len(self.used) > 1)), distance, np.inf)
        for i, (spot, away) in enumerate(((first, nearest), (found[rows, rival.argmin(1)], rival.min(1)))):
            spots[whole[:, None], i, self.used] = np.where(np.isfinite(away)[:, None], spot, np.nan)
        return spots

    def nearest(self, y: Array, near: Array) -> Array:
        """Return the same with one solution for each reading: the one nearest its row of `near` (T, n)."""
        whole, spots = np.flatnonzero(~np.isnan(y).any(1)), np.full((len(y), 2, len(self.space)), np.nan)
        if not whole.size:
            return spots
        y, near = y[whole], np.where(np.isin(np.arange(len(self.space)), self.used), near[whole], 0)[:, None]
        best, cost = self._from(near, y)
        if (open_ := np.flatnonzero(cost[:, 0] > _SAME_COST)).size:
            starts = np.concatenate([best[open_], self._usual_starts(y[open_])], 1)
            best[open_], cost[open_] = self._closest(*self._from(starts, y[open_]), near[open_])
        # From beside a crest of h, the descent may run down the wrong side, or leap over nearer solutions.
        again, costs = self._from(near + _RESTARTS[:, None] * self.space.difference(best, near), y)
        best, cost = self._closest(np.concatenate([best, again], 1), np.concatenate([cost, costs], 1), near)
        spots[whole[:, None], 0, self.used] = np.where(np.isfinite(cost), best[:, 0, self.used], np.nan)
        return spots

    def _closest(self, found: Array, cost: Array, near: Array) -> tuple[Array, Array]:
        distance = np.where(_as_good_as_any(cost), squared_norm(self.space.difference(found, near)), np.inf)
        chosen = np.arange(len(found))[:, None], distance.argmin(1)[:, None]
        return found[chosen], cost[chosen]

    def _usual_starts(self, y: Array) -> Array:
        far, signs = max(np.median(np.abs(y).max(1)), 1.0), (-1.0) ** np.arange(len(self.used))
        starts = np.zeros((len(y), 4, len(self.space)))
        starts[..., self.used] = [0.3 + 0.1 * signs, -0.3 - 0.1 * signs, far * signs, -far * signs]
        return starts

    def _from(self, starts: Array, y: Array) -> tuple[Array, Array]:
        """Return where the descent ends from each of `starts` (T, m, n), and the cost (T, m) there."""
        x, targets = starts.reshape(-1, len(self.space)).copy(), np.repeat(y, starts.shape[1], 0)
        weights = 1 / np.where(self.sigma > 0, self.sigma, 1.0)
        with np.errstate(all="ignore"):
            found, cost = _descend(self.tangent, x, targets, weights, self.used, self.outputs)
        return self.space.wrap(found.reshape(starts.shape)), cost.reshape(starts.shape[:-1])


def _as_good_as_any(cost: Array) -> Array:
    return np.isfinite(cost) & (cost <= cost.min(1, keepdims=True) + _SAME_COST)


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

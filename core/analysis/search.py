"""The noise levels that make the evidence largest, searched for in their logarithms.

A coarse grid finds the hill and Newton's method climbs it. Where a noise is too small to matter the evidence is flat,
and a climb would stop there; so each noise is then tried over its whole range, and the climb goes on if that helps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from core import progress
from core.analysis.evidence import Evidence
from core.errors import InputError
from core.numerics.linalg import Array

_DECADE = np.log(10)
_STRIDES = 1, 3, 0.4, 0.1, 1.7, 6, 12  # multiples of Newton's step that are tried
_FLAT = 2e-4  # a smaller change in the log-likelihood is none
_BELOW_MOTION, _BELOW_SENSOR, _ABOVE = 12, 8, 4  # decades searched around each noise's natural level


@dataclass(frozen=True, eq=False)
class Optimum:
    levels: Array
    natural: Array  # see `Evidence.natural`
    lowest: Array  # for each noise: none at all does as well. Its level is then the largest that does no harm
    highest: Array  # it stands at the upper end of the search
    idle: Array  # it has no effect, and keeps its level


def maximise(evidence: Evidence, start: Array | None = None) -> Optimum:
    """Unless `start` is given, the answer does not depend on the model's present levels."""
    natural, free = evidence.natural(), np.flatnonzero(evidence.matters())
    centre = np.log(natural[free])
    low = centre - _DECADE * np.where(evidence.of_motion[free], _BELOW_MOTION, _BELOW_SENSOR)
    high = centre + _DECADE * _ABOVE
    parts = list({len(part.data): part for part in (evidence.within(300), evidence.within(3000), evidence)}.values())
    u = centre if start is None else np.clip(np.log(start[free]), low, high)
    for i, part in enumerate(parts):

        def value(points: Array, part: Evidence = part) -> Array:
            levels = np.tile(evidence.levels, (len(points), 1))
            levels[:, free] = np.exp(points)
            return part(levels)

        cheap = part.batches and len(part.data) <= 3000
        hill = _Hill(value, low, high, part.rough, cheap, 0.05 if part.rough else 1e-7 if part is parts[-1] else 1e-4)
        with progress.part(i, len(parts)):
            if start is None and i == 0:
                u = hill.survey(centre, evidence.of_motion[free])
            u, flat_below, flat_above = hill.top(u)

    levels, lowest, highest, idle = evidence.levels.copy(), *np.zeros((3, len(natural)), bool)
    idle[:] = True
    idle[free] = flat_below & flat_above
    lowest[free], highest[free], levels[free] = flat_below & ~flat_above, flat_above & ~flat_below, np.exp(u)
    return Optimum(np.where(idle, evidence.levels, levels), natural, lowest, highest, idle)


@dataclass
class _Hill:
    evaluate: Callable[[Array], Array]
    low: Array
    high: Array
    rough: bool  # the values jump about, as a sampling filter's do
    cheap: bool  # many trials cost little more than one
    enough: float  # a smaller rise is not worth a step
    calls: int = 0

    @property
    def spacing(self) -> float:
        """Decades between the levels that are tried."""
        return 0.5 if self.cheap else 2.0

    def value(self, points: Array) -> Array:
        self.calls += 1
        with progress.part(self.calls - 1, self.calls + 6):  # how many more calls there will be is not known
            return self.evaluate(points)

    def survey(self, centre: Array, of_motion: Array) -> Array:
        step = min(self.spacing, 1.0)
        pairs = [(a, b) for a in np.arange(0.5, -4.6, -step) for b in np.arange(0.25, -2.6, -step)]
        points = np.unique([centre + _DECADE * np.where(of_motion, a, b) for a, b in pairs], axis=0)
        values = self.value(points)
        if not np.isfinite(values.max()):
            raise InputError("The noise cannot be fitted: the filter fails at every level that was tried.")
        return points[values.argmax()]

    def top(self, u: Array) -> tuple[Array, Array, Array]:
        """The best point, and for each noise whether the lower and the upper end of its range do as well."""
        ladders = [np.append(np.arange(a, b - 1e-9, self.spacing * _DECADE), b) for a, b in np.c_[self.low, self.high]]
        own = np.repeat(np.eye(len(u), dtype=bool), [len(ladder) for ladder in ladders], 0)
        flat = 0.3 if self.rough else _FLAT
        for _ in range(5):
            u, best = self.climb(u)
            points = np.where(own, np.concatenate(ladders)[:, None], u)
            values = self.value(points)
            if not values.max() > best + flat:
                break
            u = points[values.argmax()]
        as_good = [values[rows] >= best - flat for rows in own.T]
        below, above = (np.array([good[end] for good in as_good]) for end in (0, -1))
        u = u.copy()
        for i in np.flatnonzero(below & ~above):
            u[i] = ladders[i][as_good[i].argmin() - 1]
        return u, below, above

    def climb(self, u: Array) -> tuple[Array, float]:
        size, h, enough = len(u), 0.3 if self.rough else 0.004, self.enough
        axes, pairs = np.eye(size), list(combinations(range(size), 2))
        stencil = h * np.array([np.zeros(size), *axes, *-axes, *(axes[i] + axes[j] for i, j in pairs)])
        f = self.value(u + stencil)
        for _ in range(40):
            if not np.isfinite(f).all():
                break
            up, down = f[1 : size + 1], f[size + 1 : 2 * size + 1]
            slope, hessian = (up - down) / (2 * h), np.diag(up + down - 2 * f[0])
            for (i, j), both in zip(pairs, f[2 * size + 1 :], strict=True):
                hessian[i, j] = hessian[j, i] = both - up[i] - up[j] + f[0]
            movable = ~(((u <= self.low) & (slope < 0)) | ((u >= self.high) & (slope > 0)))
            curvatures, directions = np.linalg.eigh(hessian * np.outer(movable, movable) / h**2)
            along = directions.T @ (slope * movable)
            step = directions @ np.clip(along / np.maximum(np.abs(curvatures), 1e-4), -3, 3)
            if step @ slope < 2 * enough:
                break
            # Where trials are cheap the next stencil is asked for at once, as the full step is nearly always taken.
            trials = np.clip(
                u + np.outer(_STRIDES[: 4 if self.cheap or self.rough else None], step), self.low, self.high
            )
            values = self.value(np.concatenate([trials, trials[0] + stencil[1:]]) if self.cheap else trials)
            best = int(values[: len(trials)].argmax())
            if not values[best] > f[0] + enough / 10:
                break
            if not self.rough and values[best] < f[0] + _FLAT / 10:
                return trials[best], float(values[best])
            around = values[len(trials) :] if self.cheap and not best else self.value(trials[best] + stencil[1:])
            u, f = trials[best], np.append(values[best], around)
        return u, float(f[0])

"""The one search for the largest value of a log-likelihood.

1. Start from the best of some points, and scan each unknown that may have several local maxima.
2. Climb with SciPy's L-BFGS-B, or with Nelder-Mead where the values jump about.
3. A climb stops wherever a noise is too small to matter. So scan each unknown that the objective hardly depends on,
   and climb again if that finds a better point.
4. Finish with Newton's method, whose Hessian gives the standard errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from core import progress
from core.errors import InputError
from core.fitting.hessian import ROUGH_STEP, STEP, Objective, quadratic_around
from core.numerics.linalg import Array

_FLAT, _ROUGH_FLAT = 2e-4, 0.5  # a smaller change in the log-likelihood is none
_SINGULAR = 1e-4  # an eigenvalue of the information, scaled to a unit diagonal, below which it counts as zero
_DIFFERENCE = 1e-3  # for the gradient of the climb, in standard errors
_CLIMBS, _NEWTON_STEPS, _ROUGH_NEWTON_STEPS = 12, 30, 4


class SearchAxis(NamedTuple):
    """What the search knows of one unknown."""

    scan: Array  # rising values that cover its likely range
    low: float = -math.inf
    high: float = math.inf
    logarithmic: bool = False  # it is the logarithm of a scale, so the objective may level out at either end
    scan_first: bool = False

    @property
    def reach(self) -> float:
        """A step that is large for it."""
        return 1.0 if self.logarithmic else 0.3 * float(np.ptp(self.scan))


class SearchStatus(Enum):
    FREE = auto()
    IDLE = auto()  # it has no effect, and keeps its first value
    LOWEST = auto()  # zero does as well; its value is about the largest that does no harm
    HIGHEST = auto()
    EDGE = auto()  # it lies against values that do not work
    TIED = auto()  # only a combination of it and others has an effect
    VAGUE = auto()  # the objective falls more slowly on one side than its Hessian says


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Array
    value: float
    statuses: tuple[SearchStatus, ...]
    settled: bool = True
    ellipsoid: Array | None = None  # W (d, k), such that W Wᵀ is the inverse of the negative Hessian

    @property
    def errors(self) -> Array:
        """The standard errors; NaN where there is none."""
        if self.ellipsoid is None:
            return np.full(len(self.point), np.nan)
        free = [status is SearchStatus.FREE for status in self.statuses]
        return np.where(free, np.linalg.norm(self.ellipsoid, axis=1), np.nan)


def maximise(
    objective: Objective, starts: Array, axes: Sequence[SearchAxis], rough: bool = False, hessian: bool = True
) -> Optimum:
    """Search from the best of `starts` (m, d). Without the `hessian`, it stops at about 1/50 of a standard error."""
    search = _Search(objective, axes, rough, starts)
    search.scan_first()
    if not math.isfinite(search.best):
        raise InputError("Nothing can be fitted: the filter fails at every value that was tried.")
    optimum = search.climb()
    return search.finish(optimum) if hessian else optimum


class _Search:
    """The best point so far, `u`, and for each unknown a width: its standard error if all others were known."""

    def __init__(self, objective: Objective, axes: Sequence[SearchAxis], rough: bool, starts: Array) -> None:
        self.objective, self.axes, self.rough = objective, axes, rough
        self.flat, self.step = (_ROUGH_FLAT, ROUGH_STEP) if rough else (_FLAT, STEP)
        self.low, self.high, self.reach = np.array([(axis.low, axis.high, axis.reach) for axis in axes]).T
        self.widest = self.reach * [3 if axis.logarithmic else 1e6 for axis in axes]
        self.widths, self.units = (0.1 if rough else 0.05) * self.reach, np.eye(len(axes))
        self.known: dict[bytes, float] = {}
        self.u = max(np.clip(starts, self.low, self.high), key=self.value)
        self.start = self.u

    def value(self, u: Array) -> float:
        if (key := u.tobytes()) not in self.known:
            done = len(self.known)
            with progress.part(done, done + 20 * len(u)):  # how many more there will be is not known
                progress.report(0)
                self.known[key] = self.objective(u)
        return self.known[key]

    @property
    def best(self) -> float:
        return self.value(self.u)

    def along(self, i: int, place: float) -> Array:
        return np.where(self.units[i], place, self.u)

    def scan(self, i: int) -> Array:
        return np.array([self.value(self.along(i, place)) for place in self.axes[i].scan])

    def move_along(self, i: int) -> bool:
        """Go to the best point of a scan, if that is better."""
        values = self.scan(i)
        if better := values.max() > self.best + self.flat:
            self.u = self.along(i, self.axes[i].scan[values.argmax()])
        return bool(better)

    def scan_first(self) -> None:
        chosen = [i for i, axis in enumerate(self.axes) if axis.scan_first]
        for i in chosen + chosen:  # the second pass costs nothing if the first one did not move
            self.move_along(i)

    def climb(self) -> Optimum:
        self.measure_widths()
        settled = False
        for _ in range(_CLIMBS):
            before = self.best
            self._climb_once()
            slope = self.measure_widths()
            gain = self.best - before
            if gain > 3 if self.rough else slope > 0.05 and gain > _FLAT / 10:
                continue
            if not any(self.move_along(i) for i in self._weak()):
                settled = True
                break
            self.measure_widths()
        statuses, u = [SearchStatus.FREE] * len(self.u), self.u.copy()
        for i in self._weak():
            statuses[i], u[i] = self._status(i)
        if self.value(u) >= self.best - self.flat * len(u):
            self.u = u
        return Optimum(self.u, self.best, tuple(statuses), settled)

    def _climb_once(self) -> None:
        if self.rough:
            self.u = self._nelder_mead()
        elif len(self.u) > 1:
            self.u = self._lbfgs()
        else:  # Newton's steps cost no more here, and the first picture of a file need not wait for SciPy to load
            self._newton([0])

    def measure_widths(self) -> float:
        """Set the widths from second differences. Returns the steepest way up, per width."""
        return max([self._measure_width(i) for i in range(len(self.u))])

    def _measure_width(self, i: int) -> float:
        tolerance = 1.6 if self.rough else 2.5
        for attempt in range(8):
            h = min(self.step * self.widths[i], (self.high[i] - self.low[i]) / 2)
            middle = np.clip(self.u[i], self.low[i] + h, self.high[i] - h)
            down, here, up = (self.value(self.along(i, middle + side * h)) for side in (-1, 0, 1))
            bend = abs(2 * here - up - down) if math.isfinite(down + here + up) else math.inf
            factor = np.clip(self.step / math.sqrt(max(bend, 1e-300)), 0.3 if self.rough else 0.05, 20)
            wanted = min(h / self.step * factor, self.widest[i])
            if 1 / tolerance < wanted * self.step / h < tolerance or attempt == 7:
                break
            self.widths[i] = wanted
        return abs(up - down) / (2 * self.step) if middle == self.u[i] and math.isfinite(bend) else 0.0

    def _weak(self) -> Array:
        """The unknowns that the objective hardly depends on here, or that stand at a bound."""
        return np.flatnonzero((self.widths > 0.3 * self.reach) | self._at_bound())

    def _at_bound(self) -> Array:
        return np.minimum(self.u - self.low, self.high - self.u) < STEP * self.widths

    def _status(self, i: int) -> tuple[SearchStatus, float]:
        """What a scan says of a weak unknown, and the value to give it."""
        axis, values = self.axes[i], self.scan(i)
        finite = values[np.isfinite(values)]
        if len(finite) > 1 and np.abs(finite - self.best).max() < (_FLAT if axis.logarithmic else 1e-9):
            return SearchStatus.IDLE, self.start[i]
        as_good = values >= self.best - self.flat
        if axis.logarithmic and as_good[0] and not as_good[-1]:
            return SearchStatus.LOWEST, self._largest_harmless(i, int(as_good.argmin()))
        if axis.logarithmic and as_good[-1]:
            return SearchStatus.HIGHEST, self.u[i]
        return SearchStatus.EDGE if self._at_bound()[i] else SearchStatus.FREE, self.u[i]

    def _largest_harmless(self, i: int, first_worse: int) -> float:
        good, bad = self.axes[i].scan[first_worse - 1 : first_worse + 1]
        for _ in range(2):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if self.value(self.along(i, middle)) >= self.best - self.flat else (good, middle)
        return float(good)

    def _box(self) -> Array:
        """How far one climb may go, in widths (d, 2)."""
        far = [3 * axis.reach + (4 if axis.logarithmic else abs(u)) for axis, u in zip(self.axes, self.u, strict=True)]
        far = np.maximum(far, 2 * self.widths)
        ends = np.maximum(self.low - self.u, np.negative(far)), np.minimum(self.high - self.u, far)
        return np.column_stack(ends) / self.widths[:, None]

    def _point(self, z: Array) -> Array:
        return np.clip(self.u + z * self.widths, self.low, self.high)

    def _loss(self, z: Array) -> float:
        """What SciPy minimises. A fall is compressed, so that a line search recovers from a step that fails."""
        fall = min(self.best - self.value(self._point(z)), 1e30)
        return fall if fall < 0 or self.rough else math.log1p(fall)

    def _lbfgs(self) -> Array:
        from scipy.optimize import minimize

        box = self._box()

        def loss_and_gradient(z: Array) -> tuple[float, Array]:
            here, steps = self._loss(z), np.where(z + _DIFFERENCE > box[:, 1], -_DIFFERENCE, _DIFFERENCE)
            return here, np.array([self._loss(beside) - here for beside in z + np.diag(steps)]) / steps

        options = {"gtol": 0.02, "ftol": 1e-12, "maxls": 10, "maxfun": 60 + 5 * len(box), "maxcor": 30}
        found = minimize(
            loss_and_gradient, np.zeros(len(box)), jac=True, method="L-BFGS-B", bounds=box, options=options
        )
        return max(self.u, self._point(found.x), key=self.value)

    def _nelder_mead(self) -> Array:
        from scipy.optimize import minimize

        # Far from the optimum the values jump the most, and make the widths look small. So the simplex starts large.
        size, sides = len(self.u), np.clip(3, 0.3 * self.reach / self.widths, self.reach / self.widths)
        simplex = np.vstack([np.zeros(size), np.eye(size)])
        options = {"initial_simplex": simplex, "xatol": 0.15, "fatol": math.inf, "maxfev": 30 * size}
        found = minimize(lambda z: self._loss(z * sides), simplex[0], method="Nelder-Mead", options=options)
        return self._point(found.x * sides)

    def finish(self, optimum: Optimum) -> Optimum:
        """Take Newton's steps in the free unknowns, and judge the standard errors that the last Hessian gives."""
        free = [i for i, status in enumerate(optimum.statuses) if status is SearchStatus.FREE]
        statuses = list(optimum.statuses)
        for i in free:
            if not self._has_room(i, self.widths[i] * (1 if self.rough else STEP)):
                statuses[i] = SearchStatus.EDGE
        if not (free := [i for i in free if statuses[i] is SearchStatus.FREE]):
            return replace(optimum, statuses=tuple(statuses))
        found = self._rough_newton(free) if self.rough else self._newton(free)
        if found is None:
            return Optimum(self.u, self.best, tuple(statuses), settled=False)
        ellipsoid, singular = found
        for i in free:
            if (singular[i] ** 2).sum() > 0.01:
                statuses[i] = SearchStatus.TIED if (np.sum(singular**2, 1) > 0.01).sum() > 1 else SearchStatus.VAGUE
            elif not self._has_room(i, self.widths[i]):
                statuses[i] = SearchStatus.EDGE
            elif not self._falls(ellipsoid @ ellipsoid[i] / np.linalg.norm(ellipsoid[i])):
                statuses[i] = SearchStatus.VAGUE
        return Optimum(self.u, self.best, tuple(statuses), optimum.settled, ellipsoid)

    def _has_room(self, i: int, distance: float) -> bool:
        return all(math.isfinite(self.value(self.along(i, self.u[i] + side * distance))) for side in (-1, 1))

    def _falls(self, error: Array) -> bool:
        """Whether the objective is clearly lower two standard errors away on both sides. A quadratic falls by 2."""
        far, least = (3, 1.0) if self.rough else (2, 0.5)
        return all(self.value(self.u + side * far * error) < self.best - least for side in (-1, 1))

    def _newton(self, free: list[int]) -> tuple[Array, Array] | None:
        """The ellipsoid, and the directions (d, m) in which the Hessian is singular. None if it does not settle."""
        for left in reversed(range(_NEWTON_STEPS)):
            basis = np.diag(self.widths)[:, free]
            if (quadratic := quadratic_around(self.value, self.u, basis, rough=False)) is None:
                return None
            scale = np.sqrt(np.maximum(np.abs(quadratic.information.diagonal()), _SINGULAR))
            strengths, directions = np.linalg.eigh(quadratic.information / np.outer(scale, scale))
            slopes, axes = directions.T @ (quadratic.gradient / scale), basis / scale @ directions
            step = slopes / np.maximum(np.abs(strengths), _SINGULAR)
            gain = step @ slopes / 2
            # The Hessian of a narrow ridge changes quickly beside it, so there the steps go on for longer.
            near = gain < (5e-3 if strengths[0] > 0.05 else 1e-6)
            moved = gain > 1e-12 and self._line_search(axes @ step, 1 if near else 10)
            if near or not moved or not left:
                strong = np.array([self._is_bounded(*pair) for pair in zip(axes.T, strengths, strict=True)])
                found = axes[:, strong] / np.sqrt(strengths[strong]), self.units[:, free] @ directions[:, ~strong]
                return found if gain < 0.01 else None
            self.measure_widths()
        return None

    def _is_bounded(self, direction: Array, strength: float) -> bool:
        """Whether the Hessian limits this direction. A level ridge that bends has a small eigenvalue that is false."""
        if not _SINGULAR <= strength < 0.01:
            return bool(strength >= _SINGULAR)
        error = direction / math.sqrt(strength)
        return max(self.value(self.u + error), self.value(self.u - error)) > self.best - 50  # a quadratic falls by ½

    def _line_search(self, step: Array, tries: int) -> bool:
        step = step / max(1, np.abs(step / self.widths / np.abs(self._box()).max(1)).max())
        for share in 0.4 ** np.arange(tries):
            if self.value(trial := np.clip(self.u + share * step, self.low, self.high)) > self.best:
                self.u = trial
                return True
        return False

    def _rough_newton(self, free: list[int]) -> tuple[Array, Array] | None:
        """The same on quadratics through many points. Each is fitted over the ellipsoid that the last one gave."""
        basis = np.diag(self.widths)[:, free]
        for _ in range(_ROUGH_NEWTON_STEPS):
            if (quadratic := quadratic_around(self.value, self.u, basis, rough=True)) is None:
                return None
            strengths, directions = np.linalg.eigh(quadratic.information)
            roots = np.sqrt(np.clip(strengths, 0.2, 9))
            basis, step = basis @ directions / roots, directions.T @ quadratic.gradient / roots
            length = float(np.linalg.norm(step))
            if not math.isfinite(self.value(trial := self.u + basis @ step / max(1, length / ROUGH_STEP))):
                return None
            self.u = trial
            if length < 0.7 and strengths[0] > 0.4 and strengths[-1] < 2.5:
                return basis, self.units[:, :0]
        return None

"""The integrator: Dormand and Prince's Runge-Kutta method, which adapts its substeps to the error that they make.

Every test of the error is relative, so the answer does not depend on the units. Time is counted from the start of the
step, and z is (..., size): one call moves a whole cloud, whose members share their substeps.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from core import progress
from core.numerics.linalg import Array
from core.tracing.control import possibly, repeat, select, usually
from core.tracing.symbols import is_traced, zeros

TOLERANCE = 1e-6  # a substep's estimated error, as a share of its change
MOST_SUBSTEPS = 3000
_PIECES = 128  # where there are many jumps, each is placed to within one in so many of a step
_COARSE_PIECES = 16
_ROUGHLY_RIGHT = 0.03  # a trial with a smaller relative error shows how large the rates are

# The Dormand-Prince pair of orders 5 and 4. The last row gives the solution, whose rate is the next first stage.
NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
    ]
)
ERROR = STAGES[6] - [5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40]


class Stuck(ArithmeticError):
    """The solution could not be followed beyond `z` at the time `t`."""

    def __init__(self, z: Array, t: float) -> None:
        self.z, self.t = z, t


class Equation(NamedTuple):
    """z' = rate(z, t), and what is known of the places where that is hard to follow."""

    rate: Callable[[Array, Any], Array]
    judged: Callable[[Array], Array] = lambda sizes: sizes  # from a size for each component to those that are tested
    rounding: Any = 0.0  # the rounding error of each rate that is tested
    landmarks: Callable[[Any], Array] | None = None  # values that change where time alone brings a jump or a peak
    switches: Callable[[Array, Any], Array] | None = None  # values that change where the state brings a jump
    shortest: Any = 0.0  # how short a substep must be to cross a jump, where there are many jumps


def shortest_substep(A: Array, dt: Any, coarse: bool) -> Any:
    """Return `Equation.shortest` for a rate that may jump, and whose Jacobian is A (..., n, n).

    A substep that crosses a jump must not make a fast decay unstable.
    """
    fastest, shortest = np.sqrt(np.abs(A * A.mT).sum(-1).max()), dt / (_COARSE_PIECES if coarse else _PIECES)
    with np.errstate(divide="ignore"):
        return np.where(fastest * shortest > 0.5, 0.5 / fastest, shortest)


def integrate(equation: Equation, z: Array, dt: Any, tolerance: float = TOLERANCE) -> Array:
    """Return z after `dt`. It goes from one landmark to the next, so that no pulse can fall between its stages."""
    if not is_traced(dt) and dt < 0:
        backwards = Equation(lambda z, t: -equation.rate(z, -t), equation.judged, equation.rounding)
        return integrate(backwards, z, -dt, tolerance)
    if not possibly(dt > 0):
        return z.copy()
    if (landmarks := equation.landmarks) is None:
        return _between(equation, z, 0.0, dt, dt, tolerance)

    def piece(state: tuple[Array, Any, float]) -> tuple[tuple[Array, Any, float], Any]:
        z, start, count = state
        if not usually(count < MOST_SUBSTEPS):
            raise Stuck(z, start)
        end, after = _next_change(landmarks, start, dt)
        return (_between(equation, z, start, end, dt, tolerance), after, count + 1), after < dt

    return repeat(piece, (z, 0.0, 0.0), like=dt)[0]


def _next_change(landmarks: Callable[[Any], Array], start: Any, end: Any) -> tuple[Any, Any]:
    """Return the times just before and just after the first change, by bisection. Without one, both are the end."""
    first = landmarks(start)

    def halve(span: tuple[Any, Any]) -> tuple[tuple[Any, Any], Any]:
        middle = (span[0] + span[1]) / 2
        span = select((landmarks(middle) != first).any(), (span[0], middle), (middle, span[1]))
        return span, span[1] - span[0] > 1e-13 * end

    return repeat(halve, select((landmarks(end) != first).any(), (start, end), (end, end)))


class _Progress(NamedTuple):
    z: Array
    rate: Array  # at z
    t: Any
    h: Any  # the length of the next trial
    shortest: Any  # a trial this short is taken whatever its error
    scale: Array  # the largest rates that lie ahead, as far as the time `seen`
    seen: Any
    trials: Any


def _between(equation: Equation, z: Array, start: Any, end: Any, dt: Any, tolerance: float) -> Array:
    """Return z at the time `end`, within a step of `dt`."""
    judged, first, longest_forced = equation.judged, np.abs(z), np.maximum(equation.shortest, 1e-10 * dt)

    def substep(now: _Progress) -> tuple[_Progress, Any]:
        left = end - now.t
        h = select(now.h > 0.99 * left, left, np.minimum(now.h, left / 2))
        later = select(h < left, now.t + h, end)
        trial, k = _stages(equation.rate, now, h, later)

        # A rate that starts from zero is judged beside its later size, or no substep would be short enough.
        miss, peak = judged(np.abs(_combined(ERROR, k))), judged(np.abs(k[0]) + np.abs(k[2]) + np.abs(k[6])) / 2
        rounding = 1e-15 * judged(first + np.abs(now.z)) / (h + 1e-250) + equation.rounding + 1e-300
        error = (miss / (tolerance * np.maximum(peak, now.scale * (now.t < now.seen)) + rounding)).max()
        if not usually((error < np.inf) & (now.trials < MOST_SUBSTEPS)):
            return _shortened(now, k, h, dt), True
        if equation.switches is not None:
            crossed = (equation.switches(trial, later) != equation.switches(now.z, now.t)).any()
            error = select(crossed, np.maximum(error, 100.0), error)

        forced = (error > 1) & (h <= 1.02 * now.shortest)
        shortest = select(forced, np.minimum(8 * now.shortest, longest_forced), now.shortest)
        informative = (now.t >= now.seen) & (miss <= _ROUGHLY_RIGHT * peak + rounding).all()
        following = _Progress(
            *select((error <= 1) | forced, (trial, k[6], later), now[:3]),
            np.maximum(h * np.minimum(np.maximum(0.85 * (error + 1e-9) ** -0.22, 0.2), 5.0), shortest),
            shortest,
            *select(informative, (peak, later), (now.scale, now.seen)),
            now.trials + 1,
        )
        if not is_traced(now.trials) and now.trials % 50 == 49:
            progress.report(now.t / dt)
        return following, following.t < end

    # The first jumps are placed exactly. In a cloud, each member would call for that at a time of its own.
    shortest = np.minimum(4e-6 * dt, longest_forced) if z.ndim == 1 else longest_forced
    rate = equation.rate(z, start)
    return repeat(substep, _Progress(z, rate, start, end - start, shortest, judged(np.abs(rate)), start, 0.0)).z


def _stages(rate: Callable[[Array, Any], Array], now: _Progress, h: Any, later: Any) -> tuple[Array, Array]:
    """Return z after one trial of length h, and the seven rates k that it was made from."""
    k = zeros((7, *now.z.shape), h)
    k[0] = now.rate
    for i in range(1, 7):
        trial = now.z + h * _combined(STAGES[i, :i], k[:i])
        k[i] = rate(trial, now.t + NODES[i] * h if NODES[i] < 1 else later)
    return trial, k


def _combined(weights: Array, k: Array) -> Array:
    return (weights @ k.reshape(len(k), -1)).reshape(k.shape[1:])


def _shortened(now: _Progress, k: Array, h: float, dt: float) -> _Progress:
    """After a trial on which the rate had no value: try a shorter one, or say where the value was lost."""
    lost = int(np.isfinite(k).reshape(7, -1).all(1).argmin())
    if np.isfinite(k).all() or not lost:
        raise Stuck(now.z, now.t)
    if h < 1e-10 * dt or now.trials >= MOST_SUBSTEPS - 50:
        raise Stuck(now.z + h * _combined(STAGES[lost, :lost], k[:lost]), now.t + NODES[lost] * h)
    return now._replace(h=h / 5, trials=now.trials + 1)

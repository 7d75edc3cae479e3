"""The likelihood of many separate pieces of a wandering or steadily moving series, all with the same noise.

The pieces are laid end to end, and the Kalman filter starts afresh at each. Only the ratio λ of process to measurement
variance shapes its gain. For each ratio the best common scale is the mean of the squared, normalised innovations, so
the search is over λ alone (the concentrated likelihood).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core import params
from core.fitting.likelihood import likelihood_terms
from core.fitting.maximiser import SearchAxis, maximise
from core.measurements import Measurements
from core.models.kinematic import integrator
from core.models.model import Model
from core.models.motion import LinearMotion
from core.models.position import Position
from core.models.priors import around
from core.models.space import Quantity, kinematic_states
from core.numerics.linalg import Array

_BREAK = 1e6  # the time between two pieces, in usual steps
_VAGUE = 1e4  # the variance with which a piece starts, in units of the noise


class Piece(NamedTuple):
    time: Array  # in usual steps
    y: Array
    accuracy: Array | None = None  # relative standard deviations of the readings
    weight: float = 1.0  # how many pieces it stands for


@dataclass(frozen=True)
class Restarting(LinearMotion):
    """A random walk (order 1) or a constant velocity (order 2) that forgets its state over a break."""

    order: int = params.integer(1, "Order", "The number of states.", bounds=(1, 2))
    ratio: float = params.number(1.0, "Ratio", "The spectral density of the process noise.")

    @property
    def states(self) -> tuple[Quantity, ...]:
        return kinematic_states(1, self.order)

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        F, Q = integrator(self.order, dt)
        within = (dt < _BREAK)[..., None, None]
        vague = _VAGUE * (1 + self.ratio) * np.eye(self.order)
        return np.where(within, F, 0.0), np.zeros(self.order), np.where(within, self.ratio * Q, vague)


class Pieces:
    """The first `unused` readings of each piece only start the filter."""

    def __init__(self, pieces: Sequence[Piece], order: int, unused: int) -> None:
        gaps = [np.append(2 * _BREAK, np.minimum(np.diff(piece.time), _BREAK / 2)) for piece in pieces]
        values = np.concatenate([_from_its_start(piece, order) for piece in pieces])
        known = [piece.accuracy for piece in pieces if piece.accuracy is not None]
        accuracy = np.concatenate(known) if known else None
        weights = np.concatenate([piece.weight * (np.arange(len(piece.y)) >= unused) for piece in pieces])
        self.order, self.data = order, Measurements(np.concatenate(gaps).cumsum(), values, accuracy=accuracy)
        self.counted = weights > 0
        self.weights = weights[self.counted]

    def terms(self, ratio: float) -> tuple[Array, Array]:
        """v²/S and log S of the counted readings, if the measurement noise is 1."""
        prior = around(np.zeros(self.order), np.full(self.order, math.sqrt(_VAGUE * (1 + ratio))))
        squares, logs = likelihood_terms(Model(Restarting(self.order, ratio), Position(noise=1.0), prior), self.data)
        return squares[self.counted, 0], logs[self.counted, 0]


def _from_its_start(piece: Piece, order: int) -> Array:
    """The readings less their first value and rate, so that a prior around zero suits every piece."""
    time, y = piece.time - piece.time[0], piece.y - piece.y[0]
    if order == 1 or time[-1] < 0.5:
        return y
    second = int((time >= 0.5).argmax())
    return y - time * (y[second] / time[second])


def likeliest_ratio(log_likelihood: Callable[[float], float], ratios: Array) -> float:
    """The ratio with the largest likelihood, starting from the best of some rising `ratios` and within their range."""
    scan = np.log(ratios) / 2  # in the logarithm of a standard deviation, as every noise is

    def objective(u: Array) -> float:
        return log_likelihood(math.exp(2 * u[0]))

    start = scan[np.argmax([log_likelihood(ratio) for ratio in ratios])]
    axis = SearchAxis(scan[[0, -1]], scan[0], scan[-1], logarithmic=True)
    return math.exp(2 * maximise(objective, np.array([[start]]), [axis], hessian=False).point[0])

"""What estimators return. Shapes are given for one step; a whole run has time as an extra first axis.

Every belief has a mean and a covariance. One that is more than a Gaussian also has a cloud, a density or a mixture,
and views draw by which of these it has.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from core.measurements import Measurements
from core.numerics.linalg import Array
from core.numerics.stacking import Record, constant


@dataclass(frozen=True, eq=False)
class Cloud(Record):
    """Weighted points. To halve their size they are kept in single precision, as offsets from a centre."""

    centre: Array  # (n)
    offsets: Array  # (n, N)
    weights: Array  # (N), summing to 1
    effective_size: Any  # 1 / Σ w², of the whole cloud
    resampled: Any = False  # just before this step's move
    parents: Array | None = None  # (N): the point of the step before from which each one came
    size: int = constant(0)  # of the whole cloud; above N when only a sample is kept

    @classmethod
    def of(cls, centre: Array, offsets: Array, weights: Array, keep: int, **history: Any) -> Self:
        """The points at `offsets` (N, n) from `centre`, or an evenly spaced `keep` of them."""
        size, effective = len(offsets), 1 / weights.dot(weights)
        if keep < size:
            sample = np.arange(keep) * size // keep
            offsets, weights = offsets[sample], weights[sample] + 1e-300
            weights /= weights.sum()
            history["parents"] = None
        offsets, weights = offsets.T.astype(np.float32, copy=False), weights.astype(np.float32)
        return cls(centre, offsets, weights, effective, size=size, **history)

    @property
    def points(self) -> Array:
        """(N, n)."""
        return self.offsets.mT + self.centre[..., None, :]

    @property
    def collapsed(self) -> Any:
        """Whether next to none of its points still carry weight."""
        return self.effective_size < min(3, 1 + self.size / 10)

    def along(self, state: int) -> Array:
        return self.offsets[..., state, :] + self.centre[..., state, None]


@dataclass(frozen=True, eq=False)
class Density(Record):
    """The probability of each cell of a regular grid."""

    mass: Array  # one axis for each state
    axes: tuple[Array, ...] = constant(())  # the cells' centres

    def marginal(self, state: int) -> Array:
        """The density along one state, per unit of it."""
        mass = self.mass if len(self.axes) == 1 else self.mass.sum(-1 - state)
        return mass / (self.axes[state][1] - self.axes[state][0])


@dataclass(frozen=True, eq=False)
class Mixture(Record):
    """One Gaussian for each mode."""

    probabilities: Array  # (M)
    means: Array  # (M, n)
    covs: Array  # (M, n, n)
    names: tuple[str, ...] = constant(())


@dataclass(frozen=True, eq=False)
class Belief(Record):
    mean: Array  # (n)
    cov: Array  # (n, n)
    cloud: Cloud | None = None
    density: Density | None = None
    mixture: Mixture | None = None
    sigma_points: Array | None = None  # (2n + 1, n)
    peak: Array | None = None  # (n): the most probable state, or a step of the most probable path

    @property
    def gaussian(self) -> bool:
        return self.cloud is None and self.density is None and self.mixture is None


@dataclass(frozen=True, eq=False)
class Transition(Record):
    """The linear step that a prediction amounted to: its covariance is F P Fᵀ + Q."""

    F: Array
    Q: Array


@dataclass(frozen=True, eq=False)
class Correction(Record):
    """The linear measurement that an update amounted to."""

    innovation: Array  # (p), NaN where nothing was measured
    S: Array  # (p, p)
    gain: Array  # (n, p), with zero columns where nothing was measured
    H: Array  # (p, n)
    R: Array  # (p, p)
    trust: Any = None  # how far a robust filter believed the measurement, from 0 to about 1; the least of several
    association: Array | None = None  # (m): the probability that each candidate is the target
    gate: float = constant(0.0)  # the Mahalanobis distance beyond which measurements were ignored; 0 for none
    column_trust: Array | None = None  # (p): `trust` for each value, as every sensor is judged on its own


@dataclass(frozen=True, eq=False, kw_only=True)
class Filtered(Belief):
    """The belief after each measurement, and the `predicted` one before it."""

    predicted: Belief
    evidence: Any  # log p(y[k] | the measurements before)
    transition: Transition | None = None  # into this step
    correction: Correction | None = None
    data: Measurements = constant()
    row: int | None = constant()  # which row of `data` this is, if it is one step of a run

    def __getitem__(self, rows: Any) -> Self:
        picked = super().__getitem__(rows)
        if isinstance(rows, int | np.integer) and self.data is not None and self.row is None:
            picked.__dict__["row"] = int(rows) % len(self.mean)
        return picked

    @property
    def log_likelihood(self) -> Any:
        """log p(all measurements): a number, or one for each Monte Carlo run."""
        total = self.evidence.sum(0)
        return float(total) if total.ndim == 0 else total

    def part(self, start: int, stop: int) -> Self:
        return replace(self[start:stop], data=self.data[start:stop])

    def at(self, k: int, updated: bool = True) -> Belief:
        """The belief at one half step."""
        if updated:
            return self[k]
        belief = self.predicted[k]
        if self.cloud is None or belief.cloud is not None:
            return belief
        # An update changes only the weights of particles, so their places are stored once.
        cloud = self.cloud[k]
        even = np.full_like(cloud.weights, 1 / len(cloud.weights))
        fresh = k == 0 or cloud.resampled
        weights, effective = (
            (even, cloud.size) if fresh else (self.cloud.weights[k - 1], self.cloud.effective_size[k - 1])
        )
        return replace(belief, cloud=replace(cloud, weights=weights, effective_size=effective))


@dataclass(frozen=True, eq=False, kw_only=True)
class Smoothed(Belief):
    """The belief at each step, given later measurements too."""

    backward: Belief | None = None  # given only the later ones; NaN until they determine the state
    samples: Array | None = None  # (M, n): whole paths drawn from the posterior

"""A regular grid over one or two states, and the Markov chain that a motion makes on its cells."""

from typing import Any

import numpy as np

from core import limits
from core.beliefs import Belief, Density
from core.measurements import Step
from core.models.model import Model
from core.models.priors import Uniform
from core.numerics.linalg import Array, apply, deviations, log_normaliser, log_of, normalise, squared_norm, whitener

_REACH = 6  # standard deviations of process noise, beyond which a move counts as impossible
_LEAST = 0.5  # cells: the narrowest Gaussian whose samples at the cells' centres still have the right mean


class Lattice:
    def __init__(self, model: Model, axes: tuple[Array, ...]) -> None:
        self.model, self.axes = model, axes
        self.shape = tuple(map(len, axes))
        self.width = np.array([axis[1] - axis[0] for axis in axes])
        self.centres = np.stack([part.ravel() for part in np.meshgrid(*axes, indexing="ij")]).T
        self._latest: tuple[float, Any] | None = None

    def prior(self) -> tuple[Array, float]:
        """The prior's mass given that the state is on the grid, and the log of the chance that it is."""
        prior = self.model.prior
        if isinstance(prior, Uniform):
            inside = ((self.centres >= prior.low) & (self.centres <= prior.high)).all(1)
            share = inside.sum() * (self.width / (prior.high - prior.low)).prod()
            return inside / inside.sum(), min(float(log_of(share)), 0.0)
        offsets = self.model.space.difference(self.centres, prior.mean) / self.width
        W = whitener(self._in_cells(prior.cov))
        mass, log_share = normalise(log_normaliser(W) - squared_norm(apply(W, offsets)) / 2)
        return mass, 0.0 if len(self.model.space.circles) == len(self.axes) else min(log_share, 0.0)

    def transition(self, step: Step) -> Any:
        """The sparse matrix whose entry (i, j) is the chance of going from cell i to cell j."""
        motion = self.model.motion
        repeats = motion.autonomous and motion.constant_noise and not motion.known_inputs
        if self._latest is None or self._latest[0] != step.dt or not repeats:
            self._latest = step.dt, self._build(step)
        return self._latest[1]

    def belief(self, mass: Array) -> Belief:
        mean, cov = self.model.space.moments(self.centres, mass)
        return Belief(mean, cov, density=Density(mass.reshape(self.shape), self.axes), peak=self.centres[mass.argmax()])

    def blurs(self, dt: float) -> bool:
        """Whether the process noise had to be widened to fit the cells."""
        Q = self.model.motion.noise_cov(dt)
        return bool(Q.any() and np.linalg.eigvalsh(Q / np.outer(self.width, self.width))[0] < 0.8 * _LEAST**2)

    def _in_cells(self, P: Array) -> Array:
        """A covariance in units of cells, widened in any direction that the grid could not resolve."""
        values, vectors = np.linalg.eigh(P / np.outer(self.width, self.width))
        return (vectors * np.maximum(values, _LEAST**2)[..., None, :]) @ vectors.mT

    def _build(self, step: Step) -> Any:
        from scipy import sparse

        cells, n = self.centres.shape
        moved, Q = self.model.motion.move(self.centres, step), self.model.Q(self.centres, step)
        if not Q.any() and np.array_equal(moved, self.centres):
            return sparse.eye_array(cells, format="csr")
        spread = self._in_cells(Q)
        widest = deviations(spread).reshape(-1, n).max(0)
        reach = np.minimum(np.ceil(_REACH * widest), np.multiply(self.shape, 2)).astype(int)
        limits.refuse_above(cells * (2 * reach + 1).prod(), limits.GRID_LINKS, "cannot run: cells × cells in reach")
        W = whitener(spread)
        window = np.indices(2 * reach + 1).reshape(n, -1).T - reach
        place = np.clip(np.nan_to_num((moved - self.centres[0]) / self.width), -1e9, 1e9)
        nearest = np.rint(place)
        if W.ndim == 2:
            window = window[squared_norm(apply(W, window)) <= (_REACH + 1) ** 2]
            a, b = apply(W, nearest - place), apply(W, window)
            chances = np.exp(-(squared_norm(b) / 2 + a @ b.T))
        else:  # each cell has a noise of its own
            chances = np.exp(-squared_norm(((nearest - place)[:, None] + window) @ W.mT) / 2)
        chances /= chances.sum(1, keepdims=True)
        index = np.zeros(chances.shape, dtype=np.int32)
        for i, size in enumerate(self.shape):
            along = nearest[:, i, None].astype(np.int32) + window[:, i].astype(np.int32)
            if self.model.space[i].wraps:
                along %= size
            else:
                chances *= (along >= 0) & (along < size)  # what leaves the grid is lost
            index = index * size + along.clip(0, size - 1)
        return sparse.csr_array((chances.ravel(), index.ravel(), np.arange(cells + 1) * len(window)), (cells, cells))

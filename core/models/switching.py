"""Several motions, possibly of different state size, laid out in one space that holds the states of them all."""

from collections.abc import Mapping

import numpy as np

from core.measurements import Step
from core.models.motion import Motion
from core.models.space import Space
from core.numerics.linalg import Array, diagonal


class Switching:
    """A Markov chain over `modes`, which leaves its mode with the chance `switch` at each step.

    The common space lists the states of `base` first. A mode holds the states it lacks at exactly zero. On entering
    a mode, a state that the mode before lacked is drawn afresh, with mean zero and the size it has at the start.
    """

    def __init__(self, base: Motion, modes: Mapping[str, Motion], switch: float) -> None:
        self.names, self.motions = tuple(modes), tuple(modes.values())
        states, sizes = {}, {}
        for motion in (base, *self.motions):
            start = motion.start()
            for state, size in zip(motion.states, start.mean**2 + diagonal(start.cov), strict=True):
                if state.name not in states:
                    states[state.name], sizes[state.name] = state, size
        self.space = Space(tuple(states.values()))
        self.places = [[self.space.names.index(name) for name in motion.space.names] for motion in self.motions]

        count = len(self.motions)
        has = np.array([[i in own for i in range(len(self.space))] for own in self.places])
        size = np.array(list(sizes.values()))
        for role in ("velocity", "acceleration"):  # no direction is preferred
            if same := self.space.having(role):
                size[same] = size[same].max()
        self.entry = (~has[:, None] & has[None, :]) * size  # (from, to, state): the variance that is drawn afresh
        self.transition = np.full((count, count), switch / max(count - 1, 1))
        np.fill_diagonal(self.transition, 1 - switch if count > 1 else 1)

    def next_modes(self, modes: Array, uniforms: Array) -> Array:
        return (uniforms[..., None] > self.transition.cumsum(1)[modes][..., :-1]).sum(-1)

    def linearise(self, j: int, x: Array, step: Step) -> tuple[Array, Array, Array]:
        """f(x), F and Q of mode `j`, in the common space."""
        motion, own, n = self.motions[j], np.array(self.places[j]), len(self.space)
        slope, noise = motion.jacobian(x[..., own], step), motion.noise_at(x[..., own], step)
        moved, F, Q = np.zeros_like(x), np.zeros((*slope.shape[:-2], n, n)), np.zeros((*noise.shape[:-2], n, n))
        moved[..., own] = motion.move(x[..., own], step)
        F[..., own[:, None], own] = slope
        Q[..., own[:, None], own] = noise
        return self.space.wrap(moved), F, Q

"""What the filters that keep a map share. A map stands still, so a prediction concerns only the first few states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from core.beliefs import Belief, Filtered, Transition
from core.filters import kalman
from core.measurements import Measurements, Step
from core.models.model import Model
from core.numerics.linalg import Array, diagonal, identity
from core.numerics.stacking import Record, stack
from core.tracing.symbols import zeros


@dataclass(frozen=True, eq=False)
class MapTransition(Record):
    """A `Transition` that stores only the part for the first m states, as the others stand still."""

    rows: Array  # (m, n): of F
    noise: Array  # (m, m): of Q

    @classmethod
    def of(cls, transition: Transition | Self, m: int | None = None) -> Self:
        """Return the part for m states, or else for as few as include all that move."""
        F, Q = transition.F, transition.Q
        if m is None:
            n = F.shape[-1]
            moved, shaken = np.flatnonzero(identity(n) != F) // n % n, diagonal(Q).nonzero()[-1]
            m = max([0, *moved.tolist(), *shaken.tolist()]) + 1
        return cls(F[..., :m, :].copy(), Q[..., :m, :m].copy())

    @property
    def moving(self) -> int:
        return self.noise.shape[-1]

    @property
    def F(self) -> Array:
        *runs, m, n = self.rows.shape
        return np.concatenate([self.rows, np.broadcast_to(identity(n)[m:], (*runs, n - m, n))], -2)

    @property
    def Q(self) -> Array:
        m, n = self.rows.shape[-2:]
        Q = zeros((*self.noise.shape[:-2], n, n), self.noise)
        Q[..., :m, :m] = self.noise
        return Q


def with_moved(P: Array, F: Array, own: Array) -> Array:
    """Return the covariance P after the first m states have moved by F (m, n) and have the covariance `own` (m, m)."""
    m, moved = own.shape[-1], P.copy()
    moved[..., :m, :m] = own
    moved[..., :m, m:] = across = F @ P[..., m:]
    moved[..., m:, :m] = across.mT
    return moved


@dataclass(frozen=True)
class Mapping(kalman.Linearised):
    """Predicts and records only the states that move."""

    maps = True
    exact_update = False

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        if not model.space.landmarks:
            return super().predict(model, belief, step)
        x, P = belief.mean, belief.cov
        transition = Transition(model.motion.jacobian(x, step), model.Q(x, step))
        part = MapTransition.of(transition)
        P = with_moved(P, part.rows, kalman.predict(P, part.rows, part.noise))
        return Belief(model.space.wrap(model.motion.move(x, step)), P), transition

    def run(self, model: Model, data: Measurements, seed: int) -> Filtered:
        if not model.space.landmarks:
            return super().run(model, data, seed)
        parts: list[MapTransition] = []

        def without_transitions() -> Iterator[Filtered]:
            for filtered in self.steps(model, data, data.steps(), seed):
                assert filtered.transition is not None
                parts.append(MapTransition.of(filtered.transition))
                yield replace(filtered, transition=None)

        whole = stack(without_transitions(), len(data))
        m = max(part.moving for part in parts)
        transition = stack((part if part.moving == m else MapTransition.of(part, m) for part in parts), len(data))
        return replace(whole, transition=cast(Transition, transition))

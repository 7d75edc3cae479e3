"""Extended Kalman SLAM (Smith, Self and Cheeseman, 1990): one Gaussian over the robot and its whole map."""

from dataclasses import dataclass, replace

import numpy as np

from core import params
from core.beliefs import Belief, Transition
from core.filters.extended import iterated_update, iterations
from core.filters.gaussian import GaussianFilter, Update
from core.linalg import Array, diagonal, mahalanobis_squared, sandwich, symmetric
from core.measurements import Step
from core.models.model import Model
from core.models.ranging import cartesian
from core.models.slam import UNSEEN, Landmarks
from core.registry import register


def mapped(cov: Array) -> Array:
    """Which landmarks (..., landmarks) have been placed."""
    return diagonal(cov)[..., 3::2] < UNSEEN**2 / 2


@register
@dataclass(frozen=True)
class Slam(GaussianFilter):
    """Builds the map and finds the robot in it at once. Seeing one landmark again corrects them all."""

    kind = "slam"
    title = "EKF SLAM"
    maps = True
    batched = False
    exact_update = False

    association: str = params.choice(
        "known",
        "Which landmark?",
        "Each sighting says which landmark it is of, or the filter takes the nearest one inside its gate.",
        choices=("known", "nearest"),
    )
    gate: float = params.number(
        5.0,
        "Gate",
        "With nearest, a sighting farther than this from every landmark starts a new one.",
        unit="σ",
        span=(2, 10),
        bounds=(0.01, 1e6),
        advanced=True,
    )
    iterations: int = iterations()

    def objection(self, model: Model) -> str | None:
        return None if isinstance(model.sensor, Landmarks) else "it needs the robot and its landmark sensor."

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        """Only the robot moves, so only its rows and columns of P change."""
        F, Q = model.motion.jacobian(belief.mean, step), model.Q(belief.mean, step)
        P = belief.cov.copy()
        P[:3, :3] = symmetric(sandwich(F[:3, :3], P[:3, :3]))
        P[:3, 3:] = F[:3, :3] @ P[:3, 3:]
        P[3:, :3] = P[:3, 3:].T
        return Belief(model.space.wrap(model.motion.move(belief.mean, step)), P + Q), Transition(F, Q)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        x, P = belief.mean, belief.cov
        evidence: Array | float = 0.0
        R, known = model.R(x, step), mapped(P)
        sightings = step.y.reshape(-1, 2)
        seen = np.flatnonzero(~np.isnan(sightings).any(1))
        if self.association == "known":
            matches = {int(i): int(i) for i in seen if known[i]}
        else:
            matches = self._match(model, sightings, seen, known, model.measure(x, step), model.H(x, step), P, R[:2, :2])

        if matches:
            y = np.full_like(sightings, np.nan)
            y[list(matches.values())] = sightings[list(matches)]
            rows = np.flatnonzero(~np.isnan(y.ravel()))
            updated, evidence, _ = iterated_update(model, belief, replace(step, y=y.ravel()), self.iterations, rows)
            x, P = updated.mean, updated.cov
        for i in seen:
            if i not in matches and not known.all():
                # Any free place in the state would do. The sighting's own keeps the map comparable with the truth.
                place = int(i if not known[i] else np.flatnonzero(~known)[-1])
                x, P = _add_landmark(x, P, place, sightings[i], R[:2, :2])
                known[place] = True
        return Update(Belief(x, P), evidence)

    def _match(
        self, model: Model, sightings: Array, seen: Array, known: Array, expected: Array, H: Array, P: Array, R: Array
    ) -> dict[int, int]:
        """Pair sightings with landmarks, closest pairs first."""
        slopes = H.reshape(len(known), 2, -1)
        S = (H @ P).reshape(slopes.shape) @ slopes.mT + R
        innovations = model.outputs.difference(np.tile(sightings[seen], len(known)), expected)
        distances = np.where(known, mahalanobis_squared(innovations.reshape(len(seen), len(known), 2), S), np.inf)
        matches = {}
        while distances.size and distances.min() <= self.gate**2:
            i, landmark = np.unravel_index(distances.argmin(), distances.shape)
            matches[int(seen[i])] = int(landmark)
            distances[i], distances[:, landmark] = np.inf, np.inf
        return matches


def _add_landmark(x: Array, P: Array, place: int, sighting: Array, R: Array) -> tuple[Array, Array]:
    """Put a landmark where it was seen. It inherits the robot's error, which is what ties the map together."""
    own, direction = slice(3 + 2 * place, 5 + 2 * place), cartesian(1.0, x[2] + sighting[1])
    sideways = sighting[0] * np.array([-direction[1], direction[0]])
    by_pose, by_sighting = np.column_stack([np.eye(2), sideways]), np.column_stack([direction, sideways])
    x, P = x.copy(), P.copy()
    x[own] = x[:2] + sighting[0] * direction
    P[own] = by_pose @ P[:3]
    P[:, own] = P[own].T
    P[own, own] = symmetric(sandwich(by_pose, P[:3, :3]) + sandwich(by_sighting, R))
    return x, P

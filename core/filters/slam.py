"""Extended Kalman SLAM (Smith, Self and Cheeseman, 1990): one Gaussian over the robot and its whole map."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from core import params
from core.beliefs import Belief, Transition
from core.filters import kalman
from core.filters.extended import Linearisation, iterations, relinearised
from core.filters.gaussian import Update
from core.measurements import Step
from core.models.model import Model
from core.models.ranging import cartesian
from core.models.slam import UNSEEN, Landmarks, Robot
from core.numerics.linalg import Array, diagonal, log_normaliser, mahalanobis_squared, sandwich, symmetric, whitener
from core.registry import register

_SETTLED = 0.01  # of a sighting's standard deviation; most updates get there in two iterations
_MILD = 1e4  # an update that shrinks no variance by more than this has no need of Joseph's form, which costs n³


@functools.cache
def _small_map(landmarks: int) -> Model:
    return Model(Robot(landmarks=landmarks), Landmarks())


def mapped(cov: Array) -> Array:
    """Which landmarks (..., landmarks) have been placed."""
    return diagonal(cov)[..., 3::2] < UNSEEN**2 / 2


def map_stands_still(model: Model) -> bool:
    return params.inherits(model.motion, Robot, "move", "jacobian")


def predict_robot(model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
    """Only the robot moves, so only its rows and columns of P change."""
    F, Q = model.motion.jacobian(belief.mean, step), model.Q(belief.mean, step)
    P = belief.cov.copy()
    P[:3, :3] = symmetric(sandwich(F[:3, :3], P[:3, :3]))
    P[:3, 3:] = F[:3, :3] @ P[:3, 3:]
    P[3:, :3] = P[:3, 3:].T
    P += Q
    return Belief(model.space.wrap(model.motion.move(belief.mean, step)), P), Transition(F, Q)


@register
@dataclass(frozen=True)
class Slam(kalman.Linearised):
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
        return (predict_robot if map_stands_still(model) else super().predict)(model, belief, step)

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
            x, P, evidence = self._correct(model, belief, replace(step, y=y.ravel()), R)
        for i in seen:
            if i not in matches and not known.all():
                # Any free place in the state would do. The sighting's own keeps the map comparable with the truth.
                place = int(i if not known[i] else np.flatnonzero(~known)[-1])
                x, P = _add_landmark(x, P, place, sightings[i], R[:2, :2])
                known[place] = True
        return Update(Belief(x, P), evidence)

    def _correct(self, model: Model, belief: Belief, step: Step, R: Array) -> tuple[Array, Array, Array | float]:
        """The sightings depend on the robot and the landmarks in sight alone; the rest of the map follows by P."""
        x, P, rows = belief.mean, belief.cov, np.flatnonzero(~np.isnan(step.y))
        y, R = step.y[rows], R[np.ix_(rows, rows)]
        own: slice | Array
        if params.inherits(model.sensor, Landmarks, "measure", "jacobian"):
            near, seen_by, own = np.concatenate([(0, 1, 2), 3 + rows]), _small_map(len(rows) // 2), slice(None)
        else:
            near, seen_by, own = np.arange(len(x)), model, rows
        outputs = _small_map(len(rows) // 2).outputs

        def tangent_at(x: Array) -> Linearisation:
            return outputs.difference(y, seen_by.measure(x, step)[own]), seen_by.H(x, step)[own], R

        in_sight = Belief(x[near], P[np.ix_(near, near)])
        v, H, _ = relinearised(seen_by.space, in_sight, tangent_at, self.iterations, _SETTLED)
        C = P[:, near] @ H.T
        S = H @ C[near] + R
        if (S.diagonal() < _MILD * R.diagonal()).all():
            W = whitener(S)
            half, white = C @ W.T, W @ v
            return x + half @ white, P - half @ half.T, log_normaliser(W) - white @ white / 2  # P - K S Kᵀ
        whole = np.zeros((len(rows), len(x)))
        whole[:, near] = H
        updated, evidence, _ = kalman.update(model.space, belief, v, whole, R)
        return updated.mean, updated.cov, evidence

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

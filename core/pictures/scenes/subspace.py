"""Poisoned points swing the principal component, and trimming holds it."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from core import params, progress
from core.diagnostics.explanation import Explanation, ExplanationLine
from core.errors import InputError
from core.experiments.experiment import Experiment
from core.experiments.outcome import Outcome, Row, ScoreHeading, Scores, Stages
from core.numerics.linalg import Array
from core.params import Matrix
from core.pictures import subspace
from core.pictures.subspace import Subspace

LABELS = {"pca": "PCA", "trimmed": "Trimmed"}
_MOST = 1000  # points of either sort
_ANGLE, _LENGTH = np.radians(20), 6.0  # of the true line, and its half length
_RIVAL_LENGTH, _RIVAL_CENTRE = 7.0, np.array([2.5, 1.0])


class PoisonedPoints(NamedTuple):
    X: Array  # (N, 2)
    y: Array  # (N): the response


@dataclass(frozen=True)
class SubspaceScene(Experiment):
    """Points lie near a line, and each has a response that grows along it. An attacker adds points of their own."""

    kind, name = "subspace", "Poisoned points"
    views = ("points", "regression", "breakdown", "loss")
    layers = ("truth", "measurements", "pca", "trimmed", "poison", "left-out")

    poison: int = params.integer(25, "Poisoned points", "How many the attacker adds.", span=(0, 90), bounds=(0, _MOST))
    angle: float = params.number(
        math.radians(80), "Their angle", "Of the poison's line, from the true one.", unit="rad", span=(0, np.pi)
    )
    scatter: float = params.deviation(0.25, "Their scatter", "Of the poison about its own line.", (0.03, 3))
    noise: float = params.deviation(0.25, "Noise σ", "Of the honest points and of their responses.", (0.03, 3))
    honest: int = params.integer(
        60, "Honest points", "How many there are.", span=(10, 200), bounds=(3, _MOST), advanced=True
    )
    keep: int | None = params.integer(
        None, "Points kept", "By trimming; left out, as many as are honest.", bounds=(3, 2 * _MOST), advanced=True
    )
    moved: Matrix | None = params.matrix(
        None, "Moved points", "For each poisoned point that was dragged: its number from 1, x and y.", advanced=True
    )

    def validate(self) -> None:
        if (self.keep or 0) > self.honest + self.poison:
            raise InputError(f"there are only {self.honest + self.poison} points to keep.", "keep")
        if any(len(row) != 3 or row[0] not in range(1, self.poison + 1) for row in self.moved or ()):
            raise InputError(f"expected rows of a point's number, from 1 to {self.poison}, its x and its y.", "moved")

    def changed_by_hand(self, key: str, value: Any) -> "SubspaceScene":
        """A point that goes takes its new place with it."""
        count = replace(self, moved=None).set(key, value).poison
        return self.updated({"moved": [row for row in self.moved or () if row[0] <= count] or None, key: value})

    def run(self, stages: Stages) -> "SubspaceOutcome":
        (X, y), fresh = self.cloud(self.poison), self._line(2, 200, _ANGLE, _LENGTH, self.noise)
        for number, *place in self.moved or ():
            X[self.honest + int(number) - 1] = place
        keep, rng, everything = self.keep or self.honest, np.random.default_rng([self.seed, 3]), np.ones(len(X), bool)
        kept = subspace.trimmed_subspace(X, 1, keep, rng)
        rounds = [subspace.pca(X, 1, each) for each in kept]
        lines = {"pca": subspace.pca(X, 1), "trimmed": rounds[-1]}
        slopes = {
            "pca": subspace.least_squares(lines["pca"].encode(X), y, everything),
            "trimmed": subspace.trimmed_regression(rounds[-1].encode(X), y, keep, rng),
        }
        predicted = {name: subspace.predict(slopes[name], line.encode(fresh.X)) for name, line in lines.items()}
        loss = np.array([np.sort(line.errors(X))[:keep].mean() for line in rounds])
        inputs = self.seed, self.angle, self.scatter, self.noise, self.honest, keep, self._counts()[-1]
        breakdown = stages.recall("breakdown", inputs, self._breakdown)
        return SubspaceOutcome(self, X, y, kept, rounds, lines, loss, fresh.y, predicted, breakdown)

    def cloud(self, poison: int) -> PoisonedPoints:
        """The honest points, then the poison, whose responses fall along a line of its own."""
        honest = self._line(0, self.honest, _ANGLE, _LENGTH, self.noise)
        rival = self._line(1, poison, _ANGLE + self.angle, _RIVAL_LENGTH, self.scatter)
        return PoisonedPoints(np.vstack([honest.X, rival.X + _RIVAL_CENTRE]), np.append(honest.y, -rival.y))

    def _line(self, stream: int, count: int, angle: float, length: float, noise: float) -> PoisonedPoints:
        """A point keeps its draws when more are asked for."""
        along = np.random.default_rng([self.seed, stream, 0]).uniform(-length, length, count)
        errors = noise * np.random.default_rng([self.seed, stream, 1]).standard_normal((count, 3))
        return PoisonedPoints(np.outer(along, _direction(angle)) + errors[:, :2], along + errors[:, 2])

    def _counts(self) -> list[int]:
        fewest, most = max(0, (self.keep or 0) - self.honest), max(self.honest * 3 // 2, self.poison)
        return np.unique(np.linspace(fewest, most, 19).round().astype(int)).tolist()

    def _breakdown(self) -> Array:
        """Rows of a number of poisoned points and each method's error of angle, with no point moved."""
        rows, counts = [], self._counts()
        for i, count in enumerate(counts):
            progress.report(i / len(counts))
            X, rng = self.cloud(count).X, np.random.default_rng([self.seed, 3])
            kept = subspace.trimmed_subspace(X, 1, self.keep or self.honest, rng)[-1]
            rows.append([count, swing(subspace.pca(X, 1)), swing(subspace.pca(X, 1, kept))])
        return np.array(rows)


def _direction(angle: float) -> Array:
    return np.array([np.cos(angle), np.sin(angle)])


TRUE_LINE = Subspace(np.zeros((1, 2)), _direction(_ANGLE)[:, None])


def swing(line: Subspace) -> float:
    """Its angle from the true line, in degrees."""
    return float(np.degrees(np.arccos(min(1, abs((line.basis.T @ TRUE_LINE.basis).item())))))


@dataclass(frozen=True, eq=False)
class SubspaceOutcome(Outcome):
    X: Array  # (N, 2): the honest points first
    y: Array
    kept: Array  # (rounds, N): what each round of trimming fits to
    rounds: list[Subspace]
    lines: dict[str, Subspace]  # each method's answer
    loss: Array  # (rounds): the mean squared distance of the nearest points
    responses: Array  # of fresh honest points
    predicted: dict[str, Array]  # the same, by each method's regression
    breakdown: Array

    @property
    def steps(self) -> int:
        return len(self.rounds)

    def scores(self) -> Scores:
        headings = (
            ScoreHeading("Angle", "Between its line and the true one, in degrees.", ".1f"),
            ScoreHeading("RMSE", "Of the responses that its regression predicts for 200 fresh honest points."),
        )
        errors = {name: float(np.sqrt(np.mean((each - self.responses) ** 2))) for name, each in self.predicted.items()}
        return Scores(headings, [Row(name, LABELS[name], (swing(self.lines[name]), errors[name])) for name in LABELS])

    def notes(self) -> list[str]:
        kept = self.kept[-1]
        return [f"Of the {kept.sum()} points that trimming keeps, {kept[self.scene.honest :].sum()} are poison."]

    def explain(self, k: int, updated: bool, estimator: str) -> Explanation:
        line, points = self.rounds[k], self.X[self.kept[k]]
        lines = (
            ExplanationLine("Centre of the kept points", "", "", "m", line.centre[0]),
            ExplanationLine("Their covariance", "", "", "C", np.cov(points.T, bias=True)),
            ExplanationLine("Its leading eigenvector", r"C u = \lambda u", "C u = λ u", "u", line.basis[:, 0]),
            ExplanationLine(
                "Mean squared distance", "", "", "loss", self.loss[k], "Of the nearest points, which are kept next."
            ),
        )
        return Explanation(f"Round {k + 1}: fit to {len(points)} points", lines)

    def arrays(self) -> dict[str, Any]:
        arrays = {"truth": TRUE_LINE.basis[:, 0], "measurements": self.X, "responses": self.y}
        for name, line in self.lines.items():
            arrays |= {f"{name}.centre": line.centre[0], f"{name}.direction": line.basis[:, 0]}
        return arrays | {"poisoned": np.arange(len(self.X)) >= self.scene.honest, "trimmed.kept": self.kept[-1]}

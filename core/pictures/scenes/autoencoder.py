"""Digits squeezed through two numbers, by a plane and by a curved sheet."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core import params
from core.diagnostics.explanation import Explanation, ExplanationLine
from core.errors import InputError
from core.experiments.experiment import Experiment, part
from core.experiments.outcome import Outcome, Row, ScoreHeading, Scores, Stages
from core.numerics.linalg import Array
from core.params import Vector
from core.pictures import digits, trained
from core.pictures.scenes.digit_settings import Training, example, place_of_codes
from core.pictures.subspace import Subspace, pca

LABELS = {"measurements": "Seen", "pca": "PCA", "autoencoder": "Autoencoder"}


@dataclass(frozen=True)
class AutoencoderScene(Experiment):
    """An autoencoder and PCA each describe a digit of 64 pixels by two numbers, and draw it again from those."""

    kind, name = "autoencoder", "Two numbers for a digit"
    views = ("codes", "digits", "training", "sheets")
    layers = ("truth", "measurements", "pca", "autoencoder")

    noise: float = params.number(0.0, "Noise σ", "Added to every pixel; full ink is 1.", span=(0, 0.8), bounds=(0, 100))
    example: int = example(1)
    code: Vector | None = place_of_codes("A place in the autoencoder's plane to decode; left out, the digit's own.")
    training: Training = part(Training(), "Training")

    def validate(self) -> None:
        if self.code is not None and len(self.code) != 2:
            raise InputError("expected two numbers.", "code")

    def changed_by_hand(self, key: str, value: Any) -> "AutoencoderScene":
        return self.updated({key: value} | ({"code": None} if key == "example" else {}))

    def new_noise(self) -> "AutoencoderScene":
        """Without noise, other draws would change nothing, so the next digit comes too."""
        following = {} if self.noise else {"example": self.example % digits.HELD_OUT + 1, "code": None}
        return self.updated({"seed": (self.seed + 1) % 2**63} | following)

    def recipes(self) -> list[trained.Recipe]:
        return [trained.AUTOENCODER._replace(seed=self.training.seed)]

    def run(self, stages: Stages) -> "AutoencoderOutcome":
        return AutoencoderOutcome(self, *stages.recall("codes", (self.training, self.noise, self.seed), self._encoded))

    def _encoded(self) -> tuple[Any, ...]:
        from core.pictures.autoencoder import decode, encode

        weights = trained.weights(*self.recipes())
        truth, plane = digits.held_out().grey, pca(digits.training().grey, 2)
        seen = truth + self.noise * np.random.default_rng(self.seed).standard_normal(truth.shape)
        codes = np.stack([encode(w, seen) for w in weights])
        errors = {
            "measurements": np.array([np.mean((seen - truth) ** 2)]),
            "pca": np.array([np.mean((plane.decode(plane.encode(seen)) - truth) ** 2)]),
            "autoencoder": np.array(
                [np.mean((decode(w, z) - truth) ** 2) for w, z in zip(weights, codes, strict=True)]
            ),
        }
        return weights, plane, seen, codes, errors


@dataclass(frozen=True, eq=False)
class AutoencoderOutcome(Outcome):
    weights: tuple[dict[str, Array], ...]  # at each stage of the training
    plane: Subspace
    seen: Array  # (500, 64): the held-out digits with their noise
    codes: Array  # (stages, 500, 2)
    errors: dict[str, Array]  # mean squared; the autoencoder has one for each stage

    epochs = trained.AUTOENCODER.epochs

    @property
    def steps(self) -> int:
        return len(self.weights)

    def encoded(self, method: str, k: int) -> Array:
        return self.plane.encode(self.seen) if method == "pca" else self.codes[k]

    def decode(self, method: str, k: int, codes: Array) -> Array:
        from core.pictures.autoencoder import decode

        return self.plane.decode(codes) if method == "pca" else decode(self.weights[k], codes)

    def scores(self) -> Scores:
        heading = ScoreHeading("Error", "The mean squared error of a pixel, over the 500 held-out digits.", ".4f")
        names = [name for name in LABELS if name != "measurements" or self.scene.noise]
        return Scores([heading], [Row(name, LABELS[name], [self.errors[name][-1]]) for name in names])

    def explain(self, k: int, updated: bool, estimator: str) -> Explanation:
        i = self.scene.example - 1
        z = self.encoded(estimator, k)[i]
        picture = self.decode(estimator, k, z[None])[0]
        error = np.mean((picture - digits.held_out().grey[i]) ** 2)
        lines = (
            ExplanationLine("Encode: 64 pixels to a state of two", "z = f(y)", "z = f(y)", "z", z),
            ExplanationLine("Decode: as a sensor's h would", r"\hat{x} = h(z)", "x̂ = h(z)", "", None),
            ExplanationLine("This digit's error", r"\frac{1}{64} \sum (\hat{x} - x)^2", "Σ (x̂ − x)² / 64", "", error),
        )
        when = f" after {self.epochs[k]} epochs" * (estimator != "pca")
        return Explanation(f"{LABELS[estimator]}{when}, on digit {i + 1}", lines)

    def arrays(self) -> dict[str, Any]:
        held_out = digits.held_out()
        arrays = {"truth": held_out.grey, "labels": held_out.labels, "measurements": self.seen}
        for name in ("pca", "autoencoder"):
            codes = self.encoded(name, -1)
            arrays |= {f"{name}.codes": codes, f"{name}.estimate": self.decode(name, -1, codes)}
        return arrays

"""The encoder as a sensor: a VAE is trained, and then a Kalman filter on its codes cleans a film."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from core import params
from core.diagnostics.explanation import Explanation, ExplanationLine
from core.experiments.experiment import Experiment, part
from core.experiments.outcome import Outcome, Row, ScoreHeading, Scores, Stages
from core.numerics.linalg import Array
from core.pictures import digits, trained
from core.pictures.scenes.digit_settings import Training

LABELS = {"measurements": "Camera", "frame-by-frame": "Frame by frame", "filtered": "Filtered"}


class TrainingStages(NamedTuple):
    """The held-out digits at each stage of the training."""

    weights: tuple[dict[str, Array], ...]
    means: Array  # (stages, 500, 2)
    variances: Array  # (stages, 500, 2)
    fit: Array  # (stages): the mean of E_q[log p(x | z)]
    kl: Array  # (stages)
    log_likelihood: float  # the mean of log p(x), after the last stage


@dataclass(frozen=True)
class VaeScene(Experiment):
    """A variational autoencoder turns each picture into a measurement of two codes, which a Kalman filter follows."""

    kind, name = "vae", "The encoder is a sensor"
    views = ("codes", "film", "bound", "errors", "samples")
    layers = ("truth", "measurements", "filtered", "frame-by-frame", "ellipses", "fit", "kl", "bound", "exact")

    kl_weight: float = params.choice(
        1.0, "Weight on KL", "In training; 1 is the true bound.", choices=trained.KL_WEIGHTS
    )
    noise: float = params.number(
        0.5, "Camera noise σ", "Added to every pixel; full ink is 1.", span=(0, 1.2), bounds=(0, 100)
    )
    speed: float = params.number(
        0.08, "Speed", "How far each code moves in a frame.", span=(0.01, 1), bounds=(0.001, 3), log=True
    )
    frames: int = params.integer(80, "Frames", "The film's length.", span=(10, 400), bounds=(2, 5000), advanced=True)
    training: Training = part(Training(), "Training")

    def recipes(self) -> list[trained.Recipe]:
        return [trained.VAE[self.kl_weight]._replace(seed=self.training.seed)]

    def run(self, stages: Stages) -> "VaeOutcome":
        from core.pictures.code_film import shoot

        (recipe,) = self.recipes()
        learnt = stages.recall("learnt", recipe, lambda: _learn(recipe))
        film = shoot(learnt.weights[-1], self.frames, self.speed, self.noise, self.seed)
        errors = {name: ((film.frames[name] - film.frames["truth"]) ** 2).mean(-1) for name in LABELS}
        return VaeOutcome(self, learnt, film, errors, np.random.default_rng([self.seed, 2]).standard_normal((48, 2)))


def _learn(recipe: trained.Recipe) -> TrainingStages:
    from core.pictures import vae

    weights, x = trained.weights(recipe), digits.held_out().grey
    draws = np.random.default_rng(0).standard_normal((4, len(x), 2))
    means, variances = np.array([vae.encode(w, x) for w in weights]).swapaxes(0, 1)
    fit, kl = np.array([vae.terms(w, x, draws) for w in weights]).mean(-1).T
    return TrainingStages(weights, means, variances, fit, kl, float(vae.log_likelihood(weights[-1], x).mean()))


@dataclass(frozen=True, eq=False)
class VaeOutcome(Outcome):
    """The timeline runs through the stages of the training, and then through the frames."""

    learnt: TrainingStages
    film: Any  # a `core.pictures.code_film.CodeFilm`
    errors: dict[str, Array]  # (frames): mean squared, from the true frame
    draws: Array  # (48, 2): codes from the prior

    epochs = trained.VAE[1].epochs

    @property
    def steps(self) -> int:
        return len(self.epochs) + self.scene.frames

    def stage(self, k: int) -> int:
        return min(k, len(self.epochs) - 1)

    def frame(self, k: int) -> int | None:
        return k - len(self.epochs) if k >= len(self.epochs) else None

    def decode(self, k: int, codes: Array) -> Array:
        from core.pictures.vae import decode

        return decode(self.learnt.weights[self.stage(k)], codes)

    def scores(self) -> Scores:
        heading = ScoreHeading("Error", "The mean squared error of a pixel, over the whole film.", ".4f")
        return Scores([heading], [Row(name, label, [self.errors[name].mean()]) for name, label in LABELS.items()])

    def notes(self) -> list[str]:
        fit, kl = self.learnt.fit[-1], self.learnt.kl[-1]
        collapsed = "The codes tell nothing, so the true film stands still, and any decoding of it is right."
        return [
            *[collapsed] * bool(kl < 0.05),
            f"For a held-out digit, in nats: the fit of {fit:.2f} less the KL of {kl:.2f} gives a bound of "
            f"{fit - kl:.2f}. The log-likelihood, summed over a grid of codes, is {self.learnt.log_likelihood:.2f}.",
        ]

    def explain(self, k: int, updated: bool, estimator: str) -> Explanation:
        if (t := self.frame(k)) is None:
            fit, kl = self.learnt.fit[k], self.learnt.kl[k]
            lines: tuple[ExplanationLine, ...] = (
                ExplanationLine(
                    "Fit: how well codes give the digit back", r"E_q \log p(x \mid z)", "E log p(x | z)", "", fit
                ),
                ExplanationLine(
                    "How far the ellipses are from the prior", r"\mathrm{KL}(q \parallel p)", "KL(q ‖ p)", "", kl
                ),
                ExplanationLine(
                    "The bound on log p(x)", "", "", "fit − KL", fit - kl, "In nats, for a held-out digit."
                ),
            )
            return Explanation(f"After {self.epochs[k]} epochs", lines)
        filtered = self.film.filtered
        lines = (
            ExplanationLine("Predicted codes and rates", r"x^- = F x", "x⁻ = F x", "x⁻", filtered.predicted.mean[t]),
            ExplanationLine(
                "The encoder's reading", "y = f(\\mathrm{frame})", "y = f(frame)", "y", self.film.readings[t]
            ),
            ExplanationLine("Its noise", "", "", "R", self.film.R, "From trials of the encoder with this camera."),
            ExplanationLine("Update", r"x = x^- + K (y - H x^-)", "x = x⁻ + K (y − H x⁻)", "x", filtered.mean[t]),
            ExplanationLine("The true codes", "", "", "z", self.film.path[t]),
        )
        return Explanation(f"Frame {t + 1}", lines)

    def arrays(self) -> dict[str, Any]:
        film, learnt = self.film, self.learnt
        arrays = {name: film.frames[name] for name in ("truth", "measurements")} | {"truth.codes": film.path}
        for name, codes in (("frame-by-frame", film.readings), ("filtered", film.filtered.mean[:, :2])):
            arrays |= {f"{name}.estimate": film.frames[name], f"{name}.codes": codes}
        arrays |= {"digits.mean": learnt.means[-1], "digits.variance": learnt.variances[-1]}
        return arrays | {"epochs": np.array(self.epochs), "fit": learnt.fit, "kl": learnt.kl}

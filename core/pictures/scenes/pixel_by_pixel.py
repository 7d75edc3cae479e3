"""A picture as a sequence: each pixel is predicted from those before it."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from core import params, progress
from core.diagnostics.explanation import Explanation, ExplanationLine
from core.experiments.experiment import Experiment, part
from core.experiments.outcome import Outcome, Row, ScoreHeading, Scores, Stages
from core.numerics.linalg import Array
from core.pictures import digits, trained
from core.pictures.scenes.digit_settings import Training, example

LABELS = {
    "pixel-rnn": "PixelRNN",
    "pixel-cnn": "PixelCNN",
    "logistic-chain": "Logistic chain",
    "independent": "Independent",
}
NETWORKS = ("pixel-rnn", "pixel-cnn")
DRAWN = 15  # samples of each network, and as many completions


class PixelPrediction(NamedTuple):
    """One model on one digit."""

    chances: Array  # (64): of ink at each pixel, given those before it
    surprise: Array  # (64): −log of the chance that it gave to what came
    influence: Array  # (64, 64): of each earlier pixel on each log odds


@dataclass(frozen=True)
class PixelByPixelScene(Experiment):
    """A PixelRNN and a PixelCNN predict each pixel from those before it, as a filter does its next measurement."""

    kind, name = "pixel-by-pixel", "A picture as a sequence"
    views = ("context", "surprise", "sampling")
    layers = (*LABELS, "context")

    example: int = example(1)
    hidden_rows: int = params.integer(
        4, "Hidden rows", "How many of the lowest the networks have to fill in.", span=(0, 8), bounds=(0, digits.SIDE)
    )
    temperature: float = params.number(
        1.0, "Temperature", "Divides the log odds of each draw.", span=(0.2, 3), bounds=(0.01, 100), log=True
    )
    training: Training = part(Training(), "Training")

    def recipes(self) -> list[trained.Recipe]:
        return [recipe._replace(seed=self.training.seed) for recipe in trained.PIXEL_MODELS.values()]

    def run(self, stages: Stages) -> "PixelByPixelOutcome":
        from core.pictures.network import surprise

        models, x = stages.recall("models", self.training, self._models), digits.held_out().binary
        image = x[self.example - 1]

        def score() -> dict[str, float]:
            return {name: float(surprise(model(x), x).sum(-1).mean()) for name, model in models.items()}

        def predict() -> dict[str, PixelPrediction]:
            return {name: _predict(model, image) for name, model in models.items()}

        def draw(what: str, known: Array, first: int) -> dict[str, Array]:
            inputs = self.training, self.seed, self.temperature, first, known.tobytes()
            return stages.recall(
                what, inputs, lambda: {name: self._drawn(models[name], known, first) for name in NETWORKS}
            )

        return PixelByPixelOutcome(
            self,
            image,
            stages.recall("scores", self.training, score),
            stages.recall("predictions", (self.training, self.example), predict),
            draw("samples", np.zeros(digits.PIXELS), 0),
            draw("completions", image, digits.PIXELS - digits.SIDE * self.hidden_rows),
        )

    def _models(self) -> dict[str, Any]:
        from core.pictures.sequence import independent

        models: dict[str, Any] = {}
        for i, (name, recipe) in enumerate(zip(trained.PIXEL_MODELS, self.recipes(), strict=True)):
            with progress.part(i, len(trained.PIXEL_MODELS)):
                weights = trained.weights(recipe)
            models[name] = partial(trained.module(recipe).logits, weights[-1])
        return models | {"independent": independent}

    def _drawn(self, model: Any, known: Array, first: int) -> Array:
        from core.pictures.sequence import complete

        draws = np.random.default_rng(self.seed).random((DRAWN, digits.PIXELS))
        return complete(model, np.tile(known, (DRAWN, 1)), first, draws, self.temperature)


def _predict(model: Any, image: Array) -> PixelPrediction:
    from core.pictures.network import sigmoid, surprise
    from core.pictures.sequence import influence

    logits = model(image[None])[0]
    return PixelPrediction(sigmoid(logits), surprise(logits, image), influence(model, image))


@dataclass(frozen=True, eq=False)
class PixelByPixelOutcome(Outcome):
    image: Array  # (64)
    held_out: dict[str, float]  # each model's mean −log p(x)
    predictions: dict[str, PixelPrediction]
    samples: dict[str, Array]  # (DRAWN, 64)
    completions: dict[str, Array]  # (DRAWN, 64)

    @property
    def steps(self) -> int:
        return digits.PIXELS

    def scores(self) -> Scores:
        headings = (
            ScoreHeading("Nats", "−log p of a digit, on average over the 500 held-out ones. Lower is better.", ".2f"),
            ScoreHeading("This one", "−log p of the digit on show.", ".2f"),
        )
        rows = [Row(n, label, (self.held_out[n], self.predictions[n].surprise.sum())) for n, label in LABELS.items()]
        return Scores(headings, rows)

    def explain(self, k: int, updated: bool, estimator: str) -> Explanation:
        chances, surprise, _ = self.predictions[estimator]
        lines = (
            ExplanationLine(
                "Predict: the chance of ink", r"p(x_k = 1 \mid x_{1:k-1})", "p(xₖ = 1 | before)", "", chances[k]
            ),
            ExplanationLine("The pixel arrives", "x_k", "xₖ", "", self.image[k]),
            ExplanationLine("Surprise", r"-\log p(x_k \mid x_{1:k-1})", "−log p(xₖ | before)", "", surprise[k]),
            ExplanationLine(
                "So far",
                r"-\log p(x_{1:k})",
                "−log p(x₁ … xₖ)",
                "",
                surprise[: k + 1].sum(),
                "A filter sums its log-likelihood from its innovations in just this way.",
            ),
        )
        return Explanation(f"{LABELS[estimator]} at pixel {k + 1}", lines)

    def arrays(self) -> dict[str, Any]:
        arrays: dict[str, Any] = {"truth": self.image}
        for name in LABELS:
            arrays |= {f"{name}.chances": self.predictions[name].chances, f"{name}.nats": self.held_out[name]}
        for name in NETWORKS:
            arrays |= {f"{name}.samples": self.samples[name], f"{name}.completions": self.completions[name]}
        return arrays

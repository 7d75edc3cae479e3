"""A filter whose state never moves: the belief over ten digits, as the pixels arrive."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core import params
from core.diagnostics.explanation import Explanation, ExplanationLine, MatrixLabels
from core.errors import InputError
from core.experiments.experiment import Experiment
from core.experiments.outcome import Outcome, Row, ScoreHeading, Scores, Stages
from core.numerics.linalg import Array
from core.params import Matrix
from core.pictures import digits
from core.pictures.naive_bayes import NaiveBayes
from core.pictures.scenes.digit_settings import example


@dataclass(frozen=True)
class NaiveBayesScene(Experiment):
    """Naive Bayes reads a digit one pixel at a time, as if each were an independent measurement of it."""

    kind, name = "naive-bayes", "Reading a digit"
    views = ("belief", "history", "honesty")
    layers = ("truth", "right", "claimed")

    example: int = example(1)
    order: str = params.choice(
        "rows", "Order", "In which the pixels arrive.", choices=("rows", "random", "most telling first")
    )
    weight: float = params.number(
        1.0, "Weight of a pixel", "The power of each likelihood; 1 is Bayes' rule.", span=(0, 1.5), bounds=(0, 10)
    )
    flips: float = params.share(0.0, "Share flipped", "The chance that the sensor flips a pixel.", span=(0, 0.5))
    smoothing: float = params.number(
        1.0, "Smoothing", "Added to every count.", span=(0.01, 100), bounds=(1e-6, 1e6), log=True, advanced=True
    )
    drawn: Matrix | None = params.matrix(
        None, "Drawn digit", "Eight rows of eight 0s and 1s, in place of the held-out digit.", advanced=True
    )

    def validate(self) -> None:
        if self.drawn and (np.shape(self.drawn) != (digits.SIDE,) * 2 or not np.isin(self.drawn, (0, 1)).all()):
            raise InputError("expected eight rows of eight numbers, each 0 or 1.", "drawn")

    def changed_by_hand(self, key: str, value: Any) -> "NaiveBayesScene":
        return self.updated({key: value} | ({"drawn": None} if key == "example" else {}))

    def new_noise(self) -> "NaiveBayesScene":
        following = {} if self.drawn else {"example": self.example % digits.HELD_OUT + 1}
        return self.updated({"seed": (self.seed + 1) % 2**63} | following)

    def run(self, stages: Stages) -> "NaiveBayesOutcome":
        training, held_out, rng = digits.training(), digits.held_out(), np.random.default_rng(self.seed)
        model = NaiveBayes.fit(training.binary, training.labels, self.smoothing).through(self.flips)
        flipped = rng.random(held_out.grey.shape) < self.flips
        order = {
            "rows": np.arange(digits.PIXELS),
            "random": rng.permutation(digits.PIXELS),
            "most telling first": np.argsort(-model.information(), kind="stable"),
        }[self.order]
        beliefs = model.beliefs(np.abs(held_out.binary - flipped), order, self.weight)
        i = self.example - 1
        image = np.abs((np.ravel(self.drawn) if self.drawn else held_out.binary[i]) - flipped[i])
        of_truth = beliefs[np.arange(digits.HELD_OUT), -1, held_out.labels]
        return NaiveBayesOutcome(
            self,
            model,
            order,
            image,
            label=None if self.drawn else int(held_out.labels[i]),
            beliefs=model.beliefs(image, order, self.weight),
            right=(beliefs.argmax(-1) == held_out.labels[:, None]).mean(0),
            claimed=beliefs.max(-1).mean(0),
            loss=float(-np.log(np.maximum(of_truth, np.finfo(float).tiny)).mean()),
        )


@dataclass(frozen=True, eq=False)
class NaiveBayesOutcome(Outcome):
    model: NaiveBayes
    order: Array  # (64): the pixels, as they arrive
    image: Array  # (64): as the sensor gave it
    label: int | None  # unknown for a drawn digit
    beliefs: Array  # (65, 10): the prior, and after each pixel
    right: Array  # (65): the share of held-out digits whose likeliest class is the true one
    claimed: Array  # (65): the mean belief in that class
    loss: float

    @property
    def steps(self) -> int:
        return len(self.beliefs)

    def scores(self) -> Scores:
        headings = (
            ScoreHeading("Right", "The share of the 500 held-out digits that it reads rightly.", ".1%"),
            ScoreHeading(
                "Claimed", "Its mean belief in its answers. If it were honest, that share would be right.", ".1%"
            ),
            ScoreHeading("Loss", "The mean of −log of its belief in the true digit, in nats. Lower is better."),
        )
        return Scores(headings, [Row("right", "Bayes", (self.right[-1], self.claimed[-1], self.loss))])

    def notes(self) -> list[str]:
        belief = self.beliefs[-1]
        which = "The drawn digit" if self.label is None else f"Held-out digit {self.scene.example} is {self.label}, and"
        return [f"{which} is read as {belief.argmax()}, with a belief of {belief.max():.2%}."]

    def explain(self, k: int, updated: bool, estimator: str) -> Explanation:
        names = tuple(f"Digit {digit}" for digit in range(10))
        if not k:
            note, table = "The share of each among the training digits.", MatrixLabels(names, ("b",), decimals=3)
            return Explanation(
                "Before any pixel", (ExplanationLine("Prior", "", "", "b", self.beliefs[:1].T, note, table),)
            )
        pixel = self.order[k - 1]
        likelihood, (row, column) = self.model.likelihood(self.image)[pixel], divmod(pixel, digits.SIDE)
        values = np.column_stack([self.beliefs[k - 1], likelihood, self.beliefs[k]])
        table = MatrixLabels(names, ("b⁻", "L", "b"), values == values.max(0), decimals=3)
        lines = (
            ExplanationLine("Predict: the digit stays what it is", r"b^- = b_{k-1}", "b⁻ = bₖ₋₁", ""),
            ExplanationLine("Likelihood of this pixel", r"L = p(y_k \mid c)", "L = p(yₖ | c)", ""),
            ExplanationLine(
                "Update", r"b_k \propto b^- L^w", "bₖ ∝ b⁻ Lʷ", "", note=f"The weight w is {self.scene.weight:g}."
            ),
            ExplanationLine("", "", "", "b", values, table=table),
        )
        return Explanation(f"Row {row + 1}, column {column + 1} is {'ink' if self.image[pixel] else 'paper'}", lines)

    def arrays(self) -> dict[str, Any]:
        image = self.image.reshape(digits.SIDE, -1)
        return {"measurements": image, **{key: getattr(self, key) for key in ("order", "beliefs", "right", "claimed")}}

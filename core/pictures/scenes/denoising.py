"""From a chain to a grid: three ways to clean a binary picture."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

import resources
from core import params, progress
from core.diagnostics.explanation import Explanation, ExplanationLine
from core.errors import InputError
from core.experiments.declared import file_stamp
from core.experiments.experiment import Experiment, part
from core.experiments.outcome import Outcome, Row, ScoreHeading, Scores, Stages
from core.numerics.linalg import Array
from core.params import Spec
from core.pictures.bitmap import read_bitmap
from core.pictures.ising import Ising

LABELS = {"measurements": "Noisy", "icm": "ICM", "graph-cut": "Graph cut", "sum-product": "Sum-product"}
_BUILT_IN = f"{resources.BUILT_IN}bell.png"


@dataclass(frozen=True)
class CleanPicture(Spec):
    """The picture before any pixel is flipped."""

    file: str = params.text(_BUILT_IN, "File", "A picture, relative to the scene file. Its dark pixels are +1.")

    def validate(self) -> None:
        if not self.file or (self.file.startswith(resources.BUILT_IN) and self.file != _BUILT_IN):
            raise InputError(f"expected the name of a picture, or {_BUILT_IN}.", "file")


@dataclass(frozen=True)
class Denoising(Experiment):
    """An Ising prior, under which neighbouring pixels tend to agree, cleans a picture in black and white."""

    kind, name = "denoising", "Cleaning a picture"
    views = ("pictures", "progress", "chance")
    layers = ("truth", "measurements", "icm", "graph-cut", "sum-product", "wrong")
    endings = (".npz", ".png")
    lesson_takes_files = False

    flips: float = params.share(0.1, "Share flipped", "The chance that the noise flips a pixel.", span=(0, 0.5))
    beta: float = params.number(1.0, "Smoothness β", "How much neighbours want to agree.", span=(0, 3), bounds=(0, 10))
    eta: float = params.number(2.1, "Trust η", "How much a pixel trusts its reading.", span=(0, 5), bounds=(0, 100))
    h: float = params.number(0.0, "Bias h", "The price of a dark pixel.", span=(-2, 2), bounds=(-100, 100))
    sweeps: int = params.integer(
        8, "Sweeps", "How often ICM and sum-product pass over it.", span=(1, 40), bounds=(1, 100), advanced=True
    )
    data: CleanPicture = part(CleanPicture())

    def suited(self, stages: Stages) -> "Denoising":
        return self.set("title", Path(self.data.file).name)

    def run(self, stages: Stages) -> "Denoised":
        file = str(resources.data_file(_BUILT_IN)) if self.data.file == _BUILT_IN else self.data.file
        truth, notes = stages.recall("file", (file, file_stamp(file)), lambda: read_bitmap(file))
        y = np.where(np.random.default_rng(self.seed).random(truth.shape) < self.flips, -truth, truth)
        model = Ising(self.beta, self.eta, self.h)
        with progress.part(0, 3):
            icm = self._sweep(y, model.icm(y))
        with progress.part(1, 3):
            chances = self._sweep((1 + np.tanh(self.eta * y - self.h)) / 2, model.sum_product(y)).astype(np.float32)
        cut = model.graph_cut(y)
        pictures = {"measurements": y[None], "icm": icm, "graph-cut": cut[None], "sum-product": _likelier(chances)}
        energy = {name: np.array([model.energy(x, y) for x in each]) for name, each in pictures.items()}
        wrong = {name: (each != truth).mean((1, 2)) for name, each in pictures.items()}
        return Denoised(self, truth, pictures, chances, energy, wrong, notes)

    def _sweep(self, start: Array, later: Iterator[Array]) -> Array:
        states = [start]
        for state in islice(later, self.sweeps):
            progress.report(len(states) / self.sweeps)
            states.append(state)
        return np.stack(states)


def _likelier(chances: Array) -> Array:
    return np.where(chances > 0.5, 1, -1).astype(np.int8)


@dataclass(frozen=True, eq=False)
class Denoised(Outcome):
    """Each method has a row for the start and one for each sweep, or a single row if it does not sweep."""

    truth: Array  # (H, W) of ±1
    pictures: dict[str, Array]  # (rows, H, W) of ±1
    chances: Array  # (rows, H, W): of +1, by sum-product
    energy: dict[str, Array]  # (rows)
    wrong: dict[str, Array]  # (rows): the share of pixels that differ from the truth
    remarks: tuple[str, ...]

    @property
    def steps(self) -> int:
        return len(self.chances)

    @property
    def has_truth(self) -> bool:
        """With no flips, a user's picture is itself the noisy one, and there is no truth to be wrong about."""
        return bool(self.scene.flips) or self.scene.data.file == _BUILT_IN

    @property
    def fault(self) -> str:
        return "Wrong" if self.has_truth else "Changed"

    def row(self, name: str, k: int) -> int:
        return min(k, len(self.pictures[name]) - 1)

    def scores(self) -> Scores:
        headings = (
            ScoreHeading("Energy", "Lower is more probable. The graph cut's is the least there is.", ",.0f"),
            ScoreHeading(self.fault, "The share of pixels that differ from the picture before the flips.", ".2%"),
        )
        rows = [Row(name, label, (self.energy[name][-1], self.wrong[name][-1])) for name, label in LABELS.items()]
        return Scores(headings, rows)

    def notes(self) -> list[str]:
        moving = (self.pictures["icm"][-1] != self.pictures["icm"][-2]).any()
        return [*self.remarks, *["ICM was still moving in the last sweep."] * bool(moving)]

    def news(self) -> str:
        height, width = self.truth.shape
        flips = "If it is noisy already, set the share flipped to 0." * bool(self.scene.flips)
        return " ".join([f"Read {width:,}×{height:,} pixels.", *self.remarks, flips]).strip()

    def explain(self, k: int, updated: bool, estimator: str) -> Explanation:
        scene, y = self.scene, self.pictures["measurements"][0]
        x = self.pictures[estimator][self.row(estimator, k)]
        bias, smoothness, trust = np.array(Ising(scene.beta, scene.eta, scene.h).terms(x, y))
        lines = (
            ExplanationLine("Prior: neighbours agree", r"-\beta \sum_{i \sim j} x_i x_j", "−β Σ xᵢxⱼ", "", smoothness),
            ExplanationLine("Prior: the price of ink", r"h \sum_i x_i", "h Σ xᵢ", "", bias),
            ExplanationLine("Likelihood: pixels match their readings", r"-\eta \sum_i x_i y_i", "−η Σ xᵢyᵢ", "", trust),
            ExplanationLine("Energy", "E", "E", "", bias + smoothness + trust, "The posterior is exp(−E) / Z."),
        )
        swept = len(self.pictures[estimator]) > 1
        return Explanation(LABELS[estimator] + (f" after sweep {k}" if k else " at the start") * swept, lines)

    def arrays(self) -> dict[str, Any]:
        arrays = {"truth": self.truth.astype(int), "measurements": self.pictures["measurements"][0].astype(int)}
        for name in ("icm", "graph-cut", "sum-product"):
            arrays |= {f"{name}.estimate": self.pictures[name][-1].astype(int), f"{name}.energy": self.energy[name][-1]}
        return arrays | {"sum-product.chance": self.chances[-1]}

    def save(self, path: Path) -> None:
        """A PNG is the graph cut's picture."""
        if path.suffix.lower() != ".png":
            return super().save(path)
        from PIL import Image

        from core.atomic import replacing

        with replacing(path) as scratch:
            Image.fromarray(self.pictures["graph-cut"][0] < 0).save(scratch, "PNG")

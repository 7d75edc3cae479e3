"""Trained weights: the program's own, or new ones. `python -m core.pictures.trained` remakes its own."""

import functools
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import resources
from core import progress
from core.atomic import replacing

KL_WEIGHTS = (0.25, 1.0, 4.0, 16.0)


class Recipe(NamedTuple):
    model: str  # its file in this package
    epochs: tuple[int, ...]  # after which the weights are kept
    settings: tuple[float, ...] = ()  # for its `train`
    seed: int = 0

    @property
    def path(self) -> Path:
        name = "-".join([self.model, *(f"{setting:g}" for setting in self.settings), f"seed{self.seed}"])
        return resources.FOLDER / "weights" / f"{name}.npz"


AUTOENCODER = Recipe("autoencoder", (0, 1, 2, 4, 8, 16, 32, 64, 128, 256))
VAE = {weight: Recipe("vae", (0, 1, 3, 10, 30, 80, 200), (weight,)) for weight in KL_WEIGHTS}
PIXEL_MODELS = {
    "pixel-rnn": Recipe("pixel_rnn", (30,)),
    "pixel-cnn": Recipe("pixel_cnn", (30,)),
    "logistic-chain": Recipe("logistic_chain", (40,)),
}
SHIPPED = (AUTOENCODER, *VAE.values(), *PIXEL_MODELS.values())

_adopted: dict[Recipe, dict[str, np.ndarray]] = {}  # from another process


def module(recipe: Recipe) -> Any:
    return importlib.import_module(f"core.pictures.{recipe.model}")


def train(recipe: Recipe) -> dict[str, np.ndarray]:
    """Each array of weights, stacked over the kept epochs. Half precision halves the files, and changes no score."""
    epochs = module(recipe).train(np.random.default_rng(recipe.seed), recipe.epochs[-1], *recipe.settings)
    kept = [w for epoch, w in enumerate(epochs) if epoch in recipe.epochs]
    return {name: np.stack([w[name] for w in kept]).astype(np.float16) for name in kept[0]}


@functools.lru_cache(maxsize=24)
def weights(recipe: Recipe) -> tuple[dict[str, np.ndarray], ...]:
    """After each of the recipe's epochs."""
    if recipe in SHIPPED:
        with np.load(recipe.path) as file:
            stacked = dict(file)
    else:
        stacked = _adopted.pop(recipe) if recipe in _adopted else train(recipe)
    return tuple({name: each[i].astype(float) for name, each in stacked.items()} for i in range(len(recipe.epochs)))


def train_ahead(recipes: list[Recipe]) -> Callable[[], bool]:
    """Train in this process. Calling the answer in another gives that one the weights."""
    found = {}
    for i, recipe in enumerate(recipes):
        with progress.part(i, len(recipes)):
            found[recipe] = train(recipe)
    return functools.partial(_adopt, found)


def _adopt(found: dict[Recipe, dict[str, np.ndarray]]) -> bool:
    _adopted.update(found)
    return True


def remake(models: list[str]) -> None:
    for recipe in (recipe for recipe in SHIPPED if recipe.model in models or not models):
        arrays: dict[str, Any] = train(recipe)
        with replacing(recipe.path) as scratch:
            np.savez_compressed(scratch, **arrays)
        print(recipe.path.name)


if __name__ == "__main__":
    remake(sys.argv[1:])

"""The look of the thing that is followed, and how well boxes in a frame match it.

A box is a row of six numbers, which the names below pick out.
"""

import math
from dataclasses import dataclass

import numpy as np

from core.errors import InputError
from core.numerics.linalg import Array
from core.video.appearance import RIM, SIDE, Appearance
from core.video.patches import Patches

PLACE, VELOCITY, GROWTH, TURN = slice(0, 2), slice(2, 4), 4, 5
IN_VIEW = 0.2  # the least share of a box that must be in the frame
_POINTS = 130  # at which a box is compared
_BATCH = 128  # boxes compared at once, so that their features stay in the processor's cache
_FURTHEST = 3.0  # in boxes from the cloud's middle; a particle beyond sees nothing


class Look:
    """The template: the features at a grid of points in the box, averaged over the frames so far."""

    def __init__(self, patches: Patches, appearance: Appearance, first: int, box: tuple[float, ...]) -> None:
        left, top, width, height = box
        self.patches, self.appearance, self.side = patches, appearance, math.sqrt(width * height)
        self.start = np.array([left + width / 2, top + height / 2, 0, 0, 0, 0])
        across, down = (
            ((np.arange(n) + 0.5) / n - 0.5) for n in (max(3, round(_POINTS**0.5 * s / self.side)) for s in box[2:])
        )
        self.grid = (width * across + 1j * height * down[:, None]).ravel().astype(np.complex64)
        # The corners of a box hold mostly background.
        self.taper = np.exp(-3 * (across**2 + down[:, None] ** 2)).ravel().astype(np.float32)
        if (view := self.at(first, self.start[None])) is None:
            raise InputError(f"Frame {first + 1:,} of {patches.film.name} is damaged.")
        self.original = self.template = view.sample(self.start[None])[0][0]

    def points(self, x: Array) -> Array:
        """(N, M): the grid in each box, as x + i y."""
        centres, turns = x[:, 0] + 1j * x[:, 1], np.exp(x[:, GROWTH] + 1j * x[:, TURN])
        return centres.astype(np.complex64)[:, None] + turns.astype(np.complex64)[:, None] * self.grid

    def inside(self, points: Array) -> Array:
        width, height = self.patches.film.size
        return (points.real >= 0) & (points.real < width) & (points.imag >= 0) & (points.imag < height)

    def at(self, k: int, x: Array) -> "FrameFeatures | None":
        """The features round the cloud, at its mean size and steered by its mean turn."""
        middle = np.median(x, 0)
        step = self.side * math.exp(middle[GROWTH]) / SIDE
        grid = self.points(middle[None])[0]
        half = 1.1 * np.array([np.ptp(grid.real), np.ptp(grid.imag)]) / 2
        spread = np.quantile(np.abs(x[:, PLACE] - middle[PLACE]), 0.98, axis=0)
        shape = 16 * np.ceil((half + np.minimum(spread, _FURTHEST * SIDE * step)) / step / 8 + 0.2).astype(int)
        corner = middle[PLACE] - step * shape / 2
        patch = self.patches.cut(k, corner - RIM * step, step, shape + 2 * RIM)
        return (
            None if patch is None else FrameFeatures(self, self.appearance.features(patch, middle[TURN]), corner, step)
        )

    def search(self, k: int, state: Array) -> tuple[Array, float]:
        """The best place for a box like `state`, and its match: over a wide grid, then a fine one round the best."""
        side = self.side * math.exp(state[GROWTH])
        x = _spread(state, _FURTHEST * side, 57)
        if (view := self.at(k, x)) is None:
            return state[PLACE], -1.0
        distance = np.hypot(*(x[:, PLACE] - state[PLACE]).T) / side
        best = np.argsort(0.03 * distance - view.matches(x))[:4]  # of two that look alike, the nearer
        x = np.concatenate([_spread(x[i], 0.06 * side, 5) for i in best])
        matches = view.matches(x) * self.inside(self.points(x)).mean(1) ** 0.5  # a part can match by chance
        i = np.argmax(matches - 0.03 * distance[best].repeat(25))
        return x[i, PLACE], float(matches[i])


def _spread(state: Array, reach: float, count: int) -> Array:
    """Copies of a box on a square grid round it."""
    x, steps = np.tile(state, (count**2, 1)), np.linspace(-reach, reach, count)
    x[:, PLACE] += np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    return x


@dataclass(frozen=True, eq=False)
class FrameFeatures:
    """One frame's features near the thing."""

    look: Look
    features: Array  # (height, width, channels)
    corner: Array
    step: float

    def sample(self, x: Array) -> tuple[Array, Array, Array]:
        """The features (N, M, channels) in each box; which points are in the frame; and which have features."""
        points, (height, width, channels) = self.look.points(x), self.features.shape
        pixels = (points - np.complex64(complex(*self.corner))) / np.float32(self.step)
        columns, rows = np.floor(pixels.real).astype(np.intp), np.floor(pixels.imag).astype(np.intp)
        known = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
        seen = self.features.reshape(-1, channels).take(rows * width + columns, 0, mode="clip")
        return seen, self.look.inside(points), known

    def matches(self, x: Array) -> Array:
        """A box is judged by its part in the frame; but a few points that agree by chance prove little."""
        if len(x) > _BATCH:
            return np.concatenate([self.matches(part) for part in np.array_split(x, len(x) // _BATCH + 1)])
        look, (seen, inside, known) = self.look, self.sample(x)
        weights = look.taper * (inside & known)
        enough = np.minimum(weights.sum(1) / (IN_VIEW * look.taper.sum()), 1)
        match = look.appearance.match(seen, look.template, weights)
        return np.where(known.mean(1) > 0.8, enough * np.maximum(match, -1), -1)

    def learn(self, state: Array, share: float) -> None:
        """Part of the first look always stays, or small errors would add up and the box would slide off."""
        look, (seen, inside, known) = self.look, self.sample(state[None])
        wanted = 0.8 * seen[0] + 0.2 * look.original
        look.template = look.template + np.float32(share) * (inside & known)[0, :, None] * (wanted - look.template)


def patch_factor(box: tuple[float, ...]) -> float:
    """By how much frames may be shrunk for following this box: a power of two, so that like boxes share patches."""
    return min(1.0, 2.0 ** math.ceil(math.log2(SIDE / math.sqrt(box[2] * box[3]))))

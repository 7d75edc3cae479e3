"""Following one thing from a box round it, with a particle filter: resample, move, weigh by its look.

A particle is a box: its centre, that centre's velocity, the logarithm of its growth, and its turn. Its likelihood is
exp(sharpness × match), where the match compares the look inside it with a template.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from core import params, progress
from core.filters.particle import Particles, equally_weighted, move, resample, weigh
from core.filters.resampling import systematic
from core.numerics.linalg import Array
from core.params import Spec
from core.video.appearance import APPEARANCES
from core.video.look import GROWTH, IN_VIEW, PLACE, TURN, VELOCITY, FrameFeatures, Look
from core.video.patches import Patches

_FIRST_MATCH = 0.85  # what a thing's match is taken to be usually, until that is known
_LEAST_MATCH = 0.3
_PATIENCE = 1.5  # seconds for which it may be hidden
_DRAWN = 1_500_000  # particles kept for drawing, over all frames


@dataclass(frozen=True, eq=False)
class Followed:
    """A row for each frame from `first` until the thing left or was lost. Lengths are in the film's pixels."""

    first: int
    mean: Array  # (T, 6): x, y, their rates in a second, the logarithm of growth, and the turn
    cov: Array  # (T, 2, 2) of x and y
    sides: Array  # (T, 2): the box's width and height
    match: Array  # (T)
    effective_size: Array  # (T)
    cloud: Array  # (T, N, 3): x, y and weight of some of the particles
    seen: Array  # (T): whether it was recognised
    ending: str  # "left", "lost", or "" if the film ended first

    def __len__(self) -> int:
        return len(self.mean)

    @property
    def rows(self) -> Array:
        """Its frames, from 0."""
        return self.first + np.arange(len(self))

    @property
    def last_seen(self) -> int:
        return int(self.rows[self.seen][-1])

    def row(self, k: int) -> int | None:
        return k - self.first if 0 <= k - self.first < len(self) else None

    def trusted(self) -> "Followed":
        """Without the vain search at the end, if it was lost."""
        count = np.flatnonzero(self.seen)[-1] + 1 if self.ending == "lost" else len(self)
        return replace(self, **{name: array[:count] for name, array in self._arrays().items()})

    def after(self, backwards: "Followed") -> "Followed":
        """With the frames before, which were followed backwards from its first."""
        earlier = {name: array[:0:-1] for name, array in backwards.trusted()._arrays().items()}
        joined: dict[str, Any] = {name: np.concatenate([earlier[name], own]) for name, own in self._arrays().items()}
        return replace(self, first=self.first - len(earlier["mean"]), **joined)

    def _arrays(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def corners(self, row: int) -> Array:
        """(5, 2): once round the box."""
        unit = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j]) / 2
        (width, height), state = self.sides[row], self.mean[row]
        turned = (unit.real * width + 1j * unit.imag * height) * np.exp(1j * state[TURN])
        return state[PLACE] + np.column_stack([turned.real, turned.imag])


@dataclass(frozen=True)
class Follower(Spec):
    """A cloud of boxes, each weighed by how much its content looks like the thing that was marked."""

    appearance: str = params.choice(
        "phase",
        "Appearance",
        "What is compared: the local phase of edges and lines, which the light does not change, or plain grey levels.",
        choices=(*APPEARANCES, "both"),
    )
    particles: int = params.integer(
        600, "Particles", "More are truer and slower.", span=(20, 5000), bounds=(1, 20_000), log=True
    )
    agility: float = params.number(
        0.04,
        "Agility",
        "How much the velocity usually changes from one frame to the next, as a share of the box.",
        span=(0.003, 0.5),
        bounds=(0, 10),
        log=True,
    )
    sharpness: float = params.number(
        25.0,
        "Sharpness",
        "How strongly a better match is preferred: the likelihood is exp(sharpness × match).",
        span=(1, 200),
        bounds=(0, 1000),
        log=True,
        advanced=True,
    )
    learning: float = params.share(
        0.08, "Learning", "The share of the template that each frame renews.", span=(0, 0.5), advanced=True
    )

    backwards: bool = params.flag(
        True, "Backwards too", "Also follow it back from the box's frame, to where it came from.", advanced=True
    )

    @property
    def appearances(self) -> list[str]:
        return [name for name in APPEARANCES if self.appearance in (name, "both")]

    def follow(self, patches: Patches, start: int, box: tuple[float, ...], seed: int = 0) -> Followed:
        """`box` is left, top, width and height in frame `start`, from 0."""
        both = self.backwards and start > 0
        with progress.part(0, 1 + both):
            followed = self._one_way(patches, range(start, len(patches.film)), box, seed)
        with progress.part(1, 2):
            return followed.after(self._one_way(patches, range(start, -1, -1), box, seed)) if both else followed

    def _one_way(self, patches: Patches, frames: range, box: tuple[float, ...], seed: int) -> Followed:
        film, rows = patches.film, list[tuple[Any, ...]]()
        keep = min(self.particles, max(_DRAWN // len(film), 50))
        ending, last_seen = "", frames[0]
        with contextlib.closing(film):
            look = Look(patches, APPEARANCES[self.appearances[0]], frames[0], box)
            for k, (x, weights, _), match, seen in self._steps(look, frames, np.random.default_rng(seed)):
                progress.report(len(rows) / len(frames))
                mean, hidden = weights @ x, abs(film.time[k] - film.time[last_seen])
                if rows and look.inside(look.points(mean[None])).mean() < IN_VIEW:
                    ending = "left" if hidden < _PATIENCE / 2 else "lost"
                    break
                if seen:
                    last_seen = k
                elif hidden > _PATIENCE and abs(k - last_seen) > 10:
                    ending = "lost"
                    break
                offsets = x[:, PLACE] - mean[PLACE]
                sample = np.arange(keep) * len(x) // keep
                cloud = np.column_stack([x[sample, PLACE], weights[sample]]).astype(np.float32)
                rows.append((mean, offsets.T * weights @ offsets, match, 1 / (weights @ weights), cloud, seen))
        if not ending and abs(frames[-1] - last_seen) > 3:
            ending = "lost"
        means, covs, matches, sizes, clouds, seens = map(np.array, zip(*rows, strict=True))
        sides = np.exp(means[:, GROWTH, None]) * box[2:]
        return Followed(frames[0], means, covs, sides, matches, sizes, clouds, seens, ending)

    def _steps(
        self, look: Look, frames: range, random: np.random.Generator
    ) -> Iterator[tuple[int, Particles, float, bool]]:
        """Yield each frame's number, its particles, the match of their mean, and whether that is the thing."""
        time, count, usual_dt = look.patches.film.time, self.particles, 1 / look.patches.film.rate
        particles = equally_weighted(np.tile(look.start, (count, 1)))
        usual_match, last_seen, last_place = _FIRST_MATCH, frames[0], look.start[PLACE]
        yield frames[0], particles, 1.0, True

        for k in frames[1:]:
            particles, _ = resample(particles, systematic, random)
            agility = max(self.agility, 0.15) if k == frames[1] else self.agility  # its velocity is unknown at first
            dt, push = time[k] - time[k - frames.step], agility * look.side
            particles = move(particles, partial(_moved, dt=dt, usual_dt=usual_dt, push=push, random=random))
            view = look.at(k, particles.x)
            particles, match = self._weighed(view, particles)

            # No cloud is wide enough for a bounce. If the thing is plainly somewhere else, the cloud goes there.
            if view and match < 0.8 * usual_match and (abs(k - last_seen) < 4 or k % 3 == 0):
                place, best = look.search(k, particles.w @ particles.x)
                if best > max(match + 0.1, 0.7 * usual_match):
                    x = _carried(particles.x, place, (place - last_place) / (time[k] - time[last_seen]))
                    view = look.at(k, x)
                    particles, match = self._weighed(view, equally_weighted(x))

            seen = match > max(_LEAST_MATCH, 0.65 * usual_match)
            if view and seen:
                mean = particles.w @ particles.x
                view.learn(mean, self.learning)
                usual_match, last_seen, last_place = 0.9 * usual_match + 0.1 * match, k, mean[PLACE]
            yield k, particles, match, seen

    def _weighed(self, view: FrameFeatures | None, particles: Particles) -> tuple[Particles, float]:
        """Return the particles weighed by their look, and the match of their mean. A damaged frame says nothing."""
        if view is None:
            return particles, 0.0
        matches = view.matches(particles.x)
        particles, _ = weigh(particles, self.sharpness * (matches - matches.max()))
        return particles, float(view.matches((particles.w @ particles.x)[None])[0])


def _moved(x: Array, dt: float, usual_dt: float, push: float, random: np.random.Generator) -> Array:
    """Nearly constant velocity. The pushes have long tails (Student's t), so a few particles try a sudden change."""
    x, frames, count = x.copy(), abs(dt) / usual_dt, len(x)
    draws = random.standard_normal((count, 6)) * math.sqrt(frames)
    tails = np.sqrt(3 / random.chisquare(3, (count, 1)))
    grown = np.exp(x[:, GROWTH, None])
    x[:, VELOCITY] += push * grown * tails * draws[:, VELOCITY] / usual_dt
    x[:, PLACE] += x[:, VELOCITY] * dt + 0.3 * push * grown * draws[:, PLACE]
    x[:, GROWTH] = (x[:, GROWTH] + 0.02 * draws[:, GROWTH]).clip(-2.5, 2.5)
    x[:, TURN] += 0.035 * draws[:, TURN]
    return x


def _carried(x: Array, place: Array, velocity: Array) -> Array:
    x[:, PLACE] += place - np.median(x[:, PLACE], 0)
    x[:, VELOCITY] += velocity - np.median(x[:, VELOCITY], 0)
    return x

"""The scene in which one thing is followed through a film."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from core import limits, params, progress
from core.errors import InputError
from core.experiments.declared import file_stamp
from core.experiments.experiment import Experiment, part
from core.experiments.outcome import Stages
from core.kinds.films import SYNTHETIC, is_film
from core.params import Spec, Vector
from core.video.appearance import APPEARANCES
from core.video.film import Film
from core.video.follower import Follower
from core.video.look import patch_factor
from core.video.opening import open_film
from core.video.outcome import Following
from core.video.patches import Patches
from core.video.scale import Scale

LEAST_SIDE = 4  # pixels


@dataclass(frozen=True)
class Footage(Spec):
    """The film."""

    file: str = params.text(SYNTHETIC, "File", "A video, or a folder of pictures, relative to the scene file.")


@dataclass(frozen=True)
class Target(Spec):
    """The thing to follow, as a box round it in one frame."""

    box: Vector = params.vector((), "Box", "Left, top, width and height, in pixels from the top left.", advanced=True)
    frame: int = params.integer(
        1, "In frame", "Where following begins, from 1.", span=(1, 1000), bounds=(1, limits.STEPS), advanced=True
    )

    def validate(self) -> None:
        if self.box and (len(self.box) != 4 or min(self.box[2:]) < LEAST_SIDE):
            raise InputError(f"expected left, top, width and height, with sides of {LEAST_SIDE} pixels or more.", "box")
        if self.box and max(self.box[2:]) > 30 * min(self.box[2:]):
            raise InputError("is too thin to follow: one side is over 30 times the other.", "box")

    def check(self, film: Film) -> None:
        if self.frame > len(film):
            raise InputError(f"{film.name} has only {len(film):,} frames.", "target.frame")
        for start, side, whole in zip(self.box[:2], self.box[2:], film.size, strict=False):
            if min(start + side, whole) - max(start, 0) < side / 2:
                raise InputError("lies mostly outside the frame, which is {}×{}.".format(*film.size), "target.box")


@dataclass(frozen=True)
class Follow(Experiment):
    """A particle filter follows one thing through a film, from a box that is dragged round it."""

    kind = "follow"
    name = "Following one thing"
    views = ("film", "position", "velocity", "features", "match", "particles", "errors")
    layers = (*APPEARANCES, "cloud", "path", "truth", "ruler")
    endings = (".csv", ".txt", ".npz")

    data: Footage = part(Footage())
    target: Target = part(Target(), "Target")
    follower: Follower = part(Follower(), "Follower")
    scale: Scale = part(Scale(), "Scale")

    @classmethod
    def claims(cls, path: str, settings: Mapping[str, str]) -> bool:
        return any(key.split(".")[0] in ("target", "follower") for key in settings) and is_film(path)

    def suited(self, stages: Stages) -> "Follow":
        return replace(self, title=os.path.basename(os.path.abspath(self.data.file)))

    def run(self, stages: Stages) -> Following:
        file, box, followed = self.data.file, self.target.box, {}
        film = stages.recall("film", (file, file_stamp(file)), lambda: open_film(file))
        self.target.check(film)
        if box:
            size = film.scaled(patch_factor(box))
            patches = stages.recall("patches", (film, size), lambda: Patches(film, size))
            names = self.follower.appearances
            for i, name in enumerate(names):
                follower = replace(self.follower, appearance=name)
                with progress.part(i, len(names)):
                    follow = partial(follower.follow, patches, self.target.frame - 1, box, self.seed)
                    followed[name] = stages.recall(name, (film, self.target, follower, self.seed), follow)
        return Following(self, film, followed)

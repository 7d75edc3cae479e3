"""The `[scale]` table: from a film's pixels and frames to metres and seconds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core import params
from core.errors import InputError
from core.numerics.linalg import Array
from core.params import Matrix, Spec
from core.video.film import Film


class Units(NamedTuple):
    """In metres, y runs up from the frame's bottom, as in physics. In pixels it runs down from the top."""

    name: str
    factors: Array  # (2): from pixels along x and y
    origin: Array  # (2), in pixels
    slowness: float  # true seconds in each second of the film

    def places(self, pixels: Array) -> Array:
        return (pixels - self.origin) * self.factors

    def velocities(self, pixels: Array) -> Array:
        return pixels * self.factors / self.slowness

    def lengths(self, pixels: Array) -> Array:
        return pixels * self.factors[0]


@dataclass(frozen=True)
class Scale(Spec):
    """What a film's lengths and times are in the world. Tracking itself is done in pixels, and does not change."""

    length: float | None = params.number(
        None,
        "Ruler's length",
        "The true distance between the ruler's ends; 0 until it is known.",
        unit="m",
        span=(0.01, 100),
        bounds=(0, 1e15),
        log=True,
    )
    ends: Matrix | None = params.matrix(None, "Ruler's ends", "Two points, in pixels from the top left.", advanced=True)
    rate: float | None = params.number(
        None,
        "Filmed at",
        "Frames a second, for slow motion or a folder of pictures. Left out, the film's own times hold.",
        unit="/s",
        span=(1, 1000),
        bounds=(1e-9, 1e9),
        log=True,
        advanced=True,
    )

    def validate(self) -> None:
        if self.ends and self.length is None:
            raise InputError("missing. The ruler's ends need the distance between them.", "length")
        if self.ends and (len(self.ends) > 2 or len(self.ends[0]) != 2):
            raise InputError("expected two points, such as [[10, 200], [310, 200]].", "ends")
        if self.ends and len(self.ends) == 2 and math.dist(*self.ends) < 1:
            raise InputError("expected two points that are at least a pixel apart.", "ends")

    @property
    def ends_to_come(self) -> int:
        """How many clicks a ruler that has been begun still needs."""
        return 0 if self.length is None else 2 - len(self.ends or ())

    def units(self, film: Film) -> Units:
        slowness = film.rate / self.rate if self.rate else 1.0
        if not (self.length and self.ends) or self.ends_to_come:
            return Units("px", np.ones(2), np.zeros(2), slowness)
        metres = self.length / math.dist(*self.ends)
        return Units("m", np.array([metres, -metres]), np.array([0.0, film.size[1]]), slowness)

    def notes(self, film: Film) -> list[str]:
        """The film's own too, but for a rate that was assumed and has now been given."""
        notes = [*film.notes, *[film.assumption] * bool(film.assumption and not self.rate)]
        if self.ends_to_come or self.length == 0:
            lack = "ends" if self.ends_to_come else "length"
            return [*notes, f"The ruler lacks its {lack}, so lengths are still in pixels."]
        if (units := self.units(film)).name == "m":
            notes.append(f"A pixel is {units.factors[0]:.4g} m. Places count from the bottom left, with y upwards.")
        return notes

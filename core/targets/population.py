"""The `[targets]` table: how targets come and go, and how they are missed among false detections."""

from dataclasses import dataclass

from core import params
from core.errors import InputError
from core.params import Matrix, Spec, Vector


@dataclass(frozen=True)
class Population(Spec):
    """How many targets there are, how long they stay, and how well they are detected."""

    count: int = params.integer(
        3, "Targets at first", "How many start at random places at the first step.", span=(0, 20), bounds=(0, 1000)
    )
    births: float = params.number(
        0.05, "Births", "The mean number of new targets at a step.", span=(0, 0.5), bounds=(0, 1000)
    )
    survival: float = params.share(
        0.99, "Survival", "The chance that a target inside the region lasts one more step.", span=(0.9, 1)
    )
    detection: float = params.share(
        0.9, "Chance of detection", "That a target in view is detected at a step.", span=(0.3, 1), bounds=(1e-6, 1)
    )
    clutter: float = params.number(
        5.0, "Clutter", "The mean number of false detections at a step.", span=(0, 40), bounds=(0, 800)
    )
    speed: float = params.number(
        1.0,
        "Speed at birth",
        "The standard deviation of a new target's velocity, along each axis.",
        unit="{x}/{t}",
        span=(0.1, 10),
        bounds=(1e-12, 1e12),
        log=True,
        advanced=True,
    )
    occlusion: float = params.share(
        0.0, "Occlusion", "The chance that a target goes out of view at a step.", span=(0, 0.2), advanced=True
    )
    occlusion_steps: float = params.number(
        10.0,
        "Occlusion lasts",
        "How long it stays out of view, on average.",
        unit="steps",
        span=(1, 50),
        bounds=(1, 1e6),
        log=True,
        advanced=True,
    )
    score_weight: float = params.number(
        0.0,
        "Weight of scores",
        "The lowest-scored detection is e to this power times as likely to be false as the highest.",
        span=(0, 15),
        bounds=(0, 50),
        advanced=True,
    )
    region: Vector | None = params.vector(
        None,
        "Region",
        "The least and greatest x, then y. Births and clutter are uniform in it, and a target that leaves it ends. "
        "Left out, it holds a file's detections, or is 100 by 60 around zero.",
        unit="{x}",
        advanced=True,
    )
    placed: Matrix | None = params.matrix(
        None,
        "Placed targets",
        "Further targets, a row for each: its first step, its last step, x, y, and its velocity in x and y.",
        advanced=True,
    )

    def validate(self) -> None:
        if len(ends := self.bounds) != 4 or not (ends[0] < ends[1] and ends[2] < ends[3]):
            raise InputError("expected four numbers: a lower and a higher x, then a lower and a higher y.", "region")
        left, right, bottom, top = self.bounds
        for i, row in enumerate(self.placed or (), 1):
            if len(row) != 6:
                raise InputError("expected rows of six numbers: first step, last step, x, y, vx and vy.", "placed")
            if not (1 <= row[0] <= row[1] and row[0] % 1 == row[1] % 1 == 0):
                raise InputError(f"row {i} needs a first and a last step: whole numbers from 1, in order.", "placed")
            if not (left <= row[2] <= right and bottom <= row[3] <= top):
                raise InputError(f"row {i} starts outside the region.", "placed")

    @property
    def bounds(self) -> Vector:
        return (-50.0, 50.0, -30.0, 30.0) if self.region is None else self.region

    @property
    def area(self) -> float:
        left, right, bottom, top = self.bounds
        return (right - left) * (top - bottom)

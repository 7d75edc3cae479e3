"""The settings that the lessons on digits share."""

from dataclasses import dataclass
from typing import Any

from core import params
from core.params import Spec
from core.pictures.digits import HELD_OUT


@dataclass(frozen=True)
class Training(Spec):
    """Where the networks' weights come from."""

    seed: int = params.integer(
        0,
        "Training seed",
        "The weights of seed 0 come with the program. Any other trains anew, for up to half a minute.",
        span=(0, 20),
        bounds=(0, 2**63 - 1),
        advanced=True,
    )


def example(default: int) -> Any:
    return params.integer(default, "Example", "Which of the held-out digits.", span=(1, HELD_OUT), bounds=(1, HELD_OUT))


def place_of_codes(help: str) -> Any:
    return params.vector(None, "Code", help, bounds=(-1000, 1000), advanced=True)

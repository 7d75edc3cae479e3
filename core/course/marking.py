"""What an answer to an exercise is given."""

from typing import NamedTuple


class Marking(NamedTuple):
    right: bool
    why: str

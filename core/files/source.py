"""The `[data]` table of a scene: where measurements come from, and how to read them."""

from dataclasses import dataclass

from core import params
from core.params import Spec


@dataclass(frozen=True)
class Source(Spec):
    """A data file. Every setting left out is worked out from the file itself."""

    file: str = params.text("", "File", "A table or GPX file, relative to the scene file.")
    text: str = params.text("", "Text", "The table itself, in place of a file.")

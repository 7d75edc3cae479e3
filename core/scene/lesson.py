"""The `[lesson]` table: what a scene teaches."""

from dataclasses import dataclass

from core import params
from core.params import Spec


@dataclass(frozen=True)
class Lesson(Spec):
    """What a scene teaches."""

    text: str = params.text("", "Text", "A few sentences.")
    question: str = params.text("", "Question", "Something to predict before trying it.")
    answer: str = params.text("", "Answer", "Hidden until it is asked for.")
    tries: tuple[str, ...] = params.words((), "Things to try", "A sentence for each.")
    controls: tuple[str, ...] = params.words((), "Controls", "The keys whose controls show; the rest fold away.")
    chapter: str = params.text("", "Chapter", "Its heading in the gallery.")
    order: float = params.number(0.0, "Order", "Its place in the gallery.")

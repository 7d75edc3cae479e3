"""The `[lesson]` table: what a scene teaches, and how an answer to its question is checked."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from core import params
from core.errors import InputError
from core.limits import STEPS
from core.params import Spec, Vector, refuse_unknown
from core.scene.tables import Patch, as_patch, as_table, under

MOST_CHOICES = 8

_OF_A_QUANTITY = {"quantity", "of", "state", "step", "change", "relative", "against"}
_OBEYED = {  # the keys that each way of asking has a use for
    "choice": {"choices", "feedback", "correct", "limits", *_OF_A_QUANTITY},
    "number": {"tolerance", *_OF_A_QUANTITY},
    "click": {"of"},
    "goal": {"goal", "target", "tolerance", "quantity", "of", "state", "step"},
}


@dataclass(frozen=True)
class Exercise(Spec):
    """How an answer to the lesson's question is checked."""

    ask: str = params.choice(
        "choice",
        "Asks for",
        "One of several choices, a number, a click where the next estimate will be, or a goal for the sliders.",
        choices=tuple(_OBEYED),
    )
    choices: tuple[str, ...] = params.words((), "Choices", f"From 2 to {MOST_CHOICES} answers.")
    feedback: tuple[str, ...] = params.words((), "Feedback", "For each choice, what to tell whoever picks it.")
    correct: int | None = params.integer(
        None, "Right choice", "Its place, from 1, where no `quantity` decides.", bounds=(1, MOST_CHOICES)
    )
    limits: Vector = params.vector(
        (), "Limits", "The rising values of `quantity` at which one choice gives way to the next."
    )
    quantity: str = params.text(
        "",
        "Quantity",
        "What is computed: estimate, sigma, variance or gain at one step, or a score of the whole run such as rmse.",
    )
    of: str = params.text(
        "", "Of", "NAME, NAME.predicted, NAME.smoothed, NAME.forecast or measurements; left out, the first estimator."
    )
    state: str = params.text("", "State", "A name such as vx; left out, the first.")
    step: int | None = params.integer(None, "Step", "Counted from 1; left out, the last.", bounds=(1, STEPS))
    relative: bool = params.flag(False, "Relative", "The quantity after `change` is divided by that before.")
    against: str = params.text("", "Against", "The quantity is divided by this one's, which is spelt like `of`.")
    tolerance: float = params.share(0.05, "Tolerance", "The share by which a number, or the best score, may be missed.")
    goal: str = params.choice(
        "consistent",
        "Goal",
        "A consistent filter; the lowest `quantity` that the sliders can reach; or one below or above `target`.",
        choices=("consistent", "best", "below", "above"),
    )
    target: float | None = params.number(None, "Target", "What `quantity` must get below, or above.")
    change: Patch = ()  # dotted keys that are set before the quantity is computed

    def validate(self) -> None:
        for key in sorted(set(self.to_table()) - _OBEYED[self.ask] - {"ask"}):
            raise InputError(f"has no meaning where the exercise asks for a {self.ask}.", key)
        if self.relative and not self.change:
            raise InputError("needs a `change` to be relative to.", "relative")
        for key in (key for key, _ in self.change if key.rpartition(".")[2] == "file"):
            raise InputError("an exercise cannot open another file.", f"change.{key}")
        if self.ask == "choice":
            self._validate_choices()
        elif self.ask == "goal":
            self._validate_goal()
        elif self.ask == "number" and not self.quantity:
            raise InputError("missing. It names what the number is checked against, such as gain or rmse.", "quantity")

    def _validate_choices(self) -> None:
        count = len(self.choices)
        if not 2 <= count <= MOST_CHOICES or not all(choice.strip() for choice in self.choices):
            raise InputError(f"expected from 2 to {MOST_CHOICES} choices, none of them empty.", "choices")
        if self.feedback and len(self.feedback) != count:
            raise InputError(f"expected {count} texts, one for each choice.", "feedback")
        if not self.quantity:
            self._refuse_any({"limits", *_OF_A_QUANTITY}, "has no meaning without a `quantity`.")
            if self.correct is None or self.correct > count:
                raise InputError(f"expected the place of the right choice, from 1 to {count}.", "correct")
            return
        self._refuse_any({"correct"}, "has no meaning where a `quantity` decides.")
        if len(self.limits) != count - 1 or any(a >= b for a, b in itertools.pairwise(self.limits)):
            raise InputError(f"expected {count - 1} rising numbers, one between each two choices.", "limits")

    def _validate_goal(self) -> None:
        idle = {"consistent": {"target", "tolerance", "quantity", "state", "step"}, "best": {"target"}}
        self._refuse_any(idle.get(self.goal, {"tolerance"}), f"has no meaning for the goal '{self.goal}'.")
        if self.goal in ("below", "above") and self.target is None:
            raise InputError(f"missing. It is the value to get {self.goal}.", "target")

    def _refuse_any(self, keys: set[str], reason: str) -> None:
        for key in sorted(keys & set(self.to_table())):
            raise InputError(reason, key)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        refuse_unknown(table, [*cls.params(), "change"])
        with under("change"):
            change = as_patch(dict(_dotted(as_table(table.get("change", {})))))
        return cls(**{**table, "change": change})

    def to_table(self) -> dict[str, Any]:
        return {"ask": self.ask} | super().to_table() | ({"change": dict(self.change)} if self.change else {})


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys may be written with or without quotes."""
    for key, value in table.items():
        if isinstance(value, Mapping) and prefix.count(".") < 6:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@dataclass(frozen=True)
class Lesson(Spec):
    """What a scene teaches. Its texts may hold **bold**, *italics* and $maths$."""

    text: str = params.text("", "Text", "A few sentences.")
    question: str = params.text("", "Question", "Something to predict before trying it, or an exercise's task.")
    answer: str = params.text("", "Answer", "Hidden until it is asked for, or the exercise is solved.")
    tries: tuple[str, ...] = params.words((), "Things to try", "A sentence for each.")
    outcomes: tuple[str, ...] = params.words((), "Outcomes", "What each thing to try shows; hidden until asked for.")
    controls: tuple[str, ...] = params.words((), "Controls", "The keys whose controls show; the rest fold away.")
    chapter: str = params.text("", "Chapter", "Its heading in the gallery.")
    order: float = params.number(0.0, "Order", "Its place among the built-in lessons.")
    clicker: str = params.choice(
        "slides",
        "Clicker",
        "Whether Page Down turns the slide at once, or first takes every half step.",
        choices=("slides", "steps"),
    )
    exercise: Exercise | None = None

    def validate(self) -> None:
        if len(self.outcomes) > len(self.tries):
            raise InputError("there are more of them than things to try.", "outcomes")
        if self.exercise and not self.question.strip():
            raise InputError("missing. An exercise needs a question.", "question")

    @property
    def has_goal(self) -> bool:
        return self.exercise is not None and self.exercise.ask == "goal"

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        refuse_unknown(table, [*cls.params(), "exercise"])
        with under("exercise"):
            exercise = Exercise.from_table(as_table(table["exercise"])) if "exercise" in table else None
        return cls(**{**table, "exercise": exercise})

    def to_table(self) -> dict[str, Any]:
        return super().to_table() | ({"exercise": self.exercise.to_table()} if self.exercise else {})

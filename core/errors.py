"""The two ways a computation ends badly: the input is wrong, or an estimator loses its numbers."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user can put right. `key` is the dotted scene key at fault, where there is one."""

    def __init__(self, reason: str, key: str = "") -> None:
        super().__init__(reason, key)
        self.reason = reason
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}" if self.key else self.reason

    def under(self, section: str) -> "InputError":
        return InputError(self.reason, ".".join(part for part in (section, self.key) if part))


class Diverged(ArithmeticError):
    """An estimator's numbers stopped being finite, or its belief vanished."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The sentence that follows a complaint about an unknown `word`."""
    names = list(known)
    close = difflib.get_close_matches(word.lower(), [name.lower() for name in names], n=1)
    if close:
        return f"Did you mean '{next(name for name in names if name.lower() == close[0])}'?"
    return f"Expected one of: {', '.join(names[:40])}{', …' if len(names) > 40 else ''}."


def shorten(value: object, width: int = 60) -> str:
    """A value as it is quoted in a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"

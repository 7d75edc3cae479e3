"""One piece of the user's work, from being opened until it is saved or discarded."""

import copy
import hashlib
import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from core.kinds.kind import AnyScene

# The editors that can hold text which is not yet part of the scene.
EQUATIONS, MATRICES, TABLE, LESSON, REVIEW = "equations", "matrices", "table", "lesson", "review"


@dataclass(eq=False)
class Work:
    """It does not depend on the undo history, so it outlasts any number of steps and other scenes."""

    scene: AnyScene
    path: Path | None = None
    original: AnyScene | None = None  # as it was opened or last saved; None if that exists nowhere else
    digest: str = ""  # of the file at `path`, when it was opened or last saved
    ran: AnyScene | None = None  # its latest scene that gave a picture
    refused: AnyScene | None = None  # its latest scene that gave none, and stayed in the editor to be mended
    typed: dict[str, Any] = field(default_factory=dict)  # what each editor holds beyond the scene, as JSON values
    recording: dict[str, Any] = field(default_factory=dict)  # the settings that a recording under way will end in
    generated: list[Any] = field(default_factory=list)  # equations and matrices as the program wrote them
    authored: bool = False  # the user has written its lesson
    discarded: bool = False
    id: str = field(default_factory=lambda: secrets.token_hex(6))

    @classmethod
    def opened(cls, scene: AnyScene, path: Path | None = None) -> Self:
        """Begin work on a scene that can be had again, from `path` or from the program."""
        return cls(scene, path, scene, digest_of(path) if path else "")

    @property
    def broken(self) -> bool:
        """Whether its scene is known not to run, although an earlier one did."""
        return self.refused is not None and alike(self.refused, self.scene) and not alike(self.ran, self.scene)

    @property
    def unfinished(self) -> dict[str, Any]:
        """A copy of the equations, matrices and cells that have a mistake."""
        return {name: copy.deepcopy(self.typed[name]) for name in (EQUATIONS, MATRICES, TABLE) if name in self.typed}

    @property
    def savable(self) -> AnyScene:
        """The scene that its file should hold. One that does not run could not be opened again."""
        return self.ran if self.broken else self.scene

    @property
    def changed(self) -> bool:
        """Whether saving would keep something that exists nowhere else."""
        return self.original is None or not alike(self.original, self.savable)

    @property
    def unsaved(self) -> bool:
        """Whether it needs a draft."""
        return not self.discarded and bool(self.typed or self.recording or self.broken or self.changed)

    @property
    def changed_elsewhere(self) -> bool:
        """Whether its file now holds something that this work has not seen."""
        return self.path is not None and digest_of(self.path) not in ("", self.digest)

    def saved_as(self, path: Path) -> None:
        """Note that the savable scene has just been written to `path`, which is its file from now on."""
        self.path, self.original, self.digest = path, self.savable, digest_of(path)


def digest_of(path: Path) -> str:
    """Return a hash of the file's content, or "" if there is none to read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def without_view(scene: AnyScene) -> AnyScene:
    """Return a copy with the default view. `replace` would check the whole scene again, at every notch of a slider."""
    plain = copy.copy(scene)
    vars(plain)["view"] = type(scene).view
    return plain


def alike(one: AnyScene, other: AnyScene) -> bool:
    """Whether two scenes differ at most in how they are looked at."""
    return one is other or without_view(one) == without_view(other)

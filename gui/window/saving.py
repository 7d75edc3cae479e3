"""Saving work to the user's files, and asking before anything would be lost or replaced."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from core.course.folder import plain_name
from core.files.scenes import save_scene
from gui.panels.confirmation import Answer, ask, ask_to_replace
from gui.state.work import EQUATIONS, MATRICES, TABLE, Work
from gui.views.scene_views import scene_views_of
from gui.window.drafts import Drafts
from gui.window.files import Files

_LEFT_OUT = {
    EQUATIONS: "the equations that have a mistake",
    MATRICES: "the matrix that has a mistake",
    TABLE: "the table that has a mistake",
}


class Saving(QObject):
    saved = Signal()  # the scene on screen

    def __init__(self, files: Files, drafts: Drafts) -> None:
        super().__init__(files)
        self.files, self.session, self.drafts = files, files.session, drafts

    def save(self, elsewhere: bool = False) -> bool:
        """Save the scene on screen, and say what the file could not hold."""
        self.session.saving.emit()
        work = self.session.document.work
        if not self.save_work(work, elsewhere):
            return False
        assert work.path is not None
        if left_out := _left_out(work):
            rest = "The rest is not kept" if self.drafts.problem else "The rest is kept as a draft"
            text = f"{work.path.name} does not hold {left_out}. It has the last model that worked. {rest}."
            self.files.banner.say(text, warning=True)
        else:
            self.files.banner.say(f"Saved {work.path.name}.")
        return True

    def save_work(self, work: Work, elsewhere: bool = False) -> bool:
        """Write the work's scene to its file, or to one that the user chooses. Return whether it was written."""
        path = self._choose(work) if elsewhere else self._file_for(work)
        on_screen = work is self.session.document.work and not work.broken
        scene = self.session.snapshot() if on_screen else work.savable
        if path is None or not self.files.attempt(partial(save_scene, scene, path)):
            return False
        self.files.preferences.used(path)
        self.note_saved(work, path)
        return True

    def note_saved(self, work: Work, path: Path) -> None:
        """Take note that the work's scene is in the file at `path`."""
        work.saved_as(path)
        self.drafts.write(work)
        if work is self.session.document.work:
            self.saved.emit()
        self.session.scene_changed.emit()

    def may_close(self) -> bool:
        """Ask about the user's files that lack a change, about what no draft holds, and about a running export."""
        self.session.saving.emit()
        not_kept, discarded = self.drafts.flush(), []
        for work in reversed(self.session.document.unsaved_work()):
            answer = self._settle(work, kept=work not in not_kept)
            if answer == Answer.Discard:
                discarded.append(work)
            elif answer != Answer.Save:
                return False
        if self.session.exporter.busy() and self._ask("An export is not finished. Discard it?") != Answer.Discard:
            return False
        for work in discarded:  # only now, as Cancel leaves everything as it was
            self.drafts.discard(work)
        return True

    def _settle(self, work: Work, kept: bool) -> Answer:
        """Return Save if the work is safe, in its file or as a draft; and else what the user chose."""
        name = work.path.name if work.path else f"“{scene_views_of(work.scene).name(work.scene)[:60]}”"
        if work.changed and (work.path or work.authored or not kept):
            if work.path:
                question = f"Save the changes to {name}?"
            elif kept:
                question = f"The lesson {name} is in no file. Save it?"
            else:
                question = f"{name} cannot be kept as a draft. {self.drafts.problem} Save it somewhere else?"
            if (answer := self._ask(question, Answer.Save)) != Answer.Save:
                return answer
            if not self.save_work(work):
                return Answer.Cancel
        if work.unsaved and not kept:
            return self._ask(f"What is unfinished in {name} cannot be kept. {self.drafts.problem} Discard it?")
        if work.path and (left_out := _left_out(work)):
            return self._ask(
                f"{work.path.name} does not hold {left_out}. Save the unfinished work as a draft?", Answer.Save
            )
        return Answer.Save

    def _file_for(self, work: Work) -> Path | None:
        """Return the work's own file, unless it has none or the user would rather not replace what is there."""
        if work.path is None:
            return self._choose(work)
        if not work.changed_elsewhere:
            return work.path
        question = f"{work.path.name} was changed in another window or program. Replace those changes with yours?"
        answer = ask_to_replace(self.files.window, question)
        if answer == Answer.No:
            return self._choose(work, suffix="-2")
        return work.path if answer == Answer.Yes else None

    def _choose(self, work: Work, suffix: str = "") -> Path | None:
        stem = work.path.stem if work.path else plain_name(work.scene.title or "scene")
        return self.files.choose_to_save("Save the scene", ".toml", stem=stem, suffix=suffix)

    def _ask(self, question: str, also: Answer = Answer.NoButton) -> Answer:
        return ask(self.files.window, question, also | Answer.Discard)


def _left_out(work: Work) -> str:
    if work.broken:
        return "this model, which does not run"
    return " and ".join(words for name, words in _LEFT_OUT.items() if name in work.typed)

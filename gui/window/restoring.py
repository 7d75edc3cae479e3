"""Offering drafts back, and reopening the editors in which a piece of work was left."""

import contextlib
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt

from core.files.scenes import load_scene
from core.kinds.kind import AnyScene
from core.scene import Scene, own_model
from gui.state.draft_file import read_draft, read_label
from gui.state.work import EQUATIONS, LESSON, MATRICES, REVIEW, TABLE, Work, alike
from gui.window.courses import Courses
from gui.window.drafts import Draft, Drafts
from gui.window.modelling import Modelling

_NOT_KEPT = "Your unsaved work is not being kept."


class Restoring(QObject):
    def __init__(self, drafts: Drafts, courses: Courses, modelling: Modelling) -> None:
        super().__init__(drafts)
        self.drafts, self.courses, self.modelling = drafts, courses, modelling
        self.files, self.session, self.banner = courses.files, courses.session, courses.banner
        self._opening, self._waiting = self.session.document.state.opening, False
        self.session.scene_changed.connect(self._follow)
        self.session.result_changed.connect(self._reopen_dialogs, Qt.ConnectionType.QueuedConnection)
        self.files.opened.connect(self._offer_for_file)
        drafts.problem_changed.connect(self._report_problem)

    def offer(self) -> None:
        """Say at the start that there are drafts. The line stays until answered, if one was never offered before."""
        if not (files := self.drafts.left_behind()):
            return
        newest = ""
        with contextlib.suppress(OSError):
            newest = str(max(file.stat().st_mtime_ns for file in files))
        known = newest == self.files.preferences.text("newest draft")
        self.files.preferences.set("newest draft", newest)
        drafts, show = ("a draft", "Show it") if len(files) == 1 else (f"{len(files):,} drafts", "Show them")
        self.banner.say(f"Your unsaved work was kept, in {drafts}.", offer=(show, self.show_list), stays=not known)

    def show_list(self) -> None:
        from gui.window.drafts_dialog import DraftsDialog

        self.session.saving.emit()
        self.banner.hide()
        dialog = DraftsDialog(self.session, self.drafts, self.discard, self.files.window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.chosen.connect(self.restore)
        dialog.open()

    def restore(self, draft: Draft) -> None:
        """Put it on screen. A draft that cannot be opened stays as it is."""
        source = draft.source

        def resume(work: Work, scene: AnyScene) -> None:
            if isinstance(source, Path) and not draft.in_use:
                self.drafts.take_over(source, work)
            if scene is not work.scene:  # its data was found in another place
                work.scene, work.ran = scene, None
            self.session.resume(work)

        def read() -> None:
            work = read_draft(source) if isinstance(source, Path) else source
            self.files.find_data(work.scene, partial(resume, work))

        if source is not self.session.document.work:
            self.files.attempt(read)

    def discard(self, draft: Draft) -> None:
        """Remove the draft. If it is on screen, the scene goes back to what was opened or last saved."""
        work = self.session.document.work
        self.drafts.discard(draft.source)
        if draft.source is not work:
            return
        if work.path and work.path.is_file():
            self.files.open(work.path)
        if self.session.document.work is work:
            self.session.open(load_scene() if work.original is None else work.original)

    def _offer_for_file(self, path: Path) -> None:
        """A file that has just been opened may lack changes that a draft holds."""
        document = self.session.document
        own = [work for work in document.unsaved_work() if work.path == path and work is not document.work]
        if own or any(_belongs(file, path) for file in self.drafts.left_behind()):
            self.banner.say(f"A draft has changes that {path.name} lacks.", offer=("Show it", self.show_list))

    def _follow(self) -> None:
        """Work that is returned to, by Undo as well, comes back with its editors."""
        state = self.session.document.state
        if state.opening == self._opening:
            return
        self._opening, work = state.opening, state.work
        self._waiting = bool(work.typed.keys() & {LESSON, REVIEW})
        untried = work.ran is not None and not alike(work.ran, work.scene)
        own = isinstance(work.scene, Scene) and own_model.is_own(work.scene)
        if work.typed.keys() & {EQUATIONS, TABLE} or (own and (untried or MATRICES in work.typed)):
            self.modelling.open()

    def _reopen_dialogs(self) -> None:
        """They need the picture."""
        session, typed = self.session, self.session.document.work.typed
        if not (self._waiting and session.settled and session.current):
            return
        self._waiting = False
        if LESSON in typed:
            self.courses.resume_writing()
        elif REVIEW in typed:
            self.files.resume_review()

    def _report_problem(self) -> None:
        if problem := self.drafts.problem:
            self.banner.say(f"{_NOT_KEPT} {problem} Save it somewhere else.", warning=True, stays=True)
        elif self.banner.text.text().startswith(_NOT_KEPT):
            self.banner.hide()


def _belongs(file: Path, path: Path) -> bool:
    try:
        return read_label(file).path == str(path)
    except OSError:
        return False

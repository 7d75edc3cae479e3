"""Keeps a draft on disk of each piece of this window's work, for as long as that is unsaved."""

import contextlib
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from core.errors import InputError
from gui.state.draft_file import Label, frozen, label_of, read_label, write_draft
from gui.state.session import Session
from gui.state.work import Work
from gui.window.draft_folder import DraftFolder, remove

_DELAY = 700  # ms from a change until it is written. Further changes do not put that off
_RETRY = 5000  # ms until a draft that could not be written is tried again


class Draft(NamedTuple):
    """An entry in the list of unsaved work."""

    label: Label
    source: Work | Path  # this window's own work, or another's file
    in_use: bool = False  # by another window


class _Written(NamedTuple):
    work: Work  # a frozen copy
    label: Label


class Drafts(QObject):
    problem_changed = Signal()
    _finished = Signal()

    def __init__(self, session: Session, home: Path) -> None:
        super().__init__(session)
        self.session, self.folder = session, DraftFolder(home)
        self.problem = ""  # why some work is in no draft
        self._due: set[Work] = set()
        self._written: dict[Work, _Written] = {}
        self._failed: dict[Work, str] = {}
        self._writing: dict[Work, Future[None]] = {}
        self._writer = ThreadPoolExecutor(1)  # the window does not wait for the disk
        self._closed = False
        self._soon = QTimer(self, singleShot=True, interval=_DELAY)
        self._retry = QTimer(self, singleShot=True, interval=_RETRY)
        for timer in (self._soon, self._retry):
            timer.timeout.connect(self.write)
        self._finished.connect(self._collect, Qt.ConnectionType.QueuedConnection)
        session.work_changed.connect(self._note_change)
        for changed in (session.scene_changed, session.result_changed):
            changed.connect(lambda: self._note_change(session.document.work))

    def kept(self) -> int:
        """Count this window's drafts that are on disk."""
        return len(self._written.keys() - self._failed.keys())

    def left_behind(self) -> list[Path]:
        """Return the drafts of windows that have been closed or have crashed."""
        return [file for file, free in self.folder.others().items() if free]

    def listed(self) -> list[Draft]:
        """Return all unsaved work, the newest first."""
        self.write()
        drafts = [Draft(written.label, work) for work, written in self._written.items()]
        for file, free in self.folder.others().items():
            with contextlib.suppress(OSError):  # another window has just taken it
                drafts.append(Draft(read_label(file), file, not free))
        return sorted(drafts, key=lambda draft: -draft.label.time)

    def take_over(self, file: Path, work: Work) -> None:
        """Make `file`, which was left behind, the draft of `work`. If it cannot be moved, it stays on offer."""
        if self.folder.take_over(file, work):
            self._written[work] = _Written(frozen(work, work.scene), read_label(self.folder.file_of(work)))

    def discard(self, draft: Work | Path) -> None:
        if isinstance(draft, Path):
            remove(draft)
        else:
            draft.discarded = True
            self.write(draft)

    def write(self, *works: Work) -> None:
        """Start writing or removing the drafts of all that has changed, and of `works`."""
        if self._closed:
            return
        self._soon.stop()
        due, self._due = {*self._due, *self._failed, *works}, set()
        for work in due:
            if work.unsaved:
                self._keep(work)
            elif self._written.pop(work, None):
                self._start(work, self._writer.submit(self._remove, work))

    def flush(self) -> list[Work]:
        """Bring all drafts up to date, and wait for the disk. Return the work that could not be kept."""
        self.write()
        self.wait()
        return list(self._failed)

    def wait(self) -> None:
        """Wait until what has been started is on disk."""
        wait(self._writing.values())
        self._collect()

    def close(self) -> None:
        self.flush()
        self._closed = True
        self._retry.stop()
        self._writer.shutdown()
        self.folder.close()

    def _note_change(self, work: Work) -> None:
        self._due.add(work)
        if not self._soon.isActive():
            self._soon.start()

    def _keep(self, work: Work) -> None:
        copy = frozen(work, self.session.snapshot() if work is self.session.document.work else work.scene)
        before = self._written.get(work)
        if before and vars(before.work) == vars(copy) and work not in self._failed:
            return
        self._written[work] = written = _Written(copy, label_of(copy, time.time()))
        self.folder.prepare()
        self._start(work, self._writer.submit(write_draft, *written, self.folder.file_of(work)))

    def _remove(self, work: Work) -> None:
        with contextlib.suppress(InputError):  # it is then offered once more, and nothing is lost
            remove(self.folder.file_of(work))

    def _start(self, work: Work, future: Future[None]) -> None:
        if outdated := self._writing.get(work):
            outdated.cancel()
        self._writing[work] = future
        future.add_done_callback(lambda _: self._finished.emit())

    def _collect(self) -> None:
        for work in [work for work, future in self._writing.items() if future.done()]:
            self._failed.pop(work, None)
            if error := self._writing.pop(work).exception():
                self._failed[work] = str(error).replace(str(self.folder.file_of(work)), f"to {self.folder.path}")
        if self._failed and not self._closed and not self._retry.isActive():
            self._retry.start()
        if (problem := next(iter(self._failed.values()), "")) != self.problem:
            self.problem = problem
            self.problem_changed.emit()

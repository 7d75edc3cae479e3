"""The monkey's own account of what it has typed and changed, to hold against the drafts after a quit or a kill.

It watches the screen and the files that are saved, and never asks the program what is unsaved.
"""

import contextlib
import shutil
from collections import defaultdict
from functools import partial
from unittest import mock

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMessageBox

import core
from core.files.scenes import scene_text
from core.scene import retyping
from gui.state.draft_file import read_draft
from gui.state.work import without_view
from gui.window.drafts_dialog import DraftsDialog
from gui.window.lesson_editor import LessonEditor

ANSWERS = QMessageBox.StandardButton
PROMISE = 1900  # ms. Timers fire in the order in which they are due, so a slow machine makes no false alarm


class Ledger:
    def __init__(self, window):
        self.window, self.session, self.folder = window, window.session, window.drafts.folder.path
        # By work and by subject, the values of which a kill may leave any one. None stands for nothing to keep.
        self.owed = defaultdict(lambda: defaultdict(lambda: [None]))
        self.safe = {}  # by work, the scene that it was opened with, if that can be had again
        self.in_files = []  # the scenes that have been saved
        self.equations = {}  # by work and part, what the scene had when unfinished text was last seen
        self.inherited = {file: file.read_bytes() for file in self.drafts_on_disk()}
        self.discarded, self.in_sight, self.checked = set(), None, 0
        self.declined = []  # the window's questions that were answered with Discard
        self.session.scene_changed.connect(self.watch_scene)
        self.watch_scene()

    def drafts_on_disk(self):
        return list(self.folder.glob("[!.]*.toml"))

    def note(self, work, subject, value):
        values = self.owed[work][subject]
        if value != values[-1]:
            values.append(value)
            QTimer.singleShot(PROMISE, self.window, partial(values.pop, 0))

    def saved(self, scene):
        self.in_files.append(scene := without_view(scene))
        for subjects in self.owed.values():
            if subjects["scene"][-1] == scene:
                subjects["scene"][:] = [None] * len(subjects["scene"])

    def discard(self, source):
        """A piece of this window's work, or a draft's file."""
        self.inherited.pop(source, None)
        self.discarded.add(source)
        for values in self.owed.get(source, {}).values():
            values[:] = [None] * len(values)

    def answered(self, parent, question, answer):
        if isinstance(parent, DraftsDialog):
            for draft in parent.drafts if " all " in question else [parent.drafts[parent.list.currentRow()]]:
                self.discard(draft.source)
        elif answer == ANSWERS.Discard and parent is self.window:
            self.declined.append(question)

    def quit(self):
        """Return whether the window has closed, which a save that fails prevents."""
        self.declined = []
        if not self.window.close():
            return False
        for work in list(self.owed):
            name = work.path.name if work.path else f"“{work.scene.title[:60].replace('<', '‹')}"
            if (work.path or work.authored) and any(name in question for question in self.declined):
                self.discard(work)
        self.audit(killed=False)
        return True

    def kill(self):
        """Leave the drafts as they are at this moment, whatever closing would still have written."""
        self.audit(killed=True)
        left = {file: file.read_bytes() for file in self.drafts_on_disk()}
        with mock.patch.object(self.window.saving, "may_close", return_value=True):
            self.window.close()
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)
        for file, content in left.items():
            file.write_bytes(content)

    def watch_scene(self):
        work, scene = self.session.document.work, without_view(self.session.scene)
        if work not in self.safe:
            restored = [file for file in self.inherited if not file.exists()]
            assert len(restored) <= 1, f"drafts have gone: {restored}"
            for file in restored:
                del self.inherited[file]
            self.safe[work] = [] if restored or self.is_pasted(work, scene) else [scene]
        if work not in self.discarded:
            self.note(work, "scene", None if scene in (*self.safe[work], *self.in_files) else scene)

    def is_pasted(self, work, scene):
        """Whether it has cells that no file and no earlier piece of work had."""
        if work.path or not isinstance(scene, core.Scene) or not scene.data.text:
            return False
        known = [*(other.scene for other in self.safe), *self.opened_without_path()]
        earlier = (other.data.text for other in known if isinstance(other, core.Scene))
        return "pasted" in scene.data.text and scene.data.text not in earlier

    def opened_without_path(self):
        """The slides of the monkey's hand-out, and the scenes in its pictures. They are in files all the same."""
        top = self.folder.parents[1]
        for file in (*top.glob("course/*.toml"), *top.glob("saved*.png")):
            with contextlib.suppress(core.InputError):
                yield core.load_scene(file)

    def watch_editors(self):
        """After each action."""
        work, pointer_tracking = self.session.document.work, self.window.pointer_tracking
        if work in self.discarded:  # Undo has led back to it
            self.discarded.remove(work)
            self.watch_scene()
        self.watch_equations(work)
        for other, subjects in self.owed.items():
            if "recording" in subjects and not (pointer_tracking.active and other is work):
                self.note(other, "recording", None)
        if pointer_tracking.active and len(pointer_tracking._path) > 1:
            self.note(work, "recording", tuple(pointer_tracking._path))
        for editor in self.window.findChildren(LessonEditor):
            if editor.isVisible():
                editor.finished.connect(partial(self.lesson_closed, editor.work))
                for name in ("text", "question", "answer"):
                    text = getattr(editor, name).toPlainText()
                    usual = text == getattr(editor.scene.lesson, name)
                    self.note(editor.work, f"lesson {name}", None if usual else text)

    def lesson_closed(self, work, _):
        """Its words are now in the scene, or were discarded."""
        for name in ("text", "question", "answer"):
            self.note(work, f"lesson {name}", None)

    def watch_equations(self, work):
        pane, in_scene = self.window.modelling.pane, equations_of(self.session.scene)
        before, self.in_sight = self.in_sight, work if pane and pane.isVisible() else None
        for subject in [subject for subject in self.owed[work] if subject.startswith("equations ")]:
            key = subject.removeprefix("equations ")
            if in_scene.get(key) != self.equations.get((work, key)):  # Undo or a control has replaced them
                self.note(work, subject, None)
            elif self.in_sight and before is not work and (owed := self.owed[work][subject][-1]) is not None:
                assert pane.texts.box(key).box.toPlainText().splitlines() == owed, f"{owed} did not come back"
        for key, lines in in_scene.items() if self.in_sight else ():
            typed = pane.texts.box(key).box.toPlainText().splitlines()
            self.equations[work, key] = lines
            self.note(work, f"equations {key}", None if typed == lines else typed)

    def described(self, work):
        """What helps to find the cause of a loss. The verdict never rests on it."""
        facts = {
            "on screen": work is self.session.document.work,
            "writing failed": self.window.drafts.problem,
            "path": work.path,
            "discarded": work.discarded,
            "unsaved": work.unsaved,
            "opened as safe": work.original is not None,
            "safe in the ledger": bool(self.safe.get(work)),
            "scene as in the ledger": without_view(work.scene) == self.owed[work]["scene"][-1],
        }
        return f"{work.scene.title!r} {facts}"

    def audit(self, killed):
        """Everything must be in a draft; after a kill, as it was at some time in the last two seconds."""
        self.window.drafts.wait()
        for file, content in self.inherited.items():
            assert file.exists() and file.read_bytes() == content, f"{file.name} was lost or changed"
        files = {file.stem.partition("-")[2]: file for file in self.drafts_on_disk()}
        for work, subjects in self.owed.items():
            due = {subject: values if killed else values[-1:] for subject, values in subjects.items()}
            if due := {subject: values for subject, values in due.items() if None not in values}:
                assert work.id in files, f"no draft has the {', '.join(due)} of {self.described(work)}"
                draft = read_draft(files[work.id])
                for subject, values in due.items():
                    kept = any(holds(draft, subject, value, "recording" in subjects) for value in values)
                    assert kept, f"the draft of {work.scene.title!r} lacks its {subject}: {str(values[-1])[:300]}"
                    self.checked += 1


def equations_of(scene):
    parts = retyping.parts(scene) if isinstance(scene, core.Scene) else {}
    return {key: part.equations.splitlines() for key, part in parts.items() if part.kind == "equations"}


def holds(draft, subject, value, recorded):
    what, _, name = subject.partition(" ")
    if what == "recording":
        return tuple(draft.scene.recording.path[: len(value)]) == value
    if what == "lesson":
        return draft.typed.get("lesson", {}).get("form", {}).get(name.capitalize()) == value
    if what == "equations":
        unfinished = {key: text.splitlines() for key, text in draft.typed.get("equations", {}).items()}
        return value in (unfinished.get(name), equations_of(draft.scene).get(name))
    scenes = [without_view(draft.scene), value]
    if recorded:  # a draft has the path that is being drawn, and the scene on screen does not yet
        scenes = [scene.updated({"recording.path": None, "edits": None}) for scene in scenes]
    return scene_text(scenes[0]) == scene_text(scenes[1])

"""The course that is being read or built: its slides in turn, and all that changes it or hands it on."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QFileDialog

from core.course.folder import CONTENTS, ENDING, Course, built_in_course, built_in_order, new_course, plain_name
from core.errors import InputError
from core.kinds.kind import AnyScene
from core.scene.lesson import Lesson
from gui.panels.confirmation import Answer, ask
from gui.state.tutor import Tutor, token
from gui.state.work import LESSON, Work
from gui.window.saving import Saving

if TYPE_CHECKING:
    from gui.window.gallery import Gallery

_REMEMBERED = 2000  # lessons


class Courses(QObject):
    changed = Signal()  # the course, or the scene's place in it

    def __init__(self, saving: Saving, tutor: Tutor, home: Path) -> None:
        super().__init__(saving)
        self.saving, files = saving, saving.files
        self.files, self.session, self.tutor, self.shelf = files, files.session, tutor, home / "courses"
        self.banner, self.preferences = files.banner, files.preferences
        self.own: Course | None = None  # the folder that slides are added to
        self.handed: Course | None = None  # the latest hand-out
        self._places: dict[int, tuple[Course, str]] = {}  # by the document's openings
        self._state: object = None
        self._gallery: Gallery | None = None
        tutor.solved.connect(partial(self._remember, "solved"))
        self.session.scene_changed.connect(self.follow)
        files.course_chosen.connect(self.open)

    @cached_property
    def built_in(self) -> Course:
        return built_in_course()

    def slide(self) -> tuple[Course, str] | None:
        """The course and the name of the scene on screen, unless it is built in or belongs to none."""
        path = self.session.document.path
        if self.own and path and path.parent == self.own.folder and path.name in self.own.files:
            return self.own, path.stem
        return None if path else self._places.get(self.session.document.state.opening)

    def place(self) -> tuple[int, int] | None:
        """For a `Turner`."""
        if slide := self.slide():
            return slide[0].names.index(slide[1]) + 1, len(slide[0].names)
        return (0, 0) if self.session.scene.lesson.chapter and not self.session.document.path else None

    def remembered(self, what: str) -> list[str]:
        """The tokens of the lessons that were "seen" or "solved"."""
        return self.preferences.text(what).split()

    def forget(self, scenes: list[AnyScene]) -> None:
        gone = set(map(token, scenes))
        for what in ("seen", "solved"):
            self.preferences.set(what, " ".join(each for each in self.remembered(what) if each not in gone))

    def open(self, path: Path) -> None:
        from core.course.handout import open_course

        def begin() -> None:
            course = open_course(path.parent if path.suffix.lower() == ".toml" else path, self.shelf)
            self.preferences.used(path)
            self.take(course)
            self.show(course, course.names[0]) if course.names else self.show_gallery(course)

        self.files.attempt(begin)

    def take(self, course: Course, on_screen: str = "") -> None:
        """Have it on offer. `on_screen` names its slide that is open already."""
        self.handed, self.own = (course, self.own) if course.sealed else (self.handed, course)
        if on_screen:
            self._places[self.session.document.state.opening] = course, on_screen
            self._remember("seen", token(self.session.scene))
        self.changed.emit()

    def show(self, course: Course, name: str) -> bool:
        """A slide that was left with unsaved changes comes back with them."""
        session, path = self.session, None if course.sealed else course.path(name)
        before = session.document.state.opening
        if left := [work for work in self._unsaved(course) if work.path == path]:
            session.resume(left[-1])
        elif not self.files.attempt(lambda: self.files.open_scene(course.load(name), path)):
            return False
        if (opening := session.document.state.opening) == before:
            return False
        self._remember("seen", token(session.scene))
        if course.sealed and course.folder != self.built_in.folder:
            self._places[opening] = course, name
        self.changed.emit()
        return True

    def turn(self, by: int) -> None:
        """A slide that cannot be opened is named, and passed over."""
        if slide := self.slide():
            course, name = slide
            ahead, failed = course.names[course.names.index(name) :: by][1:], ""
            for other in ahead:
                if self.show(course, other):
                    break
                failed = self.banner.text.text()
            if failed or not ahead:
                self.banner.say(failed or f"This is the {'last' if by > 0 else 'first'} slide.", warning=bool(failed))
            return
        names, order = self.built_in.names[::by], self.session.scene.lesson.order
        ahead = tuple(name for name in names if by * (built_in_order(name) - order) > 0)
        self.show(self.built_in, (ahead or names)[0])

    def click(self, by: int, presenting: bool) -> None:
        """A clicker's key. It turns the slides of a course, and takes half steps where there is none to turn."""
        cursor = self.session.playback
        turns = self.slide() or (presenting and self.place())
        stepping = self.session.scene.lesson.clicker == "steps" and 0 <= cursor.half + by <= cursor.last
        self.turn(by) if turns and not stepping else cursor.step(by)

    def show_gallery(self, course: Course | None = None) -> None:
        from gui.window.gallery import Gallery

        if own := self.own:  # its folder may have been changed from outside
            self.files.attempt(lambda: self.take(Course.read(own.folder)))
        shown = course or (slide[0] if (slide := self.slide()) else self.built_in)
        self._gallery = self._gallery or Gallery(self, self.files.window)
        self._gallery.offer(self.own if self.own and self.own.folder == shown.folder else shown)

    def choose_to_open(self) -> None:
        filters = f"A hand-out, or any scene in a course's folder (*{ENDING} *.toml)"
        name, _ = QFileDialog.getOpenFileName(
            self.files.window, "Open a course", self.preferences.text("folder"), filters
        )
        if name:
            self.preferences.set("folder", str(Path(name).parent))
            self.open(Path(name))

    def new(self, copy_of: Course | None = None) -> bool:
        from core.course.handout import copy_course

        start = Path(self.preferences.text("folder") or Path.home())
        start = (start.parent if self.own and start == self.own.folder else start) / "My course"
        name, _ = QFileDialog.getSaveFileName(self.files.window, "Name the course's folder", str(start), "")
        make = partial(copy_course, copy_of) if copy_of else new_course
        if made := bool(name) and self.files.attempt(lambda: self.take(make(Path(name)))):
            self.preferences.used(Path(name))
            self.preferences.set("folder", str(Path(name).parent))
        return made

    def begin(self, copy_of: Course | None = None) -> None:
        if self.new(copy_of):
            self.show_gallery(self.own)

    def write(self) -> None:
        self._edit(adding=False)

    def add(self) -> None:
        if self.own or self.new():
            self._edit(adding=True)

    def resume_writing(self) -> None:
        """Open the lesson editor as it stood when the present work was left."""
        self._edit(adding=bool(self.own and self.session.document.work.typed[LESSON].get("adding")))

    def hand_out(self) -> None:
        from core.course.handout import hand_out

        def done(path: Path, data: list[str]) -> str:
            return f"Saved {path.name}, with {', '.join(data) or 'all its slides'}. Send that one file to your class."

        self._export("Hand the course out", ENDING, "Packing the course", hand_out, done)

    def export_slides(self) -> None:
        from gui.export.slides import write_slides

        def done(path: Path, problems: list[str]) -> str:
            return " ".join([f"Saved {path.name}.", *problems])

        self._export("Save the slides", ".pdf", "Making the slides", write_slides, done, self.session.theme)

    def _export(
        self, what: str, ending: str, doing: str, job: Callable[..., Any], done: Callable[..., str], *more: Any
    ) -> None:
        slide, exporter = self.slide(), self.session.exporter
        shown = self._gallery.course if self._gallery and self._gallery.acting else None
        course = shown or (slide[0] if slide else self.own or self.built_in)
        if not self._saved_first(course) or not (
            path := self.files.choose_to_save(what, ending, stem=plain_name(course.title))
        ):
            return

        def ended(outcome: list[str] | InputError) -> None:
            exporter.rest()
            failed = isinstance(outcome, InputError)
            self.banner.say(str(outcome) if failed else done(path, outcome), warning=failed)

        exporter.ask(f"export {path}", job, course, path, *more, answer=ended, refused=ended, doing=doing)

    def _unsaved(self, course: Course) -> list[Work]:
        return [
            work for work in self.session.document.unsaved_work() if work.path and work.path.parent == course.folder
        ]

    def _saved_first(self, course: Course) -> bool:
        if not (changed := [work for work in self._unsaved(course) if work.changed]):
            return True
        names = ", ".join(dict.fromkeys(work.path.name for work in changed if work.path))
        answer = ask(self.files.window, f"Save the changes to {names} first?", Answer.Yes | Answer.No)
        return all(map(self.saving.save_work, changed)) if answer == Answer.Yes else answer != Answer.Cancel

    def _edit(self, adding: bool) -> None:
        from gui.window.lesson_editor import LessonEditor

        self.session.interrupting.emit()
        self.session.playback.pause()
        if not self.session.settled or self.session.current is None:
            self.banner.say("The picture is still being computed.")
            return
        editor = LessonEditor(self.session, self.files.window, adding, blank=adding and self.slide() is None)
        editor.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        editor.written.connect(self._added if adding else self._written)
        editor.open()

    def _take_words(self, title: str, lesson: Lesson) -> None:
        session = self.session
        session.document.work.authored = True
        session.edit(lambda _: replace(session.snapshot(), title=title, lesson=lesson))
        session.look(panel="lesson")

    def _written(self, title: str, lesson: Lesson) -> None:
        self._take_words(title, lesson)
        if self.session.document.path:
            self.saving.save()
        else:
            self.banner.say("The lesson is not in a file yet.", offer=("Add it to a course…", self._add_as_it_is))

    def _add_as_it_is(self) -> None:
        if self.own or self.new():
            self._added(self.session.scene.title, replace(self.session.scene.lesson, chapter=""))

    def _added(self, title: str, lesson: Lesson) -> None:
        session, slide = self.session, self.slide()
        self._take_words(title, replace(lesson, order=0.0))

        def add() -> None:
            assert self.own is not None
            self.own, name = self.own.add(session.snapshot(), slide[1] if slide and slide[0] is self.own else None)
            self.saving.note_saved(session.document.work, self.own.path(name))
            self.changed.emit()
            news = f"This is now slide {self.own.names.index(name) + 1} of {self.own.title}."
            self.banner.say(f"{news} Change the picture, then Course ▸ Add as a slide for the next.")

        self.files.attempt(add)

    def follow(self) -> None:
        """A scene that is opened from a course's folder brings that course with it."""
        state = self.session.document.state
        path = state.work.path
        if (state.opening, path, state.scene.lesson.chapter) == self._state:
            return
        self._state = state.opening, path, state.scene.lesson.chapter
        ours = path and self.own and path.parent == self.own.folder
        if path and not self.slide() and (ours or (path.parent / CONTENTS).is_file()):
            self.files.attempt(lambda: self.take(Course.read(path.parent)))
        self.changed.emit()

    def _remember(self, what: str, lesson: str) -> None:
        if lesson not in (known := self.remembered(what)):
            self.preferences.set(what, " ".join([*known[-_REMEMBERED:], lesson]))

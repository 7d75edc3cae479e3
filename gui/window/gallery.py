"""A course as cards, each with a picture that is computed from its own scene."""

import textwrap
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QIcon, QKeyEvent, QPixmap
from PySide6.QtWidgets import QBoxLayout, QDialog, QGridLayout, QToolButton, QWidget

from core.course.folder import Course
from core.course.markup import plain
from core.errors import InputError
from core.kinds.kind import AnyScene
from gui.application import text_width
from gui.layers.frame import tint
from gui.panels.confirmation import Answer, ask
from gui.panels.inputs.fields import LineEdit
from gui.panels.widgets import Scroller, button, column, holder, label, literal, row, say, set_role, tool
from gui.state.tutor import token
from gui.window.keyboard import press_button
from gui.window.look import TYPE_SIZE
from gui.worker import jobs

_PICTURE = QSize(176, 100)  # beside type of the usual size
_COLUMNS = 6
_KEPT = 300  # pictures


@lru_cache(maxsize=2)
def _sealed_slides(course: Course) -> dict[str, AnyScene | InputError]:
    return course.slides()


def _two_lines(title: str) -> str:
    fits = text_width(title, TYPE_SIZE - 1) <= _PICTURE.width()
    return title if fits else textwrap.fill(title, 24, max_lines=2, placeholder="…")


class Gallery(QDialog):
    def __init__(self, courses: Any, parent: QWidget) -> None:
        """It shows and changes the window's `Courses`."""
        super().__init__(parent)
        self.courses, self.session = courses, courses.session
        self.setWindowTitle("Lessons")
        self.course: Course | None = None
        self.acting = False  # one of its buttons is at work, on the course that it shows
        self.cards: dict[str, QToolButton] = {}
        self.scenes: dict[str, AnyScene] = {}
        self._pictures: dict[tuple[AnyScene, str, int], QIcon] = {}
        self.scroller, self.status = Scroller(), label(role="muted", wrap=True)
        self._bars = [QWidget(), QWidget()]
        self.setLayout(column(self._bars[0], self.scroller, self._bars[1], spacing=0))

    @property
    def pictured(self) -> set[str]:
        return {name for name in self.scenes if self._key(name) in self._pictures}

    def offer(self, course: Course) -> None:
        parent = self.parentWidget()
        assert parent is not None
        self.picture = _PICTURE * (parent.fontInfo().pixelSize() / TYPE_SIZE)
        width = min(_COLUMNS * (self.picture.width() + 18) + 42, max(parent.width(), 640))
        self.resize(width, max(400, parent.height() - 60))
        self._show(course)
        self.open()
        slide, title = self.courses.slide(), self.session.scene.title
        titled = (name for name, scene in self.scenes.items() if scene.title == title)
        self._focus(slide[1] if slide and slide[0] == course else next(titled, next(iter(self.cards), "")))

    def done(self, result: int) -> None:
        self.session.background.cancel("thumbnails")
        super().done(result)

    def eventFilter(self, card: QObject, event: QEvent) -> bool:
        """Up and down go by rows; a button would take them for left and right."""
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and isinstance(card, QWidget)):
            return False
        if way := {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}.get(Qt.Key(event.key())):
            here, places = card.mapTo(self, card.rect().topLeft()), {}
            for name, other in self.cards.items():
                if way * (step := other.mapTo(self, other.rect().topLeft()) - here).y() > 0:
                    places[name] = way * step.y(), abs(step.x())
            self._focus(min(places, key=places.__getitem__, default=""))
        return bool(way) or press_button(card, event)

    def _focus(self, name: str) -> None:
        if name in self.cards:
            self.cards[name].setFocus()
            self.scroller.ensureWidgetVisible(self.cards[name])

    def _show(self, course: Course) -> None:
        slides, scrolled = (
            _sealed_slides(course) if course.sealed else course.slides(),
            self.scroller.verticalScrollBar().value(),
        )
        same, self.course, self.cards = self.course and self.course.folder == course.folder, course, {}
        self.scenes = {name: scene for name, scene in slides.items() if not isinstance(scene, InputError)}
        if old := self.scroller.takeWidget():
            old.setParent(self)
            old.hide()
            old.deleteLater()  # one of its buttons may be the caller
        self.scroller.setWidget(holder(self._page(course, slides)))
        self.scroller.verticalScrollBar().setValue(scrolled if same else 0)
        for i, bar in enumerate((self._head(course), self._foot(course))):
            self.layout().replaceWidget(self._bars[i], bar)  # type: ignore[union-attr]
            self._bars[i].hide()
            self._bars[i].deleteLater()
            self._bars[i] = bar
        self._ask_for_pictures()

    def _head(self, course: Course) -> QWidget:
        courses, tabs = self.courses, []
        for each in filter(None, (courses.built_in, courses.handed, courses.own)):
            name = "Built-in lessons" if each is courses.built_in else each.title[:40]
            tabs.append(tab := tool(name, partial(self._show, each), role="tab"))
            tab.setCheckable(True)
            tab.setChecked(each.folder == course.folder)
        new = tool("New course…", partial(self._act, courses.begin), "Make slides of your own scenes.", "link")
        others = tool("Open a course…", partial(self._act, courses.choose_to_open), role="link")
        layout = row(*tabs, None, new, others, spacing=14)
        layout.setContentsMargins(14, 4, 14, 0)
        return holder(layout, "top")

    def _foot(self, course: Course) -> QWidget:
        courses, solved = self.courses, self.courses.remembered("solved")
        exercises = [token(scene) in solved for scene in self.scenes.values() if scene.lesson.exercise]
        self.status = label(role="muted", wrap=True)
        self.status.setText(f"{sum(exercises)} of {len(exercises)} exercises solved" if exercises else "")
        parts: list[QWidget] = [self.status]
        if course.sealed:
            parts.append(button("Start afresh…", self._forget, "Forget which of these were seen and solved."))
            copy = partial(self._act, partial(courses.begin, course))
            parts.append(button("Make my own copy…", copy, "As a folder of slides that you can change."))
        else:
            name = LineEdit("The course's title")
            name.show_text(course.title)
            name.entered.connect(lambda title: self._change(lambda own: own.retitle(title)))
            parts = [label("Title"), name, *parts]
            parts.append(button("Hand out…", partial(self._act, courses.hand_out), "One file, with all its data."))
        parts += [button("Slides as PDF…", partial(self._act, courses.export_slides)), button("Close", self.reject)]
        layout = row(*parts, spacing=8, margin=10)
        layout.setStretch(parts.index(self.status), 1)
        return holder(layout, "bottom")

    def _page(self, course: Course, slides: dict[str, Any]) -> QBoxLayout:
        page, chapter, grid = column(spacing=4, margin=14), None, QGridLayout()
        columns = max(1, (self.width() - 42) // (self.picture.width() + 18))
        cells = [self._cell(course, number, name, slide) for number, (name, slide) in enumerate(slides.items(), 1)]
        chapters = [self.scenes[name].lesson.chapter if name in self.scenes else "" for name in slides]
        if not course.sealed:
            cells.append(self._adder())
        for cell, heading in zip(cells, [*chapters, ""], strict=False):
            if chapter is None or heading not in ("", chapter):
                chapter, grid = heading, QGridLayout()
                grid.setSpacing(2)
                grid.setColumnStretch(columns, 1)
                page.addSpacing(8 * bool(page.count()))
                if heading:
                    page.addWidget(label(heading[:100], "title"))
                page.addLayout(grid)
            grid.addWidget(cell, *divmod(grid.count(), columns), Qt.AlignmentFlag.AlignTop)
        if not course.sealed:
            hint = "A slide is a scene. Set a picture up in the window, or start from a built-in lesson; then add it."
            page.addWidget(label(f"\n{hint}\nThis course is the folder {course.folder}", "muted", wrap=True))
        page.addStretch(1)
        return page

    def _cell(self, course: Course, number: int, name: str, slide: AnyScene | InputError) -> QWidget:
        broken = isinstance(slide, InputError)
        title = name if broken else slide.title or name  # type: ignore[union-attr]
        about = str(slide) if broken else plain(slide.lesson.text[:1000])  # type: ignore[union-attr]
        self.cards[name] = card = self._card(title, f"{number}. {title}", partial(self._choose, name), about)
        if not broken and self._key(name) in self._pictures:
            card.setIcon(self._pictures[self._key(name)])
        note, role = ("Cannot be opened", "warning") if broken else self._progress(slide)
        badge = label(note, role)
        badge.setProperty("badge", True)
        card.setLayout(column(row(badge, None), None, margin=8))
        badge.setVisible(bool(note))
        if course.sealed:
            return card
        tools = {
            "‹": (f"Move {title} earlier", partial(self._change, lambda own: own.move(name, -1), name)),
            "›": (f"Move {title} later", partial(self._change, lambda own: own.move(name, 1), name)),
            "Remove": (f"Remove {title}", partial(self._remove, name)),
        }
        buttons = [tool(text, action, hint) for text, (hint, action) in tools.items()]
        for each, (hint, _) in zip(buttons, tools.values(), strict=True):
            each.setAccessibleName(hint)
        buttons[0].setEnabled(number > 1)
        buttons[1].setEnabled(number < len(course.names))
        return holder(column(card, row(None, *buttons, None, spacing=2), spacing=0))

    def _progress(self, scene: AnyScene) -> tuple[str, str]:
        if scene.lesson.exercise:
            return (
                ("✓ Solved", "good") if token(scene) in self.courses.remembered("solved") else ("Exercise", "warning")
            )
        return ("✓ Seen", "muted") if token(scene) in self.courses.remembered("seen") else ("", "")

    def _card(self, name: str, text: str, action: Callable[[], object], hint: str) -> QToolButton:
        card, blank = tool(name, action, hint, "card"), QPixmap(self.picture)
        blank.fill(tint(self.session.theme.ground))
        card.setText(literal(_two_lines(text)))
        card.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        card.setIconSize(self.picture)
        card.setIcon(QIcon(blank))
        card.installEventFilter(self)
        card.setFixedWidth(self.picture.width() + 16)
        return card

    def _adder(self) -> QWidget:
        adder = tool("+ Add the scene\non screen", partial(self._act, self.courses.add), role="adder")
        adder.setAccessibleName("Add the scene on screen")
        adder.setFixedSize(self.picture + QSize(16, 12))
        return adder

    def _key(self, name: str) -> tuple[AnyScene, str, int]:
        return self.scenes[name], self.session.theme.name, self.picture.width()

    def _ask_for_pictures(self) -> None:
        from gui.export.command import thumbnail

        size = round(self.picture.width() * max(2, self.devicePixelRatioF()))
        shape, missing = (
            (size, size * self.picture.height() // self.picture.width()),
            self.scenes.keys() - self.pictured,
        )
        wanted = {name: (scene, self.session.theme, shape) for name, scene in self.scenes.items() if name in missing}
        self.session.background.cancel("thumbnails")
        if wanted:
            self.session.background.ask("thumbnails", jobs.each, thumbnail, wanted, answer=self._pictured)

    def _pictured(self, answer: tuple[str, bytes]) -> None:
        name, picture = answer[0], QPixmap()
        if picture.loadFromData(answer[1]):
            self._pictures = dict(list(self._pictures.items())[-_KEPT:]) | {self._key(name): QIcon(picture)}
            self.cards[name].setIcon(self._pictures[self._key(name)])

    def _choose(self, name: str) -> None:
        self.accept()
        self.courses.show(self.course, name)

    def _act(self, action: Callable[[], object]) -> None:
        """The gallery gives way, as news and other dialogs belong to the window."""
        self.accept()
        self.acting = True
        try:
            action()
        finally:
            self.acting = False

    def _forget(self) -> None:
        assert self.course is not None
        question = "Forget which of these lessons you have seen and solved? This cannot be undone."
        if ask(self, question, Answer.Yes, default=Answer.Cancel) == Answer.Yes:
            self.courses.forget(list(self.scenes.values()))
            self._show(self.course)

    def _change(self, how: Callable[[Course], Course], name: str = "") -> None:
        """The course on show, as its folder now is: another may have been opened since."""
        assert self.course is not None
        try:
            self.courses.take(how(Course.read(self.course.folder)))
        except InputError as error:
            set_role(self.status, "warning")
            say(self.status, str(error))
            return
        self._show(self.courses.own)
        self._focus(name)

    def _remove(self, name: str) -> None:
        kept = []

        def remove(own: Course) -> Course:
            course, path = own.remove(name)
            kept.append(path.name)
            return course

        self._change(remove)
        if kept:
            say(self.status, f"Its file stays in the folder, as {kept[0]}.")

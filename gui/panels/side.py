"""The right panel: the lesson, the step inspector and the scores, each made when it is first opened."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from gui.panels.results.scores import ScoresPanel
from gui.panels.teaching.lesson import LessonPanel, Turner
from gui.panels.widgets import Scroller, column, holder, row, tool
from gui.state.analyses import Analyses
from gui.state.session import Session
from gui.state.tutor import Tutor


class SidePanel(QWidget):
    rebuilt = Signal()

    def __init__(self, session: Session, analyses: Analyses, tutor: Tutor, pin: Callable[[], None]) -> None:
        super().__init__()
        self.session, self.stack = session, QStackedWidget()
        self.lesson = LessonPanel(session, tutor, Turner())
        self._makers: dict[str, Callable[[], QWidget]] = {
            "lesson": lambda: self.lesson,
            "step": self._inspector,
            "scores": lambda: Scroller(ScoresPanel(session, analyses, pin)),
        }
        self.pages: dict[str, QWidget] = {}
        self.tabs = {
            name: tool(name.capitalize(), partial(session.look, panel=name), role="tab") for name in self._makers
        }
        for tab in self.tabs.values():
            tab.setCheckable(True)
        bar = row(*self.tabs.values(), None, spacing=2)
        bar.setContentsMargins(6, 2, 6, 0)
        self.setLayout(column(holder(bar, "top"), self.stack, spacing=0))
        session.scene_changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        current = self.session.view.panel
        if current not in self.pages:
            self.pages[current] = self._makers[current]()
            self.stack.addWidget(self.pages[current])
            self.rebuilt.emit()
        self.stack.setCurrentWidget(self.pages[current])
        for name, tab in self.tabs.items():
            tab.setChecked(name == current)

    def _inspector(self) -> QWidget:
        from gui.panels.results.inspector import Inspector

        return Inspector(self.session)

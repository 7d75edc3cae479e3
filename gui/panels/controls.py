"""The left panel. The desk of the scene's kind says which controls it holds."""

from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QBoxLayout, QWidget

from gui.panels.desk import Desk
from gui.panels.widgets import Scroller, column, holder, label, size_icons
from gui.state.session import Session
from gui.views.face import module_of


class Controls(Scroller):
    fit_wanted = Signal()
    chase_wanted = Signal()
    review_wanted = Signal()
    rebuilt = Signal()

    def __init__(self, session: Session, size: int) -> None:
        super().__init__()
        self.session, self.type_size, self.presenting = session, size, False
        self.opened: set[str] = set()  # the folds, which outlive their widgets
        self._shape: object = None
        self._epoch = -1
        self.desk = Desk(self)
        session.scene_changed.connect(self._scene_changed)
        session.result_changed.connect(self._result_changed)
        self.refresh()

    @property
    def form(self) -> Any:
        return self.desk.form

    def restyle(self, size: int, presenting: bool) -> None:
        self.type_size, self.presenting = size, presenting
        self.refresh()

    def show_problem(self, key: str, text: str) -> bool:
        """Beside the control of `key`, if that is in sight."""
        fields = [field for own, field in self.form.fields if own == key and field.isVisible()]
        for field in fields:
            field.show_problem(text)
        return bool(fields)

    def _scene_changed(self) -> None:
        if self.session.scene is not self._shown:
            for _, field in self.form.fields:
                field.show_problem("")
        self.refresh()

    def _result_changed(self) -> None:
        if self.session.scene.lesson.controls or not self.session.framing.steady:
            self.refresh()  # in a drag, only a lesson's controls have something new to say of a result

    def refresh(self) -> None:
        session = self.session
        self._shown = scene = session.scene
        if session.framing.steady and self._epoch == session.document.state.epoch:
            self.form.refresh()  # a drag changes values, and must not lose its own slider
            return
        if self._epoch != session.document.state.epoch:
            self._epoch = session.document.state.epoch
            self.opened.clear()
        desk = getattr(module_of(scene), "DESK", Desk)
        shape = (
            (scene.kind, desk.shape(self), scene.title, scene.lesson, scene.view.ranges),
            (session.theme, self.type_size, self.presenting, self._epoch),
        )
        if shape != self._shape:
            self._shape = shape
            self._rebuild(desk)
        self.form.refresh()

    def _rebuild(self, desk: type[Desk]) -> None:
        focus, old, scrolled = QApplication.focusWidget(), self.takeWidget(), self.verticalScrollBar().value()
        name = focus.accessibleName() if focus and old and old.isAncestorOf(focus) else ""
        if old:
            old.setParent(self)
            old.hide()
            old.deleteLater()  # one of its controls may be the caller
            if self.session.framing.steady:
                self.session.framing.steady = False  # and may never be let go of
        self.desk = desk(self)
        layout = column(spacing=self.type_size * 7 // 13, margin=self.type_size - 1)
        content = holder(layout)
        chosen = [key for key in self.session.scene.lesson.controls if self.session.kind.has(self.session.scene, key)]
        if chosen or self.presenting:
            self.desk.lesson(layout, chosen or self.desk.few())
        if not self.presenting:
            self.form.fold(layout, "All controls", self.desk.everything) if chosen else self.desk.everything(layout)
        if chosen and not self.presenting:
            self._lesson_text(layout)
        layout.addStretch(1)
        size_icons(content, self.type_size)
        self.setWidget(content)
        self.verticalScrollBar().setValue(scrolled)
        self.rebuilt.emit()
        for widget in content.findChildren(QWidget) if name else ():
            if widget.accessibleName() == name:
                widget.setFocus(Qt.FocusReason.OtherFocusReason)
                break

    def _lesson_text(self, layout: QBoxLayout) -> None:
        """There is room here to keep it in sight while the right panel shows the numbers."""
        scene = self.session.scene
        words = label(scene.title[:300], "title", wrap=True), label(scene.lesson.text[:5000], wrap=True)
        layout.addSpacing(8)
        layout.addWidget(text := holder(column(*words)))
        self.form.refreshers.append(lambda: text.setVisible(self.session.view.panel != "lesson"))

"""Holds the controls: a lesson's few in a strip under the plots, or all of a `ControlPanel` on the left."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QBoxLayout, QWidget

from core.params import Form
from gui.panels.controls import strip
from gui.panels.controls.control_panel import ControlPanel
from gui.panels.widgets import Scroller, column, holder, label, size_icons, tool
from gui.state.session import Session
from gui.views.scene_views import module_of

_ALL = "All controls"
_MOST_IN_A_STRIP, _MOST_PRESENTED = 8, 4  # in large type, a second row would leave the plots too low
_MOST_UNCHOSEN = 3  # more stay at the left, where they were before presenting
_IN_A_STRIP = (Form.NUMBER, Form.INTEGER, Form.FLAG, Form.CHOICE)
_TALLEST = 16_777_215


class Controls(Scroller):
    fit_wanted = Signal()
    chase_wanted = Signal()
    review_wanted = Signal()
    rebuilt = Signal()

    def __init__(self, session: Session, size: int) -> None:
        super().__init__()
        self.session, self.type_size, self.presenting = session, size, False
        self.opened: set[str] = set()  # the folds, which outlive their widgets
        self.flat = False  # it is a strip
        self.span: Callable[[], int] = lambda: 1000  # the width that it has, or would have, as one
        self.kept: list[str] = []  # the keys that are presented besides the usual ones
        self._shape: object = None
        self._epoch = -1
        self.control_panel = ControlPanel(self)
        session.scene_changed.connect(self._scene_changed)
        session.result_changed.connect(self._result_changed)
        self.refresh()

    @property
    def form(self) -> Any:
        return self.control_panel.form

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
            self.kept = []
        control_panel = getattr(module_of(scene), "CONTROL_PANEL", ControlPanel)
        chosen = self._chosen(control_panel)
        flat = self._fits_a_strip(chosen) and (self.presenting or _ALL not in self.opened or session.concealed)
        shape = (
            (chosen, flat and self._room(), session.concealed),
            (scene.kind, control_panel.shape(self), scene.title, scene.lesson, scene.view.ranges),
            (session.theme, self.type_size, self.presenting, self._epoch),
        )
        if shape != self._shape:
            self._shape, self.flat = shape, flat
            self._rebuild(control_panel, chosen)
        self.form.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.flat:
            QTimer.singleShot(0, self, self.refresh)
            self._fit_height()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest and watched is self.widget():
            self._fit_height()
        return super().eventFilter(watched, event)

    def _chosen(self, control_panel: type[ControlPanel]) -> list[str]:
        scene = self.session.scene
        keys = list(scene.lesson.controls)
        if self.presenting:
            keys = [*(keys or control_panel(self).few()), *self.kept * (not self.session.concealed)]
        return [key for key in dict.fromkeys(keys) if self.session.kind.has(scene, key)]

    def _fits_a_strip(self, chosen: list[str]) -> bool:
        kind, scene = self.session.kind, self.session.scene
        low = all(
            key.endswith((".kind", ".equations")) or kind.lookup(scene, key).param.form in _IN_A_STRIP for key in chosen
        )
        presented = _MOST_PRESENTED if scene.lesson.controls else _MOST_UNCHOSEN
        return low and 0 < len(chosen) <= (presented if self.presenting else _MOST_IN_A_STRIP)

    def _room(self) -> float:
        """How many sliders a strip holds, in halves."""
        return int(2 * self.span() / (strip.NARROWEST * self.type_size)) / 2

    def _fit_height(self) -> None:
        if self.flat and (content := self.widget()):
            height = (
                content.heightForWidth(self.width()) if content.hasHeightForWidth() else content.sizeHint().height()
            )
            self.setFixedHeight(min(height, max(self.window().height() // 2, 100)))
        else:
            self.setMinimumHeight(0)
            self.setMaximumHeight(_TALLEST)

    def _rebuild(self, control_panel: type[ControlPanel], chosen: list[str]) -> None:
        focus, old, scrolled = QApplication.focusWidget(), self.takeWidget(), self.verticalScrollBar().value()
        name = focus.accessibleName() if focus and old and old.isAncestorOf(focus) else ""
        if old:
            old.setParent(self)
            old.hide()
            old.deleteLater()  # one of its controls may be the caller
            if self.session.framing.steady:
                self.session.framing.steady = False  # and may never be let go of
        self.control_panel = control_panel(self)
        content = holder(self._strip(chosen), "bottom") if self.flat else holder(self._column(chosen))
        size_icons(content, self.type_size)
        self.setWidget(content)
        self.verticalScrollBar().setValue(scrolled)
        self._fit_height()
        self.rebuilt.emit()
        for widget in content.findChildren(QWidget) if name else ():
            if widget.accessibleName() == name:
                widget.setFocus(Qt.FocusReason.OtherFocusReason)
                break

    def _strip(self, chosen: list[str]) -> QBoxLayout:
        self.control_panel.lesson(stacked := column(), chosen)
        more: QWidget | None = None
        if self.session.concealed:
            more = label("The rest is hidden\nuntil it is solved.", "muted")
        elif not self.presenting:
            more = tool(_ALL, self._unfold, "Every setting, in a panel at the left.", "link")
            more.setObjectName(f"fold {_ALL}")
        layout = strip.side_by_side(stacked, self._room(), self.type_size, more)
        layout.setContentsMargins(self.type_size - 1, 6, self.type_size - 1, 5)
        return layout

    def _column(self, chosen: list[str]) -> QBoxLayout:
        layout = column(spacing=self.type_size * 7 // 13, margin=self.type_size - 1)
        if chosen or self.presenting:
            self.control_panel.lesson(layout, chosen)
        if not chosen and not self.presenting:
            self.control_panel.everything(layout)
        elif not (self.presenting or self.session.concealed):
            self.form.fold(layout, _ALL, self.control_panel.everything)
            handle: Any = layout.itemAt(layout.count() - 2).widget()  # type: ignore[union-attr]
            handle.toggled.connect(lambda: self.refresh())
        layout.addStretch(1)
        return layout

    def _unfold(self) -> None:
        self.opened.add(_ALL)
        self.refresh()

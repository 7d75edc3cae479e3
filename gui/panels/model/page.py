"""A part of the editor that is made anew when its shape changes, and only while it is in sight."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QApplication, QBoxLayout, QWidget

from core.data.source import Source
from core.errors import InputError
from core.scene import Scene
from core.scene.editing import Edited
from core.scene.retyping import Memory
from gui.panels.inputs.fields import ChoiceField, Field
from gui.panels.inputs.form import SceneForm
from gui.panels.widgets import column, holder, size_icons
from gui.state.session import Session


class Page(QWidget):
    rebuilt = Signal()

    def __init__(self, session: Session, size: int, memory: Memory) -> None:
        super().__init__()
        self.session, self.type_size, self.memory = session, size, memory
        self.form, self._shape, self._body = SceneForm(session, size, set()), object(), QWidget()
        self.unbound: list[tuple[str, Field]] = []  # controls that stand for no one key, by the name of their edits
        self._layout = column(self._body)
        self.setLayout(self._layout)

    def shape(self, scene: Scene) -> object:
        """All that decides which controls there are."""
        raise NotImplementedError

    def build(self, layout: QBoxLayout, scene: Scene) -> None:
        raise NotImplementedError

    def edit(self, change: Callable[[Scene], Scene | Edited], key: str = "") -> None:
        self.session.edit(change, key)

    def add_timing(self, layout: QBoxLayout) -> None:
        """Books differ on which step a row's input drives, and the wrong one biases a fit without a sign."""
        choices = [("the step that ends at its row", False), ("the step that starts at its row", True)]
        param = replace(Source.params()["inputs_ahead"], label="An input drives")
        layout.addWidget(field := self.form.bind("data.inputs_ahead", ChoiceField(param, choices, stacked=False)))

        def show() -> None:
            field.setVisible(bool(self.session.scene.data.inputs and self.session.scene.motion.known_inputs))

        self.form.refreshers.append(show)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not (self.isVisible() and isinstance(scene := self.session.scene, Scene)):
            return
        with contextlib.suppress(InputError):  # while the motion and the sensor do not fit, the controls stay
            if not self.session.framing.steady and (shape := (self.shape(scene), self.session.theme)) != self._shape:
                self._shape = shape
                self._rebuild(scene)
        self.form.refresh()

    def _rebuild(self, scene: Scene) -> None:
        focus, old = QApplication.focusWidget(), self._body
        name = focus.accessibleName() if focus and old.isAncestorOf(focus) else ""
        self.form, self.unbound = SceneForm(self.session, self.type_size, self.form.opened), []
        self._body = holder(layout := column(spacing=self.type_size * 6 // 13))
        self.build(layout, scene)
        size_icons(self._body, self.type_size)
        self._layout.replaceWidget(old, self._body)
        self._body.show()
        if heir := next((w for w in self._body.findChildren(QWidget) if name and w.accessibleName() == name), None):
            heir.setFocus()
        old.hide()
        old.deleteLater()  # one of its controls may be the caller
        self.rebuilt.emit()

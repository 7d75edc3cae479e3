"""The top of the editor: the motion and each sensor, as equations, as matrices, or as a kind from the menu."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QWidget

from core.models.linear import MatrixMotion, MatrixSensor
from core.models.typed import Typed
from core.scene import Scene, own_model, retyping
from core.scene.models import sized_motion
from gui.panels.inputs.matrix import MatrixField
from gui.panels.model.page import Page
from gui.panels.model.texts import Texts
from gui.panels.widgets import holder, label, row, tool

_BELOW = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# The letters of each matrix's rows and columns.
_AXES = {"F": "xx", "Q": "xx", "B": "xu", "u": " u", "H": "yx", "R": "yy", "mean": " x", "cov": "xx"}


class Parts(Page):
    texts: Texts

    def shape(self, scene: Scene) -> object:
        return [(key, part.kind) for key, part in retyping.parts(scene).items()], self.session.document.state.opening

    def build(self, layout: QBoxLayout, scene: Scene) -> None:
        self._pairs: list[tuple[QBoxLayout, list[MatrixField]]] = []
        for text in self.texts.boxes.values():  # they outlive this layout
            text.hide()
            text.setParent(self)
        for key, part in retyping.parts(scene).items():
            head = self._head(layout, key, part)
            if isinstance(part, Typed):
                layout.addWidget(text := self.texts.box(key))
                text.box.restyle(self.session.theme, self.type_size)
                text.show()
            elif isinstance(part, MatrixMotion):
                self._matrices(layout, "motion.F", "motion.Q")
                self._matrices(layout, "motion.B", "motion.u")
                self._offsets(layout, head, scene)
            elif isinstance(part, MatrixSensor):
                self._matrices(layout, f"{key}.H", f"{key}.R")
        if isinstance(scene.motion, MatrixMotion):
            self._prior(layout)
        self.form.refreshers.append(self._arrange)

    def _head(self, layout: QBoxLayout, key: str, part: Any) -> QBoxLayout:
        name = "Motion" if key == "motion" else f"Sensor {key.partition('.')[2]}".strip()
        head = row(heading := label(name.upper(), "heading"))
        layout.addLayout(head)
        law = {MatrixMotion: "x = F x + B u + w", MatrixSensor: "y = H x + v"}.get(type(part))
        if not isinstance(part, Typed):
            head.addWidget(label(law or part.title, "muted"))
            heading.setMinimumWidth(4 * self.type_size)
        head.addStretch(1)
        if not isinstance(part, Typed):
            hint = "Turn it into text that you can change, with the same picture."
            link = tool("Edit as equations", partial(self.session.set, f"{key}.kind", Typed.kind), hint, "link")
            link.setAccessibleName(f"Edit the {name.lower()} as equations")
            link.setFocusPolicy(Qt.FocusPolicy.NoFocus if law else Qt.FocusPolicy.TabFocus)  # Tab runs through cells
            head.addWidget(link)
            self.form.refreshers.append(partial(self._offer, link, key))
        return head

    def _offer(self, link: QWidget, key: str) -> None:
        session = self.session
        if session.current and not session.framing.steady and key in retyping.parts(session.scene):
            link.setVisible(key != "motion" or bool(own_model.translation(session.scene, key, session.current.world)))

    def _prior(self, layout: QBoxLayout) -> None:
        layout.addLayout(head := row(label("PRIOR", "heading"), None))
        self.form.add(head, "prior.predict_first", "One step before the first measurement")
        self._matrices(layout, "prior.mean", "prior.cov")

    def _offsets(self, layout: QBoxLayout, head: QBoxLayout, scene: Scene) -> None:
        offsets = [
            f"{key}.offset"
            for key, part in retyping.parts(scene).items()
            if isinstance(part, MatrixMotion | MatrixSensor)
        ]
        if any(any(self.form.value(key)) for key in offsets):
            self.form.opened.add("Offsets")
        handle = tool("Offsets", hint="Constants that are added to the state and to the measurements.", role="link")
        handle.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        head.insertWidget(3, handle)
        self.form.fold(layout, "Offsets", lambda inner: self._matrices(inner, *offsets), handle)

    def _matrices(self, layout: QBoxLayout, *keys: str) -> None:
        pair, fields = row(spacing=self.type_size), []
        layout.addWidget(holder(pair))
        for key in keys:
            self.form.add(pair, key)
            field = self.form.fields[-1][1]
            assert isinstance(field, MatrixField)
            field.make_roomy()
            pair.setStretchFactor(field, 1)
            pair.setAlignment(field, Qt.AlignmentFlag.AlignTop)
            fields.append(field)
        self._pairs.append((pair, fields))

    def refresh(self) -> None:
        if self.isVisible() and isinstance(self.session.scene, Scene):
            super().refresh()
            self.texts.follow()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self.form.fields:
            self._arrange()

    def _arrange(self) -> None:
        """Two matrices stand side by side where there is room."""
        if not isinstance(self.session.scene, Scene):
            return
        for key, field in self.form.fields:
            if isinstance(field, MatrixField):
                self._name(key, field)
        for pair, fields in self._pairs:
            beside = len(fields) * (max(field.needed_width() for field in fields) + self.type_size) <= self.width()
            pair.setDirection(QBoxLayout.Direction.LeftToRight if beside else QBoxLayout.Direction.TopToBottom)

    def _name(self, key: str, field: MatrixField) -> None:
        section, _, name = key.rpartition(".")
        motion, table = sized_motion(self.session.scene), field.table
        if name in ("B", "u") and isinstance(motion, MatrixMotion):
            field.blank = (len(motion.F), 1) if name == "B" else (1, len(motion.known_inputs) or 1)
            field.setEnabled(name == "B" or motion.B is not None)
            field.show_value(getattr(motion, name))

        def names(letter: str, count: int) -> list[str]:
            if letter == "x" and not isinstance(motion, MatrixMotion):
                return motion.space.names
            return [f"{letter}{i + 1}".translate(_BELOW) for i in range(count * (letter != " "))]

        down, across = tuple(_AXES.get(name, " x" if section == "motion" else " y"))
        field.name_axes(names(down, table.rowCount()), names(across, table.columnCount()))

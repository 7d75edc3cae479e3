"""Controls that stand for a scene's keys: making them, folding them away, and keeping them true."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QToolButton, QWidget

from core.errors import InputError
from core.measurements import Provenance
from core.models.linear import MatrixSensor
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.params import Form, Param, Spec
from core.scene import Scene, editing, keys
from core.scene.models import assumed_model
from core.scene.parts import Labels
from gui.panels.fields import ChoiceField, Field, FlagField, NumberField, TextField
from gui.panels.matrix import MatrixField
from gui.panels.widgets import column, holder, icon, size_icons, tool
from gui.state.session import Session


def units(session: Session) -> Labels:
    scene = session.scene
    return scene.labels.completed(scene.motion.space, session.current.data.about if session.current else Provenance())


class SceneForm:
    def __init__(self, session: Session, size: int, opened: set[str]) -> None:
        self.session, self.size, self.opened = session, size, opened
        self.fields: list[tuple[str, Field]] = []
        self.refreshers: list[Callable[[], None]] = []

    def add(self, layout: QBoxLayout, key: str, name: str = "") -> None:
        """The control for one key, under its declared label unless given a `name`."""
        field = self._kind(key, name) if key.endswith(".kind") else self._declared(key, name)
        layout.addWidget(self.bind(key, field))

    def bind(self, key: str, field: Field) -> Field:
        field.setObjectName(key)
        field.edited.connect(partial(self.session.set, key))
        field.held.connect(self.session.hold)
        self.fields.append((key, field))
        return field

    def add_params(self, layout: QBoxLayout, section: str, spec: Spec, advanced: bool | None = None) -> None:
        for name, param in spec.params().items():
            if advanced in (None, param.advanced):
                self.add(layout, f"{section}.{name}")

    def fold(
        self, layout: QBoxLayout, name: str, fill: Callable[[QBoxLayout], None], handle: QToolButton | None = None
    ) -> None:
        """A part that is made only when it is first opened, by a `handle` elsewhere or by a line of its own."""
        inner, toggle = column(spacing=self.size * 7 // 13), handle or tool(name, role="link")
        body = holder(inner)
        toggle.setCheckable(True)
        toggle.setObjectName(f"fold {name}")
        if handle is None:
            toggle.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            layout.addWidget(toggle)
        layout.addWidget(body)

        def show(opened: bool) -> None:
            (self.opened.add if opened else self.opened.discard)(name)
            if opened and not inner.count():
                fill(inner)
                size_icons(body, self.size)
                self.refresh()
                previous: QWidget = toggle
                for child in body.findChildren(QWidget):
                    if child.focusPolicy() & Qt.FocusPolicy.TabFocus and child.window() is previous.window():
                        QWidget.setTabOrder(previous, previous := child)
            body.setVisible(opened)
            if handle is None:
                toggle.setIcon(icon("down" if opened else "forward", self.session.theme.accent))

        toggle.setChecked(name in self.opened)
        show(name in self.opened)
        toggle.toggled.connect(show)

    def refresh(self) -> None:
        scene, result = self.session.scene, self.session.current
        for key, field in self.fields:
            if key.endswith(".kind"):
                field.show_value(_part(scene, key).kind)
            elif key.endswith(".smoother"):
                smoother = next(e.smoother for e in scene.estimators if key == f"estimators.{e.name}.smoother")
                field.show_value(smoother.kind if smoother else "none")
            else:
                field.show_value(
                    editing.in_effect(scene, key, result.world) if result else keys.lookup(scene, key).value
                )
        for refresher in self.refreshers:
            refresher()

    def _declared(self, key: str, name: str) -> Field:
        session = self.session
        param = keys.lookup(session.scene, key).param
        param, last = replace(param, label=name or param.label), key.rpartition(".")[2]
        match param.form:
            case Form.NUMBER | Form.INTEGER:
                ranges = dict(session.view.ranges)
                low, high = ranges.get(key) or ranges.get(key.removeprefix("assumed.")) or param.span
                low, high = max(low, param.bounds[0]), min(high, param.bounds[1])
                return NumberField(
                    param, units(session).fill(param.unit), (low, high) if low < high else param.span, self.size
                )
            case Form.CHOICE:
                return ChoiceField(param)
            case Form.FLAG:
                return FlagField(param)
            case Form.VECTOR | Form.MATRIX:
                symmetric, resizable = param.noise_power == 2 or last == "cov", last in editing.RESIZABLE
                field = MatrixField(param, symmetric, resizable and not key.startswith("assumed"), self.size)
                field.resized.connect(lambda by: session.edit(lambda scene: editing.resize(scene, key, by), key))
                return field
        return TextField(param)

    def _kind(self, key: str, name: str) -> Field:
        """A menu of every registered kind. Those that cannot work here are grey, and say why."""
        scene, is_motion = self.session.scene, key.endswith("motion.kind")
        registry = MOTIONS if is_motion else SENSORS
        help = "How the state moves from step to step." if is_motion else "What is measured of it."
        param = Param(Form.CHOICE, name or ("Motion" if is_motion else "Sensor"), help)
        items = [(kind.title, kind.kind) for kind in registry.values()]
        field = ChoiceField(param, items, stacked=len(param.label + _part(scene, key).title) > 27)
        for index, kind in enumerate(registry.values()):
            field.combo.setItemData(index, kind.summary(), Qt.ItemDataRole.ToolTipRole)
            if key == "sensor.kind" and kind is not MatrixSensor:
                space = self.session.current.world.space if self.session.current else scene.motion.space
                field.rule_out(kind.kind, SENSORS[kind.kind]().objection(space))
            elif key.startswith("assumed"):
                field.rule_out(kind.kind, _objection(self.session, key, kind.kind))
        return field


def _part(scene: Scene, key: str) -> Spec:
    """The motion or sensor whose kind `key` is."""
    motion, sensor = scene.believed() if key.startswith("assumed") else (scene.motion, scene.sensor)
    return motion if key.endswith("motion.kind") else sensor


def _objection(session: Session, key: str, kind: str) -> str | None:
    """Why the filters cannot assume this kind of the data in hand."""
    if (result := session.current) is None:
        return None
    try:
        assumed_model(session.scene.set(key.removesuffix(".kind"), {"kind": kind}), result.world).check(result.data[:1])
    except InputError as error:
        return "it does not give the readings that this world does." if error.key == "data" else error.reason
    return None

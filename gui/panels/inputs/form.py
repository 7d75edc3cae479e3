"""Controls that stand for a scene's keys: making them, folding them away, and keeping them true."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QToolButton, QWidget

from core.errors import InputError
from core.measurements import Provenance
from core.models.linear import MatrixSensor
from core.models.motion import MOTIONS
from core.models.notation import has_text
from core.models.sensor import SENSORS
from core.models.typed import Typed
from core.params import Form, Param, Spec
from core.scene import Estimator, Scene, editing, keys, own_model
from core.scene.models import assumed_model
from core.scene.small_tables import Labels
from gui.panels.inputs.equation_field import EquationField
from gui.panels.inputs.fields import ChoiceField, Field, FlagField, NumberField, TextField
from gui.panels.inputs.matrix import MatrixField
from gui.panels.inputs.unfinished_matrices import UnfinishedMatrices
from gui.panels.widgets import column, holder, icon, size_icons, tool
from gui.state.session import Session


def units(session: Session) -> Labels:
    scene = session.scene
    if result := session.current:
        return scene.labels.completed(scene.motion.space, result.data.about, result.world.outputs)
    return scene.labels.completed(scene.motion.space, Provenance())


class KeyForm:
    """For any kind of scene."""

    def __init__(self, session: Session, size: int, opened: set[str]) -> None:
        self.session, self.size, self.opened, self.kind = session, size, opened, session.kind
        self.fields: list[tuple[str, Field]] = []
        self._unfinished = UnfinishedMatrices(session)
        self.refreshers: list[Callable[[], None]] = []

    def add(self, layout: QBoxLayout, key: str, name: str = "") -> None:
        """The control for one key, under its declared label unless given a `name`."""
        field = self._kind(key, name) if key.endswith(".kind") else self._declared(key, name)
        layout.addWidget(self.bind(key, field))

    def bind(self, key: str, field: Field) -> Field:
        field.setObjectName(key)
        field.edited.connect(partial(self.session.set, key))
        field.held.connect(self.session.hold)
        if isinstance(field, MatrixField):
            self._unfinished.watch(key, field)
        self.fields.append((key, field))
        return field

    def add_params(self, layout: QBoxLayout, section: str, spec: Spec, advanced: bool | None = None) -> None:
        for name, (param, _) in spec.settings().items():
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
        if self.kind is not self.session.kind:  # its controls are about to be replaced
            return
        for key, field in self.fields:
            field.show_value(self.value(key))
        for refresher in self.refreshers:
            refresher()
        self._unfinished.show()

    def value(self, key: str) -> Any:
        return self.kind.lookup(self.session.scene, key).value

    def unit(self, declared: str) -> str:
        return getattr(self.session.scene, "labels", Labels("", "m", "Time", "s")).fill(declared)

    def matrix(self, key: str, param: Param) -> MatrixField:
        return MatrixField(param, param.noise_power == 2 or key.endswith(".cov"), False, self.size)

    def _declared(self, key: str, name: str) -> Field:
        session = self.session
        param = self.kind.lookup(session.scene, key).param
        param = replace(param, label=name or param.label)
        match param.form:
            case Form.NUMBER | Form.INTEGER:
                ranges = dict(session.view.ranges)
                low, high = ranges.get(key) or ranges.get(key.removeprefix("assumed.")) or param.span
                low, high = max(low, param.bounds[0]), min(high, param.bounds[1])
                return NumberField(param, self.unit(param.unit), (low, high) if low < high else param.span, self.size)
            case Form.CHOICE:
                return ChoiceField(param)
            case Form.FLAG:
                return FlagField(param)
            case Form.VECTOR | Form.MATRIX:
                return self.matrix(key, param)
        return TextField(param)

    def _kind(self, key: str, name: str) -> Field:
        param, registry = self.session.scene.lookup(key).param, self.session.scene.registry(key)
        return ChoiceField(replace(param, label=name or param.label), [(k.title, k.kind) for k in registry.values()])


class SceneForm(KeyForm):
    """For a filtering scene."""

    def add(self, layout: QBoxLayout, key: str, name: str = "") -> None:
        if key.endswith(".equations"):
            param, brief = keys.lookup(self.session.scene, key).param, key in self.session.scene.lesson.controls
            layout.addWidget(self.bind(key, EquationField(param, self.session.editor_wanted.emit, brief)))
            return
        super().add(layout, key, name)
        if key.endswith(".kind") and key.startswith(("motion", "sensor")):
            self.fields[-1][1].edited.connect(self.open_editor_for)

    def open_editor_for(self, kind: str) -> None:
        if kind == Typed.kind:
            self.session.editor_wanted.emit()

    def add_params(self, layout: QBoxLayout, section: str, spec: Spec, advanced: bool | None = None) -> None:
        """A typed part has its sliders here, and the rest in the editor."""
        own = not section.startswith(("assumed", "estimators"))
        if not isinstance(spec, Typed):
            super().add_params(layout, section, spec, advanced)
            if own and advanced is False and spec.kind == MatrixSensor.kind:
                hint = "With room for the matrices, the prior and a table of measurements (E)."
                layout.addWidget(tool("Open the editor…", self.session.editor_wanted.emit, hint, "link"))
        elif not advanced:
            for name in ["equations"] * own + [f"parameters.{name}" for name, _ in spec.parameters]:
                self.add(layout, f"{section}.{name}")

    def value(self, key: str) -> Any:
        scene, result = self.session.scene, self.session.current
        if key.endswith(".kind"):
            return _part(scene, key).kind
        if key.endswith(".smoother"):
            smoother = next(e.smoother for e in scene.estimators if key == f"estimators.{e.name}.smoother")
            return smoother.kind if smoother else "none"
        return editing.in_effect(scene, key, result.world) if result else keys.lookup(scene, key).value

    def unit(self, declared: str) -> str:
        return units(self.session).fill(declared)

    def matrix(self, key: str, param: Param) -> MatrixField:
        last = key.rpartition(".")[2]
        symmetric, resizable = param.noise_power == 2 or last == "cov", last in editing.RESIZABLE
        field = MatrixField(param, symmetric, resizable and not key.startswith("assumed"), self.size)
        field.resized.connect(lambda by: self.session.edit(lambda scene: own_model.resized(scene, key, by), key))
        field.room_wanted.connect(self.session.editor_wanted)
        return field

    def _kind(self, key: str, name: str) -> Field:
        """A menu of every registered kind. Those that cannot work here are grey, and say why."""
        scene, is_motion = self.session.scene, key.endswith("motion.kind")
        registry = MOTIONS if is_motion else SENSORS
        help = "How the state moves from step to step." if is_motion else "What is measured of it."
        param = Param(Form.CHOICE, name or ("Motion" if is_motion else "Sensor"), help)
        kinds = sorted(registry.values(), key=lambda kind: kind.kind != Typed.kind)
        items = [(kind.title, kind.kind) for kind in kinds]
        if key.startswith(("motion", "sensor")) and has_text(_part(scene, key)):
            items[0] = "Edit as equations…", Typed.kind
        field = ChoiceField(param, items, stacked=len(param.label + _part(scene, key).title) > 27)
        for index, kind in enumerate(kinds):
            field.combo.setItemData(index, kind.summary(), Qt.ItemDataRole.ToolTipRole)
            if key.startswith("sensor") and kind.kind not in (MatrixSensor.kind, Typed.kind):
                space = self.session.current.world.space if self.session.current else scene.motion.space
                field.rule_out(kind.kind, SENSORS[kind.kind]().objection(space))
            elif key.startswith("assumed"):
                field.rule_out(kind.kind, _objection(self.session, key, kind.kind))
        return field


def _part(scene: Scene, key: str) -> Spec:
    """The motion or sensor whose kind `key` is."""
    return keys.owners(scene, key)[0][0]


def believed_parts(scene: Scene, estimator: Estimator | None = None) -> dict[str, Spec]:
    """The motion and each sensor that the filters assume, or that one of them does, by the key of its table."""
    sensors = scene.believed_sensors(estimator)
    return {"motion": scene.believed(estimator)[0]} | {one.key: sensors[one.name] for one in scene.instruments}


def named_after(key: str, text: str, scene: Scene) -> str:
    """A control's label, with the name of its sensor where there are several."""
    names = [one.name for one in scene.sensors if f".{one.key}." in f".{key}."]
    return f"{text} ({names[0]})" if names and len(scene.sensors) > 1 else text


def _objection(session: Session, key: str, kind: str) -> str | None:
    """Why the filters cannot assume this kind of the data in hand."""
    if (result := session.current) is None:
        return None
    try:
        assumed_model(session.scene.set(key.removesuffix(".kind"), {"kind": kind}), result.world).check(result.data[:1])
    except InputError as error:
        return "it does not give the readings that this world does." if error.key == "data" else error.reason
    return None

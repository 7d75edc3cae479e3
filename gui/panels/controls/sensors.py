"""The controls of the sensors: a tick box for each of several, with its noise, and its rate and faults folded away."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QBoxLayout, QMenu, QWidget

from core.files.scenes import has_own_data
from core.models.linear import MatrixSensor
from core.models.sensor import SENSORS
from core.models.typed import Typed
from core.params import Form, Param
from core.scene import Scene, editing
from core.scene.sensor_entry import SensorEntry
from gui.layers import strokes
from gui.layers.frame import Surface
from gui.panels.inputs.fields import ChoiceField, FlagField
from gui.panels.inputs.form import SceneForm
from gui.panels.widgets import icon, literal, row, sentence, tip, tool
from gui.state.session import Session
from gui.theme import Theme
from gui.views.readings import marker_of

_OWN_FAULTS = ("outage_start", "outage_length", "dropout", "outliers", "outlier_size")


def _marker_icon(place: int, theme: Theme) -> QIcon:
    pixmap, marker = QPixmap(64, 64), marker_of(place)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(4, 4)
        hollow = marker not in ("cross", "plus")
        strokes.markers(Surface(painter, theme), np.array([[8, 8]]), marker, 8.5, theme.muted, hollow=hollow)
    return QIcon(pixmap)


def tick_box(form: SceneForm, one: SensorEntry, *beside: QWidget) -> FlagField:
    session = form.session
    field = FlagField(Param(Form.FLAG, one.name, f"{one.sensor.title}. {one.sensor.summary()}"), *beside)
    field.box.setIcon(_marker_icon(session.scene.names.sensors.index(one.name), session.theme))
    form.bind(f"{one.key}.enabled", field)
    return field


def add_sensors(form: SceneForm, layout: QBoxLayout, review: Callable[[], object]) -> None:
    scene = form.session.scene
    if not scene.sensors:
        form.add(layout, "sensor.kind")
        if scene.simulated:
            _offer_another(form)
        form.add_params(layout, "sensor", scene.sensor, advanced=False)
    for one in scene.sensors:
        handle = tool(f"Settings of {one.name}", hint="Its kind, rate, outage and other faults")
        handle.setIcon(icon("tune", form.session.theme.muted))
        layout.addWidget(tick_box(form, one, handle))
        if one.enabled:
            form.add_params(layout, one.key, one.sensor, advanced=False)
        form.fold(layout, one.key, partial(_settings, form, one), handle)
    if scene.sensors and scene.simulated:
        layout.addWidget(button := tool("+ Add a sensor", role="link"))
        button.setMenu(_menu(form.session, button))
    elif has_own_data(scene):
        layout.addWidget(tool("+ Add a sensor…", review, "From other columns, or from another file.", "link"))


def _offer_another(form: SceneForm) -> None:
    """At the head of the one sensor's menu, where it takes no room in the panel."""
    session, field = form.session, dict(form.fields)["sensor.kind"]
    assert isinstance(field, ChoiceField)
    field.combo.insertItem(0, "+ Add another sensor…", "")
    field.combo.insertSeparator(1)
    menu = _menu(session, field)

    def chosen(kind: str) -> None:
        if kind:
            session.set("sensor.kind", kind)
            form.open_editor_for(kind)
        else:
            form.refresh()
            menu.popup(field.combo.mapToGlobal(field.combo.rect().bottomLeft()))

    field.edited.disconnect()
    field.edited.connect(chosen)


def _settings(form: SceneForm, one: SensorEntry, layout: QBoxLayout) -> None:
    session = form.session
    layout.setContentsMargins(10, 0, 0, 4)
    form.add(layout, f"{one.key}.kind", "Kind")
    for key in (
        *(f"faults.{name}" for name in _OWN_FAULTS[:2]),
        "every",
        *(f"faults.{name}" for name in _OWN_FAULTS[2:]),
    ):
        form.add(layout, f"{one.key}.{key}")
    form.add_params(layout, one.key, one.sensor, advanced=True)

    def remove() -> None:
        if result := session.current:
            session.edit(lambda scene: editing.remove_sensor(scene, one.name, result.world))

    if len(session.scene.sensors) > 1:
        button = tool("Remove", remove, role="link")
        button.setAccessibleName(f"Remove {one.name}")
        layout.addLayout(row(None, button))


def _menu(session: Session, parent: QWidget) -> QMenu:
    """The kinds of sensor that a simulation can gain."""
    menu = QMenu(parent)
    menu.setToolTipsVisible(True)

    def add(kind: str) -> None:
        if result := session.current:
            session.edit(lambda scene: editing.add_sensor(scene, kind, result.world, result.data))

    def fill() -> None:
        menu.clear()
        scene: Scene = session.scene
        space = session.current.world.space if session.current else scene.motion.space
        reasons = {
            kind: None if kind in (MatrixSensor.kind, Typed.kind) else sensor().objection(space)
            for kind, sensor in SENSORS.items()
        }
        for kind in sorted(reasons, key=lambda kind: bool(reasons[kind])):
            action = menu.addAction(literal(SENSORS[kind].title), partial(add, kind))
            action.setEnabled(not reasons[kind])
            action.setToolTip(tip(sentence(reasons[kind] or SENSORS[kind].summary())))

    menu.aboutToShow.connect(fill)
    return menu

"""The controls of independent series: a tick for each that plots it, and under those that are plotted, its sliders."""

from PySide6.QtWidgets import QBoxLayout

from core.models.series import Series, SeriesSensor
from core.params import Form, Param
from core.scene import Scene
from core.scene.naming import MOST_PLOTTED, plotted_series
from gui.panels.fields import FlagField
from gui.panels.form import SceneForm
from gui.panels.widgets import column, holder


def applies(scene: Scene) -> bool:
    """Whether each series has one noise in the motion and one in the sensor."""
    motion, sensor = scene.motion, scene.sensor
    both = isinstance(motion, Series) and isinstance(sensor, SeriesSensor) and not scene.sensors
    return both and dict(motion.noise).keys() == dict(sensor.noise).keys()  # type: ignore[attr-defined]


def add_series(form: SceneForm, layout: QBoxLayout) -> None:
    for name in _names(form.session.scene):
        _add_one(form, layout, name)


def _names(scene: Scene) -> list[str]:
    return [scene.motion.space.names[i] for i in scene.motion.space.positions]


def _add_one(form: SceneForm, layout: QBoxLayout, name: str) -> None:
    session = form.session
    tick = FlagField(Param(Form.FLAG, name.replace("_", " "), f"Plot this series. Up to {MOST_PLOTTED} can be."))
    tick.setObjectName(f"plot {name}")
    inner = column(spacing=form.size * 5 // 13)
    inner.setContentsMargins(form.size // 2, 0, 0, 0)
    layout.addWidget(tick)
    layout.addWidget(sliders := holder(inner))

    def plotted() -> list[str]:
        return plotted_series(_names(session.scene), session.view.series)

    def toggle(on: bool) -> None:
        """The last one stays, and beyond the most the first one goes."""
        others = [other for other in plotted() if other != name]
        chosen = [*others[-MOST_PLOTTED + 1 :], name] if on else others or [name]
        session.look(series=tuple(other for other in _names(session.scene) if other in chosen))
        form.refresh()

    def refresh() -> None:
        tick.show_value(on := name in plotted())
        if on and not inner.count():  # a wide table has hundreds, so they are made on first need
            form.add(inner, f"motion.noise.{name}", "Process noise")
            form.add(inner, f"sensor.noise.{name}", "Measurement noise σ")
            form.refresh()
        sliders.setVisible(on)

    tick.edited.connect(toggle)
    form.refreshers.append(refresh)

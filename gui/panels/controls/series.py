"""The controls of independent series: which of them to plot, and the sliders of those."""

from PySide6.QtWidgets import QBoxLayout

from core.models.series import Series, SeriesSensor
from core.params import Form, Param
from core.scene import Scene
from core.scene.naming import MOST_PLOTTED, plotted_series
from gui.panels.inputs.fields import FlagField
from gui.panels.inputs.form import SceneForm
from gui.panels.widgets import column, holder, label


def applies(scene: Scene) -> bool:
    """Whether each series has one noise in the motion and one in the sensor."""
    motion, sensor = scene.motion, scene.sensor
    both = isinstance(motion, Series) and isinstance(sensor, SeriesSensor) and not scene.sensors
    return both and dict(motion.noise).keys() == dict(sensor.noise).keys()  # type: ignore[attr-defined]


def add_series(form: SceneForm, layout: QBoxLayout) -> None:
    names = _names(form.session.scene)

    def ticks(inner: QBoxLayout) -> None:
        for name in names:
            _add_tick(form, inner, name)

    if len(names) > 1:
        form.fold(layout, f"Choose among {len(names)} series", ticks)
    for name in names:
        _add_sliders(form, layout, name)


def _names(scene: Scene) -> list[str]:
    return [scene.motion.space.names[i] for i in scene.motion.space.positions]


def _plotted(form: SceneForm) -> list[str]:
    return plotted_series(_names(form.session.scene), form.session.view.series)


def _add_tick(form: SceneForm, layout: QBoxLayout, name: str) -> None:
    tick = FlagField(Param(Form.FLAG, name.replace("_", " "), f"Plot this series. Up to {MOST_PLOTTED} can be."))
    tick.setObjectName(f"plot {name}")
    layout.addWidget(tick)

    def toggle(on: bool) -> None:
        """The last one stays, and beyond the most the first one goes."""
        others = [other for other in _plotted(form) if other != name]
        chosen = [*others[1 - MOST_PLOTTED :], name] if on else others or [name]
        form.session.look(series=tuple(other for other in _names(form.session.scene) if other in chosen))
        form.refresh()

    tick.edited.connect(toggle)
    form.refreshers.append(lambda: tick.show_value(name in _plotted(form)))


def _add_sliders(form: SceneForm, layout: QBoxLayout, name: str) -> None:
    inner = column(spacing=form.size * 5 // 13)
    layout.addWidget(sliders := holder(inner))

    def refresh() -> None:
        if (on := name in _plotted(form)) and not inner.count():  # a wide table has hundreds: made on first need
            inner.addSpacing(form.size // 3)
            inner.addWidget(label(name.replace("_", " "), "heading", wrap=True))
            form.add(inner, f"motion.noise.{name}", "Process noise")
            form.add(inner, f"sensor.noise.{name}", "Measurement noise σ")
            form.refresh()
        sliders.setVisible(on)

    form.refreshers.append(refresh)

"""The controls of a filtering scene: the world, what the filters assume, and the estimators."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QBoxLayout

from core.files.scenes import has_own_data
from core.params import Form, Param
from core.scene import Scene, keys
from gui.panels.controls import estimators, sensors, series
from gui.panels.controls.control_panel import ControlPanel, Host, heading
from gui.panels.inputs.fields import FlagField
from gui.panels.inputs.form import SceneForm, believed_parts, named_after, units
from gui.panels.widgets import button, fit_button, label, row, tool

_ASSUMING = "assuming"


class FilteringControlPanel(ControlPanel):
    form_type = SceneForm
    form: SceneForm

    @classmethod
    def shape(cls, host: Host) -> object:
        scene = host.session.scene
        if scene.assumed != Scene.assumed:
            host.opened.add(_ASSUMING)
        return (
            [
                (part.kind, [(name, one.param.label, one.param.log) for name, one in part.settings().items()])
                for estimator in (None, *scene.estimators)
                for part in believed_parts(scene, estimator).values()
            ],
            [(e.name, e.filter.kind, e.enabled, e.smoother and e.smoother.kind) for e in scene.estimators],
            (scene.motion.kind, scene.motion.space.positions, scene.motion.space.names),
            [(one.name, one.sensor.kind, one.enabled) for one in scene.instruments],
            (scene.sources(), bool(scene.recording.path), units(host.session), _ASSUMING in host.opened),
        )

    def few(self) -> list[str]:
        """What to present of a scene that names no controls: its noise, and its estimators."""
        scene = self.session.scene
        parts = [("motion", scene.motion), *((one.key, one.sensor) for one in scene.instruments)]
        noises = ((f"{part}.{name}", one.param) for part, spec in parts for name, one in spec.noises().items())
        noise = [key for key, param in noises if param.noise_power == 1 and not param.advanced]
        noise += [f"{one.key}.enabled" for one in scene.sensors]
        return noise + [f"estimators.{estimator.name}.enabled" for estimator in scene.estimators]

    def lesson(self, layout: QBoxLayout, chosen: list[str]) -> None:
        scene = self.session.scene
        self._chase_button(layout)
        for key in chosen:
            owners = [e for e in scene.estimators if key.removeprefix("estimators.").startswith(f"{e.name}.")]
            if owners and key.endswith(".enabled"):
                layout.addWidget(estimators.tick_box(self.form, owners[-1]))
                continue
            if switched := [one for one in scene.sensors if key == f"{one.key}.enabled"]:
                layout.addWidget(sensors.tick_box(self.form, switched[0]))
                continue
            name = key.split(".")[-2].capitalize() if key.endswith(".kind") else keys.lookup(scene, key).param.label
            if key.startswith("assumed."):
                name = f"Assumed {name[0].lower()}{name[1:]}"
            elif owners and len(scene.estimators) > 1 and owners[-1].label.lower() not in name.lower():
                name = f"{name} ({owners[-1].label})"
            self.form.add(layout, key, named_after(key, name, scene))
        noises = [key for key in chosen if "noise" in key and (key.startswith("assumed.") or not scene.simulated)]
        if noises and not self.session.concealed and (scene.steps > 4 or not scene.simulated):
            self._fit_button(layout)
        for estimator in scene.estimators:
            estimators.add_problem(self.form, layout, estimator, named=True)

    def _chase_button(self, layout: QBoxLayout) -> None:
        if self.session.scene.recording.path:
            layout.addWidget(
                button("Track my pointer", self.host.chase_wanted.emit, "Draw a new true path with the mouse (M).")
            )

    def _fit_button(self, layout: QBoxLayout) -> None:
        layout.addLayout(row(fit_button(self.host.fit_wanted.emit), None))

    def everything(self, layout: QBoxLayout) -> None:
        form, scene = self.form, self.session.scene
        if not scene.lesson.controls:
            self._chase_button(layout)
        if not scene.simulated:
            heading(layout, "Data")
            files = (Path(one.file).name.removeprefix("builtin:") or "Pasted cells" for one in scene.sources().values())
            name = label(", ".join(dict.fromkeys(files)), wrap=True)
            layout.addLayout(line := row(name))
            line.setStretch(0, 1)
            if has_own_data(scene):
                line.addWidget(
                    tool("Review…", self.host.review_wanted.emit, "See and change what was understood.", "link")
                )
        heading(layout, "World" if scene.simulated else "Model")
        form.add(layout, "motion.kind")
        self._parts(layout)
        if not scene.simulated and not scene.lesson.controls:
            self._fit_button(layout)
        form.fold(layout, "Faults", lambda inner: form.add_params(inner, "faults", scene.faults))
        form.fold(layout, "More settings", self._more)
        if scene.simulated or _ASSUMING in self.host.opened:
            self._assumed(layout)
        heading(layout, "Estimators")
        for estimator in scene.estimators:
            estimators.add_estimator(form, layout, estimator)
        estimators.add_menu(self.session, layout)

    def _parts(self, layout: QBoxLayout) -> None:
        form, scene = self.form, self.session.scene
        if series.applies(scene):
            return series.add_series(form, layout)
        form.add_params(layout, "motion", scene.motion, advanced=False)
        if scene.sensors:
            heading(layout, "Sensors")
        sensors.add_sensors(form, layout, self.host.review_wanted.emit)

    def _more(self, layout: QBoxLayout) -> None:
        form, scene = self.form, self.session.scene
        run = ("dt",) if scene.recording.path else ("steps", "dt")
        for key in (*(run if scene.simulated else ("shuffle",)), "forecast", "seed"):
            form.add(layout, key)
        for section, spec in (
            ("motion", scene.motion),
            *[("sensor", scene.sensor)] * (not scene.sensors),
            ("prior", scene.prior),
        ):
            form.add_params(layout, section, spec, advanced=True)
        layout.addWidget(tool("Reset the prior", self._resetter("prior"), role="link"))

    def _assumed(self, layout: QBoxLayout) -> None:
        form, scene = self.form, self.session.scene
        heading(layout, "The filters assume")
        linked = FlagField(Param(Form.FLAG, "The same as the world", "Untick to give the filters a wrong model."))
        linked.setObjectName("assumed")
        linked.show_value(_ASSUMING not in self.host.opened)
        linked.edited.connect(self._link)
        layout.addWidget(linked)
        if _ASSUMING not in self.host.opened:
            return
        parts = [(f"assumed.{key}", spec) for key, spec in believed_parts(scene).items()]
        form.add(layout, "assumed.motion.kind")
        for section, spec in parts:
            for name, (param, _) in spec.settings().items():
                if not param.advanced and name not in ("dimensions", "equations"):
                    form.add(layout, f"{section}.{name}", named_after(section, param.label, scene))
        self._fit_button(layout)

        def more(inner: QBoxLayout) -> None:
            for section, spec in parts:
                if section != "assumed.motion":
                    form.add(inner, f"{section}.kind", named_after(section, "Sensor", scene))
                form.add_params(inner, section, spec, advanced=True)
            for name in ("mean", "cov", "spread"):
                form.add(inner, f"assumed.prior.{name}")

        form.fold(layout, "More assumptions", more)

    def _link(self, linked: bool) -> None:
        (self.host.opened.discard if linked else self.host.opened.add)(_ASSUMING)
        self._resetter("assumed")() if linked else self.host.refresh()

    def _resetter(self, key: str) -> Callable[[], None]:
        return lambda: self.session.update({key: None})

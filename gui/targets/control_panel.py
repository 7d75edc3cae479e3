"""The controls of a scene of several targets."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QApplication, QBoxLayout, QFileDialog, QMenu

from core.measurements import Provenance
from core.params import Form, Param
from core.targets.identified import Identified
from core.targets.scene import MODEL, Targets
from core.targets.scene_tables import TrackerEntry
from core.targets.setup import Setup, objection
from core.targets.tracker import TRACKERS
from gui.panels.controls.control_panel import ControlPanel, Host, heading
from gui.panels.inputs.fields import Field, FlagField
from gui.panels.inputs.form import KeyForm
from gui.panels.widgets import button, icon, label, literal, row, say, sentence, tip, tool
from gui.video.handling import idle_keys

_OF_SIMULATIONS = ("targets.placed",)
_OF_SCORES = ("targets.score_weight",)


class TargetForm(KeyForm):
    def value(self, key: str) -> Any:
        value, result = super().value(key), self.session.current
        if value is None and key.endswith("targets.region"):
            return (result.setup if result else self.session.scene).targets.bounds
        return value

    def unit(self, declared: str) -> str:
        scene, result = self.session.scene, self.session.current
        labels = result.labels if result else scene.labels.completed(scene.motion.space, Provenance())
        return labels.fill(declared).replace("frame", "fr")

    def _kind(self, key: str, name: str) -> Field:
        field: Any = super()._kind(key, name)
        scene, part = self.session.scene, key.removesuffix(".kind")
        boxes = scene.boxes if self.session.current and self.session.current.data.boxes else None
        for kind, maker in scene.registry(key).items():
            field.rule_out(kind, objection(replace(Setup(scene.motion, scene.sensor, boxes=boxes), **{part: maker()})))
        return field


class TargetControlPanel(ControlPanel):
    form_type = TargetForm

    @classmethod
    def shape(cls, host: Host) -> object:
        scene, result = host.session.scene, host.session.current
        trackers = [(e.name, e.tracker.kind, e.enabled) for e in scene.estimators]
        data = result and (result.labels, result.data.boxes, result.data.truth is None)
        assumed = [(name, list(table)) for name, table in scene.assumed.to_table().items()]
        return super().shape(host), trackers, data, scene.automatic, scene.simulated, assumed

    def few(self) -> list[str]:
        keys = ["motion.noise", "sensor.noise", "targets.detection", "targets.clutter"]
        return (
            []
            if self.session.scene.automatic
            else [key for key in keys if self.session.kind.has(self.session.scene, key)]
        )

    def lesson(self, layout: QBoxLayout, chosen: list[str]) -> None:
        for key in chosen:
            owner = next((e for e in self.session.scene.estimators if key.startswith(f"estimators.{e.name}.")), None)
            name = self.session.scene.lookup(key).param.label
            if owner:
                name = owner.label if key.endswith(".enabled") else f"{owner.label}: {name[0].lower()}{name[1:]}"
            self.form.add(layout, key, f"Assumed {name.lower()}" if key.startswith("assumed.") else name)
        for estimator in self.session.scene.estimators:
            self._problem(layout, estimator, f"{estimator.label}: ")

    def everything(self, layout: QBoxLayout) -> None:
        scene: Targets = self.session.scene
        heading(layout, "Trackers")
        for estimator in scene.estimators:
            self._tracker(layout, estimator)
        self._add_menu(layout)
        advanced = []
        for name, keys in self._groups().items():
            usual = [key for key in keys if not scene.lookup(key).param.advanced]
            advanced.append((name, [key for key in keys if key not in usual]))
            if usual:
                heading(layout, name)
                self.add_all(usual, layout)
        if scene.automatic:
            layout.addWidget(label("The noise, the clutter and the rest come from the data.", "muted", wrap=True))
            layout.addLayout(row(button("Adjust them", self._adjust, "Copy them into the scene, as sliders."), None))
        elif not scene.simulated:
            layout.addLayout(row(button("Settings from the data", self._reset, "Work them all out afresh."), None))
        if self.session.current and self.session.current.data.boxes:
            score = tool("Score against true boxes…", self._choose_truth, "A MOTChallenge file such as gt.txt.", "link")
            layout.addWidget(score)
        if scene.filmed:
            heading(layout, "Film")
            layout.addWidget(label("Drag a box round one thing to follow it alone.", "muted", wrap=True))
            keys = [key for key in ("scale.length", "scale.ends", "scale.rate") if key not in idle_keys(scene)]
            self.add_all([key for key in keys if key == "scale.length"], layout)
            self.add_actions(layout)
            advanced.append(("Film", [key for key in keys if key != "scale.length"]))
        self.form.fold(layout, "More settings", partial(self._more, advanced))

    def _groups(self) -> dict[str, list[str]]:
        """The keys that bear on this scene's data, under their headings."""
        scene, data = self.session.scene, self.session.current and self.session.current.data
        parts = [] if scene.automatic else ["targets", "motion", "sensor", *["boxes"] * bool(data and data.boxes)]
        left_out = {"truth.file", "motion.dimensions", *_OF_SIMULATIONS * (scene.targets.placed is None)}
        left_out |= set(_OF_SCORES * (not data or data.scores is None))
        if not scene.simulated and all(isinstance(e.tracker, Identified) for e in scene.estimators if e.enabled):
            left_out |= {f"targets.{key}" for key in scene.targets.settings() if key != "speed"}  # nothing to associate
        groups = {}
        for name in [*parts, *["truth"] * bool(data and data.truth is not None)]:
            keys = [
                f"{name}.{key}"
                for key in ["kind"] * (name in ("motion", "sensor")) + list(getattr(scene, name).settings())
            ]
            groups[scene.parts()[name].heading] = [key for key in keys if key not in left_out]
        groups["Trackers assume"] = [
            f"assumed.{n}.{key}" for n, table in scene.assumed.to_table().items() for key in table if key != "kind"
        ]
        return groups | ({"Run": ["steps", "dt", "seed"]} if scene.simulated else {})

    def _more(self, groups: list[tuple[str, list[str]]], layout: QBoxLayout) -> None:
        for name, keys in groups:
            if keys:
                heading(layout, name)
                self.add_all(keys, layout)

    def _choose_truth(self) -> None:
        folder = os.path.dirname(self.session.scene.data.file)
        name, _ = QFileDialog.getOpenFileName(QApplication.activeWindow(), "True boxes", folder, "Boxes (*.txt *.csv)")
        if name:
            self.session.set("truth.file", name)

    def _adjust(self) -> None:
        if result := self.session.current:
            self.session.edit(lambda scene: scene.with_setup(result.setup))

    def _reset(self) -> None:
        self.session.update({"automatic": True, "assumed": None} | dict.fromkeys(MODEL))

    def _tracker(self, layout: QBoxLayout, estimator: TrackerEntry) -> None:
        session, key, tracker = self.session, f"estimators.{estimator.name}", estimator.tracker
        handle = tool(f"Settings of {estimator.label}", hint="Settings")
        handle.setIcon(icon("tune", session.theme.muted))
        beside: list[Any] = [handle]
        if estimator.enabled and (not tracker.no_smoother or estimator.smoother != "none"):
            smooth = FlagField(Param(Form.FLAG, "smooth", TrackerEntry.params()["smoother"].help))
            smooth.box.setAccessibleName(f"Smooth {estimator.label}")
            smooth.box.setMinimumWidth(smooth.box.sizeHint().width())
            smooth.setObjectName(f"{key}.smooth")
            smooth.edited.connect(lambda on: session.set(f"{key}.smoother", "rts" if on else "none"))
            self.form.refreshers.append(lambda: smooth.show_value(self.form.value(f"{key}.smoother") != "none"))
            beside.insert(0, smooth)
        box = FlagField(Param(Form.FLAG, estimator.label, tracker.summary()), *beside)
        layout.addWidget(self.form.bind(f"{key}.enabled", box))
        self._problem(layout, estimator)

        def remove() -> None:
            session.edit(lambda s: replace(s, estimators=tuple(e for e in s.estimators if e.name != estimator.name)))

        def settings(inner: QBoxLayout) -> None:
            inner.setContentsMargins(10, 0, 0, 4)
            for advanced in (False, True):
                self.form.add_params(inner, key, tracker, advanced)
            inner.addLayout(row(None, tool("Remove", remove, role="link")))

        self.form.fold(layout, key, settings, handle)

    def _problem(self, layout: QBoxLayout, estimator: TrackerEntry, prefix: str = "") -> None:
        session, line = self.session, label(role="warning", wrap=True)
        line.setObjectName(f"problem {estimator.name}")
        line.hide()
        layout.addWidget(line)

        def refresh() -> None:
            if session.current and (prefix or not session.framing.steady):  # or it would move a dragged slider
                own = [answer for answer in session.current.answers if answer.estimator.name == estimator.name]
                text = " ".join(text for a in own for text in (a.problem, *(a.tracking.remarks if a.tracking else ())))
                say(line, text.strip() and (prefix + text.strip() if prefix else sentence(text.strip())))

        self.form.refreshers.append(refresh)

    def _add_menu(self, layout: QBoxLayout) -> None:
        link = tool("+ Add a tracker", role="link")
        menu = QMenu(link)
        menu.setToolTipsVisible(True)
        for kind, tracker in TRACKERS.items():
            action = menu.addAction(literal(tracker.title))
            action.setToolTip(tip(tracker.summary()))
            action.triggered.connect(lambda _=False, kind=kind: self.session.edit(partial(_with_tracker, kind)))
        link.setMenu(menu)
        layout.addWidget(link)


def _with_tracker(kind: str, scene: Targets) -> Targets:
    taken, tracker = {estimator.name for estimator in scene.estimators}, TRACKERS[kind]()
    name = next(name for name in (kind, *(f"{tracker.title} {i}" for i in range(2, 99))) if name not in taken)
    smoother = "rts" if not tracker.no_smoother and any(e.smoother != "none" for e in scene.estimators) else "none"
    return replace(scene, estimators=(*scene.estimators, TrackerEntry(tracker, name, smoother=smoother)))

"""The left panel: the world, what the filters assume, and the estimators. All of it comes from declarations."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QBoxLayout, QWidget

from core.files.scenes import has_own_file
from core.params import Form, Param
from core.scene import Scene, keys
from gui.panels import estimators
from gui.panels.fields import FlagField
from gui.panels.form import SceneForm, units
from gui.panels.widgets import Scroller, button, column, fit_button, holder, label, row, size_icons, tool
from gui.state.session import Session

_ASSUMING = "assuming"


class Controls(Scroller):
    fit_wanted = Signal()
    chase_wanted = Signal()
    review_wanted = Signal()
    rebuilt = Signal()

    def __init__(self, session: Session, size: int) -> None:
        super().__init__()
        self.session, self.type_size, self.presenting = session, size, False
        self._opened: set[str] = set()  # the folds, which outlive their widgets
        self._shape: object = None
        self._epoch = -1
        self.form = SceneForm(session, size, self._opened)
        session.scene_changed.connect(self._scene_changed)
        session.result_changed.connect(self._result_changed)
        self.refresh()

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
            self._opened.clear()
        if scene.assumed != Scene.assumed:
            self._opened.add(_ASSUMING)
        shape = (
            [part.kind for estimator in (None, *scene.estimators) for part in scene.believed(estimator)],
            [(e.name, e.filter.kind, e.enabled, e.smoother and e.smoother.kind) for e in scene.estimators],
            (
                scene.motion.kind,
                scene.sensor.kind,
                scene.motion.space.positions,
                scene.data,
                bool(scene.recording.path),
            ),
            (scene.title, scene.lesson, scene.view.ranges, units(session), _ASSUMING in self._opened),
            (session.theme, self.type_size, self.presenting, self._epoch),
        )
        if shape != self._shape:
            self._shape = shape
            self._rebuild()
        self.form.refresh()

    def _rebuild(self) -> None:
        focus, old, scrolled = QApplication.focusWidget(), self.takeWidget(), self.verticalScrollBar().value()
        name = focus.accessibleName() if focus and old and old.isAncestorOf(focus) else ""
        if old:
            old.setParent(self)
            old.hide()
            old.deleteLater()  # one of its controls may be the caller
            if self.session.framing.steady:
                self.session.framing.steady = False  # and may never be let go of
        self.form = SceneForm(self.session, self.type_size, self._opened)
        layout = column(spacing=self.type_size * 7 // 13, margin=self.type_size - 1)
        content = holder(layout)
        chosen = [key for key in self.session.scene.lesson.controls if keys.has(self.session.scene, key)]
        if chosen or self.presenting:
            self._lesson(layout, chosen or self._few())
        if not self.presenting:
            self.form.fold(layout, "All controls", self._everything) if chosen else self._everything(layout)
        if chosen and not self.presenting:
            self._lesson_text(layout)
        layout.addStretch(1)
        size_icons(content, self.type_size)
        self.setWidget(content)
        self.verticalScrollBar().setValue(scrolled)
        self.rebuilt.emit()
        for widget in content.findChildren(QWidget) if name else ():
            if widget.accessibleName() == name:
                widget.setFocus(Qt.FocusReason.OtherFocusReason)
                break

    def _few(self) -> list[str]:
        """What to present of a scene that names no controls: its noise, and its estimators."""
        scene = self.session.scene
        parts = (("motion", scene.motion), ("sensor", scene.sensor))
        noise = [f"{part}.{name}" for part, spec in parts for name, p in spec.params().items() if p.noise_power == 1]
        return noise + [f"estimators.{estimator.name}.enabled" for estimator in scene.estimators]

    def _lesson(self, layout: QBoxLayout, chosen: list[str]) -> None:
        scene = self.session.scene
        self._chase_button(layout)
        for key in chosen:
            owners = [e for e in scene.estimators if key.removeprefix("estimators.").startswith(f"{e.name}.")]
            if owners and key.endswith(".enabled"):
                layout.addWidget(estimators.tick_box(self.form, owners[-1]))
                continue
            name = key.split(".")[-2].capitalize() if key.endswith(".kind") else keys.lookup(scene, key).param.label
            if key.startswith("assumed."):
                name = f"Assumed {name[0].lower()}{name[1:]}"
            elif owners and len(scene.estimators) > 1 and owners[-1].label.lower() not in name.lower():
                name = f"{name} ({owners[-1].label})"
            self.form.add(layout, key, name)
        noises = [key for key in chosen if "noise" in key and (key.startswith("assumed.") or not scene.simulated)]
        if noises and (scene.steps > 4 or not scene.simulated):
            self._fit_button(layout)
        for estimator in scene.estimators:
            estimators.add_problem(self.form, layout, estimator, named=True)

    def _lesson_text(self, layout: QBoxLayout) -> None:
        """There is room here to keep it in sight while the right panel shows the numbers."""
        scene = self.session.scene
        words = label(scene.title[:300], "title", wrap=True), label(scene.lesson.text[:5000], wrap=True)
        layout.addSpacing(8)
        layout.addWidget(text := holder(column(*words)))
        self.form.refreshers.append(lambda: text.setVisible(self.session.view.panel != "lesson"))

    def _chase_button(self, layout: QBoxLayout) -> None:
        if self.session.scene.recording.path:
            layout.addWidget(
                button("Track my pointer", self.chase_wanted.emit, "Draw a new true path with the mouse (M).")
            )

    def _fit_button(self, layout: QBoxLayout) -> None:
        layout.addLayout(row(fit_button(self.fit_wanted.emit), None))

    def _everything(self, layout: QBoxLayout) -> None:
        form, scene = self.form, self.session.scene
        if not scene.lesson.controls:
            self._chase_button(layout)
        if not scene.simulated:
            _heading(layout, "Data")
            name = label(Path(scene.data.file).name.removeprefix("builtin:") or "Pasted cells", wrap=True)
            layout.addLayout(line := row(name))
            line.setStretch(0, 1)
            if has_own_file(scene) or scene.data.text:
                line.addWidget(tool("Review…", self.review_wanted.emit, "See and change what was understood.", "link"))
        _heading(layout, "World" if scene.simulated else "Model")
        for section, spec in (("motion", scene.motion), ("sensor", scene.sensor)):
            form.add(layout, f"{section}.kind")
            form.add_params(layout, section, spec, advanced=False)
        if not scene.simulated and not scene.lesson.controls:
            self._fit_button(layout)
        form.fold(layout, "Faults", lambda inner: form.add_params(inner, "faults", scene.faults))
        form.fold(layout, "More settings", self._more)
        if scene.simulated or _ASSUMING in self._opened:
            self._assumed(layout)
        _heading(layout, "Estimators")
        for estimator in scene.estimators:
            estimators.add_estimator(form, layout, estimator)
        estimators.add_menu(self.session, layout)

    def _more(self, layout: QBoxLayout) -> None:
        form, scene = self.form, self.session.scene
        run = ("dt",) if scene.recording.path else ("steps", "dt")
        for key in (*(run if scene.simulated else ("shuffle",)), "forecast", "seed"):
            form.add(layout, key)
        for section, spec in (("motion", scene.motion), ("sensor", scene.sensor), ("prior", scene.prior)):
            form.add_params(layout, section, spec, advanced=True)
        layout.addWidget(tool("Reset the prior", self._resetter("prior"), role="link"))

    def _assumed(self, layout: QBoxLayout) -> None:
        form, scene = self.form, self.session.scene
        _heading(layout, "The filters assume")
        linked = FlagField(Param(Form.FLAG, "The same as the world", "Untick to give the filters a wrong model."))
        linked.setObjectName("assumed")
        linked.show_value(_ASSUMING not in self._opened)
        linked.edited.connect(self._link)
        layout.addWidget(linked)
        if _ASSUMING not in self._opened:
            return
        parts = list(zip(("assumed.motion", "assumed.sensor"), scene.believed(), strict=True))
        form.add(layout, "assumed.motion.kind")
        for section, spec in parts:
            for name, param in spec.params().items():
                if not param.advanced and name != "dimensions":
                    form.add(layout, f"{section}.{name}")
        self._fit_button(layout)

        def more(inner: QBoxLayout) -> None:
            form.add(inner, "assumed.sensor.kind")
            for section, spec in (*parts, ("assumed.prior", scene.assumed.prior)):
                form.add_params(inner, section, spec, advanced=True)

        form.fold(layout, "More assumptions", more)

    def _link(self, linked: bool) -> None:
        (self._opened.discard if linked else self._opened.add)(_ASSUMING)
        self._resetter("assumed")() if linked else self.refresh()

    def _resetter(self, key: str) -> Callable[[], None]:
        return lambda: self.session.update({key: None})


def _heading(layout: QBoxLayout, text: str) -> None:
    if layout.count():
        layout.addSpacing(6)
    layout.addWidget(label(text.upper(), "heading"))

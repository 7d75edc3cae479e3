"""Which controls the left panel holds for a kind of scene. Those of an experiment follow from its declarations."""

from functools import partial
from typing import Any, Protocol

from PySide6.QtWidgets import QBoxLayout

from core.params import Form
from gui.panels.inputs.form import KeyForm
from gui.panels.widgets import button, label, row
from gui.state.actions import carry_out
from gui.state.session import Session
from gui.views.scene_views import scene_views_of


class Host(Protocol):
    """The panel that a `ControlPanel` fills."""

    session: Session
    type_size: int
    opened: set[str]  # the folds, which outlive their widgets
    fit_wanted: Any
    chase_wanted: Any
    review_wanted: Any

    def refresh(self) -> None: ...


class ControlPanel:
    """One set of controls. It is made anew whenever its `shape` changes."""

    form_type = KeyForm

    def __init__(self, host: Host) -> None:
        self.host, self.session = host, host.session
        self.form: Any = self.form_type(host.session, host.type_size, host.opened)

    @classmethod
    def shape(cls, host: Host) -> object:
        """All that decides which controls there are."""
        scene = host.session.scene
        return _keys(scene), [(action.text, action.help) for action in scene_views_of(scene).actions(scene)]

    def few(self) -> list[str]:
        """What to present of a scene that names no controls."""
        scene = self.session.scene
        usual = (key for keys in _keys(scene).values() for key in keys if not scene.lookup(key).param.advanced)
        return [key for key in usual if scene.lookup(key).param.form is Form.NUMBER][:6]

    def lesson(self, layout: QBoxLayout, chosen: list[str]) -> None:
        for key in chosen:
            self.form.add(layout, key)
        self.add_actions(layout)

    def everything(self, layout: QBoxLayout) -> None:
        scene, advanced = self.session.scene, []
        for name, keys in _keys(scene).items():
            usual = [key for key in keys if not scene.lookup(key).param.advanced]
            advanced += [key for key in keys if key not in usual]
            if name and usual:
                heading(layout, name)
            self.add_all(usual, layout)
        if not scene.lesson.controls:
            self.add_actions(layout)
        self.form.fold(layout, "More settings", partial(self.add_all, advanced))

    def add_all(self, keys: list[str], layout: QBoxLayout) -> None:
        for key in keys:
            self.form.add(layout, key)

    def add_actions(self, layout: QBoxLayout) -> None:
        session, scene_views = self.session, scene_views_of(self.session.scene)

        def act(i: int) -> None:
            carry_out(session, scene_views.actions(session.scene)[i])

        for i, action in enumerate(scene_views.actions(session.scene)):
            layout.addLayout(row(button(action.text, partial(act, i), action.help), None))


def heading(layout: QBoxLayout, text: str) -> None:
    if layout.count():
        layout.addSpacing(6)
    layout.addWidget(label(text.upper(), "heading"))


def _keys(scene: Any) -> dict[str, list[str]]:
    """Every key that has a control, under its heading."""
    from core.experiments.experiment import specs_of

    groups = {"": [key for key in scene.settings() if key != "title"]}
    for field, part in scene.parts().items():
        value = getattr(scene, field)
        for owner in (value if part.listed else [value]) if part.heading else ():
            prefix = f"{field}.{owner.name}" if part.listed else field
            name = getattr(owner, "label", "") or owner.name if part.listed else part.heading
            keys = [f"{prefix}.kind"] * bool(scene.registry(f"{prefix}.kind"))
            keys += [f"{prefix}.{key}" for spec in specs_of(owner) for key in spec.settings() if key != "name"]
            groups.setdefault(name, []).extend(keys)
    idle = scene_views_of(scene).idle(scene)
    return {name: [key for key in keys if key not in idle] for name, keys in groups.items()}

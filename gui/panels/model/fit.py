"""Tick any of the model's numbers, and fit them to the measurements."""

import numpy as np
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QGridLayout

from core.errors import InputError
from core.fitting.fit import Fit, fit_parameters
from core.fitting.names import candidates
from core.scene import Scene, keys
from core.scene.models import sized_motion
from gui.panels.model.page import Page
from gui.panels.widgets import button, label, literal, row, say, sentence, set_role, tool
from gui.state.work import without_view

_MOST_ENTRIES, _ACROSS = 36, 3
_LETTERS = 36  # that the labels of one row have room for


class FitPage(Page):
    chosen: frozenset[str] = frozenset()
    _said, _warning = "", False
    _about: object = None  # the scene that it was said of

    def shape(self, scene: Scene) -> object:
        return _choices(scene)

    def build(self, layout: QBoxLayout, scene: Scene) -> None:
        self.go, self.answer = (
            button("Fit the ticked", self.fit, "By maximum likelihood, with standard errors."),
            label(wrap=True),
        )
        self.reset = tool("Assume the true values", lambda: self.session.update({"assumed": None}), role="link")
        layout.addLayout(row(self.go, None, self.reset))
        layout.addWidget(self.answer)
        layout.addLayout(grid := QGridLayout())
        self._boxes: dict[str, QCheckBox] = {}
        choices = _choices(scene)
        across = max(1, min(_ACROSS, _LETTERS // max(map(len, choices.values()), default=1)))
        for i, (name, text) in enumerate(choices.items()):
            self._boxes[name] = box = QCheckBox(literal(text))
            box.setAccessibleName(f"Fit {name}")
            box.setToolTip(name)
            box.setMinimumWidth(40)
            box.clicked.connect(self._ticked)
            grid.addWidget(box, *divmod(i, across))
        self.form.refreshers.append(self._show)

    def _ticked(self) -> None:
        self.chosen = frozenset(name for name, box in self._boxes.items() if box.isChecked())
        self._show()

    def _show(self) -> None:
        scene = self.session.scene
        for name, box in self._boxes.items():
            box.setChecked(name in self.chosen)
        self.go.setEnabled(bool(self.chosen & set(self._boxes)))
        self.reset.setVisible(scene.simulated and scene.assumed != Scene.assumed)
        say(self.answer, self._said if self._about == without_view(scene) else "")
        set_role(self.answer, "warning" if self._warning else "")

    def fit(self) -> None:
        session = self.session
        names = [name for name in _choices(session.scene) if name in self.chosen]
        session.interrupting.emit()
        self._say("")
        session.background.ask(
            "fit", fit_parameters, session.scene, names, answer=self._fitted, refused=self._refused, doing="Fitting"
        )

    def _fitted(self, fit: Fit) -> None:
        texts, simulated = _choices(self.session.scene), self.session.scene.simulated
        self.session.update(fit.settings)
        lines = [f"{texts.get(found.name, found.name)} = {found}" for found in fit.found]
        used = "The filters now assume this; the simulated world stays as it was." * simulated
        lines += [f"± is one standard error. Log-likelihood {fit.log_likelihood:,.2f}. {used}", *fit.remarks]
        self._say("\n".join([*fit.doubts, *lines]), warning=bool(fit.doubts))

    def _refused(self, error: InputError) -> None:
        self._say(sentence(error.reason), warning=True)

    def _say(self, text: str, warning: bool = False) -> None:
        self._said, self._warning, self._about = text, warning, without_view(self.session.scene)
        self.refresh()


def _choices(scene: Scene) -> dict[str, str]:
    """What each number is called here, by its name for fitting."""
    found: dict[str, str] = {}
    for key, param in candidates(scene).items():
        section, _, last = key.replace(".parameters.", ".").rpartition(".")
        shape, owner = np.shape(keys.lookup(scene, f"assumed.{key}").value), section.partition(".")[2]
        whose = f"{owner}: " if owner else ""
        if key == "prior.mean":
            found |= {f"{key}[{i}]": f"Prior {name}" for i, name in enumerate(sized_motion(scene).space.names[:9], 1)}
        elif not shape:
            found[key] = whose + (last if ".parameters." in key else param.label)
        elif np.prod(shape) <= _MOST_ENTRIES:
            for index in (index for index in np.ndindex(shape) if not param.noise_power or index[0] <= index[-1]):
                entry = f"[{','.join(str(i + 1) for i in index)}]"
                found[key + entry] = f"{whose}{param.label if last == 'offset' else last}{entry}"
    return found

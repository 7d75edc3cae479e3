"""What each state and measured value is called, its unit, whether it is an angle, the prior and the true start."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QGridLayout

from core.equations.angles import HALF_TURNS
from core.errors import InputError
from core.models.space import Quantity
from core.models.typed import Typed
from core.numerics.linalg import deviations, outer
from core.scene import Scene, retyping
from core.scene.models import sized_motion
from gui.panels.inputs.fields import LineEdit
from gui.panels.inputs.matrix_text import number_from
from gui.panels.model.code_box import colours
from gui.panels.model.page import Page
from gui.panels.widgets import label, tool
from gui.views.chart import Axis

_MOST = 40


class States(Page):
    def shape(self, scene: Scene) -> object:
        typed = [(key, part.program.names) for key, part in retyping.parts(scene).items() if isinstance(part, Typed)]
        return typed, _inputs(scene), sized_motion(scene).space.names, _has_own_belief(scene), _has_a_start(scene)

    def build(self, layout: QBoxLayout, scene: Scene) -> None:
        layout.addLayout(grid := QGridLayout())
        grid.setSpacing(4)
        grid.setColumnStretch(1, 1)
        for j, text in enumerate(("Shown as", "Unit", "Angle", "Prior", "± σ"), 1):
            grid.addWidget(label(text, "heading"), 0, j, Qt.AlignmentFlag.AlignHCenter)
        for i, name in enumerate(sized_motion(scene).space.names[:_MOST]):
            self._names(grid, "motion", i, name)
            self._prior_cells(grid, "prior", i, name)
            if _has_a_start(scene):
                self._start_cell(grid, i, name)
        if _has_a_start(scene):
            grid.addWidget(label("True start", "heading"), 0, 6, Qt.AlignmentFlag.AlignHCenter)
        for key, part in retyping.parts(scene).items():
            for i, name in enumerate(part.program.names if key != "motion" and isinstance(part, Typed) else ()):
                self._names(grid, key, i, name)
        for key, name in _inputs(scene):
            self._input(grid, key, name)
        if _has_own_belief(scene):
            grid.addWidget(label("THE FILTERS START FROM", "heading"), grid.rowCount(), 0, 1, 3)
            same = tool("The same", lambda: self.session.update({"assumed.prior": None}), role="link")
            grid.addWidget(same, grid.rowCount() - 1, 4, 1, 2, Qt.AlignmentFlag.AlignRight)
            for i, name in enumerate(sized_motion(scene).space.names[:_MOST]):
                grid.addWidget(label(name[:14]), grid.rowCount(), 0)
                self._prior_cells(grid, "assumed.prior", i, name)
        self.form.add(layout, "prior.predict_first", "The prior lies one step before the first measurement")

    def _prior_cells(self, grid: QGridLayout, section: str, i: int, name: str) -> None:
        for j, what in ((4, "mean"), (5, "σ")):
            called = f"{section.replace('.', ' ').capitalize()} {what} of {name}"
            box = self._entry(grid, j, called, 5.6, partial(self._prior_text, section, i, what))
            box.setAlignment(Qt.AlignmentFlag.AlignRight)
            box.entered.connect(partial(self._set_prior, section, i, what))

    def _start_cell(self, grid: QGridLayout, i: int, name: str) -> None:
        def text() -> str:
            start = self.session.scene.prior.true_start or ()
            return f"{start[i] * self._axis('motion', i).factor:.5g}" if i < len(start) else ""

        box = self._entry(grid, 6, f"True start of {name}", 4.8, text)
        box.setAlignment(Qt.AlignmentFlag.AlignRight)
        box.setPlaceholderText("drawn")
        box.setToolTip("Where the simulated truth begins. Empty it to have the truth drawn from the prior.")
        box.entered.connect(partial(self._set_start, i))

    def _set_start(self, i: int, text: str) -> None:
        """The first number that is typed puts the other states at their prior means."""

        def change(scene: Scene) -> Scene:
            if not text.strip():
                return scene.set("prior.true_start", None)
            start = list(scene.prior.true_start or self._prior("prior")[0])
            start[i] = number_from(text) / self._axis("motion", i).factor
            return scene.set("prior.true_start", start)

        self.edit(change, "prior")
        self.session.framing.refit()

    def _input(self, grid: QGridLayout, key: str, name: str) -> None:
        """An input has a unit alone, to which its column is converted."""

        def text() -> str:
            return self.form.unit(dict(retyping.parts(self.session.scene)[key].units).get(name, ""))

        grid.addWidget(label(name[:14]), grid.rowCount(), 0)
        grid.addWidget(label("known input", "muted"), grid.rowCount() - 1, 1)
        unit = self._entry(grid, 2, f"Unit of the input {name}", 4, text)
        unit.setToolTip("The unit in which the equations take it. A column in another unit is converted to this one.")
        unit.entered.connect(lambda text: self.session.update({f"{key}.units.{name}": text.strip() or None}))

    def _names(self, grid: QGridLayout, key: str, i: int, name: str) -> None:
        grid.addWidget(head := label(name[:14]), grid.rowCount(), 0)
        if key == "motion":
            head.setStyleSheet(f"color: {colours(self.session.theme)['state']}; font-weight: 600;")
        whose = name if key == "motion" else f"the measured {name}"
        shown = self._entry(grid, 1, f"Name of {whose}", 0, lambda: self._quantity(key, i).label)
        unit = self._entry(grid, 2, f"Unit of {whose}", 4, lambda: self._axis(key, i).unit)
        grid.addWidget(angle := QCheckBox(), grid.rowCount() - 1, 3, Qt.AlignmentFlag.AlignHCenter)
        angle.setAccessibleName(f"{whose} is an angle")
        shown.setEnabled(isinstance(retyping.parts(self.session.scene)[key], Typed))
        shown.entered.connect(lambda text: self.session.update({f"{key}.labels.{name}": text.strip() or None}))
        unit.entered.connect(
            lambda text: self.session.update({f"{key}.units.{name}": text.strip().replace("°", "rad")})
        )
        angle.clicked.connect(lambda: self._set_angle(key, name, angle.isChecked()))
        self.form.refreshers.append(partial(self._show_angle, key, i, angle, unit))

    def _show_angle(self, key: str, i: int, angle: QCheckBox, unit: LineEdit) -> None:
        """Tick an angle. Where the equation makes it one, the tick cannot be taken away."""
        part, quantity = retyping.parts(self.session.scene)[key], self._quantity(key, i)
        ticked = isinstance(part, Typed) and quantity.name in part.angles
        implied = bool(quantity.wraps) and not ticked
        angle.setChecked(bool(quantity.wraps))
        angle.setEnabled(isinstance(part, Typed) and not implied)
        unit.setEnabled(isinstance(part, Typed) and not ticked)
        if implied:
            angle.setToolTip("Its equation makes it an angle, so it wraps.")
        elif quantity.unit != "rad" and (quantity.wraps or quantity.unit in HALF_TURNS):
            angle.setToolTip("It wraps at half a turn, in the unit that it has in the equations.")
        else:
            angle.setToolTip("It wraps at ±180°. It is in radians in the equations, and in degrees on screen.")

    def _entry(self, grid: QGridLayout, place: int, name: str, width: float, text: Any) -> LineEdit:
        grid.addWidget(box := LineEdit(name), grid.rowCount() - 1, place)
        if width:
            box.setFixedWidth(round(width * self.type_size))
        self.form.refreshers.append(lambda: box.show_text(text()))
        return box

    def _quantity(self, key: str, i: int) -> Quantity:
        space = sized_motion(self.session.scene).space
        return space[i] if key == "motion" else retyping.parts(self.session.scene)[key].outputs(space)[i]

    def _axis(self, key: str, i: int) -> Axis:
        return Axis.of("", self.form.unit(self._quantity(key, i).unit))

    def _set_angle(self, key: str, name: str, on: bool) -> None:
        others = [each for each in retyping.parts(self.session.scene)[key].angles if each != name]
        self.session.update({f"{key}.angles": others + [name] * on})

    def _prior(self, section: str) -> tuple[Any, Any]:
        motion = sized_motion(self.session.scene)
        mean, cov, usual = self.form.value(f"{section}.mean"), self.form.value(f"{section}.cov"), motion.start()
        fits = mean is not None and cov is not None and len(mean) == len(cov) == len(motion.space)
        return (np.array(mean), np.array(cov)) if fits else (usual.mean.copy(), usual.cov)

    def _prior_text(self, section: str, i: int, what: str) -> str:
        mean, cov = self._prior(section)
        value = mean[i] if what == "mean" else deviations(cov)[i] * self.form.value(f"{section}.spread")
        return f"{value * self._axis('motion', i).factor:.5g}"

    def _set_prior(self, section: str, i: int, what: str, text: str) -> None:
        """A new σ keeps the correlations."""

        def change(scene: Scene) -> Scene:
            (mean, cov), value = self._prior(section), number_from(text) / self._axis("motion", i).factor
            if what == "mean":
                mean[i] = value
                return scene.set(f"{section}.mean", mean)
            if value < 0:
                raise InputError("a standard deviation cannot be negative.")
            scale, value = np.ones(len(mean)), value / (self.form.value(f"{section}.spread") or 1)
            scale[i] = value / (deviations(cov)[i] or np.inf)
            cov = cov * outer(scale, scale)
            cov[i, i] = float(f"{value**2:.14g}")
            return scene.set(f"{section}.cov", cov)

        self.edit(change, "prior")
        self.session.framing.refit()


def _inputs(scene: Scene) -> list[tuple[str, str]]:
    """The key and the name of each input of a typed part that comes from a column."""
    parts = {} if scene.simulated else retyping.parts(scene)
    return [(key, name) for key, part in parts.items() if isinstance(part, Typed) for name in part.inputs]


def _has_a_start(scene: Scene) -> bool:
    return scene.simulated and not (scene.recording.path or scene.motion.space.landmarks)


def _has_own_belief(scene: Scene) -> bool:
    return scene.assumed.prior.size == len(sized_motion(scene).space)

"""The controls of the estimators: one tick box each, with its smoother, its settings and whatever went wrong."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QBoxLayout, QMenu, QWidget

from core.errors import InputError
from core.filters.base import FILTERS
from core.models.model import Model
from core.params import Form, Param
from core.scene import Estimator, editing, keys
from core.scene.models import assumed_model
from gui.panels.inputs.fields import ChoiceField, FlagField
from gui.panels.inputs.form import SceneForm, believed_parts, named_after
from gui.panels.widgets import icon, label, literal, row, say, sentence, tip, tool
from gui.state.session import Session
from gui.views.moment import colour_of


def _model(session: Session, estimator: Estimator | None = None) -> Model | None:
    try:
        if session.current:
            return assumed_model(session.scene, session.current.world, estimator)
        return editing.believed_model(session.scene, estimator)
    except InputError:
        return None


def tick_box(form: SceneForm, estimator: Estimator, *beside: QWidget) -> FlagField:
    session = form.session
    field = FlagField(Param(Form.FLAG, estimator.label, estimator.filter.summary()), *beside)
    field.box.setIcon(icon("dot", colour_of(session.scene, session.theme, estimator.name)))
    form.bind(f"estimators.{estimator.name}.enabled", field)
    return field


def add_estimator(form: SceneForm, layout: QBoxLayout, estimator: Estimator) -> None:
    session, key, model = form.session, f"estimators.{estimator.name}", _model(form.session, estimator)
    able = editing.smoothers_for(estimator.filter, model) if model else []
    able += [estimator.smoother] if estimator.smoother and type(estimator.smoother) not in map(type, able) else []
    handle = tool(f"Settings of {estimator.label}", hint="Settings")
    handle.setIcon(icon("tune", session.theme.muted))
    beside: list[QWidget] = [handle]
    if able and estimator.enabled:
        smooth = FlagField(Param(Form.FLAG, "smooth", (estimator.smoother or able[0]).summary()))
        smooth.box.setAccessibleName(f"Smooth {estimator.label}")
        smooth.box.setMinimumWidth(smooth.box.sizeHint().width())
        smooth.setObjectName(f"{key}.smooth")
        smooth.show_value(estimator.smoother)
        smooth.edited.connect(lambda on: session.set(f"{key}.smoother", able[0].kind if on else "none"))
        beside.insert(0, smooth)
    layout.addWidget(tick_box(form, estimator, *beside))
    add_problem(form, layout, estimator)
    if estimator.enabled:
        form.add_params(layout, key, estimator.filter, advanced=False)

    def settings(inner: QBoxLayout) -> None:
        inner.setContentsMargins(10, 0, 0, 4)
        form.add_params(inner, key, estimator.filter, advanced=True)
        if able:
            choices = [("None", "none"), *((smoother.title, smoother.kind) for smoother in able)]
            param = Param(Form.CHOICE, "Smoother", "Uses later measurements too.")
            inner.addWidget(form.bind(f"{key}.smoother", ChoiceField(param, choices)))
        if estimator.smoother:
            form.add_params(inner, key, estimator.smoother)
        _add_own_beliefs(form, inner, estimator)
        inner.addLayout(
            row(
                tool("Assume as the others", partial(_relink, session, estimator.name), role="link"),
                None,
                tool(
                    "Remove",
                    lambda: session.edit(lambda scene: editing.remove_estimator(scene, estimator.name)),
                    role="link",
                ),
            )
        )

    form.fold(layout, key, settings, handle)


def _add_own_beliefs(form: SceneForm, layout: QBoxLayout, estimator: Estimator) -> None:
    """Which sensors it hears, and the noise that it assumes."""
    session, key = form.session, f"estimators.{estimator.name}"
    names = session.scene.names.sensors

    def hear(name: str, on: bool) -> None:
        used = [one for one in names if (on if one == name else one in (heard() or names))]
        session.set(f"{key}.uses", used if len(used) < len(names) else None) if used else form.refresh()

    def heard() -> tuple[str, ...]:
        return keys.lookup(session.scene, f"{key}.uses").value

    for name in names if len(names) > 1 else ():
        field = FlagField(Param(Form.FLAG, f"Hears {name}", "Untick to run this estimator without that sensor."))
        field.edited.connect(partial(hear, name))
        form.refreshers.append(lambda field=field, name=name: field.show_value(name in (heard() or names)))  # type: ignore[misc]
        layout.addWidget(field)
    for section, spec in believed_parts(session.scene, estimator).items():
        for name, (param, _) in spec.noises().items():
            if param.noise_power == 1:
                label = named_after(section, param.label, session.scene)
                form.add(layout, f"{key}.{section}.{name}", f"Its own {label[0].lower()}{label[1:]}")


def _relink(session: Session, name: str) -> None:
    def relinked(estimator: Estimator) -> Estimator:
        return replace(estimator, motion=(), sensor=(), sensors=(), uses=()) if estimator.name == name else estimator

    session.edit(lambda scene: replace(scene, estimators=tuple(map(relinked, scene.estimators))))


def add_problem(form: SceneForm, layout: QBoxLayout, estimator: Estimator, named: bool = False) -> None:
    """A line for why it did not run or is not to be trusted, and a link to the nearest estimator that can run."""
    session, line = form.session, label(role="warning", wrap=True)
    line.setObjectName(f"problem {estimator.name}")

    def take_offer() -> None:
        if session.current and (estimate := session.current.estimates.get(estimator.name)) and estimate.offer:
            session.edit(lambda scene: editing.substitute(scene, estimator.name, estimate.offer))

    offer = tool("Use the nearest estimator", take_offer, role="link")
    offer.setObjectName(f"offer {estimator.name}")

    def refresh() -> None:
        estimate = session.current and session.current.estimates.get(estimator.name)
        if session.framing.steady and not named:
            return  # a line that came or went would move the slider that is being dragged
        text = " ".join((estimate.problem, *estimate.remarks)).strip() if estimate else ""
        say(line, text and (f"{estimator.label}: {text}" if named else sentence(text)))
        offer.setVisible(bool(estimate and estimate.offer))
        if estimate and estimate.offer:
            offer.setText(f"Use {FILTERS[estimate.offer].title} instead")

    for widget in (line, offer):
        widget.hide()
        layout.addWidget(widget)
    form.refreshers.append(refresh)


def add_menu(session: Session, layout: QBoxLayout) -> None:
    button = tool("+ Add an estimator", role="link")
    menu = QMenu(button)
    menu.setToolTipsVisible(True)

    def fill() -> None:
        menu.clear()
        model = _model(session)
        for kind, filter in FILTERS.items():
            reason = model and filter().objection(model)
            action = menu.addAction(literal(filter.title))
            action.setEnabled(not reason)
            action.setToolTip(tip(f"Cannot run here: {reason}" if reason else filter.summary()))
            action.triggered.connect(lambda _=False, kind=kind: session.edit(lambda s: editing.add_estimator(s, kind)))

    menu.aboutToShow.connect(fill)
    button.setMenu(menu)
    layout.addWidget(button)

"""The middle of the window: the legend, the main plot, and the lower plot with its tabs."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QMenu, QSplitter, QToolButton

from core.scene.view import View
from gui.panels.plotting.canvas import Canvas
from gui.panels.plotting.legend import Legend
from gui.panels.widgets import Combo, button, column, holder, row, tool
from gui.state.session import Session
from gui.views import legend
from gui.views.overlays import chart_at
from gui.views.scene_views import BESIDE_SHARE, Instant


def toggle_view(session: Session, name: str, place: str) -> None:
    """Take a view away from wherever it stands, or else put it in `place`."""
    if name not in session.scene_views.views:
        return
    view = session.view
    taken = {each: getattr(View, each) for each in ("main", "beside", "lower") if getattr(view, each) == name}
    session.look(None, **(taken or {place: name}))


class Plots(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.legend = session, Legend(session)
        self.canvases = {place: Canvas(session, place) for place in ("main", "beside", "lower")}
        self.setProperty("role", "plots")
        upper = row(self.canvases["main"], self.canvases["beside"], spacing=0)
        upper.setStretch(0, round(100 * (1 - BESIDE_SHARE)))
        upper.setStretch(1, round(100 * BESIDE_SHARE))

        self.tabs = [tool("", partial(self._tab_clicked, i), role="tab") for i in range(4)]
        more = tool("More ▾", hint="Other views", role="tab")
        more.setMenu(menu := QMenu(more))
        menu.aboutToShow.connect(lambda: fill_view_menu(menu, session, "lower"))
        self.state, self.filter = Combo("State shown"), Combo("Filter shown")
        self.runs = Combo("Monte Carlo runs")
        self.state.activated.connect(lambda: session.look(state=self.state.currentData()))
        self.filter.activated.connect(lambda: session.look(estimator=self.filter.currentData()))
        self.runs.activated.connect(lambda: session.look(runs=self.runs.currentData()))
        self.bar = holder(row(*self.tabs, more, None, self.filter, self.state, self.runs, spacing=2, margin=2))
        self.bar.setMinimumWidth(200)
        foot = column(self.bar, self.canvases["lower"], spacing=0)
        foot.setStretch(1, 1)
        self.foot = holder(foot)

        self.refit = button("Fit the view", session.refit, "Show everything again (F, or a double click)")
        self.refit.setParent(self.canvases["main"])
        self.refit.hide()
        self.canvases["main"].setLayout(column(None, row(None, self.refit)))
        self.canvases["main"].layout().setContentsMargins(0, 0, 20, 44)  # type: ignore[union-attr]

        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        self.splitter.addWidget(holder(upper))
        self.splitter.addWidget(self.foot)
        self.splitter.setSizes([6800, 3200])
        self.setLayout(column(self.legend, self.splitter, spacing=0))
        self._arranged: object = None
        self._magnified = 0.0, 0.0
        self._tab_names: list[str] = []
        session.moment_changed.connect(self.refresh)

    @property
    def lower_share(self) -> float:
        lower = self.canvases["lower"]
        return lower.height() / (lower.height() + self.canvases["main"].height()) if lower.isVisible() else 0.3

    def magnify(self, factor: float, weight: float) -> None:
        """Everything grows by `factor`, and lines by `weight` more."""
        if (factor, weight) != self._magnified:
            self._magnified, self.legend.magnify = (factor, weight), factor
            for canvas in self.canvases.values():
                canvas.magnify, canvas.weight = factor, weight
            self.canvases["lower"].setMinimumHeight(round(118 * factor))
            for combo in (self.state, self.filter):
                combo.setMaximumWidth(round(170 * factor))
            self._arranged = None
            self.refresh()

    def refresh(self) -> None:
        if (moment := self.session.moment()) is None:
            return
        arrangement = moment.result, moment.view, moment.theme, self.session.studies, moment.pin and moment.pin.result
        if arrangement != self._arranged and not (self._arranged and self.session.framing.steady):
            self._arranged = arrangement
            self._arrange(moment)
        self.refit.setVisible(bool(moment.view.zoom) and not self.canvases["main"].passive)
        for canvas in self.canvases.values():
            canvas.update()

    def _arrange(self, moment: Instant) -> None:
        scene_views = moment.scene_views
        names = scene_views.layout(moment)
        for place, canvas in self.canvases.items():
            canvas.setVisible(place in names)
            if place not in names:
                canvas.shown, canvas.painted = None, []
        self.foot.setMaximumHeight(16_777_215 if "lower" in names else self.bar.sizeHint().height())
        if moment.result.complete or not self.legend.entries:  # or the legend would flicker while slow work goes on
            self.legend.show_entries(legend.entries(chart_at(moment, place, 1000, 200) for place in names))

        lower = names.get("lower", "")
        usual = scene_views.tabs(moment)
        self._tab_names = usual + [lower] * (lower not in ("", *usual))
        for i, tab in enumerate(self.tabs):
            tab.setVisible(i < len(self._tab_names))
            if i < len(self._tab_names):
                _show_tab(tab, scene_views.views[self._tab_names[i]].title, self._tab_names[i] == lower)

        menus = scene_views.choices(moment)
        for field, combo in (("state", self.state), ("estimator", self.filter), ("runs", self.runs)):
            combo.offer(menus.get(field, ()))
            combo.choose(getattr(moment.view, field))
            combo.setVisible(field in menus)

    def _tab_clicked(self, index: int) -> None:
        """A click on the open tab closes the lower plot."""
        _place_view(self.session, "lower", self._tab_names[index] if self.tabs[index].isChecked() else "none")


def _show_tab(tab: QToolButton, title: str, current: bool) -> None:
    tab.setText(title)
    tab.setAccessibleName(title)
    tab.setCheckable(True)
    tab.setChecked(current)


def fill_view_menu(menu: QMenu, session: Session, place: str) -> None:
    """Every view that could stand in one place."""
    menu.clear()
    menu.setToolTipsVisible(True)
    if (moment := session.moment()) is None:
        return
    current = moment.scene_views.layout(moment).get(place, "none")
    for name, kind in (*moment.scene_views.views.items(), *[("none", None)] * (place != "main")):
        action = menu.addAction(kind.title if kind else "None", partial(_place_view, session, place, name))
        action.setCheckable(True)
        action.setChecked(name == current)
        if kind and not kind.has(moment):
            action.setEnabled(False)
            action.setToolTip(f"Needs {kind.needs}.")


def _place_view(session: Session, place: str, name: str) -> None:
    if name == "none" or name in session.scene_views.views:  # the menu may be of a scene that is being left
        session.look(None, **{place: name})

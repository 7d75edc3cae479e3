"""Every view of a filtering scene by its name in scene files, when it can be shown, and the usual layout."""

from dataclasses import replace

from core.scene.naming import plotted_series
from gui.views import close_up, density, diagnostics, line, over_time, plane, structure, studies
from gui.views.chart import Chart, Slot
from gui.views.moment import Moment
from gui.views.scene_views import ViewKind, room


def _over_time(moment: Moment, slot: Slot) -> Chart:
    """As the main view of separate series, a panel for each that was chosen, or that fits."""
    known, chosen = moment.world.space.names[: len(moment.result.separate_series)], moment.view.series
    if not (slot.main and known):
        return over_time.over_time(moment, slot)
    names = plotted_series(known, chosen)[: None if chosen or slot.room > 3 else slot.room]
    charts = [over_time.over_time(replace(moment, view=replace(moment.view, state=name)), slot) for name in names]
    return replace(charts[0], panels=[chart.panels[0] for chart in charts])


KINDS = {
    "plane": ViewKind("Plane", plane.plane, "two states", lambda m: len(m.world.space) > 1),
    "time": ViewKind("Over time", _over_time),
    "line": ViewKind("Fitted line", line.line, "a regression", lambda m: m.world.sensor.regressors),
    "errors": ViewKind("Errors", over_time.errors, "a known truth", lambda m: m.data.truth is not None),
    "density": ViewKind("Density", density.density),
    "close-up": ViewKind("Close-up", close_up.close_up),
    "gain": ViewKind(
        "Gain", diagnostics.gain, "a filter with a gain", lambda m: any(s.filtered.correction for s in m.filters)
    ),
    "innovations": ViewKind(
        "Innovations", diagnostics.innovations, "a sensor with readings", lambda m: m.world.outputs
    ),
    "consistency": ViewKind("NIS and NEES", diagnostics.consistent),
    "particles": ViewKind(
        "Effective size", diagnostics.particles, "a particle filter", lambda m: any(s.whole.cloud for s in m.filters)
    ),
    "modes": ViewKind(
        "Modes", structure.modes, "a filter of several models", lambda m: any(s.whole.mixture for s in m.filters)
    ),
    "correlation": ViewKind("Correlation", structure.correlation, "two states", lambda m: len(m.world.space) > 1),
    "likelihood": ViewKind("Likelihood map", studies.likelihood),
    "monte-carlo": ViewKind("Monte Carlo", studies.monte_carlo, "simulated data", lambda m: m.result.scene.simulated),
}


def chart(moment: Moment, name: str, slot: Slot) -> Chart:
    kind = KINDS[name]
    if not kind.has(moment):
        return Chart(message=f"This view needs {kind.needs}." if moment.result.complete else "Computing…")
    built = kind.build(moment, slot)
    if name in ("plane", "time") and (inliers := moment.without_outliers):
        # A frame that held a wild value would shrink all the rest to a dot.
        pairs = zip(built.panels, kind.build(inliers, slot).panels, strict=True)
        return replace(built, panels=[replace(panel, extent=framed.extent) for panel, framed in pairs])
    return built


def layout(moment: Moment) -> dict[str, str]:
    """The view in each of the places "main", "beside" and "lower" that has one."""
    view, world = moment.view, moment.world
    main, beside, lower = view.main, view.beside, view.lower
    separate = moment.result.separate_series
    if main == "auto":
        main = "line" if world.sensor.regressors else "time" if separate or world.motion.plane is None else "plane"
        beside = "plane" if main == "line" and beside == "none" else beside
    if lower == "auto" and main == "time" and separate:
        lower = "none"
    elif lower == "auto":
        lower = "density" if main == "time" and len(world.space) == 1 else "time"
    return {place: name for place, name in (("main", main), ("beside", beside), ("lower", lower)) if name != "none"}


def chart_at(moment: Moment, place: str, width: float, height: float) -> Chart:
    names = layout(moment)
    if place not in names:
        return Chart()
    under_time = place != "main" and names["main"] == "time" and moment.world.motion.plane is None
    return chart(moment, names[place], Slot(place != "lower", room(width, height), under_time))

"""What lies inside a belief: the chances of its modes, and the correlations of its states."""

from collections.abc import Iterator

import numpy as np

from core.filters.slam import mapped
from core.numerics.linalg import deviations, outer
from gui.layers.frame import Box, Frame
from gui.layers.marks import Band, Line, Mark, Note
from gui.layers.pictures import Heat
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, xy
from gui.views.moment import Moment, ShownTrack
from gui.views.over_time import time_panel
from gui.views.rows import Rows


def modes(moment: Moment, slot: Slot) -> Chart:
    """A lane for each mode, filled as high as its chance; the true mode is a line along its lane."""
    mixtures = [series for series in moment.filters if series.whole.mixture is not None]
    shown = [series for series in mixtures if moment.shows(series.layer)] or mixtures
    return Chart([_lanes(moment, series) for series in shown[: slot.room]], [series.entry for series in mixtures])


def _lanes(moment: Moment, series: ShownTrack) -> Panel:
    mixture, time = series.whole.mixture, moment.data.time
    assert mixture is not None
    count = len(mixture.names)

    def marks(frame: Frame, shown: Rows) -> Iterator[Mark]:
        past = series.clip(shown.indices)
        chances = series.pick(lambda belief: belief.mixture.probabilities, past)
        for j, name in enumerate(mixture.names):
            floor = np.full(len(past), count - j - 1.42)
            if moment.shows(series.layer):
                top = floor + 0.84 * chances[:, j]
                yield Band(time[past], floor, top, colour=series.colour, alpha=0.55, layer=series.layer)
            true_modes = list(moment.world.motion.modes)
            if moment.data.modes is not None and name in true_modes and moment.shows("truth"):
                height = np.where(moment.data.modes[past] == true_modes.index(name), floor, np.nan)
                ends = time[past, None] + np.array([-0.5, 0.5]) * moment.usual_dt * shown.stride
                yield Line(xy(ends, height[:, None]), colour=moment.theme.ink, width=2.5, layer="truth")

    axis = Axis(f"{series.label}: chance of each mode", names=tuple(enumerate(mixture.names[::-1])))
    return time_panel(moment, f"modes.{series.layer}", axis, lambda _: (-0.4, count - 0.6), marks)


def correlation(moment: Moment, slot: Slot) -> Chart:
    focus, theme = moment.focus, moment.theme
    if focus is None:
        return Chart(message="No filter is running.")
    space, cov = focus.model.space, focus.now.cov
    n, sigma = len(space), deviations(cov)
    if space.landmarks:  # one that has not been seen has no place in the picture yet
        sigma[space.landmarks] *= np.repeat(mapped(cov), 2)
    scale = np.divide(1, sigma, out=np.zeros(n), where=sigma > 0)
    values, box = (cov * outer(scale, scale))[::-1], Box(-0.5, n - 0.5, -0.5, n - 0.5)
    names = list(enumerate(map(str, space.names)))
    if space.landmarks:
        count = len(space.landmarks) // 2
        every = 5 * (1 + count // 30)
        names = [(1, "robot"), *((1 + 2 * i, str(i)) for i in range(every, count + 1, every))]
    together, apart = theme.series[0], theme.series[5]

    def marks(frame: Frame) -> Iterator[Mark]:
        yield Heat(values, box, colour=together, layer="correlation")
        yield Heat(-values, box, colour=apart, layer="correlation")
        for y, x in np.ndindex(values.shape) if frame.scale[0] > 44 else ():
            text = f"{round(float(values[y, x]), 2) + 0:.2f}".replace("-", "−")
            yield Note(text, np.array([x, y]), align=0.5, lift=0, colour=theme.ink, layer="correlation")

    x = Axis("Landmark" if space.landmarks else "State", names=tuple(names))
    y = Axis("Correlation", names=tuple((n - 1 - i, name) for i, name in names))
    legend = [
        LegendEntry("", "Corr. +1", together, "marker", "square"),
        LegendEntry("", "−1", apart, "marker", "square"),
    ]
    return Chart([Panel("correlation", x, y, lambda _: box, marks, equal=True, tight=True)], legend)

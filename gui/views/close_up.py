"""One step from close by: prediction × measurement → posterior; or for particles, move and weigh."""

from collections.abc import Iterator

import numpy as np

from core.analysis import shapes
from core.beliefs import Belief
from core.linalg import Array, block, deviations
from gui.layers.frame import Box, Frame
from gui.layers.marks import Ellipses, Line, Mark, Note, Points
from gui.layers.pictures import Cloud
from gui.views import beliefs, hands
from gui.views.chart import Chart, Entry, Panel, Slot, Span, span_of
from gui.views.density import density
from gui.views.moment import Moment, Series
from gui.views.plane import is_map, plane_states, truth_marks, world_entries
from gui.views.rows import Rows


def close_up(moment: Moment, slot: Slot) -> Chart:
    if moment.world.motion.plane is None:
        return density(moment, slot)
    states, focus = plane_states(moment), moment.focus
    if focus is None or (own := focus.own(states)) is None:
        return Chart(message="No filter estimates these states.")

    def extent(_: Span | None) -> Box:
        def corners(belief: Belief) -> Array:
            return belief.mean[own] + np.outer([-1, 1], moment.radius(2) * deviations(belief.cov)[own])

        needed, welcome = [corners(focus.filtered[moment.k])], [corners(focus.filtered.predicted[moment.k])]
        if moment.k:
            welcome.append(corners(focus.filtered[moment.k - 1]))
        if (measured := _measured(moment, focus, own)) is not None:
            welcome.append(measured[0] + np.outer([-1, 1], moment.radius(2) * deviations(measured[1])))
        x, y = (span_of([p[:, axis] for p in needed], [p[:, axis] for p in welcome], 2.5) for axis in (0, 1))
        return Box(*x, *y)

    panel = Panel(
        "close-up",
        moment.axis(states[0]),
        moment.axis(states[1]),
        extent,
        lambda frame: _marks(moment, frame, focus, own),
        equal=is_map(moment),
        follows=True,
    )
    legend = [*world_entries(moment), focus.entry, Entry("prediction", "Prediction", focus.colour, "dashes")]
    return Chart([panel], [*legend, moment.sigma_entry(2), *beliefs.plane_entries(moment, focus)])


def _measured(moment: Moment, focus: Series, own: list[int]) -> tuple[Array, Array] | None:
    """The measurement by itself as a Gaussian in the plane, if it determines one."""
    model, step = focus.model, moment.data.step(moment.k)
    located = model.sensor.locate(step.y, model.space)
    if not model.sensor.gaussian or np.isnan(located[own]).any():
        return None
    x = np.where(np.isnan(located), focus.filtered.mean[moment.k], located)
    cov = shapes.seen_from_states(model.H(x, step), model.R(x, step), ~np.isnan(step.y), own)
    return None if cov is None else (x[own], cov)


def _marks(moment: Moment, frame: Frame, focus: Series, own: list[int]) -> Iterator[Mark]:
    k, theme, radius, colour, states = moment.k, moment.theme, moment.radius(2), focus.colour, plane_states(moment)
    predicted, now, notes = focus.filtered.at(k, updated=False), focus.now, []

    def name(text: str, mean: Array, cov: Array, colour: str, side: int) -> None:
        """On the rim, each in a direction of its own."""
        rim = shapes.ellipse(mean, cov, radius)
        place = rim[np.argmax(frame.pixels(rim) @ ((-1, -1), (1, -0.8), (1, 0.9), (-1, 0.9))[side])]
        notes.append(Note(text, place, align=float(side in (0, 3)), colour=colour))

    if k:
        before = focus.filtered[k - 1]
        if before.cloud is not None and not moment.updated and moment.shows("cloud"):
            x, y = before.cloud.along(own[0]), before.cloud.along(own[1])
            yield Cloud(x, y, before.cloud.weights, colour=theme.grey, alpha=0.6, layer="cloud")
        yield Ellipses(before.mean[None, own], block(before.cov, own)[None], radius, colour=colour, alpha=0.35)
        yield Line(np.array([before.mean[own], predicted.mean[own]]), colour=colour, dashed=True, width=1.2)
        yield Points(before.mean[None, own], colour=colour, alpha=0.5, shape=focus.marker, label="Step before")
        if not moment.updated:
            name("step before", before.mean[own], block(before.cov, own), theme.muted, 3)
    yield from beliefs.spread(moment, focus, now, own)
    if moment.shows("prediction"):
        name("prediction" if k else "prior", predicted.mean[own], block(predicted.cov, own), colour, 0)
    if moment.updated:
        if moment.shows("prediction"):
            cov = block(predicted.cov, own)
            yield Ellipses(
                predicted.mean[None, own], cov[None], radius, colour=colour, dashed=True, width=1.6, layer="prediction"
            )
            yield Points(predicted.mean[None, own], colour=colour, shape=focus.marker, hollow=True, label="Prediction")
        if (measured := _measured(moment, focus, own)) is not None and moment.shows("measurements"):
            yield Ellipses(
                measured[0][None],
                measured[1][None],
                radius,
                colour=theme.grey,
                width=1.6,
                fill=0.08,
                layer="measurements",
            )
            yield Line(np.array([predicted.mean[own], measured[0]]), colour=theme.grey, width=1)
            name("measurement", *measured, theme.muted, 1)
        elif is_map(moment) and (
            lines := focus.model.sensor.sketch(moment.data.values[k], now.mean, focus.model.space)
        ):
            yield Line(np.array(lines), colour=theme.grey, width=1, layer="measurements")
        name("posterior", now.mean[own], block(now.cov, own), colour, 2)
    yield from beliefs.current(moment, focus, now, own, dashed=not moment.updated)
    yield from beliefs.gate(moment, focus, own, states)
    yield from truth_marks(moment, Rows(np.arange(max(0, k - 2), k + 1), 1), states)
    if moment.updated and moment.shows("measurements"):
        spots = moment.world.sensor.spots(moment.data.values[k : k + 1], moment.world.space)[..., states]
        yield hands.measurements(
            moment, spots, np.array([k]), lambda k, place: hands.move_measurement(moment, k, states, place), size=12
        )
    if now.cloud is not None and now.cloud.parents is not None:
        moved = "Resampled, then moved" if now.cloud.resampled else "Moved" if k else "Drawn from the prior"
        action = "Weighed" if moment.updated else moved
        yield Note(f"{action}: in effect {now.cloud.effective_size:,.0f} of {now.cloud.size:,}", colour=theme.muted)
    yield from notes

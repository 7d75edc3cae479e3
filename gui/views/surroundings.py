"""What the world puts in the way: tunnels and doors."""

from collections.abc import Iterator

from core.models.corridor import Doors
from gui.layers.frame import Frame, blend
from gui.layers.marks import Line, Mark, Strip
from gui.views.chart import LegendEntry
from gui.views.moment import Moment
from gui.views.rows import sample

_LONGEST = 0.6  # of the run: a longer tunnel is not drawn in the plane, where it would cover the whole track


def tunnels(moment: Moment) -> list[tuple[range, str]]:
    """The rows of each blackout, and what is lacking there."""
    scene, time = moment.result.scene, moment.data.time
    owners = [(scene.faults, ""), *((one.faults, one.name * (len(scene.sensors) > 1)) for one in scene.sensors)]
    return [(rows, f"no {name or 'measurements'}") for faults, name in owners for rows in faults.silent_rows(time)]


def tunnel_over_time(moment: Moment, frame: Frame) -> Iterator[Mark]:
    time, half = moment.data.time, moment.usual_dt / 2
    for dark, text in tunnels(moment) if moment.shows("tunnel") else ():
        yield Strip(
            time[dark[0]] - half, time[dark[-1]] + half, text, colour=moment.theme.grey, alpha=0.09, layer="tunnel"
        )


def _drawn_tunnels(moment: Moment) -> list[range]:
    return [dark for dark, _ in tunnels(moment) if len(dark) <= max(60, _LONGEST * len(moment.data))]


def tunnel_in_plane(moment: Moment, states: list[int]) -> Iterator[Mark]:
    """A broad stroke under the truth; or under the estimate, so as not to give a hidden truth away."""
    track, focus = moment.truth, moment.focus
    if track is None and focus and (own := focus.own(states)):
        track, states = focus.filtered.mean, own
    if track is None or any(map(moment.period, states)) or not moment.shows("tunnel"):
        return
    for dark in (dark for dark in _drawn_tunnels(moment) if dark[0] <= moment.k):
        points = track[sample(min(dark[-1], moment.k) + 1, dark[0], most=120)]
        yield Line(
            points[:, states], colour=blend(moment.theme.ground, moment.theme.grey, 0.22), width=15, layer="tunnel"
        )


def tunnel_entries(moment: Moment) -> Iterator[LegendEntry]:
    if _drawn_tunnels(moment):
        yield LegendEntry("tunnel", "Gap", blend(moment.theme.ground, moment.theme.grey, 0.5), "line")


def _doors(moment: Moment) -> list[Doors]:
    return [channel.sensor for channel in moment.world.channels if isinstance(channel.sensor, Doors)]


def doors(moment: Moment, state: int, upright: bool) -> Iterator[Mark]:
    for sensor in _doors(moment) if state == 0 and moment.shows("doors") else ():
        for door in sensor.doors:
            half, colour = sensor.width / 2, moment.theme.series[4]
            yield Strip(door - half, door + half, "", upright, colour=colour, alpha=0.16, layer="doors")


def door_entries(moment: Moment) -> Iterator[LegendEntry]:
    if _doors(moment):
        yield LegendEntry("doors", "Doors", moment.theme.series[4], "band")

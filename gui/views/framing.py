"""Which part of its plane each panel shows. It holds still until the data leaves it, or shrinks to a speck."""

import weakref
from dataclasses import dataclass, field

from gui.layers.frame import Box
from gui.views.chart import Panel
from gui.views.scene_views import Instant


@dataclass
class Framing:
    held: dict[str, Box] = field(default_factory=dict)
    steady: bool = False  # a slider or a point is being dragged
    _settled: dict[str, object] = field(default_factory=dict)  # for what each held box was last checked
    _skipped: dict[str, tuple[object, int]] = field(default_factory=dict)

    def copy(self) -> "Framing":
        """One that starts from the same boxes, and can go to another process."""
        return Framing(dict(self.held))

    def refit(self) -> None:
        self.held.clear()
        self._settled.clear()

    def box(self, moment: Instant, panel: Panel, shape: float) -> Box:
        """`shape` is the width of the panel over its height."""
        view = moment.view
        zoom = dict(view.zoom).get(panel.shared or panel.key)
        if zoom and not panel.shared:
            return _shaped(Box(*zoom), shape) if panel.equal else Box(*zoom)
        cursor = moment.k if panel.follows else None
        token = (
            weakref.ref(moment.result),
            view.hidden,
            view.shown,
            view.sigma,
            view.estimator,
            zoom,
            cursor,
            self.steady,
        )
        if self._settled.get(panel.key) != token or panel.tight:
            self._settled[panel.key] = token
            if not self._may_skip(panel, moment):
                wanted = panel.extent((zoom[0], zoom[1]) if zoom else None)
                self.held[panel.key] = self._next(panel, wanted, shape, bool(zoom), moment.result.complete)
        return _shaped(self.held[panel.key], shape) if panel.equal else self.held[panel.key]

    def _may_skip(self, panel: Panel, moment: Instant) -> bool:
        """Sizing a picture up takes a good part of a frame. In a drag, a look at every fourth is enough."""
        if not self.steady or panel.tight or panel.follows:
            return False
        times, count = self._skipped.get(panel.key, (None, 0))
        now = moment.reach
        self._skipped[panel.key] = now, (count + 1) % 4
        return panel.key in self.held and now == times and count > 0

    def _next(self, panel: Panel, wanted: Box, shape: float, zoomed: bool, complete: bool) -> Box:
        if panel.tight:
            return wanted
        fresh = wanted.grown(0 if zoomed else 0.015 if panel.shared else 0.04, 0.06)
        if panel.follows and wanted.bottom == 0:
            fresh = fresh._replace(bottom=0)
        if (held := self.held.get(panel.key)) is None:
            return fresh
        if panel.shared:
            held = held._replace(left=fresh.left, right=fresh.right)
        visible = _shaped(held, shape) if panel.equal else held
        fills = wanted.width / visible.width, wanted.height / visible.height
        fill = max(fills) if panel.equal else min(fills)
        if self.steady:
            return held if visible.grown(0.3, 0.3).holds(wanted) and fill > 0.1 else fresh
        return held if visible.holds(wanted) and (fill > 0.55 or not complete) else fresh


def _shaped(box: Box, shape: float) -> Box:
    """Widened or heightened until a unit is as long on both axes."""
    stretch = shape * box.height / box.width
    return box.grown((stretch - 1) / 2, 0) if stretch > 1 else box.grown(0, (1 / stretch - 1) / 2)

"""Targets that say who they are, as ships do: one filter for each, and nothing to associate."""

from dataclasses import dataclass

import numpy as np

from core import limits, progress
from core.errors import InputError
from core.filters.kalman import Kalman
from core.measurements import Measurements
from core.models.model import Model
from core.models.priors import Gaussian
from core.numerics.linalg import Array
from core.registry import register
from core.targets.births import first_sight
from core.targets.detections import Detections
from core.targets.setup import Setup
from core.targets.tracker import ENTRY_NUMBERS, Tracker
from core.targets.tracks import Entries, Pairs, Status, Tracking, joined


@register
@dataclass(frozen=True)
class Identified(Tracker):
    """Is told which target gave each detection: by a file's id column, or by the simulation, as the best case."""

    kind = "identified"
    title = "By id"

    def run(self, setup: Setup, data: Detections) -> Tracking:
        if data.ids is None or not data.ids.any():
            raise InputError("no detection says which target it came from.")
        limits.refuse_above(len(data.row) * len(setup.model.space) ** 2, ENTRY_NUMBERS, "detections × states²")
        mean, cov, _ = first_sight(setup, data)
        order = data.ids.argsort(kind="stable")
        numbers, starts = np.unique(data.ids[order], return_index=True)
        parts = []
        for i, (number, own) in enumerate(zip(numbers, np.split(order, starts[1:]), strict=True)):
            if number > 0:
                with progress.part(i, len(numbers)):
                    parts.append(self._follow(setup.model, Gaussian(mean[own[0]], cov[own[0]]), data, own))
        known = np.flatnonzero(data.ids)
        pairs = Pairs(data.ids[known], known, np.zeros(len(known)), np.ones(len(known)))
        return Tracking(setup.model, data, Entries(*joined(parts)), pairs, soft=True, names=data.names)

    def _follow(self, model: Model, start: Gaussian, data: Detections, own: Array) -> tuple[Array, ...]:
        """The entries of the target that gave the detections `own`."""
        assert data.ids is not None
        rows, number = data.row[own], data.ids[own[0]]
        values, detection = data.values[own], own
        if data.truth is not None or data.boxes:  # scans in which it was missed are part of its track
            whole = np.union1d(np.arange(rows[0], rows[-1]), rows)
            detection = np.full(len(whole), -1)
            detection[whole.searchsorted(rows)] = own
            rows, values = whole, np.where(detection[:, None] < 0, np.nan, data.values[detection])
        values[0] = np.nan  # `start` has used it
        filter = Kalman() if model.linear else self.gaussian_filter
        run = filter.filter(Model(model.motion, model.sensor, start), Measurements(data.time[rows], values))
        assert run.transition is not None and run.correction is not None
        F, each = np.array(run.transition.F), np.ones(len(rows), int)
        F[0] = 0
        head = (rows, number * each, Status.CONFIRMED.value * each, 1.0 * each, detection)
        beliefs = (run.mean, run.cov, run.predicted.mean, run.predicted.cov)
        return (*head, *beliefs, F, run.transition.Q, np.full(values.shape, np.nan), run.correction.S)

"""Chooses a gated filter for a file with outliers, if a gate can tell them from real changes."""

from typing import Any

import numpy as np

from core.errors import Diverged, InputError
from core.filters.kalman import Kalman
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array, deviations
from core.scene import Scene
from core.scene.models import world_model

_MOST_GATED = 100_000  # rows, beyond which a gated filter would keep the first picture waiting
_GATE = 10.0  # the narrowest: wide, so that it turns away the wild and not a sharp turn
_ABSURD = 10  # gates


def gate_for(scene: Scene, table: Measurements, tame: Measurements) -> tuple[float, Array]:
    """A gate wider than the largest surprise in `tame`, and which values are wild after all.

    If most that it lacks would pass that gate, they are the sharpest of the real motion, such as an accelerometer's
    knocks. Only those far beyond it then stay wild.
    """
    wild = np.isnan(tame.values) & ~np.isnan(table.values)
    if len(table) > _MOST_GATED or wild.any(1).all():
        return _GATE, wild
    model = world_model(scene, tame)
    try:
        filtered = Kalman().filter(model, tame)
    except (InputError, Diverged):
        return _GATE, wild & False
    assert filtered.correction is not None
    predicted, rows = filtered.predicted.mean[:, : table.values.shape[1]], wild.any(1)
    surprises = model.outputs.difference(table.values, predicted) / deviations(filtered.correction.S)
    distance = np.sqrt(np.nansum(surprises**2, axis=1))
    missed = min(int(rows.sum()) // 10, int((~rows).sum()) - 1)  # of many wild rows, a few always escape notice
    gate = min(max(_GATE, float(f"{1.3 * np.sort(distance[~rows])[-1 - missed]:.2g}")), 1e6)
    if np.median(distance[rows]) > gate:
        return gate, (wild | (np.abs(surprises) > gate)) & (distance > gate)[:, None]
    return gate, wild & (distance > _ABSURD * gate)[:, None]


def guarded(scene: Scene, table: Measurements, tame: Measurements, gate: float) -> Scene:
    """The filter is drawn in place of `kalman`, which still runs on all rows. `tame` lacks the wild values."""
    wild = np.isnan(tame.values) & ~np.isnan(table.values)
    model, quick = world_model(scene, tame), len(table) <= _MOST_GATED
    robust = {"kind": "gated", "name": "robust", "gate": gate, "smoother": "rts", "enabled": quick}
    robust["patience"] = max(10, 1 + _longest_run(wild[(~np.isnan(table.values)).any(1)].sum(1) > 0))
    settings: dict[str, Any] = {"estimators": [*scene.section("estimators"), robust]}
    if quick:
        settings |= {"view.hidden": ["kalman", "kalman.smoothed", "gate"], "view.estimator": "robust"}
    first = np.flatnonzero((~np.isnan(table.values)).any(1))[:3]
    return scene.updated(settings | (_coarse_prior(model, table.values[first], gate) if wild[first].any() else {}))


def _longest_run(flags: Array) -> int:
    edges = np.flatnonzero(np.diff(np.r_[0, flags, 0]))
    return int((edges[1::2] - edges[::2]).max(initial=0))


def _coarse_prior(model: Model, first: Array, gate: float) -> dict[str, Any]:
    """The usual prior would let a wild start through the gate. This one is coarse, so as to give no place away."""
    count, mean, sigma = first.shape[1], model.prior.mean.copy(), deviations(model.prior.cov)
    jump = np.fmax.reduce(np.abs(first - mean[:count]), initial=0)
    grain = 10 ** np.floor(np.log10(np.maximum(jump / (3 * gate), sigma[:count])))
    mean[:count], sigma[:count] = np.round(mean[:count] / grain) * grain, np.maximum(sigma[:count], grain)
    return {"prior.mean": mean, "prior.cov": np.diag([float(f"{min(one**2, 1e30):.3g}") for one in sigma])}

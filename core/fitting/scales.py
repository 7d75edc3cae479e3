"""Where the search for each noise starts: on the scale of the data."""

import numpy as np

from core import limits
from core.fitting.likelihood import Likelihood
from core.fitting.unknowns import model_at
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array, diagonal, sandwich

_SILENT = 1e-100  # a level that adds nothing, yet keeps a sensor's correlations


def natural_levels(likelihood: Likelihood) -> Array:
    """For each noise, the level at which it alone would explain how much the measurements change.

    It depends neither on the present noise nor on where zero is. Other unknowns keep their present levels.
    """
    noises = [i for i, one in enumerate(likelihood.unknowns) if one.is_noise]
    levels, model, data = likelihood.levels, likelihood.model, likelihood.within(2000).data
    levels[noises] = [np.sqrt(np.prod(likelihood.unknowns[i].param.span)) or 1.0 for i in noises]
    if not noises or not model.sensor.gaussian or model.space.landmarks or len(data) < 2:
        return levels
    changes = np.array([_mean_square_change(model, data, i) for i in range(len(model.outputs))])
    step = data.step(int(np.argsort(data.dt[1:])[(len(data) - 1) * 3 // 4]) + 1)
    unknowns = [likelihood.unknowns[i] for i in noises]
    models = [model_at(model, unknowns, np.maximum(row, _SILENT)) for row in np.eye(len(noises) + 1, len(noises), -1)]
    with np.errstate(all="ignore"):
        Q = _shares([one.motion.noise_cov(float(step.dt)) for one in models])
        R = _shares([one.sensor.noise_cov(model.space) for one in models])
        F, H, P = model.motion.jacobian(model.prior.mean, step), model.H(model.prior.mean, step), Q
        for _ in range(2):  # noise may take a few steps to reach what is measured
            P = sandwich(F, P) + Q
        ratios = changes / diagonal(sandwich(H, P) / 3 + R)
    for i, row in zip(noises, ratios, strict=True):
        if (usable := row[np.isfinite(row) & (row > 0)]).size:
            levels[i] = np.clip(np.exp(np.log(usable).mean() / 2), 1e10 / limits.MAGNITUDE, limits.MAGNITUDE / 1e4)
    return levels


def _shares(covariances: list[Array]) -> Array:
    """What each of the later covariances adds to the first."""
    fixed, added = covariances[0], np.array(covariances[1:]) - covariances[0]
    return added * (np.abs(added) > 1e-12 * np.abs(fixed) + _SILENT)


def _mean_square_change(model: Model, data: Measurements, column: int) -> float:
    values = data.values[~np.isnan(data.values[:, column])]
    return float(np.mean(model.outputs.difference(values[1:], values[:-1])[:, column] ** 2)) if len(values) > 1 else 0.0

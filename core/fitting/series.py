"""Fitting the noise of independent series. Their likelihood is a product, so each is a small search of its own."""

from dataclasses import replace

import numpy as np

from core import progress
from core.fitting.likelihood import Likelihood
from core.fitting.maximiser import Optimum, SearchStatus
from core.fitting.search import Solution, search
from core.measurements import Measurements
from core.models.model import Model
from core.models.priors import Gaussian
from core.models.series import Series, SeriesSensor


def separable(likelihood: Likelihood) -> bool:
    """Whether the model is independent series, and the unknowns are all their noises."""
    motion, sensor, cov = likelihood.model.motion, likelihood.model.sensor, likelihood.model.prior.cov
    if type(motion) is not Series or type(sensor) is not SeriesSensor or (cov - np.diag(cov.diagonal())).any():
        return False
    wanted = [(part, f"noise.{name}") for part in ("motion", "sensor") for name, _ in motion.noise]
    same_order = list(dict(motion.noise)) == list(dict(sensor.noise))
    return same_order and [(one.part, one.setting) for one in likelihood.unknowns] == wanted


def search_each(whole: Likelihood, rows: int) -> Solution:
    """Fit each series on its first `rows`, and put the answers in the order of the unknowns."""
    count = len(whole.model.outputs)
    point, natural, ellipsoid = np.zeros(2 * count), np.zeros(2 * count), np.zeros((2 * count, 2 * count))
    statuses, parts = [SearchStatus.FREE] * 2 * count, []
    for i in range(count):
        with progress.part(i, count):
            parts.append(part := search(_alone(whole, i).within(rows)))
        own = slice(i, None, count)
        point[own], natural[own], statuses[own] = part.optimum.point, part.natural, part.optimum.statuses
        if (axes := part.optimum.ellipsoid) is None:
            ellipsoid[own] = np.nan
        else:
            ellipsoid[own, 2 * i : 2 * i + axes.shape[1]] = axes
    value, settled = sum(part.optimum.value for part in parts), all(part.optimum.settled for part in parts)
    used = replace(whole, data=whole.data[: min(len(part.likelihood.data) for part in parts)])
    return Solution(used, Optimum(point, value, tuple(statuses), settled, ellipsoid), natural)


def _alone(whole: Likelihood, i: int) -> Likelihood:
    model, data = whole.model, whole.data
    motion, sensor, name = model.motion, model.sensor, model.space.names[i]
    assert isinstance(motion, Series) and isinstance(sensor, SeriesSensor)
    own = {field: (name,) if name in getattr(motion, field) else () for field in ("rates", "angles", "bearings")}
    single = Series(motion.noise[i : i + 1], **own)
    states = [model.space.names.index(state) for state in single.space.names]
    prior = Gaussian(model.prior.mean[states], model.prior.cov[np.ix_(states, states)])
    accuracy = None if data.accuracy is None else data.accuracy[:, i]
    column = Measurements(data.time, data.values[:, i], accuracy=accuracy, lead=data.lead)
    return Likelihood.of_noise(Model(single, SeriesSensor(sensor.noise[i : i + 1]), prior), column, whole.filter)

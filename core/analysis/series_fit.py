"""Fitting independent series. Their likelihood is a product, so each is a search of its own in two dimensions."""

from dataclasses import fields, replace

import numpy as np

from core import progress
from core.analysis.evidence import Evidence
from core.analysis.search import Optimum, maximise
from core.filters.kalman import Kalman
from core.measurements import Measurements
from core.models.model import Model
from core.models.priors import Gaussian
from core.models.series import Series, SeriesSensor


def separable(evidence: Evidence) -> bool:
    motion, sensor, cov = evidence.model.motion, evidence.model.sensor, evidence.model.prior.cov
    if type(motion) is not Series or type(sensor) is not SeriesSensor or evidence.filter != Kalman():
        return False
    return list(dict(motion.noise)) == list(dict(sensor.noise)) and not (cov - np.diag(cov.diagonal())).any()


def maximise_each(whole: Evidence, rows: int) -> tuple[Evidence, Optimum]:
    """The leading part of the data that all series were fitted on, and their optima in the order of its noises."""
    count = len(whole.model.outputs)
    parts, optima = [_alone(whole, i).within(rows) for i in range(count)], []
    for i, part in enumerate(parts):
        with progress.part(i, count):
            optima.append(maximise(part))
    arrays = (np.array([getattr(optimum, field.name) for optimum in optima]).T.ravel() for field in fields(Optimum))
    return replace(whole, data=whole.data[: min(len(part.data) for part in parts)]), Optimum(*arrays)


def _alone(whole: Evidence, i: int) -> Evidence:
    model, data = whole.model, whole.data
    motion, sensor, name = model.motion, model.sensor, model.space.names[i]
    assert isinstance(motion, Series) and isinstance(sensor, SeriesSensor)
    own = {field: (name,) * (name in getattr(motion, field)) for field in ("rates", "angles", "bearings")}
    single = Series(motion.noise[i : i + 1], **own)
    states = [model.space.names.index(state) for state in single.space.names]
    prior = Gaussian(model.prior.mean[states], model.prior.cov[np.ix_(states, states)])
    accuracy = None if data.accuracy is None else data.accuracy[:, i]
    column = Measurements(data.time, data.values[:, i], accuracy=accuracy, lead=data.lead)
    return Evidence(Model(single, SeriesSensor(sensor.noise[i : i + 1]), prior), column, whole.filter)

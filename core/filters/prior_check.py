"""Whether the first reading contradicts the prior. Consistency tests leave it out, and a fit blames the noise."""

import numpy as np

from core.beliefs import Filtered
from core.filters.residuals import innovation_of
from core.models.model import Model
from core.numerics.linalg import diagonal

_FAR = 4.0  # standard deviations, and as many times the later innovations' own size
_MEDIAN = 0.6745  # of |z|, for a standard normal z


def prior_conflict(model: Model, filtered: Filtered) -> str:
    """A sentence on how far off the prior is; "" if it is not."""
    if filtered.data.candidates is not None or (found := innovation_of(model, filtered)) is None:
        return ""
    with np.errstate(all="ignore"):
        distances = np.abs(found[0]) / np.sqrt(diagonal(found[1]))
    heard = np.isfinite(distances)
    first = heard.any(1).argmax()
    for i in np.flatnonzero(heard[first]):
        z = distances[heard[:, i], i]
        usual = np.median(z[len(z) // 2 :]) / _MEDIAN if len(z) > 4 else 1.0
        if z[0] > _FAR * max(usual, 1.0):
            name, value = model.outputs.names[i], filtered.data.values[first, i]
            return f"The first reading of {name}, {value:.4g}, lies {z[0]:,.0f}σ from what the prior expects."
    return ""

"""Are the innovations white? If the model is right, no innovation can be predicted from the ones before it."""

from typing import NamedTuple

import numpy as np

from core.numerics.linalg import Array

_FEWEST = 20  # readings of one value
_MOST_LAGS = 24
_FALSE_ALARMS = 0.0003  # by the χ² distribution, whose tail is too thin for a short run: in truth about 0.002
_NOTICEABLE = 0.2  # a weaker correlation explains under 4% of the variance, however certain a long run makes it
_OUTLIER = 4.0  # times the usual innovation


class Correlation(NamedTuple):
    """The autocorrelation of one measured value's innovations, where it is too large to be chance."""

    at_lags: Array  # at the lags 1, 2, ...
    bound: float  # white noise keeps nearly all its values within this

    @property
    def strength(self) -> float:
        return float(np.abs(self.at_lags).max())

    @property
    def lag(self) -> int:
        """The first lag at which it is about as strong as it gets."""
        return int((np.abs(self.at_lags) > 0.8 * self.strength).argmax()) + 1

    @property
    def period(self) -> int:
        """After how many readings the innovations repeat a pattern; 0 if they only linger or alternate."""
        r = self.at_lags
        if r[0] > 0 and r.min() < -max(self.bound, self.strength / 2):  # half a swing away, they are opposite
            half = int((r < 0.8 * r.min()).argmax())
            while half + 1 < len(r) and r[half + 1] < r[half]:
                half += 1
            return 2 * (half + 1)
        peak = int((r > 0.8 * r.max()).argmax())
        if r[peak] > max(self.bound, self.strength / 2) and r[: peak + 1].min() < r[peak] / 4:
            return peak + 1
        return 0

    def __str__(self) -> str:
        apart = "from one reading to the next" if self.lag == 1 else f"between readings that are {self.lag} apart"
        return f"a correlation of {self.at_lags[self.lag - 1]:.2f} {apart}"

    def likely_cause(self) -> str:
        """Name what usually gives an autocorrelation of this shape."""
        if self.period:
            return f"The data probably has a swing or a cycle of about {self.period} readings, which the model lacks."
        if self.at_lags[self.lag - 1] < 0:
            return (
                "The filter corrects too much, and then has to take it back. The process noise may be too large, or "
                "the data returns to its mean sooner than the model does."
            )
        return (
            "The filter lags behind the readings. The process noise may be too small, the model may lack a trend or a "
            "turn, or the sensor's error may change slowly."
        )


def strongest_correlation(white: Array, counted: Array, sensors: int = 1) -> Correlation | None:
    """Test each column of one sensor's whitened innovations (T, p), over the rows at which it is `counted`."""
    columns = [z[used] for z, used in zip(white.T, counted.T, strict=True) if used.sum() >= _FEWEST]
    found = (_portmanteau(z, _FALSE_ALARMS / (len(columns) * sensors)) for z in columns)
    return max((one for one in found if one), key=lambda one: one.strength, default=None)


def _portmanteau(z: Array, false_alarms: float) -> Correlation | None:
    """Apply the Box-Pierce test, with the variance of each lag's sum taken from its own terms.

    In that form, a stretch of large innovations is not mistaken for a correlation. The mean is left in, as it should
    be zero.
    """
    from scipy.special import chdtri

    usual = np.quantile(np.abs(z[:: 1 + len(z) // 10_000]), 0.9) / 1.64
    if not 0 < usual < np.inf:
        return None
    z = np.clip(z / usual, -_OUTLIER, _OUTLIER)
    squares, lags = z * z, range(1, min(_MOST_LAGS, len(z) // 4) + 1)
    sums = np.array([z[lag:] @ z[:-lag] for lag in lags])
    variances = np.array([squares[lag:] @ squares[:-lag] for lag in lags])
    statistics = np.cumsum(sums**2 / (variances + 1e-300))
    # Most wrong models show in the first two lags, and a cycle only in the later ones.
    if all(statistics[last - 1] < chdtri(last, false_alarms / 2) for last in (2, len(lags))):
        return None
    found = Correlation(sums / squares.sum(), 3 / len(z) ** 0.5)
    return found if found.strength > _NOTICEABLE else None

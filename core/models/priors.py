"""What is believed about the state at the first time, before its measurement."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core.errors import InputError
from core.numerics.linalg import Array, apply, check_covariance, root_once, symmetric


def uniform_from(normals: Array) -> Array:
    """Uniform draws on (0, 1) from standard normal ones, so that one stream of draws serves any distribution."""
    from scipy.special import ndtr

    return ndtr(normals)


@dataclass(frozen=True, eq=False, init=False)
class Gaussian:
    """N(mean, cov), for `mean` (n) and `cov` (n, n). The covariance may be singular."""

    mean: Array
    cov: Array

    def __init__(self, mean: ArrayLike, cov: ArrayLike) -> None:
        try:
            centre, spread = np.array(mean, dtype=float, ndmin=1), np.array(cov, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError("a Gaussian takes a list of numbers and a square matrix of numbers.") from None
        if centre.ndim != 1 or not np.isfinite(centre).all():
            raise InputError("expected a list of finite numbers.", "mean")
        check_covariance(spread, len(centre), "cov")
        for name, array in (("mean", centre), ("cov", symmetric(spread))):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def sample(self, normals: Array) -> Array:
        return apply(root_once(self.cov), normals) + self.mean


@dataclass(frozen=True, eq=False)
class Uniform:
    """Anywhere in a box. A Gaussian filter starts from its mean and covariance."""

    low: Array
    high: Array

    @property
    def mean(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def cov(self) -> Array:
        return np.diag((self.high - self.low) ** 2 / 12)

    def sample(self, normals: Array) -> Array:
        return self.low + (self.high - self.low) * uniform_from(normals)


Prior = Gaussian | Uniform


def around(mean: ArrayLike, deviations: ArrayLike) -> Gaussian:
    """A Gaussian of independent components."""
    return _independent(tuple(np.ravel(mean).tolist()), tuple(np.ravel(deviations).tolist()))


@functools.lru_cache(maxsize=8)
def _independent(mean: tuple[float, ...], deviations: tuple[float, ...]) -> Gaussian:
    """Make each only once: every new model asks for its motion's start, and checking a covariance takes time."""
    return Gaussian(mean, np.diag(np.square(deviations)))

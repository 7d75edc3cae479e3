"""The fits that the window's worker asks for."""

from core.fitting.fit import Fit, fit
from core.fitting.likelihood_map import LikelihoodMap, likelihood_map

__all__ = ["Fit", "LikelihoodMap", "fit", "likelihood_map"]

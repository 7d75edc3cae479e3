"""The fits that the model editor asks for."""

from core.fitting.fit import Fit as ParameterFit
from core.fitting.fit import fit_parameters
from core.fitting.names import candidates

__all__ = ["ParameterFit", "candidates", "fit_parameters"]

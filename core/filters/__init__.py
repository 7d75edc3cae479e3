"""One file a filter. Importing a file registers its filter, and menus list them in this order."""

# isort: off
from core.filters import kalman, extended, unscented, ensemble, particle, grid, imm, mixture_kalman
from core.filters import nearest, pda, student, reweighted, slam, dead_reckoning

__all__ = [
    "dead_reckoning",
    "ensemble",
    "extended",
    "grid",
    "imm",
    "kalman",
    "mixture_kalman",
    "nearest",
    "particle",
    "pda",
    "reweighted",
    "slam",
    "student",
    "unscented",
]

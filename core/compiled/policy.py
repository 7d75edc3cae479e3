"""Whether kernels are wanted, and can be had.

KALMANSCOPE_COMPILE set to `never` turns kernels off, and set to `always` waits for one wherever there can be one.
"""

import importlib.util
import os
from collections.abc import Callable

from core.errors import InputError

Kernel = Callable[[int, int, int], int]

attached = False  # whether a compiler ends with this process. If not it finishes, for the sake of the next run


def mode() -> str:
    setting = os.environ.get("KALMANSCOPE_COMPILE") or "auto"
    if setting not in ("auto", "never", "always"):
        raise InputError(f"KALMANSCOPE_COMPILE is {setting!r}; expected auto, never or always.")
    return setting


def possible() -> bool:
    """Whether kernels can be compiled here, as far as that can be told without trying."""
    try:
        return mode() != "never" and importlib.util.find_spec("numba") is not None
    except ImportError:
        return False

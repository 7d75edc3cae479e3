"""One file a smoother. Importing a file registers its smoother, and menus list them in this order."""

# isort: off
from core.smoothers import rts, fixed_lag, two_filter, backward_sampling, forward_backward

__all__ = ["backward_sampling", "fixed_lag", "forward_backward", "rts", "two_filter"]

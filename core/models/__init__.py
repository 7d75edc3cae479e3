"""Motion models and sensors: defined once, used by the simulator and by every estimator.

Importing a file registers its models, and menus list them in this order.
"""

# isort: off
from core.models import kinematic, oscillator, turning, inertial, flows, growth, corridor, seasonal, linear
from core.models import position, navigation, ranging, regression, slam, contour

__all__ = [
    "contour",
    "corridor",
    "flows",
    "growth",
    "inertial",
    "kinematic",
    "linear",
    "navigation",
    "oscillator",
    "position",
    "ranging",
    "regression",
    "seasonal",
    "slam",
    "turning",
]

"""Motion models and sensors: defined once, used by the simulator and by every estimator.

Importing a file registers its models, and menus list them in this order.
"""

# isort: off
from core.models import kinematic, oscillator, turning, inertial, flows, growth, corridor, seasonal, series, linear
from core.models import equation_motion
from core.models import position, navigation, ranging, regression, slam, contour, equation_sensor

__all__ = [
    "contour",
    "corridor",
    "equation_motion",
    "equation_sensor",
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
    "series",
    "slam",
    "turning",
]

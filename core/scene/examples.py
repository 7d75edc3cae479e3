"""Models to start from, in the editor."""

from typing import Any

import numpy as np

from core.scene.scene import Scene


def _typed(
    motion: str, sensor: str, values: dict[str, float], prior: dict[str, tuple[float, float]], **keys: Any
) -> dict[str, Any]:
    """`prior` has each state's mean and deviation. The sensor's noise is r."""
    mean, sigma = zip(*prior.values(), strict=True)
    shared = {name: value for name, value in values.items() if name != "r"}
    return {
        "motion": {"kind": "equations", "equations": motion, "parameters": shared},
        "sensor": {"kind": "equations", "equations": sensor, "parameters": {"r": values["r"]}},
        "prior": {"mean": mean, "cov": np.diag(np.square(sigma)).round(12)},
        "labels.unit": "",
        "seed": 1,
        "dt": 0.05,
        "steps": 160,
    } | {key.replace("__", "."): value for key, value in keys.items()}


_CURVED = [{"kind": "extended", "smoother": "rts"}]
EQUATIONS, MATRICES = "Spring", "Matrices, as in an exercise"
_EXAMPLES = {
    EQUATIONS: _typed(
        "x' = v\nv' = -k * x + noise(q)",
        "y = x + noise(r)",
        {"k": 4, "q": 0.3, "r": 0.1},
        {"x": (1, 0.2), "v": (0, 0.2)},
    ),
    "Pendulum, with a push": _typed(
        "angle' = rate\nrate' = -g / length * sin(angle) + push + noise(gusts)",
        "x = length * sin(angle) + noise(r)",
        {"g": 9.81, "length": 1, "gusts": 0.2, "r": 0.1},
        {"angle": (0.8, 0.2), "rate": (0, 0.2)},
        estimators=_CURVED,
        motion__angles=["angle"],
        motion__inputs=["push"],
        motion__formulas={"push": "0.5 * sin(2 * t)"},
    ),
    "Hares and lynxes": _typed(
        "hares' = hares * (a - b * lynxes + noise(q))\nlynxes' = lynxes * (c * hares - d + noise(q))",
        "# Only the hares are counted.\ncount = hares + noise(r)",
        {"a": 0.55, "b": 0.028, "c": 0.024, "d": 0.8, "q": 0.05, "r": 5},
        {"hares": (30, 5), "lynxes": (6, 1)},
        estimators=_CURVED,
        dt=0.5,
        steps=50,
        labels__time_unit="yr",
        view__state="lynxes",
    ),
    "Step by step, with a wall": _typed(
        "let free = x + dt * v\nnext x = abs(free)\nnext v = (v if free > 0 else -bounce * v) - g * dt + noise(q)",
        "height = x + noise(r)",
        {"g": 9.81, "bounce": 0.8, "q": 0.05, "r": 0.3},
        {"x": (5, 0.5), "v": (0, 0.5)},
        estimators=[{"kind": "particle"}],
        steps=100,
    ),
    "Regression with a drifting slope": _typed(
        "next slope = slope + noise(drift)\nnext level = level",
        "y = level + slope * x + noise(r)",
        {"drift": 0.05, "r": 0.5},
        {"slope": (1, 1), "level": (0, 1)},
        dt=1,
        sensor__inputs=["x"],
        sensor__formulas={"x": "noise(2)"},
    ),
    MATRICES: {
        "motion": {"kind": "linear", "dimensions": 1},
        "sensor": {"kind": "linear"},
        "prior": {"mean": [0, 0], "cov": np.eye(2), "predict_first": True},
        "labels": {"unit": "", "value": "State 1", "time": "Step", "time_unit": ""},
        "steps": 10,
    },
}
NAMES = tuple(_EXAMPLES)


def example(name: str) -> Scene:
    return Scene().updated(_EXAMPLES[name])

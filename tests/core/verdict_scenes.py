"""Scenes on which the verdict is tested and measured."""

import core


def typed(motion, sensor, steps=200):
    parts = {"motion": {"kind": "equations", "equations": motion}, "sensor": {"kind": "equations", "equations": sensor}}
    return core.Scene().updated(parts | {"steps": steps, "dt": 1, "kalman.smoother": "none"})


def fitted(scene):
    return scene.updated(core.fit(scene).settings)


ARMA = typed("let e = noise(1); next x = 0.7*x + z + e; next z = 0.4*e", "y = x")
# The truth swings with a period of 11 steps, and the filter takes it for a random walk.
WRONG_DYNAMICS = typed("next x = 1.6*x - 0.9*z + noise(1); next z = x", "y = x + noise(0.3)").updated(
    {
        "assumed.motion": {"equations": "next x = x + noise(q)", "parameters": {"q": 1}},
        "assumed.prior": {"mean": [0], "cov": [[10]]},
    }
)

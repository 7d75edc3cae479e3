"""How often a fit's 95% interval holds the true value: python tests/benchmarks/fit_coverage.py [SHARE [CASE...]]

SHARE scales the number of seeds. A CASE is the first word of a row.
"""

import os
import sys
from collections import Counter
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[2]))

import numpy as np

import core


def typed(motion, sensor, steps, mean, variances):
    motion, sensor = ({"kind": "equations", "equations": text, "parameters": own} for text, own in (motion, sensor))
    prior = {"mean": mean, "cov": np.diag(variances).tolist()}
    return core.Scene.from_table({"steps": steps, "motion": motion, "sensor": sensor, "prior": prior})


TWO_SENSORS = {
    "motion": {"kind": "linear", "F": 0.8, "Q": 1},
    "sensor": {"kind": "linear", "H": [[1], [1]], "R": [[0.64, 0], [0, 25]]},
}
CURVED = ("next x = 5 + a*(x - 5) + noise(q)", {"a": 0.8, "q": 0.3}), ("y = x^2/10 + noise(0.2)", {})
GROWTH = (
    ("next x = x/2 + 25*x/(1 + x^2) + 8*cos(1.2*t) + noise(q)", {"q": 3.16}),
    ("y = x^2/20 + noise(r)", {"r": 1}),
)
SWINGS = "y = exp(x/2)*noise(1)", {}
VOLATILITY = ("next x = mu + 0.8*(x - mu) + noise(sigma)", {"mu": -1, "sigma": 0.8}), SWINGS
TWO_STATES = ("next x = mu + 0.5*(x - mu) + z + noise(0.5); next z = 0.5*z + noise(0.3)", {"mu": -1}), SWINGS

# The name, the scene, the true values of what is fitted, and the number of seeds.
CASES = [
    ("Track, 300 steps", core.Scene(steps=300), {"motion.noise": 0.3, "sensor.noise": 2}, 300),
    (
        "Matrices, two sensors, 300 steps",
        core.Scene(steps=300).updated(TWO_SENSORS),
        {"F[1,1]": 0.8, "Q[1,1]": 1, "R[1,1]": 0.64, "R[2,2]": 25},
        300,
    ),
    ("Curved sensor, 100 steps", typed(*CURVED, 100, [5], [0.25]), {"a": 0.8, "q": 0.3}, 300),
    ("Growth, 50 steps", typed(*GROWTH, 50, [0.1], [2]), {"q": 3.16, "r": 1}, 90),
    ("Volatility, 100 steps", typed(*VOLATILITY, 100, [-1], [1.8]), {"mu": -1, "sigma": 0.8}, 130),
    ("Two-state volatility, 60 steps", typed(*TWO_STATES, 60, [-1, 0], [0.6, 0.12]), {"mu": -1}, 180),
]


def likelihood_of(fit):
    remark = next((one for one in fit.remarks if "approximate" in one), "from the kalman filter")
    return remark.partition("from the ")[2].split()[0]


def row(scene, truth, seeds):
    fits = [core.fit_parameters(scene.set("seed", seed), list(truth)) for seed in range(seeds)]
    values, errors = np.array([[one[1:] for one in fit.found] for fit in fits]).transpose(2, 0, 1)
    distances = (np.abs(values - list(truth.values())) / errors)[np.isfinite(errors)]
    yield ", ".join(f"`{name}`" for name in truth)
    yield ", ".join(f"`{kind}` {count}" for kind, count in Counter(map(likelihood_of, fits)).most_common())
    yield from (f"{np.mean(share):.1%}" for share in (np.isfinite(errors), distances < 1, distances < 1.96))


if __name__ == "__main__":
    share, wanted = float(sys.argv[1]) if len(sys.argv) > 1 else 1, sys.argv[2:]
    for name, scene, truth, seeds in CASES:
        if not wanted or name.split()[0].rstrip(",") in wanted:
            print("|", " | ".join([name, *row(scene, truth, max(1, round(share * seeds)))]), "|", flush=True)

"""How often the verdict is right: python tests/benchmarks/verdicts.py [SEEDS]"""

import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

import core
from core.diagnostics.consistency import verdict
from tests.core.verdict_scenes import ARMA, WRONG_DYNAMICS, fitted

TRACK = core.Scene().set("kalman.smoother", "none")
CASES = [
    ("The right noise", TRACK, "consistent"),
    ("Process noise ×3", TRACK.set("assumed.motion.noise", 0.9), "too cautious"),
    ("Process noise ÷3", TRACK.set("assumed.motion.noise", 0.1), "overconfident"),
    ("Measurement noise ×3", TRACK.set("assumed.sensor.noise", 6), "too cautious"),
    ("Measurement noise ÷3", TRACK.set("assumed.sensor.noise", 2 / 3), "overconfident"),
    ("An exact sensor, rightly", TRACK.set("sensor.noise", 0), "consistent"),
    ("An exact sensor on ARMA(1,1), rightly", ARMA, "consistent"),
    ("Wrong dynamics, with fitted noise", WRONG_DYNAMICS, "wrong model"),
]


def rates(scene, expected, seeds, fit):
    """Give the share of right verdicts with the truth, and without."""
    scenes = (scene.set("seed", seed) for seed in range(seeds))
    estimates = [core.run(fitted(one) if fit else one)["kalman"] for one in scenes]
    for each in (estimates, [replace(estimate, truth=None) for estimate in estimates]):
        yield f"{sum(verdict(estimate).word == expected for estimate in each) / seeds:.1%}"


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for name, scene, expected in CASES:
        fit = scene is WRONG_DYNAMICS
        cells = [rate for steps in (60, 80) for rate in rates(scene.set("steps", steps), expected, seeds, fit)]
        print("|", " | ".join([name, expected, *cells]), "|", flush=True)

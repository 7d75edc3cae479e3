"""How often the verdict is right: python tests/benchmarks/verdicts.py [SEEDS]"""

import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

import core
from core.analysis.consistency import verdict

CASES = [
    ("Right", {}, "consistent"),
    ("Process noise ×3", {"assumed.motion.noise": 0.9}, "too cautious"),
    ("Process noise ÷3", {"assumed.motion.noise": 0.1}, "overconfident"),
    ("Measurement noise ×3", {"assumed.sensor.noise": 6}, "too cautious"),
    ("Measurement noise ÷3", {"assumed.sensor.noise": 2 / 3}, "overconfident"),
]


def rates(scene, expected, seeds):
    """With the truth, and without."""
    estimates = [core.run(scene.set("seed", seed))["kalman"] for seed in range(seeds)]
    for each in (estimates, [replace(estimate, truth=None) for estimate in estimates]):
        yield f"{sum(verdict(estimate).word == expected for estimate in each) / seeds:.1%}"


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for name, settings, expected in CASES:
        scenes = [core.Scene(steps=steps).updated(settings | {"kalman.smoother": "none"}) for steps in (60, 80)]
        print("|", " | ".join([name, expected, *(r for scene in scenes for r in rates(scene, expected, seeds))]), "|")

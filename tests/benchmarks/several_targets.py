"""Ten targets in clutter over 100 steps, in the real window. `stone_soup.py` has the comparison with a peer."""

import core
from tests.benchmarks.window import opened, playing, rest, sliding, spread

TEN = {
    "steps": 100,
    "lesson": None,
    "targets": {
        "count": 10,
        "births": 0.02,
        "survival": 1,
        "clutter": 10,
        "speed": 0.5,
        "region": [-150, 150, -100, 100],
    },
    "sensor.noise": 1,
    "motion.noise": 0.1,
}


def main():
    print("| Ten targets | Slider to pixels: median, ms | 95% | A frame: median | 95% |\n|---|--:|--:|--:|--:|")
    with opened() as user:
        for kind in ("gnn", "jpda", "phd"):
            user.start_afresh(core.load_scene("births").updated(TEN | {"estimators": [{"kind": kind}]}))
            rest(user)
            print(f"| `{kind}` | {spread(sliding(user, count=30))} | {spread(playing(user))} |", flush=True)

"""What must not change the answer: a sensor that is off, empty rows, the order of sensors, the clock's zero, units."""

import os
from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx
from test_clocks import table

import core

SEEDS = range(int(os.environ.get("KALMANSCOPE_SEEDS", "2")))
GAUSSIAN = [{"kind": kind, "smoother": "rts"} for kind in ("extended", "unscented")]
# With p and v in units that are `P` and `V` times as small.
EQUATIONS = {
    "continuous": "p' = v * P / V\nv' = V * (u - 0.5 * p / P - 0.2 * v / V + noise(0.4))",
    "curved": "p' = v * P / V\nv' = V * (u - sin(p / P) - 0.2 * v / V + noise(0.1))",
    "discrete": "next p = 0.9 * p + 0.3 * v * P / V + P * noise(0.1)\nnext v = 0.8 * v + V * (u + noise(0.4))",
}
SENSORS = {"a": "y = p / P + noise(0.3)", "b": "y = v / V + noise(0.5)", "c": "y = p / P + noise(0.8)"}


@dataclass(frozen=True)
class Log:
    """An input and three sensors, each in a file with an uneven clock of its own. Times are exact in binary."""

    motion: str
    files: dict[str, tuple[np.ndarray, np.ndarray]]
    ahead: bool

    @classmethod
    def drawn(cls, motion, seed):
        random = np.random.default_rng(seed)
        times = {name: np.sort(random.choice(128, random.integers(8, 16), replace=False) + 1) / 32 for name in "uabc"}
        times["u"][0] = 0
        files = {name: (time, random.normal(0, 0.5, len(time))) for name, time in times.items()}
        return cls(motion, files, seed % 2 == 1)

    def scene(self, names="abc", off="", shift=0.0, P=1.0, V=1.0):
        texts = {name: table("time,value", time + shift, values) for name, (time, values) in self.files.items()}
        sensors = [
            {"name": name, "kind": "equations", "equations": SENSORS[name], "data": {"text": texts[name]}}
            | {"enabled": name not in off}
            for name in names
        ]
        motion = {"kind": "equations", "equations": EQUATIONS[self.motion], "inputs": ["u"]}
        return core.Scene.from_table(
            {
                "data": {"text": texts["u"], "inputs": ["value"], "inputs_ahead": self.ahead},
                "motion": motion | {"parameters": {"P": P, "V": V}},
                "sensors": sensors,
                "prior": {"mean": [0.2 * P, 0], "cov": [[0.3 * P * P, 0.1 * P * V], [0.1 * P * V, 0.3 * V * V]]},
                "estimators": GAUSSIAN
                if self.motion == "curved"
                else [{"kind": "kalman", "smoother": "rts"}, *GAUSSIAN],
            }
        )


def assert_same(one, other, shift=0.0, scale=(1, 1), tolerance=1e-8):
    """Every time of `one` is a time of `other`, and every estimator believes the same there."""
    one, other = core.run(one), core.run(other)
    times = np.unique(one.data.time)
    own = np.searchsorted(one.data.time, times, "right") - 1
    rows = np.searchsorted(other.data.time, times + shift + 1e-6) - 1
    assert other.data.time[rows] - shift == approx(times, abs=1e-6)
    for name, estimate in one.estimates.items():
        assert not estimate.problem and not other[name].problem
        assert other[name].log_likelihood == approx(estimate.log_likelihood, abs=10 * tolerance), name
        for stage in ("filtered", "smoothed") if estimate.smoothed else ("filtered",):
            first, second = getattr(estimate, stage), getattr(other[name], stage)
            assert second.mean[rows] / scale == approx(first.mean[own], abs=tolerance), (name, stage)
            assert second.cov[rows] / np.outer(scale, scale) == approx(first.cov[own], abs=tolerance), (name, stage)


def vague(scene):
    """With a built-in motion, and a prior that the data settles."""
    sensors = [{"name": one.name, "kind": "position", "noise": 0.3} | {"enabled": one.enabled} for one in scene.sensors]
    sensors = [each | {"data": one.data.to_table()} for each, one in zip(sensors, scene.sensors, strict=True)]
    return scene.updated({"motion": {"kind": "constant-velocity", "dimensions": 1}, "prior": None, "sensors": sensors})


def with_interval(scene):
    return scene.set("motion.interval", 0.25)


def as_it_is(scene):
    return scene


CASES = [*((motion, as_it_is) for motion in EQUATIONS), ("discrete", with_interval), ("continuous", vague)]
every_seed = pytest.mark.parametrize("seed", SEEDS)
every_case = pytest.mark.parametrize(("motion", "variant"), CASES)


@every_seed
@every_case
def test_a_sensor_that_is_off_is_as_if_absent(motion, variant, seed):
    log, off = Log.drawn(motion, seed), "abc"[seed % 3]
    time, values = log.files[off]
    log = replace(log, files=log.files | {off: (time - 1, values + 50)})  # it starts first, and far away
    assert_same(variant(log.scene("abc".replace(off, ""))), variant(log.scene(off=off)))
    alone = "abc".replace(off, "")[0]
    assert_same(variant(log.scene(alone)), variant(log.scene(off="abc".replace(alone, ""))))


@every_seed
def test_a_curved_sensor_that_is_off_stops_no_estimator(seed):
    log = Log.drawn("continuous", seed)
    estimators = [{"kind": "kalman"}, {"kind": "unscented"}, {"kind": "particle", "particles": 50}]
    off = log.scene(off="c").set("sensors.c.equations", "y = sqrt(p - 100) + noise(1)")
    assert_same(log.scene("ab").set("estimators", estimators), off.set("estimators", estimators))


@every_seed
@pytest.mark.parametrize(("motion", "variant"), [case for case in CASES if case != ("discrete", as_it_is)])
def test_empty_rows_change_nothing(motion, variant, seed):
    log = Log.drawn(motion, seed)
    time, values = log.files["a"]
    more = np.union1d(time, np.random.default_rng(seed).integers(1, 64 * time[-1], 30) / 64)
    padded = np.full(len(more), np.nan)
    padded[np.searchsorted(more, time)] = values
    scenes = [variant(one.scene()) for one in (log, replace(log, files=log.files | {"a": (more, padded)}))]
    if motion == "curved":  # sigma points are drawn anew at each row, which is another approximation
        scenes = [scene.set("estimators", GAUSSIAN[:1]) for scene in scenes]
    assert_same(*scenes, tolerance=1e-5 if motion == "curved" else 1e-8)


@every_seed
@every_case
def test_the_order_of_sensors_and_their_files_changes_nothing(motion, variant, seed):
    log = Log.drawn(motion, seed)
    assert_same(variant(log.scene()), variant(log.scene(["cab", "cba", "bca"][seed % 3])))


@every_seed
@every_case
def test_the_zero_of_the_clock_changes_nothing(motion, variant, seed):
    log, shift = Log.drawn(motion, seed), [-1234.1, 86_400.7][seed % 2]
    assert_same(variant(log.scene()), variant(log.scene(shift=shift)), shift, tolerance=1e-7)


@pytest.mark.parametrize("scale", [(1e12, 1), (1e-12, 1), (1, 1e12), (1, 1e-12), (1e-12, 1e12), (1e-12, 1e-12)])
@pytest.mark.parametrize(("motion", "variant"), CASES[:-1])
def test_the_units_of_a_state_change_nothing(motion, variant, scale):
    for seed in SEEDS[::2]:
        log = Log.drawn(motion, seed)
        scaled = variant(log.scene(P=scale[0], V=scale[1]))
        assert_same(variant(log.scene()), scaled, scale=scale, tolerance=1e-5 if motion == "curved" else 1e-8)


@pytest.mark.parametrize("estimator", [{"kind": "ensemble"}, {"kind": "particle", "particles": 50}], ids=repr)
@pytest.mark.parametrize("seed", range(3))
def test_nor_do_a_sampling_filter_s_draws_depend_on_sensors_that_are_off_or_reordered(estimator, seed):
    log = Log.drawn("continuous", seed)
    for other in (log.scene("cab", off="c"), log.scene("ba")):
        assert_same(*(scene.set("estimators", [estimator]) for scene in (log.scene("ab"), other)))

"""Whatever valid settings are drawn, an estimate is sound or the reason for having none is given.

KALMANSCOPE_SEEDS sets how many cases are drawn.
"""

import contextlib
import os

import numpy as np
import pytest

import core
from core.filters.base import FILTERS
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.params import Form
from core.smoothers.base import SMOOTHERS

SEEDS = int(os.environ.get("KALMANSCOPE_SEEDS", 500))


class Draw:
    """Settings for one case. `wildness` is the chance that each leaves its default."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.wildness = self.pick([0.1, 0.3, 0.6, 1])

    def pick(self, options):
        options = list(options)
        return options[self.random.integers(len(options))]

    def chance(self, probability):
        return self.random.random() < probability

    def number(self, param):
        """An end of the valid range, a place on the slider, or any order of magnitude."""
        low, high = param.bounds
        anywhere = self.pick([1, -1] if low < 0 else [1]) * np.exp(
            self.random.uniform(np.log(max(low, 1e-30 if param.form is not Form.INTEGER else 1)), np.log(high))
        )
        value = self.pick([low, high, 0, anywhere, anywhere, *self.random.uniform(*param.span, 3)])
        return float(np.clip(value, low, high))

    def covariance(self, size):
        """Of any rank, and with states of very different scale."""
        factor = self.random.standard_normal((size, self.pick([size, size, size - 1, 1, 0])))
        factor *= 10 ** (self.pick([0, 1, 6, 14]) * self.random.uniform(-1, 1, self.pick([1, (size, 1)])))
        return factor @ factor.T

    def array(self, param, shape):
        if self.chance(0.7):
            return self.random.standard_normal(shape) * (self.random.random(shape) < 0.8)
        return np.reshape([self.number(param) for _ in range(np.prod(shape))], shape)

    def spec(self, cls, states=0):
        n, p = states or self.pick([1, 2, 3, 5]), self.pick([1, 2, 3])
        offset = (p,) if "H" in cls.params() else (n,)
        shapes = {"F": (n, n), "H": (p, n), "offset": offset, "station": (2,), "beacons": (p, 2), "doors": (p,)}
        shapes |= {"B": (n, 2), "u": (2,)}
        settings = {}
        for name, param in cls.params().items():
            if name not in ("F", "H") and not self.chance(self.wildness):
                continue
            if name in ("Q", "R"):
                settings[name] = self.covariance(n if name == "Q" else p)
            elif name == "box":
                settings[name] = np.sort(self.array(param, (n, 2))) * self.pick([1, 1, 0.5]) + (-1e-9, 0)
            elif param.form in (Form.VECTOR, Form.MATRIX):
                settings[name] = self.array(param, shapes[name])
            elif param.form in (Form.CHOICE, Form.FLAG):
                settings[name] = self.pick(param.choices or (False, True))
            else:
                settings[name] = round(self.number(param)) if param.form is Form.INTEGER else self.number(param)
        return cls(**settings)

    def model(self):
        motion = self.spec(self.pick(MOTIONS.values()))
        n = len(motion.space)
        sensor = self.spec(self.pick(cls for cls in SENSORS.values() if _fits(cls, motion)), n)
        if self.chance(self.wildness / 2):
            mean = self.random.standard_normal(n) * self.pick([0, 1, 1e6, 1e29])
            return core.Model(motion, sensor, core.Gaussian(mean, self.covariance(n)))
        return core.Model(motion, sensor)

    def time(self, model, steps):
        dt = model.motion.suggests.get("dt", 1.0)
        if self.chance(self.wildness / 2):
            dt = self.pick([1e-30, 1e-6, 1e-2, 1e3, 1e9, 1e28])
        gaps = self.pick([np.ones(steps), self.random.choice([0, 0.3, 1, 4], steps)])
        return dt * gaps.cumsum()


def _fits(sensor, motion):
    return sensor is core.MatrixSensor or not sensor().objection(motion.space)


def assert_sound(belief):
    assert np.isfinite(belief.mean).all() and np.isfinite(belief.cov).all()
    size = np.abs(belief.cov).max((-2, -1), keepdims=True) + 1e-300
    assert np.abs((belief.cov - belief.cov.mT) / size).max() <= 1e-14
    assert np.linalg.eigvalsh(belief.cov / size).min() >= -1e-8
    if belief.cloud is not None:
        assert np.isfinite(belief.cloud.offsets).all()
        np.testing.assert_allclose(belief.cloud.weights.sum(-1, dtype=float), 1, rtol=1e-4)


def run_case(seed):
    draw = Draw(seed)
    world = assumed = draw.model()
    if draw.chance(0.3):
        assumed = core.Model(*(draw.spec(type(part), len(world.space)) for part in (world.motion, world.sensor)))
    filter = draw.spec(draw.pick(f for f in FILTERS.values() if not f().objection(assumed)), len(assumed.space))
    costly = max(vars(filter).get(name, 0) for name in ("particles", "members", "cells")) > 2000
    steps = draw.pick([1, 2] if costly else [1, 2, 5] if filter.kind == "grid" else [1, 2, 5, 12, 30])
    runs = 3 if filter.batched and draw.chance(0.2) else None
    data = core.simulate(world, draw.time(world, steps), seed, runs=runs)
    data = draw.spec(core.Faults).apply(data, world, seed)
    if runs is None and draw.chance(0.15):
        assumed.check(data)
        assumed = core.Model(assumed.motion, assumed.sensor, assumed.prior_for(data))

    filtered = filter.filter(assumed, data, seed)
    assert_sound(filtered.predicted)
    assert_sound(filtered)
    assert isinstance(filter, core.DeadReckoning) or np.all(filtered.log_likelihood < np.inf)
    if runs is None:
        list(filter.remarks(assumed, filtered))
    for cls in SMOOTHERS.values():
        if not cls().objection(assumed, filter):
            smoother = draw.spec(cls)
            if vars(smoother).get("paths", 0) > 500 and steps > 2:
                continue
            with contextlib.suppress(core.InputError, core.Diverged):
                assert_sound(smoother.smooth(assumed, filtered, seed))
    if runs is None:
        with contextlib.suppress(core.InputError, core.Diverged):
            assert_sound(core.forecast(assumed, filtered[-1], 3, data.usual_dt, steps - 1))


@pytest.mark.parametrize("first", range(0, SEEDS, 100))
def test_any_valid_settings_give_a_sound_estimate_or_a_reason(first):
    finished = 0
    for seed in range(first, first + 100):
        try:
            run_case(seed)
            finished += 1
        except (core.InputError, core.Diverged) as reason:
            assert str(reason)
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
    assert finished > 50

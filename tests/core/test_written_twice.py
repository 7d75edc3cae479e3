"""Rows that a logger wrote twice are dropped, and readings that are equal by chance are kept."""

import numpy as np
import pytest

import core
from core.data import read_source
from core.data.source import Source
from core.model_choice.suggest import scene_for

RANDOM = np.random.default_rng(0)
TIME = np.arange(300) / 50
Y = (np.sin(TIME) + RANDOM.normal(0, 0.2, 300)).round(4)
TWICE = np.sort(np.r_[np.arange(300), RANDOM.choice(300, 90, replace=False)])


def source(time, *columns, **settings):
    rows = (",".join("" if np.isnan(x) else f"{x:.10g}" for x in row) for row in zip(time, *columns, strict=True))
    return Source(text="\n".join(["time,y,w"[: 4 + 2 * len(columns)], *rows]), **settings)


def test_they_do_not_drive_the_noise_to_nothing():
    scene = scene_for(source(TIME[TWICE], Y[TWICE]))
    assert (scene.sensor.noise, core.fit(scene).scene.sensor.noise) == pytest.approx((0.2, 0.2), rel=0.1)
    data = core.run(scene).data
    assert np.array_equal(data.values[:, 0], Y) and "90 rows that the logger wrote twice" in " ".join(data.about.notes)


def test_they_can_be_kept():
    assert len(read_source(source(TIME[TWICE], Y[TWICE], repeats="keep"))) == 390


@pytest.mark.parametrize(
    ("time", "columns", "rows"),
    [
        (TIME, [Y], np.repeat(np.arange(300), 3)),
        (TIME, [Y], np.r_[:100, 99:300]),
        (TIME, [Y.round()], TWICE),
        (TIME, [Y, np.where(np.arange(300) % 3, Y[::-1], np.nan)], TWICE),
        (np.arange(300) // 5, [Y], TWICE),
        (np.arange(300) // 5, [Y], np.r_[:120, 100:300]),
    ],
    ids=["all three times", "one", "coarse values", "gaps", "slow clock", "a block under a slow clock"],
)
def test_copies_are_dropped(time, columns, rows):
    data = read_source(source(time[rows], *(column[rows] for column in columns)))
    assert np.array_equal(data.values, np.column_stack(columns), equal_nan=True)


@pytest.mark.parametrize(
    ("time", "y"),
    [
        (np.arange(300) // 10, Y.round(1)),
        (np.arange(300) // 2, Y.round()),
        (np.arange(300) // 2, (3 * np.repeat(Y[:150], 2) + RANDOM.normal(0, 0.05, 300)).round(1)),
        (np.arange(300) // 2, np.ones(300)),
        (TIME, Y.round()),
    ],
    ids=["slow clock", "pairs", "two precise readings", "constant", "other times"],
)
def test_readings_that_are_equal_by_chance_are_kept(time, y):
    assert len(read_source(source(time, y))) == 300

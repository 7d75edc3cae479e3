"""A warning about a user's data names a cause that is really there."""

import numpy as np
import pytest

import core
from core.data.source import Source
from core.diagnostics.plausibility import data_warnings
from core.model_choice.suggest import scene_for

RANDOM = np.random.default_rng(0)
ROWS = np.arange(200)
Y = RANDOM.normal(0, 0.4, 200).cumsum() + RANDOM.normal(0, 0.5, 200)


def text(time, y):
    return "\n".join(["time,y", *(f"{t:.10g},{value:.10g}" for t, value in zip(time, y, strict=True))])


def said(scene):
    return " ".join(warning.text for warning in data_warnings(core.run(scene)))


def walk(time, y, noise=0.5, **motion):
    tables = {
        "data": {"text": text(time, y)},
        "motion": {"kind": "equations", "equations": "next x = x + noise(1)", **motion},
        "sensor": {"kind": "equations", "equations": f"y = x + noise({noise})"},
    }
    return core.Scene.from_table(tables)


def test_only_the_files_own_clock_is_called_too_coarse():
    assert "too coarse" not in said(walk(ROWS / 10, Y, interval=0.5))
    assert "too coarse" in said(walk(ROWS // 5, Y, interval=1))


@pytest.mark.parametrize("every", [1, 8])
def test_copies_with_a_later_time_are_warned_of_and_can_be_dropped(every):
    rows = np.sort(np.r_[ROWS, ROWS[::every]])
    copied = text(rows + 0.001 * np.r_[False, np.diff(rows) == 0], Y[rows])
    assert "repeat the value just before" in said(scene_for(Source(text=copied)))
    mended = scene_for(Source(text=copied, repeats="drop"))
    assert not said(mended) and mended.sensor.noise == pytest.approx(0.5, rel=0.25)


@pytest.mark.parametrize(
    "y",
    [Y.round(), (ROWS / 4).round(), np.where(abs(ROWS - 100) < 50, Y[50], Y), np.maximum(Y, np.median(Y))],
    ids=["coarse", "slow and coarse", "a halt", "saturated"],
)
def test_values_that_repeat_for_a_reason_are_not_called_copies(y):
    assert "repeat the value" not in said(walk(ROWS, y))


def test_noise_of_next_to_none_may_be_the_models_fault():
    warning = said(walk(ROWS, Y, noise=0.001))
    assert "model does not fit" in warning and "smoothed" in warning

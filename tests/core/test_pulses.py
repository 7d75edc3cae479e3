"""An input's formula is sampled at the rows, and the run says so where that loses a pulse."""

import pytest

import core
from core.diagnostics.plausibility import data_warnings


def warned(formula, equations="x' = u + noise(0.001)", **more):
    motion = {"kind": "equations", "equations": equations, "inputs": ["u"], "formulas": {"u": formula}}
    result = core.run(core.Scene.from_table({"steps": 200, "dt": 1, "motion": motion, "estimators": []} | more))
    return [one.text for one in data_warnings(result) if one.grave]


@pytest.mark.parametrize(
    ("formula", "time"),
    [
        ("100 if t >= 2.35 and t < 2.75 else 0", "2.35"),
        ("100 if t >= 2.95 and t < 3.05 else 0", "2.95"),
        ("100 if t > 2 and t < 2.001 else 0", "2"),
        ("100 if t > 2 and t < 3.5 else 0", "3.5"),
        ("sin(t / 9) - (5 if abs(t - 150.5) < 0.01 else 0)", "150.49"),
        ("exp(-((t - 2.5) / 0.01)^2)", "2.5"),
        ("exp(-((t - 3) / 0.01)^2)", "3"),
        ("max(0, 1 - 20 * abs(t - 2.5))", "2.45"),
    ],
)
def test_a_pulse_that_the_rows_do_not_resolve_is_warned_of(formula, time):
    (warning,) = warned(formula)
    assert "the input u" in warning and f"t = {time} " in warning and "in the equation" in warning


@pytest.mark.parametrize(
    "formula", ["sin(t / 2)", "3", "t^2 - sqrt(t)", "1 if t >= 50 else 0", "1 if t > 2 and t <= 3 else 0", "-x / 9"]
)
def test_a_formula_that_the_rows_resolve_passes_in_silence(formula):
    assert not warned(formula)


def test_the_rows_of_a_file_are_checked_too_but_not_a_model_in_steps():
    pulse = "100 if t >= 2.35 and t < 2.75 else 0"
    assert "the input u" in warned(pulse, data={"text": "time,y\n0,1\n1,2\n2,1\n3,0\n4,2"})[0]
    assert not warned(pulse, "next x = x + u + noise(1)")

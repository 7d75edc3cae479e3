"""A column is converted to the unit that the model takes it in, or the run says that it was not."""

import math

import pytest
from pytest import approx

import core


def driven(unit, motion, clock="time"):
    text = f"{clock},y,w ({unit})\n" + "\n".join(f"{k},{k % 3},10" for k in range(6))
    tables = {"data": {"text": text, "values": ["y"], "inputs": ["3"]}, "motion": motion, "estimators": []}
    return core.run(core.Scene.from_table(tables)).data


def typed(unit=None):
    return {
        "kind": "equations",
        "equations": "x' = w + noise(1)",
        "inputs": ["w"],
        "units": {"w": unit} if unit else {},
    }


@pytest.mark.parametrize(
    ("column", "stated", "factor"),
    [
        ("deg/s", "rad/s", math.pi / 180),
        ("°/sec", "rad/{t}", math.pi / 180),
        ("rad/s", "deg/s", 180 / math.pi),
        ("rpm", "rad/s", math.pi / 30),
        ("deg/h", "rad/s", math.pi / 180 / 3600),
        ("g", "m/s^2", 9.80665),
        ("ft s-2", "m/s²", 0.3048),
        ("knots", "km/h", 1.852),
        ("ft", "m", 0.3048),
        ("°F", "°C", -110 / 9 / 10),
    ],
)
def test_an_input_becomes_the_unit_that_its_model_states(column, stated, factor):
    data = driven(column, typed(stated))
    assert data.inputs == approx(10 * factor)
    assert f"w in {column} became" in data.about.notes[-1] and not data.about.doubts


def test_a_reading_and_its_accuracy_become_the_unit_that_the_sensor_states():
    data = {"text": "time,rate (deg/s),s\n0,90,9\n1,180,9", "values": ["2"], "accuracy": ["s"]}
    sensor = {"kind": "equations", "equations": "y = 2 * x + noise(1)", "units": {"y": "rad/s"}}
    data = core.run(core.Scene.from_table({"data": data, "motion": {"kind": "random-walk"}, "sensor": sensor})).data
    assert data.values[:, 0] == approx([math.pi / 2, math.pi]) and data.accuracy == approx(math.pi / 20)


@pytest.mark.parametrize(
    ("column", "motion", "warning"),
    [
        ("deg/s", typed(), "the model states no unit for w. To convert it, give w a unit such as rad/s"),
        ("mV", typed("V"), "not known, so its numbers are taken as V"),
        ("km/h", typed("rad/s"), "the model takes w in rad/s"),
        ("Gs", {"kind": "constant-velocity"}, "not known, so its numbers are taken as m/s²"),
        ("Hz", {"kind": "tilt"}, "not known, so its numbers are taken as rad/s"),
    ],
)
def test_a_column_that_is_likely_wrong_as_it_stands_is_warned_of(column, motion, warning):
    data = driven(column, motion)
    assert (data.inputs == 10).all()
    assert [f"w is in {column}, and was not converted" in one and warning in one for one in data.about.doubts] == [True]


@pytest.mark.parametrize(
    ("column", "motion"), [("km/h", typed()), ("deg/s", {"kind": "linear", "F": [[1]], "B": [[1]]})]
)
def test_any_other_column_that_could_have_been_converted_gets_a_note(column, motion):
    data = driven(column, motion)
    assert (data.inputs == 10).all() and "was not converted" in data.about.notes[-1] and not data.about.doubts


@pytest.mark.parametrize(
    ("column", "motion"),
    [
        ("deg/s", typed("°/s")),
        ("V", typed("V")),
        ("V", typed()),
        ("m/s^2", {"kind": "constant-velocity"}),
        ("px/s^2", {"kind": "constant-velocity"}),
    ],
)
def test_a_column_in_the_right_unit_passes_in_silence(column, motion):
    data = driven(column, motion)
    assert (data.inputs == 10).all() and not data.about.doubts
    assert not any("convert" in note or "became" in note for note in data.about.notes)


def test_a_rate_follows_the_unit_of_the_clock():
    assert driven("deg/s", {"kind": "tilt"}, "time (ms)").inputs == approx(math.radians(10) / 1000)


@pytest.mark.parametrize(
    ("stated", "clock", "advised", "factor"),
    [("m/s", "ms", "m/ms", 1e-3), ("rad/s", "min", "rad/min", 60), ("m/s^2", "ms", "m/ms²", 1e-6)],
)
def test_a_typed_rate_by_another_clock_is_warned_of_and_the_advice_converts_it(stated, clock, advised, factor):
    (warning,) = driven(stated, typed(stated), f"time ({clock})").about.doubts
    assert f"t is in {clock}" in warning and f"w is in {stated}" in warning and f"such as {advised}:" in warning
    data = driven(stated, typed(advised), f"time ({clock})")
    assert data.inputs == approx(10 * factor) and not data.about.doubts
    assert not driven(stated, typed(stated), "time (s)").about.doubts


@pytest.mark.parametrize(
    ("header", "factor"),
    [("w_dps", math.pi / 180), ("w_deg_s", math.pi / 180), ("w_deg_per_s", math.pi / 180), ("w_rpm", math.pi / 30)],
)
def test_a_unit_at_the_end_of_a_name_is_converted(header, factor):
    table = {"text": f"time,y,{header}\n0,0,10\n1,1,10\n2,0,10", "values": ["y"], "inputs": [header]}
    data = core.run(core.Scene.from_table({"data": table, "motion": typed("rad/s"), "estimators": []})).data
    assert data.inputs == approx(10 * factor) and "became rad/s" in data.about.notes[-1] and not data.about.doubts

"""From the roles of columns to a scene that works."""

import random

import numpy as np
import pytest
from drive import BIAS, SCALE, write_drive
from pytest import approx

import core
from core.data.source import Source
from core.diagnostics.final_figures import final_figures
from core.diagnostics.plausibility import data_warnings
from core.model_choice import column_roles, from_roles
from core.runner import Runner


def planned(casts, choice=from_roles.AUTOMATIC, present=None):
    return from_roles.plan(casts, choice, present, Runner())


def cast(text, **roles):
    one = column_roles.roles_of_file(Source(text=text))
    for name, role in roles.items():
        one = one.recast(one.found.header.index(name), role)
    return one


@pytest.mark.parametrize("sign", [1, -1])
def test_a_drive_is_fused_from_its_names_and_outlasts_an_outage(tmp_path, sign):
    casts = column_roles.beside([], [Source(file=str(path)) for path in write_drive(tmp_path, sign=sign)])
    plan = planned(casts)
    assert not plan.remarks and plan.scene.motion.gyro_axis == ("up" if sign > 0 else "down")
    scene = plan.scene.set("sensors.gps.faults", {"outage_start": 25, "outage_length": 10})
    result = core.run(scene)
    filtered = result["extended"].filtered
    assert not data_warnings(result)
    assert np.nanmax(np.hypot(*(filtered.mean - result.data.truth)[:, :2].T)) < 4
    assert filtered.mean[-1, 4:] == approx([BIAS, SCALE], abs=0.004)

    distance = np.hypot(*(filtered.mean - result.data.truth)[:, :2].T)
    dark = (result.data.time >= 5025) & (result.data.time < 5035)
    assert f"by {distance[dark].max():.3g} m while gps is out" in list(final_figures(result))[1]

    again = column_roles.roles_of_scene(scene)
    assert {one.name: one.roles for one in again} == {one.name: one.roles for one in casts}
    kept = planned(again, from_roles.KEEP, scene)
    assert kept.kept and kept.scene == scene


@pytest.mark.parametrize(("down", "mirrored"), [(1, 1), (-1, 1), (1, -1)])
def test_a_tilt_is_found_whichever_way_the_axes_point(down, mirrored):
    time, noise = np.arange(0, 20, 0.05), np.random.default_rng(0).normal(0, 0.02, (3, 400))
    tilt = 0.5 * np.sin(time)
    columns = (
        time,
        down * np.cos(tilt) + noise[0],
        mirrored * np.sin(tilt) + noise[1],
        0.5 * np.cos(time) + 0.04 + noise[2],
    )
    text = "t,az,ay,gx\n" + "\n".join(",".join(map(str, row)) for row in zip(*columns, strict=True))
    filtered = core.run(planned([cast(text, az="gravity", ay="gravity", gx="input")]).scene)["extended"].filtered
    assert np.abs(filtered.mean[100:, 0] - tilt[100:]).max() < 0.04 and filtered.mean[-1, 1] == approx(0.04, abs=0.01)


def table(names, rows=40):
    values = np.cumsum(np.random.default_rng(3).normal(size=(rows, len(names))), 0)
    return f"t,{','.join(names)}\n" + "\n".join(f"{t},{','.join(map(str, row))}" for t, row in enumerate(values))


def test_an_input_replaces_a_present_model_that_cannot_take_it():
    present = (
        core.Scene(motion=core.RandomWalk())
        .set("data.text", table(["x", "y", "ax", "ay"]))
        .set("data.values", ["x", "y"])
    )
    (one,) = column_roles.roles_of_scene(present)
    plan = planned([one.recast(3, "input").recast(4, "input")], from_roles.KEEP, present)
    assert core.run(plan.scene).world.motion.driven and "ax" in plan.summary and plan.remarks


def test_any_roles_end_in_a_working_picture_if_one_is_a_measurement():
    draw, text = random.Random(0), table(["x", "y", "p", "q", "r"], 12)
    roles = ["", "input", "input", "value 2", "truth", *column_roles.KINDS]
    for _ in range(25):
        one = cast(
            text, x="value", y=draw.choice(["value", "value", ""]), **{name: draw.choice(roles) for name in "pqr"}
        )
        plan = planned([one], draw.choice([from_roles.AUTOMATIC, from_roles.KEEP, *core.Motion.registry]), core.Scene())
        result = core.run(plan.scene)
        assert not plan.scene.simulated and any(estimate.filtered for estimate in result.estimates.values())
        assert len(result.data.about.inputs) == one.roles.count("input") or plan.remarks


def test_inputs_go_to_the_axes_that_their_names_say_and_a_scene_that_crosses_them_is_doubted():
    text = table(["east", "north", "acc_north", "acc_east"])
    plan = planned([cast(text, east="value", north="value", acc_north="input", acc_east="input")])
    assert "acc_east as acceleration x, acc_north as acceleration y" in plan.summary and not plan.remarks
    crossed = core.run(plan.scene.set("data.inputs", ["acc_north", "acc_east"]))
    assert "acc_north is taken along the axis of east" in crossed.data.about.doubts[-1]


def test_two_thermometers_are_fused_in_one_unit_and_a_temperature_drives_nothing_in_silence():
    rows = [(t, 20 + 0.1 * np.sin(7 * t), 68 + 0.1 * np.cos(5 * t)) for t in range(30)]
    text = "t,probe (degC),ir (degF)\n" + "\n".join(",".join(map(str, row)) for row in rows)
    both = cast(text).recast(2, "value 2")
    assert core.run(planned([both]).scene)["kalman"].filtered.mean[-1, 0] == approx(20, abs=0.1)
    assert "ir" in " ".join(planned([both.recast(2, "input")]).remarks)


def test_accelerations_in_a_file_of_their_own_are_taken_for_inputs():
    casts = column_roles.beside([], [Source(text=table(names)) for names in (["x", "y"], ["ay (m/s^2)", "ax (m/s^2)"])])
    assert planned(casts).scene.data.inputs == ("ax (m/s^2)", "ay (m/s^2)")

"""What the model's editor does to a scene, and fitting any parameter."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

import core
from core import InputError, Scene
from core.data.source import Source
from core.diagnostics import step_table
from core.diagnostics.final_figures import final_figures
from core.diagnostics.plausibility import data_warnings
from core.fitting.fit import fit_parameters
from core.model_choice.keep_own_model import scene_keeping
from core.scene import examples, own_model, retyping, typed_table
from main import main

PENDULUM = "angle' = rate\nrate' = -g / length * sin(angle) + noise(q)"


def change(scene, key, value):
    result = core.run(scene.set("estimators", []))
    return own_model.change(scene, key, value, (result.world, result.data)).scene


def homework():
    scene = examples.example(examples.MATRICES).updated({"motion.Q": 0.1 * np.eye(2), "prior.mean": [100, 0]})
    scene = change(typed_table.with_rows(scene, [[95.3], [80.1], [56.2]]), "motion.B", [[0.5], [1]])
    return typed_table.with_rows(scene, [[95.3, -9.81], [80.1, None], [56.2, None]])


@pytest.mark.parametrize("name", examples.NAMES)
def test_every_example_runs_without_a_remark(name):
    for estimate in core.run(examples.example(name).set("steps", 20)).estimates.values():
        assert estimate.filtered is not None and not estimate.problem and not estimate.remarks


def test_retyping_keeps_what_each_name_had():
    memory, start = retyping.Memory(), examples.example(examples.EQUATIONS).set("motion.parameters.k", 7)
    start = start.updated({"motion.labels.v": "Speed", "motion.angles": ["x"]})
    other = retyping.retyped(start, {"motion": PENDULUM}, memory, ["sensor"]).scene
    assert other.sensor.equations == "y = angle + noise(r)" and other.estimators[0].filter.kind == "extended"
    assert dict(other.motion.parameters) == {"g": 9.81, "length": 1, "q": 0.3}
    assert retyping.retyped(other, {"motion": start.motion.equations}, memory, ["sensor"]).scene == start


def test_a_lost_state_does_not_become_a_sensors_parameter():
    with pytest.raises(InputError, match=r"sensor\.equations: line 1: 'x' is no longer a state\. Did you mean angle"):
        retyping.retyped(examples.example(examples.EQUATIONS), {"motion": PENDULUM}, retyping.Memory())


def test_a_letter_becomes_a_state_an_input_and_a_parameter_again():
    memory, scene = retyping.Memory(), examples.example(examples.EQUATIONS).set("steps", 10)
    state = retyping.make_state(scene, "motion", "k", memory, (scene.prior.mean, scene.prior.cov)).scene
    assert state.motion.space.names == ["x", "v", "k"] and state.assumed.prior.mean == (1, 0, 5)
    assert (core.run(state).data.truth[:, 2] == 4).all()
    driven = retyping.make_input(scene, "motion", "k", memory).scene
    np.testing.assert_allclose(core.run(driven).data.truth, core.run(scene).data.truth, atol=1e-12)
    driven = retyping.with_formula(driven, "motion", "k", "size * t", memory).scene
    np.testing.assert_allclose(core.run(driven).data.inputs[:, 0], np.arange(10) * 0.05)
    assert retyping.make_parameter(driven, "motion", "k", memory).scene == scene


@pytest.mark.parametrize("name", ["tracking", "wrong-noise", "wrong-model", "nile", "extended-unscented", "gyro-bias"])
def test_edit_as_equations_keeps_the_picture(name):
    scene = core.load_scene(name)
    scene = replace(scene, steps=min(scene.steps, 25), estimators=scene.estimators[:1])
    typed = change(change(scene, "sensor.kind", "equations"), "motion.kind", "equations")
    assert (typed.motion.kind, typed.sensor.kind) == ("equations", "equations")
    assert all(core.scene.keys.has(typed, key) for key in typed.lesson.controls if core.scene.keys.has(scene, key))
    (before,), (after,) = (core.run(each).estimates.values() for each in (scene, typed))
    np.testing.assert_allclose(after.filtered.mean, before.filtered.mean, atol=1e-7)
    np.testing.assert_allclose(after.filtered.cov, before.filtered.cov, rtol=1e-9, atol=1e-7)


def test_the_control_input_exercise_from_a_typed_table(tmp_path):
    core.save_scene(homework(), tmp_path / "exercise.toml")
    scene = core.load_scene(tmp_path / "exercise.toml")
    assert typed_table.typed(scene).rows == ((95.3, -9.81), (80.1, None), (56.2, None))
    result = core.run(scene)
    table = step_table.columns(result["kalman"])
    np.testing.assert_allclose(table["K"][1, :, 0], [0.6875, 0.34375])
    np.testing.assert_allclose(table["x"][-1], [56.0070, -29.3679], atol=5e-5)
    assert result.data.time.tolist() == [1, 2, 3]
    assert step_table.as_text(table).splitlines()[2].split("\t")[7] == "[0.6875; 0.34375]"
    assert r"\begin{bmatrix} 0.6875 \\ 0.34375 \end{bmatrix}" in step_table.as_latex(table)


def test_a_typed_table_is_read_as_it_was_typed():
    rows = [[None, None], [0.5, 3], [None, 3], [None, -999], [9, None], [None, 1e-9], [None, None]]
    data = core.run(typed_table.with_rows(examples.example(examples.EQUATIONS), rows)).data
    np.testing.assert_array_equal(data.time, [0, 0.5, 1, 1.5, 9, 16.5])
    np.testing.assert_array_equal(data.values[:, 0], [np.nan, 3, 3, -999, np.nan, 1e-9])
    assert len(core.run(typed_table.with_rows(examples.example(examples.MATRICES), [[4.0]])).data) == 1


def test_a_matrix_of_another_size_takes_the_others_along():
    scene = change(homework(), "motion.F", np.eye(3).tolist())
    assert (scene.motion.B, scene.sensor.H, scene.prior.mean) == (((0.5,), (1,), (0,)), ((1, 0, 0),), (100, 0, 0))
    wider = own_model.resized(scene, "sensor.H", 1)
    assert typed_table.typed(wider).rows[0] == (95.3, None, -9.81)
    with pytest.raises(InputError, match="2 measured columns"):
        own_model.resized(typed_table.with_rows(wider, [[1, 2, 3]]), "sensor.H", -1)


def test_opened_data_keeps_the_model_where_it_fits():
    scene = homework()
    kept, note = scene_keeping(scene, Source(text="u1\theight\n-9.81\t95.3\n-9.81\t80.1\n-9.81\t56.2\n"))
    assert note == "Kept your model, measuring height, with the input u1."
    np.testing.assert_allclose(core.run(kept)["kalman"].filtered.mean[-1], [56.0070, -29.3679], atol=5e-5)
    with pytest.raises(InputError, match="more columns"):
        scene_keeping(scene, Source(text="a,b,c\n5,2,3\n1,7,4\n3,1,8\n"))
    other, note = scene_keeping(scene, Source(text="a\n5\n1\n3\n"))
    assert other.motion != scene.motion and "lacks the known inputs" in note and "Undo" in note
    spring, note = scene_keeping(examples.example(examples.EQUATIONS), Source(text="k,far\n5,2\n1,7\n3,1\n"))
    assert (spring.motion.inputs, spring.data.inputs, spring.data.values) == (("k",), ("k",), ("far",))


def kettle():
    """A typed model on a log in which tau = 25 and b = 0.8, and where the power holds until the next row."""
    texts = {"motion": "T' = -(T - 20) / tau + b * power + noise(0.01)", "sensor": "temp = T + noise(r)"}
    scene = retyping.retyped(examples.example(examples.EQUATIONS), texts, retyping.Memory()).scene
    T, rows = 20.0, ["time,power,temp"]
    for k, error in enumerate(np.random.default_rng(1).normal(0, 0.3, 60)):
        power = int(k % 20 < 10)
        rows.append(f"{2 * k},{power},{T + error}")
        T += (20 + 20 * power - T) * (1 - np.exp(-2 / 25))
    return scene.set("motion.parameters.tau", 10), Source(text="\n".join(rows))


def test_the_editors_own_prior_gives_way_to_data_and_the_fit_is_right():
    scene, note = scene_keeping(*kettle())
    assert "prior now starts at the data" in note
    late = fit_parameters(scene, ["tau", "b", "r"])
    assert len(late.doubts) == 1 and "inputs_ahead = true" in late.doubts[0]
    fit = fit_parameters(late.scene.set("data.inputs_ahead", True), ["tau", "b", "r"])
    assert not fit.doubts and not data_warnings(result := core.run(fit.scene))
    for (_, value, error), true in zip(fit.found, (25, 0.8, 0.3), strict=True):
        assert abs(value - true) < 3 * error < true / 2
    assert "ends at T " in next(final_figures(result))


def test_a_users_prior_stays_and_is_doubted_where_the_data_contradicts_it():
    scene, source = kettle()
    scene, note = scene_keeping(scene.set("prior.mean", [2]), source)
    assert scene.prior.mean == (2,) and "prior" not in note
    fit = fit_parameters(scene, ["tau", "b", "r"])
    assert "from what the prior expects" in fit.doubts[0]
    assert "from what the prior expects" in data_warnings(core.run(fit.scene))[0].text


def test_an_entry_of_F_and_the_noise_agree_with_statsmodels():
    motion, sensor = {"kind": "linear", "F": 0.8, "Q": 1}, {"kind": "linear", "H": 1, "R": 0.5}
    scene = Scene.from_table({"steps": 150, "motion": motion, "sensor": sensor, "prior": {"mean": 0, "cov": 2}})
    fit = fit_parameters(scene.set("assumed.motion.F", 0.2), ["F[1,1]", "noise"])
    peer = sm.tsa.SARIMAX(core.run(scene).data.values, order=(1, 0, 0), measurement_error=True)
    peer.ssm.initialize_known([0], [[2]])
    best = peer.fit(disp=False, cov_type="approx", pgtol=1e-9, factr=1)
    order = [0, 2, 1]
    np.testing.assert_allclose([one.value for one in fit.found], best.params[order], rtol=2e-3)
    np.testing.assert_allclose([one.error for one in fit.found], best.bse[order], rtol=0.01)
    assert core.run(fit.scene)["kalman"].log_likelihood == pytest.approx(best.llf, abs=1e-5)


def test_a_pendulums_length_is_found_from_far_off():
    scene = core.load_scene("own-model").updated({"steps": 50, "assumed.motion.parameters.length": 3})
    ((name, value, error),) = fit_parameters(scene, ["length"]).found
    assert name == "motion.parameters.length" and abs(value - 1) < 3 * error < 0.15


def test_a_fit_says_what_the_data_cannot_tell():
    motion = {
        "kind": "equations",
        "equations": "next x = a * b * x + 0 * c + noise(1)",
        "parameters": dict.fromkeys("abc", 0.9),
    }
    fit = fit_parameters(Scene.from_table({"steps": 60, "motion": motion, "sensor": {"noise": 0.3}}), list("abc"))
    assert all(np.isnan(one.error) for one in fit.found) and fit.found[2].value == 0.9
    assert (
        "no effect" in fit.remarks[0]
        and "cannot tell motion.parameters.a and motion.parameters.b apart" in fit.remarks[1]
    )


@pytest.mark.parametrize(("name", "message"), [("F[3,1]", "count from 1"), ("offset", "Say which"), ("G", "not one")])
def test_a_wrong_name_to_fit_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        fit_parameters(examples.example(examples.MATRICES), [name])


def band(scene, state):
    return np.sqrt(core.run(scene)["extended"].filtered.cov[:, state, state])


def test_the_lessons_show_what_they_say():
    swing = core.load_scene("own-model").set("steps", 60)
    both = swing.set("sensor.equations", swing.sensor.equations + "\nz = -length * cos(angle) + noise(r)")
    assert band(both, 0)[20:].mean() < 0.85 * band(swing, 0)[20:].mean()
    fall = core.load_scene("falling-body")
    drag = band(fall, 2)
    assert drag[28] > 0.8 * drag[0] and drag[60] < 0.2 * drag[0]
    assert band(fall.set("motion.parameters.scale", 12), 2)[28] < drag[28] / 2
    assert band(fall.set("sensor.parameters.aside", 200), 2)[-1] > 2 * drag[-1]
    spring = core.load_scene("parameter-as-state").set("steps", 100)
    assert band(spring.set("motion.parameters.friction", 2), 2)[-1] > 3 * band(spring, 2)[-1]
    text = spring.motion.equations.replace("-k * x", "-k * x / m") + "\nm' = 0"
    heavy = retyping.retyped(spring, {"motion": text}, retyping.Memory()).scene
    assert "cannot determine Stiffness k and m" in core.run(heavy)["extended"].remarks[0]


def test_the_manuals_scene_and_commands_run(tmp_path, capsys):
    page = (Path(core.__file__).parents[1] / "docs" / "equations.md").read_text(encoding="utf-8")
    (file := tmp_path / "swing.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1], encoding="utf-8")
    assert main(["run", "--set", "steps=30", "--fit", "length", str(file)]) == 0
    value, error = map(float, re.search(r"motion.parameters.length = (\S+) ± (\S+)", capsys.readouterr().out).groups())
    assert abs(value - 1) < 3 * error
    assert main(["run", "--fit", "nile"]) == 0 and "Fitted noise" in capsys.readouterr().out
    assert main(["run", "nile", "--fit", "noise"]) == 0 and "sensor.noise = 122.8" in capsys.readouterr().out


def test_all_steps_leaves_out_the_readings_of_a_camera():
    result = core.run(core.load_scene("contour").set("steps", 3))
    table = step_table.columns(next(iter(result.estimates.values())))
    assert step_table.as_text(table).splitlines()[0].split("\t") == ["Step", "x⁻", "P⁻", "x", "P"]

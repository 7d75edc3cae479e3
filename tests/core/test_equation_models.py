"""Typed motions and sensors in scenes, against oracles that share nothing with them."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad_vec, solve_ivp
from scipy.linalg import expm

import core
from core import EquationMotion, InputError, Model, Scene, Step
from core.filters.base import FILTERS
from core.models.as_equations import typed
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.smoothers.base import SMOOTHERS

PENDULUM = {
    "steps": 40,
    "dt": 0.05,
    "motion": {
        "kind": "equations",
        "equations": "angle' = rate\nrate' = -g / length * sin(angle) + push + noise(gusts)",
        "parameters": {"g": 9.81, "length": 1.0, "gusts": 0.1},
        "inputs": ["push"],
        "formulas": {"push": "sin(3 * t)"},
        "angles": ["angle"],
    },
    "sensor": {"kind": "equations", "equations": "x = length * sin(angle) + noise(0.05)"},
    "prior": {"mean": [0.8, 0], "cov": [[0.01, 0], [0, 0.04]]},
    "estimators": [{"kind": "extended", "smoother": "rts"}],
}


def scene_of(motion, sensor, **more):
    parts = {"motion": motion, "sensor": sensor}
    tables = {
        key: {"kind": "equations", "equations": part} if isinstance(part, str) else part for key, part in parts.items()
    }
    return Scene.from_table({"steps": 30, "estimators": [{"kind": "extended"}]} | tables | more)


@pytest.mark.parametrize("dt", [0.0, 0.01, 3.0, 200.0])
def test_a_linear_model_is_discretised_exactly(dt):
    text = "a' = b + noise(0.2)\nb' = -4 * a - 0.5 * b + 2 * u + 1 + noise(3)\nc' = a - 50 * c"
    motion = EquationMotion(equations=text, inputs=["u"])
    A, W = np.array([[0, 1, 0], [-4, -0.5, 0], [1, 0, -50]]), np.diag([0.04, 9, 0])
    x, step = np.array([1.0, 2, 3]), Step(1, dt, dt, inputs=np.array([0.7]))
    pushed = np.linalg.solve(A, (expm(A * dt) - np.eye(3)) @ [0, 2.4, 0])
    np.testing.assert_allclose(motion.move(x, step), expm(A * dt) @ x + pushed, atol=1e-11)
    Q = quad_vec(lambda s: expm(A * s) @ W @ expm(A * s).T, 0, min(dt, 70), epsabs=1e-11)[0]
    np.testing.assert_allclose(motion.noise_at(x, step), Q, atol=1e-9)


def test_inputs_and_time_may_scale_a_linear_model():
    step = Step(1, 3.0, 2.0, inputs=np.array([0.4]))
    by_input, by_time = (EquationMotion(equations=f"x' = -{k} * x + noise(1)", inputs=["u"]) for k in "ut")
    assert by_input.move(np.ones(1), step) == pytest.approx(np.exp(-0.8), rel=1e-13)
    assert by_input.noise_at(np.ones(1), step)[0] == pytest.approx((1 - np.exp(-1.6)) / 0.8, rel=1e-13)
    assert by_time.move(np.ones(1), step) == pytest.approx(np.exp(-4), rel=1e-7)


@pytest.mark.parametrize("dt", [0.05, 2.0])
def test_a_curved_model_carries_its_state_slope_and_noise_along_the_path(dt):
    def rates(t, z):
        A, F, Q = np.array([[0, 1], [-9.81 * np.cos(z[0]), 0]]), z[2:6].reshape(2, 2), z[6:].reshape(2, 2)
        return [z[1], -9.81 * np.sin(z[0]) + 0.3, *(A @ F).flat, *(A @ Q + Q @ A.T + np.diag([0, 0.01])).flat]

    exact = solve_ivp(rates, (0, dt), [2, 0.5, 1, 0, 0, 1, 0, 0, 0, 0], "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    motion, x, step = Scene.from_table(PENDULUM).motion, np.array([2, 0.5]), Step(1, dt, dt, inputs=np.array([0.3]))
    found = [*motion.move(x, step), *motion.jacobian(x, step).flat, *motion.noise_at(x, step).flat]
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-7)
    np.testing.assert_allclose(motion.move(np.stack([x, -x]), step)[0], exact[:2], atol=1e-6)


def test_dry_friction_stops_a_block():
    motion = EquationMotion(equations="x' = v\nv' = -sign(v)")
    np.testing.assert_allclose(motion.move(np.array([0, 1.0]), Step(1, 2.0, 2.0)), [0.5, 0], atol=0.02)


def test_a_fast_decay_stays_stable_beside_a_jump():
    motion = EquationMotion(equations="x' = 600 * (sign(t + 1) - x) + 0 * x^2 + sign(x + 9)")
    assert motion.move(np.zeros(1), Step(1, 1.0, 1.0)) == pytest.approx(601 / 600, rel=1e-6)


def cloud(text, x, dt=1.0):
    motion = EquationMotion(equations=text)
    normals = np.random.default_rng(0).standard_normal((20_000, motion.draws))
    return motion.sample(np.full((20_000, 1), x), Step(1, dt, dt), normals)[:, 0]


def test_particles_sample_the_noise_where_it_is_written():
    logs = np.log(cloud("next x = x * exp(noise(0.8))", 2.0))
    assert (logs.mean(), logs.std()) == pytest.approx((np.log(2), 0.8), abs=0.02)
    assert cloud("next x = x + noise(x / 10)", 5.0).std() == pytest.approx(0.5, rel=0.02)
    grown = cloud("x' = 0.1 * x + noise(0.4 * x)", 1.0)  # Itô's geometric Brownian motion is log-normal
    assert (grown.mean(), np.median(grown)) == pytest.approx((np.exp(0.1), np.exp(0.02)), abs=0.02)


def built_ins():
    kinds = [kind for kind in MOTIONS.values() if not issubclass(kind, EquationMotion)]
    motions = [kind() for kind in kinds] + [
        core.Oscillator(method="euler", dimensions=1),
        core.Pendulum(noise=0),
        core.Lorenz63(noise=0),
        core.Seasonal(harmonics=2),
        core.ConstantVelocity(driven=True),
        core.ConstantAcceleration(driven=True),
        core.RandomWalk(driven=True),
        core.MatrixMotion(Q=[[2, -1], [-1, 3]], offset=[0, -2], B=[[0.5], [1]], u=[-9.81]),
        MOTIONS["vehicle"](gyro_axis="down"),
    ]
    sensors = [kind() for kind in SENSORS.values()] + [
        core.Position(ratio=2, correlation=-0.6),
        core.MatrixSensor(H=[[1, 2], [0, 1]], R=[[2, 1], [1, 3]], offset=[1, 0]),
        SENSORS["heading"](compass=True),
        SENSORS["gravity"](mirrored=True),
    ]
    for i, motion in enumerate(motion for motion in motions if typed(motion, motion.space)):
        able = [sensor for sensor in sensors if not sensor.objection(motion.space) and typed(sensor, motion.space)]
        sensors = [sensor for sensor in sensors if sensor not in able] + [core.Position()]
        for sensor in dict.fromkeys(able):
            yield pytest.param(motion, sensor, id=f"{i}-{motion.kind}-{sensor.kind}")


@pytest.mark.parametrize(("motion", "sensor"), list(built_ins()))
def test_a_built_in_model_as_text_gives_the_same_picture(motion, sensor):
    original = Model(motion, sensor)
    texts = typed(motion, motion.space), typed(sensor, motion.space)
    model = Model(texts[0].part, texts[1].part, original.prior)
    assert (model.space.quantities, model.motion.plane) == (original.space.quantities, motion.plane)
    assert model.linear == original.linear
    time = np.arange(12) * motion.suggests.get("dt", 0.7)
    data, again = core.simulate(original, time, 3), core.simulate(model, time, 3)
    expected, found = core.Extended().filter(original, data), core.Extended().filter(model, data)
    tolerance = (0.5 * motion.noise or 1e-3) * (1 + len(motion.space) // 3) if texts[0].caveat else 1e-9
    for a, b in ((again.values, data.values), (found.mean, expected.mean), (found.cov, expected.cov)):
        np.testing.assert_allclose(a, b, rtol=1e-9, atol=tolerance)


def test_readings_are_drawn_where_they_point():
    space, radar = core.ConstantVelocity().space, core.RangeBearing(station=(30, -80))
    values = np.random.default_rng(0).uniform((1, -3), (200, 3), (50, 2))
    np.testing.assert_allclose(typed(radar, space).part.locate(values, space), radar.locate(values, space), atol=1e-4)
    line = core.Growth().space
    spots = typed(core.Square(), line).part.spots(np.array([[5.0], [np.nan]]), line)
    np.testing.assert_allclose(np.sort(spots[..., 0]), [[-10, 10], [np.nan] * 2], atol=1e-4)


@pytest.mark.parametrize("kind", list(FILTERS))
def test_every_filter_and_smoother_runs_or_says_why_not(kind):
    curved = Scene.from_table(PENDULUM | {"steps": 12})
    straight = scene_of("x' = -x + sin(t) + noise(1)", "y = x + noise(0.3)", steps=12, dt=0.2, forecast=2)
    for scene, best in ((curved, "extended"), (straight, "kalman")):
        model = core.run(scene.set("estimators", [])).world
        if FILTERS[kind]().objection(model):
            continue
        able = [name for name, smoother in SMOOTHERS.items() if not smoother().objection(model, FILTERS[kind]())]
        own = [{"kind": kind, "name": name, "smoother": name} for name in ["none", *able]]
        result = core.run(scene.set("estimators", [{"kind": best, "name": "best", "smoother": "rts"}, *own]))
        sigma = np.sqrt(result["best"].filtered.cov.diagonal(0, -2, -1))
        for estimate in result.estimates.values():
            assert not estimate.problem
            if kind != "dead-reckoning":
                assert (np.abs(estimate.filtered.mean - result["best"].filtered.mean) < 1.5 * sigma).all()


def test_monte_carlo_finds_the_filter_consistent():
    study = core.monte_carlo(Scene.from_table(PENDULUM), 150)
    assert [outcome.mean_nees / outcome.degrees for outcome in study.outcomes] == pytest.approx([1, 1], abs=0.2)


def test_a_typed_motion_works_under_the_built_in_radar():
    motion = "x' = vx\nvx' = noise(0.3)\ny' = vy\nvy' = noise(0.3)"
    result = core.run(scene_of(motion, {"kind": "range-bearing", "station": [0, -50]}))
    assert result.world.space.positions == [0, 2] and result.world.space.having("velocity") == [1, 3]
    assert np.abs(result["extended"].filtered.mean - result.data.truth)[:, [0, 2]].mean() < 2


def test_a_drifting_slope_is_least_squares_when_it_stands_still():
    x, y = np.random.default_rng(0).normal(size=(2, 20)).round(3)
    sensor = {"kind": "equations", "equations": "y = a + b * x + noise(1)", "inputs": ["x"]}
    data = {
        "text": "x,y\n" + "".join(f"{p},{q}\n" for p, q in zip(x, y, strict=True)),
        "inputs": "x",
        "values": "y",
        "time": "none",
    }
    scene = scene_of(
        "next a = a\nnext b = b", sensor, data=data, prior={"spread": 1e5}, estimators=[{"kind": "kalman"}]
    )
    np.testing.assert_allclose(core.run(scene)["kalman"].filtered.mean[-1], np.polyfit(x, y, 1)[::-1], atol=1e-7)


def test_assumed_parameters_reach_the_sensor_and_leave_the_data_alone(tmp_path):
    scene = Scene.from_table(PENDULUM)
    wrong = scene.set("assumed.motion.parameters.length", 2.0)
    core.save_scene(wrong, tmp_path / "a.toml")
    assert core.load_scene(tmp_path / "a.toml") == wrong
    result = core.run(wrong)
    np.testing.assert_array_equal(result.data.values, core.run(scene).data.values)
    assert result["extended"].model.measure(np.array([0.5, 0]), result.data.step(0)) == pytest.approx(2 * np.sin(0.5))


def test_the_filters_may_take_a_parameter_for_a_state():
    text = PENDULUM["motion"]["equations"] + "\nlength' = 0"
    prior = {"mean": [0.8, 0, 1.3], "cov": np.diag([0.01, 0.04, 0.1]).tolist()}
    scene = Scene.from_table(PENDULUM | {"assumed": {"motion": {"equations": text}, "prior": prior}})
    last = core.run(scene)["extended"].filtered[-1]
    assert abs(last.mean[2] - 1) < 3 * last.cov[2, 2] ** 0.5 < 0.2


@pytest.mark.parametrize("key", ["motion.parameters.lenght", "assumed.motion.parameters.lenght"])
def test_a_misspelt_parameter_is_refused(key):
    with pytest.raises(InputError, match="Did you mean 'length'"):
        Scene.from_table(PENDULUM).set(key, 2)


@pytest.mark.parametrize(
    ("motion", "sensor", "message"),
    [
        (
            "next x = x - 1\nnext r = sqrt(x)",
            "y = x",
            r"motion.equations: line 2: at step 5, sqrt\(-0.5\) is not a number",
        ),
        ("x' = -1\nlet s = log(x)\nr' = s", "y = x", "motion.equations: line 2: at step 4, log"),
        (
            "next x = x - 1\nnext r = r",
            "y = x\nz = 1 / (x - 0.5)",
            "sensor.equations: line 2: at step 3, 1 / 0 is infinite",
        ),
        ("x' = x^2\nr' = 0", "y = x", "at step 2, "),
    ],
)
def test_a_value_that_is_lost_names_its_line_and_step(motion, sensor, message):
    with pytest.raises(InputError, match=message):
        core.run(scene_of(motion, sensor, prior={"mean": [2.5, 0], "spread": 0}))


@pytest.mark.parametrize("pull", ["g / length * x", "g / length * sin(x)", "g * (x - 1) / (2 * length)"])
def test_a_division_by_a_parameter_of_zero_names_it(pull):
    motion = {"kind": "equations", "equations": f"x' = v\nv' = -{pull}", "parameters": {"g": 9.81, "length": 0}}
    with pytest.raises(InputError, match=r"line 2: .* / 0 is infinite, with length = 0\."):
        core.run(Scene.from_table({"motion": motion}))


@pytest.mark.parametrize(
    ("motion", "sensor", "lost"),
    [
        ("x' = v\nv' = noise(1)", "y = x + noise(1)", ""),
        ("x' = v\nv' = noise(1)", "y = v + noise(1)", "determine x:"),
        ("x' = v\nv' = noise(1)\nbias' = 0", "y = x + bias + noise(1)", "determine x and bias:"),
        ("x' = sin(t) - a * b * x\na' = 0\nb' = 0", "y = x + noise(0.1)", "determine a and b:"),
        ("x' = sin(t) - a * x\na' = 0\nb' = 0", "y = x + b + noise(0.1)", ""),
    ],
)
def test_a_state_that_the_sensors_cannot_determine_is_remarked_on(motion, sensor, lost):
    remarks = " ".join(core.run(scene_of(motion, sensor, dt=0.1))["extended"].remarks)
    assert lost in remarks and bool(remarks) == bool(lost)


def test_a_process_that_is_sent_a_model_needs_no_sympy(tmp_path):
    result = core.run(replace(Scene.from_table(PENDULUM), steps=3))
    (tmp_path / "result").write_bytes(pickle.dumps(result))
    script = (
        "import pickle, sys; r = pickle.load(open(sys.argv[1], 'rb')); x, step = r.data.truth[0], r.data.step(1);"
        "r.world.H(x, step), r.world.motion.jacobian(x, step); sys.exit('sympy' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script, tmp_path / "result"], cwd=core.__path__[0] + "/..").returncode
        == 0
    )


def test_two_sensors_cannot_mean_different_inputs_by_one_column():
    def run(*inputs):
        sensors = [
            {"name": name, "kind": "equations", "equations": f"y = x * {name} + noise(1)", "inputs": own}
            | {"formulas": {each: {"a": "2", "b": "t"}[each] for each in own}}
            for name, own in zip("ab", inputs, strict=True)
        ]
        return core.run(Scene.from_table({"steps": 3, "sensors": sensors}))

    with pytest.raises(InputError, match="List both in each"):
        run(["a"], ["b"])
    assert run(["a"], ["a", "b"]).data.inputs.tolist() == [[2, 0], [2, 1], [2, 2]]


def test_noise_inside_a_function_is_remarked_on_where_it_is_not_sampled():
    result = core.run(
        scene_of("next x = x + noise(1)^2", "y = x + noise(1)", estimators=[{"kind": "extended"}, {"kind": "particle"}])
    )
    assert "tangent" in result["extended"].remarks[0] and not any(
        "tangent" in one for one in result["particle"].remarks
    )

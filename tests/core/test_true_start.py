"""A simulated truth that starts where the scene says, apart from the prior."""

import numpy as np
import pytest
from pytest import approx

import core
from core import InputError
from core.models.motion import MOTIONS
from core.scene import editing, own_model, retyping, world

FALLING = {
    "dt": 0.5,
    "steps": 60,
    "motion": {
        "kind": "equations",
        "equations": "h' = -v\nv' = -exp(-gamma * h) * v^2 * drag\ndrag' = 0",
        "parameters": {"gamma": 5e-5},
    },
    "sensor": {"kind": "equations", "equations": "y = h + noise(100)"},
    "prior": {"mean": [3e5, 2e4, 1e-3], "cov": np.diag([1e6, 4e6, 1e-4]).tolist()},
    "estimators": [],
}


def falling():
    scenes = (core.Scene.from_table(FALLING | {"seed": seed}) for seed in range(20))
    return next(one for one in scenes if core.run(one.set("steps", 1)).data.truth[0, 2] < 0)


@pytest.mark.parametrize("kind", [kind for kind in MOTIONS if kind != "robot"])
def test_every_motion_starts_there_and_the_prior_stays(kind):
    scene = core.Scene(motion=MOTIONS[kind]()).updated(dict(MOTIONS[kind].suggests) | {"steps": 3})
    drawn, _ = world.measure(scene, None)
    start = drawn.space.wrap(drawn.prior.mean + 0.25)
    model, data = world.measure(scene.set("prior.true_start", start), None)
    assert data.truth[0] == approx(start)
    assert np.array_equal(model.prior.mean, drawn.prior.mean) and np.array_equal(model.prior.cov, drawn.prior.cov)


def test_every_run_starts_there_with_the_same_process_noise():
    scene = core.Scene.from_table({"motion": {"kind": "random-walk"}, "prior": {"true_start": [7]}, "steps": 9})
    truth = world.measure(scene, None, runs=5)[1].truth
    drawn = world.measure(scene.updated({"prior": None, "motion.dimensions": 1}), None, runs=5)[1].truth
    assert truth == approx(7 + drawn - drawn[0])


def test_with_predict_first_it_lies_a_step_before_the_first_row():
    motion = {"kind": "equations", "equations": "next x = 2 * x"}
    scene = core.Scene.from_table({"motion": motion, "prior": {"true_start": [3], "predict_first": True}, "steps": 2})
    assert core.run(scene).data.truth[:, 0] == approx([6, 12])


def test_an_overflow_blames_the_draw_that_caused_it():
    scene = falling()
    drag = core.run(scene.set("steps", 1)).data.truth[0, 2]
    with pytest.raises(
        InputError, match=rf"prior: .* drag = {drag:.4g} from 0\.001 ± 0\.01.*prior\.true_start"
    ) as error:
        core.run(scene)
    assert "gamma" not in str(error.value)
    assert core.run(scene.set("prior.true_start", [3e5, 2e4, 1e-3])).data.truth[-1, 1] < 1000
    with pytest.raises(InputError, match=r"prior\.true_start: the simulation has no finite path"):
        core.run(scene.set("prior.true_start", [3e5, 2e4, -1e-2]))


def test_a_prior_that_is_far_wider_than_its_mean_gets_the_blame_too():
    wide = {"prior.mean": [60, -3, 0.001], "prior.cov": np.diag([1, 0.01, 900])}
    with pytest.raises(InputError, match=r"^prior: .* drag = -"):
        core.run(core.load_scene("falling-body").updated(wide))


def test_a_model_that_overflows_from_anywhere_keeps_the_blame():
    with pytest.raises(InputError, match=r"^motion: the simulated path grows"):
        core.run(core.Scene.from_table({"motion": {"kind": "equations", "equations": "next x = 20 * x"}}))


def test_it_is_refused_or_noted_where_it_cannot_be_obeyed():
    scene = core.load_scene().set("motion.dimensions", 2)
    with pytest.raises(InputError, match=r"prior\.true_start: has 3 states, but the motion has 4"):
        core.run(scene.set("prior.true_start", [1, 2, 3]))
    with pytest.raises(InputError, match=r"assumed\.prior\.true_start: belongs to the world"):
        scene.set("assumed.prior.true_start", [1, 2, 3, 4])
    with pytest.raises(InputError, match=r"prior\.true_start: .* fixed loop"):
        core.run(core.load_scene("slam-loop").updated({"motion.landmarks": 2, "prior.true_start": [0] * 7}))
    read = core.run(scene.updated({"prior.true_start": [1, 2, 3, 4], "data.text": "t,x,y\n0,1,2\n1,2,3"}))
    assert "true start is for a simulation" in read.data.about.notes[-1]


def test_it_follows_the_states_through_edits():
    scene, memory = falling().set("prior.true_start", [2.9e5, 1.9e4, 2e-3]), retyping.Memory()
    fewer = retyping.retyped(scene, {"motion": "v' = 0\nh' = -v"}, memory).scene
    assert fewer.prior.true_start == (1.9e4, 2.9e5)
    assert retyping.retyped(fewer, {"motion": scene.motion.equations}, memory).scene.prior == scene.prior
    grown = retyping.make_state(scene, "motion", "gamma", memory, (scene.prior.mean, scene.prior.cov)).scene
    assert grown.prior.true_start == (2.9e5, 1.9e4, 2e-3, 5e-5)

    plain = core.run(core.load_scene().set("prior.true_start", [1, 2, 3, 4]))
    matrices = editing.change(plain.scene, "motion.kind", "linear", plain.world, plain.data).scene
    assert own_model.resized(matrices, "motion.F", 1).prior.true_start == (1, 2, 3, 4, 0)
    assert core.run(editing.change(plain.scene, "motion.dimensions", 1, plain.world, plain.data).scene).complete

"""Exercises are marked against figures that are worked out here by hand."""

import numpy as np
import pytest
from pytest import approx

import core
from core.course import markup
from core.course.checking import check, read_number, solution
from core.course.click_exercise import aim, check_click
from core.course.quantities import asked
from core.diagnostics.scores import score
from core.errors import InputError
from core.files.scenes import built_in_scenes, parse_scene, scene_text

COURSE = built_in_scenes()
RIGHT = {
    "two-gaussians": 0,
    "forecast": 2,
    "smoothing": 1,
    "degeneracy": 2,
    "by-hand": "8/13",
    "gain": "0.28",
    "nile": "63.5",
}


def asking(name="by-hand", **exercise):
    return core.load_scene(name).set("lesson.exercise", exercise)


def test_each_chapter_has_an_exercise_and_each_thing_to_try_keeps_its_result():
    lessons = {name: scene.lesson for name, scene in COURSE.items()}
    assert {each.chapter for each in lessons.values() if each.exercise} == {each.chapter for each in lessons.values()}
    assert [name for name, each in lessons.items() if len(each.outcomes) != len(each.tries)] == ["tracking"]


@pytest.mark.parametrize("name", [name for name, scene in COURSE.items() if scene.lesson.exercise])
def test_every_built_in_exercise_can_be_marked_and_is_not_solved_from_the_start(name):
    scene = COURSE[name]
    assert parse_scene(scene_text(scene)).lesson == scene.lesson
    if scene.lesson.has_goal:
        assert not check(scene, scene).right
    elif name in RIGHT:
        assert check(scene, scene, RIGHT[name]).right
    else:
        assert solution(scene)


@pytest.mark.parametrize(
    ("exercise", "value"),
    [
        ({"quantity": "gain", "step": 2}, 3 / 5),
        ({"quantity": "variance", "step": 2, "of": "kalman.predicted"}, 3 / 2),
        ({"quantity": "sigma", "step": 1}, 0.5**0.5),
        ({"quantity": "gain", "step": 1, "change": {"sensor": {"noise": 2}}}, 1 / 5),
        ({"quantity": "gain", "step": 1, "change": {"sensor.noise": 2}, "relative": True}, 2 / 5),
        ({"quantity": "variance", "step": 2, "against": "kalman.predicted"}, 2 / 5),
        ({"quantity": "variance", "step": 2, "of": "kalman.forecast", "change": {"steps": 1, "forecast": 3}}, 5 / 2),
    ],
)
def test_quantities(exercise, value):
    assert asked(asking(ask="number", **exercise)).value == approx(value)


def test_a_wrong_number_is_told_why_without_the_answer():
    scene = asking(ask="number", quantity="gain", step=2)
    assert check(scene, scene, "3/5").right and check(scene, scene, "0,62").right and check(scene, scene, "60 %").right
    for answer, why in (("0.4", "1 − K"), ("-0.7", "sign"), ("0.65", "a little too high"), ("0.1", "too low")):
        right, said = check(scene, scene, answer)
        assert not right and why in said and "0.6 " not in said


def test_numbers_as_students_write_them():
    assert [read_number(text) for text in ("−1,5", "1,234.5", "2.4 m", " 1e-2", ".5", "1.5 m/s")] == [
        -1.5,
        1234.5,
        2.4,
        0.01,
        0.5,
        1.5,
    ]
    for text in ("", "1/0", "nan", "1 2", "2^3", "1.2.3", "2 pi", "3k"):
        with pytest.raises(InputError, match="Expected a number"):
            read_number(text)


def test_the_best_is_that_of_a_fine_scan_and_only_the_lesson_s_sliders_count():
    scene = asking("gain", ask="goal", goal="best", tolerance=0.03).set("lesson.controls", ["assumed.motion.noise"])
    scene = scene.set("assumed.motion.noise", 0.05)
    noises = np.geomspace(0.05, 10, 60)
    rmse = np.array([score(core.run(scene.set("assumed.motion.noise", q)))[1].rmse for q in noises])
    for q, ratio in zip(noises[::3], rmse[::3] / rmse.min(), strict=True):
        right, why = check(scene, scene.set("assumed.motion.noise", q))
        assert right == (ratio <= 1.03) or ratio == approx(1.03, abs=0.002)
        assert right or ("higher" if q < noises[rmse.argmin()] else "lower") in why
    assert not check(scene, scene.set("sensor.noise", 0.001)).right


def test_a_click_at_the_prediction_or_at_the_cross_is_wrong():
    result = core.run(core.load_scene("by-hand").set("edits", [{"step": 1, "value": [4]}, {"step": 2, "value": [12]}]))
    aimed, scale = aim(result, "", 1, updated=False), np.array([30.0])
    assert (aimed.start, aimed.measured, aimed.answer) == (approx([2]), approx([12]), approx([8]))
    assert [check_click(aimed, [0], np.array([y]), scale).right for y in (2, 6, 8.5, 12)] == [False, False, True, False]
    assert "You went 100% of the way. The filter goes 60%" in check_click(aimed, [0], np.array([12]), scale).why
    assert aim(result, "", len(result.data) - 1, updated=True) is None


@pytest.mark.parametrize(
    ("exercise", "said"),
    [
        ({"choices": ["a", "b"]}, "correct"),
        ({"choices": ["a", "b"], "correct": 3}, "from 1 to 2"),
        ({"choices": ["a", "b"], "quantity": "gain"}, "limits"),
        ({"choices": ["a", "b"], "correct": 1, "feedback": ["x"]}, "one for each"),
        ({"ask": "click", "tolerance": 0.2}, "no meaning"),
        ({"ask": "goal", "goal": "below"}, "target"),
        ({"ask": "goal", "goal": "best", "quantity": "inside"}, "less is better"),
        ({"ask": "number", "quantity": "gian"}, "'gain'"),
        ({"ask": "number", "quantity": "gain", "step": 99}, "only"),
        ({"ask": "number", "quantity": "rmse", "step": 1}, "whole run"),
        ({"ask": "number", "quantity": "gain", "of": "kalmann"}, "'kalman'"),
        ({"ask": "number", "quantity": "gain", "change": {"sensor.nois": 1}}, "'noise'"),
    ],
)
def test_an_exercise_that_cannot_be_marked_says_why(exercise, said):
    with pytest.raises(InputError, match=said):
        solution(asking(**exercise))


def test_markup():
    def marked(text):
        return [(run.text, "b" * run.bold + "i" * run.italic + "m" * run.maths) for run in markup.runs(text)]

    assert marked("**a $x*y*z$** *b*") == [("a ", "b"), ("x*y*z", "bm"), (" ", ""), ("b", "i")]
    for text in ("$5 or $10", "2*3*4 and a * b * c", "<b>x</b> [a](b)", "$ x $", "**"):
        assert marked(text) == [(text, "")]
    assert markup.plain(r"\$x\$ \*a\*") == "$x$ *a*"


def test_scores_compare_like_with_like_where_there_are_gaps():
    result = core.run(core.load_scene("tunnel"))
    seen = ~np.isnan(result.data.values[:, 0])
    squares = ((result["kalman"].filtered.mean - result.data.truth)[:, :2] ** 2).sum(1)
    measurements, kalman, _ = score(result)
    assert (kalman.rmse_measured, kalman.rmse) == approx((squares[seen].mean() ** 0.5, squares.mean() ** 0.5))
    assert kalman.rmse_measured < measurements.rmse_measured == measurements.rmse < kalman.rmse
    assert score(core.run(core.load_scene("gain")))[1].rmse_measured is None


@pytest.mark.parametrize(("goal", "good", "bad", "way"), [("above", 0.5, 2, "lower"), ("below", 2, 0.5, "higher")])
def test_a_goal_beyond_a_target_is_marked_on_its_own_side(goal, good, bad, way):
    """With a prior variance of 1, the first gain is 1 / (1 + noise²): 0.8 and 0.2 here."""
    scene = asking(ask="goal", goal=goal, quantity="gain", step=1, target=0.5).set("lesson.controls", ["sensor.noise"])
    assert check(scene, scene.set("sensor.noise", good)).right
    right, why = check(scene, scene.set("sensor.noise", bad))
    assert not right and f"not yet {goal} 0.5" in why and f"A {way} " in why

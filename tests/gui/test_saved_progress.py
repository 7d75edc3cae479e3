"""Progress that students saved with release 1.1 still belongs to the same lessons."""

import pytest

import core
from gui.state.tutor import token

SAVED = {
    "autoencoder": "27bb23aab3af",
    "births": "bcdac3a39b66",
    "by-hand": "d2b75a500300",
    "changing-light": "0b1660df15ca",
    "chaos": "986da0639513",
    "clutter": "254f640ce89d",
    "co2": "78f18fff20fd",
    "contour": "b3a9c10b73b6",
    "corridor": "a74805c010d1",
    "crossing": "807cd5ade31f",
    "degeneracy": "fd0586b7fae7",
    "denoising": "fc5541738c83",
    "extended-unscented": "ea36c539a377",
    "falling-body": "cd929d721207",
    "forecast": "21a0a569ef79",
    "forward-backward": "5fbbb47f93a5",
    "gain": "c6109cb1fa25",
    "gps-imu": "37a8f63b1c8b",
    "gyro-bias": "6d725a9e5525",
    "logistic": "bd4694ad4421",
    "manoeuvre": "7f5992168d29",
    "measurements-alone": "ea868b0c1e7b",
    "naive-bayes": "29f93624988f",
    "nile": "00d20bf7db9e",
    "oscillator": "1fe38ca9aebb",
    "outliers": "e60c851dbe80",
    "own-model": "b8a7c84a096a",
    "parameter-as-state": "17cdca67d5c9",
    "pixel-by-pixel": "e43869f3b94a",
    "pointer": "c14651c01f96",
    "regression": "e59918ee9df7",
    "slam-loop": "688238f698aa",
    "smoothing": "a34546f65735",
    "subspace": "a3b595f969a9",
    "tracking": "8bc6c296ba43",
    "tunnel": "2fdf92706125",
    "two-gaussians": "4867662857ab",
    "two-humps": "48bcaed2ae17",
    "two-sensors": "953fda07f79c",
    "vae": "76bf27c4bcb1",
    "velocity": "d48541620203",
    "wrong-model": "e8f55490fbde",
    "wrong-noise": "a0a1825df43f",
}


@pytest.mark.parametrize("name", SAVED)
def test_a_built_in_lesson_keeps_its_released_token(name):
    assert token(core.load_scene(name)) == SAVED[name], "Add its new hash to gui/state/reworded_lessons.py"


def test_a_copy_with_the_released_words_shares_the_progress_and_another_question_does_not():
    question = "A target is missed once, at a chance of detection of 0.9. What is left of its weight in the PHD?"
    released = {"title": "Births and deaths", "lesson.question": question}
    births = core.load_scene("births")
    assert token(births.updated(released)) == SAVED["births"]
    assert token(births.updated({"lesson.question": "Why?"})) not in SAVED.values()

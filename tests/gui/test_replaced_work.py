"""A change that replaces what the user typed or drew leaves that in a draft of its own."""

import pytest

from tests.gui.test_drafts import MISTAKE, folder, on_disk, restore, type_motion  # noqa: F401

CUBIC = "x' = -markC*x^3 + noise(q)"


@pytest.mark.parametrize("text", [CUBIC, MISTAKE])
def test_equations_outlive_the_choice_of_another_motion(new_user, folder, text):  # noqa: F811
    user = new_user()
    user.press("Ctrl+N")
    type_motion(user, text)
    user.click("Done")
    typed = user.session.scene
    user.choose("motion.kind", "constant-velocity")
    user.press("Ctrl+Z")
    assert user.session.scene.motion == typed.motion
    for kind in ("constant-velocity", "random-walk", "pendulum"):
        user.choose("motion.kind", kind)
    assert user.window.close() and len(on_disk(folder)) == 2

    user = new_user()
    restore(user, "unfinished equations" if text == MISTAKE else CUBIC)
    user.window.modelling.open()
    assert user.find("Motion equations").toPlainText() == text


def test_going_through_the_motions_leaves_one_draft(new_user):
    user = new_user()
    for kind in ("linear", "random-walk", "equations", "constant-velocity"):
        user.choose("motion.kind", kind)
        user.window.modelling.close()
    assert len(user.window.drafts.listed()) <= 1


def test_a_recording_outlives_the_next_one(new_user):
    user = new_user()
    tracking = user.window.pointer_tracking
    for place in ((1.5, 2.5), (3.5, 4.5)):
        user.press("M")
        tracking.pointer = place
        user.until(lambda: len(tracking._path) > 2)
        user.press("M")
    paths = [set(draft.source.scene.recording.path) for draft in user.window.drafts.listed()]
    assert sorted(paths, key=min) == [{(1.5, 2.5)}, {(3.5, 4.5)}]

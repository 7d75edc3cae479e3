"""What stands for a model, in the editor and in the list of drafts, is of that model and no earlier one."""

from PySide6.QtTest import QTest

from gui.panels.model.maths import FormulaWidget
from gui.window.lesson_editor import LessonEditor
from tests.gui.test_drafts import MISTAKE, MODEL, crash, listed, restore, type_motion


def test_the_typeset_model_is_never_an_earlier_one(user):
    def typeset():
        return " ".join(
            each.accessibleDescription() for each in user.window.findChildren(FormulaWidget) if each.isVisible()
        )

    user.press("Ctrl+N")
    type_motion(user, "x' = -17 * x + noise(q)")
    user.until(lambda: "17" in typeset())
    (box := user.find("Motion equations")).selectAll()
    box.insertPlainText("x' = -19 * x + noise(q)")
    user.window.modelling.pane.texts.flush()
    assert "17" not in typeset()
    user.until(lambda: "19" in typeset())


def test_drafts_show_their_equations_and_no_picture_of_an_earlier_model(new_user):
    user = new_user()
    for text in (MODEL, MISTAKE, "x' = v\nv' = log(-1 - x^2)"):
        user.press("Ctrl+N")
        type_motion(user, text)
    dialog = listed(user)
    user.until(lambda: len(dialog.pictures) == 3)
    assert {dialog.lines(each)[0]: not dialog.pictures[each.source].isNull() for each in dialog.drafts} == {
        "Your equations: x' = v; v' = -7 * sin(x) + noise(q)": True,
        "Your equations: x' = v; v' = -(k * x": False,
        "Your equations: x' = v; v' = log(-1 - x^2)": False,
    }


def test_a_title_in_the_lesson_editor_names_the_draft_and_comes_back_unselected(new_user):
    user = new_user()
    user.press("Ctrl+L")
    QTest.keyClicks(user.dialog(LessonEditor).title, "My own words")
    crash(user)
    user = new_user()
    restore(user, "My own words")
    editor = user.dialog(LessonEditor)
    assert editor.title.text() == "My own words" and editor.focusWidget() is editor.text

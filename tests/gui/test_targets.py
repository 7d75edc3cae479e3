"""Several targets in the window."""

import pytest

from core.diagnostics.explanation import as_text
from gui.layers.tags import Tags
from tests.core.test_target_files import TWO, table


def numbers(user, panel=0):
    marks = user.painted(panel=panel).marks
    return sorted(text for mark in marks if isinstance(mark, Tags) and mark.filled for text in mark.texts)


def test_each_tracker_has_a_panel_and_each_track_a_colour_and_a_number(user):
    user.start_afresh("crossing")
    assert numbers(user, 0) == numbers(user, 1) == ["1", "2"]
    lines = {mark.label: mark for mark in user.painted().marks if getattr(mark, "label", "").startswith("Track ")}
    assert lines["Track 1"].colour != lines["Track 2"].colour
    assert user.drawn("Track 1")[[0, -1], 1].prod() > 0  # GNN's track turns back, having swapped its target
    user.type("sensor.noise", "0.3")
    assert user.drawn("Track 1")[[0, -1], 1].prod() < 0


def test_the_step_tab_has_the_table_with_the_plots_letters(user):
    user.start_afresh("crossing")
    user.session.playback.seek(2 * 24 + 1)
    user.click("Step")
    sheet = user.find("The numbers of this step")
    assert "Cost of each pair" in as_text(sheet.explanation)
    user.choose("Filter inspected", "jpda")
    (line,) = (line for line in sheet.explanation.lines if line.name == "β")
    (letters,) = (mark.texts for mark in user.painted(panel=1).marks if isinstance(mark, Tags) and not mark.colours)
    assert "a at (" in as_text(sheet.explanation) and "track 2 (" in as_text(sheet.explanation)
    assert line.table.columns == (*letters[:2], "none") and line.value.sum(1) == pytest.approx([1, 1])


def test_every_view_draws_at_every_kind_of_step(user):
    user.start_afresh("births")
    user.unfold("All controls")
    user.pick("+ Add a tracker", "By id")
    user.click("estimators.jpda.smooth")
    assert list(user.session.result.trackings) == ["jpda", "phd", "identified"]
    for view in ("count", "gospa", "lives"):
        user.session.look(lower=view)
        for half in (0, 1, 2, 61, 119):
            user.session.playback.seek(half)
            assert user.painted("lower").marks and user.painted(panel=2).marks
    assert "intensity" in {mark.layer for mark in user.painted(panel=1).marks}


def test_boxes_open_over_a_lesson_and_their_settings_can_be_changed_and_restored(user, tmp_path):
    (tmp_path / "det.txt").write_text(TWO)
    user.start_afresh("crossing")
    user.window.files.open(tmp_path / "det.txt")
    user.wait()
    assert numbers(user) == ["1", "2"]
    found = user.session.scene.sensor.noise
    user.type("sensor.noise", "7")
    user.click("Settings from the data")
    user.click("Adjust them")
    assert user.session.scene.sensor.noise == found != 7


def test_a_table_with_ids_can_be_opened_whole(user, tmp_path):
    rows = [(t, name, t * speed, 10 * speed) for t in range(9) for speed, name in enumerate(["Ada", "Bo", "Cy"])]
    (tmp_path / "ships.csv").write_text(table("time,id,x,y", rows))
    user.window.files.open(tmp_path / "ships.csv")
    dialog = user.dialog()
    user.until(lambda: dialog.cards and dialog.cards[0].track.isVisible())
    user.choose("Track", "each", dialog)
    user.until(dialog.ok.isEnabled)
    user.click("Open", dialog)
    assert numbers(user) == ["Ada", "Bo", "Cy"]

"""A log of many columns in the window, a misread one, and a long one."""

import numpy as np
from PySide6.QtWidgets import QFileDialog

import core
from core.data.source import Source
from core.model_choice.suggest import scene_for
from gui.theme import LIGHT
from gui.views import readings, rows
from gui.views.moment import Moment

NOISE = np.random.default_rng(0).normal(size=(60, 8)).round(2)


def opened(user, path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.12g", ",", header=header, comments="")
    user.window.files.open(path)
    user.wait()


def titles(user):
    return [one.panel.y.title for one in user.window.plots.canvases["main"].painted]


def test_series_are_chosen_and_tuned_one_by_one(user, tmp_path):
    opened(user, tmp_path / "log.csv", "t," + ",".join(f"c{i} (V)" for i in range(8)), np.arange(60), NOISE)
    assert titles(user) == [f"c{i} (V)" for i in range(6)]
    user.unfold("Choose among 8 series")
    for name in ("c0", "c1", "c7"):
        user.find(f"plot {name}").box.click()
    user.type("sensor.noise.c7", "5")
    user.wait()
    assert titles(user) == [f"c{i} (V)" for i in (2, 3, 4, 5, 7)]
    assert user.session.result["kalman"].filtered.correction.R[0, 7, 7] == 25


def test_a_misread_is_called_that_over_the_plot(user, tmp_path):
    opened(user, tmp_path / "two.csv", "t,y", np.arange(60), NOISE[:, 0] + [0, 40] * 30)
    assert "may be wrong" in user.window.banner.text.text() and "every 2 rows" in user.window.banner.text.text()
    opened(user, tmp_path / "one.csv", "t,y", np.arange(60), NOISE[:, 0])
    assert "may be wrong" not in user.window.banner.text.text()


def test_a_track_is_saved_for_a_map(user, tmp_path, monkeypatch):
    opened(user, tmp_path / "walk.csv", "t,lat,lon", np.arange(60), (60, 10) + NOISE[:, :2].cumsum(0) / 1e4)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *given, **_: (str(tmp_path / "out"), "GPX (*.gpx)"))
    user.window.exports.estimates()
    user.until((tmp_path / "out.gpx").exists)
    assert len(core.read_data(tmp_path / "out.gpx")) == 60


def test_thinning_keeps_a_short_event_and_a_sparse_series():
    fast = np.random.default_rng(0).normal(size=4000).cumsum()
    fast[1001:1006] += [20, 40, 60, 40, 20] + np.ptp(fast) * np.array([0.5, 0.9, 1, 0.9, 0.5])
    lines = (f"{k},{fast[k]},{k % 7 if k % 50 == 3 else ''}\n" for k in range(4000))
    result = core.run(scene_for(Source(text="t,fast,slow\n" + "".join(lines))))
    moment, thinned = Moment(result, result.scene.view, LIGHT, 3999), rows.Rows(np.arange(0, 4000, 16), 16)
    assert 1003 in rows.with_peaks(moment, thinned, 0).indices
    [crosses] = readings.marks(moment, thinned, [1], lambda some, spots: spots[..., [1, 1]], 8)
    assert np.isfinite(crosses.points[:, 1]).sum() == 80

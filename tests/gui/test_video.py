import contextlib
import threading
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest
from PySide6.QtTest import QTest

from core.errors import InputError
from core.kinds import named
from core.video.opening import open_film
from gui.export.command import export
from gui.video.frames import Projector
from tests.core.films import InMemory, encoded, numbered, texture, thrown_ball
from tests.gui.user import LEFT


@pytest.fixture(scope="module")
def ball(tmp_path_factory):
    return thrown_ball(tmp_path_factory.mktemp("film") / "ball.mp4", 20)


def on(film, kind="targets", **settings):
    return named(kind).requested(None, film, settings, named(kind).memory())


def shade_at(user, x, y):
    canvas = user.window.plots.canvases["main"]
    return canvas.grab().toImage().pixelColor(user.pixel((x, -y))).red()


def test_a_film_is_opened_measured_and_followed_by_hand(user, ball, tmp_path):
    session, canvas = user.session, user.window.plots.canvases["main"]
    user.window.files.open(Path(ball[0]))
    user.until(lambda: session.scene.kind == "targets")
    user.wait()
    assert len(session.result["gnn"].spans) == 1 and session.playback.pace == pytest.approx(30)
    session.playback.seek(2 * 6 + 1)
    x, y = (0, 160) + ball[1][6] * (100, -100)
    user.until(lambda: shade_at(user, x - 4, y - 4) > 230 and shade_at(user, 16, 126) < 170)  # the frame is this step's

    user.click("Set the scale…")
    for end in ((20, -30), (220, -30)):
        QTest.mouseClick(canvas, LEFT, pos=user.pixel(end))
        user.wait()
    assert session.result.units.name == "px"
    user.type("scale.length", "2")
    assert session.result.units.factors[0] == pytest.approx(0.01, rel=0.01)

    user.drag(canvas, [user.pixel((x + 9, -y - 9)), user.pixel((x, -y)), user.pixel((x - 9, -y + 9))])
    assert (session.scene.kind, session.scene.target.frame, session.playback.k) == ("follow", 7, 6)
    session.playback.seek(session.playback.last)
    np.testing.assert_allclose(user.drawn("Phase"), (0, -160) + 100 * ball[1], atol=3)
    np.testing.assert_allclose(user.drawn("Phase", "lower")[:, 1], ball[1][:, 0], atol=0.03)
    for name in session.scene_views.usable(session.moment()):
        session.look(lower=name)
        user.until(lambda: user.painted("lower").marks)

    with mock.patch.object(user.window.files, "choose_to_save", return_value=tmp_path / "a.csv"):
        user.window.exports.estimates()
    user.until(lambda: not session.exporter.busy())
    assert (tmp_path / "a.csv").read_text().startswith("frame,time (s),x (m),y (m)")
    user.click("Track all that moves")
    assert (session.scene.kind, session.scene.scale.length) == ("targets", 2)


def test_a_long_film_shows_at_once_and_survives_cancelling_and_a_killed_worker(new_user, tmp_path):
    frames = [texture((90, 160))] * 10
    path = encoded(tmp_path / "long.mp4", frames, "-vf", "loop=400:10", "-preset", "ultrafast")
    user = new_user()
    session = user.session
    session.open(scene := on(path))
    user.until(lambda: session.current and session.worker.progress)
    assert not session.current.complete and 60 < shade_at(user, 80, 60) < 190

    worker = psutil.Process(session.worker.process.pid)
    assert not worker.children(recursive=True)  # nothing that could outlive it
    worker.kill()
    user.until(lambda: session.worker.process and session.worker.process.pid != worker.pid and session.worker.progress)
    session.cancel()
    user.wait()
    assert session.scene == scene and session.current.steps == 4010 and not session.current.answers
    canvas = user.window.plots.canvases["main"]
    session.playback.seek(2 * 4000)
    with mock.patch.object(user, "wait"):
        user.drag(canvas, [user.pixel((40, -30)), user.pixel((80, -60))])
    session.set("follower.backwards", False)
    user.wait()
    assert len(session.current.followed["phase"]) == 10


def test_an_exported_film_has_every_frame_at_its_own_time(qapp, tmp_path, monkeypatch):
    monkeypatch.setattr("gui.export.films.MOST_FRAMES", 4)
    uneven = ("-vf", "select='not(between(n,3,6))'", "-fps_mode", "passthrough")
    path = encoded(tmp_path / "a.mp4", numbered(12), *uneven)
    export(scene := on(path, "follow"), tmp_path / "b.mp4", (320, 200), view="film")
    with contextlib.closing(open_film(str(tmp_path / "b.mp4"))) as film:
        np.testing.assert_allclose(film.time, [0, 0.1, 0.2, 0.7, 0.8, 0.9, 1, 1.1])
        odd = [film.picture(k)[100, 25, 0] > 128 for k in range(8)]
    assert odd == [k % 2 for k in (0, 1, 2, 7, 8, 9, 10, 11)]
    before = Path(path).read_bytes()
    with pytest.raises(InputError, match="the data comes from it"):
        export(scene, Path(path), (320, 200))
    assert Path(path).read_bytes() == before


def test_a_slow_frame_does_not_hold_the_window_and_passed_ones_are_not_read():
    film, projector, gate = InMemory(numbered(9), noise=0), Projector(), threading.Event()
    read = film.read
    film.read = lambda k, size: gate.wait(10) and read(k, size)
    assert [projector.frame(film, k, film.size, 0.02) for k in range(9)] == [None] * 9
    gate.set()
    assert np.array_equal(projector.frame(film, 8, film.size), film.pictures[8]) and film.reads <= 2

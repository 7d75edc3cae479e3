"""The worker: the latest request wins, quick answers come first, and no process is lost or left behind."""

import multiprocessing.heap
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import core
from gui import display
from gui.worker import sharing
from gui.worker.wire import Wire

ROOT = Path(__file__).parents[2]
HEAVY = {"particle.particles": 300_000, "steps": 1500}


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_slow_work_shows_progress_and_the_quick_estimate_and_gives_way(user):
    session = user.session
    session.update(HEAVY)
    user.until(
        lambda: (
            user.window.top.progress.isVisible()
            and "kalman" in session.result.estimates
            and len(session.result.data) == 1500
        )
    )
    assert user.drawn("Kalman") is not None and user.drawn("Particle") is None
    session.update({"particle.particles": 50})
    user.wait()
    assert session.result["particle"].filtered.cloud.size == 50 and not user.window.top.progress.isVisible()


def test_every_picture_of_a_burst_is_true_to_its_own_scene_and_the_last_wins(user):
    pictures = []

    def collect():
        pictures.append(user.session.result)

    user.session.result_changed.connect(collect)
    for noise in np.linspace(1, 5, 200):
        user.session.set("sensor.noise", noise)
    user.wait()
    user.session.result_changed.disconnect(collect)
    assert len(pictures) < 200 and pictures[-1].scene.sensor.noise == 5
    for picture in pictures[:: 1 + len(pictures) // 5]:
        expected = core.run(picture.scene)
        np.testing.assert_allclose(picture.data.values, expected.data.values)
        for name, estimate in picture.estimates.items():
            np.testing.assert_allclose(estimate.filtered.mean, expected[name].filtered.mean, atol=1e-6)


def test_what_did_not_change_is_neither_computed_nor_sent_again(user):
    before = user.session.result
    user.type("estimators.particle.particles", "500")
    after = user.session.result
    assert after.data is before.data and after["kalman"].filtered is before["kalman"].filtered
    assert after["particle"].filtered is not before["particle"].filtered
    user.session.look(sigma="1")
    assert user.session.settled and user.session.result is after


@pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="only Linux shares huge results")
def test_a_huge_result_exists_once_and_lasts_until_both_have_let_go(monkeypatch):
    monkeypatch.setattr(sharing, "HUGE", 100_000)
    one, other = multiprocessing.Pipe()
    block, own = sharing.allocate(30_000), np.arange(9000.0)
    block[:] = np.arange(30_000)
    Wire(one).send((block[20_000:].reshape(-1, 4), own, block[:10_000]))
    late, copied, early = Wire(other).receive()
    block[1] = -1
    assert early[1] == -1 and not early.flags.writeable
    del block
    assert not sharing._blocks
    assert np.array_equal(late.ravel(), np.arange(20_000, 30_000)) and np.array_equal(copied, own)


def test_arrays_cross_whole_whether_the_shelf_is_free_taken_or_too_small():
    (one, other), shelf = multiprocessing.Pipe(), multiprocessing.heap.Arena(500_000)
    sender, receiver = Wire(one, outgoing=shelf), Wire(other, incoming=shelf)
    random = np.random.default_rng(0)
    messages = [
        [random.random((size, 3)).T, random.random(9001, np.float32)[::-1]] for size in (9000, 9001, 90_000, 3000)
    ]
    with ThreadPoolExecutor(1) as pool:
        pool.map(sender.send, messages)  # a pipe on Windows holds only 8 KB until somebody reads
        assert other.poll(10) and shelf.buffer[0]
        received = [receiver.receive() for _ in messages]
    np.testing.assert_equal(received, messages)


def test_a_worker_that_dies_is_replaced(user):
    session, first = user.session, user.session.worker.process
    session.update(HEAVY)
    user.until(lambda: session.worker.progress)
    first.kill()
    user.until(lambda: session.worker.process not in (None, first) and session.worker.progress)
    session.worker.process.kill()  # twice on the same work is reported, and not tried for ever
    user.wait()
    assert "stopped twice" in user.window.banner.text.text()
    session.update({"particle.particles": 70, "steps": 40})
    user.wait()
    assert len(user.drawn("Particle")) == 40


@pytest.mark.parametrize("place", ["in a function", "where the worker does not look"])
def test_a_model_that_the_worker_cannot_be_given_is_refused_with_advice(user, monkeypatch, place):
    class Mine(core.RandomWalk):
        pass

    if place != "in a function":
        Mine.__module__, Mine.__qualname__ = "core", "Mine"
        monkeypatch.setattr(core, "Mine", Mine, raising=False)
    before = user.session.scene
    user.session.open(core.Scene(motion=Mine()))
    user.wait()
    assert user.session.scene == before and "top level of a file" in user.window.banner.text.text()


def test_an_open_that_is_undone_at_once_leaves_a_picture_that_follows_the_view(user):
    user.session.open(user.session.scene)
    user.session.undo()
    user.wait()
    user.press("T")
    assert user.session.current is not None and user.drawn("Truth") is None


def test_a_worker_starts_in_a_folder_whose_scripts_are_named_like_pythons_own(new_user, tmp_path, monkeypatch):
    (tmp_path / "signal.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    assert new_user().drawn("Kalman") is not None


def test_closing_in_mid_computation_leaves_no_worker(new_user):
    user = new_user()
    user.session.update(HEAVY)
    user.window.analyses.fit()
    user.until(lambda: user.session.worker.progress)
    workers = [psutil.Process(worker.process.pid) for worker in (user.session.worker, user.session.background)]
    user.window.close()
    assert not any(map(alive, workers))


def test_no_worker_outlives_a_window_that_is_killed(user, tmp_path):
    settings = [f"{key}={value}" for key, value in HEAVY.items()]
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path)}
    with psutil.Popen([sys.executable, ROOT / "main.py", "--set", *settings], env=environment) as window:
        try:
            user.until(lambda: any(child.memory_info().rss > 120e6 for child in window.children(recursive=True)))
            children = window.children(recursive=True)  # on Windows, a venv's python.exe starts the real one
        finally:
            window.kill()
    user.until(lambda: not any(map(alive, children)))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize("setting", [{}, {"QT_QPA_PLATFORM": "no-such-platform"}])
def test_without_a_display_the_program_says_what_to_do(setting):
    environment = {key: value for key, value in os.environ.items() if "DISPLAY" not in key and key != "QT_QPA_PLATFORM"}
    done = subprocess.run([sys.executable, ROOT / "main.py"], env=environment | setting, capture_output=True, text=True)
    assert done.returncode == 2 and "kalmanscope export" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Qt brings all that it needs")
def test_missing_libraries_are_named_by_their_packages(monkeypatch):
    missing = "libEGL.so.1", "libxcb-cursor.so.0", "libwayland-cursor.so.0"
    monkeypatch.setattr(display, "_loads", lambda library: library not in missing)
    monkeypatch.setenv("DISPLAY", ":0")
    with pytest.raises(core.InputError, match="apt install libegl1\n"), display.importing_qt():
        raise ImportError("libEGL.so.1")
    assert "apt install libxcb-cursor0\n" in display.why_no_window("")
    monkeypatch.delenv("DISPLAY")
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    assert "apt install libwayland-cursor0\n" in display.why_no_window("")


class Unpacker:
    """Arrives as the thread that unpacked it."""

    def __reduce__(self):
        return threading.get_ident, ()


def in_one_thread(unpacker):
    return [unpacker == threading.get_ident()]


def test_a_request_is_unpacked_by_the_thread_that_works_on_it(user):
    answers = []
    user.session.worker.ask("test", in_one_thread, Unpacker(), answer=answers.extend)
    assert user.until(lambda: answers) == [True]


def test_cancelling_after_a_part_was_shown_goes_back_to_the_last_whole_picture(user):
    session, before = user.session, user.session.scene
    session.update(HEAVY)
    user.until(lambda: not session.result.complete and session.worker.progress)
    user.click("Cancel")
    assert session.result.complete and session.scene.steps == session.result.scene.steps == before.steps

"""A worker that is killed in the midst of long work takes nothing with it. Films are in test_video.py."""

import contextlib

import psutil
import pytest


def compilers_of(process):
    with contextlib.suppress(psutil.Error, OSError):  # on Windows, a process that is starting has no command line
        return [child for child in psutil.Process(process.pid).children() if "core.compiled.build" in child.cmdline()]
    return []


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_while_it_compiles(new_user, monkeypatch, tmp_path):
    pytest.importorskip("numba")
    user = new_user()
    session, worker = user.session, user.session.worker
    user.until(lambda: not worker.busy())
    worker.rest()
    with monkeypatch.context() as patch:  # for the next worker alone
        patch.setenv("KALMANSCOPE_COMPILE", "always")
        patch.setenv("XDG_CACHE_HOME", str(tmp_path))
        session.set("sensor.noise", 3.5)
    [compiler] = user.until(lambda: compilers_of(worker.process))
    worker.process.kill()
    user.wait()
    assert session.result.scene.sensor.noise == 3.5 and session.result["kalman"].smoothed
    user.until(lambda: has_ended(compiler))
    assert not list(tmp_path.rglob("kernels/*"))
    user.press("Ctrl+Z")
    assert session.result.scene.sensor.noise != 3.5


def test_while_it_trains(user):
    user.start_afresh("autoencoder")
    user.type("noise", "0.3")
    background = user.session.background
    user.find("Train again").click()
    user.until(lambda: "ahead" in background.progress)
    (first := background.process).kill()
    user.until(lambda: background.process not in (first, None) and "ahead" in background.progress)
    assert user.session.settled and user.session.result.scene.noise == 0.3
    user.click("Cancel")
    assert user.session.scene.training.seed == 0

"""Frame times and memory of the real window. A frame lasts from the change until the screen has the pixels."""

import contextlib
import itertools
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication

import core
from core.files.scenes import built_in_scenes
from gui.application import application
from gui.launch import finish_loading
from gui.window.main_window import MainWindow
from tests.gui.user import User


@contextlib.contextmanager
def opened():
    application()
    with tempfile.TemporaryDirectory() as home:
        window = MainWindow(core.load_scene(), home=Path(home))
        window.setGeometry(0, 0, 1920, 1080)
        window.show()
        user = User(window)
        user.wait()
        finish_loading()
        rest(user)
        assert (window.width(), window.height()) == (1920, 1080), "the screen must have 1920×1080 pixels"
        try:
            yield user
        finally:
            window.close()


def rest(user, seconds=0.3):
    """Until the verdicts and studies are in, and the workers idle."""
    end = time.monotonic() + seconds
    user.until(lambda: time.monotonic() > end and not user.session.worker.busy() and not user.session.background.busy())


def frame(user, change, done=lambda: True):
    canvas = user.window.plots.canvases["main"]
    start = time.perf_counter()
    change()
    while not done():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    QApplication.processEvents()
    while not canvas.painted or canvas.shown is not user.session.moment():
        QApplication.processEvents()
    QApplication.sync()
    return time.perf_counter() - start


def playing(user, count=80):
    playback = user.session.playback
    steps = np.unique(np.linspace(0, playback.count - 1, count).astype(int)).tolist()
    halves = [2 * k + 1 for k in steps] if len(steps) > 1 else [0, 1]
    return [
        frame(user, lambda half=half: playback.seek(half)) for half in itertools.islice(itertools.cycle(halves), count)
    ]


def sliding(user, key="sensor.noise", count=60):
    slider, session = user.find(key).slider, user.session
    slider.setSliderDown(True)
    times = [
        frame(user, lambda i=i: slider.setValue(400 + 7 * (i % 20)), lambda: session.settled) for i in range(count + 5)
    ]
    slider.setSliderDown(False)
    return times[5:]


def spread(times):
    return " | ".join(f"{1000 * value:.1f}" for value in np.percentile(times, [50, 95]))


def scenes():
    print("| Scene | Median, ms | 95%, ms | Presenting: median | 95% |\n|---|--:|--:|--:|--:|")
    with opened() as user:
        for name in built_in_scenes():
            user.start_afresh(name)
            cells = []
            for _ in range(2):
                rest(user)
                cells.append(spread(playing(user)))
                user.window.toggle_presenting()
            print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
        user.start_afresh()
        rest(user)
        print(f"\n| `tracking`, slider to pixels | {spread(sliding(user))} |")
        user.start_afresh(core.load_scene("slam-loop").set("motion.landmarks", 50))
        rest(user)
        print(f"| `slam-loop` with 50 landmarks, a frame | {spread(playing(user))} |")
        print(f"| The same, slider to pixels | {spread(sliding(user, 'motion.noise', 15))} |")


def memory():
    """Of the window and its workers together, with shared pages counted in each."""
    own, total = psutil.Process(), 0
    for process in (own, *own.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


@contextlib.contextmanager
def peak_memory():
    readings, stop = [memory()], threading.Event()

    def watch():
        while not stop.wait(0.01):
            readings.append(memory())

    watcher = threading.Thread(target=watch)
    watcher.start()
    yield readings
    stop.set()
    watcher.join()


def large():
    with opened() as user:
        with peak_memory() as readings:
            user.start_afresh(core.load_scene().updated({"steps": 200, "particle.particles": 100_000}))
            sliding(user, count=0)
            rest(user)
            playing(user)
        print(f"100,000 particles, 200 steps, opened, dragged and played: at most {max(readings):,.0f} MB in all")
    with opened() as user, tempfile.TemporaryDirectory() as folder:
        data = core.simulate(core.Model(core.Oscillator(frequency=1e-4), core.Position()), np.arange(1_000_000), 1)
        np.savetxt(
            path := Path(folder, "long.csv"), np.c_[data.time, data.values], "%.2f", ",", header="t,x,y", comments=""
        )
        start = time.perf_counter()
        user.window.files.open(path)
        user.wait()
        assert len(user.session.result.data) == 1_000_000 and user.session.result["kalman"].smoothed
        seconds = time.perf_counter() - start
        print(f"1,000,000 rows: {seconds:.1f} s from the file to the picture, {memory():,.0f} MB in all")
        rest(user)
        canvas = user.window.plots.canvases["main"]
        print("\n| 1,000,000 rows | Median, ms | 95%, ms |\n|---|--:|--:|")
        print(f"| Scrubbing | {spread(playing(user))} |")
        for label, zoom in (("Panning the whole track", 1), ("Panning, zoomed in 1,000×", 1e-3)):
            x, y = user.session.result.data.values[500_000]
            half = np.array([canvas.painted[0].frame.box.width, canvas.painted[0].frame.box.height]) * zoom / 2
            if zoom < 1:
                user.session.look(zoom=(("plane", (x - half[0], x + half[0], y - half[1], y + half[1])),))
            times = [frame(user, lambda i=i: canvas.pan(0.02 * (-1) ** (i // 10), 0)) for i in range(60)]
            print(f"| {label} | {spread(times)} |")


def soak(minutes=10):
    print("| Minutes of playing and dragging | Memory in all, MB |\n|--:|--:|")
    with opened() as user:
        user.session.playback.set_loop(True)
        user.session.playback.set_speed(8)
        user.session.playback.toggle()
        start = time.monotonic()
        for minute in range(1, minutes + 1):
            while time.monotonic() - start < 60 * minute:
                sliding(user, count=20)
                rest(user, 0.5)
            print(f"| {minute} | {memory():,.0f} |", flush=True)

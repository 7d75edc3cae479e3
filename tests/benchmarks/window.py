"""Frame times and memory of the real window. A frame lasts from the change until the screen has the pixels."""

import collections
import contextlib
import itertools
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication

import core
from core.files.scenes import built_in_scenes
from gui.application import application
from gui.launch import finish_loading
from gui.window.main_window import MainWindow
from tests.benchmarks import drive
from tests.benchmarks.timing import ALONE, alone, duration, line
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


def sliding(user, key="sensor.noise", count=60, skipped=5):
    slider, session = user.find(key).slider, user.session
    slider.setSliderDown(True)
    times = [
        frame(user, lambda i=i: slider.setValue(400 + 7 * (i % 20)), lambda: session.settled)
        for i in range(skipped + count)
    ]
    slider.setSliderDown(False)
    return times[skipped:]


def spread(times):
    return " | ".join(f"{1000 * value:.1f}" for value in np.percentile(times, [50, 95]))


def warmed(user, key="sensor.noise", notches=30):
    """Drag until the kernels are compiled, and return the time of the first notch."""
    return sliding(user, key, notches, skipped=0)[0]


def sliders():
    def row(label, scene, key, target, notches):
        user.start_afresh(scene)
        user.session.playback.seek(2 * user.session.playback.count - 1)
        rest(user)
        cold = warmed(user, key, notches)
        rest(user)
        alone(f"Slider to pixels: {label}", cold, median(sliding(user, key, 15)), target)

    print(ALONE)
    with opened() as user, tempfile.TemporaryDirectory() as folder:
        row(f"{drive.title()}, fused and smoothed", drive.scene(folder), "sensors.gps.noise", 0.1, 15)
        row("a simulated drive ten times as long", drive.scene(folder, 600), "sensors.gps.noise", 1, 5)
        row(
            "SLAM with 50 landmarks",
            core.load_scene("slam-loop").set("motion.landmarks", 50),
            "motion.noise",
            0.15,
            5,
        )


def scenes(presenting=False):
    times = collections.defaultdict(list)
    with opened() as user:
        for name in [*built_in_scenes()] * 3:  # in rounds, so that a slow spell of the machine is shared out
            user.start_afresh(name)
            if presenting:
                user.window.toggle_presenting()
            rest(user, 0.1)
            times[name] += playing(user, 24)
    frames = {name: np.percentile(each, [50, 95]) for name, each in times.items()}
    ranked = sorted(frames, key=lambda name: -frames[name][0])
    missed = [name for name in ranked if frames[name][0] > 0.016]
    print(f"| A frame of each of {len(ranked)} lessons | Median | 95% | Target | |\n|---|--:|--:|--:|---|")
    middle = ranked[len(ranked) // 2]
    for name in dict.fromkeys([*missed, *ranked[:3], middle]):
        label = f"`{name}`" + ", the middle one" * (name == middle) + ", the slowest" * (name == ranked[0])
        line(label, *map(duration, (*frames[name], 0.016)), "missed" if name in missed else "met")


def presenting():
    scenes(presenting=True)


def memory():
    """Of the window and its workers together. Where the system can tell, a page that they share counts once."""
    own, total = psutil.Process(), 0
    for process in (own, *own.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            total += process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss
    return total / 1e6


@contextlib.contextmanager
def peak_memory():
    readings, stop = [memory()], threading.Event()

    def watch():
        while not stop.wait(0.1):
            readings.append(memory())

    watcher = threading.Thread(target=watch)
    watcher.start()
    yield readings
    stop.set()
    watcher.join()


def _open_rows(user, path):
    with peak_memory() as readings:
        start = time.perf_counter()
        user.window.files.open(path)
        user.until(lambda: user.session.settled and len(user.session.result.data) == int(path.stem), 120)
        frame(user, lambda: None)
        seconds = time.perf_counter() - start
    assert user.session.result["kalman"].smoothed
    return seconds, memory(), max(readings)


def million():
    """A million rows are the most that a file may have, so growth is seen from a tenth of that."""
    with tempfile.TemporaryDirectory() as folder:
        data = core.simulate(core.Model(core.Oscillator(frequency=1e-4), core.Position()), np.arange(1_000_000), 1)
        for rows in (100_000, 1_000_000):
            table = np.c_[data.time, data.values][:rows]
            np.savetxt(Path(folder, f"{rows}.csv"), table, "%.2f", ",", header="t,x,y", comments="")
        del data, table
        print("| A CSV, to the filtered and smoothed picture | Time | Memory then | At its peak | Target | |")
        print("|---|--:|--:|--:|--:|---|")
        for rows in (100_000, 1_000_000):
            # A process for each, so that no memory is left over from making the file or from the window before.
            call = f"from tests.benchmarks.window import large_file; large_file({folder!r}, {rows})"
            sys.stdout.flush()
            subprocess.run([sys.executable, "-c", call], check=True)


def large_file(folder, rows):
    with opened() as user:
        seconds, then, peak = _open_rows(user, Path(folder, f"{rows}.csv"))
        judged = rows == 1_000_000
        verdict = ("8 s, 1,000 MB", "met" if seconds <= 8 and peak <= 1000 else "missed") if judged else ("", "")
        line(f"{rows:,} rows", duration(seconds), f"{then:,.0f} MB", f"{peak:,.0f} MB", *verdict)
        if judged:
            _browse(user)


def _browse(user):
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

"""The window beside matplotlib, pyqtgraph's own scatter item, its own idle self, and an empty pyqtgraph window."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

import numpy as np
from PySide6.QtWidgets import QApplication

import core
from core.diagnostics.shapes import ellipse
from gui.layers.marks import Ellipses
from tests.benchmarks.maths import H
from tests.benchmarks.timing import BESIDE, agree, beside
from tests.benchmarks.window import opened, peak_memory, playing, rest, sliding, warmed

OURS = """
from gui import launch
window = launch.open_window(lambda: __import__("core").load_scene())
from PySide6.QtWidgets import QApplication
while not (window.session.settled and window.plots.canvases["main"].painted):
    QApplication.processEvents(__import__("PySide6.QtCore").QtCore.QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
QApplication.sync()
print(flush=True)
window.close()
"""
EMPTY = """
import PySide6, pyqtgraph as pg
class Plot(pg.PlotWidget):
    done = False
    def paintEvent(self, event):
        super().paintEvent(event)
        Plot.done = True
app = pg.mkQApp()
plot = Plot()
plot.resize(1440, 810)
plot.show()
while not Plot.done:
    app.processEvents()
app.sync()
print(flush=True)
"""


def shown(widget, change, count):
    widget.show()
    times = []
    for i in range(count + 2):
        start = time.perf_counter()
        change(i)
        widget.repaint()
        QApplication.processEvents()
        QApplication.sync()
        times.append(time.perf_counter() - start)
    widget.close()
    return median(times[2:])


def slider_row(user):
    """The peer draws the same three plots at the same size, and only updates the artists that it made once."""
    from filterpy.kalman import KalmanFilter
    from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    user.start_afresh(core.load_scene().updated({"steps": 200, "particle.enabled": False}))
    rest(user)
    cold = warmed(user)
    result = user.session.result
    count = sum(len(mark.means) for mark in user.painted().marks if isinstance(mark, Ellipses))
    panels = len(user.window.plots.canvases["lower"].painted)
    data, prior, noise = result.data, result.world.prior, result.world.sensor.noise_cov(result.world.space)
    canvas = FigureCanvasQTAgg(Figure())
    canvas.resize(user.window.plots.size())
    grid = canvas.figure.add_gridspec(2, panels, height_ratios=(7, 3))
    plane, lower = (
        canvas.figure.add_subplot(grid[0, :], aspect="equal"),
        [canvas.figure.add_subplot(grid[1, i]) for i in range(panels)],
    )
    styles = {"Truth": "k-", "Measurements": "x", "Kalman": "o-", "Smoothed": "o-"}
    beads = {name: 10 if style == "o-" else None for name, style in styles.items()}
    tracks = [
        plane.plot(*data.truth[:, :2].T, style, label=name, markevery=beads[name])[0] for name, style in styles.items()
    ]
    curves = [
        [axes.plot(data.time, data.truth[:, i], style, markevery=beads[name])[0] for name, style in styles.items()]
        for i, axes in enumerate(lower)
    ]
    bands = [[axes.fill_between(data.time, 0, 0, alpha=0.2) for _ in range(2)] for axes in lower]
    rims, answer = plane.add_collection(LineCollection([], linewidths=0.8)), []
    plane.legend()
    for i, axes in enumerate((plane, *lower)):
        axes.set(xlabel="Time (s)" if i else "Position x (m)", ylabel="Position (m)")
        axes.grid(True)

    def redraw(_):
        peer = KalmanFilter(4, 2)
        peer.x, peer.P, peer.H, peer.R = prior.mean.copy(), prior.cov.copy(), H, noise
        peer.F, _, peer.Q = result.world.motion.at(1.0)
        means, covs, *_ = peer.batch_filter(data.values, update_first=True)
        answer[:] = smoothed, smoothed_covs = peer.rts_smoother(means, covs)[:2]
        values = np.c_[data.values, np.full((200, 2), np.nan)]
        for line, points in zip(tracks, (data.truth, values, means, smoothed), strict=True):
            line.set_data(*points[:, :2].T)
        some, pairs = np.linspace(0, 199, count // 2).astype(int), ((means, covs), (smoothed, smoothed_covs))
        rims.set_segments(np.concatenate([ellipse(m[some, :2], P[some], 3) for m, P in pairs]))
        for i in range(panels):
            for line, points in zip(curves[i], (data.truth, values, means, smoothed), strict=True):
                line.set_ydata(points[:, i])
            for band, (m, P) in zip(bands[i], pairs, strict=True):
                band.set_data(data.time, m[:, i] - 3 * np.sqrt(P[:, i, i]), m[:, i] + 3 * np.sqrt(P[:, i, i]))
        canvas.draw()

    rounds = [(median(sliding(user, count=40)), shown(canvas, redraw, 6)) for _ in range(4)]
    ours, theirs = map(median, zip(*rounds, strict=True))
    agree((result["kalman"].smoothed.mean, result["kalman"].smoothed.cov), answer)
    beside("Slider to pixels, 200 steps", "FilterPy and matplotlib", cold, ours, theirs, 8)


def cloud_row(user):
    """Ours is the whole window, weights included. The peer draws only the cloud, all in one size, its fastest way."""
    import pyqtgraph as pg

    user.start_afresh(core.load_scene().updated({"particle.particles": 100_000, "steps": 40}))
    rest(user)
    ours, cloud = median(playing(user)), user.session.result["particle"].filtered.cloud
    assert cloud.weights.shape[1] == 100_000
    plot, item, box = (
        pg.PlotWidget(),
        pg.ScatterPlotItem(size=3, pen=None, brush=(230, 159, 0, 120)),
        user.painted().frame.box,
    )
    plot.addItem(item)
    plot.setRange(xRange=box[:2], yRange=box[2:])
    plot.resize(user.window.plots.canvases["main"].size())
    theirs = shown(plot, lambda k: item.setData(cloud[k].along(0), cloud[k].along(1)), 20)
    beside("A playback frame, 100,000 particles", "pyqtgraph's scatter item", None, ours, theirs, 10)


def busy_row(user):
    """The same picture both times: the heavy estimator has not delivered yet, or is switched off."""
    session = user.session
    user.start_afresh(core.load_scene().updated({"steps": 400, "particle.enabled": False}))
    rest(user)
    idle = median(playing(user, 150))
    session.update({"particle.enabled": True, "particle.particles": 1_000_000})
    user.until(lambda: session.worker.progress)
    busy = median(playing(user, 150))
    assert not session.settled
    beside("A frame while a million particles are computed", "our own idle frame", None, busy, idle, 0.67)


def start_row():
    def started(program):
        with tempfile.TemporaryDirectory() as home:
            start = time.perf_counter()
            command, environment = [sys.executable, "-c", program], os.environ | {"XDG_CONFIG_HOME": home}
            with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
                assert process.stdout.readline()
                return time.perf_counter() - start

    ours, theirs = zip(*((started(OURS), started(EMPTY)) for _ in range(6)), strict=True)
    beside(
        "Start to the first picture", "an empty pyqtgraph window", ours[0], median(ours[1:]), median(theirs[1:]), 0.53
    )


def main():
    print(BESIDE)
    with opened() as user:
        slider_row(user)
    start_row()


def clouds():
    print(BESIDE)
    with opened() as user:
        cloud_row(user)
        busy_row(user)
    with opened() as user, peak_memory() as readings:
        user.start_afresh(core.load_scene().updated({"steps": 200, "particle.particles": 100_000}))
        sliding(user, count=0)
        rest(user)
        playing(user)
    print(f"\n100,000 particles, 200 steps, opened, dragged and played: at most {max(readings):,.0f} MB in all")

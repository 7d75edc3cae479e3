"""What is drawn equals the result, and is only what is known at the cursor."""

from dataclasses import replace

import numpy as np
import pytest
from drawing import draw, marks, moment_of, pixels
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QImage, QPainter, QPixmap
from pytest import approx
from scipy import stats

import core
from core.files.scenes import built_in_scenes
from core.scene.view import OPTIONAL_LAYERS
from gui.export.command import at
from gui.export.figure import Figure
from gui.export.stills import picture
from gui.layers import batches
from gui.layers.frame import Box, Quality, Surface
from gui.layers.marks import Band, Ellipses, Line, Note, Points, Strip
from gui.layers.pictures import CloudMark, Heat, Photo
from gui.theme import LIGHT
from gui.views import catalogue, legend
from gui.views.chart import Axis, Slot
from gui.views.framing import Framing
from gui.views.ticks import ticks

pytestmark = pytest.mark.usefixtures("qapp")


class Held(Framing):
    def box(self, moment, panel, shape):
        return self.held[panel.key]


def painted_alone(mark, quality):
    """Where a mark leaves ink in the square from -10 to 10, as points of the plane."""
    image = QImage(400, 400, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        mark.paint(Surface(painter, LIGHT, quality).framed(QRectF(0, 0, 400, 400), Box(-10, 10, -10, 10)))
    rows, columns = np.nonzero(pixels(image)[..., 3] > 100)
    return np.stack([columns - 199.5, 199.5 - rows], -1) / 20


@pytest.mark.parametrize("quality", Quality)
def test_an_ellipse_is_painted_with_semi_axes_9_and_3_at_45_degrees(quality):
    ink = painted_alone(Ellipses(np.zeros((1, 2)), np.array([[[5.0, 4], [4, 5]]]), 3), quality)
    along, across = (ink @ np.array([[1, -1], [1, 1]]) / np.sqrt(2)).T
    assert np.hypot(along / 9, across / 3) == approx(1, abs=0.025)
    assert (along.min(), along.max(), across.min(), across.max()) == approx((-9, 9, -3, 3), abs=0.08)


@pytest.mark.parametrize("quality", Quality)
@pytest.mark.parametrize("dashed", [False, True])
def test_a_line_breaks_at_a_gap(quality, dashed):
    points = np.array([[-9, 0], [-2.2, 0], [np.nan, np.nan], [2, 0], [9, 0]])
    ink = painted_alone(Line(points, dashed=dashed, width=2), quality)
    assert np.abs(ink[:, 0]).min() > 1.9
    assert len(ink) / (13.8 * 20 * 2) == approx(0.6 if dashed else 1, abs=0.12)


@pytest.mark.parametrize("updated", [True, False])
def test_the_plane_shows_the_result_up_to_the_cursor(updated):
    moment = moment_of("tracking", k=30, updated=updated)
    data, kalman, particle = moment.data, moment.result["kalman"].filtered, moment.result["particle"].filtered
    now = kalman.at(30, updated)
    assert marks(moment, "plane", Line, "truth")[0].points == approx(data.truth[:31, :2])
    assert marks(moment, "plane", Points, "measurements")[0].points == approx(data.values[: 30 + updated])
    assert marks(moment, "plane", Line, "kalman")[0].points == approx(np.vstack([kalman.mean[:30], now.mean])[:, :2])
    strong = marks(moment, "plane", Ellipses)[-1]
    assert (strong.distance, strong.dashed) == (3, not updated)
    assert strong.means[0] == approx(now.mean[:2]) and strong.covs[0] == approx(now.cov[:2, :2])
    (cloud,) = marks(moment, "plane", CloudMark)
    assert (cloud.weights @ cloud.x, cloud.weights @ cloud.y) == approx(particle.at(30, updated).mean[:2], abs=1e-4)


def test_ellipses_along_a_track_never_touch():
    for steps in 60, 600:
        moment = moment_of("tracking", {"steps": steps, "estimators.particle.enabled": False})
        past = marks(moment, "plane", Ellipses)[0]
        gaps = np.hypot(*(past.means[:, None] - past.means).T)
        radii = 3 * np.sqrt(past.covs[:, 0, 0])
        assert len(radii) > 5 and (gaps > radii[:, None] + radii)[~np.eye(len(radii), dtype=bool)].all()


@pytest.mark.parametrize(("sigma", "distance"), [("1", 1), ("3", 3), ("95%", 1.96)])
def test_bands_and_errors(sigma, distance):
    moment = moment_of("gain", {"view.sigma": sigma}, k=20)
    filtered = moment.result["kalman"].filtered[:21]
    mean, half = filtered.mean[:, 0], distance * np.sqrt(filtered.cov[:, 0, 0])
    (band,) = marks(moment, "time", Band)
    assert band.low == approx(mean - half, abs=1e-3) and band.high == approx(mean + half, abs=1e-3)
    assert marks(moment, "errors", Band)[0].high == approx(half, abs=1e-3)
    assert marks(moment, "errors", Line)[0].points[:, 1] == approx(mean - moment.data.truth[:21, 0])
    assert marks(moment, "gain", Line)[0].points[:, 1] == approx(filtered.correction.gain[:, 0, 0])
    assert marks(moment, "innovations", Points)[0].points[:, 1] == approx(filtered.correction.innovation[:, 0])


@pytest.mark.parametrize("steps", [60, 4000])
def test_nis_stands_in_its_chi_squared_bounds(steps):
    moment = moment_of("wrong-noise", {"steps": steps})
    (points,), (band,) = marks(moment, "consistency", Points), marks(moment, "consistency", Band)
    correction = moment.result["kalman"].filtered.correction[points.rows]
    nis = np.einsum("ti,tij,tj->t", correction.innovation, np.linalg.inv(correction.S), correction.innovation)
    assert 10 ** points.points[:, 1] == approx(nis / 2)
    assert (10 ** band.low[0], 10 ** band.high[0]) == approx(stats.chi2(2).ppf([0.025, 0.975]) / 2)


def test_the_density_view_shows_prior_likelihood_and_posterior():
    moment = moment_of("two-gaussians")
    y = moment.data.values[0, 0]
    for layer, mean, sigma in ("prediction", 0, 4), ("likelihood", y, 3), ("kalman", 0.64 * y, 2.4):
        x, height = marks(moment, "density", Line, layer)[0].points.T
        assert height == approx(stats.norm(mean, sigma).pdf(x), abs=1e-3)


@pytest.mark.parametrize("name", ["tracking", "smoothing", "corridor", "slam-loop"])
@pytest.mark.parametrize("updated", [True, False])
def test_the_smoother_at_the_cursor_has_seen_only_the_past(name, updated):
    moment = moment_of(name, {"view.hidden": [], "view.state": "x"}, k=25, updated=updated)
    estimate = next(iter(moment.result.estimates.values()))
    model, estimator, layer = estimate.model, estimate.estimator, f"{estimate.name}.smoothed"
    cut = estimator.smoother.smooth(model, estimator.filter.filter(model, moment.data[: 25 + updated]))
    assert marks(moment, "time", Line, layer)[0].points[:, 1] == approx(cut.mean[:, 0], abs=1e-6)
    whole = replace(moment, view=replace(moment.view, whole_run=True))
    assert marks(whole, "time", Line, layer)[0].points[:, 1] == approx(estimate.smoothed.mean[:26, 0])


@pytest.mark.parametrize("name", ["tracking", "outliers", "manoeuvre", "degeneracy", "extended-unscented", "chaos"])
@pytest.mark.parametrize("updated", [True, False])
def test_later_measurements_leave_no_trace(name, updated):
    """With the axes held, the picture stays the same to the pixel when every later cross is moved."""
    settings = {"steps": 30, "view.shown": ["ancestry"], "view.step": None}
    usual = moment_of(name, settings, 15, updated)
    edits = [{"step": k + 1, "value": (usual.data.values[k] * 1.02).tolist()} for k in range(15 + updated, 30)]
    other = moment_of(name, settings | {"edits": edits}, 15, updated)
    for view in catalogue.KINDS:
        hidden = ("cloud",) * (view == "time")  # the bins of its shading are laid out over the whole run's range
        usual, other = (replace(moment, view=replace(moment.view, hidden=hidden)) for moment in (usual, other))
        painted, image = draw(usual, view, (500, 330))
        framing, before = Held({each.panel.key: each.frame.box for each in painted}), pixels(image)
        Figure((500, 330), 108, view, framing).paint(image, other, Quality.SCREEN)
        assert np.abs(pixels(image).astype(int) - before).max() <= 8, view  # clouds are rounded to single precision


@pytest.mark.parametrize("name", [n for n, s in built_in_scenes().items() if s.kind])
def test_every_legend_entry_of_another_kind_of_scene_changes_the_picture(name):
    moment = moment_of(name, {"view.hidden": []})
    charts = [moment.scene_views.chart_at(moment, place, 740, 300) for place in moment.scene_views.layout(moment)]
    bare, layers = Figure((740, 580), bare=True), {entry.layer for entry in legend.entries(charts)} - {""}
    for each in (at(moment, k) for k in range(moment.k, -1, -1) if layers):  # a layer may be empty at some steps
        before, hidden = picture(bare, each), {name: each.view.with_layer(name, False) for name in layers}
        layers = {name for name in layers if picture(bare, replace(each, view=hidden[name])) == before}
    assert not layers


@pytest.mark.parametrize(
    "name", [n for n, scene in built_in_scenes().items() if not scene.kind and n not in ("co2", "pointer", "nile")]
)
def test_every_legend_entry_switches_something(name):
    moment = moment_of(name, {"view.hidden": [], "view.shown": list(OPTIONAL_LAYERS)})
    charts = [moment.scene_views.chart_at(moment, place, 740, 300) for place in moment.scene_views.layout(moment)]

    def layers(moment):
        return {mark.layer for each in draw(moment)[0] for mark in each.marks}

    before = layers(moment)
    for layer in {entry.layer for entry in legend.entries(charts)} - {""}:
        assert layer in before
        assert layer not in layers(replace(moment, view=moment.view.with_layer(layer, False)))


def test_a_hidden_truth_is_not_given_away():
    moment = moment_of("tunnel", {"view.hidden": ["truth"]})
    dark = np.isnan(moment.data.values[:, 0])
    assert marks(moment, "plane", Line, "tunnel")[0].points == approx(moment.result["kalman"].filtered.mean[dark, :2])


def test_a_tunnel_is_shaded_and_its_ellipses_grow():
    moment = moment_of("tunnel")
    dark = np.flatnonzero(np.isnan(moment.data.values[:, 0]))
    (strip,) = marks(moment, "time", Strip)
    assert (strip.start, strip.end) == (dark[0] - 0.5, dark[-1] + 0.5)
    assert marks(moment, "plane", Ellipses)[0].covs.max() == moment.result["kalman"].filtered.cov[dark[-1]].max()


@pytest.mark.parametrize(("name", "view"), [("outliers", "time"), ("regression", "line")])
def test_outliers_are_ringed(name, view):
    moment, clean = (moment_of(name, {"faults.outliers": share, "faults.outlier_size": 20}) for share in (0.15, 0))
    wild = moment.data.values[moment.data.values != clean.data.values]
    assert marks(moment, view, Points, "distrusted")[0].points[:, 1] == approx(wild)


def test_each_kind_of_belief_has_its_own_picture():
    moment = moment_of("extended-unscented")
    points = moment.result["unscented"].filtered.sigma_points[-1]
    assert marks(moment, "close-up", Points, "sigma-points")[0].points == approx(points[:, :2])

    moment = moment_of("two-humps")
    assert {note.text for note in marks(moment, "density", Note)} == {"mean", "MAP"}

    moment = moment_of("corridor", {"view.hidden": []})
    viterbi = moment.result["grid"].smoothed.peak[:, 0]
    assert marks(moment, "time", Points, "grid.smoothed.peak")[0].points[:, 1] == approx(viterbi)

    moment = moment_of("manoeuvre")
    chances = np.array([band.high - band.low for band in marks(moment, "modes", Band)]).T
    assert chances / chances.sum(1, keepdims=True) == approx(moment.result["imm"].filtered.mixture.probabilities)

    moment = moment_of("clutter")
    gate = marks(moment, "plane", Ellipses, "gate")[-1]
    assert gate.covs[0] == approx(moment.result["PDA"].filtered.correction.S[-1]) and gate.distance == 3.5

    moment = moment_of("degeneracy")
    assert marks(moment, "plane", Note, "collapse")[0].text.startswith("No resampling: collapsed")
    sizes = moment.result["Resampled"].filtered.cloud.effective_size
    assert 10 ** marks(moment, "particles", Line, "Resampled")[0].points[:, 1] == approx(sizes)

    moment = moment_of("contour", {"steps": 5, "view.step": 3})
    assert (marks(moment, "plane", Photo)[0].shades == moment.data.frames[2]).all()


def test_the_map_holds_only_the_landmarks_seen_so_far():
    moment = moment_of("slam-loop", k=30)
    seen = ~np.isnan(moment.data.values[:31, ::2])
    assert len(marks(moment, "plane", Ellipses, "landmarks")[0].means) == seen.any(0).sum()
    assert len(marks(moment, "plane", Line, "measurements")[0].points) == seen[-1].sum()
    assert marks(moment, "correlation", Heat)[0].values[::-1].diagonal().sum() == approx(3 + 2 * seen.any(0).sum())


def test_dragging_a_radars_cross_puts_it_under_the_pointer():
    moment = moment_of("tracking", {"sensor.kind": "range-bearing", "estimators": [{"kind": "extended"}]})
    settings = marks(moment, "plane", Points, "measurements")[0].drag(7, np.array([-30.0, 12]))
    moved = replace(moment, result=core.run(moment.result.scene.updated(settings)))
    assert marks(moved, "plane", Points, "measurements")[0].points[7] == approx([-30, 12])


def test_the_view_holds_still_until_the_data_leaves_it():
    figure, image = Figure((740, 580), 108, "plane"), QImage(740, 580, QImage.Format.Format_RGB32)

    def box(moment):
        return figure.paint(image, moment, Quality.SCREEN)[0].frame.box

    first = box(moment := moment_of("tracking"))
    assert box(at(moment, 3)) == first == box(moment_of("tracking", {"sensor.noise": 1.5}))
    assert box(moment_of("tracking", {"motion.noise": 3})).width > 2 * first.width


def test_a_long_track_is_thinned_until_it_is_zoomed_into():
    moment = moment_of("tracking", {"steps": 200_000, "estimators.particle.enabled": False})
    for each in draw(moment, "all", (1500, 1000))[0]:
        assert all(mark.points.size < 40_000 for mark in each.marks if isinstance(mark, Line | Points))
    assert any("is drawn" in note.text for note in marks(moment, "plane", Note))
    x, y = moment.data.truth[100_000, :2]
    zoomed = replace(moment, view=replace(moment.view, zoom=(("plane", (x - 500, x + 500, y - 500, y + 500)),)))
    assert {99_999, 100_000, 100_001} <= set(marks(zoomed, "plane", Line, "truth")[0].rows.tolist())


def test_a_view_that_has_nothing_to_show_says_why():
    assert catalogue.chart(moment_of("nile"), "errors", Slot()).message == "This view needs a known truth."


def test_ticks_are_round_and_never_alone():
    assert [label for _, label in ticks(Axis(""), -0.09, 0.19, 3)] == ["0.0", "0.1"]
    assert [label for _, label in ticks(Axis.of("", "rad"), -2, 2, 3)] == ["−100", "0", "100"]
    assert [label for _, label in ticks(Axis(""), -1.9e9, 4.9e9, 4)] == ["0", "2e9", "4e9"]
    assert all(len(ticks(Axis(""), low, low + span, 3)) > 1 for low in range(-20, 20) for span in range(1, 30))


@pytest.mark.parametrize("count", [0, 1, 4096, 9000])
def test_arrays_are_painted_as_qt_paints_their_points_one_by_one(count):
    starts, ends = np.random.default_rng(1).uniform(0, 600, (2, count, 2))
    ends = starts + ends / 100
    sprite = QPixmap(3, 2)
    sprite.fill(QColor("#80ff0000"))
    ours, theirs = (QImage(600, 600, QImage.Format.Format_ARGB32_Premultiplied) for _ in range(2))
    ours.fill(0)
    theirs.fill(0)
    with QPainter(ours) as painter:
        batches.draw_lines(painter, starts, ends)
        batches.draw_sprites(painter, ends, sprite, 2)
    with QPainter(theirs) as painter:
        painter.drawLines([QLineF(*start, *end) for start, end in zip(starts, ends, strict=True)])
        for end in ends:
            fragment = QPainter.PixmapFragment.create(QPointF(*end), QRectF(sprite.rect()), 2, 2)
            painter.drawPixmapFragments(fragment, 1, sprite)
    assert pixels(ours).any() == bool(count)
    assert np.array_equal(pixels(ours), pixels(theirs))
    assert batches.polygon(starts[::-1]).toList() == [QPointF(*start) for start in starts[::-1]]

"""The trackers of several targets and their world, against the Kalman filter and formulas written out."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import core
from core import kinds
from core.targets import GNN, JPDA, PHD, Detections, Identified, Population, Setup, metrics, simulate, suggest
from core.targets.births import first_sight
from core.targets.phd import Components, reduced
from core.targets.tracks import Status
from tests.core.test_association import enumerated

WIDE = (-1e4, 1e4, -1e4, 1e4)
H = np.eye(4)[:2]


def scans(*each):
    rows = [k for k, scan in enumerate(each) for _ in scan]
    return Detections(np.arange(len(each)), rows, np.reshape([z for scan in each for z in scan], (-1, 2)))


def alone(motion, sensor):
    return Setup(motion, sensor, Population(count=1, births=0, survival=1, detection=1, clutter=0, region=WIDE))


@pytest.mark.parametrize("kind", [GNN(gate=50), JPDA(gate=50), PHD(), Identified()], ids=lambda each: each.kind)
def test_one_target_without_clutter_is_the_kalman_filter(kind):
    setup = alone(core.ConstantVelocity(noise=0.3), core.Position(noise=2))
    time = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, 40))
    z = core.simulate(setup.model, time, 3).values
    tracking = kind.track(setup, Detections(time, np.arange(40), z, ids=np.ones(40)))
    # A track starts with no idea of its place, which is the limit of a wide prior.
    model = core.Model(setup.motion, setup.sensor, core.Gaussian([*z[0], 0, 0], np.diag([1e10, 1e10, 1, 1])))
    kalman = core.Kalman().filter(model, core.Measurements(time, z))
    (track,) = tracking.tracks()
    assert_allclose(track.mean, kalman.mean, atol=1e-6)
    assert_allclose(track.cov, kalman.cov, atol=1e-6)
    if not kind.no_smoother:
        assert_allclose(tracking.smooth().tracks()[0].mean, core.RTS().smooth(model, kalman).mean, atol=1e-6)


@pytest.mark.parametrize("name, single", [("extended", core.Extended()), ("unscented", core.Unscented())])
def test_one_target_on_a_radar_is_that_filter(name, single):
    setup = alone(core.CoordinatedTurn(), core.RangeBearing(station=(300, 10)))  # the bearings cross ±180°
    time = np.arange(30.0)
    z = core.simulate(setup.model, time, 1).values.copy()
    assert np.ptp(z[:, 1]) > 6
    (track,) = JPDA(name, gate=50).track(setup, Detections(time, np.arange(30), z)).tracks()
    z[0] = np.nan
    model = core.Model(setup.motion, setup.sensor, core.Gaussian(track.mean[0], track.cov[0]))
    assert_allclose(track.mean, single.filter(model, core.Measurements(time, z)).mean, atol=1e-6)


CLOSE = Setup(
    core.ConstantVelocity(noise=0.2),
    core.Position(noise=1),
    Population(count=1000, births=0, survival=1, detection=0.999, clutter=1e-9, region=(-50, 50, -50, 50)),
)
FIRST, SECOND = np.array([[0, 0], [2, 0], [1, 2.0]]), np.array([[0.5, 0.2], [1.4, 0.9], [2.5, -1], [-1, 2.0]])


def written_out():
    """The predictions from the first scan, each one's likelihood of each second detection, and the updates."""
    F, _, Q = CLOSE.motion.at(1.0)
    x, P = np.c_[FIRST, 0 * FIRST], F @ np.eye(4) @ F.T + Q
    S = H @ P @ H.T + np.eye(2)
    K = P @ H.T @ np.linalg.inv(S)
    likelihood = np.array([multivariate_normal(H @ each, S).pdf(SECOND) for each in x])
    return x, P, likelihood, x[:, None] + (SECOND - FIRST[:, None]) @ K.T, P - K @ S @ K.T


def test_a_jpda_step_is_the_mixture_over_all_joint_events():
    x, P, likelihood, means, cov = written_out()
    unseen = 0.999 * (1000 * 0.001) / 100**2  # targets that the first scan missed
    beta = enumerated(0.999 * likelihood / unseen, np.full(3, 0.001))
    tracking = JPDA(gate=30).track(CLOSE, scans(FIRST, SECOND))
    for t, track in enumerate(tracking.tracks()[:3]):
        weights, centres = np.append(beta[t], 1 - beta[t].sum()), np.vstack([means[t], x[t]])
        mean = weights @ centres
        spread = (centres - mean).T * weights @ (centres - mean)
        assert_allclose(track.mean[1], mean, atol=1e-8)
        assert_allclose(track.cov[1], beta[t].sum() * cov + weights[-1] * P + spread, atol=1e-8)


def test_a_phd_step_has_the_weights_of_vo_and_ma():
    setup = replace(CLOSE, targets=replace(CLOSE.targets, count=30, detection=0.8, clutter=6))
    x, _, likelihood, means, _ = written_out()
    w, new, clutter = 24 / 30, 0.8 * 6 / 100**2, 6 / 100**2
    total = clutter + new + 0.8 * w * likelihood.sum(0)
    weights = np.concatenate([np.full(3, 0.2 * w), (0.8 * w * likelihood / total).ravel(), new / total])
    places = np.vstack([x[:, :2], means[..., :2].reshape(-1, 2), SECOND])
    intensity = PHD(prune=1e-30, merge=0).track(setup, scans(FIRST, SECOND)).intensity
    found = intensity[intensity.row == 1]
    assert_allclose(np.sort(found.weight), np.sort(weights))
    assert_allclose(found.weight @ found.mean, weights @ places)
    grid = found.on_grid(np.array([-20, -15]), np.array([20, 15]), (90, 160))
    assert grid.sum() * 40 * 30 / grid.size == pytest.approx(weights.sum(), rel=1e-3)


def test_merging_keeps_the_moments_of_what_it_merges():
    mean = np.array([[0, 0], [9, 0], [1, 0], [2.5, 0.0]])  # the last is near only to one that is taken
    mixture = Components(np.array([0.6, 0.5, 0.2, 0.1]), mean, np.tile(np.eye(2), (4, 1, 1)), *[np.arange(4)] * 2)
    merged = reduced(mixture, mixture.cov, core.RandomWalk().space, 2)
    assert merged.label.tolist() == [0, 1, 3]
    assert_allclose([merged.weight[0], merged.mean[0, 0], merged.cov[0, 0, 0]], [0.8, 0.25, 1 + 0.25 * 0.75])


def test_the_density_of_clutter_is_uniform_in_the_plane_whatever_the_sensor():
    z = np.array([[10, 0.3], [25, -2.0]])
    assert_allclose(first_sight(Setup(), scans(z))[2], 1 / 6000)
    assert_allclose(first_sight(Setup(sensor=core.RangeBearing()), scans(z))[2], z[:, 0] / 6000)


def test_a_track_is_tentative_then_confirmed_then_ended():
    setup = Setup(targets=Population(count=0, births=0.05, clutter=3))
    tracking = GNN().track(setup, scans(*([[k, 0]] for k in range(8)), *[[]] * 8)).smooth()
    status = tracking.entries.status.tolist()
    assert status == sorted(status) and set(status) == set(Status) and status.count(Status.ENDED) == 1
    (live,), (hindsight,) = tracking.tracks(smoothed=False), tracking.tracks()
    assert live.rows[0] > 0 and live.rows[-1] > 7 and hindsight.rows.tolist() == list(range(8))


def test_a_track_outlasts_an_occlusion_only_where_those_are_expected():
    data = scans(*([[k - 20, 0]] * (not 12 <= k < 20) for k in range(32)))
    made = [len(GNN().track(Setup(targets=Population(occlusion=p, clutter=1)), data).spans) for p in (0, 0.03)]
    assert made == [2, 1]


def test_jpda_says_when_a_crowd_is_too_large():
    setup = Setup(targets=Population(count=60, clutter=1, speed=0.05, region=(-6, 6, -6, 6)))
    tracking = JPDA().track(setup, simulate(setup, np.arange(6.0)))
    assert "exact up to 12" in tracking.remarks[0] and 30 < tracking.counts(False)[-1] < 70


def test_the_world_has_the_stated_rates_and_clutter_that_ignores_the_targets():
    targets = Population(count=0, births=0.1, survival=0.95, detection=0.7, clutter=4, speed=1e-6)
    data = simulate(Setup(core.ConstantVelocity(noise=0), core.Position(noise=0.01), targets), np.arange(3000.0))
    false, lives = data.ids == 0, np.bincount(data.truth.number)[1:]
    counts = np.bincount(data.row[false], minlength=3000)
    assert_allclose([counts.mean(), counts.var()], 4, rtol=0.08)
    assert_allclose([len(lives), lives.mean()], [300, 20], rtol=0.2)
    assert (~false).sum() / lives.sum() == pytest.approx(0.7, abs=0.02)
    cells = np.histogram2d(*data.values[false].T, 3, [[-50, 50], [-30, 30]])[0]
    assert_allclose(cells / false.sum(), 1 / 9, atol=0.012)


def test_sliders_leave_the_rest_of_the_world_in_place():
    def rows(steps=40, **changes):
        data = simulate(Setup(targets=Population(**changes)), np.arange(float(steps)), 5)
        return {(k, *z) for k, z in zip(data.row.tolist(), data.values.round(8).tolist(), strict=True)}

    for more in (rows(clutter=9), rows(count=5), rows(detection=1), rows(steps=60), rows(survival=1)):
        assert rows() < more


@pytest.mark.parametrize("kind", [GNN(), JPDA()], ids=lambda each: each.kind)
def test_tracks_are_honest_and_smoothing_helps(kind):
    setup = Setup(targets=Population(count=8, region=(-150, 150, -150, 150)))
    data = simulate(setup, np.arange(80.0), 2)
    tracking = kind.track(setup, data).smooth()
    truth = replace(data.truth, state=data.truth.state[:, :2])
    live, late = (replace(s, state=s.state[:, :2]) for s in map(tracking.sightings, (False, True)))
    assert 85 < metrics.mota_of_points(truth, live, 80, 5).mota < metrics.mota_of_points(truth, late, 80, 5).mota
    entries = tracking.entries[tracking.reported(False) & (tracking.entries.detection >= 0)]
    index = {key: i for i, key in enumerate(zip(data.truth.row, data.truth.number, strict=True))}
    own = [index.get(key, -1) for key in zip(entries.row, data.ids[entries.detection], strict=True)]
    error = (entries.mean - data.truth.state[own])[np.array(own) >= 0]
    nees = np.einsum("ei,eij,ej->e", error, np.linalg.inv(entries.cov[np.array(own) >= 0]), error)
    assert nees.mean() == pytest.approx(4, abs=0.7)


@pytest.mark.parametrize("scale", [1, 1e-3])
def test_settings_are_recovered_from_the_detections_alone(scale):
    setup = Setup(targets=Population(count=8, clutter=8, region=(-150, 150, -100, 100)))
    data = simulate(setup, np.arange(70.0), 1)
    found = suggest(Detections(data.time * 2, data.row, data.values * scale + 5000))
    noise = [found.sensor.noise / scale, found.motion.noise / scale * 2**1.5]
    assert_allclose([*noise, found.targets.detection, found.targets.clutter], [1, 0.1, 0.9, 8], rtol=0.3)


def runs(name, settings, seeds):
    scene = core.load_scene(name).updated(settings)
    return [kinds.run(scene.set("seed", seed)) for seed in [scene.seed, *range(100, 99 + seeds)]]


def test_remembered_paths_are_those_of_a_fresh_run():
    scene = core.load_scene("crossing").updated({"steps": 12, "lesson": None, "estimators": [{"kind": "gnn"}]})
    kind = kinds.kind_of(scene)
    memory = kind.memory()
    changes = {"sensor.noise": 3.0, "motion.noise": 0.4, "targets.count": 2, "dt": 0.5, "steps": 9, "seed": 7}
    for key, value in changes.items():
        kind.run(scene, memory)
        scene = scene.set(key, value)
        assert np.array_equal(kind.run(scene, memory).data.values, core.run(scene).data.values)


def test_the_crossing_lesson():
    results = runs("crossing", {}, 16)
    swaps = {name: np.array([r.scores().figure(name, "Swaps") for r in results]) for name in ("gnn", "jpda")}
    assert (swaps["gnn"][0], swaps["jpda"][0]) == (2, 0)
    assert 0.2 < (swaps["gnn"] > 0).mean() < 0.55 and (swaps["jpda"] > 0).mean() < 0.13
    after = [answer.filtered.gospa.total[40:].mean() for answer in results[0].answers]
    assert after[0] == pytest.approx(after[1], rel=0.2)
    (table,) = (line.value for line in results[0].explain(24, True, "jpda").lines if line.name == "β")
    assert ((table[:, :-1] > 0.15).sum(1) == 2).all()
    assert runs("crossing", {"sensor.noise": 0.3}, 1)[0].scores().figure("gnn", "Swaps") == 0


def test_the_births_lesson():
    def delay(results):
        entries = [(r["jpda"].entries.status, r["jpda"].spans.values()) for r in results]
        return np.mean([(status[span] == Status.TENTATIVE).sum() for status, spans in entries for span in spans])

    def dips(result):
        true = np.bincount(result.data.truth.row, minlength=result.steps)
        return (np.diff(result["phd"].intensity.totals(result.steps)) - np.minimum(np.diff(true), 0) < -0.7).sum()

    usual, only = runs("births", {}, 3), {"phd.enabled": False}
    assert delay(runs("births", {"targets.clutter": 30} | only, 3)) > delay(usual) + 2
    assert dips(runs("births", {"targets.detection": 1}, 1)[0]) <= dips(usual[0]) / 3
    setup = core.load_scene("births").world(kinds.named("targets").memory())[0]
    weights = PHD().track(setup, scans(*[[[0, 0]]] * 9, [])).intensity.totals(10)
    assert weights[-1] == pytest.approx(0.1 * weights[-2], rel=0.03)


def test_the_phd_predicts_with_the_survival_probability():
    setup = replace(CLOSE, targets=replace(CLOSE.targets, count=30, detection=0.8, clutter=6, survival=0.7))
    totals = PHD(prune=1e-30, merge=0).track(setup, scans(FIRST, [], [])).intensity.totals(3)
    assert_allclose(totals, 3 * 24 / 30 * (0.7 * 0.2) ** np.arange(3))


def test_jpda_counts_a_detection_outside_the_gate_as_a_miss():
    """In the plane, a gate of g σ holds 1 - exp(-g² / 2) of a target's detections."""
    x, P, _, _, _ = written_out()
    gate, z, S = 1.5, np.array([0.5, 0.2]), H @ P @ H.T + np.eye(2)
    setup = replace(CLOSE, targets=replace(CLOSE.targets, count=1000, detection=0.9))
    hit = 0.9 * multivariate_normal(H @ x[0], S).pdf(z) / (0.9 * 1000 * 0.1 / 100**2)
    miss = 1 - 0.9 * (1 - np.exp(-(gate**2) / 2))
    track = JPDA(gate=gate).track(setup, scans(FIRST[:1], [z])).tracks()[0]
    assert_allclose(track.mean[1], hit / (hit + miss) * P @ H.T @ np.linalg.solve(S, z), atol=1e-8)

"""A robot that maps its landmarks while it drives a loop."""

import pickle

import numpy as np
import pytest

import core
from core.filters.slam import mapped
from core.models.slam import landmarks_of
from core.numerics.linalg import mahalanobis_squared
from tests.core.joint_gaussian import assert_same

MODEL = core.Model(core.Robot(), core.Landmarks())


class AnyExtended(core.Extended):
    maps = True


def drive(seed, model=MODEL):
    return core.simulate(model, np.arange(115), seed)


def rmse(belief, data):
    return np.sqrt(np.mean((belief.mean - data.truth)[:, :2] ** 2))


def landmark_covs(filtered):
    return np.stack([filtered.cov[:, i : i + 2, i : i + 2] for i in range(3, filtered.mean.shape[1], 2)], 1)


@pytest.fixture(scope="module")
def laps():
    return [core.Slam().filter(MODEL, drive(seed)) for seed in range(15)]


def test_a_landmark_s_uncertainty_never_grows(laps):
    for filtered in laps[:3]:
        assert np.linalg.eigvalsh(np.diff(landmark_covs(filtered), axis=0)).max() < 1e-8


def test_closing_the_loop_shrinks_the_far_side_of_the_map(laps):
    """Those landmarks are out of sight all the while."""
    for filtered in laps:
        assert np.isnan(filtered.data.values[80:, 18:22]).all()
        before, after = np.trace(landmark_covs(filtered)[[80, -1], 9:11], axis1=-2, axis2=-1)
        assert (after < 0.6 * before).all()


def test_it_beats_dead_reckoning_and_knows_its_error(laps):
    reckoned = [core.DeadReckoning().filter(MODEL, lap.data) for lap in laps]
    whole, closed = (
        np.array([[rmse(belief[rows], belief.data[rows]) for belief in runs] for runs in (laps, reckoned)])
        for rows in (slice(None), slice(100, None))
    )
    assert whole[0].mean() < 0.6 * whole[1].mean()
    assert (closed[0] < closed[1]).all() and closed[0].mean() < 0.15 * closed[1].mean()
    distances = [mahalanobis_squared((lap.mean - lap.data.truth)[:, :2], lap.cov[:, :2, :2]) for lap in laps]
    assert np.mean(np.array(distances) <= 9) > 0.9


def test_smoothing_carries_the_closed_loop_back_in_time(laps):
    smoothed = [core.RTS().smooth(MODEL, lap) for lap in laps[:8]]
    assert np.mean([rmse(one, lap.data) / rmse(lap, lap.data) for one, lap in zip(smoothed, laps, strict=False)]) < 0.8
    assert smoothed[0].cov[75, 0, 0] < 0.5 * laps[0].cov[75, 0, 0]
    np.testing.assert_allclose(smoothed[0].mean[:, 3:] - laps[0].mean[-1, 3:], 0, atol=1e-6)


def test_nearest_association_mostly_finds_the_known_answer(laps):
    same = [np.allclose(core.Slam("nearest").filter(MODEL, lap.data).mean, lap.mean) for lap in laps[:8]]
    assert sum(same) >= 7


def test_fifty_landmarks():
    model = core.Model(core.Robot(landmarks=50), core.Landmarks())
    data = drive(1, model)
    filtered = core.Slam().filter(model, data)
    assert mapped(filtered.cov[-1]).all()
    assert np.linalg.norm(landmarks_of(filtered.mean[-1] - data.truth[-1]), axis=1).max() < 1
    # Until the loop closes. There the robot's doubt is as wide as the gaps between so many landmarks.
    assert_same(core.Slam("nearest").filter(model, data[:80]), filtered[:80])


def test_on_a_known_map_it_is_the_extended_filter():
    data = drive(1)[:30]
    model = core.Model(MODEL.motion, MODEL.sensor, core.Gaussian(data.truth[0], 0.01 * np.eye(len(MODEL.space))))
    assert_same(core.Slam().filter(model, data), AnyExtended().filter(model, data))


def test_a_new_landmark_is_where_a_flat_prior_would_put_it():
    model = core.Model(core.Robot(landmarks=2), core.Landmarks())
    data = core.Measurements([0], [[5, 1, 8, -2]], inputs=[[0, 0, 0]])
    pose = np.diag([0.3, 0.2, 0.05, 1e6, 1e6, 1e6, 1e6])
    placed = core.Slam().filter(core.Model(model.motion, model.sensor, core.Gaussian(model.prior.mean, pose)), data)
    flat = core.Model(model.motion, model.sensor, core.Gaussian(placed.mean[0], pose))
    assert_same(placed, AnyExtended().filter(flat, data), 1e-4)


def test_iterating_the_update_keeps_it_honest_as_the_loop_closes():
    scene = core.load_scene("slam-loop")
    model, lessons = core.Model(scene.motion, scene.sensor), scene.estimators[0].filter
    drives = [drive(seed, model)[:100] for seed in range(12)]

    def peak_nees(filter):
        laps = [filter.filter(model, data) for data in drives]
        errors = [model.space.difference(lap.mean, lap.data.truth)[85:, :3] for lap in laps]
        return mahalanobis_squared(np.array(errors), np.array([lap.cov[85:, :3, :3] for lap in laps])).mean(0).max()

    assert peak_nees(lessons) < 5 and peak_nees(core.Slam()) > 8


def test_the_smoother_follows_the_textbook_s_recursion_and_leaves_the_map_as_it_ended(laps):
    lap, smoothed = laps[0], core.RTS().smooth(MODEL, laps[0])
    for k in (0, 40, 100):
        G = np.linalg.solve(lap.predicted.cov[k + 1], lap.transition.F[k + 1] @ lap.cov[k]).T
        mean = lap.mean[k] + G @ MODEL.space.difference(smoothed.mean[k + 1], lap.predicted.mean[k + 1])
        cov = lap.cov[k] + G @ (smoothed.cov[k + 1] - lap.predicted.cov[k + 1]) @ G.T
        assert_same(smoothed[k], core.Belief(MODEL.space.wrap(mean), cov), 1e-5)
    np.testing.assert_allclose(smoothed.mean[0, 3:], lap.mean[-1, 3:], atol=1e-8)


def test_without_odometry_noise_the_smoothed_robot_still_turns():
    model = core.Model(core.Robot(noise=0, turn_noise=0), core.Landmarks())
    data = drive(1, model)[:40]
    smoothed = core.RTS().smooth(model, core.Slam().filter(model, data))
    assert np.abs(model.space.difference(smoothed.mean, data.truth)[:, :3]).max() < 0.05


class Drifting(core.Robot):
    """Its second landmark wanders, and its first is pulled towards the origin."""

    def move(self, x, step):
        moved = super().move(x, step)
        moved[..., 3:5] *= 0.99
        return moved

    def noise_cov(self, dt):
        return super().noise_cov(dt) + np.diag(np.isin(np.arange(len(self.space)), (5, 6)) * 0.01)


def test_landmarks_that_move_are_predicted_and_smoothed_too():
    data = drive(1)[:12]
    model = core.Model(Drifting(), MODEL.sensor, core.Gaussian(data.truth[0], 0.01 * np.eye(len(MODEL.space))))
    lap = core.Slam().filter(model, data)
    assert_same(lap, AnyExtended().filter(model, data))
    assert_same(core.RTS().smooth(model, lap), core.FixedLag(lag=12).smooth(model, lap))


def test_a_map_s_transitions_are_stored_without_the_map_and_read_whole(laps):
    lap, k = laps[0], 50
    step = lap.data.step(k)
    assert np.array_equal(lap.transition.F[k], MODEL.motion.jacobian(lap.mean[k - 1], step))
    assert np.array_equal(lap[k].transition.Q, MODEL.motion.noise_cov(step.dt))
    assert len(pickle.dumps(lap.transition)) < lap.cov.nbytes / 10


class Magnifying(core.Landmarks):
    def measure(self, x, step, space):
        return 1.01 * super().measure(x, step, space)


@pytest.mark.parametrize("sensor", [core.Landmarks(), core.Landmarks(range_noise=1e-4), Magnifying()], ids=repr)
def test_iterating_on_the_landmarks_in_sight_is_iterating_on_all(sensor):
    data = drive(1, core.Model(MODEL.motion, sensor))[:12]
    model = core.Model(MODEL.motion, sensor, core.Gaussian(data.truth[0], 0.01 * np.eye(len(MODEL.space))))
    assert_same(core.Slam(iterations=3).filter(model, data), AnyExtended(3).filter(model, data), 0.01)
    assert_same(core.Slam().filter(model, data), AnyExtended().filter(model, data), 1e-6)

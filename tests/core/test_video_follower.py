import numpy as np
import pytest
from scipy import ndimage, signal

from core.video import steerable
from core.video.appearance import GreyLevel, Phase
from core.video.follower import Follower
from core.video.patches import Patches
from core.video.speeds import slopes
from tests.core.films import InMemory, texture, with_thing

GROUND, THING = texture((120, 200), depth=12), texture((30, 30), seed=5, blur=2, depth=55)


@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 2, 2.5])
def test_steering_gives_the_answer_of_the_turned_filters(angle):
    picture, reach, unit = GROUND[:60, :70, 0], steerable.reach(10), 10 / np.pi
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1] / unit
    u = x * np.cos(angle) + y * np.sin(angle)
    pair = (0.9213 * (2 * u * u - 1) + 0.9780j * (u**3 - 2.254 * u)) * np.exp(-x * x - y * y) / unit**2
    direct = signal.correlate(picture - picture.mean(), pair.conj(), "valid")
    steered = steerable.steer(steerable.basis(picture, 10), np.array([angle]))[..., 0]
    np.testing.assert_allclose(steered, direct, atol=2e-3 * np.abs(direct).max())


def test_the_pair_is_in_quadrature():
    """A wave then gives an even strength, and a phase that turns once in each wavelength."""
    wave = np.tile(np.cos(2 * np.pi * np.arange(60) / 10), (30, 1))
    answer = steerable.steer(steerable.basis(wave, 10), np.zeros(1))[0, :, 0]
    assert np.ptp(np.abs(answer)) < 0.08 * np.abs(answer).mean()  # a cubic fits the transform no better
    np.testing.assert_allclose(np.abs(np.angle(answer[1:] / answer[:-1])), 2 * np.pi / 10, rtol=0.08)


def test_light_changes_intensity_and_not_phase():
    def match(appearance, other):
        a, b = (appearance.features(p[:80, :80, 0].astype(np.float32), 0.0) for p in (other, GROUND))
        return appearance.match(a.reshape(1, -1, a.shape[-1]), b.reshape(-1, b.shape[-1]), np.ones((1, a[..., 0].size)))

    assert match(Phase(), 0.3 * GROUND + 20) > 0.999 and abs(match(Phase(), GROUND[::-1])) < 0.15
    assert match(GreyLevel(), GROUND) == 1 and match(GreyLevel(), 0.3 * GROUND + 20) < 0


def patches_of(film):
    return Patches(film, film.size)


def followed(frames, box, time=None, **settings):
    return Follower(particles=300, **settings).follow(patches_of(InMemory(frames, time=time)), 0, box)


@pytest.mark.parametrize("appearance", ["phase", "intensity"])
def test_a_thing_is_followed_until_it_leaves(appearance):
    places = np.array([(20 + 7 * k, 20 + k * k // 20) for k in range(32)])
    found = followed([with_thing(GROUND, THING, *place) for place in places], (20, 20, 30, 30), appearance=appearance)
    assert found.ending == "left" and 24 <= len(found) <= 27
    np.testing.assert_allclose(found.mean[:22, :2], places[:22] + 15, atol=2)
    assert found.mean[5:22, 2].mean() == pytest.approx(70, rel=0.05)


def test_it_learns_that_the_thing_turns_and_grows():
    big, frames = np.pad(THING - 120, [(45, 45), (85, 85), (0, 0)])[..., 0], []
    for k in range(25):
        c, s = np.array([np.cos(0.03 * k), np.sin(0.03 * k)]) / 1.015**k
        back, centre = np.array([[c, -s], [s, c]]), np.array([59.5, 99.5])
        frames.append(np.dstack([120 + ndimage.affine_transform(big, back, centre - back @ centre)] * 3))
    found = followed(frames, (85, 45, 30, 30))
    assert found.mean[-1, 5] == pytest.approx(0.72, abs=0.12) and found.sides[-1, 0] == pytest.approx(42.9, rel=0.1)


def test_a_fast_ball_is_kept_through_a_bounce():
    y, x = np.mgrid[:120, :200] + 0.5
    places = np.array([(15 + 6 * k, 105 - abs(k - 9) * (19 - abs(k - 9))) for k in range(26)])
    frames = [np.where((np.hypot(x - a, y - b) < 7)[..., None], 240, GROUND) for a, b in places]
    found = Follower().follow(patches_of(InMemory(frames)), 0, (7, 7, 16, 16))
    assert len(found) == 26 and np.median(np.hypot(*(found.mean[:, :2] - places).T)) < 1.5
    np.testing.assert_allclose(found.mean[-1, :2], places[-1], atol=2)


def test_dropped_frames_do_not_change_the_velocity():
    ticks = np.delete(np.arange(22), [8, 9, 10, 15, 16])
    found = followed([with_thing(GROUND, THING, 10 + 7 * k, 40) for k in ticks], (10, 40, 30, 30), ticks / 10)
    np.testing.assert_allclose(found.mean[5:, 2], 70, rtol=0.2)


def test_a_thing_that_vanishes_is_reported_lost():
    ground = texture((400, 400), depth=12)
    found = followed([with_thing(ground, THING, 180, 180)] * 5 + [ground] * 25, (180, 180, 30, 30))
    assert (found.ending, found.last_seen) == ("lost", 4)


def test_following_again_reads_no_frame_and_gives_the_same():
    film = InMemory([with_thing(GROUND, THING, 20 + 5 * k, 40) for k in range(8)])
    patches, box = patches_of(film), (20, 40, 30, 30)
    first = Follower(particles=50).follow(patches, 0, box)
    Follower(particles=80, agility=0.3).follow(patches, 0, box)
    assert np.array_equal(Follower(particles=50).follow(patches, 0, box).mean, first.mean) and film.reads == 8


def test_it_is_followed_back_to_where_it_came_in():
    film = InMemory([with_thing(GROUND, THING, 7 * k - 60, 40) for k in range(24)])
    found = Follower(particles=300).follow(patches_of(film), 20, (80, 40, 30, 30))
    assert 5 <= found.first <= 7 and found.rows[-1] == 23 and film.reads == 24
    np.testing.assert_allclose(found.mean[3:, 0], 7 * found.rows[3:] - 45, atol=2)


def test_slopes_are_exact_for_a_parabola_at_uneven_times():
    time = np.random.default_rng(0).random(15).cumsum()
    np.testing.assert_allclose(slopes(time, np.c_[3 * time**2 - time]), np.c_[6 * time - 1])

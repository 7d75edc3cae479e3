"""Following a leaf's outline through cluttered frames."""

from dataclasses import replace

import numpy as np
import pytest

import core

MODEL = core.Model(core.Leaf(), core.Camera())


@pytest.fixture(scope="module")
def films():
    return [core.simulate(MODEL, np.arange(80), seed) for seed in range(6)]


def errors(particles, film):
    filtered = core.Particle(particles).filter(MODEL, replace(film, truth=None))
    return np.linalg.norm((filtered.mean - film.truth)[:, :2], axis=1)


def test_it_holds_the_track_behind_the_post(films):
    for film in films:
        assert film.truth[0, 0] < -40 and film.truth[:, 0].max() > 25
        off = errors(1000, film)
        assert np.median(off) < 1.5 and off.max() < 12


def test_far_too_few_particles_lose_it(films):
    assert sum(errors(3, film).max() > 25 for film in films) >= 4


def test_the_likelihood_reads_the_pixels(films):
    film = films[0]
    here, elsewhere = film.truth[0], film.truth[60]
    near = here + np.vstack([np.diag([4, 4, 0, 0, 0.4, 5])[[0, 1, 4, 5]] * sign for sign in (1, -1)])
    outlines = np.vstack([here, elsewhere, near])
    assert MODEL.log_likelihood(outlines, film.step(0)).argmax() == 0
    assert MODEL.log_likelihood(outlines, film.step(60)).argmax() == 1
    assert np.ptp(MODEL.log_likelihood(outlines, core.Step(frame=0 * film.frames[0]))) < 1e-4

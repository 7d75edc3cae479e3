"""Association and the metrics, against enumeration and hand calculation."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core.targets import association, metrics
from core.targets.detections import Sightings


def joint_events(hit, miss):
    """Every way to give each track a detection of its own or none (-1), with its weight."""
    for event in itertools.product(*([-1, *np.flatnonzero(row)] for row in hit)):
        taken = [j for j in event if j >= 0]
        if len(taken) == len(set(taken)):
            yield event, np.prod([miss[t] if j < 0 else hit[t, j] for t, j in enumerate(event)])


def enumerated(hit, miss):
    chances = np.zeros((len(hit), hit.shape[1] + 1))
    for event, weight in joint_events(hit, miss):
        chances[np.arange(len(hit)), event] += weight
    return (chances / chances.sum(1, keepdims=True))[:, :-1]


def problem(seed):
    random = np.random.default_rng(seed)
    tracks, detections = random.integers(1, 10), random.integers(0, 8)
    gated = random.random((tracks, detections)) < (0.8 if tracks < 5 else 0.25)
    return np.exp(3 * random.normal(size=gated.shape)) * gated, random.uniform(0.01, 1, tracks)


@pytest.mark.parametrize("seed", range(60))
def test_jpda_sums_all_joint_events_and_gnn_takes_the_heaviest(seed):
    hit, miss = problem(seed)
    chances, crowd = association.marginals(hit, miss)
    assert not crowd
    assert_allclose(chances, enumerated(hit, miss), atol=1e-12)
    best = np.full(len(hit), -1)
    tracks, detections = association.best_event(hit, miss)
    best[tracks] = detections
    assert tuple(best) == max(joint_events(hit, miss), key=lambda pair: pair[1])[0]


def test_weights_that_would_overflow_still_share_out_the_detections():
    chances, _ = association.marginals(np.full((12, 12), 1e200), np.full(12, 1e-30))
    assert_allclose(chances, 1 / 12)


def test_a_crowd_is_approximated_closely_and_reported(monkeypatch):
    random = np.random.default_rng(1)
    tracks = random.uniform(0, 8, (13, 2))
    detections = np.vstack([tracks + random.normal(size=tracks.shape), random.uniform(0, 8, (4, 2))])
    hit, miss = 5 * np.exp(-((tracks[:, None] - detections) ** 2).sum(-1) / 2), np.full(13, 0.1)
    approximate, crowd = association.marginals(hit, miss)
    monkeypatch.setattr(association, "EXACT_TRACKS", 13)
    exact, none = association.marginals(hit, miss)
    assert (crowd, none) == (13, 0)
    assert 0 < np.abs(approximate - exact).max() < 0.15
    assert approximate.sum(0).max() <= 1.001 and approximate.sum(1).max() <= 1


def things(*rows):
    """Rows of step, number and place."""
    table = np.array(rows, float).reshape(-1, 4)
    return Sightings(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2:])


def test_gospa_by_hand():
    truth = things((0, 1, 0, 0), (0, 2, 50, 0), (1, 1, 0, 0))
    found = things((0, 1, 3, 4), (0, 2, 90, 0), (0, 3, -70, 0), (2, 1, 0, 0))
    gospa = metrics.gospa(truth, found, 4, cutoff=10, p=2)
    assert_allclose(gospa[1:], [[25, 0, 0, 0], [50, 50, 0, 0], [100, 0, 50, 0]])
    assert_allclose(gospa.total**2, [175, 50, 50, 0])


@pytest.mark.parametrize("seed", range(10))
def test_gospa_is_the_least_over_all_pairings(seed):
    random = np.random.default_rng(seed)
    a, b, c, p = random.uniform(0, 10, (3, 2)), random.uniform(0, 10, (5, 2)), 4, 1 + seed % 3
    costs = [
        (np.minimum(np.hypot(*(a - b[list(pick)]).T), c) ** p).sum() for pick in itertools.permutations(range(5), 3)
    ]
    truth, found = (things(*((0, i, *x) for i, x in enumerate(points))) for points in (a, b))
    assert metrics.gospa(truth, found, 1, c, p).total == pytest.approx((min(costs) + c**p) ** (1 / p))


def test_mota_keeps_a_pair_that_still_fits_and_counts_a_swap_across_a_gap():
    truth = things(*((k, 1, 0, 0) for k in range(4)))
    found = things((0, 7, 0.9, 0), (1, 7, 0.9, 0), (1, 8, 0, 0), (3, 8, 0, 0))
    counts = metrics.mota_of_points(truth, found, 4, cutoff=1)
    assert counts == (4, 1, 1, 1) and counts.mota == 25

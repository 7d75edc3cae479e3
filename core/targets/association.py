"""Which detection belongs to which track.

A joint event gives each track at most one detection, and each detection to at most one track. Its weight is the
product of `hit[t, j]` over its pairs and of `miss[t]` over the tracks left without. GNN takes the heaviest event;
JPDA sums over all of them (Fortmann, Bar-Shalom and Scheffe, 1983).
"""

import functools

import numpy as np

from core.numerics.linalg import Array

EXACT_TRACKS = 12  # in one cluster. The work doubles with each one more


def best_event(hit: Array, miss: Array) -> tuple[Array, Array]:
    """The tracks and detections that the heaviest event pairs."""
    from scipy.optimize import linear_sum_assignment

    gain = np.log(np.maximum(hit / miss[:, None], 1))  # a pair that gains nothing over a miss is not made
    tracks, detections = linear_sum_assignment(gain, maximize=True)
    made = gain[tracks, detections] > 0
    return tracks[made], detections[made]


def marginals(hit: Array, miss: Array) -> tuple[Array, int]:
    """The probability (t, m) of each pair, and the number of tracks in the largest cluster that was approximated."""
    gated = hit > 0
    shared = gated.sum(0) > 1
    chances = hit * ~shared
    alone = miss + chances.sum(1)  # the weight of all that a track can do without getting in another's way
    share, crowd = 1 / alone, 0
    for tracks, detections in _clusters(gated, shared):
        block = tracks[:, None], detections
        weights = np.minimum(hit[block] / alone[tracks, None], 1e20)  # so that no product overflows
        if len(tracks) <= EXACT_TRACKS:
            pairs, free = _exact(weights)
        else:
            (pairs, free), crowd = _propagated(weights), max(crowd, len(tracks))
        share[tracks] *= free
        chances[block] = pairs
    return np.where(shared, chances, chances * share[:, None]), crowd


def _clusters(gated: Array, shared: Array) -> list[tuple[Array, Array]]:
    """Groups of tracks that compete for detections, with those detections. Groups are independent of each other."""
    if not shared.any():
        return []
    detections = np.flatnonzero(shared)
    links = gated[:, detections]
    tracks = np.flatnonzero(links.any(1))
    if len(tracks) <= 6:  # quicker to solve as one than to split
        return [(tracks, detections)]
    from scipy.sparse.csgraph import connected_components

    links = links[tracks].astype(np.float32)
    count, labels = connected_components(links @ links.T, directed=False)
    return [(tracks[labels == i], detections[links[labels == i].any(0)]) for i in range(count)]


@functools.cache
def _subsets(count: int) -> tuple[Array, Array]:
    """For each track and each set of tracks as bits: the set without it and with it; 2^count where there is none."""
    sets, bits = np.arange(2**count), 1 << np.arange(count)[:, None]
    return np.where(sets & bits, sets ^ bits, 2**count), np.where(sets & bits, 2**count, sets | bits)


def _exact(weights: Array) -> tuple[Array, Array]:
    """The probability of each pair, and of each track taking no detection, where a miss has the weight 1.

    Events are not listed one by one. Going through the detections in turn, all that matters of the past is the set of
    tracks already taken, so a forward and a backward pass over those sets give the same sums.
    """
    count, detections = weights.shape
    without, with_it = _subsets(count)
    before = np.zeros((detections + 1, 2**count + 1))  # [j, S]: the weight of the first j detections taking the set S
    before[0, 0] = 1
    for j in range(detections):
        before[j + 1, :-1] = before[j, :-1] + weights[:, j] @ before[j][without]
    after = np.append(np.ones(2**count), 0)  # [S]: the weight of what the later ones can do once S is taken
    pairs = np.empty_like(weights)
    for j in reversed(range(detections)):
        taken = after[with_it]
        pairs[:, j] = taken @ before[j, :-1]
        after[:-1] += weights[:, j] @ taken
    return pairs * weights / after[0], (with_it < 2**count) @ before[-1, :-1] / after[0]


def _propagated(weights: Array) -> tuple[Array, Array]:
    """The same by loopy belief propagation (Williams and Lau, 2014), in a time that grows only with the pairs."""
    tracks, detections = np.nonzero(weights)
    w, offer = weights[tracks, detections], np.ones(len(tracks))
    for _ in range(100):
        claim = w / (1 + np.maximum(np.bincount(tracks, w * offer)[tracks] - w * offer, 0))
        last, offer = offer, 1 / (1 + np.maximum(np.bincount(detections, claim)[detections] - claim, 0))
        if np.abs(offer / last - 1).max() < 1e-4:
            break
    pairs, free = np.zeros_like(weights), 1 / (1 + np.bincount(tracks, w * offer))
    pairs[tracks, detections] = w * offer * free[tracks]
    return pairs, free

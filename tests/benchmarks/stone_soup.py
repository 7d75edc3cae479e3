"""Trackers of several targets against Stone Soup: the same answers, and the time that they take.

python -m venv peer && peer/bin/pip install stonesoup tomli-w
peer/bin/python -m tests.benchmarks.stone_soup
"""

import datetime
import os
import time

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import JPDA as PeerJPDA
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Euclidean, Mahalanobis
from stonesoup.metricgenerator.ospametric import GOSPAMetric
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, State, TaggedWeightedGaussianState
from stonesoup.updater.kalman import KalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater

from core.targets import GNN, JPDA, PHD, Detections, Population, Setup, metrics, simulate
from core.targets.detections import Sightings

START = datetime.datetime(2000, 1, 1)
SETUP = Setup(targets=Population(10, 0.02, 1, 0.9, 10, 0.5, region=(-150, 150, -100, 100)))
ORDER = [0, 2, 1, 3]  # between x, y, vx, vy here and x, vx, y, vy there
SENSOR = LinearGaussian(4, (0, 2), np.eye(2))
PREDICTOR = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(0.1**2)] * 2))
UPDATER = KalmanUpdater(SENSOR)


def when(k):
    return START + datetime.timedelta(seconds=k)


def scan(data, k):
    return {Detection(z, timestamp=when(k), measurement_model=SENSOR) for z in data.values[data.scan(k)]}


def gospa_gap():
    random, worst = np.random.default_rng(0), 0
    for trial in range(60):
        sets, p = [random.uniform(0, 20, (random.integers(1, 9), 2)) for _ in range(2)], 1 + trial % 3
        ours = metrics.gospa(*(Sightings(np.zeros(len(x), int), np.arange(len(x)), x) for x in sets), 1, 6, p)
        truth, found = ([State(x, timestamp=START) for x in points] for points in sets)
        theirs = GOSPAMetric(p=p, c=6, measure=Euclidean()).compute_gospa_metric(found, truth)[0].value
        expected = [theirs[name] for name in ("distance", "localisation", "missed", "false")]
        worst = max(worst, np.abs(np.ravel(ours) - expected).max())
    return worst


def phd_gap():
    """One whole step of ours from its own first mixture. Targets not seen yet are clutter to Stone Soup."""
    random = np.random.default_rng(0)
    z = random.uniform(-4, 4, (9, 2))
    data = Detections([0, 1], [0] * 4 + [1] * 5, z)
    targets = Population(30, 0, 0.98, 0.8, 6, region=(-50, 50, -50, 50))
    ours = PHD(prune=1e-30, merge=0).track(Setup(targets=targets), data).intensity
    first, second = ours[ours.row == 0], ours[ours.row == 1]
    prior = [
        TaggedWeightedGaussianState(np.r_[x, 0, 0][ORDER], np.eye(4), timestamp=START, weight=w, tag=str(i))
        for i, (w, x) in enumerate(zip(first.weight, first.mean, strict=True))
    ]
    every = DistanceHypothesiser(PREDICTOR, UPDATER, Mahalanobis(), include_all=True)
    hypotheses = GaussianMixtureHypothesiser(every, order_by_detection=True).hypothesise(prior, scan(data, 1), when(1))
    extraneous = (6 + 0.8 * 30 * 0.2 * 0.98) / targets.area
    updater = PHDUpdater(UPDATER, clutter_spatial_density=extraneous, prob_detection=0.8, prob_survival=0.98)
    theirs = np.array(
        [[float(c.weight), *np.ravel(c.mean)[::2], *np.ravel(c.covar[::2, ::2])] for c in updater.update(hypotheses)]
    )
    table = np.c_[second.weight, second.mean, second.cov.reshape(-1, 4)]
    assert len(theirs) == len(table) - 5  # ours has a newborn for each detection too
    return np.abs(theirs[:, None] - table).max(-1).min(1).max()


def peer_tracker(name, data):
    nearest = GNNWith2DAssignment(DistanceHypothesiser(PREDICTOR, UPDATER, Mahalanobis(), missed_distance=4))
    prior = GaussianState(np.zeros(4), np.diag([0, 0.25, 0, 0.25]))
    initiator = MultiMeasurementInitiator(prior, UpdateTimeStepsDeleter(2), nearest, UPDATER, SENSOR, min_points=3)
    detector = [(when(k), scan(data, k)) for k in range(len(data))]
    if name == "gnn":
        return MultiTargetTracker(initiator, UpdateTimeStepsDeleter(4), detector, nearest, UPDATER)
    each = PDAHypothesiser(PREDICTOR, UPDATER, 10 / SETUP.targets.area, 0.9, 0.9997)
    return MultiTargetMixtureTracker(initiator, UpdateTimeStepsDeleter(4), detector, PeerJPDA(each), UPDATER)


def seconds(work):
    started = time.process_time()
    answer = work()
    return time.process_time() - started, answer


def main():
    gaps = {"GOSPA and its parts": gospa_gap(), "PHD weights, means and covariances": phd_gap()}
    for name, gap in gaps.items():
        print(f"{name}: differ by at most {gap:.1e}")
    assert max(gaps.values()) < 1e-8
    data = simulate(SETUP, np.arange(100.0), 1)
    print("Ten targets, ten false detections a step, 100 steps; processor time")
    for tracker in GNN(), JPDA():
        ours, tracking = min((seconds(lambda t=tracker: t.track(SETUP, data)) for _ in range(5)), key=lambda r: r[0])
        peer = peer_tracker(tracker.kind, data)
        theirs, counts = seconds(lambda peer=peer: [len(tracks) for _, tracks in peer])
        print(
            f"{tracker.title}: {ours * 1000:.0f} ms against {theirs * 1000:,.0f} ms, {theirs / ours:.0f}× as fast; "
            f"{tracking.counts(False).mean():.1f} and {np.mean(counts):.1f} tracks at a step"
        )


if __name__ == "__main__":
    main()

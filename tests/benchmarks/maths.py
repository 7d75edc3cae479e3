"""The estimators beside their peers, and how their cost grows. Prints Markdown tables.

The work is 2-D constant velocity with a position sensor. Models are built before the clock starts, on both sides.
Each figure is the median of several runs after one to warm up. PARTICLES_PYTHON names an interpreter that has the
`particles` library.
"""

import itertools
import json
import os
import statistics
import subprocess
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import core

CLOCK = "perf_counter"
MODEL = core.Model(core.ConstantVelocity(noise=0.3), core.Position(noise=2.0))
H, R = np.eye(2, 4), 4 * np.eye(2)
_unused_seeds = itertools.count(100)


def timed(work, budget=1.0):
    """The median time of `work`, repeated for about `budget` seconds, and its answer."""
    clock, times, answer = getattr(time, CLOCK), [], work()
    while len(times) < 3 or sum(times) < budget:
        start = clock()
        answer = work()
        times.append(clock() - start)
    return statistics.median(times), answer


def row(work, peer, ours, theirs, target):
    """`target` is the least acceptable ratio of the peer's time to ours."""
    verdict = "met" if theirs / ours >= target else "missed"
    times = f"{1000 * ours:,.1f} ms | {1000 * theirs:,.1f} ms"
    print(f"| {work} | {peer} | {times} | {theirs / ours:.2f}× | {target:g}× | {verdict} |", flush=True)


def agree(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-6, atol=1e-5)


def track(steps):
    return core.simulate(MODEL, np.arange(steps), seed=1)


def kalman_and_rts(data):
    smoothed = core.RTS().smooth(MODEL, core.Kalman().filter(MODEL, data))
    return smoothed.mean, smoothed.cov


def statsmodels_smoother(data):
    """Its compiled smoother, asked for the states and their covariances only."""
    from statsmodels.tsa.statespace import kalman_smoother as peer

    smoother = peer.KalmanSmoother(2, 4, smoother_output=peer.SMOOTHER_STATE | peer.SMOOTHER_STATE_COV)
    smoother.bind(np.array(data.values, order="C"))
    smoother.initialize_known(MODEL.prior.mean, MODEL.prior.cov)
    even = np.ptp(data.dt[1:]) == 0
    F, _, Q = MODEL.motion.matrices(np.asarray(data.dt[1]) if even else np.roll(data.dt, -1))
    smoother["design"], smoother["obs_cov"], smoother["selection"] = H, R, np.eye(4)
    smoother["transition"], smoother["state_cov"] = (F, Q) if even else (np.moveaxis(M, 0, -1) for M in (F, Q))

    def work():
        result = smoother.smooth()
        return result.smoothed_state.T, result.smoothed_state_cov.T

    return work


def filterpy_kalman(values, smooth=True):
    from filterpy.kalman import KalmanFilter

    peer = KalmanFilter(4, 2)
    peer.F, _, peer.Q = MODEL.motion.at(1.0)
    peer.H, peer.R, peer.x, peer.P = H, R, MODEL.prior.mean.copy(), MODEL.prior.cov.copy()
    means, covs = peer.batch_filter(values, update_first=True)[:2]
    return peer.rts_smoother(means, covs)[:2] if smooth else (means, covs)


def kalman_rows():
    for steps in (2000, 20_000):
        data, random = track(steps), np.random.default_rng(1)
        gappy = replace(data, values=np.where(random.random((steps, 2)) < 0.1, np.nan, data.values))
        uneven = core.simulate(MODEL, random.uniform(0.5, 1.5, steps).cumsum(), seed=1)
        for case, detail, target in ((data, "", 1), (gappy, ", 10% missing", 0.5), (uneven, ", uneven", 0.5)):
            peers = [("statsmodels", statsmodels_smoother(case), target)]
            if case is data:
                peers.append(("FilterPy", partial(filterpy_kalman, data.values), 10))
            ours, answer = timed(partial(kalman_and_rts, case))
            for name, work, wanted in peers:
                theirs, other = timed(work)
                agree(answer, other)
                row(f"Kalman filter and smoother, {steps:,} steps{detail}", name, ours, theirs, wanted)


def unscented_rows():
    from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

    data, (F, _, Q) = track(200), MODEL.motion.at(1.0)

    def filterpy_unscented():
        points = MerweScaledSigmaPoints(4, alpha=1.0, beta=2.0, kappa=0.0)
        peer = UnscentedKalmanFilter(4, 2, 1.0, hx=H.dot, fx=lambda x, dt: F.dot(x), points=points)
        # It always predicts first, so it starts one step before the prior.
        back = np.linalg.inv(F)
        peer.x, peer.P, peer.Q, peer.R = back @ MODEL.prior.mean, back @ (MODEL.prior.cov - Q) @ back.T, Q, R
        return peer.batch_filter(data.values)

    ours, filtered = timed(lambda: core.Unscented().filter(MODEL, data))
    theirs, other = timed(filterpy_unscented)
    agree((filtered.mean, filtered.cov), other)
    row("Unscented filter, 200 steps", "FilterPy", ours, theirs, 3)


def particle_rows():
    if not (python := os.environ.get("PARTICLES_PYTHON")):
        print("| Particle filter | `particles` | | | | | skipped: PARTICLES_PYTHON is not set |")
        return
    data, (F, _, Q), cloud = track(200), MODEL.motion.at(1.0), core.Particle(particles=10_000)
    arrays = {"F": F, "Q": Q, "H": H, "R": R, "mean": MODEL.prior.mean, "cov": MODEL.prior.cov, "values": data.values}
    job = {name: array.tolist() for name, array in arrays.items()} | {"particles": 10_000, "repeats": 5, "clock": CLOCK}
    script = Path(__file__).with_name("particles_peer.py")
    peer = json.loads(subprocess.check_output([python, script], input=json.dumps(job), text=True))
    fresh, first = timed(lambda: cloud.filter(MODEL, data, next(_unused_seeds)), 2)
    again, second = timed(lambda: cloud.filter(MODEL, data), 2)
    exact = core.Kalman().filter(MODEL, data)
    for mean in (first.mean, second.mean, np.array(peer["mean"])):
        assert np.mean((mean - exact.mean) ** 2 / exact.cov.diagonal(0, 1, 2)) < 0.1**2
    row("Particle filter, 10,000 particles, 200 steps", "`particles`", fresh, peer["seconds"], 4)
    row("The same, when a slider reruns it", "`particles`", again, peer["seconds"], 8)


def monte_carlo_rows():
    """Our time includes simulating the runs; the peer is handed them."""

    def batched():
        return core.Kalman().filter(MODEL, core.simulate(MODEL, np.arange(200), seed=1, runs=500))

    ours, filtered = timed(batched)
    runs = filtered.data.values.swapaxes(0, 1)
    theirs, means = timed(lambda: [filterpy_kalman(values, smooth=False)[0] for values in runs])
    agree([filtered.mean], [np.stack(means, 1)])
    row("Monte Carlo, 500 runs of 200 steps", "FilterPy in a loop", ours, theirs, 25)


def growth_rows():
    """Peak memory is what Python and NumPy allocate during one run, the result included."""

    def particle(count, steps):
        data = track(steps)
        return lambda: core.Particle(particles=count).filter(MODEL, data, next(_unused_seeds))

    cases = (
        ("Kalman filter and smoother, {:,} steps", 2000, lambda steps: partial(kalman_and_rts, track(steps))),
        ("Particle filter, 1,000 particles, {:,} steps", 200, lambda steps: particle(1000, steps)),
        ("Particle filter, {:,} particles, 200 steps", 1000, lambda count: particle(count, 200)),
    )
    for label, size, prepare in cases:
        costs = []
        for factor in (1, 10, 100):
            work = prepare(size * factor)
            seconds = timed(work, 0.5)[0]
            tracemalloc.start()
            work()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            costs.append((seconds, peak))
            print(
                f"| {label.format(size * factor)} | {factor}× | {1000 * seconds:,.1f} ms | {seconds / costs[0][0]:.1f}×"
                f" | {peak / 1e6:,.1f} MB | {peak / costs[0][1]:.1f}× |",
                flush=True,
            )


def main():
    print("| Work | Beside | Ours | Theirs | Theirs ÷ ours | Target, at least | |\n|---|---|--:|--:|--:|--:|---|")
    for rows in (kalman_rows, unscented_rows, particle_rows, monte_carlo_rows):
        rows()
    print("\n| Work | Size | Time | Grew | Peak memory | Grew |\n|---|--:|--:|--:|--:|--:|")
    growth_rows()


if __name__ == "__main__":
    main()

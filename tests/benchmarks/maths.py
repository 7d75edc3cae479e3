"""The estimators beside their peers, and how their cost grows.

But for the drive, the work is 2-D constant velocity with a position sensor. Models are built before the clock starts,
on both sides. PARTICLES_PYTHON names an interpreter that has the `particles` library.
"""

import itertools
import json
import math
import os
import subprocess
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import core
from core.runner import Runner
from tests.benchmarks import drive, jax_particles, jax_peers
from tests.benchmarks.timing import (
    ALONE,
    BESIDE,
    CLOCK,
    GROWTH,
    agree,
    alone,
    beside,
    cold_and_warm,
    cost,
    grown,
    timed,
)

MODEL = core.Model(core.ConstantVelocity(noise=0.3), core.Position(noise=2.0))
H, R = np.eye(2, 4), 4 * np.eye(2)
_unused_seeds = itertools.count(100)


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


def filterpy_kalman(values):
    from filterpy.kalman import KalmanFilter

    peer = KalmanFilter(4, 2)
    peer.F, _, peer.Q = MODEL.motion.at(1.0)
    peer.H, peer.R, peer.x, peer.P = H, R, MODEL.prior.mean.copy(), MODEL.prior.cov.copy()
    return peer.batch_filter(values, update_first=True)[0]


def uneven_track(steps):
    return core.simulate(MODEL, np.random.default_rng(1).uniform(0.5, 1.5, steps).cumsum(), seed=1)


def kalman_rows():
    for steps in (2000, 20_000):
        data, random = track(steps), np.random.default_rng(1)
        gappy = replace(data, values=np.where(random.random((steps, 2)) < 0.1, np.nan, data.values))
        for case, detail in ((data, "even"), (gappy, "10% missing"), (uneven_track(steps), "uneven")):
            cold, warm, answer = cold_and_warm(partial(kalman_and_rts, case))
            theirs, other = timed(statsmodels_smoother(case))
            agree(answer, other)
            beside(f"Kalman filter and smoother, {steps:,} steps, {detail}", "statsmodels", cold, warm, theirs, 3)
            if detail == "even":
                theirs, other = timed(jax_peers.kalman_and_rts(MODEL, case))
                agree(answer, other)
                beside(f"Kalman filter and smoother, {steps:,} steps, {detail}", "JAX", cold, warm, theirs, 5)


def plain_extended(model, data):
    """The drive's filter as one would write it for that model alone. It keeps the means and covariances only."""
    x, P, I = model.prior.mean.copy(), model.prior.cov.copy(), np.eye(6)
    density, noise, H_gps = model.motion.noise_cov(1.0), model.sensor.noise_cov(model.space), np.eye(2, 6)
    means, covs = np.empty((len(data), 6)), np.empty((len(data), 6, 6))
    for k, (dt, gyro, y) in enumerate(zip(data.dt.tolist(), data.inputs[:, 0].tolist(), data.values, strict=True)):
        turn, F = (x[4] - gyro) * dt, I.copy()
        c, s = dt * math.cos(x[2] + turn / 2), dt * math.sin(x[2] + turn / 2)
        F[0, 2:5], F[1, 2:5], F[2, 4] = (-x[3] * s, c, -x[3] * s * dt / 2), (x[3] * c, s, x[3] * c * dt / 2), dt
        x, P = x + np.array([x[3] * c, x[3] * s, turn, 0, 0, 0]), F @ P @ F.T + density * dt
        if (seen := ~np.isnan(y)).any():
            H = np.vstack([H_gps, (0, 0, 0, x[5], 0, x[3])])[seen]
            K = P @ H.T @ np.linalg.inv(H @ P @ H.T + noise[seen][:, seen])
            x, P = x + K @ (y - (x[0], x[1], x[3] * x[5]))[seen], (I - K @ H) @ P
        means[k], covs[k] = x, P
    return model.space.wrap(means), covs


def drive_log(seconds=60, simulated=False):
    with tempfile.TemporaryDirectory() as folder:
        return Runner().measure(drive.scene(folder, seconds, simulated))


def extended_rows():
    model, data = drive_log()
    cold, warm, filtered = cold_and_warm(lambda: core.Extended().filter(model, data))
    theirs, other = timed(partial(plain_extended, model, data))
    agree((filtered.mean, filtered.cov), other)
    beside(f"Extended filter on {drive.title()}, {len(data):,} rows", "a plain NumPy loop", cold, warm, theirs, 20)
    theirs, other = timed(jax_peers.extended(model, data))
    agree((filtered.mean, filtered.cov), (model.space.wrap(other[0]), other[1]))
    beside(f"Extended filter on {drive.title()}, {len(data):,} rows", "JAX", cold, warm, theirs, 5)


def fit_rows():
    scene = core.Scene(steps=2000, seed=1, motion=MODEL.motion, sensor=MODEL.sensor)
    model, data = Runner().measure(scene)
    cold, warm, fit = cold_and_warm(lambda: core.fit(scene))
    theirs, (_, log_likelihood) = timed(jax_peers.fit(model, data))
    assert abs(fit.log_likelihood - log_likelihood) < 0.01
    beside("Fitting two noises, 2,000 steps", "JAX with L-BFGS", cold, warm, theirs, 1.5)


def lorenz_96():
    rates = (
        f"x{i}' = (x{(i + 1) % 40} - x{(i - 2) % 40}) * x{(i - 1) % 40} - x{i} + 8 + noise(0.1)" for i in range(40)
    )
    motion, sensor = core.EquationMotion(equations="\n".join(rates)), core.EquationSensor(equations="y = x0 + noise(1)")
    model = core.Model(motion, sensor, core.Gaussian(np.random.default_rng(0).normal(2, 3, 40), np.eye(40)))
    cold, warm, _ = cold_and_warm(lambda: core.simulate(model, 0.05 * np.arange(201)))
    print(f"\n{ALONE}")
    alone("A step of 0.05 in simulating typed Lorenz-96 with 40 states", cold / 200, warm / 200, 0.001)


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

    cold, warm, filtered = cold_and_warm(lambda: core.Unscented().filter(MODEL, data))
    theirs, other = timed(filterpy_unscented)
    agree((filtered.mean, filtered.cov), other)
    beside("Unscented filter, 200 steps", "FilterPy", cold, warm, theirs, 30)


def particle_rows():
    if not (python := os.environ.get("PARTICLES_PYTHON")):
        print("| Particle filter | `particles` | | | | | | skipped: PARTICLES_PYTHON is not set |")
        return
    data, (F, _, Q), cloud = track(200), MODEL.motion.at(1.0), core.Particle(particles=10_000)
    arrays = {"F": F, "Q": Q, "H": H, "R": R, "mean": MODEL.prior.mean, "cov": MODEL.prior.cov, "values": data.values}
    job = {name: array.tolist() for name, array in arrays.items()} | {"particles": 10_000, "repeats": 5, "clock": CLOCK}
    script = Path(__file__).with_name("particles_peer.py")
    peer = json.loads(subprocess.check_output([python, script], input=json.dumps(job), text=True))
    fresh, first = timed(lambda: cloud.filter(MODEL, data, next(_unused_seeds)), 1)
    again, second = timed(lambda: cloud.filter(MODEL, data), 1)
    exact = core.Kalman().filter(MODEL, data)
    for mean in (first.mean, second.mean, np.array(peer["mean"])):
        assert np.mean((mean - exact.mean) ** 2 / exact.cov.diagonal(0, 1, 2)) < 0.1**2
    beside("Particle filter, 10,000 × 200 steps, rerun by a slider", "`particles`", fresh, again, peer["seconds"], 10)


def batches():
    """Our time includes simulating the runs; the peer is handed them."""

    def batched():
        return core.Kalman().filter(MODEL, core.simulate(MODEL, np.arange(200), seed=1, runs=500))

    ours, filtered = timed(batched)
    runs = filtered.data.values.swapaxes(0, 1)
    theirs, means = timed(lambda: [filterpy_kalman(values) for values in runs])
    agree([filtered.mean], [np.stack(means, 1)])
    print(BESIDE)
    beside("Monte Carlo, 500 runs of 200 steps", "FilterPy in a loop", None, ours, theirs, 25)


def growth_rows():
    def particle(count, steps):
        return partial(core.Particle(particles=count).filter, MODEL, track(steps))

    def fused(seconds):
        return partial(core.Extended().filter, *drive_log(seconds, simulated=True))

    cases = (
        ("Extended filter, a simulated drive of 60 s", 60, fused),
        (
            "Kalman filter and smoother, 20,000 steps, uneven",
            20_000,
            lambda n: partial(kalman_and_rts, uneven_track(n)),
        ),
        ("Unscented filter, 200 steps", 200, lambda steps: partial(core.Unscented().filter, MODEL, track(steps))),
        ("Particle filter, 10,000 particles", 10_000, lambda count: particle(count, 200)),
    )
    for label, size, prepare in cases:
        large = cost(prepare(10 * size))  # first, so that the kernel has reached its last form for both
        grown(label, cost(prepare(size)), large)


def main():
    print(BESIDE)
    for rows in (extended_rows, kalman_rows, unscented_rows, fit_rows, jax_particles.rows, particle_rows):
        rows()
    lorenz_96()
    print(f"\n{GROWTH}")
    growth_rows()

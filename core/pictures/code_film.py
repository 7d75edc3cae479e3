"""A point wanders through a VAE's codes, a camera sees noisy decoded frames, and a Kalman filter cleans the film."""

from typing import NamedTuple

import numpy as np

from core.beliefs import Filtered
from core.filters.kalman import Kalman
from core.measurements import Measurements
from core.models.linear import MatrixMotion, MatrixSensor
from core.models.model import Model
from core.models.priors import Gaussian
from core.numerics.linalg import Array
from core.pictures import digits, vae
from core.pictures.network import Weights


class CodeFilm(NamedTuple):
    path: Array  # (T, 2): the true codes
    readings: Array  # (T, 2): the encoder's means
    filtered: Filtered  # of the two codes and their rates
    R: Array
    frames: dict[str, Array]  # (T, 64): "truth", "measurements", "frame-by-frame" and "filtered"


def wandering(speed: float) -> tuple[Array, Array, Array]:
    """F, Q and the lasting covariance of z'' = -2ω z' - ω² z + noise, which keeps z ~ N(0, I), the VAE's prior."""
    F = np.kron(np.exp(-speed) * np.array([[1 + speed, 1], [-(speed**2), 1 - speed]]), np.eye(2))
    P = np.kron(np.diag([1, speed**2]), np.eye(2))
    Q = P - F @ P @ F.T
    return F, (Q + Q.T) / 2, P


def calibrated(w: Weights, noise: float) -> MatrixSensor:
    """The encoder as a sensor y = H x + offset + v, fitted to trials at known codes.

    Its own variance knows nothing of this camera, whose noise also draws its readings towards the middle.
    """
    rng = np.random.default_rng(0)
    z = rng.standard_normal((1000, 2))
    y = vae.encode(w, vae.decode(w, z) + noise * rng.standard_normal((len(z), digits.PIXELS)))[0]
    A = np.column_stack([z, np.ones(len(z))])
    fit = np.linalg.lstsq(A, y)[0]
    H, R = fit[:2].T @ np.eye(2, 4), np.cov((y - A @ fit).T)
    return MatrixSensor(H=_rows(H), R=_rows(R), offset=tuple(fit[2].tolist()))


def shoot(w: Weights, count: int, speed: float, noise: float, seed: int) -> CodeFilm:
    F, Q, P = wandering(speed)
    draws = np.random.default_rng([seed, 0]).standard_normal((count, 4))
    x, root = [np.sqrt(np.diag(P)) * draws[0]], np.linalg.cholesky(Q)
    for draw in draws[1:]:
        x.append(F @ x[-1] + root @ draw)
    path = np.array(x)[:, :2]
    truth = vae.decode(w, path)
    seen = truth + noise * np.random.default_rng([seed, 1]).standard_normal(truth.shape)

    readings, sensor = vae.encode(w, seen)[0], calibrated(w, noise)
    model = Model(MatrixMotion(F=_rows(F), Q=_rows(Q)), sensor, Gaussian(np.zeros(4), P))
    filtered = Kalman().filter(model, Measurements(np.arange(count, dtype=float), readings))
    estimates = {"frame-by-frame": vae.decode(w, readings), "filtered": vae.decode(w, filtered.mean[:, :2])}
    return CodeFilm(path, readings, filtered, np.array(sensor.R), {"truth": truth, "measurements": seen} | estimates)


def _rows(matrix: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))

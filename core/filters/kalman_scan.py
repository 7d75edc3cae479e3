"""The Kalman filter on a long log: the same answer as `Kalman.predict` and `update`, without a Python loop.

The covariances do not depend on the measured values. The associative scan of Särkkä and García-Fernández (2021)
gives them at every few rows. Ordinary steps, taken from all of those rows at once, fill in the rest and must arrive
at the next one: that checks the scan and yields the gains. With the gains known, the means are a linear recursion.
"""

import numpy as np

from core import progress
from core.beliefs import Belief, Correction, Filtered, Transition
from core.filters.gain import divide, measured
from core.measurements import Measurements
from core.models.matrices import motion_matrices, sensor_matrices
from core.models.model import Model
from core.numerics import scan
from core.numerics.linalg import (
    Array,
    apply,
    deviations,
    diagonal,
    identity,
    log_normaliser,
    outer,
    propagate,
    sandwich,
    squared,
    squared_norm,
    symmetric,
    transposed,
)
from core.numerics.memory import empty

_BLOCK = 4096  # rows at a time, which then stay in the processor's cache
_LEAD_IN = 12  # rows taken one by one when a nearly flat prior costs the scan too many digits
_LARGEST_STATE = 24  # beyond this the scan's extra arithmetic outweighs the loop it saves


def solve(model: Model, data: Measurements) -> Filtered | None:
    """None when the model or the numbers call for the step-by-step filter."""
    rows, n, p = len(data), len(model.space), len(model.outputs)
    if rows < 2 * _LEAD_IN or n > _LARGEST_STATE or data.values.ndim > 2:
        return None
    if model.space.circles or model.outputs.circles or type(model) is not Model:
        return None
    step, seen = data.whole(), ~np.isnan(data.values)
    sensor = sensor_matrices(model.sensor, model.space, step)
    if sensor is None or (motion := motion_matrices(model.motion, step)) is None:
        return None
    (F, offset, Q), (H, bias), R = motion, sensor, np.broadcast_to(model.R(model.prior.mean, step), (rows, p, p))
    x0, P0 = model.prior.mean, model.prior.cov
    if data.first:
        x0, P0 = F[0] @ x0 + offset[0], symmetric(sandwich(F[0], P0) + Q[0])
    if (solved := _covariances(P0, F, Q, H, R, seen)) is None:
        return None
    prior_cov, cov, K, S, W = solved
    if ((diagonal(W) == 0) & seen).any():  # readings that follow from others must be checked against them
        return None

    # x[k] = (I - K H) (F x[k-1] + offset) + K (y - bias)
    A, offset = identity(n) - K @ H, np.array(offset)
    offset[0] = x0
    mean = scan.affine(A @ F, apply(A, offset) + apply(K, measured(data.values - bias)))
    if not np.isfinite(mean[-1]).all():
        return None
    prior_mean = apply(F, np.concatenate([np.zeros((1, n)), mean[:-1]])) + offset
    v = data.values - bias - apply(H, prior_mean)
    return Filtered(
        mean,
        cov,
        predicted=Belief(prior_mean, prior_cov),
        evidence=log_normaliser(W) - squared_norm(apply(W, measured(v))) / 2,
        transition=Transition(F, Q),
        correction=Correction(v, S, K, H, R),
    )


def _update(P: Array, H: Array, R: Array, seen: Array) -> tuple[Array, Array, Array, Array]:
    """The half of an update that does not depend on the measured values: P⁺, K, S and the whitener of S."""
    C = P @ transposed(H)
    S = H @ C + R
    K, W, _ = divide(C, S, None if seen.all() else seen, P, H, R)
    return propagate(identity(P.shape[-1]) - K @ H, P) + propagate(K, R), K, S, W


def _covariances(P0: Array, F: Array, Q: Array, H: Array, R: Array, seen: Array) -> list[Array] | None:
    """P⁻, P, K, S and the whitener of S for every row."""
    rows = len(F)
    results = empty([(rows, *M.shape) for M in (P0, P0, H[0].T, R[0], R[0])])
    cov = results[1]

    def update(prior: Array, k: int | slice) -> Array:
        for result, part in zip(results, (prior, *_update(prior, H[k], R[k], seen[k])), strict=True):
            result[k] = part
        return cov[k]

    def step(P: Array, k: int | slice) -> Array:
        return update(symmetric(sandwich(F[k], P) + Q[k]), k)

    def one_by_one(start: int, stop: int) -> int:
        for k in range(start, stop):
            step(cov[k - 1], k)
        return stop

    update(P0, 0)
    done, led_in = 1, False
    while done < rows:
        progress.report(done / rows)
        stop = min(rows, done + _BLOCK)
        stride = 1 if stop - done < 500 else 4 if stop - done < 3000 else 8
        done = one_by_one(done, done + (stop - done) % stride)
        span = slice(done, stop)
        scanned = _scan(cov[done - 1], F[span], Q[span], H[span], R[span], seen[span], stride)
        P = scanned[:-1]
        for j in range(stride):
            P = step(P, slice(done + j, stop, stride))
        if (np.abs(P - scanned[1:]) <= 1e-10 * outer(deviations(P), deviations(P))).all():
            done, led_in = stop, False
        elif led_in:
            return None
        else:
            done, led_in = one_by_one(done, min(rows, done + _LEAD_IN)), True
    return results


def _scan(P: Array, F: Array, Q: Array, H: Array, R: Array, seen: Array, stride: int) -> Array:
    """`P`, followed by the filtered covariance after every `stride` of the given rows.

    A run of rows maps the covariance before it to A (I + P J)⁻¹ P Aᵀ + C, and two such maps make one. The map of a
    short run comes from filtering it from a state known exactly: C is the covariance at its end, A the effect of
    that state on the mean, and J the information that the measurements give about that state.
    """
    n = len(P)
    A, C, J = identity(n), np.zeros((n, n)), np.zeros((n, n))
    for j in range(stride):
        k = slice(j, None, stride)
        A, prior = (F[k] @ A, sandwich(F[k], C) + Q[k]) if j else (F[k], Q[k])
        C, K, _, W = _update(prior, H[k], R[k], seen[k])
        HA = H[k] @ A
        A, J = A - K @ HA, J + squared(transposed(W @ HA))
    try:
        return _through(P, A, C, J)
    except np.linalg.LinAlgError:
        return np.full((len(A) + 1, n, n), np.nan)


def _through(P: Array, A: Array, C: Array, J: Array) -> Array:
    rows, n = len(A), len(P)
    result = np.empty((rows + 1, n, n))
    if rows == 1:
        result[0] = P
    else:
        first, second = slice(0, rows - 1, 2), slice(1, rows, 2)
        X = np.linalg.inv(identity(n) + C[first] @ J[second])
        XA = X @ A[first]
        result[::2] = _through(
            P,
            A[second] @ XA,
            sandwich(A[second], X @ C[first]) + C[second],
            transposed(A[first]) @ J[second] @ XA + J[first],
        )
    before = result[:rows:2]
    result[1::2] = sandwich(A[::2], np.linalg.inv(identity(n) + before @ J[::2]) @ before) + C[::2]
    return result

"""The Kalman filter for all steps at once: the same answer as `Kalman.predict` and `update`, without a Python loop.

The covariances do not depend on the measured values. The associative scan of Särkkä and García-Fernández (2021)
gives them at every few rows. Ordinary steps, taken from all of those rows at once, fill in the rest and must arrive
at the next one: that checks the scan and yields the gains. With the gains known, the means are a linear recursion.
"""

import numpy as np

from core import progress, scan
from core.beliefs import Belief, Correction, Filtered, Transition
from core.filters.gaussian import condition
from core.linalg import (
    Array,
    apply,
    deviations,
    identity,
    log_normaliser,
    outer,
    sandwich,
    squared,
    squared_norm,
    symmetric,
    transposed,
)
from core.measurements import Measurements
from core.models.model import Model
from core.models.motion import LinearMotion
from core.models.sensor import LinearSensor

_BLOCK = 4096  # rows at a time, which then stay in the processor's cache
_LEAD_IN = 12  # rows taken one by one when a nearly flat prior costs the scan too many digits
_LARGEST_STATE = 24  # beyond this the scan's extra arithmetic outweighs the loop it saves


def solve(model: Model, data: Measurements) -> Filtered | None:
    """None when the model or the numbers call for the step-by-step filter."""
    assert isinstance(model.motion, LinearMotion) and isinstance(model.sensor, LinearSensor)
    rows, n, p = len(data), len(model.space), len(model.outputs)
    missing = np.isnan(data.values)
    if model.space.circles or model.outputs.circles or n > _LARGEST_STATE or rows < 2 * _LEAD_IN:
        return None
    runs: tuple[slice | None, ...] = (slice(None),)
    if data.values.ndim == 3:  # Monte Carlo runs share their covariances if they miss the same values
        if model.sensor.inputs or (missing != missing[:, :1]).any():
            return None
        missing, runs = missing[:, 0], (slice(None), None)

    step = data.whole()
    F, offset, Q = model.motion.over(step.dt)
    H, bias = model.sensor.matrices(step, model.space)
    H, R = np.broadcast_to(H, (rows, p, n)), np.broadcast_to(model.R(model.prior.mean, step), (rows, p, p))
    solved = _covariances(model.prior.cov, F, Q, H, R, ~missing if missing.any() else None)
    if solved is None:
        return None
    prior_cov, cov, K, S, W = solved

    # Rows from `varying` on share the matrices of the row before.
    varying = len(K)

    def each(M: Array, x: Array) -> Array:
        if M.strides[0] == 0:
            return apply(M[0], x)
        return np.concatenate([apply(M[:varying][runs], x[:varying]), apply(M[varying - 1], x[varying:])])

    keep = identity(n) - K @ H[:varying]
    drift = np.array(offset[runs])
    drift[0] = model.prior.mean
    pushes = each(K, np.where(missing[runs], 0.0, data.values - bias)) + each(keep, drift)
    A = keep @ F[:varying]
    mean = scan.affine(A[runs], pushes[:varying])
    if varying < rows:
        pushes[varying - 1] = mean[-1]
        mean = np.concatenate([mean[:-1], scan.affine(A[-1], pushes[varying - 1 :])])
    if not np.isfinite(mean[-1]).all():
        return None
    prior_mean = each(F, np.concatenate([np.zeros_like(mean[:1]), mean[:-1]])) + drift
    innovation = data.values - bias - each(H, prior_mean)

    def whole(M: Array) -> Array:
        return (M if varying == rows else np.repeat(M, [1] * (varying - 1) + [rows - varying + 1], 0))[runs]

    surprise = squared_norm(each(W, np.where(missing[runs], 0.0, innovation)))
    return Filtered(
        mean,
        whole(cov),
        predicted=Belief(prior_mean, whole(prior_cov)),
        evidence=whole(log_normaliser(W)) - surprise / 2,
        transition=Transition(F[runs], Q[runs]),
        correction=Correction(innovation, whole(S), whole(K), H[runs], R[runs]),
    )


def _covariances(P0: Array, F: Array, Q: Array, H: Array, R: Array, seen: Array | None) -> list[Array] | None:
    """P⁻, P, K, S and the whitener of S for every row; or, if nothing varies, only until they have settled."""
    rows = len(F)
    steady = seen is None and not any(M.strides[0] for M in (F, Q, H, R))
    first = P0, *condition(P0, H[0], R[0], None if seen is None else seen[0])
    results = [np.empty((rows, *M.shape)) for M in first]
    cov = results[1]

    def store(k: int | slice, parts: tuple[Array, ...]) -> Array:
        for result, part in zip(results, parts, strict=True):
            result[k] = part
        return parts[1]

    def step(P: Array, k: int | slice) -> Array:
        prior = symmetric(sandwich(F[k], P) + Q[k])
        return store(k, (prior, *condition(prior, H[k], R[k], None if seen is None else seen[k])))

    def one_by_one(start: int, stop: int) -> int:
        for k in range(start, stop):
            step(cov[k - 1], k)
        return stop

    store(0, first)
    done, led_in = 1, False
    while done < rows:
        progress.report(done / rows)
        stop = min(rows, done + (min(127 + done, _BLOCK) if steady else _BLOCK))
        stride = 1 if steady or stop - done < 500 else 4 if stop - done < 3000 else 8
        done = one_by_one(done, done + (stop - done) % stride)
        span = slice(done, stop)
        scanned = _scan(cov[done - 1], F[span], Q[span], H[span], R[span], None if seen is None else seen[span], stride)
        P = scanned[:-1]
        for j in range(stride):
            P = step(P, slice(done + j, stop, stride))
        if _agree(P, scanned[1:], 1e-10):
            done, led_in = stop, False
            if steady and _agree(P[len(P) * 3 // 4 - 1 :], P[-1], 1e-13):
                break
        elif led_in:
            return None
        else:
            done, led_in = one_by_one(done, min(rows, done + _LEAD_IN)), True
    return [result[:done] for result in results]


def _agree(P: Array, other: Array, tolerance: float) -> bool:
    sigma = deviations(P)
    return bool((np.abs(P - other) <= tolerance * outer(sigma, sigma)).all())


def _scan(P: Array, F: Array, Q: Array, H: Array, R: Array, seen: Array | None, stride: int) -> Array:
    """`P`, followed by the filtered covariance after every `stride` of the given rows.

    A run of rows maps the covariance before it to A (I + P J)⁻¹ P Aᵀ + C, and two such maps make one. The map of a
    short run comes from filtering it from a state known exactly: C is the covariance at its end, A the effect of
    that state on the mean, and J what the measurements say about that state.
    """
    count, n = len(F) // stride, len(P)
    alike = seen is None and not any(M.strides[0] for M in (F, Q, H, R))
    A, C, J = identity(n), np.zeros((n, n)), np.zeros((n, n))
    for j in range(stride):
        k = 0 if alike else slice(j, None, stride)
        moved, prior = (F[k] @ A, sandwich(F[k], C) + Q[k]) if j else (F[k], Q[k])
        C, K, _, W = condition(prior, H[k], R[k], None if seen is None else seen[k])
        shown = H[k] @ moved
        A, J = moved - K @ shown, J + squared(transposed(W @ shown))
    try:
        return _through(P, *_repeated((A, C, J), count))
    except np.linalg.LinAlgError:
        return np.full((count + 1, n, n), np.nan)


def _repeated(stacks: tuple[Array, ...], count: int) -> list[Array]:
    return [M if M.shape[:-2] == (count,) else np.broadcast_to(M, (count, *M.shape[-2:])) for M in stacks]


def _through(P: Array, A: Array, C: Array, J: Array) -> Array:
    rows, n = len(A), len(P)
    result = np.empty((rows + 1, n, n))
    if rows == 1:
        result[0] = P
    else:
        first, second = slice(0, rows - 1, 2), slice(1, rows, 2)
        if A.strides[0] == 0:  # all pairs are alike, so one is merged for all
            first, second = slice(0, 1), slice(0, 1)
        X = np.linalg.inv(identity(n) + C[first] @ J[second])
        XA = X @ A[first]
        merged = (
            A[second] @ XA,
            sandwich(A[second], X @ C[first]) + C[second],
            transposed(A[first]) @ J[second] @ XA + J[first],
        )
        result[::2] = _through(P, *_repeated(merged, rows // 2))
    before = result[:rows:2]
    result[1::2] = sandwich(A[::2], np.linalg.inv(identity(n) + before @ J[::2]) @ before) + C[::2]
    return result

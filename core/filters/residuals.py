"""How far a belief was from the measurement that followed it, in units of its own spread."""

import numpy as np

from core.beliefs import Belief, Filtered
from core.filters.slam import mapped
from core.measurements import Step
from core.models.model import Model
from core.models.slam import Landmarks
from core.numerics.linalg import Array, apply, diagonal, only_seen, root, sandwich, squared_norm, whitener


def innovation_of(model: Model, filtered: Filtered) -> tuple[Array, Array] | None:
    """y - ŷ (T, p) and its covariance S (T, p, p). A filter that records none gets them from its predicted moments."""
    if filtered.correction is not None:
        return filtered.correction.innovation, filtered.correction.S
    if not model.sensor.gaussian or not len(model.outputs):
        return None
    step, predicted = filtered.data.whole(), filtered.predicted
    with np.errstate(all="ignore"):
        if isinstance(model.sensor, Landmarks):
            return _of_sightings(model, predicted, step)
        if model.sensor.linear(model.space):
            expected = model.measure(predicted.mean, step)
            spread = sandwich(model.H(predicted.mean, step), predicted.cov)
        else:
            expected, spread = _through_points(model, predicted, step)
        return model.outputs.difference(step.y, expected), spread + model.R(predicted.mean, step)


def _of_sightings(model: Model, predicted: Belief, step: Step) -> tuple[Array, Array]:
    """A first sighting places a landmark, and was not predicted. S is worked out for the landmarks in sight alone."""
    if not (known := mapped(predicted.cov)).any():
        return np.full(step.y.shape, np.nan), np.broadcast_to(np.nan, (*step.y.shape, len(model.outputs)))
    x, (T, p) = predicted.mean, step.y.shape
    v = np.where(np.repeat(known, 2, -1), model.outputs.difference(step.y, model.measure(x, step)), np.nan)
    own, rows = _seen_first(~np.isnan(v)), np.arange(T)[:, None]
    S = np.array(np.broadcast_to(model.R(x, step), (T, p, p)))
    S[rows[..., None], own[..., None], own[:, None]] += sandwich(model.H(x, step)[rows, own], predicted.cov)
    return v, S


def _seen_first(seen: Array) -> Array:
    """Each row's components that were seen, in their order; then others, up to the length of the fullest row."""
    return np.argsort(~seen, -1, kind="stable")[..., : count(seen).max(initial=1)]


def _through_points(model: Model, belief: Belief, step: Step) -> tuple[Array, Array]:
    """The mean and covariance of h(x) from sigma points, as a tangent says nothing of a belief with two humps."""
    n = len(model.space)
    reach = max(n, 3)
    offsets = reach**0.5 * np.moveaxis(root(belief.cov), -1, 0)
    centre = model.measure(belief.mean, step)
    images = model.outputs.difference(model.measure(belief.mean + np.concatenate([offsets, -offsets]), step), centre)
    shift = images.sum(0) / (2 * reach)
    second = np.einsum("m...i,m...j->...ij", images, images) / (2 * reach)
    return centre + shift, second - shift[..., :, None] * shift[..., None, :]


def whiten(error: Array, cov: Array) -> tuple[Array, Array]:
    """`error` (..., p) with unit covariance, and which components count: those that are known and have variance."""
    white, scale = whiten_with_scale(error, cov)
    return white, scale > 0


def whiten_with_scale(error: Array, cov: Array) -> tuple[Array, Array]:
    """Whiten `error`, and give 1 / σ of each component given those before it; 0 for one that does not count."""
    seen = ~np.isnan(error)
    if (p := cov.shape[-1]) > 12 and cov.shape[:-1] == error.shape and count(seen).max(initial=1) < p // 2:
        # Of many values, such as a map's sightings, a row has few. They are gathered, in their order.
        own = _seen_first(seen)
        block = np.take_along_axis(np.take_along_axis(cov, own[..., None], -2), own[..., None, :], -1)
        white, scale = np.zeros_like(error), np.zeros_like(error)
        parts = whiten_with_scale(np.take_along_axis(error, own, -1), block)
        for whole, part in zip((white, scale), parts, strict=True):
            np.put_along_axis(whole, own, part, -1)
        return white, scale
    if not seen.all():
        error, cov = np.where(seen, error, 0.0), only_seen(cov, seen)
    if cov.shape[-1] in (1, 2) and (quick := _whiten_small(error, cov, seen)) is not None:
        return quick
    with np.errstate(all="ignore"):
        W = whitener(cov)
        return apply(W, error), np.broadcast_to(diagonal(W), error.shape)


def _whiten_small(error: Array, cov: Array, seen: Array) -> tuple[Array, Array] | None:
    """Cholesky's algorithm written out for a band or an ellipse; None if one of them is flat."""
    white, scale = np.empty_like(error), np.empty_like(error)
    variance = cov[..., 0, 0] + ~seen[..., 0]
    if not variance.min() > 1e-200:
        return None
    scale[..., 0] = seen[..., 0] / np.sqrt(variance)
    white[..., 0] = error[..., 0] * scale[..., 0]
    if cov.shape[-1] == 2:
        slope = cov[..., 1, 0] / variance
        left = cov[..., 1, 1] + ~seen[..., 1] - slope * cov[..., 1, 0]
        if not (left > 1e-12 * cov[..., 1, 1] + 1e-200).all():
            return None
        scale[..., 1] = seen[..., 1] / np.sqrt(left)
        white[..., 1] = (error[..., 1] - slope * error[..., 0]) * scale[..., 1]
    return white, scale


def normalised(error: Array, cov: Array) -> tuple[Array, Array]:
    """eᵀ P⁻¹ e (...) and its degrees of freedom; NaN where there are none."""
    white, counted = whiten(error, cov)
    degrees = count(counted)
    with np.errstate(over="ignore"):
        return np.where(degrees > 0, squared_norm(white), np.nan), degrees


def count(flags: Array) -> Array:
    """How many are true along the last axis. On a short axis, a product is several times quicker than `sum`."""
    return flags @ np.ones(flags.shape[-1], int)

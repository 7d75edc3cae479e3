"""Beliefs as things that can be drawn: ellipses, curves along one state, and a regression's line."""

import functools
import math

import numpy as np

from core.beliefs import Belief, Cloud, Density
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.space import Space
from core.models.typed import anywhere
from core.numerics.linalg import Array, apply, diagonal, only_seen, whitener


def radius(sigma: str, dimensions: int) -> float:
    """The Mahalanobis distance of a band (1 dimension) or an ellipse (2) of the size "1", "2", "3" or "95%"."""
    if sigma != "95%":
        return float(sigma)
    return 1.959963984540054 if dimensions == 1 else math.sqrt(-2 * math.log(0.05))


def share_inside(distance: float, dimensions: int) -> float:
    return math.erf(distance / math.sqrt(2)) if dimensions == 1 else 1 - math.exp(-(distance**2) / 2)


def ellipse(mean: Array, cov: Array, distance: float, count: int = 48) -> Array:
    """The closed contour (..., count + 1, 2) at a Mahalanobis `distance`, starting at the end of the major axis."""
    a, b, c = cov[..., 0, 0], cov[..., 0, 1], cov[..., 1, 1]
    middle, gap, tilt = (a + c) / 2, np.hypot((a - c) / 2, b), np.arctan2(2 * b, a - c) / 2
    major, minor = distance * np.sqrt(np.maximum([middle + gap, middle - gap], 0))
    cos, sin, axes = np.cos(tilt), np.sin(tilt), np.empty((*np.shape(a), 2, 2))
    axes[..., 0, 0], axes[..., 0, 1] = major * cos, major * sin
    axes[..., 1, 0], axes[..., 1, 1] = -minor * sin, minor * cos
    return _circle(count) @ axes + mean[..., None, :]


@functools.lru_cache(maxsize=128)
def _circle(count: int) -> Array:
    turn = np.linspace(0, 2 * np.pi, count + 1)
    return np.stack([np.cos(turn), np.sin(turn)], -1)


def seen_from_states(H: Array, S: Array, seen: Array, states: list[int]) -> Array | None:
    """A covariance `S` of readings as one of `states`; None if the readings do not determine those."""
    whitened = whitener(only_seen(S, seen)) @ H[:, states]
    W = whitener(whitened.T @ whitened)
    return W.T @ W if diagonal(W).all() else None


@anywhere()
def reading_region(model: Model, step: Step, distance: float, near: Array | None = None) -> Array:
    """The states (97, n) from which a pair of readings lies at a Mahalanobis `distance`: a radar's is a banana."""
    near = model.prior.mean if near is None else near
    return model.sensor.locate_near(ellipse(step.y, model.R(near, step), distance, 96), model.space, near)


def contour(density: Density, share: float) -> Array:
    """Segments (m, 2, 2) around the smallest region that holds `share` of a grid of two states."""
    ranked = np.sort(density.mass, None)[::-1]
    level = ranked[min(int(np.searchsorted(ranked.cumsum(), share)), len(ranked) - 1)]
    # Near its edge a belief falls like a Gaussian, which logarithms follow far better across a cell.
    heights = np.log(np.maximum(density.mass / max(level, 1e-30), 1e-4))
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    above = heights > 0
    inside = sum(above[i : i + len(above) - 1, j : j + above.shape[1] - 1] for i, j in corners)
    cells = np.argwhere(np.isin(inside, (1, 2, 3)))[:, None] + corners
    here = heights[cells[..., 0], cells[..., 1]]
    there = np.roll(here, -1, 1)
    crossed = (here > 0) != (there > 0)
    along = here[crossed] / (here - there)[crossed]
    places = cells[crossed] + along[:, None] * (np.roll(cells, -1, 1) - cells)[crossed]
    points = [np.interp(places[:, i], np.arange(len(axis)), axis) for i, axis in enumerate(density.axes)]
    return np.stack(points, -1).reshape(-1, 2, 2)


def support(belief: Belief, state: int) -> Array:
    """The lowest and the highest value of one state at which the belief can still be seen."""
    if belief.density is not None:
        values, weights = belief.density.axes[state], belief.density.marginal(state)
    elif belief.cloud is not None:
        values, weights = belief.cloud.along(state), belief.cloud.weights
    else:
        return belief.mean[state] + np.array([-3.3, 3.3]) * np.sqrt(abs(belief.cov[state, state]))
    values = values[weights >= 4e-3 * weights.max()]
    return np.array([values.min(), values.max()]) + np.array([-0.06, 0.06]) * np.ptp(values)


def marginal(belief: Belief, space: Space, state: int, x: Array) -> Array:
    """The belief's density at the evenly spaced values `x` of one state. For a cloud it is a weighted histogram."""
    if belief.density is not None:
        period = wraps[1] - wraps[0] if (wraps := space[state].wraps) else None
        return np.interp(x, belief.density.axes[state], belief.density.marginal(state), 0, 0, period)
    if belief.cloud is not None:
        width = x[1] - x[0]
        ends = x[0] - width / 2, x[-1] + width / 2
        return np.histogram(belief.cloud.along(state), len(x), ends, weights=belief.cloud.weights)[0] / width
    weights, means, covs = np.ones(1), belief.mean[None], belief.cov[None]
    if belief.mixture is not None:
        weights, means, covs = belief.mixture.probabilities, belief.mixture.means, belief.mixture.covs
    sigma = np.sqrt(np.maximum(covs[:, state, state], (x[1] - x[0]) ** 2 / 4))  # a spike stays visible
    gaps = Space((space[state],)).difference(x[:, None, None], means[:, state, None])[..., 0]
    return np.exp(-((gaps / sigma) ** 2) / 2) @ (weights / sigma) / math.sqrt(2 * math.pi)


@anywhere()
def likelihood(model: Model, step: Step, predicted: Belief, state: int, x: Array) -> Array | None:
    """p(y | one state) at the values `x`, scaled to a peak of 1; None if nothing was measured.

    The other states are averaged over the prediction, on the sensor's tangent: exact for a linear model.
    """
    if np.isnan(step.y).all() and step.frame is None:
        return None
    P, variance = predicted.cov, predicted.cov[state, state]
    follow = P[state] / variance if variance > 0 else np.arange(len(P)) == state
    states = predicted.mean + np.outer(x - predicted.mean[state], follow)
    if model.sensor.gaussian:
        H, seen = model.H(predicted.mean, step), ~np.isnan(step.y)
        S = H @ (P - np.outer(follow, P[state])) @ H.T + model.R(predicted.mean, step)
        residual = np.where(seen, model.outputs.difference(model.measure(states, step), step.y), 0.0)
        logs = -(apply(whitener(only_seen(S, seen)), residual) ** 2).sum(-1) / 2
    else:
        logs = model.log_likelihood(states, step)
    logs = np.where(np.isnan(logs), -np.inf, logs)
    return np.exp(logs - logs.max()) if np.isfinite(logs.max()) else None


def ancestry(cloud: Cloud, k: int, states: list[int], count: int, depth: int) -> Array:
    """The paths (count, up to depth + 1, states) by which some of the particles at step `k` came there."""
    assert cloud.parents is not None
    which = np.unique(np.linspace(0, cloud.weights.shape[1] - 1, count).astype(int))
    path = []
    for j in range(k, max(k - depth, 0) - 1, -1):
        path.append(cloud.offsets[j][:, which][states].T + cloud.centre[j, states])
        which = cloud.parents[j, which]
    return np.stack(path, 1)


def curves(model: Model, coefficients: Array, x: Array) -> Array:
    """A regression's y (..., len(x)) for coefficients (..., 1 or len(x), 2)."""
    states = np.broadcast_to(coefficients, (*coefficients.shape[:-2], len(x), 2))
    return model.measure(states, Step(inputs=x[:, None]))[..., 0]


def curve_with_band(model: Model, belief: Belief, x: Array, distance: float) -> Array:
    """The lower edge, the fitted curve and the upper edge (3, len(x)), from the belief's mean and covariance."""
    design = np.stack([np.ones_like(x), x], -1)
    shift = design @ belief.cov
    shift /= np.sqrt(np.maximum((shift * design).sum(-1, keepdims=True), 1e-300))
    return curves(model, belief.mean + np.multiply.outer([-distance, 0, distance], shift), x)


def batch_fit(model: Model, data: Measurements) -> Array | None:
    """The coefficients of greatest likelihood for all rows at once, by Fisher scoring; None if there are none."""
    step = data.step(np.flatnonzero(~np.isnan(data.values[:, 0])))
    if len(step.y) < 2 or not np.ptp(step.inputs):
        return None
    best = np.zeros(2)
    for _ in range(25):
        states = np.broadcast_to(best, (len(step.y), 2))
        scale = np.sqrt(np.maximum(model.R(states, step)[..., 0], 1e-100))
        slopes, residuals = model.H(states, step)[:, 0] / scale, (step.y - model.measure(states, step)) / scale
        change = np.linalg.lstsq(slopes, residuals[:, 0])[0]
        best = best + change
        if (np.abs(change) <= 1e-9 * np.abs(best).max()).all():
            return best
    return None

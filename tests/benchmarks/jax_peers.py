"""Filters as one would write them by hand in JAX: a jitted `lax.scan` in double precision.

Each function returns the work to be timed, whose first call compiles it.
"""

import functools

import numpy as np


@functools.cache
def _jax():
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax, jax.numpy


def _update(x, P, v, H, R):
    _, jnp = _jax()
    S = H @ P @ H.T + R
    K = jnp.linalg.solve(S, H @ P).T
    evidence = -(v @ jnp.linalg.solve(S, v) + jnp.linalg.slogdet(2 * np.pi * S)[1]) / 2
    return x + K @ v, P - K @ S @ K.T, evidence


def _kalman(prior, F, Q, H, R, values):
    def step(predicted, y):
        x, P, evidence = _update(*predicted, y - H @ predicted[0], H, R)
        return (F @ x, F @ P @ F.T + Q), (x, P, evidence)

    return _jax()[0].lax.scan(step, (prior.mean, prior.cov), values)[1]


def kalman_and_rts(model, data):
    (jax, jnp), (F, _, Q), R = _jax(), model.motion.at(1.0), model.sensor.noise_cov(model.space)

    def back(later, filtered):
        (x, P), predicted = filtered, F @ filtered[1] @ F.T + Q
        G = jnp.linalg.solve(predicted, F @ P).T
        smoothed = x + G @ (later[0] - F @ x), P + G @ (later[1] - predicted) @ G.T
        return smoothed, smoothed

    @jax.jit
    def run(values):
        x, P, _ = _kalman(model.prior, F, Q, np.eye(2, 4), R, values)
        means, covs = jax.lax.scan(back, (x[-1], P[-1]), (x[:-1], P[:-1]), reverse=True)[1]
        return jnp.concatenate([means, x[-1:]]), jnp.concatenate([covs, P[-1:]])

    return lambda: [np.asarray(array) for array in run(data.values)]


def extended(model, data):
    """The drive's filter. It keeps the means and covariances only."""
    (jax, jnp), density, R = _jax(), model.motion.noise_cov(1.0), model.sensor.noise_cov(model.space)

    def move(x, gyro, dt):
        turn, distance = (x[4] - gyro) * dt, x[3] * dt
        course = x[2] + turn / 2
        return x + jnp.array([distance * jnp.cos(course), distance * jnp.sin(course), turn, 0, 0, 0])

    def measure(x):
        return jnp.array([x[0], x[1], x[3] * x[5]])

    def step(belief, row):
        (x, P), (dt, gyro, y) = belief, row
        F, x = jax.jacfwd(move)(x, gyro, dt), move(x, gyro, dt)
        seen = ~jnp.isnan(y)
        v, H = jnp.where(seen, y - measure(x), 0), jax.jacfwd(measure)(x) * seen[:, None]
        belief = _update(x, F @ P @ F.T + density * dt, v, H, R)[:2]
        return belief, belief

    run = jax.jit(lambda rows: jax.lax.scan(step, (model.prior.mean, model.prior.cov), rows)[1])
    return lambda: [np.asarray(array) for array in run((data.dt, data.inputs[:, 0], data.values))]


def fit(model, data):
    """SciPy's L-BFGS-B on the logarithms of the two noises, from 1 and 1, with JAX's exact gradient."""
    from scipy.optimize import minimize

    (jax, jnp), (F, _, Q) = _jax(), model.motion.changed({"noise": 1.0}).at(1.0)

    @jax.jit
    @jax.value_and_grad
    def loss(logs):
        q, r = jnp.exp(2 * logs)
        return -_kalman(model.prior, F, q * Q, np.eye(2, 4), r * np.eye(2), data.values)[2].sum()

    def work():
        found = minimize(lambda logs: tuple(map(np.asarray, loss(logs))), np.zeros(2), jac=True, method="L-BFGS-B")
        return np.exp(found.x), -found.fun

    return work

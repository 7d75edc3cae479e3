"""The particle filter beside the same filter written by hand in JAX: one jitted `lax.scan`, in double precision.

Both resample systematically when the effective size falls below half, and both give the mean and the covariance of
every step. Ours also gives the predicted ones and stores every cloud. JAX is timed after it has compiled.
"""

import itertools

import jax
import jax.numpy as jnp
import numpy as np

import core
from tests.benchmarks.timing import BESIDE, beside, once, timed

N, STEPS = 10_000, 200
MODEL = core.Model(core.ConstantVelocity(noise=0.3), core.Position(noise=2.0))
_unused_seeds = itertools.count(1000)


def jax_filters():
    """Return the filter that draws as it goes, and the one that is given its draws. Clouds are (4, N)."""
    F, _, Q = MODEL.motion.at(1.0)
    L, start, spread = np.linalg.cholesky(Q), MODEL.prior.mean[:, None], np.linalg.cholesky(MODEL.prior.cov)

    def resample(x, log_w, shift):
        passed = jnp.floor(N * jnp.cumsum(jnp.exp(log_w))[:-1] + shift).astype(int)  # counting beats searching
        return x[:, jnp.cumsum(jnp.bincount(passed, length=N))], jnp.full(N, -np.log(N))

    def step(cloud, row, draw):
        (x, log_w), (y, source) = cloud, row
        normals, shift = draw(source)
        log_w = log_w - ((y[0] - x[0]) ** 2 + (y[1] - x[1]) ** 2) / (2 * MODEL.sensor.noise**2)
        log_w = log_w - jax.nn.logsumexp(log_w)
        w = jnp.exp(log_w)
        mean = x @ w
        offsets = x - mean[:, None]
        cov = (offsets * w) @ offsets.T
        x, log_w = jax.lax.cond(1 / (w @ w) < N / 2, resample, lambda x, log_w, _: (x, log_w), x, log_w, shift)
        x = sum(F[:, j, None] * x[j] + L[:, j, None] * normals[j] for j in range(4))  # quicker than two products
        return (x, log_w), (mean, cov)

    def run(values, first, sources, draw):
        cloud = start + spread @ first, jnp.full(N, -np.log(N))
        return jax.lax.scan(lambda cloud, row: step(cloud, row, draw), cloud, (values, sources))[1]

    def from_key(key):
        one, other = jax.random.split(key)
        return jax.random.normal(one, (4, N)), jax.random.uniform(other)

    @jax.jit
    def drawing(values, seed):
        keys = jax.random.split(jax.random.key(seed), STEPS + 1)
        return run(values, from_key(keys[0])[0], keys[1:], from_key)

    @jax.jit
    def given(values, first, normals, shifts):
        return run(values, first, (normals, shifts), lambda source: source)

    return drawing, given


def rows():
    jax.config.update("jax_enable_x64", True)
    data, cloud, random = core.simulate(MODEL, np.arange(STEPS), seed=1), core.Particle(N), np.random.default_rng(0)
    exact, values, (drawing, given) = core.Kalman().filter(MODEL, data), jnp.asarray(data.values), jax_filters()
    kept = [*map(jnp.asarray, (random.normal(size=(4, N)), random.normal(size=(STEPS, 4, N)), random.random(STEPS)))]

    def ours(seed):
        filtered = cloud.filter(MODEL, data, seed)
        return filtered.mean, filtered.cov

    cases = (
        ("new", lambda: ours(next(_unused_seeds)), lambda: drawing(values, next(_unused_seeds))),
        ("kept", lambda: ours(0), lambda: given(values, *kept)),
    )
    variances = exact.cov.diagonal(0, 1, 2)
    for draws, work, peer in cases:
        cold = once(work)[0] if draws == "new" else None
        warm, answer = timed(work, 1)
        theirs, their_answer = timed(lambda peer=peer: jax.block_until_ready(peer()), 1)
        for mean, cov in (map(np.asarray, each) for each in (answer, their_answer)):
            assert np.mean((mean - exact.mean) ** 2 / variances) < 0.1**2
            assert np.mean((cov.diagonal(0, 1, 2) / variances - 1) ** 2) < 0.1**2
        beside(f"Particle filter, 10,000 × 200 steps, {draws} draws", "JAX", cold, warm, theirs, 1.5)


if __name__ == "__main__":
    print(BESIDE)
    rows()

"""The models on pictures, against brute force and against published figures."""

import itertools
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

from core.pictures import (
    autoencoder,
    code_film,
    digits,
    logistic_chain,
    pixel_cnn,
    pixel_rnn,
    sequence,
    subspace,
    trained,
    vae,
)
from core.pictures.ising import Ising
from core.pictures.naive_bayes import NaiveBayes
from core.pictures.network import surprise

TRAINING, HELD_OUT = digits.training(), digits.held_out()


def every_image(pixels):
    return (np.arange(2**pixels)[:, None] >> np.arange(pixels)) & 1


def energies(model, y):
    """Of every picture, pair by pair."""
    x, cells = 2.0 * every_image(y.size) - 1, list(np.ndindex(y.shape))
    pairs = [
        (i, j) for (i, a), (j, b) in itertools.combinations(enumerate(cells), 2) if np.abs(np.subtract(a, b)).sum() == 1
    ]
    return x, model.h * x.sum(1) - model.beta * sum(x[:, i] * x[:, j] for i, j in pairs) - model.eta * x @ y.ravel()


@pytest.mark.parametrize("seed", range(8))
def test_the_graph_cut_has_the_least_energy_of_all_65536(seed):
    rng = np.random.default_rng(seed)
    y = rng.choice([-1, 1], (4, 4))
    model = Ising(1, 2.1, 0) if seed == 0 else Ising(rng.uniform(0, 1.2), rng.uniform(0, 2), rng.normal(0, 0.4))
    assert model.energy(model.graph_cut(y), y) == pytest.approx(energies(model, y)[1].min(), abs=1e-4)


@pytest.mark.parametrize("shape", [(1, 11), (11, 1), (1, 1)])
def test_sum_product_is_exact_on_one_row(shape):
    y, model = np.random.default_rng(1).choice([-1, 1], shape), Ising(0.8, 0.6, 0.2)
    x, energy = energies(model, y)
    exact = np.exp(-energy) @ (x > 0) / np.exp(-energy).sum()
    np.testing.assert_allclose(next(model.sum_product(y)).ravel(), exact, atol=1e-12)


def test_sum_product_is_near_on_a_weakly_coupled_grid():
    y, model = np.random.default_rng(1).choice([-1, 1], (3, 4)), Ising(0.2, 0.6, 0.1)
    x, energy = energies(model, y)
    *_, chances = itertools.islice(model.sum_product(y), 10)
    np.testing.assert_allclose(chances.ravel(), np.exp(-energy) @ (x > 0) / np.exp(-energy).sum(), atol=3e-3)


def test_icm_descends_to_where_no_single_flip_helps():
    y, model = np.random.default_rng(2).choice([-1, 1], (9, 7)), Ising(0.9, 0.7, 0.1)
    sweeps = [y, *itertools.islice(model.icm(y), 12)]
    energy = [model.energy(x, y) for x in sweeps]
    assert (np.diff(energy) <= 0).all() and energy[-1] > model.energy(model.graph_cut(y), y)
    for flip in 1 - 2 * np.eye(y.size, dtype=int):
        assert model.energy(sweeps[-1] * flip.reshape(y.shape), y) >= energy[-1]


def test_naive_bayes_reads_85_percent_in_any_order():
    model = NaiveBayes.fit(TRAINING.binary, TRAINING.labels)
    beliefs = model.beliefs(HELD_OUT.binary, np.arange(64))[:, -1]
    assert (len(TRAINING.labels), np.mean(beliefs.argmax(1) == HELD_OUT.labels)) == (1297, 0.852)
    joint = model.prior * stats.bernoulli.pmf(HELD_OUT.binary[:5, None], model.ink).prod(-1)
    shuffled = model.beliefs(HELD_OUT.binary[:5], np.random.default_rng(0).permutation(64))[:, -1]
    np.testing.assert_allclose(shuffled, joint / joint.sum(1, keepdims=True))


def test_trimming_finds_the_best_of_all_subsets():
    rng = np.random.default_rng(3)
    X = np.vstack([np.outer(rng.normal(0, 3, 7), [1, 0.5]) + rng.normal(0, 0.1, (7, 2)), rng.normal(0, 4, (4, 2))])

    def loss(rows):
        return np.linalg.svd(X[rows] - X[rows].mean(0), compute_uv=False)[1]

    best = min(map(list, itertools.combinations(range(11), 7)), key=loss)
    assert np.flatnonzero(subspace.trimmed_subspace(X, 1, 7, rng)[-1]).tolist() == best


def test_trimmed_regression_ignores_poisoned_responses():
    Z = np.linspace(-3, 3, 30)[:, None]
    y = np.where(np.arange(30) < 20, 1 + 2 * Z[:, 0], -40)
    np.testing.assert_allclose(subspace.trimmed_regression(Z, y, 20, np.random.default_rng(0)), [1, 2])


def test_the_autoencoder_beats_two_principal_components():
    assert subspace.pca(TRAINING.grey, 2).errors(HELD_OUT.grey).mean() / 64 == pytest.approx(0.0519, abs=5e-5)
    w = trained.weights(trained.AUTOENCODER)[-1]
    assert np.mean((autoencoder.decode(w, autoencoder.encode(w, HELD_OUT.grey)) - HELD_OUT.grey) ** 2) < 0.0373


@pytest.mark.parametrize("weight", [0.25, 1, 4])
def test_the_bound_lies_below_the_log_likelihood(weight):
    w, x = trained.weights(trained.VAE[weight])[-1], HELD_OUT.grey[:40]
    fit, kl = vae.terms(w, x, np.random.default_rng(0).standard_normal((200, 40, 2)))
    exact = vae.log_likelihood(w, x, cells=201)
    assert (fit - kl < exact + 0.25).all() and 0 < np.mean(exact - fit + kl) < 6  # 0.25 is for the 200 draws


def test_the_terms_and_the_grid_agree_with_scipys_densities():
    w, x = trained.weights(trained.VAE[4])[-1], HELD_OUT.grey[:1]
    (mean,), (variance,) = vae.encode(w, x)
    fit, kl = vae.terms(w, x, np.zeros((1, 1, 2)))
    assert fit[0] == pytest.approx(stats.norm.logpdf(x, vae.decode(w, mean), vae.SIGMA).sum())
    z = np.linspace(-8, 8, 4001)[:, None]
    q = stats.norm(mean, np.sqrt(variance))
    assert kl[0] == pytest.approx(integrate.trapezoid(q.pdf(z) * (q.logpdf(z) - stats.norm.logpdf(z)), z, axis=0).sum())
    prior = stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random(2**15))
    sampled = np.log(stats.norm.pdf(x, vae.decode(w, prior), vae.SIGMA).prod(1).mean())
    assert vae.log_likelihood(w, x)[0] == pytest.approx(sampled, abs=0.05)


def test_the_films_motion_is_the_exact_step_of_its_equation():
    from scipy.linalg import expm

    F, Q, P = code_film.wandering(0.3)
    np.testing.assert_allclose(F[::2, ::2], expm(np.array([[0, 1], [-0.09, -0.6]])))
    assert np.linalg.eigvalsh(Q).min() > 0 and P[0, 0] == 1


@pytest.mark.parametrize("model", [pixel_rnn, pixel_cnn, logistic_chain])
def test_a_pixel_model_is_a_distribution_and_never_looks_ahead(model):
    rng = np.random.default_rng(0)
    w = {name: rng.normal(0, 0.3, each.shape) for name, each in model.start(rng, 9).items()}
    x = every_image(9).astype(float)
    logits = model.logits(w, x)
    assert np.exp(-surprise(logits, x).sum(1)).sum() == pytest.approx(1)
    for k in range(9):  # an image's number, modulo 2^k, is that of its first k pixels
        np.testing.assert_allclose(logits[:, k], logits[np.arange(512) % 2**k, k], atol=1e-12)
    assert np.ptp(logits[:, 8]) > 0.01


def test_samples_come_as_often_as_the_model_says():
    rng = np.random.default_rng(0)
    model = partial(
        pixel_rnn.logits, {name: rng.normal(0, 0.3, a.shape) for name, a in pixel_rnn.start(rng, 4).items()}
    )
    drawn = sequence.complete(model, np.zeros((8000, 4)), 0, rng.random((8000, 4)), 1.0)
    x = every_image(4).astype(float)
    counts = np.bincount((drawn @ 2 ** np.arange(4)).astype(int), minlength=16)
    assert stats.chisquare(counts, 8000 * np.exp(-surprise(model(x), x).sum(1))).pvalue > 0.001


def test_training_from_the_seed_makes_the_shipped_weights():
    """As far as the first epochs; `python -m core.pictures.trained` does the rest."""
    for recipe in (trained.AUTOENCODER, trained.VAE[1]):
        epochs = trained.module(recipe).train(np.random.default_rng(0), recipe.epochs[-1], *recipe.settings)
        *_, again = itertools.islice(epochs, recipe.epochs[2] + 1)
        for name, shipped in trained.weights(recipe)[2].items():
            np.testing.assert_allclose(again[name], shipped, atol=2e-3)


def test_another_seed_trains_another_network():
    recipe = trained.PIXEL_MODELS["pixel-cnn"]._replace(epochs=(0, 2), seed=1)
    before, after = (surprise(pixel_cnn.logits(w, HELD_OUT.binary), HELD_OUT.binary) for w in trained.weights(recipe))
    assert before.sum(1).mean() > 35 and after.sum(1).mean() < 24.9

"""What the lessons on pictures claim, their files, and a user's own picture."""

import functools

import numpy as np
import pytest
from PIL import Image

import core
from core.errors import InputError
from core.files.scenes import parse_scene, scene_text
from core.kinds import kind_of
from core.pictures import bitmap
from main import main

LESSONS = ("denoising", "naive-bayes", "subspace", "autoencoder", "vae", "pixel-by-pixel")
SHAPE = np.zeros((30, 44), bool)
SHAPE[4:20, 6:18] = SHAPE[12:26, 22:40] = True


@functools.cache
def memory(name):
    return kind_of(core.load_scene(name)).memory()


def ran(name, **settings):
    return core.load_scene(name).updated(settings).run(memory(name))


def column(heading, name, **settings):
    scores = ran(name, **settings).scores()
    return {row.layer: scores.figure(row.layer, heading) for row in scores.rows}


def test_denoising():
    wrong, energy = column("Wrong", "denoising"), column("Energy", "denoising")
    assert round(1 - wrong["icm"], 2) == 0.96 and round(1 - wrong["graph-cut"], 2) == 0.99  # as on Bishop's picture
    assert energy["graph-cut"] < energy["sum-product"] < energy["icm"] < energy["measurements"]
    assert column("Wrong", "denoising", eta=1.9)["icm"] < wrong["icm"] / 2
    heavy = column("Wrong", "denoising", flips=0.3, eta=0.5)
    assert heavy["sum-product"] < min(heavy["icm"], heavy["graph-cut"]) / 2


def test_more_flips_keep_the_earlier_ones():
    few, many = (ran("denoising", flips=share, sweeps=1) for share in (0.05, 0.1))
    flipped = few.pictures["measurements"][0] != few.truth
    assert (many.pictures["measurements"][0] != many.truth)[flipped].all()


def test_naive_bayes():
    whole, half = ran("naive-bayes"), ran("naive-bayes", weight=0.5)
    assert whole.right[-1] == 0.852 and whole.claimed[-1] > 0.93
    assert whole.beliefs[-1].argmax() != whole.label and whole.beliefs[-1].max() > 0.99
    assert abs(half.right[-1] - 0.852) < 0.01 and abs(half.claimed[-1] - half.right[-1]) < 0.02
    assert ran("naive-bayes", order="most telling first").right[20] == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "holds"),
    [
        ({}, True),
        ({"poison": 50}, True),
        ({"poison": 70}, False),
        ({"poison": 90, "scatter": 3}, True),
        ({"poison": 3, "moved": [[1, -6, 14], [2, -5, 15], [3, 6, -14]]}, True),
    ],
)
def test_trimming_holds_until_the_poison_is_a_rival(settings, holds):
    angle, error = column("Angle", "subspace", **settings), column("RMSE", "subspace", **settings)
    assert angle["pca"] > 15 and error["pca"] > 1
    assert (angle["trimmed"] < 2 and error["trimmed"] < 0.5) if holds else angle["trimmed"] > 70


def test_autoencoder():
    errors = ran("autoencoder").errors
    assert errors["autoencoder"][ran("autoencoder").epochs.index(16)] < errors["pca"][0] < errors["autoencoder"][2]
    noisy = column("Error", "autoencoder", noise=0.5)
    assert noisy["autoencoder"] < noisy["measurements"] / 3


@pytest.mark.parametrize("seed", range(10))
def test_the_filtered_film_is_closer_than_frame_by_frame(seed):
    error = column("Error", "vae", seed=seed)
    assert error["filtered"] < 0.85 * error["frame-by-frame"] < error["measurements"]


def test_the_films_ellipses_are_nearly_honest():
    films = [ran("vae", seed=seed).film for seed in range(12)]
    error = np.concatenate([film.filtered.mean[:, :2] - film.path for film in films])[..., None]
    cov = np.concatenate([film.filtered.cov[:, :2, :2] for film in films])
    assert 1.5 < np.mean(error.mT @ np.linalg.solve(cov, error)) < 2.8  # 2, were the encoder's errors white


def test_vae():
    quick, learnt = column("Error", "vae", speed=1), ran("vae").learnt
    assert quick["filtered"] > 0.8 * quick["frame-by-frame"]
    assert learnt.variances[0].mean() > 0.5 > 10 * learnt.variances[-1].mean()
    collapsed = ran("vae", kl_weight=16)
    assert np.allclose(collapsed.learnt.variances[-1], 1, atol=0.05) and "tell nothing" in collapsed.notes()[0]


def test_pixel_by_pixel():
    nats, result = column("Nats", "pixel-by-pixel"), ran("pixel-by-pixel")
    assert nats["independent"] == pytest.approx(24.9, abs=0.05) and nats["logistic-chain"] == pytest.approx(
        18.2, abs=0.1
    )
    assert max(nats["pixel-rnn"], nats["pixel-cnn"]) < 18.2
    cnn, rnn = (np.abs(result.predictions[name].influence) > 1e-13 for name in ("pixel-cnn", "pixel-rnn"))
    assert not np.triu(cnn | rnn).any() and rnn[56:, :8].any()
    assert cnn[56:, 32:40].any() and not cnn[56:, :32].any()
    for images in result.completions.values():
        assert (images[:, :32] == result.image[:32]).all() and len(np.unique(images, axis=0)) > 6


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_survives_its_file_and_writes_its_arrays(name, tmp_path):
    scene = core.load_scene(name)
    assert parse_scene(scene_text(scene)) == scene
    core.save_result(ran(name), tmp_path / "r.npz")
    with np.load(tmp_path / "r.npz") as saved:
        assert parse_scene(str(saved["scene"])) == scene and all(saved[key].size for key in saved)


@pytest.mark.parametrize("name", ["denoising", "naive-bayes", "subspace", "vae"])
def test_every_setting_runs_at_the_ends_of_its_range(name):
    small = {"denoising": {"sweeps": 1}, "subspace": {"honest": 8, "poison": 3}, "vae": {"frames": 5}}.get(name, {})
    for key, (param, value) in core.load_scene(name).settings().items():
        for end in param.bounds if isinstance(value, float) and not param.choices else ():
            figures = [figure for row in ran(name, **{**small, key: end}).scores().rows for figure in row.figures]
            assert np.isfinite(figures).all(), (key, end)


@pytest.mark.parametrize(
    ("file", "make"),
    [
        ("plain.png", lambda grey: grey),
        ("bits.pbm", lambda grey: grey.convert("1")),
        ("colour.bmp", lambda grey: grey.convert("RGB")),
        ("photo.JPG", lambda grey: grey.point(lambda shade: 90 + shade // 3)),
        ("deep.png", lambda grey: Image.fromarray(np.asarray(grey, np.uint16) * 100 + 300)),
        ("clear.png", lambda grey: Image.fromarray(np.uint8(255) * SHAPE[..., None] * np.uint8([0, 0, 0, 1]))),
    ],
)
def test_a_users_picture_is_cleaned(file, make, tmp_path):
    make(Image.fromarray(np.uint8(255) * ~SHAPE)).save(path := tmp_path / file)
    assert main(["run", "--data", str(path), "--out", str(tmp_path / "r.npz")]) == 0
    with np.load(tmp_path / "r.npz") as saved:
        np.testing.assert_array_equal(saved["truth"], 2 * SHAPE - 1)
        wrong = [
            np.mean(saved[key] != saved["truth"]) for key in ("graph-cut.estimate", "icm.estimate", "measurements")
        ]
    assert wrong == sorted(wrong) and wrong[0] < 0.03


def test_a_photo_is_turned_upright_and_a_large_one_shrunk(tmp_path):
    exif = Image.Exif()
    exif[0x112] = 6
    Image.fromarray(np.uint8(255) * ~SHAPE).resize((880, 600)).save(tmp_path / "phone.jpg", exif=exif)
    pixels, notes = bitmap.read_bitmap(tmp_path / "phone.jpg")
    assert pixels.shape == (336, 229) and "600×880 it is too large" in notes[0]


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda path: path.write_text("t,x\n1,2\n"), "is not a picture"),
        (lambda path: path.write_bytes(b""), "is not a picture"),
        (lambda path: None, "There is no file"),
        (lambda path: Image.new("L", (9, 9)).save(path), "all one shade"),
        (lambda path: Image.new("1", (9000, 9000)).save(path), "too large"),
        (lambda path: Image.new("1", (14000, 14000)).save(path), "too large"),
        (
            lambda path: (Image.effect_noise((90, 90), 50).save(path), path.write_bytes(path.read_bytes()[:900])),
            "damaged",
        ),
    ],
)
def test_what_is_no_picture_gets_a_message(make, said, tmp_path, capsys):
    make(path := tmp_path / "mine.png")
    assert main(["run", "denoising", "--data", str(path)]) == 2
    assert said in capsys.readouterr().err
    assert main(["run", str(path)]) == 2
    assert said in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("run denoising --set betta=1", "'beta'"),
        ("run denoising --set beta=-1", "from 0 to 10"),
        ("run denoising --set beta.x=1", "no keys of its own"),
        ("run denoising --set view.main=plane", "view.main"),
        ("run denoising --set kind=vae", "cannot be changed"),
        ("run denoising --values x", "data.values"),
        ("run denoising --fit", "no noise to fit"),
        ("run denoising --out r.csv", ".npz"),
        ("monte-carlo vae", "filtering scene"),
        ("run vae --data a.png", "reads no file"),
        ("run --set kind=vea", "'vae'"),
        ("run naive-bayes --set drawn=[[1]]", "eight rows"),
        ("run subspace --set keep=500", "only 85 points"),
        ("run subspace --set moved=[[26,0,0]]", "from 1 to 25"),
        ("export vae --view plane --out f.png", "unknown view"),
    ],
)
def test_a_setting_is_obeyed_or_refused(line, said, capsys):
    assert main(line.split()) == 2
    assert said in capsys.readouterr().err


def test_a_scene_finds_its_picture_and_never_writes_over_it(tmp_path):
    Image.fromarray(~SHAPE).save(picture := tmp_path / "mine.png")
    core.save_scene(core.load_scene("denoising").set("data.file", str(picture)), tmp_path / "s.toml")
    assert 'file = "mine.png"' in (tmp_path / "s.toml").read_text(encoding="utf-8")
    result = core.run(core.load_scene(tmp_path / "s.toml").set("flips", 0))
    with pytest.raises(InputError, match="comes from it"):
        core.save_result(result, picture)
    core.save_result(result, tmp_path / "clean.png")
    np.testing.assert_array_equal(bitmap.read_bitmap(tmp_path / "clean.png").pixels, 2 * SHAPE - 1)

"""Figures and films, read back with other libraries than the one that wrote them."""

import os
import re
import subprocess
import sys
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from drawing import draw, moment_of
from PIL import Image
from pytest import approx

import core
from core import progress
from core.errors import InputError
from core.files import png
from gui.export import films, stills
from gui.export.command import export, thumbnail
from gui.export.figure import Figure
from gui.theme import DARK, LIGHT

pytestmark = pytest.mark.usefixtures("qapp")

SVG = "{http://www.w3.org/2000/svg}"


def made(tmp_path, name, scene="tracking", settings=None, **options):
    export(core.load_scene(scene).updated(settings or {}), path := tmp_path / name, **options)
    return path


def shades(path):
    return np.asarray(Image.open(path).convert("RGBA")).astype(int)


def texts(path):
    return ["".join(element.itertext()) for element in ElementTree.parse(path).iter(f"{SVG}text")]


def test_a_larger_png_is_the_same_picture_with_lines_and_text_scaled(tmp_path):
    small, large = (Image.open(made(tmp_path, f"{n}.png", size=(640 * n, 360 * n))) for n in (1, 3))
    assert (small.size, large.size) == ((640, 360), (1920, 1080))
    reduced, usual = (255 - np.asarray(image.convert("L"), float) for image in (large.reduce(3), small))
    assert reduced.sum() == approx(usual.sum(), rel=0.15)
    assert np.corrcoef(reduced.ravel(), usual.ravel())[0, 1] > 0.9


def test_a_dpi_fixes_the_size_on_paper_and_the_type(tmp_path):
    image = Image.open(made(tmp_path, "column.png", size=(2100, 1500), dpi=600))
    assert image.info["dpi"] == approx((600, 600), abs=0.1)
    assert Figure((2100, 1500), 600).scale * 12 / 600 * 72 == approx(8)
    box = re.search(
        rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", made(tmp_path, "a.pdf", size=(2100, 1500), dpi=600).read_bytes()
    )
    assert (float(box[1]), float(box[2])) == approx((3.5 * 72, 2.5 * 72), abs=0.5)
    root = ElementTree.parse(made(tmp_path, "a.svg", size=(2100, 1500), dpi=600)).getroot()
    assert (root.get("width"), root.get("height")) == ("88.9mm", "63.5mm")


@pytest.mark.parametrize(
    ("background", "corner"), [("theme", [0x14, 0x17, 0x1C, 255]), ("white", [255] * 4), ("transparent", [0] * 4)]
)
def test_grounds(tmp_path, background, corner):
    image = shades(made(tmp_path, "a.png", size=(640, 360), theme="dark", background=background))
    assert image[0, 0].tolist() == image[-1, -1].tolist() == corner
    ink = bytes.fromhex((DARK if background == "theme" else LIGHT).ink[1:])
    assert (np.abs(image - [*ink, 255]).max(-1) < 60).any()


def test_a_png_opens_as_its_scene(tmp_path):
    settings = {"motion.noise": 0.77, "view.step": 20, "view.hidden": ["truth"]}
    path = made(tmp_path, "a.png", settings=settings, size=(320, 200))
    assert core.load_scene(path) == core.load_scene("tracking").updated(settings)


def test_a_users_measurements_go_into_a_png_only_when_asked(tmp_path):
    (folder := tmp_path / "private").mkdir()
    (folder / "walk.csv").write_text("t,x,y\n0,12.345,1\n1,13.5,2\n2,14.25,4\n3,16,5\n")
    settings = {"data.file": str(folder / "walk.csv"), "edits": [{"step": 2, "value": [98.765, 1]}]}
    text = png.read_scene(made(tmp_path, "a.png", settings=settings, size=(320, 200)).read_bytes())
    assert "walk.csv" in text and not any(secret in text for secret in ("private", "12.345", "98.765"))
    path = made(tmp_path, "b.png", settings=settings, size=(320, 200), with_data=True)
    (folder / "walk.csv").unlink()
    assert core.run(core.load_scene(path)).data.values[:2, 0].tolist() == [12.345, 98.765]


@pytest.mark.parametrize("scene", ["tracking", "logistic", "corridor", "slam-loop"])
def test_svg_and_pdf_hold_no_bitmap(tmp_path, scene):
    assert not list(ElementTree.parse(made(tmp_path, "a.svg", scene)).iter(f"{SVG}image"))
    content = made(tmp_path, "a.pdf", scene).read_bytes()
    assert b"/Subtype /Image" not in content and b"/FontFile" in content


def test_vectors_have_real_text_and_shapes_for_particles(tmp_path):
    path = made(tmp_path, "a.svg")
    assert {"Truth", "Position x (m)", "3σ ellipses (98.9%), bands"} <= set(texts(path))
    assert all(e.get("font-family").endswith("sans-serif") for e in ElementTree.parse(path).iter(f"{SVG}text"))
    assert len(re.findall("<circle|<ellipse", path.read_text(encoding="utf-8"))) >= 1990
    streams = re.findall(rb"stream\r?\n(x.*?)endstream", made(tmp_path, "a.pdf").read_bytes(), re.S)
    page = max((zlib.decompressobj().decompress(stream) for stream in streams), key=len)
    assert page.count(b" Tj") > 100 and page.count(b" c\n") >= 4 * 1990


def test_what_is_exported_is_what_is_on_screen(tmp_path):
    settings = {"view.hidden": ["kalman.smoothed"], "view.lower": "none", "view.zoom": {"plane": [500, 600, 0, 50]}}
    found = texts(made(tmp_path, "a.svg", settings=settings))
    assert "Kalman" in found and "550" in found and "Smoothed" not in found and "Time (s)" not in found


def test_markup_in_names_stays_text(tmp_path):
    markup = '<b>a</b> & "b" <script>c</script>'
    settings = {"title": markup + "\x01", "labels.value": markup + "\x02", "estimators.kalman.name": "<i>]]></i>"}
    path = made(tmp_path, "a.svg", "gain", settings)
    root = ElementTree.parse(path).getroot()
    assert root.find(f"{SVG}title").text == markup
    assert "<i>]]></i>" in texts(path) and any(text.startswith(markup) for text in texts(path))
    assert not [element for element in root.iter() if element.tag.removeprefix(SVG) in ("script", "b", "i")]


def test_all_views(tmp_path):
    found = " ".join(texts(made(tmp_path, "a.svg", view="all")))
    for title in "Error in", "Density", "Gain K", "Innovation", "NIS", "Effective sample size", "Correlation":
        assert title in found
    assert "RMSE of 20 runs" in " ".join(texts(made(tmp_path, "b.svg", "gain", {"view.runs": 20}, view="monte-carlo")))
    assert "Most likely" in texts(made(tmp_path, "c.svg", "nile", view="likelihood"))


@pytest.mark.parametrize("size", [(64, 64), (2000, 64), (64, 2000), (641, 359)])
def test_any_size_holds_a_plot(size):
    image = stills.picture(figure := Figure(size), moment := moment_of("tracking"))
    assert image.size().toTuple() == size
    assert draw(moment, size=size)[0] and figure.scale > 0


def test_a_gif_has_a_frame_for_each_step(tmp_path):
    film = Image.open(made(tmp_path, "a.gif", settings={"steps": 9}, size=(401, 251), fps=5))
    assert (film.n_frames, film.size, film.info["duration"]) == (9, (401, 251), 200)
    film.seek(8)
    last, still = (
        np.asarray(film.convert("RGBA")),
        shades(made(tmp_path, "a.png", settings={"steps": 9}, size=(401, 251))),
    )
    assert last[0, 0].tolist() == [255] * 4 and np.abs(last - still).mean() < 2


def test_an_mp4_has_a_frame_for_each_step_and_holds_the_last(tmp_path):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    about, *frames = ffmpeg.read_frames(str(made(tmp_path, "a.mp4", settings={"steps": 9}, size=(401, 251), fps=4)))
    assert (about["size"], about["fps"], len(frames)) == ((402, 252), 4, 9 + 6)


@pytest.mark.parametrize("fps", [35, 12, 50])
def test_a_gif_keeps_its_pace_though_it_counts_in_hundredths(tmp_path, fps):
    delays = []
    with Image.open(made(tmp_path, "a.gif", settings={"steps": 15}, size=(200, 120), fps=fps)) as film:
        for k in range(14):
            film.seek(k)
            delays.append(film.info["duration"])
    assert np.abs(np.cumsum(delays) - 1000 * np.arange(1, 15) / fps).max() <= 5


def test_a_long_run_skips_steps_but_ends_at_the_end():
    steps = films.film_steps(1_000_000)
    assert (len(steps), steps[0], steps[-1]) == (films.MOST_FRAMES, 0, 999_999)


@pytest.mark.parametrize("name", ["a.gif", "a.mp4"])
def test_a_cancelled_film_leaves_the_old_file(tmp_path, name, monkeypatch):
    if name.endswith("mp4"):
        pytest.importorskip("av")
    (tmp_path / name).write_text("old")
    drawn, picture = [], stills.picture
    monkeypatch.setattr(stills, "picture", lambda *given: drawn.append(1) or picture(*given))

    def cancel(fraction):
        if len(drawn) > 3:
            raise progress.Cancelled

    with progress.watching(cancel), pytest.raises(progress.Cancelled):
        made(tmp_path, name, size=(320, 200))
    assert len(drawn) < 6 and [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["a.png", "a.svg", "a.pdf", "a.gif"])
def test_a_full_disk_leaves_the_old_file(tmp_path, name, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        made(tmp_path, name, "by-hand", size=(320, 200))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.jpg", {}, "Cannot tell"),
        ("missing/a.png", {}, "does not exist"),
        ("a.png", {"view": "plain"}, "plane"),
        ("a.png", {"view": "modes"}, "needs a filter of several models"),
        ("a.png", {"size": (10, 500)}, "too small"),
        ("a.png", {"size": (100_000, 500)}, "limit"),
        ("a.png", {"size": (16_000, 16_000)}, "limit"),
        ("a.png", {"dpi": 1}, "DPI"),
        ("a.png", {"settings": {"sensor.kind": "bearing", "estimators": [{"kind": "kalman"}]}}, "linear"),
        ("a.gif", {"background": "transparent"}, "transparent"),
        ("a.gif", {"fps": 500}, "frames a second"),
        ("a.gif", {"size": (4000, 4000), "settings": {"steps": 300}}, "frames × pixels"),
    ],
)
def test_refusals_name_their_cause_and_write_nothing(tmp_path, name, options, cause):
    with pytest.raises(InputError, match=cause):
        made(tmp_path, name, **options)
    assert not list(tmp_path.iterdir())


def test_mp4_without_its_extra_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match="pip install"):
        made(tmp_path, "a.mp4")


def test_a_thumbnail_is_the_main_view_alone(tmp_path):
    (path := tmp_path / "a.png").write_bytes(thumbnail(core.load_scene("tracking"), LIGHT, (240, 135)))
    assert shades(path).shape == (135, 240, 4) and (shades(path)[..., :3].min(-1) < 200).mean() > 0.02


def test_the_command_needs_no_display(tmp_path):
    bare = {key: value for key, value in os.environ.items() if "DISPLAY" not in key and not key.startswith("QT_")}
    command = [sys.executable, Path(__file__).parents[2] / "main.py", "export", "nile", "--out", tmp_path / "a.png"]
    done = subprocess.run(command, env=bare, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "") and Image.open(tmp_path / "a.png").size == (1920, 1080)


def test_a_refused_study_stops_only_a_figure_that_is_nothing_else(tmp_path):
    settings = {"steps": 2, "view.lower": "likelihood"}
    assert made(tmp_path, "layout.png", settings=settings).exists()
    with pytest.raises(InputError, match="nothing to fit"):
        made(tmp_path, "map.png", settings=settings, view="likelihood")

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from core.errors import InputError
from core.kinds.films import is_film
from core.video.opening import open_film
from core.video.writing import write_mp4
from tests.core.films import encoded, ffmpeg, number_of, numbered, texture

H264 = ("-c:v", "libx264", "-g", 12, "-bf", 2, "-b_strategy", 0, "-sc_threshold", 0)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", H264),
        ("open.mp4", (*H264, "-x264-params", "open-gop=1")),
        ("unordered.mp4", (*H264, "-bsf:v", "setts=pts=DTS+2048:dts=DTS+2048")),
        ("a.mkv", H264),
        ("a.mts", H264),
        ("a.avi", H264),
        ("b.avi", ("-c:v", "mjpeg", "-pix_fmt", "yuvj420p")),
        ("a.webm", ("-c:v", "libvpx", "-g", 12)),
        ("a.mov", ("-c:v", "libx265", "-g", 12, "-x265-params", "log-level=none")),
    ],
)
def test_any_frame_can_be_read_in_any_order(tmp_path, name, options):
    film = open_film(encoded(tmp_path / name, numbered(40), *options))
    assert (film.size, film.notes) == ((64, 32), ())
    np.testing.assert_allclose(film.time, np.arange(40) / 10, atol=1e-6)
    order = [*range(40), 39, *np.random.default_rng(0).permutation(40).tolist()]
    assert [number_of(film.picture(k)) for k in order] == order
    assert number_of(pickle.loads(pickle.dumps(film)).picture(17)) == 17
    film.close()


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", H264), ("a.avi", ("-c:v", "mpeg4"))])
def test_frames_keep_their_own_uneven_times(tmp_path, name, codec):
    uneven = ("-vf", "select='not(between(n,3,6))'", "-fps_mode", "passthrough")
    film = open_film(encoded(tmp_path / name, numbered(12), *codec, *uneven))
    kept = [0, 1, 2, 7, 8, 9, 10, 11]
    np.testing.assert_allclose(film.time, np.divide(kept, 10))
    assert [number_of(picture) for _, picture in film.frames(range(8), film.size)] == kept and not film.notes


def test_a_trimmed_film_begins_where_a_player_begins_it(tmp_path):
    ffmpeg("-ss", 0.5, "-i", encoded(tmp_path / "a.mp4", numbered(30), *H264), "-c", "copy", tmp_path / "b.mp4")
    film = open_film(str(tmp_path / "b.mp4"))
    assert [number_of(film.picture(k)) for k in (0, 24, 3, 0)] == [5, 29, 8, 5] and (len(film), film.notes) == (25, ())


@pytest.mark.parametrize("turn", [(90,), (-90,), (180,), (0, "-display_hflip"), (90, "-display_vflip")])
def test_a_phone_held_any_way_up_gives_the_frame_that_ffmpeg_shows(tmp_path, turn):
    plain = encoded(tmp_path / "a.mp4", [texture((32, 64), depth=50).clip(0, 255)] * 2)
    ffmpeg("-display_rotation", *turn, "-i", plain, "-c", "copy", path := tmp_path / "b.mp4")
    ffmpeg("-i", path, "-frames:v", 1, tmp_path / "shown.png")
    shown, film = np.asarray(Image.open(tmp_path / "shown.png"), int), open_film(str(path))
    assert film.size == shown.shape[1::-1] and np.abs(film.picture(0) - shown).mean() < 2


def test_oblong_pixels_are_made_square(tmp_path):
    assert open_film(encoded(tmp_path / "a.mp4", numbered(2), "-vf", "setsar=3/2")).picture(0).shape == (32, 96, 3)


def test_a_written_film_keeps_its_times_and_its_colours_in_bt709(tmp_path):
    pytest.importorskip("av")
    orange, times = np.full((31, 63, 3), (213, 94, 0), np.uint8), [0, 0.1, 0.5, 0.6]
    write_mp4(path := tmp_path / "a.mp4", [(time, orange) for time in times], 10)
    luma = 16 + 219 * (0.2126 * 213 + 0.7152 * 94) / 255
    assert ffmpeg("-i", path, "-f", "rawvideo", "-")[0] == pytest.approx(luma, abs=1)
    played = list(ffmpeg("-i", path, "-f", "rawvideo", "-pix_fmt", "rgb24", "-")[:3])  # right only if it is tagged
    film = open_film(str(path))
    np.testing.assert_allclose([played, film.picture(3)[5, 5]], [orange[0, 0]] * 2, atol=3)
    np.testing.assert_allclose(film.time, times)
    assert film.size == (64, 32) and not film.notes


def test_broken_files_name_their_cause(tmp_path):
    whole = Path(encoded(tmp_path / "a.mp4", numbered(20))).read_bytes()
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", tmp_path / "sound.mp4")
    for content, cause in [
        (b"", "is empty"),
        (b"time,x\n1,2\n" * 50, "not a video"),
        (whole[: whole.index(b"moov") - 40], "cut short"),
        ((tmp_path / "sound.mp4").read_bytes(), "no moving pictures"),
        (b"ffconcat version 1.0\nfile a.mp4\n", "not a video"),  # it must not lead to another file
    ]:
        (tmp_path / "b.mp4").write_bytes(content)
        with pytest.raises(InputError, match=rf"b\.mp4.*{cause}"):
            open_film(str(tmp_path / "b.mp4"))
    with pytest.raises(InputError, match="no such file"):
        open_film(str(tmp_path / "c.mp4"))


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_a_film_that_is_cut_short_says_so_and_gives_what_it_has(tmp_path, name):
    path = Path(encoded(tmp_path / name, numbered(90), "-g", 5, "-bf", 0, "-movflags", "+faststart"))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    film = open_film(str(path))
    assert "cut short" in film.notes[0] and 20 < len(film) < 80
    assert all(number_of(picture) == k for k, picture in film.frames(range(len(film)), film.size))


def test_damage_anywhere_gives_frames_or_a_message(tmp_path):
    whole, random = Path(encoded(tmp_path / "a.mp4", numbered(20), *H264)).read_bytes(), np.random.default_rng(0)
    outcomes = set()
    for i, start in enumerate(range(0, len(whole), len(whole) // 50)):
        (path := tmp_path / f"{i}.mp4").write_bytes(whole[:start] + random.bytes(24) + whole[start + 24 :])
        try:
            film = open_film(str(path))
            outcomes.add(len(list(film.frames(range(len(film)), (16, 8)))) == 20)
            film.close()
        except InputError as error:
            outcomes.add(path.name in str(error) and "refused")
    assert outcomes == {True, False, "refused"}


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    (tmp_path / "a.mp4").write_bytes(b"x")
    with pytest.raises(InputError, match="video extra: install"):
        open_film(str(tmp_path / "a.mp4"))


def test_a_folder_goes_by_the_numbers_in_its_names(tmp_path):
    for k, picture in enumerate(numbered(12)):
        Image.fromarray(picture.astype(np.uint8)).save(tmp_path / f"Frame{k}.PNG")
    (tmp_path / "._Frame0.PNG").write_bytes(b"macOS")
    (tmp_path / "Frame5.PNG").write_bytes(b"torn")
    film = open_film(str(tmp_path))
    assert {k: number_of(picture) for k, picture in film.frames(range(12), film.size)} == {
        k: k for k in range(12) if k != 5
    }
    assert is_film(str(tmp_path)) and "25 a second" in film.assumption
    (tmp_path / "seqinfo.ini").write_text("[Sequence]\nframeRate=14\n")
    assert open_film(str(tmp_path)).rate == pytest.approx(14)
    Image.new("RGB", (9, 9)).save(tmp_path / "Frame5.PNG")
    with pytest.raises(InputError, match=r"Frame5\.PNG is 9×9"):
        film.picture(5)
    (tmp_path / "lecture.toml").write_text("")
    assert not is_film(str(tmp_path))


def test_pictures_are_set_upright_and_sixteen_bits_are_scaled(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.full((4, 8), 0x8000, np.uint16)).save(tmp_path / "1.png", exif=exif)
    film = open_film(str(tmp_path))
    assert film.size == (4, 8) and (film.picture(0) == 128).all()

import numpy as np
import pytest
from PIL import Image

import core
from core.errors import InputError
from core.files.scenes import save_scene
from core.kinds import kind_of
from core.targets import settings
from core.video.detector import detect
from core.video.movie import Movie
from main import main
from tests.core.films import InMemory, encoded, texture, thrown_ball, with_thing

RULER = ("scale.ends=[[20, 150], [220, 150]]", "scale.length=2")
BOX = "target.box=[11, 121, 18, 18]"


@pytest.fixture(scope="module")
def ball(tmp_path_factory):
    return thrown_ball(tmp_path_factory.mktemp("film") / "ball.mp4", 28)


def table(path, film, *settings):
    assert main(["run", "--data", film, "--out", str(path), "--set", *settings]) == 0
    return np.genfromtxt(path, delimiter=",", names=True, deletechars="", replace_space=" ")


@pytest.mark.parametrize("how", [(), (BOX,)], ids=["detected", "followed"])
def test_a_thrown_ball_gives_gravity_in_metres_and_true_seconds(tmp_path, ball, how):
    for slow_motion, gravity in (((), 9.81), (("scale.rate=60",), 4 * 9.81)):
        rows = table(tmp_path / "a.csv", ball[0], *RULER, *how, *slow_motion)
        time = rows["time (s)" if how else "time"]
        assert rows["frame"].tolist() == list(range(1, 29))
        np.testing.assert_allclose(np.column_stack([rows["x (m)"], rows["y (m)"]]), ball[1], atol=0.025)
        assert -2 * np.polyfit(time, rows["y (m)"], 2)[0] == pytest.approx(gravity, rel=0.03)
        assert np.median(rows["vx (m/s)"][3:]) == pytest.approx(2 * (gravity / 9.81) ** 0.5, rel=0.05)


@pytest.mark.parametrize("how", [(), ("--set", BOX)], ids=["detected", "followed"])
def test_tracks_are_written_as_motchallenge_rows(tmp_path, ball, how):
    assert main(["run", "--data", ball[0], "--out", str(tmp_path / "a.txt"), *how]) == 0
    rows = np.loadtxt(tmp_path / "a.txt", delimiter=",")
    assert rows[:, :2].tolist() == [[k, 1] for k in range(1, 29)]
    np.testing.assert_allclose(rows[:, 2:4] + rows[:, 4:6] / 2, (0, 160) + ball[1] * (100, -100), atol=2.5)


def test_a_folder_of_frames_is_a_film(tmp_path, capsys):
    (folder := tmp_path / "frames").mkdir()
    for k in range(12):
        picture = with_thing(texture((48, 96), depth=8), np.full((10, 10, 3), 250), 4 + 7 * k, 20)
        Image.fromarray(picture.astype(np.uint8)).save(folder / f"{k}.png")
    for words in (["--data", str(folder)], [str(folder)]):
        assert main(["run", *words, "--out", str(tmp_path / "a.txt")]) == 0
        assert len(np.loadtxt(tmp_path / "a.txt", delimiter=",")) == 12 and "25 a second" in capsys.readouterr().out


def test_a_bounce_and_a_meeting_break_no_track():
    def tracks(*paths):
        frames = [texture((100, 200), depth=8)] * 45
        for shade, path in zip((250, 10), paths, strict=False):
            frames = [with_thing(f, np.full((12, 12, 3), shade), *map(round, path(k))) for k, f in enumerate(frames)]
        data = detect(InMemory(frames))
        tracking = settings.tracker_for(data).track(settings.suggest(data), data)
        return sorted(np.round(track.boxes[[0, -1], 0] / 10).tolist() for track in tracking.tracks())

    assert tracks(lambda k: (4 * k + 3, 85 - 75 * abs(np.cos(k / 8)))) == [[0, 18]]
    assert tracks(lambda k: (4 * k + 3, 40), lambda k: (179 - 4 * k, 45)) == [[0, 18], [18, 0]]


@pytest.mark.parametrize(
    ("text", "change"),
    [
        ('kind = "targets"\n', {"assumed.sensor.noise": 3}),
        (
            'kind = "follow"\ntarget.box = [11, 121, 18, 18]\n',
            {"follower.particles": 200, "follower.appearance": "both"},
        ),
    ],
)
def test_a_saved_scene_opens_whole_and_its_sliders_decode_nothing(tmp_path, ball, monkeypatch, text, change):
    (tmp_path / "a.toml").write_text(f"{text}data.file = '{ball[0]}'\n" + "\n".join(RULER), "utf-8")
    save_scene(scene := core.load_scene(tmp_path / "a.toml"), tmp_path / "b.toml")
    assert core.load_scene(tmp_path / "b.toml") == scene
    kind = kind_of(scene)
    before = kind.run(scene, memory := kind.memory())
    monkeypatch.setattr(Movie, "read", None)
    after = kind.run(scene.updated(change | {"scale.length": 4}), memory)
    assert after.units.factors[0] == 2 * before.units.factors[0] == 0.02


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["target.box=[500, 10, 20, 20]"], "target.box: lies mostly outside the frame, which is 240×160"),
        (["target.box=[5, 10, 20]"], "left, top, width and height"),
        ([BOX, "target.frame=99"], "has only 28 frames"),
        (["follower.particles=50"], "drag a box"),
        (["scale.ends=[[1, 1], [9, 9]]"], "scale.length: missing"),
        (["scale.ends=[[1, 1], [1, 1]]", "scale.length=1"], "a pixel apart"),
        (["data.values=x"], "this is a film"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(tmp_path, ball, capsys, words, cause):
    assert main(["run", "--data", ball[0], "--out", str(tmp_path / "a.csv"), "--set", *words]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_only_a_film_has_a_scale():
    with pytest.raises(InputError, match="only a film"):
        core.load_scene("crossing").set("scale.rate", 30)


def test_the_lesson_shows_what_it_says():
    scene = core.load_scene("changing-light")
    result = kind_of(scene).run(scene, memory := kind_of(scene).memory())
    phase, intensity = result.followed.values()
    assert phase.seen.all() and len(phase) == 120 and result.errors("phase").max() < 2
    assert intensity.ending == "lost" and 150 < result.truth[intensity.last_seen, 0] < 220  # the edge of the shade
    few = kind_of(scene).run(scene.updated({"follower.particles": 20, "follower.appearance": "phase"}), memory)
    assert len(few.followed["phase"]) == 120 and 2 * result.errors("phase").mean() < few.errors("phase").mean() < 5


def test_a_thing_that_the_frame_cuts_keeps_its_speed(tmp_path):
    frames = [with_thing(texture((60, 240), depth=8), np.full((20, 70, 3), 240), 8 * k - 70, 20) for k in range(38)]
    rows = table(tmp_path / "a.csv", encoded(tmp_path / "a.mp4", frames, "-crf", 12), *RULER)
    assert rows["width (m)"].min() < 0.35
    np.testing.assert_allclose(rows["speed (m/s)"], 0.8, rtol=0.03)

"""Scenes: their files, their dotted keys, and what is said of a mistake."""

import io
import os
import pickle
import shutil

import numpy as np
import pytest
from PIL import Image

import core
from core import InputError, Scene
from core.files import png
from core.files.scenes import built_in_scenes, for_sharing, is_scene, parse_scene, scene_text
from core.filters.base import FILTERS
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.scene import keys
from core.smoothers.base import SMOOTHERS
from main import main

TABLE = "t,x\n0,1234.5\n1,1236.25\n2,1237.75\n3,1239.5\n"
EVERY_KIND = [
    *({"motion": {"kind": kind}} for kind in MOTIONS),
    *({"sensor": {"kind": kind}} for kind in SENSORS),
    *({"estimators": [{"kind": kind}]} for kind in FILTERS),
    *({"estimators": [{"kind": "kalman", "smoother": kind}]} for kind in SMOOTHERS),
]


@pytest.mark.parametrize("table", EVERY_KIND, ids=str)
def test_every_kind_survives_a_file_and_a_pickle(table):
    scene = Scene.from_table(table)
    assert parse_scene(scene_text(scene)) == scene == pickle.loads(pickle.dumps(scene))


def test_a_saved_scene_restores_everything(tmp_path):
    scene = core.load_scene().updated(
        {
            "title": 'Ünï "quoted"\r\n<b>',
            "assumed.motion.kind": "random-walk",
            "assumed.prior.spread": 3,
            "kalman.sensor.noise": 5,
            "faults.dropout": 0.1,
            "edits": [{"step": 3, "value": [1, float("nan")]}, {"step": 4}],
            "view.zoom": {"plane": [0, 1, 2, 3]},
            "view.ranges.motion.noise": [0.1, 5],
            "view.step": 7,
        }
    )
    core.save_scene(scene, tmp_path / "s.toml")
    assert core.load_scene(tmp_path / "s.toml") == scene == pickle.loads(pickle.dumps(scene))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scene_saved_on_windows_opens(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('title = "Café"\r\nseed = 3\r\n'.encode(encoding))
    assert core.load_scene(tmp_path / "s.toml") == Scene(title="Café", seed=3)


def test_built_in_scenes_survive_saving():
    for scene in built_in_scenes().values():
        assert scene.title and parse_scene(scene_text(scene)) == scene


def test_dotted_keys_reach_every_part():
    scene = core.load_scene()
    for key in ("particle.particles", "estimators.particle.particles", "estimators.1.particles"):
        assert scene.set(key, 50).estimators[1].filter.particles == 50
    wrong = scene.set("assumed.motion.noise", 5)
    assert (wrong.motion.noise, wrong.believed()[0].noise) == (scene.motion.noise, 5)
    assert keys.lookup(wrong, "kalman.motion.noise").value == 5
    assert wrong.set("assumed.motion.noise", None) == scene


def test_a_new_kind_keeps_the_keys_it_shares_and_drops_the_rest():
    scene = Scene().updated({"motion.frequency": 2, "motion.noise": 0.7, "motion.kind": "oscillator"})
    assert scene.motion == core.Oscillator(noise=0.7, frequency=2)
    assert scene.set("motion.kind", "random-walk").motion == core.RandomWalk(0.7)


def test_keys_go_by_the_names_of_a_new_list_of_estimators():
    scene = Scene().updated({"ensemble.members": 9, "estimators": [{"kind": "kalman"}, {"kind": "ensemble"}]})
    assert scene.estimators[1].filter.members == 9


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("sead = 1", ["sead", "Did you mean 'seed'?"]),
        ("[motion]\nnoize = 1", ["motion.noize", "'noise'"]),
        ("[motion]\nkind = 'constant-velocty'", ["motion.kind", "'constant-velocity'"]),
        ("[motion]\nnoise = -1", ["motion.noise", "from 0 to"]),
        ("[motion]\nnoise = nan", ["motion.noise", "a number"]),
        ("[motion]\nnoise = '3'", ["motion.noise", "a number"]),
        ("motion = 3", ["motion", "a table"]),
        ("steps = 2.5", ["steps", "a whole number"]),
        ("steps = 10000000000", ["steps", "1,000,000"]),
        ("seed = 1\nsteps = = 3", ["Line 2", "steps = = 3"]),
        ("seed = 1\nsteps = [1,", ["Line 2"]),
        ("[estimators]\nkind = 'kalman'", ["[[estimators]]"]),
        ("[[estimators]]\nname = 'a'", ["estimators.a.kind", "missing"]),
        ("[[estimators]]\nkind = 'particle'\nparticels = 3", ["estimators.particle.particels", "'particles'"]),
        ("[[estimators]]\nkind = 'particle'\nparticles = 1e9", ["particles", "1,000,000"]),
        ("[[estimators]]\nkind = 'kalman'\nsmoother = 'rst'", ["smoother", "'rts'"]),
        ("[[estimators]]\nkind = 'kalman'\n" * 2, ["two are called 'kalman'"]),
        ("[[estimators]]\nkind = 'kalman'\n" * 25, ["the limit is 24"]),
        ("[assumed.sensor]\nnois = 3", ["assumed.sensor.nois", "'noise'"]),
        ("[prior]\nmean = [1, 2, 3]", ["prior.mean", "3 states"]),
        ("[prior]\ncov = [[1, 2], [2, 1]]", ["prior.cov", "positive semi-definite"]),
        ("[motion]\nkind = 'linear'\nF = [[1, 2]]", ["motion.F", "square"]),
        ("[lesson]\ncontrols = ['motion.nois']", ["lesson.controls", "'noise'"]),
        ("[[edits]]\nstep = 1\nvalue = [1, 2, 3]", ["edits", "2 numbers"]),
        ("steps = 1000000\n[motion]\nkind = 'robot'\n[sensor]\nkind = 'landmarks'", ["steps", "the limit is"]),
        ("format = 2\nunheard_of = 1", ["format 2", "newer"]),
        ("a = " + "[" * 5000, ["nested too deeply"]),
        ("", ["not a scene"]),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_mistake_is_named(text, said):
    with pytest.raises(InputError) as caught:
        core.run(parse_scene(text))
    assert all(part in str(caught.value) for part in said), caught.value


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'tracking'"):
        core.load_scene("traking")
    assert is_scene("traking") and is_scene("a.TOML") and not is_scene("walk.gpx")


def own_scene(folder):
    folder.mkdir(parents=True)
    (folder / "levels.csv").write_text(TABLE)
    return Scene().updated({"data.file": str(folder / "levels.csv"), "edits": [{"step": 2, "value": [1236.5]}]})


def test_a_scene_moves_with_its_data(tmp_path):
    scene = own_scene(tmp_path / "old" / "data")
    expected = core.run(scene)["kalman"].smoothed.mean
    core.save_scene(scene, tmp_path / "old" / "s.toml")
    shutil.move(tmp_path / "old", tmp_path / "new")
    assert np.array_equal(core.run(core.load_scene(tmp_path / "new" / "s.toml"))["kalman"].smoothed.mean, expected)


def test_data_is_found_beside_a_scene_from_another_machine(tmp_path):
    own_scene(tmp_path / "here")
    (tmp_path / "here" / "s.toml").write_text("[data]\nfile = 'C:\\Users\\ann\\levels.csv'")
    assert len(core.run(core.load_scene(tmp_path / "here" / "s.toml")).data) == 4


def picture(path, text=None):
    content = io.BytesIO()
    Image.new("RGB", (3, 2)).save(content, "PNG")
    path.write_bytes(content.getvalue() if text is None else png.with_scene(content.getvalue(), text))
    return path


def test_a_png_carries_its_scene_and_stays_a_png(tmp_path):
    scene = core.load_scene("nile").set("title", "Nil σ")
    path = picture(tmp_path / "figure.png", for_sharing(scene, with_data=False))
    assert core.load_scene(path) == scene
    with Image.open(path) as image:
        assert parse_scene(image.text["kalmanscope.scene"]) == scene


def test_a_png_holds_a_users_data_only_on_request(tmp_path):
    scene = own_scene(tmp_path / "private")
    expected = core.run(scene).data.values
    for one in (scene, scene.updated({"data.text": TABLE, "data.file": "builtin:nile.csv"})):
        assert not any(secret in for_sharing(one, with_data=False) for secret in ("123", "private"))
    bare = str(picture(tmp_path / "bare.png", for_sharing(scene, with_data=False)))
    assert (main(["run", bare]), main(["run", bare, "--data", scene.data.file])) == (2, 0)
    path = picture(tmp_path / "figure.png", text := for_sharing(scene, with_data=True))
    os.remove(scene.data.file)
    assert "private" not in text
    assert np.array_equal(core.run(core.load_scene(path)).data.values, expected)


def test_a_png_without_a_whole_scene_says_so(tmp_path):
    with pytest.raises(InputError, match="holds no scene"):
        core.load_scene(picture(tmp_path / "plain.png"))
    path = picture(tmp_path / "cut.png", scene_text(Scene()))
    path.write_bytes(path.read_bytes()[:90])
    with pytest.raises(InputError, match="damaged"):
        core.load_scene(path)

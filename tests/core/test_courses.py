"""Folders as courses, hand-outs, and saving over a hand-written file."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import core
from core.course.folder import Course, built_in_course, is_course, new_course
from core.course.handout import copy_course, hand_out, open_course
from core.course.named_files import stays_inside
from core.course.pinning import as_words, pinned_scene
from core.errors import InputError
from core.files.scenes import built_in_scenes
from main import main

TABLE = "t,x\n" + "".join(f"{t},{t * t % 7}\n" for t in range(12))
BY_HAND = """\
# Week 3, by A. Lecturer
title = "Radar"  # short
steps = 20

[lesson]
text = "A # is no comment here."  # for the slide

# the world
[sensor]
kind = "position"
noise = 2  # metres
ratio = 3  # tilts it

[[estimators]]  # first
kind = "kalman"

[[estimators]]  # second
kind = "particle"
particles = 50  # few
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def folder_of(files, name="course"):
    for file, text in files.items():
        Path(name, file).parent.mkdir(parents=True, exist_ok=True)
        Path(name, file).write_text(text, encoding="utf-8")
    return Course.read(name)


def packed(files):
    with zipfile.ZipFile("sent.kscourse", "w") as archive:
        for name, text in ({"course.toml": "[course]"} | files).items():
            archive.writestr(name, text)
    return "sent.kscourse"


def test_a_folder_s_scenes_go_by_their_names_and_not_by_the_order_of_the_lessons_they_came_from():
    late, early = "[lesson]\norder = 9", "[lesson]\norder = 1"
    course = folder_of({"10-c.toml": early, "2-B.TOML": "steps = 3", "2-a.toml": late, ".x.toml": "", "a.csv": TABLE})
    assert course.names == ("2-a", "2-B", "10-c") and course.title == "course"
    assert is_course("course") and not is_course(folder_of({"1.png": ""}, "frames").folder)


def test_the_built_in_course_is_one_too():
    assert built_in_course().slides() == built_in_scenes() and built_in_course().names == tuple(built_in_scenes())


def test_every_kind_of_lesson_survives_being_handed_out():
    copy = copy_course(built_in_course(), Path("copy"))
    assert list(copy.slides().values()) == list(built_in_scenes().values()) and not copy.sealed


def test_slides_are_added_moved_and_removed_and_nothing_is_overwritten():
    course = new_course(Path("mine"))
    for seed, title in enumerate(["Course", "Nul", "Gain", "GAIN?"]):
        course, _ = course.add(core.Scene(title=title, seed=seed))
    assert course.names == ("course-2", "nul-slide", "gain", "gain-2")
    course, kept = course.move("gain-2", -2).remove("nul-slide")
    course, _ = course.add(core.Scene(title="Next", seed=9), after="course-2")
    assert [scene.seed for scene in Course.read("mine").slides().values()] == [0, 9, 3, 2] and "Nul" in kept.read_text()


def test_one_broken_slide_leaves_the_others():
    slides = folder_of({"a.toml": "steps = [", "b.toml": "steps = 3"}).slides()
    assert "a.toml: not valid TOML" in str(slides["a"]) and slides["b"].steps == 3


def test_a_hand_out_holds_every_file_of_every_slide_and_no_folder_s_name(tmp_path):
    folder_of({"a/walk.csv": TABLE, "b/walk.csv": TABLE.replace(",1\n", ",5\n"), "b/true.csv": TABLE}, "private")
    sensors = "".join(
        f'[[sensors]]\nname = "{n}"\nkind = "position"\ndata.file = "../private/{n}/walk.csv"\n' for n in "ab"
    )
    slides = {
        "1.toml": f'[motion]\nkind = "random-walk"\ndimensions = 1\n[truth]\nfile = "../private/b/true.csv"\n{sensors}',
        "2.toml": '[data]\nfile = "../private/a/walk.csv"',
        "3.toml": '[data]\nfile = "builtin:nile.csv"',
    }
    course = folder_of(slides).move("3", -2).retitle("Wéek 1")
    before = [core.run(course.load(name)).data for name in course.names]
    assert sorted(hand_out(course, Path("week.kscourse"))) == ["true.csv", "walk.csv", "walk.csv"]
    shutil.rmtree("private")
    shutil.rmtree("course")
    with zipfile.ZipFile("week.kscourse") as archive:
        assert not any(b"private" in name.encode() + archive.read(name) for name in archive.namelist())
    opened = open_course("week.kscourse", tmp_path / "shelf")
    assert opened.title == "Wéek 1" and opened.sealed
    for each in opened, copy_course(opened, Path("copy")):
        for name, data in zip(each.names, before, strict=True):
            np.testing.assert_array_equal(core.run(each.load(name)).data.values, data.values)


def test_missing_data_stops_a_hand_out_and_leaves_the_old_one():
    Path("old.kscourse").write_text("old")
    with pytest.raises(InputError, match=r"Slide 1 \(a\) reads gone.csv"):
        hand_out(folder_of({"a.toml": '[data]\nfile = "gone.csv"'}), Path("old.kscourse"))
    assert Path("old.kscourse").read_text() == "old"


@pytest.mark.parametrize(
    "name", ["../a", "/a", "a/../../b", "C:a", "C:/a", "..\\a", "//server/a", "a/./b", "NUL", "data/con.txt", "a/.. "]
)
def test_a_name_that_leads_out_on_any_system_is_known_by_its_letters(name):
    assert not stays_inside(name) and stays_inside("data/1/wälk (2).csv")


@pytest.mark.parametrize(
    "scene",
    [
        "[data]\nfile = '../../secret.csv'",
        "[data]\nfile = 'SECRET'",
        "[truth]\nfile = 'SECRET'",
        "[[sensors]]\nname = 'a'\nkind = 'position'\ndata = { file = 'SECRET' }",
        "kind = 'targets'\n[data]\nfile = 'SECRET'",
        "[data]\nfile = 'builtin:../../secret.csv'",
        "[lesson]\nquestion = '?'\n[lesson.exercise]\nask = 'number'\nquantity = 'nis'\nchange.data.file = 'SECRET'",
        "[view]\npinned = ['data.file=SECRET']",
        "[view]\npinned = ['data={file=\"SECRET\"}']",
    ],
)
def test_a_hand_out_reads_nothing_outside_itself(scene, tmp_path):
    (secret := tmp_path / "secret.csv").write_text(TABLE)
    course = open_course(packed({"a.toml": scene.replace("SECRET", secret.as_posix())}), tmp_path / "shelf")
    with pytest.raises(InputError, match=r"not part of the course|no other file"):
        pinned_scene(course.load("a"))


def test_a_hand_out_writes_nothing_outside_itself_and_holds_no_link(tmp_path):
    with pytest.raises(InputError, match="leads out of the course"):
        open_course(packed({"../../evil.toml": ""}), tmp_path / "shelf")
    assert [path.name for path in tmp_path.rglob("*")] == ["sent.kscourse"]
    with zipfile.ZipFile(packed({}), "a") as archive:
        (link := zipfile.ZipInfo("a.csv")).external_attr = 0o120777 << 16
        archive.writestr(link, "../secret.csv")
    assert not (open_course("sent.kscourse", tmp_path / "shelf").folder / "a.csv").is_symlink()


def test_a_damaged_hand_out_is_refused_in_words(tmp_path):
    hand_out(folder_of({"a.toml": "steps = 3"}), path := Path("week.kscourse"))
    whole, random, refused = path.read_bytes(), np.random.default_rng(1), 0
    for place in random.integers(len(whole), size=120).tolist():
        path.write_bytes(whole[:place] + bytes([random.integers(256)]) + whole[place + 1 :] * (place % 4 > 0))
        try:
            open_course(path, tmp_path / "shelf").slides()
        except InputError:
            refused += 1
    assert refused > 60


def test_the_command_line_hands_a_folder_out_and_refuses_what_suits_only_a_scene(capsys):
    folder_of({"a.toml": "steps = 3"})
    assert main(["export", "course", "--out", "week.kscourse"]) == 0 and zipfile.is_zipfile("week.kscourse")
    for line, said in (
        ("export course --out a.png", ".pdf"),
        ("export course --out a.pdf --set steps=4", "--set"),
        ("export course --out a.kscourse --theme dark", "--theme"),
        ("run week.kscourse", "is a course"),
    ):
        assert main(line.split()) == 2 and said in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_saving_keeps_every_comment_beside_its_key(encoding):
    Path("a.toml").write_bytes(BY_HAND.replace("\n", "\r\n").encode(encoding))
    scene = core.load_scene("a.toml").updated({"sensor.noise": 4.5, "lesson.question": "Why?", "forecast": 3})
    core.save_scene(scene, "a.toml")
    text = Path("a.toml").read_text(encoding="utf-8")
    assert core.load_scene("a.toml") == scene and "noise = 4.5  # metres" in text
    assert all(line in text for line in BY_HAND.splitlines() if "metres" not in line)


def test_the_comment_of_a_key_that_has_gone_is_kept_too():
    Path("a.toml").write_text(BY_HAND)
    scene = core.load_scene("a.toml")
    scene = scene.updated({"sensor.kind": "range-bearing", "estimators": [scene.estimators[1].to_table()]})
    for _ in range(2):
        core.save_scene(scene, "a.toml")
    text = Path("a.toml").read_text()
    assert core.load_scene("a.toml") == scene and "particles = 50  # few" in text
    assert [text.count(comment) for comment in ("# tilts it", "# first", "# Week 3")] == [1, 1, 1]


@pytest.mark.parametrize(
    "change",
    [
        {"sensor.noise": 5, "seed": 3},
        {"assumed.motion.noise": 0.01, "faults.dropout": 0.2},
        {"motion.kind": "random-walk"},
        {"particle.particles": 99, "kalman.motion.noise": 2},
        {"estimators": [{"kind": "extended", "name": 'a "b"'}]},
        {"edits": [{"step": 2, "value": [1, float("nan")]}]},
    ],
)
def test_a_pin_is_kept_as_the_settings_in_which_it_differs(change):
    usual = core.load_scene()
    for scene, pinned in (usual, usual.updated(change)), (usual.updated(change), usual):
        core.save_scene(scene.set("view.pinned", as_words(scene, pinned)), "a.toml")
        assert pinned_scene(core.load_scene("a.toml")) == pinned


def test_a_slide_that_has_gone_is_named(tmp_path):
    course, _ = new_course(tmp_path / "week").add(core.load_scene("gain"))
    for change in (lambda: course.move("tunnel", 1), lambda: course.remove("tunnel")):
        with pytest.raises(core.InputError, match="tunnel is no longer in"):
            change()

"""Files and scenes of several targets, from the command line."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

import core
from core import kinds
from core.files.scenes import parse_scene, scene_text
from core.targets import Population, Setup, mot, simulate
from main import main

TWO = "".join(f"{k},-1,{x + 3 * k},{y},30,60,0.9,-1,-1,-1\n" for k in range(1, 6) for x, y in ((20, 40), (400, 300)))


@pytest.fixture
def run(tmp_path, capsys):
    """Runs a file's text. Gives the exit status, what was said, and the rows that were written."""

    def run(text, *flags, out="out.csv"):
        (tmp_path / "in.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        status = main(["run", "--data", str(tmp_path / "in.txt"), *flags, "--out", str(tmp_path / out)])
        lines = [] if status else (tmp_path / out).read_text(encoding="utf-8-sig").splitlines()
        rows = list(csv.DictReader(lines)) if out.endswith(".csv") else np.array([*csv.reader(lines)], float)
        return status, "".join(capsys.readouterr()), rows

    return run


@pytest.mark.parametrize(
    "text",
    [
        TWO,
        TWO.replace(",", " "),
        TWO.replace(",-1,-1,-1", "").replace("\n", "\r\n"),
        TWO.encode("utf-16"),
        "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n" + TWO,
        "".join(reversed(TWO.splitlines(keepends=True))),
        "Campus, take 2\n" + TWO.replace(",", ";").replace(".", ",").replace("-", "−"),
        TWO + "6,-1,3",
        TWO + "5,-1,9,9,0,0,0.1,-1,-1,-1\n",
    ],
    ids=["plain", "spaces", "seven", "utf-16", "header", "reversed", "spreadsheet", "cut", "empty box"],
)
def test_two_boxes_become_two_tracks(run, text):
    _, _, rows = run(text, out="tracks.txt")
    assert rows[:, :2].tolist() == [[k, n] for k in range(1, 6) for n in (1, 2)]
    assert_allclose(sorted(rows[-2:, 2:6].tolist()), [[35, 40, 30, 60], [415, 300, 30, 60]], atol=0.2)


def walkers():
    """Three people of different sizes. One is hidden for eight frames, and low-scored false boxes come in pairs."""
    random, truth, boxes = np.random.default_rng(0), "", ""
    for k in range(1, 61):
        for n, (x, speed, height) in enumerate([(20, 6, 200), (520, -5, 120), (300, 1, 60)], 1):
            box = np.array([x + speed * k, 300 - height, 0.4 * height, height])
            truth += f"{k},{n},{','.join(map(str, box))},1,-1,-1,-1\n"
            if not (n == 2 and 41 <= k < 49):
                seen = box + 0.025 * height * random.normal(size=4)
                boxes += f"{k},-1,{','.join(map(str, seen))},{random.uniform(60, 99)},-1,-1,-1\n"
        if k % 7 < 2:
            boxes += f"{k},-1,{k // 7 * 61},20,40,90,{random.uniform(10, 50)},-1,-1,-1\n"
    return boxes, truth


def test_walkers_keep_their_numbers_through_an_occlusion(run, tmp_path):
    boxes, truth = walkers()
    (tmp_path / "gt.txt").write_text(truth)
    _, said, rows = run(boxes, "--truth", str(tmp_path / "gt.txt"), out="tracks.txt")
    assert np.bincount(rows[:, 1].astype(int)).tolist() == [0, 60, 60, 60]
    assert next(line for line in said.splitlines() if "RTS" in line).split()[-2:] == ["100.0", "0"]


def test_the_true_boxes_travel_with_the_scene_and_are_never_written_over(run, tmp_path):
    boxes, truth = walkers()
    (tmp_path / "gt.txt").write_text(truth)
    assert "the truth comes from it" in run(boxes, "--truth", str(tmp_path / "gt.txt"), out="gt.txt")[1]
    scene = parse_scene('kind = "targets"\ndata.file = "in.txt"\ntruth.file = "gt.txt"', tmp_path)
    assert scene.truth.file == str(tmp_path / "gt.txt") and str(tmp_path) not in scene_text(scene, tmp_path)


def test_boxes_with_ids_keep_them(run):
    _, _, rows = run(walkers()[1].replace(",2,", ",77,"), out="tracks.txt")
    assert set(rows[:, 1]) == {1, 77, 3}


def test_a_broken_line_is_named(run):
    status, said, _ = run(TWO + "6,-1,oops,40,30,60,0.9,-1,-1,-1\n" + TWO)
    assert status == 0 and "1 torn line, from line 11" in said
    assert "line 1 is no box" in run("1,-1,n/a,40,30,60,0.9,-1,-1,-1\n" * 3 + TWO * 2)[1]


@pytest.mark.parametrize("columns", [6, 7, 9, 10])
def test_an_ordinary_table_is_not_taken_for_boxes(columns):
    rows = np.c_[np.arange(50), np.random.default_rng(0).integers(1, 900, (50, columns - 1))]
    assert not mot.is_mot("\n".join(",".join(map(str, row)) for row in rows))


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


PLACED = Population(0, 0, 1, 0.95, 2, placed=((1, 99, -40, -5, 1, 0.3), (1, 99, -35, 20, 1, -0.1)))


@pytest.mark.parametrize("radar", [False, True])
def test_a_table_with_several_rows_at_one_time(run, radar):
    sensor = core.RangeBearing(range_noise=0.3, bearing_noise=0.01) if radar else core.Position(noise=0.3)
    data = simulate(Setup(core.ConstantVelocity(noise=0.02), sensor, PLACED), np.arange(30.0), 1)
    values = data.values * [1, 180 / np.pi if radar else 1]
    _, _, rows = run(table("time,range,bearing" if radar else "time,x,y", np.c_[data.row, values]))
    ends = sorted((float(row["x"]), float(row["y"])) for row in rows if row["time"] == "29.0")
    assert {row["track"] for row in rows} == {"1", "2"}
    assert_allclose(ends, sorted(data.truth.state[data.truth.row == 29, :2].tolist()), atol=0.7)


def test_scans_that_are_mostly_clutter_and_sorted_by_x_are_not_one_target(run):
    data = simulate(Setup(targets=Population(count=2, clutter=15)), np.arange(20.0))
    assert "detections in 20 scans" in run(table("t,x,y", np.c_[data.row, data.values]))[1]


def test_ships_are_shown_whole_on_request(run):
    fixes = [
        (f"2024-05-01 12:00:{t + i:02}", name, 50 + i / 100, -1 + t * 1e-5)
        for t in range(0, 50, 5)
        for i, name in enumerate(["=Ås", "Bo"])
    ]
    ships = table("time,name,lat,lon", fixes).replace("name", "id")
    status, said, _ = run(ships)
    assert status == 2 and "'each'" in said
    _, _, rows = run(ships, "--track", "each")
    assert [row["track"] for row in rows] == ["'=Ås", "Bo"] * 10
    assert rows[-1]["date"].startswith("2024-05-01T12:00:46")
    assert_allclose([float(rows[-1]["latitude"]), float(rows[-1]["longitude"])], [50.01, -0.99955], atol=1e-6)


def test_a_scene_with_nothing_but_a_file_takes_its_settings_from_it(tmp_path):
    (tmp_path / "det.txt").write_text(TWO)
    scene = parse_scene('kind = "targets"\n[data]\nfile = "det.txt"', tmp_path)
    assert parse_scene(scene_text(scene), tmp_path) == scene
    result = kinds.run(scene.set("assumed.targets.detection", 0.6))
    assert len(result["gnn"].tracks()) == 2 and result.setup.targets.detection == 0.6
    with pytest.raises(core.InputError, match=r"assumed\.motion"):
        scene.set("motion.noise", 3)


@pytest.mark.parametrize(
    "settings, reason",
    [
        ({"targets.region": [0, 0, 1, 2]}, "targets.region"),
        ({"targets.placed": [[1, 9, 500, 0, 0, 0]]}, "outside the region"),
        ({"sensor": {"kind": "bearing"}}, "does not fix a place"),
        ({"motion": {"kind": "pendulum"}}, "freely in a plane"),
        ({"assumed.targets.cluter": 1}, "Did you mean 'clutter'"),
        ({"boxes.size": 3}, "only a file"),
        ({"jpda.end": 0.99}, "less than confirm"),
        ({"targets.births": 900}, "the limit is"),
    ],
    ids=str,
)
def test_what_cannot_be_obeyed_is_refused(settings, reason):
    with pytest.raises(core.InputError, match=reason):
        kinds.run(core.load_scene("births").updated(settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"steps": 1},
        {"targets.count": 0, "targets.births": 0, "targets.clutter": 0},
        {"targets.detection": 1, "targets.survival": 1, "targets.clutter": 0, "motion.noise": 0},
        {"targets.survival": 0},
        {"sensor": {"kind": "beacons"}, "motion": {"kind": "manoeuvre"}},
        {"sensor": {"kind": "bumpers"}, "motion": {"kind": "random-walk"}, "targets.occlusion": 0.2},
        {"assumed.motion": {"kind": "constant-acceleration"}, "phd.filter": "unscented"},
    ],
    ids=str,
)
def test_every_tracker_runs_explains_and_saves(settings, tmp_path):
    trackers = [{"kind": "gnn", "smoother": "rts"}, {"kind": "jpda"}, {"kind": "phd"}]
    result = kinds.run(core.load_scene("births").updated({"steps": 12, "estimators": trackers} | settings))
    assert not result.problems()
    for name in result.trackings:
        assert all(result.explain(k, half, name).lines for k in range(result.steps) for half in (False, True))
    for ending in (".csv", ".txt", ".npz"):
        kinds.save_result(result, tmp_path / f"out{ending}")
    written = len(np.load(tmp_path / "out.npz")["gnn.smoothed.row"])
    assert len((tmp_path / "out.txt").read_text().splitlines()) == written == len(result["gnn"].sightings().row)

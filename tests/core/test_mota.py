"""MOTA by the rules of MOTChallenge, on cases that are counted by hand."""

import numpy as np
import pytest

from core import kinds
from core.files.scenes import parse_scene
from core.targets import metrics
from core.targets.detections import Sightings

FRAMES = range(1, 21)


def lines(people, tail, frames=FRAMES):
    return "".join(f"{k},{n},{100 * n + k},50,40,100,{tail}\n" for k in frames for n in people)


def mota(folder, tracked, truth, name="gt.txt"):
    (folder / "in.txt").write_text(lines(tracked, "1,-1,-1,-1"))
    (folder / name).write_text(truth)
    text = f'kind = "targets"\ndata.file = "in.txt"\ntruth.file = "{name}"\n[[estimators]]\nkind = "identified"'
    return kinds.run(parse_scene(text, folder)).answers[0].filtered.mot.mota


@pytest.mark.parametrize(
    ("fifth", "if_tracked"),
    [
        ("0,7,1", 100),  # a static person is a distractor
        ("1,12,1", 100),  # and so is a reflection, whatever its flag
        ("0,3,1", 75),  # a car is none, so a track on it is false
        ("1,3,1", 75),
        ("0,6,1", 75),
        ("0,1,1", 75),  # a pedestrian who is marked to be ignored
    ],
)
def test_only_pedestrians_count_and_distractors_excuse_a_track(tmp_path, fifth, if_tracked):
    truth = lines([1, 2, 3, 4], "1,1,1") + lines([5], fifth)
    assert mota(tmp_path, [1, 2, 3, 4, 5], truth) == if_tracked
    assert mota(tmp_path, [1, 2, 3, 4], truth) == 100


def test_the_newest_benchmark_has_one_more_distractor(tmp_path):
    truth = lines([1, 2, 3, 4], "1,1,1") + lines([5], "0,6,1")
    assert mota(tmp_path, [1, 2, 3, 4, 5], truth, "MOT20-01.txt") == 100


def test_mot15_has_flags_and_no_classes(tmp_path):
    truth = lines([1, 2, 3, 4], "1,7,2,0") + lines([5], "0,7,2,0")
    assert (mota(tmp_path, [1, 2, 3, 4], truth), mota(tmp_path, [1, 2, 3, 4, 5], truth)) == (100, 75)


def test_a_track_that_fits_a_pedestrian_better_than_a_distractor_counts(tmp_path):
    beside = "".join(f"{k},9,{105 + k},50,40,100,0,7,1\n" for k in FRAMES)
    assert mota(tmp_path, [1], lines([1], "1,1,1") + beside) == 100


def test_targets_after_the_last_detection_are_missed(tmp_path):
    assert mota(tmp_path, [1, 2], lines([1, 2], "1,1,1", range(1, 26))) == 80


def points(*rows):
    """Rows of step, number and place on a line."""
    table = np.array(rows, float)
    return Sightings(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2:])


def test_a_pair_is_kept_only_from_the_step_before():
    truth = points((0, 1, 0), (1, 1, 0), (2, 1, 0))
    later = (2, 7, 0.9), (2, 8, 0)
    assert metrics.mota_of_points(truth, points((0, 7, 0), (1, 7, 5), *later), 3, 1).switches == 1
    assert metrics.mota_of_points(truth, points((0, 7, 0), *later), 3, 1).switches == 0  # a step with no track at all


def test_close_pairs_outweigh_many_pairs():
    truth, found = points((0, 1, 0), (0, 2, 1), (0, 3, 2)), points((0, 1, 1), (0, 2, 2), (0, 3, 3))
    assert metrics.mota_of_points(truth, found, 1, 1) == (3, 1, 1, 0)

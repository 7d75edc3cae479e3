"""A course as PDF slides, and figures with a title, scores and a pinned result."""

import re
import zlib
from unittest import mock

import core
from core.course.folder import new_course
from gui.export import slides
from main import main


def test_each_slide_gets_a_page_with_its_title_and_words_but_not_its_answer(qapp, tmp_path):
    course = new_course(tmp_path / "course")
    for name in ("by-hand", "forecast", "births"):
        course, _ = course.add(core.load_scene(name))
    with mock.patch.object(slides.prose, "rich", wraps=slides.prose.rich) as rich:
        assert main(["export", str(course.folder), "--out", str(tmp_path / "a.pdf")]) == 0
    lesson, written = core.load_scene("forecast").lesson, {call.args[0] for call in rich.call_args_list}
    assert {lesson.text, lesson.question, *lesson.exercise.choices} <= written and lesson.answer not in written
    content = (tmp_path / "a.pdf").read_bytes()
    assert len(re.findall(rb"/Type /Page\b", content)) == 3 and b"/Subtype /Image" in content
    streams = [zlib.decompressobj().decompress(s) for s in re.findall(rb"stream\r?\n(x.*?)endstream", content, re.S)]
    assert sum(stream.count(b" Tj") > 400 for stream in streams) == 3
    states = {state for stream in streams for state in re.findall(rb"/(\w+) gs\n[^\n]* Do\b", stream)}
    assert states == {b"GSa"}, "formulas and densities are opaque"


def test_a_slide_that_cannot_run_is_named_and_nothing_is_written(qapp, tmp_path, capsys):
    (tmp_path / "a.toml").write_text("steps = 3")
    (tmp_path / "b.toml").write_text('[data]\nfile = "gone.csv"')
    assert main(["export", str(tmp_path), "--out", str(tmp_path / "a.pdf")]) == 2
    assert "b.toml" in capsys.readouterr().err and not (tmp_path / "a.pdf").exists()


def test_a_figure_carries_a_title_and_the_scores_of_both_results(qapp, tmp_path):
    flags = ["--title", "A <b>", "--scores", "--set", "view.pinned=assumed.sensor.noise=30"]
    assert main(["export", "gain", "--out", str(tmp_path / "a.svg"), *flags]) == 0
    texts = re.findall(r">([^<>]+)</text>", (tmp_path / "a.svg").read_text(encoding="utf-8"))
    for noise in (3, 30):
        result = core.run(core.load_scene("gain").set("assumed.sensor.noise", noise))
        assert f"{((result['kalman'].filtered.mean - result.data.truth) ** 2).mean() ** 0.5:.2f}" in texts
    assert "A &lt;b&gt;" in texts and "pinned" in texts

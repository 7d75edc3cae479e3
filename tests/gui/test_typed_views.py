"""Every view of typed models, also where a view asks about states at which their equations have no value."""

import pytest
from drawing import draw
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import core
from core.scene import examples
from gui.export.command import at
from gui.theme import LIGHT
from gui.views.moment import Moment
from gui.views.ticks import ticks
from gui.worker import typesetting
from tests.gui.test_views_sweep import use_every_handle

pytestmark = pytest.mark.usefixtures("qapp")

EDGY = [
    ("next x = 0.9 * x + 0.3 + noise(0.2)", "y = log(x) + noise(2)", [3]),
    ("next x = x + noise(0.1)\nnext y = y", "a = sqrt(x) + noise(3)\nb = log(y) * t + noise(y)", [3, 3]),
    ("x' = -sqrt(x) / 9 + noise(0.1)", "y = asin(x / 5) * exp(noise(0.5))", [3]),
]


def edgy(motion, sensor, mean):
    parts = {key: {"kind": "equations", "equations": text} for key, text in (("motion", motion), ("sensor", sensor))}
    prior = {"mean": mean, "spread": 0.3}
    return core.Scene.from_table(parts | {"prior": prior, "forecast": 3, "estimators": [{"kind": "extended"}]})


@pytest.mark.parametrize(
    "scene", [*(edgy(*each) for each in EDGY), examples.example("Regression with a drifting slope")]
)
def test_every_view_of_a_typed_model(scene):
    result = core.run(scene.set("steps", 6))
    assert all(estimate.filtered for estimate in result.estimates.values())
    for k, updated in ((5, True), (2, False)):
        moment = at(Moment(result, result.scene.view, LIGHT, 5), k, updated)
        use_every_handle(moment, draw(moment, "all", (1500, 1000))[0])
    for name in moment.scene_views.layout(moment).values():
        zooms = tuple((panel.panel.shared or panel.panel.key, (-9, 9, -9, 9)) for panel in draw(moment, name)[0])
        use_every_handle(
            moment, draw(Moment(result, result.scene.set("view.zoom", dict(zooms)).view, LIGHT, 5), name)[0]
        )
    assert moment.scene_views.explain(moment).lines


def test_rows_without_times_are_drawn_at_the_numbers_of_their_steps():
    result = core.run(core.Scene().set("data.text", "level\n5\n6\n8\n"))
    axis, time = Moment(result, result.scene.view, LIGHT, 1).time_axis, result.data.time
    assert (axis.title, axis.reading(time[1], 2)) == ("Step", "2")
    assert ticks(axis, time[0] - 0.1, time[-1] + 0.1, 8) == [(time[0], "1"), (time[1], "2"), (time[2], "3")]


def test_a_model_and_its_slopes_are_typeset():
    texts = {"motion": "next θ = θ + a_1 * θ^2 if θ > 0 else -θ / (2 - b)", "sensor": "y = abs(θ) * min(θ, alpha)"}
    model, slopes = typesetting.sheet(texts, ["θ"])
    assert len(model.formulas) == len(slopes.formulas) == 2
    assert r"\frac{θ}{2 - b}" in model.formulas[0][0] and r"2\,a_{1}\,θ + 1" in slopes.formulas[0][0]


def test_names_that_look_alike_are_told_apart_across_the_parts():
    model, _ = typesetting.sheet({"motion": "x1' = -x1", "sensor": "y = x_1 * x1"}, ["x1"])
    assert [latex.count(r"\mathrm{x1}") for latex, _ in model.formulas] == [2, 1]


def test_a_bearing_is_ticked_as_an_angle_until_it_gets_another_unit(user):
    user.start_afresh(edgy("x' = noise(1); y' = noise(1)", "b = atan2(y, x) + noise(0.1)", [-9, 0]))
    user.press("E")
    user.click("States")
    tick, unit = user.find("the measured b is an angle"), user.find("Unit of the measured b")
    assert tick.isChecked() and not tick.isEnabled() and unit.text() == "°"
    unit.selectAll()
    QTest.keyClicks(unit, "V")
    QTest.keyClick(unit, Qt.Key.Key_Return)
    user.wait()
    assert tick.isEnabled() and not tick.isChecked() and not user.session.result.world.outputs.circles

"""Axes carry the names and units of a file's own columns, and frame its ordinary rows."""

import numpy as np
import pytest

import core
from core.data.source import Source
from core.model_choice.suggest import scene_for
from gui.theme import LIGHT
from gui.views import catalogue
from gui.views.moment import Moment


def opened(header, settings=None, wild=0):
    values = np.arange(40)[:, None] + np.random.default_rng(0).normal(0, 0.3, (40, header.count(",")))
    values[20, 0] += wild
    text = "\n".join([header, *(",".join(map(str, [k, *row])) for k, row in enumerate(values.tolist()))])
    result = core.run(scene_for(Source(text=text)).updated(settings or {}))
    return Moment(result, result.scene.view, LIGHT, 39)


@pytest.mark.parametrize("header", ["t,x,y", "t,level,flow", "t,level"])
def test_the_first_picture_is_framed_without_a_wild_value(header):
    for panel in catalogue.chart_at(opened(header, wild=1e5), "main", 740, 580).panels:
        assert 30 < panel.extent(None).width < 100 and 30 < panel.extent(None).height < 100


def test_each_series_has_a_panel_under_its_own_name():
    moment = opened("t,temp C,humidity %,load")
    panels = catalogue.chart_at(moment, "main", 740, 580).panels
    assert [panel.y.title for panel in panels] == ["temp (C)", "humidity (%)", "load"]
    assert moment.axis(4).title == "humidity rate"


@pytest.mark.parametrize(
    ("header", "settings", "titles"),
    [
        ("t (s),Northing (m),Easting (m)", {}, ["Easting (m)", "Northing (m)", "Easting velocity (m/s)"]),
        ("t,x,y", {}, ["Position x", "Position y", "Velocity x"]),
        ("t,a (m),b (m)", {"labels.unit": "ft", "labels.value": "Gap"}, ["Gap a (ft)", "Gap b (ft)", "Gap a velocity"]),
    ],
)
def test_a_plane_keeps_its_columns_names(header, settings, titles):
    moment = opened(header, settings)
    assert [moment.axis(i).title for i in range(3)] == titles and catalogue.layout(moment)["main"] == "plane"

"""Every view of all sorts of scenes, at any half step: nothing raises, and Qt has nothing to warn of."""

import contextlib
import random
from dataclasses import replace

import numpy as np
import pytest
from drawing import draw, moment_of

import core
from core.diagnostics.monte_carlo import monte_carlo
from core.errors import InputError
from core.files.scenes import built_in_scenes
from core.filters.base import FILTERS
from core.fitting.likelihood_map import likelihood_map
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.runner import Runner
from core.scene import Scene
from core.smoothers.base import SMOOTHERS
from gui.export.command import at
from gui.layers.frame import Quality
from gui.layers.marks import Points
from gui.theme import DARK, LIGHT
from gui.views import catalogue, legend
from gui.views.chart import Slot
from gui.views.moment import Moment, Studies

pytestmark = pytest.mark.usefixtures("qapp")

SMALL = {"particles": 40, "members": 8, "cells": 45, "paths": 5}
TROUBLES = [
    {"steps": 1},
    {"steps": 2},
    {"dt": 1e-6},
    {"faults.dropout": 1},
    {"faults.dropout": 0.5},
    {"faults.blackout_start": 1, "faults.blackout_length": 5},
    {"faults.blackout_start": 8, "faults.blackout_length": 500},
    {"faults.outliers": 0.3, "faults.outlier_size": 1e6},
    {"faults.clutter": 3},
    {"motion.noise": 0},
    {"motion.noise": 1e9},
    {"sensor.noise": 0},
    {"sensor.noise": 1e9},
    {"prior.spread": 0},
    {"assumed.prior.spread": 1e9},
    {"assumed.sensor.noise": 1e-9},
    {"assumed.motion.kind": "random-walk"},
    {"assumed.motion.kind": "constant-acceleration"},
    {"assumed.motion.kind": "coordinated-turn"},
    {"motion.dimensions": 1},
    {"forecast": 7},
    {"data.text": "t,x\n0,1\n1,2\n1,\n3,5\n900,4\n"},
    {"data.text": "t,x,y\n5,1,2\n6,2,\n6,3,5\n9,4,4\n"},
    {"data.text": "x,y\n7,7\n"},
    {"data.text": "x\n3\n3\n3\n3\n"},
    {"recording.path": [[0, 0], [1, 2], [1, 2], [3, 1]]},
    {"view.whole_run": True},
    {"view.shown": ["prior", "ancestry"]},
    {"view.main": "close-up"},
    {"view.state": "vx", "view.sigma": "95%"},
]
ZOOMS = [(0, 1e-9, 0, 1e-9), (-1e15, 1e15, -1e15, 1e15), (1e9, 1e9 + 1e-3, -5, 5), (-9, -8, 0, 1e-200), (3, 5, -1, 1)]


def varied_scene(chance, number):
    """Scene `number` takes the next motion and filter in turn, and the rest by chance."""
    motion = list(MOTIONS)[number % len(MOTIONS)]
    scene = Scene().updated({"motion": {"kind": motion}, **MOTIONS[motion].suggests, "steps": 14, "seed": number})
    wishes = [{"sensor": {"kind": chance.choice(list(SENSORS))}} for _ in range(3)]
    for settings in wishes + chance.sample(TROUBLES, chance.randrange(5)):
        with contextlib.suppress(InputError):
            Runner().measure(changed := scene.updated(settings))
            scene = changed
    kinds = dict.fromkeys([list(FILTERS)[number % len(FILTERS)], *chance.sample(list(FILTERS), 2)])
    world = Runner().measure(scene)[0]
    estimators = []
    for kind in kinds:
        fitting = [name for name in SMOOTHERS if not SMOOTHERS[name]().objection(world, FILTERS[kind]())]
        smoother = chance.choice([*fitting, "none", "rts"])
        known = [*FILTERS[kind].params(), *(SMOOTHERS[smoother].params() if smoother != "none" else ())]
        estimators.append({"kind": kind, "smoother": smoother} | {k: v for k, v in SMALL.items() if k in known})
    chance.shuffle(estimators)
    return scene.set("estimators", estimators)


def stirred(moment, chance):
    """The same, with some layers off and perhaps an absurd zoom."""
    charts = [catalogue.chart(moment, name, Slot(room=4)) for name in catalogue.KINDS]
    layers = sorted({entry.layer for chart in charts for entry in chart.legend})
    zoom = chance.choice(ZOOMS)
    zooms = tuple((panel.shared or panel.key, zoom) for chart in charts for panel in chart.panels)
    hidden = tuple(layer for layer in layers if layer and chance.random() < 0.25)
    return replace(moment, view=replace(moment.view, hidden=hidden, zoom=zooms if chance.random() < 0.5 else ()))


def use_every_handle(moment, painted):
    for each in painted:
        place = each.frame.point(*each.frame.rect.center().toTuple())
        for mark in each.marks:
            if isinstance(mark, Points) and len(shown := np.flatnonzero(~np.isnan(mark.points).any(-1))):
                for settings in (mark.drag and mark.drag(shown[0], place), mark.remove and mark.remove(shown[0])):
                    moment.result.scene.updated(settings or {})


def sweep(number):
    chance = random.Random(number)
    stages = list(Runner().stages(varied_scene(chance, number)))
    last = len(stages[0].data) - 1
    cursors = [(stages[-1], last, True), (stages[-1], chance.choice([0, last // 2]), chance.random() < 0.4)]
    cursors.append((chance.choice([*stages, stages[-1]]), chance.randint(0, last), chance.random() < 0.5))
    for i, (result, k, updated) in enumerate(cursors):
        moment = at(Moment(result, result.scene.view, chance.choice([LIGHT, DARK]), last), k, updated)
        if i == 2:
            draw(stirred(moment, chance), "all", (1500, 1000), chance.choice(list(Quality)))
        else:
            use_every_handle(moment, draw(moment, "all", (1500, 1000))[0])
    draw(moment, size=chance.choice([(64, 64), (300, 900), (1200, 130), (740, 580)]))


@pytest.mark.parametrize("number", range(34))
def test_every_view_of_a_varied_scene(number):
    sweep(number)


@pytest.mark.parametrize("name", built_in_scenes())
def test_every_lesson_shows_its_views_under_a_short_legend(name):
    moment = moment_of(name)
    for each in moment, at(moment, 0, updated=False):
        assert len(draw(each)[0]) >= len(each.scene_views.layout(each))
    charts = [moment.scene_views.chart_at(moment, place, 740, 300) for place in moment.scene_views.layout(moment)]
    places, _ = legend.arrange(legend.entries(charts), 900)  # with room for a wide font
    assert len({place.top() for place in places}) <= 2


@pytest.mark.parametrize("settings", [{}, {"steps": 1}, {"motion.noise": 0}, {"faults.dropout": 1}])
def test_the_studies_draw(settings):
    moment = moment_of("measurements-alone", {"steps": 12} | settings)
    scene, studies = moment.result.scene, Studies(monte_carlo=monte_carlo(moment.result.scene, 10))
    with contextlib.suppress(InputError):
        studies = replace(studies, likelihood=likelihood_map(scene))
    moment = replace(moment, studies=studies)
    assert len(draw(moment, "monte-carlo")[0]) == 2
    for each in draw(moment, "likelihood")[0]:
        core.run(scene.updated(each.panel.click(np.array([0.0, 0.5]))))

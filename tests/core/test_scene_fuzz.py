"""Random scenes and damaged scene files: whatever is asked of them, only an `InputError` may come out."""

import contextlib
import datetime
import os
import pickle
import random

import pytest
import tomli_w

import core
from core.diagnostics import consistency, report
from core.diagnostics.explain import as_latex, as_text, explain
from core.files.scenes import parse_scene, scene_text
from core.filters.base import FILTERS
from core.fitting.likelihood_map import likelihood_map
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.params import Form
from core.scene.scene import SECTIONS
from core.smoothers.base import SMOOTHERS

FIRST, COUNT = (int(os.environ.get(name, usual)) for name, usual in (("FUZZ_FIRST", 0), ("FUZZ_COUNT", 120)))
NAN, INF = float("nan"), float("inf")
JUNK = [
    *(0, -1, 1, 2, 0.5, 1e-30, 1e30, 1e300, 10**40, NAN, INF, True, "", "none", "kalman", "a.b", "\0", "é\n"),
    *([], [[]], [1], [1, 2], [[1, 2]], [[1, 0], [0, 1]], [[1], [1, 2]], [[[1]]], ["a"], [NAN], [{}], [{"kind": 1}]),
    *({}, {"kind": "linear"}, {"kind": []}, {"a": {"b": 1}}, datetime.date(2021, 3, 4)),
]
SIZES = {
    "steps",
    "particles",
    "members",
    "cells",
    "landmarks",
    "forecast",
    "harmonics",
    "iterations",
    "paths",
    "clutter",
}
TABLES = ["t,x\n0,1\n1,2\n1,\n3,5\n9,4\n", "x,y\n1,2\n2,3\n3,5\n4,4\n", "x,y,truth,sigma\n1,0,1,1\n2,1,2,\n3,1,3,2\n"]


def valid(draw, name, param):
    if name in SIZES:
        return max(int(param.bounds[0]), draw.randint(1, 14))
    if param.form is Form.CHOICE:
        return draw.choice(param.choices)
    if param.form is Form.FLAG:
        return draw.random() < 0.7
    if param.form in (Form.NUMBER, Form.INTEGER):
        value = draw.choice([*param.bounds, *param.span, *(draw.uniform(*param.span) for _ in range(4))])
        value = max(value, param.bounds[0])
        return int(value) if param.form is Form.INTEGER else value
    return None


def settings(draw, spec):
    chosen = {name: valid(draw, name, p) for name, p in spec.params().items() if name in SIZES or draw.random() < 0.3}
    return {name: value for name, value in chosen.items() if value is not None}


def of_kind(draw, registry, kind=None):
    kind = kind or draw.choice(list(registry))
    return {"kind": kind} | settings(draw, registry[kind])


def random_table(draw):
    motion = of_kind(draw, MOTIONS)
    usual = MOTIONS[motion["kind"]].suggests.get("sensor", {}).get("kind", "position")
    table = settings(draw, core.Scene) | {"motion": motion, "estimators": []}
    if motion["kind"] in ("lorenz-63", "pendulum"):  # a long step only takes long
        table["dt"] = min(table.get("dt", 1), 0.05)
    table["sensor"] = of_kind(draw, SENSORS, usual if draw.random() < 0.7 else None)
    for i in range(draw.randint(1, 3)):
        estimator = of_kind(draw, FILTERS) | {"name": f"e{i}"}
        if draw.random() < 0.5:
            smoother = of_kind(draw, SMOOTHERS)
            estimator |= {"smoother": smoother.pop("kind")} | smoother
        table["estimators"].append(estimator)
    extras = {name: settings(draw, SECTIONS[name]) for name in ("faults", "prior", "view")}
    extras["assumed"] = draw.choice([{"motion": of_kind(draw, MOTIONS)}, {"sensor": of_kind(draw, SENSORS)}])
    extras["data"] = {"text": draw.choice(TABLES)}
    extras["edits"] = [{"step": draw.randint(1, 4), "value": draw.choice([[], [1], [1, NAN], [1e30, 2]])}]
    extras["recording"] = {"path": [[k, k * k] for k in range(draw.randint(1, 5))]}
    return table | {name: part for name, part in extras.items() if draw.random() < 0.2}


def spoil(draw, table):
    while True:
        key = draw.choice([*table, *(SECTIONS if "motion" in table else ("kind", "mean", "cov", "F", "H", "motion"))])
        inner = table.get(key)
        inner = inner[0] if isinstance(inner, list) and inner else inner
        if not isinstance(inner, dict) or inner in JUNK or draw.random() < 0.2:
            table[key] = draw.choice(JUNK)
            return
        table = inner


def random_key(draw):
    heads = [*core.Scene.keys(), "format", "kalman", "estimators.0", "estimators.particle", "assumed.motion", ""]
    tails = ["kind", "noise", "smoother", "name", "motion", "sensor", "ranges", "prior", "mean", "estimators", "0", ""]
    return ".".join([draw.choice(heads), *draw.choices(tails, k=draw.choice([0, 1, 1, 2]))])


def use(scene, thoroughly, folder):
    assert parse_scene(scene_text(scene)) == scene == pickle.loads(pickle.dumps(scene))
    result = core.run(scene)
    list(report.of_result(result))
    for estimate in result.estimates.values():
        assert estimate.filtered is not None or estimate.problem
        for question in (consistency.nis, consistency.nees, consistency.innovations, consistency.autocorrelation):
            question(estimate)
        for k, updated in ((0, False), (0, True), (1, False), (len(result.data) - 1, True)):
            as_text(explanation := explain(estimate, k, updated))
            as_latex(explanation)
    if thoroughly:
        core.save_result(result, folder / "result.csv")
        core.save_result(result, folder / "result.npz")
        for work in (lambda: core.monte_carlo(scene, 3), lambda: core.fit(scene), lambda: likelihood_map(scene, 3)):
            with contextlib.suppress(core.InputError):
                work()


@pytest.mark.parametrize("seed", range(FIRST, FIRST + COUNT))
def test_only_input_errors_escape(seed, tmp_path):
    draw = random.Random(seed)
    table = random_table(draw)
    if seed % 3 == 1:
        spoil(draw, table)
    text = tomli_w.dumps(table)
    if seed % 10 == 2:
        place = draw.randrange(len(text))
        text = text[:place] + draw.choice(["", "[", '"', "=", "\n", ".", "-"]) + text[place + draw.randint(0, 3) :]
    with contextlib.suppress(core.InputError):
        use(parse_scene(text), seed % 6 == 0, tmp_path)


def test_any_settings_give_a_scene_or_an_input_error():
    draw, start = random.Random(FIRST), core.load_scene()
    values = [*JUNK, None, None, "extended", "rts", "random-walk", [{"kind": "kalman"}]]
    for _ in range(15 * COUNT):
        changes = {random_key(draw): draw.choice(values) for _ in range(draw.randint(1, 3))}
        before = repr(changes)
        with contextlib.suppress(core.InputError):
            scene = start.updated(changes)
            assert parse_scene(scene_text(scene)) == scene, changes
        assert repr(changes) == before

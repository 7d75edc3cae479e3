"""The step inspector: each formula, worked out from the numbers shown above it, gives the number shown under it."""

import numpy as np
import pytest
from numpy.linalg import inv

import core
from core.diagnostics.explain import as_latex, as_text, explain
from core.diagnostics.formulas import Formula
from core.filters.base import FILTERS

BY_HAND = {
    Formula.MOVE: lambda v: v["F"] @ v["x"],
    Formula.MOVE_OFFSET: lambda v: v["F"] @ v["x"] + v["b"],
    Formula.SPREAD: lambda v: v["F"] @ v["P"] @ v["F"].T + v["Q"],
    Formula.SPREAD_FORGETTING: lambda v: v["F"] @ v["P"] @ v["F"].T / v["λ"] + v["Q"],
    Formula.INNOVATION: lambda v: v["y"] - v["H"] @ v["x⁻"],
    Formula.INNOVATION_OFFSET: lambda v: v["y"] - v["H"] @ v["x⁻"] - v["c"],
    Formula.INNOVATION_EXPECTED: lambda v: v["y"] - v["ŷ"],
    Formula.INNOVATION_COMBINED: lambda v: v["β"] @ (v["y"] - v["H"] @ v["x⁻"]),
    Formula.S: lambda v: v["H"] @ v["P⁻"] @ v["H"].T + v["R"],
    Formula.S_ROBUST: lambda v: v["H"] @ v["P⁻"] @ v["H"].T + v["R"] / v["w"],
    Formula.DISTANCE: lambda v: (v["ν"] @ inv(v["S"]) @ v["ν"]) ** 0.5,
    Formula.GAIN: lambda v: v["P⁻"] @ v["H"].T @ inv(v["S"]),
    Formula.CORRECT: lambda v: v["x⁻"] + v["K"] @ v["ν"],
    Formula.SHRINK: lambda v: v["P⁻"] - v["K"] @ v["H"] @ v["P⁻"],
    Formula.KEEP_MEAN: lambda v: v["x⁻"],
    Formula.KEEP_COV: lambda v: v["P⁻"],
    Formula.POINTS_GAIN: lambda v: v["C"] @ inv(v["S"]),
    Formula.POINTS_SHRINK: lambda v: v["P⁻"] - v["K"] @ v["S"] @ v["K"].T,
    Formula.MODES_MEAN: lambda v: v["μ"] @ v["xⱼ"],
}
OFFSETS = {"motion": {"kind": "linear", "offset": [1, 2]}, "sensor": {"kind": "linear", "offset": [3]}}


def estimate_of(estimator, **settings):
    scene = core.Scene(steps=8).updated(settings | {"estimators": [estimator]})
    return core.run(scene)[estimator["kind"]]


@pytest.mark.parametrize(
    ("estimator", "settings", "expected"),
    [
        ({"kind": "kalman"}, {"edits": [{"step": 2}, {"step": 3, "value": [np.nan, 1]}]}, Formula.KEEP_COV),
        ({"kind": "kalman"}, OFFSETS, Formula.INNOVATION_OFFSET),
        ({"kind": "kalman", "forgetting": 0.8}, {}, Formula.SPREAD_FORGETTING),
        ({"kind": "extended"}, {"motion.kind": "coordinated-turn", "sensor.kind": "beacons"}, Formula.SHRINK),
        ({"kind": "extended", "iterations": 3}, {"sensor.kind": "range-bearing"}, Formula.GAIN),
        ({"kind": "unscented"}, {"sensor.kind": "beacons"}, Formula.POINTS_SHRINK),
        ({"kind": "ensemble"}, {}, Formula.POINTS_GAIN),
        ({"kind": "student-t"}, {"faults.outliers": 0.4}, Formula.S_ROBUST),
        ({"kind": "gated"}, {"faults.outliers": 0.4}, Formula.KEEP_MEAN),
        ({"kind": "pda"}, {"faults.clutter": 9}, Formula.INNOVATION_COMBINED),
        ({"kind": "imm"}, {}, Formula.MODES_MEAN),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_numbers_follow_from_the_formulas(estimator, settings, expected):
    estimate, checked = estimate_of(estimator, **settings), set()
    rules = {formula.value[1]: formula for formula in BY_HAND}
    for k in range(8):
        shown = {}
        for line in (*explain(estimate, k, False).lines, *explain(estimate, k, True).lines):
            if formula := rules.get(line.text):
                np.testing.assert_allclose(line.value, BY_HAND[formula](shown), atol=1e-9, err_msg=line.text)
                checked.add(formula)
            shown[line.name] = line.value
        assert np.array_equal(shown["x"], estimate.filtered.mean[k])
    assert expected in checked


@pytest.mark.parametrize("kind", FILTERS)
def test_every_filter_is_explained(kind):
    settings = {
        "slam": {"motion.kind": "robot", "sensor.kind": "landmarks"},
        "reweighted": {"motion.kind": "coefficients", "sensor.kind": "regression"},
    }
    estimate = estimate_of({"kind": kind}, **settings.get(kind, {"motion.kind": "random-walk"}))
    for k, updated in ((0, False), (0, True), (5, False), (5, True)):
        lines = explain(estimate, k, updated).lines
        assert lines[-1].name == ("P" if updated else "P⁻") and len(lines[-1].value) <= 3
        assert as_latex(explain(estimate, k, updated)).isascii()


def test_particles_resample_move_and_weigh():
    estimate = estimate_of({"kind": "particle", "particles": 200})
    lines = {line.heading: line for updated in (False, True) for line in explain(estimate, 3, updated).lines}
    assert {"Resample", "Move", "Weigh"} <= set(lines)
    assert lines["Effective size"].value == pytest.approx(1 / (estimate.filtered.cloud.weights[3] ** 2).sum(), 1e-5)


def test_text_and_latex_carry_the_numbers():
    walk = {"motion": {"kind": "random-walk", "noise": 1}, "sensor.noise": 1, "prior": {"mean": [0], "cov": [[2]]}}
    explanation = explain(estimate_of({"kind": "kalman"}, **walk, **{"data.text": "t,y\n0,3\n"}), 0, True)
    assert "K = [0.666667]" in as_text(explanation) and "x = [2]" in as_text(explanation)
    assert r"K = P^-\,H^T S^{-1} = 0.666667" in as_latex(explanation)


def test_every_formula_can_be_typeset_in_a_narrow_panel():
    import ziamath

    for formula in Formula:
        assert 0 < ziamath.Latex(formula.value[2], size=16).getsize()[0] < 260, formula

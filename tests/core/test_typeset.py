"""The typeset model means what was typed, and its typeset Jacobian is the one that the filters use."""

import functools
import math
import os
import random

import numpy as np
import pytest

from core import EquationSensor, InputError, Step
from core.equations import typeset
from core.equations.program import parse
from core.equations.syntax import FUNCTIONS
from core.models.space import Quantity, Space
from tests.core.latex_reader import value_of

SEEDS = int(os.environ.get("KALMANSCOPE_SEEDS", 300))
# Each name, and how it should look on the page.
LOOKS = {"x": "x", "v_max_1": "v_max,1", "theta2": "theta_2", "speed": "speed", "e": "e", "_k": r"\_k", "b1_2": "b_1,2"}
NUMBERS = ("2", "3", "0.5", "1.25", "1e-7", "9.80665", "0.123456789", "pi")


def formula(rng, depth):
    """A random formula, with a bracket round every part, so that only the printer decides which to keep."""
    if not depth or rng.random() < 0.12:
        return rng.choice(NUMBERS) if rng.random() < 0.35 else rng.choice([*LOOKS, "x", "x", "v_max_1"])
    a, b, form = formula(rng, depth - 1), formula(rng, depth - 1), rng.random()
    if form < 0.55:
        return f"({a} {rng.choice('+-**/^')} {b})"
    if form < 0.65:
        return f"(-{a})"
    if form < 0.73:
        return f"({a} if {condition(rng, 2)} else {b})"
    name = rng.choice([name for name in FUNCTIONS if name != "if"] + ["min", "max", "abs"])
    return f"{name}({a})" if FUNCTIONS[name] == 1 else f"{name}({a}, {b})"


def condition(rng, depth):
    if not depth or rng.random() < 0.5:
        return f"({formula(rng, 1)} {rng.choice(['<', '<=', '>', '>=', '==', '!='])} {formula(rng, 1)})"
    a, b = condition(rng, depth - 1), condition(rng, depth - 1)
    return rng.choice([f"({a} and {b})", f"({a} or {b})", f"(not {a})"])


@functools.cache
def cases():
    """Programs, with values for their names, and the value and gradient that the filters would use there."""
    space, found = Space(tuple(Quantity(name, name) for name in LOOKS)), []
    for seed in range(SEEDS):
        rng = random.Random(seed)
        text, x = formula(rng, 3), np.array([rng.uniform(0.2, 1.8) * rng.choice([1, 1, 1, -1]) for _ in LOOKS])
        try:
            sensor = EquationSensor(equations=f"y = {text}")
            exact = [*sensor.measure(x, Step(), space), *sensor.jacobian(x, Step(), space)[0]]
            compared = (node for node in sensor.program.lines[0].tree.walk() if node.op in ("min", "max"))
            for place in (node.args[1].place for node in compared):
                EquationSensor(equations="y = " + sensor.equations[place.start : place.end]).measure(x, Step(), space)
        except InputError:  # it has no value there, or max and min pass over a part that has none
            continue
        values = dict(zip(LOOKS.values(), x.tolist(), strict=True)) | {"pi": math.pi}
        found.append((text, sensor.program, values, exact))
    return found


def test_random_lines_mean_what_was_typed():
    checked = 0
    for text, program, values, exact in cases():
        (line,) = typeset.lines(program)
        assert value_of(line.removeprefix("y = "), values) == pytest.approx(exact[0], rel=1e-9), (text, line)
        checked += 1
    assert checked > SEEDS / 2


def test_random_jacobians_are_those_that_the_filters_use():
    checked = 0
    for text, program, values, exact in cases():
        if matrix := typeset.slopes(program, ["x", "v_max_1"]):
            assert value_of(matrix, values)[0] == pytest.approx(exact[1:3], rel=1e-3, abs=1e-6), (text, matrix)
            checked += 1
    assert checked > SEEDS / 2


def line_of(text):
    return typeset.lines(parse(f"y = {text}", False))[0].removeprefix("y = ")


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("0.5*2^x", r"0.5 \cdot {2}^{x}"),
        ("2 * (1 / 3)", r"2 \cdot \frac{1}{3}"),
        ("v_max_1", r"v_{\mathrm{max},1}"),
        ("a * mass * b", r"a \cdot \mathrm{mass} \cdot b"),
        ("a - -b", r"a - \left(-b\right)"),
        ("6378137 + 3e8", r"6378137 + 3 \cdot 10^{8}"),
        ("x1 + x_1 + x2", r"\mathrm{x1} + \mathrm{x\_1} + x_{2}"),
        ("theta + θ + phi", r"\mathrm{theta} + θ + {\phi}"),
    ],
)
def test_a_line_is_typeset_as_it_would_be_written(text, latex):
    assert line_of(text) == latex


def test_the_derivative_of_max_is_a_choice():
    matrix = typeset.slopes(parse("y = max(x^2, c)", False), ["x"])
    assert "theta" not in matrix
    assert [value_of(matrix, {"x": x, "c": 4.0}) for x in (1.0, 2.0, 3.0)] == [[[0]], [[4]], [[6]]]

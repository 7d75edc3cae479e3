"""The text of a built-in model is printed from the model's own code."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import core
from core.equations import printer
from core.measurements import Step
from core.models import flows, kinematic
from core.models.as_equations import typed
from core.models.equation_motion import EquationMotion
from core.models.equation_sensor import EquationSensor
from core.models.motion import MOTIONS
from core.models.notation import has_text
from core.models.sensor import SENSORS
from core.tracing.graph import STATE
from core.tracing.symbols import array

PLANE = core.ConstantVelocity().space


def text(part, space=PLANE):
    return typed(part, getattr(part, "space", space)).part.equations.splitlines()


def test_the_text_follows_a_change_of_gravity_or_of_a_sign(monkeypatch):
    pendulum = core.Pendulum()
    assert text(pendulum)[1] == "vx' = -g / length * sin(x) - friction * vx + noise(q)"
    monkeypatch.setattr(flows, "GRAVITY", 1.62)
    assert dict(typed(pendulum, pendulum.space).part.parameters)["g"] == 1.62

    def pushed(self, x):
        return array([x[1], -self.gravity / self.length * np.sin(x[0]) + self.friction * x[1]])

    monkeypatch.setattr(core.Pendulum, "rate", pushed)
    assert text(pendulum)[1] == "vx' = friction * vx - g / length * sin(x) + noise(q)"


def test_the_text_follows_a_change_of_the_exact_matrices(monkeypatch):
    integrator = kinematic.integrator
    monkeypatch.setattr(kinematic, "integrator", lambda order, dt: integrator(order, 3 * dt))
    assert text(core.ConstantVelocity(dimensions=1)) == ["x' = 3 * vx", "vx' = noise(q * sqrt(3))"]


@pytest.mark.parametrize(
    ("part", "line"),
    [
        (core.ConstantVelocity(driven=True), "vy' = ay + noise(q)"),
        (core.Oscillator(damping=0, noise=0), "vx' = -omega^2 * x - 2 * zeta * omega * vx + noise(q)"),
        (core.Lorenz63(), "y' = x * (rho - z) - y + noise(q)"),
        (core.Growth(), "next x = x / 2 + 25 * x / (1 + x^2) + 8 * cos(1.2 * t / dt) + noise(q)"),
        (core.Seasonal(), "let omega = 2 * pi / period"),
        (MOTIONS["tilt"](), "x' = gyro - bias + noise(q)"),
        (MOTIONS["vehicle"](gyro_axis="down"), "let turn = (bias - gyro) * dt"),
        (MOTIONS["coordinated-turn"](), "next turn = turn + noise(drift * sqrt(dt))"),
        (core.MatrixMotion(interval=0.5), "next x = x + s2 + noise(1)"),
        (core.RangeBearing(), "range = hypot(dx, dy) + noise(range_noise)"),
        (SENSORS["beacons"](), "range2 = hypot(x - 60, y + 30) + noise(r)"),
        (SENSORS["heading"](compass=True), "heading = pi / 2 - atan2(vy, vx) + noise(r)"),
    ],
)
def test_the_text_reads_as_in_a_book(part, line):
    assert line in text(part)


def test_every_level_of_noise_is_still_one_in_the_text():
    parts = [kind() for kind in (*MOTIONS.values(), *SENSORS.values())] + [core.Position(ratio=2, correlation=0.5)]
    spaces = [MOTIONS[kind]().space for kind in ("constant-acceleration", "vehicle", "tilt")]
    for part in (part for part in parts if has_text(part) and part.kind != "linear"):
        found = typed(part, getattr(part, "space", None) or next(each for each in spaces if not part.objection(each)))
        assert set(found.part.noises()) == {f"parameters.{found.renamed[key]}" for key in part.noises()}


def test_each_input_has_its_formula():
    motion = core.ConstantVelocity(driven=True, dimensions=3)
    formulas = {"ax": "cos(t / 7 + 0.4)", "ay": "cos(t / 3.5 + 0.4)", "az": "cos(t / 5 + 0.4)"}
    assert dict(typed(motion, motion.space).part.formulas) == formulas


def test_a_sensors_names_keep_clear_of_the_states():
    space = EquationMotion(equations="x' = dx; y' = x0; dx' = 0; x0' = 0").space
    radar, x = core.RangeBearing(station=(3, -4)), np.array([1.0, 2, 30, 40])
    np.testing.assert_allclose(typed(radar, space).part.measure(x, Step(), space), radar.measure(x, Step(), space))


def test_a_subclass_has_no_text():
    class Own(core.Pendulum):
        pass

    assert has_text(core.Pendulum()) and not has_text(Own()) and typed(Own(), PLANE) is None


def test_printing_needs_no_sympy():
    code = "import sys, core; from core.models.as_equations import typed; m = core.Seasonal(); typed(m, m.space); "
    code += "assert 'sympy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(core.__file__).parents[1])


def random_formula(random, values):
    """Each operation works on earlier results, so that terms are shared, and some cancel."""
    operations = [
        *(np.add, np.subtract, np.multiply, np.arctan2, np.hypot),
        lambda a, b: a / (1.5 + b * b),
        lambda a, b: -a * (b - a) / 3.5,
        lambda a, b: -1 * a / -0.7 - np.pi * np.sin(b) / 2,
        lambda a, b: (2 + np.cos(a)) ** -2 * (2 + np.sin(b)) ** 1.5,
        lambda a, b: np.where(a < b - 0.123, a, b**2),
    ]
    values = list(values)
    for _ in range(8):
        i, j = random.choice(len(values), 2, replace=False)
        values.append(operations[random.integers(len(operations))](values[i], values[j]))
    return values[-4:]


@pytest.mark.parametrize("seed", range(40))
def test_a_printed_graph_has_the_values_of_its_code(seed):
    graph, x = printer.Transcript(PLANE.names), np.array([0.7, -1.3, 0.4, 2.1])
    symbols = [graph.value(graph.symbol(name, STATE)) for name in PLANE.names]
    results = random_formula(np.random.default_rng(seed), symbols)
    lines = printer.lines(graph, {f"y{i}": graph.place(result) for i, result in enumerate(results)})
    found = EquationSensor(equations="\n".join(lines)).measure(x, Step(), PLANE)
    np.testing.assert_allclose(found, random_formula(np.random.default_rng(seed), x), rtol=1e-11, atol=1e-12)


def test_a_long_formula_that_is_used_twice_is_written_once():
    graph = printer.Transcript()
    x, y = (graph.value(graph.symbol(name, STATE)) for name in "xy")
    height = np.exp(-(x * x + y * y) / 2 + x * y) * np.cos(x)
    assert printer.lines(graph, {"a": (x * height).index, "b": (y * height).index}) == [
        "let term = exp((-x^2 - y^2) / 2 + x * y)",
        "a = x * term * cos(x)",
        "b = y * term * cos(x)",
    ]

"""The language: what it means, what it refuses, and that its slopes are right."""

import math
import pickle
import random

import numpy as np
import pytest

from core import EquationMotion, EquationSensor, InputError, Step
from core.equations.code import constant
from core.equations.syntax import FUNCTIONS, Mistake
from core.models.jacobians import numerical_jacobian
from core.models.space import Space

STEP = Step(1, 2.0, 0.5)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 ** -1 * 4", 2),
        ("8 / 2 / 2 - 1 - 1", 0),
        ("3² − 2 × .5e1", -1),
        ("2 * pi", math.tau),
        ("atan2(1, -1)", 0.75 * math.pi),
        ("hypot(2, 3, 6) + min(4, 2, 3) + max(1, 5)", 14),
        ("sign(-3) * abs(-2) + floor(2.7) + ln(exp(2)) + log10(100) + sinc(0)", 5),
        ("1 if 2 < 1 else 2 if 1 <= 1 and not 1 == 2 else 3", 2),
        ("if(1 > 2 or 1 != 1, 5, 6) + where(1 > 0, 1, 0)", 7),
    ],
)
def test_formulas_mean_what_they_do_on_paper(text, value):
    assert constant(text) == pytest.approx(value, abs=1e-15)


def test_no_ordinary_name_is_taken():
    names = ["E", "I", "S", "N", "beta", "lambda", "θ", "e", "gamma", "max", "out", "p", "u", "v1", "__import__", "let"]
    motion = EquationMotion(
        equations=f"next x = {' + '.join(names)}", parameters={n: 2**i for i, n in enumerate(names)}
    )
    assert motion.move(np.zeros(1), STEP) == 2 ** len(names) - 1


def test_next_takes_the_old_values_and_the_time_at_which_the_step_began():
    motion = EquationMotion(equations="next a = b  # a comment\r\nlet s = a + t\nnext b = s * dt; next c = a")
    assert motion.move(np.array([1.0, 7.0, 0.0]), STEP).tolist() == [7, 1.25, 1]


def test_each_noise_is_a_draw_of_its_own_unless_it_is_named():
    motion = EquationMotion(
        equations="let w = noise(2)\nnext a = w + noise(1)\nnext b = 3 * w\nnext c = noise(1) - noise(1)"
    )
    np.testing.assert_allclose(motion.noise_cov(1.0), [[5, 12, 0], [12, 36, 0], [0, 0, 2]])


SPECIAL = {"noise": "", "acosh": "acosh(1 + a * b)", "if": "if(a > b, a * a, b * a)"}


@pytest.mark.parametrize(
    "formula",
    [SPECIAL.get(f, f"{f}(a * b)" if count == 1 else f"{f}(a, b * a)") or "a / b" for f, count in FUNCTIONS.items()]
    + ["a^b", "a^2.5 * b^-3", "2^a", "sinc(a / 1000) * b", "sinc(a / 30) + b", "(-a)^5"],
)
def test_slopes_agree_with_differences(formula):
    space, sensor = EquationMotion(equations="a' = 0\nb' = 0").space, EquationSensor(equations=f"y = {formula}")
    x = np.random.default_rng(1).uniform(0.2, 0.9, (20, 2))
    expected = numerical_jacobian(lambda x: sensor.measure(x, STEP, space), x, Space(sensor.outputs(space)))
    np.testing.assert_allclose(np.broadcast_to(sensor.jacobian(x, STEP, space), expected.shape), expected, 1e-6, 1e-9)
    np.testing.assert_allclose(sensor.jacobian(x[0], STEP, space), expected[0], 1e-6, 1e-9)


def test_a_corner_or_a_branch_not_taken_does_no_harm():
    text = "next a = sqrt(a^2 + b^2) * a + hypot(a, b) + atan2(b, a)\nnext b = sin(b) / b if b != 0 else 1"
    motion = EquationMotion(equations=text)
    for x in (np.zeros(2), np.zeros((3, 2))):
        assert (motion.move(x, STEP) == [0, 1]).all() and not motion.jacobian(x, STEP).any()


@pytest.mark.parametrize(
    ("text", "linear"),
    [
        ("x' = -sin(k) * x / k + cos(t) + noise(k)", True),
        ("next x = x^1 * u + noise(u) if t > 2 else 0", True),
        ("x' = x * x", False),
        ("x' = k / x", False),
        ("x' = noise(x)", False),
        ("next x = x + noise(1)^2", False),
        ("next x = x if x > 0 else 0", False),
    ],
)
def test_linear_models_are_recognised(text, linear):
    assert EquationMotion(equations=text, parameters={"k": 1}, inputs=["u"]).linear is linear


def test_noise_levels_are_told_from_other_parameters():
    text = "next x = a * x + noise(s * sqrt(dt)) + noise(sqrt(q)) + r * noise(1) + noise(a) + noise(1 + b)"
    motion = EquationMotion(equations=text, parameters=dict.fromkeys("asqrb", 1))
    assert {key[-1]: one.param.noise_power for key, one in motion.noises().items()} == {"s": 1, "q": 2, "r": 1}


@pytest.mark.parametrize(
    ("text", "marked", "hint"),
    [
        ("x' = sinn(x)", "sinn", "Did you mean sin?"),
        ("x' = 2x", "x", "2 * x"),
        ("x' = sin x", "sin", "brackets"),
        ("x' = (1 + x", "(", "not closed"),
        ("x' = 1 + x)", ")", "not opened"),
        ("x' = x +", "+", "must follow"),
        ("x'' = -x", "x''", "two states"),
        ("x = 1", "x", "next x"),
        ("x' = lenght", "lenght", "Did you mean length?"),
        ("next x = 1", "x", "throughout"),
        ("a' = 2", "a", "line 1 already"),
        ("t' = 1", "t", "given"),
        ("let d = d + 1", "d", "before its let"),
        ("x' = atan2(x)", "atan2(x)", "two values"),
        ("x' = 0,5", ",", "point"),
        ("x' = x > 1", "x > 1", "no number"),
        ("x' = exp(noise(1))", "exp(noise(1))", "white noise"),
        ("x' = 9^9^9^9", "9^9^9", "no finite value"),
        ("x' = x + 1/0", "1/0", "no finite value"),
        ("x' = 1e999", "1e999", "larger"),
        ("x' = __import__('os')", "__import__", "no function"),
        ("x' = x.real", ".", "no meaning"),
        ("x' = [1][0]", "[", "round brackets"),
        ("x' = " + "(" * 500 + "x" + ")" * 500, "(", "nested"),
        ("x' = " + "-" * 500 + "x", "-", "nested"),
        ("x' = x" + "+x" * 500, "x" + "+x" * 151, "in a row"),
    ],
    ids=lambda value: value[:16],
)
def test_a_mistake_is_marked_at_its_place(text, marked, hint):
    with pytest.raises(Mistake) as caught:
        EquationMotion(equations=f"a' = 1\n{text}", parameters={"length": 1})
    mistake = pickle.loads(pickle.dumps(caught.value))
    assert str(mistake).startswith("equations: line 2: ") and hint in mistake.hint
    assert text[mistake.place.start : mistake.place.end] == marked


@pytest.mark.parametrize(
    "text", ["x' = 1\n" + "# a\n" * 6000, "x' = 1" + " " * 3000, "".join(f"x{i}' = 1\n" for i in range(41))], ids=len
)
def test_too_much_text_is_refused_with_a_line(text):
    with pytest.raises(Mistake, match=r"line \d+: .*(longer|more) than"):
        EquationMotion(equations=text)


def test_lets_that_double_an_expression_cost_only_their_lines():
    lets = "".join(f"let a{i + 1} = (sin(a{i}) + cos(a{i})) / 2 + a{i} / 2\n" for i in range(150))
    motion = EquationMotion(equations=f"let a0 = x\n{lets}next x = a150")
    value, slope = 0.3, 1.0
    for _ in range(150):
        value, slope = (
            (math.sin(value) + math.cos(value) + value) / 2,
            slope * (math.cos(value) - math.sin(value) + 1) / 2,
        )
    assert motion.jacobian(np.array([0.3]), STEP)[0, 0] == pytest.approx(slope, rel=1e-9, abs=0)


def test_no_typed_text_reaches_the_source():
    motion = EquationMotion(equations="secret' = hidden * sin(secret)  # remark", parameters={"hidden": 1})
    assert not any(word in motion.code.function("tangent").source for word in ("secret", "hidden", "remark"))


def test_random_text_runs_or_is_refused():
    chance, ran = random.Random(12), 0
    words = [
        *"xxvk()()+-*/^,<='#;.\n\0é²",
        "0",
        "1e30",
        "if",
        "else",
        "not",
        "let ",
        "next ",
        "t",
        *(f"{f}(" for f in FUNCTIONS),
    ]

    def formula(depth):
        if not depth or chance.random() < 0.2:
            return chance.choice(["x", "v", "k", "t", "dt", "0", "2", "0.5", "1e30", "noise(k)"])
        a, b, name = formula(depth - 1), formula(depth - 1), chance.choice(list(FUNCTIONS))
        called = f"{name}({', '.join([f'{a} < x', a, b][-(FUNCTIONS[name] or 2) :])})"
        return chance.choice([called, f"({a} {chance.choice('+-*/^')} {b})", f"-{a}"])

    for _ in range(1500):
        text = list(f"next x = {formula(3)}\nnext v = {formula(2)}")
        for _ in range(chance.choice([0, 1, 1, 5])):
            text[chance.randrange(len(text))] = chance.choice(words)
        try:
            motion, x = EquationMotion(equations="".join(text), parameters={"k": 0.7}), np.array([0.4, 0.6])
            x = x[: len(motion.space)]
            one, many = motion.move(x, STEP), motion.move(np.stack([x, x]), STEP)
            assert np.isfinite(motion.jacobian(x, STEP)).all() and np.isfinite(motion.noise_at(x, STEP)).all()
            assert np.isfinite(one).all() and ("1e30" in "".join(text) or np.allclose(many, one))
            ran += 1
        except InputError as error:
            assert "line " in str(error) or error.key == "parameters"
    assert 200 < ran < 1300

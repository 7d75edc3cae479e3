"""A program and its slopes as LaTeX. The lines stand as they were typed; SymPy derives and prints the matrix."""

import re
from typing import Any

import sympy

from core.equations.program import Program
from core.equations.symbolic import FORMS
from core.equations.syntax import Node

_MOST_LINES, _MOST_NODES, _MOST_CELLS = 14, 250, 49
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_LETTERS = {*_GREEK.split(), "Gamma", "Delta", "Theta", "Lambda", "Sigma", "Phi", "Psi", "Omega"}
_SIGNS = {"+": "+", "-": "-", "<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_SIGNS |= {"and": r"\;\mathrm{and}\;", "or": r"\;\mathrm{or}\;"}
_LEVELS = {"or": 0, "and": 1, "not": 2, "+": 4, "-": 4, "neg": 5, "*": 5, "/": 6, "^": 7}
_SHAPES = {
    "sqrt": r"\sqrt{{{}}}",
    "abs": r"\left|{}\right|",
    "/": r"\frac{{{}}}{{{}}}",
    "if": r"\left\{{\begin{{matrix}}{1} & \mathrm{{if}}\;{0} \\ {2} & \mathrm{{otherwise}}\end{{matrix}}\right.",
}


def name(text: str) -> str:
    """Greek by its name, and with a subscript after _ or in its last digits."""
    match = re.fullmatch(r"([^_]*?[^\d_])(?:_([^_]+)|(\d+))", text)
    if match:
        return f"{name(match[1])}_{{{name(match[2] or match[3])}}}"
    if text in _LETTERS:
        return f"{{\\{text}}}"
    return text if len(text) == 1 and text != "_" else rf"\mathrm{{{text.replace('_', '-')}}}"


def _number(value: float) -> str:
    digits, _, power = f"{value:.6g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits


def _level(node: Node) -> int:
    if node.op == "number":
        return 5 if "cdot" in _number(float(node.value)) else 9
    return _LEVELS.get(node.op, 3 if node.op in _SIGNS else 9)


def _within(node: Node, level: int) -> str:
    return rf"\left({formula(node)}\right)" if _level(node) < level else formula(node)


def formula(node: Node) -> str:
    op, args = node.op, node.args
    if op in ("number", "name"):
        return _number(float(node.value)) if op == "number" else name(str(node.value))
    if op in _SHAPES:
        if op == "/" and args[0].op == "neg":
            return "-" + formula(node._replace(args=(args[0].args[0], args[1])))
        return _SHAPES[op].format(*map(formula, args))
    if op == "^":
        return f"{{{_within(args[0], 8)}}}^{{{formula(args[1])}}}"
    if op in ("neg", "not"):
        return ("-" if op == "neg" else r"\mathrm{not}\;") + _within(args[0], 5)
    if op == "*":
        return _product(*args)
    if op in _SIGNS:
        return f"{_within(args[0], _level(node))} {_SIGNS[op]} {_within(args[1], _level(node) + 1)}"
    return rf"\mathrm{{{op}}}\left({', '.join(map(formula, args))}\right)"


def _product(a: Node, b: Node) -> str:
    """With a dot only where two factors would run together: before a number or a sign, and beside a word."""
    left, right = _within(a, 5), _within(b, 6)
    words = any(factor.op == "name" and "mathrm" in formula(factor) for factor in (a, b))
    return rf"{left} \cdot {right}" if words or right[0].isdigit() or right[0] == "-" else rf"{left}\,{right}"


def lines(program: Program) -> list[str]:
    heads = {"rate": "{{{}}}'", "next": "{{{}}}^{{+}}"}
    found = []
    for line in program.lines[:_MOST_LINES]:
        head = heads.get(line.form, "{}").format(name(line.name))
        if line.form == "rate" and all(len(each) == 1 or each in _LETTERS for each in program.names):
            head = rf"\dot{{{name(line.name)}}}"
        found.append(f"{head} = " + (formula(line.tree) if len(list(line.tree.walk())) < _MOST_NODES else r"\ldots"))
    return found + [r"\vdots"] * (len(program.lines) > _MOST_LINES)


def expressions(program: Program) -> list[Any] | None:
    """Each result without its noise, in SymPy; None if the lets would make that too large to read."""
    lets: dict[Any, tuple[Any, int]] = {}
    found = []
    for line in program.lines:
        size = sum(lets.get(node.value, (None, 1))[1] for node in line.tree.walk())
        if size > _MOST_NODES or _towers(line.tree, lets):
            return None
        value = _expression(line.tree, lets)
        if line.form == "let":
            lets[line.name] = value, size
        else:
            found.append(value)
    return found


def _towers(tree: Node, lets: dict[Any, tuple[Any, int]]) -> bool:
    """SymPy works powers of whole numbers out in full, and a tower of them would never end."""
    powers = [node for node in tree.walk() if node.op in ("^", "exp", "sinh", "cosh")]
    inner = (each for node in powers for arg in node.args for each in arg.walk())
    nested = sum(each.op in ("^", "exp") or (each.value in lets and lets[each.value][0].is_number) for each in inner)
    return nested > 2 or any(n.op == "^" and n.args[1].op == "number" and float(n.args[1].value) > 50 for n in powers)


def _expression(node: Node, lets: dict[Any, tuple[Any, int]]) -> Any:
    if node.op == "number":
        value = float(node.value)
        return sympy.Integer(int(value)) if value.is_integer() and value < 1e4 else sympy.Float(value, 6)
    if node.op == "name":
        known = {"pi": sympy.pi, "π": sympy.pi}.get(str(node.value), sympy.Symbol(str(node.value), real=True))
        return lets[node.value][0] if node.value in lets else known
    return sympy.S.Zero if node.op == "noise" else FORMS[node.op](*(_expression(arg, lets) for arg in node.args))


def slopes(program: Program, states: list[str]) -> str:
    """∂results/∂states as a matrix; "" if it is too large to read."""
    if len(program.names) * len(states) > _MOST_CELLS:
        return ""
    try:
        if (results := expressions(program)) is None:
            return ""
        matrix = sympy.Matrix(results).jacobian([sympy.Symbol(state, real=True) for state in states])
        for jump in (sympy.DiracDelta, sympy.Subs, sympy.Derivative):  # SymPy leaves the slope of floor open
            matrix = matrix.replace(jump, lambda *_: sympy.S.Zero)
    except (TypeError, ValueError, ArithmeticError):  # SymPy will not compare what it finds to be imaginary
        return ""
    names = {symbol: name(symbol.name) for symbol in matrix.free_symbols}
    cells = [[sympy.latex(cell, symbol_names=names, mul_symbol=r"\,") for cell in row] for row in matrix.tolist()]
    body = r" \\ ".join(r" & \;\; ".join(row) for row in cells)
    return rf"\begin{{bmatrix}} {body} \end{{bmatrix}}" if len(body) < 4000 else ""


def is_steady(program: Program, states: list[str]) -> bool:
    """Whether a matrix that `slopes` can show holds still during a step."""
    symbols = [sympy.Symbol(each, real=True) for each in (*states, "t")]
    return not sympy.Matrix(expressions(program)).jacobian(symbols[:-1]).has(*symbols)

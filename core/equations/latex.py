"""Formulas as LaTeX that a reader takes to mean just what the tree means."""

import re
from collections import Counter
from collections.abc import Iterable

from core.equations.syntax import Node

_GREEK_NAMES = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi"
_GREEK_NAMES += " omega Gamma Delta Theta Lambda Sigma Phi Psi Omega"
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστφχψωΓΔΘΛΣΦΨΩ", strict=True))
_SIGNS = {"+": "+", "-": "-", "<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_SIGNS |= {"and": r"\;\mathrm{and}\;", "or": r"\;\mathrm{or}\;"}
_LEVELS = {"if": 0, "or": 0, "and": 1, "not": 2, "+": 4, "-": 4, "neg": 5, "*": 5, "/": 6, "^": 7}
_SHAPES = {
    "sqrt": r"\sqrt{{{}}}",
    "abs": r"\left|{}\right|",
    "/": r"\frac{{{}}}{{{}}}",
}
_OPERATORS = ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "exp", "log", "min", "max")  # that LaTeX knows
_CASES = r"\left\{{\begin{{matrix}}{} & \mathrm{{if}}\;{} \\ {} & \mathrm{{otherwise}}\end{{matrix}}\right."


def symbol(name: str) -> str:
    """Return a name as a symbol: Greek by its name, with what follows each _, or its last digits, as subscripts."""
    head, *indices = name.split("_")
    if not (head and all(indices)):
        return _verbatim(name)
    if numbered := re.fullmatch(r"(.*[^0-9])([0-9]+)", head):
        head, indices = numbered[1], [numbered[2], *indices]
    return _word(head) + (f"_{{{','.join(map(_word, indices))}}}" if indices else "")


def _word(text: str) -> str:
    if text in GREEK:
        return f"{{\\{text}}}"
    return text if len(text) == 1 or text.isdigit() else _verbatim(text)


def _verbatim(text: str) -> str:
    return r"\mathrm{" + text.replace("_", r"\_") + "}"


def _look(name: str) -> str:
    """Return a key that is the same for names whose symbols look the same."""
    return re.sub(r"\{\\([A-Za-z]+)\}", lambda match: GREEK[match[1]], symbol(name))


def _number(value: float) -> str:
    """Return a number with all its digits."""
    digits, _, power = f"{value:.15g}".partition("e")
    if not power and digits.endswith("000000"):
        digits, _, power = f"{value:.14e}".partition("e")
        digits = digits.rstrip("0").rstrip(".")
    return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits


class LatexPrinter:
    """Prints formulas in these `names`. Those that would look alike, such as x1 and x_1, stand as they were typed."""

    def __init__(self, names: Iterable[str]) -> None:
        self._looks = Counter(map(_look, set(names) - {"pi", "π"}))

    def name(self, text: str) -> str:
        return _verbatim(text) if len(text) > 1 and self._looks[_look(text)] > 1 else symbol(text)

    def formula(self, node: Node) -> str:
        op, args = node.op, node.args
        if op in ("number", "name"):
            return _number(float(node.value)) if op == "number" else self.name(str(node.value))
        if op == "/" and args[0].op == "neg":
            return self.formula(Node("neg", (Node("/", (args[0].args[0], args[1])),)))
        if op in _SHAPES:
            return _SHAPES[op].format(*map(self.formula, args))
        if op == "if":
            return _CASES.format(self._within(args[1], 1), self.formula(args[0]), self._within(args[2], 1))
        if op == "^":
            return f"{{{self._within(args[0], 8)}}}^{{{self.formula(args[1])}}}"
        if op in ("neg", "not"):
            return ("-" if op == "neg" else r"\mathrm{not}\;") + self._after_sign(args[0], 5)
        if op == "*":
            return self._product(*args)
        if op in _SIGNS:
            right = (self._after_sign if op in ("+", "-") else self._within)(args[1], _level(node) + 1)
            return f"{self._within(args[0], _level(node))} {_SIGNS[op]} {right}"
        function = f"\\{op}" if op in _OPERATORS else _verbatim(op)
        return function + _bracketed(", ".join(map(self.formula, args)))

    def _within(self, node: Node, level: int) -> str:
        return _bracketed(self.formula(node)) if _level(node) < level else self.formula(node)

    def _after_sign(self, node: Node, level: int) -> str:
        text = self._within(node, level)
        return _bracketed(text) if text.startswith("-") else text

    def _product(self, a: Node, b: Node) -> str:
        """Put a dot only where two factors would run together: at a digit, beside a word, or as a mixed number."""
        left, right = self._within(a, 5), self._after_sign(b, 6)
        while a.op in ("*", "neg"):
            a = a.args[-1]
        mixed = a.op == "number" and b.op == "/"
        dotted = mixed or right.lstrip("{")[0].isdigit() or self._is_word(a) or self._is_word(b)
        return rf"{left} \cdot {right}" if dotted else rf"{left}\,{right}"

    def _is_word(self, node: Node) -> bool:
        base = node.args[0] if node.op == "^" else node
        return base.op == "name" and self.formula(base).startswith(r"\mathrm")


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _level(node: Node) -> int:
    """Return how tightly it binds. What binds less tightly than its place asks for gets brackets."""
    if node.op == "number":
        return 5 if "cdot" in _number(float(node.value)) else 9
    return _LEVELS.get(node.op, 3 if node.op in _SIGNS else 9)

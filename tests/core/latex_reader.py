"""Reads LaTeX as a person reads the page, and works out its value. It shares nothing with the printer.

Spaces mean nothing, so digits that stand side by side are one number, and so are a whole number and a fraction of two.
A choice has no closing bracket, so whatever follows it belongs to its last case, and is refused.
"""

import math
import operator
import re

FUNCTIONS = {name: getattr(math, name) for name in dir(math) if callable(getattr(math, name))}
FUNCTIONS |= {"abs": abs, "min": min, "max": max, "noise": lambda s: 0.0, "sign": lambda a: (a > 0) - (a < 0)}
FUNCTIONS |= {"sinc": lambda a: math.sin(a) / a if a else 1.0, "cot": lambda a: 1 / math.tan(a)}
_COMPARISONS = {"<": operator.lt, ">": operator.gt, r"\le": operator.le, r"\ge": operator.ge}
_COMPARISONS |= {"=": operator.eq, r"\ne": operator.ne}
_TOKEN = r"\\(?:begin|end|mathrm)\{[^{}]*\}|\\(?:left|right)(?:\\\{|.)|\\\\|\\[A-Za-z]+|[0-9.]+|\S"
_OPENERS = ("{", r"\left(", r"\left|", r"\left\{", r"\frac", r"\sqrt")
_ENDS = ("}", r"\right)", r"\right|", ",", "&", "\\\\", r"\end{matrix}", r"\end{bmatrix}", "")


def value_of(latex, values):
    """A formula's value, or a matrix's rows. `values` are by how each symbol looks, such as "v_max,1"."""
    reader = _Reader(latex, values)
    found = reader.matrix() if reader.took(r"\begin{bmatrix}") else reader.either()
    assert reader.next == "", latex
    return found


def calm(function, *args):
    """NaN where there is no value, which matters only if that case is chosen."""
    try:
        return math.nan if any(map(math.isnan, args)) else float(function(*args))
    except (ArithmeticError, ValueError):
        return math.nan


class _Reader:
    def __init__(self, latex, values):
        seen = re.sub(r"(?<=[0-9])\\,(\{*)([0-9.]+)", r"\2\1", latex)
        self.tokens, self.values = [*re.findall(_TOKEN, re.sub(r"\\[,;]", " ", seen)), ""], values

    @property
    def next(self):
        return self.tokens[0]

    def took(self, token):
        return self.next == token and bool(self.tokens.pop(0))

    def until(self, *ends):
        value = self.either()
        for end in ends:
            assert self.took(end), (end, self.tokens)
        return value

    def group(self):
        assert self.took("{")
        return self.until("}")

    def matrix(self):
        rows = [[self.either()]]
        while not self.took(r"\end{bmatrix}"):
            if not self.took("&"):
                assert self.took("\\\\")
                rows.append([])
            rows[-1].append(self.either())
        return rows

    def either(self):
        value = self.both()
        while self.took(r"\mathrm{or}"):
            value = self.both() or value
        return value

    def both(self):
        value = self.comparison()
        while self.took(r"\mathrm{and}"):
            value = self.comparison() and value
        return value

    def comparison(self):
        if self.took(r"\mathrm{not}"):
            return not self.comparison()
        value = self.sum()
        return _COMPARISONS[self.tokens.pop(0)](value, self.sum()) if self.next in _COMPARISONS else value

    def sum(self):
        value = -self.product() if self.took("-") else self.product()
        while self.next in ("+", "-"):
            value += (1 if self.tokens.pop(0) == "+" else -1) * self.product()
        return value

    def product(self):
        value = self.power()
        while self.next not in (*_ENDS, "+", "-", *_COMPARISONS, r"\mathrm{and}", r"\mathrm{or}"):
            self.took(r"\cdot")
            value *= self.power()
        return value

    def power(self):
        value = self.atom()
        return calm(math.pow, value, self.group()) if self.took("^") else value

    def atom(self):
        if self.next[0].isdigit():
            value = float(self.tokens.pop(0))
            return value + self.atom() if self.next == r"\frac" else value
        if self.next in _OPENERS and not (self.next == "{" and self.tokens[2:4] == ["}", "_"]):
            return self.enclosed(self.tokens.pop(0))
        name = self.word()
        if name in FUNCTIONS and self.took(r"\left("):
            args = [self.either()]
            while self.took(","):
                args.append(self.either())
            assert self.took(r"\right)")
            return calm(FUNCTIONS[name], *args)
        if self.took("_") and self.took("{"):
            name += "_"
            while not self.took("}"):
                name += self.word()
        return self.values[name]

    def word(self):
        if self.took("{"):
            name = self.word()
            assert self.took("}")
            return name
        token = self.tokens.pop(0)
        return token[8:-1] if token.startswith(r"\mathrm") else token.removeprefix("\\")

    def enclosed(self, opener):
        if opener == r"\frac":
            return calm(operator.truediv, self.group(), self.group())
        if opener == r"\sqrt":
            return calm(math.sqrt, self.group())
        if opener == r"\left\{":
            assert self.took(r"\begin{matrix}")
            a, condition = self.until("&", r"\mathrm{if}"), self.until("\\\\")
            b = self.until("&", r"\mathrm{otherwise}", r"\end{matrix}", r"\right.")
            assert self.next in _ENDS, self.tokens
            return a if condition else b
        value = self.until({"{": "}", r"\left(": r"\right)", r"\left|": r"\right|"}[opener])
        return abs(value) if opener == r"\left|" else value

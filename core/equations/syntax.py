"""One formula as a tree. Nothing here evaluates text, and anything that is no formula is refused at its place."""

import difflib
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from core import limits
from core.errors import InputError, shorten

MOST_NESTING, MOST_DEPTH = 40, 150  # brackets within brackets; operations upon operations

# How many arguments each takes; 0 for two or more.
FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan", "sinc", "sinh", "cosh", "tanh"), 1),
    **dict.fromkeys(("asinh", "acosh", "atanh", "exp", "log", "log10", "sqrt", "abs", "sign", "floor", "noise"), 1),
    **{"atan2": 2, "hypot": 0, "min": 0, "max": 0, "if": 3},
}
_SYNONYMS = {"ln": "log", "where": "if", **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")}}
GIVEN = ("t", "dt", "pi", "π")
KEYWORDS = ("if", "else", "and", "or", "not")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = (*COMPARISONS, "and", "or", "not")

NAME = r"[^\W\d²³][^\W²³]*"
TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{NAME})|(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>='−×·⋅÷≤≥≠′’²³])|(?P<other>\S)"
)
# As they arrive from slides and word processors.
_PLAIN = dict(zip("−×·⋅÷′’", "-***/''", strict=True)) | {"**": "^", "≤": "<=", "≥": ">=", "≠": "!="}
_BINDING = {"if": 1, "or": 2, "and": 3, **dict.fromkeys(COMPARISONS, 5), "+": 6, "-": 6, "*": 7, "/": 7, "^": 9}
_NOT, _SIGN = 4, 8


class Place(NamedTuple):
    line: int  # from 1
    start: int  # columns, from 0
    end: int


class Mistake(InputError):
    """A fault in typed text, with its place and perhaps the text that should stand there."""

    def __init__(self, hint: str, place: Place, mend: str = "", key: str = "") -> None:
        super().__init__(f"line {place.line}: {hint}", key)
        self.hint, self.place, self.mend = hint, place, mend

    def __reduce__(self) -> tuple[object, ...]:
        return Mistake, (self.hint, self.place, self.mend, self.key)

    def under(self, section: str) -> "Mistake":
        return Mistake(self.hint, self.place, self.mend, super().under(section).key)


class Token(NamedTuple):
    kind: str  # "number", "name", "sign" or "end"
    text: str
    place: Place


class Node(NamedTuple):
    op: str  # "number", "name", "neg", an operator or a function
    args: tuple["Node", ...] = ()
    value: float | str = ""
    place: Place = Place(0, 0, 0)
    depth: int = 0

    def walk(self) -> Iterator["Node"]:
        """Every node of the tree, from left to right."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting.extend(reversed(node.args))


def nearest(word: str, known: Iterable[str]) -> str:
    """The name that `word` most likely misspells, if any."""
    names = {name.lower(): name for name in known if name != word}
    close = difflib.get_close_matches(word.lower()[:60], names, n=1, cutoff=0.65)
    return names[close[0]] if close else ""


def tokens(text: str, line: int, start: int = 0) -> list[Token]:
    found = []
    for match in TOKEN.finditer(text):
        kind, word, place = match.lastgroup or "", match[0], Place(line, start + match.start(), start + match.end())
        if kind == "other":
            hint = " Use round brackets." if word in "[]{}" else " Write abs(…)." if word == "|" else ""
            raise Mistake(f"{shorten(word)} has no meaning in a formula.{hint}", place)
        if word in ("²", "³"):
            found += [Token("sign", "^", place), Token("number", "2" if word == "²" else "3", place)]
        else:
            found.append(Token("sign" if word in KEYWORDS else kind, _PLAIN.get(word, word), place))
    end = start + len(text.rstrip())
    return [*found, Token("end", "", Place(line, end, end))]


def formula(words: list[Token]) -> Node:
    """The tree of all the tokens."""
    parser = _Parser(words)
    tree = parser.expression()
    if parser.next.kind != "end":
        raise parser.unexpected()
    return _number_from(tree)


def _number_from(node: Node) -> Node:
    if node.op in CONDITIONS:
        raise Mistake("a comparison is no number. Write it as: a if condition else b.", node.place)
    return node


def _node(op: str, args: tuple[Node, ...], first: Place, last: Place) -> Node:
    conditions = 1 if op == "if" else len(args) if op in ("and", "or", "not") else 0
    for arg in args[:conditions]:
        if arg.op not in CONDITIONS:
            raise Mistake("expected a comparison, such as x > 0.", arg.place)
    for arg in args[conditions:]:
        _number_from(arg)
    place, depth = first._replace(end=last.end), 1 + max(arg.depth for arg in args)
    if depth > MOST_DEPTH:
        raise Mistake(f"more than {MOST_DEPTH} operations in a row. Name a part of it with let.", place)
    return Node(op, args, "", place, depth)


class _Parser:
    """Precedence climbing."""

    def __init__(self, words: list[Token]) -> None:
        self.words, self.at, self.nesting = words, 0, 0

    @property
    def next(self) -> Token:
        return self.words[self.at]

    def take(self) -> Token:
        self.at += 1
        return self.words[self.at - 1]

    def expression(self, floor: int = 0) -> Node:
        """All that binds more tightly than `floor`."""
        self.nesting += 1
        if self.nesting > MOST_NESTING:
            raise Mistake(f"nested more than {MOST_NESTING} deep. Name a part of it with let.", self.next.place)
        left = self.operand()
        while self.next.kind == "sign" and _BINDING.get(self.next.text, 0) > floor:
            left = self.operation(left, self.take())
        self.nesting -= 1
        return left

    def operation(self, left: Node, sign: Token) -> Node:
        op = sign.text
        if op == "if":
            condition = self.expression(_BINDING["if"])
            if self.next.text != "else":
                raise Mistake("this if needs an else: a if condition else b.", sign.place)
            self.take()
            other = self.expression()
            return _node("if", (condition, left, other), left.place, other.place)
        right = self.expression(_SIGN if op == "^" else _BINDING[op])
        if op in COMPARISONS and left.op in COMPARISONS:
            raise Mistake("compare two at a time: a < b and b < c.", sign.place)
        return _node(op, (left, right), left.place, right.place)

    def operand(self) -> Node:
        token = self.next
        if token.kind == "number":
            return self.number(self.take())
        if token.kind == "name" or token.text == "if":
            self.take()
            if self.next.text == "(":
                return self.call(token)
            if token.text == "if":
                raise Mistake("write a conditional as: a if condition else b.", token.place)
            return Node("name", (), token.text, token.place)
        if token.text in ("-", "+", "not"):
            self.take()
            inner = self.expression(_NOT if token.text == "not" else _SIGN)
            op = "neg" if token.text == "-" else token.text
            return inner if op == "+" else _node(op, (inner,), token.place, inner.place)
        if token.text == "(":
            self.take()
            inner = self.expression()
            return inner._replace(place=token.place._replace(end=self.close(token).end))
        before = self.words[max(self.at - 1, 0)]
        if token.kind == "end":
            raise Mistake(f"something must follow {shorten(before.text)}.", before.place)
        raise Mistake(f"expected a number or a name, not {shorten(token.text)}.", token.place)

    def number(self, token: Token) -> Node:
        value = float(token.text.replace("−", "-"))
        if value > limits.MAGNITUDE:
            raise Mistake(f"this number is larger than {limits.MAGNITUDE:g}.", token.place)
        return Node("number", (), value, token.place)

    def call(self, name: Token) -> Node:
        op = _SYNONYMS.get(name.text, name.text)
        if op not in FUNCTIONS:
            if meant := nearest(op, FUNCTIONS):
                raise Mistake(f"there is no function {shorten(op)}. Did you mean {meant}?", name.place, meant)
            raise Mistake(f"there is no function {shorten(op)}. To multiply, write {op[:40]} * (…).", name.place)
        opening = self.take()
        args = [] if self.next.text == ")" else [self.expression()]
        while self.next.text == ",":
            self.take()
            args.append(self.expression())
        end, wanted = self.close(opening), FUNCTIONS[op]
        if len(args) != wanted if wanted else len(args) < 2:
            takes = ("two or more values", "one value", "two values", "three values")[wanted]
            takes = "its standard deviation, as in noise(0.1)" if op == "noise" else f"{takes}, not {len(args)}"
            raise Mistake(f"{name.text} takes {takes}.", name.place._replace(end=end.end))
        while not wanted and len(args) > 2:
            args[:2] = [_node(op, tuple(args[:2]), name.place, end)]
        return _node(op, tuple(args), name.place, end)

    def close(self, opening: Token) -> Place:
        if self.next.kind == "end":
            raise Mistake("this bracket is not closed.", opening.place)
        if self.next.text != ")":
            raise self.unexpected()
        return self.take().place

    def unexpected(self) -> Mistake:
        """Where an operator or the end should have come."""
        token, before = self.next, self.words[self.at - 1]
        if token.kind in ("number", "name") or token.text == "(":
            if before.text in FUNCTIONS:
                return Mistake(f"a function needs brackets: {before.text}({token.text[:40]}).", before.place)
            hint = f"an operator is missing. Did you mean {before.text[:40]} * {token.text[:40]}?"
            return Mistake(hint, token.place, f"{' ' * (before.place.end == token.place.start)}* {token.text}")
        hints = {
            ")": "this bracket was not opened.",
            "=": "a line has one =. To compare, write ==.",
            "'": "a rate cannot be used in a formula. Give it a state of its own: x' = v.",
            ",": "a comma only separates a function's values. Decimals take a point, as in 0.5.",
        }
        return Mistake(hints.get(token.text, f"{shorten(token.text)} cannot stand here."), token.place)

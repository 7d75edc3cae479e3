"""A typed text as lines: what each defines, and which names are left for others to give."""

import functools
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from core.equations import syntax
from core.equations.syntax import GIVEN, Mistake, Node, Place, Token
from core.errors import shorten

MOST_LETTERS, MOST_LINE, MOST_RESULTS, MOST_NAMES = 20_000, 2_000, 40, 200


class ProgramLine(NamedTuple):
    form: str  # "rate" for x' =, "next", "let", or "value" for y =
    name: str
    tree: Node
    place: Place  # of the name


@dataclass(frozen=True, eq=False)
class Program:
    lines: tuple[ProgramLine, ...]

    @functools.cached_property
    def results(self) -> tuple[ProgramLine, ...]:
        return tuple(line for line in self.lines if line.form != "let")

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """Of the states, or of the measured values."""
        return tuple(line.name for line in self.results)

    @property
    def continuous(self) -> bool:
        return self.results[0].form == "rate"

    @functools.cached_property
    def free(self) -> dict[str, Place]:
        """The names that it uses and does not define, each where it is first used."""
        own = {line.name for line in self.lines if line.form != "value"}
        found: dict[str, Place] = {}
        for node in (node for line in self.lines for node in line.tree.walk() if node.op == "name"):
            if node.value not in own and node.value not in GIVEN:
                found.setdefault(str(node.value), node.place)
        return found

    @functools.cached_property
    def divisors(self) -> set[str]:
        quotients = (node for line in self.lines for node in line.tree.walk() if node.op == "/")
        return {name for node in quotients for name, _ in _factors(node.args[1])}

    @functools.cached_property
    def jumps(self) -> bool:
        return any(node.op in ("if", "sign", "floor") for line in self.lines for node in line.tree.walk())

    @functools.cached_property
    def noise_powers(self) -> dict[str, int]:
        """The names that only scale noise: 1 for a standard deviation, as in noise(s); 2 for noise(sqrt(q))."""
        uses = Counter(node.value for line in self.lines for node in line.tree.walk() if node.op == "name")
        draws = [factors for line in self.lines for factors in _noise_factors(line.tree)]
        powers: dict[str, int] = {}
        for name in self.free:
            if power := _power_in(draws, name, uses[name], powers):
                powers[name] = power
        return powers


def _power_in(draws: list[list[tuple[str, int]]], name: str, uses: int, taken: Collection[str]) -> int:
    """The power of a name whose every use scales a draw alike, and scales none that a name in `taken` does; else 0."""
    own = [factors for factors in draws if name in dict(factors)]
    powers = {power for factors in own for each, power in factors if each == name}
    shared = any(each in taken for factors in own for each, _ in factors)
    return powers.pop() if len(own) == uses and len(powers) == 1 and not shared else 0


def _factors(node: Node, power: int = 1) -> Iterator[tuple[str, int]]:
    """The names that a product is proportional to, and "" for each draw in it."""
    if node.op == "name":
        yield str(node.value), power
    if node.op == "noise":
        yield "", power
    inner = node.args if node.op in ("*", "neg", "noise") else node.args[:1] if node.op == "/" else ()
    for arg in inner:
        yield from _factors(arg, power)
    if node.op == "sqrt" and power == 1:
        yield from _factors(node.args[0], 2)


def _noise_factors(node: Node) -> Iterator[list[tuple[str, int]]]:
    if ("", 1) in (factors := list(_factors(node))):
        yield factors
    elif node.op in ("+", "-", "neg", "if"):
        for arg in node.args:
            yield from _noise_factors(arg)


def rows(text: str) -> list[str]:
    """The lines as an editor counts them."""
    return re.split(r"\r\n|\r|\n", text)


@functools.lru_cache(maxsize=64)
def parse(text: str, motion: bool) -> Program:
    """The program of a motion or of a sensor, or a `Mistake`."""
    if len(text) > MOST_LETTERS:
        place = Place(len(rows(text[:MOST_LETTERS])), 0, 0)
        raise Mistake(f"the text is longer than {MOST_LETTERS:,} characters.", place)
    program = Program(tuple(_line(words, motion) for words in _statements(text)))
    if not program.results:
        example = "x' = -x + noise(1)" if motion else "y = x + noise(1)"
        raise Mistake(f"expected at least one line such as {example}.", Place(1, 0, 0))
    _check_names(program)
    _check_size(program)
    for line in program.results:
        if line.form != program.results[0].form:
            raise Mistake("a model uses x' = … throughout, or next x = … throughout.", line.place)
    return program


@functools.lru_cache(maxsize=64)
def parse_formula(text: str) -> Program:
    """One formula by itself, such as an input's."""
    if len(text) > MOST_LINE or not text.strip():
        raise Mistake(f"expected a formula of at most {MOST_LINE:,} characters.", Place(1, 0, 0))
    return Program((ProgramLine("value", "", syntax.formula(syntax.tokens(text, 1)), Place(1, 0, 0)),))


def _statements(text: str) -> Iterator[list[Token]]:
    for number, row in enumerate(rows(text.replace("\ufeff", " ")), 1):
        if len(row) > MOST_LINE:
            raise Mistake(f"the line is longer than {MOST_LINE:,} characters.", Place(number, MOST_LINE, len(row)))
        for part in re.finditer("[^;]+", row.partition("#")[0]):
            if len(words := syntax.tokens(part[0], number, part.start())) > 1:
                yield words


def _line(words: list[Token], motion: bool) -> ProgramLine:
    sign = next((i for i, word in enumerate(words) if word.text == "="), 0)
    whole = words[0].place._replace(end=words[sign - 1].place.end)
    form, name = _left_side(words[:sign], whole, motion)
    if motion and form == "value":
        x = name.text[:40]
        hint = f"write {x}' = … for its rate, next {x} = … for its next value, or let {x} = … to name a formula."
        raise Mistake(hint, name.place)
    if not motion and form in ("rate", "next"):
        raise Mistake("a sensor has no states. Write y = … for each value that it measures.", whole)
    if words[sign + 1].kind == "end":
        raise Mistake("a formula must follow the =.", words[sign].place)
    return ProgramLine(form, name.text, syntax.formula(words[sign + 1 :]), name.place)


def _left_side(head: list[Token], whole: Place, motion: bool) -> tuple[str, Token]:
    """A line's form, and the name that it defines."""
    match [word.text if word.kind != "name" or word.text in ("let", "next") else "NAME" for word in head]:
        case ["let" | "next" as form, "NAME" | "let" | "next"]:
            return form, head[1]
        case ["NAME" | "let" | "next", "'"]:
            return "rate", head[0]
        case ["NAME" | "let" | "next"]:
            return "value", head[0]
        case ["NAME", "/", "NAME"] if head[2].text == "dt" and re.fullmatch(f"d{syntax.NAME}", head[0].text):
            return "rate", head[0]._replace(text=head[0].text[1:])
        case ["NAME", "'", "'"]:
            x = head[0].text[:40]
            raise Mistake(f"a second derivative takes two states: {x}' = v, and then v' = ….", whole)
        case _:
            forms = "x' = … (a rate), next x = … (a step)" if motion else "y = … (a measured value)"
            raise Mistake(f"a line begins with {forms} or let d = ….", whole)


def _check_names(program: Program) -> None:
    defined: dict[tuple[str, bool], int] = {}
    later = {line.name for line in program.lines if line.form == "let"}
    for line in program.lines:
        key = line.name, line.form == "value"
        if line.name in GIVEN and line.form != "value":
            raise Mistake(f"{line.name} is given already. Choose another name.", line.place)
        if key in defined:
            raise Mistake(f"{shorten(line.name)} is defined on line {defined[key]} already.", line.place)
        defined[key] = line.place.line
    for line in program.lines:
        for node in line.tree.walk():
            if node.op == "name" and node.value in later:
                raise Mistake(f"{shorten(node.value)} is used before its let.", node.place)
        if line.form == "let":
            later.discard(line.name)


def _check_size(program: Program) -> None:
    if len(program.results) > MOST_RESULTS:
        raise Mistake(f"more than {MOST_RESULTS} states or measured values.", program.results[MOST_RESULTS].place)
    if len(program.free) > MOST_NAMES:
        raise Mistake(f"more than {MOST_NAMES} parameters.", list(program.free.values())[MOST_NAMES])

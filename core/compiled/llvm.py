"""Prints a graph in LLVM's language, as a loop over rows. Every operation rounds as it does in Python."""

import struct
from collections.abc import Mapping, Sequence

from core.tracing.graph import FUNCTIONS, LOGICAL, STATE, Graph

_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_COMPARISONS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}
INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor", "rint": "rint"}
LIBRARY = (*(name for name in FUNCTIONS if name not in (*INTRINSICS, "sign")), "pow")  # of the C maths library
HEAD = "define i64 @kernel(ptr %places, i64 %start, i64 %stop) nounwind {\nentry:"

Store = tuple[str, int, int]  # a table, a place in its row, and the operation whose value goes there


def source(graph: Graph, tables: Sequence[str], stores: Sequence[Store], state: Sequence[int], holds: int) -> str:
    """Return `kernel(places, start, stop)`, which works through these rows and returns the first that it did not do.

    `places` has the address of each table and the bytes from one row to the next. A leaf is read from the table of its
    kind. A row counts as done if `holds` is true, and only then is the new `state` written to the table "state".
    """
    groups = graph.scheduled([holds, *state, *(i for _, _, i in stores)])
    printer = Printer(graph, groups, stores)
    for number, table in enumerate(tables):
        printer.locate(table, number)
    printer.move_to("%start", tables)
    printer.print(0)
    entry = printer.enter("row")
    printer.line(f"%k = phi i64 [%start, %{entry}], [%next, %done]")
    printer.move_to("%k", tables)
    printer.print(STATE)
    values = [printer.number(i) for i in state]
    printer.line(f"br i1 {printer.truth(holds)}, label %done, label %failed\nfailed:\nret i64 %k\ndone:")
    for place, value in enumerate(values):
        printer.line(f"store double {value}, ptr {printer.address('state', place)}")
    printer.line("%next = add i64 %k, 1\n%more = icmp slt i64 %next, %stop")
    printer.line("br i1 %more, label %row, label %end\nend:\nret i64 %stop")
    return "\n".join([*printer.declarations.values(), HEAD, *printer.lines, "}"])


def literal(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex()


class Printer:
    """Each block runs before all that are printed after it, so a value can be used anywhere further down."""

    real, logical = "double", "i1"  # the types of its values
    rounding = ""  # "contract" lets a product and a sum be rounded as one

    def __init__(self, graph: Graph, groups: Mapping[int, list[int]], stores: Sequence[Store]) -> None:
        self.graph, self.groups, self.block, self.prefix = graph, groups, "entry", "v"
        self.lines: list[str] = []
        self.declarations: dict[str, str] = {}  # of the functions that it calls, by name
        self.numbers: dict[int, str] = {}
        self._truths: dict[int, str] = {}
        self._rows: dict[str, str] = {}  # the address of each table's present row
        self._stores: dict[int, list[tuple[str, int]]] = {}
        for table, place, i in stores:
            self._stores.setdefault(i, []).append((table, place))

    def line(self, text: str) -> None:
        self.lines.append(text)

    def value(self, instruction: str) -> str:
        name = f"%{self.prefix}{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def enter(self, block: str) -> str:
        """Go on in a new block, and return the name of the one before."""
        self.line(f"br label %{block}\n{block}:")
        before, self.block = self.block, block
        return before

    def locate(self, table: str, number: int) -> None:
        for offset, (name, kind) in enumerate((("first", "ptr"), ("stride", "i64"))):
            place = self.value(f"getelementptr i64, ptr %places, i64 {2 * number + offset}")
            self.line(f"%{table}.{name} = load {kind}, ptr {place}")

    def move_to(self, row: str, tables: Sequence[str]) -> None:
        for table in tables:
            offset = self.value(f"mul i64 %{table}.stride, {row}")
            self._rows[table] = self.value(f"getelementptr i8, ptr %{table}.first, i64 {offset}")

    def address(self, table: str, place: int) -> str:
        return self.value(f"getelementptr double, ptr {self._rows[table]}, i64 {place}")

    def constant(self, value: float) -> str:
        return literal(value)

    def true(self) -> str:
        return "true"

    def read(self, i: int) -> str:
        op, _, place = self.graph.operations[i]
        return self.value(f"load double, ptr {self.address(op, int(place))}")

    def number(self, i: int) -> str:
        """Return operation `i` as a number. A leaf is read only now, so that it does not wait in a register."""
        if i not in self.numbers:
            if i in self.graph.numbers:
                self.numbers[i] = self.constant(self.graph.numbers[i])
            elif i in self._truths:
                self.numbers[i] = self.value(f"uitofp {self.logical} {self._truths[i]} to {self.real}")
            else:
                self.numbers[i] = self.read(i)
        return self.numbers[i]

    def truth(self, i: int) -> str:
        if i not in self._truths:
            self._truths[i] = self._compare("une", self.number(i), self.constant(0.0))
        return self._truths[i]

    def print(self, group: int) -> None:
        for i in self.groups[group]:
            self.operation(i)
            if group == STATE:
                self._store(i)
        if group == STATE:
            for i in list(self._stores):  # the settings among the results
                self._store(i)

    def operation(self, i: int) -> None:
        op, args, value = self.graph.operations[i]
        if op == "loop":
            self._loop(i)
        elif op == "last":
            self.numbers[i] = self.number(self.graph.loops[args[0]].updated[int(value)])
        elif op in LOGICAL:
            self._truths[i] = self._logical(op, args)
        elif args:
            self.numbers[i] = self.arithmetic(op, args)

    def _store(self, i: int) -> None:
        for table, place in self._stores.pop(i, ()):
            self.line(f"store double {self.number(i)}, ptr {self.address(table, place)}")

    def _logical(self, op: str, args: Sequence[int]) -> str:
        if op in _COMPARISONS:
            return self._compare(_COMPARISONS[op], self.number(args[0]), self.number(args[1]))
        if op == "not":
            return self.value(f"xor {self.logical} {self.truth(args[0])}, {self.true()}")
        return self.value(f"{op} {self.logical} {self.truth(args[0])}, {self.truth(args[1])}")

    def arithmetic(self, op: str, args: Sequence[int]) -> str:
        if op == "if":
            return self.select(self.truth(args[0]), self.number(args[1]), self.number(args[2]))
        a, *others = map(self.number, args)
        if op in _ARITHMETIC:
            return self.value(f"{_ARITHMETIC[op]} {self.rounding} {self.real} {a}, {others[0]}")
        if op == "neg":
            return self.value(f"fneg {self.real} {a}")
        if op == "sign":
            negative = self.select(self._compare("olt", a, self.constant(0.0)), self.constant(-1.0), a)
            return self.select(self._compare("ogt", a, self.constant(0.0)), self.constant(1.0), negative)
        if op == "sinc":
            ratio = self.value(f"fdiv {self.real} {self.call('sin', a)}, {a}")
            return self.select(self._compare("oeq", a, self.constant(0.0)), self.constant(1.0), ratio)
        return self.call("pow" if op == "^" else op, a, *others)

    def _compare(self, test: str, a: str, b: str) -> str:
        return self.value(f"fcmp {test} {self.real} {a}, {b}")

    def select(self, condition: str, chosen: str, otherwise: str) -> str:
        return self.value(f"select {self.logical} {condition}, {self.real} {chosen}, {self.real} {otherwise}")

    def call(self, function: str, *args: str) -> str:
        name = f"@llvm.{INTRINSICS[function]}.f64" if function in INTRINSICS else f"@maths.{function}"
        return self.declared(name, "double", args)

    def declared(self, name: str, kind: str, args: Sequence[str]) -> str:
        """Call a function from outside, whose arguments and result are all of this type."""
        self.declarations[name] = f"declare {kind} {name}({', '.join(kind for _ in args)}) nounwind"
        return self.value(f"call {kind} {name}({', '.join(f'{kind} {arg}' for arg in args)})")

    def variables(self, i: int) -> list[tuple[int, int, int]]:
        """Return each variable of loop `i` that is kept in a register, with its first value and its later one."""
        loop = self.graph.loops[i]
        return list(zip(loop.variables, loop.initial, loop.updated, strict=True))

    def _loop(self, i: int) -> None:
        loop, variables = self.graph.loops[i], self.variables(i)
        initial = [self.number(first) for _, first, _ in variables]
        before, head = self.enter(f"loop{i}"), len(self.lines)
        self.line("")  # the variables, whose later values have no names yet
        self.numbers.update({each: f"%variable{each}" for each, _, _ in variables})
        self.print(loop.bit)
        updated = [self.number(later) for _, _, later in variables]
        self.line(f"br i1 {self.truth(loop.again)}, label %loop{i}, label %after{i}\nafter{i}:")
        self.lines[head] = "\n".join(
            f"%variable{each} = phi double [{first}, %{before}], [{later}, %{self.block}]"
            for (each, _, _), first, later in zip(variables, initial, updated, strict=True)
        )
        self.block = f"after{i}"

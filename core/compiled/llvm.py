"""Prints a graph in LLVM's language, as a loop over rows. Every operation rounds as it does in Python."""

import struct
from collections.abc import Mapping, Sequence

from core.tracing.graph import FUNCTIONS, LOGICAL, STATE, Graph

_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_COMPARISONS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor", "rint": "rint"}
LIBRARY = (*(name for name in FUNCTIONS if name not in (*_INTRINSICS, "sign")), "pow")  # of the C maths library

Store = tuple[str, int, int]  # a table, a place in its row, and the operation whose value goes there


def source(graph: Graph, tables: Sequence[str], stores: Sequence[Store], state: Sequence[int], holds: int) -> str:
    """Return `kernel(places, start, stop)`, which works through these rows and returns the first that it did not do.

    `places` has the address of each table and the bytes from one row to the next. A leaf is read from the table of its
    kind. A row counts as done if `holds` is true, and only then is the new `state` written to the table "state".
    """
    groups = graph.scheduled([holds, *state, *(i for _, _, i in stores)])
    printer = _Printer(graph, groups, stores)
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
    head = "define i64 @kernel(ptr %places, i64 %start, i64 %stop) nounwind {\nentry:"
    return "\n".join([*sorted(printer.declarations), head, *printer.lines, "}"])


class _Printer:
    """Each block runs before all that are printed after it, so a value can be used anywhere further down."""

    def __init__(self, graph: Graph, groups: Mapping[int, list[int]], stores: Sequence[Store]) -> None:
        self.graph, self.groups, self.block = graph, groups, "entry"
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self._rows: dict[str, str] = {}  # the address of each table's present row
        self._numbers = {i: "0x" + struct.pack(">d", value).hex() for i, value in graph.numbers.items()}
        self._truths: dict[int, str] = {}
        self._stores: dict[int, list[tuple[str, int]]] = {}
        for table, place, i in stores:
            self._stores.setdefault(i, []).append((table, place))

    def line(self, text: str) -> None:
        self.lines.append(text)

    def value(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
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

    def number(self, i: int) -> str:
        """Return operation `i` as a double. A leaf is read only now, so that it does not wait in a register."""
        if i not in self._numbers:
            op, _, place = self.graph.operations[i]
            if op in LOGICAL:
                self._numbers[i] = self.value(f"uitofp i1 {self._truths[i]} to double")
            else:
                self._numbers[i] = self.value(f"load double, ptr {self.address(op, int(place))}")
        return self._numbers[i]

    def truth(self, i: int) -> str:
        if i not in self._truths:
            self._truths[i] = self.value(f"fcmp une double {self.number(i)}, 0.0")
        return self._truths[i]

    def print(self, group: int) -> None:
        for i in self.groups[group]:
            op, args, value = self.graph.operations[i]
            if op == "loop":
                self._loop(i)
            elif op == "last":
                self._numbers[i] = self.number(self.graph.loops[args[0]].updated[int(value)])
            elif op in LOGICAL:
                self._truths[i] = self._logical(op, args)
            elif args:
                self._numbers[i] = self._arithmetic(op, args)
            if group == STATE:
                self._store(i)
        if group == STATE:
            for i in list(self._stores):  # the settings among the results
                self._store(i)

    def _store(self, i: int) -> None:
        for table, place in self._stores.pop(i, ()):
            self.line(f"store double {self.number(i)}, ptr {self.address(table, place)}")

    def _logical(self, op: str, args: Sequence[int]) -> str:
        if op in _COMPARISONS:
            return self.value(f"fcmp {_COMPARISONS[op]} double {self.number(args[0])}, {self.number(args[1])}")
        if op == "not":
            return self.value(f"xor i1 {self.truth(args[0])}, true")
        return self.value(f"{op} i1 {self.truth(args[0])}, {self.truth(args[1])}")

    def _arithmetic(self, op: str, args: Sequence[int]) -> str:
        if op == "if":
            return self._select(self.truth(args[0]), self.number(args[1]), self.number(args[2]))
        a, *others = map(self.number, args)
        if op in _ARITHMETIC:
            return self.value(f"{_ARITHMETIC[op]} double {a}, {others[0]}")
        if op == "neg":
            return self.value(f"fneg double {a}")
        if op == "sign":
            negative = self._select(self.value(f"fcmp olt double {a}, 0.0"), "-1.0", a)
            return self._select(self.value(f"fcmp ogt double {a}, 0.0"), "1.0", negative)
        if op == "sinc":
            ratio = self.value(f"fdiv double {self._call('sin', a)}, {a}")
            return self._select(self.value(f"fcmp oeq double {a}, 0.0"), "1.0", ratio)
        return self._call("pow" if op == "^" else op, a, *others)

    def _select(self, condition: str, chosen: str, otherwise: str) -> str:
        return self.value(f"select i1 {condition}, double {chosen}, double {otherwise}")

    def _call(self, function: str, *args: str) -> str:
        name = f"@llvm.{_INTRINSICS[function]}.f64" if function in _INTRINSICS else f"@maths.{function}"
        self.declarations.add(f"declare double {name}({', '.join('double' for _ in args)}) nounwind")
        return self.value(f"call double {name}({', '.join(f'double {arg}' for arg in args)})")

    def _loop(self, i: int) -> None:
        loop = self.graph.loops[i]
        initial = [self.number(each) for each in loop.initial]
        before, head = self.enter(f"loop{i}"), len(self.lines)
        self.line("")  # the variables, whose later values have no names yet
        self._numbers.update({each: f"%variable{each}" for each in loop.variables})
        self.print(loop.bit)
        updated = [self.number(each) for each in loop.updated]
        self.line(f"br i1 {self.truth(loop.again)}, label %loop{i}, label %after{i}\nafter{i}:")
        self.lines[head] = "\n".join(
            f"%variable{each} = phi double [{first}, %{before}], [{later}, %{self.block}]"
            for each, first, later in zip(loop.variables, initial, updated, strict=True)
        )
        self.block = f"after{i}"

"""Prints the graph of one point as a few passes over a whole cloud.

A pass does all that can be done for each point before a sum or a maximum over the cloud is needed. What is the same for
all points is computed once, between the passes. A value that a later pass needs waits in the table "scratch".
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from core.compiled.llvm import HEAD, Printer, Store
from core.compiled.vectors import REALS, SINGLES, TRUTHS, WHOLES, WIDTH, VectorPrinter, filled
from core.tracing.graph import STATE, Graph, Untraceable

_REDUCTIONS = ("total", "largest")
Pass = tuple[int, int]  # the group of operations that it lies in, and how many passes come before it there


class Plan:
    """Which operations differ from point to point, and in which pass each is done."""

    def __init__(self, graph: Graph, points: Collection[str], each: Sequence[Store], once: Sequence[int]) -> None:
        """The leaves of the kinds `points` and the results `each` have a value for each point; `once` have not."""
        self.graph, results = graph, [*once, *(i for _, _, i in each)]
        self.needed, groups = graph.needed(results), graph.scheduled(results)
        groups[STATE] = sorted(groups.pop(0) + groups[STATE])
        self.pointwise = self._pointwise(points)
        self.loops = {i: graph.loops[i] for i in self.needed if i in graph.loops}
        if self.pointwise.intersection([*once, *(loop.again for loop in self.loops.values())]):
            raise Untraceable("a value that must hold for the whole cloud differs from point to point")

        self.last: dict[int, int] = {}  # the number of each group's last pass
        self.when: dict[int, Pass] = {}
        self.before: dict[Pass, list[int]] = defaultdict(list)  # what is done once, before that pass
        self.during: dict[Pass, list[int]] = defaultdict(list)
        for group, operations in groups.items():
            self._schedule(group, operations)

        self.homes: dict[int, tuple[str, int]] = {}  # the table and the column from which a value can be read
        self.stores: dict[Pass, list[Store]] = defaultdict(list)
        self.scratch = 0  # columns
        self._house(each)

    def _pointwise(self, points: Collection[str]) -> set[int]:
        graph, count = self.graph, -1
        found = {i for i in self.needed if graph.operations[i].op in points}
        while len(found) > count:  # a loop's variable may come to differ only in a later round
            count = len(found)
            for i in self.needed:
                op, args, value = graph.operations[i]
                if op == "loop":
                    loop = graph.loops[i]
                    sources = zip(loop.variables, loop.initial, loop.updated, strict=True)
                    found.update([variable for variable, *given in sources if not found.isdisjoint(given)])
                    continue
                if op == "last":
                    args = (graph.loops[args[0]].variables[int(value)],)
                if op not in _REDUCTIONS and not found.isdisjoint(args):
                    found.add(i)
        return found

    def _schedule(self, group: int, operations: Sequence[int]) -> None:
        ready: dict[int, int] = {}  # the first pass that can use each value
        first = last = 0
        for i in operations:
            op, args, _ = self.graph.operations[i]
            if op == "loop":  # all that came before is finished first
                first = last + 1
            number = max([first, *(ready.get(arg, 0) for arg in args)])
            reduces = op == "total" or (op == "largest" and args[0] in self.pointwise)
            self.when[i], ready[i] = (group, number), number + reduces
            last = max(last, ready[i])
            if args and not (op == "last" and i in self.pointwise):
                (self.during if reduces or i in self.pointwise else self.before)[group, number].append(i)
        self.last[group] = last

    def _house(self, each: Sequence[Store]) -> None:
        operations = self.graph.operations
        for table, place, i in each:
            self.stores[self.when[i]].append((table, place, i))
            if operations[i].args and operations[i].op not in ("single", "last"):
                self.homes[i] = table, place
        uses = [(when, arg) for when, done in self.during.items() for i in done for arg in operations[i].args]
        for i, loop in self.loops.items():
            (group, number), end = self.when[i], (loop.bit, self.last[loop.bit])
            for variable, initial, updated in zip(loop.variables, loop.initial, loop.updated, strict=True):
                if variable in self.pointwise:
                    for when, value in (((group, number - 1), initial), (end, updated)):
                        self.stores[when].append((*self._column(variable), value))
                        uses.append((when, value))
        for when, i in uses:
            computed = i in self.pointwise and operations[i].args and operations[i].op != "last"
            if computed and when != self.when[i] and i not in self.homes:
                self.stores[self.when[i]].append((*self._column(i), i))

    def _column(self, i: int) -> tuple[str, int]:
        if i not in self.homes:
            self.homes[i] = "scratch", self.scratch
            self.scratch += 1
        return self.homes[i]

    def home(self, i: int) -> tuple[str, int]:
        op, args, value = self.graph.operations[i]
        if op == "last":
            return self.homes[self.graph.loops[args[0]].variables[int(value)]]
        return self.homes.get(i) or (op, int(value))


def source(plan: Plan, tables: Mapping[str, bool], summary: Sequence[int], holds: int) -> str:
    """Return `kernel(places, 0, count)`, which works on at least `WIDTH` points and returns whether `holds` is true.

    `tables` says of each whether it is in single precision. `places` has its address, and the bytes from one column to
    the next; a column has a number for each point. The table "summary" gets the values of `summary`.
    """
    printer = _CloudPrinter(plan, tables)
    for number, table in enumerate(tables):
        printer.locate(table, number)
    printer.move_to("0", list(tables))
    printer.line(f"%final = sub i64 %stop, {WIDTH}")
    printer.print(STATE)
    for place, i in enumerate(summary):
        printer.line(f"store double {printer.number(i)}, ptr {printer.address('summary', place)}")
    printer.line(f"ret i64 {printer.value(f'zext i1 {printer.truth(holds)} to i64')}")
    return "\n".join([*printer.declarations.values(), HEAD, *printer.lines, "}"])


class _CloudPrinter(Printer):
    """Prints what is done once, and has a `_PassPrinter` print each pass."""

    def __init__(self, plan: Plan, tables: Mapping[str, bool]) -> None:
        super().__init__(plan.graph, {}, ())
        self.plan, self.single = plan, tables

    def print(self, group: int) -> None:
        for when in ((group, number) for number in range(self.plan.last[group] + 1)):
            for i in self.plan.before[when]:
                self.operation(i)
            if self.plan.during[when] or self.plan.stores[when]:
                _PassPrinter(self, f"pass{group}.{when[1]}.").whole(self.plan.during[when], self.plan.stores[when])

    def variables(self, i: int) -> list[tuple[int, int, int]]:
        return [each for each in super().variables(i) if each[0] not in self.plan.pointwise]

    def arithmetic(self, op: str, args: Sequence[int]) -> str:
        return self.number(args[0]) if op in ("largest", "single") else super().arithmetic(op, args)


class _PassPrinter(VectorPrinter):
    """The last vector of a pass ends at the last point, so it may repeat points of the one before it."""

    def __init__(self, outer: _CloudPrinter, name: str) -> None:
        super().__init__(outer.graph, name, outer.declarations, self._load)
        self.outer, self.plan = outer, outer.plan
        self.done, self.at = f"%{name}done", f"%{name}at"  # the points done so far, and the first of this vector

    def whole(self, operations: Sequence[int], stores: Sequence[Store]) -> None:
        name, outer, graph = self.prefix, self.outer, self.graph
        early = self.value(f"icmp slt i64 {self.done}, %final")
        self.line(f"{self.at} = select i1 {early}, i64 {self.done}, i64 %final")
        repeated = _spread(self, "i64", self.value(f"sub i64 {self.done}, {self.at}"))
        lanes = ", ".join(f"i64 {lane}" for lane in range(WIDTH))
        new = self.value(f"icmp sge {WHOLES} <{lanes}>, {repeated}")
        running: dict[int, str] = {}
        for i in operations:
            op, args, _ = graph.operations[i]
            if op in _REDUCTIONS:
                merged = _merged(self, op, f"%{name}so.far{i}", self.number(args[0]))
                running[i] = self.select(new, merged, f"%{name}so.far{i}") if op == "total" else merged
            else:
                self.operation(i)
        for table, place, value in [(table, place, self.number(i)) for table, place, i in stores]:
            kind, address = self._address(table, place)
            stored = value if kind == REALS else self.value(f"fptrunc {REALS} {value} to {kind}")
            self.line(f"store {kind} {stored}, ptr {address}, align 4")

        before = outer.enter(f"{name}body")
        outer.line(f"{self.done} = phi i64 [0, %{before}], [%{name}next, %{name}body]")
        for i, later in running.items():
            nothing = self.constant(0.0 if graph.operations[i].op == "total" else -math.inf)
            outer.line(f"%{name}so.far{i} = phi {REALS} [{nothing}, %{before}], [{later}, %{name}body]")
        outer.lines += self.lines
        outer.line(f"%{name}next = add i64 {self.done}, {WIDTH}")
        more = outer.value(f"icmp slt i64 %{name}next, %stop")
        outer.line(f"br i1 {more}, label %{name}body, label %{name}end\n{name}end:")
        outer.block = f"{name}end"
        self._finish(running)

    def _finish(self, running: Mapping[int, str]) -> None:
        """Bring the lanes of each sum or maximum together, half against half."""
        after = VectorPrinter(self.graph, f"{self.prefix}end", self.declarations, self._load)
        for i, vector in running.items():
            for distance in (2**power for power in range(WIDTH.bit_length() - 1)):
                order = ", ".join(f"i32 {lane ^ distance}" for lane in range(WIDTH))
                other = after.value(f"shufflevector {REALS} {vector}, {REALS} undef, <{WIDTH} x i32> <{order}>")
                vector = _merged(after, self.graph.operations[i].op, vector, other)
            self.outer.numbers[i] = after.lane(vector, 0)
        self.outer.lines += after.lines

    def _load(self, i: int) -> str:
        if i not in self.plan.pointwise:
            return _spread(self.outer, "double", self.outer.number(i))
        kind, address = self._address(*self.plan.home(i))
        value = self.value(f"load {kind}, ptr {address}, align 4")
        return value if kind == REALS else self.value(f"fpext {kind} {value} to {REALS}")

    def _address(self, table: str, place: int) -> tuple[str, str]:
        """Scratch has a place for each repeated point too, since a loop's variables are changed where they lie."""
        offset = self.outer.value(f"mul i64 %{table}.stride, {place}")
        column = self.outer.value(f"getelementptr i8, ptr %{table}.first, i64 {offset}")
        kind, entry = (SINGLES, "float") if self.outer.single[table] else (REALS, "double")
        point = self.done if table == "scratch" else self.at
        return kind, self.value(f"getelementptr {entry}, ptr {column}, i64 {point}")


def _spread(printer: Printer, kind: str, value: str) -> str:
    """Return a vector that has `value` in every lane."""
    vector = f"<{WIDTH} x {kind}>"
    first = printer.value(f"insertelement {vector} undef, {kind} {value}, i32 0")
    return printer.value(f"shufflevector {vector} {first}, {vector} undef, <{WIDTH} x i32> {filled('i32', 0)}")


def _merged(printer: VectorPrinter, op: str, a: str, b: str) -> str:
    """Return the sum of a and b, or the larger; NaN if either is."""
    if op == "total":
        return printer.value(f"fadd contract {REALS} {a}, {b}")
    larger, lost = printer.value(f"fcmp olt {REALS} {a}, {b}"), printer.value(f"fcmp uno {REALS} {b}, {b}")
    return printer.select(printer.value(f"or {TRUTHS} {larger}, {lost}"), b, a)

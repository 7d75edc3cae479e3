"""Prints a graph's operations in LLVM's language for several points at once."""

from collections.abc import Callable, Sequence

from core.compiled.elementary import FORMULAS
from core.compiled.llvm import INTRINSICS, Printer, literal
from core.tracing.graph import STATE, Graph
from core.tracing.symbols import Recording

WIDTH = 8  # points. LLVM splits a vector that is too wide for the processor
REALS, SINGLES, WHOLES, TRUTHS = (f"<{WIDTH} x {kind}>" for kind in ("double", "float", "i64", "i1"))
_SHIFTED = 2.0**52 + 1023  # a whole number plus this has the bits of an exponent at its low end


def filled(kind: str, value: object) -> str:
    """Return a constant vector."""
    return "<" + ", ".join([f"{kind} {value}"] * WIDTH) + ">"


class VectorPrinter(Printer):
    """Prints one block. `fetch` gives the name of a value that is not computed in it."""

    real, logical, rounding = REALS, TRUTHS, "contract"

    def __init__(self, graph: Graph, name: str, declarations: dict[str, str], fetch: Callable[[int], str]) -> None:
        super().__init__(graph, {}, ())
        self.prefix, self.declarations, self._fetch = name, declarations, fetch

    def constant(self, value: float) -> str:
        return filled("double", literal(value))

    def true(self) -> str:
        return filled("i1", "true")

    def read(self, i: int) -> str:
        return self._fetch(i)

    def arithmetic(self, op: str, args: Sequence[int]) -> str:
        if op == "single":  # it is rounded when it is stored
            return self.number(args[0])
        if op == "two to":
            shifted = self.value(f"fadd {REALS} {self.number(args[0])}, {self.constant(_SHIFTED)}")
            return self._on_bits(shifted, "shl", 52)
        if op == "exponent":
            shifted = self._on_bits(self._on_bits(self.number(args[0]), "lshr", 52), "or", (1023 + 52) << 52)
            return self.value(f"fsub {REALS} {shifted}, {self.constant(_SHIFTED)}")
        return super().arithmetic(op, args)

    def _on_bits(self, value: str, instruction: str, operand: int) -> str:
        bits = self.value(f"bitcast {REALS} {value} to {WHOLES}")
        bits = self.value(f"{instruction} {WHOLES} {bits}, {filled('i64', operand)}")
        return self.value(f"bitcast {WHOLES} {bits} to {REALS}")

    def call(self, function: str, *args: str) -> str:
        if function in INTRINSICS:
            return self.declared(f"@llvm.{INTRINSICS[function]}.v{WIDTH}f64", REALS, args)
        if (name := f"@vector.{function}") not in self.declarations:
            self.declarations[name] = _definition(name, function, len(args), self.declarations)
        return self.value(f"call {REALS} {name}({', '.join(f'{REALS} {arg}' for arg in args)})")

    def lane(self, vector: str, lane: int) -> str:
        return self.value(f"extractelement {REALS} {vector}, i32 {lane}")


def _definition(name: str, function: str, count: int, declarations: dict[str, str]) -> str:
    """Return a function of `count` vectors. It uses the formula if it can, and else the C library on each point."""
    graph = Recording()
    leaves = [graph.leaf("argument", j, STATE) for j in range(count)]
    printer = VectorPrinter(graph, "v", declarations, lambda i: f"%argument{i}")
    if function in FORMULAS:
        value, valid = map(graph.place, FORMULAS[function](*map(graph.value, leaves)))
        for i in graph.needed([value, valid]):
            printer.operation(i)
        lanes = printer.value(f"bitcast {TRUTHS} {printer.truth(valid)} to i{WIDTH}")
        everywhere = printer.value(f"icmp eq i{WIDTH} {lanes}, -1")
        printer.line(f"br i1 {everywhere}, label %done, label %each\ndone:\nret {REALS} {printer.number(value)}\neach:")
    result = "undef"
    for lane in range(WIDTH):
        one = printer.declared(f"@maths.{function}", "double", [printer.lane(f"%argument{i}", lane) for i in leaves])
        result = printer.value(f"insertelement {REALS} {result}, double {one}, i32 {lane}")
    head = f"define internal {REALS} {name}({', '.join(f'{REALS} %argument{i}' for i in leaves)}) nounwind {{"
    return "\n".join([head, *printer.lines, f"ret {REALS} {result}", "}"])

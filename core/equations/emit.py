"""Operations as Python. The source is made of fixed patterns, indices and numbers alone: no typed text reaches it."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

_MATH = ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "hypot", "sinh", "cosh", "tanh", "asinh", "acosh")
_MATH += ("atanh", "exp", "log", "log10", "sqrt")  # type: ignore[assignment]
_PATTERNS = {
    **{sign: f"{{}} {sign} {{}}" for sign in ("+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!=")},
    **{"neg": "-{}", "^": "power({}, {})", "if": "where({}, {}, {})"},
    **{"and": "({} != 0) & ({} != 0)", "or": "({} != 0) | ({} != 0)", "not": "{} == 0"},
    **{name: f"{name}({{}})" for name in (*_MATH, "abs", "sign", "floor", "sinc")},
    **{name: f"{name}({{}}, {{}})" for name in ("atan2", "hypot")},
}


def where(condition: float, a: float, b: float) -> float:
    return a if condition else b


def sign(a: float) -> float:
    return 1.0 if a > 0 else -1.0 if a < 0 else a


def floor(a: float) -> float:
    return a // 1.0


def sinc(a: float) -> float:
    return math.sin(a) / a if a else 1.0


# One source runs on plain numbers, which is quickest for one state but raises where NumPy gives NaN, and on arrays.
SCALAR: dict[str, Any] = {name: getattr(math, name) for name in _MATH}
SCALAR |= {"abs": abs, "power": math.pow, "where": where, "sign": sign, "floor": floor, "sinc": sinc}
ARRAYS: dict[str, Any] = {name: getattr(np, name) for name in (*_MATH, "abs", "power", "where", "sign", "floor")}
ARRAYS["sinc"] = lambda a: np.sinc(a / np.pi)


def define(source: str, name: str, functions: dict[str, Any]) -> Callable[..., Any]:
    scope = {"__builtins__": {}, **functions}
    exec(_compiled(source), scope)
    return scope[name]


@functools.lru_cache(maxsize=64)
def _compiled(source: str) -> Any:
    return compile(source, "<equations>", "exec")


@functools.cache
def _single(op: str) -> Callable[..., Any]:
    names = "abc"[: _PATTERNS[op].count("{}")]
    return define(f"def single({', '.join(names)}): return {_PATTERNS[op].format(*names)}", "single", ARRAYS)


def calculate(op: str, args: Sequence[float]) -> float:
    """One operation on numbers; NaN or infinite where it has no value."""
    with np.errstate(all="ignore"):
        return float(_single(op)(*map(np.float64, args)))


def source(name: str, operations: Iterable[tuple[int, Any]], results: Sequence[int]) -> str:
    """A function that fills `out` with the results. The draws follow the states in `x`."""
    names: dict[int, str] = {}
    lines = [f"def {name}(x, u, p, t, dt, out):"]
    for i, (op, args, value) in operations:
        names[i] = f"({float(value)!r})" if op == "number" else op if op in ("t", "dt") else f"v{i}"
        if op in ("x", "u", "p"):
            lines.append(f"v{i} = {op}[{int(value)}]")
        elif args:
            lines.append(f"v{i} = {_PATTERNS[op].format(*(names[arg] for arg in args))}")
    lines += [f"out[{j}] = {names[i]}" for j, i in enumerate(results)]
    return "\n    ".join(lines) + "\n"

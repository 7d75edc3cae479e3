"""Code that works on a cloud of points, written so that it can be traced with a single point in place of them all.

`max`, `min`, `any` and `all` of a whole array need no mark: they take in every point anyway.
"""

from typing import Any

import numpy as np

from core.tracing.symbols import graph_of, is_traced


def summed(value: Any) -> Any:
    """Return `value`, and mark it as a sum over the points of a cloud, as in `summed(weights @ x)`."""
    return _marked("total", value) if is_traced(value) else value


def single(values: Any) -> Any:
    """Return `values` in single precision, for storing."""
    return _marked("single", values) if is_traced(values) else values.astype(np.float32)


def _marked(op: str, values: Any) -> Any:
    if (graph := graph_of(values)) is None or not graph.cloud:
        return values
    return graph.array([i if i == graph.zero else graph.make(op, i) for i in graph.places(values)], np.shape(values))

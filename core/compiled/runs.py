"""Running a kernel: laying out its tables, and making a result of what it wrote into them."""

import math
import operator
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from core import progress
from core.beliefs import Belief, Correction, Filtered, Transition
from core.compiled import demand
from core.compiled.kernels import memory
from core.compiled.policy import Kernel
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.space import Space
from core.numerics.linalg import Array, semidefinite
from core.numerics.memory import empty

if TYPE_CHECKING:
    from core.compiled.forms import Form

T = TypeVar("T")

_BLOCK = 8192  # rows between two reports of progress
_PATHS = {  # the place of each table in a `Filtered`
    memory.MEAN: "mean",
    memory.COV: "cov",
    memory.PREDICTED_MEAN: "predicted.mean",
    memory.PREDICTED_COV: "predicted.cov",
    memory.TRANSITION: "transition.F",
    memory.PROCESS_NOISE: "transition.Q",
    memory.EVIDENCE: "evidence",
    memory.INNOVATION: "correction.innovation",
    memory.INNOVATION_COV: "correction.S",
    memory.GAIN: "correction.gain",
    memory.OBSERVATION: "correction.H",
    memory.SENSOR_NOISE: "correction.R",
    memory.POINTS: "sigma_points",
    memory.PREDICTED_POINTS: "predicted.sigma_points",
    memory.TRUST: "correction.trust",
}


class Recipe(NamedTuple):
    """A filter, as a kernel sees it."""

    name: str  # of a file in `kernels`
    settings: tuple[float, ...]
    one_step: Callable[[Model, Array, Array, Step], Filtered]  # the readable one, from a mean and a covariance
    gate: float = math.inf
    patience: float = math.inf
    ignored: Array | None = None  # (p): a gate's count of ignored readings, which `one_step` goes on with too


def source_of(model: Model, data: Measurements) -> str | None:
    from core.compiled.forms import form_of

    form = form_of(model) if data.values.ndim == 2 else None
    return None if form is None else form.source


def filtered(recipe: Recipe, model: Model, data: Measurements, slow: Callable[[], Filtered]) -> Filtered:
    """The result of `slow`, by whichever way is quicker."""

    def fast(kernel: Kernel) -> Filtered:
        t = _filter(kernel, recipe, model, data, True)
        v, S, K, H, R = (t[i] for i in range(memory.INNOVATION, memory.POINTS))
        return Filtered(
            t[memory.MEAN],
            t[memory.COV],
            sigma_points=t.get(memory.POINTS),
            predicted=Belief(
                t[memory.PREDICTED_MEAN], t[memory.PREDICTED_COV], sigma_points=t.get(memory.PREDICTED_POINTS)
            ),
            evidence=t[memory.EVIDENCE],
            transition=Transition(t[memory.TRANSITION], t[memory.PROCESS_NOISE]),
            correction=_judged(Correction(v, S, K, H, R), t.get(memory.TRUST), recipe.gate),
        )

    return demand.quickest(recipe.name, _kind(model), lambda: source_of(model, data), fast, slow)


def _judged(correction: Correction, trust: Array | None, gate: float) -> Correction:
    if trust is None:
        return correction
    each = np.broadcast_to(trust[:, None], correction.innovation.shape)
    return replace(correction, trust=trust, column_trust=each, association=trust[:, None], gate=gate)


def log_likelihood(recipe: Recipe, model: Model, data: Measurements, slow: Callable[[], float]) -> float:
    """The same for the log-likelihood alone, for which a kernel stores nothing else."""

    def fast(kernel: Kernel) -> float:
        return float(_filter(kernel, recipe, model, data, False)[memory.EVIDENCE].sum())

    return demand.quickest(recipe.name, _kind(model), lambda: source_of(model, data), fast, slow)


def either(recipe: Recipe, model: Model, data: Measurements, fast: Callable[[], T], slow: Callable[[], T]) -> T:
    """`fast` if the kernel for this filter and model is ready, or gets ready while `slow` is at work."""
    return demand.quickest(recipe.name, _kind(model), lambda: source_of(model, data), lambda _: fast(), slow)


def _kind(model: Model) -> Hashable:
    parts = model.motion, *(channel.sensor for channel in model.channels)
    return len(model.space), len(model.outputs), *((type(part), getattr(part, "equations", "")) for part in parts)


def _shapes(recipe: Recipe, n: int, p: int) -> dict[int, tuple[int, ...]]:
    """Of a row of each table that the filter's result holds."""
    usual: list[tuple[int, ...]] = [
        (n,),
        (n, n),
        (n,),
        (n, n),
        (n, n),
        (n, n),
        (),
        (p,),
        (p, p),
        (n, p),
        (p, n),
        (p, p),
    ]
    shapes = dict(enumerate(usual, memory.MEAN))
    if recipe.name == "unscented":
        shapes[memory.POINTS] = shapes[memory.PREDICTED_POINTS] = 2 * n + 1, n
    if recipe.ignored is not None:
        shapes[memory.TRUST] = ()
    return shapes


def _known(recipe: Recipe, form: "Form", own: list[Array], data: Measurements) -> dict[int, Array]:
    """What is in one of the model's `own` tables already, and need not be stored again."""
    known: dict[int, Array] = {}
    if recipe.name == "extended" and form.matrices and recipe.settings[0] == 1:
        known[memory.TRANSITION] = own[0]
        if recipe.ignored is None:  # a gate adds process noise when it has lost its lock
            known[memory.PROCESS_NOISE] = own[2]
    if recipe.name == "extended" and form.fixed:
        H, R = (np.broadcast_to(M, (len(data), *M.shape)) for M in form.fixed)
        known |= {memory.OBSERVATION: H} | ({memory.SENSOR_NOISE: R} if data.accuracy is None else {})
    return known


def _filter(kernel: Kernel, recipe: Recipe, model: Model, data: Measurements, whole: bool) -> dict[int, Array]:
    from core.compiled.forms import form_of

    form, count, n, p = form_of(model), len(data), len(model.space), len(model.outputs)
    assert form is not None
    x, P = np.array(model.prior.mean, float), np.array(model.prior.cov, float, order="C")
    own = form.tables(data.whole())
    accuracy = np.full((1, p), np.nan) if data.accuracy is None else data.accuracy
    settings = [data.first, *recipe.settings, *(recipe.gate, recipe.patience) * (recipe.name == "extended")]
    given = [np.array([settings], float), x[None], P[None], _wraps(model.space), _wraps(model.outputs)]
    ignored = np.zeros(p) if recipe.ignored is None else recipe.ignored
    tables = dict(enumerate([*given, data.values, accuracy])) | dict(enumerate(own, memory.MODEL))
    tables |= {memory.IGNORED: ignored[None], memory.TRUST: np.empty(1)}

    known, shapes = _known(recipe, form, own, data), _shapes(recipe, n, p)
    lengths = {i: count if i == memory.EVIDENCE or (whole and i not in known) else 1 for i in shapes}
    written = dict(zip(shapes, empty([(lengths[i], *shape) for i, shape in shapes.items()]), strict=True))
    call = _bound(kernel, tables | written)
    k = 0
    while k < count:
        progress.report(k / count)
        stop = min(count, k + _BLOCK)
        if (k := call(k, stop)) < stop:
            step = recipe.one_step(model, x.copy(), P.copy(), data.step(k))
            x[:], P[:] = step.mean, step.cov
            for i, table in written.items():
                table[min(k, len(table) - 1)] = operator.attrgetter(_PATHS[i])(step)
            k += 1
            if not np.isfinite(x.sum() + P.sum()):  # it has diverged for good
                for table in written.values():
                    table[k:] = np.nan
                written[memory.EVIDENCE][-1] = np.nan
                break
    return written | known


def smoothed(space: Space, forward: Filtered, slow: Callable[[], tuple[Array, Array]]) -> tuple[Array, Array]:
    """The means and covariances of the RTS smoother, which `slow` gives too."""
    from core.compiled.forms import LARGEST

    count, n = len(forward.mean), len(space)
    source = f"N, M = {n}, 1\n" if forward.mean.ndim == 2 and n <= LARGEST else None

    def fast(kernel: Kernel) -> tuple[Array, Array]:
        mean, cov = empty([(count, n), (count, n, n)])
        mean[-1], cov[-1] = forward.mean[-1], forward.cov[-1]
        tables = {i: operator.attrgetter(_PATHS[i])(forward) for i in range(memory.MEAN, memory.EVIDENCE)}
        tables |= {memory.STATE_WRAPS: _wraps(space), memory.SMOOTHED_MEAN: mean, memory.SMOOTHED_COV: cov}
        for table, shape in zip(tables.values(), [mean.shape, cov.shape] * 2 + [cov.shape] * 2, strict=False):
            if table.shape != shape:
                return slow()
        call, singular = _bound(kernel, tables), 0
        for stop in range(count - 1, 0, -_BLOCK):
            progress.report(1 - stop / count)
            singular += call(max(0, stop - _BLOCK), stop)
        return mean, semidefinite(cov) if singular else cov

    return demand.quickest("rts", n, lambda: source, fast, slow)


def _wraps(space: Space) -> Array:
    wraps = np.zeros((1, len(space), 2))
    for i, low, period in space.circles:
        wraps[0, i] = low, period
    return wraps


def _bound(kernel: Any, tables: dict[int, Array]) -> Callable[[int, int], int]:
    """The kernel on these tables. Machine code is given each one's address, and the bytes from a row to the next."""
    laid = {i: np.ascontiguousarray(table if table.strides[0] else table[:1], float) for i, table in tables.items()}
    if not hasattr(kernel, "argtypes"):  # still Python
        return lambda start, stop: kernel(laid, start, stop)
    places = np.zeros((max(laid) + 1, 2), np.int64)
    for i, table in laid.items():
        places[i] = table.ctypes.data, table.strides[0] if len(table) > 1 else 0
    return lambda start, stop, held=laid: kernel(places.ctypes.data, start, stop)  # type: ignore[misc]

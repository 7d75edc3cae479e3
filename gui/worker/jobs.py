"""What the window asks of its workers. Each job runs in the worker's process, which remembers the latest run."""

import contextlib
import gc
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from core import kinds, progress
from core.beliefs import Filtered, Smoothed
from core.data.source import Source
from core.diagnostics.scores import score
from core.errors import Diverged, InputError
from core.files.scenes import load_scene
from core.fitting import fit as fitting
from core.fitting import likelihood_map as mapping
from core.kinds.kind import AnyResult, AnyScene
from core.live import Live
from core.measurements import Measurements
from core.result import Result
from core.runner import Runner
from core.scene import Scene
from core.smoothers.base import Revision
from gui.worker.task import current

LASTING = (Measurements, Filtered, Smoothed)  # unchanged ones are not sent again
_SLOW = 0.15  # seconds; what is ready is shown before an estimator that takes longer


class Picture(NamedTuple):
    result: AnyResult
    scores: Any = ()


class _Memory:
    runner = Runner()
    result: Result | None = None
    slow: ClassVar[set[str]] = set()  # the estimators' names
    live: Live | None = None
    stages: tuple[str, Any] = "", None  # of the latest other kind of scene


def warm_up() -> None:
    """Compute the first screen while the window is still starting. That also traces the commonest model."""
    with contextlib.suppress(InputError):  # the first request will say what is wrong
        _Memory.runner.run(load_scene())
    gc.freeze()


def picture(scene: Scene) -> Picture:
    """The whole result. While a slow estimator is at work, what is ready is sent ahead."""
    _Memory.result = None
    stages, started = _Memory.runner.stages(scene), time.perf_counter()
    result = next(stages)
    while not result.complete:
        result = _next_stage(stages, result, started)
    _Memory.result = result
    return Picture(result, score(result))


def outcome(scene: AnyScene) -> Picture:
    """The whole result of an experiment."""
    kind, _Memory.result = kinds.kind_of(scene), None
    if _Memory.stages[0] != scene.kind:
        _Memory.stages = scene.kind, kind.memory()
    if early := scene.meanwhile():
        current.get().send_ahead(Picture(early, early.scores()))
    result = kind.run(scene, _Memory.stages[1])
    return Picture(result, result.scores())


def _next_stage(stages: Iterator[Result], ready: Result, started: float) -> Result:
    """Only real work reports progress, so an answer that the runner remembers is never taken for a slow one."""
    left = (e for e in ready.scene.estimators if e.enabled and e.name not in ready.estimates)
    name, began, sent = min(left, key=_Memory.runner.usual_seconds).name, time.perf_counter(), False
    server = current.get()

    def listener(fraction: float) -> None:
        nonlocal sent
        if not sent and (name in _Memory.slow or time.perf_counter() - started > 2 * _SLOW):
            sent = True
            _Memory.slow.add(name)
            server.send_ahead(Picture(ready, score(ready)))
        server.report(fraction)

    with progress.watching(listener):
        result = next(stages)
    if sent and time.perf_counter() - began < _SLOW:
        _Memory.slow.discard(name)
    return result


def revise(result: Result, names: Iterable[str], seen: int) -> dict[str, Revision]:
    """Those smoothers' answers from the first `seen` rows."""
    revisions = {}
    for name in names:
        e = result.estimates.get(name)
        if e and e.model and e.filtered and e.smoothed and e.estimator.smoother:
            with contextlib.suppress(InputError, Diverged):
                revisions[name] = e.estimator.smoother.revise(
                    e.model, e.filtered, e.smoothed, seen - 1, result.scene.seed
                )
    return revisions


def revise_latest(names: list[str], seen: int) -> dict[str, Revision]:
    return revise(_Memory.result, names, seen) if _Memory.result else {}


def verdicts() -> dict[str, Any]:
    from core.diagnostics.consistency import verdict

    estimates = _Memory.result.estimates if _Memory.result else {}
    return {name: verdict(estimate) for name, estimate in estimates.items() if estimate.filtered}


def pointer_tracking(scene: Scene, start: int, points: list[tuple[float, float]]) -> Picture:
    """Go on along a path that is being drawn. `points` are its rows from `start` on, and may repeat known ones."""
    if start == 0:
        _Memory.live = Live(scene)
    live, _Memory.result = _Memory.live, None
    if live is None:
        raise InputError("The computation stopped. What you have drawn so far is kept.")
    for point in points[max(0, live.count - start) :]:
        live.add(*point)
    result = live.result()
    return Picture(result, score(result))


def each(function: Callable[..., Any], keys: dict[Any, tuple[Any, ...]]) -> Iterator[tuple[Any, Any]]:
    """Several small answers, each sent with its key as soon as it is ready."""
    return ((key, function(*arguments)) for key, arguments in keys.items())


def all_of(function: Callable[..., Any], keys: dict[Any, tuple[Any, ...]]) -> dict[Any, Any]:
    return dict(each(function, keys))


def fit(scene: Scene) -> fitting.Fit:
    return fitting.fit(scene, _Memory.runner)


def likelihood_map(scene: Scene) -> mapping.LikelihoodMap:
    return mapping.likelihood_map(scene, runner=_Memory.runner)


def scene_on(source: Source, scene: Scene | None) -> tuple[Scene, Any]:
    """`scene` on the user's data; or with none given, a scene that fits the data. And what was read, for `adopt`."""
    from core.model_choice import suggest

    runner = Runner()
    return suggest.with_data(scene, source) if scene else suggest.scene_for(source, runner), runner.files


def adopt(files: Any) -> None:
    """Spare the worker that makes the picture from reading a file a second time."""
    _Memory.runner.adopt(files)


def scene_keeping(scene: Scene, source: Source) -> tuple[Scene, str]:
    from core.model_choice import keep_own_model

    return keep_own_model.scene_keeping(scene, source)


def new_model(scene: Scene, kind: str) -> Scene:
    from core.model_choice.new_model import new_model_on

    return new_model_on(scene, kind, _Memory.runner)


def scene_for_file(path: str, scene: AnyScene | None) -> AnyScene | str:
    """A scene of the kind that claims a data file, which is `scene` if that is of this kind. Or else the path."""
    if (name := kinds.claimant(path)) == kinds.DEFAULT:
        return path
    kind = kinds.named(name)
    kept = scene if scene and scene.kind == name and scene.lesson.text and scene.lesson_takes_files else None
    return kind.requested(kept, path, {}, kind.memory())


def finished(work: AnyScene | AnyResult) -> AnyResult:
    return work if hasattr(work, "complete") else kinds.run(work)


def save_estimates(work: AnyScene | AnyResult, path: Path) -> Path:
    kinds.save_result(finished(work), path)
    return path


def typeset(latex: str) -> str:
    """A formula as SVG, in black."""
    import ziamath

    ziamath.config.svg2 = False  # Qt's renderer knows no <symbol>
    return ziamath.Latex(latex, size=16).svg()

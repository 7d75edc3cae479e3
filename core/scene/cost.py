"""What a scene will cost, worked out from its sizes before anything is computed."""

from core import limits
from core.errors import InputError
from core.models.model import Model
from core.scene.estimator import Estimator
from core.scene.models import assumed_model
from core.scene.scene import Scene

_QUICK_STEPS = 10_000  # a shorter world is simulated in a moment, and is worth seeing without any estimate
_POINTS_AS_ONE_STEP = 500  # moving this many particles or cells takes about as long as the rest of a step


def refuse_oversized_simulation(scene: Scene, world: Model, steps: int) -> None:
    """Refuse now what would be refused during the simulation, or right after it."""
    values = steps * len(world.outputs)
    limits.refuse_above(steps * len(world.space) ** 2, limits.COVARIANCE_NUMBERS, "steps × states²", "steps")
    limits.refuse_above(values, limits.COVARIANCE_NUMBERS, "steps × measured values", "steps")
    if any(not len(one.outputs) for one in world.singles):  # a camera gives frames instead of values
        limits.refuse_above(steps, limits.FRAMES, "the number of camera frames", "steps")
    for faults in (scene.faults, *(one.faults for one in scene.instruments)):
        faults.refuse_oversized(world, values)
    _refuse_if_none_can_run(scene, world, steps)


def _refuse_if_none_can_run(scene: Scene, world: Model, steps: int) -> None:
    """Refuse a long simulation whose measurements no estimator could take."""
    enabled = [estimator for estimator in scene.estimators if estimator.enabled]
    if steps <= _QUICK_STEPS or not enabled:
        return
    reasons = [_why_not(scene, world, estimator, steps) for estimator in enabled]
    if all(reasons):
        lines = [f"{estimator.name}: {reason}" for estimator, reason in zip(enabled, reasons, strict=True)]
        raise InputError("\n".join([f"no estimator can run for {steps:,} steps.", *lines]), "steps")


def refuse_oversized_study(scene: Scene, world: Model, steps: int, runs: int) -> None:
    """Refuse Monte Carlo runs that would take hours. An estimator that cannot run at all costs nothing."""
    points = numbers = 0
    for estimator in scene.estimators:
        if estimator.enabled and not _why_not(scene, world, estimator, steps):
            model = assumed_model(scene, world, estimator)
            passes = 1 + (estimator.smoother.passes if estimator.smoother else 0)
            points += round(passes * estimator.filter.point_count(model))
            numbers += len(model.space) ** 2
    limits.refuse_above(runs * steps * points, limits.STUDY_POINTS, "runs × steps × particles or cells", "runs")
    limits.refuse_above(runs * steps * numbers, limits.STUDY_NUMBERS, "runs × steps × states²", "runs")


def shares(estimators: list[Estimator], model: Model) -> list[tuple[float, float]]:
    """Where each estimator's part of a progress bar starts, and its size, if they run in this order."""
    efforts = [sum(effort(estimator, model)) for estimator in estimators]
    return [(sum(efforts[:i]) / sum(efforts), own / sum(efforts)) for i, own in enumerate(efforts)]


def effort(estimator: Estimator, model: Model) -> tuple[float, float]:
    """Rough times for a step of the filter and of the smoother. They only share out a progress bar."""
    cloud = estimator.filter.point_count(model) / _POINTS_AS_ONE_STEP
    filtering = 0.1 if estimator.filter.batched and model.linear else 1 + cloud
    if (smoother := estimator.smoother) is None:
        return filtering, 0.0
    return filtering, 0.05 if smoother.quick else 0.5 + smoother.passes * cloud


def _why_not(scene: Scene, world: Model, estimator: Estimator, steps: int) -> str:
    """Why the estimator cannot run for so many steps; empty if it may."""
    try:
        model = assumed_model(scene, world, estimator)
        if reason := estimator.filter.objection(model):
            return f"cannot run: {reason}"
        estimator.filter.refuse_oversized(model, steps)
    except InputError as error:
        return str(error)
    return ""

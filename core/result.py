"""What running a scene gives."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.beliefs import Belief, Filtered, Smoothed
from core.errors import suggest
from core.measurements import Column, Measurements
from core.models.model import Model
from core.numerics.linalg import Array
from core.scene import Estimator, Scene
from core.scene.naming import separate_series
from core.scene.parts import Labels


@dataclass(frozen=True, eq=False)
class Estimate:
    """One estimator's answer. If it could not run, `filtered` is None and `problem` says why."""

    estimator: Estimator
    model: Model | None = None  # the one it assumed
    truth: Array | None = None  # (T, n) in that model's states, NaN where unknown
    filtered: Filtered | None = None
    smoothed: Smoothed | None = None
    forecast: Belief | None = None  # beyond the last row; its row 0 is the last filtered belief
    problem: str = ""  # with `filtered` present, it is the smoother's or the forecast's
    offer: str = ""  # the nearest kind of filter that can run, if this one cannot
    remarks: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.estimator.name

    @property
    def label(self) -> str:
        return self.estimator.label

    @property
    def predicted(self) -> Belief | None:
        return None if self.filtered is None else self.filtered.predicted

    @property
    def log_likelihood(self) -> float | None:
        return None if self.filtered is None else self.filtered.log_likelihood


@dataclass(frozen=True, eq=False)
class Result:
    """A scene, its measurements, and each enabled estimator's answer by name: `result["kalman"].filtered.mean`."""

    scene: Scene
    world: Model
    data: Measurements
    estimates: Mapping[str, Estimate]

    def __getitem__(self, name: str) -> Estimate:
        if name not in self.estimates:
            raise KeyError(f"no estimator is called {name!r}. {suggest(name, self.estimates)}")
        return self.estimates[name]

    @property
    def labels(self) -> Labels:
        return self.scene.labels.completed(self.world.space, self.data.about, self.world.outputs)

    @property
    def separate_series(self) -> tuple[Column, ...]:
        """A file's columns, where each is a state of its own and they are no place in a plane."""
        return separate_series(self.world, self.data.about)

    @property
    def complete(self) -> bool:
        """False while slower estimators are still to come."""
        return len(self.estimates) == sum(estimator.enabled for estimator in self.scene.estimators)

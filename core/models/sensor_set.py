"""Several sensors as one: their readings stand side by side, and their errors are independent."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations
from typing import Any, Self

import numpy as np

from core.measurements import Step
from core.models.sensor import Channel, LinearSensor, Readings, Sensor
from core.models.space import Quantity, Space
from core.models.typed import Typed
from core.numerics.linalg import Array
from core.params import Setting
from core.tracing.symbols import zeros


@dataclass(frozen=True)
class SensorSet(Sensor):
    """Named sensors that look at one state. Where one is silent, its part of a row is NaN."""

    kind = "sensors"
    title = "Several sensors"

    members: tuple[tuple[str, Sensor], ...] = ()

    @property
    def gaussian(self) -> bool:  # type: ignore[override]
        return all(sensor.gaussian for _, sensor in self.members)

    @property
    def no_slope(self) -> str:  # type: ignore[override]
        return next((sensor.no_slope for _, sensor in self.members if sensor.no_slope), "")

    @property
    def regressors(self) -> int:  # type: ignore[override]
        return min(sensor.regressors for _, sensor in self.members)

    @property
    def constant_noise(self) -> bool:
        return all(sensor.constant_noise for _, sensor in self.members)

    def linear(self, space: Space) -> bool:
        return all(sensor.linear(space) for _, sensor in self.members)

    def objection(self, space: Space) -> str | None:
        reasons = ((name, sensor.objection(space)) for name, sensor in self.members)
        return next((f"'{name}': {reason}" for name, reason in reasons if reason), None) or self._clash(space)

    def _clash(self, space: Space) -> str | None:
        """Every sensor reads the inputs from the first column on, so two must not mean different things by one."""
        typed = [(name, one.known_inputs(space)) for name, one in self.members if isinstance(one, Typed)]
        for (a, first), (b, second) in combinations(typed, 2):
            for one, other in zip(first, second, strict=False):
                if one.name != other.name:
                    return (
                        f"'{a}' takes an input's column for {one.name}, and '{b}' takes it for {other.name}. "
                        f'List both in each: inputs = ["{one.name}", "{other.name}"].'
                    )
        return None

    def known_inputs(self, space: Space) -> tuple[Quantity, ...]:
        return max((sensor.known_inputs(space) for _, sensor in self.members), key=len)

    def channels(self, space: Space) -> tuple[Channel, ...]:
        latest = self.__dict__.get("_channels")
        if latest is None or latest[0] is not space:
            ends = np.cumsum([0, *(len(sensor.outputs(space)) for _, sensor in self.members)]).tolist()
            found = tuple(Channel(*member, slice(*ends[i : i + 2])) for i, member in enumerate(self.members))
            latest = self.__dict__["_channels"] = space, found
        return latest[1]

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return tuple(
            replace(output, name=f"{name}.{output.name}", label=f"{output.label} ({name})")
            for name, sensor in self.members
            for output in sensor.outputs(space)
        )

    def _each(self, step: Step, space: Space) -> Iterator[tuple[Sensor, Step]]:
        return ((channel.sensor, step.only(channel.columns)) for channel in self.channels(space))

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return np.concatenate([sensor.measure(x, own, space) for sensor, own in self._each(step, space)], -1)

    def jacobian(self, x: Array, step: Step, space: Space) -> Array:
        slopes = [sensor.jacobian(x, own, space) for sensor, own in self._each(step, space)]
        leading = np.broadcast_shapes(*(H.shape[:-2] for H in slopes))
        return np.concatenate([np.broadcast_to(H, (*leading, *H.shape[-2:])) for H in slopes], -2)

    def fixed(self, space: Space) -> tuple[Array, Array] | None:
        each = [found for _, sensor in self.members if (found := sensor.fixed(space))]
        if len(each) < len(self.members):
            return None
        return np.concatenate([H for H, _ in each]), np.concatenate([offset for _, offset in each])

    def noise_cov(self, space: Space) -> Array:
        return _block_diagonal([sensor.noise_cov(space) for _, sensor in self.members])

    def noise_at(self, x: Array, step: Step, space: Space) -> Array:
        return _block_diagonal([sensor.noise_at(x, own, space) for sensor, own in self._each(step, space)])

    def observe(self, truth: Array, step: Step, space: Space, random: np.random.Generator) -> Readings:
        """The first draws as it would alone, and each other by its name: adding a sensor changes no other's noise."""
        seen: list[Readings] = []
        for name, sensor in self.members:
            seen.append(sensor.observe(truth, step, space, _named(random, name) if seen else random))
            step = step if seen[-1].inputs is None else replace(step, inputs=seen[-1].inputs)
        frames = next((one.frames for one in seen if one.frames is not None), None)
        return Readings(np.concatenate([one.values for one in seen], -1), step.inputs, frames)

    def check(self, values: Array, space: Space) -> None:
        for _, sensor, columns in self.channels(space):
            sensor.check(values[..., columns], space)

    def locate(self, values: Array, space: Space) -> Array:
        return _first_known(sensor.locate(values[..., own], space) for _, sensor, own in self.channels(space))

    def locate_near(self, values: Array, space: Space, near: Array) -> Array:
        return _first_known(one.locate_near(values[..., own], space, near) for _, one, own in self.channels(space))

    def spots(self, values: Array, space: Space) -> Array:
        return np.concatenate([sensor.spots(values[..., own], space) for _, sensor, own in self.channels(space)], -2)

    def spots_near(self, values: Array, space: Space, near: Array) -> Array:
        each = [sensor.spots_near(values[..., own], space, near) for _, sensor, own in self.channels(space)]
        return np.concatenate(each, -2)

    def sketch(self, y: Array, x: Array, space: Space) -> list[Array]:
        heard = (channel for channel in self.channels(space) if not np.isnan(y[channel.columns]).all())
        return [line for _, sensor, columns in heard for line in sensor.sketch(y[columns], x, space)]

    def settings(self) -> dict[str, Setting]:
        return {f"{name}.{key}": one for name, sensor in self.members for key, one in sensor.settings().items()}

    def _as_fields(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        def own(name: str) -> dict[str, Any]:
            return {key.partition(".")[2]: value for key, value in settings.items() if key.startswith(f"{name}.")}

        return {"members": tuple((name, sensor.changed(own(name))) for name, sensor in self.members)}

    @classmethod
    def of(cls, sensors: Mapping[str, Sensor]) -> Self | Sensor:
        """One sensor stands for itself."""
        return cls(tuple(sensors.items())) if len(sensors) > 1 else next(iter(sensors.values()))


def _first_known(located: Iterable[Array]) -> Array:
    """Take each state from the first sensor that points to it."""
    return reduce(lambda first, later: np.where(np.isnan(first), later, first), located)


@dataclass(frozen=True)
class Silent(LinearSensor):
    """Holds the columns of a sensor that is switched off, and asks nothing of an estimator."""

    quantities: tuple[Quantity, ...] = ()

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return self.quantities

    def matrices(self, step: Step, space: Space) -> tuple[Array, Array]:
        return np.zeros((len(self.quantities), len(space))), np.zeros(len(self.quantities))

    def noise_cov(self, space: Space) -> Array:
        return np.eye(len(self.quantities))


def _named(random: np.random.Generator, name: str) -> np.random.Generator:
    parent: Any = random.bit_generator.seed_seq
    sequence = np.random.SeedSequence(parent.entropy, spawn_key=(*parent.spawn_key, 1000, *name.encode()))
    return np.random.Generator(np.random.SFC64(sequence))


def _block_diagonal(blocks: list[Array]) -> Array:
    size, start = sum(block.shape[-1] for block in blocks), 0
    whole = zeros((*np.broadcast_shapes(*(block.shape[:-2] for block in blocks)), size, size), *blocks)
    for block in blocks:
        own = slice(start, start := start + block.shape[-1])
        whole[..., own, own] = block
    return whole

"""A linear model's matrices for all rows at once, where it is certain that they say all that its methods do."""

import numpy as np

from core.measurements import Step
from core.models.motion import LinearMotion, Motion
from core.models.sensor import LinearSensor, Sensor
from core.models.space import Space
from core.numerics.linalg import Array, apply
from core.params import inherits


def built_in(part: object) -> bool:
    """Whether it is of one of our own classes, and not of a subclass, which may do anything."""
    return type(part).__module__.startswith("core.")


def as_matrices(motion: Motion) -> LinearMotion | None:
    """The motion whose `over` and `input_matrix` stand for this one."""
    if built_in(motion):
        motion = getattr(motion, "invariant", None) or motion  # typed equations that are linear have one
    plain = inherits(motion, LinearMotion, "move", "jacobian", "noise_cov", "noise_at", "at", "over")
    return motion if plain and isinstance(motion, LinearMotion) else None


def motion_matrices(motion: Motion, rows: Step) -> tuple[Array, Array, Array] | None:
    """F (T, n, n), B u + offset (T, n) and Q (T, n, n). What is the same on every row is stored once."""
    if (linear := as_matrices(motion)) is None:
        return None
    count, n = len(rows.dt), len(linear.space)
    dt = np.concatenate([rows.dt[:1], rows.dt]) if rows.first else rows.dt  # `over` takes row 0 to be never applied
    F, offset, Q = (M[-count:] for M in linear.over(dt))
    if linear.known_inputs:
        B = linear.input_matrix(np.asarray(dt[-1]) if (dt[1:] == dt[-1]).all() else rows.dt)
        if B is not None:
            offset = offset + apply(B, rows.inputs[:, : B.shape[-1]])
    return F, np.broadcast_to(offset, (count, n)), Q


def has_matrices(sensor: Sensor, space: Space) -> bool:
    """Whether h is certain to be H x + offset, with Gaussian noise of one covariance."""

    def certain(one: Sensor) -> bool:
        return one.linear(space) if built_in(one) else inherits(one, LinearSensor, "measure", "jacobian")

    return sensor.gaussian and sensor.constant_noise and all(certain(one) for _, one, _ in sensor.channels(space))


def sensor_matrices(sensor: Sensor, space: Space, rows: Step) -> tuple[Array, Array] | None:
    """H (T, p, n) and the offset (T, p)."""
    if not has_matrices(sensor, space):
        return None
    count, n = len(rows.dt), len(space)
    zero = np.broadcast_to(0.0, (count, n))
    H, offset = sensor.fixed(space) or (sensor.jacobian(zero, rows, space), sensor.measure(zero, rows, space))
    p = H.shape[-2]
    return np.broadcast_to(H, (count, p, n)), np.broadcast_to(offset, (count, p))

"""The built-in motions and sensors in the language of typed ones, wherever it can say them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from core.models import (
    flows,
    growth,
    inertial,
    kinematic,
    linear,
    navigation,
    oscillator,
    position,
    ranging,
    seasonal,
    turning,
)
from core.models.discrete import interval_of
from core.models.equation_motion import EquationMotion
from core.models.equation_sensor import EquationSensor
from core.models.motion import Motion
from core.models.sensor import Sensor
from core.models.space import Quantity, Space
from core.numerics.linalg import root
from core.params import Param


class Text(NamedTuple):
    lines: Iterable[str]
    renamed: Mapping[str, str] = {}  # the part's settings that become parameters, by their names in the text
    numbers: Mapping[str, float] = {}  # further parameters
    formulas: Mapping[str, str] = {}
    caveat: str = ""


class Translation(NamedTuple):
    part: Any  # an `EquationMotion` or an `EquationSensor`
    renamed: Mapping[str, str]
    caveat: str  # how its numbers differ from the original's; "" if they do not


def has_text(part: object) -> bool:
    return type(part) in _TEXTS


def text_of(part: Motion | Sensor, space: Space) -> Text | None:
    write = _TEXTS.get(type(part))
    return None if write is None else write(part, space)


def typed(part: Motion | Sensor, space: Space) -> Translation | None:
    """`space` is the motion's. A subclass may do anything, and so has no text."""
    if (text := text_of(part, space)) is None:
        return None
    made = _typed_motion(part, text, space) if isinstance(part, Motion) else _typed_sensor(part, text, space)
    return Translation(made, {key: name for name, key in text.renamed.items()}, text.caveat)


def _settings(
    part: Motion | Sensor, text: Text, own: Sequence[Quantity], inputs: Sequence[Quantity] = ()
) -> dict[str, Any]:
    """What a motion and a sensor share. `own` are its states, or its measured values."""
    declared = {name: part.params()[key] for name, key in text.renamed.items()}
    labels = {each.name: each.label for each in own if each.label != each.name}
    return {
        "equations": "\n".join(text.lines),
        "parameters": {name: getattr(part, key) for name, key in text.renamed.items()} | dict(text.numbers),
        "angles": [each.name for each in own if each.wraps],
        "labels": labels | {name: param.label.rstrip(" σρβωζ") for name, param in declared.items()},
        "units": _units((*own, *inputs), declared),
    }


def _units(quantities: Iterable[Quantity], declared: Mapping[str, Param]) -> dict[str, str]:
    units = {each.name: each.unit for each in quantities if not each.wraps}
    return units | {name: param.unit for name, param in declared.items()}


def _typed_motion(motion: Motion, text: Text, space: Space) -> EquationMotion:
    """Units and positions are stated only where the text alone would give others."""
    plane = motion.plane if motion.plane != tuple(space.positions[:2]) else None
    settings: dict[str, Any] = _settings(motion, text, motion.states, space.inputs) | {
        "inputs": [each.name for each in space.inputs],
        "formulas": dict(text.formulas),
        "axes": [space.names[i] for i in plane or ()],
        "interval": interval_of(motion),
    }
    units = settings.pop("units")
    guessed = EquationMotion(**settings).space
    usual = {each.name: each.unit for each in guessed.quantities}
    settings["units"] = {name: unit for name, unit in units.items() if unit != usual.get(name, "")}
    if guessed.positions != space.positions:
        settings["positions"] = _named(space, "position")
    return EquationMotion(**settings)


def _typed_sensor(sensor: Sensor, text: Text, space: Space) -> EquationSensor:
    settings = _settings(sensor, text, sensor.outputs(space))
    settings["units"] = {name: unit for name, unit in settings["units"].items() if unit}
    return EquationSensor(**settings)


def _number(value: float) -> str:
    return f"{value:.15g}"


def _sum(terms: Iterable[tuple[float, str]]) -> str:
    """Numbers times names, as one would write them."""
    text = ""
    for factor, name in terms:
        if factor:
            term = name if abs(factor) == 1 and name else f"{_number(abs(factor))}{' * ' * bool(name)}{name}"
            text += (" - " if factor < 0 else " + ") + term if text else "-" * (factor < 0) + term
    return text or "0"


def _noises(cov: Any) -> tuple[list[str], list[list[tuple[float, str]]]]:
    """The lets, and each line's terms, that give noise of this covariance."""
    L = root(np.array(cov))
    if not np.tril(L, -1).any():
        return [], [[(1.0, f"noise({_number(sigma)})")] if sigma else [] for sigma in L.diagonal()]
    names = [f"w{j + 1}" for j in range(len(L))]
    lets = [f"let {name} = noise(1)" for name, column in zip(names, L.T, strict=True) if column.any()]
    return lets, [list(zip(row, names, strict=True)) for row in L.tolist()]


def _affine(heads: list[str], M: Any, names: list[str], offset: Any, cov: Any) -> list[str]:
    lets, noises = _noises(cov)
    sums = (_sum([*zip(row, names, strict=True), (b, ""), *w]) for row, b, w in zip(M, offset, noises, strict=True))
    return [*lets, *(f"{head} = {text}" for head, text in zip(heads, sums, strict=True))]


def _matrix_motion(motion: linear.MatrixMotion, space: Space) -> Text:
    inputs = [each.name for each in space.inputs]
    M = np.hstack([motion.F, motion.B]).tolist() if motion.B else motion.F
    lines = _affine([f"next {name}" for name in space.names], M, space.names + inputs, motion.offset, motion.Q)
    return Text(lines, formulas={name: _number(u) for name, u in zip(inputs, motion.u or (), strict=False)})


def _matrix_sensor(sensor: linear.MatrixSensor, space: Space) -> Text:
    return Text(_affine([each.name for each in sensor.outputs(space)], sensor.H, space.names, sensor.offset, sensor.R))


def _kinematic(motion: kinematic.Kinematic, space: Space) -> Text | None:
    names, axes, inputs = space.names, motion.axes, [each.name for each in space.inputs]
    if set(inputs) & set(names):
        return None
    terms = [[name] for name in names[axes:]] + [["noise(q)"] for _ in range(axes)]
    for i, name in enumerate(inputs, axes * (motion.order > 1)):
        terms[i].insert(0, name)
    formulas = {name: f"cos(t / {pace} + 0.4)" for name, pace in zip(inputs, (7, 3.5), strict=False)}
    lines = (f"{name}' = {' + '.join(each)}" for name, each in zip(names, terms, strict=True))
    return Text(lines, {"q": "noise"}, formulas=formulas)


def _oscillator(motion: oscillator.Oscillator, space: Space) -> Text:
    pairs = list(zip(space.names[: motion.axes], space.names[motion.axes :], strict=True))
    pulls = [f"-omega^2 * {x} - 2 * zeta * omega * {v}" for x, v in pairs]
    if motion.method == "euler":
        lines = [f"next {x} = {x} + dt * {v}" for x, v in pairs]
        lines += [f"next {v} = {v} + dt * ({a}) + noise(q * sqrt(dt))" for (_, v), a in zip(pairs, pulls, strict=True)]
    else:
        lines = [f"{x}' = {v}" for x, v in pairs]
        lines += [f"{v}' = {a} + noise(q)" for (_, v), a in zip(pairs, pulls, strict=True)]
    return Text(lines, {"omega": "frequency", "zeta": "damping", "q": "noise"})


def _seasonal(motion: seasonal.Seasonal, space: Space) -> Text:
    waves = range(1, motion.harmonics + 1)
    lines = ["let omega = 2 * pi / period"]
    lines += [f"let change{j} = {_sum([(j, 'omega')])} * quadrature{j} + noise(drift)" for j in waves]
    lines += [f"x' = vx + {' + '.join(f'change{j}' for j in waves)}", "vx' = noise(q)"]
    for j in waves:
        lines += [f"wave{j}' = change{j}", f"quadrature{j}' = {_sum([(-j, 'omega')])} * wave{j} + noise(drift)"]
    return Text(lines, {"period": "period", "q": "noise", "drift": "cycle_noise"})


_FLOW = "The typed model carries its noise along the path, and the built-in one does not: numbers differ a little."


def _pendulum(motion: flows.Pendulum, space: Space) -> Text:
    lines = "x' = vx", "vx' = -g / length * sin(x) - friction * vx + noise(q)"
    return Text(lines, {"length": "length", "friction": "friction", "q": "noise"}, {"g": 9.81}, caveat=_FLOW)


def _lorenz(motion: flows.Lorenz63, space: Space) -> Text:
    lines = "x' = sigma * (y - x) + noise(q)", "y' = x * (rho - z) - y + noise(q)", "z' = x * y - beta * z + noise(q)"
    renamed = {"sigma": "sigma", "rho": "rho", "beta": "beta", "q": "noise"}
    return Text(lines, renamed, caveat=f"{_FLOW} Chaos soon makes that another path.")


def _turn(motion: turning.CoordinatedTurn, space: Space) -> Text:
    lines = ["let a = turn * dt", "let along = sinc(a) * dt", "let across = a / 2 * sinc(a / 2)^2 * dt"]
    lines += ["# What white noise adds to a velocity in one step, and to a position with it:"]
    lines += [f"let w{axis} = noise(q * sqrt(dt))" for axis in "xy"]
    lines += [
        "next x = x + along * vx - across * vy + wx * dt / 2 + noise(q * sqrt(dt^3 / 12))",
        "next y = y + across * vx + along * vy + wy * dt / 2 + noise(q * sqrt(dt^3 / 12))",
        "next vx = cos(a) * vx - sin(a) * vy + wx",
        "next vy = sin(a) * vx + cos(a) * vy + wy",
        "next turn = turn + noise(drift * sqrt(dt))",
    ]
    return Text(lines, {"q": "noise", "drift": "turn_noise"})


def _growth(motion: growth.Growth, space: Space) -> Text:
    return Text(["next x = x / 2 + 25 * x / (1 + x^2) + 8 * cos(1.2 * t / dt) + noise(q)"], {"q": "noise"})


def _vehicle(motion: inertial.Vehicle, space: Space) -> Text:
    lines = (
        f"let turn = {'(gyro - bias)' if motion.sign > 0 else '(bias - gyro)'} * dt",
        "next x = x + speed * dt * cos(heading + turn / 2) + noise(slip * sqrt(dt))",
        "next y = y + speed * dt * sin(heading + turn / 2) + noise(slip * sqrt(dt))",
        "next heading = heading + turn + noise(gyro_noise * sqrt(dt))",
        "next speed = speed + noise(q * sqrt(dt))",
        "next bias = bias + noise(bias_noise * sqrt(dt))",
        "next scale = scale + noise(scale_noise * sqrt(dt))",
    )
    renamed = {"q": "noise"} | {name: name for name in ("gyro_noise", "bias_noise", "slip", "scale_noise")}
    return Text(lines, renamed, formulas={"gyro": f"bias {'+' if motion.sign > 0 else '-'} 0.12 * sin(t / 5)"})


def _tilt(motion: inertial.Tilt, space: Space) -> Text:
    lines = "x' = gyro - bias + noise(q)", "bias' = noise(bias_noise)"
    return Text(lines, {"q": "noise", "bias_noise": "bias_noise"}, formulas={"gyro": "bias + 0.5 * cos(t)"})


def _each(sensor: Sensor, space: Space, formulas: Iterable[str], lets: Iterable[str] = (), **more: Any) -> Text:
    """One formula for each output, all with the same noise."""
    pairs = zip(sensor.outputs(space), formulas, strict=True)
    lines = [*lets, *(f"{output.name} = {formula} + noise(r)" for output, formula in pairs)]
    return Text(lines, {"r": "noise"} | more.pop("renamed", {}), **more)


def _named(space: Space, role: str) -> list[str]:
    return [space.names[i] for i in space.having(role)]


def _position(sensor: position.Position, space: Space) -> Text:
    names = _named(space, "position")
    if len(names) == 1 or (sensor.ratio, sensor.correlation) == (1, 0):
        return _each(sensor, space, names)
    x, y, *others = names
    mixed = "ratio * (correlation * error + sqrt(1 - correlation^2) * noise(r))"
    lines = ["let error = noise(r)", f"{x} = {x} + error", f"{y} = {y} + {mixed}"]
    lines += [f"{name} = {name} + noise(r)" for name in others]
    return Text(lines, {"r": "noise", "ratio": "ratio", "correlation": "correlation"})


def _bumpers(sensor: position.Bumpers, space: Space) -> Text:
    names = _named(space, "position")
    ahead = (" * cos(facing)", " * sin(facing)") if len(names) == 2 else ("",)
    formulas = (f"{x} {end}{way}" for end in ("+ front", "- rear") for x, way in zip(names, ahead, strict=True))
    renamed = {"front": "front", "rear": "rear"} | ({"facing": "heading"} if len(names) == 2 else {})
    return _each(sensor, space, formulas, renamed=renamed)


def _radar(sensor: Any, space: Space) -> Text:
    (x, y), ranges = _named(space, "position"), isinstance(sensor, ranging.RangeBearing)
    lines = [f"let dx = {x} - x0", f"let dy = {y} - y0"]
    lines += ["range = hypot(dx, dy) + noise(range_noise)"] * ranges + [
        "bearing = atan2(dy, dx) + noise(bearing_noise)"
    ]
    renamed = {name: name for name in ["range_noise"] * ranges + ["bearing_noise"]}
    return Text(lines, renamed, dict(zip(("x0", "y0"), sensor.station, strict=True)))


def _beacons(sensor: ranging.Beacons, space: Space) -> Text:
    x, y = _named(space, "position")
    formulas = (f"hypot({_sum([(1, x), (-a, '')])}, {_sum([(1, y), (-b, '')])})" for a, b in sensor.beacons)
    return _each(sensor, space, formulas)


def _velocity(sensor: navigation.Velocity, space: Space) -> Text:
    return _each(sensor, space, _named(space, "velocity") or ["speed * cos(heading)", "speed * sin(heading)"])


def _speed(sensor: navigation.Speed, space: Space) -> Text:
    names = ["speed"] if "speed" in space.names else _named(space, "velocity")
    return _each(sensor, space, [names[0] if len(names) == 1 else f"hypot({', '.join(names)})"])


def _heading(sensor: navigation.Heading, space: Space) -> Text:
    direction = "heading" if "heading" in space.names else f"atan2({', '.join(_named(space, 'velocity')[::-1])})"
    return _each(sensor, space, ["pi / 2 - " * sensor.compass + direction])


def _gravity(sensor: navigation.Gravity, space: Space) -> Text:
    tilt = space.names[0]
    return _each(sensor, space, (f"{'-' * sensor.mirrored}g * sin({tilt})", f"g * cos({tilt})"), renamed={"g": "g"})


_TEXTS: dict[type, Callable[[Any, Space], Text | None]] = {
    **dict.fromkeys((kinematic.RandomWalk, kinematic.ConstantVelocity, kinematic.ConstantAcceleration), _kinematic),
    oscillator.Oscillator: _oscillator,
    seasonal.Seasonal: _seasonal,
    flows.Pendulum: _pendulum,
    flows.Lorenz63: _lorenz,
    turning.CoordinatedTurn: _turn,
    growth.Growth: _growth,
    inertial.Vehicle: _vehicle,
    inertial.Tilt: _tilt,
    linear.MatrixMotion: _matrix_motion,
    linear.MatrixSensor: _matrix_sensor,
    position.Position: _position,
    position.Bumpers: _bumpers,
    ranging.RangeBearing: _radar,
    ranging.Bearing: _radar,
    ranging.Beacons: _beacons,
    growth.Square: lambda sensor, space: _each(sensor, space, [f"{space.names[0]}^2 / 20"]),
    navigation.Velocity: _velocity,
    navigation.Speed: _speed,
    navigation.WheelSpeed: lambda sensor, space: _each(sensor, space, ["scale * speed"]),
    navigation.Heading: _heading,
    navigation.Acceleration: lambda sensor, space: _each(sensor, space, _named(space, "acceleration")),
    navigation.Gravity: _gravity,
}

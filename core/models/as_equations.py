"""A built-in motion or sensor as typed equations: its own code is traced, and the graph is printed."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from core.equations import printer
from core.equations.printer import Transcript
from core.measurements import Step
from core.models.discrete import interval_of
from core.models.equation_motion import EquationMotion
from core.models.equation_sensor import EquationSensor
from core.models.flows import Flow
from core.models.motion import Motion
from core.models.notation import Notation, has_text
from core.models.sensor import Sensor
from core.models.space import Quantity, Space
from core.numerics.discretisation import discretise
from core.numerics.linalg import root
from core.params import Param
from core.tracing import derivatives
from core.tracing.graph import ROW, STATE, Untraceable


class Text(NamedTuple):
    lines: Iterable[str]
    renamed: Mapping[str, str]  # the part's settings that become parameters, by their names in the text
    numbers: Mapping[str, float]  # further parameters
    formulas: Mapping[str, str]
    caveat: str


class Translation(NamedTuple):
    part: Any  # an `EquationMotion` or an `EquationSensor`
    renamed: Mapping[str, str]
    caveat: str  # how its numbers differ from the original's; "" if they do not


def typed(part: Motion | Sensor, space: Space) -> Translation | None:
    """Return the part as a typed one, if the language can say it. `space` is the motion's."""
    if not has_text(part):
        return None
    try:
        text = _text(part, part.notation, space)  # type: ignore[union-attr]
    except Untraceable:
        return None
    made = _typed_motion(part, text, space) if isinstance(part, Motion) else _typed_sensor(part, text, space)
    return Translation(made, {key: name for name, key in text.renamed.items()}, text.caveat)


def _text(part: Motion | Sensor, notation: Notation, space: Space) -> Text:
    inputs = [each.name for each in space.inputs]
    graph = Transcript([*space.names, *inputs])
    stand_in, parameters = _with_symbols(graph, part, notation)
    graph.taken.update(name for name, _ in space.parameters)
    x, u = (
        graph.array([graph.symbol(name, STATE) for name in names], (len(names),)) for names in (space.names, inputs)
    )
    t, dt = (graph.value(graph.symbol(name, ROW)) for name in ("t", "dt"))
    row = Step(t / dt, t, dt, inputs=u)
    if isinstance(part, Sensor):
        names = [each.name for each in part.outputs(space)]
        values, R = graph.places(stand_in.measure(x, row, space)), graph.places(stand_in.noise_cov(space))
        results, commands = dict(zip(names, _with_noise(graph, names, values, R), strict=True)), {}
    elif set(inputs) & set(space.names):
        raise Untraceable("an input has the name of a state")
    else:
        results, commands = _motion(graph, stand_in, notation, x, row), _commands(graph, stand_in, x, row)
    used = graph.needed([*results.values(), *commands.values(), *graph.variances.values()])
    found = {graph.names[i]: attribute for i, attribute in parameters.items() if i in used}
    renamed = {name: key for name, key in found.items() if key in part.params() and np.ndim(getattr(part, key)) == 0}
    numbers = {graph.names[i]: graph.examples[i] for i in parameters if graph.names[i] in found.keys() - renamed}
    formulas = {name: printer.formula(graph, i) for name, i in commands.items()}
    return Text(printer.lines(graph, results), renamed, numbers, formulas, notation.caveat)


def _with_symbols(graph: Transcript, part: Motion | Sensor, notation: Notation) -> tuple[Any, dict[int, str]]:
    """Return a copy of `part` that has symbols for its parameters, and the attribute behind each symbol."""
    attributes = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
    attributes["interval"] = 0.0  # the typed motion keeps the interval as a setting, and not in its text
    parameters: dict[int, str] = {}
    for attribute, names in notation.symbols.items():
        value = np.asarray(getattr(part, attribute), float)
        places = [graph.symbol(graph.unused(name)) for name in ([names] if isinstance(names, str) else names)]
        graph.examples.update(zip(places, value.ravel().tolist(), strict=True))
        attributes[attribute] = graph.array(places, value.shape)
        parameters |= dict.fromkeys(places, attribute)
    return object.__new__(type("StandIn", (type(part),), attributes)), parameters  # a subclass can hide properties too


def _motion(graph: Transcript, motion: Motion, notation: Notation, x: Any, row: Step) -> dict[str, int]:
    """Return the right side of each state's line, by its left side."""
    step = dataclasses.replace(row, k=row.k + 1, time=row.time + row.dt)  # in the text, t is when the step begins
    values = graph.places(motion.rate(x) if isinstance(motion, Flow) else motion.move(x, step))
    Q, names = graph.places(motion.noise_cov(step.dt)), motion.space.names
    if notation.continuous:
        values = values if isinstance(motion, Flow) else _rates(graph, values, step.dt)
        Q = _rates(graph, Q, step.dt)
    lefts = [f"{name}'" if notation.continuous else f"next {name}" for name in names]
    # Noise enters at the last states, such as the velocities, and passes from them to the first.
    return dict(zip(lefts, _with_noise(graph, names[::-1], values[::-1], Q[::-1])[::-1], strict=True))


def _rates(graph: Transcript, results: list[int], dt: Any) -> list[int]:
    """Return the derivatives by dt at dt = 0. For an exact step, they are its differential equation."""
    first_order: dict[int, int] = {}  # `discretise` is not traced, but its arguments say how its results begin
    for table, (function, arguments) in enumerate(graph.tables):
        if function is discretise:
            A, density, h = arguments
            for j, M in enumerate((np.eye(len(A)) + A * h, np.eye(len(A)) * h, density * h)):
                first_order |= {graph.leaf(f"table{table}_{j}", i): new for i, new in enumerate(graph.places(M))}
    rates = derivatives.jacobian(graph, graph.copied(results, graph, first_order), [dt.index])
    return graph.copied([rate for (rate,) in rates], graph, {dt.index: graph.zero})


def _commands(graph: Transcript, motion: Motion, x: Any, row: Step) -> dict[str, int]:
    """Return what each input is in a simulation. An input without a formula is zero there."""
    if (u := motion.command(x, row)) is None:
        return {}
    pairs = zip(motion.known_inputs, graph.places(u), strict=True)
    return {each.name: i for each, i in pairs if i != graph.zero or motion.schedule(row) is not None}


def _with_noise(graph: Transcript, names: list[str], values: list[int], cov: list[int]) -> list[int]:
    """Add noise of the covariance L D Lᵀ: a draw of variance D[j] for each value j, of which value i gets L[i, j]."""
    n, values = len(values), list(values)
    L, D = _ldl(graph, graph.array(cov, (n, n)))
    for j, variance in enumerate(graph.places(D)):
        if not graph.terms(variance):
            continue
        draw = graph.draw(variance)
        for i, share in enumerate(graph.places(L[j:, j]), j):
            if graph.terms(share):
                values[i] = graph.make("+", values[i], graph.make("*", draw, share))
                if i > j:
                    graph.let(draw, f"w_{names[j]}")
    return values


def _ldl(graph: Transcript, P: Any) -> tuple[Any, Any]:
    """Return L, which has ones on its diagonal, and the diagonal D, for which P = L D Lᵀ."""
    if all(i in graph.numbers for i in graph.places(P)):  # `root` allows for rounding in a singular matrix
        C = root(np.asarray(P, float))
        return C / np.where(C.diagonal(), C.diagonal(), 1), C.diagonal() ** 2
    L, P = np.eye(len(P), dtype=object), np.array(P)
    for j in range(len(P)):
        for i in range(j + 1, len(P)):
            if graph.terms(graph.place(P[i, j])):
                L[i, j] = P[i, j] / P[j, j]
                P[i] = P[i] - L[i, j] * P[j]
    return L, P.diagonal()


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
        settings["positions"] = [space.names[i] for i in space.positions]
    return EquationMotion(**settings)


def _typed_sensor(sensor: Sensor, text: Text, space: Space) -> EquationSensor:
    settings = _settings(sensor, text, sensor.outputs(space))
    settings["units"] = {name: unit for name, unit in settings["units"].items() if unit}
    return EquationSensor(**settings)

"""A scene after its equations were edited: every new name is a parameter, and all else follows its name."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from core.equations.program import Program, parse, parse_formula
from core.equations.syntax import Mistake, nearest
from core.errors import shorten
from core.models.equation_motion import EquationMotion
from core.models.equation_sensor import EquationSensor
from core.models.motion import Motion
from core.models.sensor import Sensor
from core.models.space import Space
from core.models.typed import Typed, blaming, still_applying
from core.scene import editing, keys, typed_table
from core.scene.editing import Edited
from core.scene.models import bare_model, sized_motion
from core.scene.scene import Scene
from core.scene.small_tables import Start
from core.scene.tables import Patch, under

_NEW_STATE = 1.0, 0.04  # mean and variance: clear of zero, where so many models stand still or have no value
_DETAILS = ("labels", "units", "formulas")


@dataclass
class Memory:
    """What each name had when it was last in use, so that deleting a line and typing it again loses nothing."""

    values: dict[str, float] = field(default_factory=dict)
    priors: dict[str, tuple[float, float]] = field(default_factory=dict)
    beliefs: dict[str, tuple[float, float]] = field(default_factory=dict)  # where the filters have their own prior
    starts: dict[str, float] = field(default_factory=dict)  # of the truth, where it has one of its own
    parts: dict[str, dict[str, Any]] = field(default_factory=dict)

    def learn(self, scene: Scene) -> None:
        for key, part in parts(scene).items():
            if isinstance(part, Typed):
                self.values |= {name: value for name, value in part.parameters if value != _guess(name, part.program)}
                self.parts[key] = _merged(self.parts.get(key, {}), part)
        names = sized_motion(scene).space.names
        self.starts |= dict(zip(names, scene.prior.true_start or (), strict=False))
        for kept, prior in ((self.priors, scene.prior), (self.beliefs, scene.assumed.prior)):
            if prior.size == len(names):
                mean, cov = _stated(prior, scene.prior)
                kept |= dict(zip(names, zip(mean.tolist(), cov.diagonal().tolist(), strict=True), strict=True))


def _merged(old: Mapping[str, Any], part: Typed) -> dict[str, Any]:
    """The part's table, with what `old` says of the names that it does not have now."""
    table, present = part.to_table(), {*part.program.names, *dict(part.parameters), *part.inputs}
    for key in _DETAILS:
        table[key] = {name: text for name, text in old.get(key, {}).items() if name not in present} | table.get(key, {})
    for key in ("angles", "inputs"):
        table[key] = [*table.get(key, ()), *(name for name in old.get(key, ()) if name not in present)]
    return table


def _guess(name: str, program: Program) -> float:
    return 0.1 if name in program.noise_powers else 9.81 if name == "g" else 1.0


def parts(scene: Scene) -> dict[str, Any]:
    """The world's motion and sensors, by their keys."""
    return {"motion": scene.motion} | {one.key: one.sensor for one in scene.instruments}


def with_part(scene: Scene, key: str, part: Any) -> Scene:
    """What was assumed of a parameter that it no longer has goes with that."""
    return with_parts(scene, {key: part}, **_believers(scene, {key: part}))


def _believers(scene: Scene, new: Mapping[str, Any]) -> dict[str, Any]:
    estimators = tuple(replace(one, **_beliefs(one, new)) for one in scene.estimators)
    return {"assumed": replace(scene.assumed, **_beliefs(scene.assumed, new)), "estimators": estimators}


def with_parts(scene: Scene, new: Mapping[str, Any], **fields: Any) -> Scene:
    sensors = tuple(replace(one, sensor=new.get(one.key, one.sensor)) for one in scene.sensors)
    own = {key: new[key] for key in ("motion", "sensor") if key in new}
    return replace(scene, sensors=sensors, **own, **fields)


def retyped(scene: Scene, texts: Mapping[str, str], memory: Memory, following: Collection[str] = ()) -> Edited:
    """`texts` are by the keys of typed parts. A sensor in `following` that only reads states follows their names."""
    memory.learn(scene)
    old, before = parts(scene), sized_motion(scene).space
    programs = {}
    for key in (key for key, part in old.items() if isinstance(part, Typed)):
        with blaming(f"{key}.equations"):
            programs[key] = parse(texts.get(key, old[key].equations), key == "motion")
    tables = {key: _table(scene, key, texts.get(key, old[key].equations), programs, memory) for key in programs}
    with under("motion"):
        new: dict[str, Any] = {"motion": EquationMotion.from_table(tables["motion"])} if "motion" in tables else {}
    space = new["motion"].space if new else before
    for key in (key for key in programs if key != "motion"):
        if key in following and _only_reads_lost_states(old[key], before, space):
            text = EquationSensor.reading_positions(space).equations
            tables[key] = _table(scene, key, text, {key: parse(text, False)}, memory)
        with under(key):
            new[key] = _sensor(tables[key], old[key], before, space)
    return _settled(scene, new, memory)


def _table(scene: Scene, key: str, text: str, programs: Mapping[str, Program], memory: Memory) -> dict[str, Any]:
    """With a parameter for every name that it does not define. A sensor's may yet turn out to be the motion's."""
    program, part = programs[key], parts(scene)[key]
    table = still_applying(memory.parts[key] | {"equations": text}, program)
    mentioned = {name for each in programs.values() for name in each.free}
    columns = part.inputs if not scene.simulated else ()
    table["inputs"] = [name for name in table["inputs"] if name in mentioned or name in columns]
    formulas = (parse_formula(text).free for name, text in table["formulas"].items() if name in table["inputs"])
    names = [*program.free, *(name for free in formulas for name in free)]
    values = memory.values | dict(part.parameters)
    own = {name: values.get(name, _guess(name, program)) for name in names if name not in table["inputs"]}
    table = still_applying(
        memory.parts[key] | {"equations": text, "inputs": table["inputs"], "parameters": own}, program
    )
    return {name: value for name, value in table.items() if name != "kind"}


def _only_reads_lost_states(sensor: EquationSensor, before: Space, space: Space) -> bool:
    reads = [sensor.code(before).reads(i) for i in range(len(sensor.program.names))]
    return None not in reads and any(before.names[i or 0] not in space.names for i in reads)


def _sensor(table: dict[str, Any], old: EquationSensor, before: Space, space: Space) -> EquationSensor:
    """One letter is one slider: what the motion has, the sensor shares, unless each had its own before."""
    program, both = parse(table["equations"], False), set(dict(old.parameters)) & set(dict(before.parameters))
    given = {*space.names, *(quantity.name for quantity in space.inputs), *(set(dict(space.parameters)) - both)}
    for name, place in program.free.items():
        if name in before.names and name not in given:
            meant = nearest(name, space.names) or space.names[min(before.names.index(name), len(space) - 1)]
            raise Mistake(f"{shorten(name)} is no longer a state. Did you mean {meant}?", place, meant, "equations")
    own = {name: value for name, value in table["parameters"].items() if name not in given}
    inputs = [name for name in table["inputs"] if name not in given]
    sensor = EquationSensor.from_table(still_applying(table | {"parameters": own, "inputs": inputs}, program))
    sensor.code(space)
    return sensor


def _settled(scene: Scene, new: Mapping[str, Motion | Sensor], memory: Memory) -> Edited:
    """With these parts, and with a prior, beliefs, a table and estimators that fit them."""
    before, names = bare_model(scene), new.get("motion", sized_motion(scene)).space.names  # type: ignore[union-attr]
    assumed, estimators = _believers(scene, new).values()
    note = "What the filters assumed of a parameter that is gone was reset. " * (
        (assumed, estimators) != (scene.assumed, scene.estimators)
    )
    prior = scene.prior
    if names != before.space.names:
        prior, believed = _carried_priors(scene, before.space.names, names, memory)
        assumed = replace(assumed, prior=believed)
        if prior.true_start:  # a new state starts at its prior mean
            means = prior.mean or (_NEW_STATE[0],) * len(names)
            prior = replace(prior, true_start=tuple(map(memory.starts.get, names, means)))
    changed = with_parts(scene, new, prior=prior, assumed=assumed, estimators=estimators)
    after = bare_model(changed)
    if len(after.outputs) != len(before.outputs):
        changed = replace(changed, edits=())
    if fresh := names != before.space.names:
        changed = replace(changed, view=replace(changed.view, zoom=(), step=None, updated=True))
    edited = editing.with_working_estimators(typed_table.refitted(changed, scene), before.linear)
    return Edited(edited.scene, note + edited.note, fresh)


def _beliefs(believer: Any, new: Mapping[str, Any]) -> dict[str, Any]:
    """Its patches, without the parameters that are gone."""

    def kept(section: str, patch: Patch) -> Iterable[tuple[str, Any]]:
        own_text = {key.rpartition(".")[0] for key, _ in patch if key.rpartition(".")[2] == "equations"}
        for key, value in patch:
            owner, found, name = f".{key}".partition(".parameters.")
            part = new.get(section + owner)
            if not (found and part) or name in dict(part.parameters) or owner[1:] in own_text:
                yield key, value

    return {section: tuple(kept(section, getattr(believer, section))) for section in ("motion", "sensor", "sensors")}


def _stated(prior: Start, world: Start) -> tuple[Any, Any]:
    """A prior's mean and covariance, of which it may state only one."""
    mean, cov = prior.mean or world.mean or np.zeros(prior.size), prior.cov or world.cov or np.eye(prior.size)
    return np.array(mean), np.array(cov)


def _carried_priors(scene: Scene, old: list[str], names: list[str], memory: Memory) -> tuple[Start, Start]:
    """The world's and the filters'. One that was left to the user's data stays so, unless a name says more."""
    known = {name: (value, (value / 2) ** 2 or 1.0) for name, value in memory.values.items()} | memory.priors

    def carried(prior: Start, known: Mapping[str, tuple[float, float]]) -> Start:
        mean, variances = zip(*(known.get(name, _NEW_STATE) for name in names), strict=True)
        cov = np.diag(variances)
        if prior.size == len(old) and (common := [name for name in names if name in old]):
            here, there = ([each.index(name) for name in common] for each in (names, old))
            cov[np.ix_(here, here)] = _stated(prior, scene.prior)[1][np.ix_(there, there)]
        return replace(prior, mean=mean, cov=cov.tolist())

    own, needed = scene.assumed.prior, scene.simulated or scene.prior.size or known.keys() & set(names)
    return carried(scene.prior, known) if needed else scene.prior, carried(
        own, known | memory.beliefs
    ) if own.size else own


def has_placeholder_prior(scene: Scene) -> bool:
    """Whether the prior of a typed motion is still the one that the editor gave to its new states."""
    prior = scene.prior
    if not (isinstance(scene.motion, EquationMotion) and prior.mean and prior.cov) or scene.assumed.prior.size:
        return False
    return set(prior.mean) <= {0, _NEW_STATE[0]} and np.array_equal(prior.cov, _NEW_STATE[1] * np.eye(prior.size))


def make_state(scene: Scene, key: str, name: str, memory: Memory, prior: tuple[Any, Any]) -> Edited:
    """A parameter becomes a state that stands still, for the filters to estimate. `prior` is the one in effect.

    In a simulation it keeps its true value, and only the filters are unsure of it.
    """
    motion, dotted = scene.motion, f"{key}.parameters.{name}"
    assert isinstance(motion, EquationMotion)
    value, guess = (keys.lookup(scene, prefix + dotted).value for prefix in ("", "assumed."))
    if scene.simulated and guess == value:
        guess = float(f"{1.25 * value:.3g}") or 0.25
    unsure = guess, float(f"{max(abs(guess) / 4, abs(guess - value)) or 1.0:.2g}") ** 2
    memory.priors[name], memory.starts[name] = (value, 0.0) if scene.simulated else unsure, value
    pinned = scene.updated({"prior.mean": prior[0], "prior.cov": prior[1], f"assumed.{dotted}": None})
    if scene.simulated or scene.assumed.prior.size:
        own, memory.beliefs[name] = scene.assumed.prior, unsure
        pinned = pinned.updated({"assumed.prior.mean": own.mean or prior[0], "assumed.prior.cov": own.cov or prior[1]})
    line = f"{name}' = 0" if motion.program.continuous else f"next {name} = {name}"
    edited = retyped(pinned, {"motion": f"{motion.equations.rstrip()}\n{line}"}, memory)
    note = (
        f"The letter {name} is now a state, and the filters start from {guess:g} ± {unsure[1] ** 0.5:g} (see States)."
    )
    return Edited(
        edited.scene.set("view.state", name), f"{note}{f' Its true value stays {value:g}.' * scene.simulated}", True
    )


def make_input(scene: Scene, key: str, name: str, memory: Memory, column: str = "") -> Edited:
    """A parameter becomes an input: that `column` of the data, or a formula of t that starts as its value."""
    part = parts(scene)[key]
    values = dict(part.parameters)
    memory.values[name] = value = values.pop(name)
    formulas = dict(part.formulas) | ({name: f"{value:.12g}"} if scene.simulated else {})
    changed = with_part(scene, key, replace(part, parameters=values, inputs=(*part.inputs, name), formulas=formulas))
    if column:
        place = [quantity.name for quantity in bare_model(changed).known_inputs].index(name)
        changed = changed.set("data.inputs", [*scene.data.inputs[:place], column, *scene.data.inputs[place:]])
    return _after_inputs(scene, changed, memory)


def make_parameter(scene: Scene, key: str, name: str, memory: Memory) -> Edited:
    part, place = parts(scene)[key], [quantity.name for quantity in bare_model(scene).known_inputs].index(name)
    formulas, inputs = {n: text for n, text in part.formulas if n != name}, [n for n in part.inputs if n != name]
    values = dict(part.parameters) | {name: memory.values.get(name, 1.0)}
    changed = with_part(scene, key, replace(part, parameters=values, inputs=inputs, formulas=formulas))
    if not scene.simulated and typed_table.typed(scene) is None:
        columns = [column for i, column in enumerate(scene.data.inputs) if i != place]
        changed = changed.updated(
            {"data.inputs": columns, "data.inputs_ahead": scene.data.inputs_ahead and bool(columns)}
        )
    return _after_inputs(scene, changed, memory)


def with_formula(scene: Scene, key: str, name: str, text: str, memory: Memory) -> Edited:
    """Its new names become parameters too."""
    part = parts(scene)[key]
    formulas = {n: old for n, old in part.formulas if n != name} | ({name: text} if text.strip() else {})
    space = sized_motion(scene).space
    with blaming(f"{key}.formulas.{name}"):
        free = [n for n in (parse_formula(text).free if text.strip() else ()) if n not in (*space.names, *part.inputs)]
    values = {n: memory.values.get(n, 1.0) for n in free if n not in dict(space.parameters)} | dict(part.parameters)
    with under(key):
        part = replace(part, parameters=values, formulas=formulas)
    return _after_inputs(scene, with_part(scene, key, part), memory)


def _after_inputs(before: Scene, changed: Scene, memory: Memory) -> Edited:
    return retyped(typed_table.refitted(changed, before), {}, memory)

"""Write reference.md from the declarations: python docs/make_reference.py"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1]))

from core import limits
from core.filters.base import FILTERS
from core.kinds import DEFAULT, KINDS, named
from core.params import Form, Param, Spec
from core.registry import Registry
from core.scene import Estimator, Scene
from core.scene.lesson import Exercise
from core.scene.scene import SECTIONS
from core.smoothers.base import SMOOTHERS

TARGET = Path(__file__).with_name("reference.md")
HEAD = """# Scene keys

Every key, made from its declaration by `python docs/make_reference.py`. [scenes.md](scenes.md) describes the format.
In units, `x` and `t` stand for the scene's units of position and time. Angles are radians. A key with no default may
be left out. No number may exceed 10³⁰ in size."""
NOTES = {
    "assumed": "`[assumed.motion]`, `[assumed.sensor]` and `[assumed.prior]` take the keys of those three tables. "
    "Among several sensors, `[assumed.sensors.NAME]` takes those of one.",
    "sensors": "In place of `[sensor]`. Also `kind` with that sensor's keys, and `data`, a table with the keys of "
    "`[data]`.",
    "truth": "The true states, from a file of their own.",
    "estimators": "Also `kind` with that filter's keys, `smoother` with that smoother's, and `motion` and `sensor` "
    "tables for where this one's belief differs.",
    "view": "Also the tables `[view.zoom]` (a view's left, right, bottom and top) and `[view.ranges]` "
    "(a slider's ends).",
}


def reference() -> str:
    blocks = [HEAD, "## Top level", table(Scene)]
    for name, section in SECTIONS.items():
        blocks.append(f"## `[[{name}]]`" if isinstance(getattr(Scene, name), tuple) else f"## `[{name}]`")
        if isinstance(section, Registry):
            blocks += kinds(section, "kind")
        else:
            blocks += [NOTES.get(name, ""), table(section) if issubclass(section, Spec) else ""]
        if name == "lesson":
            blocks += ["### `[lesson.exercise]`", "Also the table `change`, of dotted keys.", table(Exercise)]
        if section is Estimator:
            blocks += [*kinds(FILTERS, "kind"), *kinds(SMOOTHERS, "smoother")]
    for name in (name for name in KINDS if name != DEFAULT):
        blocks += experiment(named(name).experiment)
    return "\n\n".join(filter(None, blocks)) + "\n"


def experiment(scene: Any) -> Iterator[str]:
    """Another kind of scene. Tables that it shares with the filtering scene are not repeated."""
    views, layers = (", ".join(f"`{name}`" for name in names) for names in (scene.views, scene.layers))
    yield from (f'## A scene of `kind = "{scene.kind}"`', scene.summary(), f"Views: {views}. Layers: {layers}.")
    yield table(scene)
    for name, part in scene.parts().items():
        if name in ("lesson", "view"):
            continue
        yield f"### `[[{name}]]`" if part.listed else f"### `[{name}]`"
        if any(part.maker is section for section in SECTIONS.values()):
            yield "As in a filtering scene."
        elif isinstance(part.maker, Registry):
            yield from kinds(part.maker, "kind")
        elif issubclass(part.maker, Spec):
            yield from (part.maker.summary(), table(part.maker))
            yield from kinds(part.maker.kinds, "kind") if hasattr(part.maker, "kinds") else ()
        else:
            yield " ".join(part.maker.__doc__.split())


def kinds(registry: Registry[Any], key: str) -> Iterator[str]:
    for kind, spec in registry.items():
        if spec.__module__.startswith("core."):
            yield from (f'### `{key} = "{kind}"`', spec.summary(), table(spec))


def table(spec: type[Spec]) -> str:
    rows = [
        (
            f"`{name}`",
            default(getattr(spec, name)),
            allowed(param),
            unit(param),
            f"{param.label.rstrip('?')}: {param.help}",
        )
        for name, param in spec.params().items()
    ]
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in rows]
    head = "| Key | Default | Range | Unit | Meaning |\n|---|---|---|---|---|\n"
    return head + "\n".join(f"| {line} |" for line in lines) if rows else ""


def default(value: Any) -> str:
    if value in (None, "", ()):
        return ""
    return f"`{value:.6g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"


def allowed(param: Param) -> str:
    if param.form is Form.CHOICE:
        return ", ".join(f"`{choice}`" for choice in param.choices)
    if param.form not in (Form.NUMBER, Form.INTEGER) or param.bounds[0] == -limits.MAGNITUDE:
        return param.form.value
    if param.bounds[1] == limits.MAGNITUDE:
        return f"{param.bounds[0]:g} or more"
    return f"{param.bounds[0]:,} to {param.bounds[1]:,}" if param.form is Form.INTEGER else param.valid_range()[5:]


def unit(param: Param) -> str:
    return param.unit.replace("{", "").replace("}", "")


if __name__ == "__main__":
    TARGET.write_text(reference(), encoding="utf-8", newline="\n")

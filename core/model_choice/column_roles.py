"""Holds the role of each column in one or several files, as Review shows it and as a scene stores it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from core.data import Preview, preview
from core.data.source import Source
from core.models.sensor import SENSORS
from core.scene import Scene, world
from core.scene.models import sized_motion
from core.scene.streams import streams_of

VALUE = "value"  # what a position sensor reads, or the one sensor that a scene has
KINDS = ("velocity", "speed", "wheel-speed", "heading", "acceleration", "gravity", "range-bearing", "bearing")
_PLAIN = {
    "": "not used",
    "time": "time",
    VALUE: "measurement",
    f"{VALUE} 2": "measurement, 2nd sensor",
    "latitude": "latitude",
    "longitude": "longitude",
    "input": "known input",
    "truth": "truth",
    "accuracy": "accuracy",
    "group": "target's name",
}
_COLUMNS = ("time", "values", "latitude", "longitude", "truth", "accuracy", "inputs", "group")
_TRUE = re.compile(r"true|truth|reference|ground.?truth|\bref\b|\bgt\b")
_UPRIGHT_GYRO = re.compile(r"(gyr|angular|omega|rot).*(z|down|up|yaw)\b|yaw.?rate|turn.?rate|^(gz|wz|gyro)$")


@dataclass(frozen=True)
class ColumnRoles:
    """The role of each column of one file.

    One file. A sensor's role is its kind, with a number after it for a second sensor of that kind.
    """

    source: Source  # how it is read, and no choice of columns once the roles have been `touched`
    found: Preview
    roles: tuple[str, ...] = ()
    touched: bool = False

    @property
    def name(self) -> str:
        return PureWindowsPath(self.source.file).name or "Pasted cells"

    def columns(self, *roles: str) -> tuple[str, ...]:
        """As a scene names them: by header, or by number where that would be ambiguous."""
        header = self.found.header
        return tuple(
            name if header.count(name) == 1 and not name.isdigit() and name.lower() != "none" else str(j + 1)
            for j, (name, role) in enumerate(zip(header, self.roles, strict=True))
            if role in roles
        )

    def recast(self, column: int, role: str) -> "ColumnRoles":
        """A role that one column alone can have leaves the column that had it."""
        single = role in ("time", "group", "latitude", "longitude")
        roles = ["" if single and old == role else old for old in self.roles]
        roles[column] = role
        track = {"track": ""} if "group" in (role, self.roles[column]) else {}
        return replace(self, source=self.source.changed(track), roles=tuple(roles), touched=True)

    def to_table(self) -> dict[str, Any]:
        """Return what `from_tables` needs, as plain values."""
        roles = {"header": self.found.header, "roles": self.roles} if self.touched else {}
        return {"source": self.source.to_table()} | roles

    @property
    def plain(self) -> Source:
        """Its clock and its targets, and no other choice of columns."""
        chosen = {name: getattr(Source, name) for name in _COLUMNS}
        for role in ("time", "group"):
            if self.columns(role) or role in self.found.roles:
                chosen[role] = ",".join(self.columns(role)) or "none"
        return self.source.changed(chosen)


class SensorColumns(NamedTuple):
    """The columns of one sensor."""

    role: str
    cast: ColumnRoles
    source: Source

    @property
    def kind(self) -> str:
        return self.role.partition(" ")[0].replace(VALUE, "position")


def menu(casts: Sequence[ColumnRoles], present: Scene | None) -> dict[str, str]:
    """Every role on offer, with its name."""
    own = [one.sensor.kind for one in (present.sensors if present else ()) if one.sensor.kind != "position"]
    roles = dict(_PLAIN) | {kind: SENSORS[kind].title.lower() for kind in (*KINDS, *own)}
    for role in (role for cast in casts for role in cast.roles if role not in roles):
        kind, _, number = role.partition(" ")
        roles[role] = f"{roles.get(kind, kind)} {number}".strip()
    return roles


def readings(cast: ColumnRoles) -> Iterator[SensorColumns]:
    """A latitude or a longitude alone is no position yet."""
    latitude, longitude, truth = cast.columns("latitude"), cast.columns("longitude"), cast.columns("truth")
    sensors = [role for role in dict.fromkeys(cast.roles) if role.partition(" ")[0] in (VALUE, *SENSORS)]
    first = {"truth": truth or ("none",), "accuracy": cast.columns("accuracy") or ("none",)}
    if latitude and longitude:
        yield SensorColumns(
            VALUE, cast, cast.plain.changed(first | {"latitude": latitude[0], "longitude": longitude[0]})
        )
        first = {"truth": ("none",), "accuracy": ("none",)}
    for role in sorted(sensors, key=lambda role: not role.startswith(VALUE)):
        yield SensorColumns(role, cast, cast.plain.changed(first | {"values": cast.columns(role)}))
        first = {"truth": ("none",), "accuracy": ("none",)}


def roles_of_file(source: Source, regressors: int = 0) -> ColumnRoles:
    """With the roles that the reader gives by itself."""
    found = preview(world.on_disk(source), regressors)
    return ColumnRoles(source, found, found.roles)


def from_tables(tables: Sequence[Mapping[str, Any]], regressors: int = 0) -> list[ColumnRoles]:
    """Read the files again, and give them the roles that they had, unless their columns have changed."""
    casts = []
    for table in tables:
        cast = roles_of_file(Source.from_table(table["source"]), regressors)
        if "roles" in table and tuple(table["header"]) == tuple(cast.found.header):
            cast = replace(cast, roles=tuple(table["roles"]), touched=True)
        casts.append(cast)
    return casts


def reread(cast: ColumnRoles, source: Source) -> ColumnRoles:
    """Read it with other settings. While the columns stay, so do roles given by hand, and all if it is refused."""
    new = roles_of_file(replace(cast, source=source).plain if cast.touched else source)
    if new.found.header == cast.found.header and (cast.touched or not any(new.roles)):
        return replace(new, roles=cast.roles, touched=cast.touched)
    return new


def beside(others: Sequence[ColumnRoles], sources: Sequence[Source]) -> list[ColumnRoles]:
    """All the files, with a guess at what each new one adds to the others."""
    new = [roles_of_file(source) for source in sources]
    if len(others) + len(new) == 1:
        return new
    casts = [*others, *new]
    mapped = any(map(_has_a_place, casts))
    gyro = any(_UPRIGHT_GYRO.search(name) for cast in casts for name in _names(cast))
    return [c if c.touched else replace(c, roles=_guessed(c, mapped, gyro), touched=True) for c in casts]


def _names(cast: ColumnRoles) -> list[str]:
    return [re.sub(r"[_.]|[(\[].*", " ", name.lower()).strip() for name in cast.found.header]


def _is_rate(header: str) -> bool:
    return bool(re.search(r"/s|/h|\(g\)|\[g\]|^(acc|vel|gyr|[av]_?[xyzen]\b)", header.lower()))


def _has_a_place(cast: ColumnRoles) -> bool:
    values = [name for name, role in zip(cast.found.header, cast.roles, strict=True) if role == VALUE]
    return {"latitude", "longitude"} <= set(cast.roles) or (len(values) in (2, 3) and not any(map(_is_rate, values)))


def _guessed(cast: ColumnRoles, mapped: bool, gyro: bool) -> tuple[str, ...]:
    """By names alone, and only where they leave little doubt; the rest is for the user to say."""
    names, roles = _names(cast), cast.roles
    file = re.sub(r"[_.-]", " ", cast.name.lower())
    free = [j for j, role in enumerate(roles) if role not in ("time", "group", "accuracy")]
    measured = [j for j in free if roles[j]]
    if _TRUE.search(file) or (free and all(_TRUE.search(names[j]) for j in free)):
        return tuple("truth" if j in (measured or free) else role for j, role in enumerate(roles))
    guesses = {j: _by_name(names[j], file) for j in free}
    if not mapped or "latitude" in roles or (_has_a_place(cast) and not any(guesses[j] for j in measured)):
        return roles
    # Two accelerations without a gyro are along the positions' axes; a whole IMU's are along its own.
    accelerations = [j for j in free if re.match(r"acc|a ?[xyen]$", names[j])]
    if len(accelerations) == 2 and not gyro:
        guesses |= dict.fromkeys(accelerations, "input")
    return tuple(guesses.get(j, role) for j, role in enumerate(roles))


def _by_name(name: str, file: str) -> str:
    if _UPRIGHT_GYRO.search(name):
        return "input"
    if "speed" in name:
        return "wheel-speed" if re.search("wheel|odo", name + file) else "speed"
    return "heading" if re.search("heading|compass", name) else "velocity" if re.match(r"v ?[xyen]\b|vel", name) else ""


def roles_of_scene(scene: Scene) -> list[ColumnRoles]:
    """A scene's files, with the roles that it gives their columns."""
    streams, casts = streams_of(scene), dict[tuple[str, str], ColumnRoles]()
    if len(streams) == 1 and not scene.sensors:
        return [roles_of_file(scene.data, scene.sensor.regressors)]
    for stream in streams:
        own = roles_of_file(stream.source)
        written = stream.source if stream.sensors else scene.sources().get(stream.key, scene.data)
        cast = casts.setdefault((written.file, written.text), ColumnRoles(written, own.found, ("",) * len(own.roles)))
        roles = list(cast.roles)
        names = iter(_roles_of(scene, stream.sensors, roles, own.roles.count(VALUE)))
        for j, role in enumerate(own.roles[: len(roles)]):
            if role in (VALUE, "latitude", "longitude") and not stream.sensors:
                role = {"inputs": "input"}.get(stream.role, stream.role)
            roles[j] = (next(names, role) if role == VALUE else role) or roles[j]
        casts[stream.source.file, stream.source.text] = replace(cast, roles=tuple(roles), touched=True)
    return list(casts.values())


def _roles_of(scene: Scene, sensors: Sequence[int], taken: list[str], columns: int) -> Iterator[str]:
    """For each value that these sensors read, its role."""
    used = set(taken)
    for i in sensors:
        sensor = scene.instruments[i].sensor
        kind = VALUE if sensor.kind == "position" or not scene.sensors else sensor.kind
        role = next(role for role in (kind, *(f"{kind} {n}" for n in range(2, 99))) if role not in used)
        used.add(role)
        yield from [role] * (columns if len(sensors) == 1 else len(sensor.outputs(sized_motion(scene, columns).space)))

"""What a microcontroller prints: `Temp: 20.1 C`, `a:1,b:2`, `x=1 y=2`, with or without a time stamp in front."""

import re
from collections import Counter
from collections.abc import Iterator

from core.data import names
from core.data.cells import Table
from core.data.findings import Findings, counted, listed
from core.data.formats import records
from core.data.formats.layout import COMMENT
from core.data.source import Source

_NUMBER = r"(?:[-+]?(?:\d++\.?\d*+|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|ovf|null)\b)"
_MOMENT = r"(?:\d{2,4}[-/.]\d\d?[-/.]\d{2,4}[ T_])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?:Z|[-+]\d\d:?\d\d)?"
_STAMP = re.compile(
    rf"\s*(?:\[?(?P<moment>{_MOMENT})\]?|\[ *(?P<seconds>\d++\.?\d*+) ?(?P<unit>m?s)?\]"
    r"|[DIW] \((?P<millis>\d+)\)|(?P<count>\d++\.?\d*+) ?(?P<its>m?s)?(?=[\s,;:|>-]+[^\W\d]))"
    r"\s*(?P<arrow>->|>)?[\s,;:|]*"
)
_COMMA_NUMBER = r"[-+]?\d++,\d++(?![\d.]|,\d)"
_VALUES = re.compile(
    rf"(?:[:=]| is )\s*+[(\[]?\s*+({_COMMA_NUMBER}|{_NUMBER}"
    rf"(?:[,;\s]+{_NUMBER}(?![\w.]*+\s*+[:=]))*+)(?![\d.]|[:/-]\d)[)\]]?"
)
_APART = re.compile(r"[,;|\t]|\s{2,}|[:=>]|\s-\s")
_STAMP_NAME = "time"


def fits(lines: list[str]) -> bool:
    """Whether most lines with digits give labelled numbers, under labels that come again."""
    lines = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    some = lines[-150:]
    labels = [list(_fields(line)[1]) for line in some]
    counts = Counter(label for each in labels for label in each)
    return 2 * sum(any(counts[label] > 1 for label in each) for each in labels) > len(some)


def read(text: str, source: Source, found: Findings) -> Table:
    found.form.append("labelled lines")
    records.refuse_foreseen(text, records.gathered(_readings(text, set(), Findings())))
    counts = Counter(label for _, line in records.numbered_lines(text[:1_000_000]) for label in _fields(line)[1])
    most = max(counts.values(), default=0)
    once = [label for label, count in counts.items() if count == 1 and most > 2]
    if once:
        found.note(f"Left out what is printed only once: {listed(once)}.")
    rows = records.gathered(_readings(text, set(once), found))
    return records.tabulate(rows, source, found, "no line holds a labelled number.")


def _readings(text: str, unwanted: set[str], found: Findings) -> Iterator[records.Reading]:
    skipped = 0
    for number, line in records.numbered_lines(text):
        stamp, fields = ({}, {}) if COMMENT.match(line) else _fields(line[:2000])
        if fields := {label: value for label, value in fields.items() if label not in unwanted}:
            yield number, stamp, fields
        else:
            skipped += 1
    if skipped:
        found.note(f"Skipped {counted(skipped, 'line')} with no reading.")


def _fields(line: str) -> tuple[dict[str, str], dict[str, str]]:
    """The line's time stamp, if it has one, and its numbers by label."""
    line = line.replace('"', "")  # which a spreadsheet puts around each piece
    if not (match := _STAMP.match(line)):
        return {}, _pairs(line) or (_unlabelled(line, 1) if line.lstrip()[:1] in ("(", "[") else {})
    unit = match["unit"] or match["its"] or ("ms" if match["millis"] else "")
    time = match["moment"] or match["seconds"] or match["millis"] or match["count"]
    rest = line[match.end() :]
    fields = _pairs(rest)
    if not fields and (match["arrow"] or line.lstrip()[0] == "["):
        fields = _unlabelled(rest, 2)
    name = "stamp" if _STAMP_NAME in fields else _STAMP_NAME
    return {f"{name} ({unit})" if unit else name: time}, fields


def _unlabelled(text: str, first: int) -> dict[str, str]:
    """Bare numbers, perhaps in brackets as Python prints them."""
    cells = re.split(r"[,;\s]+", text.strip(" ,;\t()[]"))
    numbers = all(re.fullmatch(_NUMBER, cell) for cell in cells) and (first > 1 or len(cells) > 1)
    return (
        {f"Column {i}": cell for i, cell in enumerate(cells, first)}
        if numbers and (first > 1 or text.rstrip(" ,")[-1] in ")]")
        else {}
    )


def _pairs(line: str) -> dict[str, str]:
    """Between two values stand the unit of the one and the label of the other."""
    parts = _VALUES.split(line)
    gaps = [("", parts[0]), *map(_unit_and_label, parts[2:-1:2]), (_last_unit(parts[-1]), "")]
    fields: dict[str, str] = {}
    family = ""
    for i, values in enumerate(parts[1::2]):
        words = [part.strip(" \t\"'{}*-") for part in _APART.split(gaps[i][1])]
        words = [word for word in words if word]
        if not words or not re.search(r"[^\W\d_]", words[-1]):
            continue
        label, family = _in_family(words, family)
        unit = f" ({gaps[i + 1][0]})" if gaps[i + 1][0] and label[-1] not in ")]" else ""
        each = [values] if re.fullmatch(_COMMA_NUMBER, values) else re.split(r"[,;\s]+", values)
        for k, value in enumerate(each, 1):
            name = f"{label} {k}{unit}" if len(each) > 1 else label + unit
            fields[_unused(name, fields)] = "" if value.lower() == "ovf" else value
    return fields


def _in_family(words: list[str], family: str) -> tuple[str, str]:
    """In `Gyro X: 1, Y: 2` and in `Gyro: X=1 Y=2`, the first word belongs to every axis."""
    label = words[-1]
    if re.fullmatch("[xyzwXYZW]", label):
        family = words[-2] if len(words) > 1 and label in "xX" else family
        return f"{family} {label}".strip(), family
    named = re.fullmatch(r"(.+) [xX]", label)
    return label, named[1] if named else ""


def _unused(name: str, fields: dict[str, str]) -> str:
    return name if name not in fields else f"{name} #{len(fields) + 1}"


def _unit_and_label(gap: str) -> tuple[str, str]:
    if first := re.match(r" ?([^\s,;|:=]+)(?=[\s,;|].*\w)", gap):
        apart = _APART.match(gap, first.end()) and gap[first.end()] not in ":="
        if gap[0] != " " or names.is_unit(_unit(first[1])) or (apart and len(first[1]) < 7):
            return _unit(first[1]), gap[first.end() :]
    return "", gap


def _last_unit(rest: str) -> str:
    unit = _unit(rest.strip(" \t,;|.})]"))
    return unit if names.is_unit(unit) else ""


def _unit(text: str) -> str:
    return text.replace("*", "°").replace("º", "°").strip("()[]")

"""MOTChallenge text files: frame, id, left, top, width, height, score, and up to three more numbers on each line."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np

from core import limits
from core.data.cells import is_rare
from core.data.findings import counted
from core.errors import InputError, shorten
from core.measurements import Column, Provenance
from core.numerics.linalg import Array
from core.targets.detections import Detections, OtherTruth, Sightings, centred
from core.targets.tracks import Tracking

COLUMNS = tuple(Column(name, "px") for name in ("x", "y", "width", "height"))
_PEDESTRIAN, _LAST_CLASS = 1, 13
_DISTRACTORS = (2, 7, 8, 12)  # a person on a vehicle, a static person, a likeness of one, and a reflection
_DISTRACTORS_OF_MOT20 = (*_DISTRACTORS, 6)  # and a vehicle without a motor, such as a pram
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
_LEDGER_MINUS = re.compile(r"\(([\d.]+)\)|(?<![\d.])([\d.]+)-")
_HEADER = re.compile(r"\W*frame\w*\W+\w*id\W+(bb_?)?(left|x)\W+(bb_?)?(top|y)\W+(bb_?)?w(idth)?\W+(bb_?)?h", re.I)


def _lines(text: str) -> list[tuple[int, str]]:
    """The lines that are meant as boxes, with their numbers. Titles, headers and comments begin with no number."""
    plain = text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")
    lines = [(i, line.strip(" \t,;")) for i, line in enumerate(plain.replace('"', "").splitlines(), 1)]
    lines = [(i, line) for i, line in lines if line and not line.startswith(("#", "```")) and not _HEADER.match(line)]
    first = next((i for i, (_, line) in enumerate(lines[:10]) if line[0].isdigit() and _SEPARATOR.search(line)), 0)
    return lines[first:]


def _numbers(line: str) -> list[float]:
    """Empty if a cell is no number. Beside semicolons or tabs, a comma is a decimal mark."""
    line = line.replace(",", ".") if ";" in line or ("\t" in line and ",\t" not in line) else line
    try:
        return [float(cell) for cell in _SEPARATOR.split(_LEDGER_MINUS.sub(r"-\1\2", line))]
    except ValueError:
        return []


def _width(rows: list[list[float]]) -> int:
    return max(Counter(len(row) for row in rows if row).items(), key=lambda item: item[1], default=(0, 0))[0]


def is_mot(start: str) -> bool:
    """Whether text that starts so is MOTChallenge boxes, and not some other table of six to ten numbers."""
    lines = _lines(start[:20_000])
    rows = [_numbers(line) for _, line in (lines[:-1] if len(start) > 20_000 else lines)]
    width = _width(rows)
    table = np.array([row for row in rows if len(row) == width])
    if not 6 <= width <= 10 or len(table) < 0.8 * len(rows):
        return False
    table = table[np.isfinite(table).all(1)]
    frames, ids = table[:, 0], table[:, 1]
    if not len(table) or (table[:, :2] % 1).any() or frames.min() < 0 or (table[:, 4:6] > 0).mean() < 0.9:
        return False
    if _HEADER.match(start) or (ids == -1).all():
        return True
    if ids.min() < 0 or width < 9 or len(np.unique(table[:, :2], axis=0)) < len(table):
        return False
    if width == 10:  # the last three are a place in the world, which only some files give
        return bool((table[:, 9] == -1).all() or ((table[:, 9] == 0).all() and len(set(frames)) < len(table)))
    flag, kind, in_view = table[:, 6:].T
    return bool(
        (table[:, 8] == -1).all()
        or (np.isin(flag, (0, 1)) & (kind % 1 == 0) & (kind >= 1) & (in_view >= 0) & (in_view <= 1)).all()
    )


def read_mot(text: str) -> Detections:
    """Time counts the frames. Identities are kept if every line has one."""
    table, notes = _table(text)
    if table.shape[1] == 9 and (table[:, 1] >= 0).all() and (ignored := table[:, 6] == 0).any() and not ignored.all():
        notes.append(f"Left out {counted(int(ignored.sum()), 'line')} marked to be ignored.")
        table = table[~ignored]
    table = table[table[:, 0].argsort(kind="stable")]
    first = min(int(table[0, 0]), 1)
    limits.refuse_above(table[-1, 0], limits.STEPS, "the last frame's number", "data")
    ids, names = None, tuple[str, ...]()
    if (table[:, 1] >= 0).all() and len(np.unique(table[:, :2], axis=0)) == len(table):
        labels, index = np.unique(table[:, 1], return_inverse=True)
        ids, names = index + 1, tuple(f"{label:.0f}" for label in labels)
    if first == 0:
        notes.append("Its frames count from 0. Results count from 1, as MOTChallenge does.")
    return Detections(
        np.arange(first, table[-1, 0] + 1),
        table[:, 0] - first,
        centred(table[:, 2:6]),
        table[:, 6] if table.shape[1] > 6 else None,
        ids,
        names,
        boxes=True,
        about=Provenance(COLUMNS, time=Column("Frame", "frame"), notes=tuple(notes)),
    )


def _table(text: str) -> tuple[Array, list[str]]:
    lines = _lines(text)
    if not lines:
        raise InputError("holds no boxes.", "data")
    rows = [_numbers(line) for _, line in lines]
    width, notes = _width(rows), []
    if len(rows) > 1 and len(rows[-1]) < width and not text.endswith(("\n", "\r")):
        notes.append(f"Left out line {lines[-1][0]}, which is cut short.")
        del rows[-1], lines[-1]
    table = np.array(_sound(lines, rows, width, notes))
    empty = (table[:, 4:6] < 1e-6).any(1)
    if empty.all():
        raise InputError("none of its boxes has a width and a height.", "data")
    if empty.any():
        notes.append(f"Left out {counted(int(empty.sum()), 'line')} with no width or no height.")
    return table[~empty], notes


def _sound(lines: list[tuple[int, str]], rows: list[list[float]], width: int, notes: list[str]) -> list[list[float]]:
    """The rows that are boxes. A few torn ones cost a note."""
    torn = [len(row) != width or width < 6 or not all(abs(value) < 1e9 for value in row[:7]) for row in rows]
    if any(torn):
        number, line = lines[torn.index(True)]
        if not is_rare(sum(torn), len(rows) - sum(torn)):
            raise InputError(
                f"line {number} is no box: expected {max(width, 6)} numbers that begin with frame, id, left, top, "
                f"width and height, not {shorten(line)}.",
                "data",
            )
        notes.append(f"Left out {counted(sum(torn), 'torn line')}, from line {number}.")
    kept = [i for i, odd in enumerate(torn) if not odd]
    for i in kept:
        if (frame := rows[i][0]) < 0 or frame % 1:
            raise InputError(f"line {lines[i][0]}: expected a frame's number, not {frame:g}.", "data")
    return [rows[i] for i in kept]


def with_truth(data: Detections, text: str, file: str) -> Detections:
    """Add the true boxes in `text` to `data`. The path of their `file` tells whether they are of MOT20."""
    table, notes = _table(text)
    if (table[:, 1] < 0).any() or len(np.unique(table[:, :2], axis=0)) < len(table):
        raise InputError("true boxes need an id on every line, and each id once in a frame.")
    table = table[table[:, 0].argsort(kind="stable")]
    target, distractor = _roles(table, _DISTRACTORS_OF_MOT20 if "MOT20" in file.upper() else _DISTRACTORS)
    first = int(data.time[0]) if data.picture is None else min(int(table[0, 0]), 1)
    numbers = np.zeros(len(table), int)
    numbers[target] = 1 + np.unique(table[target, 1], return_inverse=True)[1]
    boxes = Sightings(table[:, 0].astype(int) - first, numbers, centred(table[:, 2:6]))
    within = (boxes.row >= 0) & (boxes.row < len(data))

    notes = [f"In the truth: {note}" for note in notes]
    if not target.all():
        notes.append(f"Of the true boxes, {(~target).sum():,} are marked to be ignored, or are of no pedestrian.")
    if distractor.any():
        notes.append(f"Of those, {distractor.sum():,} are distractors, and a track on one is not counted as false.")
    # A file of detections has no line for a frame in which nothing was found, but a video has all its frames.
    if beyond := int((target & ~within).sum()) if data.picture is None else 0:
        notes.append(f"MOTA counts {counted(beyond, 'true box')} outside the frames of the detections as missed.")
    return replace(
        data,
        truth=boxes.pick(target & within),
        other_truth=OtherTruth(boxes.pick(~target & within), distractor[~target & within], beyond),
        about=replace(data.about, notes=(*data.about.notes, *notes)),
    )


def _roles(table: Array, distractors: tuple[int, ...]) -> tuple[Array, Array]:
    """Tell which true boxes are targets, and which are distractors. From MOT16 on, the eighth number is a class."""
    wanted = table[:, 6] != 0 if table.shape[1] > 6 and table[:, 6].any() else np.ones(len(table), bool)
    if table.shape[1] in (8, 9):
        classes = table[:, 7]
        if np.isin(classes, range(1, _LAST_CLASS + 1)).all() and (wanted & (classes == _PEDESTRIAN)).any():
            return wanted & (classes == _PEDESTRIAN), np.isin(classes, distractors)
    return wanted, np.zeros(len(table), bool)


def mot_text(tracking: Tracking) -> str:
    """The tracker's best answer, by frame from 1. A point is a box of no size, with its place in the last columns."""
    found = tracking.sightings()
    order = np.lexsort((found.number, found.row))
    own_ids = all(name.isascii() and name.isdigit() for name in tracking.names)
    lines = []
    for row, number, state in zip(
        found.row[order].tolist(), found.number[order].tolist(), found.state[order], strict=True
    ):
        x, y = state[tracking.model.space.positions]
        w, h = state[-2:] if tracking.data.boxes else (0, 0)
        box = f"{x - w / 2:.2f},{y - h / 2:.2f},{w:.2f},{h:.2f},1,-1,-1,-1"
        point = f"{x:.10g},{y:.10g},0,0,1,{x:.10g},{y:.10g},0"
        lines.append(
            f"{row + 1},{tracking.name(number) if own_ids else number},{box if tracking.data.boxes else point}\n"
        )
    return "".join(lines)

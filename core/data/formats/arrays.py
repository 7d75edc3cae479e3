"""NumPy's .npy and .npz, and MATLAB's .mat: the arrays of one length side by side, as CSV. Nothing is unpickled."""

import io
import math
import struct
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from core import progress
from core.data.findings import Findings, listed
from core.data.formats import packing, records
from core.data.source import Source
from core.errors import InputError
from core.numerics.linalg import Array

_BLOCK = 20_000
_COMPRESSED = 15  # the type of such an element of a .mat file


def as_csv(raw: bytes, source: Source, found: Findings) -> str:
    arrays = _arrays(raw, found)
    tables = {name: table for name, array in arrays.items() if (table := _upright(array)) is not None}
    length = _main_length(list(tables.values()))
    tables = {name: table for name, table in tables.items() if len(table) == length}
    if others := [name for name in arrays if name not in tables]:
        found.note(f"Left out what is not a list of {length:,} rows: {listed(others)}.")
    records.refuse_size(length, sum(table.shape[1] for table in tables.values()))
    return "".join(_lines(tables, length))


def _arrays(raw: bytes, found: Findings) -> dict[str, Array]:
    kind, load = ("MATLAB", _matlab) if raw.startswith(b"MATLAB") else ("NumPy", _numpy)
    found.form.append(kind)
    with packing.damage_refused(f"a {kind} file"), warnings.catch_warnings(action="ignore"):
        loaded = load(raw)
    return dict(leaf for name, value in loaded.items() for leaf in _leaves(name, value))


def _main_length(tables: list[Array]) -> int:
    """The number of rows that most of the numbers have."""
    if not tables:
        raise InputError("the file holds no array of numbers with one or two dimensions.", "data.file")
    sizes: Counter[int] = Counter()
    for table in tables:
        sizes[len(table)] += table.size
    return sizes.most_common(1)[0][0]


def _lines(tables: dict[str, Array], length: int) -> Iterator[str]:
    """A matrix that is all there is gets no header, so that its first column may be taken as the time."""
    header = [f"{name} {i + 1}" if t.shape[1] > 1 else name for name, t in tables.items() for i in range(t.shape[1])]
    if len(tables) > 1 or (len(header) == 1 and header[0]):
        yield records.csv_text([header])
    for start in range(0, length, _BLOCK):
        progress.report(start / length)
        columns = [column[start : start + _BLOCK].astype(str).tolist() for t in tables.values() for column in t.T]
        yield records.csv_text(zip(*columns, strict=True))


def _upright(array: Array) -> Array | None:
    """With its long side as the rows."""
    array = np.squeeze(array)
    if array.ndim not in (1, 2) or not array.size or array.dtype.kind not in "biufMU":
        return None
    array = array.astype(int) if array.dtype.kind == "b" else array
    return array[:, None] if array.ndim == 1 else array.T if array.shape[1] > array.shape[0] else array


def _leaves(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Array]]:
    """The plain arrays inside records and MATLAB's structures."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict) and depth < 8:
        for field, each in value.items():
            yield from _leaves(f"{name}.{field}" if depth else field, each, depth + 1)
    elif isinstance(value, np.ndarray):
        yield name, value


def _numpy(raw: bytes) -> dict[str, Array]:
    if not raw.startswith(b"PK"):
        return {"": _npy(io.BytesIO(raw))}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return {name.removesuffix(".npy"): _npy(io.BytesIO(archive.read(name))) for name in archive.namelist()}


def _npy(stream: IO[bytes]) -> Array:
    npy = np.lib.format
    header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        raise InputError("an array holds Python objects, which could run code. Save plain numbers.", "data.file")
    packing.refuse_unpacked(math.prod(shape) * max(dtype.itemsize, 1))
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _matlab(raw: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if raw.startswith(b"MATLAB 7.3"):
        raise InputError("the file is MATLAB's version 7.3. Save it again with the option -v7.", "data.file")
    at, total, order = 128, 0, "<" if raw[126:128] == b"IM" else ">"
    while at + 8 <= len(raw):
        kind, size = struct.unpack_from(f"{order}II", raw, at)
        packed, unpacker = raw[at + 8 : at + 8 + size] if kind == _COMPRESSED else b"", zlib.decompressobj()
        while packed and not unpacker.eof:
            total += len(unpacker.decompress(packed, 1 << 24))
            packed = unpacker.unconsumed_tail
            packing.refuse_unpacked(total, len(raw))
        at += 8 + size
    variables = loadmat(io.BytesIO(raw), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}

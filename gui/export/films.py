"""The playback as a GIF or an MP4."""

import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from PySide6.QtGui import QImage

from core import limits, progress
from core.atomic import replacing
from core.errors import InputError
from core.numerics.linalg import Array

FILMS = (".gif", ".mp4")
USUAL_FPS = 10.0
MOST_FRAMES = 400  # a longer run skips steps
_GIF_PIXELS = 1_000_000_000  # over all frames, which Pillow holds in memory together
_HOLD = 1.5  # seconds that the last frame stands


def film_steps(count: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, min(count, MOST_FRAMES)).round().astype(int)).tolist()


def schedule(path: Path, count: int, own: Array | None, fps: float | None) -> tuple[list[int], Array | None, float]:
    """The steps to show, their times, and their number a second. A film of a film, with `own` times, skips none."""
    if own is None or count < 2:
        return film_steps(count), None, fps or USUAL_FPS
    times = own if fps is None else np.arange(count) / fps
    rate, every = 1 / float(np.median(np.diff(times))), 1
    if path.suffix.lower() == ".gif":  # which can be neither long nor fast
        every = max(math.ceil(count / MOST_FRAMES), math.ceil(rate / 50.01))
    return list(range(0, count, every)), times[::every], rate / every


def check_film(path: Path, size: tuple[int, int], fps: float) -> None:
    """Refuse now what would fail after the frames were drawn."""
    if not 0.1 <= fps <= 50:
        raise InputError(f"Expected from 0.1 to 50 frames a second, not {fps:g}.")
    limits.refuse_above(max(size), 4096, "A film's longer side in pixels")
    if path.suffix.lower() == ".mp4":
        from core.video.movie import library

        try:
            library("MP4")
        except InputError as error:
            raise InputError(f"{error}. GIF works without it.") from None


def save_film(
    path: Path, frames: Iterable[QImage], last: QImage, count: int, fps: float, times: Array | None = None
) -> None:
    """`last` is the final frame, from which a GIF takes its colours. Without `times` of their own, it is held."""

    def counted() -> Iterator[bytes]:
        for i, frame in enumerate(frames):
            progress.report(i / count)
            yield _rgba(frame)

    size = last.width(), last.height()
    if times is None:
        times = np.arange(count + round(_HOLD * fps)) / fps
    with replacing(path) as scratch:
        if path.suffix.lower() == ".gif":
            limits.refuse_above(count * size[0] * size[1], _GIF_PIXELS, "For a GIF, frames × pixels")
            _write_gif(scratch, counted(), _rgba(last), size, [*times[:count], times[-1] + 1 / fps])
        else:
            _write_mp4(scratch, counted(), size, times, fps)
        progress.report(1)  # a film that was cancelled while it was being packed replaces nothing


def _rgba(image: QImage) -> bytes:
    converted = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return bytes(converted.constBits())


def _write_gif(path: Path, frames: Iterator[bytes], last: bytes, size: tuple[int, int], times: list[float]) -> None:
    """`times` are when each frame begins, and when the last one ends."""
    from PIL import Image

    def rgb(frame: bytes) -> Image.Image:
        return Image.frombytes("RGBA", size, frame).convert("RGB")

    # One palette for all frames, or the colours would flicker. Coverage keeps thin lines' colours in it.
    colours = rgb(last).quantize(255, Image.Quantize.MAXCOVERAGE)
    images = [rgb(frame).quantize(palette=colours, dither=Image.Dither.NONE) for frame in frames]
    # Pillow matches colours coarsely, so the ground's exact colour is put back.
    palette, ground = colours.getpalette() or [], 3 * images[-1].tobytes()[0]
    palette[ground : ground + 3] = last[:3]
    for image in images:
        image.putpalette(palette)
    # A GIF counts in hundredths of a second. Rounding the times, and not the gaps, keeps the pace true.
    durations = (10 * np.diff(np.floor(100 * np.array(times) + 0.5))).clip(20).astype(int).tolist()
    images[0].save(path, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)


def _write_mp4(path: Path, frames: Iterator[bytes], size: tuple[int, int], times: Array, fps: float) -> None:
    from core.video.writing import write_mp4

    def pictures() -> Iterator[Array]:
        for frame in frames:
            yield (picture := np.frombuffer(frame, np.uint8).reshape(size[1], size[0], 4)[..., :3])
        yield from itertools.repeat(picture)

    write_mp4(path, zip(times.tolist(), pictures(), strict=False), fps)

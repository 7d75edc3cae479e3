"""The playback as a GIF or an MP4."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from PySide6.QtGui import QImage

from core import limits, progress
from core.errors import InputError
from core.files.atomic import replacing

FILMS = (".gif", ".mp4")
MOST_FRAMES = 400  # a longer run skips steps
_GIF_PIXELS = 1_000_000_000  # over all frames, which Pillow holds in memory together
_HOLD = 1.5  # seconds that the last frame stands


def film_steps(count: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, min(count, MOST_FRAMES)).round().astype(int)).tolist()


def check_film(path: Path, size: tuple[int, int], fps: float) -> None:
    """Refuse now what would fail after the frames were drawn."""
    if not 0.1 <= fps <= 50:
        raise InputError(f"Expected from 0.1 to 50 frames a second, not {fps:g}.")
    limits.refuse_above(max(size), 4096, "A film's longer side in pixels")
    if path.suffix.lower() == ".mp4":
        try:
            import imageio_ffmpeg

            imageio_ffmpeg.get_ffmpeg_exe()
        except (ImportError, RuntimeError):
            raise InputError("MP4 needs the video extra: pip install imageio-ffmpeg. GIF works without it.") from None


def save_film(path: Path, frames: Iterable[QImage], last: QImage, count: int, fps: float) -> None:
    """`last` is the final frame, from which a GIF takes its colours."""

    def counted() -> Iterator[bytes]:
        for i, frame in enumerate(frames):
            progress.report(i / count)
            yield _rgba(frame)

    size = last.width(), last.height()
    with replacing(path) as scratch:
        if path.suffix.lower() == ".gif":
            limits.refuse_above(count * size[0] * size[1], _GIF_PIXELS, "For a GIF, frames × pixels")
            _write_gif(scratch, counted(), _rgba(last), size, fps)
        else:
            _write_mp4(scratch, counted(), _rgba(last), size, fps)
        progress.report(1)  # a film that was cancelled while it was being packed replaces nothing


def _rgba(image: QImage) -> bytes:
    converted = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return bytes(converted.constBits())


def _write_gif(path: Path, frames: Iterator[bytes], last: bytes, size: tuple[int, int], fps: float) -> None:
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
    durations = [round(1000 / fps)] * (len(images) - 1) + [round(1000 * max(_HOLD, 1 / fps))]
    images[0].save(path, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)


def _write_mp4(path: Path, frames: Iterator[bytes], last: bytes, size: tuple[int, int], fps: float) -> None:
    import imageio_ffmpeg

    # H.264 needs even sides. Padding keeps the picture sharp, where imageio's own answer would rescale it.
    pad = f"pad=ceil(iw/2)*2:ceil(ih/2)*2:color=0x{last[:3].hex()}"
    writer = imageio_ffmpeg.write_frames(
        str(path),
        size,
        pix_fmt_in="rgba",
        fps=fps,
        quality=7,
        macro_block_size=1,
        ffmpeg_log_level="error",
        output_params=["-vf", pad, "-movflags", "+faststart"],
    )
    try:
        writer.send(None)
        for frame in frames:
            writer.send(frame)
        for _ in range(round(_HOLD * fps)):
            writer.send(last)
    finally:
        writer.close()
    with path.open("rb") as film:  # imageio does not look at how ffmpeg ended, whose last act puts the index first
        if b"moov" not in film.read(256):
            raise OSError("ffmpeg could not finish the film")

"""A user's picture in black and white."""

import math
import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from core.errors import InputError
from core.numerics.linalg import Array

MOST_PIXELS = 512 * 512  # that are cleaned as they stand
MOST_READ = 64_000_000
_SHRUNK = 320 * 240
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "PPM", "WEBP")  # none of which runs another program


class Bitmap(NamedTuple):
    pixels: Array  # (H, W): +1 for dark and -1 for light
    notes: tuple[str, ...]


def read_bitmap(path: str | Path) -> Bitmap:
    from PIL import Image, UnidentifiedImageError

    name = Path(path).name
    if not os.path.isfile(path):
        raise InputError(f"{name} is a folder." if os.path.isdir(path) else f"There is no file {path}.", "data.file")
    too_large = f"{name} is too large: the limit is {MOST_READ:,} pixels. Save a smaller copy."
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as image:
            if image.width * image.height > MOST_READ:
                raise InputError(too_large, "data.file")
            shades, notes = _shades(image)
    except Image.DecompressionBombError:
        raise InputError(too_large, "data.file") from None
    except UnidentifiedImageError:
        raise InputError(f"{name} is not a picture. Expected one of: {', '.join(_FORMATS)}.", "data.file") from None
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"{name} is damaged, or cannot be read ({error}).", "data.file") from None
    levels, counts = np.unique(shades, return_counts=True)
    if len(levels) < 2:
        raise InputError(f"{name} is all one shade, so there is nothing to clean.", "data.file")
    notes += ["Its shades were split into dark and light."] * (len(levels) > 2)
    return Bitmap(np.where(shades <= _otsu(levels, counts), 1, -1).astype(np.int8), tuple(notes))


def _shades(image: Any) -> tuple[Array, list[str]]:
    """Upright, on white, and small enough."""
    from PIL import Image, ImageOps

    notes = ["Only its first frame is used."] * getattr(image, "is_animated", False)
    image = ImageOps.exif_transpose(image)
    if image.has_transparency_data and not image.mode.startswith("I"):
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    (width, height), image = image.size, image.convert("F")
    if width * height > MOST_PIXELS:
        shrink = math.sqrt(_SHRUNK / (width * height))
        size = [min(max(1, round(side * shrink)), _SHRUNK) for side in (width, height)]
        image = image.resize(size, Image.Resampling.BOX)
        notes.append(
            f"At {width:,}×{height:,} it is too large (the limit is {MOST_PIXELS:,} pixels), "
            f"so it was shrunk to {image.width:,}×{image.height:,}."
        )
    return np.nan_to_num(np.asarray(image, float)), notes


def _otsu(levels: Array, counts: Array) -> float:
    """The level that leaves the most variance between the dark and the light pixels (Otsu's method)."""
    dark, total = np.cumsum(counts)[:-1], counts.sum()
    below = np.cumsum(counts * (levels - np.average(levels, weights=counts)))[:-1]
    return float(levels[np.argmax(below**2 / (dark * (total - dark)))])

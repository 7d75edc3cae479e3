"""A folder of pictures as a film, in the order of the numbers in their names."""

import configparser
import contextlib
import os
import warnings
from pathlib import Path

import numpy as np

from core import limits
from core.errors import InputError
from core.kinds.films import PICTURES, pictures_in
from core.numerics.linalg import Array
from core.video.film import Film, Size

USUAL_RATE = 25.0
_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "WEBP", "PPM")


class Folder(Film):
    def __init__(self, path: str) -> None:
        self.path, self.files = os.path.abspath(path), pictures_in(path)
        if not self.files:
            raise InputError(f"The folder {path} holds no pictures: expected {', '.join(PICTURES)}.")
        limits.refuse_above(len(self.files), limits.STEPS, "The number of frames")
        rate = _stated_rate(Path(self.path))
        self.assumption = "" if rate else f"Pictures have no times, so {USUAL_RATE:g} a second are assumed."
        time = np.arange(len(self.files)) / (rate or USUAL_RATE)
        super().__init__(os.path.basename(self.path), (0, 0), time)
        if (first := self.read(0, self.size)) is None:
            raise InputError(f"Cannot read {self.files[0]} in {self.name}: it is damaged, or not a picture.")
        self.size = first.shape[1], first.shape[0]

    def read(self, k: int, size: Size) -> Array | None:
        from PIL import Image, ImageOps

        try:
            with (
                warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning),
                Image.open(os.path.join(self.path, self.files[k]), formats=_FORMATS) as file,
            ):
                image = ImageOps.exif_transpose(file)
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning):
            return None
        if any(self.size) and image.size != self.size:
            sizes = "{}×{}, and the first picture is {}×{}".format(*image.size, *self.size)
            raise InputError(f"The frames of {self.name} must be of one size: {self.files[k]} is {sizes}.")
        if image.mode.startswith("I"):  # 16 bits, which converting would clip
            image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        return np.asarray(image.convert("RGB").resize(size if any(size) else image.size, Image.Resampling.BOX))


def _stated_rate(folder: Path) -> float | None:
    """A MOTChallenge sequence states it in seqinfo.ini, beside the folder of its pictures."""
    for place in (folder, folder.parent):
        with contextlib.suppress(configparser.Error, ValueError, OSError):
            about = configparser.ConfigParser()
            about.read(place / "seqinfo.ini", encoding="utf-8-sig")
            if 0 < (rate := about.getfloat("Sequence", "frameRate")) < 1e7:
                return rate
    return None

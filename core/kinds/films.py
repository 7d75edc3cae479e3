"""Telling a film by its name, without loading what reads it."""

import os
import re

from core.errors import InputError

VIDEOS = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".mts", ".mpg", ".mpeg", ".wmv", ".ogv", ".3gp", ".gif")
PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".pbm", ".pgm", ".ppm")
SYNTHETIC = "builtin:changing-light"


def is_film(name: str) -> bool:
    """Whether it is meant as one: a video file, or a folder that holds pictures and no scenes."""
    if os.path.isdir(name):
        return bool(pictures_in(name)) and not any(file.lower().endswith(".toml") for file in os.listdir(name))
    return name == SYNTHETIC or name.lower().endswith(VIDEOS)


def pictures_in(folder: str) -> list[str]:
    """Their names, with frame2 before frame10. Hidden files, such as those macOS leaves, are no frames."""
    try:
        names = [name for name in os.listdir(folder) if name.lower().endswith(PICTURES) and name[0] != "."]
    except OSError as error:
        raise InputError(f"Cannot open {folder}: {error.strerror or error}.") from None

    def order(name: str) -> tuple[list[str | int], str]:
        parts = re.split(r"([0-9]+)", name.lower())
        return [int(part) if i % 2 else part for i, part in enumerate(parts)], name

    return sorted(names, key=order)

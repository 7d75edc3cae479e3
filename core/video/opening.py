"""Telling a film by its name, and opening it."""

import os

from core.errors import InputError
from core.video.film import Film

VIDEOS = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".mts", ".mpg", ".mpeg", ".wmv", ".ogv", ".3gp", ".gif")
SYNTHETIC = "builtin:changing-light"


def is_film(name: str) -> bool:
    """Whether it is meant as one: a video file, or a folder that holds pictures and no scenes."""
    if os.path.isdir(name):
        from core.video.folder import pictures_in

        return bool(pictures_in(name)) and not any(file.lower().endswith(".toml") for file in os.listdir(name))
    return name == SYNTHETIC or name.lower().endswith(VIDEOS)


def open_film(name: str) -> Film:
    from core.video.folder import Folder
    from core.video.movie import Movie
    from core.video.synthetic import ChangingLight

    if name == SYNTHETIC:
        return ChangingLight()
    if os.path.isdir(name):
        return _identified(Folder(name), name)
    if not os.path.isfile(name):
        raise InputError(
            f"Cannot open {name}: {'it is a device' if os.path.exists(name) else 'there is no such file'}."
        )
    return _identified(Movie(name), name)


def _identified(film: Film, name: str) -> Film:
    """So that the window keeps its frames when another scene opens the same file."""
    status = os.stat(name)
    film.identity = os.path.abspath(name), status.st_mtime_ns, status.st_size, len(film)
    return film

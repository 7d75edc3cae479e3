"""Opening a film by its name."""

import os

from core.errors import InputError
from core.kinds.films import SYNTHETIC
from core.video.film import Film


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

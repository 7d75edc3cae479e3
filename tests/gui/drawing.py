"""Painting a scene without a window, and asking what was drawn."""

import numpy as np
from PySide6.QtGui import QImage

import core
from core.kinds import kind_of
from gui.export.command import at
from gui.export.figure import Figure
from gui.layers.frame import Quality
from gui.theme import LIGHT
from gui.views.scene_views import scene_views_of


def moment_of(scene, settings=None, k=None, updated=True):
    """Of a built-in scene at row `k`; with no `k`, where the scene's own cursor stands."""
    result = core.run(core.load_scene(scene).updated(settings or {}))
    view, count = result.scene.view, kind_of(result.scene).steps(result)
    moment = scene_views_of(result.scene).moment(result, view, LIGHT, count - 1)
    return at(moment, view.row(count) if k is None else k, updated)


def draw(moment, view="screen", size=(740, 580), quality=Quality.SCREEN):
    """The painted panels, and the picture."""
    image = QImage(*size, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    return Figure(size, 108, view).paint(image, moment, quality), image


def marks(moment, view, kind=object, layer=None, panel=0):
    found = draw(moment, view)[0][panel].marks
    return [mark for mark in found if isinstance(mark, kind) and layer in (None, mark.layer)]


def pixels(image):
    """(height, width, 4): red, green, blue and alpha."""
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4).copy()

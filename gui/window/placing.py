"""Where the window stands when it is opened for the first time."""

from PySide6.QtCore import QMargins, QRect, QSize
from PySide6.QtWidgets import QWidget

_WANTED = QSize(1280, 720)
_FRAME = QMargins(8, 40, 8, 8)  # ample for a title bar and borders, whose size is not known until the window shows


def place_first(window: QWidget, screen: QRect) -> None:
    """`screen` is what the task bar leaves."""
    room = screen.marginsRemoved(_FRAME)
    place = QRect(room.topLeft(), _WANTED.expandedTo(screen.size() * 0.75).boundedTo(room.size()))
    place.moveCenter(room.center())
    window.setGeometry(place)

"""The cursor. It counts half steps: even ones are predictions, odd ones updates."""

import time

from PySide6.QtCore import QObject, Qt, QTimer, Signal

SPEEDS = (0.125, 0.25, 0.5, 1, 2, 4, 8)
_STEPS_A_SECOND = 8
_LONGEST = 25  # seconds that a run takes at most at the usual speed


class Playback(QObject):
    moved = Signal()
    changed = Signal()  # anything but the place

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.count, self.half = 1, 1
        self.speed, self.loop = 1.0, False
        self.halves = True  # without them, the cursor stands only on updates
        self.pace: float | None = None  # steps a second, where a result has its own
        self._place, self._clock = 0.0, 0.0
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.setInterval(8)
        self._timer.timeout.connect(self._tick)

    @property
    def k(self) -> int:
        return self.half // 2

    @property
    def updated(self) -> bool:
        return self.half % 2 == 1

    @property
    def last(self) -> int:
        return 2 * self.count - 1

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    def resize(self, count: int, half: int | None = None) -> None:
        """For a new result, which is about to be drawn anyway. A cursor at the end stays at the end."""
        at_end, self.count = self.half == self.last, count
        self.half = min(half if half is not None else self.last if at_end else self.half, self.last)
        self.half |= not self.halves

    def seek(self, half: int) -> None:
        self._place = half = min(max(half, 0), self.last)
        self._go(half)

    def step(self, by: int) -> None:
        self.pause()
        self.seek(self.half + (by if self.halves or by % 2 == 0 else 2 * by))

    def pause(self) -> None:
        if self.playing:
            self._timer.stop()
            self.changed.emit()

    def toggle(self) -> None:
        if self.playing:
            self.pause()
            return
        self.seek(1 if self.half == self.last else self.half)
        self._clock = time.perf_counter()
        self._timer.start()
        self.changed.emit()

    def set_speed(self, speed: float) -> None:
        self.speed = speed
        self.changed.emit()

    def set_loop(self, loop: bool) -> None:
        self.loop = loop
        self.changed.emit()

    def _tick(self) -> None:
        rate = self.speed * (self.pace or max(_STEPS_A_SECOND, self.count / _LONGEST))
        now, before = time.perf_counter(), self._clock
        self._clock = now
        self._place += 2 * rate * min(now - before, 0.25)
        if self._place >= self.last + 2 * rate * self.loop:  # a loop rests on its last picture for a second
            self._place = 1 if self.loop else self.last
            if not self.loop:
                self.pause()
        half = min(int(self._place), self.last)
        self._go(half if rate <= 2 else max(1, half - 1 | 1))  # only slow playback shows the predictions

    def _go(self, half: int) -> None:
        half |= not self.halves
        if half != self.half:
            self.half = half
            self.moved.emit()

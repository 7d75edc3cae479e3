"""A line of news over the top of the main plot. It moves nothing, covers no axis, and needs no answer."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QFrame, QWidget

from gui.panels.widgets import label, row, sentence, set_role, tool


class Banner(QFrame):
    def __init__(self, over: QWidget) -> None:
        super().__init__(over)
        self.over, self.text, self.lasting = over, label(wrap=True), False
        self._offered: Callable[[], object] | None = None
        self.offer, self.dismiss = tool("Offer", self._accept, role="link"), tool("×", self.hide, "Dismiss (Esc)")
        self.dismiss.setAccessibleName("Dismiss")
        layout = row(self.text, self.offer, self.dismiss, spacing=10)
        layout.setContentsMargins(12, 5, 5, 5)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.setProperty("role", "banner")
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.hide)
        over.installEventFilter(self)
        self.hide()

    def say(
        self,
        text: str,
        warning: bool = False,
        offer: tuple[str, Callable[[], object]] | None = None,
        stays: bool = False,
    ) -> None:
        """Plain news leaves by itself, once there has been time to read it."""
        text = sentence(text[:700]) + "…" * (len(text) > 700)
        self.text.setText(text)
        set_role(self.text, "warning" if warning else "")
        self.offer.setVisible(bool(offer))
        self.offer.setText(offer[0] if offer else "")
        self.offer.setAccessibleName(self.offer.text())
        self._offered = offer[1] if offer else None
        self.lasting = stays
        self._timer.stop() if warning or stays else self._timer.start(3000 + 70 * len(text) + 4000 * bool(offer))
        self.show()
        self._place()
        self.raise_()

    def outdate(self) -> None:
        """The user has moved on."""
        if self.isVisible() and not self.lasting:
            self.hide()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and not self.isHidden():
            self._place()
        return False

    def _place(self) -> None:
        buttons = self.dismiss.sizeHint().width() + (0 if self.offer.isHidden() else self.offer.sizeHint().width() + 10)
        width = min(
            self.text.fontMetrics().boundingRect(self.text.text()).width() + buttons + 44, self.over.width() - 40
        )
        height = self.heightForWidth(width)
        self.setGeometry((self.over.width() - width) // 2, 4, width, height)

    def _accept(self) -> None:
        self.hide()
        if self._offered:
            self._offered()

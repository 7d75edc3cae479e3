"""The list of all unsaved work, each piece with its picture, title and time."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QDate, QDateTime, QLocale, QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPixmap
from PySide6.QtWidgets import QDialog, QListWidget, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from core.errors import InputError
from gui.panels.confirmation import Answer, ask
from gui.panels.widgets import button, column, label, row, set_role, tip
from gui.state.draft_file import frozen
from gui.state.session import Session
from gui.state.work import Work
from gui.window.drafts import Draft, Drafts
from gui.window.look import TYPE_SIZE
from gui.worker import jobs
from gui.worker.draft_pictures import draft_picture

_PICTURE = QSize(150, 86)  # beside type of the usual size
_AHEAD = 10  # pictures that are made, from the first row in sight
_HINT = "A draft stays here until you save or discard it."


class DraftsDialog(QDialog):
    chosen = Signal(object)  # a `Draft`

    def __init__(self, session: Session, drafts: Drafts, discard: Callable[[Draft], None], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unsaved work")
        self.session, self._source, self._discard = session, drafts, discard
        self.drafts: list[Draft] = []
        self.pictures: dict[Work | Path, QPixmap] = {}  # null for a scene that does not run
        self.picture = _PICTURE * (parent.fontInfo().pixelSize() / TYPE_SIZE)
        self.list, self.status = QListWidget(), label(_HINT, "muted", wrap=True)
        self.list.setAccessibleName("Drafts")
        self.list.setUniformItemSizes(True)
        self.list.setItemDelegate(_Rows(self))
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.ok, self.one = button("Open", self._open), button("Discard…", self._discard_one)
        self.all = button("Discard all…", self._discard_all)
        self.ok.setDefault(True)
        foot = row(self.one, self.all, None, button("Close", self.reject), self.ok, spacing=8)
        self.setLayout(column(self.list, self.status, foot, spacing=8, margin=12))
        self.list.itemDoubleClicked.connect(self._open)
        self.list.currentRowChanged.connect(self._enable)
        self.list.verticalScrollBar().valueChanged.connect(self._ask_for_pictures)
        self._fill()
        height = min(max(len(self.drafts), 2), 5) * (self.picture.height() + 16) + self.picture.height() + 8
        self.resize(min(4 * self.picture.width() + 40, parent.width()), min(height, parent.height() - 40))

    def lines(self, draft: Draft) -> tuple[str, str, str]:
        """Return the draft's title, its time, and what it holds."""
        when = _when(draft.label.time)
        if draft.source is self.session.document.work:
            when += " · on screen"
        elif draft.in_use:
            when += " · open in another window"
        return " ".join(draft.label.title.split()), when, draft.label.about

    def done(self, result: int) -> None:
        self.session.background.cancel("draft pictures")
        super().done(result)

    def _fill(self) -> None:
        place = max(self.list.currentRow(), 0)
        self.list.clear()
        self.drafts = self._source.listed()
        self.list.addItems([". ".join(self.lines(draft)) for draft in self.drafts])  # for a screen reader
        for i, draft in enumerate(self.drafts):
            self.list.item(i).setToolTip(tip(draft.label.path))
        self.list.setCurrentRow(min(place, len(self.drafts) - 1))
        if not self.drafts:
            self.status.setText("There is no unsaved work.")
        self._enable()
        self._ask_for_pictures()

    def _current(self) -> Draft | None:
        return self.drafts[place] if (place := self.list.currentRow()) >= 0 else None

    def _enable(self) -> None:
        draft = self._current()
        self.ok.setEnabled(draft is not None)
        self.ok.setText("Open a copy" if draft and draft.in_use else "Open")
        self.one.setEnabled(draft is not None and not draft.in_use)
        self.all.setEnabled(any(not each.in_use for each in self.drafts))

    def _open(self) -> None:
        if draft := self._current():
            self.accept()
            self.chosen.emit(draft)

    def _discard_one(self) -> None:
        if draft := self._current():
            self._discard_if_sure([draft], f"Discard the draft of “{self.lines(draft)[0]}”?")

    def _discard_all(self) -> None:
        drafts = [draft for draft in self.drafts if not draft.in_use]
        self._discard_if_sure(drafts, f"Discard all {len(drafts):,} drafts?" if drafts[1:] else "Discard the draft?")

    def _discard_if_sure(self, drafts: list[Draft], question: str) -> None:
        if ask(self, question, Answer.Discard) != Answer.Discard:
            return
        try:
            for draft in drafts:
                self._discard(draft)
        except InputError as error:
            set_role(self.status, "warning")
            self.status.setText(str(error))
        self._fill()

    def _ask_for_pictures(self) -> None:
        first = self.list.verticalScrollBar().value() // (self.picture.height() + 16)
        size, wanted = self.picture * max(2, self.devicePixelRatioF()), {}
        sources = [draft.source for draft in self.drafts[first : first + _AHEAD] if draft.source not in self.pictures]
        for i, source in enumerate(sources):
            sent = frozen(source, source.scene) if isinstance(source, Work) else source
            wanted[i] = sent, self.session.theme, (size.width(), size.height())

        def pictured(answer: tuple[int, bytes]) -> None:
            self.pictures[sources[answer[0]]] = picture = QPixmap()
            picture.loadFromData(answer[1])
            self.list.viewport().update()

        if wanted:
            self.session.background.ask("draft pictures", jobs.each, draft_picture, wanted, answer=pictured)


class _Rows(QStyledItemDelegate):
    """Paints a draft: its picture at the left, and three lines beside it."""

    def __init__(self, dialog: DraftsDialog) -> None:
        super().__init__(dialog)
        self.dialog = dialog

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return self.dialog.picture + QSize(16, 16)

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        dialog, theme = self.dialog, self.dialog.session.theme
        draft, inner = dialog.drafts[index.row()], option.rect.adjusted(8, 8, -8, -8)
        frame, picture = QRect(inner.topLeft(), dialog.picture), dialog.pictures.get(draft.source)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        if option.state & QStyle.StateFlag.State_Selected:
            wash = QColor(theme.accent)
            wash.setAlpha(45)
            painter.fillRect(option.rect, wash)
        painter.fillRect(frame, QColor(theme.ground))
        painter.setPen(QColor(theme.muted))
        if picture is None or picture.isNull():
            painter.drawText(frame, Qt.AlignmentFlag.AlignCenter, "…" if picture is None else "No picture")
        else:
            painter.drawPixmap(frame, picture)
        painter.setPen(QColor(theme.edge))
        painter.drawRect(frame)
        height = option.fontMetrics.height() + 4
        line = QRect(frame.right() + 14, inner.center().y() - 3 * height // 2, 0, height)
        line.setRight(inner.right())
        for i, text in enumerate(dialog.lines(draft)):
            font = QFont(option.font)
            font.setBold(i == 0)
            painter.setFont(font)
            painter.setPen(QColor(theme.muted if i else theme.ink))
            shown = QFontMetrics(font).elidedText(text, Qt.TextElideMode.ElideRight, line.width())
            painter.drawText(line.translated(0, i * height), Qt.AlignmentFlag.AlignVCenter, shown)
        painter.restore()


def _when(time: float) -> str:
    moment, english = QDateTime.fromSecsSinceEpoch(int(time)), QLocale.c()
    days = moment.date().daysTo(QDate.currentDate())
    day = {0: "Today", 1: "Yesterday"}.get(days) or english.toString(moment.date(), "d MMMM yyyy")
    return f"{day} at {english.toString(moment.time(), 'HH:mm')}"

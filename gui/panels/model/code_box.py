"""A box for equations: names coloured by what they are, a mistake underlined, and Tab to complete a name."""

import re
from collections.abc import Mapping

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFontDatabase,
    QKeyEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
)
from PySide6.QtWidgets import QPlainTextEdit, QTextEdit

from core.equations.syntax import FUNCTIONS, GIVEN, KEYWORDS, NAME, TOKEN, Place
from gui.theme import Theme

_FEWEST, _MOST = 2, 12  # lines that are in sight
_MONOSPACED = ("DejaVu Sans Mono", "Menlo", "Cascadia Mono", "Consolas")


def monospaced() -> str:
    families, usual = QFontDatabase.families(), QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont).family()
    return next((name for name in _MONOSPACED if name in families), usual)


def colours(theme: Theme) -> dict[str, str]:
    """By what a name is. They are dark or light enough to read as text."""
    purple = "#9a3f78" if theme.name == "light" else theme.series[2]
    return {
        "state": theme.accent,
        "parameter": theme.good,
        "input": purple,
        "noise": theme.warning,
        "word": theme.muted,
    }


class _Colouring(QSyntaxHighlighter):
    def __init__(self, box: "CodeBox") -> None:
        super().__init__(box.document())
        self.box = box

    def highlightBlock(self, text: str) -> None:
        code, inks = text.partition("#")[0][:2500], colours(self.box.theme)
        for match in TOKEN.finditer(code):
            word, called = match[0], code[match.end() :].lstrip().startswith("(")
            kind = "noise" if word == "noise" and called else "" if called else self.box.meanings.get(word, "")
            if not kind and (word in KEYWORDS or (word in ("let", "next") and not code[: match.start()].strip())):
                kind = "word"
            if kind:
                self.setFormat(_units(text, match.start()), _units(word, len(word)), QColor(inks[kind]))
        if text[len(code) :].startswith("#"):
            self.setFormat(_units(text, len(code)), 2 * len(text), QColor(self.box.theme.grey))


def _units(text: str, count: int) -> int:
    """Qt counts in UTF-16."""
    return len(text[:count].encode("utf-16-le", "replace")) // 2


def _rest_of(start: str, names: list[str]) -> str:
    """What completes the first of the names that begins so, or else the first function."""
    if len(start) < 2 or start in names or start in GIVEN:
        return ""
    offered = [*sorted(names), *(f"{name}(" for name in FUNCTIONS if name != "if")]
    return next((name[len(start) :] for name in offered if name.startswith(start)), "")


class CodeBox(QPlainTextEdit):
    def __init__(self, name: str, example: str, theme: Theme, size: int) -> None:
        super().__init__()
        self.theme, self.marked = theme, Place(0, 0, 0)
        self.meanings: Mapping[str, str] = {}
        self.setAccessibleName(name)
        self.setPlaceholderText(example)
        self.setTabChangesFocus(True)
        self.setAcceptDrops(False)
        self._colouring = _Colouring(self)
        self.restyle(theme, size)
        self.textChanged.connect(self._grow)
        self.cursorPositionChanged.connect(self.viewport().update)

    def restyle(self, theme: Theme, size: int) -> None:
        self.theme, family = theme, monospaced()
        self.setStyleSheet(
            f'QPlainTextEdit {{ font-family: "{family}"; font-size: {size + 1}px; background: {theme.field}; '
            f"border: 1px solid {theme.edge}; border-radius: 5px; padding: 2px 2px 2px {size + 9}px; }}"
            f"QPlainTextEdit:focus {{ border-color: {theme.accent}; }}"
        )
        self._recolour()
        self._grow()

    def show_text(self, text: str) -> None:
        """As one step of the box's own undo. A text that was all selected, to be typed over, stays so."""
        if text != self.toPlainText():
            self.blockSignals(True)
            cursor, fresh = self.textCursor(), self.document().isEmpty()
            selected = not fresh and cursor.selection().toPlainText() == self.toPlainText()
            cursor.select(QTextCursor.SelectionType.Document)
            self.setPlainText(text) if fresh else cursor.insertText(text)
            if selected:
                self.selectAll()
            self.blockSignals(False)
            self._grow()

    def explain(self, meanings: Mapping[str, str]) -> None:
        if meanings != self.meanings:
            self.meanings = meanings
            self._recolour()

    def _recolour(self) -> None:
        self.blockSignals(True)
        self._colouring.rehighlight()
        self.blockSignals(False)

    def span(self, place: Place) -> QTextCursor:
        block, cursor = self.document().findBlockByNumber(place.line - 1), self.textCursor()
        if block.isValid():
            start, end = (place.start, place.end) if place.end > place.start else (0, block.length())
            cursor.setPosition(block.position() + _units(block.text(), start))
            cursor.setPosition(block.position() + _units(block.text(), end), QTextCursor.MoveMode.KeepAnchor)
        return cursor

    def mark(self, place: Place | None) -> None:
        self.marked, marks = place or Place(0, 0, 0), []
        if place:
            look, wash = QTextCharFormat(), QColor(self.theme.warning)
            look.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
            look.setUnderlineColor(wash)
            wash.setAlpha(45)
            look.setBackground(wash)
            marks.append(mark := QTextEdit.ExtraSelection())
            mark.cursor, mark.format = self.span(place), look
        self.setExtraSelections(marks)
        self.update()

    def completion(self) -> str:
        """The rest of the name that is being typed at the end of a line."""
        cursor = self.textCursor()
        text = cursor.block().text()
        begun = re.search(f"{NAME}$", text[-40:])
        if not (begun and self.hasFocus() and cursor.atBlockEnd()) or "#" in text or "=" not in text:
            return ""
        return _rest_of(begun[0], self._names_beside(begun[0]))

    def _names_beside(self, start: str) -> list[str]:
        """A name that is half typed has become a parameter too, and does not count."""
        text = self.toPlainText()
        return [
            name for name, kind in self.meanings.items() if kind != "parameter" or text.count(name) > (name == start)
        ]

    def focusNextPrevChild(self, next: bool) -> bool:
        if next and (rest := self.completion()):
            self.insertPlainText(rest)
            return True
        return super().focusNextPrevChild(next)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.insertPlainText("\n")  # with Shift too, where Qt would put a break that is no new line
            self.ensureCursorVisible()
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if rest := self.completion():
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(self.theme.grey))
                place = self.cursorRect()
                painter.drawText(place.right() + 1, place.top() + self.fontMetrics().ascent(), f"{rest} ⇥")

    def event(self, event: QPaintEvent) -> bool:  # type: ignore[override]
        handled = super().event(event)
        if event.type() == QPaintEvent.Type.Paint:
            self._number_lines()
        return handled

    def _number_lines(self) -> None:
        """In the padding at the left."""
        with QPainter(self) as painter:
            small, block, view = self.font(), self.firstVisibleBlock(), self.viewport().geometry()
            small.setPixelSize(max(self.fontInfo().pixelSize() - 3, 6))
            painter.setFont(small)
            painter.setClipRect(0, view.top(), view.left(), view.height())
            while block.isValid():
                top = self.blockBoundingGeometry(block).translated(self.contentOffset()).top() + view.top()
                if top > view.bottom():
                    break
                number = block.blockNumber() + 1
                painter.setPen(QColor(self.theme.warning if number == self.marked.line else self.theme.grey))
                place = QRectF(0, top, view.left() - 4, self.fontMetrics().height())
                painter.drawText(place, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, str(number))
                block = block.next()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        super().scrollContentsBy(dx, dy)
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._grow()

    def _grow(self) -> None:
        """It is as tall as its text, and one line more."""
        block, layout, lines = self.document().begin(), self.document().documentLayout(), 0.0
        spacing = self.fontMetrics().lineSpacing()
        while block.isValid() and lines < _MOST:
            layout.blockBoundingRect(block)  # which lays it out
            lines, block = lines + max(block.lineCount(), 1), block.next()
        self.setFixedHeight(round(min(max(lines + 1, _FEWEST), _MOST) * (spacing + 0.5)) + 14)
        self.update()

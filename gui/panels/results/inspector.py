"""The step inspector: the equations of the cursor's half step, with their numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QByteArray, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QGuiApplication, QPainter, QPaintEvent, QPixmap, QResizeEvent, QShowEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QWidget

from core.diagnostics.explanation import Explanation, ExplanationLine, as_latex, as_text
from gui.application import font, text_width
from gui.layers.frame import TYPE, Surface, elided, pen, tint
from gui.panels.plotting.plots import toggle_view
from gui.panels.widgets import Combo, Scroller, column, row, tool
from gui.state.session import Session
from gui.theme import Theme
from gui.worker import jobs

_EDGE, _ROW, _MOST = 12, 16, 8  # larger matrices are cut off on screen, and copied whole
_TABLE = 30  # the same for tables


class Sheet(QWidget):
    """Formulas are typeset once, by the worker; until one arrives it stands as plain text."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.explanation: Explanation | None = None
        self.typeset: dict[str, str] = {}
        self._pictures: dict[tuple[str, str, float], QPixmap] = {}
        self.setAccessibleName("The numbers of this step")

    @property
    def magnify(self) -> float:
        """It grows with the window's type."""
        return self.fontInfo().pixelSize() / (TYPE + 1)

    def show_explanation(self, explanation: Explanation | None) -> None:
        self.explanation = explanation
        missing = {line.latex for line in explanation.lines if line.latex} - set(self.typeset) if explanation else set()
        if missing and not self.session.background.busy("typeset"):
            each = {latex: (latex,) for latex in missing}
            self.session.background.ask("typeset", jobs.all_of, jobs.typeset, each, answer=self._arrived)
        self._measure()
        self.update()

    def _arrived(self, formulas: dict[str, str]) -> None:
        self.typeset |= formulas
        self.show_explanation(self.explanation)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._measure()

    def _measure(self) -> None:
        width, height = self._lay_out(None)
        self.setMinimumSize(round(width * self.magnify), round(height * self.magnify))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.scale(self.magnify, self.magnify)
            self._lay_out(Surface(painter, self.session.theme))

    def _lay_out(self, surface: Surface | None) -> tuple[float, float]:
        """Paint, if there is something to paint on; and return the size that it takes."""
        if self.explanation is None:
            return 0, 0
        page = _Page(surface, self.session.theme, self.width() / self.magnify - 2 * _EDGE)
        page.paragraph(self.explanation.title, page.theme.ink, TYPE + 2, bold=True)
        for line in self.explanation.lines:
            page.line(line, self._picture(line.latex), self.magnify * self.devicePixelRatioF())
        return page.widest + 2, page.y + _EDGE

    def _picture(self, latex: str) -> QPixmap | None:
        key = latex, self.session.theme.ink, self.magnify * self.devicePixelRatioF()
        if key not in self._pictures and latex in self.typeset:
            renderer = QSvgRenderer(QByteArray(self.typeset[latex].replace("black", key[1]).encode()))
            self._pictures[key] = picture = QPixmap((renderer.viewBoxF().size() * key[2]).toSize())
            picture.fill(Qt.GlobalColor.transparent)
            with QPainter(picture) as painter:
                renderer.render(painter)
        return self._pictures.get(key)


@dataclass
class _Page:
    """Lines set one below the other, down to `y`. Without a surface they are only measured."""

    surface: Surface | None
    theme: Theme
    room: float
    y: float = 4.0
    widest: float = 0.0

    def paragraph(self, text: str, colour: str, size: int = TYPE, bold: bool = False) -> None:
        flags = Qt.TextFlag.TextWordWrap
        height = (
            QFontMetricsF(font(size, bold)).boundingRect(QRectF(_EDGE, self.y, self.room, 1e4), flags, text).height()
        )
        if self.surface:
            self.surface.painter.setFont(font(size, bold))
            self.surface.painter.setPen(tint(colour))
            self.surface.painter.drawText(QRectF(_EDGE, self.y, self.room, height), flags, text)
        self.y += height + 2

    def line(self, line: ExplanationLine, picture: QPixmap | None, scale: float) -> None:
        self.y += 6
        top, taken = self.y, text_width(line.heading, TYPE - 1, True)
        if line.heading:
            self.paragraph(line.heading, self.theme.muted, TYPE - 1, bold=True)
        if picture or line.text:
            top, taken = self.y, self._formula(line.text, picture, scale)
        if line.value is not None:
            self._value(line, top, taken)
        if line.note:
            self.paragraph(line.note, self.theme.muted, TYPE - 1)

    def _formula(self, text: str, picture: QPixmap | None, scale: float) -> float:
        """Returns its width."""
        if not picture:
            self.paragraph(text, self.theme.ink, TYPE + 1)
            self.y += 3
            return text_width(text, TYPE + 1)
        size = picture.size().toSizeF() / scale
        size *= min(1, self.room / size.width())
        if self.surface:
            self.surface.painter.drawPixmap(QRectF(QPointF(_EDGE, self.y), size), picture, QRectF(picture.rect()))
        self.y += size.height() + 3
        return size.width()

    def _value(self, line: ExplanationLine, top: float, taken: float) -> None:
        """A single number goes on the line of its formula or heading, so that a step by hand fits one screen."""
        values = np.ravel(np.asarray(line.value))
        if values.size == 1 and not line.table:
            beside = ("" if line.text else f"{line.name} ") + f"= {_cell(values[0], 5)}"
            if taken + 8 + text_width(beside, TYPE + 1) <= self.room:
                if self.surface:
                    self.surface.text(_EDGE + taken + 8, (top + self.y - 2) / 2, beside, self.theme.ink, size=TYPE + 1)
                return
        if line.table:
            right, self.y = _table(self.surface, line, self.y)
        else:
            right, self.y = _matrix(self.surface, line, self.y, self.room)
        self.widest = max(self.widest, right)


def _cell(number: float, digits: int) -> str:
    return "–" if np.isnan(number) else f"{number + 0:.{digits}g}".replace("-", "−")


def _table(surface: Surface | None, line: ExplanationLine, top: float) -> tuple[float, float]:
    """Numbers under and beside their names. Returns its right and lower edge."""
    assert line.table is not None and line.value is not None
    values, bold, form = line.value[:_TABLE, :_TABLE], line.table.bold, f".{line.table.decimals}f"
    cells = [["", *line.table.columns[:_TABLE]]]
    for name, each in zip(line.table.rows, values.tolist(), strict=False):
        cells.append([elided(name, 90), *("·" if np.isnan(x) else format(x, form).replace("-", "−") for x in each)])
    edges = (
        _EDGE - 10 + np.cumsum([max(text_width(c, TYPE, True) for c in each) + 10 for each in zip(*cells, strict=True)])
    ).tolist()
    if values.size < line.value.size:
        cells.append(["…"])
    if surface:
        for i, each in enumerate(cells):
            for j, cell in enumerate(each):
                strong = bool(i and j and bold is not None and bold[i - 1, j - 1])
                colour = surface.theme.ink if i and j and (strong or bold is None) else surface.theme.muted
                surface.text(edges[j] if j else _EDGE, top + _ROW * (i + 0.5), cell, colour, min(j, 1), bold=strong)
        surface.painter.setPen(pen(surface.theme.edge, 1))
        surface.painter.drawLine(QPointF(_EDGE, top + _ROW), QPointF(edges[-1], top + _ROW))
    return edges[-1] + 6, top + _ROW * len(cells) + 4


def _matrix(surface: Surface | None, line: ExplanationLine, top: float, room: float) -> tuple[float, float]:
    """`name` = its numbers in brackets, with five digits where they fit. Returns its right and lower edge."""
    value = np.asarray(line.value, dtype=float)
    whole = np.atleast_2d(value)
    name = elided(f"{line.name} =" if line.name else "", 90)
    left = _EDGE + max(text_width(name, TYPE) + 8, 34)
    for digits in (5, 4, 3):
        cells = [[_cell(x, digits) for x in each] for each in whole[:_MOST, :_MOST].tolist()]
        cells = [[*each, *["…"] * (whole.shape[1] > _MOST)] for each in cells]
        cells += [["⋮"] * len(cells[0])] if len(whole) > _MOST else []
        widths = [max(text_width(cell, TYPE) for cell in each) + 9 for each in zip(*cells, strict=True)]
        if left + sum(widths) <= room + _EDGE:
            break
    right, bottom = left + sum(widths) + 2, top + _ROW * len(cells) + 2
    if surface:
        surface.text(_EDGE, (top + bottom) / 2, name, surface.theme.ink)
        for i, each in enumerate(cells):
            for edge, cell in zip(np.cumsum(widths).tolist(), each, strict=True):
                colour = surface.theme.grey if cell == "0" else surface.theme.ink
                surface.text(left + edge - 3, top + 1 + _ROW * (i + 0.5), cell, colour, align=1)
        surface.painter.setPen(pen(surface.theme.muted, 1))
        for x, inward in ((left, 3), (right, -3)) if value.ndim else ():
            corners = (x + inward, top + 1), (x, top + 1), (x, bottom - 1), (x + inward, bottom - 1)
            surface.painter.drawPolyline([QPointF(*corner) for corner in corners])
        if value.ndim == 1 and value.size > 1:
            surface.text(right + 1, top + 3, "T", surface.theme.muted, size=TYPE - 3)
    return right + 6, bottom + 2


class Inspector(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.sheet, self.filter = session, Sheet(session), Combo("Filter inspected", letters=6)
        self.filter.activated.connect(lambda: session.look(estimator=self.filter.currentData()))
        self.close_up = tool(
            "Close-up",
            lambda: toggle_view(session, "close-up", "beside"),
            "Prediction × measurement → posterior, beside the plot.",
        )
        self.close_up.setCheckable(True)
        self.all_steps = tool("All steps", session.steps_wanted.emit, "x⁻, P⁻, K, x and P at every step, in a table.")
        head = row(self.filter, self.all_steps, self.close_up, spacing=2, margin=8)
        head.setStretch(0, 1)
        text = tool("Copy as text", lambda: self.copy(as_text), role="link")
        latex = tool("Copy as LaTeX", lambda: self.copy(as_latex), role="link")
        self.setLayout(column(head, Scroller(self.sheet, sideways=True), row(text, None, latex, margin=8), spacing=0))
        session.moment_changed.connect(self.refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible() or (moment := self.session.moment()) is None:
            return

        scene_views = moment.scene_views
        choices, followed = scene_views.followed(moment)
        self.filter.offer(choices)
        self.filter.choose(followed)
        self.filter.setVisible(bool(choices))
        self.all_steps.setVisible("steps" in scene_views.tools)
        self.close_up.setVisible("close-up" in scene_views.views)
        self.close_up.setChecked("close-up" in (moment.view.main, moment.view.beside, moment.view.lower))
        self.sheet.show_explanation(scene_views.explain(moment))

    def copy(self, form: Callable[[Explanation], str]) -> None:
        if self.sheet.explanation:
            QGuiApplication.clipboard().setText(form(self.sheet.explanation))
            self.session.noted.emit("Copied this step.")

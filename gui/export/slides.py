"""A course as a PDF: a page for each slide, with its title, its picture, its words and its scores."""

import html
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF
from PySide6.QtGui import QAbstractTextDocumentLayout, QPageSize, QPainter, QPalette, QPdfWriter, QTextDocument

from core import progress
from core.atomic import replacing
from core.course.folder import Course
from core.errors import InputError
from core.files.guard import refuse_overwriting
from core.kinds import kind_of, run
from core.kinds.kind import AnyScene
from gui.application import NAME, application, text_width
from gui.export.command import still_moment
from gui.export.figure import Figure
from gui.layers import prose
from gui.layers.frame import TYPE, Quality, Surface, elided, plain_font, tint
from gui.theme import Theme
from gui.views.board import board_of, paint_board, scores_of, size_of
from gui.worker.formulas import typeset_all

_INCHES = 13 + 1 / 3, 7.5
_WIDTH, _HEIGHT = 1024, 576  # in the units that plots are laid out in
_EDGE, _TOP, _COLUMN = 24, 62, 272
_SIZES = (16, 15, 14, 13, 12, 11, 10, 9, 8)  # of the text: the largest that fits


def write_slides(course: Course, path: Path, theme: Theme) -> list[str]:
    """Answers stay out. Gives what went wrong in part; a slide that cannot be drawn at all stops it."""
    application(headless=True)
    if not course.names:
        raise InputError(f"There is no scene (.toml) in {course.folder}.")
    scenes, problems = [course.load(name) for name in course.names], []
    refuse_overwriting(path, *scenes)
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setCreator(NAME)
    writer.setTitle(elided(course.title, 2000))
    writer.setPageSize(QPageSize(QSizeF(*_INCHES), QPageSize.Unit.Inch, "", QPageSize.SizeMatchPolicy.ExactMatch))
    writer.setPageMargins(QMarginsF())
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        painter.scale(writer.width() / _WIDTH, writer.width() / _WIDTH)
        surface = Surface(painter, theme, Quality.VECTOR, 2)
        for i, (file, scene) in enumerate(zip(course.files, scenes, strict=True)):
            if i:
                writer.newPage()
            try:
                with progress.part(i, len(scenes)):
                    problems += [f"{file}: {problem}" for problem in _paint_page(surface, scene, course.names[i])]
            except InputError as error:
                raise InputError(f"{file}: {error}") from None
            foot = f"{elided(course.title, _COLUMN - 60, TYPE - 2)}  ·  {i + 1} / {len(scenes)}"
            surface.text(_WIDTH - _EDGE, _HEIGHT - 14, foot, theme.muted, 1, TYPE - 2)
    with replacing(path) as scratch:
        scratch.write_bytes(bytes(buffer.data().data()))
    return problems


def _paint_page(surface: Surface, scene: AnyScene, name: str) -> list[str]:
    result, theme = run(scene), surface.theme
    problems, moment = kind_of(scene).problems(result), still_moment(result, theme)
    if theme.name != "transparent":
        surface.painter.fillRect(QRectF(-1, -1, _WIDTH + 2, _HEIGHT + 2), tint(theme.ground))
    title, room = scene.title or name, _WIDTH - 2 * _EDGE
    size = next((size for size in (26, 22, 18) if text_width(title, size, True) <= room), 15)
    surface.text(_EDGE, 34, elided(title, room, size, True), theme.ink, size=size, bold=True)
    column = QRectF(_WIDTH - _EDGE - _COLUMN, _TOP + 6, _COLUMN, _HEIGHT - _TOP - 40)
    Figure().draw(surface, QRectF(_EDGE - 10, _TOP, column.left() - _EDGE - 4, _HEIGHT - _TOP - 10), moment)

    board = board_of(moment, scores_of(result))
    table = size_of(board)
    shrink = min(1, _COLUMN / max(table.width(), 1), 0.45 * column.height() / max(table.height(), 1))
    surface.painter.save()
    surface.painter.translate(column.left(), column.bottom() - shrink * table.height())
    surface.painter.scale(shrink, shrink)
    paint_board(surface, QRectF(0, 0, _COLUMN / shrink, table.height()), board)
    surface.painter.restore()
    fits = _paint_words(surface, column.adjusted(0, 0, 0, -shrink * table.height() - 10), scene)
    return problems + ["its text is too long for a page, and was cut off."] * (not fits)


def _paint_words(surface: Surface, rect: QRectF, scene: AnyScene) -> bool:
    lesson, theme, document = scene.lesson, surface.theme, QTextDocument()
    choices = lesson.exercise.choices if lesson.exercise else ()
    texts = lesson.text, lesson.question, *choices, *lesson.tries
    typeset = typeset_all({source for text in texts for source in prose.sources(text)})

    def words(size: int) -> str:
        def block(text: str, before: str = "", gap: int = 3) -> str:
            rich = prose.rich(text, typeset, prose.TextStyle(size, theme.ink, 8, rect.width() - 20))
            return f'<div style="margin-top: {gap}px">{html.escape(before)}{rich}</div>' if text else ""

        def heading(text: str) -> str:
            style = f"margin-top: {size}px; color: {theme.muted}; font-size: {size - 3}px; font-weight: 600"
            return f'<div style="{style}">{text}</div>'

        question = heading("QUESTION") + block(lesson.question) if lesson.question else ""
        options = (block(choice, f"{chr(97 + i)}) ") for i, choice in enumerate(choices))
        tries = heading("TRY") + "".join(block(each, "• ") for each in lesson.tries) if lesson.tries else ""
        return block(lesson.text, gap=0) + question + "".join(options) + tries

    document.setDocumentMargin(0)
    document.setUseDesignMetrics(True)
    for size in _SIZES:
        document.setDefaultFont(plain_font(size, False))
        document.setHtml(words(size))
        document.setTextWidth(rect.width())
        if document.size().height() <= rect.height():
            break
    context = QAbstractTextDocumentLayout.PaintContext()
    palette = QPalette()
    palette.setColor(QPalette.ColorRole.Text, tint(theme.ink))
    context.palette = palette
    surface.painter.save()
    surface.painter.setClipRect(rect.adjusted(-2, -2, 2, 2))
    surface.painter.translate(rect.topLeft())
    surface.painter.setBrush(tint(theme.ink))  # in a PDF, a formula is as transparent as the brush
    document.documentLayout().draw(surface.painter, context)
    surface.painter.restore()
    return document.size().height() <= rect.height()

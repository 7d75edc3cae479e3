"""The scores as a table that can be painted, with a pinned result's among them."""

from typing import Any

import numpy as np
from PySide6.QtCore import QRectF, QSizeF

from core.diagnostics.scores import score
from core.kinds.kind import AnyResult
from core.result import Result
from gui.application import text_width
from gui.layers import strokes
from gui.layers.frame import TYPE, Surface, elided
from gui.views.moment import remember
from gui.views.overlays import pale, pinned_moment
from gui.views.scene_views import Board, Instant

_ROW, _GAP, _DOT, _NAMES = 18, 12, 15, 170


def scores_of(result: AnyResult) -> Any:
    return remember(result, "scores", lambda: score(result)) if isinstance(result, Result) else result.scores()


def board_of(moment: Instant, scores: Any, view: str = "screen") -> Board:
    """Make the table that stands beside `view`. Each pinned row is under the row that it is to be compared with."""
    if of_study := moment.scene_views.study_board(
        moment, moment.scene_views.layout(moment).values() if view == "screen" else [view]
    ):
        return of_study
    board, pinned = moment.scene_views.board(moment, scores), pinned_moment(moment)
    if pinned is None or moment.pin is None:
        return board
    other = pinned.scene_views.board(pinned, moment.pin.scores)
    ours, theirs = ({row[0]: row for row in each.rows} for each in (board, other))
    rows, cells = [], dict(board.cells)
    for layer in {**ours, **theirs}:
        rows += [ours[layer]] if layer in ours else []
        same = all(other.cells.get((layer, key)) == cells.get((layer, key)) for key, *_ in board.headings)
        if layer in theirs and not (same and theirs[layer][2] == moment.theme.grey):  # the data, as it was
            _, name, colour = theirs[layer]
            rows.append((f"{layer} pinned", "  pinned" if layer in ours else f"{name}, pinned", pale(moment, colour)))
            cells |= {(f"{layer} pinned", key): other.cells.get((layer, key), "–") for key, *_ in board.headings}
    return board._replace(rows=rows, cells=cells)


def size_of(board: Board) -> QSizeF:
    if not board.rows:
        return QSizeF(0, 0)
    names = max(text_width(name, TYPE) for name in (board.corner, *(name for _, name, _ in board.rows)))
    return QSizeF(_DOT + min(names + 8, _NAMES) + sum(_widths(board)), _ROW * (len(board.rows) + 1))


def paint_board(surface: Surface, rect: QRectF, board: Board) -> None:
    theme, widths = surface.theme, _widths(board)
    edges = rect.right() - sum(widths) + np.cumsum(widths)
    if not board.rows:
        return
    surface.text(rect.left(), rect.top() + _ROW / 2, board.corner, theme.muted, size=TYPE - 1, bold=True)
    for (_, name, _), edge in zip(board.headings, edges, strict=True):
        surface.text(edge, rect.top() + _ROW / 2, name, theme.muted, 1, TYPE - 1, bold=True)
    for i, (layer, name, colour) in enumerate(board.rows, 1):
        y, ink = rect.top() + _ROW * (i + 0.5), theme.muted if layer.endswith(" pinned") else theme.ink
        strokes.markers(surface, np.array([[rect.left() + 4, y]]), "circle", 7, colour)
        indent = _DOT + 8 * name.startswith(" ")
        surface.text(rect.left() + indent, y, elided(name, rect.width() - sum(widths) - _DOT), ink)
        for (key, *_), edge in zip(board.headings, edges, strict=True):
            surface.text(edge, y, board.cells.get((layer, key), "–"), ink, 1)


def _widths(board: Board) -> list[float]:
    def widest(key: str, name: str) -> float:
        cells = (text_width(board.cells.get((layer, key), ""), TYPE) for layer, *_ in board.rows)
        return _GAP + max([text_width(name, TYPE - 1, True), *cells])

    return [widest(key, name) for key, name, _ in board.headings]

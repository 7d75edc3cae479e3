"""The typed model and its Jacobians, typeset. The background process does the algebra and the typesetting."""

from PySide6.QtCore import QByteArray, QRectF, QSizeF
from PySide6.QtGui import QGuiApplication, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QBoxLayout, QWidget

from core.models.typed import Typed
from core.scene import Scene, retyping
from core.scene.models import sized_motion
from gui.panels.model.page import Page
from gui.panels.widgets import column, label, row, tool
from gui.worker import typesetting


class FormulaWidget(QWidget):
    """It shrinks to fit."""

    def __init__(self, latex: str, svg: str, ink: str, magnify: float) -> None:
        super().__init__()
        self.renderer, self.magnify = QSvgRenderer(QByteArray(svg.replace("black", ink).encode())), magnify
        self.setAccessibleName("Formula")
        self.setAccessibleDescription(latex)
        self.setFixedHeight(round(self._size(1e9).height()) + 2)

    def _size(self, room: float) -> QSizeF:
        size = self.renderer.viewBoxF().size() * self.magnify
        return size * min(1, room / max(size.width(), 1))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.setFixedHeight(round(self._size(self.width()).height()) + 2)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.renderer.render(painter, QRectF(0, 1, *self._size(self.width()).toTuple()))


class Maths(Page):
    _asked: object = None
    _sheet: tuple[typesetting.Block, ...] = ()
    _waiting = False  # for the sheet

    def shape(self, scene: Scene) -> object:
        texts = {key: part.equations for key, part in retyping.parts(scene).items() if isinstance(part, Typed)}
        question = texts, sized_motion(scene).space.names
        if question != self._asked:
            self._asked, self._sheet, self._waiting = question, (), bool(texts)
            self.session.background.ask(
                "maths", typesetting.sheet, *question, answer=self._arrived, refused=lambda _: self._arrived(())
            )
        return self._sheet, self._waiting

    def _arrived(self, sheet: tuple[typesetting.Block, ...]) -> None:
        self._sheet, self._waiting = sheet, False
        self.refresh()

    def build(self, layout: QBoxLayout, scene: Scene) -> None:
        if self._waiting:
            layout.addWidget(label("Typesetting the model…", "muted"))
            return
        ink, magnify = self.session.theme.ink, self.type_size / 15.2
        for block in self._sheet:
            formulas = (FormulaWidget(*formula, ink, magnify) for formula in block.formulas)
            layout.addLayout(column(label(block.heading, "heading", wrap=True), *formulas, spacing=3))
        if self._sheet:
            layout.addLayout(row(tool("Copy as LaTeX", self._copy, role="link"), None))

    def _copy(self) -> None:
        rows = " \\\\\n".join(f"& {latex}" for block in self._sheet for latex, _ in block.formulas)
        QGuiApplication.clipboard().setText(f"\\begin{{align*}}\n{rows}\n\\end{{align*}}\n")
        self.session.noted.emit("Copied the model and its Jacobians.")

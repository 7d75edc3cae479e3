"""Opening and closing the model's editor, which stands in the place of the controls and is made on first need."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QSplitter, QWidget

from core.errors import InputError
from core.files.scenes import has_own_data
from core.scene import Scene
from gui.panels.plotting.banner import Banner
from gui.state.session import Session
from gui.worker import jobs

if TYPE_CHECKING:
    from gui.panels.model.pane import ModelPane

_WIDTH = 36  # in sizes of type


class Modelling(QObject):
    changed = Signal()  # it came into sight or left
    rebuilt = Signal()

    def __init__(self, session: Session, window: QWidget, banner: Banner) -> None:
        super().__init__(window)
        self.session, self.window, self.banner = session, window, banner
        self.pane: ModelPane | None = None
        self.splitter = QSplitter(handleWidth=1, childrenCollapsible=False)
        self.showing, self._wanted, self._hidden, self._size, self._opening = False, False, False, 13, -1
        session.editor_wanted.connect(self.open)
        session.steps_wanted.connect(self.show_steps)
        session.scene_changed.connect(self._follow)
        session.interrupting.connect(lambda: session.worker.cancel("new model"))

    def restyle(self, size: int, hidden: bool) -> None:
        """It is `hidden` from an audience."""
        if size != self._size and self.pane and not hidden:
            self.pane.texts.flush()
            self.pane.hide()
            self.pane.deleteLater()
            self.pane, self.showing = None, False
        self._size, self._hidden = self._size if hidden else size, hidden
        self._follow()

    def open(self) -> None:
        self._wanted, self._opening = True, self.session.document.state.opening
        self._follow()

    def close(self) -> None:
        self._wanted = False
        self._follow()

    def toggle(self) -> None:
        self.close() if self.showing else self.open()

    def begin(self, matrices: bool) -> None:
        """Open a new model: on the user's data if some is open, and else an example."""
        session, scene = self.session, self.session.scene
        if not (isinstance(scene, Scene) and has_own_data(scene)):
            file = session.kind.own_file(scene)
            self._begin_example(matrices)
            if file:
                self.banner.say(f"A model of your own cannot read {Path(file).name}. Undo leads back to it.")
            return
        without = "Start without it", partial(self._begin_example, matrices)

        def made(scene: Scene) -> None:
            self._begin_with(scene)
            self.banner.say("The new model reads the data that was open.", offer=without)

        def refused(error: InputError) -> None:
            self.banner.say(f"A new model cannot read this data: {error.reason}", warning=True, offer=without)

        kind = "linear" if matrices else "equations"
        session.worker.ask("new model", jobs.new_model, scene, kind, answer=made, refused=refused, doing="Reading")

    def _begin_example(self, matrices: bool) -> None:
        from core.scene import examples

        self._begin_with(examples.example(examples.MATRICES if matrices else examples.EQUATIONS))

    def _begin_with(self, scene: Scene) -> None:
        self.session.open(scene)
        self.open()
        if self.pane:
            self.pane.begin()

    def show_steps(self) -> None:
        from gui.panels.model.steps import StepsDialog

        for old in self.window.findChildren(StepsDialog):
            old.close()
        StepsDialog(self.session, self.window).show()

    def show_problem(self, key: str, text: str) -> bool:
        return bool(self.showing and self.pane and self.pane.show_problem(key, text))

    def _follow(self) -> None:
        """It stays open for another scene only if that has a model of the user's own too."""
        session, scene = self.session, self.session.scene
        if self._wanted and self._opening != session.document.state.opening:
            from core.scene.own_model import is_own

            self._wanted, self._opening = isinstance(scene, Scene) and is_own(scene), session.document.state.opening
        showing = self._wanted and isinstance(scene, Scene) and not (self._hidden or session.concealed)
        if showing != self.showing:
            self.showing = showing
            self._show() if showing else self._hide()
            self.changed.emit()

    def _show(self) -> None:
        from gui.panels.model.pane import ModelPane

        if self.pane is None:
            self.pane = pane = ModelPane(self.session, self._size)
            pane.done.connect(self.close)
            pane.steps_wanted.connect(self.show_steps)
            pane.rebuilt.connect(self.rebuilt)
            pane.setMinimumWidth(self._size * 28)
            self.splitter.insertWidget(0, pane)
            self.splitter.setStretchFactor(1, 1)
            self.splitter.setSizes([_WIDTH * self._size, self.splitter.width() - _WIDTH * self._size])
        self.session.tolerant = True
        self.pane.show()
        self.pane.begin()

    def _hide(self) -> None:
        """A model that does not run gives way to the last that did. Its text stays in the editor."""
        session, pane = self.session, self.pane
        if pane:
            pane.texts.flush()
            pane.hide()
        session.tolerant = False
        if session.stale:
            note = "That model did not run, so this is the last one that did."
            if not _differs_by_its_text(session.scene, session.result.scene):
                session.set_aside()
                note += " Yours is under Scene ▸ Unsaved work."
            session.fall_back()
            session.noted.emit(note)
        if pane and isinstance(session.scene, Scene):
            pane.texts.follow(keep=True)


def _differs_by_its_text(scene: Scene, other: Scene) -> bool:
    """Whether it is other equations, in the same parts and for the same data, that tell the two apart."""
    from core.scene.retyping import parts

    if not (isinstance(scene, Scene) and isinstance(other, Scene)):
        return False
    mine, theirs = ({key: getattr(part, "equations", None) for key, part in parts(s).items()} for s in (scene, other))
    same_parts = [part.kind for part in parts(scene).values()] == [part.kind for part in parts(other).values()]
    return same_parts and mine != theirs and scene.data == other.data

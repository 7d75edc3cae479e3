"""The window: it puts the panels in their places and introduces them to each other."""

from pathlib import Path

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QSplitter, QWidget

import resources
from core.kinds.kind import AnyScene
from gui.application import NAME
from gui.panels.controls.container import Controls
from gui.panels.plotting.banner import Banner
from gui.panels.plotting.plots import Plots
from gui.panels.plotting.timeline import Timeline
from gui.panels.side import SidePanel
from gui.panels.teaching.slide import Slide
from gui.panels.widgets import column, holder, size_icons, svg_icon
from gui.state.analyses import Analyses
from gui.state.pins import Pins
from gui.state.pointer_tracking import PointerTracking
from gui.state.session import Session
from gui.state.tutor import Tutor
from gui.theme import DARK, LIGHT, THEMES
from gui.window import commands, keyboard, look
from gui.window.courses import Courses
from gui.window.drafts import Drafts
from gui.window.exports import Exports
from gui.window.files import Files
from gui.window.memory import Preferences, usual_home
from gui.window.modelling import Modelling
from gui.window.placing import place_first
from gui.window.restoring import Restoring
from gui.window.saving import Saving
from gui.window.top_bar import TopBar
from gui.worker.process import Started

_WIDTHS = {"left": 19.5, "right": 21.5}  # of the side panels, in sizes of type


class MainWindow(QWidget):
    def __init__(
        self, scene: AnyScene, path: Path | None = None, worker: Started | None = None, home: Path | None = None
    ) -> None:
        """`home` is the folder for preferences and unsaved work."""
        super().__init__()
        look.prepare_application()
        self.session = session = Session(scene, path and path.absolute(), worker)
        home = home or usual_home()
        self.preferences, self.drafts = Preferences(home), Drafts(session, home)
        usual = DARK if QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else LIGHT
        session.theme = THEMES.get(self.preferences.text("theme"), usual)
        self.presenting, self._size, self._before_presenting = False, look.TYPE_SIZE, self.windowState()
        self._folded = set(self.preferences.text("folded").split())
        look.dress(self, session.theme, self._size)

        self.analyses, self.pointer_tracking = Analyses(session), PointerTracking(session)
        self.tutor, self.pins = Tutor(session), Pins(session)
        self.controls, self.plots = Controls(session, self._size), Plots(session)
        self.side, self.timeline = SidePanel(session, self.analyses, self.tutor, self.pins.toggle), Timeline(session)
        self.banner = Banner(self.plots.canvases["main"].parentWidget() or self)
        self.files = Files(self, session, self.banner, self.preferences)
        self.exports = Exports(self.files, self.plots)
        self.saving = Saving(self.files, self.drafts)
        self.courses = Courses(self.saving, self.tutor, home)
        self.modelling = Modelling(session, self, self.banner)
        self.restoring = Restoring(self.drafts, self.courses, self.modelling)
        self._command_groups = commands.commands(self)
        self.commands = commands.install(self, self._command_groups)
        self.top = TopBar(self.files, self.commands, self.plots.legend, self.analyses.cancel)
        self._lay_out()
        self._connect()
        self._restore()

    def _lay_out(self) -> None:
        self.slide = Slide(self.tutor, self.toggle_presenting)
        self.splitter = QSplitter(handleWidth=1, childrenCollapsible=False)
        self._at_left, self._under_plots = column(), column(self.plots, spacing=0)
        self.left = holder(self._at_left)
        self._under_plots.setStretch(0, 1)
        for i, panel in enumerate((self.left, holder(self._under_plots), self.side)):
            self.splitter.addWidget(panel)
            self.splitter.setStretchFactor(i, i == 1)
        self.controls.span = lambda: self.width() - self.side.width() * (not self.side.isHidden())
        self._blank = QWidget(self, styleSheet="background: black", visible=False)
        self.modelling.splitter.addWidget(self.splitter)
        layout = column(self.top, self.slide, self.modelling.splitter, self.timeline, spacing=0)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self.setWindowIcon(svg_icon((resources.FOLDER / "icons" / "program.svg").read_bytes(), 256))
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # a click anywhere takes the keyboard out of a number box
        self.setMinimumSize(860, 500)
        self.plots.canvases["main"].setFocus()

    def _connect(self) -> None:
        session, canvas = self.session, self.plots.canvases["main"]
        session.refused.connect(self._refused)
        session.noted.connect(self.banner.say)
        session.interrupting.connect(self.banner.outdate)
        for changed in (session.scene_changed, session.work_changed, self.drafts.problem_changed):
            changed.connect(self._show_title)
        session.scene_changed.connect(self._show_panels)
        session.scene_changed.connect(self._show_tools)
        self.controls.fit_wanted.connect(self.analyses.fit)
        self.controls.chase_wanted.connect(self.pointer_tracking.toggle)
        self.controls.review_wanted.connect(self.files.review)
        self.controls.rebuilt.connect(self._show_panels)
        self.side.lesson.write_wanted.connect(self.courses.write)
        self.saving.saved.connect(self.tutor.rebase)
        self.courses.changed.connect(self._show_place)
        session.interrupting.connect(self._blank.hide)
        for turner in (self.side.lesson.turner, self.slide.turner):
            turner.turned.connect(self.courses.turn)
        for each in self.plots.canvases.values():
            each.picked.connect(self.tutor.click)
        self.modelling.changed.connect(self._show_panels)
        self.modelling.changed.connect(self._size_columns)
        for panel in (self.controls, self.side, self.modelling):
            panel.rebuilt.connect(self._order_tabs)
        canvas.pointed.connect(lambda place: setattr(self.pointer_tracking, "pointer", place))
        canvas.clicked.connect(self.pointer_tracking.stop)
        self.pointer_tracking.changed.connect(self._show_chase)

    def _restore(self) -> None:
        if not self.restoreGeometry(self.preferences.blob("geometry")):
            place_first(self, self.screen().availableGeometry())
        self._arrange(resize=True)
        if self.preferences.text("type size") == str(self._size):
            self.splitter.restoreState(self.preferences.blob("columns"))
        self.plots.splitter.restoreState(self.preferences.blob("rows"))
        self._show_title()
        self._show_tools()
        self.courses.follow()
        self._order_tabs()
        self.restoring.offer()

    def toggle_theme(self) -> None:
        theme = LIGHT if self.session.theme is DARK else DARK
        look.dress(self, theme, self._size)
        self.session.set_theme(theme)
        self.preferences.set("theme", theme.name)

    def toggle_panel(self, side: str) -> None:
        self._folded ^= {side + " presenting" * self.presenting}
        self._arrange()

    def toggle_presenting(self) -> None:
        self.presenting = not self.presenting
        self.banner.outdate()
        self._blank.hide()
        if self.presenting:
            self._before_presenting, self.controls.kept = self.windowState(), self._in_use()
        self.setWindowState(Qt.WindowState.WindowFullScreen if self.presenting else self._before_presenting)
        self._arrange(resize=True)
        self.plots.canvases["main"].setFocus()

    def _in_use(self) -> list[str]:
        """The sliders in sight that were moved, or that say what the filters assume."""
        from core.course.pinning import differences

        moved = differences(self.tutor.lesson, self.session.scene)
        sliders = (key for key, field in self.controls.form.fields if field.isVisible() and hasattr(field, "slider"))
        return [key for key in sliders if key in moved or key.startswith("assumed.")]

    def escape(self) -> None:
        if self.pointer_tracking.active:
            self.pointer_tracking.stop()
        elif self.presenting:
            self.toggle_presenting()
        else:
            self.banner.hide()
            self.plots.canvases["main"].setFocus()

    def toggle_answer(self) -> None:
        if not self.presenting or self.side.isVisible():
            self.session.look(panel="lesson")
        self.tutor.toggle_answer()

    def toggle_blank(self) -> None:
        """A clicker's third button."""
        self._blank.setGeometry(self.rect())
        self._blank.setVisible(self.presenting and self._blank.isHidden())
        self._blank.raise_()

    def show_shortcuts(self) -> None:
        commands.sheet(self, self._command_groups).open()

    def _arrange(self, resize: bool = False) -> None:
        """Type and lines grow with the window, and more so for an audience."""
        growth = min(self.height() / 720, self.width() / 1280)
        magnify = round(8 * (1.36 * max(growth, 1) ** 0.8 if self.presenting else max(1, growth / 1.3))) / 8
        size = round(look.TYPE_SIZE * magnify**0.85)
        if size != self._size:
            self._size, resize = size, True
            look.dress(self, self.session.theme, size)
        self.plots.magnify(magnify, 1.4 if self.presenting else 1)
        self.controls.restyle(size, self.presenting)
        self.timeline.restyle(size)
        self.modelling.restyle(size, self.presenting)
        size_icons(self.top, size)
        self.top.setVisible(not self.presenting)
        self.slide.setVisible(self.presenting)
        self.side.lesson.present(self.presenting)
        self._show_place()
        self._show_panels()
        if resize:
            self._size_columns()

    def _size_columns(self) -> None:
        left, right = (round(width * self._size) for width in _WIDTHS.values())
        left = left * 3 // 4 if self.presenting else left
        self.left.setMinimumWidth(left * 9 // 10)
        self.side.setMinimumWidth(right * 9 // 10)
        taken = left * (not self.left.isHidden()) + right * (not self.side.isHidden())
        self.splitter.setSizes([left, max(self.width() - taken, 200), right])

    def _show_panels(self) -> None:
        """An audience keeps the right panel, unless it only describes the model."""
        mode, lesson, on_lesson = (
            " presenting" * self.presenting,
            self.session.scene.lesson,
            self.session.view.panel == "lesson",
        )
        editing = self.modelling.showing
        usual = not ((self.presenting or editing) and on_lesson) or bool(lesson.text or lesson.question)
        place = self._under_plots if self.controls.flat else self._at_left
        if moves := place.indexOf(self.controls) < 0:
            place.addWidget(self.controls)
        self.controls.setVisible(f"left{mode}" not in self._folded and not editing)
        self.left.setVisible(not self.controls.flat and f"left{mode}" not in self._folded and not editing)
        self.side.setVisible(usual != (f"right{mode}" in self._folded))
        if moves:  # at once, or the plots would be painted at a size between the two
            self.splitter.refresh()
        self.slide.show_question(on_lesson and self.side.isHidden())

    def _show_place(self) -> None:
        place = self.courses.place()
        self.side.lesson.turner.show_place(None if self.presenting else place)
        self.slide.turner.show_place(place)
        self.top.course.setVisible(self.courses.own is not None)

    def _show_title(self) -> None:
        work = self.session.document.work
        name = work.path.name if work.path else self.session.scene_views.name(work.scene)[:100]
        if work.unsaved and self.drafts.problem:
            name += " • not saved, and not kept"
        elif work.unsaved:
            name += " •" if work.path else " • kept when you quit"
        self.setWindowTitle(f"{name} – {NAME}".replace("[*]", "[ * ]"))

    def _show_tools(self) -> None:
        for name in commands.OPTIONAL:
            self.commands[name].setEnabled(
                name in self.session.scene_views.tools and not (name == "fit" and self.session.concealed)
            )

    def _show_chase(self) -> None:
        canvas = self.plots.canvases["main"]
        canvas.passive = self.pointer_tracking.active
        canvas.setCursor(Qt.CursorShape.CrossCursor if canvas.passive else Qt.CursorShape.ArrowCursor)
        if canvas.passive:
            self.banner.say("Move the pointer over the plot. Click or press Esc to stop.")
        else:
            self.banner.say("Recorded. Play it back, smooth it, change the noise, or save it.")

    def _refused(self, key: str, reason: str) -> None:
        if not (self.modelling.show_problem(key, reason) or self.controls.show_problem(key, reason)):
            self.banner.say(reason, warning=True)

    def _order_tabs(self) -> None:
        editor = [self.modelling.pane] if self.modelling.pane else []
        keyboard.order_tabs(self, (self.top, self.slide, *editor, self.controls, self.plots, self.side, self.timeline))

    def event(self, event: QEvent) -> bool:
        overriding = event.type() == QEvent.Type.ShortcutOverride
        if overriding and isinstance(event, QKeyEvent) and keyboard.keeps(self.focusWidget(), event):
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.setAccepted(keyboard.press_button(self.focusWidget(), event))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.mimeData().hasUrls() or event.mimeData().hasText():
            event.setDropAction(Qt.DropAction.CopyAction)  # a move would make the sender delete its own
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        self.files.take(event.mimeData())

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.saving.may_close():
            event.ignore()
            return
        if not self.presenting:
            self.preferences.set("geometry", self.saveGeometry())
            self.preferences.set("columns", self.splitter.saveState())
            self.preferences.set("type size", str(self._size))
        if self.plots.canvases["lower"].isVisible():
            self.preferences.set("rows", self.plots.splitter.saveState())
        self.preferences.set("folded", " ".join(self._folded & set(_WIDTHS)))
        self.drafts.close()
        self.session.scene_changed.disconnect()
        self.session.close()

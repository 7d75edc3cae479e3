"""Opening scenes and data, and choosing files. A failure leaves the scene and the disk as they were."""

import hashlib
import re
import weakref
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QMimeData, QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QFileDialog, QWidget

from core import kinds
from core.course.folder import ENDING, is_course
from core.data.source import Source
from core.errors import InputError
from core.files.paths import NetworkPath, allow_network
from core.files.scenes import is_scene, load_scene
from core.kinds.kind import AnyScene
from core.scene import Scene, editing, own_model, world
from gui.panels.plotting.banner import Banner
from gui.state.session import Session
from gui.state.work import REVIEW, Work
from gui.views.data_warnings import warnings_of
from gui.views.scene_views import scene_views_of
from gui.window.memory import Preferences
from gui.worker import jobs

if TYPE_CHECKING:
    from core.model_choice.from_roles import ScenePlan

_DATA = (
    "*.csv *.tsv *.txt *.dat *.log *.xlsx *.xlsb *.xls *.ods *.json *.jsonl *.ndjson *.npy *.npz *.mat "
    "*.gpx *.kml *.kmz *.tcx *.fit *.geojson *.nmea *.gz *.bz2 *.xz"
)
_LARGE = 2_000_000  # bytes; reading more leaves a process swollen


class Files(QObject):
    course_chosen = Signal(object)  # the path of a folder or a hand-out
    opened = Signal(object)  # the path of a scene file

    def __init__(self, window: QWidget, session: Session, banner: Banner, preferences: Preferences) -> None:
        super().__init__(window)
        self.window, self.session, self.banner, self.preferences = window, session, banner, preferences
        self._announced: tuple[object, object] = Source(), None  # the data's table, with the stamp of its file
        self._heard_of: Callable[[], object] = lambda: None  # the latest result; a new theme sends it round again
        self._warned_of: object = None  # the data whose change has just held up an export
        self._preface = ""  # what became of the user's model, to go before the news of its data
        self._checked: object = None  # the reading whose first whole result was checked
        self._reviewed: tuple[int, dict[str, Any]] = -1, {}  # the epoch that Review began, and what was chosen
        self._last_review: dict[str, Any] = {}  # what was chosen in it, if that came to nothing
        session.result_changed.connect(self._announce)
        session.result_changed.connect(self._warn)
        session.result_changed.connect(lambda: self._follow_review(refused=False))
        session.refused.connect(lambda: self._follow_review(refused=True))
        session.interrupting.connect(lambda: session.background.cancel("open"))

    def choose_to_open(self, data_first: bool = False) -> None:
        self._open_all(self._choose(data_first))

    def _choose(self, data_first: bool = True) -> list[str]:
        data = " ".join(dict.fromkeys([*_DATA.split(), *(f"*{ending}" for ending in kinds.data_endings())]))
        filters = [f"Scenes, courses and data (*.toml *{ENDING} *.png {data})", f"Data ({data})", "All files (*)"]
        parent = QApplication.activeModalWidget() or self.window
        return QFileDialog.getOpenFileNames(
            parent, "Open", self.preferences.text("folder"), ";;".join(filters[data_first:])
        )[0]

    def _open_all(self, names: list[str]) -> None:
        """Several data files are the sensors of one run."""
        if len(names) > 1 and any(map(is_scene, names)):
            self.banner.say("Open one scene at a time, or several data files together.", warning=True)
        elif len(names) > 1:
            self.preferences.set("folder", str(Path(names[0]).parent))
            self.review(*(Source(file=str(Path(name).absolute())) for name in names), keep_model=self._has_own_model())
        elif names:
            self.open(Path(names[0]))

    def choose_to_save(self, what: str, *endings: str, suffix: str = "", stem: str = "") -> Path | None:
        stem = stem or (self.session.document.path.stem if self.session.document.path else "")
        stem = stem or re.sub(r"\W+", "-", self.session.scene.title.lower()).strip("-")[:60] or "scene"
        start = Path(self.preferences.text("folder")) / f"{stem}{suffix}{endings[0]}"
        filters = ";;".join(f"{ending[1:].upper()} (*{ending})" for ending in endings)
        name, chosen = QFileDialog.getSaveFileName(self.window, what, str(start), filters)
        if not name:
            return None
        path = Path(name)
        if path.suffix.lower() not in endings:  # not every platform's dialog adds it, nor then warns of a namesake
            path = path.with_name(path.name + next((ending for ending in endings if ending in chosen), endings[0]))
            if path.exists():
                self.banner.say(f"{path.name} exists. Give its whole name to replace it.", warning=True)
                return None
        self.preferences.set("folder", str(path.parent))
        return path

    def open(self, path: Path) -> None:
        path = path.absolute()
        self.preferences.set("folder", str(path.parent))
        if is_course(path):
            self.course_chosen.emit(path)
        elif not is_scene(str(path)):
            self._open_file(path)
        elif self.attempt(
            lambda: self.open_scene(load_scene(path), path if path.suffix.lower() == ".toml" else None),
            again=partial(self.open, path),
        ):
            self.preferences.used(path)

    def _open_file(self, path: Path) -> None:
        """As the kind of scene that claims it, or else as a table to filter."""

        def opened(scene: AnyScene) -> None:
            if isinstance(scene, str):
                self.open_data(Source(file=scene), self._is_regression())
            else:
                self.session.open(scene)
                self.preferences.used(path)

        self.session.background.ask(
            "open",
            jobs.scene_for_file,
            str(path),
            self.session.scene,
            answer=opened,
            refused=lambda error: self.banner.say(error.reason, warning=True),
            doing="Reading",
        )

    def _has_own_model(self) -> bool:
        return isinstance(scene := self.session.scene, Scene) and own_model.is_own(scene)

    def _is_regression(self) -> bool:
        """Then the model is kept for a new table."""
        return isinstance(scene := self.session.scene, Scene) and bool(scene.joint_sensor.regressors)

    def open_scene(self, scene: AnyScene, path: Path | None) -> None:
        def show(scene: AnyScene) -> None:
            self.session.open(scene, path)
            if path:
                self.opened.emit(path)

        self.find_data(scene, show)

    def find_data(self, scene: AnyScene, then: Callable[[AnyScene], None]) -> None:
        """Pass the scene on at once if its data is there, and else when the user has found it."""
        kind = kinds.kind_of(scene)
        if not kind.own_file(scene) or kind.stamp(scene):
            then(scene)
            return

        def find() -> None:
            found, _ = QFileDialog.getOpenFileName(self.window, f"Find {name}", self.preferences.text("folder"))
            if found:
                self.find_data(kind.relocated(scene, found), then)

        name = Path(kind.own_file(scene)).name
        self.banner.say(f"This scene's data, {name}, is not where it was.", warning=True, offer=("Find it…", find))

    def open_data(self, source: Source, keep_model: bool) -> None:
        """An ordinary file opens at once. One that leaves a question open brings up the preview."""

        def opened(scene: Scene) -> None:
            nowhere_else = source.text or (own and self.session.document.work.unsaved)
            self.session.resume(Work(scene) if nowhere_else else Work.opened(scene))
            if max(len(source.text), (world.stamp(source) or (0, 0))[1]) > _LARGE:
                self.session.background.rest()
            if source.file:
                self.preferences.used(Path(source.file))

        def refused(error: InputError) -> None:
            if error.key.startswith("data.") and error.key not in ("data.file", "data.text"):
                self.review(source, keep_model=keep_model or own)
            else:
                self.banner.say(error.reason, warning=True)

        def read(answer: tuple[Scene, object]) -> None:
            self.session.worker.ask("files", jobs.adopt, answer[1], answer=lambda _: None, urgent=True)
            opened(answer[0])

        def kept(answer: tuple[Scene, str]) -> None:
            self._preface = f"{answer[1]} "
            opened(answer[0])

        ask, scene = partial(self.session.background.ask, "open", refused=refused, doing="Reading"), self.session.scene
        own = self._has_own_model()
        if own and not keep_model:
            ask(jobs.scene_keeping, scene, source, answer=kept)
        else:
            ask(jobs.scene_on, source, scene if keep_model else None, answer=read)

    def review(self, *sources: Source, keep_model: bool = True) -> None:
        """With no `sources`, of the present scene's files. Roles that were refused for the same files come back."""
        scene = self.session.scene
        files = _files_of(sources or (scene.sources().values() if isinstance(scene, Scene) else ()))
        last = self._last_review
        self._review({"new": bool(sources), "about": files}, sources, keep_model, last.get("about") == files and last)

    def resume_review(self) -> None:
        """Open Review as it stood when the present work was left."""
        state = self.session.document.work.typed[REVIEW]
        self._review({"new": state["new"], "about": state["about"]}, (), True, state)

    def _review(self, request: dict[str, Any], sources: Sequence[Source], keep_model: bool, earlier: Any) -> None:
        """`earlier` is what the dialog's `choices` gave, if it is to start from those."""
        from gui.window.import_dialog import ImportDialog

        session, work = self.session, self.session.document.work

        def finished() -> None:
            session.keep_typed(work, REVIEW, None)
            self._last_review = dialog.choices() | request if dialog.stuck else {}

        def settled(plan: "ScenePlan") -> None:
            if plan.kept and not request["new"]:  # still the same scene file, and one step to undo
                session.edit(lambda _: editing.Edited(plan.scene, fresh=True))
            else:
                session.resume(Work(plan.scene))
            self._reviewed = session.document.state.epoch, dialog.choices() | request

        dialog = ImportDialog(session, sources, keep_model, self._choose, self.window, earlier or None)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.changed.connect(lambda: session.keep_typed(work, REVIEW, dialog.choices() | request))
        dialog.finished.connect(finished)
        dialog.settled.connect(settled)
        dialog.open()

    def _follow_review(self, refused: bool) -> None:
        """Remember the roles if the scene that Review made is refused before it has given a picture."""
        epoch, choices = self._reviewed
        if refused and choices:
            self._last_review = choices
        if refused or (self.session.current and self.session.document.state.epoch >= epoch):
            self._reviewed = -1, {}

    def take(self, content: QMimeData | None) -> None:
        """What was dropped or pasted: a file, or cells."""
        files = [url.toLocalFile() for url in content.urls() if url.isLocalFile()] if content else []
        if files:
            self._open_all(files)
        elif content and content.text().strip():
            self.open_data(Source(text=content.text()), self._is_regression())
        else:
            self.banner.say("There are no cells and no file to paste.")

    def in_step_with_disk(self) -> bool:
        """Whether the picture shows the data file as it is now, which an export may read again.

        It never says no twice running, as a log that is still being written would never be exported.
        """
        source, stamp = _reading(self.session.scene)
        changed = source == self._announced[0] and stamp != self._announced[1]
        if not changed or source == self._warned_of:
            self._warned_of = None
            return True
        self._warned_of = source
        self.banner.say(f"{_named(source)} has changed, and is being read again.", warning=True)
        self.session.recompute()
        return False

    def attempt(self, action: Callable[[], object], again: Callable[[], object] | None = None) -> bool:
        """`again` is what to do if the user then agrees to a server that a scene names."""

        def allow(server: str) -> None:
            allow_network(server)
            (again or action)()

        try:
            action()
        except NetworkPath as refusal:
            text = f"This scene reads a file from the computer {refusal.server}. Connect only if you trust it."
            self.banner.say(text, warning=True, offer=("Connect", partial(allow, refusal.server)))
            return False
        except InputError as error:
            self.banner.say(str(error), warning=True)
            return False
        return True

    def _announce(self) -> None:
        """Nothing is dropped or reinterpreted in silence."""
        result = self.session.current
        if result is None or result is self._heard_of():
            return
        self._heard_of, before, self._announced = weakref.ref(result), self._announced, _reading(result.scene)
        if self._announced == before:
            return
        source, news = self._announced[0], scene_views_of(result.scene).news(result)
        changed = f"{_named(source)} has changed. " if source == before[0] else self._preface
        self._preface = ""
        if changed or (news and not result.scene.lesson.text):
            self.banner.say(changed + news, offer=("Review…", self.review) if isinstance(result.scene, Scene) else None)

    def _warn(self) -> None:
        """An implausible result is called that as soon as it is there. The Scores tab keeps saying so."""
        result = self.session.current
        if result is None or not result.complete or self._checked == self._announced:
            return
        self._checked = self._announced
        if warnings := warnings_of(result):
            more = f" The Scores tab has {len(warnings) - 1} more." * (len(warnings) > 1)
            self.banner.say(
                f"This picture may be wrong. {warnings[0]}{more}", warning=True, offer=("Review…", self.review)
            )


def _reading(scene: AnyScene) -> tuple[Any, object]:
    """What a scene reads, if anything, and the stamp of its file."""
    return list(scene.sources().values()) if isinstance(scene, Scene) else [
        getattr(scene, "data", None)
    ], kinds.kind_of(scene).stamp(scene)


def _files_of(sources: Iterable[Source]) -> list[str]:
    """Return what tells these files, or pasted cells, from others."""
    return sorted(
        {source.file or hashlib.sha256(source.text.encode(errors="replace")).hexdigest() for source in sources}
    )


def _named(sources: Any) -> str:
    names = {Path(source.file).name for source in sources}
    return names.pop() if len(names) == 1 else "One of the data files"

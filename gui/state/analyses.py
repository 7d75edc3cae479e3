"""The slower analyses, each asked for only while something shows it, and only once the picture is at rest."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from core.diagnostics.monte_carlo import monte_carlo
from core.errors import InputError
from core.scene import Scene, keys, world
from gui.state.session import Session
from gui.state.work import without_view
from gui.views.moment import Studies
from gui.worker import jobs


class Analyses(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session = session
        self._done_for: dict[str, object] = {}  # the question that each channel was last asked
        self._result: Callable[[], object] = lambda: None  # the one that the studies are of
        self._mapped: tuple[Scene, object] | None = None  # the map's scene, and the stamp of its file
        self._rest = QTimer(self)
        self._rest.setSingleShot(True)
        self._rest.setInterval(120)
        self._rest.timeout.connect(self._ask)
        session.result_changed.connect(self._outdate)
        session.scene_changed.connect(self._rest.start)
        session.interrupting.connect(lambda: session.background.cancel("fit"))

    def fit(self) -> None:
        session = self.session
        session.interrupting.emit()

        def fitted(fit: Any) -> None:
            session.update(fit.settings)
            found = f"Fitted the noise: the log-likelihood is now {fit.log_likelihood:,.2f}."
            session.noted.emit(" ".join((found, *fit.remarks)))

        session.background.ask(
            "fit",
            jobs.fit,
            session.scene,
            answer=fitted,
            refused=lambda error: session.refused.emit("", str(error)),
            doing="Fitting the noise",
        )

    def cancel(self) -> None:
        """Stop the one piece of work whose progress is on show."""
        session = self.session
        if channel := next((name for name, (doing, _) in session.background.progress.items() if doing), ""):
            session.background.cancel(channel)
            session.exporter.cancel(channel)
        else:
            session.cancel()
        if channel in ("likelihood", "monte_carlo"):
            self._store(channel, "Cancelled. It starts again with the next change.")

    def _outdate(self) -> None:
        session = self.session
        if session.result is None or self._result() is session.result:
            return
        self._done_for, self._result = {}, weakref.ref(session.result)
        session.background.cancel("likelihood")
        session.background.cancel("monte_carlo")
        session.studies = Studies(likelihood=self._map_still_true(session.result.scene) or Studies.likelihood)
        self._rest.start()
        self.changed.emit()

    def _map_still_true(self, scene: Scene) -> Any:
        """Moving to another point of the map does not change the map."""
        found = self.session.studies.likelihood
        if isinstance(found, str) or self._mapped is None or not (found.process_key and found.measurement_key):
            return None
        if scene.kind != self._mapped[0].kind:
            return None
        try:
            corner = found.settings_at(found.process[0], found.measurement[0])
            mapped, stamp = self._mapped
            if without_view(scene.updated(corner)) != without_view(mapped.updated(corner)):
                return None
            if stamp != world.stamps(scene):
                return None
            return replace(
                found,
                current=tuple(keys.lookup(scene, key).value for key in (found.process_key, found.measurement_key)),
            )
        except InputError:
            return None

    def _ask(self) -> None:
        session = self.session
        at_rest = session.settled and not session.framing.steady
        if not (at_rest and "studies" in session.scene_views.tools and (moment := session.moment())):
            return
        scene, shown = session.scene, moment.scene_views.layout(moment).values()
        if scene.view.panel == "scores" and "verdicts" not in self._done_for:
            self._done_for["verdicts"] = True
            session.worker.ask("verdicts", jobs.verdicts, answer=lambda found: self._store("verdicts", found))
        if "likelihood" in shown and isinstance(session.studies.likelihood, str):
            self._mapped = scene, world.stamps(scene)
            self._study("likelihood", "Mapping the likelihood", jobs.likelihood_map, without_view(scene))
        if "monte-carlo" in shown and scene.simulated:
            self._study("monte_carlo", "Monte Carlo", monte_carlo, without_view(scene), scene.view.runs)
        elif session.background.busy("monte_carlo"):
            session.background.cancel("monte_carlo")
            del self._done_for["monte_carlo"]

    def _study(self, name: str, doing: str, job: Callable[..., Any], *arguments: Any) -> None:
        if self._done_for.get(name) != arguments:
            self._done_for[name] = arguments
            self.session.background.ask(
                name,
                job,
                *arguments,
                answer=lambda found: self._store(name, found),
                refused=lambda error: self._store(name, str(error)),
                doing=doing,
            )

    def _store(self, name: str, found: Any) -> None:
        self.session.studies = replace(self.session.studies, **{name: found})
        self.changed.emit()
        if name != "verdicts":
            self.session.redraw()

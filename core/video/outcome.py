"""What following a thing gives: its scores, its remarks and its tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from core.atomic import replacing
from core.diagnostics.explanation import Explanation, ExplanationLine
from core.errors import InputError
from core.experiments.outcome import Outcome, Row, ScoreHeading, Scores
from core.files.results import save_table
from core.numerics.linalg import Array
from core.video.film import Film
from core.video.follower import Followed
from core.video.look import PLACE, TURN
from core.video.scale import Units
from core.video.speeds import slopes

NO_BOX = "Nothing is followed yet: drag a box round it, or set target.box = [left, top, width, height]."


@dataclass(frozen=True, eq=False)
class Following(Outcome):
    film: Film
    followed: Mapping[str, Followed]  # by the name of the appearance

    @property
    def steps(self) -> int:
        return len(self.film)

    @property
    def units(self) -> Units:
        return self.scene.scale.units(self.film)

    @property
    def time(self) -> Array:
        return self.film.time * self.units.slowness

    @property
    def truth(self) -> Array | None:
        """(T, 2), if the film knows where its thing is and the box is on that."""
        truth, target = self.film.truth, self.scene.target
        if truth is None or not target.box:
            return None
        corner, sides = np.reshape(target.box, (2, 2))
        return truth if (np.abs(corner + sides / 2 - truth[target.frame - 1]) < sides / 4).all() else None

    def errors(self, name: str) -> Array:
        assert self.truth is not None
        followed = self.followed[name]
        return self.units.lengths(np.hypot(*(followed.mean[:, PLACE] - self.truth[followed.rows]).T))

    @cached_property
    def velocities(self) -> dict[str, Array]:
        """Each (T, 2), in the scale's units. NaN once it is lost, and while its centre is a guess beyond the frame."""
        return {name: self._velocities(each) for name, each in self.followed.items()}

    def _velocities(self, each: Followed) -> Array:
        places, velocities = each.trusted().mean[:, PLACE], np.full((len(each), 2), np.nan)
        rows = np.flatnonzero(((places > 0) & (places < self.film.size)).all(1))
        velocities[rows] = slopes(self.film.time[each.rows[rows]], places[rows])
        return self.units.velocities(velocities)

    def scores(self) -> Scores:
        unit = self.units.name
        headings = [
            ScoreHeading("Frames", "In how many frames the thing was recognised.", ",.0f"),
            ScoreHeading(f"Speed ({unit}/s)", "The mean over those frames."),
            ScoreHeading("Match", "How like the template the estimate looks, on average: 1 is the same.", ".2f")
            if self.truth is None
            else ScoreHeading("RMSE", f"Root mean squared distance from the true centre, in {unit}."),
        ]
        rows = []
        for name, each in self.followed.items():
            speeds = np.hypot(*self.velocities[name][each.seen].T)
            speed = float(np.nanmean(speeds)) if np.isfinite(speeds).any() else None
            fit = each.match.mean() if self.truth is None else np.sqrt(np.mean(self.errors(name) ** 2))
            rows.append(Row(name, name.capitalize(), [float(each.seen.sum()), speed, float(fit)]))
        return Scores(headings, rows)

    def notes(self) -> list[str]:
        fates = [f"{name.capitalize()}: {_fate(each)}" for name, each in self.followed.items()]
        sides = next((each.trusted().sides[:, 0] for each in self.followed.values()), np.ones(1))
        if self.units.name == "m" and (growth := sides.max() / sides.min()) > 1.2:
            fates.append(f"Its size changes {growth:.1f}-fold, so metres are right only at the ruler's distance.")
        return [*(fates or [NO_BOX]), *self.scene.scale.notes(self.film)]

    def news(self) -> str:
        return " ".join(self.notes() if self.followed else [f"Opened {self.film.description}.", *self.notes()[1:]])

    def report(self) -> Iterator[str]:
        yield self.film.description
        yield from list(super().report())[1:]

    def explain(self, k: int, updated: bool, estimator: str) -> Explanation | None:
        name = estimator if estimator in self.followed else next(iter(self.followed), "")
        if not name or (row := self.followed[name].row(k)) is None:
            return Explanation(f"Nothing is followed in frame {k + 1:,}", ())
        each, units = self.followed[name], self.units
        lines = (
            ExplanationLine(
                "Resample and move", "", "", "", None, "Each box goes on at its velocity, with a random push."
            ),
            ExplanationLine(
                "Weigh", r"w \propto e^{\kappa m}", "w ∝ exp(κ m)", "w", None, "κ is the sharpness, m a box's match."
            ),
            ExplanationLine("Effective size", "", "", "N_eff", each.effective_size[row]),
            ExplanationLine(f"Centre ({units.name})", "", "", "x", units.places(each.mean[row, PLACE])),
            ExplanationLine(f"Velocity ({units.name}/s)", "", "", "v", self.velocities[name][row]),
            ExplanationLine(
                "Match of the estimate", "", "", "m", each.match[row], "" if each.seen[row] else "Not recognised."
            ),
        )
        return Explanation(f"{name.capitalize()}, frame {k + 1:,}", lines)

    def columns(self, name: str) -> list[tuple[str, Array]]:
        each, units = self.followed[name].trusted(), self.units
        unit, deviations = units.name, np.sqrt(each.cov.diagonal(axis1=1, axis2=2))
        velocities = self.velocities[name][: len(each)]
        pairs = {
            ("x", "y", unit): units.places(each.mean[:, PLACE]),
            ("vx", "vy", f"{unit}/s"): velocities,
            ("sigma x", "sigma y", unit): units.lengths(deviations),
            ("width", "height", unit): units.lengths(each.sides),
        }
        columns = [("frame", each.rows + 1), ("time (s)", self.time[each.rows])]
        columns += [(f"{names[i]} ({names[2]})", values[:, i]) for names, values in pairs.items() for i in (0, 1)]
        columns.insert(6, (f"speed ({unit}/s)", np.hypot(*velocities.T)))
        turn = np.degrees(each.mean[:, TURN]) * np.sign(units.factors[1])
        return [*columns, ("turn (deg)", turn), ("match", each.match), ("seen", each.seen.astype(int))]

    def arrays(self) -> dict[str, Any]:
        return {f"{name}.{heading.split(' (')[0]}": v for name in self.followed for heading, v in self.columns(name)}

    def save(self, path: Path) -> None:
        """A table has the first appearance's answer."""
        if not self.followed:
            raise InputError(NO_BOX)
        name = next(iter(self.followed))
        if path.suffix.lower() == ".csv":
            save_table(self.columns(name), path)
        elif path.suffix.lower() == ".txt":
            with replacing(path) as scratch:
                scratch.write_text("".join(_mot_rows(self.followed[name].trusted())), "ascii")
        else:
            super().save(path)


def _fate(followed: Followed) -> str:
    first, last = followed.first + 1, followed.first + len(followed)
    if followed.ending == "lost":
        return f"followed from frame {first:,}, and lost after frame {followed.last_seen + 1:,}."
    return f"followed from frame {first:,} " + (f"until it left, at {last:,}." if followed.ending else "to the end.")


def _mot_rows(followed: Followed) -> Iterator[str]:
    for k, centre, sides in zip(followed.rows, followed.mean[:, PLACE], followed.sides, strict=True):
        yield ",".join([str(k + 1), "1", *(f"{v:.2f}" for v in (*(centre - sides / 2), *sides)), "1,-1,-1,-1\n"])

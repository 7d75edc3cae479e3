"""Trackers that keep a list of tracks: predict, gate, associate, update, and then start, confirm and end tracks.

Each track carries the probability that its target exists, as in integrated PDA (Mušicki, Evans and Stanković, 1994),
split into `visible` and `hidden`. With the chance P_D of a detection and P_G that it falls in the gate:

    hit[t, j] = visible[t] P_D N(z[j]; ẑ[t], S[t]) / λ[j]       λ: the intensity of clutter and new targets
    miss[t] = 1 - visible[t] P_D P_G

Confirmed tracks have the first claim on the detections. Tentative ones share out the rest, and every detection that
is still left starts a tentative track.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import limits, params, progress
from core.errors import InputError
from core.numerics.linalg import Array
from core.registry import register
from core.targets import association
from core.targets.births import births, score_factor
from core.targets.detections import Detections
from core.targets.setup import Setup
from core.targets.steps import MISSED, Prediction, Steps, merged
from core.targets.tracker import ENTRY_NUMBERS, Tracker, refuse_growth
from core.targets.tracks import Entries, Pairs, Status, Tracking, joined, numbered


@dataclass(frozen=True)
class Managed(Tracker):
    soft: ClassVar[bool] = False

    gate: float = params.number(
        4.0, "Gate", "The Mahalanobis distance beyond which it ignores.", unit="σ", span=(1, 10), bounds=(0.01, 1e6)
    )
    confirm: float = params.share(
        0.95, "Confirm at", "A track is confirmed once it is this likely to be a target.", span=(0.5, 0.999)
    )
    detections: int = params.integer(
        1,
        "Confirm after",
        "And not before it has this many, unless it has been there from the first step. Low scores count less.",
        unit="detections",
        span=(1, 10),
        bounds=(1, 1000),
        advanced=True,
    )
    end: float = params.share(
        0.05,
        "End at",
        "A confirmed track ends below this probability; a tentative one, below this share of what it began with.",
        span=(0.001, 0.5),
        bounds=(1e-9, 1),
        log=True,
        advanced=True,
    )

    def validate(self) -> None:
        if self.end >= self.confirm:
            raise InputError(f"must be less than confirm, which is {self.confirm:g}.", "end")

    def associate(self, hit: Array, miss: Array) -> tuple[Array, int]:
        """The probability (t, m) of each pair, and the size of the largest cluster that had to be approximated."""
        raise NotImplementedError

    def run(self, setup: Setup, data: Detections) -> Tracking:
        # Every detection before the last scan gives an entry: of the track that takes it, or of the one that it starts.
        fewest = (len(data.row) - data.counts[-1]) * len(setup.model.space) ** 2
        limits.refuse_above(fewest, ENTRY_NUMBERS, "detections × states²")
        run = _Run(self, setup, data)
        live = np.zeros(0, int)
        for k in range(len(data)):
            progress.report(k / len(data))
            live = run.step(live, k)
        entries, pairs = run.record()
        crowded = (
            f"At {len(run.crowds):,} of the steps, up to {max(run.crowds, default=0)} tracks competed for the same "
            f"detections. It is exact up to {association.EXACT_TRACKS}; beyond, it used belief propagation."
        )
        remarks = (crowded,) if run.crowds else ()
        return Tracking(setup.model, data, entries, pairs, self.gate, self.soft, evidence=run.evidence, remarks=remarks)


def chosen(hit: Array, miss: Array) -> Array:
    """The heaviest joint event, as probabilities (t, m) of 0 and 1."""
    chances = np.zeros(hit.shape)
    chances[association.best_event(hit, miss)] = 1
    return chances


@register
@dataclass(frozen=True)
class GNN(Managed):
    """Global nearest neighbour: takes the one best way to share out the detections, and trusts it fully."""

    kind = "gnn"
    title = "GNN"

    def associate(self, hit: Array, miss: Array) -> tuple[Array, int]:
        return chosen(hit, miss), 0


@register
@dataclass(frozen=True)
class JPDA(Managed):
    """Joint probabilistic data association: weighs every way to share out the detections, and keeps the doubt."""

    kind = "jpda"
    title = "JPDA"
    soft = True

    def associate(self, hit: Array, miss: Array) -> tuple[Array, int]:
        return association.marginals(hit, miss)


class _Run:
    """One pass over the detections, and its record.

    A track is labelled by the detection that started it. Its latest state stands at that index in each array here.
    """

    def __init__(self, tracker: Managed, setup: Setup, data: Detections) -> None:
        from scipy.special import chdtr

        self.tracker, self.setup, self.data = tracker, setup, data
        self.in_gate = float(chdtr(data.values.shape[1], tracker.gate**2))
        self.born = born = births(setup, data)
        self.steps = Steps(tracker.gaussian_filter, setup.model, data)
        self.extraneous = born.clutter + born.new
        self.first_existence = born.new / self.extraneous

        self.mean, self.cov = born.mean.copy(), born.cov.copy()
        self.visible, self.hidden = self.first_existence.copy(), np.zeros(len(data.row))
        # Towards confirmation, a detection counts the less, the more of the clutter has its score. None counts as 0.
        self.credit = np.append(1 / np.maximum(score_factor(data, setup.targets.score_weight), 1), 0)
        self.wanted = np.where(data.row > 0, tracker.detections, 1) - self.credit[:-1]
        self.confirmed = (self.first_existence >= tracker.confirm) & (self.wanted <= 0)
        self.confirmed_at_once, self.started = self.confirmed.copy(), np.ones(len(data.row), bool)

        self.entries: list[tuple[Array, ...]] = []
        self.pairs: list[tuple[Array, ...]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
        self.crowds: list[int] = []
        self.evidence, self.numbers = 0.0, 0

    def step(self, live: Array, k: int) -> Array:
        """Return the labels of the tracks that are alive after scan k, given those that were before it."""
        scan, targets, tracker = self.data.scan(k), self.setup.targets, self.tracker
        if not len(live):
            return np.arange(scan.start, scan.stop)

        predicted = self.steps.predict(k, self.mean.take(live, 0), self.cov.take(live, 0))
        survival = targets.survival * self.setup.chance_inside(predicted.mean, predicted.cov)
        visible, hidden = survival * self.visible[live], survival * self.hidden[live]
        hiding = targets.occlusion * visible - hidden / targets.occlusion_steps
        visible, hidden = visible - hiding, hidden + hiding

        distance, likelihood = self.steps.compare(predicted, scan)
        hit = likelihood * (targets.detection * visible)[:, None] / self.extraneous[scan]
        hit *= distance <= tracker.gate**2
        overlooked = visible * max(1 - targets.detection * self.in_gate, 1e-30)
        miss = np.maximum(1 - visible - hidden, 0) + overlooked + hidden
        beta, detected = self._associate(self.confirmed[live], hit, miss, overlooked + hidden)

        some = beta.sum(1)
        self.mean[live], self.cov[live] = mean, cov = self._update(k, predicted, 1 - some, beta)
        self.visible[live] = visible = detected + (1 - detected) * overlooked / miss
        self.hidden[live] = hidden = (1 - detected) * hidden / miss

        existence = np.minimum(visible + hidden, 1)
        taken = np.where(some > 0.5, scan.start + beta.argmax(1), MISSED) if beta.size else np.full(len(live), MISSED)
        status = self._manage(live, existence, self.credit[taken])
        beliefs = (mean, cov, predicted.mean, predicted.cov, predicted.F, predicted.Q, predicted.expected, predicted.S)
        self.entries.append((np.full(len(live), k), live, status, existence, taken, *beliefs))
        t, j = hit.nonzero()
        self.pairs.append((live[t], scan.start + j, np.log(miss[t] / hit[t, j]), beta[t, j]))
        self.numbers += cov.size
        refuse_growth(self.numbers, self.data.share_until(k), "tracks × steps × states²")
        self.started[scan] = left = beta.sum(0) < 0.5
        return np.concatenate([live[status != Status.ENDED.value], scan.start + left.nonzero()[0]])

    def _update(self, k: int, predicted: Prediction, none: Array, beta: Array) -> tuple[Array, ...]:
        """Update each track with every detection that may be its own, and with none, and merge the results by β."""
        chances = np.concatenate([none[:, None], beta], 1)
        t, j = chances.nonzero()
        mean, cov = self.steps.update(k, predicted, t, np.where(j, self.data.scan(k).start - 1 + j, MISSED))
        return merged(self.setup.model.space, t, chances[t, j], mean, cov)[1:]

    def _manage(self, live: Array, existence: Array, credit: Array) -> Array:
        """Confirm and end tracks, and give each one's status."""
        tracker = self.tracker
        self.wanted[live] = wanted = self.wanted[live] - credit
        self.confirmed[live] = confirmed = self.confirmed[live] | ((existence >= tracker.confirm) & (wanted <= 0))
        ended = existence < tracker.end * np.where(confirmed, 1, self.first_existence[live])
        return np.where(ended, Status.ENDED.value, confirmed)

    def _associate(self, confirmed: Array, hit: Array, miss: Array, unseen: Array) -> tuple[Array, Array]:
        """β (t, m), which takes it that the target exists, and the probability (t) that the track was detected."""
        beta, tentative = np.zeros(hit.shape), ~confirmed
        beta[confirmed], crowd = self.tracker.associate(hit[confirmed], miss[confirmed])
        self.crowds += [crowd] * (crowd > 0)
        beta[tentative] = chosen(hit[tentative] * (beta.sum(0) < 0.5), np.maximum(unseen[tentative], 1e-300))
        # A choice of one detection is no proof that the target exists: the track is weighed against a miss.
        support = (beta * hit).sum(1)
        detected = support / (support + miss)
        self.evidence += float(np.log(support + miss).sum())
        if self.tracker.soft:
            detected[confirmed] = np.minimum(beta[confirmed].sum(1), 1)
            existence = detected + (1 - detected) * unseen / miss
            beta /= np.where(confirmed, np.maximum(existence, 1e-300), 1)[:, None]
        return beta, detected

    def record(self) -> tuple[Entries, Pairs]:
        """Of the tracks that were confirmed, or had a second detection. The others are just the clutter."""
        data, born, pairs = self.data, self.born, Pairs(*joined(self.pairs))
        worthy = self.confirmed.copy()
        worthy[pairs.number[pairs.chance > 0.5]] = True
        own = np.flatnonzero(worthy & self.started)
        mean, cov, p = born.mean[own], born.cov[own], data.values.shape[1]
        none, unknown = np.zeros(cov.shape), np.full((len(own), p, p), np.nan)
        head = (data.row[own], own, self.confirmed_at_once[own].astype(int), self.first_existence[own], own)
        parts: list[tuple[Array, ...]] = [(*head, mean, cov, mean, cov, none, none, unknown[:, 0], unknown)]
        if self.entries:
            columns = joined(self.entries)
            kept = np.flatnonzero(worthy[columns[1]])
            parts.append(tuple(column[kept] for column in columns))
        entries = Entries(*joined(parts))
        return numbered(entries[entries.row.argsort(kind="stable")], pairs)

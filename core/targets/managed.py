"""Trackers that keep a list of tracks: predict, gate, associate, update, and then start, confirm and end tracks.

Each track carries the probability that its target exists, as in integrated PDA (Mušicki, Evans and Stanković, 1994),
split into `visible` and `hidden`. With the chance P_D of a detection and P_G that it falls in the gate:

    hit[t, j] = visible[t] P_D N(z[j]; ẑ[t], S[t]) / λ[j]       λ: the intensity of clutter and new targets
    miss[t] = 1 - visible[t] P_D P_G

Confirmed tracks have the first claim on the detections. Tentative ones share out the rest, and every detection that
is still left starts a tentative track.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from core import limits, params, progress
from core.beliefs import Belief
from core.errors import InputError
from core.linalg import Array, apply, sandwich, symmetric
from core.measurements import Step
from core.registry import register
from core.targets import association
from core.targets.births import births
from core.targets.detections import Detections
from core.targets.setup import Setup
from core.targets.tracker import ENTRY_NUMBERS, Comparison, Tracker, compare, scans
from core.targets.tracks import Entries, Pairs, Status, Tracking, joined, numbered


class Live(NamedTuple):
    """The tracks of one step."""

    label: Array
    confirmed: Array
    visible: Array
    hidden: Array
    wanted: Array  # how many more detections it needs to be confirmed
    floor: Array  # the existence below which it ends while tentative
    mean: Array
    cov: Array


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
        "And not before it has this many, unless it has been there from the first step.",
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
        run = _Run(self, setup, data)
        live = run.start(np.arange(data.starts[1]))
        for step in scans(data)[1:]:
            progress.report(step.k / len(data))
            live = run.step(live, step)
        entries, pairs = numbered(Entries(*joined(run.entries)), Pairs(*joined(run.pairs)))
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


def merged(predicted: Belief, seen: Comparison, beta: Array) -> tuple[Array, Array]:
    """The Gaussians nearest to the mixtures in which detection j is the target's with the probability β[t, j]:

    ν = Σ β[j] ν[j]
    x = x⁻ + K ν
    P = β₀ P⁻ + (1 - β₀) P⁺ + K (Σ β[j] ν[j] ν[j]ᵀ - ν νᵀ) Kᵀ
    """
    weighted = (beta[..., None] * seen.innovation).mT
    nu, some = weighted.sum(-1), beta.sum(1)[:, None, None]
    spread = weighted @ seen.innovation - nu[:, :, None] * nu[:, None]
    cov = (1 - some) * predicted.cov + some * seen.cov + sandwich(seen.K, spread)
    return predicted.mean + apply(seen.K, nu), symmetric(cov)


class _Run:
    """One pass over the detections, and its record."""

    def __init__(self, tracker: Managed, setup: Setup, data: Detections) -> None:
        from scipy.special import chdtr

        self.tracker, self.setup, self.data, self.filter = tracker, setup, data, tracker.gaussian_filter
        self.births = born = births(setup, data)
        self.extraneous = born.clutter + born.new
        self.in_gate = float(chdtr(data.values.shape[1], tracker.gate**2))
        self.entries: list[tuple[Array, ...]] = []
        self.pairs: list[tuple[Array, ...]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
        self.crowds: list[int] = []
        self.evidence, self.numbers = 0.0, 0

        # The track that each detection would start, and its first entry. It is labelled by that detection.
        existence, index, p = born.new / self.extraneous, np.arange(len(data.row)), data.values.shape[1]
        wanted = np.where(data.row > 0, tracker.detections - 1, 0)
        sure, floor = (existence >= tracker.confirm) & (wanted == 0), tracker.end * existence
        self.newborn = Live(index, sure, existence, 0 * existence, wanted, floor, born.mean, born.cov)
        none, unknown = np.broadcast_to(0.0, born.cov.shape), np.broadcast_to(np.nan, (len(index), p, p))
        beliefs = (born.mean, born.cov, born.mean, born.cov, none, none, unknown[:, 0], unknown)
        self.firsts = (data.row, index, sure.astype(int), existence, index, *beliefs)

    def start(self, detections: Array) -> Live:
        self.entries.append(tuple([column[detections] for column in self.firsts]))
        return Live(*[column[detections] for column in self.newborn])

    def step(self, live: Live, step: Step) -> Live:
        scan = self.data.scan(step.k)
        if not len(live.label):
            return self.start(np.arange(scan.start, scan.stop))
        model, targets, tracker = self.setup.model, self.setup.targets, self.tracker

        predicted, transition = self.filter.predict(model, self.filter.begin(model, live.mean, live.cov), step)
        survival = targets.survival * self.setup.chance_inside(predicted.mean, predicted.cov)
        hiding = targets.occlusion * live.visible - live.hidden / targets.occlusion_steps
        visible, hidden = survival * (live.visible - hiding), survival * (live.hidden + hiding)

        seen = compare(self.filter, model, predicted, self.data.values[scan], step)
        hit = seen.likelihood * (targets.detection * visible)[:, None] / self.extraneous[scan]
        hit *= seen.distance <= tracker.gate**2
        visible = visible * max(1 - targets.detection * self.in_gate, 1e-30)  # ... and not detected
        miss = 1 - survival * (live.visible + live.hidden) + visible + hidden
        miss = np.maximum(miss, 1e-30)
        beta, detected = self._associate(live.confirmed, hit, miss, visible + hidden)

        visible, hidden = detected + (1 - detected) * visible / miss, (1 - detected) * hidden / miss
        existence = np.minimum(visible + hidden, 1)
        mean, cov = merged(predicted, seen, beta)
        mean = model.space.wrap(mean)

        taken = np.where(beta.sum(1) > 0.5, scan.start + beta.argmax(1), -1) if beta.size else np.full(len(beta), -1)
        wanted = live.wanted - (taken >= 0)
        confirmed = live.confirmed | ((existence >= tracker.confirm) & (wanted <= 0))
        ended = existence < np.where(confirmed, tracker.end, live.floor)
        F, Q = (np.broadcast_to(M, cov.shape) for M in (transition.F, transition.Q))
        head = (
            np.full(len(mean), step.k),
            live.label,
            np.where(ended, Status.ENDED.value, confirmed),
            existence,
            taken,
        )
        self.entries.append((*head, mean, cov, predicted.mean, predicted.cov, F, Q, seen.expected, seen.S))
        t, j = np.nonzero(hit)
        self.pairs.append((live.label[t], scan.start + j, np.log(miss[t] / hit[t, j]), beta[t, j]))
        self.numbers += cov.size
        limits.refuse_above(self.numbers, ENTRY_NUMBERS, "tracks × steps × states²")

        old = Live(live.label, confirmed, visible, hidden, wanted, live.floor, mean, cov)
        new, kept = self.start(scan.start + np.flatnonzero(beta.sum(0) < 0.5)), np.flatnonzero(~ended)
        return Live(*[np.concatenate([a.take(kept, 0), b]) for a, b in zip(old, new, strict=True)])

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
            beta[confirmed] /= np.maximum(existence[confirmed, None], 1e-300)
        return beta, detected

"""The Gaussian-mixture probability hypothesis density filter (Vo and Ma, 2006).

It follows no target by itself. It carries an intensity over the states, whose integral over any area is the expected
number of targets there. Births are uniform over the region, so each detection adds one component where it lies.
Components hand a label down to their offspring, which is all that joins the estimates into tracks.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from core import params, progress
from core.compiled.batch import Batch
from core.models.space import Space
from core.numerics.linalg import Array, block, whitener
from core.registry import register
from core.targets.births import Births, births
from core.targets.detections import Detections
from core.targets.setup import Setup
from core.targets.steps import MISSED, Prediction, Steps, merged
from core.targets.tracker import Tracker, refuse_growth
from core.targets.tracks import Entries, Intensity, Pairs, Status, Tracking, joined, numbered


class Components(NamedTuple):
    weight: Array  # (J)
    mean: Array  # (J, n)
    cov: Array  # (J, n, n)
    label: Array  # (J)
    detection: Array  # (J): the one that it was updated with, or MISSED

    def pick(self, index: Array) -> "Components":
        return Components(*[column.take(index, 0) for column in self])


def updated_weights(weight: Array, likelihood: Array, detection: float, extraneous: Array) -> tuple[Array, ...]:
    """The weights (J) of the components as missed and (J, m) as detected, and each detection's whole intensity (m).

    missed[i] = (1 - P_D) w[i]
    detected[i, j] = P_D w[i] q[i, j] / (λ[j] + Σ P_D w[l] q[l, j])
    """
    detected = detection * weight[:, None] * likelihood
    total = extraneous + detected.sum(0)
    return (1 - detection) * weight, detected / total, total


def reduced(mixture: Components, W: Array, space: Space, distance: float) -> Components:
    """Merge into the heaviest component all within `distance` of it, then into the heaviest that is left, and so on.

    The components come heaviest first, and W (J, n, n) are the whiteners of their covariances.
    """
    weight, mean, _, label, detection = mixture
    white = W @ space.difference(mean[:, None], mean).mT  # [i, :, j]: from j to i, measured by i's covariance
    heavier, lighter = (np.einsum("inj,inj->ji", white, white) <= distance**2).nonzero()
    later = lighter > heavier
    owners = list(range(len(weight)))
    for j, i in zip(heavier[later].tolist(), lighter[later].tolist(), strict=True):
        if owners[i] == i and owners[j] == j:
            owners[i] = j
    owner = np.array(owners)
    order, heads = owner.argsort(kind="stable"), owner == np.arange(len(owner))
    moments = merged(space, owner[order], weight[order], mean.take(order, 0), mixture.cov.take(order, 0))
    return Components(*moments, label[heads], detection[heads])


def _whitener(settings: Any, item: tuple[Array, ...], row: tuple[Any, ...]) -> tuple[Array]:
    return (whitener(*item),)


@register
@dataclass(frozen=True)
class PHD(Tracker):
    """Follows the density of targets as a whole, and never asks which detection is whose."""

    kind = "phd"
    title = "PHD"
    no_smoother = "it follows a density, and keeps no single target's past."

    prune: float = params.number(
        1e-4, "Prune below", "Lighter components are dropped.", span=(1e-6, 0.1), bounds=(1e-30, 1), log=True
    )
    merge: float = params.number(
        2.0, "Merge within", "Components this close become one.", unit="σ", span=(0, 5), bounds=(0, 100)
    )
    components: int = params.integer(
        300, "Components", "The most that are kept.", span=(10, 1000), bounds=(1, 1500), log=True, advanced=True
    )

    def run(self, setup: Setup, data: Detections) -> Tracking:
        run = _Run(self, setup, data)
        mixture = run.newborn(slice(0), np.zeros(0))
        for k in range(len(data)):
            progress.report(k / len(data))
            mixture = run.step(mixture, k)
        entries, pairs = numbered(Entries(*joined(run.entries)), Pairs(*joined(run.pairs)))
        before, after = (Intensity(*joined(parts)) for parts in (run.before, run.after))
        remarks = []
        if setup.targets.occlusion:
            remarks.append("Knows nothing of occlusion, and takes a hidden target for gone.")
        if run.lost > 0.5:
            remarks.append(f"Its limit of {self.components} components cost it up to {run.lost:.1f} targets at a step.")
        return Tracking(setup.model, data, entries, pairs, 0.0, True, None, after, before, remarks=tuple(remarks))


class _Run:
    """One pass over the detections, and its record."""

    def __init__(self, tracker: PHD, setup: Setup, data: Detections) -> None:
        self.tracker, self.setup, self.data = tracker, setup, data
        self.births: Births = births(setup, data)
        self.steps, n = Steps(tracker.gaussian_filter, setup.model, data), len(setup.model.space)
        self.whiteners = Batch(_whitener, (), [(n, n)], self.steps.rows, self.steps.work)
        self.entries: list[tuple[Array, ...]] = []
        self.pairs: list[tuple[Array, ...]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
        self.before: list[tuple[Array, ...]] = []
        self.after: list[tuple[Array, ...]] = []
        self.labels, self.lost, self.numbers = len(data.row), 0.0, 0  # lower labels are those of the detections

    def newborn(self, scan: slice, total: Array) -> Components:
        born, index = self.births, np.arange(scan.start or 0, scan.stop)
        return Components(born.new[scan] / total, born.mean[scan], born.cov[scan], index, index)

    def step(self, mixture: Components, k: int) -> Components:
        targets, scan = self.setup.targets, self.data.scan(k)
        extraneous = self.births.clutter[scan] + self.births.new[scan]
        if len(mixture.weight):
            predicted = self.steps.predict(k, mixture.mean, mixture.cov)
            weight = mixture.weight * targets.survival * self.setup.chance_inside(predicted.mean, predicted.cov)
            mixture = Components(weight, predicted.mean, predicted.cov, mixture.label, np.full(len(weight), MISSED))
            updated = self._update(k, mixture, predicted, extraneous)
        else:
            updated = self.newborn(scan, extraneous)

        order = (-updated.weight).argsort(kind="stable")[: np.count_nonzero(updated.weight >= self.tracker.prune)]
        self.lost = max(self.lost, float(updated.weight[order[self.tracker.components :]].sum()))
        updated = updated.pick(order[: self.tracker.components])
        if len(order):
            (W,) = self.whiteners(k, updated.cov)
            updated = reduced(updated, W, self.setup.model.space, self.tracker.merge)
        self._record(k, mixture, updated)
        return updated

    def _update(self, k: int, prior: Components, predicted: Prediction, extraneous: Array) -> Components:
        """Return each component as missed and as updated with each detection, and a new one for each detection."""
        scan = self.data.scan(k)
        _, likelihood = self.steps.compare(predicted, scan)
        missed, detected, total = updated_weights(prior.weight, likelihood, self.setup.targets.detection, extraneous)
        i, j = (detected >= self.tracker.prune).nonzero()
        weight, label, detection = detected[i, j], prior.label[i], scan.start + j
        self.pairs.append((label, detection, -np.log(weight), weight))
        parts: list[tuple[Array, ...]] = [(missed, *prior[1:])]
        if len(i):
            parts.append((weight, *self.steps.update(k, predicted, i, detection), label, detection))
        return Components(*joined([*parts, self.newborn(scan, total)]))

    def _record(self, k: int, before: Components, after: Components) -> None:
        """Components heavier than one half are the estimates. Where two have one label, the lighter gets a new one."""
        plane, p = self.setup.model.space.positions, self.data.values.shape[1]
        for record, (weight, mean, cov, *_) in ((self.before, before), (self.after, after)):
            record.append((np.full(len(weight), k), weight, mean[:, plane], block(cov, plane)))
        heavy, used = np.flatnonzero(after.weight > 0.5), set()
        for i in heavy.tolist():
            if after.label[i] in used:
                after.label[i], self.labels = self.labels, self.labels + 1
            used.add(after.label[i])
        weight, mean, cov, label, detection = after.pick(heavy)
        none, unknown = np.zeros(cov.shape), np.full((len(heavy), p, p), np.nan)
        head = (np.full(len(heavy), k), label, np.full(len(heavy), Status.CONFIRMED.value), weight, detection)
        self.entries.append((*head, mean, cov, mean, cov, none, none, unknown[:, 0], unknown))
        self.numbers += cov.size + 4 * len(after.weight)
        refuse_growth(self.numbers, self.data.share_until(k), "components × steps × states²")

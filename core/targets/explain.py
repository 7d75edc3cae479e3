"""One step of a tracker in numbers: which detection went to which track, and what became of the tracks."""

from collections.abc import Iterator

import numpy as np

from core.data.findings import counted
from core.diagnostics.explanation import Explanation, ExplanationLine, MatrixLabels
from core.numerics.linalg import Array
from core.targets.tracks import Pairs, Status, Tracking

_WIDEST, _TABLES = 4, 12  # detections in a table that is not split; tables
_LISTED = 12  # detections in a scan, up to which each is accounted for


def contested(tracking: Tracking, k: int) -> tuple[Pairs, dict[int, str]]:
    """The pairs of the tracks that were confirmed before step `k`, and a letter for each of their detections.

    In a small scan, the other detections have letters too.
    """
    scan, entries = tracking.data.scan(k), tracking.entries
    pairs = tracking.pairs[slice(*tracking.pairs.detection.searchsorted([scan.start, scan.stop]))]
    if tracking.gate or tracking.intensity:
        before = entries[tracking.at(k - 1)]
        pairs = pairs[np.isin(pairs.number, before.number[before.status == Status.CONFIRMED])]
    if tracking.intensity:  # one label may stand on several components, and there is no gate
        keys, index = np.unique(np.c_[pairs.detection, pairs.number], axis=0, return_inverse=True)
        weight = np.bincount(index.ravel(), pairs.chance, len(keys))
        pairs = Pairs(keys[:, 1], keys[:, 0], -np.log(weight), weight)[weight >= 0.005]
    detections = dict.fromkeys(pairs.detection[pairs.number.argsort(kind="stable")].tolist())
    if tracking.gate and scan.stop - scan.start <= _LISTED:
        detections |= dict.fromkeys(range(scan.start, scan.stop))
    return pairs, {j: chr(97 + i % 26) + (str(i // 26 + 1) if i > 25 else "") for i, j in enumerate(detections)}


def explain(tracking: Tracking, k: int, updated: bool) -> Explanation:
    lines = [*_association(tracking, k), *_tracks(tracking, k)] if updated else list(_prediction(tracking, k))
    if intensity := tracking.intensity if updated else tracking.predicted_intensity:
        weights = intensity.weight[intensity.row == k]
        note = f"Over {counted(len(weights), 'component')}. Those above 0.5 are the estimates."
        lines.insert(
            0, ExplanationLine("Expected number of targets", r"N = \sum_i w_i", "N = Σ w", "N", weights.sum(), note)
        )
    if updated and tracking.gate:
        lines.append(ExplanationLine("Where each detection went", "", "", "", None, "\n".join(_fates(tracking, k))))
    return Explanation(f"Step {k + 1}: {'associate and update' if updated else 'predict'}", tuple(lines))


def _association(tracking: Tracking, k: int) -> Iterator[ExplanationLine]:
    pairs, letters = contested(tracking, k)
    if not len(pairs.number):
        yield ExplanationLine("Association", "", "", "", None, "No detection lies near a confirmed track.")
        return
    if tracking.intensity:
        latex = r"w_{tj} = \frac{P_D w_t q_{tj}}{\lambda_j + \sum_i P_D w_i q_{ij}}"
        yield ExplanationLine("Weight that each detection gives a track", latex, "w = P_D w q / (λ + Σ P_D w q)", "")
    elif tracking.soft:
        note = "The share of all joint events in which track t has detection j. No two tracks have the same one."
        yield ExplanationLine(
            "Association probabilities β", "", "", "", None, note if tracking.gate else "Each is known."
        )
    else:
        latex = r"c_{tj} = -\ln \frac{P_D \, \mathcal{N}(z_j; \hat{z}_t, S_t)}{\lambda_j (1 - P_D P_G)}"
        note = "The bold entries have the least sum; no detection costs 0. A dot lies outside the gate."
        yield ExplanationLine("Cost of each pair", latex, "c = −ln (P_D N(z; ẑ, S) / λ (1 − P_D P_G))", "", None, note)
    groups = [pairs] if len(set(pairs.detection)) <= _WIDEST else _groups(pairs)
    for group in groups[:_TABLES]:
        yield _table(tracking, group, letters)
    if len(groups) > _TABLES:
        yield ExplanationLine("", "", "", "", None, f"And {counted(len(groups) - _TABLES, 'smaller cluster')}.")


def _fates(tracking: Tracking, k: int) -> Iterator[str]:
    data, (_, letters), scan = tracking.data, contested(tracking, k), tracking.data.scan(k)
    before = tracking.entries[tracking.at(k - 1)]
    confirmed = before.number[before.status == Status.CONFIRMED]
    pairs = tracking.pairs[slice(*tracking.pairs.detection.searchsorted([scan.start, scan.stop]))]
    for j, letter in list(letters.items())[:26]:
        own = pairs[(pairs.detection == j) & (pairs.chance >= 0.05)]
        takers = [
            f"track {number}" + f" ({chance:.0%})" * (chance < 0.995) if number in confirmed else "a tentative track"
            for number, chance in zip(own.number.tolist(), own.chance.tolist(), strict=True)
        ]
        takers += ["a new tentative track"] * bool(pairs.chance[pairs.detection == j].sum() < 0.5)
        yield f"{letter} at ({data.values[j, 0]:.4g}, {data.values[j, 1]:.4g}): {', '.join(takers)}"
    if rest := int(data.counts[k]) - min(len(letters), 26):
        yield f"{rest:,} more: to other tracks, or new tentative ones."
    elif not letters:
        yield "This scan has none."
    now = tracking.entries[tracking.at(k)]
    if len(missed := now.number[np.isin(now.number, confirmed) & (now.detection < 0)]):
        yield f"Missed: {', '.join(_names(tracking, missed))}."


def _groups(pairs: Pairs) -> list[Pairs]:
    """The clusters of tracks that share detections, largest first."""
    label, last = pairs.number.copy(), None
    while last is None or (label != last).any():
        last = label
        for key in (pairs.detection, pairs.number):
            least = np.full(key.max() + 1, label.max())
            np.minimum.at(least, key, label)
            label = least[key]
    return sorted((pairs[label == each] for each in np.unique(label)), key=lambda group: -len(set(group.number)))


def _table(tracking: Tracking, pairs: Pairs, letters: dict[int, str]) -> ExplanationLine:
    numbers, t = np.unique(pairs.number, return_inverse=True)
    detections = [j for j in letters if j in pairs.detection]
    columns = [detections.index(j) for j in pairs.detection.tolist()]
    chances, values = (
        np.zeros((len(numbers), len(detections) + 1)),
        np.full((len(numbers), len(detections) + 1), np.nan),
    )
    chances[t, columns], values[t, columns] = pairs.chance, pairs.chance if tracking.soft else pairs.cost
    chances[:, -1] = np.maximum(1 - chances.sum(1), 0)
    values[:, -1] = chances[:, -1]
    kept = slice(None if tracking.soft and not tracking.intensity else -1)
    rows, headings = _names(tracking, numbers), (*(letters[j] for j in detections), "none")[kept]
    table = MatrixLabels(rows, headings, chances[:, kept] > 0.5, 2 if tracking.soft else 1)
    return ExplanationLine("", "", "", "β" if tracking.soft else "c", values[:, kept], table=table)


def _names(tracking: Tracking, numbers: Array) -> tuple[str, ...]:
    return tuple(tracking.name(n) if tracking.names else f"Track {n}" for n in numbers.tolist())


def _tracks(tracking: Tracking, k: int) -> Iterator[ExplanationLine]:
    now = tracking.entries[tracking.at(k)]
    now = now[(now.number > 0) & (now.status != Status.TENTATIVE)]
    if len(now.row):
        values = np.c_[now.mean[:, tracking.model.space.positions], now.existence]
        table = MatrixLabels(
            _names(tracking, now.number), ("x", "y", "weight" if tracking.intensity else "exists"), None, 2
        )
        ended = ", ".join(_names(tracking, now.number[now.status == Status.ENDED]))
        yield ExplanationLine("After the update", "", "", "x", values, ended and f"Ends here: {ended}.", table=table)


def _prediction(tracking: Tracking, k: int) -> Iterator[ExplanationLine]:
    now = tracking.entries[tracking.at(k)]
    now = now[(now.number > 0) & ~np.isnan(now.expected[:, 0])]
    if len(now.row):
        axes = tracking.model.space.positions
        values = np.c_[now.predicted_mean[:, axes], np.sqrt(now.predicted_cov[:, axes, axes])]
        table = MatrixLabels(_names(tracking, now.number), ("x", "y", "σx", "σy"), None, 1)
        note = f"A detection counts if it lies within {tracking.gate:g}σ of the expected one."
        yield ExplanationLine("Each track moves on", "", "x⁻ = f(x),  P⁻ = F P Fᵀ + Q", "x⁻", values, note, table=table)
    elif not tracking.intensity:
        yield ExplanationLine("Prediction", "", "", "", None, "No track has a gate at this step.")

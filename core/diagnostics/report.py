"""Results in plain text, for the command line."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.diagnostics.consistency import verdict
from core.diagnostics.final_figures import final_figures
from core.diagnostics.monte_carlo import MonteCarlo
from core.diagnostics.plausibility import data_warnings
from core.diagnostics.scores import columns, score
from core.errors import InputError
from core.fitting.fit import Fit
from core.fitting.names import table_and_key
from core.fitting.unknowns import noises_of
from core.models.linear import MatrixMotion, MatrixSensor
from core.numerics.linalg import Array, deviations
from core.result import Estimate, Result
from core.scene.models import assumed_model
from core.scene.naming import measured_states, rates


def of_result(result: Result) -> Iterator[str]:
    """What puts the result in doubt, the scores, then all that is to be said of the data and of each estimator."""
    doubted = data_warnings(result)
    yield from (f"{'Warning' if doubt.grave else 'Caution'}: {doubt.text}" for doubt in doubted)
    yield from _heading(result, {doubt.text for doubt in doubted})
    yield from _scores(result)
    yield ""
    yield from final_figures(result)
    for estimate in result.estimates.values():
        yield from _of_estimate(estimate)
    if not result.scene.simulated and any(doubt.grave for doubt in doubted):
        yield "Whatever the verdict, see the warning at the top: noise that fits the data passes even on a misread."


def _heading(result: Result, said: set[str]) -> Iterator[str]:
    scene, data = result.scene, result.data
    extent = f"{len(data):,} simulated steps, seed {scene.seed}" if scene.simulated else f"{len(data):,} rows"
    sensors = ", ".join(f"{one.name} ({one.sensor.kind}{', off' * (not one.enabled)})" for one in scene.sensors)
    sensors = f"sensors {sensors}" if sensors else f"{scene.sensor.kind} sensor"
    yield f"{scene.title or 'Scene'}: {extent}; {scene.motion.kind} motion, {sensors}"
    if pairs := list(zip(data.about.inputs, result.world.known_inputs, strict=False)):
        yield "Known inputs: " + ", ".join(f"{column.name} as {one.noun}" for column, one in pairs)
    if not scene.simulated:
        yield from _model(result)
        yield from _what_was_read(result)
    yield from (f"Note: {note}" for note in data.about.notes if note not in said)


def _scores(result: Result) -> Iterator[str]:
    scores = score(result)
    shown = dict(columns(scores)) | {"nis": "NIS", "log_likelihood": "Log-likelihood"}
    if gaps := any(row.rmse_measured is not None for row in scores):
        shown["rmse_measured"] = "RMSE where measured"
    rows = [
        [" ".join((row.name, row.stage, row.sensor)).strip(), *(_figure(field, getattr(row, field)) for field in shown)]
        for row in scores
        if any(getattr(row, field) is not None for field in shown)
    ]
    if rows:
        yield ""
        yield from _table(["", *shown.values()], rows)
    if gaps:
        yield "An estimate's RMSE includes the gaps. Compare it with the measurements in the last column."


def _of_estimate(estimate: Estimate) -> Iterator[str]:
    if estimate.filtered is not None:
        found = verdict(estimate)
        yield f"{estimate.name}: {found.word or 'no verdict'}. {found.reason}"
        yield from (f"  {name}: {one.word or 'no verdict'}. {one.reason}" for name, one in found.sensors)
    yield from (f"{estimate.name}: {remark}" for remark in estimate.remarks)
    if estimate.problem:
        yield problem(estimate)


def _what_was_read(result: Result) -> Iterator[str]:
    data, about = result.data, result.data.about
    if about.time is None:
        yield f"Clock: none, so even steps from {data.time[0]:g} to {data.time[-1]:g}"
    else:
        unit, since = f" {about.time.unit}".rstrip(), f" after {about.start}" * bool(about.start)
        span = f"from {data.time[0]:.10g} to {data.time[-1]:.10g}{unit}{since}"
        yield f"Clock: {about.time.name}, {span}, usually {data.usual_dt:.4g}{unit} apart"
    yield "Columns: " + ", ".join(f"{c.name} ({c.unit})" if c.unit else c.name for c in about.values)


def _model(result: Result) -> Iterator[str]:
    """What the filters assume of a file, under the keys that set it."""
    try:
        model, about = assumed_model(result.scene, result.world), result.data.about
    except InputError:
        return  # each estimator reports it
    motion, sensor, columns = model.motion, model.sensor, measured_states(model, about)
    if columns and isinstance(motion, MatrixMotion) and isinstance(sensor, MatrixSensor):
        steady, walk = list(rates(model, about)), np.array_equal(motion.F, np.eye(len(columns)))
        if steady or walk:
            Q, R = deviations(np.array(motion.Q))[steady or list(columns)], deviations(np.array(sensor.R))
            each = (f"{column.name} {Q[i]:.3g} and {R[i]:.3g} {column.unit}".strip() for i, column in columns.items())
            kind = "constant-velocity" if steady else "random-walk"
            yield f"Model: {kind} for each column, a step a row. Process and measurement noise: {'; '.join(each)}"
            return
    noises = []
    for noise in noises_of(model, each_block=False):
        key = ".".join(table_and_key(result.scene, noise))
        if noise.whole.ndim:
            noises.append(f"{key} has σ up to {noise.level:.3g}")
        else:
            noises.append(f"{key} = {float(noise.whole):.6g} {result.labels.fill(noise.param.unit)}".strip())
    own = " where a row has no accuracy of its own" * (result.data.accuracy is not None)
    if noises:
        yield f"Model: {motion.kind}, {', '.join(noises)}{own}"


def problem(estimate: Estimate) -> str:
    return f"{estimate.name}: {estimate.problem}" + (f' Try kind = "{estimate.offer}".' if estimate.offer else "")


def of_fit(fit: Fit) -> Iterator[str]:
    yield f"Fitted noise, with log-likelihood {fit.log_likelihood:.4f}:"
    for key, value in fit.settings.items():
        if value is not None:
            yield f"  {key} = {_setting(value)}"
    yield from (f"  {remark}" for remark in fit.remarks)
    yield ""


def of_monte_carlo(study: MonteCarlo) -> Iterator[str]:
    yield f"{study.runs:,} runs of {len(study.time):,} steps"
    yield ""
    rows = [
        [
            f"{one.name} {one.stage}",
            f"{one.mean_rmse:.4g}",
            "-" if np.isnan(one.mean_nees) else f"{one.mean_nees:.4g}",
            str(one.degrees),
            f"{one.low:.3g} to {one.high:.3g}",
            "-" if np.isnan(one.steps_within) else f"{one.steps_within:.0%}",
        ]
        for one in study.outcomes
        if one.degrees
    ]
    yield from _table(["", "RMSE", "Mean NEES", "Expected", "95% bounds", "Steps within"], rows)
    yield from (f"{one.name} {one.stage}: {one.problem}" for one in study.outcomes if one.problem)


def monte_carlo_columns(study: MonteCarlo) -> Iterator[tuple[str, Array]]:
    yield "time", study.time
    for one in study.outcomes:
        each: dict[str, Array | float] = {
            "rmse": one.rmse,
            "nees": one.nees,
            "nees_low": one.low,
            "nees_high": one.high,
        }
        for name, values in each.items() if one.degrees else ():
            yield f"{one.name}.{one.stage}.{name}", np.broadcast_to(values, study.time.shape)


def _setting(value: float | tuple[float, ...]) -> str:
    return f"[{', '.join(map(_setting, value))}]" if isinstance(value, tuple) else f"{value:.6g}"


def _figure(field: str, value: float | None) -> str:
    if value is None:
        return "-"
    if field == "log_likelihood" and abs(value) < 1e12:
        return f"{value:.4f}"
    return f"{value:.1%}" if field == "inside" else f"{value:.4g}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for first, *cells in (header, *rows):
        yield "   ".join([first.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])

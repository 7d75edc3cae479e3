"""The same scene many times over with fresh noise, to see how its estimators do on average."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from operator import itemgetter

import numpy as np

from core import limits, progress
from core.beliefs import Belief
from core.diagnostics.consistency import bounds
from core.diagnostics.true_errors import scored_states, true_errors
from core.errors import Diverged, InputError
from core.kinds import require_filtering
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array, diagonal
from core.scene import Estimator, Scene, cost, intervals, world
from core.scene.models import assumed_model, truth_for, world_model
from core.scene.sensor_faults import only_from_sensors
from core.smoothers.rts import RTS

MOST_RUNS = 100_000
MOST_RUN_STEPS = 100_000_000
_SIMULATING = 0.05  # of the progress bar
_CHUNK_NUMBERS = 1_500_000  # steps × runs × states² in one batch
_FAR_WORSE = 100  # times the median run's RMSE, from which a run has diverged
_RUNAWAY = 1e6  # times the size of the truth and of the prior: such an error has diverged, even if most runs have one


@dataclass(frozen=True, eq=False)
class EstimatorSummary:
    """One estimator over all runs. If it never ran, its figures are NaN and `problem` says why."""

    name: str
    label: str
    stage: str  # "filtered" or "smoothed"
    rmse: Array  # (T) of the position
    nees: Array  # (T) the mean over the runs, scaled to `degrees`; NaN where the belief is exact
    degrees: int  # what a consistent filter's NEES averages
    low: float  # a consistent filter's `nees` lies between these two at 95% of the steps
    high: float
    mean_rmse: float
    mean_nees: float
    problem: str = ""
    diverged: int = 0  # runs, which are left out

    @property
    def steps_within(self) -> float:
        """The share of the steps with a NEES at which it lies within its bounds."""
        known = self.nees[~np.isnan(self.nees)]
        return float(np.mean((self.low <= known) & (known <= self.high))) if known.size else np.nan


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    runs: int
    time: Array
    outcomes: tuple[EstimatorSummary, ...]


@dataclass
class _Tally:
    """Sums over the runs so far, for each step.

    Only at the end is it known which runs were far worse than the rest. So runs are summed in groups, by the power of
    two of their RMSE.
    """

    steps: int
    sums: dict[float, Array] = field(default_factory=dict)  # (3, T): squared errors, NEES and its degrees of freedom
    groups: list[float] = field(default_factory=list)  # of each run
    degrees: int = 0
    refusal: str = ""

    def add(self, model: Model, belief: Belief, predicted: Belief, truth: Array) -> None:
        """Add one run (T, n), or a batch of them (T, runs, n)."""
        states = scored_states(model)
        errors = true_errors(model, belief, predicted, truth, model.space.own)
        error = model.space.difference(belief.mean, truth)[..., states]
        with np.errstate(over="ignore"):
            squares = np.where(np.isnan(error).all(-1), np.nan, np.nansum(error * error, -1))
            each = np.reshape([squares, errors.nees, errors.degrees], (3, self.steps, -1))
            rmse = np.sqrt(np.nan_to_num(each[0]).mean(0))
            size = np.nan_to_num(np.abs(truth[..., states])).max((0, -1))
            prior = np.abs(model.prior.mean) + np.sqrt(diagonal(model.prior.cov))
            held = (rmse <= _RUNAWAY * (size + prior[states].max())) | (size == 0)
            groups = np.ceil(np.log2(rmse + 1e-12 * size + 1e-300))  # errors that are only rounding are all alike
            for group in np.unique(groups[held]).tolist():
                self.sums[group] = self.sums.get(group, 0) + each[..., held & (groups == group)].sum(-1)
        self.groups += groups[held].tolist()
        if not np.isnan(errors.nees).all():
            self.degrees = max(self.degrees, int(errors.degrees.max()), 1)

    def outcome(self, estimator: Estimator, stage: str, asked: int) -> EstimatorSummary:
        label = f"{estimator.label}, smoothed" if stage == "smoothed" else estimator.label
        worst = np.median(self.groups) + np.log2(_FAR_WORSE) if self.groups else 0
        runs = sum(group <= worst for group in self.groups)
        problem, diverged = self.refusal, 0 if self.refusal else asked - runs
        if diverged:
            problem = f"diverged in {diverged:,} of {asked:,} runs, which are left out."
        degrees = self.degrees if runs else 0
        with np.errstate(all="ignore"):
            kept = (sums for group, sums in self.sums.items() if group <= worst)
            total_squares, total_nees, total_degrees = sum(kept, np.zeros((3, self.steps)))
            squares, nees = total_squares / runs, degrees * total_nees / total_degrees
            means = float(np.sqrt(squares.mean())), float(degrees * np.nansum(total_nees) / total_degrees.sum())
        low, high = bounds(degrees, max(runs, 1))
        return EstimatorSummary(
            estimator.name, label, stage, np.sqrt(squares), nees, degrees, low, high, *means, problem, diverged
        )


@dataclass
class _Entrant:
    estimator: Estimator
    tallies: dict[str, _Tally] = field(default_factory=dict)

    def run(self, scene: Scene, real: Model, data: Measurements) -> None:
        """One run or a batch of them. A batch that cannot be done at once, or that diverges, is done run by run."""
        filter, smoother, batch = self.estimator.filter, self.estimator.smoother, data.values.ndim == 3
        if self.tallies["filtered"].refusal:
            return
        if batch and not (filter.batched and (smoother is None or isinstance(smoother, RTS))):
            return self._each(scene, real, data)
        beliefs: dict[str, Belief] = {}
        stage = "filtered"
        try:
            model = assumed_model(scene, real, self.estimator)
            beliefs[stage] = filtered = filter.filter(
                model, only_from_sensors(self.estimator.uses, data, real), scene.seed
            )
            stage = "smoothed"
            if smoother and not self.tallies[stage].refusal:
                if reason := smoother.objection(model, filter):
                    raise InputError(f"cannot smooth with {smoother.title}: {reason}")
                beliefs[stage] = smoother.smooth(model, filtered, scene.seed)
        except Diverged:
            if batch:
                return self._each(scene, real, data)
        except InputError as error:
            self.tallies[stage].refusal = str(error)
        for stage, belief in beliefs.items():
            truth = truth_for(model, real, data)
            assert truth is not None
            self.tallies[stage].add(model, belief, filtered.predicted, truth)

    def _each(self, scene: Scene, real: Model, data: Measurements) -> None:
        count = data.values.shape[1]
        for i in range(count):
            one = world.with_rows(data, itemgetter((slice(None), i)), data.time)
            with progress.part(i, count):
                progress.report(0)
                self.run(replace(scene, seed=_seed(scene.seed, i)), real, one)


def monte_carlo(scene: Scene, runs: int = 200) -> MonteCarlo:
    """RMSE and NEES at each step for every enabled estimator. The seed fixes all runs; edits are ignored."""
    require_filtering(scene, "Monte Carlo")
    if not scene.simulated:
        raise InputError("Monte Carlo runs need simulated data, and this scene reads a file.")
    if isinstance(runs, bool) or not isinstance(runs, int | np.integer) or not 1 <= runs <= MOST_RUNS:
        raise InputError(f"expected a whole number from 1 to {MOST_RUNS:,}, not {runs}.", "runs")
    time, _ = intervals.simulated_rows(scene)
    steps = len(time)
    limits.refuse_above(runs * steps, MOST_RUN_STEPS, "runs × steps", "runs")
    cost.refuse_oversized_study(scene, real := world_model(scene), steps, runs)
    entrants = [_Entrant(estimator) for estimator in scene.estimators if estimator.enabled]
    for entrant in entrants:
        stages = ("filtered", "smoothed") if entrant.estimator.smoother else ("filtered",)
        entrant.tallies = {stage: _Tally(steps) for stage in stages}
    sizes = list(_chunks(scene, real, steps, runs))
    shares = cost.shares([entrant.estimator for entrant in entrants], real)
    for i, size in enumerate(sizes):
        fresh = replace(scene, seed=_seed(scene.seed, i), edits=())
        with progress.part(i, len(sizes)):
            with progress.share(0, _SIMULATING):
                real, data = world.measure(fresh, None, runs=size if size > 1 else None)
            for entrant, share in zip(entrants, shares, strict=True):
                with progress.share(_SIMULATING, 1 - _SIMULATING), progress.share(*share):
                    progress.report(0)
                    entrant.run(fresh, real, data)
        if all(entrant.tallies["filtered"].refusal for entrant in entrants):
            break
    outcomes = (
        tally.outcome(entrant.estimator, stage, runs)
        for entrant in entrants
        for stage, tally in entrant.tallies.items()
        if stage == "filtered" or entrant.tallies["filtered"].groups
    )
    return MonteCarlo(runs, time, tuple(outcomes))


def _chunks(scene: Scene, real: Model, steps: int, runs: int) -> Iterator[int]:
    numbers = steps * max(len(real.space), len(real.outputs)) ** 2
    # A drawn path and a camera are measured one run at a time, and each run's clutter covers that run's readings.
    cluttered = scene.faults.clutter or any(instrument.faults.clutter for instrument in scene.instruments)
    alone = scene.recording.path or cluttered or not len(real.outputs)
    size = 1 if alone else int(np.clip(_CHUNK_NUMBERS // numbers, 1, 250))
    for start in range(0, runs, size):
        yield min(size, runs - start)


def _seed(seed: int, index: int) -> int:
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0] >> 1)

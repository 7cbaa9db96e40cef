"""
Predictions with their errors, and forecasts under conditions.

A fit's are the best linear ones, with exact variances. A posterior's are the means over
its draws, with errors from simulated paths.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ..._base.limits import check_size
from ..._base.notes import Note, warn_of
from ..._base.parallel import generator
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._estimators.posterior.tempering import resample
from ..posterior_state import Source
from ..state import State
from . import linear
from .conditions import Conditions
from .density import Paths, pooled
from .labels import Rows
from .origins import Member, Origin, ahead_of, members, shared_out
from .scenarios import Scenario, explosion_notes

# The paths behind a posterior's intervals. Long ones are fewer, to save memory.
_PATHS, _FEWEST_PATHS, _MOST_VALUES = 10_000, 2000, 20_000_000
_BATCH = 500  # paths moved at a time
_IN_SAMPLE = 200  # draws behind a posterior's one-step predictions
_FEW_DRAWS = 50
_IMPLAUSIBLE = 0.01


class Prediction(NamedTuple):
    """
    The (rows, n) means and the covariances of their errors, with what to doubt.

    The errors count as normal, except in the last rows that any `paths` cover.
    """

    mean: FloatArray
    cov: FloatArray
    paths: FloatArray | None = None
    notes: Sequence[Note] = ()

    @classmethod
    def of(cls, found: Paths) -> "Prediction":
        mean, draws = found
        cov = np.full((*mean.shape, mean.shape[1]), np.nan)
        for step in range(len(mean) if len(draws) else 0):
            errors = draws[:, step] - mean[step]
            cov[step] = errors.T @ errors / len(errors)
        return cls(mean, cov, draws)

    @property
    def errors(self) -> FloatArray:
        """The standard deviations."""
        return np.sqrt(np.diagonal(self.cov, axis1=1, axis2=2))

    def quantiles(self, tails: FloatArray) -> FloatArray:
        """Return the limits that leave `tails` below them, and then those above."""
        normal = stats.norm.ppf(tails)
        values = self.mean + np.append(normal, -normal)[:, None, None] * self.errors
        if self.paths is not None:
            found = np.quantile(self.paths, np.append(tails, 1 - tails), axis=0)
            values[:, -self.paths.shape[1] :] = found
        return values


class Implied(NamedTuple):
    """What conditions imply: the mean later shocks, and the chance of such a path."""

    shocks: FloatArray
    plausibility: float


def _own_one_step(
    member: Member, rows: range, with_errors: bool
) -> tuple[FloatArray, FloatArray]:
    """Return one process' linear errors in some of the N rows, with covariances."""
    smoothed, scales = member.all_smoothed
    skip = len(smoothed.errors) - member.definition.nobs
    own = range(rows.start + skip, rows.stop + skip)
    errors, n = smoothed.errors[own.start : own.stop], member.spec.k_endog
    if not with_errors:
        return errors, np.full((len(own), n, n), np.nan)
    if not (ahead := ahead_of(member, 0)):
        return errors, linear.one_step_covariances(smoothed, own)
    # An undated outlier comes as a surprise, and counts only in the rows after it.
    dates = np.arange(-member.spec.q, len(smoothed.errors))
    foreseen = ahead.regular(dates) * np.sqrt(scales.variances[:-1])
    cov = linear.scaled_one_step_covariances(
        smoothed, member.parts.ma, scales.total, foreseen
    )
    return errors, cov[own]


def one_step(
    source: Source, rows: range, with_errors: bool
) -> tuple[FloatArray, FloatArray]:
    """Return the mean one-step errors over the draws, and their total covariances."""
    chosen = members(source, _IN_SAMPLE, generator(None))
    found = [_own_one_step(each, rows, with_errors) for each in with_progress(chosen)]
    errors, within = map(np.array, zip(*found, strict=True))
    mean = errors.mean(axis=0)
    between = np.einsum("dta,dtb->tab", errors - mean, errors - mean) / len(chosen)
    return mean, within.mean(axis=0) + between


def _path_count(shape: tuple[int, ...]) -> int:
    """Return how many paths stand behind a posterior's forecasts of this shape."""
    count = int(np.clip(_MOST_VALUES // np.prod(shape), _FEWEST_PATHS, _PATHS))
    check_size("steps", count, *shape)
    return count


def _from_origin(
    source: Source, position: int, exog: FloatArray, with_errors: bool
) -> Prediction:
    """Predict all rows of `exog` from the data before a position."""
    if isinstance(source, State):
        return Prediction(
            *linear.forecast(*Origin(source, position, exog).linear_model)
        )
    rng, shape = generator(None), (len(exog), source.spec.k_endog)
    chosen = members(source, _PATHS, rng)
    counts = shared_out(_path_count(shape) if with_errors else 0, len(chosen))
    origins = (Origin(each, position, exog) for each in with_progress(chosen))
    found = (
        origin.paths(origin.shocks(count, rng))
        for origin, count in zip(origins, counts, strict=True)
    )
    return Prediction.of(pooled(found, counts, np.ones(len(chosen)), shape))


def predicted(source: Source, rows: Rows, origin: int, with_errors: bool) -> Prediction:
    """Predict one step ahead before the position `origin`, and from there after it."""
    (first, stop, *_), sample, p = rows, source.sample, source.spec.p
    n, paths = source.spec.k_endog, None
    mean, cov = np.full((stop, n), np.nan), np.full((stop, n, n), np.nan)
    low, high = max(first, p), min(origin, stop)
    if low < high:
        errors, cov[low:high] = one_step(source, range(low - p, high - p), with_errors)
        mean[low:high] = sample.endog[low:high] - errors
    if origin < stop:
        exog = np.concatenate([sample.exog[origin:stop], rows.future])
        mean[origin:], cov[origin:], paths, _ = _from_origin(
            source, origin, exog, with_errors
        )
    if paths is not None:
        paths = paths[:, max(first - origin, 0) :]
    return Prediction(mean[first:], cov[first:].copy(), paths)


def conditional(
    source: Source, rows: Rows, wanted: Conditions, with_errors: bool
) -> tuple[Prediction, Implied]:
    """Forecast the rows after the sample, given some of their values or shocks."""
    if isinstance(source, State):
        model = Origin(source, rows.first, rows.future).linear_model
        scenario = Scenario(*model, wanted)
        scenario.check()
        notes = explosion_notes(scenario.largest_move)
        found = Prediction(scenario.paths[:, :, 0], scenario.covariances(), None, notes)
        implied = Implied(scenario.shocks, float(scenario.plausibility))
    else:
        rng = generator(None)
        chosen = members(source, _PATHS, rng)
        found, implied = _over_draws(chosen, rows, wanted, with_errors, rng)
    if implied.plausibility < _IMPLAUSIBLE:
        note = Note(
            "implausible",
            "The conditions are far from what the model expects: normal shocks "
            f"would go as far with a probability of {implied.plausibility:.1g}.",
            "Look at `shocks`, and doubt that the model holds there.",
        )
        found = found._replace(notes=[note, *found.notes])
    warn_of(found.notes)
    return found, implied


def _over_draws(
    chosen: Sequence[Member],
    rows: Rows,
    wanted: Conditions,
    with_errors: bool,
    rng: np.random.Generator,
) -> tuple[Prediction, Implied]:
    """Move each draw's paths, and weigh it by the density of the conditions."""
    shape = wanted.variables.shape
    total = _path_count(shape)
    origins, logs, chances = [], [], []
    # Only the weights are kept, since a thousand long scenarios would fill the memory.
    for member in with_progress(chosen):
        origins.append(Origin(member, rows.first, rows.future))
        scenario = Scenario(*origins[-1].linear_model, wanted)
        logs.append(scenario.log_density)
        chances.append(scenario.plausibility)
    if np.isneginf(logs).all():
        scenario.check()
    weights = special.softmax(logs)
    repeats = np.bincount(resample(weights, total, rng), minlength=len(chosen))
    # One draw may get most of the paths, which then go in batches.
    batch = _BATCH if with_errors else total
    used = [k for k, own in enumerate(repeats) for _ in range(0, own, batch)]
    sizes = np.array(
        [min(own - j, batch) for own in repeats for j in range(0, own, batch)]
    )
    counts = sizes.tolist() if with_errors else [0] * len(used)
    shocks, moves = np.zeros(shape), []

    def moved() -> Iterator[FloatArray]:
        for k, count, size in zip(with_progress(used), counts, sizes, strict=True):
            drawn = origins[k].shocks(count, rng)
            scenario = Scenario(*origins[k].linear_model, wanted, drawn)
            shocks[:] += scenario.shocks * (size / total)
            moves.append(scenario.largest_move)
            yield scenario.paths

    found = pooled(moved(), counts, sizes, shape)
    held = ~np.isnan(wanted.variables)
    found.mean[held] = wanted.variables[held]
    notes = explosion_notes(np.average(moves, weights=sizes))
    if (effective := 1 / (weights**2).sum()) < min(_FEW_DRAWS, len(chosen) / 2):
        finding = (
            "Few draws make these conditions likely: the forecast rests on about "
            f"{effective:.0f} of {len(chosen)}."
        )
        notes.append(Note("few_weights", finding, "Use milder or fewer conditions."))
    implied = Implied(shocks, float(np.mean(chances)))
    return Prediction.of(found)._replace(notes=notes), implied

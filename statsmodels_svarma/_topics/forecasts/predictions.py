"""
Predictions with their errors and intervals, with or without conditions.

A fit's means and variances are those at its estimates, and a posterior's are over its
draws. The intervals of both are quantiles of paths from draws of the parameters.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..._base.limits import check_size
from ..._base.notes import Note, warn_of
from ..._base.parallel import generator
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..posterior_state import Source
from ..state import State
from . import incomplete, linear
from .conditional import Conditioned, conditioned, is_linear, length_notes, plausibility
from .conditions import Conditions
from .density import Paths, free_paths
from .doubt import parameter_draws
from .ends import is_normal
from .labels import Rows
from .origins import Member, Origin, ahead_of, chosen_draws, members
from .scenarios import EXPLOSIVE, Scenario, explosion_notes

# The paths behind intervals. Long ones are fewer, to save memory.
_PATHS, _FEWEST_PATHS, _MOST_VALUES = 10_000, 2000, 20_000_000
_IN_SAMPLE = 200  # draws behind predictions within the sample
_IMPLAUSIBLE = 0.01


class Future(NamedTuple):
    """The rows of `exog` from a position on, with any conditions."""

    position: int
    exog: FloatArray
    wanted: Conditions | None = None

    def origins(self, chosen: Sequence[Member]) -> list[Origin]:
        given = self.wanted and self.wanted.shocks
        return [
            Origin(each, self.position, self.exog, given)
            for each in with_progress(chosen)
        ]

    def simulate(
        self, origins: Sequence[Origin], count: int, rng: np.random.Generator
    ) -> Conditioned:
        """Return `count` paths that the origins share."""
        if self.wanted and self.wanted.holds_variables:
            return conditioned(origins, self.wanted, count, rng)
        paths, notes = free_paths(origins, count, rng)
        shocks = (
            np.nan_to_num(self.wanted.shocks)
            if self.wanted
            else np.zeros_like(paths.mean)
        )
        return Conditioned(paths, shocks, notes)

    def path_count(self, source: Source) -> int:
        """Return how many paths stand behind its intervals."""
        size = len(self.exog) * source.spec.k_endog
        count = int(np.clip(_MOST_VALUES // size, _FEWEST_PATHS, _PATHS))
        check_size("steps", count, size)
        return count


class Prediction(NamedTuple):
    """
    The (rows, n) means and the covariances of their errors, with what to doubt.

    The errors count as normal, except in the last rows that any `paths` cover. A fit
    leaves those to a call of `later`, since only its intervals need them.
    """

    mean: FloatArray
    cov: FloatArray
    paths: FloatArray | None = None
    notes: Sequence[Note] = ()
    later: Callable[[], tuple[FloatArray | None, list[Note]]] | None = None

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

    def with_paths(self) -> "Prediction":
        """Return it with any paths that were left for later, and only their notes."""
        paths, notes = self.later() if self.later else (self.paths, [])
        return Prediction(self.mean, self.cov, paths, notes)

    def quantiles(self, tails: FloatArray) -> FloatArray:
        """Return the limits that leave `tails` below them, and then those above."""
        normal = stats.norm.ppf(tails)
        values = self.mean + np.append(normal, -normal)[:, None, None] * self.errors
        if self.paths is not None:
            paths = self.paths[:, -len(self.mean) :]
            found = np.quantile(paths, np.append(tails, 1 - tails), axis=0)
            values[:, -paths.shape[1] :] = found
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


def _members_in_sample(source: Source) -> Sequence[Member]:
    if isinstance(source, State):
        return [source]
    return members(source, _IN_SAMPLE, generator(None))


def one_step(
    source: Source, rows: range, with_errors: bool
) -> tuple[FloatArray, FloatArray]:
    """
    Return the mean one-step errors over the draws, and their total covariances.

    The error of a missing value is that of its provisional one.
    """
    model, chosen = source.definition, _members_in_sample(source)
    if model.has_missing:
        means, within = incomplete.one_step(model, chosen)
        errors = (model.filled.endog[model.spec.p :] - means)[:, rows]
        within = within[:, rows]
    else:
        found = [_own_one_step(x, rows, with_errors) for x in with_progress(chosen)]
        errors, within = map(np.array, zip(*found, strict=True))
    mean = errors.mean(axis=0)
    between = np.einsum("dta,dtb->tab", errors - mean, errors - mean) / len(chosen)
    return mean, within.mean(axis=0) + between


def _doubting(
    source: Source, future: Future, most: int, rng: np.random.Generator
) -> tuple[Sequence[Member], bool, list[Note]]:
    """Return the draws with a source's doubt, whether they are `centred`, and notes."""
    if future.position < source.n_totobs:  # each draw must smooth its earlier rows
        most = min(most, _IN_SAMPLE)
    if not isinstance(source, State):
        return members(source, most, rng), False, []
    draws, notes = parameter_draws(source)
    if draws is None:
        return members(source, most, rng), False, notes
    return chosen_draws(source.definition, draws, most, rng), draws.centred, notes


def predictive_paths(
    source: Source, future: Future, count: int, rng: np.random.Generator
) -> tuple[Paths, list[Note]]:
    """Return `count` paths from the predictive distribution, and what to doubt."""
    spec, wanted = source.spec, future.wanted
    check_size("steps or draws", count, spec.q + 1 + len(future.exog), spec.k_endog)
    # Weights need many draws, however few the paths.
    most = _PATHS if wanted and wanted.holds_variables else count
    chosen, centred, doubts = _doubting(source, future, most, rng)
    origins = future.origins(chosen)
    paths, _, notes = future.simulate(origins, count, rng)
    if centred and isinstance(source, State):
        own = future.simulate(future.origins([source]), 0, generator(None))
        paths = paths._replace(mean=own.paths.mean)
    notes = [*doubts, *notes]
    if wanted:
        notes[:0] = _implausible(plausibility(origins, wanted, generator(None)))
    warn_of(notes)
    return paths, notes


def _interval_paths(fit: State, future: Future) -> tuple[FloatArray | None, list[Note]]:
    """Return the paths behind a fit's intervals; None if those are exactly normal."""
    rng = generator(None)
    if fit.spec.is_gaussian:
        return None, []
    chosen, _, doubts = _doubting(fit, future, _PATHS, rng)
    if chosen[0] is fit and is_normal(fit.spec):
        return None, doubts
    found = future.simulate(future.origins(chosen), future.path_count(fit), rng)
    return found.paths.draws, [*doubts, *found.notes]


def _from_origin(
    source: Source, future: Future, with_errors: bool
) -> tuple[Prediction, FloatArray, list[Origin]]:
    """Return the predictions of some future, the mean later shocks and the origins."""
    rng, wanted = generator(None), future.wanted
    has_missing = source.definition.has_missing
    if has_missing:
        incomplete.check_origin(source.definition, future.position)
    is_plain = wanted is None and future.position == source.n_totobs
    if isinstance(source, State) and has_missing and is_plain:
        mean, cov = incomplete.forecast(source, future.exog)
        paths_later = partial(_interval_paths, source, future)
        return Prediction(mean, cov, later=paths_later), np.zeros_like(mean), []
    if isinstance(source, State) and not has_missing:
        origins, later = (
            future.origins([source]),
            partial(_interval_paths, source, future),
        )
        model = origins[0].linear_model
        if wanted is None:
            mean, cov = linear.forecast(*model)
            return Prediction(mean, cov, later=later), np.zeros_like(mean), origins
        scenario = Scenario(*model, wanted)
        scenario.check()
        if is_linear(source.spec, wanted) or scenario.largest_move >= EXPLOSIVE:
            notes = explosion_notes(scenario.largest_move) + length_notes(
                source.spec, wanted
            )
            mean, cov = scenario.paths[:, :, 0], scenario.covariances()
            return Prediction(mean, cov, None, notes, later), scenario.shocks, origins
    else:
        origins, later = future.origins(_doubting(source, future, _PATHS, rng)[0]), None
    count = future.path_count(source) if with_errors else 0
    paths, shocks, notes = future.simulate(origins, count, rng)
    found = Prediction.of(paths)._replace(notes=notes, later=later)
    return found._replace(paths=None) if later else found, shocks, origins


def predicted(source: Source, rows: Rows, origin: int, with_errors: bool) -> Prediction:
    """Predict one step ahead before the position `origin`, and from there after it."""
    (first, stop, *_), sample, p = rows, source.filled, source.spec.p
    n = source.spec.k_endog
    found = Prediction(np.full((stop, n), np.nan), np.full((stop, n, n), np.nan))
    mean, cov, low, high = found.mean, found.cov, max(first, p), min(origin, stop)
    if low < high:
        errors, cov[low:high] = one_step(source, range(low - p, high - p), with_errors)
        mean[low:high] = sample.endog[low:high] - errors
    if origin < stop:
        exog = np.concatenate([sample.exog[origin:stop], rows.future])
        found = _from_origin(source, Future(origin, exog), with_errors)[0]
        mean[origin:], cov[origin:] = found.mean, found.cov
    return found._replace(mean=mean[first:], cov=cov[first:].copy())


def conditional(
    source: Source, future: Future, with_errors: bool
) -> tuple[Prediction, Implied]:
    """Forecast the rows after the sample, given some of their values or shocks."""
    found, shocks, origins = _from_origin(source, future, with_errors)
    chance = np.nan
    if with_errors and future.wanted:
        chance = plausibility(origins, future.wanted, generator(None))
    warn_of(found.notes)
    notes = [*_implausible(chance), *found.notes]
    return found._replace(notes=notes), Implied(shocks, chance)


def _implausible(chance: float) -> list[Note]:
    """Return a note if the model gives conditions a low chance."""
    note = Note(
        "implausible",
        "The conditions are far from what the model expects: its shocks would go as "
        f"far with a probability of {chance:.1g}.",
        "Look at the forecast's `shocks`, and doubt that the model holds there.",
    )
    return [note] if chance < _IMPLAUSIBLE else []

"""Paths under conditions on the variables, from one process or from many draws."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special
from statsmodels.tools.sm_exceptions import PrecisionWarning

from ..._base.notes import Note
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._core.specification import Specification
from .conditions import Conditions
from .density import Paths, pooled
from .ends import evenly, has_densities, is_normal
from .explanations import MOST_SHOCKS, Case, Explanations, most_origins
from .origins import Origin
from .scenarios import EXPLOSIVE, Scenario, explosion_notes

_BATCH = 500  # paths moved at a time
_FEW_DRAWS = 20  # effective ones
_NEGLIGIBLE = 1e-12  # a draw's weight
_TRIALS, _TRIAL_VALUES = 40_000, 3_000_000  # paths behind a plausibility
_MOST_TRIED = 100  # draws behind it


class Conditioned(NamedTuple):
    """Paths that meet conditions, the mean later shocks, and what to doubt."""

    paths: Paths
    shocks: FloatArray
    notes: list[Note]


def _tails_matter(spec: Specification, wanted: Conditions) -> bool:
    return wanted.holds_variables and has_densities(spec) and not is_normal(spec)


def is_linear(spec: Specification, wanted: Conditions) -> bool:
    """Say whether the shocks share a move by their variances alone."""
    return not _tails_matter(spec, wanted) or wanted.reach * spec.k_endog > MOST_SHOCKS


def length_notes(spec: Specification, wanted: Conditions) -> list[Note]:
    """Return a note if only the length of the conditions makes the update linear."""
    if not (is_linear(spec, wanted) and _tails_matter(spec, wanted)):
        return []
    note = Note(
        "long_conditions",
        "The conditions reach so far that the shocks share them by their variances, "
        "whatever their tails.",
        f"End them within {MOST_SHOCKS // spec.k_endog} steps to use the densities.",
    )
    return [note]


def _outlines(scenarios: Iterator[Scenario]) -> tuple[FloatArray, FloatArray]:
    """Return the scenarios' normal log densities and their largest moves."""
    found = []
    for scenario in scenarios:  # a thousand long ones would fill the memory
        found.append((scenario.log_density, scenario.largest_move))
    logs, moves = np.transpose(found)
    if np.isneginf(logs).all():
        scenario.check()
    return logs, moves


def conditioned(
    origins: Sequence[Origin], wanted: Conditions, count: int, rng: np.random.Generator
) -> Conditioned:
    """Return `count` paths, each draw weighted by its density of the conditions."""
    spec = origins[0].member.spec
    if not is_linear(spec, wanted):
        cases = [
            Case(each, wanted)
            for each in with_progress(origins[: most_origins(wanted)])
        ]
        logs, moves = _outlines(each.scenario for each in cases)
        # Shocks that explode have no density to speak of.
        if np.median(moves) < EXPLOSIVE:
            cases = [
                each for each, log in zip(cases, logs, strict=True) if log > -np.inf
            ]
            found = Explanations(cases, count, rng)

            def explained(k: int, count: int) -> Scenario:
                return Scenario(*cases[k].model, wanted, found.shocks(k, count, rng))

            return _mixed(explained, found.log_densities, wanted, count, rng)
    logs, moves = _outlines(
        Scenario(*each.linear_model, wanted) for each in with_progress(origins)
    )

    def moved(k: int, count: int) -> Scenario:
        return Scenario(*origins[k].linear_model, wanted, origins[k].shocks(count, rng))

    result = _mixed(moved, logs, wanted, count, rng)
    usable = logs > -np.inf
    largest = special.softmax(logs[usable]) @ moves[usable]
    result.notes.extend([*explosion_notes(largest), *length_notes(spec, wanted)])
    return result


def _mixed(
    scenario_of: Callable[[int, int], Scenario],
    logs: FloatArray,
    wanted: Conditions,
    count: int,
    rng: np.random.Generator,
) -> Conditioned:
    """Pool the draws' scenarios, by the log densities of the conditions."""
    weights, notes = _weights(logs)
    repeats = np.bincount(evenly(weights, count, rng), minlength=len(weights))
    # One draw may get most of the paths, which then go in batches.
    batches = [
        (k, min(repeats[k] - first, _BATCH), 0.0 if first else weights[k])
        for k in np.flatnonzero((weights > _NEGLIGIBLE) | (repeats > 0)).tolist()
        for first in range(0, max(repeats[k], 1), _BATCH)
    ]
    _, counts, shares = zip(*batches, strict=True)
    shocks = np.zeros(wanted.shocks.shape)

    def paths() -> Iterator[FloatArray]:
        for k, size, share in with_progress(batches):
            scenario = scenario_of(k, size)
            shocks[:] += scenario.shocks * share
            yield scenario.paths

    found = pooled(paths(), counts, np.array(shares), shocks.shape)
    # Without the rounding, so that a given value has no error at all.
    for values, stated in zip((found.mean, shocks), wanted, strict=True):
        np.copyto(values, stated, where=~np.isnan(stated))
    return Conditioned(found, shocks, notes)


def _weights(logs: FloatArray) -> tuple[FloatArray, list[Note]]:
    """
    Return the draws' weights, flattened if they would leave too few.

    Long or extreme conditions pick out one draw, whose parameters would then pass for
    known. A power of the weights learns from the conditions as far as the draws allow.
    """
    usable = logs > -np.inf

    def weights(log_power: float) -> FloatArray:
        return special.softmax(np.exp(log_power) * np.where(usable, logs, -np.inf))

    def effective(log_power: float) -> float:
        return float(1 / (weights(log_power) ** 2).sum())

    least = min(_FEW_DRAWS, usable.sum() / 2)
    if effective(0.0) >= least:
        return weights(0.0), []
    lowest = -np.log(np.ptp(logs[usable])) - 5  # where the weights are nearly equal
    log_power = optimize.brentq(lambda x: effective(x) - least, lowest, 0.0)
    note = Note(
        "few_weights",
        "Few draws of the parameters make these conditions likely: the forecast rests "
        f"on about {effective(0.0):.0f} of {len(logs)}. Their weights were flattened "
        f"to keep {least:.0f}, so the parameters follow the conditions only in part.",
        "Use milder or fewer conditions.",
        PrecisionWarning,
    )
    return weights(log_power), [note]


def plausibility(
    origins: Sequence[Origin], wanted: Conditions, rng: np.random.Generator
) -> float:
    """Return the chance of a path at least as far out as the variables' conditions."""
    if not wanted.holds_variables:
        return 1.0
    # A path draws its last shocks' error from all the dates that bear on them.
    first = origins[0]
    size = wanted.shocks.size + first.recent.loadings[:1, :1].size * (
        first.last is None
    )
    trials = min(_TRIALS, _TRIAL_VALUES // size + 200)
    if is_normal(origins[0].member.spec):
        trials = 0
    else:
        origins = origins[:_MOST_TRIED]
    chances, count = [], -(-trials // len(origins))
    for origin in with_progress(origins):
        scenario = Scenario(*origin.linear_model, wanted)
        chance, beyond = scenario.plausibility, 0
        if count and scenario.filter.rank and not scenario.overflows:
            for done in range(0, count, 4 * _BATCH):
                drawn = origin.shocks(min(count - done, 4 * _BATCH), rng)
                drawn[: len(origin.recent.mean), :, 0] = origin.recent.mean
                found = Scenario(*origin.linear_model, wanted, drawn).filter
                with np.errstate(over="ignore"):
                    beyond += (found.distances()[1:] >= found.distance).sum()
            # If no path went so far, the normal chance at least ranks such conditions.
            chance = beyond / count if beyond else min(chance, 0.5 / trials)
        chances.append(chance)
    return float(np.mean(chances))

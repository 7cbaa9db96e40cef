"""The predictive distribution, as paths that start from draws of the last shocks."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..._base.limits import check_size
from ..._base.notes import Note, warn_of
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._core.likelihood import LIKELIHOODS, Inadmissible
from ..._core.likelihood.ends import Ends
from ..._estimators.posterior.tempering import resample
from ...volatility.base import INDEPENDENT
from ..posterior_state import Source
from .labels import Rows
from .linear import BLOCK
from .origins import Origin, has_densities, members, shared_out

_POINTS = 2**12, 2**14, 2**16  # tried in turn
_ENOUGH, _TOO_FEW = 2000, 100  # effective points

_Last = tuple[FloatArray, FloatArray]  # as `Origin.last_shocks` returns them


class Paths(NamedTuple):
    """Equally likely futures as [draw, step, variable], and their exact mean."""

    mean: FloatArray
    draws: FloatArray


def pooled(
    found: Iterable[FloatArray],
    counts: Sequence[int],
    weights: FloatArray,
    shape: tuple[int, ...],
) -> Paths:
    """Pool each origin's (steps, n, 1 + count) mean and paths, one at a time."""
    mean, draws = np.zeros(shape), np.empty((sum(counts), *shape))
    shares = weights / weights.sum()
    for values, stop, share in zip(found, np.cumsum(counts), shares, strict=True):
        mean += values[:, :, 0] * share
        draws[stop + 1 - values.shape[2] : stop] = values[:, :, 1:].transpose(2, 0, 1)
    return Paths(mean, draws)


def _weighted(
    origin: Origin, count: int, rng: np.random.Generator
) -> tuple[_Last, list[Note]]:
    """Draw by the exact likelihood's weights, and give each path its own variances."""
    spec, parts = origin.member.spec, origin.member.parts
    likelihood = LIKELIHOODS["exact"](spec.families, spec.path)
    ends = Ends(likelihood, origin.member.all_rows, parts.ma, parts.shapes)
    proposal, notes = ends.propose(), []
    for points in _POINTS:
        _, moves, shares = ends.integral(proposal._replace(points=points))
        if (effective := 1 / (shares**2).sum()) >= _ENOUGH:
            break
    if effective < _TOO_FEW:
        note = Note(
            "last_shocks",
            f"The distribution of the last shocks rests on {effective:.0f} effective "
            "points, so the first steps are inaccurate.",
            "Use a lower MA order, or get_forecast().",
            ConvergenceWarning,
        )
        notes.append(note)
    chosen = rng.permutation(resample(shares, count, rng))
    if origin.ahead and origin.ahead.path.garch:
        distinct, places = np.unique(chosen, return_inverse=True)
        each = (spec.scales(ends.paths(moves[k]), parts.shapes) for k in distinct)
        variances = np.array([one.variances[-1].copy() for one in each])
        origin.ahead.variances = variances[places]
    draws = ends.last(moves[chosen]).transpose(1, 2, 0)
    return (ends.last(shares @ moves), draws), notes


def _last_shocks(
    origin: Origin, count: int, rng: np.random.Generator
) -> tuple[_Last, list[Note]]:
    """Draw the last shocks from their distribution given the data, if it is known."""
    if origin.last is not None:
        return origin.last_shocks(count, rng), []
    spec, loadings, notes = origin.member.spec, origin.recent.loadings, []
    normal = set(spec.families) == {"normal"} and spec.path == INDEPENDENT
    # If the shocks are normal or the data reveal them, the linear estimate is exact.
    if loadings.size and not normal:
        reason = "The estimator fits no densities."
        if has_densities(origin.member):
            try:
                return _weighted(origin, count, rng)
            except Inadmissible as error:
                reason = str(error)
        note = Note(
            "last_shocks",
            f"{reason} So the last shocks are their linear estimate plus an error, and "
            "the mean is the linear forecast.",
            "A maximum likelihood fit can do better.",
        )
        notes.append(note)
    check_size("draws", min(loadings.shape[2], BLOCK), spec.k_endog, count)
    return origin.last_shocks(count, rng), notes


def predictive_paths(
    source: Source, rows: Rows, count: int, rng: np.random.Generator
) -> tuple[Paths, list[Note]]:
    """Return `count` paths that follow the sample, and what to doubt about them."""
    shape, notes = (len(rows.future), source.spec.k_endog), []
    check_size("steps or draws", count, source.spec.q + 1 + shape[0], shape[1])
    chosen = members(source, count, rng)
    counts = shared_out(count, len(chosen))

    def simulated() -> Iterable[FloatArray]:
        for member, own in zip(with_progress(chosen), counts, strict=True):
            origin = Origin(member, rows.first, rows.future)
            last, doubts = _last_shocks(origin, own, rng)
            notes.extend(doubts)
            yield origin.paths(origin.shocks(own, rng, last))

    paths = pooled(simulated(), counts, np.ones(len(chosen)), shape)
    warn_of(notes)
    return paths, notes

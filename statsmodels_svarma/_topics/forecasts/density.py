"""The predictive distribution, as paths that start from draws of the last shocks."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.limits import check_size
from ..._base.notes import Note
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..state import State
from .ends import weighted
from .linear import BLOCK
from .origins import Origin, shared_out

_Last = tuple[FloatArray, FloatArray]  # as `Origin.last_shocks` returns them


class Paths(NamedTuple):
    """Equally likely futures as [draw, step, variable], and their mean."""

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


def _last_shocks(
    origin: Origin, count: int, rng: np.random.Generator
) -> tuple[_Last, list[Note]]:
    """Draw the last shocks from their distribution given the data, if it is known."""
    if origin.last is not None:
        return origin.last_shocks(count, rng), []
    member, loadings = origin.member, origin.recent.loadings
    found, notes = None, list[Note]()
    # If the data reveal the shocks, the linear estimate is exact.
    if loadings.size and origin.is_at_end and isinstance(member, State):
        found, notes = weighted(member)
    if found is None:
        check_size("draws", min(loadings.shape[2], BLOCK), member.spec.k_endog, count)
        return origin.last_shocks(count, rng), notes
    (ends, moves, shares), chosen = found, found.choose(count, rng)
    if count and origin.ahead and origin.ahead.path.garch:  # each path's own variances
        distinct, places = np.unique(chosen, return_inverse=True)
        shapes = member.parts.shapes
        each = (member.spec.scales(ends.paths(moves[k]), shapes) for k in distinct)
        variances = np.array([one.variances[-1].copy() for one in each])
        origin.ahead.variances = variances[places]
    last = ends.last(np.vstack([shares @ moves, moves[chosen]]))
    return (last[0], last[1:].transpose(1, 2, 0)), notes


def free_paths(
    origins: Sequence[Origin], count: int, rng: np.random.Generator
) -> tuple[Paths, list[Note]]:
    """Return `count` paths that the origins share, and what to doubt about them."""
    counts, notes = shared_out(count, len(origins)), []

    def simulated() -> Iterable[FloatArray]:
        for origin, own in zip(with_progress(origins), counts, strict=True):
            last, doubts = _last_shocks(origin, own, rng)
            notes.extend(doubts)
            yield origin.paths(origin.shocks(own, rng, last))

    shape = origins[0].forcing.shape
    return pooled(simulated(), counts, np.ones(len(origins)), shape), notes

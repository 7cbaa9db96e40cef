"""Simulated paths from any row on, with the regressors that they need."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from ..._base.limits import check_size
from ..._base.progress import with_progress
from ..._base.typing import FloatArray
from ..._inputs.data import Data
from ..._inputs.labels import as_series
from ..._inputs.new_rows import new_regressors
from ...volatility.ahead import Ahead
from ..posterior_state import Source
from ..state import State
from . import linear
from .incomplete import check_origin
from .labels import regressors_ahead
from .origins import (
    Member,
    Origin,
    ahead_of,
    members,
    shared_out,
    shock_sampler,
)


def simulated(
    source: Source,
    steps: int,
    anchor: Any,
    repetitions: int | None,
    exog: Any,
    rng: np.random.Generator,
) -> Any:
    """Return labelled paths from the row `anchor` on, as `simulate` does."""
    count, spec = repetitions or 1, source.spec
    widest = max(spec.k_endog * count, spec.k_trend)
    check_size("nsimulations or repetitions", steps, widest)
    first = _first_row(source, anchor)
    check_origin(source.definition, first)
    regressors, data = _regressors(source, exog, first, first + steps)
    chosen = members(source, count, rng)
    pairs = zip(with_progress(chosen), shared_out(count, len(chosen)), strict=True)
    values = np.dstack([_paths(each, first, regressors, rng, k) for each, k in pairs])
    dates = data.labels(first, first + steps)
    if repetitions is None:
        return as_series(
            values[:, :, 0], dates, data.endog_labels, data.is_pandas, data.is_column
        )
    if not data.is_pandas:
        return values
    names = pd.Index(data.endog_labels, tupleize_cols=False)
    columns = pd.MultiIndex.from_product([names, range(count)])
    return pd.DataFrame(values.reshape(steps, -1), dates, columns)


def _first_row(source: Source, anchor: Any) -> int:
    total = len(source.filled.endog)
    if anchor is None or (isinstance(anchor, str) and anchor in ("start", "end")):
        return total if anchor == "end" else 0
    first = source.data.locate(anchor, "anchor")
    if first > total:
        raise ValueError(
            f"anchor={anchor!r} leaves a gap after the sample. The latest is "
            'anchor="end", the first row after it.'
        )
    return first


def _regressors(
    source: Source, exog: Any, first: int, stop: int
) -> tuple[FloatArray, Data]:
    """Read regressors that cover all simulated rows, or only those after the sample."""
    total, formula = source.n_totobs, source.definition.formula
    sized = exog.values() if isinstance(exog, Mapping) else [exog]
    given = max(
        (len(x) for x in sized if isinstance(x, Sized) and np.iterable(x)),
        default=1,
    )
    if exog is not None and (stop <= total or given != stop - total):
        what = "the simulated rows"
        return new_regressors(source.data, formula, exog, first, stop, what)
    future, dated = regressors_ahead(source, exog, stop)
    return np.concatenate([source.filled.exog[first:stop], future]), dated


def _paths(
    member: Member, first: int, exog: FloatArray, rng: np.random.Generator, count: int
) -> FloatArray:
    """Return (rows, n, count) simulated values from a position on."""
    spec, endog = member.spec, member.definition.sample.endog
    continued = isinstance(member, State) and member.estimate.earlier is not None
    burn = None if first or continued else linear.burn_length(member.parts.ar)
    if burn is not None:
        return _stationary_paths(member, burn, exog, rng, count)
    position = max(first, spec.p)
    given = endog[first : min(position, first + len(exog)), :, None]
    origin = Origin(member, position, exog[len(given) :])
    # The regressors of any given rows are lags of the later ones.
    origin.forcing = member.definition.forcing(member.parts, first, exog)[len(given) :]
    _check_repetitions(member, origin.recent.loadings.shape[2], count)
    shocks = shock_sampler(member, rng)(len(origin.forcing), count)
    before = origin.last_shocks(count, rng)[1]
    if origin.ahead:
        shocks = origin.ahead.scale(shocks, rng)
    values = origin.paths(np.concatenate([before, shocks]))
    return np.concatenate([np.repeat(given, count, axis=2), values])


def _stationary_paths(
    member: Member, burn: int, exog: FloatArray, rng: np.random.Generator, count: int
) -> FloatArray:
    """Return paths for the first rows, which began `burn` rows before the sample."""
    model, spec, parts = member.definition, member.spec, member.parts
    _check_repetitions(member, burn, count)
    draw, forcing = shock_sampler(member, rng), model.forcing(parts, 0, exog)
    shocks = draw(len(forcing), count)
    # Time runs on backwards; the regressors stay at their first values.
    earlier = model.forcing(
        parts, -burn, np.repeat(model.sample.exog[:1], burn, axis=0)
    )
    if ahead := ahead_of(member, -burn - spec.q):
        draw = _scaled(draw, ahead, rng, count)
    start = model.sample.endog[: spec.p]
    lags, before = linear.burn_in(parts.ar, parts.ma, start, earlier, draw, count)
    if ahead:
        shocks = ahead.scale(shocks, rng)
    shocks = np.concatenate([before, shocks])
    return linear.paths(parts.ar, parts.ma, lags, shocks, forcing)


def _check_repetitions(member: Member, earlier_rows: int, count: int) -> None:
    spec = member.spec
    held = spec.p + spec.q + 1 + min(earlier_rows, linear.BLOCK)
    check_size("repetitions", held, spec.k_endog, count)


def _scaled(
    draw: linear.Sampler, ahead: Ahead, rng: np.random.Generator, count: int
) -> linear.Sampler:
    """Return a source of one row of shocks after another, from typical variances."""
    ahead.burn_in(lambda rows: draw(rows, count), rng)
    return lambda rows, count: ahead.scale(draw(rows, count), rng)

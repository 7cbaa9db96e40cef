"""
Where forecasts start: one process, and what the rows before a position say of it.

A fit has one origin at each position, and so has each draw of the parameters.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.typing import FloatArray
from ..._core.definition import Definition
from ..._core.likelihood.smoothed import Smoothed
from ..._core.smoothing import estimate_shocks, smooth_scaled
from ..._core.specification import Parameters, Specification
from ...distributions import Distribution
from ...polynomials.filters import moving_average
from ...volatility.ahead import Ahead
from ...volatility.base import INDEPENDENT, Scales
from ..posterior_state import Source
from ..resampling import resample, shock_pool
from ..state import State
from . import linear
from .doubt import Draws
from .ends import has_densities
from .linear import RecentShocks

_MOST_DRAWS = 1000  # to forecast from
_NODES = 64  # for a draw's expected scales, which only set how shocks share a move


@dataclass(frozen=True, eq=False)
class Draw:
    """One draw of the parameters, with the names that a fit's `State` has."""

    definition: Definition
    spec: Specification
    parts: Parameters
    all_shocks: FloatArray  # from q dates before `all_rows`

    @property
    def all_rows(self) -> FloatArray:
        """The w_t of the model's rows, after any earlier ones that `extend` kept."""
        w = self.definition.sample.residuals(self.parts)
        earlier = moving_average(self.parts.ma, self.all_shocks[: -len(w)])
        return np.concatenate([earlier, w])

    @property
    def all_scales(self) -> Scales:
        return self.spec.scales(self.all_shocks, self.parts.shapes)

    @property
    def all_smoothed(self) -> tuple[Smoothed, Scales]:
        return smooth_scaled(self.spec, self.parts, self.all_rows, self.all_shocks)

    @property
    def shocks(self) -> FloatArray:
        return self.all_shocks[self.spec.q :]


Member = State | Draw


def chosen_draws(
    model: Definition, draws: Draws, most: int, rng: np.random.Generator
) -> Sequence[Member]:
    """Return a random choice of some draws."""
    spec, cells = draws.spec, draws.cells
    return [
        Draw(
            model if cells is None else model.completed(cells[k]),
            spec,
            spec.split(draws.theta[k]),
            draws.shocks[k],
        )
        for k in rng.permutation(len(draws.theta))[: min(most, _MOST_DRAWS)]
    ]


def members(source: Source, most: int, rng: np.random.Generator) -> Sequence[Member]:
    """Return a fit alone, or a random choice of draws, each with complete data."""
    if isinstance(source, State):
        if not source.definition.has_missing:
            return [source]
        return chosen_draws(source.definition, Draws.completing(source), most, rng)
    return chosen_draws(source.definition, Draws.of(source), most, rng)


def shared_out(count: int, parts: int) -> list[int]:
    """Return how many of `count` paths each of several members gets."""
    return [len(range(k, count, parts)) for k in range(parts)]


def ahead_of(member: Member, position: int) -> Ahead | None:
    """Return the scales from a position on, with any recursion at its start."""
    spec = member.spec
    if spec.path == INDEPENDENT:
        return None
    own = member.parts.shapes[spec.path_slice]
    return Ahead(spec.path, own, spec.k_endog, _row(member, position))


def _row(member: Member, position: int) -> int:
    """Return the place in `all_rows` of a position in the data."""
    model = member.definition
    has_rows = isinstance(member, State) and not model.has_missing
    rows = len(member.all_rows if has_rows else member.shocks)
    return rows - (model.n_totobs - position)


def shock_sampler(member: Member, rng: np.random.Generator) -> linear.Sampler:
    """Return a source of shocks: the fitted densities, or the estimated shocks."""
    if has_densities(member.spec):
        laws = laws_of(member)
        return lambda rows, count: np.stack(
            [each.rvs((rows, count), rng) for each in laws], axis=1
        )
    pool = shock_pool(member.shocks)
    return lambda rows, count: (
        resample(pool, rows * count, rng)
        .reshape(rows, count, pool.shape[1])
        .swapaxes(1, 2)
    )


def laws_of(member: Member) -> Sequence[Distribution]:
    """Return the distribution of each standardised shock."""
    if isinstance(member, State):
        return member.process.distributions
    return member.spec.distributions(member.parts.shapes)


class Origin:
    """
    One process that runs on from a position, for as many rows as `exog` has.

    Its later shocks take any `given` values that are not NaN.

    Attributes
    ----------
    lags : ndarray
        The p rows before the position.
    forcing : ndarray
        What the trend and the regressors add to each later row.
    ahead : Ahead or None
        The later scales; None if the volatility is constant.
    last : ndarray or None
        The last q shocks, if they are known: those of a draw, at the sample's end.
    """

    def __init__(
        self,
        member: Member,
        position: int,
        exog: FloatArray,
        given: FloatArray | None = None,
    ) -> None:
        model, spec, parts = member.definition, member.spec, member.parts
        self.member, self.given, self._row = member, given, _row(member, position)
        self.is_at_end = position == model.n_totobs
        self.lags = model.sample.endog[position - spec.p : position]
        self.forcing = model.forcing(parts, position, exog)
        self.ahead = ahead = ahead_of(member, position)
        self.last: FloatArray | None = None
        self._earlier_scales = None
        if isinstance(member, Draw) and self.is_at_end:
            self.last = member.all_shocks[self._row :]
            if ahead:
                scales = member.all_scales
                self._earlier_scales, ahead.variances = (
                    scales.total,
                    scales.variances[-1],
                )
        elif ahead and self._row:
            found, scales = estimate_shocks(spec, parts, member.all_rows[: self._row])
            self.recent = RecentShocks.of(found, spec.q)
            ahead.variances = scales.variances[-1]
        elif ahead:
            self._earlier_scales = ahead.regular(np.arange(-spec.q, 0))

    @cached_property
    def recent(self) -> RecentShocks:
        """The best linear estimate of the last q shocks, and its error."""
        w, ma = self.member.all_rows[: self._row], self.member.parts.ma
        return linear.recent_shocks(w, ma, self._earlier_scales)

    @cached_property
    def linear_model(self) -> linear.Model:
        """All that the linear forecast needs."""
        member, steps, scales = self.member, len(self.forcing), None
        if self.ahead:
            nodes: Any = {"nodes": _NODES} if isinstance(member, Draw) else {}
            scales = self.ahead.expected(steps, laws_of(member), self.given, **nodes)
        ar, ma = member.parts.ar, member.parts.ma
        return linear.Model(ar, ma, self.lags, self.recent, self.forcing, scales)

    def last_shocks(
        self, count: int, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Return the mean of the last q shocks, and (q, n, count) draws of them."""
        if self.last is not None:
            return self.last, np.repeat(self.last[:, :, None], count, axis=2)
        draw = shock_sampler(self.member, rng)
        return self.recent.mean, linear.draw_recent(self.recent, draw, count)

    def shocks(
        self,
        count: int,
        rng: np.random.Generator,
        last: tuple[FloatArray, FloatArray] | None = None,
    ) -> FloatArray:
        """Return (q + steps, n, 1 + count) shocks: their mean, and then draws."""
        mean, drawn = last or self.last_shocks(count, rng)
        (steps, n), q = self.forcing.shape, len(mean)
        shocks = np.zeros((q + steps, n, 1 + count))
        shocks[:q, :, 0], shocks[:q, :, 1:] = mean, drawn
        if count:
            new = shock_sampler(self.member, rng)(steps, count)
            # Scaling moves the recursion on, and the origin may be used again.
            if self.ahead:
                new = copy(self.ahead).scale(new, rng, self.given)
            shocks[q:, :, 1:] = new
        if self.given is not None:
            places = ~np.isnan(self.given)
            shocks[q:][places] = self.given[places][:, None]
        return shocks

    def paths(self, shocks: FloatArray) -> FloatArray:
        """Return the (steps, n, paths) values that some `shocks` give."""
        parts = self.member.parts
        return linear.paths(parts.ar, parts.ma, self.lags, shocks, self.forcing)

"""Forecasts that carry the doubt about the regime, parameters and last shocks."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ..._base.limits import check_draws, check_size
from ..._base.parallel import generator
from ..._base.typing import FloatArray, Seed
from ..._base.validation import check_level
from ..._estimators.posterior.tempering import resample
from ..._inputs.conditions import Conditions, read_conditions
from ..._topics.forecasts.linear import RecentShocks, paths, recent_shocks
from ..._topics.forecasts.scenarios import Scenario, explosion_notes
from ..._topics.posterior_state import PosteriorState
from ..._topics.responses.bands import quantiles
from ...volatility.ahead import Ahead
from ...volatility.base import INDEPENDENT
from ..forecasts import ahead_rows
from ..prediction import Conditional, ForecastDensity, Layout, PredictionResults
from . import summary

_MOST_MODELS = 1000  # draws of the posterior to forecast from
_PATHS = 10_000  # behind the intervals of `get_forecast`
_FEW_MODELS = 50
_NODES = 64  # for each draw's expected scales, which only set how shocks share a move


class _Future:
    """What one draw says about the rows after the sample."""

    def __init__(self, state: PosteriorState, draw: int, exog: FloatArray) -> None:
        model, spec = state.definition, state.spec
        self._model, self._past = model, state.draws.shocks[draw]
        self._parts = parts = spec.split(state.draws.theta[draw])
        self._lags = model.sample.endog[model.n_totobs - spec.p :]
        self._forcing = model.forcing(parts, model.n_totobs, exog)
        self._laws = spec.distributions(parts.shapes)
        self._scales, self._ahead = None, None
        if spec.path != INDEPENDENT:
            found, own = spec.scales(self._past, parts.shapes), spec.path_slice
            place = spec.k_endog, model.nobs, found.state[-1]
            self._ahead = Ahead(spec.path, parts.shapes[own], *place)
            self._scales = found.total

    @cached_property
    def _linear(self) -> tuple[RecentShocks, FloatArray | None]:
        """The linear estimate of the last shocks, and the scales to expect."""
        parts, steps, ahead = self._parts, len(self._forcing), self._ahead
        w = self._model.sample.residuals(parts)
        scales = ahead.expected(steps, self._laws, _NODES) if ahead else None
        return recent_shocks(w, parts.ma, self._scales), scales

    def scenario(self, wanted: Conditions, drawn: FloatArray | None = None) -> Scenario:
        ar, ma, (recent, scales) = self._parts.ar, self._parts.ma, self._linear
        model = ar, ma, self._lags, recent, self._forcing, scales
        return Scenario(*model, wanted, drawn)

    def shocks(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return (q + steps, n, 1 + count) shocks: their mean, and then draws."""
        (steps, n), last = self._forcing.shape, self._past[self._model.nobs :]
        shocks = np.zeros((len(last) + steps, n, 1 + count))
        shocks[: len(last)] = last[:, :, None]
        if count:
            new = np.stack([law.rvs((steps, count), rng) for law in self._laws], axis=1)
            new = self._ahead.scale(new, rng) if self._ahead else new
            shocks[len(last) :, :, 1:] = new
        return shocks

    def paths(self, shocks: FloatArray) -> FloatArray:
        return paths(self._parts.ar, self._parts.ma, self._lags, shocks, self._forcing)


def _start(
    state: PosteriorState, steps: Any, count: int, exog: Any, rng: np.random.Generator
) -> tuple[list[_Future], Layout]:
    """Return the draws to forecast from, and the rows to forecast."""
    future, dated = ahead_rows(state.definition, steps, exog)
    check_size("steps or draws", count, len(future), state.spec.k_endog)
    used = rng.permutation(state.count)[: min(count, _MOST_MODELS)]
    total = state.definition.n_totobs
    layout = Layout.of(dated, total, total + len(future))._replace(
        given=state.title("")
    )
    return [_Future(state, draw, future) for draw in used], layout


def _density(
    state: PosteriorState,
    found: list[FloatArray],
    weights: FloatArray | None,
    layout: Layout,
) -> ForecastDensity:
    """Pool each draw's (steps, n, 1 + count) mean and paths."""
    mean = np.average([each[:, :, 0] for each in found], axis=0, weights=weights)
    draws = np.concatenate([each[:, :, 1:].transpose(2, 0, 1) for each in found])
    return ForecastDensity(draws, mean, layout, summary.notes(state))


def forecast_density(
    state: PosteriorState,
    steps: Any = 1,
    draws: int = 2000,
    rng: Seed = None,
    *,
    exog: Any = None,
) -> ForecastDensity:
    """
    Simulate the future, with all the doubt about the model and its last shocks.

    Parameters
    ----------
    steps, draws, rng, exog
        As for a fit. Without `rng` every call gives the same paths.

    Returns
    -------
    ForecastDensity
        With `draws`, `mean`, `quantile` and `plot`.
    """
    count, source = check_draws(draws, "draws"), generator(rng)
    futures, layout = _start(state, steps, count, exog, source)
    found = [
        each.paths(each.shocks(len(range(k, count, len(futures))), source))
        for k, each in enumerate(futures)
    ]
    return _density(state, found, None, layout)


class PosteriorPrediction(PredictionResults):
    """
    Posterior means as forecasts, as `posterior.get_forecast` returns them.

    The errors and the intervals come from simulated paths, so they are not normal.
    """

    def __init__(self, density: ForecastDensity) -> None:
        self._draws, layout = density.draws, density._layout
        errors = density.draws - density._mean
        cov = np.einsum("dta,dtb->tab", errors, errors) / len(errors)
        super().__init__(
            density._mean, cov, *layout.labels, density.notes, layout=layout
        )

    def _limits(self, alpha: float) -> tuple[FloatArray, FloatArray]:
        lower, upper = quantiles(self._draws, check_level(alpha, "alpha"))
        return lower, upper

    def _fan(self) -> FloatArray:
        return self._draws

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return the lower limits of equal-tailed intervals, then the upper ones."""
        return super().conf_int(alpha)


class PosteriorConditional(Conditional, PosteriorPrediction):
    """A posterior's forecasts given conditions, with `shocks` and `plausibility`."""


def get_forecast(
    state: PosteriorState, steps: Any = 1, *, exog: Any = None, conditions: Any = None
) -> PosteriorPrediction:
    """
    Return the mean forecasts, with intervals from simulated paths.

    Parameters
    ----------
    steps, exog, conditions
        As for a fit. Each draw's paths are moved to meet the conditions, and draws that
        make the variables' conditions likely count for more.

    Returns
    -------
    PosteriorPrediction
        With `predicted_mean`, `se_mean`, `conf_int`, `summary_frame` and `plot`.
    """
    if conditions is None:
        return PosteriorPrediction(forecast_density(state, steps, _PATHS, exog=exog))
    source = generator(None)
    futures, layout = _start(state, steps, _PATHS, exog, source)
    data = state.definition.data
    wanted = read_conditions(conditions, data, state.shock_names, layout.index)
    # Twice over, since a thousand long scenarios would not fit in memory.
    scores = [
        (one.log_density, one.plausibility)
        for one in (each.scenario(wanted) for each in futures)
    ]
    logs, chances = np.transpose(scores)
    if np.isneginf(logs).all():
        explosion_notes(np.inf)
    weights = special.softmax(logs)
    counts = np.bincount(resample(weights, _PATHS, source), minlength=len(futures))
    found, means, moves = [], [], []
    for k in (used := np.flatnonzero(counts)):
        scenario = futures[k].scenario(wanted, futures[k].shocks(counts[k], source))
        found.append(scenario.paths)
        means.append(scenario.shocks)
        moves.append(scenario.largest_move)
    density = _density(state, found, counts[used], layout)
    held = ~np.isnan(wanted.variables)
    density._mean[held] = wanted.variables[held]
    result = PosteriorConditional(density)
    shocks = np.average(means, axis=0, weights=counts[used])
    result._describe(shocks, state.shock_names, chances.mean())
    result._notes += tuple(explosion_notes(np.average(moves, weights=counts[used])))
    if (effective := 1 / (weights**2).sum()) < min(_FEW_MODELS, len(futures) / 2):
        result._notes += (
            f"Few draws make these conditions likely: the forecast rests on about "
            f"{effective:.0f} of {len(futures)}. Use milder or fewer conditions.",
        )
    return result


def forecast(
    state: PosteriorState, steps: Any = 1, *, exog: Any = None, conditions: Any = None
) -> Any:
    """Return the mean forecasts of `get_forecast`, with a row for each step."""
    return get_forecast(state, steps, exog=exog, conditions=conditions).predicted_mean

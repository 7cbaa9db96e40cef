"""
Notes that the shocks of a fit or a posterior are not as the model has them.

Each gives the call to make instead. Unlike the other notes, they need no covariance.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.notes import Note, warn_of
from ..._base.typing import FloatArray
from ..._core.definition import Definition
from ..._core.likelihood import Inadmissible
from ..posterior_state import PosteriorState, Source
from ..shocks.departures import (
    FEW_TIES,
    TESTED_LAGS,
    Departures,
    Label,
    dated_wild_start,
    dates_of,
    measure,
    tied_series,
)
from ..state import State
from .case import flagged, listed, posterior_advice

_VARIANCE_RATIO = 1.5
_MOST_DATES = 8
_CHECKED_DRAWS = 9
_TIE_REMEDY = (
    'Use SVARMANonGaussian(..., dist="normal").fit() or fit(method="gmm"), whose '
    "scales are not drawn to such values, or data of a lower frequency."
)


def _of_draws(state: PosteriorState) -> Departures:
    """Run a fit's checks on some draws, and keep what most of them show."""
    spec, endog, checks = state.spec, state.filled.endog, []
    for i in np.linspace(0, state.count - 1, _CHECKED_DRAWS).astype(int):
        shocks, shapes = (
            state.stack.all_shocks[i],
            spec.split(state.draws.theta[i]).shapes,
        )
        own = (shocks / spec.scales(shocks, shapes).total)[spec.q :]
        checks.append(measure(own, own, endog, dates_of(state.data)))
    return Departures.by_majority(checks, spec.path)


class _Evidence:
    """
    What the checks found. A posterior, or a fit that keeps one, has no `estimate`.
    """

    def __init__(self, state: Source) -> None:
        self.model, self.spec = state.definition, state.spec
        self.shock_names, self.endog_names = state.shock_names, state.endog_names
        self.estimate, self.is_fit = None, isinstance(state, State)
        if not isinstance(state, State):
            self.found = _of_draws(state)
        elif state.fit.posterior is None:
            self.estimate, self.found = state.estimate, state.departures
        else:  # its inference is the posterior's
            self.found = Departures.by_majority([state.departures], state.spec.path)

    def names(self, which: FloatArray) -> str:
        return flagged(self.shock_names, which)

    @property
    def is_fitted(self) -> bool:
        estimate = self.estimate
        return estimate is None or not (estimate.is_given or estimate.carried)

    @property
    def misscaled(self) -> FloatArray:
        """Flags on the shocks whose variance is far from 1."""
        # Rows that the scale was not fitted to have sampling error too.
        noise = 0.0 if self.is_fitted else 4 * np.sqrt(2 / self.model.nobs)
        ratio = max(_VARIANCE_RATIO, np.exp(noise))
        return (self.found.variances > ratio) | (self.found.variances < 1 / ratio)

    @property
    def is_collapsed(self) -> bool:
        """Whether a fit has used tied values to set a shock's scale."""
        if self.estimate is None or not self.estimate.is_maximum:
            return False
        return bool(self.found.ties and (self.found.pinned or self.misscaled.any()))

    def posterior_advice(self, of_scales: bool = False) -> str:
        """Point to a fit's posterior if that will do, or else to the advised fit's."""
        if self.estimate is None:
            return ""
        call = "results.posterior() on the new fit"
        if (
            of_scales
            and self.model.volatility is None
            and not self.model.spec.is_gaussian
        ):
            call = "results.posterior(), which allows for this"
        return posterior_advice(self.estimate, self.model.n_inside, call)

    def untrusted(self, *of_fit: str) -> str:
        """Say what cannot be trusted."""
        regime, rest = ["the regime", "its weight"], list(of_fit)
        if self.estimate is None:
            regime, rest = ["the regimes' probabilities"], ["the bands"]
        return f"{listed(regime + rest if self.spec.q else rest)} cannot be trusted"


def _quoted(dates: Sequence[Label]) -> str:
    return repr(list(dates)).replace("'", '"')


def _when(dates: Sequence[Label]) -> str:
    if not isinstance(dates[0], int):
        return listed(dates)
    return f"{'rows' if len(dates) > 1 else 'row'} {listed(dates)}"


def _call(keywords: str) -> str:
    return f"SVARMANonGaussian(..., {keywords}).fit()"


def _scale_remedy(case: _Evidence) -> str:
    """Return one call that adds all that was found to the model of the scales."""
    if case.estimate is None and set(case.spec.families) == {"normal"}:
        return 'Use volatility=["garch", "outliers"].'
    if case.estimate is None:
        return "Leave `volatility` out, which allows for GARCH and outliers."
    found, modelled = case.found, case.spec.path
    breaks, dated = found.known_breaks, found.known_outliers
    new_breaks = [d for d in [found.break_date] if d is not None and d not in breaks]
    new_dates = [date for date in found.outlier_dates if date not in dated]
    undated = len(new_dates) > _MOST_DATES
    if undated:
        new_dates = []
    new_garch = bool(found.swings.any()) and not new_breaks and not modelled.garch
    if not (
        new_breaks or new_garch or new_dates or (undated and not modelled.outliers)
    ):
        return (
            "The model's terms for that do not suffice: see plot_volatility(), and fit "
            "parts of the sample on their own."
        )
    dates = {"Breaks": breaks + new_breaks, "Outliers": dated + new_dates}
    classes = [name for name in dates if dates[name]]
    terms = ['"garch"'] if new_garch or modelled.garch else []
    terms += [f"{name}({_quoted(sorted(dates[name]))})" for name in classes]
    if undated or modelled.outliers:
        terms.append('"outliers"')
    value = terms[0] if len(terms) == 1 else f"[{', '.join(terms)}]"
    advice = f"Use {_call(f'volatility={value}')}"
    if classes:
        advice += f", with {listed(classes)} from statsmodels_svarma.volatility"
    return advice + "."


def _wild_start(
    found: tuple[Label, list[int]] | None, names: Sequence[str]
) -> Iterator[Note]:
    if found is None:
        return
    when, series = _when([found[0]]), listed([names[j] for j in found[1]])
    yield Note(
        "wild_start",
        f"The sample starts with a wild value of {series}, at {when}. The first rows "
        "enter only as lags, so no shock shows it and no model of the scales allows "
        "for it. The AR coefficients rest on it, and if it is an error it pulls them "
        "towards zero, so the estimates cannot be trusted.",
        f"Correct the data, or drop the rows up to and including {when}.",
        EstimationWarning,
    )


def wild_start_notes(model: Definition, p: int) -> list[Note]:
    """Return the note on the first `p` rows of a model's data, if they need one."""
    found = dated_wild_start(model.filled.endog, p, dates_of(model.data))
    return list(_wild_start(found, model.data.endog_names))


def _tie_report(ties: Sequence[tuple[int, float, bool]], names: Sequence[str]) -> str:
    each = [
        f"{share:.0%} of the {'changes in' if changes else 'values of'} {names[j]}"
        for j, share, changes in ties
    ]
    return f"Many values are tied: {listed(each)} are the same."


def _ties(case: _Evidence) -> Iterator[Note]:
    if not case.found.ties:
        return
    report, estimate = _tie_report(case.found.ties, case.endog_names), case.estimate
    if case.is_collapsed:
        yield Note(
            "ties",
            f"{report} The density has closed in on them and distorted a shock's "
            f"scale, so {case.untrusted('the responses', 'the forecast intervals')}.",
            _TIE_REMEDY,
            EstimationWarning,
        )
    elif estimate and estimate.has_likelihood and not case.spec.is_gaussian:
        yield Note(
            "ties",
            f"{report} A density gains by closing in on them, whatever the dynamics, "
            f"so {case.untrusted('the likelihood')}.",
            _TIE_REMEDY,
        )
    else:
        opening = "The scales do not suffer from it, but no" if estimate else "No"
        yield Note(
            "ties",
            f"{report} {opening} linear model with continuous shocks gives such data, "
            f"so {case.untrusted('the tests')}.",
            "Use data of a lower frequency if you can.",
        )


def _outliers(case: _Evidence) -> Iterator[Note]:
    shares, dates = case.found.outlier_shares, case.found.outlier_dates
    if not shares.any() or case.is_collapsed:
        return
    when = ""
    if len(dates) > _MOST_DATES:
        when = f", on {len(dates)} dates"
    elif dates:
        when = f", at {_when(dates)}"
    largest = f"{'up to ' if (shares > 0).sum() > 1 else ''}{shares.max():.0%}"
    yield Note(
        "outliers",
        f"The sample is dominated by outliers{when}: they hold {largest} of the "
        f"sum of squares of {case.names(shares)}. So "
        f"{case.untrusted('the FEVD', 'the forecast intervals')}.",
        _scale_remedy(case) + case.posterior_advice(of_scales=True),
        EstimationWarning,
    )


def _volatility(case: _Evidence) -> Iterator[Note]:
    found = case.found
    if not found.swings.any() or case.is_collapsed:
        return
    seen, advice = "clusters or drifts over time", _scale_remedy(case)
    if found.break_date is not None:
        seen = f"breaks near {_when([found.break_date])}"
        if not case.spec.path.garch:
            advice += (
                ' If you know of no event then, use "garch" in place of the break.'
            )
    if not case.spec.path.is_constant:
        seen += ", beyond what is modelled"
    mistake = "A fit can mistake that for MA roots inside the circle"
    if not case.spec.q:
        mistake = "A fit takes standardised shocks to be independent"
    yield Note(
        "volatility",
        f"The volatility of {case.names(found.swings)} {seen}. {mistake}, so "
        f"{case.untrusted('the standard errors', 'the forecast intervals')}.",
        advice + case.posterior_advice(of_scales=True),
    )


def _variances(case: _Evidence) -> Iterator[Note]:
    off, found = case.misscaled, case.found
    if case.estimate is None or not off.any():
        return
    is_explained = case.is_collapsed or found.outlier_shares.any()
    if is_explained:
        advice = "An earlier note gives the cause, and the call to make instead."
    elif not case.is_fitted:
        advice = "Estimate the model on these rows: results.model.fit()."
    elif not case.estimate.has_likelihood:
        advice = 'Use results.model.fit(method="ml").'
    elif set(case.spec.families) != {"mixture"}:
        call = _call('dist="mixture"')
        advice = f"The tails of the density set the scale: use {call}."
    else:
        call = _call('dist="skewt"')
        advice = f"The mixture cannot reach the tails: use {call}."
    values = listed([f"{value:.3g}" for value in found.variances[off]])
    yield Note(
        "variance",
        f"The variance of {case.names(off)} is {values} in the sample, where the model "
        f"has 1. So {case.untrusted('the FEVD', 'the forecast intervals')}.",
        advice if is_explained else advice + case.posterior_advice(),
    )


def _autocorrelation(case: _Evidence) -> Iterator[Note]:
    if not case.found.correlated.any():
        return
    order = case.spec.p + 1, case.spec.q
    remedy = _call(f"order={order}")
    if not case.is_fit:
        remedy = f"order={order} or more, and compare `log_evidence` on the same rows"
    advice = f"Use {remedy}; seasonal data may need dummies in exog."
    if case.spec.p >= TESTED_LAGS:
        advice = (
            "More lags will not help: the model has those that were tested, but may "
            "shrink them. Seasonal data need dummies in exog. Compare the responses "
            f'with those of order=({case.spec.p}, 0) and dist="normal", which shrinks '
            "nothing."
        )
    yield Note(
        "autocorrelation",
        "Some autocorrelation is left: earlier shocks predict "
        f"{case.names(case.found.correlated)}. The lags do not capture the dynamics, "
        f"so {case.untrusted('the responses')}.",
        advice + case.posterior_advice(),
    )


def misfit_notes(state: Source) -> list[Note]:
    """Return every note that applies, causes before their effects."""
    case = _Evidence(state)
    start = case.found.wild_start if case.is_fitted else None
    checks = [_outliers, _volatility, _variances, _autocorrelation]
    checks.insert(0 if case.is_collapsed else 2, _ties)
    found = [note for check in checks for note in check(case)]
    return [*_wild_start(start, case.endog_names), *found]


def warn_of_scales(state: State) -> None:
    """Warn if ties or a few dates have set the lags or the scale of a shock."""
    if not state.is_ordinary:
        warn_of(misfit_notes(state))


@contextmanager
def blaming_ties(model: Definition) -> Iterator[None]:
    """Name any tied values if a fit runs off to where the likelihood is infinite."""
    try:
        yield
    except ValueError as error:
        ran_off = any(isinstance(e, Inadmissible) for e in (error, error.__cause__))
        ties = tied_series(model.filled.endog, FEW_TIES) if ran_off else []
        if not ties:
            raise
        raise type(error)(
            f"{error} {_tie_report(ties, model.data.endog_names)} That may be the "
            "cause, since a density gains without limit by closing in on them. "
            + _TIE_REMEDY
        ) from error

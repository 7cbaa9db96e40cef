"""
Notes that the shocks are not as the model has them, each with the call to make instead.

Users search the notes, so the prose of each keeps its key word to itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.typing import FloatArray
from ..._estimators.estimate import Estimate
from ...volatility.scaled import Scaled
from ..shocks.departures import Departures, Label
from .case import flagged, listed, weighing

_VARIANCE_RATIO = 1.5
_MOST_DATES = 8


@dataclass(frozen=True)
class Evidence:
    """What these notes are drawn from; unlike the others, they need no covariance."""

    estimate: Estimate
    found: Departures
    rows: int
    shock_names: Sequence[str]
    endog_names: Sequence[str]
    imposed: int | None
    is_unstated: bool  # the volatility; then the posterior allows for it

    def names(self, which: FloatArray) -> str:
        return flagged(self.shock_names, which)

    @property
    def is_fitted(self) -> bool:
        return not (self.estimate.is_given or self.estimate.carried)

    @property
    def misscaled(self) -> FloatArray:
        """Flags on the shocks whose variance is far from 1."""
        # Rows that the scale was not fitted to have sampling error too.
        noise = 0.0 if self.is_fitted else 4 * np.sqrt(2 / self.rows)
        ratio = max(_VARIANCE_RATIO, np.exp(noise))
        return (self.found.variances > ratio) | (self.found.variances < 1 / ratio)

    @property
    def is_collapsed(self) -> bool:
        """Whether the fit has used tied values to set a shock's scale."""
        spoilt = self.found.pinned or self.misscaled.any()
        return bool(self.found.ties and spoilt and self.estimate.is_maximum)

    @property
    def modelled(self) -> Scaled:
        """The volatility that the fit allows for."""
        path = self.estimate.spec.path
        return path if isinstance(path, Scaled) else Scaled()

    def weigh(self, at_once: bool = False) -> str:
        """Point to the posterior: this fit's if that will do, or the advised one's."""
        call = "results.posterior()"
        if at_once and self.is_unstated:
            call += ", which allows for this"
        else:
            call += " on the new fit"
        return weighing(self.estimate, self.imposed, call)

    def distrust(self, *more: str) -> str:
        """Say what cannot be trusted."""
        regime = ["the regime", "its weight"] * (self.estimate.spec.q > 0)
        return f"{listed([*regime, *more])} cannot be trusted"


def _quoted(dates: Sequence[Label]) -> str:
    return repr(list(dates)).replace("'", '"')


def _when(dates: Sequence[Label]) -> str:
    rows = f"row{'s' * (len(dates) > 1)} " * isinstance(dates[0], int)
    return rows + listed(dates)


def _call(keywords: str) -> str:
    return f"SVARMANonGaussian(..., {keywords}).fit()"


def _scale_remedy(case: Evidence) -> str:
    """Return one call that adds all that was found to the scales' model."""
    found, has = case.found, case.modelled
    breaks, dated = found.known_breaks, found.known_outliers
    shift = [d for d in [found.break_date] if d is not None and d not in breaks]
    far = [date for date in found.outlier_dates if date not in dated]
    many = len(far) > _MOST_DATES
    garch = bool(found.swings.any()) and not shift and not has.garch
    if not (shift or garch or (far and not (many and has.outliers))):
        return (
            "The model's terms for that do not suffice: see plot_volatility(), and fit "
            "parts of the sample on their own."
        )
    dated = sorted([*dated, *far * (not many)])
    wanted = {
        '"garch"': garch or has.garch,
        f"Breaks({_quoted(sorted([*breaks, *shift]))})": breaks or shift,
        f"Outliers({_quoted(dated)})": dated,
        '"outliers"': many or has.outliers,
    }
    terms = [term for term, needed in wanted.items() if needed]
    value = terms[0] if len(terms) == 1 else f"[{', '.join(terms)}]"
    advice = f"Use {_call(f'volatility={value}')}"
    if classes := [name for name in ("Breaks", "Outliers") if f"{name}(" in value]:
        advice += f", with {listed(classes)} from statsmodels_svarma.volatility"
    return advice + "."


def tie_report(ties: Sequence[tuple[int, float, bool]], names: Sequence[str]) -> str:
    """Say which series have tied values."""
    each = [
        f"{share:.0%} of the {'changes in' if changes else 'values of'} {names[j]}"
        for j, share, changes in ties
    ]
    return f"Many values are tied: {listed(each)} are the same."


TIE_REMEDY = (
    'Use SVARMANonGaussian(..., dist="normal").fit() or fit(method="gmm"), whose '
    "scales are not drawn to such values, or data of a lower frequency."
)


def wild_start_note(found: tuple[Label, list[int]], names: Sequence[str]) -> str:
    """Say where the first rows are wild, and what to do."""
    when = _when([found[0]])
    return (
        f"The sample starts with a wild value of {listed([names[j] for j in found[1]])}"
        f", at {when}. The first rows enter only as lags, so no shock shows it and no "
        "model of the scales allows for it. The AR coefficients rest on it, and if it "
        "is an error it pulls them towards zero, so the estimates cannot be trusted. "
        f"Correct the data, or drop the rows up to and including {when}."
    )


def _wild_start(case: Evidence) -> Iterator[str]:
    if case.found.wild_start and case.is_fitted:
        yield wild_start_note(case.found.wild_start, case.endog_names)


def _ties(case: Evidence) -> Iterator[str]:
    if not case.found.ties:
        return
    report, estimate = tie_report(case.found.ties, case.endog_names), case.estimate
    if case.is_collapsed:
        doubt = case.distrust("the responses", "the forecast intervals")
        yield (
            f"{report} The density has closed in on them and distorted a shock's "
            f"scale, so {doubt}. {TIE_REMEDY}"
        )
    elif estimate.has_likelihood and not estimate.spec.is_gaussian:
        yield (
            f"{report} A density gains by closing in on them, whatever the dynamics, "
            f"so {case.distrust('the likelihood')}. {TIE_REMEDY}"
        )
    else:
        yield (
            f"{report} The scales do not suffer from it, but no linear model with "
            f"continuous shocks gives such data, so {case.distrust('the tests')}. Use "
            "data of a lower frequency if you can."
        )


def _outliers(case: Evidence) -> Iterator[str]:
    shares, dates = case.found.outlier_shares, case.found.outlier_dates
    if not shares.any() or case.is_collapsed:
        return
    many = len(dates) > _MOST_DATES
    when = f"on {len(dates)} dates" if many else f"at {_when(dates)}"
    largest = f"{'up to ' * int((shares > 0).sum() > 1)}{shares.max():.0%}"
    yield (
        f"The sample is dominated by outliers, {when}: they hold {largest} of the "
        f"sum of squares of {case.names(shares)}. So "
        f"{case.distrust('the FEVD', 'the forecast intervals')}. {_scale_remedy(case)}"
        f"{case.weigh(at_once=True)}"
    )


def _volatility(case: Evidence) -> Iterator[str]:
    found = case.found
    if not found.swings.any() or case.is_collapsed:
        return
    seen, doubt = "clusters or drifts over time", ""
    if found.break_date is not None:
        seen = f"breaks near {_when([found.break_date])}"
        if not case.modelled.garch:
            doubt = ' If you know of no event then, use "garch" in place of the break.'
    if case.modelled != Scaled():
        seen += ", beyond what is modelled"
    mistake = "A fit can mistake that for MA roots inside the circle"
    if not case.estimate.spec.q:
        mistake = "A fit takes standardised shocks to be independent"
    yield (
        f"The volatility of {case.names(found.swings)} {seen}. {mistake}, so "
        f"{case.distrust('the standard errors', 'the forecast intervals')}. "
        f"{_scale_remedy(case)}{doubt}{case.weigh(at_once=True)}"
    )


def _variances(case: Evidence) -> Iterator[str]:
    off, found, estimate = case.misscaled, case.found, case.estimate
    if not off.any():
        return
    if case.is_collapsed or found.outlier_shares.any():
        remedy = "An earlier note gives the cause, and the call to make instead."
    elif not case.is_fitted:
        remedy = "Estimate the model on these rows: results.model.fit()."
    elif not estimate.has_likelihood:
        remedy = 'Use results.model.fit(method="ml").'
    elif set(estimate.spec.families) != {"mixture"}:
        call = _call('dist="mixture"')
        remedy = f"The tails of the density set the scale: use {call}."
    else:
        call = _call('dist="skewt"')
        remedy = f"The mixture cannot reach the tails: use {call}."
    if not (case.is_collapsed or found.outlier_shares.any()):
        remedy += case.weigh()
    values = listed([f"{value:.3g}" for value in found.variances[off]])
    yield (
        f"The variance of {case.names(off)} is {values} in the sample, where the model "
        f"has 1. So {case.distrust('the FEVD', 'the forecast intervals')}. {remedy}"
    )


def _autocorrelation(case: Evidence) -> Iterator[str]:
    spec, left = case.estimate.spec, case.found.correlated
    if left.any():
        yield (
            f"Some autocorrelation is left: earlier shocks predict {case.names(left)}. "
            "The lags do not capture the dynamics, so "
            f"{case.distrust('the responses')}. Use "
            f"{_call(f'order=({spec.p + 1}, {spec.q})')}, or select_order; seasonal "
            f"data may need dummies in exog.{case.weigh()}"
        )


def misfit_notes(case: Evidence) -> list[str]:
    """Return every note that applies, causes before their effects."""
    checks = [_outliers, _volatility, _variances, _autocorrelation]
    checks.insert(0 if case.is_collapsed else 2, _ties)
    return [note for check in [_wild_start, *checks] for note in check(case)]


def grave_notes(case: Evidence) -> list[str]:
    """Return those that mean the lags or a shock's very scale are wrong."""
    scales = _ties(case) if case.is_collapsed else _outliers(case)
    return [*_wild_start(case), *scales]

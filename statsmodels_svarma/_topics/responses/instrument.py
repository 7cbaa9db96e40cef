"""
The shock that an instrument measures, after Plagborg-Moller and Wolf (2022).

With c_k = cov(e_(t+k), z_t) for k = 0 to K, scaled to a total length of 1, the shock is
the sum of the c_k' e_(t+k). docs/reference/identification.md has the method.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._base.notes import Note
from ..._base.typing import FloatArray, IntArray
from ...hypothesis_tests import HypothesisTest
from ...naming.checks import Correlation, strength
from ...polynomials.algebra import count_inside
from .derived import Derived, Rule, own_rng

_MOST_LEADS = 12
_DATES_PER_COVARIANCE = 4  # the leads that are examined leave at least this many
_SIGNIF = 0.05
_DECISIVE = 6.0  # a gap in AIC that overrules the regime: odds of 20 to 1
_JUDGES = 15  # draws of a regime, whose median statistics choose its leads
_MOST_OWN_LAGS = 4
_EXACT = 1e-20  # a smaller share of the instrument's variance is rounding error


@dataclass(frozen=True)
class Timing:
    """What the instrument says in one regime."""

    share: float  # of the draws
    mirrored: bool  # whether the shock is made of the fundamental form's innovations
    leads: int
    test: HypothesisTest
    correlation: float
    strength: float
    first_stage: FloatArray  # the F of each variable's error
    captured: float  # a lower 95% limit of the shock's share that lies within the leads
    is_short: bool  # whether the data ask for more than the stated leads


class Instrumented(Rule):
    """The combination of present and later shocks that an instrument measures."""

    is_smooth = False

    def __init__(self, check: Correlation, leads: int | None, stack: Derived) -> None:
        self.check, self.label, self.stated = check, check.label, leads
        series = check.sign * check.values[-stack.nobs :]
        self.known = ~np.isnan(series)
        dates, n = int(self.known.sum()), stack.ma.shape[2]
        self.most = min(_MOST_LEADS, max(dates // (_DATES_PER_COVARIANCE * n) - 1, 0))
        if leads and leads > (limit := max(dates // (2 * n) - 1, 0)):
            raise ValueError(
                f"leads={leads} needs {n * (leads + 1)} covariances from the "
                f"instrument's {dates} dates. Give at most {limit}, or leave it out."
            )
        self.most = max(self.most, leads or 0)
        centred = np.where(self.known, series - np.nanmean(series), 0.0)
        self.plain = centred / np.abs(centred).max()
        self.news = _unpredictable(self.plain, self.known)
        self.timings = self._timings(stack, _regimes(stack), {})
        self.notes = tuple(self._notes(check.min_f))

    @property
    def timing(self) -> Timing:
        """That of the commonest regime."""
        return max(self.timings.values(), key=lambda each: each.share)

    @property
    def description(self) -> str:
        leads = self.timing.leads
        name = "" if self.label == "instrument" else f" {self.label}"
        return f"instrument{name}, {leads or 'no'} lead{'' if leads == 1 else 's'}"

    def apply(self, stack: Derived, failures: Counter[str]) -> Derived:
        """In a stack of several draws, each also draws the covariances' error."""
        regimes = _regimes(stack)
        timings = self._timings(stack, regimes, self.timings)
        if any(timings[k].mirrored for k in set(regimes.tolist())):
            count = len(stack)
            stack = stack.mirrored(
                failures, lambda ma: timings[count_inside(ma)].mirrored
            )
            regimes = regimes if len(stack) == count else _regimes(stack)
        leads = np.array([timings[k].leads for k in regimes.tolist()])
        weights = self._covariances(stack.shocks, leads)
        if len(stack) > 1:
            weights, stretch = self._with_error(weights, stack.shocks, leads)
            stack = replace(stack, stretch=stretch)
        weights /= np.sqrt(_squared_lengths(weights))[:, None, None]
        return stack.combined(weights[..., None])

    def _series(self, leads: IntArray) -> FloatArray:
        """Return each draw's instrument. Its own echo would mix the leads."""
        return np.where(leads[:, None] > 0, self.news, self.plain)

    def _relevance(self, shocks: FloatArray, leads: IntArray) -> FloatArray:
        """Return each draw's robust statistic for all covariances being 0."""
        series, total = self._series(leads)[:, :, None], np.zeros(len(leads))
        for k in range(leads.max() + 1):
            terms = series[:, : shocks.shape[1] - k] * shocks[:, k:]
            sums = terms.sum(axis=1, keepdims=True)
            inverse = np.linalg.pinv(terms.swapaxes(1, 2) @ terms, hermitian=True)
            total += (k <= leads) * (sums @ inverse * sums).sum(axis=(1, 2))
        return total

    def _covariances(
        self, shocks: FloatArray, leads: IntArray, factors: FloatArray | float = 1.0
    ) -> FloatArray:
        """Return the [draw, lead, shock] c_k, with each date's term times a factor."""
        series, dates = self._series(leads) * factors, shocks.shape[1]
        found = [
            series[:, None, : dates - k] @ shocks[:, k:] / self.known[: dates - k].sum()
            for k in range(leads.max() + 1)
        ]
        used = np.arange(len(found)) <= leads[:, None]
        return np.concatenate(found, axis=1) * used[:, :, None]

    def _with_error(
        self, estimates: FloatArray, shocks: FloatArray, leads: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """
        Return a draw of each draw's covariances, and its `stretch`.

        A normal factor on each date gives errors that allow for heteroskedasticity. A
        second such error says how much of the estimate's squared length may be noise.
        With the p-value of the instrument's relevance as its chance, a draw ignores the
        estimate, so that a useless instrument rules out no direction.
        """
        rng = own_rng()
        error, other = (
            self._covariances(shocks, leads, rng.standard_normal(shocks.shape[:2]))
            for _ in range(2)
        )
        noise = _squared_lengths(other) / _squared_lengths(estimates)
        # A random unit vector of d cells has about 1 / sqrt(d) of any response.
        cells = (leads + 1) * shocks.shape[2]
        signal = np.maximum((1 - noise) / (1 + noise), 1 / cells)  # of both errors
        is_relevant = self._relevance(shocks, leads) > rng.chisquare(cells)
        drawn = is_relevant[:, None, None] * estimates + error
        return drawn, np.where(is_relevant, signal, 1 / cells) ** -0.5

    def _timings(
        self, stack: Derived, regimes: IntArray, settled: dict[int, Timing]
    ) -> dict[int, Timing]:
        """Return the `settled` timings, and those of the stack's other regimes."""
        found = dict(settled)
        for k in sorted(set(regimes.tolist()) - set(settled)):
            draws = np.flatnonzero(regimes == k)
            judges = stack[draws[:: -(-len(draws) // _JUDGES)]]
            found[k] = self._judge(judges, len(draws) / len(stack))
        return found

    def _judge(self, judges: Derived, share: float) -> Timing:
        """Choose the shocks and the leads, from some draws of one regime."""
        forms = [judges]
        if count_inside(judges.ma[0]):
            # A wrong regime may date the shock too early, which no lead can mend.
            forms.append(judges.mirrored(Counter()))
        scores, squares = zip(*map(self._evidence, forms), strict=True)
        n, dates = judges.ma.shape[2], int(self.known.sum())
        wanted = [_wanted(each, n) for each in scores]
        aic = [
            dates * np.log(each[k]) + 2 * k * n
            for each, k in zip(squares, wanted, strict=True)
        ]
        best = int(aic[-1] + _DECISIVE < aic[0])
        chosen, leads = best, wanted[best]
        if self.stated is not None:
            chosen, leads = 0, self.stated
        form = forms[chosen]
        weights = self._covariances(form.shocks, np.full(len(form), leads))
        shock = form.combined(weights[..., None]).shocks[:, self.known]
        series = (self.news if leads else self.plain)[self.known]
        correlation, statistic = map(np.median, strength(shock, series))
        # Each further covariance adds about 1 to the F by chance.
        excess = max(statistic - (n * (leads + 1) - 1), 0.0)
        errors = form.shocks[:, self.known] @ form.ma[:, 0].swapaxes(1, 2)
        first_stage = np.median(strength(errors, series)[1], axis=0)
        missed = _most_signal(squares[chosen], leads, n, dates)
        return Timing(
            share,
            bool(chosen),
            leads,
            _test(scores[chosen], n),
            float(correlation),
            float(excess),
            first_stage,
            1 - missed / (missed + excess) if missed else 1.0,
            best != chosen or wanted[best] > leads,
        )

    def _evidence(self, stack: Derived) -> tuple[FloatArray, FloatArray]:
        each = [_regress(self.news, self.known, x, self.most) for x in stack.shocks]
        scores, squares = zip(*each, strict=True)
        return np.median(scores, axis=0), np.median(squares, axis=0)

    def _notes(self, min_f: float) -> list[Note]:
        timing, found = self.timing, []
        if (best := max(timing.strength, *timing.first_stage)) < min_f:
            found.append(
                Note(
                    "weak_proxy",
                    f"The instrument {self.label!r} is weak: its largest F is "
                    f"{best:.1f}, below {min_f:g}. The bands allow for "
                    "that, but the estimate alone may be mostly noise.",
                    "Check its dates, and report the bands.",
                    EstimationWarning,
                    gist=f"The instrument is weak (F = {best:.1f}).",
                )
            )
        if timing.mirrored:
            found.append(
                Note(
                    "proxy_regime",
                    f"The instrument {self.label!r} fits the innovations of the "
                    "fundamental form much better than this regime's shocks, so the "
                    "shock is made of those.",
                    "The regime may be wrong: compare the others.",
                    gist="The instrument prefers the fundamental form.",
                )
            )
        if timing.is_short:
            found.append(
                Note(
                    "few_leads",
                    f"The instrument {self.label!r} is correlated with shocks of other "
                    f"dates than leads={self.stated} takes in, so the responses may "
                    "be misdated or mixed with other shocks'.",
                    "Leave out leads, so that the data choose.",
                    gist="The data ask for more leads.",
                )
            )
        return found


def _regimes(stack: Derived) -> IntArray:
    if stack.estimated.shape[1] == 1:
        return np.zeros(len(stack), dtype=int)
    return np.array([count_inside(ma) for ma in stack.estimated])


def _squared_lengths(weights: FloatArray) -> FloatArray:
    return (weights**2).sum(axis=(1, 2))


def _unpredictable(series: FloatArray, known: FloatArray) -> FloatArray:
    """Return the residuals of an autoregression of the order that BIC prefers."""
    dates, options = int(known.sum()), []
    lags = [np.pad(series, (k, 0))[: len(series)] for k in range(1, _MOST_OWN_LAGS + 1)]
    design = np.column_stack([np.ones(len(series)), *lags]) * known[:, None]
    for order in range(_MOST_OWN_LAGS + 1):
        used = design[:, : order + 1]
        options.append(series - used @ np.linalg.lstsq(used, series, rcond=None)[0])
    # This is the exponential of BIC, which unlike it exists for a perfect fit.
    penalties = dates ** (np.arange(len(options)) / dates)
    return options[np.argmin(np.square(options).sum(axis=1) * penalties)]


def _regress(
    series: FloatArray, known: FloatArray, shocks: FloatArray, most: int
) -> tuple[FloatArray, FloatArray]:
    """
    Regress the instrument on the shocks of its own date, and then on each lead in turn.

    Return the robust score statistic of each lead from 1, which is chi-squared with n
    degrees of freedom if that adds nothing, and the sums of squares from lead 0 on.
    """
    rows, n = shocks.shape
    padded = np.pad(shocks, ((0, most), (0, 0)))
    blocks = [np.ones((rows, 1))] + [padded[k : k + rows] for k in range(most + 1)]
    basis = np.linalg.qr(np.hstack(blocks)[known])[0][:, 1:]
    left, dates = series[known], int(known.sum())
    scores, squares = [], []
    for k in range(most + 1):
        block = basis[:, k * n : (k + 1) * n]
        products = block * left[:, None]
        fitted = products @ np.linalg.lstsq(products, np.ones(dates), rcond=None)[0]
        scores.append(fitted @ fitted * (1 - k * n / dates))
        left = left - block @ (block.T @ left)
        squares.append(left @ left + _EXACT * (series @ series))
    return np.array(scores[1:]), np.array(squares)


def _test(scores: FloatArray, n: int) -> HypothesisTest:
    """Return the test by the largest of the leads' independent statistics."""
    title, count = "Test of the instrument's leads", len(scores)
    null = f"the instrument is uncorrelated with the shocks 1 to {count} dates later"
    if not count:
        why = ("The instrument has too few dates to examine any lead.",)
        null = "the instrument is uncorrelated with later shocks"
        return HypothesisTest(title, null, np.nan, np.nan, np.nan, n, _SIGNIF, why)
    largest = float(scores.max())
    pvalue = float(stats.binom.sf(0, count, stats.chi2.sf(largest, n)))
    critical = float(stats.chi2.ppf((1 - _SIGNIF) ** (1 / count), n))
    note = (
        f"The statistic is the largest of {count}, that of lead {scores.argmax() + 1}."
    )
    details = {"statistics": scores}
    return HypothesisTest(
        title, null, largest, pvalue, critical, n, _SIGNIF, (note,), details
    )


def _wanted(scores: FloatArray, n: int) -> int:
    """Return no lead unless the test rejects; then AIC's, or the last significant."""
    significant = np.flatnonzero(scores > _test(scores, n).crit_value)
    if not len(significant):
        return 0
    return int(max(significant[-1], (scores - 2 * n).cumsum().argmax())) + 1


def _most_signal(squares: FloatArray, leads: int, n: int, dates: int) -> float:
    """Return the upper 95% limit of what all later leads add, on the scale of an F."""
    total = (squares[leads] / squares[-1] - 1) * (dates - n * len(squares) - 1)
    freedom = n * (len(squares) - 1 - leads)
    if not freedom or stats.chi2.cdf(total, freedom) <= _SIGNIF:
        return 0.0
    return float(special.chndtrinc(total, freedom, _SIGNIF))

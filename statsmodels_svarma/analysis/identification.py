"""
Plain-word notes on what the data do not identify, each with what to do next.

Users search the notes for words such as "tie", "Gaussian" and "bound", so a note avoids
the other notes' words where it can. The thresholds are listed in the manual.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from .._typing import ComplexArray, FloatArray
from ..distributions import GaussianMixture
from ..estimators.estimate import Estimate, Fit
from ..polynomials import algebra
from ..specification import Specification
from . import root_checks

# A lead of 3 in log-likelihood is a ratio of 20 to 1.
TIE = 3.0
# The likelihood ratio that a fitted density must have over the normal one.
_LEAST_GAIN = 10.0
_SPIKE = 0.1


@dataclass(frozen=True)
class Case:
    """
    What the notes are drawn from.

    `shocks` is a `shock_checks.digest`, and `cov` the structural vector's covariance.
    `dist` and `imposed` are the model's `dist` and `n_inside`.
    """

    fit: Fit
    regime: int
    rows: int
    shocks: Mapping[str, FloatArray]
    cov: FloatArray | None
    shock_names: Sequence[str]
    param_names: Sequence[str]
    dist: str | Sequence[str]
    imposed: int | None

    @property
    def estimate(self) -> Estimate:
        return self.fit.regimes[self.regime]

    @property
    def spec(self) -> Specification:
        return self.estimate.spec

    @property
    def is_given(self) -> bool:
        return self.estimate.method == "given"

    @property
    def has_likelihood(self) -> bool:
        return self.estimate.method in ("ml", "given")

    @property
    def is_normal(self) -> bool:
        return set(self.spec.families) == {"normal"}

    @cached_property
    def ar_roots(self) -> ComplexArray:
        return algebra.ar_roots(self.estimate.parts.ar)

    @cached_property
    def ma_roots(self) -> ComplexArray:
        return algebra.roots(self.estimate.parts.ma)

    def names(self, which: FloatArray) -> str:
        return _listed([self.shock_names[j] for j in np.flatnonzero(which).tolist()])

    def has_said(self, phrase: str) -> bool:
        """Say whether the estimator's own notes cover a subject."""
        return any(phrase in note for note in self.estimate.notes)


def _listed(items: Sequence[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def _root(root: complex) -> str:
    if root.imag:
        return f"{root.real:.3g} +/- {abs(root.imag):.3g}j"
    return f"{root.real:.3g}"


def gaussian_thresholds(spec: Specification) -> tuple[float, float]:
    """
    Return the evidence of non-normality that the weakest shock needs, and the others.

    The fit rotates and filters the data until the shocks look as far from normal as
    they can, so each direction that is open to it adds a degree of freedom. It cannot
    do as much for all of several shocks at once, so the weakest needs less.
    """
    n, p, q = spec.k_endog, spec.p, spec.q
    directions = n - 1 + n * (q + min(p, q))
    others = float(stats.chi2.isf(1e-4, 2 + directions))
    weakest = float(stats.chi2.isf(1e-3, 1 + n + p + q))
    return others if n == 1 else min(weakest, others), others


def _normal_by_assumption(case: Case) -> Iterator[str]:
    spec, normal = case.spec, np.array(case.spec.families) == "normal"
    if not case.is_normal:
        if normal.sum() > 1:
            chosen = case.is_given or case.estimate.settings.get("restrictions")
            order = "told apart" if chosen else "ordered recursively"
            yield (
                f"{case.names(normal)} are Gaussian and {order} by assumption: any "
                "rotation of them fits as well. Give all shocks but one another dist "
                "to let the data decide."
            )
        return
    claims = []
    if spec.q:
        claims.append(
            f"has n_inside={case.regime}"
            if case.regime
            else "is fundamental (invertible)"
        )
    if spec.k_endog > 1:
        leading_zeros = (case.estimate.parts.ma[0] != 0).argmax(axis=0)
        recursive = len(set(leading_zeros)) == spec.k_endog
        claims.append("is Cholesky-ordered" if recursive else "has this impact matrix")
    if claims:
        yield (
            f'With dist="normal" the model {" and ".join(claims)} by assumption: '
            "Gaussian shocks carry no information on the regime or on their own "
            'rotation. Use another dist, such as "skewt", to let the data decide.'
        )


def _gaussian_shocks(case: Case) -> Iterator[str]:
    spec, evidence = case.spec, case.shocks["evidence"]
    n, q = spec.k_endog, spec.q
    if case.is_normal or (n == 1 and q == 0):
        return
    weakest, threshold = gaussian_thresholds(spec)
    plain = assumed = np.array(spec.families) == "normal"
    if assumed.any() or evidence.min() < weakest:
        plain = assumed | (evidence < threshold)
    if (plain & ~assumed).any():
        seen = f"{case.names(plain)} look{'s' * int(plain.sum() == 1)} Gaussian"
        if case.estimate.info.get("carried"):
            seen += " on these rows"
        if (case.shocks["jb_pvalue"][plain] < 0.05).any():
            seen += " (allowing for the search, which Prob(JB) does not)"
        lost = _listed(["the impact matrix"] * (n > 1) + ["the regime"] * (q > 0))
        remedy = (
            "Do not rely on the responses or their standard errors: use more data, or "
            "restrictions from theory."
        )
        if plain.all():
            yield f"{seen}, so the data may not identify {lost} at all. {remedy}"
        elif plain.sum() > 1:
            regime = ", and perhaps not the regime" if q else ""
            yield (
                f"{seen}. With two or more such shocks any rotation of them fits as "
                f"well, so their effects are not identified{regime}. Rely only on the "
                f"responses to {case.names(~plain)}, or add restrictions from theory."
            )
        elif evidence[~plain].min() < 2 * threshold:
            # The search can squeeze this much out of one of several normal shocks.
            yield (
                f"{seen}, and another shock is not far from it. One such shock is "
                f"harmless, but with two the data do not identify {lost}. {remedy}"
            )
        else:
            regime = (
                " So is the regime, except for an MA root that belongs to this shock "
                "alone: compare results.regimes."
                if q
                else " Check it with test_independence()."
            )
            yield (
                f"{seen}. One such shock is allowed: the others are far from normal, "
                f"so the impact matrix is still identified.{regime}"
            )
    missed = ~plain & (case.shocks["gain"] < _LEAST_GAIN)
    if case.has_likelihood and missed.any():
        yield (
            f"The density fitted to {case.names(missed)} does no better than a "
            "Gaussian one, although the data are far from normal. That family cannot "
            "use their shape, and may choose the wrong shocks and regime. See "
            'plot_densities(), and try dist="mixture" or "sgt".'
        )


def _regimes(case: Case) -> Iterator[str]:
    if case.is_given or case.is_normal or not case.spec.q:
        return
    if case.imposed is not None:
        yield (
            f"The regime was imposed by n_inside={case.imposed}, not chosen by the "
            "data. Fit without n_inside to compare it with the others."
        )
    leads = {
        k: case.estimate.objective - other.objective
        for k, other in sorted(case.fit.regimes.items())
        if k != case.regime
    }
    best = case.fit.best_regime
    if best != case.regime and leads[best] <= -TIE:
        yield (
            f"This is not the best regime: n_inside={best} leads it by "
            f"{_gap(case, -leads[best])}. Use results.regime({best}) unless theory "
            "rules it out."
        )
    elif close := {k: abs(lead) for k, lead in leads.items() if abs(lead) < TIE}:
        fits, are = ("fits", "are") if len(close) > 1 else ("fit", "is")
        yield (
            f"Regimes nearly tie: the {fits} with n_inside={_listed(list(close))} "
            f"{are} within {_gap(case, max(close.values()))} of this one, and standard "
            "errors ignore that doubt. Compare the responses of "
            f"results.regime({min(close, key=close.__getitem__)}) before you rely on "
            "these."
        )
    missing = sorted(set(range(case.spec.n_roots + 1)) - set(case.fit.regimes))
    if missing and leads and not case.estimate.info.get("local"):
        yield (
            f"The search found no fit with n_inside={_listed(missing)}, so the "
            "comparison of regimes is incomplete. Raise n_starts."
        )


def _gap(case: Case, lead: float) -> str:
    if not case.has_likelihood:
        return f"{2 * lead:.2f} in the J statistic"
    penalised = "mixture" in case.spec.families and case.estimate.settings.get(
        "penalty"
    )
    return f"{lead:.2f} in {'penalised ' * bool(penalised)}log-likelihood"


def _search(case: Case) -> Iterator[str]:
    info = case.estimate.info
    if not info.get("converged", True) and not case.has_said("converge"):
        yield (
            "The optimiser did not converge, so these values may not be an optimum. "
            "Fit again with start_params=results.params, or lower the order."
        )
    if info.get("rival_gap", np.inf) < TIE:
        yield (
            "Another optimum in the same regime, with quite different shocks, nearly "
            f"ties with this one: it is within {_gap(case, abs(info['rival_gap']))}. "
            "See whether the responses survive another dist or order."
        )
    # Least squares has one optimum, so there is nothing to search for.
    if case.is_given or (case.is_normal and not case.spec.q):
        return
    starts = info.get("starts", 0)
    if info.get("local"):
        yield (
            "This was only a local search, from one start: better optima and other "
            "regimes were not looked for. Pass n_starts too, or no start_params."
        )
    elif info.get("hits") == 1:
        yield (
            f"Only one start of {starts} reached this optimum, so a better one may "
            f"exist. Fit again with n_starts={max(4 * starts, 40)} or another rng."
        )


def _unit_circle(case: Case) -> Iterator[str]:
    near = root_checks.near_circle(case.ma_roots, case.rows)
    if case.estimate.info.get("on_circle"):
        yield (
            "An MA root is on the unit circle, at the border of two regimes, where the "
            "standard errors do not hold. If a series was differenced, try its level; "
            "otherwise try a lower order or another regime."
        )
    elif len(near):
        yield (
            f"An MA root is near the unit circle (modulus {abs(near[0]):.3f}), so it "
            "is hard to say on which side it lies, and the first and last shocks are "
            "imprecise. If a series was differenced, try its level."
        )
    smallest = np.abs(case.ar_roots).min(initial=np.inf)
    if smallest <= 1 + algebra.CIRCLE_TOLERANCE:
        if not case.has_said("not stable"):
            yield (
                f"The AR part is not stable: a root of modulus {smallest:.3f} is not "
                "outside the unit circle, so responses never die out and the standard "
                "errors do not hold. Difference the data, or add a trend."
            )
    elif len(root_checks.near_circle(case.ar_roots, case.rows)):
        yield (
            f"An AR root is near the unit circle (modulus {smallest:.3f}), so long-run "
            "effects are imprecise. Test the series for a unit root, and difference it "
            "or add a trend if need be."
        )


def _order(case: Case) -> Iterator[str]:
    spec, parts = case.spec, case.estimate.parts
    pair = root_checks.cancelling_pair(parts.ar, parts.ma, case.rows)
    idle_ar, idle_ma = root_checks.idle_last_lags(parts.ar, parts.ma, case.rows)
    if pair or (idle_ar and idle_ma):
        where = "both last lags are idle"
        if pair:
            where = f"{_root(pair[0])} and {_root(pair[1])}"
        advice = f"order=({spec.p - 1}, {spec.q - 1}), or select_order"
        if pair and spec.k_endog > 1:  # a lag less of each would remove n pairs
            advice = "a lower p or q, or select_order"
        yield (
            f"AR and MA roots nearly cancel ({where}), so single coefficients are "
            f"poorly identified, even if the responses are not. Try {advice}."
        )
    elif idle_ma:
        yield (
            "MA roots near zero or infinity suggest that the order is too high. They "
            "can change sides at no cost, which only shifts a shock in time. Try "
            f"order=({spec.p}, {spec.q - 1})."
        )
    elif idle_ar:
        yield (
            "AR roots near infinity suggest that the order is too high. "
            f"Try order=({spec.p - 1}, {spec.q})."
        )
    if root_checks.weakest_impact(parts.ma) < root_checks.SINGULAR_IMPACT:
        exactly = np.isnan(spec.to_public(case.estimate.theta)).any()
        state = "singular" if exactly else "nearly singular"
        effect = "do not exist" if exactly else "are huge and their errors meaningless"
        yield (
            f"The impact matrix is {state}: some shock reaches the data only with a "
            f"delay. The MA coefficients M_j {effect}, so read the B_j (structural_ma) "
            "or the responses, and see test_informational_delay()."
        )


def _shapes(case: Case) -> Iterator[str]:
    estimate, first = case.estimate, case.spec.blocks.shapes.start
    # Shapes have the same places in the structural and the public vector.
    bound = [place for place in estimate.info.get("at_bound", ()) if place >= first]
    if bound:
        values = [f"{case.param_names[i]} = {estimate.theta[i]:.4g}" for i in bound]
        advice = (
            " The family may not suit the shock, and very heavy tails inflate the "
            "impact matrix. See plot_densities(), and try another dist."
        )
        yield (
            f"A bound binds for {_listed(values)}: there is no standard error for such "
            "a shape, and the others take it as known."
        ) + (advice if estimate.method == "ml" else "")  # the others give their own
    if estimate.method == "ml" and estimate.settings.get("penalty", 1.0) < 1:
        spiked = [
            isinstance(each, GaussianMixture) and each.components[2].min() < _SPIKE
            for each in case.spec.distributions(estimate.parts.shapes)
        ]
        if any(spiked):
            yield (
                f"The mixture of {case.names(np.array(spiked))} has a spike: a "
                f"component with a standard deviation below {_SPIKE}. It can raise the "
                "likelihood without limit by fitting a few dates, whatever the regime. "
                "Fit again with penalty=1."
            )
    if not case.has_likelihood and case.dist != "mixture":
        yield (
            f"dist={case.dist!r} was not used: method {estimate.method!r} matches "
            'moments. Use method="ml" to fit that density.'
        )


def _standard_errors(case: Case) -> Iterator[str]:
    if case.cov is None or not np.isnan(case.cov).all():
        return
    if case.is_given:
        yield (
            "There are no standard errors, because the likelihood has no strict peak "
            "near the given values. Use them as start_params in fit()."
        )
    elif not case.has_said("no standard errors"):
        yield (
            "There are no standard errors: the fit is equally good along some "
            "direction, so the data do not identify the model here. Try a lower order "
            "or another dist."
        )


def identification_notes(case: Case) -> list[str]:
    """Return every note that applies, those that bear on the conclusions first."""
    checks = (
        _normal_by_assumption,
        _gaussian_shocks,
        _regimes,
        _search,
        _standard_errors,
        _unit_circle,
        _order,
        _shapes,
    )
    return [*(note for check in checks for note in check(case)), *case.estimate.notes]

"""Notes on what the data do not identify. The manual lists their thresholds."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ..._base.notes import Note
from ...distributions import GaussianMixture
from ...polynomials import algebra
from . import root_checks
from .case import Case, listed
from .gaussian import gaussian_notes

# A lead of 3 in log-likelihood is a ratio of 20 to 1.
TIE = 3.0
_EXACT_GAP = 1.0
_SPIKE = 0.1
_THIN = 100.0  # degrees of freedom
# Kinds of parameter of the volatility, the bound that is meant, and what it means.
_SCALE_ADVICE: list[tuple[set[str], Callable[[float], bool], str]] = [
    (
        {"arch", "garch", "common_arch", "outlier_probability"},
        lambda value: value < 1e-3,
        "A term at 0 is one that the data do not need, which does no harm.",
    ),
    (
        {"outlier"},
        lambda value: value < 1.01,
        "A date with a factor of 1 can be left out.",
    ),
    (
        {"garch"},
        lambda value: value > 0.3,
        "GARCH terms that sum to nearly 1 may stand in for a break: see "
        "plot_volatility(), and try Breaks(dates).",
    ),
    (
        {"outlier_probability", "outlier_factor"},
        lambda value: 0.09 < value < 2.6,
        "Frequent or mild extremes are a matter of the density's tails, as with "
        'dist="t": drop that term, or give the dates of the largest.',
    ),
]


def _root(root: complex) -> str:
    if root.imag:
        return f"{root.real:.3g} +/- {abs(root.imag):.3g}j"
    return f"{root.real:.3g}"


def _regimes(case: Case) -> Iterator[Note]:
    if case.is_given or case.is_normal or not case.spec.q:
        return
    if case.imposed is not None:
        yield Note(
            "regime_imposed",
            f"The regime was imposed by n_inside={case.imposed}, not chosen by the "
            "data.",
            "Fit without n_inside to compare it with the others.",
        )
    leads, best = case.leads, case.fit.best_regime
    if best != case.regime and leads[best] <= -TIE:
        yield Note(
            "regime_not_best",
            f"This is not the best regime: n_inside={best} leads it by "
            f"{_gap(case, -leads[best])}.",
            f"Use results.regime({best}) unless theory rules it out."
            + case.posterior_advice,
        )
    elif close := {k: abs(lead) for k, lead in leads.items() if abs(lead) < TIE}:
        fits, are = ("fits", "are") if len(close) > 1 else ("fit", "is")
        yield Note(
            "regimes_tie",
            f"Regimes nearly tie: the {fits} with n_inside={listed(list(close))} {are} "
            f"within {_gap(case, max(close.values()))} of this one, and standard "
            "errors ignore that doubt.",
            "Compare the responses of "
            f"results.regime({min(close, key=close.__getitem__)}) before you rely on "
            f"these.{case.posterior_advice}",
        )
    missing = sorted(set(range(case.spec.n_roots + 1)) - set(case.fit.regimes))
    if missing and leads and not case.estimate.search.local:
        yield Note(
            "regimes_missing",
            f"The search found no fit with n_inside={listed(missing)}, so the "
            "comparison of regimes is incomplete.",
            "Raise n_starts.",
        )


def _gap(case: Case, lead: float) -> str:
    if not case.has_likelihood:
        return f"{2 * lead:.2f} in the J statistic"
    penalised = any(each.is_penalised for each in case.fit.regimes.values())
    return f"{lead:.2f} in {'penalised ' if penalised else ''}log-likelihood"


def _approximation(case: Case) -> Iterator[Note]:
    estimate = case.estimate
    if estimate.llf_exact is None or estimate.carried:
        return
    gap = estimate.llf_exact - estimate.loglike
    if abs(gap) > _EXACT_GAP:
        ranked = "llf_exact" if estimate.ranked_llf == estimate.llf_exact else "llf"
        finding = (
            f"llf_exact is {abs(gap):.2f} {'above' if gap > 0 else 'below'} llf, so "
            "the likelihood that was maximised is inaccurate here."
        )
        if case.leads:
            finding += f" Regimes are compared by {ranked}."
        call = 'SVARMANonGaussian(..., likelihood="exact").fit()'
        yield Note("inexact", finding, f"To maximise the exact one, use {call}.")


def _search(case: Case) -> Iterator[Note]:
    search = case.estimate.search
    if not search.converged and not case.has_note("not_converged"):
        yield Note(
            "not_converged",
            "The optimiser did not converge, so these values may not be an optimum.",
            "Fit again with start_params=results.params, or lower the order.",
        )
    if search.rival_gap < TIE:
        yield Note(
            "rival_optimum",
            "Another optimum in the same regime, with quite different shocks, nearly "
            f"ties with this one: it is within {_gap(case, abs(search.rival_gap))}.",
            "See whether the responses survive another dist or order.",
        )
    # Least squares has one optimum, so there is nothing to search for.
    if case.is_given or (case.is_normal and not case.spec.q):
        return
    if search.local:
        yield Note(
            "local_search",
            "This was only a local search, from one start: better optima and other "
            "regimes were not looked for.",
            "Pass n_starts too, or no start_params.",
        )
    elif doubt := search.doubt(case.spec.k_endog):
        yield doubt


def _unit_circle(case: Case) -> Iterator[Note]:
    near = root_checks.near_circle(case.ma_roots, case.rows)
    if case.estimate.on_circle:
        yield Note(
            "ma_unit_root",
            "An MA root is on the unit circle, at the border of two regimes, where the "
            "standard errors do not hold.",
            "If a series was differenced, try its level; otherwise try a lower order "
            "or another regime.",
        )
    elif len(near):
        yield Note(
            "ma_unit_root",
            f"An MA root is near the unit circle (modulus {abs(near[0]):.3f}), so it "
            "is hard to say on which side it lies, and the first and last shocks are "
            "imprecise.",
            "If a series was differenced, try its level.",
        )
    smallest = np.abs(case.ar_roots).min(initial=np.inf)
    if smallest <= 1 + algebra.CIRCLE_TOLERANCE:
        if not case.has_note("unstable"):
            yield Note(
                "unstable",
                f"The AR part is not stable: a root of modulus {smallest:.3f} is not "
                "outside the unit circle, so responses never die out and the standard "
                "errors do not hold.",
                "Difference the data, or add a trend.",
            )
    elif len(root_checks.near_circle(case.ar_roots, case.rows)):
        yield Note(
            "ar_unit_root",
            f"An AR root is near the unit circle (modulus {smallest:.3f}), so long-run "
            "effects are imprecise.",
            "Test the series for a unit root, and difference it or add a trend if need "
            "be.",
        )


def _order(case: Case) -> Iterator[Note]:
    spec, parts = case.spec, case.estimate.parts
    pair = root_checks.cancelling_pair(parts.ar, parts.ma, case.rows)
    small_ar, small_ma = root_checks.negligible_last_lags(parts.ar, parts.ma, case.rows)
    if pair or (small_ar and small_ma):
        where = "both last lags are close to zero"
        if pair:
            where = f"{_root(pair[0])} and {_root(pair[1])}"
        advice = f"order=({spec.p - 1}, {spec.q - 1})"
        if pair and spec.k_endog > 1:  # lowering both would remove n pairs of roots
            advice = "a lower p or q"
        yield Note(
            "roots_cancel",
            f"AR and MA roots nearly cancel ({where}), so single coefficients are "
            "poorly identified, even if the responses are not.",
            f"Try {advice}.",
        )
    elif small_ma:
        yield Note(
            "ma_order",
            "MA roots near zero or infinity suggest that the order is too high. They "
            "can change sides at no cost, which only shifts a shock in time.",
            f"Try order=({spec.p}, {spec.q - 1}).",
        )
    elif small_ar:
        yield Note(
            "ar_order",
            "AR roots near infinity suggest that the order is too high.",
            f"Try order=({spec.p - 1}, {spec.q}).",
        )
    if root_checks.weakest_impact(parts.ma) < root_checks.SINGULAR_IMPACT:
        exactly = np.isnan(spec.to_public(case.estimate.theta)).any()
        state = "singular" if exactly else "nearly singular"
        effect = "do not exist" if exactly else "are huge and their errors meaningless"
        yield Note(
            "singular_impact",
            f"The impact matrix is {state}: some shock reaches the data only with a "
            f"delay. The MA coefficients M_j {effect}.",
            "So read the B_j (structural_ma) or the responses, and see "
            "test_informational_delay().",
        )


def _on_bounds(case: Case, of_scales: bool) -> dict[str, float]:
    """Return the shapes, or else the volatility's parameters, that are on a bound."""
    spec, estimate = case.spec, case.estimate
    # Both have the same places in the structural and the public vector.
    first = spec.blocks.shapes.start
    return {
        case.param_names[place]: float(estimate.theta[place])
        for place in estimate.at_bound
        if place >= first and (place - first >= spec.path_slice.start) == of_scales
    }


def is_thin(name: str, value: float) -> bool:
    """Say whether a shape on its bound only makes the tails the normal's."""
    return name.startswith("df.") and value > _THIN


def _stated(values: Mapping[str, float]) -> str:
    # The optimiser stops within rounding error of a bound at 0.
    return listed([f"{name} = {round(x, 5):.4g}" for name, x in values.items()])


def _scale_bounds(case: Case) -> Iterator[Note]:
    if not (bound := _on_bounds(case, of_scales=True)):
        return
    # A name is its kind, then any date in brackets, then any shock after a dot.
    found = [(name.partition("(")[0].partition(".")[0], x) for name, x in bound.items()]
    advice = [
        text
        for kinds, applies, text in _SCALE_ADVICE
        if any(kind in kinds and applies(x) for kind, x in found)
    ]
    fact = (
        f"A bound binds in the model of the scales, for {_stated(bound)}: there is no "
        "standard error for such a parameter, and the others take it as known."
    )
    yield Note("scale_bound", fact, " ".join(advice))


def _shapes(case: Case) -> Iterator[Note]:
    estimate = case.estimate
    if bound := _on_bounds(case, of_scales=False):
        advice = (
            "Tails are also bounded so that a shock's standard deviation stays near "
            "its size in the sample. The family may not suit the shock: see "
            "plot_densities(), and try another dist."
        )
        if all(is_thin(name, x) for name, x in bound.items()):
            advice = "Such tails are as thin as the normal's, which does no harm."
        yield Note(
            "shape_bound",
            f"A bound binds for {_stated(bound)}: there is no standard error for such "
            "a shape, and the others take it as known.",
            advice if estimate.is_maximum else "",  # other estimators give their own
        )
    if estimate.is_maximum and estimate.settings.get("penalty", 1.0) < 1:
        spiked = [
            isinstance(each, GaussianMixture) and each.components[2].min() < _SPIKE
            for each in case.spec.distributions(estimate.parts.shapes)
        ]
        if any(spiked):
            yield Note(
                "spike",
                f"The mixture of {case.names(np.array(spiked))} has a spike: a "
                f"component with a standard deviation below {_SPIKE}. It can raise the "
                "likelihood without limit by fitting a few dates, whatever the regime.",
                "Fit again with penalty=1.",
            )
    if not case.has_likelihood and case.dist != "mixture":
        yield Note(
            "dist_unused",
            f"dist={case.dist!r} was not used: method {estimate.method!r} matches "
            "moments.",
            'Use method="ml" to fit that density.',
        )


def _standard_errors(case: Case) -> Iterator[Note]:
    if case.cov is None or not np.isnan(case.cov).all():
        return
    if case.is_given:
        yield Note(
            "no_errors",
            "There are no standard errors, because the likelihood has no strict peak "
            "near the given values.",
            "Use them as start_params in fit().",
        )
    elif not case.has_note("no_errors"):
        yield Note(
            "no_errors",
            "There are no standard errors: the fit is equally good along some "
            "direction, so the data do not identify the model here.",
            "Try a lower order or another dist.",
        )


def identification_notes(case: Case) -> list[Note]:
    """Return every note that applies, those that bear on the conclusions first."""
    checks = (
        gaussian_notes,
        _regimes,
        _approximation,
        _search,
        _standard_errors,
        _unit_circle,
        _order,
        _shapes,
        _scale_bounds,
    )
    return [*(note for check in checks for note in check(case)), *case.estimate.notes]

"""Notes on shocks that are Gaussian, by assumption or by their looks."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ..._base.notes import Note
from ..._base.typing import FloatArray
from ..._core.specification import Specification
from ...volatility.base import INDEPENDENT
from .case import Case, listed

# The likelihood ratio that a fitted density must have over the normal one.
_LEAST_GAIN = 10.0
# A lead in log-likelihood that the search for a regime seldom gains from noise.
_SAFE_LEAD = 10.0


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


def _normal_by_assumption(case: Case) -> Iterator[Note]:
    spec, normal = case.spec, case.spec.rotatable
    if not case.is_normal:
        if normal.sum() > 1:
            chosen = case.is_given or case.estimate.settings.get("restrictions")
            order = "told apart" if chosen else "ordered recursively"
            yield Note(
                "normal_shocks",
                f"{case.names(normal)} are Gaussian and {order} by assumption: any "
                "rotation of them fits as well.",
                "Give all shocks but one another dist to let the data decide.",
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
        yield Note(
            "normal_model",
            f'With dist="normal" the model {" and ".join(claims)} by assumption: '
            "Gaussian shocks carry no information on the regime or on their own "
            "rotation.",
            'Use another dist, such as "skewt", to let the data decide.',
        )


def _looks_gaussian(
    case: Case, gaussian: FloatArray, threshold: float
) -> Iterator[Note]:
    n, q, evidence = case.spec.k_endog, case.spec.q, case.shocks["evidence"]
    seen = (
        f"{case.names(gaussian)} {'looks' if gaussian.sum() == 1 else 'look'} Gaussian"
    )
    if case.estimate.carried:
        seen += " on these rows"
    at_stake = {"the impact matrix": n > 1, "the regime": q > 0}
    lost = listed([what for what, applies in at_stake.items() if applies])
    remedy = (
        "Do not rely on the responses or their standard errors: use more data, or "
        f"restrictions from theory.{case.posterior_advice}"
    )
    if gaussian.all():
        finding = f"{seen}, so the data may not identify {lost} at all."
        yield Note("gaussian", finding, remedy)
    elif gaussian.sum() > 1:
        regime = ", and perhaps not the regime" if q else ""
        yield Note(
            "gaussian",
            f"{seen}. With two or more such shocks any rotation of them fits as "
            f"well, so their effects are not identified{regime}.",
            f"Rely only on the responses to {case.names(~gaussian)}, or add "
            f"restrictions from theory.{case.posterior_advice}",
        )
    elif evidence[~gaussian].min() < 2 * threshold:
        # The search can make one of several normal shocks look this far from normal.
        yield Note(
            "gaussian",
            f"{seen}, and another shock is not far from it. One such shock is "
            f"harmless, but with two the data do not identify {lost}.",
            remedy,
        )
    else:
        yield Note(
            "one_gaussian",
            f"{seen}. One such shock is allowed: the others are far from normal, "
            "so the impact matrix is still identified.",
            "If the model holds, so is the regime, except for an MA root that belongs "
            "to this shock alone: compare results.regimes."
            if q
            else "Check it with test_independence().",
        )


def _identified_by_scales(
    case: Case, gaussian: FloatArray, assumed: FloatArray
) -> Iterator[Note]:
    """Say how far their modelled scales make up for Gaussian standardised shocks."""
    spec, contrasts = case.spec, case.shocks["contrasts"]
    # The parameters of two shocks' scales, and their rotation, can all fit noise.
    freedom = len(spec.path.bounds(2)) - 2 * spec.path.has_levels + 1
    weak = (contrasts < stats.chi2.isf(1e-3, freedom)) & np.outer(gaussian, gaussian)
    constant = weak.diagonal()
    alike = weak.sum(axis=1) > constant
    code, findings, advice = "scales_alike", [], ""
    if (alike & ~spec.rotatable).any():
        findings.append(
            f"The scales of {case.names(alike)} move alike, as far as the data show, "
            "so a rotation of them fits about as well, and their effects are not "
            "identified."
        )
        advice = (
            "Do not rely on those responses: use more data, or restrictions from "
            "theory."
        )
    if spec.q and constant.any():
        code, advice = "gaussian", advice + case.posterior_advice
        findings.append(
            f"The scale hardly moves for {case.names(constant)}, so the data may not "
            "identify the regime, whatever its weight."
        )
    elif spec.q and min(case.leads.values(), default=0.0) < _SAFE_LEAD:
        code = "scales_decide"
        advice += f" See test_fundamentalness().{case.posterior_advice}"
        if gaussian.sum() > 1 and not alike.any():
            findings.append(
                "Their scales move apart, which identifies the impact matrix."
            )
        findings.append(
            "The regime rests on the changes of scale, which can give a wrong one a "
            "lead of several units, whatever its weight."
        )
    if findings:
        several, one = ("are", "is") if assumed[gaussian].all() else ("look", "looks")
        verb = one if gaussian.sum() == 1 else several
        seen = f"Once standardised, {case.names(gaussian)} {verb} Gaussian."
        yield Note(code, " ".join([seen, *findings]), advice.strip())


def _missed_shapes(case: Case, gaussian: FloatArray) -> Iterator[Note]:
    missed = ~gaussian & (case.shocks["gain"] < _LEAST_GAIN)
    if case.has_likelihood and missed.any():
        yield Note(
            "poor_density",
            f"The density fitted to {case.names(missed)} does no better than a "
            "Gaussian one, although the data are far from normal. That family cannot "
            "use their shape, and may choose the wrong shocks and regime.",
            'See plot_densities(), and try dist="mixture" or "sgt".',
        )


def gaussian_notes(case: Case) -> Iterator[Note]:
    """Say what Gaussian shocks leave unidentified, allowing for modelled volatility."""
    yield from _normal_by_assumption(case)
    spec, evidence = case.spec, case.shocks["evidence"]
    if case.is_normal or (spec.k_endog == 1 and spec.q == 0):
        return
    weakest, threshold = gaussian_thresholds(spec)
    gaussian = assumed = np.array(spec.families) == "normal"
    if assumed.any() or evidence.min() < weakest:
        gaussian = assumed | (evidence < threshold)
    if spec.path != INDEPENDENT and (gaussian.sum() > 1 or gaussian.all()):
        yield from _identified_by_scales(case, gaussian, assumed)
    elif (gaussian & ~assumed).any():
        yield from _looks_gaussian(case, gaussian, threshold)
    yield from _missed_shapes(case, gaussian)

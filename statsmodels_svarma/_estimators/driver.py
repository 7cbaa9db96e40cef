"""Fit a model as its user asks: keywords, start, restrictions, labels and warnings."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import (
    ConvergenceWarning,
    EstimationWarning,
    HessianInversionWarning,
)

from .._base.limits import check_draws
from .._base.parallel import check_disp, check_n_jobs, generator, one_blas_thread
from .._base.typing import FloatArray
from .._base.warn import warn
from .._core.definition import Definition
from .._core.definition.values import start_vector
from .._core.likelihood import Inadmissible
from .._core.likelihood.evaluator import Evaluator
from .._core.specification import Specification
from ..volatility.base import INDEPENDENT
from ..volatility.registry import CANDIDATES
from . import registry
from .cointegration import converted, stationary_sample
from .estimate import Estimate, Fit
from .labelling import default_labels
from .ml.fitting import with_exact
from .ml.problem import Problem
from .ml.restricted import LABEL_NOTE
from .ml.starts import Mover, Regressions
from .restrictions import Restrictions, reference_of

_LARGE = 300  # parameters


def fit(
    model: Definition, held: Restrictions | None, /, method: str, **options: Any
) -> Fit:
    """Run an estimator on the keywords of `SVARMANonGaussian.fit`."""
    start, n_starts = options.pop("start_params", None), options.pop("n_starts", None)
    cov_type, rng = options.pop("cov_type", None), options.pop("rng", None)
    n_jobs, disp = options.pop("n_jobs", 1), options.pop("disp", None)
    if np.array_equal(options.get("penalty", 0), 1.0):  # the default is no keyword
        del options["penalty"]
    registry.check_keywords(method, options)
    if n_starts is not None:
        check_draws(n_starts, "n_starts")
    spec, densities = model.spec, registry.ESTIMATORS[method].likelihood
    _check_volatility(model, method, start is not None or held is not None)
    options.update(
        n_inside=model.n_inside,
        start=None if start is None else _start(model, start, densities),
        n_starts=n_starts,
        cov_type=cov_type,
        rng=generator(rng),
        likelihood=model.likelihood,
        n_jobs=check_n_jobs(n_jobs),
        disp=check_disp(disp),
    )
    if spec.k_params > _LARGE and start is None:
        warn(
            f"This is a large model: {spec.k_params} parameters in "
            f"{spec.n_roots + 1} regimes, for {model.nobs} rows. The search may take "
            "long; n_inside and n_starts shorten it.",
            EstimationWarning,
        )
    auto = model.dist == "auto" and densities
    with one_blas_thread:
        if held is not None:
            options["restrictions"] = _settled(model, held, method, options).to_dict()
        regimes: dict[int, Estimate] = {}
        if model.chooses_volatility:
            spec, regimes = _best_volatility(model, method, options)
        if auto:
            options["choose_families"] = True
        if auto or not model.chooses_volatility:
            regimes = registry.estimate(method, model.sample, spec, **options).regimes
        regimes = {k: default_labels(e, not auto) for k, e in regimes.items()}
        for k, each in regimes.items():
            if each.has_likelihood and each.search.local:  # which refits go without
                problem = Problem(model.sample, each.spec, model.likelihood)
                regimes[k] = with_exact(problem, each)
        found = Fit(regimes)
    _warn_of_doubts(model, found.best)
    # The summary has this note in any case; a user who set the starts chose the risk.
    best, usual = found.best, n_starts is None and start is None and held is None
    if (
        usual
        and best.has_likelihood
        and spec.q
        and (doubt := best.search.doubt(spec.k_endog))
    ):
        warn(doubt, ConvergenceWarning)
    return found


def _check_volatility(model: Definition, method: str, has_values: bool) -> None:
    changes = model.chooses_volatility or model.spec.path != INDEPENDENT
    if changes and not registry.ESTIMATORS[method].volatility:
        raise ValueError(
            f"Method {method!r} assumes shocks of constant volatility. Fit with "
            f"method={registry.able_to('volatility')}, or leave volatility out."
        )
    if model.chooses_volatility and has_values:
        raise ValueError(
            'With volatility="auto" the parameters are not known before the fit, so '
            "none can be started from or fixed. Fit first, then use results.model."
        )


def _best_volatility(
    model: Definition, method: str, options: dict[str, Any]
) -> tuple[Specification, dict[int, Estimate]]:
    """Return the candidate with the lowest BIC, as fitting it by name would."""
    fits: list[Fit] = []
    for volatility in CANDIDATES:
        spec = replace(model, volatility=volatility).spec
        if not fits or spec.k_params < model.nobs * spec.k_endog:
            alike = {**options, "rng": deepcopy(options["rng"])}
            fits.append(registry.estimate(method, model.sample, spec, **alike))
    chosen = min(fits, key=lambda fit: fit.best.bic(model.nobs))
    return chosen.best.spec, chosen.regimes


def regression_start(model: Definition) -> FloatArray:
    """Return an admissible structural vector from linear regressions."""
    problem = Problem(
        stationary_sample(model.sample, model.spec), model.spec.stationary
    )
    mover = Mover(problem, model.n_inside or 0, generator(None))
    theta = problem.to_theta(mover.start(Regressions(problem).plain()[-1]))
    return converted(theta, problem.spec, model.spec)


def _start(model: Definition, values: Any, densities: bool) -> FloatArray:
    """Return the user's start; another family's shapes give way to the best of ours."""
    theta, spec = start_vector(model, values, densities)
    if not densities or spec == model.spec:
        return theta
    whole, shared = regression_start(model), slice(spec.blocks.shapes.start)
    whole[shared] = theta[shared]
    problem = Problem(model.sample, model.spec)
    mover = Mover(problem, None, generator(None))
    return problem.to_theta(mover.start(problem.from_theta(whole), 0, "keep"))


def _settled(
    model: Definition, held: Restrictions, method: str, options: dict[str, Any]
) -> Restrictions:
    """Identify any normal shocks, and find the shocks that the names stand for."""
    if not registry.ESTIMATORS[method].restrictions:
        raise ValueError(
            f"Method {method!r} matches moments and cannot hold parameters fixed. "
            f"Fit with method={registry.able_to('restrictions')}, or fit without "
            "restrictions and test them by results.test_restrictions()."
        )
    if model.dist == "auto":
        raise ValueError(
            'With dist="auto" the parameters are not known before the fit, so none '
            "can be fixed. Fit first, then use results.model.fit_constrained()."
        )
    if held.reference is not None:
        return held
    spec, n = model.spec, model.spec.k_endog
    held = held.completed(spec)
    held.check_independent(spec)
    anchored = held.named(spec)
    if held.identifying(spec).size:
        anchored &= ~spec.rotatable
    local = options["start"] is not None and options["n_starts"] is None
    if local or not anchored.any() or held.contradict_default_labels(spec):
        return replace(held, reference=np.zeros((spec.p + spec.q + 1, n, n)))
    # With the same random numbers, it is the fit that the user would see.
    alike = {**options, "rng": deepcopy(options["rng"]), "cov_type": "none"}
    best = registry.estimate(method, model.sample, spec, **alike).best
    reference = reference_of(default_labels(best).parts)
    if held.identifying(spec).size:
        reference[:, :, spec.rotatable] = 0.0
    return replace(held, reference=reference)


def _warn_of_doubts(model: Definition, best: Estimate) -> None:
    """Warn of a maximum that is not to be relied on."""
    if LABEL_NOTE in best.notes:
        warn(LABEL_NOTE, EstimationWarning)
    if best.has_likelihood and not best.search.converged:
        try:
            llf = Evaluator(model.sample, best.spec, "smoothed").loglike(best.theta)
            few = model.likelihood == "smoothed" and model.spec.k_params > model.nobs
            if few and not abs(llf - best.loglike) < 1e-5:
                raise Inadmissible("Rounding decides the likelihood's value.")
        except Inadmissible as error:  # it ran off to where the likelihood is infinite
            raise ValueError(
                f"Too few observations: with {model.spec.k_params} parameters for "
                f"{model.nobs} rows, the model fits a combination of the variables "
                "exactly. Use more data or a lower order."
            ) from error
        warn(
            "The optimiser did not converge. Raise maxiter, or try a lower order, "
            "another dist or a positive penalty.",
            ConvergenceWarning,
        )
    if best.has_likelihood and best.cov is not None and np.isnan(best.cov).all():
        warn(
            "The likelihood is flat in some direction, so the data do not identify "
            "the model and there are no standard errors. Read the notes in "
            "summary(), and try a lower order.",
            HessianInversionWarning,
        )

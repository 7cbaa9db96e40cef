"""
From a model's definition to its estimates: `fit` and `posterior`.

Both apply the model's options, run an estimator on arrays and label the shocks. A fit's
best estimate can be passed to `posterior`, whose draws then have its labels.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import (
    ConvergenceWarning,
    EstimationWarning,
    HessianInversionWarning,
)

from .._base.limits import check_draws
from .._base.notes import Note, warn_of
from .._base.parallel import check_n_jobs, free_jobs, generator, long_work
from .._base.progress import check_disp
from .._base.typing import BoolArray, FloatArray, Seed
from .._base.validation import check_choice
from .._base.warn import warn
from .._core.definition import Definition
from .._core.definition.values import start_vector
from .._core.incomplete.likelihood import evaluator_of
from .._core.likelihood import Inadmissible
from .._core.specification import Specification
from .._core.stack import Stack
from ..polynomials.filters import impulse_responses
from ..volatility.base import INDEPENDENT
from ..volatility.reading import CANDIDATES
from . import registry
from .cointegration import converted, stationary_sample
from .draws import Draws, Kept
from .estimate import Estimate, Fit
from .interface import FitOptions
from .labelling import default_labels
from .ml import shrinkage
from .ml.estimator import check_options
from .ml.fitting import with_exact
from .ml.problem import Problem
from .ml.starts import Regressions, StartMaker
from .posterior import problem as sampling
from .posterior import sampler
from .posterior.options import SamplerOptions
from .posterior.standard import Standard
from .restrictions import Restrictions, reference_of

_LARGE = 300  # parameters
_STARTS = 4  # draws to start from in a regime
_MOST_STARTS = 60, 14  # in the most probable one, of a small model and of a large
_RULED_OUT = 0.01  # a large model gets no fit in a regime of less probability
_SHORTFALL = 1.5  # for each parameter
_MISSED = (
    "The sampler stayed far below the likelihood's maximum, as it can with tails as "
    "heavy as Cauchy's."
)
_HORIZON = 8  # of the responses that show whether a fit overfits


def fit(
    model: Definition,
    held: Restrictions | None,
    /,
    method: str,
    start_params: Any = None,
    cov_type: str | None = None,
    n_starts: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    disp: bool | None = None,
    regime_by: str = "posterior",
    **keywords: Any,
) -> Fit:
    """Run an estimator on the arguments of `SVARMANonGaussian.fit`."""
    if np.array_equal(keywords.get("penalty", 0), 1.0):  # every method gets the default
        del keywords["penalty"]
    registry.check_keywords(method, keywords)
    if n_starts is not None:
        check_draws(n_starts, "n_starts")
    check_choice(regime_by, "regime_by", ("posterior", "likelihood"))
    densities = registry.ESTIMATORS[method].likelihood
    if not densities or (model.papers_defaults and regime_by == "posterior"):
        is_given = start_params is not None or held is not None
        model = replace(model, papers_defaults=not densities or is_given)
    spec = model.spec
    _check_volatility(model, method, start_params is not None or held is not None)
    start = None if start_params is None else _start(model, start_params, densities)
    options = FitOptions(
        rng=generator(rng),
        n_inside=model.n_inside,
        start=start,
        n_starts=n_starts,
        cov_type=cov_type,
        likelihood=model.likelihood,
        restrictions=held,
        choose_families=model.dist == "auto" and densities,
        n_jobs=1 if n_jobs is None else check_n_jobs(n_jobs),
        disp=check_disp(disp),
        keywords=keywords,
    )
    samples = regime_by == "posterior" and densities and not spec.is_gaussian
    if spec.k_params > _LARGE and start is None and not samples:
        warn(
            f"This is a large model: {spec.k_params} parameters in "
            f"{spec.n_roots + 1} regimes, for {model.nobs} rows. The search may take "
            "long; n_inside and n_starts shorten it.",
            EstimationWarning,
        )
    with long_work("Fitting", options.disp):
        if samples:
            check_options(cov_type, keywords.get("penalty", 1), keywords.get("maxiter"))
            seed = None if rng is None else options.rng.integers(2**32, size=4).tolist()
            found = _by_posterior(model, options, seed, n_jobs)
        else:
            found = _search(model, method, options)
    best = found.best
    _warn_of_doubts(model, best)
    # The summary has this note in any case; a user who set the starts chose the risk.
    by_default = n_starts is None and start is None and held is None
    doubt = best.search.doubt(spec.k_endog)
    if doubt and by_default and densities and spec.q and found.probability is None:
        warn(doubt, ConvergenceWarning)
    return found


def _by_posterior(
    model: Definition, options: FitOptions, seed: list[int] | None, n_jobs: int | None
) -> Fit:
    """Choose the regime by its probability, and keep the posterior for the bands."""
    spec, held = model.spec, options.restrictions
    try:
        kept = Kept(_sampled_beside(model), seed=seed)
    except ValueError as error:
        return _search(model, "ml", options).map(partial(_without_posterior, error))
    zeros = None if held is None else held.zeros_alone(spec)
    own = (
        kept if held is None else None if zeros is None else replace(kept, zeros=zeros)
    )
    may_shrink = bool(options.keywords.get("penalty", 1))
    is_large = shrinkage.is_large(spec, model.nobs)
    if may_shrink and is_large:
        options = replace(options, shrinkage=shrinkage.settings(spec))
    if options.is_local:  # whose regime is that of the user's values
        return _search(model, "ml", options)
    if not spec.q or model.n_inside is not None:
        return replace(_search(model, "ml", options), posterior=own)

    def search(posterior: Kept, given: FitOptions) -> Fit:
        draws, sampled = draws_of(posterior, n_jobs, options.disp), posterior.model.spec
        starts = _starts_among(draws, sampled == spec, is_large)
        given, guided = replace(given, draws=starts), _with_drawn_cells(model, draws)
        if given.shrinkage is None:
            found = _search(guided, "ml", given)
            found = replace(found, probability=draws.probability)
            is_same = posterior is own or given.restrictions is None
            if not (may_shrink and is_same and _overfits(found.best, sampled, draws)):
                return found
        given = replace(given, shrinkage=shrinkage.settings(sampled, draws.theta))
        return replace(_search(guided, "ml", given), probability=draws.probability)

    if held is not None and held.reference is None:
        # The restrictions name the shocks of the fit that the user would see.
        free = replace(options.with_copied_rng(), restrictions=None, cov_type="none")
        held = _complete(model, held, "ml", options, lambda: search(kept, free).best)
    found = search(own or kept, replace(options, restrictions=held))
    if _misses_maximum(own or kept, found):
        return _search(model, "ml", options).map(partial(_without_posterior, _MISSED))
    return replace(found, posterior=own)


def _overfits(best: Estimate, sampled: Specification, draws: Draws) -> bool:
    """Say whether a maximum lies where the posterior does not."""
    some = Stack.of(sampled, draws.theta[::4])
    if best.on_circle and shrinkage.avoid_circle(some.ma[::5]):
        return True
    responses = Stack.of(best.spec, best.theta[None]).responses(_HORIZON)[0]
    return shrinkage.overfits(responses, some.responses(_HORIZON))


def _misses_maximum(posterior: Kept, found: Fit) -> bool:
    """
    Say whether the draws fall further short of the maximum than any prior explains.

    They should lose a half in log-likelihood for each parameter, and a maximum that
    overfits may gain as much again.
    """
    model, best = posterior.model, Fit(found.regimes).best
    if model.spec != best.spec or model.has_missing:
        return False
    least = best.ranked_llf - _SHORTFALL * (model.spec.k_params + 10)
    for theta in draws_of(posterior).theta[::100]:
        with suppress(Inadmissible):
            if model.evaluator.loglike(theta) > least:
                return False
    return True


def _with_drawn_cells(model: Definition, draws: Draws) -> Definition:
    """
    Let the search see any missing values as a draw of the likeliest regime has them.
    """
    if draws.cells is None:
        return model
    likeliest = draws.regimes == np.bincount(draws.regimes).argmax()
    return model.with_provisional(draws.cells[likeliest.argmax()])


def _sampled_beside(model: Definition) -> Definition:
    """Return the model whose posterior serves a fit, or say why there is none."""
    if model.likelihood in ("schur", "whf"):
        raise ValueError(f"likelihood={model.likelihood!r} is a paper's own.")
    if model.dist == "auto":
        model = replace(model, dist=None)
    model = posterior_model(model, keep_defaults=True)
    if refusal := sampler.refusal(
        model.spec.stationary, model.nobs, SamplerOptions.draws
    ):
        raise ValueError(refusal)
    return model


def _without_posterior(reason: object, estimate: Estimate) -> Estimate:
    if not estimate.spec.q or estimate.settings["likelihood"] in ("schur", "whf"):
        return estimate
    note = Note(
        "no_posterior",
        "The likelihood alone chose the regime, and the bands take it as known, since "
        f"there is no posterior to use. {reason}",
    )
    return replace(estimate, notes=(*estimate.notes, note))


def _starts_among(
    draws: Draws, suit: bool, is_large: bool
) -> dict[int, list[FloatArray]]:
    """Return the regimes to search, each with some draws if those `suit`."""
    found, top = {}, draws.probability.max()
    for k, probability in enumerate(draws.probability):
        own = draws.theta[draws.regimes == k]
        # Sorted by their values, the draws would depend on the order of the series.
        own = own[np.sort(np.unique(own, axis=0, return_index=True)[1])]
        count = _MOST_STARTS[is_large] if probability == top else _STARTS
        if probability >= _RULED_OUT * is_large:
            found[k] = list(own[:: len(own) // count + 1]) if suit else []
    return found


def draws_of(kept: Kept, n_jobs: int | None = None, disp: bool | None = None) -> Draws:
    """Return a fit's draws, sampling them the first time."""
    if kept.draws is None:
        rng = None if kept.seed is None else np.random.default_rng(kept.seed)
        options = SamplerOptions(rng=rng, n_jobs=n_jobs, disp=disp)
        kept.draws = posterior(kept.model, kept.zeros, options)[1]
    return kept.draws


def _search(model: Definition, method: str, options: FitOptions) -> Fit:
    """Return each regime's estimate, with its shocks in the default order."""
    if options.restrictions is not None:
        free = replace(options.with_copied_rng(), restrictions=None, cov_type="none")
        # With the same random numbers, it is the fit that the user would see.
        held = _complete(
            model,
            options.restrictions,
            method,
            options,
            lambda: registry.estimate(method, model.filled, model.spec, free).best,
        )
        options = replace(options, restrictions=held)
    if not model.chooses_volatility:
        found = registry.estimate(method, model.filled, model.spec, options)
    else:
        found = _best_volatility(model, method, replace(options, choose_families=False))
        if options.choose_families:
            found = registry.estimate(method, model.filled, found.best.spec, options)

    def finish(estimate: Estimate) -> Estimate:
        estimate = default_labels(estimate, not options.choose_families)
        # A local fit leaves the exact likelihood out, to keep bootstraps quick.
        if estimate.has_likelihood and estimate.search.local:
            problem = Problem(model.filled, estimate.spec, model.likelihood)
            return with_exact(problem, estimate)
        return estimate

    return found.map(finish)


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


def _best_volatility(model: Definition, method: str, options: FitOptions) -> Fit:
    """Return the candidate with the lowest BIC, as fitting it by name would."""
    fits: list[Fit] = []
    for volatility in CANDIDATES:
        spec = replace(model, volatility=volatility).spec
        if not fits or spec.k_params < model.nobs * spec.k_endog:
            trial = options.with_copied_rng()
            fits.append(registry.estimate(method, model.filled, spec, trial))
    return min(fits, key=lambda fit: fit.best.bic(model.nobs))


def regression_start(model: Definition) -> FloatArray:
    """Return an admissible structural vector from linear regressions."""
    problem = Problem(
        stationary_sample(model.filled, model.spec), model.spec.stationary
    )
    mover = StartMaker(problem, model.n_inside or 0, generator(None))
    theta = problem.to_theta(mover.start(Regressions(problem).plain()[-1]))
    return converted(theta, problem.spec, model.spec)


def _start(model: Definition, values: Any, densities: bool) -> FloatArray:
    """Return the user's start; another family's shapes give way to the best of ours."""
    theta, spec = start_vector(model, values, densities)
    if not densities or spec == model.spec:
        return theta
    whole, shared = regression_start(model), slice(spec.blocks.shapes.start)
    whole[shared] = theta[shared]
    problem = Problem(model.filled, model.spec)
    mover = StartMaker(problem, None, generator(None))
    return problem.to_theta(mover.start(problem.from_theta(whole), rotate=False))


def _complete(
    model: Definition,
    held: Restrictions,
    method: str,
    options: FitOptions,
    unrestricted: Callable[[], Estimate],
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
    named = held.named(spec)
    if held.identifying(spec).size:
        named &= ~spec.rotatable
    if options.is_local or not named.any() or held.contradict_default_labels(spec):
        return replace(held, reference=np.zeros((spec.p + spec.q + 1, n, n)))
    reference = reference_of(default_labels(unrestricted()).parts)
    if held.identifying(spec).size:
        reference[:, :, spec.rotatable] = 0.0
    return replace(held, reference=reference)


def _warn_of_doubts(model: Definition, best: Estimate) -> None:
    """Warn of a maximum that is not to be relied on."""
    warn_of(note for note in best.notes if note.code == "labels")
    if best.has_likelihood and not best.search.converged:
        try:
            llf = evaluator_of(model.filled, best.spec, "smoothed").loglike(best.theta)
            few = model.likelihood == "smoothed" and model.spec.k_params > model.nobs
            if few and not abs(llf - best.loglike) < 1e-5:
                raise Inadmissible("Rounding decides the likelihood's value.")
        except Inadmissible as error:  # it ran off to where the likelihood is infinite
            raise ValueError(_exact_fit_message(model)) from error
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


def _exact_fit_message(model: Definition) -> str:
    count, rows = model.spec.k_params, model.nobs
    if rows * model.spec.k_endog < 6 * count:  # values of the data, for each parameter
        return (
            f"Too few observations: with {count} parameters for {rows} rows, the model "
            "fits a combination of the variables exactly. Use more data or a lower "
            "order."
        )
    return (
        "The likelihood has no maximum, since the model fits a combination of the "
        "variables exactly in many rows. Drop a series that is collinear with the "
        'others there, or use dist="normal" or method="gmm".'
    )


def posterior(
    model: Definition,
    zeros: BoolArray | None,
    options: SamplerOptions,
    like: Estimate | None = None,
) -> tuple[Definition, sampler.Draws]:
    """
    Return the model that was sampled, and draws from its posterior.

    The shocks of every draw get the order and the signs of those of `like`, if given.
    """
    model = posterior_model(model)
    spec, form = model.spec, model.spec.stationary
    if refusal := sampler.refusal(form, model.nobs, options.draws):
        raise ValueError(refusal)
    sample = stationary_sample(model.filled, spec)
    problem = sampling.Problem.of(sample, form, options.prior, model.n_inside, zeros)
    responses = None
    if like is not None:
        responses = impulse_responses(like.parts.ar, like.parts.ma, spec.p + spec.q)
        if spec.coint:
            responses = spec.coint.stationary_responses(responses)[:-1]
    found = sampler.sample(
        Standard.of(problem),
        options.draws,
        options.rng,
        options.n_jobs or free_jobs(),
        options.disp,
        options.effort,
        responses,
    )
    warn_of(sampler.disagreement(found))
    theta = [converted(each, form, spec) for each in found.theta]
    return model, replace(found, theta=np.array(theta))


def posterior_model(model: Definition, keep_defaults: bool = False) -> Definition:
    """Return the model with the posterior's defaults, or say why it has none."""
    if model.dist == "auto":
        raise ValueError(
            'The posterior needs a family for each shock, not dist="auto". Name one, '
            "or call fit().posterior() to use those that the fit chooses."
        )
    if model.spec.k_tied:
        raise ValueError(
            "The posterior gives each shock a density of its own. Leave common_dist "
            "out, or use fit() with a bootstrap."
        )
    if model.arma_errors:
        model.require_armax("The posterior")
    volatility = ["garch", "outliers"] if model.chooses_volatility else model.volatility
    papers = keep_defaults and model.papers_defaults
    model = replace(
        model, volatility=volatility, likelihood="exact", papers_defaults=papers
    )
    # What was sampled is stated, so that it stays whatever the defaults become.
    model = replace(model, dist=model.fit_dist, volatility=model.fit_volatility)
    model.require_data()
    model.check_sample()
    return model

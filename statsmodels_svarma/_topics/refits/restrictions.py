"""What a fit holds fixed, and tests of further restrictions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.limits import check_draws
from ..._base.parallel import generator
from ..._base.typing import BoolArray, FloatArray, IntArray, Seed
from ..._base.validation import check_choice, check_level
from ..._estimators import registry
from ..._estimators.cointegration import stationary
from ..._estimators.estimate import Estimate, Fit
from ..._estimators.labelling import match_to
from ..._estimators.restrictions import (
    Entries,
    Restrictions,
    extended_names,
    first_factor,
    parse,
    reference_of,
)
from ...hypothesis_tests import HypothesisTest, chi2_test
from ..covariances import params_cov, widened_for
from ..responses.statistics import long_run
from ..state import HasState, State
from ..tests.zero_garch import is_zero_garch, zero_garch_test

_NOISE = 1e-3  # of a log-likelihood at an optimum
_LEAST_GARCH = 1e-3  # a fit cannot hold a term at 0 itself


def _extended_names(state: State) -> list[str]:
    names = state.param_names, state.endog_names, state.shock_names
    return extended_names(*names, state.spec.q)


def _by_name(state: State, values: FloatArray) -> dict[str, float]:
    pairs = zip(_extended_names(state), values, strict=True)
    return {name: float(value) for name, value in pairs if not np.isnan(value)}


def restrictions(state: State) -> dict[str, float]:
    """The values that you fixed, by name, those outside `params` included."""
    held = Restrictions.of(state.estimate)
    return {} if held is None else _by_name(state, held.imposed)


_imposed = restrictions  # where an argument hides that name


def fixed_params(state: State) -> list[str]:
    """The names of the entries of `params` that you fixed."""
    return [name for name in restrictions(state) if name in state.param_names]


def _in_force(state: State) -> Restrictions:
    """Return all that the estimate holds fixed, Cholesky's zeros included."""
    if held := Restrictions.of(state.estimate):
        return held
    assumed = np.zeros(len(_extended_names(state)), dtype=bool)
    assumed[state.estimate.fixed] = True
    assumed[: state.spec.blocks.ar.stop] = False  # cointegration may fix these
    return Restrictions(np.where(assumed, 0.0, np.nan), assumed)


def test_restrictions(
    state: State,
    restrictions: Mapping[str, float] | HasState,
    method: str | None = None,
    signif: float = 0.05,
    *,
    n_starts: int | None = None,
    rng: Seed = None,
) -> HypothesisTest:
    """
    Test that parameters, long-run effects, the B_j or the factors have given values.

    The shocks are those of these results, with their order, signs and names, and
    whatever these results hold fixed stays so. The Wiener-Hopf factors are those of
    this regime.

    Parameters
    ----------
    restrictions : dict or SVARMANonGaussianResults
        Values by name, as for `fit_constrained`, or its results for the same data.
        Results of the model with ``common_dist=True`` test that density's sharing.
    method : {"wald", "lr"}, optional
        The Wald test, which works after every estimator, or the likelihood ratio.
        The default is "wald" for a dict and "lr" for results.
    signif : float
        The significance level.
    n_starts, rng : optional
        As for `fit`, for the restricted fit that "lr" makes from a dict.

    Returns
    -------
    HypothesisTest
        Chi-squared, or one-sided if the hypothesis is that GARCH terms are 0. After
        "lr", ``details["restricted"]`` is the restricted fit.

    Examples
    --------
    ``results.test_restrictions({"long_run.shock2.growth": 0}, method="lr")``
    """
    signif, null = check_level(signif, "signif"), getattr(restrictions, "_state", None)
    fitted = null is not None
    default = "lr" if fitted else "wald"
    method = check_choice(
        default if method is None else method, "method", ("wald", "lr")
    )
    if (fitted or method == "wald") and not (n_starts is None and rng is None):
        raise ValueError(
            'n_starts and rng are for the fit that method="lr" makes from a dict.'
        )
    if method == "lr":
        _require_maximum(state)
    given: Any = restrictions
    if null is not None:
        own = _imposed(state)
        given = {k: v for k, v in _imposed(null).items() if k not in own}
        if method == "lr":
            _check_nested(state, null, given)
            return _ratio_test(state, null, given, signif)
    values, held = parse(given, _extended_names(state)), _in_force(state)
    tested = ~np.isnan(values)
    if not tested.any():
        raise ValueError("There is no restriction to test. Give at least one.")
    if (twice := tested & ~np.isnan(held.values)).any():
        raise ValueError(
            f"{_extended_names(state)[twice.argmax()]} is already fixed in this fit, "
            "by you or to identify normal shocks. Test it in a fit that leaves it "
            "free, with shocks that are not normal."
        )
    joint = replace(held, values=np.where(tested, values, held.values))
    joint = joint.in_regime(state.spec, state.regime)
    joint.check_independent(state.spec)
    if method == "wald" and is_zero_garch(named := _by_name(state, values), state):
        ratio = _garch_ratio(state, joint, tested, list(named))
        return zero_garch_test(state, list(named), signif, ratio)
    if method == "wald":
        return _wald(state, values, signif)
    null = _fit_under(state, joint, n_starts, rng)
    return _ratio_test(state, null, _by_name(state, values), signif)


def _garch_ratio(
    state: State, joint: Restrictions, tested: BoolArray, names: list[str]
) -> float:
    """
    Return the likelihood ratio of zero `garch` terms; infinity if there is none.

    A small arch term with a large garch term can fit as well as ARCH alone. That is a
    second maximum, of which the curvature at the first knows nothing.
    """
    estimate = state.estimate
    can_refit = estimate.is_maximum and state.is_fitted_here
    if not can_refit or state.definition.has_missing:
        return np.inf
    if not all(name.startswith("garch.") for name in names):
        return np.inf
    held = replace(joint, values=np.where(tested, _LEAST_GARCH, joint.values))
    own = replace(state, fit=Fit({state.regime: estimate}))
    null = _fit_under(own, held, 1, None)
    return 2 * max(estimate.objective - null.estimate.objective, 0.0)


def _wald(state: State, values: FloatArray, signif: float) -> HypothesisTest:
    estimate, places = state.estimate, np.flatnonzero(~np.isnan(values))
    spec, cov, names = estimate.spec, state.require_cov(), _extended_names(state)
    if any(names[place].startswith("long_run.") for place in places):
        parts = stationary(estimate).parts
        long_run(parts.ar, parts.ma)  # says if there is none
    public = state.params[places[places < spec.k_params]]
    if not np.isfinite(public).all():
        raise ValueError(
            "A restricted parameter has no finite estimate, as when the impact "
            "matrix is singular. Leave it out of the hypothesis."
        )
    try:
        found, jacobian = Entries(spec, places, state.regime)(estimate.theta)
    except np.linalg.LinAlgError as error:
        raise ValueError(
            f"These estimates have no factors to test, with the series in this order: "
            f"{error} Restrict the B_j, or reorder the series."
        ) from error
    lost = np.isnan(np.diag(cov))
    lost[estimate.at_bound + estimate.withheld] = True
    lost[spec.public_order[estimate.barred]] = True
    if (unknown := jacobian[:, lost].any(axis=1)).any():
        raise ValueError(
            f"{names[places[unknown.argmax()]]} has no standard error, because it "
            "is on a bound, held by a root on the unit circle, not identified or "
            'withheld (see the notes). Leave it out, or use method="lr".'
        )
    middle = jacobian[:, ~lost] @ cov[np.ix_(~lost, ~lost)] @ jacobian[:, ~lost].T
    errors = np.sqrt(np.diag(middle))
    if not errors.all() or np.linalg.cond(middle / errors / errors[:, None]) > 1e12:
        raise ValueError(
            "The restricted quantities do not vary independently in this fit, so "
            'there is no Wald test. Leave one out, or use method="lr".'
        )
    middle = _widened(state, middle, places, jacobian)
    errors = np.sqrt(np.diag(middle))
    gaps = (found - values[places]) / errors
    statistic = gaps @ np.linalg.solve(middle / errors / errors[:, None], gaps)
    null = _by_name(state, values)
    test = chi2_test(
        "Wald test of restrictions",
        _in_words(null),
        statistic,
        len(places),
        signif,
        _circle_notes(estimate),
    )
    details = {
        "estimates": dict(zip(null, found.tolist(), strict=True)),
        "std_errors": dict(zip(null, errors.tolist(), strict=True)),
    }
    return replace(test, details=details)


def _widened(
    state: State, cov: FloatArray, places: IntArray, jacobian: FloatArray
) -> FloatArray:
    """Return the covariance of some entries, widened to the draws of any posterior."""
    if places.max() < state.spec.k_params:  # so that `wald_test` agrees
        public = params_cov(state)[np.ix_(places, places)]
        return np.where(np.isnan(public), cov, public)
    # The factors exist in this regime alone, so the draws move them to first order.
    is_factor = places >= first_factor(state.spec)
    exact = Entries(state.spec, places[~is_factor])

    def entries(theta: FloatArray) -> FloatArray:
        return np.append(exact(theta)[0], jacobian[is_factor] @ theta)

    return widened_for(state, cov, entries)


def _require_maximum(state: State) -> None:
    state.require_likelihood("likelihood ratio")
    if not state.estimate.is_maximum or state.estimate.carried:
        raise ValueError(
            "A likelihood ratio compares two maxima, but these estimates were "
            'given or come from another sample. Fit first, or use method="wald".'
        )


def _fit_under(
    state: State, held: Restrictions, n_starts: int | None, rng: Seed
) -> State:
    """Return the best fit under more restrictions, in the regimes searched here."""
    if n_starts is not None:
        check_draws(n_starts, "n_starts")
    estimate = state.estimate
    regimes = _searched(state) if held.n_inside is None else [held.n_inside]
    if not registry.ESTIMATORS[estimate.method].restrictions:
        raise ValueError(
            f"Method {estimate.method!r} cannot hold parameters fixed. Use "
            f'method="wald", or fit with {registry.able_to("restrictions")}.'
        )
    held = replace(held, reference=reference_of(estimate.parts))
    found = registry.refit(
        state.sample,
        estimate,
        n_inside=regimes[0] if len(regimes) == 1 else None,
        start=None,
        rng=generator(rng),
        n_starts=n_starts,
        cov_type=estimate.cov_type,
        restrictions=held,
        optima={k: state.fit.regimes[k].theta for k in regimes},
    )
    matched = {k: match_to(each, estimate) for k, each in found.regimes.items()}
    return State(state.definition, Fit(matched), found.best_regime)


def _searched(state: State) -> list[int]:
    """The regimes that this fit is the best of."""
    chosen = state.regime != state.fit.best_regime
    return [state.regime] if chosen else sorted(state.fit.regimes)


def _check_nested(state: State, null: State, added: dict[str, float]) -> None:
    _require_maximum(null)
    own, other = state.estimate, null.estimate
    samples = vars(state.sample).values(), vars(null.sample).values()
    if not (
        replace(own.spec, common_dist=other.spec.common_dist) == other.spec
        and all(map(np.array_equal, *samples))
        and all(
            own.settings.get(k) == other.settings.get(k)
            for k in ("likelihood", "penalty")
        )
    ):
        raise ValueError(
            "The two fits differ in their data, order, trend, dist, volatility, "
            "likelihood or penalty. Pass results of this model's fit_constrained(), or "
            "a dict."
        )
    shared = other.spec.k_tied - own.spec.k_tied
    kept = shared >= 0 and restrictions(state).items() <= restrictions(null).items()
    if not (kept and (added or shared)):
        raise ValueError(
            "The fit passed must hold all the restrictions of this one, and more. "
            "Call the test on the less restricted results."
        )
    if null.estimate.df_model >= state.estimate.df_model:
        raise ValueError(
            "These restrictions only identify the normal shocks, in place of "
            "Cholesky's zeros, so the likelihood cannot test them. Use a dist that "
            "is not normal."
        )
    if null.regime not in _searched(state):
        raise ValueError(
            f"The restricted fit has n_inside={null.regime}, a regime that this "
            "fit was not chosen from. Compare fits of the same regimes."
        )


def _ratio_test(
    state: State, null: State, added: dict[str, float], signif: float
) -> HypothesisTest:
    own, other, notes = state.estimate, null.estimate, []
    # Within a regime the maxima are nested; across regimes their ranking counts.
    across = null.regime != state.regime
    lead = own.merit - other.merit if across else own.objective - other.objective
    if lead < -_NOISE:
        better = registry.refit(
            state.sample,
            own,
            n_inside=null.regime,
            start=other.theta,
            rng=np.random.default_rng(0),
        ).best
        own = max(better, other, key=lambda each: each.objective)
        lead = own.objective - other.objective
        notes.append(
            "The restricted fit beats this one, which is therefore not the best "
            f"optimum. The test uses a better one (llf {own.loglike:.3f}); fit "
            "again with more n_starts."
        )
    # Within the optimisers' tolerance, two equal maxima can come in either order.
    statistic = 2 * max(lead, 0.0)
    if own.is_penalised or other.is_penalised:
        plain = 2 * (own.loglike - other.loglike)
        notes.append(
            "The statistic compares the penalised likelihoods that the fits "
            f"maximise; twice the difference in llf is {plain:.4g}."
        )
    if across:
        notes.append(
            f"The restricted fit has n_inside={null.regime}, and this one "
            f"{state.regime}. To test within a regime, give the model n_inside."
        )
    if state.estimate.cov_type == "robust":
        notes.append("Unlike the robust Wald test, this one relies on the densities.")
    if not (own.search.converged and other.search.converged):
        notes.append("A fit did not converge, so the statistic is unreliable.")
    if other.search.hits == 1 and other.search.starts > 1:
        notes.append(
            "Only one start reached the restricted optimum. A better one would "
            "lower the statistic, so confirm it with more n_starts."
        )
    is_tied = other.spec.k_tied > state.spec.k_tied
    shared = ["the shocks have one density"] if is_tied else []
    test = chi2_test(
        "Likelihood-ratio test of restrictions",
        ", ".join(filter(None, [_in_words(added), *shared])),
        statistic,
        state.estimate.df_model - null.estimate.df_model,
        signif,
        (*notes, *other.notes, *_circle_notes(own, other)),
    )
    return replace(test, details={"restricted": null})


def _in_words(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())


def _circle_notes(*estimates: Estimate) -> tuple[str, ...]:
    if any(estimate.on_circle for estimate in estimates):
        return (
            "An MA root is on the unit circle, so the p-value is only a rough guide.",
        )
    return ()

"""The results class: a `State`, with each topic's functions bound to it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, cast

import numpy as np
import pandas as pd
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from .._base import storage, topics
from .._base.display import Displayed
from .._base.topics import attribute as _attribute
from .._base.typing import ComplexArray, FloatArray
from .._estimators.estimate import Fit
from .._topics import imputation
from .._topics.covariances import params_cov
from .._topics.diagnostics import densities, roots
from .._topics.diagnostics import regimes as regime_plots
from .._topics.diagnostics import shocks as shock_plots
from .._topics.labels import naming as named
from .._topics.labels import regimes as relabelling
from .._topics.notes.of_fit import notes
from .._topics.refits import restrictions as restricted
from .._topics.refits import updating
from .._topics.state import State
from .._topics.structure import cointegration, reduced_form
from .._topics.structure import invertibility as recovery
from .._topics.structure.ma_errors import structural_ma_bse
from .._topics.tables import estimates
from .._topics.tables import summary as report
from .._topics.tests import (
    causality,
    delay,
    distance,
    fundamentalness,
    identification,
    independence,
    inference,
    overidentification,
    whiteness,
)
from .._topics.tests import shocks as shock_tests
from ..distributions import Distribution
from ..hypothesis_tests import HypothesisTest
from ..process import SVARMAProcess
from . import factors, forecasts, responses
from . import first_stage as two_stage
from .owner import Model, model_of
from .posterior import of_fit
from .robustness import Robustness, robustness

P = ParamSpec("P")
R = TypeVar("R")


def _as_results(results: Any, found: Any) -> Any:
    """Turn the states that a topic gives into results."""
    if isinstance(found, HypothesisTest):
        for key, each in found.details.items():
            found.details[key] = _as_results(results, each)
    if isinstance(found, Robustness):
        found._finish(results._with)
    return results._with(found) if isinstance(found, State) else found


def _method(
    function: Callable[Concatenate[State, P], R],
) -> Callable[Concatenate[Any, P], R]:
    return topics.method(function, _as_results)


def _derived(
    function: Callable[Concatenate[State, P], State],
) -> Callable[Concatenate[Any, P], "SVARMANonGaussianResults"]:
    """Bind as `_method` does, and tell type checkers that results come back."""
    return cast(Any, _method(function))


class SVARMANonGaussianResults(Displayed, TimeSeriesModelResults):
    """
    A fitted structural VARMA model, as `fit` and `smooth` return it.

    Series and tables are labelled if the data were. Matrices are always arrays, which
    a notebook shows with labels.

    Attributes
    ----------
    params : Series or ndarray
        The estimates, in VARMAX's order and names, then the impact matrix and shapes.
    model : SVARMANonGaussian
        The model, with the families that were fitted.
    method : str
        The estimator; "given" after `smooth`.
    nobs : int
        The T - p rows in the likelihood.
    df_model : int
        The number of free parameters.
    """

    def __init__(
        self, model: Model, fit: Fit, regime: int | None = None, *naming: Any
    ) -> None:
        regime = fit.best_regime if regime is None else regime
        self._state = state = State(model._definition, fit, regime, *naming)
        # statsmodels reads the names from the model, and a moment estimator's differ.
        has_other_names = model.data.param_names != state.param_names
        if state.definition is not model._definition or has_other_names:
            model = model._of(state.definition)
            model.data.param_names = self.param_names
        super().__init__(model, state.by_parameter(state.params.copy()), None)
        del self.normalized_cov_params  # computed when it is first needed
        self.method, self.cov_type = state.estimate.method, state.estimate.cov_type
        self.nobs, self.n_totobs = state.nobs, state.n_totobs
        self.df_model = state.estimate.df_model
        self.df_resid = self.nobs - self.df_model

    def _with(self, state: State) -> Self:
        """Return the results of another state."""
        model = self.model
        if state.definition is not model._definition:
            model = model._of(state.definition)
        return type(self)(model, state.fit, state.regime, *state.named)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: order {self._state.definition.order}, method "
            f"{self.method!r}, n_inside {self.n_inside}>"
        )

    bse = _attribute(inference.bse)
    tvalues = zvalues = _attribute(inference.tvalues)
    pvalues = _attribute(inference.pvalues)
    cov_params = _method(inference.cov_params)
    conf_int = _method(inference.conf_int)
    t_test = _method(inference.t_test)
    wald_test = _method(inference.wald_test)
    wald_test_terms = _method(inference.wald_test_terms)
    t_test_pairwise = _method(inference.t_test_pairwise)

    notes = _attribute(notes)
    summary = _method(report.summary)
    to_latex = _method(estimates.to_latex)

    regimes = _attribute(relabelling.regimes)
    regime = _derived(relabelling.regime)
    posterior = _method(of_fit)
    normalize = _derived(relabelling.normalize)
    relabel = _derived(relabelling.relabel)
    name_shocks = _derived(named.name_shocks)
    naming = _attribute(named.naming)
    robustness = _method(robustness)

    irf = _method(responses.irf)
    bootstrap = _method(responses.bootstrap)
    fevd = _method(responses.fevd)
    historical_decomposition = _method(responses.historical_decomposition)
    counterfactual = _method(responses.counterfactual)
    ma_rep = _method(responses.ma_rep)
    acf = _method(responses.acf)
    impulse_responses = _method(responses.impulse_responses)
    invertibility = _method(recovery.invertibility)
    leads_to_reveal = _method(recovery.leads_to_reveal)

    imputed = _attribute(imputation.imputed)
    imputed_stderr = _attribute(imputation.imputed_stderr)

    fittedvalues = _attribute(forecasts.fittedvalues)
    resid = _attribute(forecasts.resid)
    get_prediction = _method(forecasts.get_prediction)
    predict = _method(forecasts.predict)
    get_forecast = _method(forecasts.get_forecast)
    forecast = _method(forecasts.forecast)
    forecast_density = _method(forecasts.forecast_density)
    plot_forecast = _method(forecasts.plot_forecast)
    simulate = _method(forecasts.simulate)

    append = _derived(updating.append)
    extend = _derived(updating.extend)
    apply = _derived(updating.apply)

    restrictions = _attribute(restricted.restrictions)
    fixed_params = _attribute(restricted.fixed_params)
    test_restrictions = _method(restricted.test_restrictions)

    test_serial_correlation = _method(shock_tests.test_serial_correlation)
    test_normality = _method(shock_tests.test_normality)
    test_heteroskedasticity = _method(shock_tests.test_heteroskedasticity)
    test_shocks = _method(shock_tests.test_shocks)
    test_whiteness = _method(whiteness.test_whiteness)
    test_joint_normality = _method(shock_tests.test_joint_normality)
    test_causality = _method(causality.test_causality)
    test_independence = _method(independence.test_independence)
    test_fundamentalness = _method(fundamentalness.test_fundamentalness)

    plot_diagnostics = _method(shock_plots.plot_diagnostics)
    plot_densities = _method(densities.plot_densities)
    plot_volatility = _method(shock_plots.plot_volatility)
    plot_roots = _method(roots.plot_roots)
    plot_regimes = _method(regime_plots.plot_regimes)

    k_ar = _attribute(reduced_form.k_ar)
    k_ma = _attribute(reduced_form.k_ma)
    coefs = _attribute(reduced_form.coefs)
    sigma_u = _attribute(reduced_form.sigma_u)

    structural_ma_bse = _attribute(structural_ma_bse)
    wiener_hopf = _method(factors.wiener_hopf)
    test_informational_delay = _method(delay.test_informational_delay)
    unit_impact = _method(factors.unit_impact)
    all_pass = _method(factors.all_pass)

    coint_vectors = _attribute(cointegration.coint_vectors)
    permanent_effects = _attribute(cointegration.permanent_effects)
    permanent_effects_bse = _attribute(cointegration.permanent_effects_bse)

    first_stage = _attribute(two_stage.of_fit)
    j_stat = _attribute(overidentification.j_stat)
    j_pvalue = _attribute(overidentification.j_pvalue)
    test_overidentification = _method(overidentification.test_overidentification)
    shock_density = _method(densities.shock_density)

    test_distance = _method(distance.test_distance)
    conf_int_distance = _method(distance.conf_int_distance)
    test_identification = _method(identification.test_identification)

    # Names

    @property
    def endog_names(self) -> list[str]:
        """The names of the variables."""
        return self._state.endog_names

    @property
    def shock_names(self) -> list[str]:
        """The names of the shocks."""
        return self._state.shock_names

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters."""
        return list(self._state.param_names)

    # The estimates

    @property
    def process(self) -> SVARMAProcess:
        """The fitted process, without any time trend and regressors."""
        return self._state.process

    @property
    def coefficient_matrices_var(self) -> FloatArray | None:
        """The A_i as [lag, equation, regressor]; None if p = 0, as in VARMAX."""
        return self.coefs if self._state.spec.p else None

    @property
    def coefficient_matrices_vma(self) -> FloatArray | None:
        """The M_j = B_j C^-1, which enter with a plus; None if q = 0, as in VARMAX."""
        spec = self._state.spec
        theta = np.empty(spec.k_params)
        theta[spec.public_order] = self._state.params
        matrices = spec.split(theta).ma[1:]
        return self._state.matrix(matrices, "error", first=1) if spec.q else None

    @property
    def impact(self) -> FloatArray:
        """The impact matrix C = B_0, as [variable, shock]."""
        return self._state.matrix(self.structural_ma[0])

    @property
    def structural_ma(self) -> FloatArray:
        """B_0, ..., B_q, as [lag, variable, shock]."""
        return self._state.matrix(self._state.parts.ma.copy())

    @property
    def distributions(self) -> tuple[Distribution, ...]:
        """One distribution for each shock."""
        return self.process.distributions

    @property
    def ar_roots(self) -> ComplexArray:
        """The roots of det A(z), largest first; outside the unit circle if stable."""
        return self.process.ar_roots

    @property
    def ma_roots(self) -> ComplexArray:
        """The n q roots of det B(z), largest first."""
        return self.process.ma_roots

    @property
    def n_inside(self) -> int:
        """The regime: the number of MA roots inside the unit circle."""
        return self._state.regime

    @property
    def is_fundamental(self) -> bool:
        """Whether no MA root is inside the unit circle."""
        return self.n_inside == 0

    def is_stable(self) -> bool:
        """Return whether all AR roots lie outside the unit circle."""
        return self.process.is_stable()

    @property
    def mle_retvals(self) -> dict[str, Any]:
        """The search's ``converged``, ``iterations``, ``starts``, ``hits``."""
        search = self._state.estimate.search
        keys = "converged", "iterations", "starts", "hits"
        return {key: getattr(search, key) for key in keys if search.starts}

    @cached_property
    def normalized_cov_params(self) -> FloatArray:
        """The covariance of `params` as an array; NaN for those fixed or on a bound."""
        return params_cov(self._state).copy()

    # Shocks and residuals

    @property
    def shocks(self) -> Any:
        """The structural shocks of the last T - p dates, which `volatility` scales."""
        return self._state.by_shock(self._state.shocks)

    @property
    def volatility(self) -> Any:
        """The scale of each of the `shocks`; its mean square is 1, outliers aside."""
        return self._state.by_shock(self._state.volatility)

    @property
    def standardized_shocks(self) -> Any:
        """The `shocks` over their `volatility`, which the `distributions` describe."""
        state = self._state
        if state.definition.has_missing:  # the checks use a draw, and these are means
            return state.by_shock(state.shocks / state.volatility)
        return state.by_shock(state.standardized)

    @property
    def outlier_probability(self) -> Any:
        """Each date's probability of being an outlier; 1 for a dated one."""
        state = self._state
        values = state.all_scales.outlier_probability[-state.nobs :].copy()
        if not state.data.is_pandas:
            return values
        return pd.Series(values, state.index, name="outlier_probability")

    # The likelihood

    @property
    def llf(self) -> float:
        """The log-likelihood, without any penalty."""
        self._state.require_likelihood("log-likelihood")
        return float(self._state.estimate.loglike)

    @property
    def llf_exact(self) -> float:
        """The exact log-likelihood at the estimates; NaN in files saved without it."""
        self._state.require_likelihood("log-likelihood")
        return float(self._state.llf_exact)

    @property
    def llf_obs(self) -> FloatArray:
        """The T - p terms of the log-likelihood."""
        return self._state.llf_obs

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return inference.criterion(self._state, "aic")

    @property
    def aicc(self) -> float:
        """Akaike's criterion corrected for small samples."""
        return inference.criterion(self._state, "aicc")

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return inference.criterion(self._state, "bic")

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion."""
        return inference.criterion(self._state, "hqic")

    # Saving

    def __getstate__(self) -> dict[str, Any]:
        return self._state.__getstate__()

    def __setstate__(self, packed: dict[str, Any]) -> None:
        state = object.__new__(State)
        state.__setstate__(packed)
        model = model_of(state.definition)
        SVARMANonGaussianResults.__init__(
            self, model, state.fit, state.regime, *state.named
        )

    def save(self, fname: storage.File, remove_data: bool = False) -> None:
        """
        Save the results. `load` or ``sm.load`` opens them, in every later release.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write.
        remove_data : bool
            Whether to leave the data out of the file. These results keep theirs.
        """
        saved = self._with(self._state.without_data()) if remove_data else self
        storage.save(saved, fname)

    @classmethod
    def load(cls, fname: storage.File) -> Self:
        """
        Load results written by `save` or by pickling.

        A pickle can run code, so open only files that you trust.

        Parameters
        ----------
        fname : str, path or binary file
            Where to read.

        Returns
        -------
        SVARMANonGaussianResults
            The results, with their model and data.
        """
        return storage.load_as(cls, fname)

    def remove_data(self) -> None:
        """
        Drop the data, to save memory or to share the estimates alone.

        Estimates, standard errors, criteria and responses remain. Whatever needs the
        data, such as shocks and forecasts, then raises ValueError.
        """
        self.__dict__ = self._with(self._state.without_data()).__dict__

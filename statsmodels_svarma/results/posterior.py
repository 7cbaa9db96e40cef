"""The posterior class, and the two ways to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._base import storage, topics
from .._base.display import Displayed
from .._base.limits import check_horizon
from .._base.typing import IntArray, Seed
from .._base.validation import check_integer
from .._estimators import driver
from .._estimators.estimate import Fit
from .._estimators.posterior.options import SamplerOptions
from .._estimators.posterior.prior import Prior
from .._estimators.restrictions import Restrictions
from .._inputs.labels import check_flag
from .._topics import imputation
from .._topics.diagnostics import posterior as plots
from .._topics.kept_posterior import posterior_of
from .._topics.labels import posterior_naming as named
from .._topics.labels import regimes as relabelling
from .._topics.notes import of_posterior
from .._topics.posterior_state import PosteriorState
from .._topics.refits import posterior as refits
from .._topics.responses.bands import quantiles
from .._topics.state import State
from .._topics.structure import draws as parameters
from .._topics.structure import invertibility as recovery
from .._topics.structure import reduced_form
from .._topics.structure.cointegration import coint_vectors
from .._topics.tables import estimates
from .._topics.tables import summary as report
from . import forecasts, responses
from .owner import model_of


def _as_posterior(posterior: Any, state: PosteriorState) -> Any:
    return type(posterior)(state)


class SVARMAPosterior(Displayed):
    """
    Draws from a model's posterior over all regimes, as `posterior` returns them.

    In every draw the shocks have the same order and signs, as far as their responses
    can tell, and a root mean square scale of 1. Series are labelled if the data were.
    """

    def __init__(self, state: PosteriorState) -> None:
        self._state = state

    def __repr__(self) -> str:
        state = self._state
        what = f"SVARMAPosterior: order {state.definition.order}, {state.count} draws"
        return f"<{state.title(what)}>"

    @property
    def model(self) -> Any:
        """The model, with the volatility that was sampled and the exact likelihood."""
        return model_of(self._state.definition)

    @property
    def prior(self) -> Prior:
        """The prior that was used."""
        return self._state.prior

    @property
    def endog_names(self) -> list[str]:
        """The names of the variables."""
        return self._state.endog_names

    @property
    def shock_names(self) -> list[str]:
        """The names of the shocks."""
        return self._state.shock_names

    relabel = topics.method(relabelling.relabel, _as_posterior)
    normalize = topics.method(relabelling.normalize, _as_posterior)

    def name_shocks(self, rules: Mapping[str, Any], *, strict: bool = True) -> Self:
        """
        Name and sign the shocks of each draw by rules, and keep the draws that fit.

        A draw fits if the rules single out one shock for each name. So the result is
        the posterior given the rules, in its regimes too; `log_evidence` is unchanged.

        Parameters
        ----------
        rules : dict
            For each name, a `Signs`, a `MaxShare`, an `Event` or an `Instrument` from
            ``statsmodels_svarma.naming``, or a list of them.
        strict : bool
            Whether to raise if a name cannot be given. Otherwise that name is left
            out, with a warning.

        Returns
        -------
        SVARMAPosterior
            Of fewer draws: see `share_kept` and `naming`.

        Raises
        ------
        NamingError
            A ValueError, if an instrument is weak or fewer than 20 draws fit.
        """
        return type(self)(
            named.name_shocks(self._state, rules, check_flag(strict, "strict"))
        )

    @property
    def naming(self) -> pd.DataFrame:
        """
        How well each rule of `name_shocks` fits each shock, laid out as a fit's.

        ``value`` is the median of the kept draws, and ``fits`` a share of all draws.
        """
        return named.naming(self._state)

    @property
    def share_kept(self) -> float:
        """The share of the draws that `name_shocks` kept; 1 before it."""
        return self._state.share_kept

    # The regimes

    @property
    def regimes(self) -> pd.DataFrame:
        """
        Each regime's `probability`, its `mc_error`, and its `prior`, by `n_inside`.

        `prior` is what the prior and the autocovariances alone give. After
        `name_shocks`, `probability` is given the rules, `unconditional` is as before
        them, and `kept` is the share of the regime's draws that fit them.
        """
        return self._state.regime_table()

    @property
    def ma_rank(self) -> pd.Series:
        """
        The probability of each rank of the MA part, its number of roots; 0 is a VAR.
        """
        return self._state.rank_table()

    @property
    def n_inside(self) -> IntArray:
        """The regime of each draw."""
        return self._state.draws.regimes.copy()

    @property
    def log_evidence(self) -> float:
        """The log marginal density of the last T - p rows, given any chosen regime."""
        return self._state.log_evidence

    def regime(self, n_inside: int) -> Self:
        """Return the draws of one regime; `regimes` stays that of all draws."""
        present = np.unique(self._state.draws.regimes).tolist()
        if check_integer(n_inside, "n_inside") not in present:
            raise ValueError(
                f"No draw has n_inside={n_inside}; the draws have {present}. To "
                "sample an improbable regime, give the model that `n_inside`."
            )
        return type(self)(self._state.regime(int(n_inside)))

    def representative(self, periods: int = 10) -> Any:
        """
        Return the one draw whose responses are nearest to the medians, as results.

        Parameters
        ----------
        periods : int
            The last horizon compared. Each response counts in units of its spread.

        Returns
        -------
        SVARMANonGaussianResults
            Results at given values, without standard errors.
        """
        state = self._state
        estimate = refits.central_draw(state, check_horizon(periods, "periods"))
        fit = Fit({estimate.n_inside: estimate})
        rules = {} if state.selection is None else state.rules
        return self.model._results(fit, rules)

    # Parameters, shocks and their scales

    draws = topics.attribute(parameters.draws)
    param_names = topics.attribute(parameters.param_names)
    params = topics.attribute(parameters.params)
    bse = topics.attribute(parameters.bse)
    cov_params = topics.method(parameters.cov_params)
    conf_int = topics.method(parameters.conf_int)
    k_ar = topics.attribute(reduced_form.k_ar)
    k_ma = topics.attribute(reduced_form.k_ma)
    coefs = topics.attribute(reduced_form.coefs)
    sigma_u = topics.attribute(reduced_form.sigma_u)
    impact = topics.attribute(parameters.impact)
    structural_ma = topics.attribute(parameters.structural_ma)
    structural_ma_bse = topics.attribute(parameters.structural_ma_bse)
    coint_vectors = topics.attribute(coint_vectors)
    permanent_effects = topics.attribute(parameters.permanent_effects)
    permanent_effects_bse = topics.attribute(parameters.permanent_effects_bse)

    @property
    def shocks(self) -> Any:
        """The median structural shocks of the last T - p dates."""
        return self._state.by_shock(np.median(self._state.stack.shocks, axis=0))

    def shock_bands(self, signif: float = 0.05) -> tuple[Any, ...]:
        """Return the lower and the upper limits of `shocks`."""
        return tuple(
            map(self._state.by_shock, quantiles(self._state.stack.shocks, signif))
        )

    @property
    def volatility(self) -> Any:
        """The median scale of each of the `shocks`."""
        return self._state.by_shock(np.median(self._state.scales[0], axis=0))

    def volatility_bands(self, signif: float = 0.05) -> tuple[Any, ...]:
        """Return the lower and the upper limits of `volatility`."""
        return tuple(
            map(self._state.by_shock, quantiles(self._state.scales[0], signif))
        )

    @property
    def standardized_shocks(self) -> Any:
        """The median of each shock over its scale."""
        state = self._state
        return state.by_shock(np.median(state.stack.shocks / state.scales[0], axis=0))

    @property
    def outlier_probability(self) -> Any:
        """Each date's probability of being an outlier; 1 for a dated one."""
        state = self._state
        if not state.definition.data.is_pandas:
            return state.scales[1].copy()
        return pd.Series(
            state.scales[1], state.index, name="outlier_probability", copy=True
        )

    plot_volatility = topics.method(plots.plot_volatility)
    plot_regimes = topics.method(plots.plot_regimes)

    # Responses and forecasts

    irf = topics.method(responses.irf)
    fevd = topics.method(responses.fevd)
    historical_decomposition = topics.method(responses.historical_decomposition)
    counterfactual = topics.method(responses.counterfactual)
    ma_rep = topics.method(responses.ma_rep)
    acf = topics.method(responses.acf)
    impulse_responses = topics.method(responses.impulse_responses)
    invertibility = topics.method(recovery.invertibility)
    invertibility_bands = topics.method(recovery.invertibility_bands)
    leads_to_reveal = topics.method(recovery.leads_to_reveal)

    imputed = topics.attribute(imputation.imputed)
    imputed_stderr = topics.attribute(imputation.imputed_stderr)

    fittedvalues = topics.attribute(forecasts.fittedvalues)
    resid = topics.attribute(forecasts.resid)
    get_prediction = topics.method(forecasts.get_prediction)
    predict = topics.method(forecasts.predict)
    simulate = topics.method(forecasts.simulate)
    forecast_density = topics.method(forecasts.forecast_density)
    get_forecast = topics.method(forecasts.get_forecast)
    forecast = topics.method(forecasts.forecast)
    plot_forecast = topics.method(forecasts.plot_forecast)
    append = topics.method(refits.append, _as_posterior)

    # Reporting and saving

    notes = topics.attribute(of_posterior.notes)
    summary = topics.method(report.summary)
    to_latex = topics.method(estimates.to_latex)

    def to_arviz(self) -> Any:
        """
        Return the parameters and `n_inside` for ArviZ, as one chain.

        The draws are resampled particles, not a Markov chain, so R-hat and effective
        sample sizes do not apply: read `regimes` and `notes` instead. ArviZ allows no
        slash in a name, so each becomes an underscore.
        """
        try:
            import arviz
        except ImportError as error:
            raise ImportError(
                'to_arviz() needs ArviZ: pip install "statsmodels_svarma[arviz]".'
            ) from error
        values, draws = {}, self.draws
        for name, each in draws.items():
            key = name.replace("/", "_")
            while key != name and (key in draws or key in values):
                key += "_"
            values[key] = each.to_numpy()[None]
        values["n_inside"] = self.n_inside[None]
        if int(arviz.__version__.partition(".")[0]) >= 1:
            return arviz.from_dict({"posterior": values})
        return arviz.from_dict(posterior=values)

    def __getstate__(self) -> dict[str, Any]:
        return self._state.__getstate__()

    def __setstate__(self, packed: dict[str, Any]) -> None:
        self._state = object.__new__(PosteriorState)
        self._state.__setstate__(packed)

    def save(self, fname: storage.File) -> None:
        """Save to a path or a binary file, in a format that later releases open."""
        storage.save(self, fname)

    @classmethod
    def load(cls, fname: storage.File) -> Self:
        """Load what `save` wrote. A pickle can run code: open only files you trust."""
        return storage.load_as(cls, fname)


def of_fit(
    state: State,
    draws: int = 2000,
    prior: Prior | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    disp: bool | None = None,
    *,
    effort: float = 1.0,
) -> SVARMAPosterior:
    """
    Return the model's posterior, with the order, signs and names of this fit's shocks.

    Without arguments it is the one that a default fit keeps for its bands.
    The estimates only label the draws, which cover every regime that the model allows.
    None is dropped for breaking a rule of `name_shocks`, but `notes` counts them.

    Parameters
    ----------
    draws, prior, rng, n_jobs, disp, effort
        As for `SVARMANonGaussian.posterior`.

    Returns
    -------
    SVARMAPosterior
        The regimes' probabilities, and responses whose bands carry that doubt.
    """
    options = SamplerOptions.checked(draws, prior, rng, n_jobs, disp, effort)
    is_default = replace(options, n_jobs=None, disp=None) == SamplerOptions()
    if is_default and state.fit.posterior is not None and state.is_fitted_here:
        driver.draws_of(state.fit.posterior, options.n_jobs, options.disp)
        found = posterior_of(state)
        assert found is not None
    else:
        held = Restrictions.of(state.estimate)
        found = refits.sampled(state.definition, held, options, like=state.estimate)
    return SVARMAPosterior(named.with_rules(found, state.rules))

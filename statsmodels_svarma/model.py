"""The structural VARMA model with non-Gaussian shocks."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from statsmodels.base.data import handle_data
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from ._base.typing import FloatArray, Seed
from ._base.validation import check_choice, check_integer
from ._core.definition import OPTIONS, Definition
from ._core.definition.options import DEFAULT_DIST, MAX_VARIABLES
from ._core.definition.relations import stationary_frame
from ._core.definition.values import hessian, likelihood_at, names_cumulants
from ._core.specification import Sample
from ._estimators import driver
from ._estimators.estimate import Fit
from ._estimators.given import at_values
from ._estimators.posterior.options import SamplerOptions
from ._estimators.posterior.prior import Prior
from ._estimators.restrictions import (
    Restrictions,
    as_mapping,
    extended_names,
    family_of,
    parse,
)
from ._inputs.data import clean_data
from ._inputs.formula import evaluate
from ._inputs.labels import default_shock_names
from ._topics.notes.misfit import blaming_ties, warn_of_scales
from ._topics.refits.posterior import sampled
from .naming.checks import Checks
from .process import SVARMAProcess
from .results import SVARMANonGaussianResults
from .results.first_stage import first_stage
from .results.order_search import search_orders
from .results.order_selection import OrderSelection
from .results.posterior import SVARMAPosterior

_LIMIT = MAX_VARIABLES, "variables"


class _Option:
    """A field of the definition, shown on the model; setting it redefines the model."""

    def __init__(self, shown: str | None = None) -> None:
        self.shown = shown

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        if model is None:
            return self
        return getattr(model._definition, self.shown or self.name)

    def __set__(self, model: Any, value: Any) -> None:
        changes = {self.name: value}
        if self.name in ("order", "trend", "trend_offset"):  # they enter the relations
            changes["related"] = None
        model._attach(replace(model._definition, **changes))


class SVARMANonGaussian(TimeSeriesModel):
    """
    A structural VARMA model whose moving-average part need not be invertible.

    ``y_t = trend_t + beta x_t + A_1 y_{t-1} + ... + A_p y_{t-p} + B_0 eta_t + ... +
    B_q eta_{t-q}``

    The shocks in ``eta_t`` are independent, with mean 0 and variance 1. If they are not
    Gaussian, the data identify both the impact matrix ``B_0`` and the *regime*: the
    number of roots of ``det B(z)`` inside the unit circle.

    Parameters
    ----------
    endog : array_like
        The variables, one column each and one row per date, oldest first. The dates
        may be the index or a column, in any usual spelling.
    exog : array_like, optional
        Regressors, with the same rows.
    order : tuple of int
        The AR and MA orders (p, q).
    trend : {"c", "n", "t", "ct", "ctt"} or sequence of int
        The deterministic terms. As in VARMAX, a list such as ``[1, 0, 1]`` chooses
        powers of time.
    dist : str or sequence of str
        The shocks' family, or one for each: "mixture" (of two normals), "t", "skewt",
        "sgt", "laplace", "gld" or "normal". "auto" chooses each by BIC. Normal shocks
        of constant volatility identify nothing, so they give the invertible,
        Cholesky-ordered model.
    n_inside : int, optional
        The regime to stay in; 0 is the invertible one. By default all are searched.
    likelihood : {"smoothed", "schur", "whf", "exact"}
        The treatment of the sample's ends. "schur" is that of Gourieroux, Monfort and
        Renne (2019), "whf" that of Funovits (2021); "exact" integrates over the ends.
    missing : {"raise", "drop", "estimate"}
        "estimate" integrates out the missing values of `endog`, wherever they are, and
        the results have them in `imputed`. "drop" trims incomplete rows at the two
        ends only, since dropping one in the middle would splice the lags.
    trend_offset : int
        The value of time in the first row.
    volatility : str, object or list, optional
        How the shocks' scales change: "constant", "garch", "outliers",
        or `GARCH`, `Breaks` or `Outliers` from `statsmodels_svarma.volatility`. A list
        gives their product. "auto" chooses by BIC among constant volatility, GARCH,
        outliers and both. The default is both, since either can pass for
        non-invertibility; but it is constant if all or several shocks are normal, for
        the moment estimators and the papers' likelihoods. Each shock's root mean square
        scale is 1, outliers aside.
    coint_rank : int, optional
        The number r of cointegrating relations, if `endog` holds integrated levels.
        `order` is then that of the stationary system of the relations and n - r
        differences. The results are in levels, which have p + 1 lags. The vectors are
        Johansen's estimates, and bands allow for their error. A time trend's highest
        power enters only the relations, so the levels have a trend of that degree.
    coint_vectors : array_like, optional
        The vectors, if you know them: (n, r) like VECM's ``beta``, a dict of weights
        by name, or a list of such dicts.
    arma_errors : bool
        For one series, whether the ARMA process is the error of the regression on
        `exog`, as in SARIMAX: ``y_t = beta x_t + u_t``. The trend stays in the equation
        of ``u_t``.
    common_dist : bool
        Whether all shocks share one density of the family `dist`, up to their signs.

    Attributes
    ----------
    nobs : int
        The T - p rows in the likelihood.
    n_totobs : int
        All T rows.

    Examples
    --------
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(1, 1)).fit()
    >>> results.regimes.index.tolist()
    [0, 1, 2]
    """

    order = _Option()
    trend = _Option()
    dist = _Option(shown="fit_dist")
    n_inside = _Option()
    likelihood = _Option()
    trend_offset = _Option()
    volatility = _Option()
    coint_rank = _Option()
    coint_vectors = _Option()
    arma_errors = _Option()
    common_dist = _Option()
    shock_names = _Option()

    # Within `fix_params`: its values, and the model whose parameters they name.
    _fixed: Mapping[str, float] = MappingProxyType({})
    _held: Restrictions | None = None
    _named: Self | None = None
    _last_fit: Fit | None = None

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: tuple[int, int] = (1, 1),
        trend: str | Sequence[int] | None = "c",
        dist: str | Sequence[str] = DEFAULT_DIST,
        n_inside: int | None = None,
        likelihood: str = "smoothed",
        missing: str = "raise",
        *,
        trend_offset: int = 1,
        volatility: Any = None,
        coint_rank: int | None = None,
        coint_vectors: Any = None,
        arma_errors: bool = False,
        common_dist: bool = False,
    ) -> None:
        definition = Definition(
            clean_data(endog, exog, missing, limit=_LIMIT),
            order=order,
            trend=trend,
            dist=dist,
            n_inside=n_inside,
            likelihood=likelihood,
            trend_offset=trend_offset,
            volatility=volatility,
            coint_rank=coint_rank,
            coint_vectors=coint_vectors,
            arma_errors=arma_errors,
            common_dist=common_dist,
        )
        definition.check_sample()
        self._attach(definition)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: order {self.order}, {self.n_totobs} observations "
            f"of {self.endog_names}>"
        )

    @classmethod
    def _of(cls, definition: Definition) -> Self:
        """Return the model of a definition, whose sample is not checked."""
        model = object.__new__(cls)
        model._attach(definition)
        return model

    def _results(self, fit: Fit, rules: Checks) -> SVARMANonGaussianResults:
        """Return results, for a posterior, whose module cannot import their class."""
        return SVARMANonGaussianResults(self, fit, None, rules)

    def _attach(self, definition: Definition) -> None:
        """Take on a definition, and give statsmodels' base class its data."""
        self._definition = definition
        self.clean, self.spec = clean, spec = definition.data, definition.spec
        self.k_ar, self.k_ma, self.k_endog = spec.p, spec.q, spec.k_endog
        self.k_trend, self.k_exog = spec.k_trend, spec.k_exog
        self.k_params = spec.k_params
        self.nobs, self.n_totobs = definition.nobs, definition.n_totobs
        rows = len(clean.endog)
        values = clean.endog if rows else np.zeros((2, self.k_endog))
        endog: Any = values
        if clean.is_pandas:
            endog = pd.DataFrame(
                values, clean.index if rows else None, clean.endog_names
            )
        # statsmodels warns of an index that it cannot extend; we extend it ourselves.
        index = getattr(endog, "index", None)
        dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        if dated and endog.index.freq and endog.index.is_monotonic_increasing:
            super().__init__(endog)
        else:
            super().__init__(values)
            self.data = handle_data(endog, None, "none", None)
            self.data.dates = self.data.freq = None
        self.endog = clean.endog if rows else None
        self.exog = clean.exog if rows and self.k_exog else None
        self.data.param_names = self.param_names

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        drop_cols: Sequence[str] | None = None,
        *,
        eval_env: int | patsy.EvalEnvironment = 0,
        **kwargs: Any,
    ) -> Self:
        """
        Create a model from a formula.

        Parameters
        ----------
        formula : str
            The variables, then any regressors, as in ``"growth + unemp ~ oil"``. The
            formula's intercept becomes ``trend="c"``, and ``~ 0`` becomes
            ``trend="n"``, unless `trend` is given.
        data : DataFrame
            The columns that the formula names, and any that date the rows. A polars
            or Arrow table serves too.
        subset : array_like, optional
            The rows to use, as for ``data.loc``.
        drop_cols : sequence of str, optional
            Regressors to leave out.
        eval_env : int or patsy.EvalEnvironment
            Where to look up other names: 0 is the caller.
        **kwargs
            The constructor's other arguments. Missing values are an error by default.

        Returns
        -------
        SVARMANonGaussian
            The model.

        Examples
        --------
        >>> from statsmodels_svarma.datasets import load_us_macro
        >>> data = load_us_macro()
        >>> data["late"] = (data.index.year >= 1984).astype(float)
        >>> SVARMANonGaussian.from_formula("growth + unemp ~ late", data).exog_names
        ['late']
        """
        env = patsy.EvalEnvironment.capture(eval_env, reference=1)
        built = evaluate(formula, data, env, subset, drop_cols, _LIMIT)
        kwargs.setdefault("trend", "c" if built.intercept else "n")
        model = cls(built.endog, built.exog, **kwargs)
        model._attach(replace(model._definition, formula=built.formula))
        return model

    @property
    def formula(self) -> str | None:
        """The formula that the model was created from, if any."""
        formula = self._definition.formula
        return None if formula is None else formula.text

    @property
    def endog_names(self) -> list[str]:
        """The names of the variables."""
        return self.clean.endog_names

    @property
    def exog_names(self) -> list[str] | None:
        """The names of the regressors; None without any."""
        return self.clean.exog_names or None

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in VARMAX's order, then impact and shapes."""
        return list(self._definition.param_names)

    @property
    def has_data(self) -> bool:
        """False once the results' `remove_data` has been called."""
        return self._definition.has_data

    @property
    def sample(self) -> Sample:
        """The variables, trend terms and regressors as arrays."""
        return self._definition.sample

    @property
    def stationary_endog(self) -> pd.DataFrame | None:
        """The differences and relations of cointegrated levels; None for other data."""
        coint, trend = self.spec.coint, self._definition.filled.trend
        return coint and stationary_frame(coint, self.clean, trend)

    def fit(
        self,
        method: str = "ml",
        start_params: ArrayLike
        | SVARMAProcess
        | SVARMANonGaussianResults
        | None = None,
        cov_type: str | None = None,
        n_starts: int | None = None,
        penalty: float = 1.0,
        rng: Seed = None,
        n_jobs: int | None = None,
        disp: bool | None = None,
        *,
        regime_by: str = "posterior",
        **options: Any,
    ) -> SVARMANonGaussianResults:
        """
        Return the likelihood's optimum in the most probable regime.

        The posterior says which regime that is. The results keep it, so that their
        bands and forecast intervals carry the doubt about the regime and the rotation.
        If there is no regime to choose, it is sampled when first needed.

        Parameters
        ----------
        method : {"ml", "gmm", "cumulant", "smm", "smd"}
            Maximum likelihood, or an estimator that assumes no density. The last three
            are for one series.
        start_params : array_like, SVARMAProcess or results, optional
            Go to the nearest optimum from here and search no further, unless
            `n_starts` is given too. Results of any method, `dist` or `volatility` will
            do, and so will the `params` of a moment estimator or of constant
            volatility: the shapes and the volatility are chosen for their shocks.
        cov_type : {"hessian", "robust", "none"}, optional
            For "ml", the inverse Hessian (the default) or a sandwich with a HAC middle.
            The other methods have a covariance of their own, or "none".
        n_starts : int, optional
            The number of starts in each regime. By default it adapts to the problem.
        penalty : float
            For "ml", the weight of the penalty that keeps mixtures from spikes, and
            other flexible densities from their bounds. In a model with many lags it
            also shrinks those, as the posterior's prior does. With 0 it is the papers'
            estimator, and a mixture's likelihood is unbounded.
        rng : int or numpy.random.Generator, optional
            Varies the starts. Without it every call gives the same answer.
        n_jobs : int, optional
            The most threads to use, -1 for all cores, which the sampler uses by
            default. It never changes the result.
        disp : bool, optional
            Whether to show a progress bar; by default on long work only.
        regime_by : {"posterior", "likelihood"}
            "likelihood" is the papers' rule: the regime of the highest maximum, with
            bands that take it as known. It samples nothing and shrinks no lags.
        **options
            The method's own keywords: for "ml", `maxiter` limits the final steps to
            each optimum. The manual lists those of the others.

        Returns
        -------
        SVARMANonGaussianResults
            The best fit. Its `regimes` table compares it with the others.

        Examples
        --------
        >>> from statsmodels_svarma.datasets import load_us_macro
        >>> model = SVARMANonGaussian(load_us_macro(), order=(1, 1))
        >>> results = model.fit()
        >>> results.impact.shape  # [variable, shock]
        (2, 2)
        >>> summary = results.summary()  # print it, and read its notes
        """
        model = self._named or self
        if self._named and isinstance(start_params, pd.Series):
            labelled: pd.Series = start_params
            if list(labelled.index) == self.param_names:
                start_params = self.smooth(labelled, cov_type="none")
        options.update(start_params=start_params, cov_type=cov_type, n_starts=n_starts)
        options.update(penalty=penalty, rng=rng, n_jobs=n_jobs, disp=disp)
        with blaming_ties(self._definition):
            found = driver.fit(
                model._definition, self._held, method, regime_by=regime_by, **options
            )
        # Names given by relabel() described the shocks of another fit.
        if self._held is None and self.shock_names != default_shock_names(self.k_endog):
            model = self._of(replace(self._definition, shock_names=()))
        results = SVARMANonGaussianResults(model, found)
        if self._held is None:
            self._last_fit = model._last_fit = found
        warn_of_scales(results._state)
        return results

    def posterior(
        self,
        draws: int = 2000,
        prior: Prior | None = None,
        rng: Seed = None,
        n_jobs: int | None = None,
        disp: bool | None = None,
        *,
        effort: float = 1.0,
    ) -> SVARMAPosterior:
        """
        Sample the posterior: the regimes' probabilities, and bands with that doubt.

        It uses the exact likelihood. Inside `fix_params`, zeros of the impact and
        long-run matrices hold in every draw.

        Parameters
        ----------
        draws : int
            The number of equally weighted draws.
        prior : Prior, optional
            The shrinkage, and the odds of invertibility.
        rng : int or numpy.random.Generator, optional
            The seed. Without it every call gives the same answer.
        n_jobs : int, optional
            The most threads to use. By default it is all cores, or one inside work that
            is parallel already. It never changes the result.
        disp : bool, optional
            Whether to show a progress bar; by default on long work only.
        effort : float
            A factor, from 0.25 to 1000, on the work of each run and on the budget.
            While the runs disagree the sampler adds larger ones, up to nine times the
            work of the first, and then warns.

        Returns
        -------
        SVARMAPosterior
            With `regimes`, `irf` and `summary`.

        Examples
        --------
        >>> from statsmodels_svarma.datasets import load_us_macro
        >>> model = SVARMANonGaussian(load_us_macro()["growth"], order=(1, 1))
        >>> posterior = model.posterior()
        >>> posterior.regimes["probability"].index.tolist()  # 0 is invertible
        [0, 1]
        >>> figure = posterior.irf(20).plot(signif=(0.32, 0.1))
        """
        # Names given by relabel() described the shocks of a fit.
        model = replace(self._definition, shock_names=())
        options = SamplerOptions.checked(draws, prior, rng, n_jobs, disp, effort)
        return SVARMAPosterior(sampled(model, self._held, options))

    def select_order(
        self, maxlags: int | None = None, max_ma: int | None = None, **options: Any
    ) -> OrderSelection:
        """
        Choose the orders by an information criterion, with this model's other options.

        Parameters
        ----------
        maxlags : int, optional
            The largest p, also called `max_ar`. By default it is 4, or the model's p
            if that is larger.
        max_ma : int, optional
            The largest q; by default the model's. With 0 it compares only VARs.
        **options
            `trend`, and the keywords of `statsmodels_svarma.select_order` that are not
            the model's, such as `ic`, `regime_by` and `n_jobs`.

        Returns
        -------
        OrderSelection
            The chosen `order`, its `results` and the `table` of candidates. Each of
            `aic`, `bic` and `hqic` is a choice of (p, q, n_inside).

        Examples
        --------
        >>> from statsmodels_svarma.datasets import load_us_macro
        >>> model = SVARMANonGaussian(load_us_macro(), dist="normal")
        >>> model.select_order(maxlags=4, max_ma=0, ic="bic").order  # as VAR chooses
        (2, 0)
        """
        given = {
            "n_inside": self.n_inside is not None,
            "cointegration": self.spec.is_integrated,
            "arma_errors": self.arma_errors,
            "common_dist": self.common_dist,
            "fix_params": self._held is not None,
        }
        if refused := [name for name, is_given in given.items() if is_given]:
            raise ValueError(
                f"select_order compares unrestricted models, so it cannot keep "
                f"{' and '.join(refused)}. Choose the order on a model without that; "
                "for cointegrated levels, on one of model.stationary_endog."
            )
        if maxlags is None:
            maxlags = options.pop("max_ar", max(self.k_ar, 4))
        elif "max_ar" in options:
            raise ValueError("maxlags and max_ar are one argument. Give only one.")
        trend = options.pop("trend", self.trend)
        if misplaced := sorted(set(options) & set(OPTIONS)):
            raise TypeError(f"Pass {misplaced[0]} to the model, not to select_order().")
        base = replace(self._definition, order=(0, 0), trend=trend, shock_names=())
        base.check_sample()
        max_ma = self.k_ma if max_ma is None else max_ma
        return search_orders(base, check_integer(maxlags, "maxlags"), max_ma, **options)

    @contextmanager
    def fix_params(self, params: Mapping[str, float]) -> Iterator[None]:
        """
        Hold some parameters at given values in each `fit` within a ``with`` block.

        Parameters
        ----------
        params : dict
            Values by name, as for `fit_constrained`. Nested blocks add up. If `dist`
            was not stated, a shape such as ``df.shock1`` chooses its family.

        Examples
        --------
        ``with model.fix_params({"L1.unemp.growth": 0}): results = model.fit()``
        """
        before = self._fixed, self._held, self._named
        fixed = {**self._fixed, **as_mapping(params, self.param_names[0])}
        model = self
        if self._definition.dist is None and (dist := family_of(fixed, self.spec)):
            model = self._of(replace(self._definition, dist=dist))
        names = model.param_names, self.endog_names, self.shock_names
        values = parse(fixed, extended_names(*names, self.k_ma))
        held = Restrictions(values, np.zeros(len(values), dtype=bool))
        held = held.in_regime(model.spec, self._definition.n_inside)
        self._fixed, self._held = fixed, held if held.places.size else None
        self._named = None if model is self else model
        try:
            yield
        finally:
            self._fixed, self._held, self._named = before

    def fit_constrained(
        self,
        constraints: Mapping[str, float],
        start_params: Any = None,
        **fit_kwds: Any,
    ) -> SVARMANonGaussianResults:
        """
        Fit by maximum likelihood, with some parameters held at given values.

        Parameters
        ----------
        constraints : dict
            Values by name: any of `param_names`, ``"long_run.<shock>.<variable>"`` for
            an entry of A(1)^-1 B(1), or ``"B1.<shock>.<variable>"`` for one of B_1.
            With `n_inside`, also the natural Wiener-Hopf factors:
            ``"whf.B.<shock>.<variable>"``, ``"whf.p1.<column>.<row>"`` and so on.
        start_params : array_like or SVARMAProcess, optional
            As for `fit`. It may hold all parameters, or only the free ones.
        **fit_kwds
            The other keywords of `fit`.

        Returns
        -------
        SVARMANonGaussianResults
            The best restricted fit. Fixed entries stay in `params`, with NaN `bse`.

        Notes
        -----
        A shock's name means the shock of that name in the unrestricted fit. For normal
        shocks, zeros in the impact or long-run matrix replace Cholesky's, so
        ``dist="normal"`` with a long-run zero is Blanchard and Quah's (1989) model.

        Examples
        --------
        Only the first shock changes the level of output in the long run:

        >>> from statsmodels_svarma.datasets import load_us_macro
        >>> model = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="normal")
        >>> results = model.fit_constrained({"long_run.shock2.growth": 0})
        >>> bool(abs(results.irf().lr_effects[0, 1]) < 1e-6)
        True
        """
        with self.fix_params(constraints):
            is_flat = np.ndim(start_params) == 1 and not names_cumulants(start_params)
            if self._held is not None and is_flat:
                whole = self._held.values[: (self._named or self).k_params].copy()
                free = np.isnan(whole)
                if not free.all() and len(start_params) == free.sum():
                    whole[free] = start_params
                    start_params = whole
            return self.fit(start_params=start_params, **fit_kwds)

    @property
    def start_params(self) -> FloatArray:
        """Admissible values from linear regressions, in the regime if there is one."""
        return self.spec.to_public(driver.regression_start(self._definition))

    def loglike(self, params: ArrayLike | SVARMAProcess) -> float:
        """
        Return the log-likelihood, without any penalty.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            Values in the order of `param_names`, or a process of the model's order.

        Returns
        -------
        float
            The log-likelihood of the last T - p rows.
        """
        evaluator, theta, _ = likelihood_at(self._definition, params)
        return evaluator.loglike(theta)

    def loglikeobs(self, params: ArrayLike | SVARMAProcess) -> FloatArray:
        """
        Return the log-likelihood's terms.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            As for `loglike`.

        Returns
        -------
        ndarray
            One term for each of the last T - p rows.
        """
        evaluator, theta, _ = likelihood_at(self._definition, params)
        return evaluator.loglikeobs(theta)

    def score(self, params: ArrayLike | SVARMAProcess) -> FloatArray:
        """
        Return the analytic gradient of `loglike`.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            As for `loglike`.

        Returns
        -------
        ndarray
            In the order of `param_names`.
        """
        if (
            isinstance(params, pd.Series)
            and params.index.tolist() == self.data.param_names
        ):
            params = params.to_numpy()
        if type(params) is np.ndarray:
            gradient = self._definition.evaluator.quick_score(params)
            if gradient is not None:
                return gradient
        evaluator, theta, public = likelihood_at(self._definition, params)
        return evaluator.spec.public_gradient(public, evaluator.score(theta))

    def hessian(self, params: ArrayLike | SVARMAProcess) -> FloatArray:
        """
        Return the second derivatives of `loglike`, by differences of the score.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            As for `loglike`.

        Returns
        -------
        ndarray
            A symmetric matrix, in the order of `param_names`.
        """
        return hessian(self._definition, params)

    def information(self, params: ArrayLike | SVARMAProcess) -> FloatArray:
        """Return the observed information: minus the `hessian`."""
        return -self.hessian(params)

    def smooth(
        self, params: ArrayLike | SVARMAProcess, cov_type: str | None = None
    ) -> SVARMANonGaussianResults:
        """
        Return results at given values, without fitting or reordering the shocks.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            Values in the order of `param_names`, or a process of the model's order,
            whose distributions then replace the model's `dist`.
        cov_type : {"hessian", "none"}, optional
            By default standard errors come from the Hessian at these values. They are
            NaN unless it is negative definite.

        Returns
        -------
        SVARMANonGaussianResults
            Shocks, responses and all else at these values. At the estimates of this
            model's last `fit`, errors and bands come from that fit's posterior too.
        """
        if cov_type is not None:
            check_choice(cov_type, "cov_type", ("hessian", "none"))
        evaluator, theta, _ = likelihood_at(self._definition, params)
        sample = self._definition.filled
        estimate = at_values(sample, evaluator, theta, cov_type, self.likelihood)
        found, last = Fit({estimate.n_inside: estimate}), self._last_fit
        is_same = last and last.best.spec == estimate.spec
        if last and is_same and np.allclose(theta, last.best.theta, 1e-6, 0):
            found = replace(last, regimes=found.regimes)
        return SVARMANonGaussianResults(self, found)

    filter = smooth

    def predict(
        self, params: ArrayLike | SVARMAProcess, *args: Any, **kwargs: Any
    ) -> Any:
        """Return ``smooth(params).predict(*args, **kwargs)``."""
        return self.smooth(params).predict(*args, **kwargs)

    def first_stage(self, instrument_lags: Any = None) -> Any:
        """
        Estimate the AR part by two-stage least squares, without fitting the rest.

        Parameters
        ----------
        instrument_lags : int or sequence of int, optional
            The lags of the variables that serve as instruments, as for
            ``fit(method="gmm")``.

        Returns
        -------
        FirstStage
            The estimates, each first-stage regression and tests of the instruments.
        """
        self._definition.require_armax("first_stage")
        names = self.clean.endog_names, self.clean.exog_names
        return first_stage(self.sample, self.spec, *names, instrument_lags)

    def __getstate__(self) -> dict[str, Any]:
        return self._definition.pack()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._attach(Definition.unpack(state))

"""The results of a dynamic deconvolution."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from .._typing import FloatArray, IntArray, Seed
from .._validation import check_choice, check_integer, check_level
from ..data import clean_data, extend_index
from ..parallel import spawn_seeds
from . import filtering, horizons, plots
from .densities import DensityMethods
from .inference import Inference
from .mixtures import Errors, simulate
from .outputs import FilterResults, Forecast, Responses, WeakARMA
from .statespace import weak_arma
from .structure import Structure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_HORIZON = 10_000
MAX_KEPT = 128
MAX_SIMULATED = 10_000_000


def bounded(value: Any, name: str, minimum: int, maximum: int) -> int:
    """Return an integer argument within its limits."""
    if check_integer(value, name, minimum) > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {value}.")
    return int(value)


def _horizons(values: Any, name: str) -> IntArray:
    if np.ndim(values) == 0:
        values = [values]
    if np.ndim(values) != 1 or len(values) == 0:
        raise ValueError(f"{name} must be an integer or a flat sequence of integers.")
    return np.array([bounded(value, name, 1, MAX_HORIZON) for value in values])


class DynamicDeconvolutionResults(DensityMethods):
    """
    A fitted `DynamicDeconvolution`.

    Sources are ordered by increasing `rho` and measured in the units of the first
    series. Methods take a source by its position, counted from 0, or by its name,
    counted from 1: ``0`` and ``"source1"`` are the same. They take a series by its
    label or its position.

    The error densities are fitted when a method first needs them.

    Attributes
    ----------
    model : DynamicDeconvolution
        The model and its data.
    cov_type : str
        The kind of standard errors.
    """

    @property
    def _source_scale(self) -> FloatArray:
        return self._structure.loadings[0]

    def _one_series(self, series: Hashable) -> int:
        return 0 if series is None else self._series(series)

    def weak_arma(self, series: Hashable = None) -> WeakARMA:
        """
        Return the ARMA form of one series taken alone, by default the first.

        K sources give an ARMA(K, K - 1), and with noise an ARMA(K, K).
        """
        ar, ma, variance = weak_arma(self._structure.select([self._one_series(series)]))
        return WeakARMA(-ar[1:], ma[1:], variance)

    def treatment_effect(
        self, outcome: Hashable, treatment: Hashable, alpha: float = 0.05
    ) -> pd.Series:
        """
        Estimate the effect of one series on another when the sources confound both.

        In D = a'X + u1 and Y = beta D + b'X + u2, with u1 and u2 independent white
        noises, beta is the slope of the noise of Y on the noise of D.

        Parameters
        ----------
        outcome, treatment : label or int
            The series Y and D. The direction is an assumption that the data cannot
            check, as is the absence of measurement error in D.
        alpha : float
            The significance level of the interval.

        Returns
        -------
        pandas.Series
            ``coef``, ``se``, ``pvalue``, ``lower`` and ``upper``.
        """
        y, d = self._series(outcome, "outcome"), self._series(treatment, "treatment")
        critical = stats.norm.isf(check_level(alpha, "alpha") / 2)
        if y == d:
            raise ValueError("outcome and treatment must be two different series.")
        if not self.model.noise or self.variance_shares["noise"].iloc[d] < 1e-6:
            raise ValueError(
                "The effect is identified by the treatment's own noise, and there is "
                "none. Fit with noise=True and fewer sources."
            )

        def slope(structure: Structure) -> FloatArray:
            return structure.noise_or_zero[y, d] / structure.noise_or_zero[d, d]

        coef, se = float(slope(self._structure)), float(self._inference.stderr(slope))
        values = {"coef": coef, "se": se, "pvalue": 2 * stats.norm.sf(abs(coef) / se)}
        values |= {"lower": coef - critical * se, "upper": coef + critical * se}
        return pd.Series(values, name=f"{self.endog_names[d]} on {self.endog_names[y]}")

    def predictability(
        self,
        leads: ArrayLike,
        lags: ArrayLike | None = None,
        dependent: Hashable = None,
        regressor: Hashable = None,
    ) -> pd.DataFrame:
        """
        Regress the sum of the next h values on the sum of the last k (Proposition 6).

        Parameters
        ----------
        leads : int or sequence of int
            The values of h.
        lags : int or sequence of int, optional
            The values of k, each paired with every h. By default k = h.
        dependent, regressor : label or int, optional
            By default the first series, and the dependent one.

        Returns
        -------
        pandas.DataFrame
            Indexed by (lead, lag). The model implies ``beta`` and ``correlation``,
            with ``beta_se`` and ``correlation_se``. ``sample_beta`` and
            ``sample_correlation`` come from the overlapping sums themselves, and are
            erratic at long horizons.
        """
        i = 0 if dependent is None else self._series(dependent, "dependent")
        j = i if regressor is None else self._series(regressor, "regressor")
        h = k = _horizons(leads, "leads")
        if lags is not None:
            k = _horizons(lags, "lags")
            bounded(h.size * k.size, "The number of (lead, lag) pairs", 1, 250_000)
            h, k = np.repeat(h, k.size), np.tile(k, h.size)

        def implied(structure: Structure) -> FloatArray:
            return horizons.predictability(structure, i, j, h, k)

        data = self._inference.data
        parts = [
            implied(self._structure),
            self._inference.stderr(implied),
            horizons.sample_predictability(data[:, i], data[:, j], h, k),
        ]
        columns = ["beta", "correlation", "beta_se", "correlation_se"]
        columns += ["sample_beta", "sample_correlation"]
        index = pd.MultiIndex.from_arrays([h, k], names=["lead", "lag"])
        return pd.DataFrame(np.vstack(parts).T, index, columns)

    def irf(self, periods: int = 10, quantile: float | None = None) -> Responses:
        """
        Return the structural impulse responses and those of the weak ARMA forms.

        Parameters
        ----------
        periods : int
            The last horizon.
        quantile : float, optional
            A shock is this quantile of its error less the median; the paper takes
            0.95. By default it is one standard deviation.

        Returns
        -------
        Responses
            It has ``irfs``, ``reduced_form``, ``stderr()``, ``to_frame()``, ``plot()``.
        """
        periods = bounded(periods, "periods", 0, MAX_HORIZON)
        structure = self._structure
        sizes, reduced = np.ones(structure.k_sources), np.ones(structure.k_series)
        if quantile is not None:
            levels = [0.5, check_level(quantile, "quantile")]
            for k, error in enumerate(self._errors.sources):
                sizes[k] = np.ptp(error.along(np.ones(1)).ppf(levels))
            for j in range(structure.k_series):
                data = self._inference.data[:, [j]]
                alone = Inference(data, structure.select([j]), "none")
                reduced[j] = np.ptp(np.quantile(alone.standardized_resid, levels))
            sizes, reduced = (np.sign(quantile - 0.5) * v for v in (sizes, reduced))

        def responses(other: Structure) -> FloatArray:
            return horizons.structural_responses(other, periods) * sizes

        return Responses(
            responses(structure),
            horizons.reduced_responses(structure, periods) * reduced,
            self.endog_names,
            self.source_names,
            self._inference.stderr(responses),
        )

    def _filter(self, method: str, max_components: int) -> filtering.GaussianSum:
        keep = bounded(max_components, "max_components", 1, MAX_KEPT)
        normal = check_choice(method, "method", ("mixture", "kalman")) == "kalman"
        errors = Errors.normal(self._structure) if normal else self._errors
        return filtering.GaussianSum(self._structure, errors, keep)

    def filter(
        self, endog: Any = None, method: str = "mixture", max_components: int = 8
    ) -> FilterResults:
        """
        Estimate the sources at each date from the data up to it (equation 6.16).

        Parameters
        ----------
        endog : array_like, optional
            Other rows of the same series; by default the fitted ones.
        method : {"mixture", "kalman"}
            Use the fitted error densities, or normal ones.
        max_components : int
            The normal components kept from one date to the next. More come closer to
            the exact filter, at a cost that grows at least in proportion.

        Returns
        -------
        FilterResults
            It has ``sources``, ``sources_se``, ``predicted`` and ``llf``.
        """
        own = self.model.clean
        data = own if endog is None else clean_data(endog, check_rank=False)
        labelled = own.is_pandas and data.is_pandas
        if data.endog.shape[1] != len(own.endog_names) or (
            labelled and data.endog_names != own.endog_names
        ):
            raise ValueError(
                f"endog must have the fitted columns {own.endog_names}, in that order, "
                f"but it has {data.endog_names}."
            )
        structure, scale = self._structure, self._source_scale
        filtered = self._filter(method, max_components).run(
            data.endog - self.model._mean
        )
        before = np.vstack([np.zeros(scale.size), filtered.means[:-1]])
        predicted = self.model._mean + before @ (structure.loadings * structure.rho).T
        cov = filtered.covs * np.outer(scale, scale)
        # Where the data reveal a source, its variance is zero up to rounding.
        errors = np.sqrt(np.abs(np.einsum("tkk->tk", cov)))
        return FilterResults(
            self._frame(filtered.means * scale, self.source_names, data.index),
            self._frame(errors, self.source_names, data.index),
            cov,
            self._frame(predicted, index=data.index),
            self._vector(filtered.llf, data.index),
        )

    @property
    def smoothed_sources(self) -> Any:
        """The best linear estimates of the sources from the whole sample."""
        means = self._inference.smoothed()[0] * self._source_scale
        return self._frame(means, self.source_names)

    def get_forecast(
        self, steps: int = 1, method: str = "mixture", max_components: int = 8
    ) -> Forecast:
        """
        Forecast the series, with their predictive distributions.

        Parameters
        ----------
        steps : int
            The number of dates ahead.
        method, max_components
            As in `filter`. ``"kalman"`` gives the best linear forecast.

        Returns
        -------
        Forecast
            It has ``predicted_mean``, ``se_mean``, ``conf_int()``, ``distribution()``.
        """
        steps = bounded(steps, "steps", 1, MAX_HORIZON)
        engine = self._filter(method, max_components)
        state = engine.run(self._inference.data).last
        mean, cov = filtering.forecast_moments(self._structure, state, steps)
        index = extend_index(self.model.clean.index, steps)
        return Forecast(
            self._frame(self.model._mean + mean, index=index),
            self._frame(np.sqrt(np.einsum("hii->hi", cov)), index=index),
            cov,
            self.model._mean,
            self.model.clean.endog_labels,
            lambda: engine.predictions(state),
        )

    def forecast(
        self, steps: int = 1, method: str = "mixture", max_components: int = 8
    ) -> Any:
        """Return the conditional means of `get_forecast`."""
        return self.get_forecast(steps, method, max_components).predicted_mean

    def causality(
        self,
        caused: Hashable,
        causing: Hashable | list[Hashable] = None,
        nsimulations: int = 5000,
        max_components: int = 8,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """
        Compare Granger causality with and without the noise (section 6.4).

        The measure is the expected gain in the log predictive density of `caused` from
        adding the past of `causing` to its own. It is zero under non-causality. Noise
        can create causality that the noise-free series lack, or hide it.

        Parameters
        ----------
        caused : label or int
            The series to predict.
        causing : label, int or a list of them, optional
            By default all the others. Series in neither argument are left out.
        nsimulations : int
            The length of the path, simulated from the fit, that gives the expectation.
        max_components : int
            As in `filter`.
        rng : int or numpy.random.Generator, optional
            The seed of that path. By default it is fixed.

        Returns
        -------
        pandas.DataFrame
            Rows ``observed`` and ``noise-free``. ``linear`` is the measure for normal
            errors (half of Geweke's), ``nonlinear`` uses the fitted densities, and
            ``mc_se`` is its simulation error. They describe the fit and test nothing.
        """
        first = self._series(caused, "caused")
        if causing is None:
            others = [j for j in range(len(self.endog_names)) if j != first]
        else:
            listed = causing if isinstance(causing, list) else [causing]
            others = [self._series(name, "causing") for name in listed]
        if not others or len({first, *others}) != len(others) + 1:
            raise ValueError("causing must name distinct series other than caused.")
        nobs = bounded(nsimulations, "nsimulations", 100, MAX_SIMULATED)
        keep = bounded(max_components, "max_components", 1, MAX_KEPT)
        seed = spawn_seeds(0 if rng is None else rng, 1)[0]

        def measure(structure: Structure, errors: Errors) -> tuple[float, float, float]:
            series, generator = [first, *others], np.random.default_rng(seed)
            return filtering.causality(structure, errors, series, nobs, keep, generator)

        observed = clean = measure(self._structure, self._errors)
        if self.model.noise:
            signal = Structure(self._structure.rho, self._structure.loadings, None)
            clean = measure(signal, Errors(self._errors.sources, None))
        columns = ["linear", "nonlinear", "mc_se"]
        return pd.DataFrame([observed, clean], ["observed", "noise-free"], columns)

    def simulate(
        self, nsimulations: int, rng: Seed = None, return_sources: bool = False
    ) -> Any:
        """
        Draw a stationary path with the fitted densities.

        Parameters
        ----------
        nsimulations : int
            The number of rows.
        rng : int or numpy.random.Generator, optional
            The seed or source of randomness.
        return_sources : bool
            Whether to return the pair (series, sources).

        Returns
        -------
        DataFrame or ndarray
            The series, with rows counted from 0.
        """
        nobs = bounded(nsimulations, "nsimulations", 1, MAX_SIMULATED)
        generator = np.random.default_rng(rng)
        series, sources = simulate(self._structure, self._errors, nobs, generator)
        index = pd.RangeIndex(nobs)
        path = self._frame(series + self.model._mean, index=index)
        if not return_sources:
            return path
        return path, self._frame(sources * self._source_scale, self.source_names, index)

    def plot_sources(
        self, signif: float = 0.05, figsize: plots.Size = None
    ) -> "Figure":
        """Plot `smoothed_sources` with pointwise normal bands."""
        signif, scale = check_level(signif, "signif"), self._source_scale
        means, variances = self._inference.smoothed()
        pairs = zip(self.source_names, self.rho, strict=True)
        return plots.sources(
            self.model.clean.index,
            means * scale,
            np.sqrt(np.abs(variances)) * scale,
            [f"{name} (rho = {rho:.2f})" for name, rho in pairs],
            self.endog_names[0],
            signif,
            figsize,
        )

    def plot_diagnostics(
        self, variable: Hashable = None, lags: int = 10, figsize: plots.Size = None
    ) -> "Figure":
        """Plot the residuals of one series, and its sample and model correlograms."""
        j, inference = self._one_series(variable), self._inference
        return plots.diagnostics(
            self.model.clean.index,
            inference.data[:, j],
            inference.standardized_resid[:, j],
            self._structure.select([j]),
            self.endog_names[j],
            bounded(lags, "lags", 1, self.nobs - 1),
            figsize,
        )

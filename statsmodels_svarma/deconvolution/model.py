"""The model of Gourieroux and Jasiak (2018)."""

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._base import storage
from .._base.notes import warn_of
from .._base.parallel import long_work, spawn_seeds
from .._base.typing import FloatArray, Seed
from .._base.validation import check_choice, check_integer, real_array
from .._inputs.data import Data, clean_data
from .._inputs.labels import check_flag
from ..distributions import GaussianMixture, Normal
from .filtering import coarsened
from .inference import Inference
from .mixtures import Errors, Mixture, NormalMixture
from .report import findings
from .results import DynamicDeconvolutionResults
from .search import maximize
from .source_choice import CRITERIA, SourceSelection
from .structure import Structure, param_names

MAX_SERIES = 10
MAX_SOURCES = 12
MAX_COMPONENTS = 12
MAX_STARTS = 10_000
MAX_BYTES = 4e9
MIN_ROWS = 20
_COMPONENTS = 6
_KIND = "DynamicDeconvolution"


def _check_size(rows: int, k_series: int, k_sources: int, k_params: int) -> None:
    needed = max(MIN_ROWS, 2 * (k_params // k_series + 1))
    if rows < needed:
        raise ValueError(
            f"Too few observations: {rows} rows for {k_params} parameters. Use at "
            f"least {needed} rows, or fewer sources."
        )
    # The scores' derivatives and the smoother's matrices are kept for every row.
    per_row = (
        k_params * k_series * (k_series + 5) / 2 + 20 * (k_series + k_sources) ** 2
    )
    if 8 * rows * per_row > MAX_BYTES:
        raise ValueError(
            f"The model is too large: {rows:,} rows with {k_params} parameters need "
            f"about {8 * rows * per_row / 1e9:.1f} GB, and the limit is "
            f"{MAX_BYTES / 1e9:.0f} GB. Use fewer rows, series or sources."
        )


def _standardized(distribution: Any) -> Mixture:
    if isinstance(distribution, Normal):
        return Mixture.normal(np.eye(1))
    if isinstance(distribution, GaussianMixture):
        distribution = NormalMixture(*distribution.components)
    if not isinstance(distribution, NormalMixture):
        raise TypeError(
            "distributions must hold Normal, GaussianMixture or NormalMixture objects, "
            f"not {distribution!r}."
        )
    return Mixture.standardizing(distribution)


class DynamicDeconvolution:
    """
    Series that mix independent AR(1) sources, of which there may be more than series.

    The model of Gourieroux and Jasiak (2018) is::

        y_t = mean + A x_t + eta_t,    x_kt = rho_k x_k,t-1 + eps_kt

    The errors eps_k are independent of each other and over time, with any
    distributions. The persistences rho_k must differ, and with noise be non-zero.

    Parameters
    ----------
    endog : array_like
        One row per date and one column per series, 10 at most. The first series sets
        the scale and sign of each source, so it should load on all of them.
    k_sources : int
        The number of sources, 12 at most. Without noise, no fewer than the series.
    noise : bool
        Whether to include the white noise eta_t, whose entries may be dependent.
    trend : {"c", "n"}
        Whether to remove the sample mean, or take the mean to be zero.
    missing : {"raise", "drop"}
        ``"drop"`` trims incomplete rows at the two ends.

    See Also
    --------
    DynamicDeconvolutionResults

    Examples
    --------
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> growth = load_us_macro()["growth"]
    >>> results = DynamicDeconvolution(growth, k_sources=1, noise=True).fit()
    >>> results.rho.shape
    (1,)
    """

    def __init__(
        self,
        endog: Any,
        k_sources: int,
        noise: bool = False,
        trend: str = "c",
        missing: str = "raise",
    ) -> None:
        self._set_up(self._clean(endog, missing), k_sources, noise, trend)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.k_sources} sources, {self.nobs} "
            f"observations of {self.endog_names}>"
        )

    @staticmethod
    def _clean(endog: Any, missing: str) -> Data:
        if missing == "estimate":
            raise ValueError(
                "Deconvolution cannot take missing values. Use a complete stretch of "
                'rows; missing="drop" trims the ends.'
            )
        return clean_data(endog, missing=missing, limit=(MAX_SERIES, "series"))

    def _set_up(self, data: Data, k_sources: int, noise: bool, trend: str) -> None:
        self.clean = data
        self.k_sources = check_integer(k_sources, "k_sources", 1, MAX_SOURCES)
        self.noise = check_flag(noise, "noise")
        self.trend = check_choice(trend, "trend", ("c", "n"))
        k_series = data.endog.shape[1]
        if self.k_sources < k_series and not self.noise:
            raise ValueError(
                f"With fewer sources ({k_sources}) than series ({k_series}) and no "
                "noise, the series would be collinear. Pass noise=True, or raise "
                "k_sources."
            )
        _check_size(self.nobs, k_series, self.k_sources, len(self.param_names))
        self._mean = data.endog.mean(axis=0) if trend == "c" else np.zeros(k_series)
        self._centred = data.endog - self._mean
        # statsmodels' summary_col looks for the names here.
        self.data = SimpleNamespace(param_names=self.param_names)

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return len(self.clean.endog)

    @property
    def endog(self) -> FloatArray:
        """A copy of the data, as (dates, series)."""
        return self.clean.endog.copy()

    @property
    def endog_names(self) -> list[str]:
        """The names of the series."""
        return self.clean.endog_names

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, such as ``mixing.source1.<series>``."""
        return param_names(self.endog_names, self.k_sources, self.noise)

    def _structure(self, params: ArrayLike, name: str) -> Structure:
        names = self.param_names
        if isinstance(params, pd.Series) and params.index.inferred_type == "string":
            if sorted(params.index) != sorted(names):
                raise ValueError(f"{name} must be labelled {names}, or not at all.")
            params = params[names]
        values = real_array(params, name)
        if values.shape != (len(names),):
            raise ValueError(
                f"{name} must hold the {len(names)} values {names}, but its shape is "
                f"{values.shape}."
            )
        return Structure.from_params(
            values, len(self.endog_names), self.k_sources, self.noise
        )

    def loglike(self, params: ArrayLike) -> float:
        """Return the Gaussian pseudo-log-likelihood; `param_names` has the order."""
        structure = self._structure(params, "params")
        return float(Inference(self._centred, structure, "none").llf_obs.sum())

    @staticmethod
    def _options(cov_type: str | None, n_components: int | None) -> tuple[str, int]:
        cov_type = "robust" if cov_type is None else cov_type
        n_components = _COMPONENTS if n_components is None else n_components
        return (
            check_choice(cov_type, "cov_type", ("robust", "oim", "none")),
            check_integer(n_components, "n_components", 1, MAX_COMPONENTS),
        )

    def _fit(
        self,
        start_params: ArrayLike | None,
        options: tuple[str, int],
        n_starts: int | None,
        rng: Seed,
        disp: bool | None,
    ) -> DynamicDeconvolutionResults:
        start = None
        if start_params is not None:
            start = self._structure(start_params, "start_params")
        if n_starts is None:
            n_starts = 12 + 4 * self.k_sources if start is None else 0
        n_starts = check_integer(n_starts, "n_starts", int(start is None), MAX_STARTS)
        generator = np.random.default_rng(spawn_seeds(0 if rng is None else rng, 1)[0])
        with long_work(f"Fitting k_sources={self.k_sources}", disp):
            best = maximize(
                self._centred, self.k_sources, self.noise, n_starts, generator, start
            )
        return DynamicDeconvolutionResults(
            self, best.structure, *options, best, n_starts
        )

    def fit(
        self,
        start_params: ArrayLike | None = None,
        cov_type: str | None = None,
        n_starts: int | None = None,
        n_components: int | None = None,
        rng: Seed = None,
        disp: bool | None = None,
    ) -> DynamicDeconvolutionResults:
        """
        Maximise the Gaussian pseudo-likelihood, which needs no normality.

        Parameters
        ----------
        start_params : array_like, optional
            Where to start, in the order of `param_names`.
        cov_type : {"robust", "oim", "none"}, optional
            ``"robust"``, the default, is a sandwich with a HAC middle. ``"oim"`` is
            the inverse information, which assumes normal errors.
        n_starts : int, optional
            The number of starts besides `start_params`: by default 12 plus 4 a source,
            or none if `start_params` is given.
        n_components : int, optional
            The normal components in each error's density, by default 6. 1 is normal.
        rng : int or numpy.random.Generator, optional
            The seed of the starts. By default it is fixed.
        disp : bool, optional
            Whether to show progress. By default it appears after 3 seconds.

        Returns
        -------
        DynamicDeconvolutionResults
            The estimates.

        Warns
        -----
        EstimationWarning
            If two persistences cannot be told apart, one is near the unit circle, or
            the first series hardly loads on a source.
        """
        options = self._options(cov_type, n_components)
        results = self._fit(start_params, options, n_starts, rng, disp)
        warn_of(findings(results._state))
        return results

    def smooth(
        self,
        params: ArrayLike,
        distributions: Sequence[Any] | None = None,
        cov_type: str | None = None,
    ) -> DynamicDeconvolutionResults:
        """
        Return results at given parameters, without a search.

        Parameters
        ----------
        params : array_like
            In the order of `param_names`.
        distributions : sequence, optional
            The shape of each source's error, then with noise one for each series, as
            ``Normal``, ``GaussianMixture`` or `NormalMixture`. `params` sets the
            variances, and the noise is the lower Cholesky factor of its covariance
            times independent variables. By default the densities are fitted.
        cov_type : {"robust", "oim", "none"}, optional
            As in `fit`.

        Returns
        -------
        DynamicDeconvolutionResults
            The same kind of results as from `fit`.
        """
        structure = self._structure(params, "params")
        errors = (
            None if distributions is None else self._errors(structure, distributions)
        )
        # One component means that nothing about the shapes is left to fit.
        options = self._options(cov_type, None if errors is None else 1)
        return DynamicDeconvolutionResults(self, structure, *options, errors=errors)

    def _errors(self, structure: Structure, distributions: Sequence[Any]) -> Errors:
        k, n = self.k_sources, structure.k_series
        count = k + n if self.noise else k
        if not isinstance(distributions, Sequence) or len(distributions) != count:
            noises = ", then one for the noise of each series" if self.noise else ""
            raise ValueError(
                f"distributions must be a list of {count}: one for each source{noises}."
            )
        shapes = [_standardized(distribution) for distribution in distributions]
        errors = Errors(tuple(shapes[:k]), None)
        if structure.noise_cov is None:
            return errors
        # A tiny ridge lets a singular covariance be factored.
        cov = structure.noise_cov + 1e-12 * np.diag(np.diag(structure.acov(0)))
        independent = coarsened(Errors(tuple(shapes[k:]), None), 64)
        unit = Structure(np.zeros(n), np.eye(n), None)
        noise = independent.joint(unit).transformed(np.linalg.cholesky(cov))
        return replace(errors, noise=noise)

    @classmethod
    def select_sources(
        cls,
        endog: Any,
        max_sources: int,
        noise: bool = False,
        criterion: str = "bic",
        trend: str = "c",
        missing: str = "raise",
        n_starts: int | None = None,
        rng: Seed = None,
        disp: bool | None = None,
    ) -> SourceSelection:
        """
        Choose the number of sources by an information criterion.

        Parameters
        ----------
        endog, noise, trend, missing
            As for the model.
        max_sources : int
            The largest number to try. The smallest is 1 with noise, and otherwise the
            number of series.
        criterion : {"bic", "aic", "hqic"}
            The criterion that chooses.
        n_starts, rng, disp
            As in `fit`.

        Returns
        -------
        SourceSelection
            It has the ``table``, the chosen ``k_sources`` and its ``results``. A fit
            that fails is a row with its reason.
        """
        check_choice(criterion, "criterion", CRITERIA)
        data = cls._clean(endog, missing)
        smallest = 1 if noise else data.endog.shape[1]
        largest = check_integer(max_sources, "max_sources", smallest, MAX_SOURCES)
        if n_starts is not None:
            check_integer(n_starts, "n_starts", 1)
        fits, rows, options = {}, {}, cls._options(None, None)
        with long_work("Sources", disp):
            for k in range(smallest, largest + 1):
                model = cls.__new__(cls)
                try:
                    model._set_up(data, k, noise, trend)
                    fit = fits[k] = model._fit(None, options, n_starts, rng, disp)
                except ValueError as error:
                    if k == smallest:
                        raise
                    rows[k] = [np.nan] * 4 + [str(error)]
                    continue
                doubts = [str(each) for each in findings(fit._state) if each.warning]
                rows[k] = [fit.llf, fit.aic, fit.bic, fit.hqic, next(iter(doubts), "")]
        columns = ["llf", *CRITERIA, "note"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        selection = SourceSelection(table.rename_axis("k_sources"), fits, criterion)
        warn_of(findings(selection.results._state))
        return selection

    def __getstate__(self) -> dict[str, Any]:
        options = {
            "k_sources": self.k_sources,
            "noise": self.noise,
            "trend": self.trend,
        }
        return storage.pack(_KIND, {"data": self.clean.to_dict(), **options})

    def __setstate__(self, state: Any) -> None:
        content = storage.unpack(state, _KIND)
        self._set_up(Data.from_dict(content.pop("data")), **content)

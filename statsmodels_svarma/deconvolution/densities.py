"""The results' methods on the distributions of the errors."""

import warnings
from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._typing import FloatArray
from .._validation import check_choice, real_array
from ..parallel import one_blas_thread
from . import plots
from .characteristic import Known, fit_errors
from .closed_form import ClosedForm
from .core import DeconvolutionCore
from .inference import Inference
from .mixtures import Errors, Mixture, NormalMixture
from .outputs import locate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DensityMethods(DeconvolutionCore):
    """The part of `DynamicDeconvolutionResults` that estimates densities."""

    def _fit_errors(self, inference: Inference, known: Known = ()) -> Errors:
        with one_blas_thread:
            errors, converged = fit_errors(
                inference.white_data, inference.white, self._n_components, known
            )
        if not converged:
            warnings.warn(
                "The fit of the error densities did not converge. Fit again with "
                "fewer sources or a smaller n_components.",
                ConvergenceWarning,
                stacklevel=4,
            )
        return errors.transformed(inference.colour)

    @property
    def _errors(self) -> Errors:
        if self._known_errors is None:
            self._known_errors = self._fit_errors(self._inference)
        return self._known_errors

    @cached_property
    def _own_noises(self) -> dict[int, Errors]:
        return {}

    def _noise(self, j: int) -> NormalMixture:
        errors, direction = self._errors, np.eye(len(self.endog_names))[j]
        # Beyond two series the joint mixture is coarse along each axis, so the
        # marginal is fitted to its own series, given the sources' densities.
        if direction.size > 2 and self._n_components > 1:
            if j not in self._own_noises:
                data, structure = self._inference.data, self._structure
                alone = Inference(data[:, [j]], structure.select([j]), "none")
                self._own_noises[j] = self._fit_errors(alone, errors.sources)
            errors, direction = self._own_noises[j], np.ones(1)
        return cast(Mixture, errors.noise).along(direction)

    def _noise_names(self) -> list[str]:
        return (
            [f"noise.{name}" for name in self.endog_names] if self.model.noise else []
        )

    def _component(self, source: int | str) -> tuple[int, int]:
        """Return (k, 0) for source k, and (k_sources, j) for the noise of series j."""
        k, noises = self.model.k_sources, self._noise_names()
        if not isinstance(source, str):
            return locate(source, self.source_names, "source"), 0
        if source.startswith("noise") and not noises:
            raise ValueError("The model has no noise; build it with noise=True.")
        if source == "noise" and len(noises) == 1:
            return k, 0
        position = locate(source, self.source_names + noises, "source")
        return (position, 0) if position < k else (k, position - k)

    def error_distribution(self, source: int | str) -> NormalMixture:
        """
        Return the fitted distribution of a source's error, or of a series' noise.

        Parameters
        ----------
        source : int or str
            A position from 0, a name such as ``"source1"``, or ``"noise.<series>"``.
            With one series ``"noise"`` will do.

        Returns
        -------
        NormalMixture
            Its mean is 0, and its variance is the entry of `sigma2` or `noise_cov`.
        """
        k, j = self._component(source)
        if k < self.model.k_sources:
            return self._errors.sources[k].along(np.sqrt(self.sigma2[[k]]))
        if not self._structure.noise_or_zero[j, j] > 0:
            raise ValueError(f"{source!r} has no variance, and so no density.")
        return self._noise(j)

    def error_density(
        self,
        source: int | str,
        x: ArrayLike,
        method: str = "mixture",
        bandwidth: float | None = None,
    ) -> FloatArray:
        """
        Return the estimated density of a source's error, or of a series' noise.

        Parameters
        ----------
        source : int or str
            A position from 0, a name such as ``"source1"``, or ``"noise.<series>"``.
            With one series ``"noise"`` will do.
        x : array_like
            The points, in the units of the first series (for noise, of its own).
        method : {"mixture", "kernel"}
            Normal mixtures fitted to the pairwise characteristic functions, or the
            paper's closed form, which needs at most three sources and is much noisier.
        bandwidth : float, optional
            For ``"kernel"`` only; see `ClosedForm.density`.

        Returns
        -------
        ndarray
            The density, in the shape of `x`.
        """
        points = real_array(x, "x")
        if check_choice(method, "method", ("mixture", "kernel")) == "kernel":
            table = self.closed_form(source).density(points.ravel(), bandwidth)
            return table["density"].to_numpy(copy=True).reshape(points.shape)[()]
        if bandwidth is not None:
            raise ValueError('bandwidth applies only to method="kernel".')
        return self.error_distribution(source).pdf(points)

    def closed_form(self, source: int | str, series: Hashable = None) -> ClosedForm:
        """
        Return the paper's estimators of a cumulant generating function and a density.

        Parameters
        ----------
        source : int or str
            As in `error_density`. There can be three at most, the noise included.
        series : label or int, optional
            The one series that they use: by default the first, or the noise's own.

        Returns
        -------
        ClosedForm
            It has ``cgf(w)``, ``density(x)`` and ``bandwidth``.
        """
        k, own = self._component(source)
        j = own if series is None else self._series(series)
        if k == self.model.k_sources and j != own:
            raise ValueError("A series' noise shows in that series only; omit series.")
        return ClosedForm(self._inference, k, j)

    def plot_densities(self, figsize: plots.Size = None) -> "Figure":
        """Plot each fitted error density beside the normal of the same variance."""
        variances = np.diag(self._structure.noise_or_zero)
        noises = zip(self._noise_names(), variances, strict=False)
        names = self.source_names + [name for name, variance in noises if variance > 0]
        fitted = {name: self.error_distribution(name) for name in names}
        return plots.densities(fitted, figsize)

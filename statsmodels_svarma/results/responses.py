"""Responses, their bootstrap and the decompositions, as methods of the results."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import FloatArray, Seed
from .._validation import check_integer, real_array
from ..analysis.responses import Dynamics, reduced_form
from ..analysis.rotations import Scheme
from .bootstrap import Bootstrap
from .core import ResultsCore
from .decompositions import FEVD, Counterfactual, HistoricalDecomposition
from .irf import ImpulseResponses
from .labels import check_flag, cumulated, position


class ResponsesMixin(ResultsCore):
    """What the shocks do to the variables."""

    def irf(
        self,
        periods: int = 10,
        *,
        rotation: str | None = None,
        fundamental: bool = False,
    ) -> ImpulseResponses:
        """
        Return the responses to structural shocks of one standard deviation.

        Parameters
        ----------
        periods : int
            The last horizon.
        rotation : {"cholesky", "blanchard-quah"}, optional
            Replace the estimated shocks by those that make the impact matrix, or the
            long-run matrix, lower triangular with a positive diagonal. Cholesky shocks
            are named after the variables, as in VAR.
        fundamental : bool
            Whether to mirror the MA roots inside the unit circle first, which gives
            what a long VAR would find. The rotation is then Cholesky's by default.

        Returns
        -------
        ImpulseResponses
            With ``irfs``, ``cum_effects``, ``lr_effects``, ``stderr()``, ``bands()``,
            ``to_frame()`` and plots.
        """
        return ImpulseResponses(self, periods, Scheme.parse(rotation, fundamental))

    def bootstrap(
        self,
        repl: int = 999,
        rng: Seed = None,
        *,
        search_regimes: bool = False,
        n_starts: int | None = None,
        burn: int = 0,
        n_jobs: int = 1,
        disp: bool | None = None,
    ) -> Bootstrap:
        """
        Refit the model to samples rebuilt from its shocks, each resampled on its own.

        The draws keep the estimator, its options, the order and the families.

        Parameters
        ----------
        repl : int
            The number of samples.
        rng : int or numpy.random.Generator, optional
            The seed. Without it every call gives other draws.
        search_regimes : bool
            By default each draw is a local fit in the estimate's regime. True searches
            all regimes afresh, so that bands carry that uncertainty too; each draw then
            costs as much as the fit did.
        n_starts : int, optional
            The number of starts in each regime of that search.
        burn : int
            By default each sample starts from the data's first p rows. Otherwise it
            starts this many simulated dates after them.
        n_jobs : int
            The number of processes, -1 for all cores. It never changes the result.
        disp : bool, optional
            Whether to show a progress bar; by default on long work only.

        Returns
        -------
        Bootstrap
            The draws, the failures and how often each regime won. Pass it to the
            ``bands`` of `irf` and `fevd`.
        """
        return Bootstrap(self, repl, rng, search_regimes, n_starts, burn, n_jobs, disp)

    def fevd(
        self,
        periods: int = 10,
        *,
        cumulative: Any = False,
        rotation: str | None = None,
        fundamental: bool = False,
    ) -> FEVD:
        """
        Return each shock's share of the forecast error variances.

        Parameters
        ----------
        periods : int
            The number of horizons, from the impact period on.
        cumulative : bool, str, int or list
            The variables to sum first, such as a growth rate whose level matters.
        rotation, fundamental
            As for `irf`.

        Returns
        -------
        FEVD
            With ``decomp``, ``bands()``, ``to_frame()``, ``summary()`` and ``plot()``.
        """
        return FEVD(self, periods, Scheme.parse(rotation, fundamental), cumulative)

    def historical_decomposition(
        self, *, rotation: str | None = None, fundamental: bool = False
    ) -> HistoricalDecomposition:
        """
        Split the last T - p rows of data into a baseline and each shock's contribution.

        Parameters
        ----------
        rotation, fundamental
            As for `irf`.

        Returns
        -------
        HistoricalDecomposition
            With ``contributions``, ``baseline``, ``to_frame()`` and ``plot()``.
        """
        return HistoricalDecomposition(self, Scheme.parse(rotation, fundamental))

    def counterfactual(
        self, without: Any, start: Any = None, end: Any = None
    ) -> Counterfactual:
        """
        Return the path that the variables would have taken without some shocks.

        Parameters
        ----------
        without : str, int or list
            The shocks to set to zero, by name or position.
        start, end : optional
            The first and the last date at which they are zero; by default all. Where
            the index has dates, an integer is a row of the data, from 0.

        Returns
        -------
        Counterfactual
            With ``values``, ``actual``, ``to_frame()`` and ``plot()``.
        """
        return self.historical_decomposition().counterfactual(without, start, end)

    def ma_rep(self, maxn: int = 10) -> FloatArray:
        """
        Return the responses to a unit of each error ``e = impact @ shocks``, as in VAR.

        Outside the fundamental regime these errors are not the forecast errors.

        Parameters
        ----------
        maxn : int
            The last horizon.

        Returns
        -------
        ndarray
            Of shape (maxn + 1, n, n), starting with the identity.
        """
        parts = self._estimate.parts
        return reduced_form(Dynamics(parts.ar, parts.ma), check_integer(maxn, "maxn"))

    def acf(self, nlags: int | None = None) -> FloatArray:
        """
        Return the model's autocovariances, which VAR too calls ``acf``.

        Parameters
        ----------
        nlags : int, optional
            The last lag; p + q by default.

        Returns
        -------
        ndarray
            Of shape (nlags + 1, n, n). Entry h is Cov(y_t, y_{t-h}), given the trend
            and the regressors.
        """
        return self.process.acovf(sum(self.model.order) if nlags is None else nlags)

    def impulse_responses(
        self,
        steps: int = 1,
        impulse: Any = 0,
        orthogonalized: bool = False,
        cumulative: Any = False,
    ) -> Any:
        """
        Return the responses to one impulse, as VARMAX does.

        Parameters
        ----------
        steps : int
            The last horizon.
        impulse : int, str or array_like
            A position or a variable's name gives a unit of that error in ``e = impact @
            shocks``, and a vector a mix of them. A shock's name gives that structural
            shock, as in `irf`.
        orthogonalized : bool
            Whether the impulse is to the Cholesky-orthogonalised errors.
        cumulative : bool, str, int or list
            The variables whose responses are summed.

        Returns
        -------
        DataFrame or ndarray
            Of shape (steps + 1, n); a Series or a flat array for one variable.
        """
        steps, names = check_integer(steps, "steps"), self.endog_names
        orthogonalized = check_flag(orthogonalized, "orthogonalized")
        if isinstance(impulse, str) and impulse in set(self.shock_names) - set(names):
            values = self.irf(steps).irfs[:, :, self.shock_names.index(impulse)]
        else:
            weights = _impulse_weights(impulse, names, self.shock_names)
            paths = self.irf(steps).orth_irfs if orthogonalized else self.ma_rep(steps)
            values = paths @ weights
        values = np.where(cumulated(cumulative, names), values.cumsum(axis=0), values)
        labels = self.model.clean.endog_labels
        table = self._frame(values, labels, pd.RangeIndex(steps + 1))
        return table.squeeze(axis=1) if len(names) == 1 else table


def _impulse_weights(impulse: Any, names: list[str], shocks: list[str]) -> FloatArray:
    """Return a unit vector for a variable, or the user's own vector."""
    n = len(names)
    if isinstance(impulse, str) and impulse not in names:
        raise ValueError(
            f"impulse {impulse!r} is neither a variable ({names}) nor a shock "
            f"({shocks})."
        )
    if not np.iterable(impulse) or str(impulse) in names:
        return np.eye(n)[position(impulse, names, "impulse")]
    weights = real_array(list(impulse), "impulse")
    if weights.shape not in ((n,), (n, 1)):
        raise ValueError(
            f"An impulse vector must have shape ({n},), not {weights.shape}."
        )
    return weights.ravel()

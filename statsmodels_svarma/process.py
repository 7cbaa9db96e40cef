"""A structural VARMA process: the model without data."""

from collections.abc import Sequence
from copy import copy
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_discrete_lyapunov

from ._base.display import Displayed, labelled
from ._base.limits import check_horizon, check_size
from ._base.typing import ComplexArray, FloatArray, IntArray, Seed
from ._base.validation import (
    check_integer,
    check_level,
    check_rng,
    matrix_polynomial,
    real_array,
)
from .distributions import Distribution, Normal
from .polynomials import algebra, filters, mirror
from .polynomials.realization import varma_form
from .polynomials.recovery import Recovery
from .volatility.ahead import Ahead
from .volatility.base import INDEPENDENT
from .volatility.reading import AUTO, resolve, stated_values

_MAX_REPRESENTATIONS = 2**14
_MAX_BURN = 100_000


class SVARMAProcess(Displayed):
    """
    A structural VARMA process with independent shocks, for teaching and simulation.

    ``y_t = intercept + A_1 y_{t-1} + ... + A_p y_{t-p} + B_0 eta_t + ... + B_q
    eta_{t-q}``

    Parameters
    ----------
    ar : array_like or None
        A_1, ..., A_p, of shape (p, n, n). None or an empty list means p = 0.
    structural_ma : array_like
        B_0, ..., B_q, of shape (q + 1, n, n). B_0 may be singular. For one series
        both arguments may be flat lists.
    distributions : Distribution or sequence of Distribution, optional
        One for all shocks or one for each. The default is normal.
    intercept : array_like, optional
        One value for each variable. The default is zero.
    volatility : str, object or list, optional
        As for `SVARMANonGaussian`, with the values that its objects state and rows
        from 0 as their dates. The default is constant. It multiplies the shocks in
        `simulate`; `irf`, `acovf` and `spectral_density` are for shocks of scale 1.

    Attributes
    ----------
    ar, structural_ma, intercept : ndarray
        The arguments, as read-only arrays.
    distributions : tuple of Distribution
        One for each shock.
    volatility : str, object, list or None
        The argument.

    Examples
    --------
    >>> from statsmodels_svarma.distributions import StudentT
    >>> news = SVARMAProcess([0.5], [1.0, 2.0], StudentT(5))
    >>> news.n_inside
    1
    """

    def __init__(
        self,
        ar: ArrayLike | None,
        structural_ma: ArrayLike,
        distributions: Distribution | Sequence[Distribution] | None = None,
        intercept: ArrayLike | None = None,
        volatility: Any = None,
    ) -> None:
        self.structural_ma = matrix_polynomial(structural_ma, "structural_ma")
        n = self.structural_ma.shape[1]
        if ar is None or np.size(ar) == 0:
            self.ar = np.zeros((0, n, n))
        else:
            self.ar = matrix_polynomial(ar, "ar")
        if self.ar.shape[1] != n:
            raise ValueError(
                f"ar is for {self.ar.shape[1]} variables but structural_ma for {n}; "
                "give matrices of one size."
            )
        self.distributions = _one_per_shock(distributions, n)
        self.intercept = _filled(intercept, "intercept", n)
        if isinstance(volatility, str) and volatility == AUTO:
            raise ValueError(
                'Only a model can choose its volatility. Use one such as "garch".'
            )
        self.volatility, self._path = copy(volatility), resolve(volatility, n, _row)
        self._values = stated_values(volatility, self._path, n)
        for array in (self.ar, self.structural_ma, self.intercept):
            array.flags.writeable = False

    @classmethod
    def from_state_space(
        cls,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike,
        D: ArrayLike,
        distributions: Distribution | Sequence[Distribution] | None = None,
        *,
        mean: ArrayLike | None = None,
        volatility: Any = None,
        tol: float = 1e-9,
    ) -> Self:
        """
        Return the process of a state space model, such as a solved DSGE model.

        ``x_t = A x_{t-1} + B eta_t`` and ``y_t = mean + C x_{t-1} + D eta_t``

        States that no shock moves, or that never show in y, are dropped. So the AR and
        MA parts share no factor, and `n_inside` counts only the model's own roots.

        Parameters
        ----------
        A, B, C, D : array_like
            Of shapes (m, m), (m, n), (n, m) and (n, n), for shocks of variance 1. A may
            have unit roots, and D may be singular. If the model has ``y_t = Z x_t``,
            pass ``Z @ A`` and ``Z @ B`` as C and D.
        distributions, volatility
            As for the class.
        mean : array_like, optional
            The steady state of y. The default is zero.
        tol : float
            States that add less than this share to the responses are dropped too. Raise
            it above the error in the matrices, if they are rounded.

        Returns
        -------
        SVARMAProcess
            It has the model's responses, to the same shocks.

        Examples
        --------
        >>> news = SVARMAProcess.from_state_space(0, 1, 2, 1)
        >>> news.order, news.n_inside
        ((0, 1), 1)
        """
        ar, ma = varma_form(A, B, C, D, check_level(tol, "tol"))
        level = algebra.ar_polynomial(ar).sum(axis=0)
        intercept = level @ _filled(mean, "mean", len(level))
        return cls(ar, ma, distributions, intercept, volatility)

    def __repr__(self) -> str:
        changes = (
            "" if self._path == INDEPENDENT else f", volatility={self.volatility!r}"
        )
        return (
            f"SVARMAProcess(k_endog={self.k_endog}, order={self.order}, "
            f"distributions={self.distributions}{changes})"
        )

    def _display(self) -> list[Any]:
        (p, q), each = self.order, range(self.k_endog)
        ar = labelled(self.ar, lag=range(1, p + 1), variable=each, regressor=each)
        ma = labelled(self.structural_ma, lag=range(q + 1), variable=each, shock=each)
        return [repr(self), *(["AR matrices", ar] if p else []), "MA matrices", ma]

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self.ar, self.structural_ma, self.distributions, self.intercept)
        return type(self), (*arguments, self.volatility)

    @property
    def k_endog(self) -> int:
        """The number of variables, which is also the number of shocks."""
        return self.structural_ma.shape[1]

    @property
    def order(self) -> tuple[int, int]:
        """The orders (p, q)."""
        return len(self.ar), len(self.structural_ma) - 1

    @property
    def impact(self) -> FloatArray:
        """The impact matrix B_0."""
        return self.structural_ma[0]

    @property
    def ar_roots(self) -> ComplexArray:
        """The roots of det A(z), largest first; all outside the circle if stable."""
        return algebra.ar_roots(self.ar)

    @property
    def ma_roots(self) -> ComplexArray:
        """The n q roots of det B(z), largest first."""
        return algebra.roots(self.structural_ma)

    @property
    def n_inside(self) -> int:
        """The regime: the number of MA roots inside the unit circle."""
        return algebra.count_inside(self.structural_ma)

    @property
    def is_fundamental(self) -> bool:
        """Whether current and past data reveal the shocks."""
        return self.n_inside == 0

    def invertibility(self, leads: int | Sequence[int] = 0) -> FloatArray:
        """
        Return the R2 of each shock at t on all data up to t + `leads`.

        Without leads it is the most of a shock that a VAR of any length can recover.
        Like `acovf`, it is for shocks of scale 1.

        Parameters
        ----------
        leads : int or sequence of int
            The number of later rows that are known.

        Returns
        -------
        ndarray
            One value for each shock; for a sequence, as [lead, shock].

        Examples
        --------
        >>> SVARMAProcess(None, [1.0, 2.0]).invertibility([0, 1]).ravel()
        array([0.25  , 0.8125])
        """
        return Recovery(self.structural_ma).r_squared(leads)

    def leads_to_reveal(self, share: float = 0.95) -> IntArray:
        """
        Return how many later rows reveal each shock.

        Parameters
        ----------
        share : float
            The `invertibility` that counts as revealed.

        Returns
        -------
        ndarray
            The fewest leads that reach it, for each shock.
        """
        return Recovery(self.structural_ma).leads_to_reveal(share)

    def is_stable(self) -> bool:
        """Return whether all AR roots lie outside the unit circle."""
        return bool((np.abs(self.ar_roots) > 1 + algebra.CIRCLE_TOLERANCE).all())

    def _require_stable(self, what: str, other: str = "") -> None:
        if not self.is_stable():
            raise ValueError(
                f"The process has no {what}: an AR root has modulus "
                f"{np.abs(self.ar_roots).min():.4g}, so it is not stable. Use AR "
                f"matrices whose roots all lie outside the unit circle{other}."
            )

    @property
    def mean(self) -> FloatArray:
        """The unconditional mean."""
        self._require_stable("mean")
        level = np.eye(self.k_endog) - self.ar.sum(axis=0)
        return np.linalg.solve(level, self.intercept)

    def simulate(
        self, nobs: int, rng: Seed = None, *, initial: ArrayLike | None = None
    ) -> FloatArray:
        """
        Draw a sample from the stationary distribution, or from a given start.

        Any breaks and dated outliers then come at their rows.

        Parameters
        ----------
        nobs : int
            The number of rows.
        rng : int or numpy.random.Generator, optional
            The seed or source of randomness.
        initial : array_like, optional
            The p rows before the first, oldest first, or one row or number for all of
            them. With it the process need not be stable.

        Returns
        -------
        ndarray
            The data, of shape (nobs, n).
        """
        nobs = check_integer(nobs, "nobs", minimum=1)
        check_size("nobs", nobs, self.k_endog)
        if initial is None:
            self._require_stable("stationary distribution", ", or start from initial=0")
        generator = check_rng(rng)
        p, q = self.order
        burn = 0
        if p and initial is None:
            # Long enough for the start to decay to 1e-8 of its size.
            decay = np.log(np.abs(self.ar_roots).min())
            burn = int(min(100 + p + 18.5 / decay, _MAX_BURN))
        ahead = None
        if self._path != INDEPENDENT:
            ahead = Ahead(self._path, self._values, self.k_endog, -burn - q)
            burn, ahead.row = burn + ahead.burn, ahead.row - ahead.burn
        shocks = np.column_stack(
            [each.rvs(burn + nobs + q, generator) for each in self.distributions]
        )
        if ahead:
            shocks = ahead.scale(shocks[:, :, None], generator)[:, :, 0]
        forcing = filters.moving_average(self.structural_ma, shocks)
        if initial is None:
            return filters.autoregress(self.ar, forcing)[burn:] + self.mean
        lags = _filled(initial, "initial", p, self.k_endog)
        return filters.autoregress(self.ar, forcing[burn:] + self.intercept, lags)

    def irf(self, periods: int = 10) -> FloatArray:
        """
        Return the responses to shocks of one standard deviation.

        Parameters
        ----------
        periods : int
            The last horizon.

        Returns
        -------
        ndarray
            Of shape (periods + 1, n, n), as [horizon, response, shock].
        """
        periods = check_horizon(periods, "periods")
        check_size("periods", periods + 1, self.k_endog**2)
        return filters.impulse_responses(self.ar, self.structural_ma, periods)

    def acovf(self, nlags: int = 10) -> FloatArray:
        """
        Return the autocovariances, for shocks of scale 1 whatever the `volatility`.

        Parameters
        ----------
        nlags : int
            The last lag.

        Returns
        -------
        ndarray
            Of shape (nlags + 1, n, n). Entry h is Cov(y_t, y_{t-h}), as in VAR's
            ``acf``.
        """
        nlags = check_horizon(nlags, "nlags")
        check_size("nlags", nlags + 1, self.k_endog**2)
        self._require_stable("autocovariances")
        (p, q), n = self.order, self.k_endog
        # Work in comparable units: the Lyapunov solver does not balance.
        scale = np.sqrt((self.irf(n * p + q) ** 2).sum(axis=(0, 2)))
        scale[scale == 0] = 1.0
        size = n * max(p, q + 1)
        transition, loading = np.eye(size, k=n), np.zeros((size, n))
        transition[: n * p, :n] = (self.ar * scale / scale[:, None]).reshape(-1, n)
        loading[: n * (q + 1)] = (self.structural_ma / scale[:, None]).reshape(-1, n)
        state = solve_discrete_lyapunov(transition, loading @ loading.T)[:, :n]
        result = np.empty((nlags + 1, n, n))
        for lag in range(nlags + 1):
            result[lag] = state[:n]
            state = transition @ state
        return result * np.outer(scale, scale)

    def spectral_density(self, frequencies: ArrayLike) -> ComplexArray:
        """
        Return the spectral density, whose integral over (-pi, pi) is the variance.

        Like `acovf`, it is for shocks of scale 1.

        Parameters
        ----------
        frequencies : array_like
            Angular frequencies, in radians.

        Returns
        -------
        ndarray
            One complex (n, n) matrix for each frequency.
        """
        self._require_stable("spectral density")
        z = np.exp(-1j * real_array(frequencies, "frequencies"))
        transfer = np.linalg.solve(
            algebra.evaluate(algebra.ar_polynomial(self.ar), z),
            algebra.evaluate(self.structural_ma, z),
        )
        return transfer @ transfer.conj().swapaxes(-1, -2) / (2 * np.pi)

    def fundamental(self) -> "SVARMAProcess":
        """
        Return the fundamental process with the same autocovariances.

        This is what a VAR or any Gaussian method finds.

        Returns
        -------
        SVARMAProcess
            No root is inside the circle and B_0 is lower triangular. The shocks are
            normal: the true forecast errors are uncorrelated but not independent, so
            no distribution of independent shocks describes them. Nor does the
            `volatility`, so theirs is constant.
        """
        ma = mirror.fundamental_form(self.structural_ma)
        return SVARMAProcess(self.ar, ma, None, self.intercept)

    def basic_representations(self) -> list["SVARMAProcess"]:
        """
        Return every process that arises by mirroring some MA roots.

        Second moments cannot tell them apart. Complex pairs move together and roots
        on the unit circle stay, so there are at most 2^(n q).

        Returns
        -------
        list of SVARMAProcess
            In increasing order of `n_inside`. This process is among them, and all
            have its shock distributions and its volatility.
        """
        movable = [
            root
            for root, _ in mirror.split_roots(self.structural_ma)
            if abs(abs(root) - 1) > algebra.CIRCLE_TOLERANCE
        ]
        if 2 ** len(movable) > _MAX_REPRESENTATIONS:
            raise ValueError(
                f"There are 2^{len(movable)} representations, too many to list. Use "
                "polynomials.mirror_roots for those that you need."
            )
        found = [
            SVARMAProcess(
                self.ar,
                mirror.mirror_roots(self.structural_ma, which),
                self.distributions,
                self.intercept,
                self.volatility,
            )
            for count in range(len(movable) + 1)
            for which in combinations(movable, count)
        ]
        return sorted(found, key=lambda process: process.n_inside)


def _filled(values: ArrayLike | None, name: str, *shape: int) -> FloatArray:
    """Return an array of some shape from one like it, from its row or from a number."""
    array = real_array(0.0 if values is None else values, name)
    if shape[1:] == (1,) and array.shape == shape[:1]:
        array = array[:, None]
    if array.shape not in ((), shape[-1:], shape):
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}.")
    return array + np.zeros(shape)


def _row(date: Any, what: str) -> list[tuple[int, str]]:
    row = check_integer(date, f"A process has no dates, so each of its {what}' rows")
    return [(row, str(row))]


def _one_per_shock(
    distributions: Distribution | Sequence[Distribution] | None, n: int
) -> tuple[Distribution, ...]:
    if distributions is None:
        return (Normal(),) * n
    if isinstance(distributions, Distribution):
        return (distributions,) * n
    listed = tuple(distributions) if np.iterable(distributions) else ()
    if len(listed) != n or not all(isinstance(d, Distribution) for d in listed):
        raise ValueError(
            f"distributions must be one distribution, such as StudentT(5), or a list "
            f"of {n}, one for each shock; got {distributions!r}."
        )
    return listed

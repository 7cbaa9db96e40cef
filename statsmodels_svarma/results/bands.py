"""Bands around responses or variance shares, and what the two have in common."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning, PrecisionWarning

from .._typing import FloatArray, Seed
from .._validation import check_choice, check_integer, check_level
from ..analysis import bands as limits
from ..analysis.responses import Dynamics, covariance_moves
from ..analysis.rotations import Scheme
from ..reporting.responses import Curves, Size, plot_grid
from .bootstrap import Bootstrap, generator, report_failures
from .core import ResultsCore
from .labels import check_flag, choose, titled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Enough to fix a simultaneous band's width to about half a percent.
_NORMAL_DRAWS = 20_000


class Identified:
    """A fit seen through one choice of shocks."""

    def __init__(self, results: ResultsCore, scheme: Scheme) -> None:
        self._results, self._scheme = results, scheme
        parts = results._estimate.parts
        self._estimated = Dynamics(parts.ar, parts.ma)
        self._dynamics = scheme.apply(self._estimated)
        self.endog_names = results.endog_names
        self.shock_names = results.shock_names
        if scheme.rotation == "cholesky":
            self.shock_names = list(self.endog_names)  # as in VAR
        elif scheme.rotation is not None:
            self.shock_names = [f"shock{j + 1}" for j in range(len(self.endog_names))]

    @cached_property
    def _moves(self) -> Dynamics:
        """A square root of the covariance of the matrices."""
        results = self._results
        moves = covariance_moves(results._estimate.spec, results._require_cov())
        return self._scheme.moves(self._estimated, moves)

    @property
    def _description(self) -> str:
        """The regime and the rotation, in a few words."""
        scheme, words = self._scheme, []
        if self._results.model.k_ma:
            regime = f"n_inside = {self._results.n_inside}"
            words.append("fundamental form" if scheme.fundamental else regime)
        if scheme.rotation is not None:
            words.append(f"{scheme.rotation.title()} rotation")
        return ", ".join(words)

    def _title(self, what: str) -> str:
        return f"{what} ({self._description})" if self._description else what


class Statistic(NamedTuple):
    """Something of shape [horizon, variable, shock] to put bands around."""

    source: Identified
    evaluate: Callable[[Dynamics], FloatArray]
    moves: Callable[[], FloatArray]
    cumulated: FloatArray
    shares: bool = False


class Bands:
    """
    Confidence bands, as the ``bands`` methods return them.

    It unpacks as ``lower, upper``.

    Attributes
    ----------
    lower, upper, estimate : ndarray
        Laid out like ``irfs`` for responses and like ``decomp`` for variance shares.
    stderr : ndarray
        The delta method's standard errors, or the standard deviations of the draws.
    method : {"delta", "bootstrap"}
        How they were made.
    signif : float
        One less their coverage.
    simultaneous : bool
        Whether that is the coverage of each whole path, or of each point.
    bootstrap : Bootstrap or None
        The refits, which other bands of the same results can use again.
    draws : ndarray or None
        The value in each refit, along a first axis.
    n_failed : int
        The number of draws that failed and are left out.
    """

    def __init__(
        self,
        statistic: Statistic,
        method: str | Bootstrap = "delta",
        signif: float = 0.05,
        simultaneous: bool = False,
        repl: int = 999,
        rng: Seed = None,
        **options: Any,
    ) -> None:
        self.signif = check_level(signif, "signif")
        self.simultaneous = check_flag(simultaneous, "simultaneous")
        self._source = source = statistic.source
        self._cumulated, self._shares = statistic.cumulated, statistic.shares
        self.bootstrap = _bootstrap(source._results, method, repl, rng, options)
        self.method = "delta" if self.bootstrap is None else "bootstrap"
        self.draws: FloatArray | None = None
        self.n_failed = 0
        values = statistic.evaluate(source._dynamics)
        if self.bootstrap is None:
            found = self._delta(values, statistic.moves(), repl, rng)
        else:
            found = self._percentile(statistic, self.bootstrap)
        self.estimate = self._swap(values)
        self.lower, self.upper, self.stderr = map(self._swap, found)

    def _swap(self, values: FloatArray) -> FloatArray:
        """Change between the order of the axes in use here and the public one."""
        return values.swapaxes(-3, -2) if self._shares else values

    def _delta(
        self, values: FloatArray, moves: FloatArray, repl: int, rng: Seed
    ) -> tuple[FloatArray, ...]:
        count = max(check_integer(repl, "repl", minimum=2), _NORMAL_DRAWS)
        random, normals = generator(0 if rng is None else rng), None
        if self.simultaneous:
            normals = random.standard_normal((count, len(moves)))
        if self._source._results._estimate.info.get("on_circle"):
            warnings.warn(
                "An MA root is on the unit circle, where the estimates are far from "
                "normal, so delta-method bands may be much too narrow. Use "
                'bands("bootstrap", search_regimes=True).',
                EstimationWarning,
                stacklevel=4,
            )
        make = limits.share_limits if self._shares else limits.delta_limits
        return *make(values, moves, self.signif, normals), limits.standard_errors(moves)

    def _percentile(
        self, statistic: Statistic, bootstrap: Bootstrap
    ) -> tuple[FloatArray, ...]:
        values, reasons = [], Counter[str]()
        for ar, ma in zip(bootstrap.ar, bootstrap.structural_ma, strict=True):
            try:
                dynamics = self._source._scheme.apply(Dynamics(ar, ma))
            except ValueError as error:  # such as a draw without long-run effects
                reasons[str(error)] += 1
            else:
                values.append(statistic.evaluate(dynamics))
        report_failures(reasons, len(bootstrap.ar))
        draws = np.array(values)
        self.draws, self.n_failed = self._swap(draws), bootstrap.repl - len(draws)
        *band, enough = limits.percentile_limits(draws, self.signif, self.simultaneous)
        if not enough:
            warnings.warn(
                f"{len(draws)} draws are too few for {self._coverage} bands: even "
                "their whole range covers less. Raise repl.",
                PrecisionWarning,
                stacklevel=4,
            )
        return *band, draws.std(axis=0, ddof=1)

    @property
    def _coverage(self) -> str:
        kind = "simultaneous" if self.simultaneous else "pointwise"
        return f"{100 * (1 - self.signif):g}% {kind}"

    @property
    def _description(self) -> str:
        if self.bootstrap is None:
            return f"{self._coverage} bands, delta method"
        words = [f"{self._coverage} bands", f"{self.bootstrap.repl} bootstrap draws"]
        if self.n_failed:
            words.append(f"{self.n_failed} failed")
        if self.bootstrap.search_regimes:
            words.append("regimes searched")
        return ", ".join(words)

    def __repr__(self) -> str:
        return f"<Bands: {self._description}>"

    def __iter__(self) -> Iterator[FloatArray]:
        return iter((self.lower, self.upper))

    @property
    def regime_counts(self) -> pd.Series | None:
        """The number of bootstrap draws that ended in each regime."""
        return None if self.bootstrap is None else self.bootstrap.regime_counts

    def to_frame(self) -> pd.DataFrame:
        """
        Return the bands as a table.

        Returns
        -------
        DataFrame
            A row for each response, shock and horizon, with the columns ``estimate``,
            ``stderr``, ``lower`` and ``upper``.
        """
        source = self._source
        columns = {
            name: self._swap(getattr(self, name)).transpose(1, 2, 0).ravel()
            for name in ("estimate", "stderr", "lower", "upper")
        }
        horizons = range(len(self._swap(self.estimate)))
        index = pd.MultiIndex.from_product(
            [source.endog_names, source.shock_names, horizons],
            names=["variable" if self._shares else "response", "shock", "horizon"],
        )
        return pd.DataFrame(columns, index)

    def _curves(self, label: str | None = None) -> Curves:
        band = self._swap(self.lower), self._swap(self.upper)
        return Curves(self._swap(self.estimate), band, label)

    def plot(
        self,
        *,
        impulse: Any = None,
        response: Any = None,
        figsize: Size = None,
        plot_params: dict[str, Any] | None = None,
        subplot_params: dict[str, Any] | None = None,
    ) -> Figure:
        """
        Plot the estimates inside these bands. Nothing is computed again.

        Parameters
        ----------
        impulse, response : str, int or list, optional
            The shocks and the variables to show, by name or position; all by default.
        figsize : tuple of float, optional
            The figure's width and height in inches.
        plot_params, subplot_params : dict, optional
            Keywords for Matplotlib's ``plot`` and ``subplots``.

        Returns
        -------
        Figure
            A row of panels for each variable and a column for each shock.
        """
        source = self._source
        what = "Variance shares" if self._shares else "Impulse responses"
        return plot_grid(
            [self._curves()],
            titled(response, source.endog_names, self._cumulated),
            choose(impulse, source.shock_names, "impulse"),
            f"{source._title(what)}\n{self._description}",
            figsize,
            plot_params,
            subplot_params,
            self._shares,
        )


def _bootstrap(
    results: ResultsCore, method: Any, repl: int, rng: Seed, options: dict[str, Any]
) -> Bootstrap | None:
    """Return the draws that `method` asks for; None for the delta method."""
    if isinstance(method, Bootstrap):
        own, other = results._estimate, method._estimate
        if own.spec != other.spec or not np.array_equal(own.theta, other.theta):
            raise ValueError(
                "These bootstrap draws belong to other results, or to another order of "
                "the shocks. Call bootstrap() on the results that the bands are for."
            )
        if repl not in (999, method.repl) or rng is not None or _asks_for_more(options):
            raise ValueError(
                "The draws are already made, so repl, rng, search_regimes and n_starts "
                "cannot apply. Pass them to bootstrap()."
            )
        return method
    if check_choice(method, "method", ("delta", "bootstrap")) == "bootstrap":
        return Bootstrap(results, repl, rng, **options)
    if _asks_for_more(options):
        raise ValueError(
            "The delta method takes the regime as known and refits nothing. Use "
            'method="bootstrap" with search_regimes and n_starts.'
        )
    return None


def _asks_for_more(options: dict[str, Any]) -> bool:
    return bool(options.get("search_regimes")) or options.get("n_starts") is not None

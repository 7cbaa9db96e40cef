"""Bands around responses or variance shares, and what the two have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import (
    EstimationWarning,
    PrecisionWarning,
    ValueWarning,
)

from .._base.limits import check_draws, check_size
from .._base.typing import FloatArray, Seed
from .._base.validation import check_choice, check_level, check_rng
from .._base.warn import warn
from .._inputs.labels import check_flag, choose, default_shock_names, titled
from .._topics.figures import either
from .._topics.notes.captions import caption, coverages, regime_doubt
from .._topics.responses import bands as limits
from .._topics.responses.plots import Curves, Size, plot_grid
from .._topics.responses.rotations import Scheme
from .._topics.responses.statistics import Dynamics, covariance_moves, response_moves
from .._topics.state import HasState, State
from .bootstrap import Bootstrap, report_failures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Enough to fix a simultaneous band's width to about half a percent.
_NORMAL_DRAWS = 20_000


class Identified:
    """A fit seen through one choice of shocks."""

    def __init__(self, results: HasState, scheme: Scheme, horizons: int = 1) -> None:
        state = self._state = results._state
        check_size("periods", horizons, state.spec.k_endog**2)
        self._scheme, parts = scheme, state.parts
        self._estimated = Dynamics(parts.ar, parts.ma)
        self._dynamics = scheme.apply(self._estimated)
        self.endog_names = state.endog_names
        self.shock_names = state.shock_names
        if scheme.rotation == "cholesky":
            self.shock_names = list(self.endog_names)  # as in VAR
        elif scheme.rotation is not None:
            self.shock_names = default_shock_names(state.spec.k_endog)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        if "_results" in saved:  # a plain pickle of release 0.1.0
            self._state = vars(self).pop("_results")._state

    @cached_property
    def _moves(self) -> Dynamics:
        """A square root of the covariance of the matrices."""
        moves = covariance_moves(self._state.spec, self._state.require_cov())
        return self._scheme.moves(self._estimated, moves)

    def _response_moves(self, periods: int) -> FloatArray:
        check_size("periods", periods + 1, self._moves.ma[:, 0].size)
        return response_moves(self._dynamics, self._moves, periods)

    @property
    def _description(self) -> str:
        """The regime and the rotation, in a few words."""
        scheme, words = self._scheme, []
        if self._state.spec.q:
            regime = f"n_inside = {self._state.regime}"
            words.append("fundamental form" if scheme.fundamental else regime)
        if scheme.rotation is not None:
            words.append(f"{scheme.rotation.title()} rotation")
        return ", ".join(words)

    def _title(self, what: str) -> str:
        return f"{what} ({self._description})" if self._description else what

    def _size_doubts(self, bootstrap: Bootstrap | None = None) -> list[str]:
        """Return the notes on shocks of a stated size."""
        return []

    def _note(self, shown: Any, bands: Bands | None = None) -> str:
        """Return what a figure says of its doubts."""
        if not check_flag(shown, "notes"):
            return ""
        # The fundamental form is the same in every regime.
        regime = regime_doubt(self._state, not self._scheme.fundamental)
        drawn = () if bands is None else bands._doubts
        return caption(regime, *(drawn or self._size_doubts()))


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

    _doubts: Sequence[str] = ()  # of the shocks' sizes, by these draws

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
        values = statistic.evaluate(source._dynamics)
        self.bootstrap = _bootstrap(
            source._state, method, repl, rng, options, values.size
        )
        self.method = "delta" if self.bootstrap is None else "bootstrap"
        self.draws: FloatArray | None = None
        self.n_failed = 0
        if self.bootstrap is None:
            found = self._delta(values, statistic.moves(), repl, rng)
        else:
            found = self._percentile(statistic, self.bootstrap)
            self._doubts = source._size_doubts(self.bootstrap)
        self.estimate = self._swap(values)
        self.lower, self.upper, self.stderr = map(self._swap, found)

    def _swap(self, values: FloatArray) -> FloatArray:
        """Change between the order of the axes in use here and the public one."""
        return values.swapaxes(-3, -2) if self._shares else values

    def _delta(
        self, values: FloatArray, moves: FloatArray, repl: int, rng: Seed
    ) -> tuple[FloatArray, ...]:
        count = max(check_draws(repl, "repl", minimum=2), _NORMAL_DRAWS)
        random, normals = check_rng(0 if rng is None else rng), None
        if self.simultaneous:
            check_size("repl or periods", count, max(moves.shape[:2]))
            normals = random.standard_normal((count, len(moves)))
        else:
            given = {"repl": repl != 999, "rng": rng is not None}
            warn_unused(given, 'pointwise delta bands draw nothing; "bootstrap" does')
        if self._source._state.estimate.on_circle:
            warn(
                "An MA root is on the unit circle, where the estimates are far from "
                "normal, so delta-method bands may be much too narrow. Use "
                'bands("bootstrap", search_regimes=True).',
                EstimationWarning,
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
            warn(
                f"{len(draws)} draws are too few for {self._coverage()} bands: even "
                "their whole range covers less. Raise repl.",
                PrecisionWarning,
            )
        return *band, draws.std(axis=0, ddof=1)

    def _coverage(self, *others: Bands) -> str:
        kind = "simultaneous" if self.simultaneous else "pointwise"
        return f"{coverages(each.signif for each in (self, *others))} {kind}"

    def _describe(self, *others: Bands) -> str:
        """Describe these bands, and any that differ from them only in their level."""
        words = [f"{self._coverage(*others)} bands"]
        if self.bootstrap is None:
            return f"{words[0]}, delta method"
        words.append(f"{self.bootstrap.repl} bootstrap draws")
        if self.n_failed:
            words.append(f"{self.n_failed} failed")
        if self.bootstrap.search_regimes:
            words.append("regimes searched")
        return ", ".join(words)

    def __repr__(self) -> str:
        return f"<Bands: {self._describe()}>"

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

    def _curves(self, *others: Bands) -> Curves:
        swap = self._swap
        outer, *inner = ((swap(b.lower), swap(b.upper)) for b in (self, *others))
        return Curves(self._swap(self.estimate), outer, None, inner or None)

    def plot(
        self,
        *,
        impulse: Any = None,
        response: Any = None,
        figsize: Size = None,
        plot_params: dict[str, Any] | None = None,
        subplot_params: dict[str, Any] | None = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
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
        ax, axes, notes
            As for `ImpulseResponses.plot`.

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
            f"{source._title(what)}\n{self._describe()}",
            figsize,
            plot_params,
            subplot_params,
            self._shares,
            either(ax, axes),
            source._note(notes, self),
        )


def nested(bands: Sequence[Bands]) -> tuple[Curves, str]:
    """Return one estimate inside several bands, and a description of those."""
    first, *rest = bands
    kinds = {(each.simultaneous, id(each.bootstrap)) for each in bands}
    if len(kinds) == 1:
        return first._curves(*rest), first._describe(*rest)
    return first._curves(*rest), "; ".join(each._describe() for each in bands)


def _bootstrap(
    state: State, method: Any, repl: int, rng: Seed, options: dict[str, Any], size: int
) -> Bootstrap | None:
    """Return the draws that `method` asks for; None for the delta method."""
    parallel = {
        "n_jobs": options.get("n_jobs", 1) != 1,
        "disp": options.get("disp") is not None,
    }
    if isinstance(method, Bootstrap):
        own, other = state.estimate, method._estimate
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
        check_size("repl or periods", method.repl, size)
        warn_unused(parallel, "the draws are already made")
        return method
    if check_choice(method, "method", ("delta", "bootstrap")) == "bootstrap":
        check_size("repl or periods", check_draws(repl, "repl", minimum=2), size)
        return Bootstrap(state, repl, rng, **options)
    if _asks_for_more(options):
        raise ValueError(
            "The delta method takes the regime as known and refits nothing. Use "
            'method="bootstrap" with search_regimes and n_starts.'
        )
    warn_unused(parallel, "the delta method refits nothing")
    return None


def warn_unused(given: dict[str, bool], why: str) -> None:
    """Warn of the arguments that are flagged as given."""
    if names := [name for name, flag in given.items() if flag]:
        verb = "has" if len(names) == 1 else "have"
        warn(f"{' and '.join(names)} {verb} no effect: {why}.", ValueWarning)


def _asks_for_more(options: dict[str, Any]) -> bool:
    return bool(options.get("search_regimes")) or options.get("n_starts") is not None

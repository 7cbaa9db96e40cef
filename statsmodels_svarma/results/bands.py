"""Bands, and the base of the statistics that have them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._base.display import Displayed
from .._base.limits import check_draws, check_size
from .._base.notes import gist_of
from .._base.typing import FloatArray, Seed
from .._base.validation import check_choice, check_level
from .._base.warn import quiet, warn
from .._inputs.labels import check_flag, choose, titled
from .._topics.figures import either
from .._topics.kept_posterior import stack_for_bands
from .._topics.notes.captions import caption, coverages
from .._topics.posterior_state import Source
from .._topics.responses.failures import report_draws
from .._topics.responses.identified import Identified
from .._topics.responses.plots import Curves, Size, plot_grid
from .._topics.responses.rotations import Scheme
from .._topics.responses.statistics import Statistic
from .._topics.responses.uncertainty import (
    NORMAL_DRAWS,
    DeltaMethod,
    NormalDraws,
    Percentiles,
    PosteriorDraws,
    Uncertainty,
)
from .._topics.state import State
from .bootstrap import Bootstrap
from .identification import Identification

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = "auto", "delta", "bootstrap", "posterior"


class HasSource(Protocol):
    """Results, a posterior, or the state of either."""

    @property
    def _state(self) -> Source: ...


class Output(Displayed):
    """
    A statistic of a fit or a posterior, under one choice of shocks.

    A subclass gives `_what` and `_statistic`, and has bands with a table and a plot.
    """

    _what: ClassVar[str]
    _average: ClassVar[Any] = staticmethod(np.median)
    _axis_names: ClassVar[tuple[str, str]] = "response", "horizon"
    _dates: pd.Index | None = None  # the first axis, if it is not the horizon
    _cumulated = np.zeros(1, dtype=bool)

    def __init__(self, results: HasSource, scheme: Scheme | None = None) -> None:
        self._results: HasSource = results._state
        self._scheme = scheme or Scheme()
        self.endog_names = self._identified.state.endog_names
        self.shock_names = self._identified.shock_names

    def __getstate__(self) -> dict[str, Any]:
        derived = "_identified", "_uncertainty", "_delta", "identification"
        return {key: each for key, each in vars(self).items() if key not in derived}

    def _statistic(self, cumulated: FloatArray) -> Statistic:
        """Return the statistic, summed over the horizons for the flagged variables."""
        raise NotImplementedError

    @cached_property
    def _identified(self) -> Identified:
        return Identified(self._results._state, self._scheme)

    @cached_property
    def identification(self) -> Identification:
        """What the data say of the shocks that `rotation` defines. Print it."""
        if not self._scheme.units:
            return Identification(self._identified)
        with quiet():  # of draws without such shocks, which is said already
            plain = Identified(self._identified.state, self._scheme.unscaled)
        return Identification(plain)

    @property
    def _is_smooth(self) -> bool:
        """Whether the statistic is nearly linear in the estimates."""
        return self._scheme.rule is None or self._scheme.rule.is_smooth

    @cached_property
    def _uncertainty(self) -> DeltaMethod | NormalDraws | PosteriorDraws:
        """What the source itself knows of its error."""
        if not isinstance(state := self._identified.state, State):
            return PosteriorDraws(self._identified.stack)
        if (draws := stack_for_bands(state)) is None:
            return self._delta
        stack, failures = self._scheme.apply(draws)
        report_draws(failures, len(draws))
        return PosteriorDraws(stack)

    @cached_property
    def _delta(self) -> DeltaMethod | NormalDraws:
        state = self._identified.state
        assert isinstance(state, State)
        return (DeltaMethod if self._is_smooth else NormalDraws)(state, self._scheme)

    @property
    def _has_stderr(self) -> bool:
        own = self._uncertainty
        try:
            return bool(own.directions if isinstance(own, DeltaMethod) else own.stack)
        except ValueError:  # stderr() gives the reason
            return False

    def _centre(self, draws: FloatArray) -> FloatArray:
        return draws[0].copy() if len(draws) == 1 else self._average(draws, axis=0)

    def _estimate(self, statistic: Statistic) -> FloatArray:
        return self._centre(statistic.evaluate(self._identified.stack))

    def _title(self, what: str) -> str:
        description = self._identified.description
        return f"{what} ({description})" if description else what

    def _size_doubts(self, refits: Percentiles | None = None) -> list[str]:
        """Return the notes on shocks of a stated size."""
        return []

    def _note(
        self, shown: Any, bands: Bands | None = None, by_regime: bool = False
    ) -> str:
        """Return what a figure says of its doubts."""
        if not check_flag(shown, "notes"):
            return ""
        sizes = self._size_doubts() if bands is None else bands._doubts
        return caption(*self._identified.doubts(by_regime), *map(gist_of, sizes))

    def bands(
        self,
        method: str | Bootstrap = "auto",
        signif: float = 0.05,
        simultaneous: bool = False,
        repl: int = 999,
        rng: Seed = None,
        *,
        search_regimes: bool = False,
        n_starts: int | None = None,
        n_jobs: int = 1,
        disp: bool | None = None,
    ) -> Bands:
        """
        Return confidence bands of a fit, or credible bands of a posterior.

        Parameters
        ----------
        method, signif, simultaneous, repl, rng, search_regimes, n_starts, n_jobs, disp
            As for `ImpulseResponses.bands`.

        Returns
        -------
        Bands
            With ``lower``, ``upper``, ``to_frame()`` and ``plot()``.
        """
        return Bands(
            self,
            self._cumulated,
            method,
            signif,
            simultaneous,
            repl,
            rng,
            search_regimes=search_regimes,
            n_starts=n_starts,
            n_jobs=n_jobs,
            disp=disp,
        )

    def _curves(
        self,
        cumulated: FloatArray,
        levels: Sequence[float],
        method: str | Bootstrap | None,
        **options: Any,
    ) -> tuple[Curves, str, Bands | None]:
        """Return the estimate, its bands' description and the widest of them."""
        if method is None or (method == "auto" and not self._has_stderr):
            words = "" if method is None else "no bands: there are no standard errors"
            return Curves(self._estimate(self._statistic(cumulated))), words, None
        widest = Bands(self, cumulated, method, levels[0], **options)
        again = widest.bootstrap or widest.method
        with quiet():  # the widest has given every warning that applies
            inner = [Bands(self, cumulated, again, level) for level in levels[1:]]
        return *nested([widest, *inner]), widest

    def _plot_content(
        self, by_regime: Any, notes: Any, *arguments: Any, **options: Any
    ) -> tuple[list[Curves], str, str]:
        """Return the `_curves`, perhaps of each regime, with a title and a note."""
        outputs: dict[str | None, Output] = {None: self}
        if by_regime := check_flag(by_regime, "by_regime"):
            states = self._identified.by_regime()
            outputs = {label: self._given(each) for label, each in states.items()}
        curves, descriptions, bands = zip(
            *(each._curves(*arguments, **options) for each in outputs.values()),
            strict=True,
        )
        labelled = [
            each._replace(label=label)
            for label, each in zip(outputs, curves, strict=True)
        ]
        title = f"{self._title(self._what)}\n{'; '.join(dict.fromkeys(descriptions))}"
        return labelled, title, self._note(notes, bands[0], by_regime)

    def _given(self, state: HasSource) -> Self:
        """Return the same statistic of another source, for its bands alone."""
        other = object.__new__(type(self))
        vars(other).update(self.__getstate__(), _results=state)
        return other


class Bands(Displayed):
    """
    Confidence or credible bands, as the ``bands`` methods return them.

    It unpacks as ``lower, upper``.

    Attributes
    ----------
    lower, upper, estimate : ndarray
        Laid out like ``irfs``, ``decomp`` or ``contributions``, which is the estimate.
    stderr : ndarray
        The delta method's standard errors, or the standard deviations of the draws.
    method : {"delta", "bootstrap", "posterior"}
        How they were made.
    signif : float
        One less their coverage.
    simultaneous : bool
        Whether that is the coverage of each whole path, or of each point.
    bootstrap : Bootstrap or None
        The refits, which other bands of the same results can use again.
    draws : ndarray or None
        The value in each refit or each random draw, along a first axis.
    n_failed : int
        The number of draws that failed and are left out.
    """

    _doubts: Sequence[str] = ()  # of the shocks' sizes

    def __init__(
        self,
        source: Output,
        cumulated: FloatArray,
        method: str | Bootstrap = "auto",
        signif: float = 0.05,
        simultaneous: bool = False,
        repl: int = 999,
        rng: Seed = None,
        **options: Any,
    ) -> None:
        self.signif = check_level(signif, "signif")
        self.simultaneous = check_flag(simultaneous, "simultaneous")
        statistic = source._statistic(cumulated)
        self._source, self._shares = source, statistic.shares
        self._cumulated = np.resize(cumulated, len(source.endog_names))
        own = statistic.evaluate(source._identified.stack)
        estimate = source._centre(own)
        uncertainty, self.bootstrap = _uncertainty(
            source, method, self.simultaneous, repl, rng, options, estimate.size
        )
        self.method = uncertainty.method
        *spread, draws = uncertainty.spread(
            statistic, own, self.signif, self.simultaneous
        )
        self.estimate = self._swap(estimate)
        self.lower, self.upper, self.stderr = map(self._swap, spread)
        self.draws = None if draws is None else self._swap(draws)
        self.n_failed = source._identified.n_failed
        if self.bootstrap is not None and draws is not None:
            self.n_failed = self.bootstrap.repl - len(draws)
        refits = uncertainty if isinstance(uncertainty, Percentiles) else None
        self._doubts = source._size_doubts(refits)

    def _swap(self, values: Any) -> FloatArray:
        """Change between the order of the axes in use here and the public one."""
        return values.swapaxes(-3, -2) if self._shares else values

    def _describe(self, *others: Bands) -> str:
        """Describe these bands, and any that differ from them only in their level."""
        kind = "simultaneous" if self.simultaneous else "pointwise"
        bands = f"{coverages(each.signif for each in (self, *others))} {kind} bands"
        if self.method == "posterior" and self._is_of_fit:
            dotted = "" if self._median is None else "; the dotted line is their median"
            return f"{bands} from the posterior{dotted}"
        if self.method == "posterior":
            return f"posterior {self._source._average.__name__}s, {bands}"
        if self.bootstrap is None:
            simulated = "" if self.draws is None else ", simulated"
            return f"{bands}, delta method{simulated}"
        words = [bands, f"{self.bootstrap.repl} bootstrap draws"]
        if self.n_failed:
            words.append(f"{self.n_failed} failed")
        if self.bootstrap.search_regimes:
            words.append("regimes searched")
        return ", ".join(words)

    @property
    def _is_of_fit(self) -> bool:
        return isinstance(self._source._identified.state, State)

    @property
    def _median(self) -> FloatArray | None:
        """The posterior's median for each path of a fit that leaves its band."""
        if self.method != "posterior" or not self._is_of_fit:
            return None
        slack = 1e-8 * np.abs(self.estimate).max()
        outside = np.abs(np.clip(self.estimate, self.lower, self.upper) - self.estimate)
        if not (leaves := self._swap(outside > slack).any(axis=0)).any():
            return None
        return np.where(leaves, np.median(self._swap(self.draws), axis=0), np.nan)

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
            A row for each variable, shock and horizon or date, with the columns
            ``estimate``, ``stderr``, ``lower`` and ``upper``.
        """
        source = self._source
        columns = {
            name: self._swap(getattr(self, name)).transpose(1, 2, 0).ravel()
            for name in ("estimate", "stderr", "lower", "upper")
        }
        horizons = range(len(self._swap(self.estimate)))
        rows = horizons if source._dates is None else source._dates.to_flat_index()
        variable, row = source._axis_names
        index = pd.MultiIndex.from_product(
            [source.endog_names, source.shock_names, rows],
            names=[variable, "shock", row],
        )
        return pd.DataFrame(columns, index)

    def _curves(self, *others: Bands) -> Curves:
        swap = self._swap
        outer, *inner = ((swap(b.lower), swap(b.upper)) for b in (self, *others))
        return Curves(
            self._swap(self.estimate), outer, None, inner or None, self._median
        )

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
        return plot_grid(
            [self._curves()],
            titled(response, source.endog_names, self._cumulated),
            choose(impulse, source.shock_names, "impulse"),
            f"{source._title(source._what)}\n{self._describe()}",
            figsize,
            plot_params,
            subplot_params,
            self._shares,
            either(ax, axes),
            source._note(notes, self),
            source._dates,
        )


def nested(bands: Sequence[Bands]) -> tuple[Curves, str]:
    """Return one estimate inside several bands, and a description of those."""
    first, *rest = bands
    kinds = {(each.simultaneous, id(each.bootstrap)) for each in bands}
    if len(kinds) == 1:
        return first._curves(*rest), first._describe(*rest)
    return first._curves(*rest), "; ".join(each._describe() for each in bands)


def _uncertainty(
    source: Output,
    method: Any,
    simultaneous: bool,
    repl: int,
    rng: Seed,
    options: dict[str, Any],
    size: int,
) -> tuple[Uncertainty, Bootstrap | None]:
    """Return what `method` asks for, and any bootstrap behind it."""
    state = source._identified.state
    searches = options.get("search_regimes") or options.get("n_starts") is not None
    random = {"repl": repl != 999, "rng": rng is not None}
    parallel = {
        "n_jobs": options.get("n_jobs", 1) != 1,
        "disp": options.get("disp") is not None,
    }
    name = _method_name(method)
    if name == "auto":
        name = source._uncertainty.method
    if not isinstance(state, State):
        if name != "posterior" or searches:
            raise ValueError(
                "A posterior's bands come from its own draws. Leave out method, "
                "search_regimes and n_starts, which are for a fit."
            )
        warn_unused(random | parallel, "the posterior's draws are already made")
        return source._uncertainty, None
    if name == "posterior":
        if source._uncertainty.method != name:
            raise ValueError(
                "This fit keeps no posterior, or too few draws of its regime. For "
                "credible bands, make the same call on results.posterior()."
            )
        if searches:
            raise ValueError(
                "The posterior covers all regimes already. Use "
                'method="bootstrap" with search_regimes and n_starts.'
            )
        warn_unused(random | parallel, "the bands come from the fit's own posterior")
        return source._uncertainty, None
    if name == "delta":
        own = source._delta
        if searches:
            raise ValueError(
                "The delta method takes the regime as known and refits nothing. Use "
                'method="bootstrap" with search_regimes and n_starts.'
            )
        warn_unused(parallel, "the delta method refits nothing")
        if isinstance(own, NormalDraws):
            if not any(random.values()):
                return own, None
            check_size("repl or periods", check_draws(repl, "repl", minimum=2), size)
            return NormalDraws(state, source._scheme, repl, rng), None
        count = max(check_draws(repl, "repl", minimum=2), NORMAL_DRAWS)
        if simultaneous:
            return DeltaMethod(state, source._scheme, count, rng), None
        warn_unused(random, 'pointwise delta bands draw nothing; "bootstrap" does')
        return own, None
    if isinstance(method, Bootstrap):
        if repl not in (999, method.repl) or rng is not None or searches:
            raise ValueError(
                "The draws are already made, so repl, rng, search_regimes and n_starts "
                "cannot apply. Pass them to bootstrap()."
            )
        check_size("repl or periods", method.repl, size)
        warn_unused(parallel, "the draws are already made")
    else:
        check_size("repl or periods", check_draws(repl, "repl", minimum=2), size)
        method = Bootstrap(state, repl, rng, **options)
    return Percentiles(method._stack(state), source._scheme), method


def _method_name(method: Any) -> str:
    if isinstance(method, Bootstrap):
        return "bootstrap"
    if isinstance(method, float):
        raise ValueError(f"The first argument is the method. Write signif={method}.")
    return check_choice(method, "method", _METHODS)


def warn_unused(given: dict[str, bool], why: str) -> None:
    """Warn of the arguments that are flagged as given."""
    if names := [name for name, flag in given.items() if flag]:
        verb = "has" if len(names) == 1 else "have"
        warn(f"{' and '.join(names)} {verb} no effect: {why}.", ValueWarning)

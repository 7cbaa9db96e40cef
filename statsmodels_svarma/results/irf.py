"""Impulse responses, under the names of statsmodels' ``IRAnalysis``."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.limits import check_horizon, check_size
from .._base.typing import FloatArray, Seed
from .._base.validation import check_choice
from .._base.warn import quiet
from .._inputs.labels import check_flag, choose, cumulated, titled
from .._topics.figures import either
from .._topics.notes.captions import check_levels
from .._topics.responses import sizes
from .._topics.responses import statistics as responses
from .._topics.responses.bands import delta_limits, standard_errors
from .._topics.responses.plots import Curves, Size, plot_grid
from .._topics.responses.rotations import Scheme
from .._topics.responses.units import Sizing
from .._topics.state import HasState
from .bands import Bands, Identified, Statistic, nested, warn_unused
from .bootstrap import Bootstrap
from .comparison import other_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STDERR_TYPES = {
    "asym": "delta",
    "delta": "delta",
    "mc": "bootstrap",
    "bootstrap": "bootstrap",
}


class ImpulseResponses(Identified):
    """
    The responses to the shocks, as `results.irf` returns them.

    A shock is of one standard deviation, unless `unit` gave it another size.

    Arrays are [horizon, response, shock]. Wherever a method takes them,

    - `cumulative` is True, False, or the variables whose responses are to be summed,
      by name or position: ``cumulative="growth"`` turns a growth rate into a level;
    - ``orth=True`` rotates the shocks so that the impact matrix is a Cholesky factor.
      It keeps the regime, like VARMAX's ``orthogonalized``.

    Attributes
    ----------
    irfs, svar_irfs : ndarray
        The structural responses at horizons 0 to `periods`.
    cum_effects, svar_cum_effects : ndarray
        Their sums up to each horizon.
    periods : int
        The last horizon.
    endog_names, shock_names : list of str
        The labels of the last two axes.
    """

    _sizing = Sizing()
    _doubts: Sequence[str] = ()

    def __init__(
        self, results: HasState, periods: int, scheme: Scheme, unit: Any = None
    ) -> None:
        self.periods = check_horizon(periods, "periods")
        super().__init__(results, scheme, self.periods + 1)
        sizing = Sizing.parse(unit, self.endog_names, self.shock_names, self.periods)
        if sizing.units:
            self._sizing, self._unscaled = sizing, type(self)(results, periods, scheme)
            self._scale()
        self.irfs = self.svar_irfs = self.effects()
        self.cum_effects = self.svar_cum_effects = self.irfs.cumsum(axis=0)

    def _scale(self) -> None:
        plain, scheme, sizing = self._unscaled, self._scheme, self._sizing
        sizing.require(plain.irfs)
        self._scheme = sizes.Sized(scheme.rotation, scheme.fundamental, sizing.units)
        self._dynamics = self._scheme.apply(self._estimated)
        if plain._has_stderr:
            horizons = sizes.reach(sizing.units)
            values, moves = plain.irfs[: horizons + 1], plain._response_moves(horizons)
            limits = delta_limits(values, moves, 0.05, None)
            self._doubts = sizing.doubts(values, *limits)

    def _size_doubts(self, bootstrap: Bootstrap | None = None) -> list[str]:
        if bootstrap is None or not self._sizing.units:
            return list(self._doubts)
        scheme, horizons = self._unscaled._scheme, sizes.reach(self._sizing.units)
        draws = []
        for each in zip(bootstrap.ar, bootstrap.structural_ma, strict=True):
            with suppress(ValueError):  # the bands count and report such draws
                dynamics = scheme.apply(responses.Dynamics(*each))
                draws.append(responses.responses(dynamics, horizons))
        return self._sizing.doubts_of_draws(np.array(draws))

    @property
    def notes(self) -> list[str]:
        """Which responses that `unit` scales by cannot be told from 0."""
        return list(self._doubts)

    @property
    def shock_sizes(self) -> FloatArray:
        """Each shock's size in standard deviations, with its sign; 1 without `unit`."""
        plain = self._unscaled if self._sizing.units else self
        return sizes.shock_sizes(plain.irfs, self._sizing.units)

    def _title(self, what: str) -> str:
        return "\n".join(filter(None, [super()._title(what), self._sizing.description]))

    def __repr__(self) -> str:
        title = self._title(f"ImpulseResponses to horizon {self.periods}")
        return f"<{', '.join(title.splitlines())}>"

    @cached_property
    def _cholesky(self) -> ImpulseResponses:
        if self._sizing.units:
            if self._scheme.rotation == "cholesky":
                return self
            raise ValueError(
                "unit states the sizes of other shocks than Cholesky's. For those, use "
                'irf(rotation="cholesky", unit=...); they have the variables\' names.'
            )
        scheme = Scheme("cholesky", self._scheme.fundamental)
        return ImpulseResponses(self._state, self.periods, scheme)

    def _chosen(self, orth: bool, svar: bool = False) -> ImpulseResponses:
        orth, svar = check_flag(orth, "orth"), check_flag(svar, "svar")
        if orth and svar:
            raise ValueError(
                "orth asks for Cholesky shocks and svar for the structural ones. Set "
                "only one."
            )
        return self._cholesky if orth else self

    @property
    def lr_effects(self) -> FloatArray:
        """The sum of the responses over all horizons, as [response, shock]."""
        return responses.long_run(self._dynamics)

    svar_lr_effects = lr_effects

    @property
    def orth_irfs(self) -> FloatArray:
        """`irfs` for the Cholesky rotation."""
        return self._cholesky.irfs

    @property
    def orth_cum_effects(self) -> FloatArray:
        """`cum_effects` for the Cholesky rotation."""
        return self._cholesky.cum_effects

    @property
    def orth_lr_effects(self) -> FloatArray:
        """`lr_effects` for the Cholesky rotation."""
        return self._cholesky.lr_effects

    def _statistic(self, cumulative: Any) -> Statistic:
        flags, periods = cumulated(cumulative, self.endog_names), self.periods
        units = self._sizing.units

        def evaluate(dynamics: responses.Dynamics) -> FloatArray:
            values = sizes.pin(responses.responses(dynamics, periods), units)
            return responses.cumulate(values, flags)

        def moves() -> FloatArray:
            changes = sizes.pin(self._response_moves(periods), units, moves=True)
            return responses.cumulate(changes, flags)

        return Statistic(self, evaluate, moves, flags)

    def effects(self, cumulative: Any = False) -> FloatArray:
        """Return `irfs`, summed up to each horizon for the `cumulative` variables."""
        return self._statistic(cumulative).evaluate(self._dynamics)

    def to_frame(self, cumulative: Any = False) -> pd.DataFrame:
        """Return `effects` with a row per horizon, a column per response and shock."""
        columns = pd.MultiIndex.from_product(
            [self.endog_names, self.shock_names], names=["response", "shock"]
        )
        values = self.effects(cumulative).reshape(self.periods + 1, -1)
        return pd.DataFrame(values, columns=columns).rename_axis("horizon")

    # The delta method

    def stderr(self, orth: bool = False, *, cumulative: Any = False) -> FloatArray:
        """Return the delta-method standard errors of `effects`, given the regime."""
        return standard_errors(self._chosen(orth)._statistic(cumulative).moves())

    def cov(self, orth: bool = False, *, cumulative: Any = False) -> FloatArray:
        """Return each horizon's covariance of the stacked columns, as in VAR."""
        return _stacked_cov(self._chosen(orth)._statistic(cumulative).moves())

    def cum_effect_stderr(self, orth: bool = False) -> FloatArray:
        """Return the standard errors of `cum_effects`."""
        return self.stderr(orth, cumulative=True)

    def cum_effect_cov(self, orth: bool = False) -> FloatArray:
        """Return the covariances of `cum_effects`, laid out like `cov`."""
        return self.cov(orth, cumulative=True)

    def _long_run_moves(self) -> FloatArray:
        moves = responses.long_run_moves(self._dynamics, self._moves)
        return np.tril(moves) if self._scheme.rotation == "blanchard-quah" else moves

    def lr_effect_stderr(self, orth: bool = False) -> FloatArray:
        """Return the standard errors of `lr_effects`."""
        return standard_errors(self._chosen(orth)._long_run_moves())

    def lr_effect_cov(self, orth: bool = False) -> FloatArray:
        """Return the covariance of the stacked columns of `lr_effects`."""
        return _stacked_cov(self._chosen(orth)._long_run_moves())

    # Bands

    def bands(
        self,
        method: str | Bootstrap = "delta",
        signif: float = 0.05,
        simultaneous: bool = False,
        repl: int = 999,
        rng: Seed = None,
        *,
        cumulative: Any = False,
        search_regimes: bool = False,
        n_starts: int | None = None,
        n_jobs: int = 1,
        disp: bool | None = None,
    ) -> Bands:
        """
        Return confidence bands for the responses.

        Parameters
        ----------
        method : {"delta", "bootstrap"} or Bootstrap
            Normal bands from the standard errors, or percentiles of refits to resampled
            shocks. Pass the result of `results.bootstrap` to use its draws again.
        signif : float
            One less the coverage.
        simultaneous : bool
            Whether each band is to cover its whole path (sup-t), or each point.
        repl : int
            The number of bootstrap draws. Simultaneous delta bands simulate their
            critical value from this many normal draws, and at least 20,000.
        rng : int or numpy.random.Generator, optional
            The seed of those draws. Without it, only the bootstrap varies. Pointwise
            delta bands draw nothing, and warn if given `repl` or `rng`.
        cumulative : bool, str, int or list
            The variables whose responses are summed.
        search_regimes, n_starts, n_jobs, disp
            As for `results.bootstrap`. By default the bands take the regime as known.

        Returns
        -------
        Bands
            With ``lower``, ``upper``, ``to_frame()`` and ``plot()``.
        """
        return Bands(
            self._statistic(cumulative),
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

    def errband_mc(
        self,
        orth: bool = False,
        svar: bool = False,
        repl: int = 1000,
        signif: float = 0.05,
        rng: Seed = None,
        burn: int = 0,
    ) -> tuple[FloatArray, FloatArray]:
        """
        Return the limits of pointwise bootstrap `bands`, as VAR does.

        Parameters
        ----------
        orth, svar : bool
            The responses are the structural ones unless `orth` is set.
        repl, signif, rng
            As for `bands`.
        burn : int
            As for `results.bootstrap`.

        Returns
        -------
        lower, upper : ndarray
            Shaped like `irfs`.
        """
        return self._chosen(orth, svar)._errband(False, repl, signif, rng, burn)

    def cum_errband_mc(
        self,
        orth: bool = False,
        repl: int = 1000,
        signif: float = 0.05,
        rng: Seed = None,
        burn: int = 0,
    ) -> tuple[FloatArray, FloatArray]:
        """Return `errband_mc` for the cumulative effects."""
        return self._chosen(orth)._errband(True, repl, signif, rng, burn)

    def _errband(
        self, cumulative: bool, repl: int, signif: float, rng: Seed, burn: int
    ) -> tuple[FloatArray, FloatArray]:
        statistic = self._statistic(cumulative)
        bands = Bands(statistic, "bootstrap", signif, False, repl, rng, burn=burn)
        return bands.lower, bands.upper

    # Plots

    def plot(
        self,
        orth: bool = False,
        *,
        impulse: Any = None,
        response: Any = None,
        cumulative: Any = False,
        signif: float | Sequence[float] = 0.05,
        figsize: Size = None,
        plot_stderr: bool | None = None,
        stderr_type: str = "asym",
        repl: int = 1000,
        rng: Seed = None,
        err_bands: Any = None,
        plot_params: dict[str, Any] | None = None,
        subplot_params: dict[str, Any] | None = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
    ) -> Figure:
        """
        Plot the responses with pointwise bands. For other bands use ``bands().plot()``.

        Parameters
        ----------
        orth : bool
            Whether to show the Cholesky rotation.
        impulse, response : str, int or list, optional
            The shocks and the variables to show, by name or position; all by default.
        cumulative : bool, str, int or list
            The variables whose responses are summed.
        signif : float or list of float
            One less the coverage of each band: ``(0.32, 0.1)`` draws 68% and 90%.
        repl, rng
            As for `bands`. All levels share one set of draws.
        figsize : tuple of float, optional
            The figure's width and height in inches.
        plot_stderr : bool, optional
            Whether to draw bands. By default they are drawn unless the fit has no
            standard errors, which the title then says.
        stderr_type : {"asym", "mc"}
            The delta method or the bootstrap; `bands`' own names work too.
        err_bands : Bootstrap, Bands, list of Bands or pair of ndarray, optional
            The draws to make the bands from, or lower and upper limits to draw instead.
        plot_params, subplot_params : dict, optional
            Keywords for Matplotlib's ``plot`` and ``subplots``. Each panel has a scale
            of its own, unless ``subplot_params={"sharey": "row"}``.
        ax, axes : Axes or array of them, optional
            Your own to draw on, one for each panel, row by row. Either name will do.
        notes : bool
            Whether the figure says so if the regime or a shock's size is in doubt.

        Returns
        -------
        Figure
            A row of panels for each variable and a column for each shock.
        """
        own = self._chosen(orth)
        statistic = own._statistic(cumulative)
        variables = titled(response, own.endog_names, statistic.cumulated)
        shocks = choose(impulse, own.shock_names, "impulse")
        method = _STDERR_TYPES[check_choice(stderr_type, "stderr_type", _STDERR_TYPES)]
        levels, given_axes = check_levels(signif), either(ax, axes)
        check_flag(notes, "notes")
        curves, words, bands = Curves(own.effects(cumulative)), "", []
        shown = plot_stderr is None or check_flag(plot_stderr, "plot_stderr")
        if not (shown and err_bands is None and method == "bootstrap"):
            given = {"repl": repl != 1000, "rng": rng is not None}
            warn_unused(given, 'only stderr_type="mc" makes draws')
            repl, rng = 999, None
        if shown and isinstance(err_bands, Bootstrap):
            bands = [Bands(statistic, err_bands, levels[0])]
        elif shown and err_bands is not None:
            curves, words = _given_bands(curves.values, err_bands)
        elif shown and (plot_stderr or method == "bootstrap" or own._has_stderr):
            bands = [Bands(statistic, method, levels[0], False, repl, rng)]
        elif shown:
            words = "no bands: there are no standard errors"
        if bands:
            with quiet():  # the widest has given every warning that applies
                draws = bands[0].bootstrap or "delta"
                bands += [Bands(statistic, draws, level) for level in levels[1:]]
            curves, words = nested(bands)
        title = f"{own._title('Impulse responses')}\n{words}"
        looks = figsize, plot_params, subplot_params, False, given_axes
        note = own._note(notes, *(bands or _as_bands(err_bands))[:1])
        return plot_grid([curves], variables, shocks, title, *looks, note)

    @property
    def _has_stderr(self) -> bool:
        try:
            return self._moves is not None
        except ValueError:  # stderr() gives the reason
            return False

    def plot_cum_effects(self, orth: bool = False, **options: Any) -> Figure:
        """Plot the cumulative effects; the keywords are those of `plot`."""
        return self.plot(orth, **{"cumulative": True, **options})

    def plot_comparison(
        self,
        others: Any = None,
        *,
        label: str | None = None,
        impulse: Any = None,
        response: Any = None,
        cumulative: Any = False,
        match: bool = True,
        err_bands: Any = None,
        figsize: Size = None,
        ax: Any = None,
        axes: Any = None,
        notes: bool = True,
    ) -> Figure:
        """
        Plot other models' responses over these.

        Parameters
        ----------
        others : dict, list or one model, optional
            The models, by label. Each may be results of this package or their `irf`, an
            `SVARMAProcess`, statsmodels' VAR or SVAR results or their ``irf``, or a
            [horizon, response, shock] array. The default shows what assuming
            invertibility does: this fit's fundamental form, with Cholesky shocks.
        label : str, optional
            The name of these responses in the legend.
        impulse, response, cumulative, figsize, ax, axes, notes
            As for `plot`.
        match : bool
            Whether to give the others' shocks the order and the signs that bring their
            responses, before any summing, closest to these. Otherwise they are paired
            by position. Any `unit` then scales the others' shocks too.
        err_bands : Bands, list of Bands or pair of ndarray, optional
            Limits to draw around these responses.

        Returns
        -------
        Figure
            A row of panels for each variable and a column for each of these shocks.
        """
        flags = cumulated(cumulative, self.endog_names)
        variables = titled(response, self.endog_names, flags)
        shocks = choose(impulse, self.shock_names, "impulse")
        if others is None:
            scheme = Scheme(self._scheme.rotation or "cholesky", True)
            others = ImpulseResponses(self._state, self.periods, scheme)
        own, words = Curves(self.effects(cumulative)), ""
        if err_bands is not None:
            own, words = _given_bands(own.values, err_bands)
        curves = [own._replace(label=label or self._description or "this fit")]
        plain = self._unscaled if self._sizing.units else self
        match = check_flag(match, "match")
        curves += other_curves(
            others, plain.irfs, self.endog_names, flags, match, self._sizing.units
        )
        title = f"Impulse responses\n{self._sizing.description}\n{words}"
        note, axes = self._note(notes, *_as_bands(err_bands)[:1]), either(ax, axes)
        return plot_grid(
            curves, variables, shocks, title, figsize, axes=axes, note=note
        )


def _stacked_cov(moves: FloatArray) -> FloatArray:
    """Return the covariance of the stacked columns of each matrix."""
    check_size("periods", moves[0].size, *moves.shape[-2:])
    stacked = moves.swapaxes(-1, -2).reshape(*moves.shape[:-2], -1)
    stacked = np.moveaxis(stacked, 0, -1)
    return stacked @ stacked.swapaxes(-1, -2)


def _as_bands(given: Any) -> list[Bands]:
    """Return the user's `Bands` as a list, which is empty for plain limits."""
    listed = list(given) if isinstance(given, list | tuple) else [given]
    return listed if all(isinstance(each, Bands) for each in listed) else []


def _given_bands(values: FloatArray, given: Any) -> tuple[Curves, str]:
    """Return the responses inside the user's limits, and a description of those."""
    if bands := _as_bands(given):
        if not all(np.array_equal(each.estimate, values) for each in bands):
            raise ValueError(
                "err_bands was made for other responses. Use the same periods, "
                "rotation, unit and cumulative for both, or call its own plot()."
            )
        return nested(bands)
    if np.shape(given) != (2, *values.shape):
        raise ValueError(
            f"err_bands must be a pair (lower, upper), each of shape {values.shape}."
        )
    lower, upper = np.asarray(given, dtype=float)
    return Curves(values, (lower, upper)), ""

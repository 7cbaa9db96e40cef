"""Impulse responses, under the names of statsmodels' ``IRAnalysis``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.display import labelled
from .._base.limits import check_horizon, check_size
from .._base.typing import FloatArray, Seed
from .._base.validation import check_choice
from .._base.warn import quiet
from .._core.stack import Stack
from .._inputs.labels import check_flag, choose, cumulated, titled
from .._topics.figures import either
from .._topics.notes.captions import check_levels
from .._topics.responses import sizes, statistics
from .._topics.responses.bands import standard_errors
from .._topics.responses.comparison import other_curves
from .._topics.responses.failures import surviving
from .._topics.responses.plots import Curves, Size, plot_grid
from .._topics.responses.rotations import Scheme
from .._topics.responses.schemes import if_invertible
from .._topics.responses.statistics import Statistic, cumulate
from .._topics.responses.uncertainty import Percentiles, Uncertainty
from .._topics.responses.units import Sizing
from .._topics.state import State
from .bands import Bands, HasSource, Output, nested, warn_unused
from .bootstrap import Bootstrap
from .multiplier import Multiplier

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The names of `bands`, and those of statsmodels.
_STDERR_TYPES = "auto", "delta", "bootstrap", "posterior", "asym", "mc"


class ImpulseResponses(Output):
    """
    The responses to the shocks, as `irf` of a fit or a posterior returns them.

    A shock is of one standard deviation, unless `unit` gave it another size. From a
    posterior every estimate is a pointwise median, which no one process need have.

    Arrays are [horizon, response, shock]. Wherever a method takes them,

    - `cumulative` is True, False, or the variables whose responses are to be summed,
      by name or position: ``cumulative="growth"`` turns a growth rate into a level;
    - ``orth=True`` rotates the shocks so that the impact matrix is a Cholesky factor.
      It keeps the regime, like VARMAX's ``orthogonalized``. So these are a VAR's
      Cholesky shocks only in an invertible model; ``irf(fundamental=True)`` always is.

    Attributes
    ----------
    irfs, svar_irfs : ndarray
        The structural responses at horizons 0 to `periods`.
    periods : int
        The last horizon.
    endog_names, shock_names : list of str
        The labels of the last two axes.
    """

    _what = "Impulse responses"
    _sizing = Sizing()
    _doubts: Sequence[str] = ()

    def __init__(
        self, results: HasSource, periods: int, scheme: Scheme, unit: Any = None
    ) -> None:
        self.periods = check_horizon(periods, "periods")
        super().__init__(results, scheme)
        sizing = Sizing.parse(unit, self.endog_names, self.shock_names, self.periods)
        if sizing.units:
            self._scale(sizing)
        self.irfs = self.svar_irfs = self.effects()

    def _scale(self, sizing: Sizing) -> None:
        plain = self._given(self._results)
        plain.periods, plain._identified = sizes.reach(sizing.units), self._identified
        sizing.require(plain.draws)
        plain.irfs = plain.effects()
        self._unscaled, self._sizing = plain, sizing
        self._identified = self._identified.sized(sizing.units)
        self._scheme = self._identified.scheme
        if self._unscaled._has_stderr:
            self._doubts = self._doubts_by(self._unscaled._uncertainty)

    def _doubts_by(self, uncertainty: Uncertainty) -> list[str]:
        plain = self._unscaled
        with quiet():  # the bands give the warnings on their own method
            found = uncertainty.spread(
                plain._statistic(plain._cumulated), plain.draws, 0.05, False
            )
        return self._sizing.doubts(plain.irfs, found.lower, found.upper)

    def _size_doubts(self, refits: Percentiles | None = None) -> list[str]:
        if refits is None or not self._sizing.units:
            return list(self._doubts)
        return self._doubts_by(replace(refits, scheme=self._scheme.unscaled))

    @property
    def notes(self) -> list[str]:
        """The doubts about an instrument, and about what `unit` scales by."""
        return [*self._identified.notes, *self._doubts]

    @property
    def shock_sizes(self) -> FloatArray:
        """
        Each shock's size in standard deviations, with its sign; 1 without `unit`.

        With several `draws`, each has a row.
        """
        plain = self._unscaled if self._sizing.units else self
        found = sizes.shock_sizes(plain.draws, self._sizing.units)
        return found if len(found) > 1 else found[0]

    @cached_property
    def draws(self) -> FloatArray:
        """
        The responses as [draw, horizon, response, shock].

        A fit has one draw or, under `Signs`, one for each of many directions.
        """
        return self._statistic(self._cumulated).evaluate(self._identified.stack)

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
        return ImpulseResponses(self._results, self.periods, scheme)

    def _chosen(self, orth: bool, svar: bool = False) -> ImpulseResponses:
        orth, svar = check_flag(orth, "orth"), check_flag(svar, "svar")
        if orth and svar:
            raise ValueError(
                "orth asks for Cholesky shocks and svar for the structural ones. Set "
                "only one."
            )
        return self._cholesky if orth else self

    @property
    def cum_effects(self) -> FloatArray:
        """The sums of the responses up to each horizon."""
        return self.effects(True)

    svar_cum_effects = cum_effects

    @property
    def lr_effects(self) -> FloatArray:
        """The sum of the responses over all horizons, as [response, shock]."""
        return self._labelled(self._estimate(self._long_run))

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

    def _statistic(self, cumulated: FloatArray) -> Statistic:
        def evaluate(stack: Stack) -> FloatArray:
            values = statistics.responses(stack, self.periods, cumulated)
            # A sum of responses has the stated size only on impact.
            flags = np.resize(cumulated, len(self.endog_names))
            if self._scheme.rule is not None:
                self._scheme.rule.pin(values, flags)
            units = self._sizing.units
            fixed = [x for x in units if x.horizon == 0 or not flags[x.variable]]
            return sizes.pin(values, tuple(fixed))

        def differentiate(estimate: Stack, directions: Stack) -> FloatArray:
            found = statistics.response_derivatives(estimate, directions, self.periods)
            pinned = sizes.pin(found, self._sizing.units, derivatives=True)
            return cumulate(pinned, cumulated)

        return Statistic(evaluate, differentiate)

    @property
    def _long_run(self) -> Statistic:
        def differentiate(estimate: Stack, directions: Stack) -> FloatArray:
            found = statistics.long_run_derivatives(estimate, directions)
            triangular = self._scheme.rotation == "blanchard-quah"
            return np.tril(found) if triangular else found

        return Statistic(partial(surviving, statistics.long_run), differentiate)

    def effects(self, cumulative: Any = False) -> FloatArray:
        """Return `irfs`, summed up to each horizon for the `cumulative` variables."""
        flags = cumulated(cumulative, self.endog_names)
        if flags.any():
            return self._labelled(self._estimate(self._statistic(flags)))
        return self._labelled(self._centre(self.draws))

    def _labelled(self, values: FloatArray) -> FloatArray:
        rows = {"horizon": range(len(values))} if values.ndim == 3 else {}
        return labelled(
            values, **rows, response=self.endog_names, shock=self.shock_names
        )

    def to_frame(self, cumulative: Any = False) -> pd.DataFrame:
        """Return `effects` with a row per horizon, a column per response and shock."""
        columns = pd.MultiIndex.from_product(
            [self.endog_names, self.shock_names], names=["response", "shock"]
        )
        values = self.effects(cumulative).reshape(self.periods + 1, -1)
        return pd.DataFrame(values, columns=columns).rename_axis("horizon")

    def multiplier(
        self, response: Any, base: Any, scale: float = 1.0, *, cumulative: Any = False
    ) -> Multiplier:
        """
        Return the ratio of two variables' cumulated responses, at each horizon.

        Parameters
        ----------
        response, base : str or int
            The variables above and below the line, such as output and spending.
        scale : float
            A factor. If both are logs, the mean ratio of their levels gives dollars per
            dollar.
        cumulative : bool, str, int or list
            The variables that are growth rates. They are first summed into levels.

        Returns
        -------
        Multiplier
            With ``values``, ``bands()``, ``to_frame()`` and ``plot()``.
        """
        return Multiplier(self, self.periods, response, base, scale, cumulative)

    # Standard errors

    def _root(self, cumulative: Any) -> FloatArray:
        flags = cumulated(cumulative, self.endog_names)
        return self._uncertainty.root(self._statistic(flags))

    def _long_run_root(self) -> FloatArray:
        return self._uncertainty.root(self._long_run)

    def stderr(self, orth: bool = False, *, cumulative: Any = False) -> FloatArray:
        """
        Return the standard errors of `effects`.

        A fit's come from the delta method, given the regime. A posterior's are the
        standard deviations of its draws.
        """
        own = self._chosen(orth)
        return own._labelled(standard_errors(own._root(cumulative)))

    def cov(self, orth: bool = False, *, cumulative: Any = False) -> FloatArray:
        """Return each horizon's covariance of the stacked columns, as in VAR."""
        return _stacked_cov(self._chosen(orth)._root(cumulative))

    def cum_effect_stderr(self, orth: bool = False) -> FloatArray:
        """Return the standard errors of `cum_effects`."""
        return self.stderr(orth, cumulative=True)

    def cum_effect_cov(self, orth: bool = False) -> FloatArray:
        """Return the covariances of `cum_effects`, laid out like `cov`."""
        return self.cov(orth, cumulative=True)

    def lr_effect_stderr(self, orth: bool = False) -> FloatArray:
        """Return the standard errors of `lr_effects`."""
        own = self._chosen(orth)
        return own._labelled(standard_errors(own._long_run_root()))

    def lr_effect_cov(self, orth: bool = False) -> FloatArray:
        """Return the covariance of the stacked columns of `lr_effects`."""
        return _stacked_cov(self._chosen(orth)._long_run_root())

    # Bands

    def bands(
        self,
        method: str | Bootstrap = "auto",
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
        Return confidence bands of a fit, or credible bands of a posterior.

        Parameters
        ----------
        method : {"auto", "delta", "bootstrap", "posterior"} or Bootstrap
            A fit has normal bands from its standard errors, which is the default, or
            percentiles of refits to resampled shocks. Pass the result of
            `results.bootstrap` to use its draws again. A posterior has its quantiles.
        signif : float
            One less the coverage.
        simultaneous : bool
            Whether each band is to cover its whole path (sup-t), or each point.
        repl : int
            The number of bootstrap draws. Simultaneous delta bands simulate their
            critical value from this many normal draws, and at least 20,000.
        rng : int or numpy.random.Generator, optional
            The seed of those draws. Without it every call gives the same bands.
            Pointwise delta bands draw nothing, and warn if given `repl` or `rng`. But
            under an `Instrument` or `Signs` they are percentiles of `repl` draws.
        cumulative : bool, str, int or list
            The variables whose responses are summed.
        search_regimes, n_starts, n_jobs, disp
            As for `results.bootstrap`. By default the bands take the regime as known.

        Returns
        -------
        Bands
            With ``lower``, ``upper``, ``to_frame()`` and ``plot()``.

        Examples
        --------
        >>> from statsmodels_svarma import SVARMANonGaussian
        >>> from statsmodels_svarma.datasets import load_us_macro
        >>> results = SVARMANonGaussian(load_us_macro(), order=(2, 0), dist="t").fit()
        >>> bands = results.irf(8).bands("delta", signif=0.1)
        >>> bands.to_frame().columns.tolist()
        ['estimate', 'stderr', 'lower', 'upper']
        """
        return Bands(
            self,
            cumulated(cumulative, self.endog_names),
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

        A posterior uses its own draws.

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
        flags, method = cumulated(cumulative, self.endog_names), self._method("mc")
        if method == "posterior" and repl == 1000:
            repl = 999  # the default of `bands`, which then does not warn
        bands = Bands(self, flags, method, signif, False, repl, rng, burn=burn)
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
        by_regime: bool = False,
        figsize: Size = None,
        plot_stderr: bool | None = None,
        stderr_type: str = "auto",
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
        by_regime : bool
            Whether each regime gets its own curves, if it has at least 5% of a
            posterior's draws or of the weight in a fit's `regimes`.
        repl, rng
            As for `bands`. All levels share one set of draws.
        figsize : tuple of float, optional
            The figure's width and height in inches.
        plot_stderr : bool, optional
            Whether to draw bands. By default they are drawn unless the fit has no
            standard errors, which the title then says.
        stderr_type : str
            The `method` of `bands`. As in VAR, "asym" is the default, and "mc" is the
            bootstrap or a posterior's draws.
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
        own, flags = self._chosen(orth), cumulated(cumulative, self.endog_names)
        variables = titled(response, own.endog_names, flags)
        shocks = choose(impulse, own.shock_names, "impulse")
        method, levels = self._method(stderr_type), check_levels(signif)
        looks = figsize, plot_params, subplot_params, False, either(ax, axes)
        check_flag(notes, "notes")
        if plot_stderr is not None and not check_flag(plot_stderr, "plot_stderr"):
            method = err_bands = None
        elif plot_stderr and method == "auto":
            method = own._uncertainty.method  # which raises if it has no errors
        options = {"repl": repl, "rng": rng}
        if method != "bootstrap" or err_bands is not None:
            given = {"repl": repl != 1000, "rng": rng is not None}
            warn_unused(given, 'only stderr_type="mc" makes draws, for a fit')
            options = {}
        if err_bands is not None and check_flag(by_regime, "by_regime"):
            raise ValueError("err_bands are of one regime. Leave out by_regime.")
        if err_bands is None or isinstance(err_bands, Bootstrap):
            curves, title, note = own._plot_content(
                by_regime, notes, flags, levels, err_bands or method, **options
            )
            return plot_grid(curves, variables, shocks, title, *looks, note)
        within, words = _given_bands(own.effects(cumulative), err_bands)
        title = f"{own._title(own._what)}\n{words}"
        note = own._note(notes, next(iter(_as_bands(err_bands)), None))
        return plot_grid([within], variables, shocks, title, *looks, note)

    def _method(self, stderr_type: str) -> Any:
        """Translate statsmodels' names for the methods of `bands`."""
        name = check_choice(stderr_type, "stderr_type", _STDERR_TYPES)
        is_fit = isinstance(self._identified.state, State)
        drawn = "bootstrap" if is_fit else "posterior"
        return {"asym": "auto", "mc": drawn}.get(name, name)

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
            The models, by label. Each may be results or a posterior, their `irf`, an
            `SVARMAProcess`, statsmodels' VAR or SVAR results or their ``irf``, or a
            [horizon, response, shock] array. One shock may also be a [horizon,
            response] array or table. The default shows what assuming invertibility
            does: this fit's fundamental form, with Cholesky shocks or this `rotation`.
        label : str, optional
            The name of these responses in the legend.
        impulse, response, cumulative, figsize, ax, axes, notes
            As for `plot`.
        match : bool
            Whether to give the others' shocks the order and the signs that bring their
            responses, before any summing, closest to these. Otherwise they are paired
            by position. A model with fewer shocks is drawn in as many columns, among
            those that `impulse` shows. Any `unit` then scales the others' shocks too.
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
            scheme = if_invertible(self._scheme, self._identified.state)
            others = ImpulseResponses(self._results, self.periods, scheme)
        own, words = Curves(self.effects(cumulative)), ""
        if err_bands is not None:
            own, words = _given_bands(own.values, err_bands)
        curves = [
            own._replace(label=label or self._identified.description or "this fit")
        ]
        plain = self
        if self._sizing.units:
            plain = ImpulseResponses(self._results, self.periods, self._scheme.unscaled)
        match = check_flag(match, "match")
        curves += other_curves(
            others,
            plain.irfs,
            self.endog_names,
            flags,
            match,
            self._sizing.units,
            list(shocks),
        )
        title = f"Impulse responses\n{self._sizing.description}\n{words}"
        note, axes = (
            self._note(notes, next(iter(_as_bands(err_bands)), None)),
            either(ax, axes),
        )
        return plot_grid(
            curves, variables, shocks, title, figsize, axes=axes, note=note
        )


def _stacked_cov(root: FloatArray) -> FloatArray:
    """Return the covariance of the stacked columns of each matrix."""
    check_size("periods", root[0].size, *root.shape[-2:])
    stacked = root.swapaxes(-1, -2).reshape(*root.shape[:-2], -1)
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

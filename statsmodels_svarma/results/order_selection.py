"""What `select_order` returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._base import storage
from .._base.display import Displayed
from .._base.notes import warn_of
from .._base.parallel import long_work
from .._base.validation import check_choice, check_integer
from .._core.definition import Definition
from .._estimators import driver
from .._estimators.estimate import Estimate, Fit
from .._estimators.labelling import default_labels
from .._estimators.ml import grid
from .._topics.figures import either
from .._topics.notes.misfit import blaming_ties, warn_of_scales, wild_start_notes
from .._topics.refits import order_report, orders
from .._topics.refits.orders import CRITERIA, Rules, candidate_model, describe
from .._topics.state import State
from .._topics.text import Summary
from .fitted import SVARMANonGaussianResults
from .owner import Model, model_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class OrderSelection(Displayed):
    """
    The candidates of `select_order`, and the choice among them.

    Attributes
    ----------
    ic : str
        The criterion that chose.
    order : tuple of int
        The chosen (p, q).
    n_inside : int
        The regime of `results`: the most probable one of that order, unless
        ``regime_by="likelihood"``.
    results : SVARMANonGaussianResults
        The chosen order's fit, on the common sample.
    nobs : int
        The rows in every candidate's likelihood.
    """

    def __init__(
        self,
        base: Model,
        fits: dict[grid.Order, dict[int, Estimate]],
        rows: Sequence[dict[str, Any]],
        rules: Rules,
        default_fits: dict[grid.Order, Fit],
    ) -> None:
        self._base, self._fits, self._rules = base, fits, rules
        self._default_fits = default_fits
        self._rows = {(row["p"], row["q"], row["n_inside"]): row for row in rows}
        self.ic, self.nobs = rules.ic, base._definition.nobs - rules.max_ar
        if not any(fits.values()):
            raise ValueError(f"No candidate could be fitted. {rows[0]['error']}")
        # Full accuracy moves a criterion a little, which may change the choice.
        while True:
            choice = self._best(rules.ic)
            finished = self._results(choice[:2], self._finished)
            for k, estimate in finished._state.fit.regimes.items():
                if self._fits[choice[:2]][k].cov is None:
                    shocks = finished.regime(k)._state.standardized
                    self._rows[(*choice[:2], k)] = describe(
                        estimate, shocks, rules.lags
                    )
            self._fits[choice[:2]] = finished._state.fit.regimes
            if self._best(rules.ic) == choice:
                break
        choice = self._choice(rules.ic)
        self.order, self.n_inside = choice[:2], choice[2]
        self.results = self.fit(*choice)
        # A wild first row distorts the longer lags, even if they are not chosen.
        self._start_notes = wild_start_notes(base._definition, rules.max_ar)
        warn_of(self._start_notes)
        if not self._start_notes:
            warn_of_scales(self.results._state)

    def __repr__(self) -> str:
        return (
            f"<OrderSelection: {self.ic.upper()} chooses order {self.order} with "
            f"n_inside {self.n_inside}, of {len(self._rows)} candidates>"
        )

    @property
    def table(self) -> pd.DataFrame:
        """
        The likelihood's optimum for each ``p``, ``q`` and ``n_inside``, in a row.

        An order is ranked by its best row. The rows of one order say little about the
        regime: read ``fit(p, q).regimes`` for that.

        Then come ``llf`` and ``llf_exact``; the criteria, which use the exact one
        unless the likelihood is a paper's; ``df_model``; the largest p-value among the
        shocks of ``jarque_bera`` and ``shapiro_wilk``; the smallest of ``ljung_box``,
        also for absolute values and squares; whether the candidate ``passes`` the first
        three; the flags ``converged``, ``on_circle`` and ``at_bound``; and the
        ``error`` of a candidate that failed, whose figures are NaN.
        """
        return orders.table(self._rows, self._rules.signif)

    def _eligible(self) -> pd.DataFrame:
        table = self.table.dropna(subset="llf")
        screened = self._rules.screen and table["passes"].any()
        return table[table["passes"]] if screened else table

    def _best(self, ic: str) -> tuple[int, int, int]:
        table = self._eligible()
        p, q, regime = map(int, table.loc[table[ic].idxmin(), orders.KEYS])
        return p, q, Fit(self._fits[p, q]).lowest_at_border(regime)

    def _choice(self, ic: str) -> tuple[int, int, int]:
        p, q, regime = self._best(ic)
        if q and self._rules.fit_keywords is not None:
            regime = self.fit(p, q).n_inside
        return p, q, regime

    @property
    def selected_orders(self) -> dict[str, tuple[int, int, int]]:
        """
        Each criterion's choice of (p, q, n_inside).

        The regime is that of ``fit(p, q)``, so reading a choice other than `order`
        samples its posterior, once.
        """
        return {ic: self._choice(ic) for ic in CRITERIA}

    @property
    def aic(self) -> tuple[int, int, int]:
        """The (p, q, n_inside) that AIC chooses, as in `selected_orders`."""
        return self._choice("aic")

    @property
    def bic(self) -> tuple[int, int, int]:
        """The (p, q, n_inside) that BIC chooses, as in `selected_orders`."""
        return self._choice("bic")

    @property
    def hqic(self) -> tuple[int, int, int]:
        """The (p, q, n_inside) that HQIC chooses, as in `selected_orders`."""
        return self._choice("hqic")

    def fit(
        self, p: int, q: int, n_inside: int | None = None
    ) -> SVARMANonGaussianResults:
        """
        Return any order's results, with standard errors.

        They are the default fit, which is made once and kept. With
        ``regime_by="likelihood"`` they are the grid's own, without a new search.

        Parameters
        ----------
        p, q : int
            The orders.
        n_inside : int, optional
            The regime; by default the one that the fit chooses.

        Returns
        -------
        SVARMANonGaussianResults
            The fit on the common sample.
        """
        order = check_integer(p, "p"), check_integer(q, "q")
        if not self._fits.get(order):
            why = self._rows.get((*order, 0), {"error": "It is outside the grid."})
            raise ValueError(f"There is no fit of order {order}. {why['error']}")
        by_grid = self._rules.fit_keywords is None
        results = self._results(order, self._finished if by_grid else self._default)
        return results if n_inside is None else results.regime(n_inside)

    def _results(
        self, order: grid.Order, fit: Callable[[Definition], Fit]
    ) -> SVARMANonGaussianResults:
        rules, base = self._rules, self._base._definition
        model = candidate_model(base, order, rules.max_ar, rules.likelihood)
        return SVARMANonGaussianResults(self._base._of(model), fit(model))

    def _finished(self, model: Definition) -> Fit:
        """Return the grid's estimates of one order, at full accuracy."""
        with long_work("Fitting"):
            regimes = {
                k: default_labels(grid.finish(model.sample, e)) if e.cov is None else e
                for k, e in self._fits[model.order].items()
            }
        return Fit(regimes)

    def _default(self, model: Definition) -> Fit:
        if model.order not in self._default_fits:
            keywords = self._rules.fit_keywords or {}
            with blaming_ties(model):
                found = driver.fit(model, None, "ml", **keywords)
            self._default_fits[model.order] = found
        return self._default_fits[model.order]

    def summary(self, top: int = 10) -> Summary:
        """
        Return the choices, the best candidates and what to bear in mind.

        Parameters
        ----------
        top : int
            How many candidates to list.

        Returns
        -------
        Summary
            Prints as text; has ``as_html`` and ``as_latex``.
        """
        ranked = self._eligible().sort_values(self.ic)
        count = check_integer(top, "top", minimum=1)
        choices: dict[str, tuple[int, ...]] = {ic: self._best(ic) for ic in CRITERIA}
        if self._rules.fit_keywords is not None:  # the grid has no say on the regime
            ranked = ranked.drop_duplicates(["p", "q"]).drop(columns="n_inside")
            choices = {ic: choice[:2] for ic, choice in choices.items()}
        summary = order_report.summary(
            self.table, ranked, count, choices, self._rules, self.results._state
        )
        summary.notes[:0] = self._start_notes
        return summary

    def plot(
        self,
        ic: str | None = None,
        figsize: tuple[float, float] | None = None,
        *,
        ax: Any = None,
        axes: Any = None,
    ) -> Figure:
        """
        Plot a criterion against the regime: a panel for each q, a line for each p.

        Parameters
        ----------
        ic : {"aic", "bic", "hqic"}, optional
            By default the criterion that chose.
        figsize : tuple of float, optional
            The figure's size in inches.
        ax, axes : Axes or array of them, optional
            Your own to draw on, one for each q. Either name will do.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        ic = check_choice(self.ic if ic is None else ic, "ic", CRITERIA)
        return order_report.plot(
            self.table, ic, self._choice(ic), figsize, either(ax, axes)
        )

    def __getstate__(self) -> dict[str, Any]:
        fits = {
            o: [e.to_dict() for e in each.values()] for o, each in self._fits.items()
        }
        content = {
            "model": self._base._definition.pack(),
            "fits": fits,
            "rows": list(self._rows.values()),
            "rules": asdict(self._rules),
            "default_fits": {
                o: self.fit(*o).__getstate__() for o in self._default_fits
            },
        }
        return storage.pack("selection", content)

    def __setstate__(self, state: dict[str, Any]) -> None:
        content = storage.unpack(state, "selection")
        model = Definition.unpack(content["model"])
        base = model_of(model)
        fits = {
            order: {e.n_inside: e for e in map(Estimate.from_dict, each)}
            for order, each in content["fits"].items()
        }
        kept = {}
        for order, packed in content["default_fits"].items():
            saved = object.__new__(State)
            saved.__setstate__(packed)
            kept[order] = saved.fit
        rules = Rules(**content["rules"])
        OrderSelection.__init__(self, base, fits, content["rows"], rules, kept)

"""The fitted model on more data, or on other data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .. import options
from .._dates import clean_index, label_text
from .._typing import FloatArray
from ..data import Data, clean_data
from ..estimators import dispatch
from ..estimators.estimate import Estimate, Fit
from ..estimators.relabel import match_to
from ..estimators.restrictions import Restrictions
from ..formula import Formula
from ..likelihood import Inadmissible
from ..likelihood.smoothed import Smoothed, smooth
from ._rows import (
    continues,
    has_names,
    in_order,
    labels,
    new_regressors,
    regressor_table,
)
from .labels import check_flag
from .persistence import PersistenceMixin

if TYPE_CHECKING:
    from ..model import SVARMANonGaussian

# What describes the rows of the fit, and so is untrue of any others.
_STALE = ("earlier", "j_stat", "shock_digest")
_CARRIED = (
    "The estimates and their standard errors were fitted to another sample; the "
    "shocks, tests and any likelihood are those of these rows. Pass refit=True to "
    "append() or apply() to estimate them again."
)


class UpdatingMixin(PersistenceMixin):
    """
    Without a refit, ``info["carried"]`` marks an estimate as another sample's.

    After `extend`, ``info["earlier"]`` holds the w_t before the model's rows, so that
    the filters go on from there rather than start afresh.
    """

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
    ) -> Self:
        """
        Return results for the sample with further rows at its end.

        Parameters
        ----------
        endog : array_like
            The new rows. Their dates, if they have any, must follow on without a gap.
        exog : array_like, optional
            Their regressors; after `from_formula`, a DataFrame of its columns.
        refit : bool
            Whether to estimate again, by the same method and under any restrictions.
            The shocks keep their order, signs and names. Otherwise the estimates and
            their covariance stay, and `llf` is that of all the rows.
        fit_kwargs : dict, optional
            Keywords for `fit`, if `refit`. All regimes are searched again, unless you
            pass ``{"start_params": results.params}``.

        Returns
        -------
        SVARMANonGaussianResults
            For the old and the new rows.

        See Also
        --------
        extend : Results for the new rows only.
        apply : Results for an unrelated sample.
        """
        model = self.model._clone(self._joined(endog, exog))
        return self._move(model, refit, fit_kwargs, self._estimate.info.get("earlier"))

    def extend(self, endog: Any, exog: Any = None) -> Self:
        """
        Return results for further rows alone, given all that came before them.

        Shocks, residuals, terms of the likelihood and forecasts equal those of `append`
        at the same dates. As always the model's data begin with p rows of lags, so the
        first new row has position p.

        Parameters
        ----------
        endog, exog
            As for `append`.

        Returns
        -------
        SVARMANonGaussianResults
            With the same estimates and covariance; `nobs` counts the new rows.
        """
        old, whole = self.model, self._joined(endog, exog)
        first = old.n_totobs - old.k_ar
        rows = replace(
            whole,
            endog=whole.endog[first:].copy(),
            exog=whole.exog[first:].copy(),
            index=whole.index[first:],
        )
        model = old._clone(rows, trend_offset=old.trend_offset + first)
        return self._carry(model, self._all_rows)

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        *,
        trend_offset: int | None = None,
    ) -> Self:
        """
        Return results for another sample of the same variables.

        Parameters
        ----------
        endog : array_like
            The sample. Columns with the model's names are matched by name, and others
            by position.
        exog, refit, fit_kwargs
            As for `append`.
        trend_offset : int, optional
            The value of time in the first row; by default the model's.

        Returns
        -------
        SVARMANonGaussianResults
            For that sample alone.
        """
        old = self.model
        if old.k_exog and exog is None:
            raise ValueError(
                f"The model has the regressors {old.exog_names}, so exog must give "
                "their values for the new sample."
            )
        if not old.k_exog and exog is not None:
            raise ValueError("The model has no regressors, so leave exog out.")
        table = None if exog is None else regressor_table(old, exog)
        data = clean_data(self._variables(endog, False), table, check_rank=bool(refit))
        self._check_width(data)
        if data.exog.shape[1] != old.k_exog or len(data.endog) <= old.k_ar:
            raise ValueError(
                f"The sample needs more than p = {old.k_ar} rows and {old.k_exog} "
                f"regressors, but its regressors have shape {data.exog.shape}."
            )
        data = replace(data, exog_labels=list(old.clean.exog_labels))
        if not has_names(data.endog_labels):
            data = replace(data, endog_labels=list(old.clean.endog_labels))
        offset = old.trend_offset if trend_offset is None else trend_offset
        return self._move(old._clone(data, trend_offset=offset), refit, fit_kwargs)

    # Reading the new rows

    def _variables(self, endog: Any, strict: bool) -> Any:
        model = self.model
        names, formula = model.clean.endog_labels, model._formula
        if formula is not None and isinstance(endog, pd.DataFrame):
            left = formula.text.partition("~")[0]
            if not set(model.endog_names) <= set(map(str, endog.columns)):
                endog = Formula(f"~ 0 + {left}", endog).regressors(endog)
        given = set(map(str, getattr(endog, "columns", ())))
        # Some known names among others are a slip, not a sample of other variables.
        named = has_names(names) and (strict or bool(given & set(model.endog_names)))
        return in_order(endog, names, "endog", named)

    def _check_width(self, data: Data) -> None:
        if data.endog.shape[1] != self.model.k_endog:
            raise ValueError(
                f"endog must have a column for each of {self.endog_names}: expected "
                f"shape (rows, {self.model.k_endog}), got {data.endog.shape}."
            )

    def _joined(self, endog: Any, exog: Any) -> Data:
        """Return the model's data followed by checked new rows."""
        model, old = self.model, self.model.clean
        total = len(model.sample.endog)
        table = self._variables(endog, True)
        if not isinstance(table, pd.Series) and np.ndim(table) < 2:
            table = np.reshape(table, (-1, 1) if model.k_endog == 1 else (1, -1))
        new = clean_data(table, check_rank=False)
        self._check_width(new)
        index = labels(old.index, 0, total + len(new.endog))
        if old.is_pandas and new.is_pandas and not isinstance(endog, Mapping):
            index = _continued(old.index, new.index, index)
        regressors = new_regressors(model, exog, index[total:], "the new rows")
        return replace(
            old,
            endog=np.concatenate([old.endog, new.endog]),
            exog=np.concatenate([old.exog, regressors]),
            index=index,
        )

    # The estimates on them

    def _move(
        self,
        model: SVARMANonGaussian,
        refit: bool,
        fit_kwargs: Mapping[str, Any] | None,
        earlier: FloatArray | None = None,
    ) -> Self:
        if not isinstance(fit_kwargs, Mapping | None):
            raise ValueError(f"fit_kwargs must be a dict, not {fit_kwargs!r}.")
        if check_flag(refit, "refit"):
            return self._refit(model, dict(fit_kwargs or {}))
        if fit_kwargs:
            raise ValueError("fit_kwargs has no use without refit=True.")
        return self._carry(model, earlier)

    def _carry(self, model: SVARMANonGaussian, earlier: FloatArray | None) -> Self:
        """Return the same estimates and covariance, with another model's data."""
        old = self._estimate
        info = {key: value for key, value in old.info.items() if key not in _STALE}
        notes = old.notes
        if self.method != "given" and not info.get("carried"):
            info["carried"], notes = True, (*notes, _CARRIED)
        if earlier is not None:
            info["earlier"] = earlier
        estimate = replace(old, cov=self._cov, info=info, notes=notes)
        if self._has_likelihood:
            draft = type(self)(model, Fit({self._regime: estimate}))
            llf = float(draft.llf_obs.sum())
            objective = llf + old.objective - self.llf  # with the same penalty
            estimate = replace(estimate, objective=objective, info={**info, "llf": llf})
        return type(self)(model, Fit({self._regime: estimate}))

    def _refit(self, model: SVARMANonGaussian, given: dict[str, Any]) -> Self:
        options.check_rows(model.n_totobs, model.spec)
        options.check_design(model.sample, model.spec, model.clean)
        old = self._estimate
        method = "ml" if self._has_likelihood else self.method
        keywords: dict[str, Any] = {"method": method}
        if given.get("method", method) == method:
            supplied = "likelihood", "restrictions"  # by the model itself
            keywords |= {k: v for k, v in old.settings.items() if k not in supplied}
            if method == "ml" or self.cov_type == "none":
                keywords["cov_type"] = self.cov_type
        keywords |= given
        if self._regime != self._fit.best_regime:  # the user's choice
            model = model._clone(n_inside=self._regime)
        with model._restricted(Restrictions.of(old)):
            regimes = dict(model.fit(**keywords)._fit.regimes)
        if method == "ml" and not given:
            self._improve(model, regimes)
        matched = {k: match_to(each, old) for k, each in regimes.items()}
        return type(self)(model, Fit(matched))

    def _improve(self, model: SVARMANonGaussian, regimes: dict[int, Estimate]) -> None:
        """Keep the optimum next to the old estimates, if the search missed it."""
        if self._regime not in regimes:
            return
        try:
            local = dispatch.refit(
                model.sample,
                self._estimate,
                n_inside=self._regime,
                start=self._estimate.theta,
                rng=np.random.default_rng(0),
                cov_type=self.cov_type,
            ).best
        except Inadmissible:
            return  # the search's estimate stands
        if local.objective > regimes[self._regime].objective + 1e-3:
            regimes[self._regime] = local

    # The filters, after `extend`

    @cached_property
    def _smoothed(self) -> Smoothed:
        whole = smooth(self._all_rows, self._estimate.parts.ma)
        skip = len(whole.errors) - self.nobs
        steady = min(skip, len(whole.precisions) - 1)
        return Smoothed(
            whole.shocks[skip:],
            whole.errors[skip:],
            whole.precisions[steady:],
            whole.weights[steady:],
        )

    @cached_property
    def _shocks(self) -> FloatArray:
        model, estimate = self.model, self._estimate
        if "earlier" not in estimate.info:
            return super()._shocks
        if not self._has_likelihood:
            return self._smoothed.shocks[model.k_ma :]
        parts, likelihood = estimate.parts, self._evaluator.likelihood
        return likelihood.shocks(self._all_rows, parts.ma, parts.shapes)[-self.nobs :]

    @property
    def llf_obs(self) -> FloatArray:
        """The T - p terms of the log-likelihood."""
        self._require_likelihood("log-likelihood")
        parts, likelihood = self._estimate.parts, self._evaluator.likelihood
        terms = likelihood.loglikeobs(self._all_rows, parts.ma, parts.shapes)
        return terms[-self.nobs :]

    def _without_data(self) -> Self:
        bare = super()._without_data()
        for estimate in bare._fit.regimes.values():
            if "earlier" in estimate.info:
                info = {k: v for k, v in estimate.info.items() if k != "earlier"}
                return bare._with_estimate(replace(estimate, info=info))
        return bare


def _continued(old: pd.Index, new: pd.Index, expected: pd.Index) -> pd.Index:
    """Return the labels of all rows, if the new ones follow the old."""
    if not continues(old):
        if old.inferred_type == new.inferred_type:
            return clean_index(old.append(new))
        if new.equals(expected[len(old) :]):
            return expected
        raise ValueError(
            f"The new rows' labels, such as {new[0]!r}, are not of the kind of the "
            f"sample's, such as {old[-1]!r}. Give them such labels, or pass an array."
        )
    wanted = expected[len(old) :]
    for got, due in zip(new, wanted, strict=True):
        if type(got) is not type(due) or got != due:
            raise ValueError(
                f"The index of the new rows must continue the sample's without a gap: "
                f"expected {label_text(due)}, got {label_text(got)}. Pass the rows "
                f"from {label_text(wanted[0])} on or an array, or use apply()."
            )
    return expected

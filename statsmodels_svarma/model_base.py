"""The model's data, names and options, and how they are copied and saved."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import patsy
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from . import options, storage
from ._typing import FloatArray
from ._validation import check_choice, check_integer
from .data import Data, clean_data
from .formula import Formula
from .likelihood import LIKELIHOODS
from .likelihood.evaluator import Evaluator
from .specification import Sample, Specification, trend_columns


class ModelBase(TimeSeriesModel):
    """What `SVARMANonGaussian` is before it estimates anything."""

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: tuple[int, int] = (1, 1),
        trend: str | Sequence[int] | None = "c",
        dist: str | Sequence[str] = "mixture",
        n_inside: int | None = None,
        likelihood: str = "smoothed",
        missing: str = "raise",
        *,
        trend_offset: int = 1,
    ) -> None:
        clean = clean_data(endog, exog, missing)
        self._setup(clean, order, trend, dist, n_inside, likelihood, trend_offset)
        options.check_rows(self.n_totobs, self.spec)
        options.check_design(self.sample, self.spec, clean)

    def _setup(
        self,
        clean: Data,
        order: Any,
        trend: Any,
        dist: Any,
        n_inside: Any,
        likelihood: Any,
        trend_offset: Any,
    ) -> None:
        n, (p, q) = clean.endog.shape[1], options.parse_order(order)
        powers, families = options.parse_trend(trend), options.parse_dist(dist, n)
        spec = Specification(n, p, q, powers, clean.exog.shape[1], families)
        options.check_limits(spec)
        self.clean, self.spec = clean, spec
        self.order, self.k_ar, self.k_ma, self.k_endog = (p, q), p, q, n
        self.k_trend, self.k_exog = spec.k_trend, spec.k_exog
        self.k_params = spec.k_params
        named = trend is None or isinstance(trend, str)
        self.trend = str(trend or "n") if named else [int(flag) for flag in trend]
        self.trend_offset = check_integer(trend_offset, "trend_offset", -(10**12))
        self.dist = str(dist) if isinstance(dist, str) else list(families)
        self.n_inside = options.parse_regime(n_inside, spec)
        self.likelihood = str(check_choice(likelihood, "likelihood", LIKELIHOODS))
        LIKELIHOODS[self.likelihood].check_order(n, q)
        self.n_totobs = len(clean.endog)
        self.nobs = self.n_totobs - p
        self.shock_names = [f"shock{j + 1}" for j in range(n)]
        self._formula: Formula | None = None
        self._attach()

    def _attach(self) -> None:
        """Give statsmodels' base class the checked data."""
        clean = self.clean
        rows = len(clean.endog)
        values = clean.endog if rows else np.zeros((2, self.k_endog))
        endog: Any = values
        if clean.is_pandas:
            endog = pd.DataFrame(
                values, clean.index if rows else None, clean.endog_names
            )
        with warnings.catch_warnings():
            # It warns of indexes that it cannot extend; we extend them ourselves.
            warnings.simplefilter("ignore")
            super().__init__(endog)
        self.endog = clean.endog if rows else None
        self.exog = clean.exog if rows and self.k_exog else None
        self.data.param_names = self.param_names

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        drop_cols: Sequence[str] | None = None,
        *,
        eval_env: int | patsy.EvalEnvironment = 0,
        **kwargs: Any,
    ) -> Self:
        """
        Create a model from a formula.

        Parameters
        ----------
        formula : str
            The variables, then any regressors, as in ``"growth + unemp ~ oil"``. The
            formula's intercept becomes ``trend="c"``, and ``~ 0`` becomes
            ``trend="n"``, unless `trend` is given.
        data : DataFrame
            The columns that the formula names.
        subset : array_like, optional
            The rows to use, as for ``data.loc``.
        drop_cols : sequence of str, optional
            Regressors to leave out.
        eval_env : int or patsy.EvalEnvironment
            Where to look up other names: 0 is the caller.
        **kwargs
            The constructor's other arguments. Missing values are an error by default.

        Returns
        -------
        SVARMANonGaussian
            The model.
        """
        if not isinstance(data, pd.DataFrame | Mapping):
            raise ValueError(
                f"data must be a DataFrame with named columns, not a "
                f"{type(data).__name__}."
            )
        if subset is not None:
            data = pd.DataFrame(data).loc[subset]
        env = patsy.EvalEnvironment.capture(eval_env, reference=1)
        parsed, endog, exog, intercept = Formula.evaluate(formula, data, env)
        if unknown := set(drop_cols or ()) - set(exog.columns):
            raise ValueError(
                f"drop_cols names {sorted(unknown)}, but the regressors are "
                f"{list(exog.columns)}."
            )
        kwargs.setdefault("trend", "c" if intercept else "n")
        model = cls(endog, exog.drop(columns=list(drop_cols or ())), **kwargs)
        model._formula = parsed
        return model

    @property
    def formula(self) -> str | None:
        """The formula that the model was created from, if any."""
        return None if self._formula is None else self._formula.text

    @property
    def endog_names(self) -> list[str]:
        """The names of the variables."""
        return self.clean.endog_names

    @property
    def exog_names(self) -> list[str] | None:
        """The names of the regressors; None without any."""
        return self.clean.exog_names or None

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in VARMAX's order, then impact and shapes."""
        names = self.clean.endog_names, self.clean.exog_names, self.shock_names
        return self.spec.param_names(*names)

    @property
    def has_data(self) -> bool:
        """False once the results' `remove_data` has been called."""
        return len(self.clean.endog) > 0

    @cached_property
    def sample(self) -> Sample:
        """The variables, trend terms and regressors as arrays."""
        if not self.has_data:
            raise ValueError(
                "This needs the data, which remove_data() has removed. Use "
                "results.apply(endog, exog) to supply them again."
            )
        trend = self._trend_columns(0, self.n_totobs)
        return Sample(self.clean.endog, trend, self.clean.exog)

    def _trend_columns(self, first: int, rows: int) -> FloatArray:
        """Return the trend terms from the row at position `first` on."""
        return trend_columns(self.spec.trend_powers, rows, self.trend_offset + first)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.sample, self.spec, self.likelihood)

    def _options(self) -> dict[str, Any]:
        names = "order", "trend", "dist", "n_inside", "likelihood", "trend_offset"
        return {name: getattr(self, name) for name in names}

    def _clone(
        self,
        clean: Data | None = None,
        shock_names: Sequence[str] | None = None,
        **changes: Any,
    ) -> Self:
        """Return the model with other options or data, whose length is not checked."""
        other = object.__new__(type(self))
        other._setup(clean or self.clean, **{**self._options(), **changes})
        if clean is None:
            other.n_totobs, other.nobs = self.n_totobs, self.n_totobs - other.k_ar
        other.shock_names = list(shock_names or self.shock_names)
        other.data.param_names = other.param_names
        other._formula = self._formula
        return other

    def _without_data(self) -> Self:
        clean = self.clean
        empty = replace(
            clean,
            endog=clean.endog[:0].copy(),
            exog=clean.exog[:0].copy(),
            index=clean.index[:0],
        )
        other = self._clone(empty)
        other.n_totobs, other.nobs = self.n_totobs, self.nobs
        if self._formula is not None:
            other._formula = Formula(self._formula.text, pd.DataFrame())
        return other

    def __getstate__(self) -> dict[str, Any]:
        content = {
            "data": self.clean.to_dict(),
            "options": self._options(),
            "rows": self.n_totobs,
            "shock_names": self.shock_names,
            "formula": None if self._formula is None else self._formula.to_dict(),
        }
        return storage.pack("model", content)

    def __setstate__(self, state: dict[str, Any]) -> None:
        content = storage.unpack(state, "model")
        self._setup(Data.from_dict(content["data"]), **content["options"])
        self.n_totobs, self.nobs = content["rows"], content["rows"] - self.k_ar
        self.shock_names = content["shock_names"]
        self.data.param_names = self.param_names
        if content["formula"] is not None:
            self._formula = Formula.from_dict(content["formula"])

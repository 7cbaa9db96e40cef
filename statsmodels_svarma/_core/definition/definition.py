"""What defines a model: its checked data, its options and its names."""

from collections.abc import Sequence
from copy import copy
from dataclasses import KW_ONLY, asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._base import storage
from ..._base.typing import FloatArray
from ..._base.validation import check_choice, check_integer
from ..._inputs.data import Data
from ..._inputs.formula import Formula
from ..._inputs.labels import check_flag, default_shock_names
from ..._inputs.rank import check_regressors, check_residuals
from ...polynomials.cointegration import Cointegration
from ...volatility.base import INDEPENDENT, Volatility
from ...volatility.reading import AUTO, CANDIDATES, from_plain, to_plain
from ..incomplete.cells import Cells
from ..incomplete.likelihood import evaluator_of
from ..incomplete.provisional import with_provisional_values
from ..likelihood import LIKELIHOODS
from ..likelihood.evaluator import Evaluator
from ..specification import Parameters, Sample, Specification, trend_columns
from . import missing, options, relations
from .dated import check_dates, locate_volatility


@dataclass(frozen=True, eq=False)
class Definition:
    """
    A model before anything is estimated. The model and its results each hold one.

    ``dataclasses.replace`` gives another, and checks it. The keyword-only fields are
    the model's options: one that is added here is copied, saved and shown on the model.
    """

    data: Data
    shock_names: Sequence[str] = ()
    formula: Formula | None = None
    rows_removed: int = 0  # by `without_data`
    # The `volatility` argument with its dates found, which keep their rows in `append`.
    located: tuple[Any, Volatility] | None = None
    # The `coint_vectors` argument with its relations, which `append` does not refit.
    related: tuple[Any, Cointegration] | None = None
    # Whether an unstated `dist` is the mixture, and an unstated volatility constant.
    papers_defaults: bool = False
    spec: Specification = field(init=False)

    _: KW_ONLY
    order: tuple[int, int]
    trend: Any  # a name, None or a list of flags
    dist: str | Sequence[str] | None  # None if it was not stated
    n_inside: int | None
    likelihood: str
    trend_offset: int
    volatility: Any = None
    coint_rank: int | None = None
    coint_vectors: Any = None
    arma_errors: bool = False
    common_dist: bool = False

    def __post_init__(self) -> None:
        """Check the options, and keep each as the plain value that is saved."""
        if self.dist is options.DEFAULT_DIST:
            vars(self)["dist"] = None
        trend, dist, n = self.trend, self.fit_dist, self.data.endog.shape[1]
        p, q = options.parse_order(self.order)
        powers, families = options.parse_trend(trend), options.parse_dist(dist, n)
        volatility, located = self.volatility, self.located
        if volatility is None:
            located = (
                None,
                locate_volatility(self._default_volatility(families), self.data),
            )
        elif located is None or located[0] is not volatility:
            volatility = copy(volatility)  # the user's list may change
            located = volatility, locate_volatility(volatility, self.data)
        path = located[1].shifted(-p)
        spec = Specification(n, p, q, powers, self.data.exog.shape[1], families, path)
        options.check_limits(spec)
        missing.check_options(
            self.data,
            self.likelihood,
            self.coint_rank,
            self.coint_vectors,
            self.arma_errors,
        )
        spec = self._with_form(spec)
        plain = str(dist) if isinstance(dist, str) else list(families)
        named = trend is None or isinstance(trend, str)
        vars(self).update(
            spec=spec,
            volatility=volatility,
            located=located,
            shock_names=list(self.shock_names or default_shock_names(n)),
            order=(p, q),
            trend=str(trend or "n") if named else [int(flag) for flag in trend],
            dist=None if self.dist is None else plain,
            trend_offset=check_integer(self.trend_offset, "trend_offset", -(10**12)),
            n_inside=options.parse_regime(self.n_inside, spec),
            likelihood=str(check_choice(self.likelihood, "likelihood", LIKELIHOODS)),
        )
        changes = path != INDEPENDENT or self.chooses_volatility
        if changes and not LIKELIHOODS[self.likelihood].takes_volatility:
            raise ValueError(
                f"likelihood={self.likelihood!r} is a paper's own, for shocks of "
                'constant volatility. Use likelihood="smoothed" or "exact", or leave '
                "volatility out."
            )

    def _with_form(self, spec: Specification) -> Specification:
        """Check the options on relations, regressors and sharing, and apply them."""
        rank, vectors = relations.parse(self.coint_rank, self.coint_vectors, self.data)
        related = self.related if rank else None
        if rank:
            if not related or (related[1].rank, related[0]) != (rank, vectors):
                own = rank, vectors, self.data, spec, self.trend_offset
                related = vectors, relations.resolve(*own)
            path = spec.path.shifted(-1)
            spec = replace(spec, p=spec.p + 1, path=path, coint=related[1])
        flags = {
            name: check_flag(getattr(self, name), name)
            for name in ("arma_errors", "common_dist")
        }
        vars(self).update(
            flags, coint_rank=rank, coint_vectors=vectors, related=related
        )
        spec = replace(spec, common_dist=self.common_dist)
        options.check_form(spec, self.dist, self.arma_errors)
        return spec

    def require_armax(self, what: str) -> None:
        """Refuse what only holds for free AR coefficients and regressors."""
        if self.spec.is_integrated:
            raise ValueError(
                f"{what} is not offered for cointegrated levels. Use a model of "
                "model.stationary_endog."
            )
        if self.arma_errors and self.spec.p:
            raise ValueError(
                f"{what} is not offered with arma_errors=True. Leave the option out, "
                "and add p lags of exog to exog: that model nests the regression."
            )

    @property
    def fit_dist(self) -> str | Sequence[str]:
        """The `dist` that a fit uses."""
        if self.dist is not None:
            return self.dist
        return "mixture" if self._is_papers else str(options.DEFAULT_DIST)

    @property
    def fit_volatility(self) -> Any:
        """The `volatility` that a fit uses."""
        if self.volatility is not None:
            return self.volatility
        return self._default_volatility(self.spec.families)

    @property
    def _is_papers(self) -> bool:
        return self.papers_defaults or self.likelihood in ("schur", "whf")

    def _default_volatility(self, families: Sequence[str]) -> Any:
        """
        Normal shocks get a VAR's Cholesky zeros, which GARCH would replace by noise.

        Else either term can pass for an MA root, so the model has both.
        """
        is_var = families.count("normal") >= min(len(families), 2)
        is_constant = self._is_papers or is_var
        return "constant" if is_constant else ["garch", "outliers"]

    @property
    def chooses_volatility(self) -> bool:
        return isinstance(self.volatility, str) and self.volatility == AUTO

    @property
    def path(self) -> Volatility:
        """The volatility, with rows counted from the first of the data."""
        return self.spec.path.shifted(self.spec.p)

    def check_sample(self) -> None:
        """Refuse too few rows to fit, and columns that are linearly dependent."""
        spec, sample, own = self.spec, self.filled, self.data.endog_names
        options.check_rows(self.n_totobs, spec)
        missing.check_observed(self.data, spec)
        check_dates(spec, self.nobs)
        if spec.coint:
            sample, spec = sample.stationary(spec.coint), spec.stationary
        lags = [f"L{lag + 1}.{name}" for lag in range(spec.p) for name in own]
        x, y = sample.regressors(spec.p), sample.endog[spec.p :]
        names = spec.trend_names + self.data.exog_names + lags + own
        check_regressors(np.hstack([x, y]), names)
        check_residuals(y, x, self.filled.endog, own)

    @property
    def has_data(self) -> bool:
        return len(self.data.endog) > 0

    @property
    def has_time_trend(self) -> bool:
        return any(self.spec.trend_powers)

    @property
    def n_totobs(self) -> int:
        return len(self.data.endog) or self.rows_removed

    @property
    def nobs(self) -> int:
        return self.n_totobs - self.spec.p

    def names_for(self, spec: Specification) -> list[str]:
        """Return the names of the public vector, whatever its families."""
        data = self.data
        return spec.param_names(data.endog_names, data.exog_names, self.shock_names)

    @cached_property
    def param_names(self) -> list[str]:
        return self.names_for(self.spec)

    def require_data(self) -> None:
        if not self.has_data:
            raise ValueError(
                "This needs the data, which remove_data() has removed. Use "
                "results.apply(endog, exog) to supply them again."
            )

    @cached_property
    def has_missing(self) -> bool:
        return bool(self.data.missing.any())

    def require_complete(self, what: str = "This") -> None:
        if self.has_missing:
            raise missing.refusal(self.data, what)

    @property
    def sample(self) -> Sample:
        """The data, for all that needs them complete."""
        self.require_complete()
        return self.filled

    def with_provisional(self, values: FloatArray) -> Self:
        """Return the model with better provisional values."""
        other, cells = copy(self), Cells(self.filled, self.spec.p)
        vars(other)["filled"] = cells.completed(values)
        return other

    def completed(self, values: FloatArray) -> Self:
        """Return the model of the data with these in place of the missing values."""
        endog, other = self.data.endog.copy(), copy(self)
        endog[self.data.missing] = values
        vars(other).clear()  # with all that was cached; the options need no new check
        vars(other).update(
            {each.name: getattr(self, each.name) for each in fields(self)}
        )
        vars(other)["data"] = replace(self.data, endog=endog)
        return other

    @cached_property
    def filled(self) -> Sample:
        """The data, with any missing values flagged and given provisional ones."""
        self.require_data()
        trend = self.trend_columns(0, self.n_totobs)
        differs = self.arma_errors and self.spec.p > 0
        sample = Sample(self.data.endog, trend, self.data.exog, differs)
        if not self.has_missing:
            return sample
        return with_provisional_values(sample, self.spec.p)

    def forcing(self, parts: Parameters, first: int, exog: FloatArray) -> FloatArray:
        """Return what the trend and `exog` add to the equations from a position on."""
        p, sample = self.spec.p, self.filled
        # Before the sample the regressors stay at their first values.
        earlier = sample.exog[np.maximum(np.arange(first - p, first), 0)]
        trend = self.trend_columns(first - p, p + len(exog))
        rows = replace(sample, trend=trend, exog=np.concatenate([earlier, exog]))
        return rows.forcing(parts)

    def trend_columns(self, first: int, rows: int) -> FloatArray:
        """Return the trend terms from the row at position `first` on."""
        return trend_columns(self.spec.trend_powers, rows, self.trend_offset + first)

    @cached_property
    def evaluator(self) -> Evaluator:
        return evaluator_of(self.filled, self.spec, self.likelihood)

    def rows(self, which: slice, **changes: Any) -> Self:
        """Return the model of a stretch of the rows, in which time runs as before."""
        offset = self.trend_offset + (which.start or 0)
        located = self.volatility, self.path.shifted(-(which.start or 0))
        data = self.data.rows(which)
        return replace(self, data=data, trend_offset=offset, located=located, **changes)

    def with_volatility_of(self, spec: Specification, theta: FloatArray) -> Self:
        """Return the model with an estimate's volatility, by its name if it has one."""
        path = spec.path.shifted(spec.p)
        named = [
            each for each in CANDIDATES if locate_volatility(each, self.data) == path
        ]
        volatility = copy(named[0]) if named else spec.process(theta).volatility
        return replace(self, volatility=volatility, located=(volatility, path))

    def without_data(self) -> Self:
        dated = self.has_time_trend or self.path != INDEPENDENT
        data = self.data.without_rows(keep_dates=dated)
        formula = self.formula and self.formula.without_rows()
        return replace(self, data=data, formula=formula, rows_removed=self.n_totobs)

    def pack(self) -> dict[str, Any]:
        """Return the saved form of a model."""
        content: dict[str, Any] = {
            "data": self.data.to_dict(),
            "options": {name: getattr(self, name) for name in OPTIONS},
            "rows": self.n_totobs,
            "shock_names": self.shock_names,
            "papers_defaults": self.papers_defaults,
            "formula": self.formula and self.formula.to_dict(),
        }
        content["options"] |= {"volatility": to_plain(self.volatility)}
        content["path"] = asdict(self.path)
        content["relations"] = self.spec.coint and asdict(self.spec.coint)
        return storage.pack("model", content)

    @classmethod
    def unpack(cls, state: dict[str, Any]) -> Self:
        """Undo `pack`."""
        saved = storage.unpack(state, "model")
        data, names = Data.from_dict(saved["data"]), saved["shock_names"]
        formula = saved["formula"] and Formula.from_dict(saved["formula"])
        volatility = from_plain(saved["options"]["volatility"])
        path = Volatility(**saved["path"])
        given = {**saved["options"], "volatility": volatility}
        coint, located = saved["relations"], (volatility, path)
        related = coint and (given["coint_vectors"], Cointegration(**coint))
        rest = saved["rows"], located, related, saved["papers_defaults"]
        return cls(data, names, formula, *rest, **given)


OPTIONS = tuple(each.name for each in fields(Definition) if each.kw_only)

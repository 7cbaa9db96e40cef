"""What results are: a definition, a fit, a regime, and all that follows from them."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from .._base import storage
from .._base.typing import FloatArray, IntArray
from .._core.definition import Definition
from .._core.incomplete.completion import Completion
from .._core.incomplete.likelihood import IncompleteEvaluator, evaluator_of
from .._core.likelihood import LIKELIHOODS, Inadmissible, Likelihood
from .._core.likelihood.evaluator import Evaluator
from .._core.likelihood.smoothed import Smoothed
from .._core.smoothing import estimate_shocks, given_scales, smooth_scaled
from .._core.specification import Parameters, Specification
from .._core.stack import Stack
from .._estimators import driver
from .._estimators.draws import Kept
from .._estimators.estimate import Estimate, Fit
from .._estimators.labelling import match_shocks
from .._estimators.ml.given import given_covariance
from .._estimators.restrictions import Restrictions
from ..naming import checks
from ..naming.verdict import Verdict, table_to_plain
from ..process import SVARMAProcess
from ..volatility.base import INDEPENDENT, Scales
from .labelled import Labelled
from .shocks import normality, shock_checks
from .shocks.departures import Departures, dates_of, is_ordinary, measure


class NoLikelihood(AttributeError, ValueError):
    """A likelihood or a criterion was asked of an estimator that has none."""


@dataclass(frozen=True, eq=False)
class State(Labelled):
    """
    One regime's estimate, with the model and the other regimes' estimates.

    Each topic is a module of functions of this. Its arrays are shared, so a function
    copies what it hands to the user.
    """

    definition: Definition
    fit: Fit
    regime: int
    rules: checks.Checks = field(default_factory=dict)  # from `name_shocks`
    kept_naming: list[Any] | None = None  # their table, if the data have gone

    def __post_init__(self) -> None:
        """Give the definition the families, volatility and likelihood of the fit."""
        model, families = self.definition, self.spec.families
        if model.volatility is None and self.spec.path != model.spec.path:
            model = replace(model, papers_defaults=self.spec.path.is_constant)
        other = families != model.spec.families or model.dist == "auto"
        if self.estimate.has_likelihood and other:
            dist = families[0] if len(set(families)) == 1 else families
            model = replace(model, dist=dist)
        own, stated = self.spec.path.without_rows(), model.spec.path.without_rows()
        if model.chooses_volatility or own != stated:
            model = model.with_volatility_of(self.spec, self.estimate.theta)
        fitted = self.estimate.settings.get("likelihood")
        if fitted == "exact" and model.likelihood == "smoothed":
            model = replace(model, likelihood=fitted)
        vars(self)["definition"] = model

    # Short ways to its parts

    @property
    def estimate(self) -> Estimate:
        return self.fit.regimes[self.regime]

    @property
    def spec(self) -> Specification:
        return self.estimate.spec

    @property
    def parts(self) -> Parameters:
        return self.estimate.parts

    @property
    def is_fitted_here(self) -> bool:
        """Whether the model has the rows that gave the estimates."""
        return self.definition.has_data and not self.estimate.carried

    # Names and labels

    @cached_property
    def param_names(self) -> list[str]:
        return self.definition.names_for(self.spec)

    def by_parameter(self, values: FloatArray) -> Any:
        return pd.Series(values, self.param_names) if self.data.is_pandas else values

    @property
    def named(self) -> tuple[checks.Checks, list[Any] | None]:
        """The fields after the regime, which results pass on."""
        return self.rules, self.kept_naming

    @cached_property
    def verdict(self) -> Verdict:
        """What the `rules` find in this regime's estimate."""
        # The rules are to judge the shocks that the user sees.
        stack = replace(self.stack, find_shocks=lambda: self.shocks[None])
        return Verdict(self.rules, stack)

    # The estimates

    @cached_property
    def params(self) -> FloatArray:
        """The public vector."""
        public = self.spec.to_public(self.estimate.theta)
        if held := Restrictions.of(self.estimate):
            # The M_j are quotients, which would leave rounding in the fixed values.
            fixed = held.values[: len(public)]
            return np.where(np.isnan(fixed), public, fixed)
        return public

    @cached_property
    def process(self) -> SVARMAProcess:
        return self.spec.process(self.estimate.theta)

    @cached_property
    def stack(self) -> Stack:
        """The estimate as a stack of one, with the shocks that rebuild the data."""
        theta = self.estimate.theta[None]
        return Stack.of(self.spec, theta, lambda: self.smoothed.shocks[None], self.nobs)

    @property
    def k_open(self) -> int:
        """The number of columns that `stack_at` takes in `errors`."""
        missing = self.definition.has_missing
        return len(self.completion.root) if missing else self.spec.n_roots

    def stack_at(
        self, thetas: FloatArray, errors: FloatArray, same_scales: bool = False
    ) -> Stack:
        """
        Return the processes at other values, with their shocks in the same data.

        The data leave n q combinations of the shocks open, at the ends of the sample,
        and one more for each missing value. `errors` has a row of those for each
        process, in standard deviations. The scales only weigh those, so keeping the
        estimate's changes little and saves iterating.
        """

        def shocks_at(theta: FloatArray, error: FloatArray) -> FloatArray:
            parts = self.spec.split(theta)
            w = np.concatenate(
                [self.all_rows[: -self.nobs], self.sample.residuals(parts)]
            )
            if same_scales:
                found = given_scales(w, parts.ma, self.all_scales.total)
            else:
                found, _ = estimate_shocks(self.spec, parts, w)
            return found.shocks + found.root @ error

        def shocks() -> FloatArray:
            if self.definition.has_missing:
                found = self.completion
                return found.moved(thetas, found.mean + errors @ found.root)[0]
            return np.array(list(map(shocks_at, thetas, errors)))

        return Stack.of(self.spec, thetas, shocks, self.nobs)

    @cached_property
    def cov(self) -> FloatArray | None:
        """The covariance of the structural vector."""
        estimate = self.estimate
        if estimate.cov is not None or estimate.cov_type == "none":
            return estimate.cov
        return given_covariance(self.filled, estimate, self.definition.likelihood)

    def require_cov(self) -> FloatArray:
        """Return `cov`, or say why there is none."""
        if self.cov is None:
            raise ValueError(
                'This needs standard errors, but cov_type="none" skipped them. Fit '
                "again without it."
            )
        if np.isnan(self.cov).all():
            raise ValueError(
                "This needs standard errors, and there are none: the estimates are not "
                "at a strict optimum, so the data do not identify the model there. "
                "Read the notes in summary(), and try a lower order."
            )
        return self.cov

    @cached_property
    def public_cov(self) -> FloatArray:
        """The delta method's covariance of `params`, which `params_cov` widens."""
        if self.cov is None:
            return np.full((self.spec.k_params,) * 2, np.nan)
        jacobian = self.spec.public_jacobian(self.estimate.theta)
        # A NaN spreads only to the parameters that depend on it.
        unknown = np.isnan(np.diag(self.cov))
        lost = (np.isnan(jacobian) | (unknown & (jacobian != 0))).sum(axis=1) > 0
        jacobian[lost] = 0.0
        known = np.ix_(~unknown, ~unknown)
        cov = jacobian[:, ~unknown] @ self.cov[known] @ jacobian[:, ~unknown].T
        estimate = self.estimate
        lost[estimate.fixed + estimate.at_bound + estimate.barred] = True
        lost[estimate.withheld] = True
        cov[lost], cov[:, lost] = np.nan, np.nan
        return cov

    # Missing values

    @cached_property
    def completion(self) -> Completion:
        """The missing values and the shocks, given the estimate."""
        evaluator = IncompleteEvaluator(self.filled, self.spec)
        return Completion(evaluator, self.estimate.theta)

    @cached_property
    def drawn(self) -> "State":
        """
        The estimate with one draw of the missing values, which the checks examine.

        Means would make the shocks look small and peaked, even under the true model.
        """
        values = IncompleteEvaluator(self.filled, self.spec).draw(self.estimate.theta)
        return State(self.definition.completed(values), self.fit, self.regime)

    # Shocks and the likelihood

    @cached_property
    def all_rows(self) -> FloatArray:
        """The w_t of the model's rows, after any earlier ones that `extend` kept."""
        w, earlier = self.sample.residuals(self.parts), self.estimate.earlier
        return w if earlier is None else np.concatenate([earlier, w])

    @cached_property
    def evaluator(self) -> Evaluator:
        return evaluator_of(self.filled, self.spec, self.definition.likelihood)

    @cached_property
    def all_smoothed(self) -> tuple[Smoothed, Scales]:
        """The smoother's output for `all_rows`, and the scales of its shocks."""
        return smooth_scaled(self.spec, self.parts, self.all_rows)

    @cached_property
    def smoothed(self) -> Smoothed:
        """The smoother's output for the model's rows, whatever the likelihood."""
        if self.definition.has_missing:
            return self.drawn.smoothed._replace(shocks=self.completion.shocks)
        whole = self.all_smoothed[0]
        skip = len(whole.errors) - self.nobs
        steady = min(skip, len(whole.precisions) - 1)
        return Smoothed(
            whole.shocks[skip:],
            whole.errors[skip:],
            whole.precisions[steady:],
            whole.weights[steady:],
        )

    @cached_property
    def shocks(self) -> FloatArray:
        estimate, parts, variant = self.estimate, self.parts, self.definition.likelihood
        is_smoothed = variant == "smoothed" or self.definition.has_missing
        if is_smoothed or not self.spec.path.is_constant:
            return self.smoothed.shocks[self.spec.q :]
        if estimate.has_likelihood:
            if estimate.earlier is None:
                return self.evaluator.shocks(estimate.theta)
            likelihood = self.evaluator.likelihood
            return likelihood.shocks(self.all_rows, parts.ma, parts.shapes)[
                -self.nobs :
            ]
        if estimate.earlier is not None or variant == "exact":
            return self.smoothed.shocks[self.spec.q :]
        spec = self.spec.with_families("normal")  # the papers' filters use none
        evaluator = Evaluator(self.sample, spec, variant)
        return evaluator.shocks(estimate.theta[: spec.k_params])

    @property
    def _checked(self) -> FloatArray:
        """The standardised shocks that the summary and the notes examine."""
        try:
            return self.standardized
        except Inadmissible:
            # The papers' filters break down on the circle; the default one cannot.
            return self.smoothed.shocks[self.spec.q :] / self.volatility

    @property
    def _examined(self) -> "State":
        return self.drawn if self.definition.has_missing else self

    def _kept(self) -> tuple[dict[str, Any], IntArray, FloatArray]:
        """Return what outlived the data, and how the shocks were since relabelled."""
        kept = dict(self.estimate.shock_digest or {})
        return kept, *match_shocks(kept.pop("ma"), self.parts.ma)

    @property
    def all_scales(self) -> Scales:
        """The scales of the smoothed shocks, from q dates before `all_rows`."""
        if self.definition.has_missing:
            return self.completion.scales
        return self.all_smoothed[1]

    @property
    def volatility(self) -> FloatArray:
        """The scale of each of the `shocks`."""
        return self.all_scales.total[-self.nobs :]

    @cached_property
    def standardized(self) -> FloatArray:
        """The shocks over their scales, which the families describe."""
        if self.definition.has_missing:
            return self.drawn.standardized
        plain = self.spec.path == INDEPENDENT
        return self.shocks if plain else self.shocks / self.volatility

    @cached_property
    def llf_exact(self) -> float:
        """The exact likelihood, unless a fit of several regimes was ranked without."""
        estimate = self.estimate
        if estimate.llf_exact is not None:
            return estimate.llf_exact
        if len(self.fit.regimes) > 1 or not self.definition.has_data:
            return np.nan
        exact = LIKELIHOODS["exact"](self.spec.families, self.spec.path)
        try:
            return self.loglike(exact)
        except Inadmissible:  # likelihood="exact" gives the reason
            return np.nan

    def loglike(self, likelihood: Likelihood) -> float:
        """Return a log-likelihood of the model's rows, given any earlier ones."""
        if self.definition.has_missing:  # which have only the exact one
            return self.evaluator.loglike(self.estimate.theta)
        parts, earlier = self.parts, self.estimate.earlier
        total = likelihood.loglike(self.all_rows, parts.ma, parts.shapes)
        if earlier is None:
            return total
        return total - likelihood.loglike(earlier, parts.ma, parts.shapes)

    @cached_property
    def digest(self) -> dict[str, FloatArray]:
        """The figures of each shock, which outlive the data."""
        if self.definition.has_data:
            digest = shock_checks.digest(self._checked, self.estimate)
            if self.spec.path != INDEPENDENT:
                digest["contrasts"] = shock_checks.scale_contrasts(
                    self._examined.volatility
                )
            return digest
        kept, order, signs = self._kept()
        digest = {key: kept[key][order] for key in kept if key != "departures"}
        if "contrasts" in digest:
            digest["contrasts"] = digest["contrasts"][:, order]
        if normality.is_searched(self.estimate):  # older files hold the plain p-values
            pvalues = normality.jarque_bera_pvalues(
                digest["jb"], self.nobs, self.spec.q
            )
            digest["jb_pvalue"] = pvalues
        return {**digest, "skewness": signs * digest["skewness"]}

    @property
    def is_ordinary(self) -> bool:
        """Whether a glance shows that `departures` would hold no ties or outliers."""
        return self.definition.has_data and is_ordinary(
            self._checked, self.filled.endog, self.spec.path
        )

    @cached_property
    def departures(self) -> Departures:
        """Where the shocks are not as the model says, which outlives the data too."""
        if self.definition.has_data:
            dates = dates_of(self.data)
            own = self._examined
            rows = self._checked, own.smoothed.errors, self.filled.endog, dates
            return measure(*rows, self.spec.path, own.volatility)
        kept, order, _ = self._kept()
        if "departures" not in kept:
            return Departures.from_digest(self.digest)
        return Departures(**kept["departures"]).reordered(order)

    def require_likelihood(self, what: str) -> None:
        if not self.estimate.has_likelihood:
            raise NoLikelihood(
                f"There is no {what}: method {self.estimate.method!r} matches moments "
                "and maximises no likelihood. Judge it by its J test, "
                'test_overidentification(), or fit with method="ml".'
            )

    @property
    def llf_obs(self) -> FloatArray:
        self.require_likelihood("log-likelihood")
        self.definition.require_complete("llf_obs")
        parts, likelihood = self.parts, self.evaluator.likelihood
        terms = likelihood.loglikeobs(self.all_rows, parts.ma, parts.shapes)
        own = terms[-self.nobs :]
        if self.estimate.earlier is not None:
            # New rows revise the earlier shocks, which counts as the first one's.
            own[0] += self.estimate.loglike - own.sum()
        return own

    # Saving

    def without_data(self) -> Self:
        """Return the state with only what can be told without the data."""
        regimes = {}
        for k, each in self.fit.regimes.items():
            own = replace(self, regime=k)
            kept = {**own.digest, "departures": asdict(own.departures)}
            kept["ma"] = each.parts.ma.copy()
            cov = self.cov if k == self.regime else each.cov
            regimes[k] = replace(each, cov=cov, earlier=None, shock_digest=kept)
        if kept_draws := self.fit.posterior:
            driver.draws_of(kept_draws)
            kept_draws = kept_draws.without_data()
        fit = Fit(regimes, self.fit.probability, kept_draws)
        bare = replace(self, definition=self.definition.without_data(), fit=fit)
        listed = [each for own in self.rules.values() for each in own]
        if all(isinstance(each, checks.OfVariable) for each in listed):
            return bare
        table = table_to_plain(self.verdict.table(self.shock_names))
        return replace(bare, rules={}, kept_naming=table)

    def __getstate__(self) -> dict[str, Any]:
        content = {
            "model": self.definition.pack(),
            "regimes": {k: each.to_dict() for k, each in self.fit.regimes.items()},
            "probability": self.fit.probability,
            "posterior": self.fit.posterior and self.fit.posterior.to_dict(),
            "regime": self.regime,
            "rules": checks.to_plain(self.rules),
            "kept_naming": self.kept_naming,
        }
        return storage.pack("results", content)

    def __setstate__(self, packed: dict[str, Any]) -> None:
        saved = storage.unpack(packed, "results")
        regimes = {k: Estimate.from_dict(e) for k, e in saved["regimes"].items()}
        kept = saved["posterior"] and Kept.from_dict(saved["posterior"])
        fit = Fit(regimes, saved["probability"], kept)
        named = checks.from_plain(saved["rules"]), saved["kept_naming"]
        model = Definition.unpack(saved["model"])
        State.__init__(self, model, fit, saved["regime"], *named)


class HasState(Protocol):
    """Results, or their state."""

    @property
    def _state(self) -> State: ...

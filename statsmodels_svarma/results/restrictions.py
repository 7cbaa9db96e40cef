"""What a fit holds fixed, and tests of further restrictions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._typing import FloatArray, Seed
from .._validation import check_choice, check_integer, check_level
from ..analysis.hypothesis import HypothesisTest, chi2_test
from ..analysis.responses import Dynamics, long_run
from ..estimators import dispatch
from ..estimators.estimate import Estimate, Fit
from ..estimators.ml import restricted
from ..estimators.ml.problem import Problem
from ..estimators.relabel import match_to
from ..estimators.restrictions import (
    Entries,
    Restrictions,
    extended_names,
    parse,
    reference_of,
)
from ..parallel import one_blas_thread
from .core import ResultsCore

_NOISE = 1e-3  # of a log-likelihood at an optimum


class RestrictionsMixin(ResultsCore):
    """Restrictions travel in the estimate's settings, and move with its shocks."""

    def initialize(self, model: Any, params: Any, **kwargs: Any) -> None:
        """Store the parameters; statsmodels' constructor calls this."""
        if held := Restrictions.of(self._estimate):
            # The M_j are quotients, which would leave rounding in the fixed values.
            fixed = held.values[: len(params)]
            params[:] = np.where(np.isnan(fixed), params, fixed)
        super().initialize(model, params, **kwargs)

    @property
    def coefficient_matrices_vma(self) -> FloatArray | None:
        """The M_j = B_j C^-1, which enter with a plus; None if q = 0, as in VARMAX."""
        spec = self._estimate.spec
        theta = np.empty(spec.k_params)
        theta[spec.public_order] = self.params  # with fixed values exact
        return spec.split(theta).ma[1:] if spec.q else None

    @property
    def _extended_names(self) -> list[str]:
        return extended_names(self.param_names, self.endog_names, self.shock_names)

    def _by_name(self, values: FloatArray) -> dict[str, float]:
        pairs = zip(self._extended_names, values, strict=True)
        return {name: float(value) for name, value in pairs if not np.isnan(value)}

    @property
    def restrictions(self) -> dict[str, float]:
        """The values that you fixed, by name, long-run effects included."""
        held = Restrictions.of(self._estimate)
        return {} if held is None else self._by_name(held.imposed)

    @property
    def fixed_params(self) -> list[str]:
        """The names of the entries of `params` that you fixed."""
        return [name for name in self.restrictions if name in self.param_names]

    def _in_force(self) -> Restrictions:
        """Return all that the estimate holds fixed, Cholesky's zeros included."""
        if held := Restrictions.of(self._estimate):
            return held
        assumed = np.zeros(len(self._extended_names), dtype=bool)
        assumed[self._estimate.info.get("fixed", [])] = True
        return Restrictions(np.where(assumed, 0.0, np.nan), assumed)

    def test_restrictions(
        self,
        restrictions: Mapping[str, float] | Self,
        method: str | None = None,
        signif: float = 0.05,
        *,
        n_starts: int | None = None,
        rng: Seed = None,
    ) -> HypothesisTest:
        """
        Test that parameters or long-run effects have given values.

        The shocks are those of these results, with their order, signs and names, and
        whatever these results hold fixed stays so.

        Parameters
        ----------
        restrictions : dict or SVARMANonGaussianResults
            Values by name, as for `fit_constrained`, or its results for the same data.
        method : {"wald", "lr"}, optional
            The Wald test, which works after every estimator, or the likelihood ratio.
            The default is "wald" for a dict and "lr" for results.
        signif : float
            The significance level.
        n_starts, rng : optional
            As for `fit`, for the restricted fit that "lr" makes from a dict.

        Returns
        -------
        HypothesisTest
            Chi-squared. After "lr", ``details["restricted"]`` is the restricted fit.

        Examples
        --------
        ``results.test_restrictions({"long_run.shock2.growth": 0}, method="lr")``
        """
        signif, fitted = (
            check_level(signif, "signif"),
            isinstance(restrictions, ResultsCore),
        )
        default = "lr" if fitted else "wald"
        method = check_choice(
            default if method is None else method, "method", ("wald", "lr")
        )
        if (fitted or method == "wald") and not (n_starts is None and rng is None):
            raise ValueError(
                'n_starts and rng are for the fit that method="lr" makes from a dict.'
            )
        if method == "lr":
            self._require_maximum()
        if isinstance(restrictions, RestrictionsMixin):
            own = self.restrictions
            added = {k: v for k, v in restrictions.restrictions.items() if k not in own}
            if method == "lr":
                self._check_nested(restrictions, added)
                return self._ratio_test(restrictions, added, signif)
            restrictions = added
        values, held = parse(restrictions, self._extended_names), self._in_force()
        tested = ~np.isnan(values)
        if not tested.any():
            raise ValueError("There is no restriction to test. Give at least one.")
        if (twice := tested & ~np.isnan(held.values)).any():
            raise ValueError(
                f"{self._extended_names[twice.argmax()]} is already fixed in this fit, "
                "by you or to identify normal shocks. Test it in a fit that leaves it "
                "free, with shocks that are not normal."
            )
        joint = replace(held, values=np.where(tested, values, held.values))
        joint.check_independent(self._estimate.spec)
        if method == "wald":
            return self._wald(values, signif)
        null = self._fit_under(joint, n_starts, rng)
        return self._ratio_test(null, self._by_name(values), signif)

    def _wald(self, values: FloatArray, signif: float) -> HypothesisTest:
        estimate, places = self._estimate, np.flatnonzero(~np.isnan(values))
        spec, cov, names = estimate.spec, self._require_cov(), self._extended_names
        if places[-1] >= spec.k_params:
            long_run(
                Dynamics(estimate.parts.ar, estimate.parts.ma)
            )  # says if there is none
        public = np.asarray(self.params)[places[places < spec.k_params]]
        if not np.isfinite(public).all():
            raise ValueError(
                "A restricted parameter has no finite estimate, as when the impact "
                "matrix is singular. Leave it out of the hypothesis."
            )
        found, jacobian = Entries(spec, places)(estimate.theta)
        lost = np.isnan(np.diag(cov))
        lost[estimate.info.get("at_bound", [])] = True
        if (unknown := jacobian[:, lost].any(axis=1)).any():
            raise ValueError(
                f"{names[places[unknown.argmax()]]} has no standard error, because it "
                'is on a bound or not identified. Leave it out, or use method="lr".'
            )
        middle = jacobian[:, ~lost] @ cov[np.ix_(~lost, ~lost)] @ jacobian[:, ~lost].T
        errors = np.sqrt(np.diag(middle))
        if not errors.all() or np.linalg.cond(middle / errors / errors[:, None]) > 1e12:
            raise ValueError(
                "The restricted quantities do not vary independently in this fit, so "
                'there is no Wald test. Leave one out, or use method="lr".'
            )
        gaps = (found - values[places]) / errors
        statistic = gaps @ np.linalg.solve(middle / errors / errors[:, None], gaps)
        null = self._by_name(values)
        test = chi2_test(
            "Wald test of restrictions",
            _in_words(null),
            statistic,
            len(places),
            signif,
            _circle_notes(estimate),
        )
        details = {
            "estimates": dict(zip(null, found.tolist(), strict=True)),
            "std_errors": dict(zip(null, errors.tolist(), strict=True)),
        }
        return replace(test, details=details)

    def _require_maximum(self) -> None:
        self._require_likelihood("likelihood ratio")
        if self.method != "ml" or self._estimate.info.get("carried"):
            raise ValueError(
                "A likelihood ratio compares two maxima, but these estimates were "
                'given or come from another sample. Fit first, or use method="wald".'
            )

    def _fit_under(self, held: Restrictions, n_starts: int | None, rng: Seed) -> Self:
        """Return the best fit under more restrictions, in the regimes searched here."""
        if n_starts is not None:
            check_integer(n_starts, "n_starts", minimum=1)
        estimate, regimes = self._estimate, self._searched
        settings = estimate.settings
        problem = Problem(
            self.model.sample,
            estimate.spec,
            settings["likelihood"],
            settings["penalty"],
        )
        held = replace(held, reference=reference_of(estimate.parts))
        source = np.random.default_rng(0 if rng is None else rng)
        with one_blas_thread:
            found = restricted.global_fit(
                problem,
                held,
                regimes,
                np.random.default_rng(source.integers(2**32, size=4)),
                self.cov_type,
                n_starts,
                [self._fit.regimes[k].theta for k in regimes],
            )
        matched = {k: match_to(each, estimate) for k, each in found.regimes.items()}
        return type(self)(self.model, Fit(matched))

    @property
    def _searched(self) -> list[int]:
        """The regimes that this fit is the best of."""
        chosen = self._regime != self._fit.best_regime
        return [self._regime] if chosen else sorted(self._fit.regimes)

    def _check_nested(self, null: "RestrictionsMixin", added: dict[str, float]) -> None:
        null._require_maximum()
        own, other = self._estimate, null._estimate
        samples = vars(self.model.sample).values(), vars(null.model.sample).values()
        if not (
            own.spec == other.spec
            and all(map(np.array_equal, *samples))
            and all(
                own.settings[k] == other.settings[k] for k in ("likelihood", "penalty")
            )
        ):
            raise ValueError(
                "The two fits differ in their data, order, trend, dist, likelihood or "
                "penalty. Pass results of this model's fit_constrained(), or a dict."
            )
        if not added or not self.restrictions.items() <= null.restrictions.items():
            raise ValueError(
                "The fit passed must hold all the restrictions of this one, and more. "
                "Call the test on the less restricted results."
            )
        if null.df_model >= self.df_model:
            raise ValueError(
                "These restrictions only identify the normal shocks, in place of "
                "Cholesky's zeros, so the likelihood cannot test them. Use a dist that "
                "is not normal."
            )
        if null.n_inside not in self._searched:
            raise ValueError(
                f"The restricted fit has n_inside={null.n_inside}, a regime that this "
                "fit was not chosen from. Compare fits of the same regimes."
            )

    def _ratio_test(
        self, null: "RestrictionsMixin", added: dict[str, float], signif: float
    ) -> HypothesisTest:
        own, other, notes = self._estimate, null._estimate, []
        if other.objective > own.objective + _NOISE:
            better = dispatch.refit(
                self.model.sample,
                own,
                n_inside=null.n_inside,
                start=other.theta,
                rng=np.random.default_rng(0),
            ).best
            own = max(better, other, key=lambda each: each.objective)
            notes.append(
                "The restricted fit beats this one, which is therefore not the best "
                f"optimum. The test uses a better one (llf {own.info['llf']:.3f}); fit "
                "again with more n_starts."
            )
        # Within the optimisers' tolerance, two equal maxima can come in either order.
        statistic = 2 * max(own.objective - other.objective, 0.0)
        if own.objective != own.info["llf"] and "mixture" in own.spec.families:
            plain = 2 * (own.info["llf"] - other.info["llf"])
            notes.append(
                "The statistic compares the penalised likelihoods that the fits "
                f"maximise; twice the difference in llf is {plain:.4g}."
            )
        if null.n_inside != self.n_inside:
            notes.append(
                f"The restricted fit has n_inside={null.n_inside}, and this one "
                f"{self.n_inside}. To test within a regime, give the model n_inside."
            )
        if self.cov_type == "robust":
            notes.append(
                "Unlike the robust Wald test, this one relies on the densities."
            )
        if not (own.info["converged"] and other.info["converged"]):
            notes.append("A fit did not converge, so the statistic is unreliable.")
        if other.info["hits"] == 1 and other.info["starts"] > 1:
            notes.append(
                "Only one start reached the restricted optimum. A better one would "
                "lower the statistic, so confirm it with more n_starts."
            )
        test = chi2_test(
            "Likelihood-ratio test of restrictions",
            _in_words(added),
            statistic,
            self.df_model - null.df_model,
            signif,
            (*notes, *other.notes, *_circle_notes(own, other)),
        )
        return replace(test, details={"restricted": null})


def _in_words(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())


def _circle_notes(*estimates: Estimate) -> tuple[str, ...]:
    if any(estimate.info.get("on_circle") for estimate in estimates):
        return (
            "An MA root is on the unit circle, so the p-value is only a rough guide.",
        )
    return ()

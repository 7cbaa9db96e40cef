"""The summary and its notes."""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from .._typing import FloatArray
from .._validation import check_integer, check_level
from ..analysis import root_checks, shock_checks
from ..analysis.identification import Case, identification_notes
from ..estimators.estimate import Fit
from ..estimators.normalize import match_shocks
from ..likelihood import Inadmissible
from ..reporting import summary as tables
from ..reporting.text import Summary, Table, header_table, make_table
from .factors import FactorsMixin
from .inference import InferenceMixin
from .labels import check_flag
from .persistence import PersistenceMixin
from .regimes import RegimesMixin
from .restrictions import RestrictionsMixin

_METHODS = {"ml": "ML", "gmm": "2SLS-GMM", "smm": "SMM", "smd": "SMD"}


class SummaryMixin(
    FactorsMixin, InferenceMixin, PersistenceMixin, RegimesMixin, RestrictionsMixin
):
    """What the fit found, and what it could not tell."""

    @cached_property
    def _digest(self) -> dict[str, FloatArray]:
        """The figures of each shock, which outlive the data."""
        if self.model.has_data:
            try:
                shocks = self._shocks
            except Inadmissible:
                # The papers' filters break down on the circle; the default one cannot.
                shocks = self._smoothed.shocks[self.model.k_ma :]
            return shock_checks.digest(shocks, self.distributions)
        # The shocks may have been relabelled since; their B_j say how.
        kept = dict(self._estimate.info["shock_digest"])
        order, signs = match_shocks(kept.pop("ma"), self.structural_ma)
        digest = {key: values[order] for key, values in kept.items()}
        return {**digest, "skewness": signs * digest["skewness"]}

    def _without_data(self) -> Self:
        bare, regimes = super()._without_data(), {}
        for k, estimate in bare._fit.regimes.items():
            kept = {**self.regime(k)._digest, "ma": estimate.parts.ma.copy()}
            regimes[k] = replace(estimate, info={**estimate.info, "shock_digest": kept})
        return type(self)(bare.model, Fit(regimes), self._regime)

    @property
    def notes(self) -> list[str]:
        """
        What to doubt about this fit, in plain words, and what to do next.

        The list is empty for a well-identified model. `summary` prints it.
        """
        return identification_notes(
            Case(
                self._fit,
                self._regime,
                self.nobs,
                self._digest,
                self._cov,
                self.shock_names,
                self.param_names,
                self.model.dist,
                self.model.n_inside,
            )
        )

    def summary(
        self,
        alpha: float = 0.05,
        start: int | None = None,
        separate_params: bool = True,
        title: str | None = None,
    ) -> Summary:
        """
        Summarise the fit, and say in plain words what to doubt about it.

        Parameters
        ----------
        alpha : float
            One less the coverage of the confidence intervals.
        start : int, optional
            The position in the data of the first row that the header shows and the
            shocks' tests use. By default it is p, the first row with a shock.
        separate_params : bool
            Whether each equation, the impact matrix and the shapes get a table each.
        title : str, optional
            The heading.

        Returns
        -------
        Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

        See Also
        --------
        notes : The notes alone, as a list.
        """
        alpha = check_level(alpha, "alpha")
        separate = check_flag(separate_params, "separate_params")
        spec, ma = self._estimate.spec, self.structural_ma
        digest, skipped = self._digest, 0
        if start is not None:
            skipped = max(check_integer(start, "start") - spec.p, 0)
            if self.nobs - skipped < shock_checks.MIN_ROWS:
                raise ValueError(
                    f"start={start} leaves fewer than {shock_checks.MIN_ROWS} of the "
                    f"{self.n_totobs} rows. Give an earlier position."
                )
            digest = shock_checks.digest(self._shocks[skipped:], self.distributions)

        parts = [
            self._header(skipped, title),
            tables.shock_table(digest, self.shock_names, self.nobs - skipped),
            *tables.parameter_tables(
                spec,
                self.param_names,
                self.endog_names,
                np.asarray(self.params),
                np.asarray(self.bse),
                set(self._estimate.info.get("fixed", ())),
                alpha,
                separate,
            ),
        ]
        if held := self.restrictions:
            values = [[value] for value in held.values()]
            parts.insert(1, make_table(values, ["fixed at"], held, "Restrictions"))
        if root_checks.weakest_impact(ma) < root_checks.SINGULAR_IMPACT:
            names = self.endog_names, self.shock_names
            errors = self.structural_ma_bse
            parts.append(tables.structural_ma_table(ma, errors, *names, alpha))
        if spec.p or spec.q:
            parts.append(tables.roots_table(self.ar_roots, self.ma_roots))
        if len(self._fit.regimes) > 1:
            parts.append(tables.regimes_table(self.regimes, self.n_inside))
        return Summary(parts, [*self.notes, tables.covariance_note(self.cov_type)])

    def _header(self, skipped: int, title: str | None) -> Table:
        spec, info = self._estimate.spec, self._estimate.info
        left = [
            *tables.wrapped("Dep. Variable:", self.endog_names),
            *tables.model_rows(spec),
            ("Method:", _METHODS.get(self.method, self.method)),
        ]
        right: tables.Pairs = [("No. Observations:", self.nobs)]
        if self._has_likelihood:
            families = spec.families[: 1 if len(set(spec.families)) == 1 else None]
            left += tables.wrapped("Distribution:", families)
            left.append(("Likelihood:", self.model.likelihood))
            right.append(("Log Likelihood:", f"{self.llf:.3f}"))
            for name in ("aic", "bic", "hqic"):
                right.append((f"{name.upper()}:", f"{getattr(self, name):.3f}"))
        elif "j_stat" in info:
            right += tables.j_rows(info["j_stat"], info["j_df"])
        left += tables.sample_rows(self._index[skipped:])
        right += [
            ("Regime (n_inside):", f"{self.n_inside} of {spec.n_roots}"),
            ("Invertible:", "yes" if self.is_fundamental else "no"),
            ("Covariance Type:", self.cov_type),
        ]
        return header_table(left, right, "SVARMA Results" if title is None else title)

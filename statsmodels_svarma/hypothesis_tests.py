"""The result of a hypothesis test."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

from ._base.display import Text
from ._base.validation import check_level


def conclude(pvalue: float, signif: float) -> str:
    """Return the conclusion that a p-value leads to."""
    if pvalue <= signif:
        return "reject"
    return "fail to reject" if pvalue > signif else "undetermined"


@dataclass(frozen=True, repr=False)
class HypothesisTest:
    """
    A test that states its null hypothesis and its conclusion.

    Attributes
    ----------
    title : str
        The name of the test.
    null : str
        The null hypothesis, in words.
    test_statistic, pvalue, crit_value : float
        The statistic, its p-value and its critical value at `signif`.
    df : int, tuple or None
        The degrees of freedom; None if the null distribution was simulated.
    signif : float
        The significance level.
    notes : tuple of str
        What to bear in mind when reading the result.
    details : dict
        Further output, such as the simulated statistics.
    """

    title: str
    null: str
    test_statistic: float
    pvalue: float
    crit_value: float
    df: int | tuple[int, int] | None
    signif: float = 0.05
    notes: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def statistic(self) -> float:
        """The test statistic."""
        return self.test_statistic

    @property
    def conclusion(self) -> str:
        """As in VAR, "reject" or "fail to reject"; "undetermined" if there is no p."""
        return conclude(self.pvalue, self.signif)

    def __str__(self) -> str:
        freedom = "" if self.df is None else f", df {self.df}"
        lines = [
            self.title,
            f"H0: {self.null}",
            f"Statistic {self.test_statistic:.4g}{freedom}, p-value {self.pvalue:.4g}, "
            f"critical value {self.crit_value:.4g}",
            f"Conclusion: {self.conclusion} at the {100 * self.signif:g}% level.",
        ]
        return "\n".join([*lines, *self.notes])

    __repr__ = __str__

    def summary(self) -> str:
        """Return the null hypothesis, the figures and the conclusion as text."""
        return Text(self)


def chi2_test(
    title: str,
    null: str,
    statistic: float,
    df: int,
    signif: float = 0.05,
    notes: tuple[str, ...] = (),
) -> HypothesisTest:
    """Return the test of a statistic that is chi-squared under the null."""
    signif = check_level(signif, "signif")
    pvalue, critical = stats.chi2.sf(statistic, df), stats.chi2.isf(signif, df)
    return HypothesisTest(
        title, null, float(statistic), float(pvalue), float(critical), df, signif, notes
    )


def simulated_test(
    title: str,
    null: str,
    statistic: float,
    outcomes: Sequence[float | str],
    signif: float = 0.05,
    notes: tuple[str, ...] = (),
) -> HypothesisTest:
    """
    Return the test of a statistic against draws of it under the null.

    Each outcome is a draw, or the reason why it failed. The p-value is the share of the
    draws and the statistic itself that are at least as large, so it is never 0, and it
    is 1 on an atom at the lower end. The test rejects above the critical value.
    """
    signif = check_level(signif, "signif")
    draws = np.array([each for each in outcomes if not isinstance(each, str)], float)
    failures = Counter(each for each in outcomes if isinstance(each, str))
    count = len(draws)
    pvalues = np.arange(1, count + 2) / (count + 1)
    pvalue = pvalues[(draws >= statistic).sum()] if count else np.nan
    spare = int((pvalues <= signif).sum())
    critical = np.sort(draws)[-spare] if spare else np.inf
    if failures:
        notes += (
            f"{failures.total()} of {len(outcomes)} draws failed and are left out, "
            f"most often because: {failures.most_common(1)[0][0]}",
        )
    if not spare:
        notes += (f"{count} draws are too few to reject at this level: raise repl.",)
    details = {"draws": draws, "n_failed": failures.total()}
    figures = float(statistic), float(pvalue), float(critical)
    return HypothesisTest(title, null, *figures, None, signif, notes, details)

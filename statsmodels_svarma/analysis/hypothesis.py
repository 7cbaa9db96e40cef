"""The result of a hypothesis test."""

from dataclasses import dataclass, field
from typing import Any

from scipy import stats

from .._validation import check_level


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
        """ "reject" or "fail to reject", as in VAR; "undetermined" without a p-value."""
        if self.pvalue <= self.signif:
            return "reject"
        return "fail to reject" if self.pvalue > self.signif else "undetermined"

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
        return str(self)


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

"""The structural MA matrices, their Wiener-Hopf factors and the test of a delay."""

from collections.abc import Sequence

import numpy as np

from .._typing import FloatArray
from ..analysis.delay import delay_test
from ..analysis.factors import WienerHopfResults, estimate_factors
from ..analysis.hypothesis import HypothesisTest
from .core import ResultsCore


class FactorsMixin(ResultsCore):
    """Inference on B(z) itself."""

    def _ma_cov(self) -> FloatArray:
        """Return the covariance of the flattened B_j; NaN if there is none."""
        cov, where = self._cov, self._estimate.spec.blocks.ma
        if cov is None:
            return np.full((where.stop - where.start,) * 2, np.nan)
        return cov[where, where]

    @property
    def structural_ma_bse(self) -> FloatArray:
        """The standard errors of `structural_ma`; NaN without a covariance."""
        return np.sqrt(np.diag(self._ma_cov())).reshape(self._estimate.parts.ma.shape)

    def wiener_hopf(
        self,
        normalization: str = "canonical",
        *,
        permutation: Sequence[int] | None = None,
    ) -> WienerHopfResults:
        """
        Return the Wiener-Hopf factors of `structural_ma`, with standard errors.

        Parameters
        ----------
        normalization : {"canonical", "natural", "impact"}, optional
            See :func:`statsmodels_svarma.polynomials.wiener_hopf`. Funovits (2021)
            reports his estimates in the natural one.
        permutation : sequence of int, optional
            The order of the series in which to impose the canonical zeros and ones.

        Returns
        -------
        WienerHopfResults
            The factors ``p``, ``f`` and ``B``, their delta-method standard errors
            ``p_bse``, ``f_bse`` and ``B_bse``, and ``to_frame()``.

        Raises
        ------
        ValueError
            If an MA root lies on the unit circle.
        """
        ma = self._estimate.parts.ma
        return estimate_factors(ma, self._ma_cov(), normalization, permutation)

    def test_informational_delay(self, signif: float = 0.05) -> HypothesisTest:
        """
        Test the null hypothesis that the impact matrix B_0 is singular.

        Some combination of the shocks then reaches the data only with a delay.

        Parameters
        ----------
        signif : float, optional
            The significance level.

        Returns
        -------
        HypothesisTest
            The smallest Wald statistic of ``B_0 v = 0`` over all v, which does not
            depend on units. ``details["direction"]`` is that v, a weight per shock.

        Notes
        -----
        The statistic is chi-squared with one degree of freedom if B_0 has rank n - 1.
        The regime and the order are taken as known.
        """
        spec = self._estimate.spec
        if spec.q == 0:
            raise ValueError(
                "With q = 0 the impact matrix is invertible by assumption, so there is "
                "no delay to test. Fit a model with q of at least 1."
            )
        if set(spec.families) == {"normal"}:
            raise ValueError(
                "With normal shocks a delay is not identified: a fundamental model "
                'fits as well. Fit another density, such as dist="skewt".'
            )
        impact = slice(spec.blocks.ma.start, spec.blocks.ma.start + spec.k_endog**2)
        cov = self._require_cov()[impact, impact]
        return delay_test(self._estimate.parts.ma, cov, signif)

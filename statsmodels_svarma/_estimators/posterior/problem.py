"""A model as the sampler sees it: whitened data, and one vector for each particle."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logit

from ..._base.typing import BoolArray, FloatArray
from ..._core.incomplete.cells import Cells
from ..._core.specification import Sample, Specification
from ...distributions.families import FAMILIES
from ...distributions.family import ShapePrior
from .prior import Prior
from .regression import Regression, Units


class Places(NamedTuple):
    """Where each group of coordinates lies in a point."""

    ar: slice
    shrinkage: slice
    factors: slice  # each has a root, n numbers for its range and n across that
    first: slice  # the twin's innovations before the sample
    cells: slice  # one for each missing value
    whitener: slice  # a triangular root of the innovations' precision
    rotation: slice  # one vector for each shock
    shapes: slice
    normality: slice  # of each shock, from three series on
    levels: slice  # of each shock's GARCH
    final: slice  # the all-pass filter's state after the sample
    active: slice  # 1 or 0 for each factor; no trajectory moves these,
    shares: slice  # nor the flag of a scale that all shocks share

    @property
    def law(self) -> slice:
        """Those that only the ratio sees: they give the twin's innovations a law."""
        return slice(self.whitener.start, self.final.stop)


def _logits(shape_priors: list[ShapePrior]) -> FloatArray:
    """Return each range, both logits' means and spreads, its source and its fading."""
    rows = np.empty((len(shape_priors), 8))
    for i, each in enumerate(shape_priors):
        source = shape_priors.index(each) if each.pooled else i
        shared = each.shared or (each.median, each.spread)
        rows[i] = *each[:4], *shared, source, each.fade
    low, high = rows[:, :1], rows[:, 1:2]
    rows[:, [2, 4]] = logit((rows[:, [2, 4]] - low) / (high - low))
    return rows


@dataclass(frozen=True, eq=False)
class Problem:
    """
    `zeros` flags the restricted impacts and long-run effects, as [2, n, n].

    With cointegration, `carry` turns the stationary form's long-run effects into those
    on the levels.
    """

    sample: Sample
    spec: Specification
    prior: Prior
    n_inside: int | None
    units: Units
    zeros: BoolArray
    carry: FloatArray

    @classmethod
    def of(
        cls,
        sample: Sample,
        spec: Specification,
        prior: Prior,
        n_inside: int | None = None,
        zeros: BoolArray | None = None,
    ) -> Self:
        if zeros is None:
            zeros = np.zeros((2, spec.k_endog, spec.k_endog), bool)
        carry = np.eye(spec.k_endog) if spec.coint is None else spec.coint.carry
        return cls(sample, spec, prior, n_inside, Units.of(sample, spec), zeros, carry)

    @cached_property
    def regression(self) -> Regression:
        return Regression.of(self.sample, self.spec, self.units, self.prior)

    @cached_property
    def cells(self) -> Cells | None:
        return None if self.sample.missing is None else Cells(self.sample, self.spec.p)

    @property
    def widening(self) -> float:
        """About the factor by which missing values widen the posterior."""
        missing = self.sample.missing
        return 1.0 if missing is None else float(np.mean(~missing)) ** -0.5

    @property
    def rows(self) -> int:
        return len(self.sample.endog) - self.spec.p

    @property
    def usual_stages(self) -> float:
        """More than a pilot run takes on ordinary data."""
        return 12 * np.log(self.rows) * self.spec.k_endog**0.5

    @property
    def regime_weights(self) -> FloatArray:
        regimes = np.arange(self.spec.n_roots + 1)
        if self.n_inside is not None:
            return 1.0 * (regimes == self.n_inside)
        return np.where(regimes, 1.0, self.prior.invertible_odds)

    @cached_property
    def shape_priors(self) -> tuple[FloatArray, FloatArray]:
        """The free numbers' priors, and their matrix."""
        spec = self.spec
        own = [each for name in spec.families for each in FAMILIES[name].shape_priors]
        more, matrix = spec.path.shape_priors(spec.k_endog, self.rows)
        return _logits(own + more), block_diag(np.eye(len(own)), matrix)

    @cached_property
    def owners(self) -> FloatArray:
        """
        Flag the [free number, shock] pairs in which a shock departs from a normal one.

        Two series need none: one normal shock is identified, and two share a scale.
        """
        spec, n = self.spec, self.spec.k_endog
        rows = [
            np.eye(n)[j] * bool(each.shared)
            for j, name in enumerate(spec.families)
            for each in FAMILIES[name].shape_priors
        ]
        more = spec.path.shape_priors(n, self.rows)[0]
        for i, each in enumerate(more):
            is_own = bool(each.shared) and not each.pooled and more.count(each) == n
            rows.append(np.eye(n)[i - more.index(each)] if is_own else np.zeros(n))
        found = np.reshape(rows, (-1, n))
        return found if n > 2 and found.any() else found[:, :0]

    @property
    def sharing_hides_rotation(self) -> bool:
        """Whether shocks that share a scale are all normal, with no levels apart."""
        return not self.spec.path.breaks and all(
            name == "normal" or any(x.shared for x in FAMILIES[name].shape_priors)
            for name in self.spec.families
        )

    @cached_property
    def places(self) -> Places:
        spec, n, roots = self.spec, self.spec.k_endog, self.spec.n_roots
        cells = 0 if self.cells is None else len(self.cells)
        sizes = [n * spec.k_regressors, 3, roots * (1 + 2 * n), roots, cells]
        sizes += [n * (n + 1) // 2, n * n, *self.owners.shape, n * spec.path.garch]
        sizes += [roots, roots, 1]
        return Places(
            *(slice(*ends) for ends in pairwise(accumulate(sizes, initial=0)))
        )

    @property
    def size(self) -> int:
        return self.places.shares.stop

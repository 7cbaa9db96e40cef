"""What the notes on a fit are drawn from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.typing import ComplexArray, FloatArray
from ..._core.specification import Specification
from ..._estimators.estimate import Estimate, Fit
from ..._estimators.restrictions import Restrictions
from ...polynomials import algebra


@dataclass(frozen=True)
class Case:
    """
    What the notes are drawn from.

    `shocks` is a `shock_checks.digest`, and `cov` the structural vector's covariance.
    `dist` and `imposed` are the model's `dist` and `n_inside`.
    """

    fit: Fit
    regime: int
    rows: int
    shocks: Mapping[str, FloatArray]
    cov: FloatArray | None
    shock_names: Sequence[str]
    param_names: Sequence[str]
    dist: str | Sequence[str]
    imposed: int | None

    @property
    def estimate(self) -> Estimate:
        return self.fit.regimes[self.regime]

    @property
    def spec(self) -> Specification:
        return self.estimate.spec

    @property
    def is_given(self) -> bool:
        return self.estimate.is_given

    @property
    def has_likelihood(self) -> bool:
        return self.estimate.has_likelihood

    @property
    def is_normal(self) -> bool:
        return self.spec.is_gaussian

    @cached_property
    def leads(self) -> dict[int, float]:
        """This fit's lead over that of each other regime."""
        others = sorted(set(self.fit.regimes) - {self.regime})
        return {k: self.estimate.merit - self.fit.regimes[k].merit for k in others}

    @cached_property
    def ar_roots(self) -> ComplexArray:
        return algebra.ar_roots(self.estimate.parts.ar)

    @cached_property
    def ma_roots(self) -> ComplexArray:
        return algebra.roots(self.estimate.parts.ma)

    def names(self, which: FloatArray) -> str:
        return flagged(self.shock_names, which)

    @property
    def posterior_advice(self) -> str:
        return posterior_advice(self.estimate, self.imposed, "results.posterior()")

    def has_note(self, code: str) -> bool:
        """Say whether the estimator has made a note of this kind itself."""
        return any(note.code == code for note in self.estimate.notes)


def posterior_advice(estimate: Estimate, imposed: int | None, call: str) -> str:
    """Return a last sentence for a note that doubts the regime, if the call helps."""
    if not estimate.spec.q or imposed is not None or Restrictions.of(estimate):
        return ""
    return f" For each regime's probability, call {call}."


def listed(items: Sequence[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def flagged(names: Sequence[str], which: FloatArray) -> str:
    return listed([names[j] for j in np.flatnonzero(which).tolist()])

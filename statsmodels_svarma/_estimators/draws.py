"""What the sampler returns, and what a fit keeps of it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._base.typing import BoolArray, FloatArray, IntArray
from .._core.definition import Definition


@dataclass(frozen=True, eq=False)
class Draws:
    """Equally weighted draws, and what the runs say of the regimes, as plain values."""

    theta: FloatArray  # [draw, structural parameter]
    shocks: FloatArray  # [draw, date, shock], from q dates before the sample
    regimes: IntArray
    ranks: IntArray
    runs: IntArray  # the run that each draw comes from
    probability: FloatArray
    mc_error: FloatArray
    prior: FloatArray
    before_data: FloatArray  # each regime's probability under the prior alone
    rank_probability: FloatArray
    log_evidence: float
    evidence_error: float  # the runs' alone
    constant_error: float  # that of the prior's normalising constant
    n_runs: int
    cells: FloatArray | None = None  # [draw, missing value], row by row


@dataclass(eq=False)
class Kept:
    """
    A posterior's model and zeros, and its draws once there are any.

    Results that follow from one fit share it, so it is sampled once for all of them.
    `seed` varies the draws; None gives those of `SVARMANonGaussian.posterior`.
    """

    model: Definition
    zeros: BoolArray | None = None
    seed: list[int] | None = None
    draws: Draws | None = None

    def without_data(self) -> Self:
        """Drop the shocks too, from which the data would follow."""
        assert self.draws is not None
        shocks = np.zeros((len(self.draws.theta), 0, self.model.spec.k_endog))
        draws = replace(self.draws, shocks=shocks, cells=None)
        return replace(self, model=self.model.without_data(), draws=draws)

    def to_dict(self) -> dict[str, Any]:
        packed = {"model": self.model.pack(), "draws": self.draws and vars(self.draws)}
        return vars(self) | packed

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        draws = saved["draws"] and Draws(**saved["draws"])
        return cls(
            Definition.unpack(saved["model"]), saved["zeros"], saved["seed"], draws
        )

"""What a user chooses about the sampling of a posterior."""

from dataclasses import dataclass, field
from numbers import Real
from typing import Self

from ..._base.limits import check_draws
from ..._base.parallel import check_n_jobs
from ..._base.typing import Seed
from .prior import Prior


@dataclass(frozen=True)
class SamplerOptions:
    """The arguments of `SVARMANonGaussian.posterior`."""

    draws: int = 2000
    prior: Prior = field(default_factory=Prior)
    rng: Seed = None
    n_jobs: int | None = None
    disp: bool | None = None
    effort: float = 1.0

    @classmethod
    def checked(
        cls,
        draws: int,
        prior: Prior | None,
        rng: Seed,
        n_jobs: int | None,
        disp: bool | None,
        effort: float,
    ) -> Self:
        draws = check_draws(draws, "draws")
        n_jobs = None if n_jobs is None else check_n_jobs(n_jobs)
        prior = Prior() if prior is None else prior
        if not isinstance(prior, Prior):
            raise ValueError(
                f"prior must be a Prior, such as Prior(ma=0.5), not {prior!r}."
            )
        if isinstance(effort, bool) or not (
            isinstance(effort, Real) and 0.25 <= effort <= 1000
        ):
            raise ValueError(
                f"effort must be a number from 0.25 to 1000, not {effort!r}."
            )
        return cls(draws, prior, rng, n_jobs, disp, effort)

"""What every estimator returns."""

from dataclasses import asdict, dataclass, field
from typing import Any

from .._typing import FloatArray
from ..polynomials import count_inside
from ..specification import Parameters, Specification


@dataclass(frozen=True)
class Estimate:
    """
    One set of estimates, in the data's units.

    Attributes
    ----------
    spec : Specification
        The model, with the families that `theta` has shapes for.
    theta : ndarray
        The structural vector.
    cov : ndarray or None
        Its covariance: zero along what is held fixed, NaN where it could not be
        computed, None where it was not asked for.
    method : str
        "ml", "gmm", "cumulant", "smm" or "smd"; "given" if nothing was estimated.
    objective : float
        What regimes are ranked by, larger being better and on the scale of a
        log-likelihood: the penalised one, or minus half a distance statistic that has
        the same weights in all regimes.
    cov_type : str
        The name of the covariance estimator.
    info : dict
        Plain values and arrays, which are saved with the results. The keys in common
        use: ``converged``, ``iterations``, ``starts`` (tried in this regime), ``hits``
        (starts that reached this optimum), ``n_inside``, ``on_circle``, ``llf``,
        ``at_bound`` (positions in `theta`), ``fixed`` (positions in the public vector),
        ``n_restrictions`` (all that lower the count of parameters), ``j_stat``,
        ``j_df``.
    notes : tuple of str
        What the estimator has to tell the user, in plain words.
    settings : dict
        The estimator's own keywords, as plain values, to fit another sample alike.
    """

    spec: Specification
    theta: FloatArray
    cov: FloatArray | None
    method: str
    objective: float
    cov_type: str = "none"
    info: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def parts(self) -> Parameters:
        return self.spec.split(self.theta)

    @property
    def n_inside(self) -> int:
        known = self.info.get("n_inside")
        return count_inside(self.parts.ma) if known is None else known

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> "Estimate":
        return cls(**{**state, "spec": Specification(**state["spec"])})


@dataclass(frozen=True)
class Fit:
    """The best estimate found in each regime that was searched, by `n_inside`."""

    regimes: dict[int, Estimate]

    @property
    def best_regime(self) -> int:
        return max(sorted(self.regimes), key=lambda k: self.regimes[k].objective)

    @property
    def best(self) -> Estimate:
        return self.regimes[self.best_regime]

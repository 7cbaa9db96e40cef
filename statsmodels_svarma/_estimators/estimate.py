"""What every estimator returns."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from .._base.notes import Note
from .._base.typing import FloatArray
from .._core.specification import Parameters, Specification
from ..polynomials import count_inside, roots
from .draws import Kept

GIVEN = "given"  # the method of values that nothing estimated
# The estimators stop a root within this distance of the unit circle, and two fits that
# stop on its two sides have objectives this close.
_BORDER, _SAME_FIT = 2e-3, 0.5


@dataclass(frozen=True)
class Search:
    """How an optimum was found."""

    converged: bool = True
    iterations: int = 0
    starts: int = 0  # tried in this regime
    hits: int = 0  # of them, those that reached this optimum
    local: bool = False  # one descent from the user's values
    rival_gap: float = np.inf  # the lead over an optimum with quite other shocks
    # The independent searches, of all regimes, and those that found the best optimum.
    searches: int = 1
    agreeing: int = 1

    def doubt(self, k_endog: int) -> Note | None:
        """Return why a better optimum may well exist, or nothing."""
        if self.searches > 1:
            count, least, total = self.agreeing, min(self.searches, 3), self.searches
            words = "independent search", "independent searches"
        else:
            # With more series, several starts often agree on a lesser optimum.
            least = 2 if k_endog < 4 else 3 if k_endog == 4 else 6
            count, total, words = self.hits, self.starts, ("start", "starts")
        if not 0 < count < least:
            return None
        number = ("one", "two", "three", "four", "five")[count - 1]
        return Note(
            "rare_optimum",
            f"Only {number} {words[count > 1]} of {total} reached this optimum, so a "
            "better one may exist.",
            f"Fit again with n_starts={max(4 * self.starts, 40)} or another rng.",
        )


@dataclass(frozen=True)
class Extras:
    """
    The base of what one estimator alone has to keep.

    A subclass is a dataclass of plain values and arrays. Saved files hold its name.
    """

    kinds: ClassVar[dict[str, type["Extras"]]] = {}

    def __init_subclass__(cls) -> None:
        Extras.kinds[cls.__name__] = cls

    @classmethod
    def of(cls, estimate: "Estimate") -> Self:
        """Return the extras of an estimate that is known to have this kind."""
        assert isinstance(estimate.extras, cls)
        return estimate.extras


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
        The estimator's name in the registry, or `GIVEN`.
    objective : float
        What was maximised, on the scale of a log-likelihood: the penalised one, or
        minus half a distance statistic that has the same weights in all regimes.
    cov_type : str
        The name of the covariance estimator.
    notes : tuple of Note
        What the estimator has to tell the user, in plain words.
    settings : dict
        The estimator's own keywords, and any likelihood and restrictions, as plain
        values. With them another sample is fitted alike.
    """

    spec: Specification
    theta: FloatArray
    cov: FloatArray | None
    method: str
    objective: float
    cov_type: str = "none"
    notes: tuple[Note, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    search: Search = Search()
    extras: Extras | None = None

    llf: float | None = None  # None for an estimator without a likelihood
    llf_exact: float | None = None  # at the same values, where it was evaluated
    j_stat: float | None = None  # None unless moments of these rows were matched
    j_df: int = 0

    regime: int | None = None  # where it is known; read `n_inside`
    on_circle: bool = False
    at_bound: list[int] = field(default_factory=list)  # places in `theta`
    withheld: list[int] = field(default_factory=list)  # whose errors are not shown
    fixed: list[int] = field(default_factory=list)  # places in the public vector
    barred: list[int] = field(default_factory=list)  # the same, held by a barrier
    n_restrictions: int = 0  # all that lower the count of parameters
    expanded_at: FloatArray | None = None  # see `regression.expanded`

    # Set when results move to other rows, or lose their data.
    carried: bool = False  # the estimates are another sample's
    earlier: FloatArray | None = None  # the w_t before the model's rows
    shock_digest: dict[str, Any] | None = None

    @property
    def parts(self) -> Parameters:
        return self.spec.split(self.theta)

    @property
    def n_inside(self) -> int:
        return count_inside(self.parts.ma) if self.regime is None else self.regime

    @property
    def keywords(self) -> dict[str, Any]:
        """The estimator's own keywords among the `settings`."""
        shared = "likelihood", "restrictions", "lag_shrinkage"
        return {k: v for k, v in self.settings.items() if k not in shared}

    @property
    def df_model(self) -> int:
        return self.spec.k_params - self.n_restrictions

    @property
    def has_likelihood(self) -> bool:
        return self.llf is not None

    @property
    def loglike(self) -> float:
        """`llf`, for callers that have made sure of a likelihood."""
        assert self.llf is not None
        return self.llf

    @property
    def ranked_llf(self) -> float:
        """The likelihood that compares regimes and orders: exact, or a paper's own."""
        smoothed = self.settings.get("likelihood") == "smoothed"
        return (
            self.llf_exact if smoothed and self.llf_exact is not None else self.loglike
        )

    @property
    def merit(self) -> float:
        """What ranks regimes: `objective`, with `ranked_llf` in place of `llf`."""
        if self.llf is None:
            return self.objective
        return self.objective + (self.ranked_llf - self.llf)

    @property
    def is_penalised(self) -> bool:
        return self.llf is not None and self.llf - self.objective > 1e-6

    def bic(self, rows: int) -> float:
        """Return the criterion by which a fit chooses its families and volatility."""
        return float(self.df_model * np.log(rows) - 2 * self.ranked_llf)

    @property
    def is_given(self) -> bool:
        return self.method == GIVEN

    @property
    def is_maximum(self) -> bool:
        """Whether a likelihood was maximised to get it."""
        return self.has_likelihood and not self.is_given

    def to_dict(self) -> dict[str, Any]:
        state = asdict(self)
        if self.extras is not None:
            state["extras"] = type(self.extras).__name__, state["extras"]
        state["notes"] = [(each.code, each.finding, each.advice) for each in self.notes]
        return {**state, "spec": self.spec.to_dict()}

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        state = {**state, "spec": Specification.from_dict(state["spec"])}
        state["search"] = Search(**state["search"])
        state["notes"] = tuple(Note(*each) for each in state["notes"])
        if state["extras"] is not None:
            kind, values = state["extras"]
            state["extras"] = Extras.kinds[kind](**values)
        return cls(**state)


@dataclass(frozen=True)
class Fit:
    """
    The best estimate found in each regime that was searched, by `n_inside`.

    With each regime's `probability`, that ranks them. The `posterior` gives the bands.
    """

    regimes: dict[int, Estimate]
    probability: FloatArray | None = None
    posterior: Kept | None = None

    @property
    def regime_by(self) -> str:
        """The argument of `fit` that gives such a fit."""
        has_none = self.probability is None and self.posterior is None
        return "likelihood" if has_none else "posterior"

    def is_chosen(self, regime: int) -> bool:
        """Say whether only the user's choice leads to a regime."""
        return regime != self.best_regime

    @property
    def best_regime(self) -> int:
        if self.probability is not None:
            return max(sorted(self.regimes), key=self.probability.__getitem__)
        best = max(sorted(self.regimes), key=lambda k: self.regimes[k].merit)
        return self.lowest_at_border(best)

    def lowest_at_border(self, regime: int) -> int:
        """
        Return the lowest regime that has the same fit as `regime`.

        A fit with a root on the unit circle is found from both sides. That root is not
        inside, so the optimiser's tolerance must not choose between the two.
        """
        own = self.regimes[regime]
        if not own.on_circle:
            return regime
        lowest = int((np.abs(roots(own.parts.ma)) < 1 - _BORDER).sum())
        for k in range(lowest, regime):
            if k in self.regimes and self.regimes[k].merit > own.merit - _SAME_FIT:
                return k
        return regime

    @property
    def best(self) -> Estimate:
        return self.regimes[self.best_regime]

    def map(self, change: Callable[[Estimate], Estimate]) -> "Fit":
        """Return the fit with a change to every regime's estimate."""
        return replace(self, regimes={k: change(x) for k, x in self.regimes.items()})

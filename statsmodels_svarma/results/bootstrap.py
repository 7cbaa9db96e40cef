"""The draws of a bootstrap, from which any bands can be made."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._base.display import Displayed, heading
from .._base.limits import check_draws, check_horizon, check_size
from .._base.parallel import check_n_jobs
from .._base.progress import check_disp
from .._base.typing import Seed
from .._base.validation import repeatable_rng
from .._core.specification import Specification
from .._core.stack import Stack
from .._inputs.labels import check_flag
from .._topics.responses.bootstrap import draw_estimates
from .._topics.responses.failures import report_refits
from .._topics.state import HasState, State


class Bootstrap(Displayed):
    """
    Refits to resampled shocks, as `results.bootstrap` returns them.

    With `volatility` the standardised shocks are resampled, and each date keeps its
    estimated scale, so that outliers stay at their dates.

    Pass it to any ``bands`` method of the same results in place of "bootstrap".

    Attributes
    ----------
    repl : int
        The number of samples drawn.
    n_failed : int
        The number whose fit failed or did not converge. They are in no array here.
    failures : dict
        How often each reason occurred.
    ar, structural_ma : ndarray
        The A_i and the B_j of each draw, as [draw, lag, row, column]. They are
        corrected for bias, and their shocks have the estimate's order and signs.
    n_inside : ndarray
        The regime of each draw.
    n_on_circle : int
        The number of draws with an MA root on the unit circle, their regime's border.
    search_regimes : bool
        Whether each draw searched all regimes.
    """

    def __init__(
        self,
        results: HasState,
        repl: int = 999,
        rng: Seed = None,
        search_regimes: bool = False,
        n_starts: int | None = None,
        burn: int = 0,
        n_jobs: int = 1,
        disp: bool | None = None,
    ) -> None:
        self.repl = check_draws(repl, "repl", minimum=2)
        self.search_regimes = check_flag(search_regimes, "search_regimes")
        state = results._state
        self._estimate = estimate = state.estimate
        check_size("repl", self.repl, state.parts.ar.size + state.parts.ma.size)
        _check_search(state.spec, self.search_regimes, n_starts)
        if estimate.carried or (
            estimate.earlier is not None and estimate.spec.path.is_dated
        ):
            raise ValueError(
                "These estimates come from other rows than the results now hold, so "
                "resampling these would misstate their error. Use the original "
                "results, or pass refit=True to append or apply."
            )
        outcomes = draw_estimates(
            state.sample,
            estimate,
            state.standardized,
            regime=None if self.search_regimes else state.regime,
            repl=self.repl,
            rng=repeatable_rng(rng),
            n_starts=n_starts,
            burn=check_horizon(burn, "burn"),
            n_jobs=check_n_jobs(n_jobs),
            disp=check_disp(disp),
        )
        draws = [each for each in outcomes if not isinstance(each, str)]
        reasons = Counter(each for each in outcomes if isinstance(each, str))
        self.failures = dict(reasons.most_common())
        self.n_failed = self.repl - len(draws)
        report_refits(self.failures, self.repl)
        self.ar = np.array([draw.parts.ar for draw in draws])
        self.structural_ma = np.array([draw.parts.ma for draw in draws])
        self._theta = np.array([state.spec.join(draw.parts) for draw in draws])
        self.n_inside = np.array([draw.n_inside for draw in draws])
        self.n_on_circle = sum(draw.on_circle for draw in draws)

    def _stack(self, state: State) -> Stack:
        """Return the refits, each with the shocks that it finds in the real data."""
        own, other = state.estimate, self._estimate
        if own.spec != other.spec or not np.array_equal(own.theta, other.theta):
            raise ValueError(
                "These bootstrap draws belong to other results, or to another order of "
                "the shocks. Call bootstrap() on the results that the bands are for."
            )
        size = len(self.ar), own.spec.n_roots
        errors = np.random.default_rng(0).standard_normal(size)
        return Stack(
            self.ar,
            self.structural_ma,
            lambda: state.stack_at(self._theta, errors).all_shocks,
            state.nobs,
        )

    def __repr__(self) -> str:
        wins = self.regime_counts.to_dict()
        regimes = f"regimes won {wins}" if self.search_regimes else "regime kept"
        return (
            f"<Bootstrap: {self.repl} draws, {self.n_failed} failed, "
            f"{self.n_on_circle} on the unit circle, {regimes}>"
        )

    def _display(self) -> list[Any]:
        return [heading(self), self.regime_counts.to_frame()]

    @property
    def regime_counts(self) -> pd.Series:
        """The number of draws that ended in each regime, indexed by `n_inside`."""
        counts = np.bincount(self.n_inside, minlength=self._estimate.spec.n_roots + 1)
        return pd.Series(counts, name="draws").rename_axis("n_inside")


def _check_search(spec: Specification, search: bool, n_starts: Any) -> None:
    if n_starts is not None:
        check_draws(n_starts, "n_starts")
        if not search:
            raise ValueError(
                "n_starts needs search_regimes=True: otherwise each draw is one local "
                "fit from the estimate."
            )
    if search and spec.q and spec.is_gaussian:
        raise ValueError(
            "With normal shocks all regimes fit equally well, so there is none to "
            "search for. Leave out search_regimes, or fit another dist."
        )

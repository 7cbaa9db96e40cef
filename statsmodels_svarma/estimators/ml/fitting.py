"""Local and global fits: the search, then a polish of each regime's best optimum."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._typing import FloatArray
from ...likelihood import Inadmissible
from ..estimate import Estimate, Fit
from ..normalize import match_shocks
from ._objective import Objective
from .polish import TOLERANCE, polish, to_estimate
from .problem import Problem
from .search import SAME, SEARCH_WIDTH, Point, RegimeSearch, search
from .starts import Mover


def _with_settings(problem: Problem, estimate: Estimate) -> Estimate:
    settings = {"likelihood": problem.likelihood, "penalty": problem.penalty}
    return replace(estimate, settings=settings)


def local_fit(
    problem: Problem,
    start: FloatArray,
    n_inside: int | None,
    cov_type: str = "none",
    maxiter: int | None = None,
) -> Estimate:
    """Return the optimum that one structural vector leads to."""
    if set(problem.spec.families) == {"normal"} and n_inside is None:
        n_inside = 0
        mover = Mover(problem, 0, np.random.default_rng(0))
        start = problem.to_theta(mover.start(problem.from_theta(start), 0, "keep"))
    point = Point(problem.from_theta(start), problem.default_inverse())
    if maxiter is None:
        # A soft wall and round kinks are quicker to slide along.
        rough = problem.objective(n_inside, SEARCH_WIDTH)
        point.descend(rough, 100 + 20 * len(point.x), 1e-4)
    polished = polish(problem, point, n_inside, maxiter)
    if polished is None:
        raise Inadmissible(
            "No optimum was found from start_params: the likelihood does not exist "
            "there, or the fit cannot stay in the regime. Give other values, or none."
        )
    point, objective, converged = polished
    info = {"converged": converged, "starts": 1, "local": True}
    estimate = to_estimate(problem, point, objective, cov_type, info)
    return _with_settings(problem, estimate)


def global_fit(
    problem: Problem,
    n_inside: int | None,
    rng: np.random.Generator,
    cov_type: str = "none",
    n_starts: int | None = None,
    hints: Sequence[FloatArray] = (),
    effort: float = 1.0,
    maxiter: int | None = None,
    n_jobs: int = 1,
    disp: bool | None = False,
    tolerance: float = TOLERANCE,
) -> Fit:
    """
    Search one regime or all.

    `hints` are structural vectors to start from as well, in any regime, and `effort`
    scales the default number of starts.
    """
    regimes = list(range(problem.spec.n_roots + 1))
    if n_inside is not None or set(problem.spec.families) == {"normal"}:
        regimes = [n_inside or 0]
    points = [problem.from_theta(theta) for theta in hints]
    searches = search(problem, regimes, rng, n_starts, points, effort, n_jobs, disp)
    found = {
        regime: _best_estimate(problem, each, cov_type, maxiter, tolerance)
        for regime, each in searches.items()
    }
    estimates = {k: estimate for k, estimate in found.items() if estimate is not None}
    if not estimates:
        raise Inadmissible(
            "No start led to a point where the likelihood exists. Try lower orders, "
            'another dist, or likelihood="smoothed".'
        )
    if lost := [k for k in regimes if k not in estimates]:
        note = (
            f"No fit was found with n_inside in {lost}, so the table of regimes leaves "
            "them out. Try a larger n_starts."
        )
        estimates = {k: replace(e, notes=(note,)) for k, e in estimates.items()}
    return Fit(estimates)


def _best_estimate(
    problem: Problem,
    found: RegimeSearch,
    cov_type: str,
    maxiter: int | None,
    tolerance: float,
) -> Estimate | None:
    # The search ranks by the smoothed likelihood with rounded kinks. The further the
    # real one is from that, the more runners-up may overtake.
    reach, most = (
        (0.3, 2) if problem.is_kinked and tolerance <= TOLERANCE else (SAME, 1)
    )
    if problem.likelihood != "smoothed":
        reach, most = 8.0, 6
    polished: list[tuple[Point, Objective, bool]] = []
    for point in found.optima:
        if len(polished) == most or (polished and point.value > found.best + reach):
            break
        if result := polish(problem, point, found.regime, maxiter, tolerance):
            polished.append(result)
    if not polished:
        return None
    point, objective, converged = min(polished, key=lambda result: result[0].value)
    point.hits = sum(p.hits for p, _, _ in polished if p.value < point.value + SAME)
    gap = _rival_gap(problem, found.optima)
    info = {"converged": converged, "starts": found.starts, "rival_gap": gap}
    estimate = to_estimate(problem, point, objective, cov_type, info)
    return _with_settings(problem, estimate)


def _rival_gap(problem: Problem, optima: Sequence[Point]) -> float:
    """Return the lead over the best optimum of the regime with quite other shocks."""
    if set(problem.spec.families) != {"normal"}:
        best = problem.ma(optima[0].x)
        for point in optima[1:]:
            ma = problem.ma(point.x)
            order, signs = match_shocks(ma, best)
            if (
                np.linalg.norm(ma[:, :, order] * signs - best)
                > np.linalg.norm(best) / 2
            ):
                return point.value - optima[0].value
    return np.inf

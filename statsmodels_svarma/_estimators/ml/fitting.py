"""Local and global fits: the search, then a polish of each regime's best optimum."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import call
from typing import Any

import numpy as np

from ..._base.notes import Note
from ..._base.parallel import run_tasks
from ..._base.typing import FloatArray
from ..._core.likelihood import Inadmissible
from ..._core.likelihood.smoothed import smooth
from ..._core.smoothing import smoothed_shocks
from ...volatility.base import INDEPENDENT
from ..estimate import Estimate, Fit, Search
from ..labelling import match_each
from . import budget, restricted
from ._objective import Objective
from .constraints import RestrictedProblem
from .missing import integrated
from .polish import TOLERANCE, polish, to_estimate
from .problem import Problem
from .repeats import repeated_search
from .search import SAME, SEARCH_WIDTH, Point, RegimeSearch, search
from .sizes import with_sample_sizes
from .starts import StartMaker

_MOST_GAIN = 3.0  # that the smoothed likelihood may miss by ignoring the scales
_BEHIND = 8.0  # a regime that trails by this much in log-likelihood gets fewer steps
_EXACT = Note(
    "exact_used",
    "The exact likelihood was maximised in place of the smoothed one, which is "
    "inaccurate when the scales change sharply near an end of the sample.",
)


def regimes_to_search(problem: Problem, n_inside: int | None) -> list[int]:
    """Return the one regime asked for, or all that the shocks can tell apart."""
    if n_inside is not None or problem.spec.is_gaussian:
        return [n_inside or 0]
    return list(range(problem.spec.n_roots + 1))


def local_fit(
    problem: Problem,
    start: FloatArray,
    n_inside: int | None,
    cov_type: str = "none",
    maxiter: int | None = None,
) -> Estimate:
    """Return the optimum that one structural vector leads to."""
    x, observed, problem = problem.from_theta(start), problem, problem.provisional()
    if problem.spec.is_gaussian and n_inside is None:
        n_inside = 0
        if problem.free is problem:
            x = StartMaker(problem, 0, np.random.default_rng(0)).start(x, rotate=False)
    # BFGS is quicker with a soft barrier and rounded kinks, so it uses those first.
    rough = problem.objective(n_inside, SEARCH_WIDTH)
    point: Point | None = Point(x, problem.default_inverse())
    if isinstance(problem, RestrictedProblem):
        rough = problem.objective(n_inside, SEARCH_WIDTH, smoothed=True)
        point = restricted.approach(problem, rough, restricted.fix_shapes(problem, x))
    if point and maxiter is None:
        point.descend(rough, 100 + 20 * len(x), 1e-4)
    polished = point and polish(problem, point, n_inside, maxiter)
    found = None
    if polished:
        sized = with_sample_sizes(problem, polished, n_inside, maxiter, TOLERANCE)
        found = integrated(observed, *sized, n_inside, maxiter)
    if not found:
        raise _failure(
            problem,
            "No optimum was found from start_params: the likelihood does not exist "
            "there, or the fit cannot stay in the regime. Give other values, or none.",
            " near start_params",
        )
    held, (point, objective, converged) = found
    record = Search(converged, starts=1, hits=1, local=True)
    estimate = _estimate(held, point, objective, cov_type, record)
    if _smoothing_loss(observed, estimate) > _MOST_GAIN:
        return _refitted_exactly(problem, estimate, n_inside, maxiter)
    return estimate


def _smoothing_loss(problem: Problem, estimate: Estimate) -> float:
    """Return what the smoothed likelihood loses by ignoring the scales at the ends."""
    spec, parts = estimate.spec, estimate.parts
    if problem.likelihood != "smoothed" or spec.path == INDEPENDENT or not spec.q:
        return 0.0
    w, kernel = problem.sample.residuals(parts), spec.path.kernel(spec.families)
    rough = smoothed_shocks(spec, parts, w, tolerance=1e-3)[0]
    paths = np.array([rough, smooth(w, parts.ma).shocks])
    with_scales, without = kernel.evaluate_each(paths, parts.shapes, spec.q)[0]
    return float(with_scales - without)


def _refitted_exactly(
    problem: Problem, estimate: Estimate, regime: int | None, maxiter: int | None
) -> Estimate:
    """Return the nearest optimum of the exact likelihood, with the search's record."""
    # It starts close, and each step may cost a thousand of the smoothed likelihood's.
    exact, steps = problem.exact(), maxiter or 40 + problem.spec.k_params
    new = local_fit(exact, estimate.theta, regime, estimate.cov_type, steps)
    search = replace(estimate.search, converged=new.search.converged)
    return with_exact(exact, replace(new, search=search, notes=(*new.notes, _EXACT)))


def _failure(problem: Problem, reason: str, where: str = "") -> Inadmissible:
    if isinstance(problem, RestrictedProblem):
        reason = restricted.NO_OPTIMUM.format(where=where)
    return Inadmissible(reason)


def _estimate(problem: Problem, *optimum: Any) -> Estimate:
    if isinstance(problem, RestrictedProblem):
        return restricted.to_restricted_estimate(problem, *optimum)
    return to_estimate(problem, *optimum)


def global_fit(
    problem: Problem,
    regimes: Sequence[int],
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
    Return the best estimate in each of some regimes.

    `hints` are structural vectors to start from as well, in any regime, and `effort`
    scales the default number of starts.
    """
    points = [problem.from_theta(theta) for theta in hints]
    usual = n_starts is None and effort == 1
    repeats = budget.repeats(problem.spec, problem.endog) if usual else budget.Repeats()
    once = partial(
        search,
        problem.free,
        regimes,
        rng,
        n_starts,
        hints=points,
        effort=effort * repeats.effort,
        n_jobs=n_jobs,
        disp=disp,
    )
    searches, tried, agreeing = repeated_search(once, repeats)
    if isinstance(problem, RestrictedProblem):
        searches = restricted.continue_search(problem, searches, n_starts)
    best = min(each.best for each in searches.values())
    record = Search(searches=tried, agreeing=agreeing)
    # The likelihood of a poor regime may rise slowly along a ridge without end.
    brief = maxiter or 200 + 4 * problem.spec.k_params
    tasks = [
        partial(
            _best_estimate,
            problem,
            each,
            cov_type,
            brief if each.best > best + _BEHIND else maxiter,
            tolerance,
            record,
        )
        for each in searches.values()
    ]
    threads = n_jobs if problem.spec.k_endog > 2 else 1
    found = run_tasks(
        call, tasks, n_jobs=threads, disp=disp, description="Refining", threads=True
    )
    estimates = {k: each for k, each in zip(searches, found, strict=True) if each}
    lead = max((each.merit for each in estimates.values()), default=0.0)
    contenders = [e for e in estimates.values() if e.merit > lead - 2 * _BEHIND]
    if any(_smoothing_loss(problem, each) > _MOST_GAIN for each in contenders):
        # All regimes that could catch up, so that their likelihoods compare.
        for k, each in list(estimates.items()):
            if each.merit + 2 * _smoothing_loss(problem, each) < lead - 4 * _BEHIND:
                continue
            try:
                estimates[k] = _refitted_exactly(problem, each, k, maxiter)
            except Inadmissible:
                del estimates[k]  # the note below names it
    if not estimates:
        raise _failure(
            problem,
            "No start led to a point where the likelihood exists. Try lower orders, "
            'another dist, or likelihood="smoothed".',
        )
    lost = [k for k in regimes if k not in estimates]
    if lost and problem.free is problem:  # restrictions may rule a regime out
        note = Note(
            "regimes_missing",
            f"No fit was found with n_inside in {lost}, so the table of regimes leaves "
            "them out.",
            "Try a larger n_starts.",
        )
        estimates = {
            k: replace(e, notes=(*e.notes, note)) for k, e in estimates.items()
        }
    return Fit(estimates)


def _best_estimate(
    problem: Problem,
    found: RegimeSearch,
    cov_type: str,
    maxiter: int | None,
    tolerance: float,
    record: Search,
) -> Estimate | None:
    observed, problem = problem, problem.provisional()
    # The search ranks by the smoothed likelihood with rounded kinks. The further the
    # real one is from that, the more runners-up may overtake.
    if problem.likelihood != "smoothed":
        reach, most = (3.0, 3) if problem.is_sampled else (8.0, 6)
    elif problem.is_kinked and tolerance <= TOLERANCE:
        reach, most = 0.3, 2
    else:
        reach, most = SAME, 1
    polished: list[tuple[Point, Objective, bool]] = []
    for place, point in enumerate(found.optima):
        if len(polished) == most or (polished and point.value > found.best + reach):
            break
        if result := polish(problem, point, found.regime, maxiter, tolerance):
            result[0].hits = found.optima.hits(place)
            polished.append(result)
    if not polished:
        return None
    best = min(polished, key=lambda each: each[0].value)
    record = replace(
        record,
        starts=found.starts,
        hits=sum(p.hits for p, _, _ in polished if p.value < best[0].value + SAME),
        rival_gap=_rival_gap(problem, found.optima),
    )
    try:
        sized = with_sample_sizes(problem, best, found.regime, maxiter, tolerance)
    except Inadmissible:  # in very few rows the MA part may have become singular
        return None
    if not (final := integrated(observed, *sized, found.regime, maxiter)):
        return None
    problem, (point, objective, converged) = final
    record = replace(record, converged=converged)
    return with_exact(problem, _estimate(problem, point, objective, cov_type, record))


def with_exact(problem: Problem, estimate: Estimate) -> Estimate:
    """Return the estimate with the exact likelihood at its values."""
    if problem.cells is not None and estimate.llf_exact is None:
        llf = problem.loglike(estimate.theta, "exact")  # from more draws than the fit's
        objective = estimate.objective + llf - estimate.loglike
        estimate = replace(estimate, llf=llf, objective=objective)
    if problem.likelihood == "exact":
        return replace(estimate, llf_exact=estimate.llf)
    try:
        return replace(estimate, llf_exact=problem.loglike(estimate.theta, "exact"))
    except (Inadmissible, np.linalg.LinAlgError) as error:
        note = Note(
            "no_exact",
            "The exact likelihood cannot be evaluated at this fit, so llf ranks it "
            f"instead. {error}",
        )
        return replace(estimate, notes=(*estimate.notes, note))


def _rival_gap(problem: Problem, optima: Sequence[Point]) -> float:
    """Return the lead over the best optimum of the regime with quite other shocks."""
    if problem.spec.rotatable.all() or len(optima) < 2:
        return np.inf
    best, *others = (problem.ma(point.x) for point in optima)
    orders, signs = match_each(np.array(others), best)
    for point, ma, order, sign in zip(optima[1:], others, orders, signs, strict=True):
        if ((ma[:, :, order] * sign - best) ** 2).sum() > (best**2).sum() / 4:
            return point.value - optima[0].value
    return np.inf

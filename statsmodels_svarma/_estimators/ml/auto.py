"""A family for each shock, chosen by BIC."""

from contextlib import suppress

import numpy as np

from ..._core.likelihood import Inadmissible
from ...distributions.families import FAMILIES
from ..estimate import Estimate, Fit
from .fitting import global_fit, local_fit, regimes_to_search, with_exact
from .problem import Problem
from .starts import StartMaker


def _candidates() -> list[str]:
    """Return the families to try, the simplest first."""
    names = [name for name, family in FAMILIES.items() if family.is_candidate]
    return sorted(names, key=lambda k: (FAMILIES[k].k_shapes, FAMILIES[k].is_kinked))


def _swapped(
    problem: Problem,
    estimate: Estimate,
    shock: int,
    family: str,
    rng: np.random.Generator,
) -> Estimate:
    """Return the nearest optimum with another family for one shock."""
    old, families = estimate.spec, list(estimate.spec.families)
    families[shock] = family
    new = problem.variant(families)
    x = problem.variant(old.families).from_theta(estimate.theta)
    theta = new.to_theta(StartMaker(new, None, rng).start(x, rotate=False))
    shapes = new.spec.split(theta).shapes
    for j, where in enumerate(new.spec.shape_slices):
        if j != shock:
            shapes[where] = estimate.parts.shapes[old.shape_slices[j]]
    shapes[new.spec.path_slice] = estimate.parts.shapes[old.path_slice]
    return with_exact(new, local_fit(new, theta, estimate.n_inside))


def _improve(problem: Problem, best: Estimate, rng: np.random.Generator) -> Estimate:
    """Change one shock's family at a time while that lowers the criterion."""
    for _ in range(3):
        before = best
        for shock in range(problem.spec.k_endog):
            trials = [best]
            for family in _candidates():
                # A family that cannot be fitted from here is no candidate.
                with suppress(Inadmissible, np.linalg.LinAlgError):
                    if family != best.spec.families[shock]:
                        trials.append(_swapped(problem, best, shock, family, rng))
            best = min(trials, key=lambda each: each.bic(problem.rows))
        if best is before:
            break
    return best


def fit_with_best_families(
    problem: Problem,
    n_inside: int | None,
    rng: np.random.Generator,
    cov_type: str,
    n_starts: int | None,
    maxiter: int | None,
    n_jobs: int,
    disp: bool | None,
) -> Fit:
    """
    Return every regime's fit under the families that give the lowest BIC.

    Families differ in their local optima, so each gets a search of its own before the
    shocks choose separately.
    """

    def run(families: tuple[str, ...] | str, hint: Estimate | None) -> Fit:
        hints = [] if hint is None else [hint.theta]
        final = hint is not None
        variant = problem.variant(families)
        return global_fit(
            variant,
            regimes_to_search(variant, n_inside),
            rng,
            cov_type if final else "none",
            n_starts,
            hints,
            1.0 if final else 0.6,
            maxiter,
            n_jobs,
            disp,
        )

    def criterion(estimate: Estimate) -> float:
        return estimate.bic(problem.rows)

    pilots = sorted((run(family, None).best for family in _candidates()), key=criterion)
    chosen = min((_improve(problem, each, rng) for each in pilots[:3]), key=criterion)
    fit = run(chosen.spec.families, chosen)
    if criterion(fit.best) < criterion(chosen) - 0.1:  # a new optimum may choose anew
        again = _improve(problem, fit.best, rng)
        if again is not fit.best:
            fit = run(again.spec.families, again)
    return fit

"""Pool independent runs, and make more until they agree."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..._base.notes import Note
from ..._base.parallel import (
    Progress,
    generator,
    is_on_cluster,
    one_blas_thread,
    run_tasks,
)
from ..._base.typing import FloatArray, Seed
from ..._core.specification import Specification
from ..draws import Draws
from ._roots import LIMIT as MAX_ROOTS
from .density import Density, record
from .labels import label, shock_groups
from .library import Library
from .particles import (
    Particles,
    draw_twins,
    is_wild,
    missing_values,
    new_kernel,
    turn_shared,
    unpack,
)
from .problem import Problem
from .schedule import Schedule, padded, shares
from .standard import Standard
from .tempering import Run, Task, pilot, resample, run

RUNS, ROUNDS = 8, 4  # in each round, and at most
# The runs agree if no regime's probability, and no log evidence, has a larger error.
PROBABILITY_ERROR, EVIDENCE_ERROR = 0.05, 0.5
# From three series on the modes are many and errors rough, so the sampler aims lower:
# at these errors of a regime's probability, of a rank's, and of the log evidence.
_GOALS = 0.035, 0.05, 0.4
# Short runs can agree on too little for a regime that gains late, so the first round
# must meet this share of the regimes' goal.
_FIRST_SHARE = 0.35
# Two series that settle the regime have one mode, and its evidence decides nothing
# else. The sharper that is, the noisier; these are the goal and the limit of its error.
_SETTLED, _SETTLED_GOAL, _SETTLED_LIMIT = 0.005, 1.0, 3.0
# A longer sample has more temperatures, but its models' evidences lie further apart.
# So its first round is smaller, and that goal wider.
_LONG = 2000
_GROWTH = 4.0  # a round is at most this many times all earlier ones
BUDGET = 9.0  # of all rounds, in first rounds
# Times that, if the regimes still miss their goal: up to two series, and for more.
_RESERVE = 4.0, 16 / 9
_DOUBLE_COST = 3.0  # of a round in double precision, over one in single
MAX_SERIES, MAX_COEFFICIENTS = 12, 3000
_MAX_VALUES = 10**8  # of the shocks that the result holds
_TASK_VALUES = 125_000  # runs share a task until their particles have this many shocks
_PRIOR_DRAWS = 2048
_LAST_SWEEPS = 0.1  # as a share of the stages


class Pooled(NamedTuple):
    """The runs together: probabilities of regimes and ranks, and the log evidence."""

    weights: FloatArray
    values: list[FloatArray]
    errors: list[FloatArray]
    prior: FloatArray  # the regimes' probabilities from the Gaussian factor alone

    @classmethod
    def of(cls, runs: list[Run], sizes: FloatArray) -> "Pooled":
        # Weighted by its evidence, a run that missed a mode counts for little.
        logs = np.log(sizes) + [each.log_evidence for each in runs]
        masses = shares(np.array([each.log_masses[-1] for each in runs])).sum(axis=3)
        # The first row uses all the runs, and each other row leaves one out.
        used = np.vstack([sizes > 0, ~np.eye(len(runs), dtype=bool)])
        own = np.where(used, logs, -np.inf)
        found = [softmax(own, axis=1) @ masses.sum(axis=axis) for axis in (1, 2)]
        found.append(logsumexp(own, axis=1) - np.log(used @ sizes))
        # An error from few runs is itself unsure, as the spread of Student's t is.
        effective = max(1 / np.sum(softmax(logs) ** 2), 5)
        factor = np.sqrt((len(runs) - 1) * (effective - 1) / (effective - 3))
        errors = [each[1:].std(axis=0) * factor for each in found]
        gaussian = np.log(sizes)[:, None] + [each.gaussian for each in runs]
        prior = softmax(gaussian).sum(axis=0)
        return cls(softmax(logs), [each[0] for each in found], errors, prior)


def _is_settled(n: int, mc_error: FloatArray) -> bool:
    return n <= 2 and bool(mc_error.max() < _SETTLED)


def disagreement(draws: Draws) -> list[Note]:
    """Return a note if the sampler's runs disagree."""
    is_settled = _is_settled(draws.shocks.shape[2], draws.mc_error)
    limit = _SETTLED_LIMIT if is_settled else EVIDENCE_ERROR
    if draws.mc_error.max() <= PROBABILITY_ERROR and draws.evidence_error <= limit:
        return []
    note = Note(
        "runs_disagree",
        f"The {draws.n_runs} independent runs disagree, although the sampler used its "
        f"whole budget. The Monte Carlo error is up to {draws.mc_error.max():.3f} in a "
        f"probability and {draws.evidence_error:.2f} in the log evidence, against "
        f"limits of {PROBABILITY_ERROR} and {limit}, and the runs may all "
        "have missed a mode.",
        "Do not rely on the probabilities or the bands: raise `effort`, or use a "
        "smaller model.",
        ConvergenceWarning,
    )
    return [note]


def refusal(spec: Specification, rows: int, draws: int) -> str | None:
    """Say why a model could not be sampled in reasonable time or memory, if so."""
    n = spec.k_endog
    coefficients = n * spec.k_regressors
    if n > MAX_SERIES or coefficients > MAX_COEFFICIENTS or spec.n_roots > MAX_ROOTS:
        return (
            f"The model is too large to sample: it has {n} series, {coefficients} "
            f"coefficients and {spec.n_roots} MA roots, and the limits are "
            f"{MAX_SERIES}, {MAX_COEFFICIENTS} and {MAX_ROOTS}. Use fewer variables or "
            "a lower order."
        )
    if (values := draws * rows * n) > _MAX_VALUES:
        return (
            f"The posterior would hold {values:,} values of the shocks, and the "
            f"limit is {_MAX_VALUES:,}. Use fewer draws or rows."
        )
    return None


class _Rounds:
    """The runs of one problem. Each round learns its schedule from the one before."""

    def __init__(
        self, problem: Problem, each: Callable[..., Any], rng: np.random.Generator
    ) -> None:
        self.problem, self.each, self.rng = problem, each, rng
        self.density, n = record(problem), problem.spec.k_endog
        self.schedule, found = pilot(problem, self.density, 16 * min(n + 1, 6), rng)
        self.library, self.length = Library.of(problem, found), len(self.schedule.betas)
        self.runs: list[Run] = []
        self.sizes = np.zeros(0)

    def add(self, size: float, draws: int) -> Pooled:
        """Add runs whose work is `size` times the pilot's stages for 64 particles."""
        problem = self.problem
        # Slow cooling does more for a hard model than many particles do.
        is_hard = problem.spec.k_endog > 3
        count = 32 if is_hard else 16 * round(np.clip(2.2 * size**0.3, 2, 16))
        stages = max(round(self.length * size * 64 / count), 8)
        schedule = self.schedule.refined(stages)
        kept = max(-(-draws // (2 * RUNS * count)), 128 // count, 2)
        last = kept * max(round(_LAST_SWEEPS * stages / kept), 1)
        room = _TASK_VALUES / (count * problem.rows * problem.spec.k_endog)
        together = min(2 ** int(np.log2(max(room, 1))), RUNS)
        shared = problem, self.density, schedule, self.library
        seeds = self.rng.spawn(RUNS // together)
        tasks = [Task(*shared, together, count, last, kept, seed) for seed in seeds]
        found = [own for some in self.each(run, tasks) for own in some]
        masses = logsumexp([own.log_masses for own in found], axis=0)
        masses = padded(masses, schedule.boosts, RUNS * count)
        self.schedule = Schedule.of(schedule.betas, masses, schedule.dips)
        self.library = Library.of(
            problem, Particles.joined([x.particles for x in found])
        )
        self.runs += [own._replace(log_masses=own.log_masses[[-1]]) for own in found]
        self.sizes = np.append(self.sizes, np.full(RUNS, size))
        # A short run's estimate has long tails, so it counts for less than its work.
        return Pooled.of(self.runs, self.sizes**2)


def _length(problem: Problem) -> float:
    return max(problem.rows / _LONG, 1)


def _first_size(problem: Problem) -> float:
    """Return the size of the first round's runs."""
    spec = problem.spec
    size = min(0.75 * max(spec.n_roots - 1, 1) ** 0.8, 2.5)
    if not spec.q:
        size = min(0.1 + 0.16 * spec.k_endog, 1.0)
    return size / _length(problem) ** 0.1


def _next_size(
    pooled: Pooled, spent: float, budget: float, problem: Problem, done: int
) -> float:
    """Return the size of the runs that follow `done` rounds, or 0 to stop."""
    n, length = problem.spec.k_endog, _length(problem)
    goals = _GOALS if n > 2 else (PROBABILITY_ERROR, 1, EVIDENCE_ERROR)
    if done == 1:
        goals = _FIRST_SHARE * goals[0], goals[1], goals[2]
    if _is_settled(n, pooled.errors[0]):
        goals = PROBABILITY_ERROR, 1, min(_SETTLED_GOAL * length**0.2, _SETTLED_LIMIT)
    excess = max(np.max(x) / goal for x, goal in zip(pooled.errors, goals, strict=True))
    needed = np.clip(excess**2 - 1, 1.0, _GROWTH) * spent
    is_spent = budget < 1.5 * spent
    if is_spent and pooled.errors[0].max() > goals[0]:
        left = budget * _RESERVE[n > 2] - spent
        # No round follows this one, so it allows for an error that was understated.
        return min(2 * needed, left) if left > spent / 2 else 0.0
    if excess <= 1 or is_spent:
        return 0.0
    return min(needed, budget - spent)


def _prior_regimes(
    problem: Problem, density: Density, rng: np.random.Generator
) -> tuple[FloatArray, float]:
    """Return the regimes' masses with `regime_weights`, and their log sum's error."""
    if not problem.spec.q:
        return problem.regime_weights, 0.0
    count = _PRIOR_DRAWS * (8 if problem.n_inside else 1)
    odds = draw_twins(problem, new_kernel(problem, density), count, rng)[1]
    odds *= problem.regime_weights
    totals = odds.sum(axis=1)
    return odds.mean(axis=0), totals.std() / totals.mean() / np.sqrt(count)


def sample(
    standard: Standard,
    draws: int,
    rng: Seed = None,
    n_jobs: int = 1,
    disp: bool | None = None,
    effort: float = 1.0,
    like: FloatArray | None = None,
    rounds: int = ROUNDS,
) -> Draws:
    """Return draws from the posterior, labelled `like` some responses if given."""
    source, problem, spec = generator(rng), standard.problem, standard.problem.spec
    groups = shock_groups(spec.families, problem.zeros)
    size = effort * _first_size(problem)
    budget, total = BUDGET * size, RUNS * (rounds + 1)
    with one_blas_thread, Progress(disp, "Posterior", total) as progress:
        threads = not is_on_cluster()
        each = partial(run_tasks, n_jobs=n_jobs, disp=progress, threads=threads)
        made = _Rounds(problem, each, source)
        budget /= _DOUBLE_COST if is_wild(made.density) else 1
        for done in range(1, rounds + 1):
            progress.update(RUNS * done - progress.done)
            pooled = made.add(size, draws)
            spent = made.sizes.sum() / RUNS
            if not (size := _next_size(pooled, spent, budget, problem, done)):
                break
        pairs = zip(made.runs, pooled.weights, strict=True)
        weights = np.concatenate([own.weights * weight for own, weight in pairs])
        chosen = resample(weights, draws, source)
        distinct, repeats = np.unique(chosen, return_inverse=True)
        states = Particles.joined([own.particles for own in made.runs]).take(distinct)
        turn_shared(problem, states, source)
        cells = missing_values(problem, made.density, states)
        density = standard.unrounded(made.density)
        theta, shocks = unpack(problem, density, states, source)
        theta, shocks, regimes = (
            standard.restore(theta)[repeats],
            shocks[repeats],
            states.regimes[repeats],
        )
        label(spec, theta, shocks, regimes, like, groups)
        masses, constant_error = _prior_regimes(problem, made.density, source)
        progress.update(total - progress.done)
    ends = np.cumsum([len(own.weights) for own in made.runs])
    return Draws(
        theta,
        shocks,
        regimes,
        states.ranks[repeats],
        np.searchsorted(ends, chosen, side="right"),
        pooled.values[0],
        pooled.errors[0],
        pooled.values[0] if spec.is_gaussian else pooled.prior,
        masses / masses.sum(),
        pooled.values[1],
        float(pooled.values[2] - np.log(masses.sum()) - standard.log_volume),
        float(pooled.errors[2]),
        float(constant_error),
        len(made.runs),
        None if cells is None else standard.restore_cells(cells)[repeats],
    )

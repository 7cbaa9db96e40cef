"""Pool independent runs, and make more until they agree."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..._base.parallel import (
    Progress,
    generator,
    is_on_cluster,
    one_blas_thread,
    run_tasks,
)
from ..._base.typing import FloatArray, IntArray, Seed
from ._chain import CHAINS
from .base import Base
from .gaussian import fit_reference
from .labels import label
from .problem import Problem
from .run import Run, run, run_gaussian
from .tempering import Effort, resample

RUNS, _FEWEST = 6, 3  # the runs in a full round, and in the smallest round
ROUNDS = 8  # at most
GROWTH = 3  # a round's runs are at most this many times as large as the last round's
_LAST = 2  # the factor on the number of sweeps at the last temperature
# No round starts that would take the work past this: about a minute of one core.
BUDGET = 5e9
# The runs agree if no probability, and no log evidence, has a larger standard error.
PROBABILITY_ERROR, _EVIDENCE_ERROR = 0.05, 0.5
# Models with more roots get a stricter limit. They have more modes, and the few runs
# that carry most of the weight may all have found the same one.
_FEW_ROOTS, _STRICT_ERROR = 3, 0.3
# The sampler aims at this share of the limit, since the error itself is uncertain.
_EVIDENCE_GOAL = 0.8
# A model whose first round takes this share of the budget has modes that six runs can
# miss together. It aims at half the error, and from three series on always goes on.
_LARGE = 1 / 9
MAX_SIZE, MAX_ROOTS = 160, 12
_MAX_VALUES = 10**8  # of the shocks that one run, or the result, holds


class Pooled(NamedTuple):
    """The runs together. Errors are the jackknife's, leaving out one run at a time."""

    weights: FloatArray
    probability: FloatArray
    mc_error: FloatArray
    log_evidence: float
    evidence_error: float

    @classmethod
    def of(cls, runs: list[Run]) -> "Pooled":
        sizes = np.array([each.size for each in runs], dtype=float)
        # Weighted by its evidence, a run that missed a mode counts for little.
        logs = np.log(sizes) + [each.log_evidence for each in runs]
        shares = np.array([each.probability for each in runs])

        # The first row uses all the runs, and each other row leaves one out.
        used = np.vstack([sizes > 0, ~np.eye(len(runs), dtype=bool)])
        own = np.where(used, logs, -np.inf)
        evidence = logsumexp(own, axis=1) - np.log(used @ sizes)
        found = np.column_stack([softmax(own, axis=1) @ shares, evidence])
        whole, without = found[0], found[1:]
        errors = without.std(axis=0) * np.sqrt(len(runs) - 1)
        return cls(softmax(logs), whole[:-1], errors[:-1], whole[-1], errors[-1])


def evidence_limit(regimes: int) -> float:
    """Return the largest error of the log evidence with which runs agree."""
    return _EVIDENCE_ERROR if regimes <= _FEW_ROOTS + 1 else _STRICT_ERROR


def agree(mc_error: FloatArray, evidence_error: float) -> bool:
    limit = evidence_limit(len(mc_error))
    return bool(mc_error.max() <= PROBABILITY_ERROR and evidence_error <= limit)


@dataclass(frozen=True, eq=False)
class Draws:
    """Equally weighted draws, and what the runs say of the regimes, as plain values."""

    theta: FloatArray  # [draw, structural parameter]
    shocks: FloatArray  # [draw, date, shock], from q dates before the sample
    regimes: IntArray
    runs: IntArray  # the run that each draw comes from
    probability: FloatArray
    mc_error: FloatArray
    prior: FloatArray
    log_evidence: float
    evidence_error: float  # the runs' alone
    constant_error: float  # that of the prior's normalising constant
    log_gaussian: float  # the evidence for normal shocks of constant volatility
    n_runs: int


def check_size(problem: Problem, draws: int, effort: float) -> None:
    """Refuse a model that could not be sampled in reasonable time or memory."""
    spec = problem.spec
    if problem.size > MAX_SIZE or spec.n_roots > MAX_ROOTS:
        raise ValueError(
            f"The model is too large to sample: it has {problem.size} parameters and "
            f"{spec.n_roots} MA roots, and the limits are {MAX_SIZE} and {MAX_ROOTS}. "
            "Use fewer variables or a lower order, or fit() with a bootstrap."
        )
    values = max(
        _values_in_memory(problem, draws, effort), draws * problem.rows * spec.k_endog
    )
    if values > _MAX_VALUES:
        raise ValueError(
            f"The posterior would hold {values:,} values of the shocks, and the "
            f"limit is {_MAX_VALUES:,}. Use fewer draws or rows, or a lower effort."
        )


def _effort(problem: Problem, draws: int, factor: float) -> Effort:
    # Few long chains mix best, but more series have more modes and need more chains.
    batches, each = (1, 2.85) if problem.spec.k_endog < 3 else (2, 3.8)
    chains = CHAINS * max(round(batches * factor**0.5), 1)
    sweeps = max(round(max(128, each * problem.size) * factor / chains), 3)
    # Neighbouring states of a chain are much alike, so each may serve as two draws.
    needed = -(-draws // (2 * RUNS * chains))
    # The last sweeps decide the regimes' shares, and cost only one temperature.
    return Effort(chains, sweeps, max(_LAST * sweeps, needed))


def _values_in_memory(problem: Problem, draws: int, factor: float) -> int:
    """Return about how many values of the shocks a run holds at once."""
    chains, sweeps, _ = _effort(problem, draws, factor)
    return (1 + 2 * _LAST) * chains * sweeps * problem.rows * problem.spec.k_endog


def _work(problem: Problem, runs: list[Run]) -> float:
    """Return what runs have cost, from their sizes and never from a clock."""
    spec, n = problem.spec, problem.spec.k_endog
    row = n * (20 + n * (spec.q + 1) + spec.k_regressors / 2)
    return problem.rows * row * sum(each.size * each.stages for each in runs)


def _growth(
    problem: Problem, runs: list[Run], pooled: Pooled, latest: int, budget: float
) -> float:
    """Return the next round's work, in whole rounds of the `latest` runs; 0 to stop."""
    spent, whole = _work(problem, runs), _work(problem, runs[-latest:]) * RUNS / latest
    large = _work(problem, runs[:RUNS]) > _LARGE * budget
    excess = max(
        pooled.mc_error.max() / PROBABILITY_ERROR * (2 if large else 1),
        pooled.evidence_error / _EVIDENCE_GOAL / evidence_limit(len(pooled.mc_error)),
    )
    least, room = _FEWEST / RUNS, (budget - spent) / whole
    if room < least:
        return 0.0
    if large and len(runs) == RUNS and problem.spec.k_endog > 2:
        return min(2.0, room)
    if excess <= 1:
        return 0.0
    most = min(GROWTH if len(runs) > RUNS else 1, room)
    # Errors from few runs are rough, and the large ones are mostly too large.
    return min(max(0.7 * (excess**2 - 1) * spent / whole, least), most)


def _collect(
    problem: Problem,
    runs: list[Run],
    weights: FloatArray,
    count: int,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray, IntArray, IntArray]:
    """Resample the runs' particles, each with shocks of root mean square scale 1."""
    spec, sizes = problem.spec, np.array([len(each.points) for each in runs])
    chosen = resample(np.repeat(weights / sizes, sizes), count, rng)
    distinct, repeats = np.unique(chosen, return_inverse=True)
    source = np.repeat(np.arange(len(runs)), sizes)
    places = distinct - (np.cumsum(sizes) - sizes)[source[distinct]]
    used = [(each, places[source[distinct] == i]) for i, each in enumerate(runs)]
    points, xi, regimes = (
        np.concatenate([getattr(each, name)[own] for each, own in used])
        for name in ("points", "xi", "regimes")
    )
    shapes, shocks, levels = problem.chain().unpack(points, xi)
    levels *= spec.path.outlier_inflation(shapes[:, spec.path_slice])[:, None]
    problem.ma(points)[:] *= levels[:, None, None]
    shocks /= levels[:, None]
    shapes[:, spec.path_slice] = spec.path.rescaled(shapes[:, spec.path_slice], levels)
    theta = problem.structural(points, shapes)
    return theta[repeats], shocks[repeats], regimes[repeats], source[chosen]


def sample(
    problem: Problem,
    draws: int,
    rng: Seed = None,
    n_jobs: int = 1,
    disp: bool | None = None,
    effort: float = 1.0,
    like: FloatArray | None = None,
    rounds: int = ROUNDS,
) -> Draws:
    """Return draws from the posterior, labelled `like` some responses if given."""
    check_size(problem, draws, effort)
    source = generator(rng)
    runs: list[Run] = []
    with one_blas_thread, Progress(disp, "Posterior") as progress:
        threads = not is_on_cluster()
        each = partial(run_tasks, n_jobs=n_jobs, disp=progress, threads=threads)
        reference, factor = fit_reference(problem, problem.base, source), 1.0
        count = RUNS
        for _ in range(rounds):
            task = problem, reference, _effort(problem, draws, effort * factor), draws
            runs += each(run, [(*task, seed) for seed in source.spawn(count)])
            pooled = Pooled.of(runs)
            growth = _growth(problem, runs, pooled, count, effort * BUDGET)
            factor, count = factor * max(growth, 1), min(round(RUNS * growth), RUNS)
            if (
                not count
                or _values_in_memory(problem, draws, effort * factor) > _MAX_VALUES
            ):
                break
        plain = fit_reference(problem, Base(*problem.data), source)
        own = problem, plain, _effort(problem, draws, effort)
        masses = each(run_gaussian, [(*own, seed) for seed in source.spawn(RUNS)])
        gaussian = logsumexp(masses, axis=0) - np.log(RUNS)
        theta, shocks, regimes, origin = _collect(
            problem, runs, pooled.weights, draws, source
        )
        label(problem.spec, theta, shocks, regimes, like)
        constant, constant_error = problem.log_constant()
    return Draws(
        theta,
        shocks,
        regimes,
        origin,
        pooled.probability,
        pooled.mc_error,
        softmax(gaussian),
        float(pooled.log_evidence + constant),
        float(pooled.evidence_error),
        float(constant_error),
        float(logsumexp(gaussian) + constant),
        len(runs),
    )

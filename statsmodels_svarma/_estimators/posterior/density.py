"""
The density of the sampler's coordinates, recorded as programs for the kernel.

Every coordinate is standard normal at the start of the tempering, but for the lengths
of vectors that stand for directions. A *Gaussian* factor turns that law into the twin's
posterior for normal innovations of known variances, and the *ratio* that into our own.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import multigammaln

from ..._base.typing import ComplexArray, FloatArray, IntArray
from . import missing
from .expressions import (
    Array,
    Program,
    Recorder,
    cholesky,
    columns,
    join,
    orthogonalized,
    solve_lower,
    squares,
)
from .prior import (
    FADE_BELOW,
    FADE_DEPTH,
    FADE_RATE,
    NORMAL_ABOVE,
    NORMAL_RATE,
    SCALE,
    SHRINKAGE,
    TIE,
    UNIT_ROOT,
    UNIT_ROOT_WIDTH,
)
from .problem import Problem
from .twin import all_pass, reflect, twin

# A vector that stands for a direction has this power of its length in its density.
# That keeps it from the origin, where the direction would turn too fast to follow.
LENGTH_POWER = 16
_WIDER = 1.5  # the whitener's first spread, over a Gaussian posterior's
_EACH_LEVEL, _COMMON_LEVEL = 0.05, 0.35  # further spreads of the log scales
_TIED_LEVEL = 0.15  # in place of the common one, where GARCH has levels of its own
_ROUNDING = 0.5  # in standard errors of a root
_STATES = 0, 1, 2, 3, 4, 6, 8, 12, 16  # the filters' sizes; others are padded
_LOG_2PI = np.log(2 * np.pi)


class Rotation(NamedTuple):
    """The program for up to `states` mirrored roots, and the nodes of its results."""

    states: int
    program: Program
    prior: int
    ratio: int
    system: IntArray  # from the next state and the innovation, to the state and shock
    directions: IntArray  # the unit vector that each shock's coordinates stand for
    lengths: IntArray
    impact: IntArray  # the all-pass filter's, before the rotation


class Density(NamedTuple):
    """
    The programs of the twin, of its innovations' law, and of the rotations.

    The Gaussian factor needs only the first, whose coordinates have the log `prior`.

    The point's coordinates are the nodes from 1 on. Before the twin's recursion the
    kernel subtracts ``regressors @ coefficients.T`` from `residuals`, and adds the
    nodes `additions` at flat `places`, which count from q dates before the sample.
    """

    size: int
    q: int
    residuals: FloatArray
    regressors: FloatArray
    weights: FloatArray  # of the rows, in the Gaussian part
    tie: float  # the weight on each shock's squared log root mean square scale
    shifts: ComplexArray
    rounding: float  # of the mirrored roots' odds at 0, in the slopes alone
    twin: Program
    prior: int
    gaussian: int
    law: Program
    rotations: list[Rotation]
    places: IntArray
    slots: int  # the first node that the roots are written to
    coefficients: IntArray
    ma: IntArray
    additions: IntArray
    cells: IntArray  # the moves of any missing values
    whitener: IntArray
    bounded: IntArray  # the coordinates of the shapes, as a fit has them
    final: IntArray


def _ma(problem: Problem, point: Array) -> tuple[Array, Array]:
    """Return N_1, ..., N_q side by side, and the lengths behind the factors' ranges."""
    n, q = problem.spec.k_endog, problem.spec.q
    factors = point[problem.places.factors].reshape(q, n, 1 + 2 * n)
    raw, free = factors[..., 1 : 1 + n], factors[..., 1 + n :]
    lengths = (raw * raw).sum(-1).sqrt()
    if not q:
        return point[:0].reshape(n, 0), lengths
    by_lag = problem.prior.ma / np.arange(1, q + 1)[:, None]
    sizes = point[problem.places.active].reshape(q, n) * by_lag
    ranges = raw / lengths[..., None]
    across = free - ranges * (ranges * free).sum(-1)[..., None]
    across = across * sizes[..., None] / n**0.5
    return twin(factors[..., 0] * sizes, ranges, across), lengths


def _spreads(problem: Problem, point: Array) -> tuple[Array, Array]:
    """Return the log spread of the first lag's coefficients, and of the later lags'."""
    low, high, mean, spread = SHRINKAGE
    own = (point[problem.places.shrinkage] * spread + mean).expit() * (high - low) + low
    logs = (own[:2] * problem.prior.ar).log()
    return logs[0], logs[1] - own[2] * np.log(np.arange(1.0, problem.spec.p))


def _ar(
    problem: Problem, noise: Array, ma: Array, later: Array, shift: FloatArray
) -> tuple[Array, Array]:
    """Return the coefficients' change in the regression's basis, and a log Jacobian."""
    n, q, regression = problem.spec.k_endog, problem.spec.q, problem.regression
    rest, by_lag = regression.precision[:, 0], regression.precision[:, 1:]
    precision = by_lag @ (later * -2).exp() + rest
    # The fitted coefficients' own precision is 1, so less of it pulls them outwards.
    fitted = np.linalg.solve(regression.basis, regression.fitted.T).T
    pull, shifted = (1 - precision) * fitted, noise
    for j in range(q):
        shifted = shifted @ shift
        noise = noise + ma[:, n * j : n * j + n] @ shifted
    if q:
        both = join([ma, *(ma[:, n * j : n * j + n].T for j in range(q))], 1)
        pull = pull - both @ regression.pulls(q)
    spread = precision.sqrt().inverse()
    volume = spread.log().sum() * n + n * np.linalg.slogdet(regression.basis)[1]
    volume += n * len(shift) * np.log(problem.widening)
    return (pull * spread + noise * problem.widening) * spread, volume


def _ar_prior(problem: Problem, whitened: Array, first: Array, later: Array) -> Array:
    """Return the log prior of the whitened coefficients, but for the powers of 2 pi."""
    spec, regression = problem.spec, problem.regression
    n, k = spec.k_endog, spec.k_trend + spec.k_exog
    total = squares(whitened[:, :k]) * -0.5
    if not spec.p:
        return total
    lags = whitened[:, k + n :].T.reshape(spec.p - 1, n * n)
    total -= ((lags * lags).sum(1) * (later * -2).exp() / 2 + later * (n * n)).sum()
    # The first lag: each series' own coefficient, and what those leave.
    level = whitened[:, k : k + n].reshape(n * n)
    weights, directions = problem.units.own_lags(k)
    basis, triangle = np.linalg.qr(directions.T)
    rest = squares(level) - squares(level @ basis)
    total -= rest * (first * -2).exp() / 2 + first * (n * n - n)
    own, sizes = weights @ level, np.linalg.norm(weights, axis=1)
    wide = problem.prior.ar * np.maximum(sizes, 1)
    narrow = UNIT_ROOT_WIDTH * sizes / np.sqrt(len(regression.residuals))
    gaps = (own - 1) / narrow
    peak = ((gaps * gaps * -0.5).exp() * UNIT_ROOT + 1).log()
    both = wide**2 + narrow**2
    mass = 1 + UNIT_ROOT * narrow / np.sqrt(both) * np.exp(-0.5 / both)
    constant = np.log(mass * wide * np.abs(np.diag(triangle))).sum()
    return total + peak.sum() - squares(own / wide) / 2 - constant


def _whitener(problem: Problem, point: Array) -> tuple[Array, Array]:
    """Return a lower root of the innovations' precision, and its terms of the ratio."""
    n, regression = problem.spec.k_endog, problem.regression
    residuals, z = regression.residuals, point[problem.places.whitener]
    rows = len(residuals)
    scatter = residuals.T * problem.units.weights @ residuals + SCALE * np.eye(n)
    centre = np.linalg.inv(np.linalg.cholesky(scatter / (rows + n)))
    # A level is far less sure than the sample's variance, which tails or GARCH may
    # make.
    spread, common = _WIDER * problem.widening / np.sqrt(rows + n), 0.0
    if not problem.spec.is_gaussian:
        spread = np.hypot(spread, _EACH_LEVEL)
        common = _TIED_LEVEL if problem.spec.path.garch else _COMMON_LEVEL
    common = np.hypot(spread / np.sqrt(2 * n), common)
    logs, places = z[1:n] @ linalg.helmert(n) * (spread / 2**0.5), np.zeros((n, n), int)
    places[np.tril_indices(n, -1)] = np.arange(n, len(z))
    change = z[places] * (spread * np.tri(n, k=-1)) + logs.exp()[:, None] * np.eye(n)
    root = change @ centre * (z[0] * common).exp()
    powers = np.arange(1, n + 1) + rows + problem.spec.q  # the prior's and the data's
    constant = np.log(np.diag(centre)) @ (powers + np.arange(n, 0, -1))
    constant += (len(z) - 1) * np.log(spread) + np.log(common * np.sqrt(2 * n))
    constant += (len(z) * _LOG_2PI + n * np.log(2)) / 2
    constant += n * (n + 1) / 2 * np.log(SCALE / 2) - multigammaln((n + 1) / 2, n)
    total = logs @ (1.0 * powers) + z[0] * (common * (powers.sum() + len(z)))
    return root, total + (squares(z) - squares(root) * SCALE) / 2 + constant


def _shapes(problem: Problem, point: Array) -> Array:
    """Return the bounded coordinates; a shared scale gives them other priors."""
    rows, mixing = problem.shape_priors
    low, high, mean, spread, shared_mean, shared_spread, source, fade = rows.T
    places = problem.places
    z, shares = point[places.shapes], point[places.shares]
    logits = z * spread + mean
    if problem.owners.size:
        # Noise in the shapes of two normal shocks must not pass for identification.
        normality = ((point[places.normality] - NORMAL_ABOVE) * NORMAL_RATE).expit()
        normal = z * shared_spread + shared_mean
        logits = (problem.owners @ normality) * (normal - logits) + logits
    if problem.spec.path.sharing:
        shared = z[source.astype(int)] * shared_spread + shared_mean
        # Normal shocks of constant volatility, which no rotation tells apart either.
        tail = (((z[fade.argmax()] - FADE_BELOW) * -FADE_RATE).exp() + 1).log()
        shared = shared - tail * (FADE_DEPTH * fade)
        logits = shares * (shared - logits) + logits
    return mixing @ (logits.expit() * (high - low) + low)


def _with_levels(problem: Problem, point: Array, bounded: Array) -> tuple[Array, Array]:
    """
    Add the log levels of GARCH, and return the terms that put the tie in their place.

    The more the shocks drive the variance, the less does the tie say of its level.
    """
    spec, z = problem.spec, point[problem.places.levels]
    places = np.arange(len(bounded))[spec.path_slice]
    at = spec.path.split(places, spec.k_endog)
    room = 1 - bounded[at.common].sum()
    memory = (1 - bounded[at.arch]) * bounded[at.garch] * room
    undriven = (1 - bounded[at.garch]) * room / (1 - memory)
    spreads = (undriven + 0.2).inverse() * (1.25 * TIE)
    where = np.eye(len(bounded))[at.levels].sum(axis=0).T
    terms = squares(z) / 2 + (spreads / TIE).log().sum()
    return bounded + where @ (z * spreads), terms


def _effects(
    problem: Problem,
    ar: Array,
    ma: Array,
    whitener: Array,
    states: Array,
    shocks: Array,
) -> list[Array]:
    """Return the impact before the rotation; and the long-run effects, row by row."""
    spec, units, recorder = problem.spec, problem.units, ar.recorder
    n, k = spec.k_endog, states.shape[1]
    found = [units.root @ solve_lower(whitener, shocks[k:])]
    if not problem.zeros[1].any():
        return found
    total = shocks[k:]
    if k:
        total = total + states[k:] @ _solve(np.eye(k) - states[:k], shocks[:k])
    total = solve_lower(whitener, total)
    total = total + ma.reshape(n, spec.q, n).sum(1) @ total
    lags = units.columns[spec.k_trend + spec.k_exog :].reshape(spec.p, n, ar.shape[1])
    level = recorder.constant(np.eye(n)) - ar @ (lags.sum(axis=0).T @ units.root)
    return [*found, problem.carry @ units.root @ _solve(level, total)]


def _solve(matrix: Array, right: Array) -> Array:
    """Use the normal equations, since a recorded program cannot pivot."""
    root = cholesky(matrix.T @ matrix)
    half = solve_lower(root, matrix.T @ right)
    return solve_lower(root.T[::-1, ::-1], half[::-1])[::-1]


def _rotation(
    raw: Array, zeros: FloatArray, effects: list[Array]
) -> tuple[Array, Array]:
    """Give each shock a direction that meets its zeros, the most restricted first."""
    order = np.argsort(-zeros.sum(axis=(0, 1)), kind="stable")
    found: dict[int, Array] = {}
    lengths = {}
    for shock in order:
        basis = list(found.values())
        for matrix, variable in np.argwhere(zeros[:, :, shock]):
            basis.append(orthogonalized(effects[matrix][variable], basis)[0])
        found[shock], lengths[shock] = orthogonalized(raw[shock], basis)
    shocks = range(len(order))
    return columns([found[j] for j in shocks]), join([lengths[j][None] for j in shocks])


def record(problem: Problem) -> Density:
    spec, places, regression = problem.spec, problem.places, problem.regression
    n, roots, recorder = spec.k_endog, spec.n_roots, Recorder()
    point = recorder.inputs(problem.size)
    slots = recorder.inputs(roots * (4 + 2 * n)).reshape(roots, 4 + 2 * n)
    noise, raw = point[places.ar], point[places.rotation].reshape(n, n)
    ma, lengths = _ma(problem, point)
    shift, (first, later) = regression.shift(), _spreads(problem, point)
    change, gaussian = _ar(
        problem, noise.reshape(n, spec.k_regressors), ma, later, shift
    )
    whitened = change @ regression.basis.T + regression.fitted
    gaussian += _ar_prior(problem, whitened, first, later) + squares(noise) / 2
    moves, additions, where = point[:0], point[places.first], np.arange(roots)
    if problem.cells is not None:
        moves, terms = missing.moves(problem, problem.cells, point[places.cells])
        changes, reached = missing.changes(problem, problem.cells, moves, whitened)
        additions, where = join([additions, changes]), np.append(where, roots + reached)
        gaussian += terms
    prior = lengths.log().sum() * LENGTH_POWER - squares(point[: places.law.start]) / 2
    # What later programs share must be nodes before those begin.
    nodes = [each.nodes() for each in (change, ma, additions, moves)]
    whitened.simple()
    prior_node, gaussian_node = (each[None].nodes()[0] for each in (prior, gaussian))
    program = recorder.program()
    recorder.begin(program.stop)
    whitener, ratio = _whitener(problem, point)
    ratio += (squares(point[places.first]) + roots * _LOG_2PI) / 2
    prior -= squares(point[places.law]) / 2
    is_free = not problem.zeros.any()
    if is_free:
        rotation, lengths = _rotation(raw, problem.zeros, [])
    bounded = _shapes(problem, point)
    if spec.path.garch:
        bounded, terms = _with_levels(problem, point, bounded)
        ratio += terms
    nodes += [each.nodes() for each in (whitener, bounded, point[places.final])]
    for each in [ratio, prior] + ([rotation] if is_free else []):
        each.simple()
    law, rotations = recorder.program(), []
    for k in [size for size in _STATES if size < roots] + [roots]:
        recorder.begin(law.stop)
        states, shocks = recorder.constant(np.eye(n, 0)), recorder.constant(np.eye(n))
        if k:
            states, reflections = all_pass(slots[:k], whitener)
            shocks = reflect(recorder.constant(np.eye(k + n, n, -k)), reflections)
        if not is_free:
            effects = _effects(problem, whitened, ma, whitener, states, shocks)
            rotation, lengths = _rotation(raw, problem.zeros, effects)
        system = join([states, shocks @ rotation], 1).T
        system = join([system[:, :k], system[:, k:] @ whitener], 1)
        own = (
            prior + lengths.log().sum() * LENGTH_POWER,
            ratio + squares(point[places.final][:k]) / 2,
        )
        totals = [each[None].nodes()[0] for each in own]
        results = [each.nodes() for each in (system, rotation.T, lengths, shocks[k:])]
        rotations.append(Rotation(k, recorder.program(), *totals, *results))
    return Density(
        problem.size,
        spec.q,
        regression.residuals,
        regression.regressors,
        regression.weights,
        0.5 * TIE**-2 * spec.path.garch,
        np.linalg.eigvals(shift),
        _ROUNDING / np.sqrt(problem.rows),
        program,
        prior_node,
        gaussian_node,
        law,
        rotations,
        where,
        1 + problem.size,
        *nodes,
    )

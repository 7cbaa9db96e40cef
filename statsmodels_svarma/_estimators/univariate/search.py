"""Minimise a criterion in each regime, and report the estimates."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from ..._base.differences import jacobian
from ..._base.levenberg_marquardt import Solutions, minimize_batch
from ..._base.multistart import Optima
from ..._base.notes import Note, warn_of
from ..._base.typing import FloatArray, IntArray
from ..._base.validation import check_choice, check_integer
from ..._base.warn import warn
from ..._core.specification import Sample
from ...distributions.gld import BOX_LOWER, BOX_UPPER, lambdas_from_coordinates
from ..estimate import Estimate, Extras, Fit, Search
from ..interface import FitOptions
from ..tail_errors import withheld
from .coordinates import expand
from .criterion import SAME_OPTIMUM, Criterion
from .identification import gaussian_slopes, uses_squares
from .mean import MeanEquation
from .starts import given_starts, search_starts, split_start

# This is common for shocks as skewed as the exponential, and no cause for a warning.
_EDGE_OF_FAMILY = Note(
    "shape_bound",
    "The shock's skewness and kurtosis are at the edge of the generalised lambda "
    "family.",
    'If the J test rejects, use method="cumulant", which needs no family.',
)


@dataclass(frozen=True)
class DistanceExtras(Extras):
    """What the distance test needs to rebuild the criterion and start from."""

    hac_lags: int
    optima: FloatArray  # as rows, the best first
    simulation_seed: int | None = None


class Optimum(NamedTuple):
    """The outcome of the search in one regime."""

    point: FloatArray
    rows: FloatArray  # the optimum, then the other local optima
    value: float
    search: Search
    on_circle: bool


def _solve(
    criterion: Criterion, points: FloatArray, regimes: IntArray, simulated: bool
) -> Solutions:
    residuals = criterion.residuals if simulated else criterion.limit_residuals
    return minimize_batch(
        lambda x, labels: residuals(expand(x, labels, criterion.p, criterion.q)),
        points,
        regimes,
        criterion.bounds(1.0),
        tolerance=1e-5 if criterion.simulator else 1e-8,
    )


def _with_positive_impact(
    criterion: Criterion, points: FloatArray, regimes: IntArray
) -> FloatArray:
    """Flip GLD shocks, so that all regimes use the random numbers in the same way."""
    p, q = criterion.p, criterion.q
    flip = expand(points, regimes, p, q)[:, p] < 0
    points = points.copy()
    points[flip, p + q] *= -1
    points[flip, -1] = 1 - points[flip, -1]
    return points


def _optima(
    criterion: Criterion, starts: FloatArray, regimes: IntArray
) -> dict[int, Optimum]:
    """Search on the population statistics, then finish on any simulated ones."""
    found = _solve(criterion, starts, regimes, simulated=False)
    optima = {}
    for k in np.unique(regimes).tolist():
        own = np.flatnonzero(regimes == k)
        distinct = Optima(SAME_OPTIMUM, zip(own, found.values[own], strict=True))
        if not distinct:
            raise ValueError(
                f"The statistics are undefined at every start in regime {k}. Give "
                "other start_params, or raise n_starts."
            )
        best = Solutions(*(field[distinct] for field in found))
        points, labels = best.points, regimes[distinct]
        if criterion.simulator:
            points = _with_positive_impact(criterion, points, labels)
            close = criterion.contenders(best.values)
            best = _solve(criterion, points[close], labels[close], simulated=True)
            points[close] = best.points[np.argsort(best.values)]
        winner = best.values.argmin()
        reflections = points[0, criterion.p : criterion.p + criterion.q]
        converged, steps = bool(best.converged[winner]), int(best.iterations[winner])
        search = Search(converged, steps, distinct.starts, distinct.hits())
        on_circle = bool((np.abs(reflections) >= 1).any())
        rows = expand(points, labels, criterion.p, criterion.q)
        optima[k] = Optimum(
            points[0], rows, float(best.values[winner]), search, on_circle
        )
    return optima


def _usual_starts(criterion: Criterion) -> int:
    return 4 * max(2 * criterion.p + criterion.q, 1)


def all_optima(
    criterion: Criterion, regimes: list[int], rng: np.random.Generator
) -> tuple[float, FloatArray]:
    """Return the smallest distance in some regimes, and every local optimum's row."""
    starts = search_starts(criterion, regimes, _usual_starts(criterion), rng)
    found = _optima(criterion, *starts).values()
    return min(each.value for each in found), np.vstack([each.rows for each in found])


def _descend(
    criterion: Criterion, start: FloatArray, regimes: list[int]
) -> dict[int, Optimum]:
    """Go to the optimum near a structural vector, across the circle if allowed."""
    spec = criterion.spec
    own = split_start(start, spec)[2] if len(regimes) > 1 else regimes[0]
    optima = _optima(criterion, *given_starts(criterion, start, [own]))
    others = [k for k in regimes if k != own]
    if others and optima[own].on_circle:
        edge = np.zeros(spec.k_params)
        reached = optima[own].rows[0, : spec.p + spec.q + 1]
        edge[spec.blocks.ar.start : spec.blocks.ma.stop] = reached
        optima |= _optima(criterion, *given_starts(criterion, edge, others))
    return optima


def _structural(
    criterion: Criterion, mean: MeanEquation, row: FloatArray, with_cov: bool
) -> tuple[FloatArray, FloatArray | None]:
    """Return the structural vector in the data's units, and its covariance."""
    p, spec, blocks = criterion.p, criterion.spec, criterion.spec.blocks
    ar, shapes = row[:p], row[p + criterion.q + 1 :]
    # The weighted estimate of the scale is biased down, since a sample that misses the
    # tails has both low moments and large weights. So the variance sets the scale.
    variance = criterion.variances(row[None])[0]
    unit = criterion.scale / math.sqrt(variance)
    ma = unit * row[p : p + criterion.q + 1]
    coefficients = np.append(mean.coefficients(ar), ar)[None]
    public = lambdas_from_coordinates(shapes) if criterion.is_gld else shapes
    theta = spec.assemble(coefficients, ma, public)
    if not with_cov:
        return theta, None

    positions = np.arange(spec.k_params)
    in_mean = np.append(positions[blocks.trend], positions[blocks.beta])
    slopes = np.zeros((spec.k_params, criterion.size))
    slopes[np.setdiff1d(positions, in_mean)] = np.eye(criterion.size)
    rescaling = jacobian(criterion.variances, row, 1e-6, batched=True) / (2 * variance)
    slopes[blocks.ma] *= unit
    slopes[blocks.ma] -= np.outer(ma, rescaling)
    slopes[in_mean, :p] = mean.ar_slopes
    if criterion.is_gld:
        slopes[blocks.shapes, -2:] = jacobian(
            lambdas_from_coordinates, shapes, 1e-6, batched=True
        )
    on_variance = np.zeros(spec.k_params)
    on_variance[blocks.ma] = ma * criterion.variance_error / 2

    # The statistics and the mean equation share one source of error, the shocks' mean.
    loadings = mean.loadings(ma)
    on_mean = np.zeros(spec.k_params)
    on_mean[in_mean] = loadings.sum(axis=1) / math.sqrt(loadings.shape[1])
    on_mean *= np.sign(ma.sum() * criterion.scale)
    response = np.column_stack([slopes @ criterion.response(row), on_mean, on_variance])
    cov = response @ criterion.correlation @ response.T - np.outer(on_mean, on_mean)
    cov[np.ix_(in_mean, in_mean)] += loadings @ loadings.T
    return theta, cov


def _bounds_reached(
    criterion: Criterion, optimum: Optimum
) -> tuple[list[int], list[Note]]:
    """Return the positions in theta whose bound binds, and what that means."""
    spec, point = criterion.spec, optimum.point
    positions: list[int] = []
    notes = []
    if (np.abs(point[: criterion.p]) >= 1).any():
        positions += range(spec.k_params)[spec.blocks.ar]
    # About 95% of the estimates of a unit root fall within 14 / T of it. The first
    # estimate counts too: where the statistics diverge, the optimum can lie anywhere.
    polynomials = [1.0, *-optimum.rows[0, : spec.p]], criterion.prefilter
    largest = max(np.abs(np.roots(each)).max(initial=0.0) for each in polynomials)
    if positions or largest > max(1 - 14 / len(criterion.series), 0.9):
        notes.append(
            Note(
                "ar_unit_root",
                "An AR root is near the edge of stability, where the standard errors "
                "do not hold.",
                "Difference the series, or lower the order if an MA root cancels it.",
                EstimationWarning,
            )
        )
    shapes = point[-2:]
    if criterion.is_gld and ((shapes <= BOX_LOWER) | (shapes >= BOX_UPPER)).any():
        positions += range(spec.k_params)[spec.blocks.shapes]
        notes.append(_EDGE_OF_FAMILY)
    return positions, notes


def _identification_notes(criterion: Criterion) -> list[Note]:
    if criterion.q == 0:
        return []
    squares = uses_squares(criterion.spec)
    test = gaussian_slopes(criterion.filtered, criterion.p + criterion.q, squares)
    pvalue = stats.chi2.sf(*test)
    if pvalue <= 0.05:
        return []
    remedy = "Compare the regimes" if squares else "Try fourth=True for heavy tails"
    note = Note(
        "gaussian",
        "The regression of the squared series on its other dates looks as for Gaussian "
        f"data (p-value {pvalue:.2f}), so there may be nothing to identify whether an "
        "MA root lies inside or outside the unit circle.",
        f"{remedy}, and see conf_int_distance() before relying on this one.",
        EstimationWarning,
    )
    return [note]


def fit_criterion(
    criterion: Criterion,
    sample: Sample,
    method: str,
    settings: dict[str, Any],
    seed: int | None,
    options: FitOptions,
) -> Fit:
    """Return the best estimate in each regime; `seed` is that of any simulation."""
    spec, n_inside, start = criterion.spec, options.n_inside, options.start
    cov_type = "hac" if options.cov_type is None else options.cov_type
    check_choice(cov_type, f'cov_type for method="{method}"', ("hac", "none"))
    regimes = list(range(spec.q + 1))
    if n_inside is not None:
        if check_integer(n_inside, "n_inside") > spec.q:
            raise ValueError(f"n_inside must be at most q = {spec.q}, not {n_inside}.")
        regimes = [int(n_inside)]

    diagnosis: list[Note] = []
    if start is not None and options.is_local:
        optima = _descend(criterion, start, regimes)
    else:
        usual = _usual_starts(criterion)
        count = usual if options.n_starts is None else options.n_starts
        count = check_integer(count, "n_starts", 1)
        starts = [search_starts(criterion, regimes, count, options.rng)]
        if start is not None:
            starts.append(given_starts(criterion, start, regimes))
        optima = _optima(criterion, *map(np.concatenate, zip(*starts, strict=True)))
        diagnosis = _identification_notes(criterion)

    mean = MeanEquation(sample, spec)
    estimates = {}
    for k, optimum in sorted(optima.items()):
        theta, cov = _structural(criterion, mean, optimum.rows[0], cov_type != "none")
        at_bound, notes = _bounds_reached(criterion, optimum)
        if cov is not None and np.isnan(cov).any():
            notes.append(
                Note(
                    "no_errors",
                    "The statistics do not identify the parameters at this estimate, "
                    "so there are no standard errors.",
                    "Lower the order.",
                    EstimationWarning,
                )
            )
        estimates[k] = Estimate(
            spec,
            theta,
            cov,
            method,
            -optimum.value / 2,
            cov_type,
            (*diagnosis, *notes),
            settings,
            optimum.search,
            DistanceExtras(criterion.hac_lags, optimum.rows, seed),
            j_stat=optimum.value,
            j_df=criterion.statistics.size - criterion.size,
            on_circle=optimum.on_circle,
            at_bound=at_bound,
        )
    if not options.is_local:
        _warn(Fit(estimates).best)
    return Fit({k: withheld(each, sample) for k, each in estimates.items()})


def _warn(estimate: Estimate) -> None:
    warn_of(estimate.notes)
    if not estimate.search.converged:
        warn(
            "The distance was still falling when the search stopped. Lower the order, "
            "or pass the estimate as start_params to go on.",
            ConvergenceWarning,
        )

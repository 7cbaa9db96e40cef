"""Starting values: the closed forms of Gospodinov and Ng's section 3, and draws."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..._base.typing import FloatArray, IntArray
from ..._core.specification import Specification
from ...distributions.gld import lambdas_from_coordinates
from ...polynomials import count_inside
from .coordinates import ar_reflections, expand, ma_reflections
from .criterion import Criterion
from .simulator import gld_moments
from .statistics import Statistics, lag_products

_INTERIOR = 0.97
# Cumulant(0, a, b) is that of the values at dates t, t + a and t + b.
Cumulant = Callable[..., float]


def sample_cumulants(series: FloatArray) -> Cumulant:
    """Return a function that gives the joint cumulant of two to four dates."""
    series = series - series.mean()

    @cache
    def moment(*dates: int) -> float:
        rows = max(len(series) - dates[-1], 0)
        product = series[:rows]
        for date in dates[1:-1]:
            product = product * series[date : date + rows]
        return float(product @ series[dates[-1] :]) / len(series)

    def cumulant(*dates: int) -> float:
        first = min(dates)
        value = moment(*sorted(date - first for date in dates))
        if len(dates) == 4:
            a, b, c, d = dates
            value -= cumulant(a, b) * cumulant(c, d) + cumulant(a, c) * cumulant(b, d)
            value -= cumulant(a, d) * cumulant(b, c)
        return value

    return cumulant


def ar_closed_form(cumulant: Cumulant, p: int, q: int, order: int) -> FloatArray:
    """
    Solve the Yule-Walker equations beyond lag q, in cumulants of one order.

    Order 2 is equation (10). Higher orders also hold for an all-pass process, which
    has no autocorrelation.
    """
    others = [()] if order == 2 else [(k,) * (order - 2) for k in range(q + 1)]
    system = np.array(
        [
            [cumulant(0, *other, lead - i) for i in range(p + 1)]
            for lead in range(q + 1, q + p + 2)
            for other in others
        ]
    )
    return np.linalg.lstsq(system[:, 1:], system[:, 0], rcond=None)[0]


def ma_from_slices(cumulant: Cumulant, q: int, order: int) -> FloatArray:
    """Solve (8) for order 3, or (9) for order 4; return 1, theta_1, ..., theta_q."""
    lags = range(-q, 2 * q + 1)

    def band(copies: int) -> FloatArray:
        values = {lag: cumulant(0, *(lag,) * copies) for lag in range(-q, q + 1)}
        return np.array([[values.get(t - j, 0.0) for j in range(q + 1)] for t in lags])

    higher, second = band(order - 1), band(1)
    system = np.hstack([higher[:, 1:], -second])
    return np.append(1.0, np.linalg.lstsq(system, -higher[:, 0], rcond=None)[0][:q])


def ma_from_last_lag(cumulant: Cumulant, q: int, order: int) -> FloatArray:
    """Return the C(q, k) formula, which is proportional to B_0, ..., B_q."""
    return np.array([cumulant(*(0,) * (order - 2), q, k) for k in range(q + 1)])


def _closed_forms(criterion: Criterion) -> list[tuple[FloatArray, FloatArray]]:
    """Return pairs of AR and MA coefficients."""
    p, q, series = criterion.p, criterion.q, criterion.series
    orders = (3,) if criterion.spec.families == ("cumulants3",) else (3, 4)
    guesses = [np.zeros(0)]
    if p:
        cumulant = sample_cumulants(series)
        guesses = [ar_closed_form(cumulant, p, q, order) for order in (2, *orders)]
    found = []
    for ar in guesses:
        cumulant = sample_cumulants(np.convolve(series, [1.0, *-ar], mode="valid"))
        for order in orders:
            for formula in ma_from_slices, ma_from_last_lag:
                found.append((ar, formula(cumulant, q, order)))
    return found


@cache
def _gld_table() -> tuple[FloatArray, FloatArray]:
    grid = np.meshgrid(np.linspace(-0.15, 0.6, 26), np.linspace(0, 1, 21))
    coordinates = np.column_stack([axis.ravel() for axis in grid])
    return coordinates, gld_moments(lambdas_from_coordinates(coordinates))[:, 1:]


def _complete(
    criterion: Criterion, reflections: FloatArray, regimes: IntArray
) -> FloatArray:
    """Append the scale and the shapes that fit the low moments best."""
    p, q = criterion.p, criterion.q
    moments = Statistics(lag_products(1, True), prefilter=tuple(criterion.prefilter))
    orders = np.array([len(lags) for lags in moments.products])
    observed = moments.of_paths(criterion.filtered[None])

    def implied(scale: FloatArray | float, cumulants: float) -> FloatArray:
        rest = np.full((len(regimes), 3), cumulants)
        rest[:, 0] = scale
        rows = expand(np.hstack([reflections, rest]), regimes, p, q)
        return moments.of_models(rows, p, q)

    scale = np.sqrt(observed[0] / implied(1.0, 0.0)[:, 0])
    normal = implied(scale, 0.0)
    slopes, gaps = implied(scale, 1.0) - normal, observed - normal
    blocks = orders[:, None] == [3, 4]
    shapes = (slopes * gaps) @ blocks / (slopes**2 @ blocks + 1e-3)
    if criterion.is_gld:
        coordinates, table = _gld_table()
        distances = (np.arcsinh(shapes[:, None]) - np.arcsinh(table)) ** 2 @ [4.0, 1.0]
        shapes = coordinates[distances.argmin(axis=1)]
    return np.column_stack([reflections, scale, shapes])[:, : criterion.size]


def search_starts(
    criterion: Criterion, regimes: list[int], n_starts: int, rng: np.random.Generator
) -> tuple[FloatArray, IntArray]:
    """
    Return `n_starts` points in each regime, and their regimes.

    Up to half are the best of the closed forms, with roots mirrored into the regime.
    The others are the best of five times as many uniform draws.
    """
    p, q = criterion.p, criterion.q
    forms = _closed_forms(criterion)
    pool = rng.uniform(-0.9, 0.9, (len(regimes), len(forms) + 5 * n_starts, p + q))
    for i, (ar, ma) in enumerate(forms):
        pool[:, i, :p] = ar_reflections(ar, _INTERIOR)
        pool[:, i, p:] = ma_reflections(ma, regimes, _INTERIOR)
    labels = np.repeat(regimes, pool.shape[1])
    points = _complete(criterion, pool.reshape(len(labels), p + q), labels)
    residuals = criterion.limit_residuals(expand(points, labels, p, q))
    values = (residuals**2).sum(axis=1).reshape(pool.shape[:2])
    closed = values[:, : len(forms)].argsort(axis=1)[:, : (n_starts + 1) // 2]
    drawn = len(forms) + values[:, len(forms) :].argsort(axis=1)
    kept = np.hstack([closed, drawn])[:, :n_starts]
    kept = (kept + pool.shape[1] * np.arange(len(regimes))[:, None]).ravel()
    return points[kept], labels[kept]


def split_start(
    start: FloatArray, spec: Specification
) -> tuple[FloatArray, FloatArray, int]:
    """Return the AR and MA coefficients and the regime of a structural vector."""
    if len(start) < spec.blocks.shapes.start or not np.isfinite(start).all():
        raise ValueError(
            f"start_params must hold {spec.k_params} finite values, as the params of "
            "an earlier fit do."
        )
    ar, ma = start[spec.blocks.ar], start[spec.blocks.ma]
    if (np.abs(np.roots([1.0, *-ar])) >= 1).any():
        raise ValueError(
            "The AR part of start_params is not stable. Give coefficients whose roots "
            "lie outside the unit circle."
        )
    if not ma.any():
        raise ValueError("The impact in start_params is zero; give a positive one.")
    return ar, ma, count_inside(ma[:, None, None])


def given_starts(
    criterion: Criterion, start: FloatArray, regimes: list[int]
) -> tuple[FloatArray, IntArray]:
    """
    Return a structural vector as a point in each regime.

    Only its roots are used. The scale and the shapes are matched to the data, so it may
    come from any family of shocks.
    """
    ar, ma, _ = split_start(start, criterion.spec)
    reflections = np.empty((len(regimes), criterion.p + criterion.q))
    reflections[:, : criterion.p] = ar_reflections(ar, 1 - 1e-6)
    reflections[:, criterion.p :] = ma_reflections(ma, regimes, 1 - 1e-6)
    labels = np.array(regimes)
    return _complete(criterion, reflections, labels), labels

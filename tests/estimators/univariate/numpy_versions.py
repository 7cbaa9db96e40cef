"""Plain NumPy versions of the kernels for one series."""

import numpy as np
from scipy import signal, stats


def _least_squares(target, columns):
    design = np.column_stack([np.ones(len(target)), *columns])
    coefficients = np.linalg.lstsq(design, target, rcond=None)[0]
    return coefficients, target - design @ coefficients


def path_statistics(path, statistics):
    u, first = path - path.mean(), statistics.first
    lagged = [u[first - lag : len(u) - lag] for lag in range(first + 1)]
    out = [np.prod([lagged[k] for k in lags], 0).mean() for lags in statistics.products]
    unfiltered = signal.lfilter([1], statistics.prefilter, u)
    for k in statistics.instruments:
        out.append(_least_squares(u[first:], [unfiltered[first - k : -k]])[0][1])
    if statistics.ar_lags:
        ar, residuals = _least_squares(lagged[0], lagged[1 : statistics.ar_lags + 1])
        if statistics.square_lags:
            levels = lagged[1 : statistics.square_lags + 1]
            squares = [level**2 for level in levels]
            out += [*ar[1:], *_least_squares(lagged[0] ** 2, levels + squares)[0]]
        out += [stats.skew(residuals), stats.kurtosis(residuals, fisher=False)]
    return np.array(out)


def population_statistics(ar, ma, skewness, excess, statistics):
    """Every variable is a vector of loadings on the shocks."""
    impulse = np.eye(1, 1500)[0]
    unfiltered = signal.lfilter(ma, [1, *-np.asarray(ar)], impulse)
    h = signal.lfilter(statistics.prefilter, [1], unfiltered)
    lagged = [
        np.append(np.zeros(k), h[: 1500 - k]) for k in range(statistics.first + 1)
    ]

    def moment(*terms):
        if len(terms) < 2:
            return 1.0 - len(terms)
        value = {2: 1, 3: skewness, 4: excess}[len(terms)] * np.prod(terms, 0).sum()
        if len(terms) == 4:
            a, b, c, d = terms
            value += (a @ b) * (c @ d) + (a @ c) * (b @ d) + (a @ d) * (b @ c)
        return value

    def project(target, regressors):
        gram = [[moment(*a, *b) for a in regressors] for b in regressors]
        return np.linalg.solve(gram, [moment(*target, *a) for a in regressors])

    out = [moment(*(lagged[k] for k in lags)) for lags in statistics.products]
    variance = unfiltered @ unfiltered
    out += [h[k:] @ unfiltered[:-k] / variance for k in statistics.instruments]
    if statistics.ar_lags:
        past = lagged[1 : statistics.ar_lags + 1]
        slopes = project([h], [[x] for x in past])
        if statistics.square_lags:
            levels = [[x] for x in lagged[1 : statistics.square_lags + 1]]
            out += [*slopes, *project([h, h], [[], *levels, *(2 * x for x in levels)])]
        z = h - slopes @ past
        z = z / np.linalg.norm(z)
        out += [moment(z, z, z), moment(z, z, z, z)]
    return np.array(out)


def from_reflections(reflections, radius):
    polynomial = np.ones(1)
    for value in reflections:
        padded = np.append(polynomial, 0.0)
        polynomial = padded + value * padded[::-1]
    return polynomial * radius ** np.arange(len(polynomial))


def expand_point(point, n_inside, p, q, ar_radius, ma_radius):
    outer = from_reflections(point[p : p + q - n_inside], ma_radius)
    inner = from_reflections(point[p + q - n_inside : p + q], ma_radius)
    ar = -from_reflections(point[:p], ar_radius)[1:]
    ma = point[p + q] * np.convolve(outer, inner[::-1])
    return np.concatenate([ar, ma, point[p + q + 1 :]])

"""Fit normal mixtures to the characteristic functions of (y_t, y_{t-h}), h = 1, 2, 3.

A linear form of the data is a sum of independent errors, so its characteristic
function is a product of theirs. The fit is two-step GMM on those products, with each
mixture's mean and variance held at the second-order estimates. Besides the pairs it
uses each error's best linear estimate, which shows that error's shape most clearly.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_triangular
from scipy.optimize import OptimizeResult, least_squares
from scipy.signal import lfilter

from .._base.differences import jacobian
from .._base.typing import ComplexArray, FloatArray
from .family import Family
from .mixtures import Errors, Mixture, simulate, square_root
from .structure import Structure

Known = tuple[Mixture, ...]

LAGS = (1, 2, 3)
WINDOW = 6
_POINTS_PER_LAG = 30
# A form is a weighted sum of the data at a few dates. The characteristic functions are
# matched at multiples of forms, which these give in reciprocal standard deviations.
_RADIUS = 4.5
_MULTIPLES = np.linspace(0.5, 5, 10)
_CHUNK = 2048
_SIMULATED_ROWS = 8 * _CHUNK
# Added to the moments' variances, since a simulation has too few outliers to show the
# variance of those combinations that only outliers move.
_RIDGE = 0.05


def geometric_nodes(rho: float) -> tuple[FloatArray, FloatArray]:
    """Return s and w with sum w f(s) close to the sum of f(rho^j) over j >= 0.

    Neighbouring powers share a node that is exact for f = s^2 and s^3, the leading
    terms of a cumulant generating function. So the cost is bounded as rho nears 1.
    """
    if rho < 0:
        nodes, weights = geometric_nodes(rho * rho)
        return np.r_[nodes, rho * nodes], np.r_[weights, weights]
    if rho < 1e-8:
        return np.ones(1), np.ones(1)
    length = max(int(np.log(0.8) / np.log(rho)), 1)
    blocks = int(np.ceil(np.log(0.15) / (length * np.log(rho))))
    lengths = np.r_[np.full(blocks, length), np.inf]
    second, third = ((1 - rho ** (n * lengths)) / (1 - rho**n) for n in (2, 3))
    nodes = rho ** (length * np.arange(blocks + 1)) * third / second
    return nodes, second**3 / third**2


def _pair_points(structure: Structure) -> FloatArray:
    """Return forms of two dates, in the planes that best reveal each component.

    A random direction would add up all the errors, and so look normal.
    """
    n = structure.k_series
    targets = list(structure.loadings.T)
    if structure.noise_cov is not None:
        targets += list(np.eye(n))
    if n == 1:
        targets = [np.ones(1)]
    size = max(_POINTS_PER_LAG // len(targets), 6)
    points = np.zeros((len(LAGS), len(targets), size, WINDOW, n))
    for i, lag in enumerate(LAGS):
        # Steps of the golden ratio spread the directions evenly over half a circle,
        # and give each lag other directions.
        angle = np.pi * ((np.arange(size) + i * size) * (np.sqrt(5) - 1) / 2 % 1)
        radius = _RADIUS * (np.arange(size) + (i + 1) / len(LAGS)) / size
        for j, target in enumerate(targets):
            # The sum and the difference of the two dates are uncorrelated.
            for sign, coordinate in ((1, np.cos(angle)), (-1, np.sin(angle))):
                cov = structure.acov(0) + sign * structure.acov(lag)
                form = np.linalg.solve(cov, target)
                forms = np.outer(radius * coordinate, form / np.sqrt(2 * form @ target))
                points[i, j, :, 0] += forms
                points[i, j, :, lag] += sign * forms
    return points.reshape(-1, WINDOW, n)


def _error_points(structure: Structure) -> FloatArray:
    """Return multiples of each error's best linear estimate from the dates around."""
    n, lags, middle = structure.k_series, np.arange(WINDOW), WINDOW // 2
    cov = np.block([[structure.acov(int(i - j)) for j in lags] for i in lags])
    targets = [
        np.outer((lags <= middle) * rho ** np.abs(middle - lags), column).ravel()
        for rho, column in zip(structure.rho, structure.loadings.T, strict=True)
    ]
    if structure.noise_cov is not None:
        targets += [np.outer(lags == middle, row).ravel() for row in np.eye(n)]
    forms = np.linalg.solve(cov, np.transpose(targets)).T
    forms /= np.sqrt((forms * targets).sum(axis=1, keepdims=True))
    return (_MULTIPLES[:, None, None] * forms).reshape(-1, WINDOW, n)


def choose_points(structure: Structure) -> FloatArray:
    """Return the weights of y_t, y_{t-1}, ... in each form: (forms, lags, series)."""
    return np.concatenate([_pair_points(structure), _error_points(structure)])


def _block_sums(data: FloatArray, points: FloatArray, block: int) -> FloatArray:
    """Return the cosines and sines of all forms, summed over blocks of dates."""
    windows = sliding_window_view(data, WINDOW, axis=0)[:, :, ::-1].swapaxes(1, 2)
    sums = []
    for first in range(0, len(windows), _CHUNK):
        forms = np.tensordot(windows[first : first + _CHUNK], points, ((1, 2), (1, 2)))
        forms = forms.reshape(-1, min(block, len(forms)), len(points))
        sums.append(np.hstack([np.cos(forms).sum(axis=1), np.sin(forms).sum(axis=1)]))
    return np.concatenate(sums)


def empirical(data: FloatArray, points: FloatArray) -> FloatArray:
    """Return the real and then the imaginary parts of the empirical functions."""
    return _block_sums(data, points, _CHUNK).sum(axis=0) / (len(data) - WINDOW + 1)


def _whitener(structure: Structure, errors: Errors, points: FloatArray) -> FloatArray:
    """Return an inverse root of the moments' long-run covariance.

    It comes from a simulation, as weights from the sample itself would be correlated
    with the moments and bias the fit. Single precision is plenty for weights.
    """
    block, rows = 4, _SIMULATED_ROWS + WINDOW - 1
    path = simulate(structure, errors, rows, np.random.default_rng(0))[0]
    sums = _block_sums(path.astype(np.float32), points.astype(np.float32), block)
    sums = sums.astype(float)
    sums -= sums.mean(axis=0)
    windows = sums[:-2] + sums[1:-1] + sums[2:]
    cov = windows.T @ windows / (3 * block * len(windows))
    cov += _RIDGE * np.eye(len(cov))
    return solve_triangular(np.linalg.cholesky(cov), np.eye(len(cov)), lower=True)


class _Factor:
    """One standardised error's factor in the characteristic functions.

    Its logarithm at point p is the sum over nodes n of ``powers[n]`` times the log
    characteristic function of the error at ``arguments[p, n]``.
    """

    def __init__(self, arguments: FloatArray, powers: FloatArray, size: int) -> None:
        shape = arguments.shape[:2]
        squares = (arguments[..., :, None] * arguments[..., None, :]).reshape(
            *shape, -1
        )
        parts = [np.ones((*shape, 1)), 1j * arguments, -squares / 2]
        self.features = np.concatenate(parts, axis=-1)
        self.powers = powers
        self.family = Family(arguments.shape[-1], size)

    def terms(self, natural: FloatArray) -> ComplexArray:
        """Return each component's part of the error's characteristic function."""
        return np.exp(np.tensordot(self.features, natural, (2, 1)))

    def log_value(self, terms: ComplexArray) -> ComplexArray:
        # The branch of the complex logarithm does not matter: it can jump only at large
        # arguments, whose powers are integers.
        return np.log(terms.sum(axis=2)) @ self.powers

    def log_slopes(self, raw: FloatArray, terms: ComplexArray) -> ComplexArray:
        shares = terms * (self.powers / terms.sum(axis=2))[..., None]
        slopes = (shares.swapaxes(1, 2) @ self.features).reshape(len(terms), -1)
        chain = jacobian(self.family.natural, raw, 1e-5, batched=True)
        chain = chain.reshape(-1, raw.size)
        return slopes.real @ chain + 1j * (slopes.imag @ chain)


class Moments:
    """The model's characteristic functions at the points, given the errors' shapes.

    The first sources' errors are held at `known`, and the other shapes are free.
    """

    def __init__(
        self, structure: Structure, points: FloatArray, size: int, known: Known = ()
    ) -> None:
        self._factors = []
        for rho, column, var in zip(
            structure.rho, structure.loadings.T, structure.error_var, strict=True
        ):
            # An error enters its own date and all later ones. Those from before the
            # window enter as a geometric series.
            recent = lfilter([np.sqrt(var)], [1, -rho], points @ column, axis=1)
            nodes, weights = geometric_nodes(float(rho))
            arguments = np.hstack([recent[:, :-1], recent[:, -1:] * nodes])
            powers = np.r_[np.ones(WINDOW - 1), weights]
            self._factors.append(_Factor(arguments[..., None], powers, size))
        self._known, self._known_log = known, np.zeros(len(points), complex)
        for mixture in known:
            factor, natural = self._factors.pop(0), mixture.rows()
            natural[:, 0] = np.log(mixture.weights)
            self._known_log += factor.log_value(factor.terms(natural))
        self._root = None
        if structure.noise_cov is not None:
            self._root = square_root(structure.noise_cov)
            self._factors.append(_Factor(points @ self._root, np.ones(WINDOW), size))
        self._edges = np.cumsum([f.family.k_free for f in self._factors])[:-1]
        self._last: tuple[bytes, list[ComplexArray], ComplexArray] | None = None

    def _split(self, raw: FloatArray) -> list[tuple[_Factor, FloatArray]]:
        return list(zip(self._factors, np.split(raw, self._edges), strict=True))

    def _evaluate(self, raw: FloatArray) -> tuple[list[ComplexArray], ComplexArray]:
        # The optimiser asks for the slopes where it has just had the values.
        if self._last is None or self._last[0] != raw.tobytes():
            terms = [f.terms(f.family.natural(part)) for f, part in self._split(raw)]
            logs = [f.log_value(t) for f, t in zip(self._factors, terms, strict=True)]
            self._last = raw.tobytes(), terms, np.exp(sum(logs, self._known_log))
        return self._last[1:]

    def values(self, raw: FloatArray) -> FloatArray:
        value = self._evaluate(raw)[1]
        return np.r_[value.real, value.imag]

    def slopes(self, raw: FloatArray) -> FloatArray:
        terms, value = self._evaluate(raw)
        pairs = zip(self._split(raw), terms, strict=True)
        slopes = np.hstack([f.log_slopes(part, t) for (f, part), t in pairs])
        slopes *= value[:, None]
        return np.vstack([slopes.real, slopes.imag])

    def start(self, mean: float, scale: float) -> FloatArray:
        return np.concatenate([f.family.start(mean, scale) for f in self._factors])

    def errors(self, raw: FloatArray) -> Errors:
        mixtures = [*self._known, *(f.family.mixture(p) for f, p in self._split(raw))]
        if self._root is None:
            return Errors(tuple(mixtures), None)
        return Errors(tuple(mixtures[:-1]), mixtures[-1].transformed(self._root))


def fit_errors(
    data: FloatArray, structure: Structure, size: int, known: Known = ()
) -> tuple[Errors, bool]:
    """Return mixtures for whitened data and their structure, and if they converged."""
    if size == 1:
        return Errors.normal(structure), True
    points = choose_points(structure)
    moments = Moments(structure, points, size, known)
    target = empirical(data, points)

    def weights(errors: Errors) -> FloatArray:
        return np.sqrt(len(data) - WINDOW + 1) * _whitener(structure, errors, points)

    def minimize(root: FloatArray, start: FloatArray, tol: float) -> OptimizeResult:
        return least_squares(
            lambda raw: np.r_[root @ (moments.values(raw) - target), raw],
            start,
            lambda raw: np.vstack([root @ moments.slopes(raw), np.eye(raw.size)]),
            ftol=tol,
            max_nfev=200,
        )

    root = weights(Errors.normal(structure))
    # One start has components of unequal variance, for heavy tails. The other has
    # components of unequal mean, for light tails.
    starts = moments.start(0.0, 0.6), moments.start(1.2, 0.0)
    first = min((minimize(root, raw, 1e-3) for raw in starts), key=lambda fit: fit.cost)
    second = minimize(weights(moments.errors(first.x)), first.x, 1e-4)
    return moments.errors(second.x), bool(second.success)

"""Simulated data, drawn without the package."""

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from statsmodels_svarma.deconvolution import DynamicDeconvolution, NormalMixture
from statsmodels_svarma.deconvolution.structure import Structure

GAMMA = stats.gamma(3, -np.sqrt(3), 1 / np.sqrt(3))
LAPLACE = stats.laplace(0, 0.7 / np.sqrt(2))
SKEWED = NormalMixture([0.85, 0.15], [-0.3, 1.7], [0.4, 1.5])
HEAVY = NormalMixture([0.8, 0.2], [0.0, 0.0], [0.5, 2.0])
GRID = np.linspace(-12, 12, 961)


def draw(rho, mixing, nobs, seed, errors=None, noise_cov=None):
    """Return the series and the sources; errors are standardised gamma by default."""
    rng = np.random.default_rng(seed)
    errors = errors or [GAMMA] * len(rho)
    sources = np.column_stack(
        [
            lfilter([1], [1, -r], error.rvs(nobs + 500, random_state=rng))[500:]
            for r, error in zip(rho, errors, strict=True)
        ]
    )
    series = sources @ np.transpose(mixing)
    if noise_cov is not None:
        noise = GAMMA.rvs((nobs, len(noise_cov)), random_state=rng)
        series += noise @ np.linalg.cholesky(noise_cov).T
    return series, sources


def gamma_laplace(seed, nobs=20_000):
    return draw([-0.5, 0.8], [[1, 1]], nobs, seed, [GAMMA, LAPLACE])


def distance(density, truth):
    """The integrated absolute error on GRID."""
    return np.abs(density - truth.pdf(GRID)).sum() * (GRID[1] - GRID[0])


def structure(noise=True):
    """Two series and three sources."""
    loadings = np.array([[1.0, 0.6, 0.8], [-0.5, 0.9, 0.4]])
    noise_cov = np.array([[0.5, 0.2], [0.2, 0.7]]) if noise else None
    return Structure(np.array([-0.6, 0.3, 0.85]), loadings, noise_cov)


def stacked_cov(structure, nobs):
    """The covariance of (y_1, ..., y_T), written out."""
    gaps = np.abs(np.subtract.outer(np.arange(nobs), np.arange(nobs)))
    cov = np.kron(np.eye(nobs), structure.noise_or_zero)
    for rho, column in zip(structure.rho, structure.loadings.T, strict=True):
        cov += np.kron(rho**gaps, np.outer(column, column))
    return cov


def at(data, structure, distributions=None, **options):
    """Results at a given structure, with a mean of zero."""
    noise = structure.noise_cov is not None
    model = DynamicDeconvolution(data, structure.k_sources, noise, trend="n")
    return model.smooth(structure.params(), distributions, **options)

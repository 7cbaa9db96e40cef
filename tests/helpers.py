"""Random systems and numerical derivatives for the tests."""

import numpy as np

from statsmodels_svarma._estimators.estimate import Fit


def numerical_gradient(function, x, step=1e-6):
    """Central differences; the last axes of the result follow x."""
    x = np.asarray(x, dtype=float)
    columns = []
    for index in np.ndindex(x.shape):
        move = np.zeros_like(x)
        move[index] = step * max(1.0, abs(x[index]))
        columns.append((function(x + move) - function(x - move)) / (2 * move[index]))
    if not columns:
        return np.zeros(x.shape)
    stacked = np.moveaxis(np.array(columns), 0, -1)
    return stacked.reshape(stacked.shape[:-1] + x.shape)


def spectrum(b, points=17):
    """B(z) B(z)* around the unit circle."""
    z = np.exp(1j * np.linspace(0, np.pi, points))
    values = sum(np.multiply.outer(z**lag, matrix) for lag, matrix in enumerate(b))
    return values @ values.conj().transpose(0, 2, 1)


def with_estimate(results, estimate, model=None):
    """Return results for one other estimate, perhaps of another model."""
    return type(results)(model or results.model, Fit({estimate.n_inside: estimate}))

"""Plain NumPy versions of the smoothed-likelihood kernels, dense and slow."""

import numpy as np
from scipy import stats


def stacking_matrix(ma, rows):
    """K in w = K eta, with eta starting q dates before w."""
    q, n = len(ma) - 1, ma.shape[1]
    matrix = np.zeros((rows, n, rows + q, n))
    for t in range(rows):
        for lag, block in enumerate(ma):
            matrix[t, :, t + q - lag] = block
    return matrix.reshape(rows * n, -1)


def smoothed(w, ma, distributions):
    """The log-likelihood and the N + q shocks, straight from their definition."""
    k = stacking_matrix(ma, len(w))
    omega = k @ k.T
    eta = (k.T @ np.linalg.solve(omega, w.ravel())).reshape(-1, w.shape[1])
    llf = stats.multivariate_normal.logpdf(w.ravel(), cov=omega)
    for column, shock in zip(eta.T, distributions, strict=True):
        llf += (shock.logpdf(column) - stats.norm.logpdf(column)).sum()
        llf -= (len(ma) - 1) * (shock.logpdf(0.0) - stats.norm.logpdf(0.0))
    return llf, eta


def histogram_scores(shocks, tables):
    """Each shock's score under each candidate density."""
    bins = tables.shape[1]
    places = np.clip(shocks + bins / 2, 0, bins - 1).astype(int)
    return np.array([t[row].sum(axis=0) for t, row in zip(tables, places, strict=True)])

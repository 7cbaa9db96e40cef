"""Data with holes, and what dense linear algebra says about them."""

import numpy as np
import pandas as pd
from scipy import linalg, stats

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import Normal, StudentT

AR = np.array([[[0.5, 0.1], [-0.2, 0.4]]])
MA = np.array([[[1.0, 0.3], [0.5, 1.0]], [[2.0, 0.0], [0.5, 0.3]]])
NORMAL = SVARMAProcess(AR, MA, [Normal()] * 2, np.array([0.3, -0.2]))
STUDENT = SVARMAProcess(AR, MA, [StudentT(5)] * 2, np.array([0.3, -0.2]))


def simulated(rows, seed=0):
    shocks = np.random.default_rng(seed).standard_t(5, (rows + 30, 2)) * 0.6**0.5
    y = np.zeros_like(shocks)
    for t in range(1, len(y)):
        y[t] = (
            [0.3, -0.2] + AR[0] @ y[t - 1] + MA[0] @ shocks[t] + MA[1] @ shocks[t - 1]
        )
    dates = pd.period_range("1980Q1", periods=rows, freq="Q")
    return pd.DataFrame(y[30:], dates, ["a", "b"])


def with_holes(data, share, seed=0):
    """Leave out random values, a whole row, the first value and the last."""
    gone = np.random.default_rng(seed).random(data.shape) < share
    gone[0], gone[-1], gone[10] = [True, False], [False, True], True
    return data.mask(gone)


def model_of(data, order=(1, 1), dist="normal", **options):
    options = {"volatility": "constant", "missing": "estimate"} | options
    return SVARMANonGaussian(data, order=order, dist=dist, **options)


def early_prior(data, p):
    """Return the law of the missing values of the first p rows, row by row."""
    stretch = len(data) / (len(data) - data.isna().to_numpy().argmin(axis=0))
    variances = (2 * data.std(ddof=0) * stretch) ** 2
    cov = np.zeros((2 * p, 2 * p))
    for j, name in enumerate(data):
        step = 4 * (data[name].dropna().diff() ** 2).mean()
        rho = np.sqrt(max(1 - step / variances[name], 0))
        cov[j::2, j::2] = variances[name] * linalg.toeplitz(rho ** np.arange(p))
    y, mean = data[:p].to_numpy().ravel(), np.tile(data.mean(), p)
    gone = np.isnan(y)
    gain = np.linalg.solve(cov[~gone][:, ~gone], cov[~gone]).T
    mean, cov = mean + gain @ (y - mean)[~gone], cov - gain @ cov[~gone]
    return stats.multivariate_normal(mean[gone], cov[gone][:, gone])


def dense(data, ahead=0):
    """Return the log-likelihood under NORMAL, and all values' means and covariance."""
    y = np.vstack([data, np.full((ahead, 2), np.nan)])
    rows, first = len(y), np.isnan(y[0])
    mean, loadings = np.zeros((rows, 2)), np.zeros((rows, 2, rows + 1, 2))
    mean[0] = np.where(first, data.mean(), y[0])
    stretch = len(data) / (len(data) - data.isna().to_numpy().argmin(axis=0))
    loadings[0, :, -1] = np.diag(first * 2 * data.std(ddof=0) * stretch)
    for t in range(1, rows):
        mean[t] = [0.3, -0.2] + AR[0] @ mean[t - 1]
        loadings[t] = np.tensordot(AR[0], loadings[t - 1], 1)
        loadings[t, :, t] += MA[0]
        loadings[t, :, t - 1] += MA[1]
    root, mean, y = loadings.reshape(2 * rows, -1), mean.ravel(), y.ravel()
    cov, seen = root @ root.T, np.flatnonzero(~np.isnan(y) & (np.arange(2 * rows) > 1))
    own = cov[np.ix_(seen, seen)]
    gain = np.linalg.solve(own, cov[seen]).T
    llf = stats.multivariate_normal(mean[seen], own).logpdf(y[seen])
    return llf, (mean + gain @ (y - mean)[seen]).reshape(-1, 2), cov - gain @ cov[seen]

"""The mean of `forecast_density` against the linear forecast, for an MA(1)."""

import argparse

import numpy as np
from scipy.special import ndtri, softmax

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture
from statsmodels_svarma.parallel import run_tasks

LAW, THETA, ROWS = GaussianMixture(0.15, 2, 0.5), 2.0, 40
PROCESS = SVARMAProcess(None, [1.0, THETA], LAW)
GRID = np.linspace(-8, 8, 801)


def quadrature(y):
    """Return the last shock's probabilities: each of its values fixes all others."""
    shock, logs = GRID, LAW.logpdf(GRID)
    for value in y[::-1]:
        shock = (value - shock) / THETA
        logs = logs + LAW.logpdf(shock)
    return softmax(logs)


def replicate(seed):
    """Return some figures for the linear forecast and for the density."""
    *y, following = PROCESS.simulate(ROWS + 1, seed)[:, 0]
    results = SVARMANonGaussian(np.array(y), order=(0, 1)).smooth(PROCESS, "none")
    density, linear = results.forecast_density(rng=seed), results.get_forecast()
    means = np.array([linear.predicted_mean.item(), density.mean.item()])
    normal = means[0] + ndtri([0.05, 0.95]) * linear.se_mean.item()
    limits = np.array([normal, density.quantile([0.05, 0.95]).ravel()])
    weights = quadrature(y)
    return {
        "squared error": (following - means) ** 2,
        # The same on average, with less noise. The next shock adds 1.
        "its mean given the data": 1 + (THETA * GRID - means[:, None]) ** 2 @ weights,
        "gap to quadrature": np.abs(means - THETA * GRID @ weights),
        "90% interval covers": (limits[:, 0] < following) & (following < limits[:, 1]),
        "its width": np.ptp(limits, axis=1),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=3000)
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    found = run_tasks(replicate, range(options.replications), n_jobs=options.n_jobs)
    print(f"{'':24}  linear density  ratio (standard error)")
    for name in found[0]:
        values = np.array([each[name] for each in found], dtype=float)
        linear, best = values.mean(axis=0)
        error = (values @ [-best / linear, 1]).std() / linear / np.sqrt(len(found))
        print(f"{name:24}{linear:8.4f}{best:8.4f}{best / linear:7.3f} ({error:.3f})")


if __name__ == "__main__":
    main()

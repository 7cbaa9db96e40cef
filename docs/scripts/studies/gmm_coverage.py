"""How often the 95% intervals of method="gmm" cover, given the right regime."""

import argparse
import warnings
from itertools import permutations

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture, Laplace, StudentT
from statsmodels_svarma.parallel import run_tasks, spawn_seeds

SKEWED = GaussianMixture(0.5, -0.7027, 0.3209)  # skewness 0.85, no excess kurtosis
IMPACT = np.array([[1.0, 0.4], [-0.3, 1.0]])
DESIGNS = {
    "MA(1), invertible": SVARMAProcess(None, [1.0, 0.5], SKEWED),
    "MA(1), non-invertible": SVARMAProcess(None, [1.0, 2.0], SKEWED),
    "MA(1), t(5) shocks": SVARMAProcess(None, [1.0, 2.0], StudentT(5)),
    "ARMA(1,1), non-invertible": SVARMAProcess([0.6], [1.0, 2.0], SKEWED),
    "ARMA(1,1), all-pass": SVARMAProcess([0.5], [1.0, -2.0], SKEWED),
    "VARMA(1,1), one root inside": SVARMAProcess(
        [[[0.6, 0.2], [-0.2, 0.7]]],
        [IMPACT, [[2.0, 0.0], [0.5, 0.4]] @ IMPACT],
        [SKEWED, Laplace()],
    ),
}


def true_params(process):
    """Return the intercepts, A_1, M_1, C and the cumulants, in the model's order."""
    ma = process.structural_ma
    cumulants = [[d.skewness, d.excess_kurtosis] for d in process.distributions]
    blocks = (
        process.intercept,
        process.ar,
        ma[1] @ np.linalg.inv(ma[0]),
        ma[0],
        cumulants,
    )
    return np.concatenate([np.ravel(block) for block in blocks])


def aligned(results, process):
    """Give the shocks the order and signs of the true ones."""
    overlap = np.einsum("lij,lik->jk", process.structural_ma, results.structural_ma)
    shocks = range(process.k_endog)
    order = max(permutations(shocks), key=lambda o: np.abs(overlap[shocks, o]).sum())
    return results.relabel(order, np.sign(overlap[shocks, order]))


def replicate(task):
    """Return each parameter's z statistic, and the J test's p-value."""
    name, rows, shrinkage, seed = task
    process = DESIGNS[name]
    data = process.simulate(rows, np.random.default_rng(seed))
    model = SVARMANonGaussian(data, order=process.order, n_inside=process.n_inside)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimationWarning)
        results = aligned(model.fit(method="gmm", shrinkage=shrinkage), process)
    z = (results.params - true_params(process)) / results.bse
    return np.append(z, results.j_pvalue)


def span(shares):
    ends = sorted({shares.min(), shares.max()})
    return " to ".join(f"{100 * end:.1f}" for end in ends)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--shrinkage", type=float, help="0 gives the paper's weights")
    options = parser.parse_args()
    table = {}
    for number, (name, process) in enumerate(DESIGNS.items()):
        seeds = spawn_seeds(number, options.replications)
        tasks = [(name, options.rows, options.shrinkage, seed) for seed in seeds]
        outcomes = np.array(run_tasks(replicate, tasks, n_jobs=options.n_jobs))
        z, cumulants = np.split(np.abs(outcomes[:, :-1]), [-2 * process.k_endog], 1)
        critical = stats.norm.isf(0.025)
        row = table[name] = {"coefficients": span((z < critical).mean(axis=0))}
        for order, own in (3, cumulants[:, ::2]), (4, cumulants[:, 1::2]):
            row[f"kappa{order} given"] = span(np.isfinite(own).mean(axis=0))
            row[f"kappa{order} wrong"] = span((own >= critical).mean(axis=0))
        row["J rejects"] = f"{100 * np.mean(outcomes[:, -1] < 0.05):.1f}"
    print(pd.DataFrame(table).T.to_string())
    error = 100 * np.sqrt(0.95 * 0.05 / options.replications)
    print(f"In percent, with a Monte Carlo standard error of {error:.1f}.")


if __name__ == "__main__":
    main()

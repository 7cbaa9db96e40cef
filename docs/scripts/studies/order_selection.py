"""
How often each criterion finds the order and regime of a bivariate (1, 1) process.

python docs/scripts/studies/order_selection.py --replications 40
"""

import argparse
import warnings

import numpy as np
from scipy import stats
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMAProcess, select_order
from statsmodels_svarma.distributions import SkewT, StudentT
from statsmodels_svarma.parallel import run_tasks, spawn_seeds

PROCESS = SVARMAProcess(
    [[[0.6, 0.2], [-0.2, 0.5]]],
    [[[1.0, 0.3], [-0.4, 0.8]], [[0.4, 0.2], [0.3, 1.7]]],
    [SkewT(0.4, 6), StudentT(5)],
)
TRUTH = 1, 1, PROCESS.n_inside


def replicate(task):
    rows, seed = task
    data = PROCESS.simulate(rows, np.random.default_rng(seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        selection = select_order(
            data, 2, 2, dist="mixture", volatility="constant", regime_by="likelihood"
        )
    return selection.selected_orders


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=40)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    count = options.replications
    tasks = [(options.rows, seed) for seed in spawn_seeds(0, count)]
    choices = run_tasks(replicate, tasks, n_jobs=options.n_jobs)
    print("| Criterion | Right order and regime | 95% interval for the rate |")
    print("|---|---|---|")
    for ic in ("bic", "hqic", "aic"):
        right = sum(each[ic] == TRUTH for each in choices)
        low, high = stats.binomtest(right, count).proportion_ci()
        print(f"| {ic.upper()} | {right} of {count} | {low:.0%} to {high:.0%} |")


if __name__ == "__main__":
    main()

"""
How often `test_fundamentalness` rejects at the 5% level, on the designs of the regime.

It uses 19 draws, which reject at 5% exactly when every draw is below the statistic.
They are made one at a time, to stop at the first that is not.
"""

import argparse
import warnings
from functools import partial

import numpy as np
from regime_designs import DESIGNS

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma._topics.replications import null_draws
from statsmodels_svarma._topics.tests import fundamentalness
from statsmodels_svarma.parallel import run_tasks

DRAWS = 19


def is_rejected(state, seed):
    statistic = fundamentalness.likelihood_ratio(state.fit)
    if statistic == 0:
        return False
    null = fundamentalness.gaussian_null(state.sample, state.spec)
    refit = partial(fundamentalness._draw, state.fit.regimes[0], None)
    scheme = fundamentalness.wild_scheme(state.sample, null)
    draw = partial(null_draws, refit, state.sample, null, scheme, repl=1, per_task=1)
    return all(
        draw(rng=100 * seed + k, n_jobs=1, disp=False)[0] < statistic
        for k in range(DRAWS)
    )


def rejects(task):
    name, seed, args = task
    design = DESIGNS[name]
    data = design.simulate(args.rows, seed)
    model = SVARMANonGaussian(
        data, order=design.order, volatility=args.volatility, dist="mixture"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        state = model.fit(cov_type="none", disp=False, regime_by="likelihood")._state
    return is_rejected(state, seed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--rows", type=int, default=200)
    parser.add_argument("--volatility", default="constant")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--n-jobs", type=int, default=1)
    args = parser.parse_args()
    for name in args.designs:
        tasks = [(name, seed, args) for seed in range(args.replications)]
        share = np.mean(run_tasks(rejects, tasks, n_jobs=args.n_jobs, disp=False))
        error = np.sqrt(share * (1 - share) / len(tasks))
        cells = name, args.rows, len(tasks), f"{100 * share:.0f} ({100 * error:.0f})"
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()

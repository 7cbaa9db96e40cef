"""
Coverage of 90% bands for the responses of persistent and cointegrated levels.

    python docs/scripts/studies/levels_coverage.py --replications 100

The shocks are skewed and fat-tailed. Each sample is fitted with skewed t shocks of
constant volatility, and its shocks are matched to the true ones.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.labelling import match_shocks
from statsmodels_svarma.distributions import SkewT
from statsmodels_svarma.parallel import run_tasks

LAW, IMPACT = SkewT(0.4, 6), np.array([[1.0, 0.3], [0.5, 1.0]])
CORRECTING = np.eye(2) + np.outer([-0.05, 0.15], [1.0, -1.0])
# Each process, and the model's keywords.
DESIGNS = {
    "random walk": (SVARMAProcess([1.0], [1.0], LAW), {"order": (1, 0)}),
    "AR(1), 0.95": (SVARMAProcess([0.95], [1.0], LAW), {"order": (1, 0)}),
    "ARIMA(0, 1, 1)": (SVARMAProcess([1.0], [1.0, -0.5], LAW), {"order": (1, 1)}),
    "cointegrated, in levels": (
        SVARMAProcess([CORRECTING], [IMPACT], LAW),
        {"order": (1, 0)},
    ),
    "coint_rank=1": (
        SVARMAProcess([CORRECTING], [IMPACT], LAW),
        {"order": (1, 0), "coint_rank": 1},
    ),
}
PERIODS, SIGNIF = 20, 0.1


def replicate(seed, name, nobs, methods, draws):
    """Return the share of the responses that each method covers, at two horizons."""
    process, keywords = DESIGNS[name]
    y = 100 + process.simulate(nobs, seed, initial=0)
    truth, row = process.irf(PERIODS), {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        model = SVARMANonGaussian(y, dist="skewt", volatility="constant", **keywords)
        results = model.fit()
        results = results.relabel(*match_shocks(results.irf(2).irfs, truth[:3]))
        for method in methods:
            source = results.posterior(disp=False) if method == "posterior" else results
            options = {"repl": draws, "rng": seed} if method == "bootstrap" else {}
            lower, upper = source.irf(PERIODS).bands(method, SIGNIF, **options)
            covered = 100 * ((lower <= truth) & (truth <= upper)).mean(axis=(1, 2))
            row |= {(method, h): covered[h] for h in (4, PERIODS)}
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--draws", type=int, default=99)
    parser.add_argument("--nobs", type=int, default=200)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--designs", nargs="*", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument(
        "--methods",
        nargs="*",
        default=["delta", "bootstrap"],
        help="or posterior, auto",
    )
    args = parser.parse_args()
    table = {}
    for name in args.designs:
        work = partial(
            replicate, name=name, nobs=args.nobs, methods=args.methods, draws=args.draws
        )
        rows = pd.DataFrame(
            run_tasks(work, range(args.replications), n_jobs=args.n_jobs)
        )
        table[name] = {
            key: f"{each.mean():.0f} ({each.sem():.1f})" for key, each in rows.items()
        }
    print("Coverage in percent (Monte Carlo error), by method and horizon")
    print(pd.DataFrame(table).T.to_string())


if __name__ == "__main__":
    main()

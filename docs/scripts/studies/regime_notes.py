"""How often the notes on volatility and outliers appear, on the twelve designs."""

import argparse
import warnings

import numpy as np
import pandas as pd
from regime_designs import DESIGNS

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.parallel import run_tasks

NOTES = {"Volatility": "volatility", "Outliers": "outliers"}


def replicate(task):
    name, seed, args = task
    design = DESIGNS[name]
    data = design.simulate(args.rows, seed)
    model = SVARMANonGaussian(
        data, order=design.order, volatility=args.volatility, dist="mixture"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        res = model.fit(
            args.method, cov_type="none", disp=False, regime_by="likelihood"
        )
    said = {
        key: any(each.code == code for each in res.notes) for key, code in NOTES.items()
    }
    return {
        "Wrong regime": res.n_inside != design.n_inside,
        **said,
        "Either": any(said.values()),
    }


def cells(outcomes):
    shares = outcomes.mean()
    errors = np.sqrt(shares * (1 - shares) / len(outcomes))
    return map("{:.0f} ({:.0f})".format, 100 * shares, 100 * errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=80)
    parser.add_argument("--rows", type=int, default=400)
    parser.add_argument("--method", default="ml")
    parser.add_argument("--volatility", default="constant")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--n-jobs", type=int, default=1)
    args = parser.parse_args()

    print("| Design | Wrong regime | Volatility | Outliers | Either |")
    print("|---" * 5 + "|")
    for name in args.designs:
        tasks = [(name, seed, args) for seed in range(args.replications)]
        rows = run_tasks(replicate, tasks, n_jobs=args.n_jobs, disp=False)
        outcomes = pd.DataFrame(rows)
        print(f"| {' | '.join([name, *cells(outcomes)])} |", flush=True)
    print("\nPercentages, with Monte Carlo errors in brackets.")


if __name__ == "__main__":
    main()

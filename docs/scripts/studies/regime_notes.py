"""
How often the notes appear and `test_fundamentalness` rejects, on the twelve designs.

The test's rate is a warp-speed one (Giacomini, Politis and White, 2013): each sample
gets one bootstrap draw, and the design's draws together give the critical value. A
sample whose statistic is 0 cannot reject, and gets no draw.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from regime_designs import DESIGNS

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.parallel import run_tasks

NOTES = {"Volatility": "The volatility of", "Outliers": "dominated by outliers"}


def replicate(task):
    name, seed, args = task
    design = DESIGNS[name]
    data = design.simulate(args.rows, seed)
    model = SVARMANonGaussian(data, order=design.order, volatility=args.volatility)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        res = model.fit(args.method, cov_type="none", disp=False)
    said = {key: any(text in each for each in res.notes) for key, text in NOTES.items()}
    statistic, draws = 0.0, []
    if not res.is_fundamental:
        test = res.test_fundamentalness(repl=1, rng=seed, disp=False)
        statistic, draws = test.statistic, test.details["draws"]
    return {
        "Wrong regime": res.n_inside != design.n_inside,
        **said,
        "Either": any(said.values()),
        "statistic": statistic,
        "draw": draws[0] if len(draws) else np.nan,
    }


def rejection_rate(outcomes):
    draws = outcomes["draw"].dropna()
    return (outcomes["statistic"] > draws.quantile(0.95)).mean() if len(draws) else 0.0


def cells(outcomes):
    """Return percentages and errors; the test's allows for its critical value."""
    shares = outcomes.drop(columns=["statistic", "draw"]).mean()
    errors = np.sqrt(shares * (1 - shares) / len(outcomes))
    rng = np.random.default_rng(0)
    again = [
        outcomes.sample(frac=1, replace=True, random_state=rng) for _ in range(400)
    ]
    test = rejection_rate(outcomes), np.std(list(map(rejection_rate, again)))
    pairs = [*zip(shares, errors, strict=True), test]
    return [f"{100 * share:.0f} ({100 * error:.0f})" for share, error in pairs]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=80)
    parser.add_argument("--rows", type=int, default=400)
    parser.add_argument("--method", default="ml")
    parser.add_argument("--volatility")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--n-jobs", type=int, default=1)
    args = parser.parse_args()

    print("| Design | Wrong regime | Volatility | Outliers | Either | Test rejects |")
    print("|---" * 6 + "|")
    failed = 0
    for name in args.designs:
        tasks = [(name, seed, args) for seed in range(args.replications)]
        rows = run_tasks(replicate, tasks, n_jobs=args.n_jobs, disp=False)
        outcomes = pd.DataFrame(rows)
        failed += (outcomes["draw"].isna() & (outcomes["statistic"] > 0)).sum()
        print(f"| {' | '.join([name, *cells(outcomes)])} |", flush=True)
    print(
        f"\nPercentages, with Monte Carlo errors in brackets. Failed draws: {failed}."
    )


if __name__ == "__main__":
    main()

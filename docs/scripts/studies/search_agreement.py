"""
How often the papers' estimator reaches the best optimum known, on the applied data.

    python docs/scripts/studies/search_agreement.py REFERENCE [--series N ...]

The best known is the highest penalised log-likelihood of five fits and of one
with four times the starts. A fit reaches it if it is within 0.1.
"""

import argparse
import time
import warnings

import pandas as pd
from applied_data import load
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.parallel import run_tasks

ORDERS = (1, 1), (2, 1), (4, 1), (1, 2), (2, 2)
SEEDS = 5


def fits(task):
    name, data, order = task
    model = SVARMANonGaussian(data, order=order, dist="mixture", volatility="constant")
    options, rows = {"cov_type": "none", "disp": False, "regime_by": "likelihood"}, []
    for seed in range(SEEDS):
        start = time.process_time()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            regimes = model.fit(rng=seed, **options).regimes
        rows.append(
            {
                "value": regimes["objective"].max(),
                "warned": any("a better one" in str(each.message) for each in caught),
                "seconds": time.process_time() - start,
                "starts": regimes["starts"].mean(),
            }
        )
    table = pd.DataFrame(rows).assign(name=name, order=str(order), series=data.shape[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        starts = int(4 * table["starts"].min())
        long = model.fit(n_starts=starts, rng=SEEDS, **options)
    best = max(table["value"].max(), long.regimes["objective"].max())
    return table.assign(gap=best - table["value"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("reference", help="the folder of the reference data")
    parser.add_argument("--series", type=int, nargs="+", default=[2, 3, 4, 5])
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--checkpoint")
    args = parser.parse_args()
    tasks = [
        (name, data, order)
        for name, data in load(args.reference).items()
        for order in (ORDERS if data.shape[1] < 4 else ORDERS[:2])
        if data.shape[1] in args.series
    ]
    found = pd.concat(
        run_tasks(fits, tasks, n_jobs=args.jobs, checkpoint=args.checkpoint)
    )
    found["reached"] = found["gap"] < 0.1
    columns = ["reached", "warned", "gap", "seconds"]
    for keys in ["name", "order"], ["series"]:
        print(
            found.groupby(keys, sort=False)[columns].mean().round(2).to_string(), "\n"
        )
    print(found.groupby(["series", "reached"])["warned"].agg(["sum", "size"]))

"""
Does the default search do at least as well as each of Funovits's (2021) 728 fits?

The folder holds blanchard_quah.csv and funovits_grid.csv, whose `smoothed_llf` is our
likelihood at his estimate: a floor for our optimum in that order and regime. The
fits have no penalty, like his.

python docs/scripts/studies/funovits_floors.py FOLDER --checkpoint floors

All rows take about two CPU hours, or ten minutes with --n-starts 10.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.parallel import Checkpoint, run_tasks

KEYS = ["p", "q", "n_inside"]
ROUNDING = 1e-4  # of the floors


def best_llf(task):
    data, (p, q, regime), n_starts = task
    model = SVARMANonGaussian(
        data, None, (p, q), "n", "sgt", n_inside=regime, volatility="constant"
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return model.fit(
            cov_type="none", n_starts=n_starts, penalty=0, regime_by="likelihood"
        ).llf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--max-ar", type=int, default=8)
    parser.add_argument("--max-ma", type=int, default=8)
    parser.add_argument("--n-starts", type=int, help="instead of the default search")
    parser.add_argument("--checkpoint", help="a folder to resume from")
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    data = pd.read_csv(options.folder / "blanchard_quah.csv", index_col=0).to_numpy()
    grid = pd.read_csv(options.folder / "funovits_grid.csv")
    grid = grid[(grid["p"] <= options.max_ar) & (grid["q"] <= options.max_ma)]
    rows = grid[KEYS].to_numpy().tolist()
    llf = run_tasks(
        best_llf,
        [(data, row, options.n_starts) for row in rows],
        n_jobs=options.n_jobs,
        checkpoint=options.checkpoint and Checkpoint(options.checkpoint, data),
        keys=[f"{row} {options.n_starts} unpenalised" for row in rows],
    )
    grid = grid.assign(gain=llf - grid["smoothed_llf"])
    parts = {"p <= 4, q <= 2": grid.query("p <= 4 and q <= 2"), "All": grid}
    print("| Fits | Reached or beaten | Median gain in `llf` | Smallest |")
    print("|---|---|---|---|")
    for name, part in parts.items():
        gain = part["gain"]
        reached = gain >= -ROUNDING
        share = f"{reached.sum()} of {len(part)} ({reached.mean():.1%})"
        print(f"| {name} | {share} | {gain.median():.1f} | {gain.min():.2f} |")
    if len(missed := grid[grid["gain"] < -ROUNDING]):
        print(f"\nMissed:\n{missed[[*KEYS, 'gain']].to_string(index=False)}")


if __name__ == "__main__":
    main()

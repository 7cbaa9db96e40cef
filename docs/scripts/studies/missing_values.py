"""
The default fit on the twelve regime designs at T = 200, with missing values.

    python docs/scripts/studies/missing_values.py [samples] [percent missing] [n_jobs]

They are missing at random. With "late" for the percent, the first 120 values of one
series are. Each sample is also fitted with all of its values, to compare probabilities
and times.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from regime_designs import DESIGNS
from scipy import stats
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.parallel import run_tasks

NOBS, LATE = 200, 120


def timed(data, design):
    model = SVARMANonGaussian(data, order=design.order, missing="estimate")
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        fit = model.fit(disp=False, n_jobs=1)
    return fit, time.process_time() - start


def replicate(task):
    name, seed, percent = task
    design = DESIGNS[name]
    data = np.asarray(design.simulate(NOBS, seed))
    rng, gone = (
        np.random.default_rng([seed, *name.encode()]),
        np.zeros(data.shape, bool),
    )
    if percent == "late":
        gone[:LATE, rng.integers(2)] = True
    else:
        gone = rng.random(data.shape) < float(percent) / 100
    fit, seconds = timed(np.where(gone, np.nan, data), design)
    whole, whole_seconds = timed(data, design)
    row = {"cells": gone.sum(), "seconds": seconds, "seconds, complete": whole_seconds}
    for label, source in ("fit", fit), ("posterior", fit.posterior()):
        gaps = np.abs(source.imputed - data)[gone] / source.imputed_stderr[gone]
        row[f"{label} covers"] = np.mean(gaps < stats.norm.ppf(0.95))
    for label, source in ("", fit), (", complete", whole):
        chances = source.regimes["probability"]
        row[f"P(true){label}"] = chances[design.n_inside]
        row[f"under 5%{label}"] = chances[design.n_inside] < 0.05
        row[f"P(chosen){label}"] = chances.max()
        row[f"right{label}"] = chances.idxmax() == design.n_inside
        row[f"no errors{label}"] = np.isnan(source.bse).all()
        row[f"disagree{label}"] = any(x.code == "runs_disagree" for x in source.notes)
    return row


def report(tasks, rows):
    table = pd.DataFrame(rows, [task[0] for task in tasks], dtype=float)
    means = table.groupby(level=0, sort=False).mean()
    means.loc["all"], means.loc["standard error"] = table.mean(), table.sem()
    print(means.round(3).to_string())
    ratios = table["seconds"] / table["seconds, complete"]
    print(f"Ratio of the times: median {ratios.median():.1f}, most {ratios.max():.1f}")


if __name__ == "__main__":
    given = sys.argv[1:4]
    samples, percent, n_jobs = given + ["20", "5", "1"][len(given) :]
    tasks = [(name, seed, percent) for seed in range(int(samples)) for name in DESIGNS]
    report(tasks, run_tasks(replicate, tasks, n_jobs=int(n_jobs)))

"""
The default fit on the twelve regime designs at T = 200, with values missing at random.

    python docs/scripts/studies/missing_values.py [samples] [percent missing] [n_jobs]

Each sample is also fitted with all of its values, to compare probabilities and times.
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

NOBS = 200


def timed(data, design):
    model = SVARMANonGaussian(data, order=design.order, missing="estimate")
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        fit = model.fit(disp=False, n_jobs=1)
    return fit, time.process_time() - start


def replicate(task):
    name, seed, share = task
    design = DESIGNS[name]
    data = np.asarray(design.simulate(NOBS, seed))
    gone = np.random.default_rng([seed, *name.encode()]).random(data.shape) < share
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
    row["no errors"] = np.isnan(fit.bse).all()
    row["no errors, complete"] = np.isnan(whole.bse).all()
    return row


if __name__ == "__main__":
    given = sys.argv[1:4]
    samples, percent, n_jobs = map(int, given + ["20", "5", "1"][len(given) :])
    tasks = [(name, seed, percent / 100) for seed in range(samples) for name in DESIGNS]
    rows = run_tasks(replicate, tasks, n_jobs=n_jobs)
    table = pd.DataFrame(rows, [task[0] for task in tasks], dtype=float)
    means = table.groupby(level=0, sort=False).mean()
    means.loc["all"], means.loc["standard error"] = table.mean(), table.sem()
    print(means.round(3).to_string())
    ratios = table["seconds"] / table["seconds, complete"]
    print(f"Median ratio of the times: {ratios.median():.1f}")

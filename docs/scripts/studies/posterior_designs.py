"""
The default fit and its posterior, on the twelve regime designs.

    python docs/scripts/studies/posterior_designs.py [samples] [--nobs 200] [--n-jobs 1]

Coverage and error are over horizons 0 to 6. The true responses are to shocks of their
root mean square size in the sample, outliers aside, and are matched to each estimate.
The error is the mean of the samples' root mean squares. At T = 200 every fifth sample
also gets the posterior of order (4, 1).
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from regime_designs import BURN, DESIGNS
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma._estimators.labelling import match_shocks
from statsmodels_svarma.parallel import run_tasks
from statsmodels_svarma.polynomials.filters import impulse_responses

HORIZON = 6


def score(truth, irf):
    order, signs = match_shocks(truth, irf.irfs)
    truth = truth[:, :, order] * signs
    lower, upper = irf.bands(signif=0.1)
    covers = np.mean((lower <= truth) & (truth <= upper))
    return covers, np.sqrt(np.mean((irf.irfs - truth) ** 2))


def replicate(task):
    name, seed, nobs = task
    design = DESIGNS[name]
    truth = impulse_responses(design.ar, design.ma, HORIZON)
    z, scales = design.draw(nobs, seed)
    regular = z if "outliers" in design.kind else z * scales
    truth *= np.sqrt(np.mean(regular[BURN:] ** 2, axis=0))
    data = design.simulate(nobs, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        found = {"fit": SVARMANonGaussian(data, order=design.order).fit(disp=False)}
        found["posterior"] = posterior = found["fit"].posterior()
        if seed % 5 == 0 and nobs == 200:
            longer = SVARMANonGaussian(data, order=(4, 1))
            found["(4, 1)"] = longer.posterior(disp=False)
        share = found["fit"].regimes.probability[design.n_inside]
        row = {"under 5%": share < 0.05, "over 90%": share > 0.9}
        row["disagree"] = any(note.code == "runs_disagree" for note in posterior.notes)
        for who, each in found.items():
            row[f"{who} covers"], row[f"{who} error"] = score(truth, each.irf(HORIZON))
    if "(4, 1)" in found:
        row["own order's error"] = row["posterior error"]
    return row


def report(tasks, rows):
    table = pd.DataFrame(rows, [name for name, *_ in tasks], dtype=float)
    groups = table.groupby(level=0, sort=False)
    means, errors = groups.mean(), groups.sem()
    means.loc["all"], errors.loc["all"] = table.mean(), table.sem()
    print(means.round(3).to_string(), "\n\nStandard errors:")
    print(errors.round(3).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("samples", type=int, nargs="?", default=100)
    parser.add_argument("--nobs", type=int, default=200)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--checkpoint")
    parser.add_argument("--designs", nargs="*", choices=DESIGNS, default=list(DESIGNS))
    args = parser.parse_args()
    tasks = [(x, seed, args.nobs) for seed in range(args.samples) for x in args.designs]
    rows = run_tasks(replicate, tasks, n_jobs=args.n_jobs, checkpoint=args.checkpoint)
    report(tasks, rows)

"""
The posterior beside the default fit, on the twelve regime designs at T = 200.

    python docs/scripts/studies/posterior_designs.py [samples] [n_jobs] [checkpoint]

Coverage and error are over horizons 0 to 6. The true responses are to shocks of their
root mean square size in the sample, outliers aside, and are matched to each estimate.
The error is the mean of the samples' root mean squares, and the pooled error is the
root mean square over all samples, in which the worst count for more.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from regime_designs import BURN, DESIGNS
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma._estimators.labelling import match_shocks
from statsmodels_svarma.parallel import run_tasks
from statsmodels_svarma.polynomials.filters import impulse_responses

NOBS, HORIZON = 200, 6


def score(truth, share, irf):
    order, signs = match_shocks(truth, irf.irfs)
    truth = truth[:, :, order] * signs
    try:
        lower, upper = irf.bands(signif=0.1)
    except ValueError:  # a fit without standard errors
        lower = upper = np.nan
    return {
        "under 5%": share < 0.05,
        "over 90%": share > 0.9,
        "covers": np.mean((lower <= truth) & (truth <= upper)),
        "error": np.sqrt(np.mean((irf.irfs - truth) ** 2)),
    }


def replicate(task):
    name, seed = task
    design = DESIGNS[name]
    truth = impulse_responses(design.ar, design.ma, HORIZON)
    z, scales = design.draw(NOBS, seed)
    regular = z if "outliers" in design.kind else z * scales
    truth *= np.sqrt(np.mean(regular[BURN:] ** 2, axis=0))
    model = SVARMANonGaussian(design.simulate(NOBS, seed), order=design.order)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        fit, start = model.fit(disp=False), time.process_time()
        posterior = model.posterior(disp=False)
        seconds = time.process_time() - start
        k = design.n_inside
        found = {
            "fit": score(truth, fit.regimes["weight"].get(k, 0.0), fit.irf(HORIZON)),
            "posterior": score(
                truth, posterior.regimes.probability[k], posterior.irf(HORIZON)
            ),
        }
    row = {(key, who): found[who][key] for key in found["fit"] for who in found}
    row["seconds", "posterior"] = seconds
    row["disagree", "posterior"] = any(
        note.code == "runs_disagree" for note in posterior.notes
    )
    return row


def report(tasks, rows):
    table = pd.DataFrame(rows, [name for name, _ in tasks], dtype=float)
    table.columns = pd.MultiIndex.from_tuples(table.columns)
    groups = table.groupby(level=0, sort=False)
    means = groups.mean()
    means["samples", ""] = groups.size()
    means.loc["all"] = table.mean()
    for who, squares in (table["error"] ** 2).items():
        pooled = squares.groupby(level=0).mean()
        pooled["all"] = squares.mean()
        means["pooled error", who] = np.sqrt(pooled)
    print(means.round(3).to_string(), "\n\nStandard errors:")
    print(groups.sem().round(2).to_string())


if __name__ == "__main__":
    samples, n_jobs = map(int, [*sys.argv[1:3], *["100", "1"][len(sys.argv) - 1 :]])
    tasks = [(name, seed) for seed in range(samples) for name in DESIGNS]
    folder = sys.argv[3] if sys.argv[3:] else None
    report(tasks, run_tasks(replicate, tasks, n_jobs=n_jobs, checkpoint=folder))

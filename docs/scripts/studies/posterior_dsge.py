"""
The coverage of the posterior's 90% bands on solved DSGE models, and on a random walk.

    python docs/scripts/studies/posterior_dsge.py FOLDER [samples] [model ...]

FOLDER is that of `identification.py`. The shocks are gamma(3), and T is 240. Coverage
is over all responses at horizons 0 to 8. To save time, q > 1 gets one round, and so do
seven series, with the least effort. The model "walk" is a random walk with T = 200, at
horizon 20.
"""

import json
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from identification import BURN, run
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma._estimators.labelling import match_shocks
from statsmodels_svarma._estimators.posterior import sampler

ROWS, HORIZON = 240, 8
# A second order has as many MA lags as the news has periods of lead.
ORDERS = {
    "lwy13_a_k": [(1, 1)],
    "sims12_rbc": [(2, 1), (2, 3)],
    "sw07_forward_guidance_4": [(2, 1), (2, 2)],
    "sw07": [(2, 1)],
    "sw07_forward_guidance": [(2, 1)],
}


def dsge(model, order, seed):
    n, rng = len(model["shocks"]), np.random.default_rng(seed)
    shocks = (rng.gamma(3, size=(BURN + ROWS, n)) - 3) / np.sqrt(3)
    impulses = np.eye(n)[:, None] * np.eye(HORIZON + 1)[0, :, None]
    truth = np.stack([run(model, each) for each in impulses], axis=2)
    truth *= np.sqrt(np.mean(shocks[BURN:] ** 2, axis=0))
    effort, budget = 0.25 if n > 4 else 1, sampler.BUDGET
    if n > 4 or order[1] > 1:
        budget = 0
    fitted = SVARMANonGaussian(run(model, shocks)[BURN:], order=order)
    with patch.object(sampler, "BUDGET", budget):
        posterior = fitted.posterior(effort=effort, n_jobs=1, disp=False)
    irf = posterior.irf(HORIZON)
    places, signs = match_shocks(truth, irf.irfs)
    truth = truth[:, :, places] * signs
    lower, upper = irf.bands(signif=0.1)
    covers = (lower <= truth) & (truth <= upper)
    return {
        "covers": covers.mean(),
        "on impact": covers[0].mean(),
        "from 3 on": covers[3:].mean(),
        "least R2": min(model["r2"]),
        "its shock": covers[:, :, np.argmin(np.take(model["r2"], places))].mean(),
        "invertible": posterior.regimes.probability[0],
        "true regime": posterior.regimes.probability[model["n_roots_inside"]],
        "rank": posterior.ma_rank @ posterior.ma_rank.index,
        "disagree": any(note.code == "runs_disagree" for note in posterior.notes),
    }


def walk(seed):
    steps = np.random.default_rng(seed).standard_normal(200)
    posterior = SVARMANonGaussian(steps.cumsum()).posterior(n_jobs=1, disp=False)
    lower, upper = (x[20].item() for x in posterior.irf(20).bands(signif=0.1))
    return {"covers": lower <= np.sqrt(np.mean(steps**2)) <= upper, "upper": upper}


def report(title, each, seeds):
    start = time.process_time()
    table = pd.DataFrame(map(each, seeds), dtype=float)
    print(f"{title}: {len(seeds)} samples, {time.process_time() - start:.0f} s")
    print(table.agg(["mean", "sem", "min", "max"]).round(3).to_string(), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ModelWarning)
    seeds = range(int([*sys.argv, 10][2]))
    for name in sys.argv[3:] or [*ORDERS, "walk"]:
        if name == "walk":
            report(name, walk, seeds)
            continue
        model = json.loads(Path(sys.argv[1], f"{name}.json").read_text())
        for order in ORDERS[name]:
            report(f"{name} {order}", partial(dsge, model, order), seeds)

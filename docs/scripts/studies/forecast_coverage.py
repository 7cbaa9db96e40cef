"""
Coverage of default 90% forecast intervals on the twelve designs.

Each sample is fitted with no argument but its order. Its intervals are then judged
against many futures of the true process, which continue its own shocks and scales. That
gives each sample's exact coverage, so a few samples suffice.

    python docs/scripts/studies/forecast_coverage.py --replications 40

Other keywords go as text, as in ``--model dist=skewt volatility=garch``.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from regime_designs import DESIGNS, SHOCKS, common, garch, halved
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.parallel import run_tasks
from statsmodels_svarma.polynomials.filters import autoregress, moving_average

STEPS, FUTURES, ALPHA = 8, 4000, 0.1


def futures(design, z, scales, y, rng):
    """Return [step, variable, path] values that follow the sample `y`."""
    law, volatility = SHOCKS[design.kind]
    shocks = [np.tile(z[-1] * scales[-1], (FUTURES, 1))]
    variance = np.tile(scales[-1] ** 2, (FUTURES, 1))
    for _ in range(STEPS):
        if volatility is garch:
            variance = 0.05 + 0.8 * variance + 0.15 * shocks[-1] ** 2
        elif volatility is common:
            variance = variance**0.95 * np.exp(0.25 * rng.normal(size=(FUTURES, 1)))
        elif volatility is not halved:  # the design's outliers lie in the sample
            variance = np.ones_like(variance)
        shocks.append(law(FUTURES, rng) * np.sqrt(variance))
    forcing = moving_average(design.ma, np.transpose(shocks, (0, 2, 1)))
    return autoregress(design.ar, forcing, y[-len(design.ar) :])


def replicate(task, nobs, model, fit):
    """Return the shares below and above one sample's intervals, and their seconds."""
    name, seed = task
    design = DESIGNS[name]
    z, scales = design.draw(nobs, seed)
    y = design.respond(z * scales)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        results = SVARMANonGaussian(y, order=design.order, **model).fit(**fit)
        start = time.process_time()
        limits = results.get_forecast(STEPS).conf_int(ALPHA)[:, :, None]
        seconds = time.process_time() - start
    later = futures(design, z, scales, y, np.random.default_rng([seed, 1]))
    below, above = later < limits[:, :2], later > limits[:, 2:]
    row = {"design": name, "seconds": seconds}
    for step in 1, STEPS:
        row[f"step {step}"] = 100 * (1 - (below | above)[step - 1].mean())
    return row | {"below": 100 * below[0].mean(), "above": 100 * above[0].mean()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("--replications", type=int, default=40)
    parser.add_argument("--nobs", type=int, default=200)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--designs", nargs="*", choices=DESIGNS, default=list(DESIGNS))
    for name in "model", "fit":
        parser.add_argument(f"--{name}", nargs="*", default=[], metavar="KEY=TEXT")
    args = parser.parse_args()
    model, fit = (
        dict(pair.split("=") for pair in each) for each in (args.model, args.fit)
    )
    tasks = [(name, seed) for name in args.designs for seed in range(args.replications)]
    work = partial(replicate, nobs=args.nobs, model=model, fit=fit)
    rows = pd.DataFrame(run_tasks(work, tasks, n_jobs=args.n_jobs))
    groups, steps = rows.groupby("design", sort=False), ["step 1", f"step {STEPS}"]
    table = groups.mean().join(groups[steps].sem(), rsuffix=", error")
    table.loc["all"] = rows.mean(numeric_only=True)
    print("Coverage in percent, and its Monte Carlo error; the two tails are at step 1")
    print(table.round(1).to_string(na_rep=""))
    missed = table.index[((table[steps] - 90).abs() > 3).any(axis=1)]
    print("Outside 87% to 93%:", "; ".join(missed) or "none")


if __name__ == "__main__":
    main()

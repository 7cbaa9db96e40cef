"""
The CPU time of a posterior with each build of the kernels that this machine can run.

    python docs/scripts/benchmarks/builds.py [seeds] [build ...]

The sample is 200 observations of a non-invertible design with skewed shocks. It settles
the regime, so the number of runs does not vary with the seed. The builds take turns,
and each time is a median over the seeds.
"""

import os
import sys
import time
from pathlib import Path

import pandas as pd

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma._core.likelihood._batch import BUILDS

sys.path.append(str(Path(__file__).parents[1] / "studies"))
from regime_designs import DESIGNS

DESIGN = DESIGNS["non-invertible, skewed"]


def measure(model, build, seed):
    os.environ["SVARMA_KERNELS"] = build
    start = time.process_time()
    posterior = model.posterior(rng=seed, disp=False)
    seconds = time.process_time() - start
    probability = posterior.regimes.probability[DESIGN.n_inside]
    print(f"{build}, seed {seed}: {seconds:.2f} s, {probability:.3f}", flush=True)
    return {"build": build, "seconds": seconds, "probability": probability}


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
    builds = sys.argv[2:] or BUILDS
    model = SVARMANonGaussian(DESIGN.simulate(200, seed=0), order=DESIGN.order)
    rows = [measure(model, build, seed) for seed in seeds for build in builds]
    groups = pd.DataFrame(rows).groupby("build", sort=False)
    table = groups.seconds.agg(["median", "min", "max"])
    if "avx2" in builds:
        table["against avx2"] = table["median"] / table.loc["avx2", "median"]
    table["least probability"] = groups.probability.min()
    print(table.round(2).to_string())

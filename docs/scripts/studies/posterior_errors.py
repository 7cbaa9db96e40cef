"""
The posterior's stated Monte Carlo errors against the spread over seeds, and its time.

    python docs/scripts/studies/posterior_errors.py [seeds]

The data are one sample of the design "non-invertible, t", of order (1, 1). The
reference has eight times the effort. The last table has the CPU time when one value of
that sample is wild, and when its shocks are Cauchy.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from regime_designs import BURN, DESIGNS

from statsmodels_svarma import SVARMANonGaussian

DESIGN = DESIGNS["non-invertible, t"]


def measure(data, rng, effort=1.0):
    start = time.process_time()
    posterior = SVARMANonGaussian(data).posterior(
        rng=rng, n_jobs=1, disp=False, effort=effort
    )
    draws = posterior._state.draws
    return {
        "invertible": draws.probability[0],
        "its error": draws.mc_error[0],
        "log evidence": draws.log_evidence,
        "that one's error": draws.evidence_error,
        "runs": draws.n_runs,
        "disagree": any(note.code == "runs_disagree" for note in posterior.notes),
        "seconds": time.process_time() - start,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seeds, data = int([*sys.argv, 20][1]), DESIGN.simulate(seed=1)
    rows = pd.DataFrame([measure(data, seed) for seed in range(seeds)], dtype=float)
    table = rows.agg(["mean", "std", "median", "max"])
    table.loc["reference"] = pd.Series(measure(data, seeds, 8), dtype=float)
    print(table.round(3).to_string(), flush=True)
    wild = data.copy()
    wild[100, 0] = 1e6
    cauchy = DESIGN.respond(np.random.default_rng(0).standard_cauchy((BURN + 200, 2)))
    hard = {"wild": measure(wild, 0), "Cauchy": measure(cauchy, 0)}
    print(pd.DataFrame(hard, dtype=float).T.round(3).to_string())

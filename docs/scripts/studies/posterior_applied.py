"""
The default fit and the posterior on published models, at their own sizes.

    python docs/scripts/studies/posterior_applied.py FOLDER [names] [--seeds 3] [--ma 1]

The first seed is the default `fit()` with its bands, and the others are `posterior()`.
Time is the wait, so the machine should be idle. Its unit is VARMAX's fit of order
(1, 2) to Blanchard and Quah's data, in the same run.
"""

import argparse
import resource
import time
import warnings

import numpy as np
from applied_data import published
from statsmodels.tsa.statespace.varmax import VARMAX

from statsmodels_svarma import SVARMANonGaussian


def unit(data):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            VARMAX(data.to_numpy(), order=(1, 2), trend="n").fit(maxiter=500, disp=0)
        times.append(time.perf_counter() - start)
    return np.median(times)


def run(model, seed, n_jobs):
    """Return the posterior, the codes of the notes, and the seconds."""
    start = time.perf_counter()
    if seed:
        source = posterior = model.posterior(rng=seed, n_jobs=n_jobs, disp=False)
    else:
        source = model.fit(n_jobs=n_jobs, disp=False)
        posterior = source.posterior(n_jobs=n_jobs, disp=False)
        source.irf(20).bands()
    seconds = time.perf_counter() - start
    return posterior, [note.code for note in source.notes], seconds


def percent(shares):
    return " ".join(f"{100 * each:.0f}" for each in shares[:5])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("folder")
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--ma", type=int, default=1)
    parser.add_argument("--n-jobs", type=int, default=-1)
    args = parser.parse_intermixed_args()
    models = published(args.folder)
    print(f"The unit is {(seconds := unit(models['blanchard_quah'][0])):.2f} s.")
    print("data | seed | regimes | error | ranks | log evidence | units | MB | notes")
    for name in args.names or models:
        data, p = models[name]
        for seed in range(args.seeds):
            model = SVARMANonGaussian(data, order=(p, args.ma))
            posterior, notes, taken = run(model, seed, args.n_jobs)
            table, error = posterior.regimes, posterior._state.draws.evidence_error
            cells = [
                name,
                seed or "fit",
                percent(table["probability"]),
                percent([table["mc_error"].max()]),
                percent(posterior.ma_rank),
                f"{posterior.log_evidence:.1f} ({error:.1f})",
                f"{taken / seconds:.1f}",
                resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
                ", ".join(notes),
            ]
            print(*cells, sep=" | ", flush=True)

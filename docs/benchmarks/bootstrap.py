"""
Time 999 bootstrap draws of order (1, 1) against one VARMAX fit of order (1, 2).

    python docs/benchmarks/bootstrap.py blanchard_quah.csv --n-jobs 2
"""

import argparse
import time
import warnings
from functools import partial

import pandas as pd
from statsmodels.tsa.api import VARMAX

from statsmodels_svarma import SVARMANonGaussian


def cases(bq, jobs=(1, 2)):
    """Return the calls to time, by label."""
    irf = SVARMANonGaussian(bq, order=(1, 1), trend="n").fit().irf(20)
    return {
        f"999 bootstrap draws of order (1, 1), n_jobs={n_jobs}": partial(
            irf.bands, "bootstrap", repl=999, rng=0, n_jobs=n_jobs, disp=False
        )
        for n_jobs in jobs
    }


def fit_varmax(bq):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        VARMAX(bq, order=(1, 2), trend="n").fit(maxiter=500, disp=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("path", help="the Blanchard-Quah data, as CSV")
    parser.add_argument("--n-jobs", type=int, default=2)
    args = parser.parse_args()
    bq = pd.read_csv(args.path, index_col="quarter")
    bq.index = pd.PeriodIndex(bq.index, freq="Q")
    # Workers' time is not this process's, so only the clock on the wall sees it.
    clock = time.process_time if args.n_jobs == 1 else time.perf_counter
    calls = {"VARMAX, order (1, 2)": partial(fit_varmax, bq)}
    seconds = []
    for label, call in (calls | cases(bq, [args.n_jobs])).items():
        start = clock()
        call()
        seconds.append(clock() - start)
        print(f"{label}: {seconds[-1]:.2f} s, {seconds[-1] / seconds[0]:.2f} of VARMAX")


if __name__ == "__main__":
    main()

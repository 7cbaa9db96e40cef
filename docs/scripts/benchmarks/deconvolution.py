"""Time and memory of DynamicDeconvolution, by the number of rows.

python docs/scripts/benchmarks/deconvolution.py
"""

import argparse
import resource
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from statsmodels_svarma.deconvolution import DynamicDeconvolution


def design(nobs):
    """One series: a gamma(3) source with rho -0.5 and a Laplace one with rho 0.8."""
    rng = np.random.default_rng(0)
    gamma = (rng.gamma(3, size=nobs) - 3) / np.sqrt(3)
    laplace = rng.laplace(0, 0.7 / np.sqrt(2), nobs)
    return lfilter([1], [1, 0.5], gamma) + lfilter([1], [1, -0.8], laplace)


def fit(y):
    """The default fit with its standard errors and both densities."""
    res = DynamicDeconvolution(y, 2).fit()
    res.error_density(0, 0.0)
    return res


def cases(bq):
    """Return the calls that run.py times."""
    label = "Deconvolution, 2 sources, with densities, T = {:,}"
    return {
        label.format(nobs): partial(fit, design(nobs)) for nobs in (20_000, 200_000)
    }


def timed(function):
    start = time.process_time()
    return function(), time.process_time() - start


def peak_megabytes():
    """Return the process's peak, imports included."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage would count the parent's peak too.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1e3


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rows", type=int, nargs="+", default=[2000, 20_000, 100_000, 200_000]
    )
    print("     rows  fit (s)  per 1,000 rows  filter (s)  peak so far (MB)")
    for nobs in sorted(parser.parse_args().rows):
        res, seconds = timed(partial(fit, design(nobs)))
        filtering = timed(res.filter)[1]
        print(
            f"{nobs:9,} {seconds:8.2f} {1000 * seconds / nobs:15.3f} "
            f"{filtering:11.2f} {peak_megabytes():17.0f}"
        )


if __name__ == "__main__":
    main()

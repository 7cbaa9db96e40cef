"""Time the estimators for one series against the VARMAX fit of order (1, 2)."""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import pandas as pd
from statsmodels.tsa.statespace.varmax import VARMAX

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GLD


def cases(bq: pd.DataFrame) -> dict[str, Callable[[], object]]:
    """Return default fits, all regimes and errors included, of a simulated MA(1)."""
    process = SVARMAProcess([], [1.0, 2.0], [GLD.from_moments(0.85, 3)])
    y = process.simulate(500, rng=1)

    def fit(method: str) -> object:
        return SVARMANonGaussian(y, order=(0, 1)).fit(method=method)

    methods = "cumulant", "smm", "smd"
    return {f'"{method}", MA(1), T = 500': partial(fit, method) for method in methods}


def seconds(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", help="blanchard_quah.csv")
    bq = pd.read_csv(parser.parse_args().path, index_col=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        varmax = VARMAX(bq.to_numpy(), order=(1, 2), trend="n")
        reference = seconds(partial(varmax.fit, maxiter=500, disp=False), 1)
    print(f"VARMAX (1, 2): {reference:.2f} s of CPU")
    for label, call in cases(bq).items():
        taken = seconds(call, 5)
        print(f"{label}: {taken:.4f} s, {taken / reference:.4f} of VARMAX")


if __name__ == "__main__":
    main()

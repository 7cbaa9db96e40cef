"""Time the 2SLS-GMM estimator against the VARMAX fit of order (1, 2)."""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import pandas as pd
from statsmodels.tsa.statespace.varmax import VARMAX

from statsmodels_svarma import SVARMANonGaussian


def cases(bq: pd.DataFrame) -> dict[str, Callable[[], object]]:
    """Return fits of order (4, 1), all regimes and standard errors included."""

    def fit(**options: object) -> object:
        return SVARMANonGaussian(bq.to_numpy(), order=(4, 1)).fit("gmm", **options)

    return {
        '"gmm", order (4, 1)': fit,
        '"gmm", order (4, 1), the paper\'s moments': partial(fit, moments="paper"),
    }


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
    warnings.simplefilter("ignore")
    varmax = VARMAX(bq.to_numpy(), order=(1, 2), trend="n")
    reference = seconds(partial(varmax.fit, maxiter=500, disp=False), 1)
    print(f"VARMAX (1, 2): {reference:.2f} s of CPU")
    for label, call in cases(bq).items():
        taken = seconds(call, 5)
        print(f"{label}: {taken:.3f} s, {taken / reference:.3f} of VARMAX")


if __name__ == "__main__":
    main()

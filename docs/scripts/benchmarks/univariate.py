"""The estimators for one series, for run.py."""

from collections.abc import Callable
from functools import partial

import pandas as pd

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

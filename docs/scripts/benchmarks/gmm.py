"""2SLS-GMM, for run.py."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from statsmodels_svarma import SVARMANonGaussian


def cases(bq: pd.DataFrame) -> dict[str, Callable[[], object]]:
    """Return fits of order (4, 1), all regimes and standard errors included."""

    def fit(**options: object) -> object:
        return SVARMANonGaussian(bq.to_numpy(), order=(4, 1)).fit("gmm", **options)

    return {
        '"gmm", order (4, 1)': fit,
        '"gmm", order (4, 1), the paper\'s moments': partial(fit, moments="paper"),
    }

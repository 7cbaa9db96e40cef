"""How often the check of the first p rows errs, for three AR(1) series."""

import itertools

import numpy as np
from scipy.signal import lfilter

from statsmodels_svarma._topics.shocks.first_rows import wild_start

SAMPLES, ROWS, ERRORS = 1000, 200, (0, 10, 20, 50)

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    print("p, coefficient, and the share of alarms for errors of", ERRORS)
    for p, coefficient in itertools.product((1, 4, 12), (0.0, 0.5, 1.0)):
        alarms = np.zeros(len(ERRORS))
        for _ in range(SAMPLES):
            shocks = rng.standard_t(5, (ROWS, 3)) * np.sqrt(3 / 5)
            clean, row = (
                lfilter([1], [1, -coefficient], shocks, axis=0),
                rng.integers(p),
            )
            for i, error in enumerate(ERRORS):
                values = clean.copy()
                values[row, 0] += error
                alarms[i] += wild_start(values, p) is not None
        print(p, coefficient, alarms / SAMPLES)

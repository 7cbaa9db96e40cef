"""Simulated series, and fits on arrays."""

import numpy as np
from scipy import signal

from statsmodels_svarma._core.specification import Sample, Specification, trend_columns
from statsmodels_svarma._estimators.interface import FitOptions
from statsmodels_svarma._estimators.univariate import cumulant, simulated
from statsmodels_svarma.distributions import GLD

SKEWED = GLD.from_moments(1.0, 4.5)
FITS = {"cumulant": cumulant.fit, "smm": simulated.fit_smm, "smd": simulated.fit_smd}


def arma(ar, ma, rows, seed=0, shock=SKEWED):
    shocks = shock.rvs(rows + 300, seed)
    return signal.lfilter(ma, [1, *-np.array(ar)], shocks)[300:]


def problem(y, order, powers=(0,), exog=None):
    exog = np.empty((len(y), 0)) if exog is None else exog
    sample = Sample(y[:, None], trend_columns(powers, len(y)), exog)
    return sample, Specification(1, *order, powers, exog.shape[1], ("normal",))


def fit(method, y, order, powers=(0,), exog=None, seed=12345, **options):
    names = {"n_inside", "start", "n_starts", "cov_type"} & set(options)
    common = {name: options.pop(name) for name in names}
    common = FitOptions(rng=np.random.default_rng(seed), **common)
    return FITS[method](*problem(y, order, powers, exog), common, **options)


def signed_ma(estimate):
    ma = estimate.parts.ma.ravel()
    return ma * np.sign(ma[0])

"""Processes and fits that the tests of the diagnostics share."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import SkewT, StudentT

from .papers import papers_model

AR = np.array([[[0.5, 0.2], [-0.1, 0.4]]])
IMPACT = np.array([[1.0, 0.4], [-0.3, 0.8]])
SHOCKS = SkewT(0.5, 6), StudentT(4)


def process(eigenvalues=(2.0, 0.5), shocks=SHOCKS, ar=AR):
    """A bivariate process whose MA roots are minus the eigenvalues' reciprocals."""
    matrix = np.diag(eigenvalues) + np.array([[0, 0.3], [0, 0]])
    return SVARMAProcess(ar, [IMPACT, matrix @ IMPACT], shocks)


def frame(values, names=("gdp", "rate")):
    index = pd.period_range("1900Q1", periods=len(values), freq="Q")
    return pd.DataFrame(values, index, pd.Index(list(names), tupleize_cols=False))


def fit(data, fit_options=(), **model_options):
    """Fit with a short search, leaving the warnings to other tests."""
    options = {"n_starts": 6, **dict(fit_options)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return papers_model(data, **model_options).fit(
            regime_by="likelihood", **options
        )


def given(truth, rows=1500, seed=0, **options):
    """Results at the true values of a process."""
    model = papers_model(truth.simulate(rows, seed), order=truth.order)
    return model.smooth(truth, **options)


@cache
def identified():
    """A large non-fundamental sample, fitted; not to be changed."""
    return fit(frame(process().simulate(1500, 1)), dist="skewt")


@cache
def by_moments(method):
    """A fit by one of the moment estimators; not to be changed."""
    if method == "gmm":
        return fit(process().simulate(1500, 1), {"method": method, "n_starts": None})
    series = SVARMAProcess(None, [1.0, 2.0], SkewT(0.8, 12)).simulate(600, 1)
    return fit(series, {"method": method, "n_starts": None}, order=(0, 1))

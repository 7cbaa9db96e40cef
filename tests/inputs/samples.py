"""Small samples, and results at fixed values, for the tests of reading."""

import pickle

import numpy as np
import pandas as pd

from statsmodels_svarma import SVARMANonGaussian

from ..papers import PAPERS, papers_model

VALUES = np.random.default_rng(5).normal(size=(3000, 4))


def on(index, columns="ab"):
    """Return the same numbers under any labels."""
    values = VALUES[: len(index), : len(columns)].copy()
    return pd.DataFrame(values, index, list(columns))


def at_values(model):
    return model.smooth(model.start_params, "none")


def given(endog, exog=None, **options):
    return at_values(papers_model(endog, exog, (1, 0), dist="normal", **options))


def by_formula(formula, data, **options):
    options = {"order": (1, 0), "dist": "normal", "missing": "drop", **options}
    return at_values(SVARMANonGaussian.from_formula(formula, data, **PAPERS | options))


def reopened(results):
    return pickle.loads(pickle.dumps(results))

"""Results saved in format 1 open whole. Never write these fixtures again."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMANonGaussianResults

from .uses import ADDED_COLUMNS

FIXTURES = Path(__file__).parent / "format1"
NAMES = "ml", "ml_restricted", "given", "gmm", "cumulant", "smm", "smd"


def numbers(results):
    """What a user reads off the results; `recorded.json` has it from before saving."""
    model, irf = results.model, results.irf(2)
    exog = None if model.exog is None else results.model.exog[-2:]
    if model.formula:
        exog = dict(zip(model.exog_names, exog.T, strict=True))
    found = {
        "params": results.params,
        "bse": results.bse,
        "regimes": results.regimes.drop(columns=list(ADDED_COLUMNS), errors="ignore"),
        "rivals": [results.regime(k).impact for k in results.regimes.index],
        "shocks": results.shocks[-3:],
        "responses": [irf.irfs, irf.stderr()],
        "forecast": results.forecast(2, exog=exog),
    }
    if results.method in ("ml", "given"):
        found["criteria"] = results.llf, results.bic
    else:
        found["j_test"] = results.j_stat, results.j_pvalue
    return {key: np.asarray(value, float).tolist() for key, value in found.items()}


def labels(results):
    model = results.model
    dates = getattr(results.shocks, "index", [None])
    return {
        "method": results.method,
        "options": [model.formula, model.trend, model.likelihood, results.cov_type],
        "names": results.param_names,
        "dates": [str(dates[0]), str(dates[-1])],
        "restrictions": dict(results.restrictions),
    }


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_result_opens_whole(name):
    recorded = json.loads((FIXTURES / "recorded.json").read_text("utf-8"))[name]
    results = SVARMANonGaussianResults.load(FIXTURES / f"{name}.pickle")
    assert labels(results) == recorded["labels"]
    for key, value in numbers(results).items():
        assert_allclose(value, recorded["numbers"][key], 1e-4, 1e-8, err_msg=key)
    assert results.endog_names[0] in results.summary().as_text()
    if name != "given":  # the estimator's options came back too
        assert results.bootstrap(2, rng=0).n_failed == 0

"""The user's weights, against a direct minimisation and the spread of estimates."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma.distributions import GaussianMixture

from ...designs import process

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TRUTH = SVARMAProcess([0.5], [0.5, 1.0], GaussianMixture(0.2, 1.6, 0.6))
FORMS = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, -2.0]])
OPTIONS = {"method": "gmm", "moments": FORMS, "max_order": 3}
WEIGHTS = np.diag([3.0, 1.0, 0.2, 2.0, 0.5, 0.1]) + 0.05


def fit(seed=0, rows=2000, **options):
    model = SVARMANonGaussian(TRUTH.simulate(rows, seed))
    return model.fit(**{**OPTIONS, "weight_matrix": WEIGHTS, **options})


@pytest.mark.parametrize("weights", [WEIGHTS, np.array([1.0, 2, 0, 1, 1, 0])])
def test_the_estimate_minimises_the_users_criterion(weights):
    results = fit(weight_matrix=weights, rows=20_000)
    y, ar = results.model.endog[:, 0], results.params[1]
    w = y[1:] - ar * y[:-1]
    combined = FORMS @ [w[1:], w[:-1]]
    sample = np.append(*(stats.moment(combined, k, axis=1) for k in (2, 3)))
    matrix = weights if weights.ndim == 2 else np.diag(weights)

    def criterion(at):
        loads = np.array([np.convolve(form, at[:2]) for form in FORMS])
        gap = sample - np.append((loads**2).sum(axis=1), at[2] * (loads**3).sum(axis=1))
        return gap @ matrix @ gap

    ours = np.append(results.structural_ma, results.params[-1])
    found = optimize.minimize(criterion, 1.1 * ours, tol=1e-12)
    assert_allclose(ours, found.x, atol=2e-4)
    optimal = fit(weight_matrix=None, rows=20_000)
    assert np.abs(optimal.params - results.params).max() > 2e-3


def test_the_scale_of_the_weights_does_not_matter():
    one, other = fit(), fit(weight_matrix=1e-9 * WEIGHTS)
    assert_allclose(one.params, other.params, rtol=1e-6)
    assert_allclose(one.bse, other.bse, rtol=1e-6)


@pytest.mark.slow
def test_standard_errors_match_the_spread():
    fits = [fit(seed, 5000) for seed in range(300)]
    spread = np.std([each.params for each in fits], axis=0)[:4]
    errors = np.sqrt(np.mean([each.bse**2 for each in fits], axis=0))[:4]
    assert_allclose(errors, spread, rtol=0.12)


def test_no_j_test_and_the_weights_last():
    results = pickle.loads(pickle.dumps(fit()))
    for call in (results.test_overidentification, lambda: results.j_stat):
        with pytest.raises(ValueError, match="your weight_matrix"):
            call()
    assert results.regimes["j_stat"].isna().all()
    assert "no J test" in " ".join(results.notes)
    y = TRUTH.simulate(2000, 1)
    assert_allclose(results.apply(y, refit=True).params, fit(1).params, rtol=1e-5)
    assert results.bootstrap(3, 0).n_failed == 0


def test_identity_weights_for_the_default_moments():
    model = SVARMANonGaussian(process().simulate(3000, 1))
    plain, optimal = model.fit("gmm", weight_matrix="identity"), model.fit("gmm")
    gaps = np.abs(plain.structural_ma - optimal.structural_ma)
    assert plain.n_inside == 1
    assert 0 < (gaps / plain.structural_ma_bse).max() < 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weight_matrix": np.eye(5)}, "must be 6 by 6"),
        ({"weight_matrix": -np.eye(6)}, "positive semi-definite"),
        ({"weight_matrix": np.triu(WEIGHTS)}, "symmetric"),
        ({"weight_matrix": [1, 1, 1, 0, 0, 0]}, "not identified"),
        ({"weight_matrix": np.zeros(6)}, "not identified"),
        ({"weight_matrix": "optimal"}, "identity"),
        ({"joint": True}, "neither joint"),
        ({"shrinkage": 0.5}, "nor shrinkage"),
        ({"moments": "pairwise"}, "no fixed meaning"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        fit(**options)

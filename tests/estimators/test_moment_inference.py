"""The standard errors and J tests of the moment estimators, in repeated samples."""

import numpy as np
import pytest
from scipy import stats

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import GLD, GaussianMixture

from ..papers import papers_model

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.EstimationWarning"
)

SHOCKS = GaussianMixture(0.2, 1.5, 0.6), GaussianMixture(0.5, -0.7027, 0.3209)
AR, MA = np.array([[0.6, 0.2], [-0.2, 0.7]]), np.array([[2.0, 0.0], [0.5, 0.4]])
IMPACT = np.array([[1.0, 0.4], [-0.3, 1.0]])
ONE = SVARMAProcess([0.5], [1.0, 2.0], GLD.from_moments(1.0, 4.5)), [0.5, 2.0]
TWO = SVARMAProcess([AR], [IMPACT, MA @ IMPACT], SHOCKS), [*AR.ravel(), *MA.ravel()]
PATHS = {"n_simulations": 2}


@pytest.mark.parametrize(
    ("design", "method", "options", "count"),
    [
        pytest.param(TWO, "gmm", {}, 60, id="gmm"),
        pytest.param(
            ONE, "gmm", {"joint": True}, 120, id="joint", marks=pytest.mark.slow
        ),
        pytest.param(ONE, "cumulant", {}, 120, id="cumulant"),
        pytest.param(ONE, "smm", PATHS, 120, id="smm", marks=pytest.mark.slow),
        pytest.param(ONE, "smd", PATHS, 120, id="smd", marks=pytest.mark.slow),
    ],
)
def test_z_and_j_statistics_have_their_laws(design, method, options, count):
    """The AR and MA matrices do not depend on the order and signs of the shocks."""
    (process, truth), z, j = design, [], []
    place = slice(process.k_endog, process.k_endog + len(truth))
    for seed in range(count):
        model = papers_model(process.simulate(4000, seed), n_inside=1)
        results = model.fit(
            method, n_starts=2, rng=count + seed, regime_by="likelihood", **options
        )
        z.append((results.params[place] - truth) / results.bse[place])
        j.append(results.j_stat)
    # Errors that are 30% too large would give 0.77.
    assert 0.88 < np.sqrt(np.mean(np.square(z))) < 1.2
    for part in np.split(np.array(z), 2, axis=1):  # AR and MA
        assert 0.85 < np.sqrt(np.mean(part**2)) < 1.25
    assert np.mean(j) == pytest.approx(results.test_overidentification().df, rel=0.2)


@pytest.fixture(scope="module")
def long_model():
    return papers_model(ONE[0].simulate(20_000, 0), n_inside=1)


@pytest.mark.usefixtures("every_error")
def test_joint_gmm_gains_precision_only_in_the_ar_part(long_model):
    """The second step is already weighted by the error that the first one leaves."""
    joint, two_steps = (long_model.fit("gmm", joint=each) for each in (True, False))
    ratios = joint.bse / two_steps.bse
    assert ratios[1] < 0.95
    assert np.delete(ratios, 1) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("method", ["cumulant", "smm", "smd"])
def test_j_rises_by_one_at_one_standard_error(long_model, method):
    results = long_model.fit(
        method, regime_by="likelihood", **({} if method == "cumulant" else PATHS)
    )
    for place in 1, 2:
        name, value = results.param_names[place], results.params[place]
        ends = value + np.array([-1, 1]) * results.bse[place]
        rises = [results.test_distance(name, end).statistic for end in ends]
        assert np.mean(rises) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("method", "statistics", "parameters"),
    [
        ("gmm", 2 + 3 + 4, 4),  # cumulants of (w_t, w_{t-1}), by their order
        ("cumulant", 3 + 6 + 1, 4),  # moments to lag 2 by their order, and an AR slope
        ("smm", 3 + 6 + 7 + 1 + 2, 5),  # also fourth moments, and the residuals' shape
        ("smd", 4 + 5 + 4 + 1 + 2, 5),  # two regressions and four moments instead
    ],
)
def test_j_of_an_arma_1_1_has_its_degrees_of_freedom(method, statistics, parameters):
    df = statistics - parameters
    model = papers_model(ONE[0].simulate(1000, 0), n_inside=1)
    results = model.fit(method, n_starts=1, regime_by="likelihood")
    test, expected = (
        results.test_overidentification(),
        stats.chi2.sf(results.j_stat, df),
    )
    assert test.df == df
    assert [test.pvalue, results.j_pvalue] == pytest.approx([expected, expected])


@pytest.mark.parametrize(
    ("q", "rows", "lags"), [(0, 90, 3), (1, 500, 6), (3, 5000, 12)]
)
def test_the_hac_lags_grow_with_the_rows_and_the_ma_order(q, rows, lags):
    """They are 4 (rows / 100)^(2/9), rounded down, plus q."""
    model = papers_model(ONE[0].simulate(rows, 0), order=(1, q))
    assert model.first_stage().hac_lags == lags

"""Standard errors that are widened to a posterior's draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._topics.covariances import widened

pytestmark = pytest.mark.filterwarnings("ignore:.*runs disagree")
CHEAP = {"dist": "skewt", "volatility": "constant"}
COV = np.array([[1.0, -0.9999, 0.0], [-0.9999, 1.0, 0.0], [0.0, 0.0, 4.0]])


def normal_gaps(cov):
    return np.random.default_rng(0).multivariate_normal(np.zeros(3), cov, 20_000)


@pytest.mark.parametrize(("spread", "expected"), [(0.25, 1), (1, 1), (4, 4)])
def test_normal_draws_give_the_larger_covariance(spread, expected):
    found = widened(COV, normal_gaps(spread * COV))
    assert_allclose(np.diag(found), expected * np.diag(COV), rtol=0.06)
    # The sum of two collinear entries stays sharp.
    assert found[:2, :2].sum() == pytest.approx(expected * COV[:2, :2].sum(), rel=0.06)


def test_a_second_mode_is_covered_and_a_few_wild_draws_are_not():
    gaps = normal_gaps(COV)
    gaps[:1600] += [30, -30, 0]
    gaps[-100:, 2] *= 1e6
    found = widened(COV, gaps)
    errors = np.sqrt(np.diag(found))
    assert ((np.abs(gaps) <= 1.96 * errors).mean(axis=0) > 0.949).all()
    assert errors[2] < 2.2
    assert found[:2, :2].sum() < 3 * COV[:2, :2].sum()
    assert np.linalg.eigvalsh(found - COV).min() > -1e-9


def test_a_joint_test_covers_draws_that_only_a_combination_reveals():
    gaps = normal_gaps(np.eye(3) / 4)
    statistics = (gaps @ np.linalg.inv(widened(COV, gaps)) * gaps).sum(axis=1)
    assert (statistics > stats.chi2.isf(0.05, 3)).mean() < 0.05


def test_units_do_not_matter_and_entries_without_errors_stay():
    units, gaps = np.array([1e-9, 1.0, 1e12]), normal_gaps(np.eye(3) * 2)
    scaled = widened(COV * np.outer(units, units), gaps * units)
    assert_allclose(scaled / np.outer(units, units), widened(COV, gaps), atol=1e-8)
    found = widened(np.diag([np.nan, 0.0, 1.0]), gaps)
    assert_allclose(found, np.diag([np.nan, 0.0, 2.0]), rtol=0.06)


@pytest.fixture(scope="module")
def unidentified():
    """A default fit to normal shocks, which reveal neither regime nor rotation."""
    impact = np.array([[1.0, 0.4], [-0.3, 0.8]])
    process = SVARMAProcess([0.5 * np.eye(2)], [impact, 0.5 * impact])
    return SVARMANonGaussian(process.simulate(150, rng=0), **CHEAP).fit()


def test_the_intervals_hold_their_share_of_the_posterior(unidentified):
    draws = unidentified.posterior().draws.to_numpy()
    known = np.isfinite(unidentified.bse)
    assert known[:14].all()
    for alpha in 0.05, 0.1:
        lower, upper = unidentified.conf_int(alpha).T
        shares = ((lower <= draws) & (draws <= upper)).mean(axis=0)
        assert (shares[known] > 1 - alpha - 0.005).all()


def test_all_tests_and_tables_use_the_same_errors(unidentified):
    names, errors = unidentified.param_names, unidentified.bse
    place = names.index("impact.shock2.y1")
    pvalue = pytest.approx(unidentified.pvalues[place])
    assert unidentified.t_test("impact.shock2.y1 = 0").pvalue == pvalue
    assert unidentified.wald_test("impact.shock2.y1 = 0").pvalue == pvalue
    assert unidentified.test_restrictions({"impact.shock2.y1": 0}).pvalue == pvalue
    assert unidentified.structural_ma_bse[0, 0, 1] == errors[place]
    assert_allclose(np.diag(unidentified.normalized_cov_params), errors**2)
    for text in str(unidentified.summary()), unidentified.to_latex():
        assert f"{errors[place]:.3f}" in text
        assert "widened" in text


def test_a_rotation_that_the_data_leave_open_rejects_no_long_run_zero(unidentified):
    test = unidentified.test_restrictions({"long_run.shock2.y1": 0})
    (error,) = test.details["std_errors"].values()
    total = np.linalg.norm(unidentified.irf(0).lr_effects[0])
    assert error > total / 5  # turning the shocks by 45 degrees moves it that far


def test_the_errors_follow_the_labels(unidentified):
    before, after = unidentified, unidentified.relabel([1, 0], [1, -1])
    assert_allclose(after.bse[:10], before.bse[:10], rtol=1e-6)
    assert_allclose(after.structural_ma_bse, before.structural_ma_bse[..., ::-1], 1e-6)


def test_a_fit_without_a_posterior_keeps_its_curvature(unidentified):
    plain = unidentified.model.fit(regime_by="likelihood")
    assert_array_equal(plain.cov_params(), plain._state.public_cov)
    assert "widened" not in str(plain.summary())

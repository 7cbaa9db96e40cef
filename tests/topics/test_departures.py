"""The checks of volatility, outliers, autocorrelation and ties, on plain arrays."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from statsmodels_svarma._topics.shocks import departures
from statsmodels_svarma._topics.shocks.shock_checks import (
    scale_contrasts,
    serial_correlation,
)
from statsmodels_svarma.volatility.base import INDEPENDENT


def check(x):
    return departures.measure(x, x, x, pd.RangeIndex(len(x)))


def student(rng, rows, n):
    return rng.standard_t(5, (rows, n)) * np.sqrt(0.6)


def stochastic_scales(rng, rows):
    return np.exp(lfilter([0.15], [1, -0.95], rng.normal(size=rows)))[:, None]


def share(flag, draw, samples=60):
    rng = np.random.default_rng(0)
    return np.mean([np.any(flag(check(draw(rng)))) for _ in range(samples)])


def scale_alarm(found):
    return found.swings | (found.outlier_shares > 0)


@pytest.mark.parametrize(("rows", "n"), [(80, 1), (80, 6), (400, 2), (2000, 3)])
def test_independent_heavy_tails_seldom_raise_an_alarm(rows, n):
    assert share(scale_alarm, lambda rng: student(rng, rows, n), 100) <= 0.15


@pytest.mark.parametrize("root", [0.3, 0.6, 0.9])
def test_the_smear_of_a_wrong_regime_is_not_volatility(root):
    shocks = student(np.random.default_rng(0), 100_000, 1)
    smeared = lfilter([-root, 1], [1, -root], shocks, axis=0)
    assert serial_correlation(smeared**2)[0, 1, -1] < 1e-10
    assert not scale_alarm(check(smeared)).any()


def test_no_all_pass_filter_hides_volatility():
    def draw(rng):
        shocks = student(rng, 400, 2) * stochastic_scales(rng, 400)
        return lfilter([-0.5, 1], [1, -0.5], shocks, axis=0)

    assert share(lambda found: found.swings, draw) > 0.9


def test_a_glance_passes_no_sample_with_outliers_or_ties():
    rng, verdicts = np.random.default_rng(0), set()
    for case in range(90):
        x = rng.normal(size=(150, 2))
        x[:2] *= rng.uniform(1, 12) ** (case % 3 == 1)
        x[:: rng.integers(2, 12), 0] *= case % 3 != 2
        found = check(x)
        grave = bool(found.outlier_shares.any() or found.ties)
        verdicts.add((departures.is_ordinary(x, x, INDEPENDENT), grave))
    assert verdicts == {(True, False), (False, False), (False, True)}


def test_the_volatile_shock_is_named():
    rng = np.random.default_rng(0)
    x = student(rng, 1000, 6)
    x[:, [4]] *= stochastic_scales(rng, 1000)
    found = check(x)
    assert np.flatnonzero(found.swings).tolist() == [4]
    assert found.break_date is None


def test_a_break_is_dated():
    x = student(np.random.default_rng(0), 400, 2)
    x[120:] *= 0.4
    assert abs(check(x).break_date - 120) < 10


@pytest.mark.parametrize(("rows", "size"), [(80, 15), (400, 20), (100_000, 300)])
def test_one_huge_outlier_is_found_in_any_units(rows, size):
    x = student(np.random.default_rng(0), rows, 3)
    x[50, 1] = size
    found = check(x * [1e-8, 1e8, 1])
    assert found.outlier_dates == [50]
    assert np.flatnonzero(found.outlier_shares).tolist() == [1]
    assert found.outlier_shares[1] >= size**2 / (x[:, 1] ** 2).sum() - 0.02


def test_an_outlier_that_is_lost_in_a_long_sample_does_not_dominate():
    x = np.random.default_rng(0).normal(size=(100_000, 1))
    x[50] = 40
    assert not check(x).outlier_shares.any()


def test_the_test_of_autocorrelation_ignores_changing_scales():
    rng = np.random.default_rng(0)
    samples = [
        student(rng, 400, 1) * stochastic_scales(rng, 400) ** 2 for _ in range(200)
    ]
    plain = np.array([serial_correlation(x)[0, 1, -1] for x in samples])
    robust = np.array([departures.correlation_pvalues(x)[0] for x in samples])
    assert (robust < 0.05).mean() < 0.08 < 0.3 < (plain < 0.05).mean()


def test_a_shock_that_another_predicts_is_named():
    x = student(np.random.default_rng(0), 400, 2)
    x[12:, 1] += 0.6 * x[:-12, 0]
    assert check(x).correlated.tolist() == [False, True]


def test_ties_are_found_in_values_and_in_changes():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(101, 4))
    x[:40, 1] = 0.25
    x[:, 2] = 1e3 + np.where(np.arange(101) % 2, 0.1, x[:, 2]).cumsum()
    x[:, 3] = x[:, 3].round(1)
    assert departures.tied_series(x) == [(1, 40 / 101, False), (2, 0.5, True)]


def test_scale_contrasts_are_likelihood_ratios():
    scales = np.ones((40_000, 3))
    scales[20_000:] = 2, 2, 0.5
    scales *= [1, 5, 1]
    x = scales * np.random.default_rng(0).normal(size=scales.shape)

    def ratio(columns, restricted):
        own = stats.norm.logpdf(x[:, columns], scale=scales[:, columns])
        return 2 * (own - stats.norm.logpdf(x[:, columns], scale=restricted)).sum()

    contrasts = scale_contrasts(scales)
    assert contrasts[0, 1] == pytest.approx(0, abs=1e-6)
    assert contrasts[0, 0] == pytest.approx(ratio(0, x[:, 0].std()), rel=0.05)
    levels = np.exp(np.log(scales[:, ::2]).mean(axis=0))
    shared = np.sqrt(((scales[:, ::2] / levels) ** 2).mean(axis=1, keepdims=True))
    assert contrasts[0, 2] == pytest.approx(ratio([0, 2], shared * levels), rel=0.05)

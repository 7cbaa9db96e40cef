"""Tests of GARCH terms whose true value is 0."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.volatility import GARCH

from ..designs import fit

OPTIONS = {"order": (0, 0), "dist": "normal", "volatility": GARCH(common=False)}


@cache
def without_garch():
    noise = np.random.default_rng(0).standard_normal((60, 300))
    return [fit(each, {"n_starts": 2}, **OPTIONS) for each in noise]


def test_a_garch_term_without_arch_is_not_significant():
    fits = without_garch()
    place = fits[0].param_names.index("garch.shock1")
    assert sum(each.params[place] > 0.5 for each in fits) > 15  # though it is arbitrary
    assert sum(each.pvalues[place] < 0.05 for each in fits) < 7
    silent = [each for each in fits if each._state.estimate.withheld]
    assert len(silent) > 10
    assert all("garch terms that read nan" in " ".join(each.notes) for each in silent)


@pytest.mark.parametrize("names", [["arch"], ["garch"], ["arch", "garch"]])
def test_a_true_zero_can_always_be_tested(names):
    null = {f"{name}.shock1": 0 for name in names}
    tests = [each.test_restrictions(null) for each in without_garch()]
    assert sum(test.conclusion == "reject" for test in tests) < 7
    for test in tests:
        assert (test.statistic > test.crit_value) == (test.conclusion == "reject")


def test_real_garch_keeps_its_errors_and_gets_a_one_sided_test():
    truth = SVARMAProcess(None, [1.0], volatility=GARCH(arch=0.2, garch=0.7))
    results = fit(truth.simulate(1500, 0), **OPTIONS)
    z = dict(zip(results.param_names, results.tvalues, strict=True))
    assert z["garch.shock1"] > 5
    test = results.test_restrictions({"arch.shock1": 0})
    assert test.pvalue == pytest.approx(stats.norm.sf(z["arch.shock1"]))
    assert test.crit_value == pytest.approx(stats.norm.isf(0.05) ** 2)
    both = results.test_restrictions({"arch.shock1": 0, "garch.shock1": 0})
    assert both.crit_value == pytest.approx(5.138, abs=1e-3)  # Kodde and Palm's table


def test_a_garch_term_beside_arch_needs_the_likelihood_to_agree():
    truth = SVARMAProcess(None, [1.0], volatility=GARCH(arch=0.3, garch=0.0))
    fits = [fit(truth.simulate(200, seed), **OPTIONS) for seed in range(40)]
    place = fits[0].param_names.index("garch.shock1")
    suspects = [each for each in fits if each.tvalues[place] > 1.645]
    assert suspects
    for each in suspects:
        ratio = each.test_restrictions({"garch.shock1": 0.001}, "lr").statistic
        expected = min(ratio, each.tvalues[place] ** 2)
        test = each.test_restrictions({"garch.shock1": 0})
        assert test.statistic == pytest.approx(expected, abs=0.02)

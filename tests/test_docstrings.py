"""The examples in the docstrings run, and print what they show."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import statsmodels_svarma
from statsmodels_svarma import SVARMANonGaussian, SVARMANonGaussianResults

PACKAGE = Path(statsmodels_svarma.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in path.read_text("utf-8")
]
MAIN = {
    SVARMANonGaussian: "fit fit_constrained from_formula posterior select_order",
    SVARMANonGaussianResults: "summary irf fevd historical_decomposition bootstrap "
    "counterfactual name_shocks forecast get_forecast plot_forecast forecast_density "
    "simulate test_causality",
}


@pytest.mark.parametrize("name", MODULES)
def test_the_examples(name):
    found = doctest.testmod(import_module(name), verbose=False)
    assert found.attempted
    assert not found.failed


def test_the_main_methods_have_an_example():
    for owner, names in MAIN.items():
        assert not [x for x in names.split() if ">>>" not in getattr(owner, x).__doc__]

"""Our results in statsmodels' tables, and in a file of any encoding."""

import numpy as np
import pytest
from statsmodels.iolib.summary2 import summary_col

from statsmodels_svarma import DynamicDeconvolution, select_order
from statsmodels_svarma.datasets import load_us_macro

from ..designs import by_moments, fit, identified
from ..papers import papers_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_tabulated(*several):
    table = summary_col(list(several), float_format="%.6f").tables[0]
    for column, results in enumerate(several):
        expected = zip(results.param_names, results.params, results.bse, strict=True)
        for name, value, error in expected:
            row = list(table.index).index(name)
            shown = table.iloc[row : row + 2, column].tolist()
            assert shown == [f"{value:.6f}", f"({error:.6f})"]


@pytest.mark.parametrize("method", ["gmm", "cumulant", "smm", "smd"])
def test_summary_col_puts_a_moment_estimate_beside_a_likelihood_one(method):
    moments = by_moments(method)
    assert_tabulated(
        moments,
        moments.model.fit(n_starts=1, regime_by="likelihood"),
        moments.regime(0),
    )


def test_summary_col_leaves_the_users_model_alone():
    model = papers_model(load_us_macro(), order=(1, 0), dist="t")
    first = model.fit(regime_by="likelihood")
    assert_tabulated(first, model.fit("gmm"), first.relabel(names=["a", "b"]))
    assert first.model is model


@pytest.mark.parametrize("labelled", [True, False])
def test_summary_col_takes_deconvolutions(labelled):
    y = load_us_macro()["growth"]
    y = y if labelled else np.asarray(y)
    assert_tabulated(*(DynamicDeconvolution(y, k).fit() for k in (1, 2)))


def test_what_is_printed_is_ascii():
    """Redirected output on Windows has a code page, and they share only ASCII."""
    data = load_us_macro()
    results, moments = fit(data, order=(1, 1), dist="t"), by_moments("gmm")
    selection = select_order(
        data, 1, 0, dist="t", volatility="constant", regime_by="likelihood"
    )
    sources = DynamicDeconvolution(data["growth"], 1).fit()
    printed = [
        *(results, identified(), moments, selection, sources),
        *(results.fevd(2), moments.first_stage),
    ]
    printed += [each.summary() for each in printed]
    printed += [results.test_joint_normality(), results.test_whiteness()]
    printed += [results.test_causality(0), results.test_informational_delay()]
    printed += [results.irf(2), results.irf(2).bands(), results.get_forecast(2)]
    for each in printed:
        assert f"{each} {each!r}".isascii(), each

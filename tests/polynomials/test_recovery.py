"""The shocks' R2 on the data, against closed forms and dense projections."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma import SVARMAProcess


def dense(ma, rows=150):
    """Return the R2 on `rows` rows, as [lead, shock]."""
    q = len(ma) - 1
    k = sum(np.kron(np.eye(rows, rows + q, q - j), b) for j, b in enumerate(ma))
    return (np.linalg.qr(k.T)[0] ** 2).sum(axis=1).reshape(rows + q, -1)[::-1]


def test_the_textbook_example():
    news = SVARMAProcess([0.5], [1.0, 2.0])
    assert_allclose(news.invertibility(), [0.25])
    assert_allclose(news.invertibility(leads=1), [0.8125])
    assert_allclose(news.invertibility(10**6), [1])
    found = [news.leads_to_reveal(share)[0] for share in (0.25, 0.26, 0.8125, 0.95)]
    assert found == [0, 1, 1, 2]


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_every_regime_against_a_projection(seed):
    ma = (
        np.random.default_rng(seed).normal(size=(3, 2, 2))
        * np.c_[[2, 0.6, 0.2]][..., None]
    )
    for process in SVARMAProcess(None, ma).basic_representations():
        expected = dense(process.structural_ma)[:40]
        assert_allclose(process.invertibility(range(40)), expected, atol=1e-7)
        assert_array_equal(process.leads_to_reveal(0.9), (expected < 0.9).sum(axis=0))
        scaled = SVARMAProcess(None, process.structural_ma * [[1e-8], [1e6]])
        assert_allclose(scaled.invertibility(), expected[0], atol=1e-7)


def test_delays_repeated_roots_and_the_circle():
    delay = SVARMAProcess(None, [0, 0, 0, 1])
    assert_allclose(delay.invertibility(range(5))[:, 0], [0, 0, 0, 1, 1], atol=1e-12)
    assert delay.leads_to_reveal() == 3
    assert_allclose(SVARMAProcess(None, [1, 6, 12, 8]).invertibility(), 2.0**-6)
    for ma in [1.0], [1, -1], [1, -2, 1], [1, -3, 3, -1], [1, 0, 1]:
        assert_allclose(SVARMAProcess(None, ma).invertibility(), 1, atol=1e-4)
    assert_allclose(SVARMAProcess(None, [1, 1, -2]).invertibility(), 0.25)


def test_a_root_near_the_circle_hides_little_for_long():
    root = 0.9999
    needed = np.log(1e-6 / (1 - root**2)) / np.log(root**2)
    assert SVARMAProcess(None, [root, 1]).leads_to_reveal(1 - 1e-6) == np.ceil(needed)


@pytest.mark.parametrize("leads", [-1, 0.5, "2", [], [1, None], True, None])
def test_bad_leads(leads):
    with pytest.raises(ValueError, match="leads"):
        SVARMAProcess(None, [1, 2]).invertibility(leads)


@pytest.mark.parametrize("share", [0, 1, 95, "a", np.nan])
def test_bad_share(share):
    with pytest.raises(ValueError, match="share"):
        SVARMAProcess(None, [1, 2]).leads_to_reveal(share)

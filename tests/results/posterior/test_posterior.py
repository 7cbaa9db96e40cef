"""What a posterior returns, its labels, and saving it."""

import inspect
import io
import pickle
import pickletools
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_svarma import Prior, SVARMANonGaussian, SVARMAPosterior
from tests.estimators.posterior.problems import PROCESS, rough

DATES = pd.period_range("1980Q1", periods=150, freq="Q")
DATA = pd.DataFrame(PROCESS.simulate(150, rng=0), DATES, ["growth", "unemp"])
MIXTURE = {"dist": "mixture"}


@pytest.fixture(scope="module")
def fitted():
    model = SVARMANonGaussian(DATA, dist="skewt", volatility="constant")
    return model.smooth(PROCESS, cov_type="none")


@pytest.fixture(scope="module")
def posterior():
    """Of a short sample, so that it has several regimes."""
    return rough(SVARMANonGaussian(DATA[:40], dist="t"), 300, prior=Prior(ar=0.5))


def test_a_fit_gives_its_order_signs_and_names(fitted):
    other = fitted.relabel(order=[1, 0], signs=[-1, 1], names=["demand", "supply"])
    first, second = rough(fitted), rough(other)
    assert second.shock_names == list(second.shocks) == ["demand", "supply"]
    assert list(second.draws) == list(other.params.index)
    assert_allclose(second.irf(3).draws, first.irf(3).draws[..., ::-1] * [-1, 1])
    assert_allclose(second.shocks, first.shocks.to_numpy()[:, ::-1] * [-1, 1])
    assert (second.shocks.corrwith(other.shocks) > 0.9).all()
    skews = second.draws.filter(like="skew").median()
    assert_array_equal(np.sign(skews), [-1, 1])
    assert "data identify the impact matrix" in second.summary().opening[2]
    assert "against invertibility" in second.summary().opening[0]


def test_a_family_that_is_not_stated_is_the_sgt():
    unstated, stated = (SVARMANonGaussian(DATA[:60], **x) for x in ({}, MIXTURE))
    for model, family in (unstated, "sgt"), (stated, "mixture"):
        fit = model.fit()
        assert model.dist == fit.model.dist == family
        saved = pickle.loads(pickle.dumps(fit))
        for source in model, saved, fit.append(DATA[60:62]):
            assert rough(source).model.dist == family


def test_normal_shocks_do_not_identify_the_impact():
    model = SVARMANonGaussian(DATA, order=(1, 0), dist="normal", volatility="constant")
    first, second = rough(model).summary().opening[-2:]
    assert "invertible by assumption" in first
    assert "do not identify the impact matrix" in second


def test_series_are_dated_and_arrays_stay_arrays(posterior):
    plain = rough(
        SVARMANonGaussian(DATA[:40].to_numpy(), dist="t"), 300, prior=Prior(ar=0.5)
    )
    for name in "shocks", "volatility", "outlier_probability":
        assert getattr(posterior, name).index.equals(DATES[1:40])
        assert isinstance(getattr(plain, name), np.ndarray)
        assert_array_equal(getattr(plain, name), getattr(posterior, name))
    for name, bands in ("shocks", "shock_bands"), ("volatility", "volatility_bands"):
        lower, upper = getattr(posterior, bands)(0.1)
        middle = getattr(posterior, name)
        assert ((lower < middle) & (middle < upper)).all(axis=None)


def test_the_representative_is_one_of_the_draws(posterior):
    results, draws = posterior.representative(), posterior.irf(6).draws
    which = np.abs(posterior.draws - results.params).max(axis=1).idxmin()
    assert_allclose(results.params, posterior.draws.loc[which])
    assert_allclose(results.irf(6).irfs, draws[which], atol=1e-10)
    assert_allclose(results.fevd(4).decomp, posterior.fevd(4).draws[which])
    assert results.n_inside == posterior.n_inside[which]
    gaps = np.abs(draws - np.median(draws, axis=0)).sum(axis=(1, 2, 3))
    assert gaps[which] < np.quantile(gaps, 0.2)


def test_bands_are_quantiles_of_equally_weighted_draws(posterior):
    irf = posterior.irf(5)
    assert irf.draws.shape == (300, 6, 2, 2)
    lower, upper = irf.bands(signif=0.2, cumulative=True)
    sums = irf.draws.cumsum(axis=1)
    assert_allclose([lower, upper], np.percentile(sums, [10, 90], axis=0))
    shares = np.bincount(posterior.n_inside, minlength=3) / 300
    assert_allclose(shares, posterior.regimes["probability"], atol=0.05)


def test_the_parameters_are_summarised_under_a_fits_names(posterior):
    draws = posterior.draws
    pd.testing.assert_series_equal(posterior.params, draws.median())
    pd.testing.assert_series_equal(posterior.bse, draws.std(ddof=0))
    pd.testing.assert_frame_equal(posterior.cov_params(), draws.cov(ddof=0))
    assert_allclose(posterior.conf_int(0.2), draws.quantile([0.1, 0.9]).T)
    assert_allclose(posterior.impact.ravel(), draws.filter(like="impact").median())
    assert_allclose(posterior.structural_ma_bse[0], posterior.irf(0).stderr()[0])
    bars = posterior.plot_regimes().axes[0].patches
    assert_allclose([x.get_height() for x in bars], posterior.regimes["probability"])


def test_a_regime_keeps_its_own_draws(posterior):
    one, draws = posterior.regime(1), posterior.irf(2).draws
    assert_array_equal(one.irf(2).draws, draws[posterior.n_inside == 1])
    assert "given n_inside = 1" in repr(one)
    assert f"{one.log_evidence:.2f}" in str(one.summary())
    with pytest.raises(ValueError, match="No draw has n_inside=0"):
        one.regime(0)


def test_plots_can_split_the_regimes(posterior):
    figure = posterior.irf(4).plot(by_regime=True)
    labels = {line.get_label() for line in figure.axes[0].lines}
    for k in 0, 1:
        assert f"n_inside = {k} ({np.mean(posterior.n_inside == k):.0%})" in labels
    assert len(posterior.plot_volatility().axes) == 2


def saved(posterior):
    posterior.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("dump", "load"),
    [
        (saved, lambda raw: SVARMAPosterior.load(io.BytesIO(raw))),
        (pickle.dumps, pickle.loads),
    ],
)
@pytest.mark.parametrize("regime", [None, 1])
def test_saving_keeps_all_as_plain_data(posterior, dump, load, regime):
    before = posterior if regime is None else posterior.regime(regime)
    after = load(raw := dump(before))
    texts = {text for _, text, _ in pickletools.genops(raw) if isinstance(text, str)}
    modules = {t for t in texts if t.startswith(("statsmodels", "pandas."))}
    assert modules == {SVARMAPosterior.__module__}
    assert after.prior == Prior(ar=0.5)
    assert str(after.summary()) == str(before.summary())
    for name in "draws", "regimes", "shocks", "volatility":
        pd.testing.assert_frame_equal(getattr(after, name), getattr(before, name))


def test_a_file_of_a_later_format_is_refused(posterior):
    content = posterior.__getstate__()
    content["format"] += 1
    with pytest.raises(ValueError, match="Upgrade the package"):
        SVARMAPosterior.load(io.BytesIO(pickle.dumps(content)))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_gets_every_draw(posterior):
    pytest.importorskip("arviz")
    found = posterior.to_arviz().posterior
    assert_array_equal(found["n_inside"], [posterior.n_inside])
    for name, values in posterior.draws.items():
        assert_array_equal(found[name], [values])


def test_without_arviz_the_error_names_the_extra(posterior, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match=r"statsmodels_svarma\[arviz\]"):
        posterior.to_arviz()


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:.*runs disagree")
def test_arviz_gets_distinct_names_without_slashes():
    pytest.importorskip("arviz")
    values = np.random.default_rng(0).standard_t(5, (60, 2))
    data = pd.DataFrame(values, columns=["debt/gdp", "debt_gdp"])
    model = SVARMANonGaussian(data, order=(0, 0), dist="t", volatility="constant")
    posterior = model.posterior(50, effort=0.25, disp=False)
    found = posterior.to_arviz().posterior
    assert len(found) == posterior.draws.shape[1] + 1
    assert not any("/" in name for name in found)
    for key, name in ("debt_gdp", "debt_gdp"), ("debt_gdp_", "debt/gdp"):
        draws = posterior.draws[f"intercept.{name}"]
        assert_array_equal(found[f"intercept.{key}"], [draws])


def test_the_summary_takes_a_fits_arguments(posterior):
    fitted = posterior.representative()
    for name in "summary", "to_latex":
        own, theirs = (getattr(each, name) for each in (posterior, fitted))
        assert inspect.signature(own) == inspect.signature(theirs)
    summary = posterior.summary(start=20, separate_params=False, title="Mine")
    assert summary.tables[0].title == "Mine"
    whole = np.array(summary.tables[-1].data)
    assert list(whole[0, 2:]) == ["[0.025", "0.975]"]
    expected = posterior.draws.quantile([0.5, 0.025, 0.975]).T
    assert list(whole[1:, 0]) == list(expected.index)
    np.testing.assert_allclose(whole[1:, 1:].astype(float), expected, 0.01, 1e-4)
    separate = posterior.summary().tables[3:]
    assert sum(len(table) - 1 for table in separate) == len(expected)
    titles = [table.title for table in fitted.summary().tables]
    assert all(table.title in titles for table in separate)

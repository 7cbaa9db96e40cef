"""Shocks that an instrument defines."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.api import OLS, add_constant
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.api import VAR

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._core.stack import Stack
from statsmodels_svarma._topics.responses.derived import Derived
from statsmodels_svarma._topics.responses.instrument import Instrumented
from statsmodels_svarma.distributions import StudentT
from statsmodels_svarma.naming import Instrument
from statsmodels_svarma.naming.checks import Correlation
from statsmodels_svarma.polynomials.filters import autoregress, moving_average
from statsmodels_svarma.polynomials.mirror import fundamental_form

from ...papers import papers_model
from .designs import around

AR = np.array([[[0.3, 0.0], [0.2, 0.6]]])
# News moves the first series three times as much after a period as on impact.
NEWS = SVARMAProcess(
    AR, [[[0.3, 0.0], [0.3, 1.0]], [[1.0, 0.0], [0.0, 0.0]]], StudentT(5)
)
TWIN = SVARMAProcess(AR, fundamental_form(NEWS.structural_ma), StudentT(5))
PLAIN = SVARMAProcess(AR, [[[1.0, 0.4], [-0.5, 1.0]]], StudentT(5))


def sample(process, rows, seed, signal=0.5):
    """Data, their first shock, and an instrument with this share of it."""
    rng, q = np.random.default_rng(seed), process.order[1]
    shocks = rng.standard_t(5, (rows + q, 2)) * np.sqrt(0.6)
    values = autoregress(process.ar, moving_average(process.structural_ma, shocks))
    dates = pd.period_range("1900-01", periods=rows, freq="M")
    shock = pd.Series(shocks[q:, 0], dates)
    z = signal**0.5 * shock + (1 - signal) ** 0.5 * rng.standard_normal(rows)
    return pd.DataFrame(values, dates, ["a", "b"]), shock, z.rename("z")


def var(data, p):
    return papers_model(data, order=(p, 0), dist="normal", volatility="constant").fit(
        regime_by="likelihood"
    )


def at(process, data, **options):
    model = papers_model(
        data, order=process.order, dist="t", volatility="constant", trend="n"
    )
    return model.smooth(process, **options)


@pytest.fixture(scope="module")
def news():
    data, shock, z = sample(NEWS, 2000, 0)
    return var(data, 6), data, shock, z


def test_no_leads_give_the_proxy_var(recursive):
    ours, theirs = recursive
    noise = np.random.default_rng(0).normal(size=len(theirs.resid))
    z = (theirs.resid["unemp"] + noise + 3).iloc[100:].mask(lambda x: x > 5.5)
    impact = theirs.resid.apply(z.cov).to_numpy()
    impact = impact / np.sqrt(impact @ np.linalg.solve(theirs.sigma_u_mle, impact))
    found = ours.irf(8, rotation=Instrument(z, leads=0))
    assert found.irfs.shape == (9, 3, 1)
    assert_allclose(found.irfs[..., 0], theirs.ma_rep(8) @ impact, atol=1e-5)
    turned = ours.irf(8, rotation=Instrument(1e9 * z, -1, leads=0))
    assert_allclose(turned.irfs, -found.irfs)


def test_gertler_and_karadi(reference):
    table = pd.read_csv(reference / "applied" / "gertler_karadi.csv", index_col=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimationWarning)  # of outliers in 2008
        results = var(table.drop(columns="ff4"), 12)
    rotation = {"policy": Instrument(table["ff4"].loc["1991-01":])}
    irf = results.irf(0, rotation=rotation, unit={"policy": ("gs1", 0.25)})
    assert irf.identification.leads == 0
    errors = VAR(table.drop(columns="ff4").to_numpy()).fit(12).resid[-258:, 2]
    first = OLS(errors, add_constant(table["ff4"].to_numpy()[-258:])).fit(
        cov_type="HC1"
    )
    assert irf.identification.first_stage["gs1"] == pytest.approx(
        first.fvalue, rel=1e-3
    )
    assert not irf.notes
    assert irf.to_frame().loc[0, ("ebp", "policy")] == pytest.approx(0.144, abs=5e-4)


def test_stated_leads_follow_the_formula(news):
    results, data, _, z = news
    theirs = VAR(data).fit(6)
    factor = np.linalg.cholesky(theirs.sigma_u_mle)
    e = theirs.resid @ np.linalg.inv(factor).T
    x = z[e.index] - z[e.index].mean()
    c = np.array([e.shift(-k).mul(x, axis=0).mean() for k in range(3)])
    c /= np.linalg.norm(c)
    psi = theirs.ma_rep(6) @ factor
    expected = [sum(psi[h - k] @ c[k] for k in range(min(h, 2) + 1)) for h in range(7)]
    irf = results.irf(6, rotation=Instrument(z, leads=2))
    assert_allclose(irf.irfs[..., 0], expected, atol=1e-5)
    assert_allclose(irf.identification.table["invertibility"], c[0] @ c[0], atol=1e-5)


def test_leads_date_news_that_a_var_finds_late(news):
    results, _, shock, z = news
    truth = NEWS.irf(8)[..., :1]
    irf, proxy = (results.irf(8, rotation=Instrument(z, leads=k)) for k in (None, 0))
    assert np.abs(irf.irfs - truth).max() < 0.1 < 0.4 < np.abs(proxy.irfs - truth).max()
    assert not irf.notes
    assert [note.code for note in proxy.notes] == ["few_leads"]
    found = irf.identification
    assert found.leads > 0
    assert found.test_leads.conclusion == "reject"
    assert found.correlation == pytest.approx(0.5**0.5, abs=0.04)
    row = found.table.iloc[0]
    assert row.invertibility_lower < NEWS.invertibility()[0] < row.invertibility_upper
    assert row.invertibility_upper < 0.25
    assert np.isnan(row.independence)
    assert "normal shocks" in str(found)
    history = results.historical_decomposition(rotation=Instrument(z))
    assert np.corrcoef(history.shocks[:, 0], shock[6:])[0, 1] > 0.98
    effect = autoregress(
        AR, moving_average(NEWS.structural_ma[..., :1], shock.to_numpy()[5:, None])
    )
    assert np.corrcoef(history.contributions[:, 0, 0], effect[:, 0])[0, 1] > 0.98


def test_leads_that_are_left_out_lower_the_limit_of_the_invertibility(news):
    results, _, _, z = news
    row = results.irf(0, rotation=Instrument(z, leads=0)).identification.table.iloc[0]
    assert row.invertibility == pytest.approx(1)
    assert row.invertibility_lower < 0.25
    data, _, z = sample(PLAIN, 2000, 0)
    row = var(data, 1).irf(0, rotation=Instrument(z)).identification.table.iloc[0]
    assert row.invertibility_lower > 0.95


def test_the_share_is_of_the_forecast_variance(news):
    results, _, _, z = news
    own = results.irf(5, rotation=Instrument(z)).irfs[..., 0]
    total = (results.irf(5).irfs ** 2).sum(axis=2).cumsum(axis=0)
    fevd = results.fevd(6, rotation=Instrument(z))
    assert_allclose(
        fevd.decomp[..., 0].T, np.minimum((own**2).cumsum(axis=0) / total, 1)
    )
    lower, upper = fevd.bands("delta", repl=99)
    assert (lower >= 0).all() and (lower < upper).any() and (upper <= 1).all()


def test_an_instrument_that_echoes_itself_is_whitened(news):
    results, _, _, z = news
    echoed = pd.Series(
        autoregress(np.full((1, 1, 1), 0.7), z.to_numpy()[:, None])[:, 0], z.index
    )
    found = results.irf(8, rotation=Instrument(echoed)).irfs
    assert_allclose(found, NEWS.irf(8)[..., :1], atol=0.1)


def test_the_true_regime_needs_no_lead(news):
    _, data, _, z = news
    irf = at(NEWS, data, cov_type="none").irf(8, rotation=Instrument(z))
    assert irf.identification.leads == 0
    assert_allclose(irf.irfs, NEWS.irf(8)[..., :1], atol=0.06)
    row = irf.identification.table.iloc[0]
    assert (row.nearest, row.lead) == ("shock1", 0)
    assert row.independence > 0.99
    assert row.invertibility == pytest.approx(NEWS.invertibility()[0], abs=0.03)
    assert np.isnan(row.pvalue) and np.isnan(row.invertibility_lower)


@pytest.mark.parametrize("is_invertible", [False, True])
def test_the_wrong_regime_gives_the_right_responses(is_invertible):
    true, wrong = (TWIN, NEWS) if is_invertible else (NEWS, TWIN)
    data, _, z = sample(true, 3000, 1)
    irf = at(wrong, data, cov_type="none").irf(8, rotation=Instrument(z))
    assert_allclose(irf.irfs, true.irf(8)[..., :1], atol=0.1)
    assert (irf.identification.leads == 0) == is_invertible
    assert [note.code for note in irf.notes] == ["proxy_regime"] * is_invertible
    assert irf.identification.table["lead"].iloc[0] == (-1 if is_invertible else 1)


def test_the_test_of_the_leads_keeps_its_level_under_common_volatility():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(200):
        scales = np.repeat(rng.choice([0.5, 2.0], 10), 30)
        shocks = scales[:, None] * rng.standard_normal((1, 300, 2))
        z = shocks[0, :, 0] + scales * rng.standard_normal(300)
        stack = Stack(AR[None], np.eye(2)[None, None], lambda x=shocks: x, 300)
        rule = Instrumented(Correlation("z", 1, z, 10), None, Derived.start(stack))
        pvalues.append(rule.timing.test.pvalue)
    assert np.mean(np.array(pvalues) < 0.05) < 0.08
    assert 0.35 < np.mean(pvalues) < 0.65


@pytest.mark.parametrize("signal", [0.5, 0.01, 0.0])
def test_bands_cover_whatever_the_strength(signal):
    truth, covered, widths = PLAIN.irf(2)[..., :1], [], []
    for seed in range(30):
        data, _, z = sample(PLAIN, 200, seed, signal)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EstimationWarning)
            irf = var(data, 1).irf(2, rotation=Instrument(z))
        lower, upper = irf.bands("delta", 0.1, repl=99)
        covered.append((lower <= truth) & (truth <= upper))
        widths.append((upper - lower)[0, 0, 0])
    assert np.mean(covered) > 0.8
    assert np.median(widths) < 0.5 if signal == 0.5 else np.median(widths) > 1


def test_every_method_adds_the_doubt_about_the_covariances():
    """Draws of the model alone would hardly move the ratio of two impacts."""
    data, _, z = sample(PLAIN, 1000, 2, 0.2)
    results, options = var(data, 1), {"rotation": Instrument(z), "unit": {0: ("a", 1)}}
    u = VAR(data).fit(1).resid
    x = z[1:] - z[1:].mean()
    ratio = x @ u.b / (x @ u.a)
    error = np.linalg.norm(x * (u.b - ratio * u.a)) / (x @ u.a)
    irf = results.irf(0, **options)
    posterior = around(results, 500).irf(0, **options)
    for bands in (
        irf.bands("delta"),
        irf.bands("bootstrap", repl=300),
        posterior.bands(),
    ):
        assert bands.stderr[0, 1, 0] == pytest.approx(error, rel=0.15)
        assert bands.lower[0, 0, 0] == bands.upper[0, 0, 0] == 1
    assert posterior.irfs[0, 1, 0] == pytest.approx(ratio, abs=error / 4)


def test_each_regime_of_a_posterior_has_its_own_leads(news):
    _, data, _, z = news
    fits = [at(each, data[:800], cov_type="none") for each in (NEWS, TWIN)]
    posterior = around(fits, 60, 0.01)
    irf = posterior.irf(6, rotation=Instrument(z))
    assert [each.leads > 0 for each in irf._scheme.rule.timings.values()] == [
        True,
        False,
    ]
    assert np.abs(irf.draws - NEWS.irf(6)[..., :1]).mean(axis=(1, 2, 3)).max() < 0.1
    assert "n_inside = 1" in str(irf.identification)
    assert len(irf.plot(by_regime=True, cumulative="a").axes) == 2
    history = posterior.historical_decomposition(rotation=Instrument(z), start=700)
    assert history.bands().lower.shape == (100, 2, 1)
    again = pickle.loads(pickle.dumps(irf))
    assert_array_equal(again.bands().lower, irf.bands().lower)


def test_a_default_fit_judges_the_shock_by_its_posterior():
    data, _, z = sample(NEWS, 250, 1)
    results = SVARMANonGaussian(data, order=(1, 1)).fit()
    own, drawn = (
        each.irf(2, rotation=Instrument(z)).identification.table.iloc[0]
        for each in (results, results.posterior())
    )
    names = [*own.filter(regex="independence_|y_upper").index, "pvalue"]
    assert_allclose(own[names].astype(float), drawn[names].astype(float), atol=0.01)
    assert own["invertibility_upper"] < 0.6 < own["independence_lower"]


def test_a_weak_instrument_is_reported(news):
    results, data, _, _ = news
    noise = np.random.default_rng(3).normal(size=len(data))
    with pytest.warns(EstimationWarning, match="is weak"):
        irf = results.irf(2, rotation=Instrument(noise))
    assert irf.identification.strength < 10
    assert "weak" in irf.plot(plot_stderr=False).get_suptitle()


def test_the_default_comparison_is_the_proxy_var(news):
    results, _, _, z = news
    figure = results.irf(4, rotation=Instrument(z)).plot_comparison(match=False)
    proxy = results.irf(4, rotation=Instrument(z, leads=0)).irfs
    assert_allclose(figure.axes[1].lines[1].get_ydata(), proxy[:, 1, 0])


def test_bad_leads_are_refused(news):
    results, _, _, z = news
    with pytest.raises(ValueError, match="leads must be at least 0"):
        Instrument(z, leads=-1)
    with pytest.raises(ValueError, match="Give at most 4"):
        results.irf(2, rotation=Instrument(z[-20:], leads=5))
    with pytest.raises(ValueError, match="rotation="):
        results.name_shocks({"news": Instrument(z, leads=2)})
    with pytest.raises(ValueError, match="no rotation defines"):
        _ = results.irf(2).identification

"""Order selection: the common sample, the choice, failures and parallel runs."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess, select_order
from statsmodels_svarma._estimators.ml import grid
from statsmodels_svarma._estimators.posterior import sampler
from statsmodels_svarma.datasets import load_us_macro
from statsmodels_svarma.distributions import SkewT, StudentT

DATA = load_us_macro()
PAPERS = {"volatility": "constant", "regime_by": "likelihood"}
SMALL = {"dist": "t", "n_starts": 3, **PAPERS}


@pytest.fixture(scope="module")
def selection():
    return select_order(DATA, 2, 2, trend="ct", dist="t", **PAPERS)


@pytest.fixture(scope="module")
def expected():
    return select_order(DATA, 1, 1, **SMALL).table


def test_bic_finds_the_true_order_and_regime():
    truth = SVARMAProcess(
        [[[0.6, 0.2], [-0.2, 0.5]]],
        [[[1.0, 0.3], [-0.4, 0.8]], [[0.4, 0.2], [0.3, 1.7]]],
        [SkewT(0.4, 6), StudentT(5)],
    )
    found = select_order(truth.simulate(1000, 0), 2, 2, **SMALL | {"dist": "skewt"})
    assert (found.order, found.n_inside) == ((1, 1), truth.n_inside)
    best = found.results
    exact = best.df_model * np.log(best.nobs) - 2 * best.llf_exact
    assert exact == pytest.approx(found.table["bic"].min())


def test_all_candidates_use_the_same_rows(selection):
    table = selection.table.set_index(["p", "q", "n_inside"])
    assert len(table) == 3 * (1 + 3 + 5)
    direct = SVARMANonGaussian(
        DATA[1:], None, (1, 1), "ct", "t", trend_offset=2, volatility="constant"
    ).fit(regime_by="likelihood")
    assert direct.nobs == selection.nobs
    np.testing.assert_allclose(
        table.loc[(1, 1), "llf"], direct.regimes["llf"], atol=0.01
    )
    np.testing.assert_allclose(
        selection.fit(1, 1).params, direct.params, rtol=1e-3, atol=1e-5
    )
    np.testing.assert_allclose(selection.fit(1, 1).bse, direct.bse, rtol=1e-2)


def test_a_larger_order_never_fits_worse(selection):
    llf = selection.table.pivot(index="p", columns=["q", "n_inside"], values="llf")
    assert llf.diff().min().min() > -0.02
    for q in (1, 2):
        assert (llf[q] - llf[q - 1]).min().min() > -0.02


def test_the_screens_are_the_least_favourable_p_values(selection):
    row = selection.table.set_index(["p", "q", "n_inside"]).loc[selection.bic]
    columns = selection.results.shocks.to_numpy().T
    assert row["jarque_bera"] == pytest.approx(
        max(stats.jarque_bera(x).pvalue for x in columns)
    )
    expected = min(acorr_ljungbox(x**2, [8])["lb_pvalue"].iloc[0] for x in columns)
    assert row["ljung_box_squares"] == pytest.approx(expected)
    screened = select_order(DATA, 2, 1, screen=True, ic="aic", **SMALL)
    passing = screened.table.query("passes")
    assert 0 < len(passing) < len(screened.table)
    best = screened.results
    assert 2 * (best.df_model - best.llf_exact) == pytest.approx(passing["aic"].min())


def test_summary_plot_and_pickle(selection):
    assert f"{selection.results.bic:.2f}" in str(selection.summary())
    figure = selection.plot("aic")
    drawn = figure.axes[1].lines[0].get_ydata()
    np.testing.assert_allclose(drawn, selection.table.query("p == 0 and q == 1")["aic"])
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(selection)).table, selection.table
    )


def test_the_summary_doubts_a_grid_of_fits_on_bounds(selection):
    # Such tails send every t to its fewest degrees of freedom.
    cauchy = np.random.default_rng(0).standard_cauchy(300)
    with pytest.warns(EstimationWarning, match="outliers"):
        assert "degenerate" in str(select_order(cauchy, 1, 0, **SMALL).summary())
    assert "degenerate" not in str(selection.summary())


def test_a_failed_candidate_is_a_row_with_its_reason():
    short = select_order(DATA[:12], 2, 1, **SMALL)
    assert short.table["llf"].isna().tolist() == (short.table["error"] != "").tolist()
    assert "Too few" in short.table["error"].iloc[-1]
    with pytest.raises(ValueError, match="Too few"):
        short.fit(2, 1)


def test_an_interrupted_search_resumes(tmp_path, monkeypatch, expected):
    real, calls = grid.fit_order, []

    def counted(task):
        calls.append((task.spec.p, task.spec.q))
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(task)

    monkeypatch.setattr(grid, "fit_order", counted)
    with pytest.raises(KeyboardInterrupt):
        select_order(DATA, 1, 1, checkpoint=tmp_path, **SMALL)
    resumed = select_order(DATA, 1, 1, checkpoint=tmp_path, **SMALL)
    assert calls == [(0, 0), (0, 1), (1, 0), (1, 0), (1, 1)]
    pd.testing.assert_frame_equal(resumed.table, expected, check_exact=True)
    changes = {
        "endog": DATA[1:],
        "max_ar": 2,
        "min_ar": 1,
        "min_ma": 1,
        "trend": "n",
        "dist": "laplace",
        "likelihood": "exact",
        "volatility": "garch",
        "lags": 5,
        "penalty": 2,
        "n_starts": 7,
        "rng": 7,
    }
    call = {"endog": DATA, "max_ar": 1, "max_ma": 1, "checkpoint": tmp_path, **SMALL}
    for name, value in changes.items():
        with pytest.raises(ValueError, match="other data or options"):
            select_order(**call | {name: value})
    select_order(**call, ic="aic", signif=0.2, n_jobs=2)
    assert len(calls) == 5


@pytest.mark.slow
def test_processes_and_a_dask_cluster_give_the_same_table(expected):
    distributed = pytest.importorskip("distributed")
    pd.testing.assert_frame_equal(
        select_order(DATA, 1, 1, n_jobs=2, **SMALL).table, expected
    )
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
        "threads_per_worker": 1,
    }
    with (
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        table = select_order(DATA, 1, 1, **SMALL).table
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) >= 4
    pd.testing.assert_frame_equal(table, expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_ar": -1}, "max_ar"),
        ({"max_ar": 500}, "too large"),
        ({"min_ma": 2}, "max_ma must be at least 2"),
        ({"ic": "fpe"}, "Unknown ic"),
        ({"regime_by": "bic"}, "regime_by"),
        ({"dist": "auto"}, "named families"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        select_order(DATA, **{"max_ar": 1, "max_ma": 1, **options})


def test_normal_tails_and_idle_garch_terms_are_not_flagged_as_overfitting():
    chosen = select_order(
        DATA,
        2,
        1,
        min_ar=2,
        min_ma=1,
        volatility="garch",
        dist="t",
        regime_by="likelihood",
    )
    notes = " ".join(chosen.results.notes)
    assert "as thin as the normal's" in notes
    assert "common_arch = 0" in notes
    assert not chosen.table["at_bound"].any()
    assert "overfitting" not in str(chosen.summary())


def test_tails_on_their_heavy_bound_are_flagged():
    cauchy = np.random.default_rng(0).standard_cauchy(300)
    with pytest.warns(EstimationWarning, match="outliers"):
        assert select_order(cauchy, 0, 0, dist="t", **PAPERS).table["at_bound"].all()


def test_only_the_fits_that_are_asked_for_are_sampled_and_only_once(monkeypatch):
    real, sampled = sampler.sample, []

    def counted(*arguments):
        sampled.append(arguments)
        return real(*arguments)

    monkeypatch.setattr(sampler, "sample", counted)
    options = {"dist": "t", "volatility": "constant"}
    found = select_order(DATA, 2, 1, min_ar=1, min_ma=1, **options)
    probability = found.results.regimes["probability"]
    assert found.bic == (*found.order, probability.idxmax())
    assert found.n_inside == found.results.n_inside == probability.idxmax()
    assert f"{found.n_inside} ({probability.max():.0%})" in str(found.summary())
    loaded = pickle.loads(pickle.dumps(found))
    assert loaded.bic == found.bic
    np.testing.assert_array_equal(
        loaded.fit(*found.order).irf(4).bands().lower,
        found.results.irf(4).bands().lower,
    )
    assert len(sampled) == 1

    other = 3 - found.order[0]
    own = SVARMANonGaussian(DATA[2 - other :], order=(other, 1), **options).fit()
    pd.testing.assert_frame_equal(loaded.fit(other, 1).regimes, own.regimes)
    assert set(loaded.selected_orders.values()) <= {found.bic, (other, 1, own.n_inside)}
    papers = select_order(DATA, 2, 1, min_ar=1, min_ma=1, dist="t", **PAPERS)
    pd.testing.assert_frame_equal(papers.table, found.table)
    assert len(sampled) == 3


def test_a_wider_grid_is_not_advised_if_the_fit_asks_for_a_lower_order():
    def codes(found):
        return {note.code for note in (*found.summary().notes, *found.results.notes)}

    assert "largest_order" in codes(select_order(DATA, 1, 0, **SMALL))
    # These data are a VAR(1), so the least MA part that is offered is needless.
    truth = SVARMAProcess([np.eye(2) * 0.7], [np.eye(2)], [StudentT(4)] * 2)
    found = select_order(truth.simulate(500, 0), 1, 1, min_ma=1, **SMALL)
    assert found.order == (1, 1)
    assert "ma_order" in codes(found)
    assert "largest_order" not in codes(found)

"""A wild value in the first p rows, which no shock shows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import SVARMANonGaussian, select_order
from statsmodels_svarma._topics.shocks.first_rows import wild_start

from ..designs import fit, frame
from ..papers import papers_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WILD = "starts with a wild value"


def ar1(coefficient=0.6, seed=0, rows=200):
    shocks = np.random.default_rng(seed).standard_t(5, (rows, 2))
    return lfilter([1], [1, -coefficient], shocks, axis=0)


def spoilt(row=0):
    data = frame(ar1())
    data.iloc[row, 1] = 100
    return data


def said(results):
    return " ".join(note for note in results.notes if WILD in note)


@pytest.mark.parametrize("method", ["ml", "gmm", "cumulant", "smm", "smd"])
def test_every_estimator_warns_with_the_date(method):
    data = spoilt() if method in ("ml", "gmm") else spoilt()["rate"]
    with pytest.warns(EstimationWarning, match=f"{WILD} of rate, at 1900Q1"):
        results = papers_model(data, order=(1, 1)).fit(
            method, n_starts=1, regime_by="likelihood"
        )
    assert WILD in results.notes[0]
    assert results.notes[0] in results.get_forecast(1).notes
    results.remove_data()
    assert said(pickle.loads(pickle.dumps(results)))


def test_the_advice_restores_the_coefficient():
    options = {"order": (3, 0), "dist": "normal"}
    results = fit(spoilt(2), **options)
    assert said(results).endswith("drop the rows up to and including 1900Q3.")
    assert abs(results.params["L1.rate.rate"]) < 0.1
    mended = fit(spoilt(2)["1900Q4":], **options)
    assert not said(mended)
    assert mended.params["L1.rate.rate"] == pytest.approx(0.6, abs=0.15)


def test_estimates_from_other_rows_are_not_blamed():
    clean = fit(frame(ar1()), order=(1, 0), dist="normal")
    assert not said(clean.apply(spoilt()))
    assert said(clean.apply(spoilt(), refit=True))


def test_a_posterior_says_so_in_its_notes_and_tables():
    yearly = spoilt()["rate"][:80].set_axis(pd.RangeIndex(1900, 1980, name="year"))
    model = SVARMANonGaussian(yearly, order=(1, 0), dist="t")
    with pytest.warns(EstimationWarning, match=WILD):
        posterior = model.posterior(50, effort=0.25, disp=False)
    assert "at 1900." in said(posterior)
    assert WILD in " ".join(posterior.summary().opening)
    assert WILD in posterior.to_latex()


def test_an_order_selection_warns_even_if_its_choice_skips_that_row():
    with pytest.warns(EstimationWarning, match=f"{WILD} of y2, at row 0"):
        selection = select_order(spoilt().to_numpy(), 2, 0, dist="normal")
    assert selection.order == (1, 0)
    assert WILD in selection.summary().notes[0]


@pytest.mark.parametrize("coefficient", [-0.5, 0, 0.6, 1])
@pytest.mark.parametrize(
    ("rows", "p"), [([0], 1), ([0], 4), ([3], 4), ([0, 1, 2], 4), ([0, 1], 1)]
)
def test_it_finds_the_last_wild_row_in_any_units(coefficient, rows, p):
    values = ar1(coefficient) + 3 * np.arange(200)[:, None]
    values[rows, 0] -= 40
    for units in 1, [1e-9, 1e12]:
        assert wild_start(values * units, p) == (rows[-1], [0])
    assert wild_start(values[rows[-1] + 1 :], p) is None


@pytest.mark.parametrize(
    "shape",
    [
        lambda y, t: y,
        lambda y, t: (y + 5).cumsum(axis=0),
        lambda y, t: y.cumsum(axis=0).cumsum(axis=0),
        lambda y, t: np.exp(0.01 * (y + 3).cumsum(axis=0)),
        lambda y, t: np.exp(0.01 * (y - 3).cumsum(axis=0)),
        lambda y, t: y + 200 * 0.6**t,
        lambda y, t: y * np.where(t < 25, 10, 1),
        lambda y, t: y + 30 * (t % 12 == 0),
        lambda y, t: y + 100 * (t == 4),
    ],
    ids=[
        "plain",
        "drift",
        "twice",
        "growth",
        "decline",
        "decay",
        "calming",
        "season",
        "later",
    ],
)
def test_clean_and_trending_series_raise_no_alarm(shape):
    time = np.arange(200)[:, None]
    alarms = [wild_start(shape(ar1(0.3, seed), time), 4) for seed in range(100)]
    assert sum(map(bool, alarms)) <= 1


def test_nor_do_the_applied_data(reference):
    files = sorted((reference / "applied").glob("*.csv"))
    assert files
    for file in files:
        data = pd.read_csv(file, index_col=0).dropna()
        logs = np.log(data.loc[:, (data > 0).all()])
        for table in data, data.diff()[1:], logs, logs.diff()[1:]:
            for p in 1, 4, 12:
                assert wild_start(table.to_numpy(), p) is None, (file.name, p)

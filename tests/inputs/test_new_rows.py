"""New rows continue the old: formulas, trends, and regressors by date and name."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMANonGaussianResults
from statsmodels_svarma._base.migrations import MIGRATIONS
from statsmodels_svarma.volatility import Breaks

from .samples import by_formula, given, on, reopened

DATES = pd.period_range("1995Q1", periods=72, freq="Q")
DATA = on(DATES, "abx").assign(season=np.tile(list("pqrs"), 18))
OLD, Y, X = DATA[:60], DATA[["a", "b"]], DATA[["x"]]
# Each term, and its values in all rows when the first 60 are the sample.
TERMS = {
    "{}.shift(2)": lambda v: v.shift(2),
    "{}.diff(4)": lambda v: v - v.shift(4),
    "{}.cumsum()": np.cumsum,
    "{}.rolling(3).mean()": lambda v: (v + v.shift(1) + v.shift(2)) / 3,
    "center({})": lambda v: v - v[:60].mean(),
    "standardize({})": lambda v: (v - v[:60].mean()) / v[:60].std(ddof=0),
    "np.exp({})": np.exp,
}


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("keep", [lambda results: results, reopened])
def test_terms_go_on_across_every_join(term, keep):
    built = DATA.assign(a=TERMS[term](DATA["a"]), x=TERMS[term](DATA["x"]))
    plain = by_formula("a + b ~ x", built[:60])
    results = keep(by_formula(f"{term.format('a')} + b ~ {term.format('x')}", OLD))
    assert_allclose(results.forecast(5, exog=DATA), plain.forecast(5, exog=built))
    for anchor in ("2008Q1", "end"):
        options = {"anchor": anchor, "rng": 0}
        expected = plain.simulate(10, exog=built, **options)
        assert_allclose(results.simulate(10, exog=DATA, **options), expected)
    longer = keep(results.append(DATA[60:62], DATA[60:62]))
    longer = keep(longer.extend(DATA.iloc[62], DATA.iloc[62]))
    longer = keep(longer.extend(DATA[63:66], DATA[63:66]))
    assert_allclose(longer.model.endog, built[["a", "b"]][62:66])
    expected = plain.append(built[60:66], built).forecast(6, exog=built)
    assert_allclose(longer.forecast(6, exog=DATA[66:].to_dict("list")), expected)
    for first in (0, 30, 60):
        applied = results.apply(DATA[first:], DATA[first:]).model
        found = np.hstack([applied.endog, applied.exog])
        assert_allclose(found, built[["a", "b", "x"]][first:].dropna())


def test_another_series_does_not_take_the_sample_s_lags():
    other = DATA[30:].assign(x=DATA["x"] + 1)
    applied = by_formula("a + b ~ x.shift(1)", OLD).apply(other, other)
    assert_allclose(applied.model.exog[:, 0], other["x"][:-1])


def test_lags_start_from_the_last_row_that_was_used():
    ragged = DATA[:63].assign(a=OLD["a"])
    found, expected = (by_formula("a ~ x.shift(1)", each) for each in (ragged, OLD))
    assert_allclose(found.forecast(2, exog=DATA), expected.forecast(2, exog=DATA))


def test_terms_that_cannot_go_on_are_refused():
    with pytest.raises(ValueError, match=r"formula's terms.*whole sample"):
        by_formula("a ~ I(x - x.mean())", OLD).forecast(3, exog=DATA)
    # After the terms themselves, the last raw value is unknown.
    results = by_formula("a ~ x.cumsum()", OLD).append([0.5], {"x.cumsum()": [1.0]})
    with pytest.raises(ValueError, match="not known"):
        results.forecast(exog={"x": 1.0})
    with pytest.raises(ValueError, match=r"of the columns \['x'\]"):
        results.forecast(exog={"w": 1.0})


def test_a_formula_saved_without_its_left_side():
    def as_released(formula):
        state = by_formula(formula, OLD).__getstate__()
        # Format 1 kept only the right side.
        model = state["model"]
        kept = {key: model["formula"][key] for key in ("text", "columns", "rows")}
        model["formula"] = MIGRATIONS[1]({**model, "formula": kept})["formula"]
        return SVARMANonGaussianResults.load(io.BytesIO(pickle.dumps(state)))

    longer = as_released("np.exp(a) ~ x.shift(1)").append(DATA[60:], DATA[60:])
    assert_allclose(longer.model.endog[:, 0], np.exp(DATA["a"][1:]))
    assert_allclose(longer.model.exog[:, 0], DATA["x"][:-1])
    for left in ("center(a)", "a.diff()"):
        with pytest.raises(ValueError, match="formula's terms"):
            as_released(f"{left} ~ 1").append(DATA[60:])


@pytest.mark.parametrize(
    "right", ["standardize(x) + season", "cr(x, 3) - 1", "x.diff()"]
)
def test_transforms_and_the_trend_outlive_the_data(right):
    results = by_formula(f"center(a) + b ~ {right}", OLD, trend="t")
    bare = copy.copy(results)
    bare.remove_data()
    bare, later = reopened(bare), DATA[40:]
    assert len(bare._state.definition.formula.right.columns) == 0
    found, expected = (each.apply(later, later).resid for each in (bare, results))
    assert_allclose(found[-30:], expected[-30:])


@pytest.mark.parametrize(
    "index",
    [
        DATES,
        DATES.to_timestamp(),
        DATES.strftime("%Y:%q"),
        pd.bdate_range("2020", periods=72),
        pd.timedelta_range("0D", periods=72, freq="D"),
        pd.to_timedelta(np.arange(72) / 10, "s"),
        pd.RangeIndex(72),
    ],
)
def test_the_rows_labels_place_the_trend(index):
    data = on(index) + 0.1 * np.arange(72)[:, None]
    results = given(data.iloc[10:60], trend="ctt")
    expected = results.append(data.iloc[60:]).forecast(3)
    starts = (0, 30, 60) if isinstance(index, pd.RangeIndex) else (0, 30, 60, 65)
    for first in starts:
        for each in (results, results.extend(data.iloc[60:62])):
            # Mere numbers place a sample only if it meets or repeats the model's rows.
            if first == 60 or each is results or len(starts) == 4:
                assert_allclose(each.apply(data.iloc[first:]).forecast(3), expected)
    assert results.apply(data.iloc[30:].to_numpy()).model.trend_offset == 1
    assert results.apply(data.iloc[30:], refit=True).model.trend_offset == 1


def test_elapsed_times_place_another_series_or_are_refused():
    times = pd.timedelta_range("0h", periods=72, freq="6h")
    results, other = given(on(times)[:60], trend="ct"), 2 * on(times)[30:]
    assert results.apply(other).model.trend_offset == 31
    for index in other.index + pd.Timedelta("1h"), 2 * other.index:
        with pytest.raises(ValueError, match="Pass trend_offset"):
            results.apply(other.set_axis(index))


def test_a_trend_needs_dates_on_its_calendar():
    monthly = on(pd.period_range("2001", periods=40, freq="M"))
    with pytest.raises(ValueError, match="Pass trend_offset"):
        given(Y, trend="ct").apply(monthly)
    assert given(Y).apply(monthly).nobs == 39


@pytest.mark.parametrize("own", [DATES, DATES.to_timestamp(), DATES.strftime("%Y Q%q")])
def test_regressors_are_matched_by_date_in_any_spelling(own):
    y = Y.set_axis(own)
    results = given(y[:60], X[:60])
    expected = results.forecast(4, exog=X.to_numpy()[60:64])
    for dated in (
        X,
        X["x"][::-1],
        X.to_timestamp(how="end"),
        X.set_axis(DATES.strftime("%d.%m.%Y")),
        X.to_timestamp().rename_axis("date").reset_index(),
        X.assign(year=DATES.year, quarter=DATES.quarter).reset_index(drop=True),
    ):
        assert_allclose(results.forecast(4, exog=dated), expected)
        assert_allclose(results.append(y[60:64], dated).model.exog, X[:64])
        assert_allclose(results.apply(y[20:], dated).model.exog, X[20:])
        with pytest.raises(ValueError, match="exog is dated"):
            results.forecast(4, exog=dated.iloc[20:24])
    monthly = on(pd.period_range("2010", periods=4, freq="M"), "x")
    with pytest.raises(ValueError, match="no single row"):
        results.forecast(4, exog=monthly)
    spare = pd.DataFrame({"x": X["x"].to_numpy()[60:64], "year": 2010})
    assert_allclose(results.forecast(4, exog=spare), expected)
    assert_allclose(results.forecast(1, exog=spare[:1]), expected[:1])


def test_undated_rows_are_matched_by_label_or_by_position():
    y, x = Y.reset_index(drop=True), X.reset_index(drop=True)
    results = given(y[:60], x[:60])
    expected = results.forecast(4, exog=x.to_numpy()[60:64])
    for rows in (x, x[60:64][::-1], x[60:64].reset_index(drop=True), X[60:64]):
        assert_allclose(results.forecast(4, exog=rows), expected)
    with pytest.raises(ValueError, match="newest"):
        results.forecast(4, exog=X[60:64][::-1])
    with pytest.raises(ValueError, match="newest"):
        given(Y.to_numpy(), X[::-1])
    with pytest.raises(ValueError, match="newest"):
        given(Y.to_numpy()[:60]).append(Y[60:][::-1])


def test_only_one_table_needs_a_date_column():
    y, x = (each.rename_axis("date").reset_index() for each in (Y, X))
    assert given(y, x[["x"]]).resid.index[-1] == DATES[-1]
    undated = given(y[["a", "b"]], x)
    assert undated.apply(y, x).resid.index[-1] == DATES[-1]
    with pytest.raises(ValueError, match="row 0 is '1995Q2' in exog and '1995Q1'"):
        given(y[:-1], x[1:].reset_index(drop=True))
    with pytest.raises(ValueError, match="row 0 is '1' in exog and '0'"):
        given(y[:-1], x[["x"]][1:])


def test_breaks_keep_their_dates():
    frame = DATA.rename_axis("date").reset_index()
    results = by_formula("a + b ~ 1", frame, volatility=Breaks(["2005Q1"]))
    assert list(results._state.definition.path.breaks) == [40]
    assert list(results.apply(frame[25:])._state.definition.path.breaks) == [15]


@pytest.mark.parametrize("right", ["x", "x.shift(1) + C(season)"])
@pytest.mark.parametrize("method", ["append", "extend", "apply"])
def test_one_table_serves_both_sides_of_a_formula(method, right):
    update, new = getattr(by_formula(f"a + b ~ {right}", OLD), method), DATA[60:]
    assert_allclose(update(new).resid, update(new, new).resid)
    with pytest.raises(ValueError, match="exog must give"):
        update(new[["a", "b"]])

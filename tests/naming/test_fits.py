import io
import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.naming import Event, Instrument, NamingError, Signs
from statsmodels_svarma.naming.verdict import settle

from ..papers import papers_model
from .conftest import B0, BIG

NEWS = Signs({"output": 1, "hours": 1})
DEMAND = Signs({"output": -1, "hours": 1})


def value(named, row, name="news"):
    return named.naming["value"].loc[name].iloc[row]


@given(arrays(bool, (3, 4)))
def test_a_name_is_settled_only_if_every_best_assignment_agrees(fits):
    options = [
        tuple(j if j < 4 and fits[i, j] else -1 for i, j in enumerate(each))
        for each in permutations(range(7), 3)
    ]
    fewest = min(each.count(-1) for each in options)
    best = np.array([each for each in options if each.count(-1) == fewest])
    expected = np.where(np.ptp(best, axis=0) == 0, best[0], -1)
    assert settle(fits).tolist() == expected.tolist()


def test_each_kind_of_rule_finds_the_true_shock(fit, shocks, proxy):
    event = Event(str(shocks.index[BIG]), -1, largest="output")
    for rule in NEWS, event, Instrument(proxy), Instrument(-proxy, -1):
        named = fit.name_shocks({"news": rule})
        assert named.shock_names == ["shock1", "news"]
        assert named.shocks["news"].corr(shocks["news"]) > 0.98
        assert_allclose(named.impact[:, 1], B0[:, 0], atol=0.15)
        assert_allclose(named.impact[:, 0], fit.impact[:, 0])
        assert named.llf == fit.llf
        assert named.naming["fits"].loc["news", "all rules"].tolist() == [False, True]
    assert not hasattr(fit, "naming")


def test_signs_at_later_horizons_and_of_sums(fit):
    rule = Signs({"output": 1, "hours": 1}, range(3), cumulative="output")
    named = fit.name_shocks({"news": rule})
    irf = named.irf(2)
    assert_allclose(value(named, 0), irf.cum_effects[:, 0].min(axis=0))
    assert_allclose(value(named, 1), irf.irfs[:, 1].min(axis=0))


def test_an_event_of_several_rows_is_a_historical_decomposition(fit, data):
    date = str(data.index[BIG].asfreq("Q"))
    named = fit.name_shocks({"news": Event(date, -1, "output", horizon=1)})
    rows = named.shocks[named.shocks.index.asfreq("Q") == date].to_numpy()
    irfs = named.irf(3).irfs[:, 0]
    assert_allclose(value(named, 0), rows.sum(axis=0))
    assert_allclose(value(named, 1), sum(irfs[3 - k] * rows[k] for k in range(3)))
    other = fit.name_shocks({"demand": Event(BIG, smallest="output")})
    assert other.shock_names == ["demand", "shock2"]
    assert_allclose(other.impact, fit.impact)  # no rule speaks of the sign


def test_an_instruments_strength_is_that_of_statsmodels(fit, proxy):
    holed = proxy.iloc[50:].mask(np.arange(350) % 7 == 0)
    named = fit.name_shocks({"news": Instrument(holed)})
    z = holed.dropna()
    for shock, series in named.shocks.loc[z.index].items():
        ols = sm.OLS(series, sm.add_constant(z))
        both = [
            ols.fit(cov_type=kind).tvalues["proxy"] for kind in ("nonrobust", "HC1")
        ]
        assert value(named, 0)[shock] == pytest.approx(series.corr(z))
        assert value(named, 1)[shock] == pytest.approx(np.square(both).min())


def test_an_instrument_is_matched_by_date_however_written(fit, proxy):
    expected = value(fit.name_shocks({"news": Instrument(proxy)}), 0)
    earlier = pd.Series(9.0, pd.period_range("1970-01", "1979-12", freq="M"))
    for series in (
        pd.concat([earlier, proxy]),
        proxy[::-1],
        proxy.to_timestamp(how="end"),
        proxy.set_axis(proxy.index.astype(str)),
        proxy.to_frame().assign(date=proxy.index.astype(str)).reset_index(drop=True),
        proxy.to_numpy(),
        proxy.to_numpy()[1:],
    ):
        found = value(fit.name_shocks({"news": Instrument(series)}), 0)
        assert_allclose(found, expected)


def test_arrays_take_positions(fit, data, proxy):
    bare = papers_model(data.to_numpy(), order=(1, 1), dist="t").smooth(
        fit.params.to_numpy()
    )
    rules = [Signs({0: 1}), Event(BIG, -1, largest=0), Instrument(proxy.to_numpy())]
    assert bare.name_shocks({"news": rules}).shock_names == ["shock1", "news"]
    with pytest.raises(ValueError, match="cannot be matched"):
        bare.name_shocks({"news": Instrument(proxy)})


def test_it_does_not_guess(fit, shocks, proxy):
    noise = proxy - shocks["news"]
    for rules, reason in [
        ({"a": Signs({"hours": 1})}, "More than one shock"),
        ({"a": Event(BIG, 1)}, "More than one shock"),
        ({"a": Instrument(shocks.sum(axis=1) + noise)}, "More than one shock"),
        ({"a": [NEWS, Event(BIG, 1)]}, "No shock fits"),
        ({"a": Instrument(noise)}, "is weak"),
        ({"a": Instrument(proxy, min_f=1000)}, "is weak"),
        ({"a": NEWS, "b": Instrument(proxy)}, "The same shock"),
    ]:
        with pytest.raises(NamingError, match=reason) as caught:
            fit.name_shocks(rules)
        assert list(caught.value.naming["fits"]) == fit.shock_names
        with pytest.warns(EstimationWarning, match=reason):
            lenient = fit.name_shocks(rules, strict=False)
        assert lenient.shock_names == fit.shock_names
        assert any(reason in note for note in lenient.notes)


def test_one_name_settles_another_and_calls_add_up(fit):
    vague = {"demand": Signs({"hours": 1})}
    once = fit.name_shocks({"news": NEWS, **vague})
    twice = fit.name_shocks({"news": NEWS}).name_shocks(vague)
    assert once.shock_names == twice.shock_names == ["demand", "news"]
    assert_allclose(twice.impact, -fit.impact)


def test_an_impure_instrument_gets_a_note(fit, shocks):
    named = fit.name_shocks({"news": Instrument(shocks @ [1, 0.3])})
    assert any("also correlated with shock1" in note for note in named.notes)


def test_normal_shocks_are_named_with_a_warning(data):
    normal = SVARMANonGaussian(data, order=(1, 0), dist="normal").fit()
    with pytest.warns(EstimationWarning, match="arbitrary rotation"):
        normal.name_shocks({"a": Signs({"output": 1})})


def test_names_reach_everything(fit, proxy):
    named = fit.name_shocks({"news": [NEWS, Instrument(proxy)], "demand": DEMAND})
    assert "impact.news.hours" in named.params
    for each in named.irf(2), named.fevd(2), named.historical_decomposition():
        assert "news" in each.to_frame().columns.get_level_values(-1)
    assert "news: proxy: correlation > 0" in str(named.summary())
    draws = named.bootstrap(4, rng=0).structural_ma[:, 0]
    assert (np.sign(draws) == np.sign(named.impact)).all()


def test_saved_files_keep_the_rules(fit, proxy):
    rules = [NEWS, Event(BIG, -1, "output"), Instrument(proxy)]
    named = fit.name_shocks({"news": rules})
    copies = [pickle.loads(pickle.dumps(named))]
    for remove_data in False, True:
        named.save(file := io.BytesIO(), remove_data)
        copies.append(type(fit).load(io.BytesIO(file.getvalue())))
    for each in copies:
        pd.testing.assert_frame_equal(each.naming, named.naming)
        assert "Naming rules" in str(each.summary())
    assert proxy.to_numpy()[5:9].tobytes() not in file.getvalue()
    with pytest.warns(EstimationWarning, match="need the data"):
        assert copies[-1].regime(0).shock_names == ["shock1", "shock2"]
    assert copies[-1].name_shocks({"demand": DEMAND}).shock_names == ["demand", "news"]


def test_rules_follow_a_relabelling(fit, proxy):
    named = fit.name_shocks({"news": [NEWS, Instrument(proxy)]})
    moved = named.relabel([1, 0], [-1, 1], {"news": "bad news"})
    assert moved.naming["fits"]["bad news"].all()
    assert moved.naming["value"]["bad news"]["bad news", "all rules"] == 1
    assert not hasattr(named.normalize(), "naming")


def test_another_regime_is_judged_again(fit):
    named = fit.name_shocks({"news": Instrument(-fit.shocks["shock2"], min_f=1e5)})
    with pytest.warns(EstimationWarning, match="No shock fits"):
        invertible = named.regime(0)
    assert invertible.shock_names == ["shock1", "shock2"]
    back = invertible.regime(1)
    assert back.shock_names == named.shock_names
    assert_allclose(back.params, named.params)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda z: [NEWS], "must be a dict"),
        (lambda z: {"a": {"output": 1}}, "must be a Signs"),
        (lambda z: {"a": []}, "must be a Signs"),
        (lambda z: {"shock1": NEWS}, "mistaken"),
        (lambda z: dict.fromkeys("abc", NEWS), "only 2 shocks"),
        (lambda z: {"a": Signs({"gdp": 1})}, "must be one of"),
        (lambda z: {"a": Signs({"output": 2})}, "1 or -1"),
        (lambda z: {"a": Signs({"output": 1}, [-1])}, "at least 0"),
        (lambda z: {"a": Event("1990-01")}, "needs a sign"),
        (lambda z: {"a": Event("1980-01", 1)}, "before the first shock"),
        (lambda z: {"a": Event("2050-01", 1)}, "after the last"),
        (lambda z: {"a": Instrument(z[:5])}, "has 4 values"),
        (lambda z: {"a": Instrument(0 * z)}, "not all the same"),
        (lambda z: {"a": Instrument(z / 0)}, "infinite"),
        (lambda z: {"a": Instrument(z.to_numpy()[9:])}, "no dates and 391"),
        (lambda z: {"a": Instrument(np.ones((400, 2)))}, "one series"),
        (lambda z: {"a": Instrument(pd.concat([z, z]))}, "2 values for 1980-01"),
        (lambda z: {"a": Instrument(z.to_timestamp()[::3])}, "every 3 rows"),
        (lambda z: {"a": Instrument(z.groupby(z.index.asfreq("Q")).sum())}, "covers"),
    ],
)
def test_bad_rules(fit, proxy, make, message):
    with pytest.raises(ValueError, match=message):
        fit.name_shocks(make(proxy))


def test_the_oil_supply_shock_has_its_published_dates(reference):
    oil = pd.read_csv(reference / "applied" / "kilian_oil.csv", index_col="date")
    results = papers_model(oil, order=(2, 0), volatility="garch").fit(
        regime_by="likelihood"
    )
    event = Event(["1980-10", "1990-08"], 1, largest="dprod")
    named = results.name_shocks({"supply": [Signs({"dprod": -1}), event]})
    assert (named.shocks["supply"][["1980-10", "1990-08"]] > 2).all()

import io
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import Prior, SVARMAPosterior
from statsmodels_svarma._estimators.draws import Draws
from statsmodels_svarma._estimators.labelling import moves_of
from statsmodels_svarma._topics.posterior_state import PosteriorState
from statsmodels_svarma.naming import Event, Instrument, NamingError, Signs

from ..papers import papers_model
from .conftest import BIG

RULE = {"a": Signs({"y1": 1, "y2": -1}, [0])}


def made_up(dist="skewt", count=600):
    """Draws with random matrices and shocks, so that their labels are all over."""
    rng = np.random.default_rng(0)
    model = papers_model(rng.standard_normal((60, 3)), order=(0, 1), dist=dist)
    model = model._definition
    theta = rng.standard_normal((count, model.spec.k_params))
    regimes = (rng.random(count) < 0.5 + 0.4 * np.sign(theta[:, 3] * theta[:, 6])) * 1
    share = np.bincount(regimes, minlength=4) / count
    shocks, runs = rng.standard_normal((count, 61, 3)), np.arange(count) % 6
    found = share, np.full(4, 0.01), *np.full((3, 4), 0.25), -1.0, 0.1, 0.0, 6
    draws = Draws(theta, shocks, regimes, np.full(count, 3), runs, *found)
    return SVARMAPosterior(PosteriorState(model, Prior(), draws))


def test_draws_are_kept_and_labelled_as_by_a_plain_loop():
    post = made_up()
    named = post.name_shocks(RULE)
    impacts = post.irf(1).draws[:, 0]
    fits = impacts[:, 0] * impacts[:, 1] < 0
    kept = fits.sum(axis=1) == 1
    assert named.share_kept == kept.mean() == named.naming.attrs["share_kept"]
    assert named.share_kept == pytest.approx(3 / 8, abs=0.06)
    expected = [b[:, j] * np.sign(b[0, j]) for b, j in zip(impacts, fits.argmax(1))]  # noqa: B905
    place = named.shock_names.index("a")
    assert_allclose(named.irf(1).draws[:, 0, :, place], np.array(expected)[kept])
    # Shocks and shapes move with the columns, so each draw tells the same story.
    before, after = (each.historical_decomposition().draws for each in (post, named))
    assert_allclose(after.sum(axis=3), before[kept].sum(axis=3), atol=1e-12)
    old, new = post.draws[kept], named.draws
    for row in range(5):
        j = fits[kept][row].argmax()
        skew = old[f"skew.shock{j + 1}"].iloc[row] * np.sign(impacts[kept][row, 0, j])
        assert new["skew.a"][row] == skew

    table = named.regimes
    assert_allclose(table["probability"][1], post.n_inside[kept].mean())
    assert_allclose(table["unconditional"], post.regimes["probability"])
    assert_allclose(table["kept"][0], kept[post.n_inside == 0].mean())
    assert table["mc_error"][0] >= np.sqrt(table["probability"][:2].prod() / kept.sum())
    assert f"rules fit {kept.mean():.1%}" in named.irf(1).plot().get_suptitle()
    assert named.log_evidence == post.log_evidence
    assert f"in {(~fits.any(axis=1)).mean():.1%} a name has no shock" in named.notes[0]


def test_the_labels_that_the_sampler_gave_do_not_matter():
    post = made_up(count=100)
    state, order, signs = post._state, np.array([2, 0, 1]), np.array([-1.0, 1.0, -1.0])
    source, factors = moves_of(state.spec, order, signs)
    theta, shocks = state.draws.theta, state.draws.shocks
    moved = {"theta": theta[:, source] * factors, "shocks": shocks[:, :, order] * signs}
    other = SVARMAPosterior(replace(state, draws=replace(state.draws, **moved)))
    rules = {"a": Event(7, 1, largest=0)}
    found = [each.name_shocks(rules) for each in (post, other)]
    first, second = (x.irf(1).draws[..., x.shock_names.index("a")] for x in found)
    assert_allclose(first, second)
    assert found[0].share_kept == 1
    assert_allclose(found[0].regimes["mc_error"], post.regimes["mc_error"])


def test_a_name_keeps_one_family():
    post = made_up(["t", "t", "skewt"])
    named = post.name_shocks({"a": Event(7, 1, largest=0)})
    assert named.shock_names[2] == "shock3"
    assert named.share_kept == pytest.approx(2 / 3, abs=0.06)


def test_few_draws_warn_and_none_raise():
    post = made_up()
    with pytest.warns(EstimationWarning, match="Only .* of the draws fit"):
        post.name_shocks({"a": [RULE["a"], Event([3, 4, 5, 6, 7], 1)]})
    with pytest.raises(NamingError, match=r"Too few distinct draws \(1?\d of 600"):
        post.name_shocks({"a": [RULE["a"], Event(list(range(3, 11)), 1)]})
    with pytest.raises(NamingError, match="in 100% more than one"):
        post.name_shocks({"a": Event(3, 1)})
    with pytest.raises(ValueError, match="already chosen"):
        post.name_shocks(RULE).name_shocks(RULE)
    assert not hasattr(post, "naming")


def test_an_instrument_must_be_strong_in_most_draws_of_a_regime():
    state, series = made_up()._state, np.random.default_rng(1).standard_normal(60)

    def correlated_in(draws):
        shocks = state.draws.shocks.copy()
        shocks[draws, 1:, 0] += 2 * series
        posterior = replace(state, draws=replace(state.draws, shocks=shocks))
        return SVARMAPosterior(posterior).name_shocks({"a": Instrument(series)})

    with pytest.raises(NamingError, match="weak"):
        correlated_in(slice(0, None, 4))
    one = state.draws.regimes == 1
    assert correlated_in(one).regimes["probability"][1] > 0.95


def test_a_name_that_no_draw_settles_can_be_left_out():
    post = made_up()
    with pytest.warns(EstimationWarning, match="The name b is left out"):
        named = post.name_shocks({**RULE, "b": Event(3, 1)}, strict=False)
    assert named.draws.equals(post.name_shocks(RULE).draws)


def test_relabelling_moves_every_draw_with_its_family():
    post = made_up(["t", "t", "skewt"], 30)
    moved = post.relabel([2, 0, 1], [-1, 1, 1], ["a", "b", "c"])
    assert moved.model.spec.families == ("skewt", "t", "t")
    assert_allclose(moved.irf(1).draws, post.irf(1).draws[..., [2, 0, 1]] * [-1, 1, 1])
    assert_allclose(moved.shocks, post.shocks[:, [2, 0, 1]] * [-1, 1, 1])
    assert_allclose(moved.draws["skew.a"], -post.draws["skew.shock3"])
    first_row = moved.normalize("gmr").irf(0).irfs[0, 0]
    assert_allclose(first_row, np.sort(np.abs(post.irf(0).irfs[0, 0])))


def test_chosen_draws_keep_their_table_and_their_signs():
    named = made_up().name_shocks(RULE)
    moved = named.relabel([2, 0, 1], names={"a": "b"})
    assert_allclose(moved.naming["fits"]["b"]["b"], named.naming["fits"]["a"]["a"])
    with pytest.raises(ValueError, match="signed their shocks"):
        named.relabel(signs=[-1, 1, 1])


def test_one_regime_is_named_without_touching_the_probabilities():
    post = made_up()
    named = post.regime(1).name_shocks(RULE)
    pd.testing.assert_frame_equal(named.regimes, post.regimes)
    assert "take no account of the rules" in " ".join(str(named.summary()).split())
    assert "given n_inside = 1 and the naming rules" in repr(named)


def test_saved_files_keep_the_selection():
    named = made_up().name_shocks(RULE)
    named.save(file := io.BytesIO())
    loaded = SVARMAPosterior.load(io.BytesIO(file.getvalue()))
    for each in loaded, pickle.loads(pickle.dumps(named)):
        pd.testing.assert_frame_equal(each.naming, named.naming)
        assert str(each.summary()) == str(named.summary())
    assert "Before the naming rules" in str(named.summary())


@pytest.mark.slow
def test_a_sampled_posterior_finds_the_true_shock(fit, data, shocks, proxy):
    model = papers_model(data, order=(1, 1), dist="t", volatility="constant")
    rules = {"news": [Instrument(proxy), Event(BIG, -1, "output")]}
    post = model.smooth(fit.params).name_shocks(rules).posterior(300, effort=0.5)
    assert post.shock_names == ["shock1", "news"]
    assert len(post.draws) == 300
    assert post.naming["fits"]["news"]["news", "all rules"] > 0.95
    named = post.name_shocks(rules)
    assert named.share_kept > 0.95
    assert named.shocks["news"].corr(shocks["news"]) > 0.98
    assert named.representative().naming["fits"]["news"].all()

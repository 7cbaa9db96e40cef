"""Figures for a paper: the user's axes, several bands, own scales and doubts."""

import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._base.notes import Note

from ...designs import fit
from .designs import PROCESS, given

DOUBT = "The regime is in doubt"
DOUBTING = {
    "irf": (lambda r: r.irf(3).plot, 4),
    "cumulated": (lambda r: r.irf(3).plot_cum_effects, 4),
    "comparison": (lambda r: r.irf(3).plot_comparison, 4),
    "bands": (lambda r: r.irf(3).bands().plot, 4),
    "fevd": (lambda r: r.fevd(3).plot, 2),
    "history": (lambda r: r.historical_decomposition().plot, 2),
    "counterfactual": (lambda r: r.counterfactual(0).plot, 2),
    "roots": (lambda r: r.plot_roots, 1),
    "regimes": (lambda r: r.plot_regimes, 1),
}
OF_FITS = {
    **DOUBTING,
    "diagnostics": (lambda r: r.plot_diagnostics, 4),
    "densities": (lambda r: r.plot_densities, 2),
    "volatility": (lambda r: r.plot_volatility, 2),
}
OF_POSTERIORS = {
    name: OF_FITS[name]
    for name in (
        "irf",
        "cumulated",
        "comparison",
        "bands",
        "fevd",
        "history",
        "volatility",
    )
}


def words(figure):
    texts = [*figure.texts, *(text for axis in figure.axes for text in axis.texts)]
    return " ".join(" ".join(text.get_text() for text in texts).split())


def extents(axis):
    heights = [each.get_paths()[0].vertices[:, 1] for each in axis.collections]
    return [(each.min(), each.max()) for each in heights]


def draws_on_given_axes(plot, count):
    figure, axes = plt.subplots(1, count + 1)
    assert plot(axes=axes[:count]) is figure and plt.get_fignums() == [figure.number]
    assert [axis.has_data() for axis in axes] == [True] * count + [False]
    assert not figure.texts and not figure.legends
    with pytest.raises(ValueError, match=f"has {count} panel"):
        plot(ax=axes)


@pytest.mark.parametrize("name", OF_FITS)
def test_every_plot_of_a_fit_takes_axes(fitted, name):
    draws_on_given_axes(OF_FITS[name][0](fitted), OF_FITS[name][1])


@pytest.mark.parametrize("name", OF_POSTERIORS)
def test_every_plot_of_a_posterior_takes_axes(posterior, name):
    draws_on_given_axes(OF_POSTERIORS[name][0](posterior), OF_POSTERIORS[name][1])


def test_several_levels(fitted, draws, posterior):
    irf, one, levels = fitted.irf(5), {"impulse": 1, "response": 0}, (0.1, 0.32)
    delta = [irf.bands(signif=level) for level in levels]
    drawn = [irf.bands(draws, level) for level in levels]
    three = [posterior.irf(5).bands(signif=level) for level in (0.05, *levels)]
    for figure, bands in [
        (irf.plot(signif=[0.32, 0.1], **one), delta),
        (irf.plot(err_bands=delta, **one), delta),
        (irf.plot(signif=levels, err_bands=draws, **one), drawn),
        (irf.plot_comparison(err_bands=drawn, **one), drawn),
        (posterior.irf(5).plot(signif=(0.32, 0.1, 0.05), **one), three),
    ]:
        expected = [(low[:, 0, 1].min(), high[:, 0, 1].max()) for low, high in bands]
        assert_allclose(extents(figure.axes[0]), expected)
        assert re.search("68% and 90%|68%, 90% and 95%", words(figure))
    for signif in ([], (0.1, 90), "0.1"):
        with pytest.raises(ValueError, match="signif"):
            irf.plot(signif=signif)


def test_a_small_response_fills_its_own_panel():
    impact = np.array([[1.0, 1e-3], [1e-17, 1.0]])
    irf = given(SVARMAProcess([0.5 * np.eye(2)], [impact], PROCESS.distributions)).irf()
    large, small, rounding, _ = (np.ptp(axis.get_ylim()) for axis in irf.plot().axes)
    assert small < 2e-3 and large > 1 and rounding > 1
    shared = irf.plot(subplot_params={"sharey": "row"}).axes
    assert shared[0].get_ylim() == shared[1].get_ylim()


@pytest.fixture(scope="module")
def wrong(fitted):
    return fitted.regime(0)


@pytest.mark.parametrize("name", DOUBTING)
def test_a_doubtful_regime_is_on_the_figure(fitted, wrong, name):
    make, count = DOUBTING[name]
    assert f"{DOUBT}: another fits better" in words(make(wrong)())
    assert DOUBT in words(make(wrong)(axes=plt.subplots(count)[1]))
    assert DOUBT not in words(make(wrong)(notes=False)) + words(make(fitted)())


def test_what_does_not_depend_on_the_regime_has_no_doubt(wrong, data):
    assert DOUBT not in words(wrong.irf(fundamental=True).plot())
    spoilt = data.copy()
    spoilt.iloc[200] += 60
    assert "outliers" in words(fit(spoilt, {"n_starts": 2}).plot_roots())
    assert DOUBT not in words(fit(spoilt, order=(1, 0)).irf().plot())


def test_rewording_the_notes_takes_no_warning_off_a_figure(wrong, data, monkeypatch):
    spoilt = data.copy()
    spoilt.iloc[200] += 60
    doubtful = wrong, fit(spoilt, {"n_starts": 2})
    before = [words(each.irf(2).plot()) for each in doubtful]
    assert "another fits better" in before[0] and "outliers dominate" in before[1]
    make = Note.__new__
    monkeypatch.setattr(
        Note,
        "__new__",
        lambda cls, code, finding, *rest, **named: make(
            cls, code, finding if code == "caption" else "Autres mots.", "", **named
        ),
    )
    assert {note for each in doubtful for note in each.notes} == {"Autres mots."}
    assert [words(each.irf(2).plot()) for each in doubtful] == before


def test_a_posterior_says_how_its_regimes_share_the_draws(posterior):
    mixed = posterior.regime(1)
    state = mixed._state
    regimes = (np.arange(state.count) % 4 > 0).astype(int)
    halves = replace(
        state.draws, regimes=regimes, probability=np.array([0.25, 0.75, 0])
    )
    mixed = type(posterior)(replace(state, draws=halves, only=None))
    assert "mix n_inside = 0 (25%) and 1 (75%)" in words(mixed.irf(2).plot())
    assert "its probability is 25%" in words(mixed.regime(0).fevd(2).plot())
    assert DOUBT not in words(mixed.irf(2).plot(notes=False))
    figure = mixed.irf(2).plot(by_regime=True, impulse=0, response=0)
    assert DOUBT not in words(figure)
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    assert_allclose(lines["n_inside = 0 (25%)"], mixed.regime(0).irf(2).irfs[:, 0, 0])

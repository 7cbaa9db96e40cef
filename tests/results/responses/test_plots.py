import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from statsmodels_svarma._topics.responses import bootstrap

from ...papers import papers_model
from .designs import PROCESS, given


def titles(figure):
    return [axis.get_title() for axis in figure.axes]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def band(axis):
    heights = axis.collections[0].get_paths()[0].vertices[:, 1]
    return heights.min(), heights.max()


def test_panels_show_the_chosen_responses(fitted):
    irf = fitted.irf(6)
    assert titles(irf.plot())[1:3] == ["demand → growth", "supply → unemp"]
    figure = irf.plot_cum_effects(impulse="demand", response=0, signif=0.1)
    assert titles(figure) == ["demand → growth (cumulated)"]
    assert_allclose(figure.axes[0].lines[0].get_ydata(), irf.cum_effects[:, 0, 1])
    lower, upper = irf.bands(signif=0.1, cumulative=True)
    assert_allclose(band(figure.axes[0]), [lower[:, 0, 1].min(), upper[:, 0, 1].max()])
    figure = irf.plot(True, impulse="unemp", response="growth", plot_stderr=False)
    assert_allclose(figure.axes[0].lines[0].get_ydata(), irf.orth_irfs[:, 0, 1])
    assert not figure.axes[0].collections


def test_plotting_bands_refits_nothing(fitted, draws, monkeypatch):
    irf, one = fitted.irf(), {"impulse": 1, "response": 0}
    bands, shares = irf.bands(draws), fitted.fevd().bands(draws)
    monkeypatch.delattr(bootstrap, "refit")
    expected = bands.lower[:, 0, 1].min(), bands.upper[:, 0, 1].max()
    for figure in (
        bands.plot(**one),
        irf.plot(err_bands=bands, **one),
        irf.plot(err_bands=tuple(bands), **one),
    ):
        assert_allclose(band(figure.axes[0]), expected)
    expected = shares.lower[0, :, 1].min(), shares.upper[0, :, 1].max()
    assert_allclose(band(shares.plot(**one).axes[0]), expected)
    with pytest.raises(ValueError, match="other responses"):
        irf.plot_cum_effects(err_bands=bands)


def test_plot_without_standard_errors_says_so():
    irf = given(PROCESS).irf(0)
    assert "no standard errors" in irf.plot(impulse=0, response=0).get_suptitle()
    with pytest.raises(ValueError, match="cov_type"):
        irf.plot(plot_stderr=True)


def test_overlay_pairs_variables_by_name_and_shocks_by_likeness(fitted, data):
    irf = fitted.irf(6)
    var = VAR(data[["unemp", "growth"]]).fit(2)
    others = {"same": fitted.relabel([1, 0], [-1, 1]), "true": PROCESS, "VAR": var}
    figure = irf.plot_comparison(others, label="ML", cumulative="growth", impulse=0)
    assert legend(figure) == ["ML", "same", "true", "VAR"]
    own, same, true = (line.get_ydata() for line in figure.axes[0].lines[:3])
    assert_allclose(same, own)
    assert_allclose(true, PROCESS.irf(6)[:, 0, 0].cumsum())
    one = {"impulse": 0, "response": "growth", "match": False}
    lines = irf.plot_comparison(var, **one).axes[0].lines
    assert_allclose(lines[1].get_ydata(), var.irf(6).orth_irfs[:, 1, 0])
    lines = irf.plot_comparison(**one).axes[0].lines
    assert_allclose(lines[1].get_ydata(), fitted.process.fundamental().irf(6)[:, 0, 0])
    for other, message in ((np.ones((4, 3, 3)), "same variables"), ("VAR", "Cannot")):
        with pytest.raises(ValueError, match=message):
            irf.plot_comparison(other)


def test_decomposition_plots_show_their_numbers(fitted, data):
    fevd = fitted.fevd(5)
    figure = fevd.plot(3, response="unemp")
    heights = [bar.get_height() for bar in figure.axes[0].patches]
    assert_allclose(heights, fevd.decomp[1, :3].T.ravel())
    assert legend(figure) == ["supply", "demand"]
    parts = fitted.historical_decomposition()
    (line,) = parts.plot(response="unemp").axes[0].lines
    assert_allclose(line.get_ydata(), data.unemp[1:] - parts.baseline[:, 1])
    assert line.get_xdata()[0] == np.datetime64("1950-04-01")
    figure = fitted.counterfactual("demand", "1960", "1961").plot(response=0)
    assert legend(figure) == ["data", "without demand from 1960Q1 to 1961Q4"]


def test_titles_fit_their_panels_and_name_the_rotation(fitted):
    names = ["a shock to productivity", "a shock to the demand for money"]
    figure = fitted.relabel(names=names).irf(1).plot_cum_effects(response=0)
    left, right = (axis.title.get_window_extent() for axis in figure.axes)
    assert 0 < left.x0 < left.x1 < right.x0 < right.x1 < figure.bbox.x1
    for make in (fitted.fevd, fitted.historical_decomposition):
        assert "Cholesky" in make(rotation="cholesky").plot(response=0).get_suptitle()


def test_odd_names_are_drawn_as_text(data):
    odd = data[:40].set_axis([r"$\nonsense$", ("a", 1)], axis=1)
    odd.index = pd.Index([f"row {i:02}" for i in range(40)])
    results = papers_model(odd).smooth(PROCESS).relabel(names=["_s", "$^$"])
    figure = results.historical_decomposition().plot(response=odd.columns[0])
    assert len(legend(figure)) == 3
    figure.draw_without_rendering()  # unescaped, these names are bad mathematics
    figure = results.irf().plot(impulse=1, response=("a", 1), plot_stderr=False)
    figure.draw_without_rendering()
    assert titles(figure) == [r"\$^\$ → ('a', 1)"]

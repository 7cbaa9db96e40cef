"""The diagnostic plots draw the results' own numbers, and label them."""

import copy

import matplotlib.pyplot as plt
import numpy as np
import pytest

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess

from ..designs import SHOCKS, by_moments, fit, frame, given, identified, process


def lines(axis):
    return {line.get_label(): line.get_xydata() for line in axis.lines}


def test_diagnostics_of_a_shock_and_of_a_variable():
    results = fit(frame(process().simulate(100, 0)), dist="t")
    results = results.relabel(names=["$a_$", "news"])
    for choice in (1, "news"):
        axes = results.plot_diagnostics(choice, lags=5).axes
        assert len(axes) == 4
        assert "news" in axes[0].get_title()
        np.testing.assert_allclose(axes[0].lines[0].get_ydata(), results.shocks["news"])
    assert axes[0].lines[0].get_xdata()[0] == np.datetime64("1900-04-01")
    assert axes[3].lines[-1].get_xdata().max() == 5
    axis = results.plot_diagnostics("rate").axes[0]
    assert "rate" in axis.get_title()
    errors = results.resid["rate"]
    np.testing.assert_allclose(
        axis.lines[0].get_ydata(), errors / (errors**2).mean() ** 0.5
    )
    figure = plt.figure()
    assert results.plot_diagnostics(fig=figure, figsize=(5, 4)) is figure
    assert figure.get_figwidth() == 5
    figure.canvas.draw()  # the first name is not valid as mathematics


def test_densities():
    results = identified()
    axes = results.plot_densities().axes
    assert [axis.get_title() for axis in axes] == results.shock_names
    for axis, distribution in zip(axes, results.distributions, strict=True):
        drawn = lines(axis)
        grid, density = drawn["fitted skewt"].T
        np.testing.assert_allclose(density, distribution.pdf(grid))
        assert np.abs(drawn["kernel"][:, 1] - density).max() < 0.08
        assert drawn["normal"][:, 1].max() == pytest.approx(0.3989, abs=1e-3)
    (axis,) = by_moments("gmm").plot_densities("shock2").axes
    assert set(lines(axis)) == {"kernel", "normal"}


def test_roots_at_zero_and_infinity_are_shown():
    truth = SVARMAProcess([0.5], [0.0, 1.0, 2.0, 0.0], SHOCKS[0])
    results = given(truth, 100)
    for inverse, ar, ma in ((False, 2, [-0.5, 0, 3]), (True, 0.5, [-2, 0, 3])):
        (axis,) = results.plot_roots(inverse).axes
        np.testing.assert_allclose(lines(axis)["AR"], [[ar, 0]], atol=1e-12)
        np.testing.assert_allclose(np.sort(lines(axis)["MA"][:, 0]), ma, atol=1e-12)
        assert "MA inf" in axis.get_xlabel()


def test_regimes_need_no_data():
    results = copy.copy(identified())
    results.remove_data()
    (axis,) = results.regime(0).plot_regimes().axes
    gap = results.regimes["objective"][0] - results.regimes["objective"].max()
    np.testing.assert_allclose(lines(axis)["this fit"], [[0, gap]])
    assert axis.get_ylabel().startswith("log-likelihood")
    assert "J" in by_moments("cumulant").plot_regimes().axes[0].get_ylabel()


def test_one_series_without_lags_from_an_array():
    results = fit(SHOCKS[0].rvs(60, 0), order=(0, 0), trend="n")
    for name in ("diagnostics", "densities", "roots", "regimes"):
        assert isinstance(getattr(results, f"plot_{name}")(), plt.Figure)


def test_bad_arguments_leave_no_figure_open():
    results = identified()
    for options in ({"variable": 2}, {"variable": "oil"}, {"lags": 0}, {"fig": "a"}):
        with pytest.raises(ValueError, match=next(iter(options))):
            results.plot_diagnostics(**options)
    with pytest.raises(ValueError, match="shocks"):
        results.plot_densities("gdp")
    assert plt.get_fignums() == []


@pytest.mark.parametrize(("size", "scale"), [(6.0, "linear"), (-300.0, "symlog")])
def test_densities_keep_and_date_an_outlier(size, scale):
    values = frame(np.random.default_rng(0).uniform(-2, 2, (1000, 1)), ["y"])
    values.loc["2020Q2"] = size
    model = SVARMANonGaussian(values, order=(0, 0), trend="n", dist="normal")
    results = model.smooth([1.0], cov_type="none")
    for axis in results.plot_densities().axes[0], results.plot_diagnostics().axes[1]:
        low, high = axis.get_xlim()
        assert low < size < high and axis.get_xscale() == scale
        assert axis.collections[0].get_offsets()[:, 0].tolist() == [size]
        assert [text.get_text() for text in axis.texts] == [f"2020Q2: {size}"]
        heights, edges, _ = axis.patches[0].get_data()
        assert heights @ np.diff(edges) == pytest.approx(1)


def test_roots_inside_are_filled_and_counted():
    results = given(process((1.01, 0.99)), 100, cov_type="none")
    for inverse, place, side in (False, -1 / 1.01, "inside"), (True, -1.01, "outside"):
        (axis,) = results.plot_roots(inverse).axes
        filled = lines(axis)["MA, non-invertible"]
        np.testing.assert_allclose(filled, [[place, 0]], atol=1e-9)
        assert f"1 of 2 MA roots {side}" in axis.get_title()
        assert "near the circle: MA 0.990, 1.010" in axis.get_xlabel()

"""Drawing on the user's axes."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from statsmodels_svarma import select_order
from statsmodels_svarma._topics.figures import either
from statsmodels_svarma._topics.responses.plots import Curves, Fan, plot_fans, plot_grid
from statsmodels_svarma.deconvolution import DynamicDeconvolution

from ..designs import process
from ..papers import PAPERS

VALUES = np.random.default_rng(0).standard_normal((5, 3, 3))
VARIABLES, SHOCKS = {0: "a", 2: "c"}, dict(enumerate("xyz"))


def grid(axes, **options):
    curves = [Curves(VALUES, label="one")]
    return plot_grid(curves, VARIABLES, SHOCKS, "Title", axes=axes, **options)


@pytest.mark.parametrize("form", [np.asarray, np.ravel, np.ndarray.tolist, np.nditer])
def test_panels_are_filled_row_by_row_and_the_figure_is_left_alone(form):
    figure, axes = plt.subplots(3, 3)
    assert grid(axes[:2].flat if form is np.nditer else form(axes[:2])) is figure
    np.testing.assert_array_equal(axes[1, 1].lines[0].get_ydata(), VALUES[:, 2, 1])
    assert len(plt.get_fignums()) == 1 and not axes[2, 0].has_data()
    assert not figure.texts and not figure.legends and axes[0, 0].get_legend()


def test_one_axis_of_a_subfigure():
    figure = plt.figure()
    axis = figure.subfigures(1, 2)[1].subplots()
    fan = Fan.of(VALUES)
    assert plot_fans(fan, pd.RangeIndex(3), {1: "b"}, "Title", axes=axis) is figure
    median = np.median(VALUES[:, :, 1], axis=0)
    np.testing.assert_allclose(axis.lines[0].get_ydata(), median)


def test_wrong_axes_are_refused_before_anything_is_drawn():
    figure, axes = plt.subplots(3, 2)
    for given, options, message in [
        (axes[0], {}, "6 panels, in 2 by 3, but the axes given are 2"),
        (axes[0, 0], {}, "axes given are 1"),
        (axes, {}, "axes given are 3 by 2"),
        ([axes[0, 0]] * 6, {}, "same Axes twice"),
        (figure, {}, "not Figure"),
        (axes.T, {"figsize": (3, 3)}, "Leave out fig and figsize"),
    ]:
        with pytest.raises(ValueError, match=message):
            grid(given, **options)
    assert not any(axis.has_data() for axis in axes.flat)
    with pytest.raises(ValueError, match="only one"):
        either(axes[0, 0], axes)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_selection_and_the_deconvolution_take_axes():
    series = process().simulate(150, 0)[:, 0]
    split = DynamicDeconvolution(series, 1).fit(n_components=2)
    for plot, count in [
        (select_order(series, 1, 1, regime_by="likelihood", **PAPERS).plot, 2),
        (split.plot_sources, 1),
        (split.plot_densities, 1),
        (split.plot_diagnostics, 4),
        (split.irf(3).plot, 1),
    ]:
        figure, axes = plt.subplots(count, squeeze=False)
        assert plot(axes=axes) is figure and not figure.texts and not figure.legends
        assert all(axis.has_data() for axis in axes.flat)
    assert len(split.irf(3).plot((0.32, 0.1)).axes[0].collections) == 2

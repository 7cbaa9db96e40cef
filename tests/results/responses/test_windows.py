"""Historical decompositions over a window, cumulated, and as bars."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from .designs import PROCESS, given

WINDOW = {"start": "1970", "end": "1972Q2"}


def convolved(irfs, shocks):
    """Sum the responses to each date's shocks, one date at a time."""
    return np.array(
        [sum(irfs[t - s] * shocks[s] for s in range(t + 1)) for t in range(len(shocks))]
    )


@pytest.mark.parametrize("cumulative", [False, "growth", True])
def test_a_window_holds_the_effects_of_its_own_shocks(fitted, data, cumulative):
    parts = fitted.historical_decomposition(cumulative=cumulative, **WINDOW)
    rows = data["1970":"1972Q2"].copy()
    assert parts.to_frame().index.equals(rows.index)
    expected = convolved(
        fitted.irf(9).effects(cumulative), fitted.shocks.loc[rows.index].values
    )
    assert_allclose(parts.contributions, expected, atol=1e-9)
    for name in {False: [], True: rows.columns}.get(cumulative, [cumulative]):
        rows[name] = rows[name].cumsum()
    assert_allclose(parts.actual, rows)
    assert_allclose(parts.baseline + expected.sum(axis=2), rows, atol=1e-9)
    assert_allclose(parts.counterfactual([0, 1]).values, parts.baseline, atol=1e-9)


def test_earlier_shocks_only_cut_the_window_out(fitted):
    whole = fitted.historical_decomposition().to_frame()
    cut = fitted.historical_decomposition(earlier_shocks=True, **WINDOW)
    assert_allclose(cut.to_frame(), whole["1970":"1972Q2"])
    assert "baseline" not in cut.plot().get_suptitle()


def test_integers_are_rows_of_the_data_in_a_window_too(fitted):
    parts = fitted.historical_decomposition(start=80, end=89)
    assert str(parts.index[0]) == "1970Q1"
    whole = fitted.counterfactual("demand", 83, 85).values[79:89]
    assert_allclose(parts.counterfactual("demand", 83, 85).values, whole)
    with pytest.raises(ValueError, match="before the first date, 1970Q1"):
        parts.counterfactual("demand", start="1969")
    with pytest.raises(ValueError, match="after end"):
        fitted.historical_decomposition(start="1972", end="1970")


def test_a_posterior_splits_each_draw(posterior, data):
    parts = posterior.historical_decomposition(cumulative="growth", **WINDOW)
    irfs = posterior.irf(9).draws.copy()
    irfs[:, :, 0] = irfs[:, :, 0].cumsum(axis=1)
    shocks = posterior._state.stack.shocks[:, 79:89]
    for draw in (0, 123):
        assert_allclose(
            parts.draws[draw], convolved(irfs[draw], shocks[draw]), atol=1e-9
        )
    total = parts.to_frame()["growth"].sum(axis=1)
    assert_allclose(total, data.growth["1970":"1972Q2"].cumsum())
    assert parts.plot().axes[0].get_title() == "growth (cumulated)"


def test_bars_stack_away_from_zero(fitted):
    parts = fitted.historical_decomposition(**WINDOW)
    figure = parts.plot(response="unemp")
    first, second = figure.axes[0].containers
    a, b = parts.contributions[:, 1].T
    assert_allclose([first.datavalues, second.datavalues], [a, b])
    assert_allclose([bar.get_y() for bar in second], np.where(a * b > 0, a, 0))
    assert "shocks from 1970Q1 to 1972Q2" in figure.get_suptitle()
    assert not parts.plot(bars=False).axes[0].containers
    assert not fitted.historical_decomposition().plot().axes[0].containers


def test_bars_of_one_date_and_of_an_array(fitted):
    one = fitted.historical_decomposition(start="1970Q1", end="1970Q1")
    (bar,), _ = one.plot().axes[0].containers
    assert bar.get_width() > 0
    bars, _ = (
        given(PROCESS).historical_decomposition(start=50).plot().axes[0].containers
    )
    assert_allclose([bar.get_center()[0] for bar in bars], np.arange(50, 60))

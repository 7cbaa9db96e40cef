"""A root on the unit circle is not inside it."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

from statsmodels_svarma import SVARMAProcess, select_order
from statsmodels_svarma._estimators.estimate import Fit
from statsmodels_svarma.distributions import SkewT

from ..papers import papers_model

pytestmark = pytest.mark.filterwarnings("ignore")
DIFFERENCED = SVARMAProcess(None, [1.0, -1.0], SkewT(0.4, 5))


@pytest.mark.parametrize(
    ("factors", "inside"),
    [
        ([[1, -1], [1, 0, 0, 0, -1]], 0),
        ([[1, -1]] * 3, 0),
        ([[1, -1, 1], [1, -1, 1], [1, 2]], 1),
        ([[1, -1], [1, -1.001]], 1),
    ],
)
def test_repeated_unit_roots_are_not_inside(factors, inside):
    ma = reduce(np.convolve, factors)
    assert SVARMAProcess(None, ma).n_inside == inside


def test_fits_that_end_on_the_circle_are_fundamental():
    models = [
        papers_model(DIFFERENCED.simulate(100, seed), order=(0, 1), dist="skewt")
        for seed in range(25)
    ]
    fits = [each.fit(cov_type="none", regime_by="likelihood") for each in models]
    on_circle = [each for each in fits if each.regimes["on_circle"].all()]
    assert on_circle
    assert all(each.is_fundamental for each in on_circle)
    for each in on_circle:
        chosen = select_order(
            each.model.endog,
            0,
            1,
            dist="skewt",
            min_ma=1,
            volatility="constant",
            regime_by="likelihood",
        )
        assert chosen.n_inside == chosen.results.n_inside == 0
    assert not any("not the best" in note for each in on_circle for note in each.notes)


@pytest.mark.parametrize(
    ("slope", "lead", "chosen"),
    [(-1.00001, 0.01, 0), (-1.00001, 3.0, 1), (-1.5, 0.01, 1)],
)
def test_only_the_same_fit_yields_to_the_lower_regime(slope, lead, chosen):
    model = papers_model(DIFFERENCED.simulate(50, 0), order=(0, 1), dist="t")
    regimes = {}
    for k, ma in enumerate(([1.0, -0.99999], [1.0, slope])):
        given = model.smooth(SVARMAProcess(None, ma, SkewT(0.4, 5)), "none")
        regimes[k] = replace(given._state.estimate, objective=k * lead, on_circle=True)
    assert Fit(regimes).best_regime == chosen

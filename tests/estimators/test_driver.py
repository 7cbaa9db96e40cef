"""Starting one estimator from another's results."""

from functools import cache

import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import SkewT

from ..designs import by_moments, frame, identified
from ..papers import papers_model


@cache
def searched(dist):
    return papers_model(identified().model.endog, dist=dist).fit(
        n_starts=6, regime_by="likelihood"
    )


@pytest.mark.parametrize("dist", ["mixture", "t"])
@pytest.mark.parametrize("form", ["results", "params", "process"])
def test_ml_goes_from_a_gmm_fit_to_the_best_optimum(form, dist):
    gmm, best = by_moments("gmm"), searched(dist)
    found = best.model.fit(start_params=getattr(gmm, form, gmm), regime_by="likelihood")
    assert (found.n_inside, found.mle_retvals["starts"]) == (best.n_inside, 1)
    assert found.llf == pytest.approx(best.llf, abs=0.01)


def test_cumulants_are_told_from_as_many_shapes():
    data = SVARMAProcess([0.5], [1.0, 2.0], SkewT(0.8, 8)).simulate(1000, 0)
    model = papers_model(frame(data, "y"), dist="skewt")
    gmm, best = model.fit("gmm"), model.fit(regime_by="likelihood")
    assert len(gmm.params) == len(best.params)
    assert model.fit(
        start_params=gmm.params, regime_by="likelihood"
    ).llf == pytest.approx(best.llf, abs=0.01)
    with pytest.warns(ValueWarning, match="moment estimator"):
        found = model.fit(start_params=gmm.params.to_numpy(), regime_by="likelihood")
    assert found.llf == pytest.approx(best.llf, abs=0.01)

    # With one value fixed, they are as many as a mixture's free parameters.
    model, fixed = papers_model(frame(data, "y")), {"L1.y.y": 0.5}
    found = model.fit_constrained(fixed, gmm.params, regime_by="likelihood")
    assert found.llf == pytest.approx(
        model.fit_constrained(fixed, regime_by="likelihood").llf, abs=0.01
    )


def test_results_of_another_dist_are_a_start_but_not_of_another_order():
    best = searched("t")
    found = best.model.fit(start_params=identified(), regime_by="likelihood")
    assert found.llf == pytest.approx(best.llf, abs=0.01)
    other = papers_model(best.model.endog, order=(2, 1), dist="t")
    with pytest.raises(ValueError, match="other variables, orders"):
        other.fit(start_params=best, regime_by="likelihood")

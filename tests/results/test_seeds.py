"""Without `rng`, inference repeats itself and a simulation does not."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.distributions import SkewT

from ..papers import papers_model

PROCESS = SVARMAProcess([0.5 * np.eye(2)], [np.eye(2)], [SkewT(0.6, 5), SkewT(-0.5, 6)])
FEW = {"repl": 5}
INFERENCE = {
    "bootstrap": lambda r, **seed: r.bootstrap(**FEW, **seed).ar,
    "bands": lambda r, **seed: r.irf(2).bands("bootstrap", **FEW, **seed).upper,
    "joint": lambda r, **seed: r.irf(2).bands("delta", simultaneous=True, **seed).upper,
    "shares": lambda r, **seed: r.fevd(2).bands("bootstrap", **FEW, **seed).upper,
    "errband_mc": lambda r, **seed: r.irf(2).errband_mc(**FEW, **seed),
    "test": lambda r, **seed: r.test_independence(repl=19, **seed).crit_value,
}


@pytest.fixture(scope="module")
def results():
    return papers_model(PROCESS.simulate(150, 0), order=(1, 0), dist="t").fit(
        regime_by="likelihood"
    )


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@pytest.mark.parametrize("call", INFERENCE.values(), ids=INFERENCE)
def test_inference_changes_only_with_rng(results, call):
    first = call(results)
    assert_array_equal(call(results), first)
    assert not np.array_equal(call(results, rng=1), first)


def test_simulations_differ_from_call_to_call(results):
    for simulate in results.simulate, PROCESS.simulate, SkewT(0.6, 5).rvs:
        assert not np.array_equal(simulate(3), simulate(3))

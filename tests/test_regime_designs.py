"""The simulator that the studies of the regime share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from regime_designs import BURN, DESIGNS

from statsmodels_svarma.polynomials import count_inside


@pytest.mark.parametrize("name", DESIGNS)
def test_the_data_obey_the_stated_process(name):
    design = DESIGNS[name]
    y, (z, scales) = design.simulate(61, 3), design.draw(61, 3)
    shocks = (z * scales)[BURN:]
    right = shocks[2:] @ design.ma[0].T + shocks[1:-1] @ design.ma[1].T
    for lag, matrix in enumerate(design.ar, 1):
        right += y[2 - lag : -lag] @ matrix.T
    assert_allclose(y[2:], right, atol=1e-12)
    assert count_inside(design.ma) == design.n_inside
    assert design.is_independent == (np.ptp(scales) == 0)

"""The truth's rank among the draws, for processes that independent code has drawn."""

import posterior_calibration as study
import pytest


@pytest.mark.slow
def test_the_truth_has_a_uniform_rank_among_the_draws():
    outcomes = [study.replicate("zero", seed, effort=0.25) for seed in range(50)]
    assert study.report(outcomes)[0]["KS p-value"].min() > 0.001

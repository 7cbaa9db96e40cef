"""The fit with normal shocks, on which tests rely where a density could fit noise."""

from dataclasses import replace

import numpy as np

from ..._base.parallel import long_work
from ..._base.warn import quiet
from ..._core.specification import Sample, Specification
from ..._estimators.estimate import Estimate
from ..._estimators.interface import FitOptions
from ..._estimators.registry import estimate


def gaussian_fit(
    sample: Sample, spec: Specification, n_inside: int, cov_type: str
) -> Estimate:
    """Return the unrestricted fit of `spec` in one regime, with normal shocks."""
    normal = replace(spec, common_dist=False).with_families("normal")
    rng = np.random.default_rng(0)  # as in fit, the search is always the same
    options = FitOptions(rng=rng, n_inside=n_inside, cov_type=cov_type)
    # The user's own fit has given any advice.
    with quiet(), long_work("Fitting normal shocks"):
        return estimate("ml", sample, normal, options).best

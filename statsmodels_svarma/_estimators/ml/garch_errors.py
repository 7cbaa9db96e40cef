"""
Withhold the standard error of a GARCH coefficient that the data may not identify.

Where the variance does not respond to shocks, it is constant for any coefficient on
its own past. The estimate is then arbitrary, often near 0.9, and yet the Hessian gives
it a small error.
"""

from dataclasses import replace

import numpy as np

from ..._base.notes import Note
from ..estimate import Estimate

_CRITICAL = 1.645  # of a one-sided test at the 5% level
_ZERO = 1e-4  # a term on its bound is 0 only up to rounding

NOTE = Note(
    "errors_withheld",
    "Standard errors of garch terms that read nan are withheld. A garch term is "
    "identified only if the variance responds to shocks, and here arch + common_arch "
    "is not significantly above 0.",
    "Constant volatility may be enough for such a shock.",
)


def withheld(estimate: Estimate) -> Estimate:
    """Return the estimate, marking the garch terms whose errors must not be shown."""
    spec, cov = estimate.spec, estimate.cov
    if not spec.path.garch or cov is None or np.isnan(cov).all():
        return estimate
    shocks = [str(j) for j in range(spec.k_endog)]
    first = spec.blocks.shapes.start + spec.path_slice.start
    places = {name: first + i for i, name in enumerate(spec.path.names(shocks))}
    weak = []
    for shock in shocks:
        terms = [places[k] for k in (f"arch.{shock}", "common_arch") if k in places]
        error = np.sqrt(max(cov[np.ix_(terms, terms)].sum(), 0.0))
        responds = estimate.theta[terms].sum() > _CRITICAL * error + _ZERO
        own = places[f"garch.{shock}"]
        if not responds and estimate.theta[own] > _ZERO and own not in estimate.fixed:
            weak.append(own)
    if not weak:
        return estimate
    return replace(estimate, withheld=weak, notes=(*estimate.notes, NOTE))

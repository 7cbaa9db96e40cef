"""
Twelve bivariate designs on which the choice of the regime is studied.

Scripts in this folder and the tests both get them by ``import regime_designs``::

    for design in DESIGNS.values():
        model = SVARMANonGaussian(design.simulate(400, seed=0), order=design.order)
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma.polynomials.filters import autoregress, moving_average

BURN = 200
IMPACT = np.array([[1.0, 0.3], [0.5, 1.0]])
ONE_LAG = [[[0.6, 0.2], [-0.2, 0.5]]]
TWO_LAGS = [[[1.0, 0.2], [-0.1, 0.8]], [[-0.3, 0.0], [0.1, -0.2]]]
# The A_i, M_1 and the number of MA roots inside the circle.
SYSTEMS = {
    "invertible": (ONE_LAG, [[0.5, 0.1], [0.2, 0.4]], 0),
    "non-invertible": (ONE_LAG, [[2.0, 0.3], [0.2, 0.4]], 1),
    "VAR(2)": (TWO_LAGS, [[0.0, 0.0], [0.0, 0.0]], 0),
}
# The factor on both shocks, by row from the sample's end.
OUTLIERS = {-14: 4.0, -13: 12.0, -12: 8.0}


def normal(rows, rng):
    return rng.normal(size=(rows, 2))


def student(rows, rng):
    return rng.standard_t(5, (rows, 2)) / np.sqrt(5 / 3)


def skewed(rows, rng):
    shapes = np.array([3, 5])
    return (rng.gamma(shapes, size=(rows, 2)) - shapes) / np.sqrt(shapes)


def constant(z, nobs, rng):
    return np.ones_like(z)


def garch(z, nobs, rng):
    """Each shock is a GARCH(1, 1) with coefficients 0.15 and 0.8, and variance 1."""
    variances = np.ones_like(z)
    for t, growth in enumerate(0.8 + 0.15 * z[:-1] ** 2):
        variances[t + 1] = 0.05 + growth * variances[t]
    return np.sqrt(variances)


def common(z, nobs, rng):
    """Both shocks share a log variance, which is a Gaussian AR(1)."""
    news = np.r_[0.0, rng.normal(size=len(z) - 1)]
    return np.exp(lfilter([0.25], [1, -0.95], news) / 2)[:, None] * np.ones_like(z)


def halved(z, nobs, rng):
    """Both scales halve in the middle of the sample."""
    scales = np.ones_like(z)
    scales[BURN + nobs // 2 :] = 0.5
    return scales


def outliers(z, nobs, rng):
    scales = np.ones_like(z)
    for row, factor in OUTLIERS.items():
        scales[row] = factor
    return scales


# The law of the standardised shocks, and that of their scales.
SHOCKS = {
    "t": (student, constant),
    "normal": (normal, constant),
    "skewed": (skewed, constant),
    "garch": (normal, garch),
    "common volatility": (normal, common),
    "break": (normal, halved),
    "t with garch": (student, garch),
    "t with outliers": (student, outliers),
}


@dataclass(frozen=True)
class Design:
    """One of the `SYSTEMS`, driven by one of the `SHOCKS`."""

    system: str
    kind: str

    @property
    def name(self):
        return f"{self.system}, {self.kind}"

    @property
    def ar(self):
        """The A_i."""
        return np.array(SYSTEMS[self.system][0])

    @property
    def ma(self):
        """The B_j."""
        return np.array([np.eye(2), SYSTEMS[self.system][1]]) @ IMPACT

    @property
    def n_inside(self):
        return SYSTEMS[self.system][2]

    @property
    def order(self):
        """The order to fit; the VAR gets an idle MA lag."""
        return len(self.ar), 1

    @property
    def is_independent(self):
        """Whether the shocks' scales are constant."""
        return SHOCKS[self.kind][1] is constant

    @property
    def process(self):
        """The true dynamics, for their responses; its shocks are not the design's."""
        return SVARMAProcess(self.ar, self.ma)

    def draw(self, nobs=200, seed=0):
        """Return the standardised shocks and their scales, for `BURN` + `nobs` rows."""
        rng = np.random.default_rng([seed, nobs])
        law, volatility = SHOCKS[self.kind]
        z = law(BURN + nobs, rng)
        return z, volatility(z, nobs, rng)

    def respond(self, shocks):
        """Return the data that these shocks cause, less the first `BURN` rows."""
        forcing = moving_average(self.ma, shocks[1:])
        return autoregress(self.ar, forcing, np.zeros((len(self.ar), 2)))[BURN - 2 :]

    def simulate(self, nobs=200, seed=0):
        """Return `nobs` rows of data."""
        z, scales = self.draw(nobs, seed)
        return self.respond(z * scales)


_KINDS = {
    "invertible": (
        "t",
        "normal",
        "garch",
        "common volatility",
        "break",
        "t with outliers",
    ),
    "VAR(2)": ("t",),
    "non-invertible": ("t", "skewed", "normal", "t with garch", "t with outliers"),
}
_ALL = [Design(system, kind) for system, kinds in _KINDS.items() for kind in kinds]
DESIGNS = {design.name: design for design in _ALL}

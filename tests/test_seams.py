"""A density and an estimator, added as docs/architecture.md says."""

import io
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.api import VAR

from statsmodels_svarma import SVARMAProcess
from statsmodels_svarma._estimators.estimate import Estimate, Extras, Fit
from statsmodels_svarma._estimators.interface import Estimator
from statsmodels_svarma._estimators.registry import ESTIMATORS
from statsmodels_svarma.distributions import Distribution, SkewT
from statsmodels_svarma.distributions.families import FAMILIES
from statsmodels_svarma.distributions.family import Bound, Family, NumpyDensity

from .helpers import numerical_gradient
from .papers import papers_model

AR, IMPACT = np.array([[0.5, 0.2], [-0.1, 0.4]]), np.array([[1.0, 0.4], [-0.3, 1.0]])


def works(results, word):
    """A summary, responses with errors, forecasts and a saved file."""
    assert word in results.summary().as_text()
    results.save(file := io.BytesIO())
    again = type(results).load(io.BytesIO(file.getvalue()))
    assert_allclose(again.irf(4).irfs, results.irf(4).irfs)
    assert_allclose(again.forecast(2), results.forecast(2))
    return again


@dataclass(frozen=True)
class Bimodal(Distribution):
    """Two equally likely normals, with means at plus and minus `gap`."""

    gap: float

    skewness = 0.0
    excess_kurtosis = property(lambda self: -2 * self.gap**4)

    def logpdf(self, x):
        return bimodal_terms(np.asarray(x), self.gap)[0]

    def cdf(self, x):
        std = np.sqrt(1 - self.gap**2)
        return sum(stats.norm.cdf(x, side * self.gap, std) for side in (1, -1)) / 2

    def ppf(self, u):
        grid = np.linspace(-6, 6, 4001)
        return np.interp(u, self.cdf(grid), grid)

    def mirrored(self):
        return self


def bimodal_terms(x, gap):
    v = 1 - gap**2
    pull, square = np.tanh(gap * x / v), (x**2 + gap**2) / (2 * v)
    logs = np.logaddexp(gap * x / v, -gap * x / v) - square - np.log(8 * np.pi * v) / 2
    by_gap = pull * x * (1 + gap**2) / v**2 - 2 * gap * square / v
    return logs, (gap * pull - x) / v, by_gap[..., None]


BIMODAL = Family(
    Bimodal,
    flip=np.eye(1),
    kernel=NumpyDensity(bimodal_terms, 1),
    bounds=[Bound(0.0, 0.98)],
    starts=[(0.5,), (0.9,)],
)


def test_a_new_density(monkeypatch):
    monkeypatch.setitem(FAMILIES, "bimodal", BIMODAL)
    y = SVARMAProcess([0.5], [1.0, 2.0], Bimodal(0.9)).simulate(300, rng=0)
    model = papers_model(y, dist="bimodal")
    results = model.fit(n_starts=4, regime_by="likelihood")
    assert results.n_inside == 1
    assert results.distributions[0].gap == pytest.approx(0.9, abs=0.03)
    assert_allclose(results.irf(1).irfs.ravel(), [1.0, 2.5], atol=0.15)
    start = model.start_params
    assert_allclose(
        model.score(start), numerical_gradient(model.loglike, start), 1e-5, 1e-5
    )
    works(results, "gap.shock1")


@dataclass(frozen=True)
class RidgeExtras(Extras):
    condition: float


def ridge(sample, spec, options, *, shrink=0.0):
    x, y = sample.regressors(spec.p), sample.endog[spec.p :]
    gram = x.T @ x + shrink * np.eye(x.shape[1])
    slopes = np.linalg.solve(gram, x.T @ y).T
    errors = y - x @ slopes.T
    impact = np.linalg.cholesky(errors.T @ errors / len(y))
    spec, shocks = spec.with_families("cumulants3"), np.linalg.solve(impact, errors.T)
    theta = spec.assemble(slopes, impact, (shocks**3).mean(axis=1))
    estimate = Estimate(
        spec,
        theta,
        None,
        "ridge",
        0.0,
        settings={"shrink": shrink},
        extras=RidgeExtras(float(np.linalg.cond(gram))),
    )
    return Fit({0: estimate})


def test_a_new_estimator(monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "ridge", Estimator("Ridge", ridge))
    y = SVARMAProcess([AR], [IMPACT], SkewT(0.4, 8)).simulate(300, rng=0)
    model = papers_model(y, order=(1, 0))
    results = model.fit("ridge", regime_by="likelihood")
    assert_allclose(results.ma_rep(5), VAR(y).fit(1).ma_rep(5), atol=1e-10)
    again = works(results, "Ridge")
    assert again._state.estimate.extras == results._state.estimate.extras
    shrunk = model.fit("ridge", shrink=1e4, regime_by="likelihood")
    assert abs(shrunk.bootstrap(5, rng=0).ar).max() < 0.05  # refits keep the option
    with pytest.raises(TypeError, match="belongs to method 'ridge'"):
        model.fit(shrink=1.0, regime_by="likelihood")
    with pytest.raises(ValueError, match="cannot hold parameters fixed"):
        model.fit_constrained({"L1.y1.y1": 0}, method="ridge", regime_by="likelihood")

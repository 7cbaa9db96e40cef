"""Zeros of the impact and long-run matrices hold in every draw."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_svarma import SVARMANonGaussian, SVARMAPosterior

from .problems import noise, rough

PLAIN = {"dist": "t", "volatility": "constant"}
pytestmark = pytest.mark.filterwarnings("ignore:.*(runs disagree|by outliers)")


@pytest.fixture(autouse=True)
def one_round(monkeypatch):
    monkeypatch.setattr("statsmodels_svarma._estimators.posterior.sampler.BUDGET", 0)


def restricted(data, names, **options):
    model = SVARMANonGaussian(data, **{**PLAIN, **options})
    with model.fix_params(dict.fromkeys(names, 0)):
        return rough(model, 100)


def zeros_in(posterior):
    """Return the (matrix, variable, shock) of the entries that are 0 in every draw."""
    state = posterior._state
    spec, found = state.spec, []
    for parts, _ in state.each():
        found.append([parts.ma[0], long_run(parts, spec.coint and spec.coint.rank)])
    found = np.abs(found)
    small = found < 1e-6 * found.max(axis=(2, 3), keepdims=True)
    return [tuple(each) for each in np.argwhere(small.all(axis=0))]


def long_run(parts, rank):
    n, total = len(parts.ma[0]), parts.ma.sum(axis=0)
    level = np.eye(n) - parts.ar.sum(axis=0)
    if not rank:
        return np.linalg.solve(level, total)
    left, _, right = np.linalg.svd(level)  # Granger's representation
    slope = np.tensordot(np.arange(1, len(parts.ar) + 1), parts.ar, 1)
    left, right = left[:, rank:].T, right[rank:].T
    return right @ np.linalg.solve(left @ slope @ right, left @ total)


def test_in_every_regime_and_rank():
    names = "impact.shock2.y1", "long_run.shock2.y3", "long_run.shock1.y2"
    posterior = restricted(noise(50, 3), names)
    assert zeros_in(posterior) == [(0, 0, 1), (1, 1, 0), (1, 2, 1)]
    assert (posterior.draws["impact.shock2.y1"] == 0).all()
    assert len(set(posterior.n_inside)) > 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [("impact.shock1.y2", [(0, 1, 0)]), ("long_run.shock2.y1", [(1, 0, 1), (1, 1, 1)])],
)
def test_with_cointegration(name, expected):
    data = noise(80, 1, 1).cumsum(axis=0) * [1, 2] + noise(80, 2)
    assert zeros_in(restricted(data, [name], order=(2, 1), coint_rank=1)) == expected


def test_they_follow_their_shock_through_relabelling_saving_and_a_refit():
    data = noise(50, 2)
    posterior = restricted(data[:45], ["long_run.shock2.y1"]).relabel(order=[1, 0])
    assert zeros_in(posterior) == [(1, 0, 0)]
    posterior.save(file := io.BytesIO())
    loaded = SVARMAPosterior.load(io.BytesIO(file.getvalue()))
    assert_allclose(loaded.draws, posterior.draws, rtol=1e-12, atol=1e-12)
    longer = loaded.append(data[45:], refit=True, fit_kwargs={"effort": 0.25})
    assert zeros_in(longer) == [(1, 0, 0)]


def test_a_restricted_fit_passes_them_on():
    model = SVARMANonGaussian(noise(60, 2), order=(1, 0), **PLAIN)
    fitted = model.fit_constrained({"impact.shock1.y1": 0}, n_starts=1)
    assert zeros_in(rough(fitted)) == [(0, 0, 0)]


def test_normal_shocks_with_a_triangular_impact_are_choleskys():
    data, options = noise(200, 2), {"order": (1, 0), "dist": "normal"}
    posterior = restricted(data, ["impact.shock2.y1"], **options)
    x = np.c_[np.ones(199), data[:-1]]
    errors = data[1:] - x @ np.linalg.lstsq(x, data[1:], None)[0]
    assert_allclose(posterior.impact, np.linalg.cholesky(np.cov(errors.T)), atol=0.05)
    assert not any(note.code == "normal_model" for note in posterior.notes)


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ({"L1.y1.y2": 0}, "only zeros of the impact and long-run"),
        ({"impact.shock1.y2": 0.5}, "only zeros of the impact and long-run"),
        ({"impact.shock1.y2": 0, "impact.shock2.y1": 0}, "restrict the covariances"),
    ],
)
def test_other_restrictions_are_refused_in_words(held, message):
    model = SVARMANonGaussian(noise(60, 2), order=(1, 0), dist="t")
    with model.fix_params(held), pytest.raises(ValueError, match=message):
        model.posterior()

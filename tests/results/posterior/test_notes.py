"""The posterior says when its model does not suit the data."""

import numpy as np
import pytest

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess
from statsmodels_svarma._estimators.posterior import sampler
from tests.estimators.posterior.problems import noise, rough

ROWS = np.arange(160)
CLEAN = noise(160, 1)[:, 0]


@pytest.fixture(autouse=True)
def one_round(monkeypatch):
    monkeypatch.setattr(sampler, "BUDGET", 0)


def sampled(y, **options):
    options = {"order": (0, 1), "dist": "skewt", "volatility": "constant", **options}
    return rough(SVARMANonGaussian(y, **options))


@pytest.mark.parametrize(
    ("y", "note", "gist"),
    [
        (np.maximum(CLEAN, 0), "Many values are tied", "values are tied"),
        (CLEAN + 2 * (ROWS % 4 == 0), "autocorrelation is left", "autocorrelation"),
        (CLEAN * (1 + 4 * (ROWS > 80)), "The volatility of", "not as modelled"),
        (CLEAN + 40 * (ROWS == 90), "dominated by outliers", "outliers dominate"),
    ],
)
def test_a_misfit_reaches_the_notes_the_opening_and_the_figures(y, note, gist):
    posterior = sampled(y)
    assert any(note in each and "cannot be trusted" in each for each in posterior.notes)
    assert gist in " ".join(posterior.summary().opening)
    assert gist in posterior.irf(2)._note(True)


@pytest.mark.parametrize(
    ("y", "volatility"), [(CLEAN, "constant"), (CLEAN + 40 * (ROWS == 90), None)]
)
def test_a_model_that_suits_gets_no_such_note(y, volatility):
    assert "cannot be trusted" not in " ".join(sampled(y, volatility=volatility).notes)


@pytest.mark.parametrize(("p", "advice"), [(1, "(2, 0)"), (12, "will not help")])
def test_more_lags_are_advised_only_if_the_tested_ones_are_missing(p, advice):
    y = CLEAN + 2 * (ROWS % 4 == 0)
    model = SVARMANonGaussian(y, order=(p, 0), trend="n", dist="normal")
    notes = model.smooth(SVARMAProcess(np.zeros(p), [1.0])).notes
    assert any(x.code == "autocorrelation" and advice in x.advice for x in notes)


@pytest.mark.parametrize("root", [1.0, 1.05])
def test_explosive_levels_get_a_note_and_a_unit_root_does_not(root):
    y = root**ROWS * ((CLEAN + 1) / root**ROWS).cumsum()
    codes = [note.code for note in sampled(y, order=(1, 1)).notes]
    assert ("unstable" in codes) == (root > 1)

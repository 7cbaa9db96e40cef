"""Notes are text for a reader, and records for the code."""

import copy
import pickle

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_svarma import SVARMANonGaussianResults
from statsmodels_svarma._base.notes import Note, warn_of

from ..designs import fit


def test_a_note_is_its_text_and_keeps_its_parts():
    note = Note("ties", "Seen.", "Do.", EstimationWarning)
    for each in note, copy.deepcopy(note), pickle.loads(pickle.dumps(note)):
        assert each == "Seen. Do."
        assert (each.code, each.advice) == ("ties", "Do.")
        assert each.gist == "many values are tied"
    with pytest.warns(EstimationWarning) as caught:
        warn_of([Note("ties", "Quiet."), note])
    assert [str(each.message) for each in caught] == ["Seen. Do."]


@pytest.mark.parametrize(("method", "series"), [("gmm", 2), ("cumulant", 1)])
def test_notes_stored_as_text_get_their_codes_back(method, series):
    normal = np.random.default_rng(0).normal(size=(120, series))
    results = fit(normal, {"method": method, "n_starts": 2})
    own = results._state.estimate.notes
    assert "gaussian" in [note.code for note in own]
    stored = results.__getstate__()
    assert type(stored["regimes"][results.n_inside]["notes"][0][1]) is str
    for estimate in stored["regimes"].values():
        estimate["notes"] = [" ".join(each[1:]).strip() for each in estimate["notes"]]
    opened = object.__new__(SVARMANonGaussianResults)
    opened.__setstate__({**stored, "format": 2})
    assert opened.notes == results.notes
    assert [note.code for note in opened.notes] == [note.code for note in results.notes]

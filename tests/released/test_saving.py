"""What `save` writes today can be opened by anyone, and by later releases."""

import io
import pickle
from pathlib import Path

import pandas as pd
import pytest
import statsmodels.api as sm

from statsmodels_svarma import (
    DynamicDeconvolution,
    SVARMANonGaussianResults,
    SVARMAPosterior,
)
from statsmodels_svarma._base import storage

from .figures import figures, load

FOLDER = Path(__file__).parent / "format2"
each_class = pytest.mark.parametrize(
    "name", ["named.saved", "posterior_named.saved", "deconvolution.saved"]
)


def saved(found):
    found.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


@each_class
def test_statsmodels_opens_what_save_wrote(name, tmp_path):
    found = load(FOLDER / name)
    found.save(tmp_path / "file")
    again = sm.load(tmp_path / "file")
    assert type(again) is type(found)
    assert figures(name, again) == figures(name, found)


@each_class
def test_a_file_names_no_class_but_its_own_and_numpys(name):
    named = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            if module.partition(".")[0] != "numpy":
                named.add(name)
            return super().find_class(module, name)

    found = load(FOLDER / name)
    Listing(saved(found)).load()
    assert named == {type(found).__name__}


@each_class
def test_a_file_of_a_later_release_is_not_called_damaged(name, monkeypatch):
    found = load(FOLDER / name)
    with monkeypatch.context() as later:
        later.setattr(storage, "FORMAT", 99)
        file = saved(found)
    with pytest.raises(ValueError, match=r"^This was saved in format 99.*Upgrade"):
        type(found).load(file)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
def test_a_pickled_choice_of_sources_does_not_depend_on_pandas():
    y = load(FOLDER / "deconvolution.saved").model.endog
    chosen = DynamicDeconvolution.select_sources(y, 2, n_starts=1)
    content = pickle.dumps(chosen)
    assert b"pandas" not in content.replace(b"is_pandas", b"")
    pd.testing.assert_frame_equal(pickle.loads(content).table, chosen.table)


def test_a_stored_posterior_keeps_the_evidence_given_a_regime():
    """The figure is that of release 0.1.0, under its own prior."""
    found = load(FOLDER / "posterior_named.saved")
    assert found.regime(1).log_evidence == pytest.approx(-410.748334769, abs=1e-6)
    assert found.ma_rank.to_list() == [0, 0, 1]


def test_the_wrong_class_says_what_the_file_holds():
    file = saved(SVARMAPosterior.load(FOLDER / "posterior_named.saved"))
    with pytest.raises(ValueError, match="holds a SVARMAPosterior"):
        SVARMANonGaussianResults.load(file)

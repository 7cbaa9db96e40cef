"""Run each notebook in a Jupyter kernel: ``pytest docs/test_notebooks.py``."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

DOCS = Path(__file__).resolve().parent
RAW = DOCS.parents[1] / "shared" / "reference" / "raw"
# The file that a notebook would download, and here reads in place.
NEEDS = {"homework": None, "blanchard_quah": "bqdata.csv", "news": "optimism.rda"}
each_notebook = pytest.mark.parametrize(
    "path", sorted(DOCS.glob("notebooks/*.ipynb")), ids=lambda path: path.stem
)


def outputs(notebook):
    return [each for cell in notebook.cells for each in cell.get("outputs", ())]


@each_notebook
def test_it_is_kept_without_output(path):
    # Output would go stale, and could hold data that are not ours to distribute.
    assert not outputs(nbformat.read(path, as_version=4))


@each_notebook
def test_it_runs_and_shows_figures_and_tables(path, tmp_path, monkeypatch):
    if (name := NEEDS[path.stem]) and not (RAW / name).exists():
        pytest.skip("the authors' files are not beside the checkout")
    monkeypatch.setenv("SVARMA_DATA", str(RAW))
    monkeypatch.delenv("MPLBACKEND", raising=False)  # so that figures are inline
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook).execute(cwd=tmp_path)
    kinds = {kind for each in outputs(notebook) for kind in each.get("data", ())}
    assert {"image/png", "text/html"} <= kinds
    assert not [x for x in outputs(notebook) if "TqdmWarning" in x.get("text", "")]

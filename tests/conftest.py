import os
from pathlib import Path

# Before NumPy loads: the matrices are small, and threads only slow parallel workers.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import matplotlib.pyplot as plt  # here, since an old one warns, which some tests forbid
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference():
    """The folder with the authors' data and results, which we do not distribute."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the authors' reference files are not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def bq(reference):
    """Blanchard and Quah's (1989) data."""
    frame = pd.read_csv(reference / "blanchard_quah.csv", index_col="quarter")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="Q"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")

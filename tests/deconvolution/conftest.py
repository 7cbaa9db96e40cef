import pytest

from statsmodels_svarma.deconvolution import DynamicDeconvolution

from .designs import gamma_laplace


@pytest.fixture(scope="session")
def long_fit():
    """A gamma and a Laplace source in one series of 20,000 rows."""
    return DynamicDeconvolution(gamma_laplace(0)[0], 2).fit()

import pytest

from statsmodels_svarma._estimators import tail_errors


@pytest.fixture
def every_error(monkeypatch):
    """Show the shapes' standard errors in any sample, to test their formulas."""
    monkeypatch.setattr(tail_errors, "MIN_TERMS", 0)

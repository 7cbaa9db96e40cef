"""The diagnostics of restricted fits, and of estimates carried to other rows."""

import pytest

from statsmodels_svarma import SVARMANonGaussian

from ..designs import by_moments, fit, frame, process
from ..papers import papers_model

DATA = frame(process().simulate(300, 0))


def test_fixed_coefficients():
    model = papers_model(DATA, order=(2, 0), dist="t")
    results = model.fit_constrained(
        {"L2.rate.gdp": 0}, n_starts=2, regime_by="likelihood"
    )
    assert "L2.rate (fixed)" in str(results.summary())
    assert "L2.rate.gdp" in str(results.summary().tables[1])
    assert results.test_whiteness().df == 4 * 8 + 1
    # With the data, an unrestricted fit with normal shocks would have to agree.
    test = results.apply(DATA).test_causality("gdp", kind="wald")
    assert test.df == 1
    z = results.tvalues["L1.rate.gdp"]
    assert test.statistic == pytest.approx(z**2 * (298 - 5) / 298, rel=1e-6)
    assert len(results.test_independence(repl=2, rng=0).details["draws"]) == 2
    for fixed in ({"L2.rate.gdp": 0.1}, {"L1.rate.gdp": 0, "L2.rate.gdp": 0}):
        settled = model.fit_constrained(
            fixed, n_starts=2, regime_by="likelihood"
        ).test_causality("gdp")
        assert settled.conclusion == "undetermined"


def test_a_long_run_zero_is_listed_and_is_not_called_cholesky():
    model = SVARMANonGaussian(DATA, order=(2, 0), dist="normal")
    summary = model.fit_constrained(
        {"long_run.shock2.gdp": 0}, n_starts=2, regime_by="likelihood"
    ).summary()
    text = str(summary)
    assert summary.tables[1].as_csv().splitlines()[::2] == [
        "Restrictions",
        "long_run.shock2.gdp,0.0000",
    ]
    assert "assumption" in text
    assert "Cholesky" not in text


def test_appended_and_extended_results():
    results = fit(DATA[:-3], dist="t")
    longer, latest = results.append(DATA[-3:]), results.extend(DATA[-3:])
    assert "taken as known" in str(longer.test_independence(repl=1, rng=0))
    assert "made one" in str(longer.test_fundamentalness(repl=1, rng=0))
    for each in (longer, latest):
        assert str(DATA.index[-1]) in str(each.summary())
    with pytest.raises(ValueError, match="rows"):
        latest.test_fundamentalness()
    latest.remove_data()
    assert latest.summary().notes


def test_carried_moment_estimates_have_no_j_test():
    other = by_moments("gmm").apply(DATA.to_numpy())
    assert "J statistic" not in str(other.summary())

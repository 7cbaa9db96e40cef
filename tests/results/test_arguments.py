"""Arguments that have no effect, or that ask for too much."""

import contextvars
import csv
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_svarma import DynamicDeconvolution, SVARMAProcess
from statsmodels_svarma._base.warn import quiet, warn
from statsmodels_svarma.distributions import StudentT

from ..designs import fit, frame, identified, process
from ..papers import papers_model

HUGE = 10**12


@cache
def wide():
    truth = SVARMAProcess([0.5 * np.eye(16)], [np.eye(16)], StudentT(5))
    model = papers_model(truth.simulate(60, 0), order=(1, 0), dist="t")
    return model.smooth(truth, cov_type="none")


@cache
def split():
    return DynamicDeconvolution(
        frame(process().simulate(200, 0), ["=1+1", "@b"]), 2
    ).fit()


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda r: r.irf(HUGE), "periods"),
        (lambda r: r.fevd(HUGE), "periods"),
        (lambda r: r.ma_rep(HUGE), "maxn"),
        (lambda r: r.acf(HUGE), "nlags"),
        (lambda r: r.impulse_responses(HUGE), "steps"),
        (lambda r: r.forecast(HUGE), "steps"),
        (lambda r: r.predict(end=HUGE), "end"),
        (lambda r: r.predict(start=HUGE), "end"),
        (lambda r: r.simulate(HUGE), "nsimulations"),
        (lambda r: r.simulate(2, repetitions=HUGE), "repetitions"),
        (lambda r: r.simulate(10**5, repetitions=10**5), "repetitions"),
        (lambda r: r.simulate(1, repetitions=10**7), "repetitions"),
        (lambda r: r.simulate(1, anchor="end", repetitions=10**7), "repetitions"),
        (lambda r: r.bootstrap(HUGE), "repl"),
        (lambda r: r.bootstrap(burn=HUGE), "burn"),
        (lambda r: r.irf().bands(simultaneous=True, repl=HUGE), "repl"),
        (lambda r: r.irf(10**3).bands(simultaneous=True, repl=10**6), "repl"),
        (lambda r: r.irf(10**4).bands("bootstrap", repl=10**5), "repl"),
        (lambda r: r.fevd(10**4).bands("bootstrap", repl=10**5), "repl"),
        (lambda r: r.test_independence(repl=HUGE), "repl"),
        (lambda r: r.test_fundamentalness(repl=HUGE), "repl"),
        (lambda r: r.model.fit(n_starts=HUGE, regime_by="likelihood"), "n_starts"),
        (lambda r: r.process.simulate(HUGE), "nobs"),
        (lambda r: r.process.irf(HUGE), "periods"),
        (lambda r: r.distributions[0].rvs((10**6, 10**6)), "size"),
        (lambda r: wide().irf(10**6), "periods"),
        (lambda r: wide().forecast(10**6), "steps"),
        (lambda r: wide().process.acovf(10**6), "nlags"),
        (lambda r: split().irf(HUGE), "periods"),
        (lambda r: split().forecast(HUGE), "steps"),
        (lambda r: split().simulate(HUGE), "nsimulations"),
        (lambda r: split().error_distribution(0).rvs(HUGE), "size"),
    ],
)
def test_too_much_is_refused_with_the_limit(call, name):
    with pytest.raises(ValueError, match=r"at most [\d,]+|limit is [\d,]+") as caught:
        call(identified())
    assert name in str(caught.value)


def test_long_horizons_are_within_the_limits():
    assert identified().irf(100_000).irfs.shape == (100_001, 2, 2)
    assert identified().process.acovf(100_000).shape == (100_001, 2, 2)


@pytest.mark.parametrize(
    "options", [{"repl": 199}, {"rng": 0}, {"n_jobs": 2}, {"disp": False}]
)
@pytest.mark.parametrize("kind", ["irf", "fevd"])
def test_pointwise_delta_bands_warn_of_options_of_draws(kind, options):
    source = getattr(identified(), kind)(3)
    with pytest.warns(
        ValueWarning, match=f"{next(iter(options))} has no effect"
    ) as seen:
        bands = source.bands(**options)
    assert seen[0].filename == __file__
    assert_array_equal(bands.lower, source.bands().lower)


def test_options_that_are_used_raise_no_warning(recwarn):
    irf = identified().irf(3)
    irf.bands(simultaneous=True, repl=30_000, rng=1)
    irf.plot()
    assert not recwarn
    with pytest.warns(ValueWarning, match="repl and rng have no effect"):
        irf.plot(repl=99, rng=0)


def test_a_structural_shock_is_not_orthogonalised_in_silence():
    results = identified()
    with pytest.warns(ValueWarning, match="orthogonalized has no effect"):
        found = results.impulse_responses(3, "shock2", orthogonalized=True)
    assert_array_equal(found, results.irf(3).irfs[:, :, 1])


@pytest.mark.parametrize("cumulative", [True, [0]])
def test_summing_does_not_change_how_a_comparison_pairs_the_shocks(cumulative):
    truth = SVARMAProcess([0.2 * np.eye(2)], [np.eye(2)], StudentT(5))
    model = papers_model(truth.simulate(100, 0), order=(1, 0), dist="t")
    other = truth.irf(20)
    other[1:] += [[-0.05, 0.2], [0.2, -0.05]]
    irf = model.smooth(truth).irf(20)
    figure = irf.plot_comparison({"x": -other[..., ::-1]}, cumulative=cumulative)
    lines = [line for axis in figure.axes for line in axis.lines]
    drawn = [line.get_ydata() for line in lines if line.get_label() == "x"]
    rows = slice(None) if cumulative is True else cumulative
    other[:, rows] = other[:, rows].cumsum(axis=0)
    assert_allclose(np.transpose(drawn).reshape(other.shape), other)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_cell_of_a_csv_is_a_formula():
    data = frame(process().simulate(200, 0), ["=1+1", " +A1"])
    results = fit(data, order=(1, 1), dist="t").relabel(names=["-2+3", "@SUM(A1)"])
    summaries = [
        results.summary(title="=2+2"),
        results.fevd(2).summary(),
        results.first_stage.summary(),
        split().summary(),
    ]
    texts = [part.as_csv() for each in summaries for part in (each, *each.tables)]
    cells = {cell for row in csv.reader("\n".join(texts).splitlines()) for cell in row}
    assert {"'=1+1", "'-2+3", "'@SUM(A1)", "'=2+2"} <= cells
    signed = [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
    assert len(signed) > 5  # negative numbers stay numbers
    assert all(np.isfinite(float(cell.removesuffix("j"))) for cell in signed)


@pytest.mark.parametrize("labels", ["periods", "irregular", "text"])
def test_no_step_changes_the_warning_filters(labels, monkeypatch):
    data = frame(process().simulate(100, 0))
    if labels == "irregular":
        data.index = np.cumsum(np.arange(100) % 3 + 1) * np.timedelta64(1, "D")
    elif labels == "text":
        data.index = [f"row {chr(200 + i)}" for i in range(100)]
    callers, real = [], warnings.catch_warnings.__enter__

    def enter(self):
        callers.append(sys._getframe(1).f_globals["__name__"])
        return real(self)

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        monkeypatch.setattr(warnings.catch_warnings, "__enter__", enter)
        results = papers_model(data, order=(1, 0), dist="t").fit(
            n_jobs=2, regime_by="likelihood"
        )
        results.summary(), results.bootstrap(2, 0), results.test_independence(repl=2)
    assert not [name for name in callers if name.startswith("statsmodels_svarma")]
    assert not [each for each in seen if "statsmodels_svarma" in each.filename]
    assert results.model.data.row_labels.equals(data.index)


def test_one_threads_silence_spares_the_others():
    with pytest.warns(UserWarning) as seen, quiet(), ThreadPoolExecutor(1) as pool:
        warn("dropped", UserWarning)
        pool.submit(contextvars.Context().run, warn, "kept", UserWarning).result()
    assert [str(each.message) for each in seen] == ["kept"]

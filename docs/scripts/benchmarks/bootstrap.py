"""Bootstrap bands, for run.py."""

from functools import partial

from statsmodels_svarma import SVARMANonGaussian


def cases(bq):
    """Return the calls to time, by label."""
    model = SVARMANonGaussian(
        bq, order=(1, 1), trend="n", dist="mixture", volatility="constant"
    )
    irf = model.fit(regime_by="likelihood").irf(20)
    return {
        f"999 bootstrap draws of order (1, 1), n_jobs={n_jobs}": partial(
            irf.bands, "bootstrap", repl=999, rng=0, n_jobs=n_jobs, disp=False
        )
        for n_jobs in (1, 2)
    }

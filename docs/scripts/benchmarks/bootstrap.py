"""Bootstrap bands, for run.py."""

from functools import partial

from statsmodels_svarma import SVARMANonGaussian


def cases(bq):
    """Return the calls to time, by label."""
    model = SVARMANonGaussian(
        bq, order=(1, 1), trend="n", dist="mixture", volatility="constant"
    )
    irf = model.fit(regime_by="likelihood").irf(20)
    bands = partial(irf.bands, "bootstrap", repl=999, rng=0, n_jobs=1, disp=False)
    return {"999 bootstrap draws of order (1, 1)": bands}

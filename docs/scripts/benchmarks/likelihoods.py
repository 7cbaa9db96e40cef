"""The default search with each likelihood variant."""

from statsmodels_svarma import SVARMANonGaussian


def cases(bq):
    """Return the calls to time, by label."""
    options = {"order": (1, 2), "trend": "n"}
    calls = {
        f'Order (1, 2), likelihood="{name}"': SVARMANonGaussian(
            bq, likelihood=name, **options
        ).fit
        for name in ("schur", "whf")
    }
    calls['First series, order (1, 1), likelihood="exact"'] = SVARMANonGaussian(
        bq.iloc[:, 0], order=(1, 1), trend="n", likelihood="exact"
    ).fit
    return calls

"""The papers' estimator with each likelihood variant."""

from functools import partial

from statsmodels_svarma import SVARMANonGaussian


def cases(bq):
    """Return the calls to time, by label."""

    def fit(data, order, likelihood):
        model = SVARMANonGaussian(
            data,
            order=order,
            trend="n",
            likelihood=likelihood,
            dist="mixture",
            volatility="constant",
        )
        return partial(model.fit, regime_by="likelihood")

    calls = {
        f'Order (1, 2), likelihood="{name}"': fit(bq, (1, 2), name)
        for name in ("schur", "whf")
    }
    label = 'First series, order (1, 1), likelihood="exact"'
    return calls | {label: fit(bq.iloc[:, 0], (1, 1), "exact")}

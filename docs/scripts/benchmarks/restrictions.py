"""Restricted fits, forecasts and simulations."""

from statsmodels_svarma import SVARMANonGaussian


def cases(bq):
    """Return the calls to time, by label."""
    model = SVARMANonGaussian(
        bq, order=(1, 1), trend="n", dist="mixture", volatility="constant"
    )
    results = model.fit(regime_by="likelihood")
    zero = {f"long_run.shock2.{bq.columns[0]}": 0}

    def scenario(steps):
        return results.get_forecast(steps, conditions={bq.columns[0]: [0.0] * steps})

    return {
        "Order (1, 1) with a long-run zero": lambda: model.fit_constrained(
            zero, regime_by="likelihood"
        ),
        "40 forecasts with their errors": lambda: results.get_forecast(40),
        "1,000 forecasts, with a condition on each": lambda: scenario(1000),
        "10,000 forecasts, with a condition on each": lambda: scenario(10_000),
        "10,000 simulated paths of 40 steps": lambda: results.simulate(
            40, anchor="end", repetitions=10_000, rng=0
        ),
    }

"""Monetary policy, named by Gertler and Karadi's (2015) instrument."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.datasets import fetch_gertler_karadi
from statsmodels_svarma.naming import Event, Instrument, NamingError

OPTIONS = {"dist": "t", "volatility": ["garch", "outliers"]}
SUMMED, UNIT = ["inflation", "growth"], {"policy": ("gs1", 0.25, 1)}


def strength(results, series):
    """Return the largest correlation of a series with a shock, and its F."""
    try:
        table = results.normalize().name_shocks({"policy": Instrument(series)}).naming
    except NamingError as error:
        table = error.naming
    correlation, statistic = table["value"].abs().to_numpy()[:2]
    return f"{correlation.max():.2f} ({statistic[correlation.argmax()]:.1f})"


def report(posterior, rules):
    try:
        named = posterior.name_shocks({"policy": rules})
    except NamingError as error:
        print(error)
        return None
    print(named.share_kept, named.naming.round(2), named.regimes.round(2), sep="\n")
    return named


def main(figures, n_jobs):
    raw = fetch_gertler_karadi()
    changes = raw[["logcpi", "logip"]].diff().set_axis(SUMMED, axis=1)
    data, ff4 = changes.join(raw[["gs1", "ebp"]]).iloc[1:], raw["ff4"]

    model = SVARMANonGaussian(data, order=(1, 1), **OPTIONS)
    fit = model.fit(n_jobs=n_jobs)
    print(fit.regimes.round(2), *fit.notes, sep="\n")
    print("n_inside, and the strength for the shocks of this month and of the last")
    for k in fit.regimes.dropna().index:
        print(k, *(strength(fit.regime(k), ff4.shift(-lag)) for lag in (0, 1)))

    posterior = fit.posterior()
    print(posterior.regimes.round(3), *posterior.notes, sep="\n")
    report(posterior, Instrument(ff4))
    report(posterior, Event("1979-10", 1, largest="gs1"))
    invertible = SVARMANonGaussian(data, order=(1, 1), n_inside=0, **OPTIONS)
    readings = {
        "Invertible": report(invertible.posterior(n_jobs=n_jobs), Instrument(ff4)),
        "A month earlier": report(posterior, Instrument(ff4.shift(-1))),
    }

    figure, axes = plt.subplots(2, 4, figsize=(12, 5.5), layout="constrained")
    for row, (label, named) in zip(axes, readings.items(), strict=True):
        if named is None:
            continue
        irf, j = named.irf(48, unit=UNIT), named.shock_names.index("policy")
        irf.plot(impulse="policy", cumulative=SUMMED, axes=row, notes=False)
        row[0].set_ylabel(label)
        bands = irf.bands(signif=0.1, cumulative=SUMMED)
        print(label, *named.notes, "median, 5% and 95% at 0 and 24:", sep="\n")
        for values in bands.estimate, bands.lower, bands.upper:
            print(values[[0, 24], :, j].round(2).tolist())
    figure.savefig(figures / "monetary_responses.png", dpi=80)

    named = invertible.fit(regime_by="likelihood").name_shocks(
        {"policy": Instrument(ff4)}
    )
    variants = named.robustness(
        orders=[(2, 1), (3, 0), (6, 0)],
        volatilities=["constant"],
        samples=[("1984", None), (None, "2007-06")],
        periods=24,
        n_jobs=n_jobs,
    )
    print(variants.table["note"].to_dict())
    print(variants.to_frame(SUMMED).xs(24, level="horizon").xs("policy", 1, "shock"))
    print({label: strength(each, ff4) for label, each in variants.results.items()})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, default=Path(), help="where to draw")
    parser.add_argument("--n-jobs", type=int, default=1)
    pd.set_option("display.width", 200, "display.max_columns", None)
    main(**vars(parser.parse_args()))

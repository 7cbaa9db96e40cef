"""Kilian's (2009) oil market, with its shocks named by signs and events."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.datasets import fetch_oil_market
from statsmodels_svarma.naming import Event, NamingError, Signs

# The signs and dates of Antolin-Diaz and Rubio-Ramirez (2018), up to 2007.
SIGNS = {
    "supply": Signs({"dprod": -1, "rea": -1, "rpo": 1}),
    "aggregate demand": Signs({"dprod": 1, "rea": 1, "rpo": 1}),
    "oil demand": Signs({"dprod": 1, "rea": -1, "rpo": 1}),
}
DATES = ["1978-12", "1979-01", "1980-09", "1980-10", "1990-08", "2002-12", "2003-03"]
RULES = {
    "supply": [Signs({"dprod": -1}), Event(DATES[:-1], 1, largest="dprod")],
    "aggregate demand": Signs({"rea": 1, "rpo": 1}, horizons=[6]),
    "oil demand": Event("1990-08", 1, largest="rpo"),
}
TRIED = {
    "the nine impact signs": SIGNS,
    "the three of supply": {"supply": SIGNS["supply"]},
    "seven disruptions": {"supply": Event(DATES, 1, largest="dprod")},
    "the first six": {"supply": Event(DATES[:-1], 1, largest="dprod")},
    "the rules used": RULES,
}


def main(figures, n_jobs):
    data = fetch_oil_market()
    data["dprod"] /= 12  # so that its sum is the level, in percent
    volatility = ["garch", "outliers"]
    model = SVARMANonGaussian(data, order=(1, 1), dist="t", volatility=volatility)

    posterior = model.posterior(n_jobs=n_jobs)
    for label, rules in TRIED.items():
        try:
            print(
                f"{label}: {posterior.name_shocks(rules).share_kept:.1%} of the draws"
            )
        except NamingError as error:
            print(f"{label}: {error}")
    named = posterior.name_shocks(RULES)
    print(named.naming.round(2), named.regimes.round(2), *named.notes, sep="\n")

    irf, shares = named.irf(24), named.fevd(25)
    for j, shock in enumerate(named.shock_names):
        for what, draws in {
            "price at 0": irf.draws[:, 0, 2, j],
            "price at 12": irf.draws[:, 12, 2, j],
            "percent of the price's variance to 24": 100 * shares.draws[:, 2, 24, j],
        }.items():
            print(shock, what, np.quantile(draws, [0.5, 0.05, 0.95]).round(2))
    irf.plot(cumulative="dprod").savefig(figures / "oil_responses.png", dpi=80)

    variants = (
        model.fit(regime_by="likelihood")
        .name_shocks(RULES, strict=False)
        .robustness(
            orders=[(2, 1), (2, 0), (12, 0)],
            dists=["mixture"],
            volatilities=["constant"],
            samples=[("1986", None)],
            periods=24,
            n_jobs=n_jobs,
        )
    )
    print(variants.table.round(2).T.drop("note").to_string())
    print(variants.table["note"].to_dict())
    print(variants.results["baseline"].regimes.round(2))
    print(variants.to_frame()["rpo"].xs(12, level="horizon").round(2))
    figure = variants.plot(response="rpo", figsize=(10, 4.2))
    figure.savefig(figures / "oil_robustness.png", dpi=80)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, default=Path(), help="where to draw")
    parser.add_argument("--n-jobs", type=int, default=1)
    pd.set_option("display.width", 200, "display.max_columns", None)
    main(**vars(parser.parse_args()))

"""Kilian's (2009) oil market, with his 24 lags."""

from comparison import draw, folders, intervals, models, print_table

from statsmodels_svarma.datasets import fetch_oil_market
from statsmodels_svarma.naming import Event, NamingError, Signs

# Cholesky shocks have the variables' names.
SHOCKS = {"dprod": "Supply", "rea": "Aggregate demand", "rpo": "Oil demand"}
# The signs and dates of Antolin-Diaz and Rubio-Ramirez (2018), up to 2007.
SIGNS = {
    "supply": Signs({"dprod": -1, "rea": -1, "rpo": 1}),
    "aggregate demand": Signs({"dprod": 1, "rea": 1, "rpo": 1}),
    "oil demand": Signs({"dprod": 1, "rea": -1, "rpo": 1}),
}
DATES = ["1978-12", "1979-01", "1980-09", "1980-10", "1990-08", "2002-12", "2003-03"]
TRIED = {
    "the nine impact signs": SIGNS,
    "seven disruptions": {"supply": Event(DATES, 1, largest="dprod")},
    "the first six": {"supply": Event(DATES[:-1], 1, largest="dprod")},
}


def column(source, fundamental=False):
    scheme = {"rotation": "cholesky", "fundamental": fundamental}
    irf, shares = source.irf(12, **scheme), source.fevd(24, **scheme)
    return [
        *intervals(irf, [("rpo", shock, 12) for shock in SHOCKS], 1),
        *intervals(shares, [("rpo", shock, 23) for shock in SHOCKS], 0, scale=100),
    ]


if __name__ == "__main__":
    args = folders(__doc__)
    data = fetch_oil_market()
    data["dprod"] /= 12  # so that its sum is the level, in percent
    var, posterior = models(data, 24, args.saved / "oil.pickle")
    labels = [
        f"{shock}: {what}"
        for what in ("price after a year", "percent of its variance")
        for shock in SHOCKS.values()
    ]
    columns = {
        "VAR(24)": column(var),
        "SVARMA(24, 1)": column(posterior),
        "Its fundamental form": column(posterior, fundamental=True),
    }
    print_table(labels, columns)
    pair = [each.irf(24, rotation="cholesky") for each in (posterior, var)]
    print(pair[0].identification)
    draw(args.figures / "oil_responses.png", [pair], 3, response="rpo")

    for label, rules in TRIED.items():
        try:
            print(f"{label}: {posterior.name_shocks(rules).share_kept:.1%} of draws")
        except NamingError as error:
            print(f"{label}: {error}")

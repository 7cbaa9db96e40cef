"""Gertler and Karadi's (2015) monetary policy shock, with their twelve lags."""

from comparison import draw, folders, intervals, models, print_table

from statsmodels_svarma.datasets import fetch_gertler_karadi
from statsmodels_svarma.naming import Instrument

CELLS = {
    "Bond premium on impact": ("ebp", "policy", 0),
    "One-year rate after a year": ("gs1", "policy", 12),
    "Production after two years": ("logip", "policy", 24),
    "Prices after two years": ("logcpi", "policy", 24),
}


def responses(source, rule, fundamental=False):
    return source.irf(
        48,
        rotation={"policy": rule},
        fundamental=fundamental,
        unit={"policy": ("gs1", 0.25)},
    )


if __name__ == "__main__":
    args = folders(__doc__)
    data = fetch_gertler_karadi()
    ff4 = data.pop("ff4").loc["1991":]
    var, posterior = models(data, 12, args.saved / "monetary.pickle")
    found = {
        "Proxy VAR(12)": responses(var, Instrument(ff4, leads=0)),
        "SVARMA(12, 1)": responses(posterior, Instrument(ff4)),
        "Its fundamental form": responses(posterior, Instrument(ff4, leads=0), True),
    }
    cells = list(CELLS.values())
    print_table(CELLS, {key: intervals(irf, cells, 2) for key, irf in found.items()})
    proxy, ours, _ = found.values()
    print(proxy.identification, ours.identification, sep="\n")
    draw(args.figures / "monetary_responses.png", [(ours, proxy)], 4)

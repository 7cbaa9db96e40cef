"""News and optimism shocks in Beaudry, Nam and Wang's (2011) data, with four lags."""

from comparison import draw, folders, intervals, models, print_table

from statsmodels_svarma.datasets import fetch_optimism
from statsmodels_svarma.naming import MaxShare, Signs

RULES = {
    "optimism": Signs({"tfp": 0, "stock": 1}),
    "news": MaxShare("tfp", range(1, 41), impact=0),
}


def column(source, name, fundamental=False):
    scheme = {"rotation": {name: RULES[name]}, "fundamental": fundamental}
    irf, shares = source.irf(40, **scheme), source.fevd(40, **scheme)
    return [
        *intervals(irf, [("stock", name, 0)], 1),
        *intervals(irf, [("hours", name, 8), ("tfp", name, 40)], 2),
        *intervals(shares, [("tfp", name, 39)], 0, scale=100),
    ]


if __name__ == "__main__":
    args = folders(__doc__)
    var, posterior = models(100 * fetch_optimism(), 4, args.saved / "news.pickle")
    labels = [
        "Stock prices on impact",
        "Hours after two years",
        "TFP after ten years",
        "Percent of TFP's variance over ten years",
    ]
    rows = []
    for name, rule in RULES.items():
        columns = {
            "VAR(4)": column(var, name),
            "SVARMA(4, 1)": column(posterior, name),
            "Its fundamental form": column(posterior, name, fundamental=True),
        }
        print_table(labels, columns)
        rows.append([each.irf(40, rotation={name: rule}) for each in (posterior, var)])
        print(rows[-1][0].identification)
    draw(args.figures / "news_responses.png", rows, 5)

    named = posterior.name_shocks({"news": RULES["news"]})
    print(f"One independent shock fits the rule in {named.share_kept:.0%} of draws.")
    share = intervals(named.fevd(40), [("tfp", "news", 39)], 0, scale=100)
    print("Its percent of TFP's variance:", *share)

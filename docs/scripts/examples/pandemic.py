"""
Output growth and unemployment through 2020, under several volatilities, as Markdown.

The file is a quarterly CSV with the columns date, gdp and unemp: GDPC1 and UNRATE from
FRED-QD (McCracken and Ng, 2020).
"""

import argparse

import numpy as np
import pandas as pd

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.volatility import Outliers

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    levels = pd.read_csv(parser.parse_args().path, index_col="date")
    growth = 100 * np.log(levels["gdp"]).diff()
    data = pd.DataFrame({"growth": growth, "unemp": levels["unemp"]}).iloc[1:]
    scales = ["garch", Outliers("2020")]
    results = SVARMANonGaussian(data, order=(2, 1), volatility=scales).fit()
    print(results.params.filter(like="outlier").round(1), end="\n\n")
    variants = results.robustness(
        volatilities=[["garch", "outliers"], "garch", "constant"],
        samples=[(None, "2019")],
    )
    print("| Variant | Best regime | Its weight | Unemployment after a year |")
    print("|---|---|---|---|")
    for label, row in variants.table.iterrows():
        effect = np.abs(variants.irfs[label][4, 1]).max()
        print(f"| {label} | {row['n_inside']} | {row['weight']:.2f} | {effect:.2f} |")

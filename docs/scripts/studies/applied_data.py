"""The applied data sets, transformed as their users usually do."""

from pathlib import Path

import numpy as np
import pandas as pd


def load(reference):
    """Return each data set by name, from a folder that has `applied/` within it."""

    def read(name):
        return pd.read_csv(Path(reference) / f"{name}.csv", index_col=0)

    us, policy = read("applied/us_through_2023"), read("applied/gertler_karadi")
    optimism = 100 * read("applied/optimism")
    growing = ["tfp", "stock", "cons"]
    return {
        "blanchard_quah": read("blanchard_quah"),
        "us_through_2023": pd.DataFrame(
            {"growth": 400 * np.log(us["gdp"]).diff(), "unemp": us["unemp"]}
        )[1:],
        "svars_usa": read("applied/svars_usa"),
        "kilian_oil": read("applied/kilian_oil"),
        "fiscal": 100 * read("applied/fiscal").diff()[1:],
        "gertler_karadi": pd.concat(
            [100 * policy[["logcpi", "logip"]].diff(), policy[["gs1", "ebp"]]], axis=1
        )[1:],
        "svars_ln": read("applied/svars_ln"),
        "optimism": optimism.assign(**optimism[growing].diff())[1:],
    }

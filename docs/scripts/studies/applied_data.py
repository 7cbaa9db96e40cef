"""The applied data sets, transformed as their users usually do."""

from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata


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


def published(reference):
    """Return each data set as its paper has it, mostly in levels, with its AR order."""

    def read(name):
        return pd.read_csv(Path(reference) / f"applied/{name}.csv", index_col=0)

    usual, macro = load(reference), macrodata.load_pandas().data
    oil, dsge = 100 * np.log(read("kaenzig_oil").loc["1974-01":]), read("smets_wouters")
    oil.iloc[:, 0] -= oil.iloc[:, 1]
    dsge.iloc[:, :4] = dsge.iloc[:, :4].cumsum()
    growth = 100 * np.log(macro[["realgdp", "realcons", "realinv"]]).diff()[1:]
    return {
        "blanchard_quah": (usual["blanchard_quah"], 2),
        "macrodata": (growth, 1),
        "us_through_2023": (usual["us_through_2023"], 2),
        "svars_usa": (usual["svars_usa"], 4),
        "fiscal": (100 * read("fiscal"), 4),
        "svars_ln": (usual["svars_ln"], 3),
        "optimism": (100 * read("optimism"), 4),
        "gertler_karadi": (read("gertler_karadi").drop(columns="ff4"), 12),
        "kilian_oil": (usual["kilian_oil"], 24),
        "smets_wouters": (dsge, 4),
        "kaenzig_oil": (oil, 12),
    }

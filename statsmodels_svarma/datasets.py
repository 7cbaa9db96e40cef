"""Example data."""

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

__all__ = ["load_us_macro"]


def load_us_macro() -> pd.DataFrame:
    """Load quarterly US output growth and unemployment, 1959Q2 to 2009Q3.

    Returns
    -------
    pandas.DataFrame
        202 rows on a quarterly ``PeriodIndex``. ``growth`` is 100 times the log
        difference of real GDP, and ``unemp`` is the unemployment rate in percent.

    Notes
    -----
    Built from the public-domain ``macrodata`` set of statsmodels, compiled by
    Skipper Seabold. Real GDP comes from FRED (Federal Reserve Bank of St. Louis)
    and the unemployment rate from the US Bureau of Labor Statistics.
    """
    raw = macrodata.load_pandas().data
    first = f"{raw['year'].iloc[0]:.0f}Q{raw['quarter'].iloc[0]:.0f}"
    quarters = pd.period_range(first, periods=len(raw), freq="Q", name="quarter")
    columns = {
        "growth": 100 * np.diff(np.log(raw["realgdp"].to_numpy())),
        "unemp": raw["unemp"].to_numpy()[1:],
    }
    return pd.DataFrame(columns, index=quarters[1:])

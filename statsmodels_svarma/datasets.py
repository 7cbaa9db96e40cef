"""Example data, and the data of five papers."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.signal import detrend
from statsmodels.datasets import macrodata

from ._downloads import Folder, cached, extra

__all__ = [
    "fetch_blanchard_quah",
    "fetch_gertler_karadi",
    "fetch_oil_market",
    "fetch_oil_news",
    "fetch_optimism",
    "load_us_macro",
]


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


def fetch_blanchard_quah(data_home: Folder = None) -> pd.DataFrame:
    """Download Blanchard and Quah's (1989) US output growth and unemployment.

    Parameters
    ----------
    data_home : str or path, optional
        The folder that keeps the file, so that only the first call needs a network. By
        default it is that of the environment variable ``SVARMA_DATA``, or else the
        user's cache.

    Returns
    -------
    pandas.DataFrame
        159 quarters, 1948Q2 to 1987Q4. ``growth`` is that of real GNP in percent, less
        its mean up to 1973Q4 and its mean after. ``unemp`` is the unemployment rate in
        percent, less a linear trend.

    Raises
    ------
    OSError
        If the download fails. The message says where to put a copy of the file.

    Notes
    -----
    The data are those of Olivier Blanchard and Danny Quah. The file is from Bernd
    Funovits's repository bfunovits/svarmawhf on GitHub.
    """
    raw = pd.read_csv(cached("bqdata.csv", data_home), sep=";", index_col="DATE")
    raw.index = pd.PeriodIndex(raw.index, freq="Q", name="quarter")
    growth = 100 * (raw["GNP"] / raw["GD87"]).pct_change()
    growth -= growth.groupby(raw.index.year >= 1974).transform("mean")
    unemp = detrend(raw["LHMUR"].to_numpy(copy=True))
    return pd.DataFrame({"growth": growth, "unemp": unemp}).iloc[1:].copy()


def fetch_gertler_karadi(data_home: Folder = None) -> pd.DataFrame:
    """Download Gertler and Karadi's (2015) US monetary data, with their instrument.

    Parameters
    ----------
    data_home : str or path, optional
        As for `fetch_blanchard_quah`.

    Returns
    -------
    pandas.DataFrame
        396 months, 1979-07 to 2012-06. ``logcpi`` and ``logip`` are 100 times the logs
        of consumer prices and industrial production. ``gs1`` is the one-year Treasury
        rate and ``ebp`` the excess bond premium, in percent. The instrument ``ff4`` is
        the surprise in futures on the funds rate, and is NaN before 1990.

    Notes
    -----
    The data are those of Mark Gertler and Peter Karadi, under CC BY 4.0. The file is
    from the repository mikkelpm/svma_iv on GitHub.
    """
    raw = pd.read_csv(cached("gk2015.csv", data_home), index_col="date")
    raw.index = pd.PeriodIndex(raw.index, freq="M", name="month")
    table = raw[["logcpi", "logip", "gs1", "ebp", "ff4_tc"]]
    return table.rename(columns={"ff4_tc": "ff4"})


def fetch_oil_market(data_home: Folder = None) -> pd.DataFrame:
    """Download Kilian's (2009) data on the world market for crude oil.

    Parameters
    ----------
    data_home : str or path, optional
        As for `fetch_blanchard_quah`.

    Returns
    -------
    pandas.DataFrame
        419 months, 1973-02 to 2007-12. ``dprod`` is the growth of production in percent
        a year, and ``rea`` an index of real activity. ``rpo`` is 100 times the log of
        the real price of oil, less a constant.

    Notes
    -----
    The data are those of Lutz Kilian. The file is from the repository richryan/kilianr
    on GitHub, which has the MIT licence.
    """
    raw, _ = _read_r("kilian2009AER", data_home, "tbl_df", "Date")
    days = pd.to_datetime(raw["date"][0], unit="D")
    columns = {
        "dprod": raw["d_production"],
        "rea": raw["real_economic_activity"],
        "rpo": raw["real_price_oil"],
    }
    return pd.DataFrame(columns, days.to_period("M").rename("month"))


def fetch_oil_news(data_home: Folder = None) -> pd.DataFrame:
    """Download Kaenzig's (2021) data on news about oil supply, with his instrument.

    Parameters
    ----------
    data_home : str or path, optional
        As for `fetch_blanchard_quah`.

    Returns
    -------
    pandas.DataFrame
        528 months, 1974-01 to 2017-12. Six columns are 100 times a log: the real
        ``oil_price``, the world's ``oil_production`` and ``oil_stocks``, industrial
        production ``world_ip`` and ``us_ip``, and the US ``cpi``. The instrument
        ``surprise`` is the first principal component of the changes in oil futures
        around OPEC's announcements, in percent. As in the paper, it is 0 in months
        without an announcement, and before the futures begin in April 1983.

    Notes
    -----
    The data are those of Diego Kaenzig, under CC0. The files are from his repository
    dkaenzig/replicationOilSupplyNews on GitHub.
    """
    h5py = extra("h5py")  # SciPy does not read MATLAB's format 7.3
    raw = loadmat(cached("OilDataM.mat", data_home), squeeze_me=True)
    levels = {
        "oil_price": 100 * raw["POIL"] / raw["CPI"],
        "oil_production": raw["OILPROD"],
        "oil_stocks": raw["OILSTOCKS"],
        "world_ip": raw["WORLDIP"],
        "us_ip": raw["IP"],
        "cpi": raw["CPI"],
    }
    months = pd.to_datetime(raw["datesStringRaw"], format="%YM%m").to_period("M")
    table = 100 * np.log(pd.DataFrame(levels, months.rename("month")).loc["1974":])
    with h5py.File(cached("OilSurprisesMLog.mat", data_home)) as file:
        # The author's choice among 16 series, which all start in 1974.
        return table.assign(surprise=file["oilProxiesWTIM"][14])


def fetch_optimism(data_home: Folder = None) -> pd.DataFrame:
    """Download Beaudry, Nam and Wang's (2011) US data on optimism and productivity.

    Parameters
    ----------
    data_home : str or path, optional
        As for `fetch_blanchard_quah`.

    Returns
    -------
    pandas.DataFrame
        224 quarters, 1955Q1 to 2010Q4. Productivity ``tfp``, real ``stock`` prices,
        consumption ``cons`` and ``hours`` are logs, and the real interest rate
        ``rrate`` is a fraction. Multiply the table by 100 for responses in percent.

    Notes
    -----
    The data are those of Paul Beaudry, Deokwoo Nam and Jian Wang, as Arias,
    Rubio-Ramirez and Waggoner (2018) use them. The file is from the repository
    bsvars/bsvarSIGNs on GitHub, which has the licence GPL-3.
    """
    values, attributes = _read_r("optimism", data_home, "mts")
    first = f"{attributes['tsp'][0]:.0f}Q1"
    quarters = pd.period_range(first, periods=len(values), freq="Q", name="quarter")
    names = ["tfp", "stock", "cons", "rrate", "hours"]
    return pd.DataFrame(np.array(values), quarters, names)


def _read_r(name: str, data_home: Folder, *classes: str) -> Any:
    """Read an R object. Those of `classes`, which rdata lacks, are (values, attrs)."""
    rdata = extra("rdata")
    pairs = dict.fromkeys(classes, lambda values, attributes: (values, attributes))
    path = cached(f"{name}.rda", data_home)
    return rdata.read_rda(path, constructor_dict=pairs)[name]

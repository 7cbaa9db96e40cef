"""How often an instrument names the right shock of a non-invertible model."""

import warnings

import numpy as np
from statsmodels.tsa.api import VAR

from statsmodels_svarma import SVARMANonGaussian
from statsmodels_svarma.distributions import SkewT, StudentT
from statsmodels_svarma.naming import Instrument, NamingError

SAMPLES, ROWS, BURN = 200, 300, 50
# The tutorial's economy, where productivity moves 2.5 times as much a period later.
A1, B0, B1 = np.diag([0, 0.6]), np.array([[0.4, 0], [0.8, 1]]), np.diag([1, 0.5])
# An instrument's correlations with news and with demand.
DESIGNS = (0.6, 0), (0.3, 0), (0.15, 0), (0, 0), (0.4, 0.4)


def one_sample(rng):
    laws = SkewT(skew=0.4, df=5), StudentT(df=5)
    eta = np.column_stack([law.rvs(ROWS + BURN, rng) for law in laws])
    y = np.zeros_like(eta)
    for t in range(1, len(y)):
        y[t] = A1 @ y[t - 1] + B0 @ eta[t] + B1 @ eta[t - 1]
    y, eta = y[BURN:], eta[BURN:]
    fit = SVARMANonGaussian(y, order=(1, 1), dist="mixture", volatility="constant").fit(
        disp=False, regime_by="likelihood"
    )
    true = np.abs(eta[1:, 0] @ fit.shocks).argmax()
    var, rows = VAR(y).fit(4), []
    for loadings in DESIGNS:
        noise = np.sqrt(1 - np.sum(np.square(loadings))) * rng.standard_normal(ROWS)
        z = eta @ loadings + noise
        impact = (z[4:] - z[4:].mean()) @ var.resid
        proxy = (var.coefs[0] @ impact)[0] / impact[0]
        try:
            named = fit.name_shocks({"news": Instrument(z)})
        except NamingError:
            rows.append([0, 0, 1, np.nan, proxy])
            continue
        j = named.shock_names.index("news")
        right = j == true and eta[1:, 0] @ named.shocks[:, j] > 0
        ratio = named.irf(1).irfs[1, 0, j] / named.impact[0, j]
        rows.append([right, not right, 0, ratio, proxy])
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seeds = np.random.default_rng(0).spawn(SAMPLES)
    found = np.array([one_sample(rng) for rng in seeds], dtype=float)
    print("| Correlation with news, demand | Names news | Names demand | Refuses |")
    print("|---|---|---|---|")
    for design, shares in zip(DESIGNS, found[:, :, :3].mean(axis=0), strict=True):
        cells = " | ".join(f"{100 * share:.1f}" for share in shares)
        print(f"| {design[0]}, {design[1]} | {cells} |")
    ours, proxy = np.nanmedian(found[:, 0, 3:], axis=0)
    print(f"\nProductivity at 1 over that at 0: {ours:.2f}; proxy VAR(4): {proxy:.2f}")

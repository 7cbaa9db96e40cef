"""Random fitting problems for the search: simulated, DSGE and pieces of real data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from applied_data import load

from statsmodels_svarma import SVARMANonGaussian

BURN = 100
ORDERS = {
    1: [(0, 1), (0, 2), (1, 1), (2, 1), (1, 2), (2, 2), (4, 1), (3, 3)],
    2: [(0, 1), (0, 2), (1, 1), (1, 1), (2, 1), (4, 1), (1, 2), (2, 2), (3, 2), (1, 3)],
    3: [(0, 1), (2, 0), (1, 1), (1, 1), (2, 1), (2, 1), (4, 1), (1, 2)],
    4: [(1, 1), (2, 1)],
}
FAMILIES = ["mixture", "mixture", "mixture", "t", "skewt", "sgt"]


def shocks(rows, n, rng):
    """Return standardised shocks, each a Student t, a gamma or a Laplace."""
    kinds = [
        lambda: rng.standard_t(rng.uniform(3, 10), rows),
        lambda: rng.gamma(rng.uniform(2, 10), size=rows),
        lambda: rng.laplace(size=rows),
    ]
    draws = np.column_stack([kinds[rng.integers(3)]() for _ in range(n)])
    return (draws - draws.mean(axis=0)) / draws.std(axis=0)


def simulated(reference, n, order, rows, rng):
    """Return a VARMA with random coefficients; a third have one AR lag too few."""
    p, q = max(order[0] - (rng.random() < 1 / 3), 0), order[1]
    ar = rng.normal(size=(p, n, n))
    if p:
        companion = np.vstack([np.hstack(ar), np.eye(n * (p - 1), n * p)])
        shrink = rng.uniform(0.5, 0.97) / np.abs(np.linalg.eigvals(companion)).max()
        ar *= shrink ** np.arange(1, p + 1)[:, None, None]
    ma = rng.normal(size=(q + 1, n, n))
    ma[0] += np.eye(n)
    errors = shocks(rows + BURN, n, rng)
    y = np.zeros_like(errors)
    for t in range(max(p, q), len(y)):
        y[t] = sum(a @ y[t - 1 - i] for i, a in enumerate(ar))
        y[t] += sum(b @ errors[t - j] for j, b in enumerate(ma))
    return y[BURN:]


def dsge(reference, n, order, rows, rng):
    """Return some series of a solved DSGE model."""
    files = sorted(Path(reference, "dsge").glob("*.json"))
    models = [json.loads(file.read_text()) for file in files]
    models = [each for each in models if len(each["variables"]) >= n]
    model = models[rng.integers(len(models))]
    a, b, c, d = (np.array(model[name]) for name in "ABCD")
    state, y = np.zeros(len(a)), []
    for shock in shocks(rows + BURN, b.shape[1], rng):
        y.append(c @ state + d @ shock)
        state = a @ state + b @ shock
    return np.array(y)[BURN:, rng.permutation(len(c))[:n]]


def applied(reference, n, order, rows, rng):
    """Return some series of a real data set, over 50% to 90% of its dates."""

    def read(name):
        return pd.read_csv(Path(reference, "applied", f"{name}.csv"), index_col=0)

    tables = [*load(reference).values()][2:]
    tables += 2 * [read("smets_wouters"), np.log(read("kaenzig_oil")).diff().dropna()]
    us = read("us_through_2023")
    tables.append(us.assign(**np.log(us[["gdp", "price", "cpi"]]).diff())[1:])
    tables = [each.to_numpy() for each in tables if each.shape[1] >= n]
    table = tables[rng.integers(len(tables))]
    rows = int(len(table) * rng.uniform(0.5, 0.9))
    first = rng.integers(len(table) - rows)
    return table[first : first + rows, rng.permutation(table.shape[1])[:n]]


def case(reference, number):
    """Return the source of the data and the model of the problem with this number."""
    rng = np.random.default_rng(number)
    n = rng.choice([1, 2, 3, 4], p=[0.2, 0.55, 0.21, 0.04])
    order = ORDERS[n][rng.integers(len(ORDERS[n]))]
    source = rng.choice([applied, simulated, dsge], p=[0.5, 0.3, 0.2])
    y = source(reference, n, order, rng.choice([120, 200, 300, 500]), rng)
    dist = FAMILIES[rng.integers(len(FAMILIES))]
    return source.__name__, SVARMANonGaussian(
        y, order=order, dist=dist, volatility="constant"
    )

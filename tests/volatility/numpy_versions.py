"""The volatility's kernel in plain NumPy, straight from the manual's equations."""

import numpy as np


def news(x, robust):
    return 1.3 * x**2 / (1 + x**2 / 9) if robust else x**2


def scales(path, params, shocks, lead):
    """Each row's level times root of h, and the dated outliers' factors."""
    n = shocks.shape[1]
    values = dict(zip(path.names([*map(str, range(n))]), params, strict=True))

    def each(term, default):
        return np.array([values.get(f"{term}.{j}", default) for j in range(n)])

    a, b, c = each("arch", 0), each("garch", 0), values.get("common_arch", 0)
    labels = dict(zip(path.breaks, path.labels, strict=False))
    dated = dict(zip(path.dated, path.labels[len(path.breaks) :], strict=True))
    level, h, regular, factors = each("scale", 1), np.ones(n), [], []
    for t, row in enumerate(shocks, -lead):
        if t in labels:
            level = each(f"scale({labels[t]})", np.nan)
        regular.append(level * np.sqrt(h))
        factors.append(values[f"outlier({dated[t]})"] if t in dated else 1.0)
        rho = news(row / regular[-1] / factors[-1], path.robust)
        h = 1 - a - b - c + h * (b + a * rho + c * rho.mean())
    return np.array(regular), np.array(factors)


def log_density(path, params, laws, shocks, lead):
    """Each row's log density given the earlier ones, and its chance of an outlier."""
    regular, factors = scales(path, params, shocks, lead)
    chance, size = params[-2:] if path.outliers else (0.0, 1.0)

    def density(factor):
        total = regular * factors[:, None] * factor
        columns = zip(laws, shocks.T, total.T, strict=True)
        return np.prod([law.pdf(x / s) / s for law, x, s in columns], axis=0)

    plain, large = (1 - chance) * density(1.0), chance * density(size)
    return np.log(plain + large), large / (plain + large)


def gradient(path, params, shocks, lead):
    """The adjoint of the recursion, for normal shocks without outliers."""
    regular, _ = scales(path, params, shocks, lead)
    values = path.split(params, shocks.shape[1])
    a, b, c, level = values.arch, values.garch, values.common.sum(), values.levels[0]
    h, x = (regular / level) ** 2, shocks / regular
    rho = news(x, path.robust)
    slope = 2.6 * x / (1 + x**2 / 9) ** 2 if path.robust else 2 * x
    later, result = np.zeros(len(a)), np.empty_like(shocks)
    for t in reversed(range(len(x))):
        by_x = -x[t] + (later * a * h[t] + c * (later * h[t]).mean()) * slope[t]
        result[t] = by_x / regular[t]
        later = later * (b + a * rho[t] + c * rho[t].mean()) - (by_x * x[t] + 1) / (
            2 * h[t]
        )
    return result

"""
Section 5 of Funovits (2021): all orders p, q <= 8 and regimes on Blanchard-Quah data.

python docs/scripts/replication/funovits.py blanchard_quah.csv --n-jobs 2
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from gmr import blanchard_quah, demand_and_supply, like, published_process
from gmr_gmm import header, line, read
from statsmodels.tools.sm_exceptions import ModelWarning

from statsmodels_svarma import SVARMANonGaussian, SVARMAProcess, select_order
from statsmodels_svarma.distributions import SGT

KEYS = ["p", "q", "n_inside"]
HIS_CHOICES = [(1, 2, 2), (1, 3, 2), (3, 1, 2)]
# His (1, 2, 2) model as printed: (I + A z) y = (I + P z) z (I + F / z) B eta.
A = np.array([[-0.11, -0.28], [0.49, -1.01]])
P = np.array([[0.07, 0.75], [0.26, 0.00]])
F = np.array([[0.56, 1.67], [-0.24, -0.30]])
B = np.array([[0.94, 0.29], [-0.22, 0.18]])
HIS_MODEL = SVARMAProcess(
    [-A],
    [F @ B, B + P @ F @ B, P @ B],
    [SGT(-0.52, 1.49, 85616), SGT(0.15, 1.92, 7.89)],
)


def ranking(table):
    """Print the leaders, the leaders that pass his screens, and his choices."""
    table = table.set_index(KEYS).assign(rank=lambda t: t["bic"].rank(method="min"))
    table = table.sort_values("bic")
    groups = {
        "All": table,
        "Pass the screens": table[table["passes"]],
        "The paper's": table.loc[HIS_CHOICES],
    }
    header(
        "Among", "p, q, `n_inside`", "`llf_exact`", "BIC", "Rank", "Screens", "Flags"
    )
    for name, group in groups.items():
        for key, row in group.head(3).iterrows():
            flags = [f"`{flag}`" for flag in ("on_circle", "at_bound") if row[flag]]
            line(
                f"{name} ({len(group)})",
                ", ".join(map(str, key)),
                f"{row['llf_exact']:.1f}",
                f"{row['bic']:.1f}",
                int(row["rank"]),
                "pass" if row["passes"] else "fail",
                ", ".join(flags),
            )
    print(f"\nFailed: {table['llf'].isna().sum()} of {len(table)}.")
    print(table[["converged", "on_circle", "at_bound"]].sum().to_string())


def smaller_grids(data, n_jobs):
    """Print BIC's choices for p, q <= 4 with two other densities."""
    header("`dist`", "Best three by BIC", "Best that passes the screens")
    for dist in ("mixture", "t"):
        selection = select_order(
            data,
            4,
            4,
            trend="n",
            dist=dist,
            n_jobs=n_jobs,
            volatility="constant",
            regime_by="likelihood",
        )
        table = selection.table.set_index(KEYS).sort_values("bic")
        leaders = [table.head(3), table[table["passes"]].head(1)]
        cells = [
            [f"{key}: {bic:.1f}" for key, bic in each["bic"].items()]
            for each in leaders
        ]
        line(f'`"{dist}"`', *map("; ".join, cells))


def like_his(results):
    """Label the shocks as he does: the first lowers output in the long run."""
    ordered = like(results, HIS_MODEL)
    return ordered.relabel(signs=np.sign(ordered.irf().lr_effects[0]) * [-1, 1])


def estimates(fits):
    """Print fits of his order and regime in his parameters."""
    columns = {}
    for name, results in fits.items():
        factors = results.wiener_hopf("natural")
        matrices = {
            "a_1": -results.coefficient_matrices_var[0],
            "p_1": factors.p[1],
            "f_1": factors.f[1],
            "B": factors.B,
        }
        for j, shock in enumerate(results.distributions, start=1):
            matrices[f"Shock {j}: skew, p, q"] = [[shock.skew, shock.p, shock.q]]
        columns[name] = {
            title: "; ".join(", ".join(f"{x:z.2f}" for x in row) for row in matrix)
            for title, matrix in matrices.items()
        }
        lasting = results.irf().lr_effects[0]
        columns[name]["Long-run effects on output"] = "{:.2f}, {:.2f}".format(*lasting)
        columns[name]["`llf`"] = f"{results.llf:.2f}"
    header("", *columns)
    for title in columns[name]:
        line(title, *(column[title] for column in columns.values()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", help="blanchard_quah.csv")
    parser.add_argument("--checkpoint", help="a folder to resume from")
    parser.add_argument(
        "--figures", type=Path, default=Path(__file__).parents[2] / "figures"
    )
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ModelWarning)
    data = read(options.path)
    selection = select_order(
        data,
        8,
        8,
        trend="n",
        dist="sgt",
        volatility="constant",
        regime_by="likelihood",
        n_jobs=options.n_jobs,
        checkpoint=options.checkpoint,
    )
    print(selection.summary())
    print(selection.results.distributions, *selection.results.notes, sep="\n")
    ranking(selection.table)
    smaller_grids(data, options.n_jobs)
    selection.plot().savefig(options.figures / "funovits_bic.png", dpi=80)

    model = SVARMANonGaussian(
        data, order=(1, 2), trend="n", dist="sgt", n_inside=2, volatility="constant"
    )
    his = model.smooth(HIS_MODEL, cov_type="none")
    fits = {
        "From there": like_his(
            model.fit(start_params=HIS_MODEL, penalty=0, regime_by="likelihood")
        ),
        "Search, `penalty=0`": like_his(model.fit(penalty=0, regime_by="likelihood")),
        "Default search": like_his(model.fit(regime_by="likelihood")),
    }
    estimates({"Paper": his, **fits})

    var = {"Blanchard-Quah VAR(8)": blanchard_quah(data)}
    others = {
        "Default search, (1, 2, 2)": fits["Default search"],
        f"BIC's choice, {selection.bic}": selection.results,
        "Gourieroux-Monfort-Renne": published_process(),
    }
    style = {"label": "Paper, (1, 2, 2)", "cumulative": [0], "figsize": (8, 6.5)}
    figure = his.irf(40).plot_comparison(others | var, **style)
    figure.savefig(options.figures / "funovits_responses.png", dpi=80)
    rotated = {
        "Paper, rotated": demand_and_supply(his),
        "Default search, rotated": demand_and_supply(fits["Default search"]),
    }
    figure = his.irf(40).plot_comparison(rotated | var, match=False, **style)
    figure.savefig(options.figures / "funovits_rotated.png", dpi=80)


if __name__ == "__main__":
    main()

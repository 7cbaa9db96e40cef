"""
What each kind of starting value, and each special case, adds to the search.

    python docs/scripts/studies/search_ablation.py REFERENCE LOG [--cases 0 187]

Each problem is searched 12 times, and each search leaves out each part with probability
1/4. A regression with a constant for each problem then gives the effect of leaving out
one part, from all the searches of the problems in which that part acts. This needs far
fewer searches than leaving out one part at a time. The best optimum known is the best
of the 12 searches and of two with nothing left out.

The package has no switches for its parts, so this script edits its source in memory.
Results are appended to LOG, and problems that are already there are skipped.
"""

import argparse
import inspect
import json
import time
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from search_cases import case

from statsmodels_svarma._estimators.ml.problem import Problem

SEARCHES, SHARE_OUT, MISS = 12, 0.25, 0.2
MODULES = "budget", "starts", "neighbours", "search"
REDRAW = "self._propose(sources, first)"  # the other kinds take over the share
FROM_GAUSSIAN = "maker.start(_draw(sources.gaussian, rng).x, swaps)"
# Each part has an expression of the source, and what replaces that.
PARTS = {
    "common factor": (
        "maker.start(sources.regressions.with_common_factor(rng), swaps)",
        REDRAW,
    ),
    "notch": ("maker.start(sources.regressions.with_notch(rng))", REDRAW),
    "from a Gaussian fit": (
        FROM_GAUSSIAN,
        f"{REDRAW} if self.optima and sources.regimes else {FROM_GAUSSIAN}",
    ),
    "from any regime": ("maker.start(_draw(optima, rng).x, swaps)", REDRAW),
    "perturbed": (
        "maker.perturb(source.x, source.axes, rng.uniform(2.0, 5.0))",
        REDRAW,
    ),
    "Gaussian: common factor": (
        "[regressions.with_common_factor(rng) for _ in range(count)]",
        "[]",
    ),
    "Gaussian: VAR": (
        "[var, self._coordinates.of(a, b, none, none)]",
        "[self._coordinates.of(a, b, none, none)]",
    ),
    "neighbour: mirrored": ("[(move,) for move in moves]", "[]"),
    "neighbour: two mirrored": (
        "_some([*combinations(moves, 2)], len(moves), maker.rng)",
        "[]",
    ),
    "neighbour: mirrored, rotated": ("len(chosen) == 1", "False"),
    "neighbour: shape": ("_reshaped(maker, x)", "[]"),
    "neighbour: next regime": ("[(regime + side, x.copy()) for side in (-1, 1)]", "[]"),
    "neighbour: perturbed": ("(3, 5)", "[]"),
    "leaders of regimes": ("(place == 0 and gap < NEAR / 2)", "False"),
    "more for AR lags": ("(1, 1, 2, 2.5, 3)[min(spec.p, 4)]", "1"),
    "more for p, q > 1": ("min(spec.p, spec.q) > 1", "False"),
    "fewer for small n = 2": ("n == 2 and spec.p < 2 and spec.q < 3", "False"),
    "more for n = 1": ("n == 1 and (spec.p or spec.q > 1)", "False"),
    "more for few regimes": ("min(max(5 / regimes, 1), 5 if n > 1 else 2)", "1"),
    "least by choices of roots": (
        "max(8 + 2 * choices, each // 3)",
        "max(10, each // 3)",
    ),
    "stop at a clear lead": ("(is_clear and first.hits() >= 6)", "False"),
    "half of the starts": (
        "effort * _default_starts(spec, regimes, cost)",
        "effort * _default_starts(spec, regimes, cost) / 2",
    ),
}
ALWAYS_ONE_OF = {"from a Gaussian fit", "from any regime", "perturbed"}


class Switches:
    """The package's search, with some parts left out."""

    def __init__(self):
        self.out, self.acted, self.evaluations = set(), set(), 0
        self.modules = {
            name: import_module(f"statsmodels_svarma._estimators.ml.{name}")
            for name in MODULES
        }
        sources = {name: inspect.getsource(each) for name, each in self.modules.items()}
        for part, (old, new) in PARTS.items():
            if "".join(sources.values()).count(old) != 1:
                raise ValueError(f"The source of {part!r} has changed.")
            both = f"(({new}) if is_out({part!r}) else ({old}))"
            if new in ("False", "1"):  # these only act where they change the value
                both = f"choose({part!r}, ({old}), {new})"
            sources = {name: text.replace(old, both) for name, text in sources.items()}
        for name, module in self.modules.items():
            vars(module).update(is_out=self.is_out, choose=self.choose)
            exec(sources[name], vars(module))
        runner = self.modules["search"].Optimizer
        descend = runner.descend

        def counted(own, *args, **options):
            before = own.batch.evaluations
            result = descend(own, *args, **options)
            self.evaluations += own.batch.evaluations - before
            return result

        runner.descend = counted

    def is_out(self, part):
        self.acted.add(part)
        return part in self.out

    def choose(self, part, old, new):
        return new if np.any(old != new) and self.is_out(part) else old

    def search(self, problem, out, rng):
        """Return the best value of each regime, and the cost."""
        self.out, self.evaluations, start = set(out), 0, time.process_time()
        repeats = self.modules["budget"].repeats(problem.spec, problem.endog)
        regimes = range(problem.spec.n_roots + 1)
        found = self.modules["search"].search(
            problem, regimes, rng, effort=repeats.effort
        )
        return {
            "out": out,
            "values": [found[k].best for k in regimes],
            "evaluations": self.evaluations,
            "seconds": time.process_time() - start,
        }


def study(switches, reference, number):
    source, model = case(reference, number)
    problem = Problem(model._definition.sample, model.spec)
    rng, designs = np.random.default_rng([number, 1]), [[], []]
    while len(designs) < SEARCHES + 2:
        out = [part for part in PARTS if rng.random() < SHARE_OUT]
        if not set(out) >= ALWAYS_ONE_OF:
            designs.append(out)
    switches.acted = set()
    searches = [switches.search(problem, out, rng) for out in designs]
    return {
        "case": number,
        "source": source,
        "size": [model.spec.k_endog, model.spec.p, model.spec.q, problem.rows],
        "acted": sorted(switches.acted),
        "searches": searches,
    }


def outcomes(record):
    """Return what each search of one problem missed, in per cent, and its cost."""
    table = pd.DataFrame(record["searches"])
    values = np.array(table["values"].tolist())
    best = values.min(axis=0)
    return pd.DataFrame(
        {
            "best": values.min(axis=1) > best.min() + MISS,
            "regimes": (values > best + MISS).mean(axis=1),
            "choice": best[values.argmin(axis=1)] > best.min() + MISS,
            "evaluations": np.log(table["evaluations"]),
            "seconds": np.log(table["seconds"]),
        }
    ).mul(100.0)


def effects(records):
    """Return the effect of leaving out each part, with errors clustered by problem."""
    x, y = [], []
    for record in records:
        out = np.array(
            [
                [part in each["out"] and part in record["acted"] for part in PARTS]
                for each in record["searches"]
            ]
        )
        found = outcomes(record)
        x.append(out - out.mean(axis=0))
        y.append((found - found.mean()).to_numpy())
    x, y = np.array(x), np.array(y)
    inverse = np.linalg.pinv(np.einsum("csi,csj->ij", x, x))
    slopes = inverse @ np.einsum("csi,csk->ik", x, y)
    scores = inverse @ np.einsum("csi,csk->cik", x, y - x @ slopes)
    errors = np.sqrt((scores**2).sum(axis=0))
    cells = np.vectorize("{:+.1f} ({:.1f})".format)(slopes, errors)
    table = pd.DataFrame(cells, [*PARTS], found.columns)
    table.insert(0, "problems", [sum(p in r["acted"] for r in records) for p in PARTS])
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("reference", help="the folder of the reference data")
    parser.add_argument("log", type=Path)
    parser.add_argument("--cases", type=int, nargs=2, default=[0, 187])
    args = parser.parse_args()
    switches = Switches()
    args.log.touch()
    records = [json.loads(line) for line in args.log.read_text().splitlines()]
    for number in sorted(set(range(*args.cases)) - {r["case"] for r in records}):
        records.append(study(switches, args.reference, number))
        with args.log.open("a") as log:
            print(json.dumps(records[-1]), file=log)
    print(effects(records).to_string())
    whole = pd.concat([outcomes(record)[:2] for record in records])
    print("\nMissed with nothing left out:", whole.mean()[:3].round(1).to_dict())

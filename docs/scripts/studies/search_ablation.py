"""
What each kind of starting value, and each special case, adds to the search.

    python docs/scripts/studies/search_ablation.py REFERENCE LOG --cases 0 400
    python docs/scripts/studies/search_ablation.py REFERENCE LOG --cases 1000 1100 --repeats

Each problem is searched 12 times, and each search leaves out each part with probability
1/4. A regression with a constant for each problem then gives the effect of leaving out
one part, from all the searches of the problems in which that part acts. This needs far
fewer searches than leaving out one part at a time. The best optimum known is the best
of the 12 searches and of two with nothing left out.

The package has no switches for its parts, so this script edits its source in memory.
Results are appended to LOG, and problems that are already there are skipped.
"""

# ruff: noqa: E501
import argparse
import inspect
import json
import time
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from search_cases import case

from statsmodels_svarma._estimators.ml.problem import Problem

SEARCHES, SHARE_OUT, MISS = 12, 0.25, 0.2
REDRAW = "self._propose(sources, first)"  # the other kinds take over the share
# Each part has a module, an expression in it, and what replaces the expression.
# fmt: off
PARTS = {
    "notch": ("search", "maker.start(sources.regressions.with_notch(rng))", REDRAW),
    "cycle": ("search", "maker.start(sources.regressions.with_cycle(rng), swaps)", REDRAW),
    "common factor": ("search", "maker.start(sources.regressions.with_common_factor(rng), swaps)", REDRAW),
    "from a Gaussian fit": ("search", "maker.start(_draw(sources.gaussian, rng).x, swaps, rotation)", f"({REDRAW} if self.optima and sources.regimes else maker.start(_draw(sources.gaussian, rng).x, swaps, rotation))"),
    "from any regime": ("search", "maker.start(_draw(sources.regimes[regime], rng).x, swaps, rotation)", REDRAW),
    "perturbed": ("search", "maker.perturb(source.x, source.axes, rng.uniform(2.0, 5.0))", REDRAW),
    "Gaussian: common factor": ("search", "[regressions.with_common_factor(rng) for _ in range(count)]", "[]"),
    "Gaussian: cycle": ("search", "count // 2", "0"),
    "Gaussian: VAR": ("starts", "[var, self.point(*self.polynomials(spec.p, spec.q))]", "[self.point(*self.polynomials(spec.p, spec.q))]"),
    "several common factors": ("starts", "min(int(rng.geometric(0.6)), most)", "1"),
    "untried roots": ("starts", "min(range(len(draws)), key=lambda i: self._tried[keys[i]])", "0"),
    "random rotation": ("search", '"independent" if rng.random() < 0.5 else "random"', '"independent"'),
    "three rotations": ("search", '("independent", "keep", "random")[rng.integers(3)]', '"independent"'),
    "near regimes": ("search", "0.7 * abs(k - self.regime)", "0"),
    "swaps by regime": ("search", "swaps + 1 if regime == self.regime else swaps // 2", "swaps"),
    "neighbour: mirrored": ("neighbours", "[(move,) for move in moves]", "()"),
    "neighbour: two mirrored": ("neighbours", "_some([*combinations(moves, 2)], len(moves), maker.rng)", "[]"),
    "neighbour: mirrored, rotated": ("neighbours", "len(chosen) == 1", "False"),
    "neighbour: signs": ("neighbours", "np.where((maker.shocks(new, ma) ** 3).sum(axis=0) * skews < 0, -1, 1)", "1"),
    "neighbour: shape": ("neighbours", "_reshaped(maker, x)", "()"),
    "neighbour: rotated": ("neighbours", "_rotated(maker, x)", "()"),
    "neighbour: next regime": ("neighbours", "[(regime + side, x.copy()) for side in (-1, 1)]", "[]"),
    "neighbour: perturbed": ("search", "(3, 5)", "()"),
    "leaders of regimes": ("search", "(place == 0 and gap < NEAR / 2)", "False"),
    "promising first": ("search", "np.isinf(bests[regimes]).any()", "False"),
    "more for AR lags": ("budget", "(1, 1, 2, 2.5, 3)[min(spec.p, 4)]", "1"),
    "more for p, q > 1": ("budget", "min(spec.p, spec.q) > 1", "False"),
    "fewer for small n = 2": ("budget", "n == 2 and spec.p < 2 and spec.q < 3", "False"),
    "more for n = 1": ("budget", "n == 1 and (spec.p or spec.q > 1)", "False"),
    "more for few regimes": ("budget", "min(max(5 / regimes, 1), 5 if n > 1 else 2)", "1"),
    "least by choices of roots": ("budget", "max(8 + 2 * choices, each // 3)", "max(10, each // 3)"),
    "stop at a clear lead": ("budget", "(clear and hits >= 6)", "False"),
    "more for contenders": ("budget", "np.exp(-gaps / 3)", "0 * gaps"),
    "half of the starts": ("budget", "effort * _default_starts(spec, regimes, cost)", "effort * _default_starts(spec, regimes, cost) / 2"),
}
REPEATS = {
    "shorter repeats": ("budget", "Repeats(_REPEATS, 0.6)", "Repeats(_REPEATS)"),
    "four agree for p, q > 1": ("budget", "shared > 1", "False"),
    "four agree for q > 2": ("budget", "spec.q > 2", "False"),
    "four agree for huge errors": ("budget", "spec.q > 1 and kurtosis > _HEAVY_TAILS", "False"),
    "repeat after one hit": ("budget", "Repeats(_REPEATS, hits=2, agreeing=2)", "Repeats()"),
    "neighbours count as hits": ("budget", "spec.k_endog <= 2 and n_starts is None", "False"),
    "last search from the best": ("repeats", "agreeing() < len(bests)", "False"),
}
# fmt: on
ALWAYS_ONE_OF = {"from a Gaussian fit", "from any regime", "perturbed"}


class Switches:
    """The package's search, with some parts left out."""

    def __init__(self, parts):
        self.out, self.acted, self.evaluations, self.modules = set(), set(), 0, {}
        for name in "budget", "starts", "neighbours", "search", "repeats":
            module = import_module(f"statsmodels_svarma._estimators.ml.{name}")
            source = inspect.getsource(module)
            for part, (where, old, new) in parts.items():
                if where == name:
                    if source.count(old) != 1:
                        raise ValueError(f"The source of {part!r} has changed.")
                    both = f"({new}) if is_out({part!r}) else ({old})"
                    if new in ("False", "1"):
                        both = f"choose({part!r}, ({old}), {new})"
                    source = source.replace(old, f"({both})")
            vars(module).update(is_out=self.is_out, choose=self.choose)
            exec(source, vars(module))
            self.modules[name] = module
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

    def search(self, problem, out, rng, repeat):
        """Return the best value of each regime, and the cost."""
        self.out, self.evaluations, start = set(out), 0, time.process_time()
        repeats = self.modules["budget"].repeats(problem.spec, problem.endog)
        regimes = range(problem.spec.n_roots + 1)
        once = partial(
            self.modules["search"].search, problem, regimes, rng, effort=repeats.effort
        )
        if repeat:
            found = self.modules["repeats"].repeated_search(once, repeats)[0]
        else:
            found = once()
        return {
            "out": out,
            "values": [found[k].best for k in regimes],
            "evaluations": self.evaluations,
            "seconds": time.process_time() - start,
        }


def study(switches, parts, reference, number, repeat):
    source, model = case(reference, number, (2,) if repeat else (1, 2, 3, 4))
    problem = Problem(model._definition.sample, model.spec)
    rng, designs = np.random.default_rng([number, 1]), [[], []]
    while len(designs) < SEARCHES + 2:
        out = [part for part in parts if rng.random() < SHARE_OUT]
        if not set(out) >= ALWAYS_ONE_OF:
            designs.append(out)
    switches.acted = set()
    searches = [switches.search(problem, out, rng, repeat) for out in designs]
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


def effects(records, parts):
    """Return the effect of leaving out each part, with errors clustered by problem."""
    x, y = [], []
    for record in records:
        out = np.array(
            [
                [part in each["out"] and part in record["acted"] for part in parts]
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
    table = pd.DataFrame(cells, [*parts], found.columns)
    table.insert(0, "problems", [sum(p in r["acted"] for r in records) for p in parts])
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[1])
    parser.add_argument("reference", help="the folder of the reference data")
    parser.add_argument("log", type=Path)
    parser.add_argument("--cases", type=int, nargs=2, default=[0, 400])
    parser.add_argument("--repeats", action="store_true", help="study the repeats")
    args = parser.parse_args()
    parts = REPEATS if args.repeats else PARTS
    switches = Switches(parts)
    args.log.touch()
    records = [json.loads(line) for line in args.log.read_text().splitlines()]
    for number in sorted(set(range(*args.cases)) - {r["case"] for r in records}):
        records.append(study(switches, parts, args.reference, number, args.repeats))
        with args.log.open("a") as log:
            print(json.dumps(records[-1]), file=log)
    print(effects(records, parts).to_string())
    whole = pd.concat([outcomes(record)[:2] for record in records])
    print("\nMissed with nothing left out:", whole.mean()[:3].round(1).to_dict())

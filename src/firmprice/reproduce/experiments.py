"""Each experiment as tables, named as their files will be."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from firmprice.ambiguity import AmbiguitySet, Mean, MeanDispersion
from firmprice.analysis.convergence import moment_convergence, sample_convergence, support_convergence
from firmprice.analysis.stress import stress_test
from firmprice.api.market import Market
from firmprice.api.solution import Solution, solve
from firmprice.errors import EmptyAmbiguitySetError
from firmprice.model import Penalty, QuadraticPenalty
from firmprice.model.support import discretise
from firmprice.numerics.arrays import Floats
from firmprice.reproduce import examples, published
from firmprice.solvers.run import Progress

Tables = dict[str, pd.DataFrame]
SEED = 1
# The rows of Table 2 for each number of types.
FROM_RANDOM, FROM_MARKUP = "alternating from random prices", "alternating from cost + 1"
SEARCH, PAPER = "search", "paper"
SHIFTS = [(0.4, 4), (0.3, 3), (0.2, 2), (0.1, 1), (0.05, 0.5), (0.02, 0.2), (0.01, 0.1), (0, 0)]


@dataclass(frozen=True)
class Plan:
    """The paper's sizes. `announce` hears what is about to be solved, and `progress` how that goes."""

    types: tuple[int, ...] = tuple(published.TABLE_1)
    sample_sizes: tuple[int, ...] = (10, 50, 100, 500, 1000)
    repeats: int = 20
    supports: int = 30
    seconds_per_solve: float = 20.0
    announce: Callable[[str], None] = lambda _: None
    progress: Callable[[Progress], None] | None = None

    def solve(self, market: Market, ambiguity: AmbiguitySet | None, penalty: Penalty, **options: Any) -> Solution:
        solution = solve(market, ambiguity, penalty, progress=self.progress, **options)
        if solution.status == "interrupted":
            raise KeyboardInterrupt
        return solution


def example_5_2(plan: Plan) -> Tables:
    """The three cells, the nominal and robust optima, and the stress test of Figure 1."""
    plan.announce("Example 5.2 and Figure 1")
    market, penalty = examples.example_5_2(), examples.PENALTY_5_2
    nominal = plan.solve(market, None, penalty, method="enumerate")
    rows, curves = [], []
    for cell in sorted(nominal.details["cells"], key=lambda cell: cell["value"]):
        choices = ", ".join(market.products[j] if j < len(market.products) else "other" for j in cell["choices"])
        rows.append((f"Cell: {choices}", *cell["prices"], cell["value"], *published.CELLS[choices]))
    rows.append(("Nominal", *nominal.prices, nominal.value, *published.NOMINAL))
    for mean, theirs in published.ROBUST.items():
        robust, label = (
            plan.solve(market, Mean(mean, 0.5), penalty, method="enumerate"),
            "({:g}, {:g}, {:g})".format(*mean),
        )
        rows.append((f"Robust, mean {label}", *robust.prices, robust.value, *theirs))
        stress = stress_test(
            market, {"nominal": nominal.prices, "robust": robust.prices}, examples.WORST_CASES_5_2[mean], penalty
        )
        crossings = {"crossing": stress.crossings["contamination"][0], "paper_crossing": published.CROSSINGS[mean]}
        curves.append(stress.curves().reset_index().assign(mean=label, **crossings))
    columns = ["case", "price_a", "price_b", "value", "paper_price_a", "paper_price_b", "paper_value"]
    return {"example-5.2": pd.DataFrame(rows, columns=columns), "figure-1": pd.concat(curves, ignore_index=True)}


def table_1(plan: Plan) -> Tables:
    """One seeded support of each size, and the range over many, since the paper's own draws are not known."""
    ambiguity, penalty, many = examples.AMBIGUITY_5_3, examples.PENALTY_5_3, []
    for seed in range(SEED, SEED + plan.supports):
        plan.announce(f"Table 1, support {seed - SEED + 1} of {plan.supports}")
        many.append(support_convergence(examples.example_5_3(max(plan.types), seed), ambiguity, plan.types, penalty))
    rows, by_size = [], pd.concat(many).groupby("size")["value"]
    for types in plan.types:
        row, values = {"types": types}, by_size.get_group(types)
        ours = _attempt(partial(plan.solve, examples.example_5_3(types, SEED), ambiguity, penalty))
        rows.append(
            row
            | {"price": ours.prices[0] if ours else np.nan}
            | _outcome(ours)
            | dict(zip(("paper_price", "paper_value", "paper_seconds"), published.TABLE_1[types], strict=True))
            | {"supports": len(values), "empty_sets": values.isna().sum()}
            | {"least_value": values.min(), "greatest_value": values.max()}
        )
    return {"table-1": pd.DataFrame(rows)}


def figure_2(plan: Plan) -> Tables:
    """Convergence as shifted moments become exact (a), and as the sample behind them grows (b)."""
    ambiguity, penalty, shifted = examples.AMBIGUITY_5_3, examples.PENALTY_5_3, []
    for types in (types for types in plan.types if types >= 100):
        plan.announce(f"Figure 2a, {types:,} types")
        table = moment_convergence(examples.example_5_3(types, SEED), ambiguity, SHIFTS, penalty)
        table.insert(0, "types", types)
        shifted.append(table)
    plan.announce("Figure 2b")
    market, population = examples.example_5_3(100, SEED), discretise(examples.TASTE_BOX, 2**17, "sobol")
    sampled = sample_convergence(
        market, _from_variances, plan.sample_sizes, penalty, population=population, repeats=plan.repeats, seed=SEED
    )
    sampled["value_with_true_moments"] = plan.solve(market, ambiguity, penalty).value
    return {"figure-2a": pd.concat(shifted, ignore_index=True), "figure-2b": sampled}


def _from_variances(sample: Floats) -> MeanDispersion:
    return MeanDispersion(sample.mean(axis=0), sample.var(axis=0), gamma1=1, gamma2=1)


def example_5_4(plan: Plan) -> Tables:
    """Table 2 and Figure 3: the alternating method from two starts, and the search with its bound."""
    rows, steps, random_start = [], [], np.random.default_rng(SEED).uniform(1, 9, 10)
    for types in plan.types:
        market = examples.example_5_4(types)
        solve_by = partial(plan.solve, market, examples.AMBIGUITY_5_4, QuadraticPenalty(1 / 81, market.costs))
        for source, start in ((FROM_RANDOM, random_start), (FROM_MARKUP, market.costs + 1), (SEARCH, None)):
            plan.announce(f"Table 2 and Figure 3, {types:,} types, {source}")
            method = "search" if source == SEARCH else "alternating"
            found = _attempt(partial(solve_by, method=method, start=start, time_limit=plan.seconds_per_solve))
            rows.append(
                {"types": types, "source": source} | _outcome(found) | (_numbered(found.prices) if found else {})
            )
            if found and source != SEARCH:
                steps += [(types, source, step, value) for step, value in enumerate(found.details["objectives"])]
        rows.append({"types": types, "source": PAPER} | _numbered(np.array(published.TABLE_2[types])))
    table, history = pd.DataFrame(rows), pd.DataFrame(steps, columns=["types", "source", "step", "value"])
    searches = table[table["source"] == SEARCH].set_index("types")[["value", "upper_bound"]]
    return {"table-2": table, "figure-3": history.join(searches.rename(columns={"value": "search_value"}), on="types")}


def _attempt(solving: Callable[[], Solution]) -> Solution | None:
    try:
        return solving()
    except EmptyAmbiguitySetError:
        return None


def _outcome(found: Solution | None) -> dict[str, Any]:
    if found is None:
        return {"value": np.nan, "upper_bound": np.nan, "status": "empty", "seconds": np.nan}
    seconds = round(found.stats["seconds"], 4)
    return {"value": found.value, "upper_bound": found.upper_bound, "status": found.status, "seconds": seconds}


def _numbered(prices: Floats) -> dict[str, Any]:
    return {f"price_{j + 1}": price for j, price in enumerate(prices.tolist())}

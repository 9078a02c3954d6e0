"""Lines of 12 and 48 products on posterior draws: good prices, time limits, `compete` and `validate`.

`python -m benchmarks.whole_shelf [TABLE ...]` prints the tables `prices`, `limits`, `compete` and `validate`, or those
named. Run it twice after a change to a kernel, since the first run compiles.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import firmprice as fp
from benchmarks.measuring import header, row, seconds
from benchmarks.yardstick import markets
from firmprice.errors import NoPricesError
from firmprice.problem import Problem
from firmprice.solvers import planner

CHI2 = fp.ambiguity.ChiSquare(2 / 300)
STARTS = 10
STUDY = """
[tastes]
file = "tastes.csv"
id = "respondent"
draw = "draw"

[products]
file = "products.csv"

[price]
coefficient = "price"
unit = 100
step = 1

[choice]
rule = "logit"

[competition]
firm = "firm"
"""


def shelf(types, products, seed=0, step=1, choice="logit"):
    return fp.Market.from_arrays(*markets.drawn(types, products, seed)[:5], step=step).with_choice(choice)


def variants(market):
    """Each has a name, a market and an ambiguity set."""
    names = [market.products[j] for j in np.argsort(market.costs, kind="stable")]
    share = sum(list(fp.evaluate(market, 170).shares.values())[: len(names)])
    yield "Plain", market, None
    yield "chi2", market, CHI2
    yield "Ladder", market.with_rules(*(f"{b} >= {a} + 2" for a, b in zip(names, names[1:], strict=False))), None
    yield "Share target", market.with_rules(shares=f"total >= {share:.2f}"), None
    yield "20% shift", market.with_price_shift(0.2), None


def clocked(work, *arguments, **options):
    """The result, the seconds and the CPU seconds."""
    began, used = time.perf_counter(), time.process_time()
    return work(*arguments, **options), time.perf_counter() - began, time.process_time() - used


def write_study(folder, products, rival_firms=0, extra=""):
    """300 respondents with 20 draws each. Rival firms have as many products as the own one, and respond."""
    tastes = pd.read_csv(Path(markets.__file__).parent / "draws.csv.gz")
    tastes[tastes["respondent"].isin(tastes["respondent"].unique()[:300])].to_csv(folder / "tastes.csv", index=False)
    rng, tables = np.random.default_rng(0), []
    for firm in range(1 + rival_firms):
        features = markets._shelf_features(rng, products)
        features[:, :4] = np.eye(4)[firm] if rival_firms else features[:, :4]
        if rival_firms:
            features[:, 4:] = rng.permutation(32)[:products, None] >> np.arange(5) & 1
        costs = 50 + features[:, 4:] @ [20, 25, 10, 8, 10]
        columns = {"own": firm == 0, "firm": f"Firm {firm + 1}", "cost": costs, "price": costs + 80}
        tables.append(
            pd.DataFrame(features, columns=tastes.columns[2:-1]).assign(**columns, min_price=79, max_price=279)
        )
    if not rival_firms:
        features = np.array([list(code) for code in markets._SHELF_RIVALS], float)
        tables.append(pd.DataFrame(features, columns=tastes.columns[2:-1]).assign(own=False, price=[179, 229, 129]))
    table = pd.concat(tables, ignore_index=True).fillna({"firm": "Others"})
    table.rename(index=lambda j: f"Camera {j + 1}").to_csv(folder / "products.csv", index_label="product")
    (folder / "study.toml").write_text((STUDY if rival_firms else STUDY.split("[competition]")[0]) + extra)
    if not rival_firms:
        pd.read_csv(folder / "products.csv").drop(columns="firm").to_csv(folder / "products.csv", index=False)
    return folder / "study.toml"


def command(*words):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "firmprice", *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - began


def multistart(market):
    """Plain logit profit by L-BFGS-B from random starts, rounded to the step."""
    intercepts, slopes, rng = market.utility.intercepts, market.utility.slopes, np.random.default_rng(0)

    def loss(prices):
        odds, margins = np.exp(np.minimum(intercepts - slopes * prices, 300)), prices - market.costs
        chances = odds / (1 + odds.sum(axis=1, keepdims=True))
        paid = chances @ margins
        return -paid.mean(), -(chances * (1 - slopes * (margins - paid[:, None]))).mean(axis=0)

    starts = rng.uniform(market.lower, market.upper, (STARTS, len(market.costs)))
    bounds = np.column_stack([market.lower, market.upper])
    ends = (minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x for start in starts)
    return max(-loss(market.price_set.snap(end))[0] for end in ends)


def prices(_):
    header("Types", "Products", "Step", "Case", "Ascent", "CPU", "`solve` in 3 s", f"SciPy, {STARTS} starts", "CPU")
    for types, products, step in (300, 12, 1), (2000, 12, 1), (6000, 48, 1), (6000, 48, None):
        for name, market, ambiguity in variants(shelf(types, products, step=step)):
            solved = fp.solve(market, ambiguity, time_limit=3)
            found, _, used = clocked(planner.solve, Problem.build(market, ambiguity), needs_proof=False)
            plain = clocked(multistart, market) if name == "Plain" else None
            others = (f"{plain[0]:.4f}", seconds(plain[2])) if plain else ("", "")
            row(types, products, step, name, f"{found.value:.4f}", seconds(used), f"{solved.value:.4f}", *others)


def limits(folder):
    header("Types", "Choice", "Case", "Limit", "Taken", "Value", "Bound")
    for types, limit in (6000, 1), (60_000, 5):
        for choice in "logit", "first":
            whole = shelf(types, 48, choice=choice)
            for name, market, ambiguity in [*variants(whole), ("Line-up of 8", whole.with_lineup(8), None)]:
                try:
                    found, taken, _ = clocked(fp.solve, market, ambiguity, time_limit=limit)
                    row(types, choice, name, limit, seconds(taken), f"{found.value:.2f}", f"{found.upper_bound:.2f}")
                except NoPricesError:
                    row(types, choice, name, limit, "", "No prices", "")
    header("Command, on 48 products", "Limit", "Taken")
    cases = {"": "", "a target": '[rules]\nshares = "total >= 75%"', "a line-up": "[lineup]\nat_most = 8"}
    for choice in "logit", "first":
        for name, extra in cases.items():
            taken = command("solve", write_study(folder, 48, extra=extra), "--choice", choice, "--time-limit", 10)
            row(f"`solve --choice {choice}`{name and ' with '}{name}", 10, seconds(taken))


def compete(folder):
    header("Products of each of 3 firms", "Choice", "Limit", "Taken", "CPU", "Status", "Rounds", "Greatest gain")
    for products, choice, limit in (4, "logit", 60), (4, "logit", 3), (12, "logit", 20), (12, "first", 10):
        study = fp.load_study(write_study(folder, products, rival_firms=2), choice=choice)
        found, taken, used = clocked(study.compete, time_limit=limit)
        gain = max(found.gains[firm] / found.values[firm] for firm in found.gains)
        row(products, choice, limit, seconds(taken), seconds(used), found.status, found.rounds, f"{100 * gain:.3g}%")


def validate(folder):
    header("Products", "Data", "Taken", "CPU", "Floor", "Forecast", "In sample")
    for products in 12, 48:
        study = write_study(folder, products)
        for name, market in ("300 × 20 draws", fp.load_study(study).market), ("6,000 rows", shelf(6000, products)):
            found, taken, used = clocked(fp.validate, market)
            profits = found.floor, *found.profits.loc[found.recommended, ["estimate", "in_sample"]]
            row(products, name, seconds(taken), seconds(used), *(f"{profit:.2f}" for profit in profits))
        taken = command("validate", study, "--report", folder / "report.html")
        row(products, "The command, with its report", seconds(taken), *[""] * 4)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (prices, limits, compete, validate)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or tables:
            tables[chosen](Path(scratch))

"""Targets as a table, and what a higher share costs in profit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from firmprice.analysis.baselines import solved_beside
from firmprice.model import GoalName, checks
from firmprice.model.targets import WHOLE_LINE, Target
from firmprice.problem import Evaluation, Problem
from firmprice.solvers.result import Result


def target_table(result: Evaluation) -> pd.DataFrame:
    rows = [each.as_row() for each in result.attainments]
    return pd.DataFrame(rows, columns=["rule", "measure", "limit", "level", "holds"]).set_index("rule")


def own_share(result: Evaluation) -> float:
    return sum(result.shares[name] for name in result.market.products)


def trade_off(solution: Result, points: int, time_limit: float | None) -> pd.DataFrame:
    """The study's own targets are set aside, so that the curve shows what they cost. Its other rules stay."""
    checks.whole_number(points, "points", least=2)
    each = None if time_limit is None else checks.number(time_limit, "time_limit", least=0) / points
    market, count = solution.problem.aiming_at(()).market, len(solution.prices)

    def free(goal: GoalName) -> Problem:
        return replace(solution.problem, market=market, goal=market.goals[goal], maximise=goal)

    richest = solved_beside(solution, free("profit"), each, solution.prices)
    plain = replace(free("share"), penalty=None, profit_utility=None).under(None)
    widest = solved_beside(solution, plain, each, None)
    # Ties that go to the widest share may go otherwise for profit.
    start = free("profit").evaluate(widest.prices)
    rows, last = [_row(own_share(richest), richest)], richest
    for least in np.linspace(own_share(richest), max(own_share(start), own_share(richest)), points)[1:].tolist():
        if own_share(last) < least - 1e-9:
            target = Target(np.ones(count), least, WHOLE_LINE, "shares", whole_line=1.0)
            last = solved_beside(solution, free("profit").aiming_at([target]), each, start.prices)
        rows.append(_row(least, last))
    return pd.DataFrame(rows).drop_duplicates("least_share").set_index("least_share")


def _row(least: float, point: Result) -> dict[str, Any]:
    figures = {key: getattr(point, key) for key in ("expected_profit", "worst_case_profit", "revenue", "status", "gap")}
    prices = {f"price: {name}": price for name, price in point.prices_by_product.items()}
    return {"least_share": least, "share": own_share(point), **figures, **prices}

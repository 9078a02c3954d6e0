"""Everything that the report says about one solution, worked out within a time budget."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes

from firmprice.analysis import sensitivity, worst_cases
from firmprice.analysis.additions import Addition, additions
from firmprice.analysis.baselines import is_nominal, sampled
from firmprice.analysis.logit_check import logit_check
from firmprice.analysis.segments import by_segment, groupings_of
from firmprice.analysis.stress import stressed
from firmprice.analysis.trade_off import own_share, trade_off
from firmprice.analysis.willingness import changes_of, willingness_to_pay
from firmprice.competition import findings
from firmprice.competition.result import Rivalry
from firmprice.errors import FirmpriceError
from firmprice.numerics.arrays import Floats
from firmprice.problem import Evaluation
from firmprice.render.report import prose
from firmprice.render.report.charts import Charts
from firmprice.solvers import planner
from firmprice.solvers.result import Result

if TYPE_CHECKING:
    from firmprice.analysis.validation_result import Validation

_MOST_PRODUCTS_EXPLAINED, _MOST_PRODUCTS_CHANGED = 30, 4
_MOST_CHANGES, _MOST_TYPES_RESAMPLED = 12, 20_000
_CURVE_POINTS, _TRADE_OFF_POINTS = 41, 7
# Utilities that the price curves may compute: a few seconds' work.
_MOST_UTILITIES = 3e8
_FEWEST_SAMPLED_TYPES = 1000
_PRICE_CHANGE = 0.05
_RIVAL_CHANGES = (-0.1, -0.05, 0.05, 0.1)


@dataclass(frozen=True)
class Subject:
    """A solution, with whatever the caller already knows about it."""

    solution: Result
    name: str = ""
    nominal: Result | None = None
    source: str = ""
    files: Sequence[Path] = ()
    validation: "Validation | None" = None
    trade_off: pd.DataFrame | None = None
    additions: list[Addition] | None = None
    competition: Rivalry | None = None


def content(subject: Subject, charts: Charts, seconds: float) -> dict[str, Any]:
    """The template's variables. Further solves share `seconds` between them."""
    solution, market, validation = subject.solution, subject.solution.market, subject.validation
    if solution.status in ("time_limit", "interrupted"):
        # They would only run out of time as well.
        seconds = min(seconds, 2 if solution.status == "interrupted" else max(2 * solution.stats["seconds"], 2))
    chosen = "nominal" if is_nominal(solution.problem.ambiguity) else "robust"
    anchor, nominal = (validation.robust, validation.nominal) if validation else (solution, subject.nominal)
    nominal, robust = worst_cases.nominal_and_robust(anchor, seconds / 4, nominal)
    prices = worst_cases.contenders(nominal, robust)
    compared = {name: robust.problem.evaluate(vector) for name, vector in prices.items()}
    ball = worst_cases.frontier_set(robust)
    frontier = worst_cases.frontier(robust, None, 3 * seconds / 4, nominal)
    is_profit = (
        not (solution.problem.penalty or solution.problem.profit_utility) and solution.problem.maximise == "profit"
    )
    stresses = {
        name: stressed(solution.problem, prices, compared[name].worst_case_weights) for name in ("nominal", "robust")
    }
    return {
        "name": subject.name,
        "solution": solution,
        "market": market,
        "chosen": chosen,
        "recommendation": prose.recommendation(solution),
        "goal": prose.goal(solution),
        "outside": validation and prose.outside_the_sample(validation),
        "logit_check": logit_check(solution),
        "earnings": prose.earnings(solution, compared, chosen),
        "proof": prose.proof(solution, prose.is_beaten(solution, compared, chosen)),
        "products": _products(solution, prices["robust" if chosen == "nominal" else "nominal"]),
        "additions": market.lineup and (subject.additions or additions(solution, seconds / 4)),
        **_competition(subject, seconds / 2),
        "compared": compared,
        "guard": prose.setting(robust.problem.ambiguity),
        "validation": validation,
        "ball": ball,
        "frontier": frontier,
        "frontier_charts": (charts.frontier(frontier, ball.radius), charts.trade_off(frontier, ball.radius)),
        **_price_responses(solution, charts),
        "by_segment": by_segment(solution, None, _PRICE_CHANGE) if groupings_of(market) else None,
        **_willingness(solution),
        **_trade_off(subject, charts, seconds / 2),
        "tastes": worst_cases.taste_shifts(compared[chosen]),
        "segments": worst_cases.segment_shifts(compared[chosen]),
        "stresses": [
            (name, charts.stress(stress, "Profit per consumer" if is_profit else "Objective"), prose.crossing(stress))
            for name, stress in stresses.items()
        ],
        "rivals": sensitivity.rival_moves(solution, _RIVAL_CHANGES, each=False),
        "ties": sensitivity.tie_risk(solution),
        "warnings": (validation or solution).warnings,
        "source": subject.source,
        "settings": {
            **prose.choice_model(market),
            "Goal": solution.problem.maximise,
            "Ambiguity set": prose.setting(solution.problem.ambiguity),
            "Penalty": prose.setting(solution.problem.penalty),
            "Utility of profit": prose.setting(solution.problem.profit_utility),
        },
        "files": [_fingerprint(path) for path in subject.files],
        "study_text": _study_text(subject.files),
    }


def _products(solution: Result, other: Floats) -> pd.DataFrame:
    """Candidates that are not offered at any of the compared prices are left out."""
    allowed = solution.market.price_set
    table = sensitivity.product_table(solution).assign(other=other, lower=allowed.lower, upper=allowed.upper)
    return table.dropna(how="all", subset=["price", "current_price", "other"])


def _competition(subject: Subject, seconds: float) -> dict[str, Any]:
    """Only if it was asked for. Without a result from `compete`, the firms are nominal."""
    solution, result, refusal = subject.solution, subject.competition, ""
    if result is None and (firms := solution.market.firms) and firms.is_stated:
        problem = solution.problem.under(None)
        try:
            result = Rivalry._find(planner.new_run(problem, 1e-4, seconds, None, None, None), problem, solution)
        except FirmpriceError as error:
            refusal = str(error)
    return {"competition": result, "competition_refusal": refusal, "findings": findings}


def _trade_off(subject: Subject, charts: Charts, seconds: float) -> dict[str, Any]:
    """It takes more solves, so it is there only if it was asked for, or the study cares about more than profit."""
    solution, curve = subject.solution, subject.trade_off
    if curve is None and (solution.market.targets or solution.problem.maximise != "profit"):
        curve = trade_off(solution, _TRADE_OFF_POINTS, seconds)
    chart = None if curve is None else charts.profit_by_share(curve, own_share(solution), solution)
    return {"trade_off": curve, "trade_off_chart": chart}


def _best_earners(solution: Result, count: int) -> list[int]:
    ranking = np.argsort(-solution._product_profits, kind="stable")
    return sorted(ranking[~np.isnan(solution.prices[ranking])][:count].tolist())


def _willingness(solution: Result) -> dict[str, Any]:
    shown = _best_earners(solution, _MOST_PRODUCTS_CHANGED)
    result = _on_a_sample(solution, _MOST_TYPES_RESAMPLED)
    if not (shown and any(changes_of(result.market, shown[0]))):
        return {"willingness": None}
    table = willingness_to_pay(result, 0.95, 0, shown)
    ranks = (
        table["willingness_to_pay"].abs().groupby(table["product"]).rank("first", ascending=False, na_option="bottom")
    )
    return {
        "willingness": [*table[ranks <= _MOST_CHANGES].groupby("product", sort=False)],
        "is_willingness_cut": ranks.max() > _MOST_CHANGES,
        "is_willingness_sampled": result is not solution,
    }


def _price_responses(solution: Result, charts: Charts) -> dict[str, Any]:
    shown = _best_earners(solution, _MOST_PRODUCTS_EXPLAINED)
    affordable = _MOST_UTILITIES / (max(len(shown), 1) * _CURVE_POINTS * len(solution._available))
    result = _on_a_sample(solution, max(int(affordable), _FEWEST_SAMPLED_TYPES))
    curves = sensitivity.price_curves(result, _CURVE_POINTS, shown).groupby("product", sort=False)
    elasticities = sensitivity.elasticities(result, _PRICE_CHANGE, shown)
    diversion = sensitivity.diversion(result, _PRICE_CHANGE, shown)
    return {
        "curves": [(name, charts.price_curve(curve, solution.prices_by_product[name])) for name, curve in curves],
        "responses": [(name, elasticities.at[name, name], _largest(row)) for name, row in diversion.iterrows()],
        "sampled_types": None if result is solution else len(result.market.weights),
    }


def _on_a_sample(solution: Result, most_types: int) -> Evaluation:
    problem = sampled(solution.problem, most_types)
    return solution if problem is solution.problem else problem.evaluate(solution.prices)


def _largest(shares: pd.Series) -> list[tuple[str, float]]:
    return list(shares[shares > 0].nlargest(3).items())


def _fingerprint(path: Path) -> tuple[str, str]:
    """A file's name, without folders that would say more than a reader needs, and its SHA-256."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return path.name, hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        pass
    return path.name, "could not be read again"


def _study_text(files: Sequence[Path]) -> str:
    if not files or files[0].suffix.lower() != ".toml" or not files[0].is_file():
        return ""
    return str(from_bytes(files[0].read_bytes(), cp_isolation=["utf_8", "utf_16", "cp1252"]).best() or "")

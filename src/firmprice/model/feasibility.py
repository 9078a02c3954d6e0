"""Find allowed prices near a target: a MILP for grids and linear rules, with cuts for convex constraints."""

import time
from dataclasses import replace

import numpy as np

from firmprice.model.checks import Floats
from firmprice.model.convex_set import ConvexSet
from firmprice.model.price_set import LinearRule, PriceSet

_SECONDS = 10.0
# After this many nodes any allowed prices will do, so that a solve keeps to its time limit wherever it has an answer.
_NODES = 20
# As a share of the size of the prices.
_DEEPEST_INSET = 1e-3
# Margins inside the inequalities, in the MILP's units, for when the solver's tolerance lets a rule slip.
_MARGINS = (0.0, 1e-5, 1e-3)


class _NoPricesError(Exception):
    """A solver has proved that the set is empty."""


def is_empty(prices: PriceSet) -> bool:
    """True only with proof."""
    try:
        _search(prices, (prices.lower + prices.upper) / 2)
    except _NoPricesError:
        return True
    return False


def nearest(prices: PriceSet, target: Floats) -> Floats | None:
    try:
        return _search(prices, target)
    except _NoPricesError:
        return None


def _search(prices: PriceSet, target: Floats) -> Floats | None:
    if prices.contains(snapped := prices.snap(target)):
        return snapped
    deadline = time.perf_counter() + _SECONDS
    target = np.clip(target, prices.lower, prices.upper)
    if prices.convex is None:
        return _nearest_linear(prices, target, deadline)
    convex = ConvexSet(prices, _size(prices))
    projection = convex.projection(target)
    target = target if projection is None else projection
    # True cuts close in on a curved edge from outside, for ever. Cuts moved inward cross it, but prove nothing.
    inward = [0.0] if prices.is_discrete else [0.5, 0.01, 0.0]
    cuts: list[tuple[Floats, float, float]] = []
    while time.perf_counter() < deadline:
        rules = [LinearRule(row, -np.inf, limit - inward[0] * depth, "cut") for row, limit, depth in cuts]
        try:
            candidate = _nearest_linear(replace(prices, rules=(*prices.rules, *rules), convex=None), target, deadline)
        except _NoPricesError:
            if not inward.pop(0):
                raise
            continue
        if candidate is None or prices.contains(candidate):
            return candidate
        if (cut := convex.cut(candidate)) is None:
            if convex.is_empty():
                raise _NoPricesError
            return None
        cuts.append((*cut, min(float(cut[0] @ candidate - cut[1]), _DEEPEST_INSET * _size(prices))))
    return None


def _size(prices: PriceSet) -> float:
    return float(max(np.abs(prices.lower).max(), np.abs(prices.upper).max())) or 1.0


def _nearest_linear(prices: PriceSet, target: Floats, deadline: float) -> Floats | None:
    if prices.contains(snapped := prices.snap(target)):
        return snapped
    for margin in _MARGINS:
        try:
            found = _solve_milp(prices, target, margin, deadline)
            if found is not None and not prices.contains(found) and not prices.is_discrete:
                # With the grid prices fixed, the rest is an LP, whose vertex is exact.
                on_grid = np.array([grid is not None for grid in prices.grids])
                lower, upper = np.where(on_grid, found, prices.lower), np.where(on_grid, found, prices.upper)
                rest = replace(prices, lower=lower, upper=upper, grids=(None,) * len(found))
                found = _solve_lp(rest, target, margin, deadline)
        except _NoPricesError:
            if not margin:
                raise
            return None
        if found is not None and prices.contains(found):
            return found
    return None


def _solve_lp(prices: PriceSet, target: Floats, margin: float, deadline: float) -> Floats | None:
    try:
        return _solve_milp(prices, target, margin, deadline)
    except _NoPricesError:
        return None


def _solve_milp(prices: PriceSet, target: Floats, margin: float, deadline: float) -> Floats | None:
    """Minimise the sum of absolute distances to the target."""
    import highspy

    model = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0.01, "mip_feasibility_tolerance": 1e-8, "mip_max_nodes": _NODES}
    for name, value in (options | {"time_limit": max(deadline - time.perf_counter(), 0.1)}).items():
        model.setOptionValue(name, value)
    size = _size(prices)
    unit = max(size / 1e7, min([size / 1e3, *(g.period / g.denominator for g in prices.grids if g and g.period)]))

    def column(lower: float, upper: float, *, cost: float = 0, whole: bool = False) -> int:
        model.addCol(cost, lower, upper, 0, [], [])
        if whole:
            model.changeColIntegrality(model.getNumCol() - 1, highspy.HighsVarType.kInteger)
        return model.getNumCol() - 1

    def row(least: float, terms: dict[int, float], most: float) -> None:
        model.addRow(least, most, len(terms), np.array(list(terms), np.int32), np.array(list(terms.values()), float))

    for low, high in zip(prices.lower, prices.upper, strict=True):
        column(low / unit, high / unit)
    for j, grid in enumerate(prices.grids):
        row(target[j] / unit, {j: 1, column(0, np.inf, cost=1): 1, column(0, np.inf, cost=1): -1}, target[j] / unit)
        if grid is None:
            continue
        scale = grid.denominator * unit
        picks = {column(0, 1, whole=True): offset / scale for offset in grid.offsets}
        row(1, dict.fromkeys(picks, 1), 1)
        if grid.period:
            first, last = (grid.index_below(end[j]) // len(grid.offsets) for end in (prices.lower, prices.upper))
            picks[column(first, last, whole=True)] = grid.period / scale
        row(0, picks | {j: -1}, 0)
    for rule in prices.rules:
        scale = np.abs(rule.coefficients).max() or 1.0
        inset = margin if rule.least < rule.most else 0
        terms = {int(j): rule.coefficients[j] / scale for j in np.flatnonzero(rule.coefficients)}
        if rule.least > rule.most:
            raise _NoPricesError
        row(rule.least / scale / unit + inset, terms, rule.most / scale / unit - inset)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kSolutionLimit and not model.getSolution().value_valid:
        model.setOptionValue("mip_max_nodes", highspy.kHighsIInf)
        model.setOptionValue("mip_max_improving_sols", 1)
        model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        raise _NoPricesError
    solution = model.getSolution()
    return prices.snap(np.array(solution.col_value[: len(target)]) * unit) if solution.value_valid else None

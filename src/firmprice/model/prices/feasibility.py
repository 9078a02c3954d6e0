"""Find allowed prices near a target: a MILP for grids and linear rules, with cuts for convex constraints."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model.prices.linear_rules import LinearRule
from firmprice.model.prices.polyhedron import Polyhedron
from firmprice.model.prices.price_set import PriceSet
from firmprice.numerics.arrays import Floats
from firmprice.numerics.program import Clock, Program

_SECONDS = 10.0
# After this many nodes any allowed prices will do, so that a solve keeps to its time limit wherever it has an answer.
_NODES = 20
# As a share of the size of the prices.
_DEEPEST_INSET = 1e-3
# Margins inside the inequalities, in the MILP's units, for when the solver's tolerance lets a rule slip.
_MARGINS = (0.0, 1e-5, 1e-3)


class _NoPricesError(Exception):
    """A solver has proved that the set is empty."""


def is_empty(prices: PriceSet | None) -> bool:
    """True only with proof. None is what `PriceSet.select` gives for a set that is plainly empty."""
    if prices is None:
        return True
    try:
        _search(prices, (prices.lower + prices.upper) / 2)
    except _NoPricesError:
        return True
    return False


def nearest_allowed(prices: PriceSet, target: Floats) -> Floats:
    with suppress(_NoPricesError):
        if (found := _search(prices, target)) is not None:
            return found
    raise FirmpriceError("No prices were found that meet every rule. Loosen a rule or use a finer price step.")


def _search(prices: PriceSet, target: Floats) -> Floats | None:
    if prices.contains(snapped := prices.snap(target)):
        return snapped
    deadline, target = Clock(_SECONDS), np.clip(target, prices.lower, prices.upper)
    if prices.convex is None:
        return _nearest_linear(prices, target, deadline)
    polyhedron = Polyhedron(prices)
    projection = (convex := polyhedron.convex_set).projection(target)
    target = target if projection is None else projection
    # True cuts close in on a curved edge from outside, for ever. Cuts moved inward cross it, but prove nothing.
    inward = [0.0] if prices.is_discrete else [0.5, 0.01, 0.0]
    cuts: list[tuple[Floats, float, float]] = []
    while not deadline.should_stop():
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
        cuts.append((*cut, min(float(cut[0] @ candidate - cut[1]), _DEEPEST_INSET * polyhedron.size)))
    return None


def _nearest_linear(prices: PriceSet, target: Floats, deadline: Clock) -> Floats | None:
    if prices.contains(snapped := prices.snap(target)):
        return snapped
    for margin in _MARGINS:
        try:
            found = _closest(prices, target, margin, deadline)
            if found is not None and not prices.contains(found) and not prices.is_discrete:
                # With the grid prices fixed, the rest is an LP, whose vertex is exact.
                lower, upper = np.where(prices.has_grid, found, [prices.lower, prices.upper])
                rest = replace(prices, lower=lower, upper=upper, grids=(None,) * len(found))
                with suppress(_NoPricesError):
                    found = _closest(rest, target, margin, deadline)
        except _NoPricesError:
            if not margin:
                raise
            return None
        if found is not None and prices.contains(found):
            return found
    return None


def _closest(prices: PriceSet, target: Floats, margin: float, deadline: Clock) -> Floats | None:
    """Minimise the sum of absolute distances to the target."""
    size, count = Polyhedron(prices).size, len(target)
    unit = max(size / 1e7, min([size / 1e3, *(g.period / g.denominator for g in prices.grids if g and g.period)]))
    insets = [margin * unit * np.abs(rule.coefficients).max() * (rule.least < rule.most) for rule in prices.rules]
    rules = (replace(r, least=r.least + d, most=r.most - d) for r, d in zip(prices.rules, insets, strict=True))
    program, polyhedron = Program(), Polyhedron(replace(prices, rules=tuple(rules)))
    columns = polyhedron.add_prices(program, prices.lower, prices.upper, np.full(count, unit), grids=True)
    above, below = (program.add_columns(count, 0, np.inf, unit) for _ in range(2))
    program.add_rows(count, [(columns, 1), (above, -1), (below, 1)], target, target)
    program.maximise(np.append(above, below), -1, unit)
    program.tolerate(1e-7)
    program.configure(mip_max_nodes=_NODES)
    answer = program.solve(deadline, gap=0.01)
    if answer.status == "unfinished" and answer.values is None and not deadline.should_stop():
        program.configure(mip_max_nodes=2**31 - 1, mip_max_improving_sols=1)
        answer = program.solve(deadline, gap=0.01)
    if answer.status == "infeasible":
        raise _NoPricesError
    return None if answer.values is None else prices.snap(answer.values[columns])

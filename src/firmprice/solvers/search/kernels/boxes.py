"""Depth-first branch and bound on boxes of prices."""

import math
from typing import NamedTuple

import numpy as np

from firmprice.model.checks import Floats, Integers
from firmprice.solvers.search.kernels import simplex
from firmprice.solvers.search.kernels.allowed import Allowed, cut_into_bins, repair, tighten
from firmprice.solvers.search.kernels.branching import blame_terms, choose_price, halve, shrink
from firmprice.solvers.search.kernels.candidates import blame, propose, record_choices, win_ties
from firmprice.solvers.search.kernels.compiler import entry
from firmprice.solvers.search.kernels.consumers import Consumers, Indices, Torn, classify
from firmprice.solvers.search.kernels.lanes import LANES, larger, smaller
from firmprice.solvers.search.kernels.penalty import Penalty, least_penalty
from firmprice.solvers.search.kernels.state import BUDGET, NODES, close, cutoff, may_go_on, report, value_to_beat
from firmprice.solvers.search.kernels.tables import Tables, clear, maximise, pick_bins
from firmprice.solvers.search.kernels.tabulating import tabulate_rule, tabulate_settled, tabulate_torn
from firmprice.solvers.search.kernels.weighing import (
    ByType,
    Groups,
    value_by_type,
    value_of_groups,
    weigh_groups,
    weigh_types,
)

# A box with more torn types than this, and than 1/64 of all, is too coarse for its candidate to be valued.
_MOST_TO_VALUE = 1024


class Trail(NamedTuple):
    """Stack entry n has the settled `masses[n]`, and its other types in `lists[spans[n, 0]:spans[n, 1]]`."""

    masses: Floats
    spans: Integers
    lists: Indices


class Scratch(NamedTuple):
    edges: Floats
    bins: Integers
    vectors: Floats


def new_trail(types: int, products: int, depth: int) -> Trail:
    lists = np.empty(min(256 * types, 4 * types + 2_000_000), np.uint32)
    lists[:types] = np.arange(types)
    return Trail(np.empty((depth, products + 1)), np.empty((depth, 2), np.intp), lists)


def new_scratch(products: int) -> Scratch:
    return Scratch(np.empty((2, products, LANES)), np.empty(products, np.intp), np.zeros((5, products + 1)))


@entry
def search_boxes(
    consumers: Consumers,
    allowed: Allowed,
    penalty: Penalty,
    groups: Groups,
    by_type: ByType | None,
    torn: Torn,
    tables: Tables,
    scratch: Scratch,
    trail: Trail,
    stack: Floats,
    height: int,
    is_new: bool,
    state: Floats,
    stop: Floats,
    best_prices: Floats,
) -> int:
    """Search the boxes on the stack until the budget is spent, and return the height of what is left.

    A row of `stack` holds a box's lowest prices, its highest prices and its bound. `is_new` says that the trail
    does not describe them yet.
    """
    costs, count = consumers.costs, len(consumers.costs)
    edges, bins, vectors = scratch
    all_masses, spans, lists = trail
    bottoms, tops = edges[0], edges[1]
    margins, stakes = vectors[0], vectors[1]
    prices, spare_low, spare_high = vectors[2, :count], vectors[3, :count], vectors[4, :count]
    if by_type is not None:
        simplex.restart(by_type.lp)
        # The engine may have learnt of more types since the lists were last written.
        for i in range(len(consumers.rows)):
            lists[i] = i
    for top in range(height if is_new else 0):
        spans[top, 0], spans[top, 1] = 0, len(consumers.rows)
        for j in range(count + 1):
            all_masses[top, j] = 0.0
    while 0 < height < len(stack) and may_go_on(state, stop):
        top = height - 1
        box, masses, start, end = stack[top], all_masses[top], spans[top, 0], spans[top, 1]
        low, high = box[:count], box[count : 2 * count]
        if 2 * end - start > len(lists):
            break
        height = top
        if box[-1] <= cutoff(state):
            close(state, box[-1])
            continue
        state[NODES] += 1
        state[BUDGET] -= (end - start + 16) * (count + 2)
        if not tighten(allowed, low, high):
            continue

        # First bound: each type pays the most that it can anywhere in the box.
        kept, settles = lists[end:], masses if by_type is None else masses[:0]
        types = kept[: classify(consumers, lists[start:end], low, high, settles, kept, torn)]
        for j in range(count):
            margins[j] = high[j] - costs[j]
        forfeit = least_penalty(penalty, low, high)
        if by_type is None:
            spans[top, 0], spans[top, 1] = end, end + len(types)
            plain = weigh_groups(groups, torn, len(types), masses, margins) - forfeit
        else:
            state[BUDGET] -= len(types) * (len(by_type.cuts) / 8 + len(by_type.lp.rows)) + len(by_type.moves.distances)
            for j in range(count + 1):
                groups.weights[j] = 0.0
            plain = weigh_types(by_type, torn, cutoff(state) + forfeit) - forfeit
        if plain <= cutoff(state) or plain == math.inf:
            close(state, smaller(plain, box[-1]))
            continue

        # Second bound: all types face the same bin of each price.
        cut_into_bins(allowed, low, high, bottoms, tops)
        clear(tables)
        offset = tabulate_torn(consumers, types, torn, bottoms, tops, groups.weights, tables)
        tabulate_settled(penalty, costs, groups.weights, bottoms, tops, tables)
        for r in range(len(allowed.rules)):
            tabulate_rule(
                allowed.rules[r], low, high, bottoms, tops, 4 * (plain - larger(cutoff(state), -abs(plain))), tables
            )
        state[BUDGET] -= len(types) * (count + 12) + 24 * tables.pair_count[0]
        bound = box[-1] = smaller(smaller(box[-1], plain), maximise(tables, offset, cutoff(state)))
        if bound <= cutoff(state):
            close(state, bound)
            continue

        pick_bins(tables, bins)
        for j in range(count):
            prices[j] = propose(allowed, penalty, j, groups.weights[j], bottoms[j, bins[j]], tops[j, bins[j]])
            spare_low[j], spare_high[j] = low[j], high[j]
        is_valued = by_type is not None or len(types) <= larger(_MOST_TO_VALUE, len(consumers.rows) // 64)
        win_ties(consumers, allowed, types, torn, prices, low, high)
        is_allowed = not len(allowed.rules) or repair(allowed, prices, spare_low, spare_high)
        for j in range(count):
            margins[j] = prices[j] - costs[j]
        blame_terms(penalty, allowed.rules, prices, low, high, smaller(bound - cutoff(state), abs(bound)), stakes)
        sample = types if is_valued else types[:_MOST_TO_VALUE]
        record_choices(consumers, sample, prices, margins, torn)
        blame(consumers.rows, sample, torn, margins, stakes)
        is_better = False
        if is_valued and is_allowed:
            forfeit = least_penalty(penalty, prices, prices)
            if by_type is None:
                mean = value_of_groups(groups, consumers.rows, types, torn, masses, margins)
            else:
                mean = value_by_type(by_type, torn, margins, value_to_beat(state) + forfeit)
            is_better = report(state, mean - forfeit, prices, best_prices)

        if bound <= cutoff(state):
            close(state, bound)
            continue

        shrink(state, tables.given, bottoms, tops, low, high)
        j = choose_price(stakes, low, high, bottoms, tops)
        if j < 0 and not is_better:
            close(state, bound)
            continue
        height = top + 1
        if j >= 0 and halve(box, stack[height], j, tables.given, bottoms, tops):
            spans[height, 0], spans[height, 1] = spans[top, 0], spans[top, 1]
            for k in range(count + 1):
                all_masses[height, k] = masses[k]
            height += 1
    return height

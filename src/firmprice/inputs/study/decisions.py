"""A study's line-up and firms."""

from dataclasses import replace

import numpy as np

from firmprice.inputs.study.file.settings import Settings
from firmprice.inputs.study.products.table import ProductList
from firmprice.inputs.tables import folded
from firmprice.inputs.tables.cells import cell_text
from firmprice.model import Market, checks
from firmprice.model.firm_rules import default_names
from firmprice.model.firms import Firms
from firmprice.model.lineup_rules import with_lineup


def with_decisions(market: Market, products: ProductList, settings: Settings) -> Market:
    rivals, step = ~products.own, settings.price.step
    # Steps by product name own products only.
    is_shared = step is not None and checks.by_name(step) is None and np.ndim(step) == 0
    steps = np.full(rivals.sum(), step if is_shared else np.nan)
    costs, lower, upper = np.where(products.is_unpriced, np.nan, [products.costs, products.lower, products.upper])
    known = costs[rivals], lower[rivals], upper[rivals], steps, products.tax[rivals]
    firms = Firms(_firm_names(products), *known, settings.competition.infer_costs, settings.has("competition"))
    market, given = replace(market, firms=firms), settings.lineup
    fixed_cost = products.fixed_costs if isinstance(given.fixed_cost, str) else given.fixed_cost
    return with_lineup(market, given.at_most, given.keep, fixed_cost) if settings.has("lineup") else market


def _firm_names(products: ProductList) -> tuple[str, ...]:
    """Names that differ only in letter case are one firm. A blank is the first own firm, or else a firm of its own."""
    table, own = products.table, int(products.own.sum())
    names = default_names(own, products.names_where(~products.own))
    if (place := products.firm_column) is None:
        return names
    table.refuse_errors(place)
    cells = [cell_text(table.columns[place].label(row)) for row in np.argsort(~products.own, kind="stable")]
    spellings = {folded(cell): cell for cell in reversed(cells)}
    blanks = (next(filter(None, cells[:own]), names[0]),) * own + names[own:]
    return tuple(spellings[folded(cell)] if cell else blank for cell, blank in zip(cells, blanks, strict=True))

"""Recognise a table in long form, with its terms in rows, or with means and standard deviations."""

import re
from typing import Any

import numpy as np

from firmprice.inputs.study.drafting.interview import Interview
from firmprice.inputs.study.file.settings import Tastes
from firmprice.inputs.study.tastes.column_kinds import id_columns, size_columns
from firmprice.inputs.study.tastes.population import TERM, by_term
from firmprice.inputs.study.tastes.summaries import population_rows, summary_rows
from firmprice.inputs.study.tastes.table import by_type
from firmprice.inputs.tables import Table
from firmprice.inputs.tables.cells import is_plain_number
from firmprice.inputs.tables.transposed import side_names, transposed
from firmprice.inputs.vocabulary.columns import is_draw, is_minor_statistic, is_segment, is_term, is_value
from firmprice.inputs.vocabulary.currencies import has_currency
from firmprice.inputs.vocabulary.prices import mentions_price, stem

_SD_PATTERNS = [f"{mark}{joint}{TERM}" for mark in ("sd", "sigma", "sig", "std") for joint in "._ :"]
_SD_PATTERNS += [
    *(f"{TERM}{joint}{mark}" for mark in ("sd", "sigma", "std") for joint in "._ "),
    f"sd({TERM})",
    f"{TERM} (sd)",
]
_MEAN_PATTERNS = [f"{mark}{joint}{TERM}" for mark in ("mean", "mu", "b", "beta") for joint in "._ :"]
_MEAN_PATTERNS += [*(f"{TERM}{joint}{mark}" for mark in ("mean", "mu") for joint in "._ "), f"{TERM} (mean)"]
_MOST_LONG_COLUMNS, _MOST_TERMS = 8, 2000
# More rows than this are respondents, whose standard deviations say how well each was measured.
_MOST_SEGMENTS = 10


def laid_out(table: Table, interview: Interview) -> tuple[Table, dict[str, Any]]:
    """The table with a row per type, and the settings under [tastes] that make it so."""
    settings = _long_form(table)
    if not settings and _has_terms_in_rows(table):
        table, settings = transposed(table), {"transpose": True}
    if not settings.get("long") and (population := _population(table)):
        interview.confirm("tastes.population")
        settings["population"] = population
    return by_type(table, Tastes(file="", **settings)), settings


def _long_form(table: Table) -> dict[str, Any]:
    """A repeated id, one or two columns of labels, and one column of utilities."""
    if len(table.names) > _MOST_LONG_COLUMNS:
        return {}
    head, names, terms = table.head, table.unique_names, table.named(is_term)
    draws, ids = table.named(is_draw), [*id_columns(table), *table.named(is_segment)]
    owners = [place for place in ids if len(table.columns[place].labels()[1]) < len(table)]
    owners = owners or [
        place for place in range(len(names)) if place not in (*terms, *draws) and _is_owner(table, place)
    ]
    aside = {*ids, *owners[:1], *draws, *table.named(is_minor_statistic)}
    others = [place for place in range(len(names)) if place not in aside]
    worded = [place for place in others if np.isnan(head[place]).any() and place not in table.named(is_value)]
    labels = [place for place in others if place in (*worded, *terms)]
    values = [place for place in others if place not in (*labels, *size_columns(table))]
    values = [place for place in values if place in table.named(is_value)] if len(values) > 1 else values
    labels = labels if len(labels) <= 2 and len({*terms} & {*labels}) != 1 else [p for p in labels if p in terms]
    if not owners or len(values) != 1 or len(labels) not in (1, 2):
        return {}
    long: dict[str, Any] = {"label": [names[p] for p in labels] if labels[1:] else names[labels[0]]}
    return {
        "id": names[owners[0]],
        "long": long | {"value": names[values[0]]} | ({"draw": names[draws[0]]} if draws else {}),
    }


def _is_owner(table: Table, place: int) -> bool:
    """Whether each label of a column has as many rows as the others, and the rest of the table names a price."""
    codes, labels = table.columns[place].labels()
    counts = np.bincount(codes)
    if len(labels) < 2 or not 1 < counts.min() == counts.max() or _prices(labels[:_MOST_TERMS]):
        return False
    return any(_prices([column.label(row) for row in np.flatnonzero(codes == 0)[:200]]) for column in table.columns)


def _prices(names: list[str]) -> int:
    """How plainly some names are those of price terms. A segment may be called Price sensitive."""
    found = [name for name in names if mentions_price(name) or has_currency(name)]
    return max((1 if re.search(r"[^\W\d]{3}", stem(name)) else 2 for name in found), default=0)


def _has_terms_in_rows(table: Table) -> bool:
    if len(table) > _MOST_TERMS or len(table.names) < 2:
        return False
    side, across = side_names(table)[0], _prices(table.names[1:])
    if 2 * sum(not is_plain_number(name) for name in side) < len(side):
        return False
    down = _prices(side)
    return down > across or (max(down, 1) >= across and is_term(table.names[0]))


def _population(table: Table) -> dict[str, str]:
    if found := population_rows(table):
        return found
    if len(table) - len(summary_rows(table)) > (1 if id_columns(table) else _MOST_SEGMENTS):
        return {}
    for sd in _SD_PATTERNS:
        for mean in (TERM, *_MEAN_PATTERNS) if (terms := by_term(table, sd).keys()) else ():
            if terms <= by_term(table, mean).keys():
                return {"sd": sd} if mean == TERM else {"mean": mean, "sd": sd}
    return {}

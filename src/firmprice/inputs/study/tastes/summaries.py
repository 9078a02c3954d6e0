"""Rows of a tastes table that describe the other rows: totals, means, spreads and test statistics."""

from collections import Counter

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.study.file.settings import Tastes
from firmprice.inputs.study.file.toml_text import toml_value
from firmprice.inputs.study.tastes.column_kinds import MOST_SEGMENTS, size_columns
from firmprice.inputs.tables import Table, folded, listing
from firmprice.inputs.tables.cells import looks_numeric
from firmprice.inputs.vocabulary.rows import Kind, is_estimate, is_minor_row, is_surely_total, summary_kind
from firmprice.numerics.arrays import Floats

_ROWS_AT_END = 12


def summary_rows(table: Table) -> dict[int, Kind]:
    """By the names in the first column, where the numbers agree: SE with a negative one is Sweden."""
    count, first = len(table), table.columns[0]
    rows = range(count) if count <= 2 * MOST_SEGMENTS else range(count - _ROWS_AT_END, count)
    labels = {row: folded(first.label(row)) for row in rows if not looks_numeric(first.label(row))}
    kinds = {row: kind for row, text in labels.items() if (kind := summary_kind(text))}
    is_numbered = len(labels) < len(rows) and all(row in kinds or is_minor_row(labels[row]) for row in labels)
    if kinds and not (table.headings or is_numbered):
        # Among named rows, CI may be a country. Statistics come once each, and with the mean that they describe.
        has_mean = "mean" in kinds.values() or any(map(is_estimate, labels.values()))
        counts = Counter(labels.values())
        kinds = {row: kind for row, kind in kinds.items() if counts[labels[row]] == 1 and (has_mean or kind == "total")}
    if not kinds:
        return {}
    shown = table.take(np.array(rows))
    values = dict(zip(rows, np.transpose(shown.head), strict=True))
    has_signs = any((row < 0).any() for row in values.values())
    for row in [row for row, kind in kinds.items() if kind in ("sd", "variance", "error")]:
        # A standard deviation may be reported with a sign, but only beside its one mean.
        is_signed = (values[row] < 0).any() and (kinds[row] != "sd" or count - len(kinds) > 1)
        if is_signed or not (has_signs or len(kinds) > 1 or len(labels[row]) > 3):
            del kinds[row]
    if is_numbered or {*kinds.values()} - {"mean", "total"}:
        kinds |= {row: "test" for row, text in labels.items() if is_minor_row(text) and row not in kinds}
    others = [row for row in rows if row not in kinds]
    utilities = np.setdiff1d(np.arange(len(table.names)), size_columns(shown))
    for row in (row for row, kind in list(kinds.items()) if kind in ("mean", "total")):
        is_certain = is_numbered or is_surely_total(labels[row]) or (kinds[row] == "mean" and "sd" in kinds.values())
        mix = np.array([values[other][utilities] for other in others])
        if len(others) < 2 or not (is_certain or len(rows) < count or _is_mixture(values[row][utilities], mix)):
            del kinds[row]
    return kinds


def _is_mixture(row: Floats, others: Floats) -> bool:
    """Whether a row is close to a weighted mean of the others."""
    known = ~np.isnan(row) & ~np.isnan(others).any(axis=0)
    row, others = row[known], others[:, known]
    if not len(row) or not (spread := np.ptp(others, axis=0).max()):
        return False
    weights = np.linalg.lstsq((others[1:] - others[0]).T, row - others[0])[0]
    miss = np.abs(others[0] + weights @ (others[1:] - others[0]) - row).max()
    is_between = (row >= others.min(axis=0) - 0.05 * spread) & (row <= others.max(axis=0) + 0.05 * spread)
    return bool(miss <= 0.1 * spread and is_between.all())


def population_rows(table: Table) -> dict[str, str]:
    """The settings that name a row of means and a row of spreads, if the table holds no other consumers."""
    kinds, first = summary_rows(table), table.columns[0]
    spreads = [row for row, kind in kinds.items() if kind in ("sd", "variance")]
    if len(spreads) != 1 or len(table) - len(kinds) != 1:
        return {}
    (mean,) = (row for row in range(len(table)) if row not in kinds)
    return {"mean": first.label(mean), kinds[spreads[0]]: first.label(spreads[0])}


def without_summaries(table: Table, settings: Tastes) -> Table:
    """With a range, the user has said which rows count. A population names its own."""
    if (settings.range and not table.headings) or settings.long or not (kinds := summary_rows(table)):
        return table
    if not settings.population and (population := population_rows(table)):
        raise FirmpriceError(
            f"{table.source} seems to hold means and their spread, and not two kinds of consumer. Set population = "
            f"{toml_value(population)} under [tastes], or else rename {[*population.values()][1]!r}."
        )
    stated = (
        {*settings.population.model_dump(include={"mean", "sd", "variance"}).values()} if settings.population else ()
    )
    labels = {row: table.columns[0].label(row) for row in kinds}
    labels = {row: label for row, label in labels.items() if folded(label) not in {folded(x or "\0") for x in stated}}
    is_named = not (looks_numeric(table.columns[0].label(0)) or table.headings or {*kinds.values()} - {"mean", "total"})
    # Among named rows, Average may be the name of a segment.
    for row in [row for row, label in labels.items() if is_named and kinds[row] == "mean"]:
        table.notes.append(
            f"{table.source}: {labels.pop(row)!r} was read as a segment. If it sums up the others, remove it."
        )
    if not labels or len(labels) == len(table):
        return table
    what = "column" if table.headings else "row"
    table.notes.append(
        f"{table.source}: left out the {what} {listing([*labels.values()])} as a total or a statistic. "
        "If it is a kind of consumer, rename it."
    )
    return table.take(np.setdiff1d(np.arange(len(table)), [*labels]))

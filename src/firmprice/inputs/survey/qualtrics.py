"""A Qualtrics export: a row per respondent, with a column for each feature of each alternative of each task."""

import re
from dataclasses import replace

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.inputs.survey import cells, wide
from firmprice.inputs.survey.alternatives import Alternatives
from firmprice.inputs.survey.options import Options
from firmprice.inputs.tables import Table, folded, quoted
from firmprice.inputs.tables.cells import cell_text
from firmprice.inputs.tables.layout import AS_LABELS

LAYOUT = "a Qualtrics export"
_LEVEL = re.compile(r"(?i)(.+)\.(\d{1,4})\.(\d{1,3})_CBCONJOINT")
_GENERATED_ID = re.compile(r"(?i)x?[0-9a-f]{8}([-.][0-9a-f]{4}){3}[-.][0-9a-f]{12}")


def is_qualtrics(table: Table) -> bool:
    return any(map(_LEVEL.fullmatch, table.names))


def without_extra_headers(table: Table) -> Table:
    """Below its names, an export has the questions' texts, and in CSV a row of import ids."""

    def is_header(row: int) -> bool:
        texts = [folded(column.label(row)) for column in table.columns]
        return any(
            text.startswith('{"importid"') or text.endswith("_cbconjoint") or text == "response id" for text in texts
        )

    last = max((row for row in range(min(2, len(table))) if is_header(row)), default=-1)
    if last + 1 == len(table):
        raise FirmpriceError(f"{table.source} has no rows below its headers. Export it again with the responses.")
    table.notes[:] = [note for note in table.notes if not note.endswith(AS_LABELS)]
    return table.take(np.arange(last + 1, len(table)))


def read_qualtrics(export: Table, options: Options) -> Alternatives:
    export = _without_previews(without_extra_headers(export))
    places = {
        (found[1], int(found[2]), int(found[3])): export.require(name, "a level")
        for name in export.names
        if (found := _LEVEL.fullmatch(name))
    }
    features = list(dict.fromkeys(feature for feature, _, _ in places))
    tasks, count = sorted({task for _, task, _ in places}), max(alternative for *_, alternative in places)
    # Feature, respondent, task, alternative: a place in `labels`, where 0 is blank.
    codes = np.zeros((len(features), len(export), len(tasks), count), np.intp)
    labels = {"": 0}
    for (feature, task, alternative), place in places.items():
        found_codes = export.columns[place].judged(lambda cell: labels.setdefault(cell, len(labels)))
        codes[features.index(feature), :, tasks.index(task), alternative - 1] = found_codes
    sizes = (codes.any(axis=0) * np.arange(1, count + 1)).max(axis=2)
    is_shown = np.arange(count) < sizes[:, :, None]
    attributes = _by_attribute(export, features, codes)
    table = replace(
        export,
        names=list(attributes),
        columns=[cells.text_column(list(labels), levels[is_shown]) for levels in attributes.values()],
        rows=export.rows.repeat(sizes.sum(axis=1)),
    )
    stem = re.sub(r"\d+$", "", options.chosen or "C1")
    purpose = "the answers to a task; name the first such column with --chosen"
    questions = [
        wide.Question(str(task), export.require(f"{stem}{task}", purpose), sizes[:, k]) for k, task in enumerate(tasks)
    ]
    return wide.from_questions(LAYOUT, export, questions, table, options)


def _without_previews(export: Table) -> Table:
    """The researcher's own previews and Qualtrics' generated test answers are exported with the real ones."""
    if (place := export.find("DistributionChannel")) is None:
        return export
    is_real = export.columns[place].judged(lambda cell: folded(cell) not in ("preview", "test"))
    if is_real.all() or not is_real.any():
        return export
    export.notes.append(f"{export.source}: left out {(~is_real).sum():,} previews and test responses.")
    return export.take(np.flatnonzero(is_real))


def _by_attribute(export: Table, features: list[str], codes: np.ndarray) -> dict[str, np.ndarray]:
    """If the order was randomised, `feature0` is a position, and its `DISPLAY_NAME` says what each saw there."""
    attributes: dict[str, np.ndarray] = {}
    spellings: dict[str, str] = {}
    for k, feature in enumerate(features):
        place = next(
            (p for end in ("", "_CBCONJOINT") for p in export.index.find(f"{feature}.DISPLAY_NAME{end}")), None
        )
        if place is None:
            attributes[f"feature{k + 1}" if _GENERATED_ID.fullmatch(feature) else feature] = codes[k]
            continue
        names = export.columns[place].judged(lambda cell: spellings.setdefault(folded(cell), cell_text(cell)))
        for row in np.flatnonzero((names == "") & codes[k].any(axis=(1, 2))):
            raise export.error(row, place, f"the cell is blank. Give the name of the feature in {quoted(feature)}.")
        for name in filter(None, np.unique(names).tolist()):
            attributes.setdefault(name, np.zeros_like(codes[k]))[names == name] = codes[k][names == name]
    return dict(sorted(attributes.items())) if spellings else attributes

"""Warnings about columns that a study leaves out, or seems to take for something else."""

from collections.abc import Iterator

import numpy as np

from firmprice.inputs.study.file.settings import Price, Settings
from firmprice.inputs.study.file.toml_text import toml_key, toml_value
from firmprice.inputs.study.tastes.column_kinds import centred_with, is_spread, none_columns, size_columns
from firmprice.inputs.study.tastes.columns import Design, TasteColumns, are_rescaled
from firmprice.inputs.study.tastes.groups import find_groups
from firmprice.inputs.tables import listing, quoted
from firmprice.inputs.vocabulary.columns import is_label, is_minor_statistic
from firmprice.inputs.vocabulary.currencies import has_currency
from firmprice.inputs.vocabulary.no_purchase import is_surely_no_purchase
from firmprice.inputs.vocabulary.prices import interaction, mentions_price, shape_of, stem
from firmprice.numerics.arrays import Floats

_ROWS_JUDGED = 200


def misread_columns(tastes: TasteColumns, design: Design, settings: Settings) -> Iterator[str]:
    table, price, none = tastes.table, settings.price, settings.tastes.none
    if none and (run := centred_with(table).get(place := table.require(none, ""))) and place not in none_columns(table):
        others = [name for name in run if name != table.unique_names[place]]
        yield (
            f"{table.source}: {quoted(none)} is read as buying nothing, but it adds up to zero with {listing(others)}, "
            "as the levels of one attribute do. If it is a level, list it under [attributes.NAME], and if the survey "
            "had no none option, set none = false under [tastes]."
        )
    term = getattr(price, price.kind) if price.kind in ("coefficient", "sensitivity") else None
    columns = [*term.values()] if isinstance(term, dict) else [term]
    for column in columns if price.transform is None else ():
        if isinstance(column, str) and mentions_price(column) and shape_of(column) != "linear":
            is_log = shape_of(column) == "log"
            remedy = 'If it multiplies the logarithm, set transform = "log" under [price]' if is_log else "Check it"
            yield (
                f"{table.source}: {quoted(column)} is read as a slope on price itself, though its name says otherwise. "
                f'{remedy}; transform = "linear" says that it is a slope.'
            )
    yield from _numbered_dummies(tastes, design, settings)
    noise = settings.tastes.noise
    if noise and noise.scale == 1 and are_rescaled(tastes, settings.choice.rescaled):
        yield (
            f"{table.source} looks rescaled, as zero-centred diffs are. Those are not on the logit scale, so noise "
            "at scale 1 changes next to nothing. Export raw utilities, or set the noise's scale. If they are raw, "
            "set rescaled = false under [choice]."
        )


def _numbered_dummies(tastes: TasteColumns, design: Design, settings: Settings) -> Iterator[str]:
    """A product with 0 under storage1 and storage2 has a third level, which effects coding does not value at 0."""
    names = tastes.table.unique_names
    plain = {names[place]: place for place in design if tastes.roles[place] == f"the attribute {quoted(names[place])}"}
    plain = {name: place for name, place in plain.items() if name[-1].isdigit() and name not in settings.attributes}
    groups = find_groups({name: tastes.used[place][:_ROWS_JUDGED] for name, place in plain.items()})
    for group in groups if len(groups) > 1 else ():
        amounts = np.array([design[plain[column]] for column in group.levels])
        is_dummy = np.isin(amounts, (0, 1)).all() and np.isin(amounts.sum(axis=0), (0, 1)).all()
        if group.naming != "bare" and not group.is_complete and is_dummy and not amounts.any(axis=0).all():
            yield (
                f"A product has 0 under {listing([*group.levels])}, which adds 0. If those are levels under effects "
                f'coding, set levels = {toml_value(group.levels)}, omitted = "other" and coding = "effects" under '
                f'[attributes.{toml_key(group.name)}]. With "dummy" there, 0 is confirmed.'
            )


def unused_columns(tastes: TasteColumns, settings: Settings, also_used: set[int]) -> Iterator[str]:
    """One warning for each column that would change the answer, and one for all that nothing explains."""
    table, stated = tastes.table, settings.tastes.model_fields_set
    unused = [place for place in range(len(table.names)) if place not in {*tastes.used, *also_used}]
    unused = [place for place in unused if not is_spread(table, table.names[place])]
    if not unused or not (unused := [place for place in unused if place not in tastes.statistics]):
        return
    head, names = table.head, table.unique_names
    numeric = [place for place in unused if not np.isnan(head[place]).all()]
    spare = tastes.spare | _siblings(tastes, head)
    nones = [p for p in none_columns(table) if p in numeric and (p not in spare or is_surely_no_purchase(names[p]))]
    nones = [] if "none" in stated else [place for place in nones if head[place].any()]
    all_sizes = [place for place in size_columns(table) if place in unused]
    sizes = [] if "weight" in stated else [place for place in all_sizes if np.ptp(head[place]) != 0]
    is_told = any("no row has more than" in note for note in table.notes)
    if (last := len(names) - 1) in unused and not is_told and not table.columns[last].filled.any():
        yield (
            f"{table.source}: the last column, {quoted(names[last])}, is empty. If the rows lack one of the header's "
            "columns, every column after that one is misread."
        )
    for key, places, effect in (
        ("none", nones, "buying nothing is valued at 0"),
        ("weight", sizes, "all respondents weigh the same"),
    ):
        for place in places:
            yield (
                f"{table.source} has a column {quoted(names[place])}, but {effect}. To use it, set {key} = "
                f"{toml_value(names[place])} under [tastes]."
            )
    prices = [p for p in numeric if _looks_like_price(names[p], p in tastes.spare) and p not in (*nones, *sizes)]
    by_remedy: dict[str, list[str]] = {}
    for place in prices:
        by_remedy.setdefault(_remedy(names[place], settings.price), []).append(names[place])
    for remedy, columns in by_remedy.items():
        example = remedy.replace("{column}", toml_value(columns[0])).replace("{key}", toml_key(columns[0]))
        yield f"{table.source} has what looks like a price term, {listing(columns)}, but it is left out. {example}."
    explained = {*nones, *all_sizes, *prices, *spare, *table.named(is_label), *table.named(is_minor_statistic)}
    if others := [names[place] for place in unused if place not in explained]:
        yield f"Columns of {table.source} that nothing uses: {listing(others, 30)}."


def _siblings(tastes: TasteColumns, head: list[Floats]) -> set[int]:
    """The other levels of the attributes that are in use."""
    places = {name: place for place, name in enumerate(tastes.table.unique_names)}
    levels = [
        [places[column] for column in group.levels]
        for group in find_groups(dict(zip(places, head, strict=True)))
        if group.sums_to_zero
    ]
    return {place for group in levels if tastes.used.keys() & {*group} for place in group}


def _looks_like_price(name: str, is_level: bool) -> bool:
    """A level of an attribute in use may have an amount or a word such as fee in its name."""
    if interaction(name):
        return True
    return not is_level and (mentions_price(name) or has_currency(name))


def _remedy(name: str, price: Price) -> str:
    shape, sides = shape_of(name), interaction(name)
    if shape == "other" or (price.transform == "log" and shape != "log" and (sides or shape == "square")):
        return "No setting takes a term of that shape. Estimate price as a slope, a logarithm, a square or levels"
    if shape == "log" and not sides:
        return 'To use it in place of the price term, set coefficient = {column} and transform = "log" under [price]'
    if price.levels:
        if sides:
            return "To use it, set price = { LEVEL = { {key} = PRICE } } under its attribute's [attributes.NAME]"
        return "To use it, add it to levels under [price]"
    if price.kind not in ("coefficient", "sensitivity"):
        return "To use it, name it under [price]"
    if shape == "square" or stem(name) == "2":
        return "To use it, set square = {column} under [price]"
    return (
        "To add it to some products' slope, set extra = { PRODUCT = {column} } under [price], or "
        "price = { LEVEL = {column} } under [attributes.NAME]. If it is an attribute, give the products its column"
    )

"""The questions that a tastes file cannot answer, in plain words, by the key of the setting that does."""

from collections.abc import Mapping
from typing import Any

from firmprice.inputs.study.file.settings import Settings
from firmprice.inputs.study.file.todos import PREFIX
from firmprice.inputs.study.file.toml_text import toml_value
from firmprice.model.questions import Question

_QUESTIONS = {
    "tastes.none": (
        "What is buying nothing worth?",
        'none = "…": the column that holds it',
        "none = false: the survey had no such option, so everyone buys",
        "no setting: it is worth 0",
    ),
    "tastes.weight": (
        "Does a column say how many consumers each row stands for?",
        'weight = "…": that column',
        "no setting: rows weigh the same, and the column may be an attribute",
    ),
    "tastes.population": (
        "Are the standard deviations those of normal tastes among consumers, and not standard errors?",
        "population as it is: yes",
        'lognormal = ["…"] in it: those terms are exponentials of a normal',
    ),
    "price.coefficient": (
        "Which columns hold the price?",
        'coefficient = "…": one slope',
        "levels = { … }: part-worths at a few prices",
    ),
    "price.sensitivity": (
        "The price column is mostly positive. Is it the utility lost by a higher price?",
        'sensitivity = "…": yes',
        'coefficient = "…": no, it is the utility gained',
    ),
    "price.willingness_to_pay": (
        "No column looks like a price. Are the tastes amounts of money?",
        "willingness_to_pay = true: yes",
        'coefficient = "…" or levels = { … }: no, those columns hold the price',
    ),
    "price.unit": (
        "In what unit was price when the tastes were estimated?",
        "unit = 1: as it is",
        "unit = 100: in hundreds, and so on",
    ),
    "price.centre": (
        "Was an amount taken off price before estimating?",
        "centre = 0: no",
        "centre = 150: that amount, often the mean price shown",
    ),
    "price.square": (
        "Does a column multiply the square of price?",
        'square = "…": that column',
        "no setting: none does",
    ),
    "price.slopes": (
        "Is each column the whole slope from its price up to the next column's?",
        "slopes as it is: yes",
        "slopes = { … }: other prices. If a column is only the change in slope, add the earlier ones to it",
    ),
    "price.levels": ("Which price does each level stand for?", "levels = { … }: each column with its price"),
    "price.relative": (
        "Are the price levels changes from each product's current price?",
        "relative = true: yes, and -0.2 is 20% below",
        "no setting: they are the prices themselves",
    ),
    "price.omitted": (
        "Did the survey show a price that has no column?",
        'omitted = 99 and coding = "dummy": yes, and it is worth 0',
        'omitted = 99 and coding = "effects": yes, and it is worth minus the sum of the others',
        "no setting: no",
    ),
    "attributes.coding": (
        "Does {name} have a level with no column, and what is it worth?",
        'omitted = "…" and coding = "dummy": it is worth 0',
        'omitted = "…" and coding = "effects": it is worth minus the sum of the others',
        "no setting: every level has a column",
    ),
    "attributes.levels": (
        "Several attributes have levels of the same names. Which columns are those of {name}?",
        'levels = { … }: each column with its level, where "Yes#2" is the second column called Yes',
    ),
    "choice.rule": (
        "Which rule of choice fits these tastes?",
        'rule = "logit": raw part-worths from a choice model. This gives the truer forecast',
        'rule = "first": money, ratings or rescaled utilities',
    ),
}


def _parts(key: str) -> list[str]:
    """An attribute's name may hold a dot."""
    section, _, rest = key.partition(".")
    return [section, *rest.rsplit(".", 1)] if section == "attributes" else [section, rest]


def wording(key: str) -> tuple[str, tuple[str, ...]]:
    """A question and its choices."""
    parts = _parts(key)
    text, *choices = _QUESTIONS.get(f"{parts[0]}.{parts[-1]}") or [key if key.startswith(PREFIX) else "Is it right?"]
    return text.replace("{name}", repr(parts[1])), tuple(choices)


def open_questions(settings: Settings) -> tuple[Question, ...]:
    stated, questions = settings.model_dump(exclude_unset=True), []
    for key in dict.fromkeys(settings.unconfirmed):
        value: Any = stated
        for part in _parts(key):
            value = value.get(part) if isinstance(value, Mapping) else None
        guess = "no setting" if value is None else f"{_parts(key)[-1]} = {toml_value(value)}"
        text, choices = wording(key)
        is_comment = key.startswith(PREFIX)
        questions.append(Question(PREFIX if is_comment else key, text, "" if is_comment else guess, choices))
    return tuple(questions)

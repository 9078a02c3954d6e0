"""A row per alternative, however it is named, ordered and coded."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from firmprice import FirmpriceError
from firmprice.inputs.survey.holdout import held_out
from tests.survey.layouts import PRICES, SIZE, TASKS, coded, content, expected, read, saved, truth, with_dual_response

TRUTH, FORCED = truth(), truth(none=False)
EXPECTED, EXPECTED_FORCED = expected(TRUTH), expected(FORCED)
IS_NONE = TRUTH["alternative"] > SIZE


def across(table):
    return (table["respondent"] - 1) * TASKS + table["task"]


def pick(table):
    return (table["alternative"] * table["chosen"]).groupby(across(table)).transform("sum")


def named(*names):
    return lambda table: table.rename(
        columns=dict(zip(["respondent", "task", "alternative", "chosen"], names, strict=True))
    )


def cbc_tools(table):
    table = table.assign(profileID=np.arange(len(table)) % 17, obsID=across(table), no_choice=IS_NONE * 1)
    return named("respID", "qID", "altID", "choice")(
        table.mask(np.outer(IS_NONE, table.columns.isin(["brand", "warranty"])), "NA")
    )


FORMS = {
    "plain": lambda t: t,
    "logitr": lambda t: named("id", "obsID", "alt", "choice")(t.assign(task=across(t))),
    "xlogit": lambda t: named("id", "chid", "alt", "choice")(t.assign(task=across(t), chosen=t["chosen"] == 1)),
    "cbcTools": cbc_tools,
    "Conjointly": named("PARTICIPANT", "QES", "ALT", "CHOICE"),
    "dotted": named("resp.id", "ques", "concept", "Selected"),
    "no alternative": lambda t: t.drop(columns="alternative"),
    "no task": lambda t: t.drop(columns="task"),
    "any order": lambda t: t.sample(frac=1, random_state=0),
    "text ids": lambda t: t.assign(respondent="R" + t["respondent"].astype(str), task="T" + t["task"].astype(str)),
    "lettered": lambda t: t.assign(alternative=t["alternative"].map(dict(enumerate("ABCD", 1)))),
    "yes or no": lambda t: t.assign(chosen=t["chosen"].map({0: "No", 1: "Yes"})),
    "x or blank": lambda t: t.assign(chosen=t["chosen"].map({0: "", 1: "x"})),
    "number": lambda t: t.assign(chosen=pick(t)),
    "number from 0": lambda t: t.assign(chosen=pick(t) - 1, alternative=t["alternative"] - 1),
    "number once": lambda t: t.assign(chosen=pick(t).where(t["alternative"] == 1)),
    "number, no alternative": lambda t: t.assign(chosen=pick(t)).drop(columns="alternative"),
    "number, none unlisted": lambda t: t.assign(chosen=pick(t))[~IS_NONE],
    "blank none": lambda t: t.mask(np.outer(IS_NONE, t.columns.isin(["brand", "warranty", "wifi", "price"]))),
    "none at base levels": lambda t: t.assign(warranty=t["warranty"].mask(IS_NONE, "Basic")),
    "dummies": lambda t: pd.get_dummies(t, columns=["brand", "warranty"]).iloc[:, [0, 1, 2, 5, *range(6, 14), 3, 4]],
    "people": lambda t: t.assign(age=20 + t["respondent"], segment=t["respondent"] % 2, seconds=across(t) % 9),
    "copies": lambda t: t.assign(choice=t["chosen"], price_squared=t["price"] ** 2),
    "price with words": lambda t: t.assign(price=t["price"].map("${:,.2f} a month".format).mask(IS_NONE, "")),
    "rewritten ids": lambda t: t.assign(respondent=t["respondent"].astype(str).mask(t.index == 1, "1.00E+00")),
    "exponents": lambda t: t.assign(**{name: t[name].map("{:e}".format) for name in t.select_dtypes("number")}),
    "zero with an exponent": lambda t: t.assign(price=t["price"].astype(str).mask(IS_NONE, "0E-01")),
    "full stops": lambda t: t.assign(brand=t["brand"].mask(t.index % 7 == 0, t["brand"] + ".")),
    "mixed case": lambda t: t.assign(brand=t["brand"].mask(t.index % 7 == 0, t["brand"].str.upper())),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_survey(form, tmp_path):
    survey = read(saved(FORMS[form](TRUTH), tmp_path / "choices.csv")).survey
    assert content(survey) == EXPECTED
    assert survey.notes == ()


@pytest.mark.parametrize("how", [{"lineterminator": "\r"}, {"sep": ";", "decimal": ","}, {"encoding": "utf-16"}])
def test_files_go_through_the_table_readers(how, tmp_path):
    assert content(read(saved(TRUTH, tmp_path / "choices.csv", **how)).survey) == EXPECTED


def test_workbooks_frames_and_row_numbers(tmp_path):
    TRUTH.to_excel(tmp_path / "choices.xlsx", startrow=3)
    for choices in (tmp_path / "choices.xlsx", TRUTH.set_index(["respondent", "task"]), pl.from_pandas(TRUTH)):
        assert content(read(choices).survey) == EXPECTED


def test_a_level_called_none_is_not_the_none_option():
    reading = read(FORCED.assign(price=FORCED["price"].replace(12.5, 0)))
    assert not reading.survey.is_none.any()
    assert reading.scheme.levels["warranty"] == ("Basic", "Full", "None")


def test_a_free_product_with_no_features_is_not_the_none_option():
    table = FORCED.assign(price=FORCED["price"].replace(12.5, 0), brand=(FORCED["brand"] == "Acme") * 1)
    assert (table[["brand", "wifi", "price"]] == 0).all(axis=1).any()
    assert not read(table.drop(columns="warranty")).survey.is_none.any()


def test_the_user_can_say_how_none_is_marked():
    priced = TRUTH.assign(price=TRUTH["price"].mask(IS_NONE, 20))
    assert "set --none to brand=none." in read(priced).survey.notes[0]
    for mark in ("brand=None", "alternative=4"):
        assert content(read(priced, none=mark).survey) == EXPECTED
    assert content(read(TRUTH[~IS_NONE], none="unanswered").survey) == EXPECTED
    assert "--none" in read(TRUTH[~IS_NONE]).survey.notes[0]


def test_tasks_and_alternatives_vary_in_number():
    table = TRUTH[((TRUTH.index % 5 > 0) | (TRUTH["chosen"] == 1)) & (across(TRUTH) % 7 > 0)]
    table = table.assign(chosen=table["chosen"] * (across(table) != 3))
    assert content(read(table).survey) == expected(table)


def test_sawtooth_codes_are_levels_and_never_money():
    table = named("Respondent", "Task", "Concept", "Response")(coded(TRUTH))
    with pytest.raises(FirmpriceError, match=r"'price' holds what look like level codes.*4 levels.*--price-levels"):
        read(table)
    with pytest.raises(FirmpriceError, match="does not have 3 levels"):
        read(table, price_levels=PRICES[:3])
    assert content(read(table, price_levels="12.5,20,35,1200").survey) == expected(TRUTH, codes=True)


@pytest.mark.parametrize(
    "prices",
    [[0, 1, 2, 3], [1, 2, 4, 5], [-1.5, -0.5, 0.5, 1.5], ["L1", "L2", "L3", "L4"], ["80%", "90%", "100%", "110%"]],
)
def test_other_prices_that_are_not_money(prices):
    table = FORCED.assign(price=FORCED["price"].map(dict(zip(PRICES, prices, strict=True))))
    with pytest.raises(FirmpriceError, match="--price-levels"):
        read(table)
    assert content(read(table, price_levels=PRICES).survey) == EXPECTED_FORCED


def test_worded_prices_need_each_level_named():
    levels = dict(zip(["low", "mid", "high", "top"], PRICES, strict=True))
    table = FORCED.assign(price=FORCED["price"].map({amount: level for level, amount in levels.items()}))
    with pytest.raises(FirmpriceError, match="high=P1,low=P2"):
        read(table, price_levels=PRICES)
    assert content(read(table, price_levels=levels).survey) == EXPECTED_FORCED


def test_dummies_with_an_omitted_level_or_no_stem():
    table = pd.get_dummies(FORCED, columns=["brand"], prefix_sep="", drop_first=True, dtype=int)
    levels = read(pd.get_dummies(table, columns=["warranty"], prefix="", prefix_sep="")).scheme.levels
    assert levels == {"wifi": None, "brand": ("Bolt", "Core", "other"), "attribute2": ("Basic", "Full", "None")}


def test_named_alternatives_are_an_attribute():
    table = FORCED.assign(alternative=FORCED["alternative"].map({1: "bus", 2: "car", 3: "train"}))
    assert read(table).scheme.levels["alternative"] == ("bus", "car", "train")
    assert "alternative" not in read(table.assign(mode=table["alternative"].str.title())).scheme.levels


def test_one_product_against_none():
    table = TRUTH[TRUTH["alternative"].isin([1, 4])].assign(age=lambda t: t["respondent"])
    assert list(read(table).scheme.levels) == ["brand", "warranty", "wifi"]


def test_dual_responses():
    table = with_dual_response(FORCED)
    for column in (table["would_buy"], 2 - table["would_buy"], table["would_buy"] * table["chosen"]):
        assert content(read(table.assign(would_buy=column)).survey) == expected(table)
    nones = table[table["alternative"] == 1].assign(alternative=4, brand="", warranty="", wifi=0, price=0)
    marked = pd.concat([table, nones.assign(chosen=1 - nones["would_buy"])])
    assert (read(marked.drop(columns="would_buy")).survey.would_buy == read(table).survey.would_buy).all()


def test_settings_override_each_guess():
    table = named("who", "screen", "slot", "took")(FORCED.rename(columns={"price": "pf"}))
    table = table.assign(noise=table.index % 5, size=table.index % 4 + 1)
    roles = {"respondent": "who", "task": "screen", "alternative": "slot", "chosen": "took", "price": "pf"}
    reading = read(table, **roles, categorical="wifi", numeric=["size"], ignore="noise,warranty")
    assert reading.scheme.levels == {"brand": ("Acme", "Bolt", "Core"), "wifi": ("0", "1"), "size": None}
    assert reading.recognised["ignore"] == "'warranty', 'noise' (as asked)"


def test_doubts_become_warnings():
    notes = read(changed(5, brand="Akme").assign(weight=1.5)).survey.notes
    assert "'Akme' of 'brand' is on only 1 of the alternatives, as in row 5" in notes[0]
    assert "all respondents weigh the same" in notes[1]
    assert "'wifi' was left out" in read(TRUTH.assign(wifi=~IS_NONE)).survey.notes[0]


def changed(row, **cells):
    table = TRUTH.astype(object)
    table.loc[row, list(cells)] = list(cells.values())
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed([28, 30], chosen=1), r"respondent 2, task 2 has more than one answer, in rows 30.* 32"),
        (changed(5, alternative=1), r"row 7, column 'alternative': respondent 1, task 2 has this alternative in row 6"),
        (changed(5, chosen="maybe"), r"row 7, column 'chosen': 'maybe' is neither yes nor no"),
        (changed([4, 5, 6, 7], chosen=2), r"row 6, column 'chosen': '2' is neither yes nor no"),
        (TRUTH.assign(chosen=pick(TRUTH).mask(TRUTH.index > 7, 9)), "row 10.* not an alternative of respondent 1"),
        (changed(5, price="2O"), r"row 7, column 'price': '2O' is not a finite number"),
        (changed(5, price=""), r"row 7, column 'price': the cell is blank"),
        (changed(5, wifi="l"), r"row 7, column 'wifi': 'l' is not a number"),
        (changed(5, brand=""), r"row 7, column 'brand': the level is missing"),
        (changed(5, respondent=""), r"row 7, column 'respondent': the cell is blank"),
        (changed(5, respondent="n/a"), r"row 7, column 'respondent': 'n/a' is not an id"),
        (changed(5, task="#REF!"), r"row 7, column 'task': '#REF!' is a spreadsheet's error"),
        (TRUTH.assign(chosen=0), "No task of .* has an answer"),
        (TRUTH.drop(columns="chosen"), "Name it with --chosen"),
        (TRUTH.drop(columns="respondent"), "Name it with --respondent"),
        (TRUTH.rename(columns={"price": "pf"}), "Name it with --price"),
        (FORCED.assign(chosen=pick(FORCED) - 1).drop(columns="alternative"), "seem to count from 0"),
    ],
)
def test_faults_are_named(table, message, tmp_path):
    with pytest.raises(FirmpriceError, match=message) as caught:
        read(saved(table, tmp_path / "choices.csv"))
    assert "choices.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("wanted", "tasks"), [(2, [5, 6]), ("2", [5, 6]), ("2,", [2]), ("1, 3-4", [1, 3, 4]), ([2, 5], [2, 5])]
)
def test_a_holdout_is_a_count_or_labels(wanted, tasks):
    survey = read(TRUTH.assign(task=across(TRUTH))).survey
    assert (held_out(survey, wanted).reshape(-1, TASKS) == np.isin(np.arange(1, TASKS + 1), tasks)).all()


@pytest.mark.parametrize(("wanted", "message"), [(6, "leaves none"), ("5-7", "task '7'"), (-1, "at least 0")])
def test_a_holdout_that_cannot_be(wanted, message):
    with pytest.raises(FirmpriceError, match=message):
        held_out(read(TRUTH).survey, wanted)

"""Each word means the same to the reader of tastes and to the reader of surveys."""

import numpy as np
import pandas as pd
import pytest

import firmprice as fp
from firmprice.inputs.study.drafting import draft_study
from firmprice.inputs.study.drafting.interview import Interview
from firmprice.inputs.study.file.settings import Tastes
from firmprice.inputs.tables.read import read_table
from firmprice.inputs.vocabulary.names import spelling, splits, words
from tests.study.samples import utilities
from tests.survey.layouts import SIZE, content, expected, picks, read, truth
from tests.survey.layouts import design_and_responses as wide

TRUTH, FORCED = truth(), truth(none=False)
IS_NONE = TRUTH["alternative"] > SIZE
TASTES = pd.DataFrame({"id": [7, 8, 9], "zoom": [0.4, -0.2, 0.9], "price": [-0.25, -0.5, -1.5]})
PRODUCT = {"product": ["Ours"], "own": ["yes"], "cost": [1], "price": [2], "min_price": [1], "max_price": [5]}
DECLINING = [
    *("None of these", "NONE: I wouldn't choose any of these.", "Neither of them", "No purchase", "no_choice"),
    *("No thanks", "No, thank you", "Not interested", "Opt out", "Opt Out Flag", "asc_optout", "Walk away"),
    *("Outside good", "I would not buy any", "Don't buy", "Buy nothing", "Keine davon", "Nichtkauf", "Nein, danke"),
    *("Aucun de ces produits", "Non merci", "Ninguna de estas", "No, gracias"),
]
NOTHING = ["None", "Neither", "Neither A nor B", "Nothing", "NOTA", "Outside", "Keine", "Aucun", "Ninguno", "Geen"]


def drafted(tastes, products=None):
    settings = Tastes(file="")
    return draft_study(read_table(tastes, settings), products and read_table(products, settings), Interview(None), None)


def with_none_called(word):
    return TRUTH.assign(brand=TRUTH["brand"].mask(IS_NONE, word), warranty=TRUTH["warranty"].mask(IS_NONE, ""))


def test_names_are_split_and_folded_one_way():
    assert words("unitPrice_1.5 (Größe)") == ["unit", "price", "1.5", "grösse"]
    assert splits("typeGala_64") == [("type", "Gala_64"), ("typeGala", "64")]
    assert spelling("Brand: Canon") == spelling("BrandCanon") == spelling("ＢＲＡＮＤ_canon")
    assert spelling("size_1.50") == spelling("size 1.5") != spelling("size_15")


@pytest.mark.parametrize("word", DECLINING + NOTHING)
def test_a_word_for_buying_nothing(word):
    assert drafted(TASTES.assign(**{word: [-1.5, -2.25, 0.5]})).tastes["none"] == word
    as_level = with_none_called(word)
    as_dummy = with_none_called("").assign(**{word: IS_NONE * 1})
    for table in (as_level, as_dummy):
        survey = read(table).survey
        assert (content(survey), survey.notes) == (expected(TRUTH), ())
    design, responses = wide(TRUTH)
    as_answer = responses.assign(
        **{f"CBC_Random{k}": [*pick.replace(SIZE + 1, word)] for k, pick in picks(TRUTH).items()}
    )
    survey = read(as_answer, design, price_levels=[1, 2, 3, 4]).survey
    assert survey.is_none[survey.chosen].sum() == TRUTH["chosen"][IS_NONE].sum() > 0


@pytest.mark.parametrize("word", DECLINING)
def test_tables_with_no_study_take_it_too(word):
    market = fp.Market.from_frames(TASTES.assign(**{word: [-1.5, -2.25, 0.5]}), PRODUCT | {"zoom": [1]})
    assert market.no_purchase.tolist() == [-1.5, -2.25, 0.5]


@pytest.mark.parametrize("word", ["None", "Nothing", "Keine", "Outside", "No thanks", "Opt out"])
def test_the_same_word_may_be_a_level(word):
    tastes = TASTES.assign(Full=[1.0, 2.5, 0.5], **{word: [-1.0, -2.5, -0.5]})
    assert drafted(tastes).tastes.get("none") != word
    market = fp.Market.from_frames(tastes, PRODUCT | {"zoom": [0], "cover": ["Full"]})
    assert utilities(market).tolist() == [[0.5, 0], [1.5, 0], [-2.5, 0]]
    reading = read(FORCED.replace({"warranty": {"None": word}}))
    assert word in reading.scheme.levels["warranty"]
    assert not reading.survey.is_none.any()
    # As a dummy that is set once in some tasks.
    is_set = (FORCED["alternative"] == FORCED["task"]) * 1
    for name in ("None", "Nothing", "Outside", "option_none"):
        assert not read(FORCED.assign(**{name: is_set})).survey.is_none.any()


def test_a_level_that_a_product_has_is_not_buying_nothing():
    tastes = TASTES.assign(**{"Opt out": [1.0, 2.5, 0.5]})
    market = fp.Market.from_frames(tastes, PRODUCT | {"zoom": [0], "tracking": ["Opt out"]})
    assert utilities(market).tolist() == [[0.5, 0], [1.5, 0], [-2.5, 0]]
    assert "Neither sweet nor sour" in drafted(TASTES.assign(**{"Neither sweet nor sour": [1, -2, 0.5]})).singles


@pytest.mark.parametrize("word", ["Skip", "I'd rather stay at home", "Status quo"])
def test_an_unknown_phrase_with_no_price_in_every_task_is_none(word):
    survey = read(with_none_called(word)).survey
    assert content(survey) == expected(TRUTH)
    assert "If it is a product, set --none to no" in survey.notes[0]


@pytest.mark.parametrize(("word", "settings"), [("Free plan", {}), ("Starter", {}), ("Skip", {"none": "no"})])
def test_a_free_plan_in_every_task_is_a_product(word, settings):
    reading = read(with_none_called(word).drop(columns="warranty"), **settings)
    assert word in reading.scheme.levels["brand"]
    assert not reading.survey.is_none.any()


def test_an_alternative_called_none_that_has_a_price_is_pointed_out():
    table = FORCED.assign(alternative=FORCED["alternative"].map({1: "A", 2: "B", 3: "No thanks"}))
    assert "set --none to 'alternative=No thanks'" in read(table).survey.notes[0]


@pytest.mark.parametrize(
    "name", ["Respondent", "resp_id", "sys_RespNum", "Participant #", "Subject nr", "PanelistID", "customer_no", "case"]
)
def test_a_name_for_the_respondent(name):
    assert drafted(TASTES.rename(columns={"id": name})).tastes["id"] == name
    assert read(FORCED.rename(columns={"respondent": name})).roles["respondent"] == name


@pytest.mark.parametrize("name", ["household_id", "UserID", "session_id", "pid", "uuid"])
def test_a_name_for_another_id(name):
    assert drafted(TASTES.rename(columns={"id": name})).labels == [name]
    assert read(FORCED.rename(columns={"respondent": name})).roles["respondent"] == name


@pytest.mark.parametrize("name", ["sample_weight", "wgt", "final wt", "pweight"])
def test_a_name_for_weights(name):
    assert drafted(TASTES.assign(**{name: [1, 2, 4]})).tastes["weight"] == name
    assert f"{name!r} was not used" in read(FORCED.assign(**{name: FORCED["respondent"] / 4})).survey.notes[0]


@pytest.mark.parametrize("name", ["weight", "users", "panel", "Individual"])
def test_an_attribute_may_have_such_a_name(name):
    tastes = TASTES.drop(columns="zoom").assign(**{name: [1, 2, 4]})
    assert utilities(fp.Market.from_frames(tastes, PRODUCT | {name: [2]}))[:, 0].tolist() == [1.5, 3, 5]
    assert name in read(FORCED.rename(columns={"wifi": name})).scheme.levels


@pytest.mark.parametrize(
    "name", ["Price", "Preis", "prix", "Precio", "prezzo", "prijs", "Preço", "Fee", "fares", "cost"]
)
def test_a_name_for_the_price(name):
    assert drafted(TASTES.rename(columns={"price": name})).price["coefficient"] == name
    assert read(FORCED.rename(columns={"price": name})).survey.price.name == name


@pytest.mark.parametrize("form", ["${}", "{} €", "₹{}", "{} USD", "CHF {}", "{} PLN", "{} kr", "฿{}"])
def test_an_amount_of_money(form):
    worths = np.array([[1.0, 0.25, -1.25], [2.0, -0.5, -1.5], [0.5, 0.25, -0.75]])
    tastes = TASTES.drop(columns="price").assign(**{form.format(10 * k + 10): worths[:, k] for k in range(3)})
    assert [*drafted(tastes).price["levels"].values()] == [10, 20, 30]
    table = FORCED.assign(monthly=FORCED["price"].map(form.format)).drop(columns="price")
    assert read(table).survey.price.values.tolist() == FORCED["price"].tolist()


@pytest.mark.parametrize(("yes", "no"), [("Yes", "No"), ("TRUE", "FALSE"), ("ja", "nein"), ("oui", "non"), ("✓", "✗")])
def test_yes_and_no(yes, no):
    worths = [utilities(fp.Market.from_frames(TASTES, PRODUCT | {"zoom": [cell]}))[:, 0] for cell in (yes, no)]
    np.testing.assert_allclose(np.subtract(*worths), TASTES["zoom"])
    words = {name: FORCED[name].map({1: yes, 0: no}) for name in ("chosen", "wifi")}
    assert content(read(FORCED.assign(**words)).survey) == expected(FORCED)


@pytest.mark.parametrize("cell", ["NA", "n/a", "<NA>", "NaN", "null", "-", "—", "."])
def test_a_missing_value(cell):
    assert fp.Market.from_frames(TASTES, PRODUCT | {"zoom": [1], "price": [cell]}).current_prices is None
    table = TRUTH.astype(object)
    table.loc[IS_NONE, ["brand", "warranty", "wifi", "price"]] = cell
    assert content(read(table).survey) == expected(TRUTH)

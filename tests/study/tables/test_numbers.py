import math

import pytest

import firmprice as fp
from firmprice.inputs.tables.numbers import parse
from tests.study.samples import PRODUCTS, warned


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("1,299.50", ".", 1299.5),
        ("$1,299", ".", 1299),
        ("-$5", ".", -5),
        ("$-5", ".", -5),
        ("(0.25)", ".", -0.25),
        ("$ (1,000.00)", ".", -1000),
        ("−1.5", ".", -1.5),
        ("1.5-", ".", -1.5),
        ("1.299,50 €", ",", 1299.5),
        ("1\u202f299,5", ",", 1299.5),
        ("CHF 1'299.50", ".", 1299.5),
        ("129,-", ",", 129),
        ("1,23,456", ".", 123456),
        ("1,5E-3", ",", 0.0015),
        ("12.5%", ".", 0.125),
        ("'42", ".", 42),
        ('="42"', ".", 42),
        ("１２", ".", 12),
    ],
)
def test_written_numbers(cell, mark, value):
    assert parse(cell, mark)[0] == value


@pytest.mark.parametrize(
    "cell", ["", "1,5", "12,34.5", "1.2.3", "1 2", "10-20", "--1", "(-1)", "10²", "1½", "5k", "1_000", "nan", "0,123"]
)
def test_what_is_not_one_number(cell):
    assert math.isnan(parse(cell, ".")[0])


def products(delimiter, cost, price):
    rows = [PRODUCTS.splitlines()[0].split(","), ["Ours", "yes", cost, price, "2", "9000", "a", "1"]]
    return "\n".join(delimiter.join(row) for row in rows)


@pytest.mark.parametrize(
    ("delimiter", "cost", "price", "expected"),
    [
        (",", "1", "1.299", 1.299),
        (",", "0.5", '"1,299"', 1299),
        (",", '"0,5"', '"1,299"', 1.299),
        (",", "1", '"$1,299"', 1299),
        (";", "0,5", "1.299", 1299),
        (";", "0,5", "1,299", 1.299),
        (";", "0.5", "1.299", 1.299),
        ("\t", "1", "1.299,00 €", 1299),
    ],
)
def test_the_rest_of_the_table_settles_the_decimal_mark(load, delimiter, cost, price, expected):
    assert load(products=products(delimiter, cost, price)).market.current_prices == [expected]


@pytest.mark.parametrize(("price", "with_comma"), [("1.299", 1299), ("1,299", 1.299)])
def test_an_ambiguous_number_names_the_setting_that_settles_it(load, price, with_comma):
    with pytest.raises(fp.FirmpriceError, match=r"row 2, column 'price'.*decimal = .*\[products\]"):
        load(products=products(";", "1", price))
    assert load(products=products(";", "1", price), under_products='decimal = ","').market.current_prices == with_comma


def test_a_guess_at_thousands_is_said(load):
    study = load(products=products(",", "1", '"1,299"'))
    assert study.market.current_prices == [1299]
    assert warned(study, "thousands separator")


@pytest.mark.parametrize(
    ("ours", "theirs", "message"), [("4.5", '"3,5"', "another decimal mark"), ("$4", "€3", "mixes currencies")]
)
def test_a_column_is_written_one_way(load, ours, theirs, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        load(products=PRODUCTS.replace(",4,", f",{ours},").replace(",3,", f",{theirs},"))

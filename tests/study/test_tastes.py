import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import firmprice as fp
from tests.study.samples import PRODUCTS, TASTES, UTILITIES, cells, is_the_sample, utilities, warned

SIZES = "size_64,size_256,price\n1,4,0\n"
SIZED = "product,own,cost,price,min_price,max_price,size\nOurs,yes,1,4,2,9,{}\n"
LONG = "id,label,utility\n" + "".join(
    f"{row[0]:g},{name},{row[k]}\n" for k, name in enumerate(cells(TASTES)[0]) if k for row in cells(TASTES)[1:]
)
LONG_KEYS = 'id = "id"\nlong = { label = "label", value = "utility" }'


def with_column(name, *values):
    return "".join(f"{line},{cell}\n" for line, cell in zip(TASTES.splitlines(), [name, *values], strict=True))


@pytest.mark.parametrize(
    "form", ["Brand: {}", "brand.{}", "BRAND - {}", "brand{}", "brand={}", "C(brand)[T.{}]", "Brand ({})", "{}"]
)
def test_spellings_of_a_level_column(load, form):
    assert is_the_sample(load(TASTES.replace("brand_a,brand_b", f"{form.format('A')},{form.format('B')}")))


@pytest.mark.parametrize(("column", "cell"), [("size_15", "1.5"), ("size_5", "-5"), ("size_S", "S+"), ("size_11", "1")])
def test_near_spellings_that_mean_something_else(load, column, cell):
    with pytest.raises(fp.FirmpriceError, match="is not a level"):
        load(f"{column},price\n1,-1\n", SIZED.format(cell))


@pytest.mark.parametrize(("coding", "worth"), [("dummy", 0), ("effects", -5)])
def test_an_omitted_level_is_declared_and_never_guessed(load, coding, worth):
    tastes = "size_64,size_256,size_64_sd,price\n1,4,9,0\n"
    with pytest.raises(fp.FirmpriceError, match=r"row 2, column 'size'.*omitted and coding.*\[attributes.size\]"):
        load(tastes, SIZED.format(32))
    study = load(tastes, SIZED.format(32), more=f'[attributes.size]\nomitted = 32\ncoding = "{coding}"')
    assert utilities(study)[0, 0] == worth


@pytest.mark.parametrize(
    ("keys", "cell", "worth"),
    [
        ("", 112, 1.75),
        ("", 256, 4),
        ("", "160 GB", 2.5),
        ('omitted = 32\ncoding = "effects"', 48, -2),
        ('omitted = 128\ncoding = "dummy"', 192, 2),
        ("levels = { size_64 = 1, size_256 = 2 }", 1.5, 2.5),
    ],
)
def test_interpolation(load, keys, cell, worth):
    study = load(SIZES, SIZED.format(cell), more=f"[attributes.size]\ninterpolate = true\n{keys}")
    assert utilities(study)[0, 0] == pytest.approx(worth)


@pytest.mark.parametrize(
    ("cell", "keys", "message"),
    [
        (128, "", "interpolate = true"),
        (512, "interpolate = true", "within the levels, 64 to 256"),
        (64, "omitted = 32", "needs both omitted"),
        (64, 'omitted = 256\ncoding = "dummy"', "has the column 'size_256'"),
        ("", "", "the cell is blank"),
    ],
)
def test_bad_levels(load, cell, keys, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        load(SIZES, SIZED.format(cell), more=f"[attributes.size]\n{keys}")


def test_anonymous_columns_with_no_id_and_none_last(load):
    tastes = "A1B1,A1B2,A2B1,A3B1,NONE\n3.5,2.25,1.5,-0.5,0.75\n"
    given = {"under_tastes": 'none = "NONE"', "price": 'coefficient = "A3B1"'}
    with pytest.raises(fp.FirmpriceError, match=r"column or levels under \[attributes.brand\]"):
        load(tastes, **given)
    maps = '[attributes]\nbrand.levels = { A1B1 = "a", A1B2 = "b" }\nzoom.column = "A2B1"'
    assert utilities(load(tastes, more=maps, **given)).tolist() == [[3, 0.75, 0.75]]


def test_a_bare_column_cannot_serve_two_attributes(load):
    with pytest.raises(fp.FirmpriceError, match="both as the attribute 'size' and as the attribute 'wifi'"):
        load("No,Yes,price\n-1,1,-1\n", SIZED.replace("size", "size,wifi").format("Yes,Yes"))


def test_importances_and_fit_statistics_are_never_utilities(load):
    tastes = "size,colour,size_64,size_256,price\n40,60,1,4,0\n70.5,29.5,2,3,0\n10,90,3,3,0\n"
    assert utilities(load(tastes, SIZED.format(64)))[:, 0].tolist() == [1, 2, 3]
    with pytest.raises(fp.FirmpriceError, match="may be an importance"):
        load("size,size_64,size_256,price\n0.4,1,4,0\n", SIZED.format(64))
    with pytest.raises(fp.FirmpriceError, match="is a fit statistic"):
        load("Fit,price\n700,-1\n", SIZED.replace("size", "fit").format(1))


def test_unused_columns_are_listed_and_take_no_part(load):
    study = load(with_column("note", "late", "", "NaN"), under_tastes='id = "id"')
    assert is_the_sample(study)
    assert study.market.taste_names == ("brand_a", "brand_b", "zoom", "price")
    assert study.market.warnings == ("Columns of tastes.csv that nothing uses: 'note'.",)


def test_a_none_column_that_the_study_leaves_out_is_pointed_out(load):
    study = load(with_column("None", 1, 2, 3))
    assert is_the_sample(study)
    assert warned(study, 'set none = "None"')


def test_segments_with_sizes_and_an_intercept(load):
    tastes = "Segment,Size,Intercept,zoom,price\nKeen,0.1,5,1,-1\nCool,0.054,2,1,-1\nTotal,0.154,3.9,1,-1\n"
    products = PRODUCTS.replace("brand,", "").replace("a,1", "1").replace("b,0", "0")
    study = load(tastes, products, under_tastes='weight = "size"\nintercept = "intercept"\nsegment = "segment"')
    assert_allclose(study.market.weights, [0.1 / 0.154, 0.054 / 0.154])
    assert utilities(study).tolist() == [[2, 2, 0], [-1, -1, 0]]
    assert study.market.segments.tolist() == ["Keen", "Cool"]
    assert utilities(load(tastes, products, under_tastes='intercept = { Ours = "intercept" }'))[0, 1] == -3


def test_with_none_false_everyone_buys(load):
    study = load("brand_a,brand_b,zoom,price\n-5,-9,0,-1\n", under_tastes="none = false")
    assert study.evaluate([4]).shares == {"Ours": 1, "Theirs": 0}


def test_long_form(load):
    assert is_the_sample(load(LONG.replace("2,zoom", "2,Zoom"), under_tastes=LONG_KEYS))
    split = LONG.replace("label", "attribute,level").replace("_", ",").replace("zoom", "zoom,").replace("ce,", "ce,,")
    assert is_the_sample(load(split, under_tastes=LONG_KEYS.replace('"label"', '["attribute", "level"]')))
    with pytest.raises(fp.FirmpriceError, match="no row for respondent '2' and label 'zoom'"):
        load(LONG.replace("2,zoom,0.25\n", ""), under_tastes=LONG_KEYS)
    with pytest.raises(fp.FirmpriceError, match=r"row 14.*row 9 has the same respondent and label"):
        load(LONG + "2,zoom,0.5\n", under_tastes=LONG_KEYS)


def test_long_frames_with_draws_and_weights():
    once = pd.DataFrame(cells(LONG)[1:], columns=cells(LONG)[0]).assign(weight=lambda table: table["id"])
    tastes = pd.concat([once.assign(draw=1), once.assign(draw=2)])
    products = pd.DataFrame(cells(PRODUCTS)[1:], columns=cells(PRODUCTS)[0])
    market = fp.Market.from_frames(tastes, products, long={"label": "label", "value": "utility", "draw": "draw"})
    assert utilities(market).tolist() == UTILITIES * 2
    assert_allclose(market.weights, np.array([1, 2, 3] * 2) / 12)


def test_draws_share_their_respondents_weight(load):
    study = load(TASTES.replace("\n3,", "\n1,"), under_tastes='id = "id"')
    assert study.market.weights.tolist() == [0.25, 0.5, 0.25]
    assert study.market.effective_respondents == 2
    assert warned(study, "from 1 to 2")


@pytest.mark.parametrize(
    ("condition", "kept"),
    [('group = "north"', [1, 3]), ("id = [2, 3]", [2, 3]), ('zoom = { min = 0 }, group = ["North", "South"]', [1, 2])],
)
def test_filter(load, condition, kept):
    study = load(with_column("group", "North", "South", "NORTH."), under_tastes=f"filter = {{ {condition} }}")
    assert study.market.respondents.tolist() == kept
    assert utilities(study).tolist() == [UTILITIES[row - 1] for row in kept]


@pytest.mark.parametrize("scale", [1, 2.5])
def test_noise_gives_logit_shares(load, scale):
    keys = f"noise = {{ scale = {scale}, draws = 20000, seed = 3 }}"
    study = load(under_tastes=keys)
    odds = np.exp(np.array(UTILITIES) / scale)
    shares = list(study.evaluate([4]).shares.values())
    assert_allclose(shares, (odds / odds.sum(axis=1, keepdims=True)).mean(axis=0), atol=0.006)
    assert study.market.effective_respondents == pytest.approx(3)
    assert list(load(under_tastes=keys).evaluate([4]).shares.values()) == shares


@pytest.mark.parametrize(
    ("tastes", "keys", "message"),
    [
        (with_column("w", 1, -2, 1), 'weight = "w"', "row 3, column 'w': -2 is negative"),
        (with_column("w", 0, 0, 0), 'weight = "w"', "every weight"),
        (TASTES, 'weight = "zoom"', "negative"),
        (TASTES, 'none = "zoom"', "Its column of that name is none"),
        (TASTES, 'id = "idd"', "no column 'idd'.*Did you mean 'id'"),
        (TASTES, "filter = { id = 7 }", "asks for 7"),
        (TASTES, "filter = { id = { least = 7 } }", "Unknown filter key"),
        (TASTES, "filter = { id = { min = 7 } }", "No row"),
        (TASTES, "noise = { draws = 1_000_000_000 }", "over the limit"),
    ],
)
def test_bad_tastes(load, tastes, keys, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        load(tastes, under_tastes=keys)

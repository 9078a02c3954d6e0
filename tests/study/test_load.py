import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import firmprice as fp
from tests.study.samples import PRODUCTS, TASTES, is_the_sample, utilities, warned

CASES = Path(__file__).parents[1] / "cases"
MEAN = '[ambiguity]\nkind = "mean"\ncolumns = ["ZOOM"]\ngamma1 = 0.5'


def test_format_1_still_opens():
    study = fp.load_study(CASES / "format-1" / "study.toml")
    market = study.market
    assert market.lower.tolist() == [2.5, 6, 3.25]
    assert market.upper.tolist() == [7.5, 10, 3.25]
    assert (market.weights * 14).round(9).tolist() == [2, 2, 1, 1, 1, 1, 3, 3]
    # The first respondent's price curve is 3, 0.5 and -3.5 at 2, 5 and 10.
    assert utilities(study, 2, 10, 5)[0] == pytest.approx([10, 4.5, 6.5, 7.2, 4.1])
    assert (study.ambiguity.kind, study.ties, market.size) == ("segments", "pessimistic", 1000)
    assert (study.profit_utility.aversion, study.penalty.at(market.current_prices + 1)) == (0.05, 0.03)

    study = fp.load_study(CASES / "format-1" / "moments.toml")
    assert utilities(study, 7, 3)[0].tolist() == [15, 8, 11, 6.25]
    assert (study.ambiguity.gamma2, study.ambiguity.sides, study.profit_utility.wealth) == (2, "both", 10)
    assert study.evaluate([7, 3]).expected_profit == 1.75


def test_the_default_is_chi2_with_a_radius_from_the_sample(load):
    study = load()
    assert (study.ambiguity.kind, study.radius_is_default) == ("chi2", True)
    assert pickle.loads(pickle.dumps(study)).evaluate([4]).value == study.evaluate([4]).value


@pytest.mark.parametrize(
    ("more", "flags", "kind", "radius"),
    [
        (MEAN, {"ambiguity": "none"}, None, None),
        (MEAN, {"ambiguity": "kl", "radius": 0.2}, "kl", 0.2),
        (MEAN, {"ambiguity": "mean-dispersion"}, "mean-dispersion", None),
        ("", {"radius": 0.2}, "chi2", 0.2),
        ('[ambiguity]\nkind = "cvar"\nradius = 0.3', {"ambiguity": "CVaR"}, "cvar", 0.3),
        ('[ambiguity]\nkind = "cvar"\nradius = 0.3', {"radius": 0}, "cvar", 0),
    ],
)
def test_flags_override_the_study(load, more, flags, kind, radius):
    ambiguity = load(more=more, **flags).ambiguity
    assert (getattr(ambiguity, "kind", None), getattr(ambiguity, "radius", None)) == (kind, radius)


def test_a_radius_does_not_carry_over_to_another_kind(load):
    assert load(more="[ambiguity]\nradius = 7", ambiguity="cvar").radius_is_default


def test_moments_from_a_separate_sample(load):
    Path("sample.csv").write_text("Zoom;other\n0,25;x\n0,75;y\n")
    study = load(more=MEAN.replace("0.5", "0") + '\nsample = "sample.csv"\nsides = "both"')
    assert study.evaluate([4]).worst_case_weights @ [1.5, 0.25, -0.5] == pytest.approx(0.5)
    assert Path("sample.csv") in study.files


def test_a_study_saved_on_windows_with_other_tastes(load):
    load()
    Path("data").mkdir()
    Path("tastes.csv").rename("data/tastes.csv")
    text = Path("study.toml").read_text().replace('"tastes.csv"', r"'data\tastes.csv'").replace("\n", "\r\n")
    Path("study.toml").write_bytes(text.encode("utf-16"))
    Path("other.csv").write_text(TASTES + "4,1,1,1,-1\n")
    assert is_the_sample(fp.load_study("study.toml"))
    assert len(fp.load_study("study.toml", tastes="other.csv").market.weights) == 4


def test_remarks_and_ignored_columns_are_not_attributes(load):
    products = PRODUCTS.replace("zoom\n", "zoom,Notes,colour\n").replace("a,1", "a,1,new,red").replace("b,0", "b,0,,")
    study = load(products=products, under_products='ignore = ["colour"]')
    assert is_the_sample(study)
    assert warned(study, "left out 'Notes'")


def test_accents_match_however_they_are_encoded(load):
    study = load(products=PRODUCTS.replace("Ours", "Cafe\u0301"), more='[rules]\nlinear = "Caf\xe9 <= Theirs + 2"')
    assert study.market.upper == [5]


def test_a_clean_study_loads_without_pandas():
    code = "import sys, firmprice; firmprice.camera_study(); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"under_tastes": 'wieght = "w"'},
            r"study.toml: \[tastes\] has an unknown key 'wieght'. Did you mean 'weight'",
        ),
        ({"under_tastes": "step = 1"}, r"belongs under \[price\]"),
        ({"under_tastes": "none = 0"}, "none under .* false if everyone buys"),
        ({"under_tastes": "noise = { draw = 5 }"}, "Did you mean 'draws'"),
        ({"under_tastes": 'sheet = "A"'}, "not a workbook"),
        ({"under_tastes": 'range = "top"'}, "range"),
        ({"under_tastes": 'encoding = "klingon"'}, "Unknown encoding"),
        ({"under_tastes": "id = respondent"}, "line 3.*in quotes"),
        ({"more": "[ambiguty]"}, "Did you mean 'ambiguity'"),
        ({"more": "center = 3"}, "Did you mean 'centre'"),
        ({"more": "unit = true"}, r"unit under \[price\] must be a number"),
        ({"more": "unit = nan"}, "unit under"),
        ({"more": "step = 0"}, "step must be above zero"),
        ({"more": 'wrong_sign = "flaten"'}, "Did you mean 'flatten'"),
        ({"more": "willingness_to_pay = true"}, "exactly one of"),
        ({"price": ""}, "exactly one of"),
        ({"price": "levels = { zoom = 1, price = 'x' }"}, r"levels.price under \[price\] must be a number"),
        ({"price": "levels = { id = 1 }"}, "two or more"),
        ({"price": 'coefficient = { Ours = "price" }'}, "no column for 'Theirs'"),
        ({"more": "[attributes.brnd]"}, "Did you mean 'brand'"),
        ({"more": "[ambiguity]\ngamma1 = 1"}, "takes no gamma1"),
        ({"more": MEAN, "radius": 0.1}, "has no radius"),
        ({"ambiguity": "chi"}, "Did you mean 'chi2'"),
        ({"radius": -1}, "at least 0"),
        ({"more": "[objective]\npenalty = { weight = 1, reference = { Our = 1 } }"}, "Did you mean 'Ours'"),
        ({"more": '[objective]\nprofit_utility = { kind = "log", aversion = 1 }'}, "needs wealth"),
        ({"tastes": Path("product.csv")}, "no file product.csv. Did you mean 'products.csv'"),
        ({"products": PRODUCTS.replace("cost", "cots")}, "no column 'cost'.*Did you mean 'cots'"),
        ({"products": PRODUCTS.replace(",2,9,", ",9,2,")}, "row 2.*'Ours' has min_price 9 above max_price 2"),
        ({"products": PRODUCTS.replace(",2,9,", ",2,,")}, "row 2, column 'max_price'"),
        ({"products": PRODUCTS.replace(",3,", ",,")}, "row 3, column 'price'"),
        ({"products": PRODUCTS.replace("yes,1", "yes,30%")}, "row 2, column 'cost'.*percentage"),
        ({"products": PRODUCTS.replace("Theirs", "ours")}, "row 3.*duplicate of row 2"),
        ({"products": PRODUCTS.replace("Theirs", "No purchase")}, "built in"),
        ({"products": PRODUCTS.replace("yes", "no")}, "no own product"),
        ({"products": PRODUCTS.replace("yes", "maybe")}, "row 2, column 'own'"),
        ({"products": PRODUCTS.replace(",b,", ",c,")}, "row 3, column 'brand': 'c' is not a level"),
        ({"products": PRODUCTS.replace("a,1", "a,lots")}, "row 2, column 'zoom': 'lots'"),
    ],
)
def test_bad_studies(load, given, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        load(**given)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "study.toml").write_text("format = 2\n[future]\n")
    with pytest.raises(fp.FirmpriceError, match="Upgrade firmprice"):
        fp.load_study(tmp_path / "study.toml")


def test_keywords_may_be_in_any_case(load):
    study = load(more='wrong_sign = "Drop"\n[ambiguity]\nkind = "Total_Variation"\nradius = 0.25')
    assert (study.ambiguity.kind, study.ambiguity.radius) == ("total-variation", 0.25)


def test_an_id_is_not_a_taste_with_moments(load):
    with pytest.raises(fp.FirmpriceError, match=r"'id' of tastes.csv is id under \[tastes\], not a taste"):
        load(under_tastes='id = "id"', more='[ambiguity]\nkind = "mean"\ncolumns = ["id"]')


def test_segments_come_from_a_column_of_that_name(load):
    lines = zip(TASTES.splitlines(), ("Segment", "a", "b", "a"), strict=True)
    study = load("".join(f"{line},{label}\n" for line, label in lines), ambiguity="segments", radius=0.1)
    # Those in a buy at a margin of 3, and their share falls from two thirds.
    assert study.evaluate([4]).value == pytest.approx(3 * (2 / 3 - 0.1))
    with pytest.raises(fp.FirmpriceError, match="no column 'segment'"):
        load(ambiguity="segments")


def test_one_standard_column_is_not_offered_for_another(load):
    with pytest.raises(fp.FirmpriceError, match=r"no column 'min_price'.*Its columns are"):
        load(products=PRODUCTS.replace("min_price", "floor"))


def test_a_share_written_as_a_number_is_money_and_says_so(load):
    study = load(products=PRODUCTS.replace("2,9", "2,90"), more="[rules]\nmax_change = 0.25")
    assert [*study.market.lower, *study.market.upper] == [3.75, 4.25]
    assert warned(study, 'is 0.25 in money. For a share, write "25%"')
    assert not warned(load(more="[rules]\nmax_change = 0.25"), "in money")

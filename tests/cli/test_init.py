import tomllib
from pathlib import Path

import pandas as pd
import pytest

import firmprice as fp


@pytest.fixture
def init(cli, tmp_path, monkeypatch):
    """Run init on some tastes, and give the study and the template's columns after the fixed six."""
    monkeypatch.chdir(tmp_path)

    def run(text):
        Path("export.csv").write_text(text, encoding="utf-8")
        assert cli("init", "export.csv").status == 0
        study = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
        return study, list(pd.read_csv("products.csv").columns[6:])

    return run


def test_settling_the_todo_gives_the_camera_study(cli, camera_folder):
    status, out, _ = cli("init", "tastes.csv", "products.csv", "--out", "new.toml")
    text = Path("new.toml").read_text()
    assert status == 0
    assert "brand: 'canon', 'sony'" in out
    assert all("TODO" in line for line in text.splitlines() if line.startswith(("unit", "centre")))
    Path("new.toml").write_text(text.replace("unit = 1 ", "unit = 100 "))
    assert fp.load_study("new.toml").evaluate([99, 150, 200]).value == fp.camera_study().evaluate([99, 150, 200]).value


def test_it_never_overwrites(cli, camera_folder):
    before = {path: path.read_bytes() for path in camera_folder.iterdir()}
    status, _, err = cli("init", "tastes.csv")
    assert status == 2
    assert "never overwrites" in err
    assert cli("init", "tastes.csv", "--out", "new.toml").status == 0
    assert {path: path.read_bytes() for path in before} == before


def test_unknown_amounts_and_costs_stop_a_solve_until_filled_in(init, cli):
    study, attributes = init("ID,RLH,Card_gold,Card_plain,AnnualFee_1,AnnualFee_2,None\n1,0.7,1.5,-1.5,2.5,-2.5,0.5\n")
    assert study["tastes"] == {"file": "export.csv", "id": "ID", "none": "None"}
    assert study["price"]["levels"] == {"AnnualFee_1": "?", "AnnualFee_2": "?"}
    assert attributes == ["Card"]
    assert "AnnualFee_1 under [price] is still" in cli("solve", "study.toml").err
    Path("study.toml").write_text(Path("study.toml").read_text().replace('"?"', "10", 1).replace('"?"', "50"))
    assert "row 2, column 'cost'" in cli("solve", "study.toml").err
    pd.read_csv("products.csv").assign(cost=5, price=30, min_price=10, max_price=50).to_csv("products.csv")
    assert cli("solve", "study.toml", "--json").json()["status"] == "optimal"


def test_anonymous_columns_get_a_map_to_edit(init):
    study, attributes = init("A1B1,A1B2,A2B1,NONE\n0.5,1.5,-2.5,0.5\n")
    assert study["attributes"]["A1"]["levels"] == {"A1B1": "B1", "A1B2": "B2"}
    assert (study["price"]["coefficient"], attributes) == ("?", ["A1", "A2B1"])


def test_long_form_with_amounts_in_the_labels(init):
    rows = [f"{who},{label},0.5" for who in "ab" for label in ("price_9.99", "price_19.99", "wifi")]
    study, attributes = init("\n".join(["respondent,label,utility", *rows]))
    assert study["tastes"]["long"] == {"label": "label", "value": "utility"}
    assert (study["price"]["levels"], attributes) == ({"price_9.99": 9.99, "price_19.99": 19.99}, ["wifi"])


def test_awkward_names_make_a_valid_study(init):
    study, _ = init('price,"a ""b""",c\\d\x7f,e]\n-1.5,1.5,-1.5,0.5\n')
    assert list(study["attributes"]["attribute_1"]["levels"]) == ['a "b"', "c\\d\x7f"]


def test_columns_named_by_amounts_are_price_levels(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("id,zoom,$5,$12\n1,2.5,0,-1.5\n2,1.5,0,-2.5\n")
    assert cli("init", "t.csv").status == 0
    assert 'levels = { "$5" = 5, "$12" = 12 }' in (tmp_path / "study.toml").read_text()

import csv
import json

import openpyxl
import pytest

from tests.small_study import AWKWARD_NAMES, write_study


@pytest.fixture
def paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [write_study(tmp_path / name, seed=seed).relative_to(tmp_path) for seed, name in enumerate(["=a", "[red]"])]


def test_each_study_gets_the_answer_that_it_gets_alone(cli, paths):
    flags = "--json", "--ambiguity", "kl", "--radius", 0.2
    for path, answer in zip(paths, cli("solve", *paths, *flags).json()["studies"], strict=True):
        assert answer | {"stats": None} == {"study": str(path)} | cli("solve", path, *flags).json() | {"stats": None}


def test_a_bad_study_sets_the_exit_status_and_loses_nothing(cli, paths, tmp_path):
    outcome = cli("solve", paths[0], "gone.toml", paths[1], "--out", "all.csv", "--report", "all.html")
    assert outcome.status == 2
    assert "gone.toml" in outcome.err
    assert [line.split()[1] for line in outcome.out.splitlines()[1:4]] == ["optimal", "error", "optimal"]
    assert str(paths[1]) in outcome.out
    with (tmp_path / "all.csv").open(encoding="utf-8") as file:
        assert [row["study"] for row in csv.DictReader(file)] == [f"'{paths[0]}", "gone.toml", str(paths[1])]
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    assert (page.count("<article"), page.count("Not solved")) == (2, 1)


def test_only_bad_studies_still_give_json(cli, paths):
    outcome = cli("solve", "a.toml", "b.toml", "--json")
    assert outcome.status == 2
    assert [answer["status"] for answer in json.loads(outcome.out)["studies"]] == ["error", "error"]


def test_names_stay_text_in_a_workbook(cli, paths):
    assert cli("solve", *paths, "--out", "all.xlsx").status == 0
    cells = {cell.value: cell.data_type for row in openpyxl.load_workbook("all.xlsx").active for cell in row}
    assert cells[str(paths[0])] == cells[f"price: {AWKWARD_NAMES[1]}"] == "s"

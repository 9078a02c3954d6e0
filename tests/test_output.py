import csv
import json
import os
import sys

import numpy as np
import openpyxl
import pyarrow.parquet
import pytest
from python_calamine import CalamineWorkbook

from firmprice import FirmpriceError, output

TABLE = {"product": ["=1+1", "-x", "@a", "a,b\n"], "price": np.array([-1.5, np.nan, 2, 3])}


def test_names_stay_text_in_csv(tmp_path):
    output.write_table(tmp_path / "t.csv", TABLE)
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file))[1:] == [["'=1+1", "-1.5"], ["'-x", ""], ["'@a", "2.0"], ["a,b\n", "3.0"]]


def test_names_stay_text_in_a_workbook(tmp_path):
    output.write_table(tmp_path / "t.xlsx", TABLE)
    name, price = openpyxl.load_workbook(tmp_path / "t.xlsx").active[2]
    assert (name.value, name.data_type, price.value) == ("=1+1", "s", -1.5)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "t.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(FirmpriceError, match="No space left"):
        output.write_file(tmp_path / "t.csv", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_terminal_text_and_json():
    assert output.printable("a\x1b[2J\u202e\n[red]é") == r"a\x1b[2J\u202e\n[red]é"
    assert json.loads(output.json_text({"gap": np.inf, "n": np.int64(1)})) == {"gap": None, "n": 1}


@pytest.mark.parametrize("name", ["<r>A & B</r>", "A_x0041_", "_x0041_x0042_", " é <b>"])
def test_a_workbook_holds_names_as_typed(tmp_path, name):
    output.write_table(tmp_path / "t.xlsx", {"product": [name]})
    assert openpyxl.load_workbook(tmp_path / "t.xlsx").active["A2"].value == name
    assert CalamineWorkbook.from_path(tmp_path / "t.xlsx").get_sheet_by_index(0).to_python()[1] == [name]


def test_csv_with_accents_has_the_mark_that_excel_needs():
    assert output.csv_text({"product": ["Café"]}) == "\ufeffproduct\r\nCafé\r\n"
    assert output.csv_text({"product": ["Cafe"]}) == "product\r\nCafe\r\n"


@pytest.mark.parametrize(
    ("table", "limit"),
    [
        ({"n": range(1_048_576)}, "1,048,577 rows"),
        ({f"c{k}": [1] for k in range(16_385)}, "16,385 columns"),
        ({"n": [1, 2], "product": ["a", "b" * 32_768]}, "row 3, column 2"),
        ({"😀" * 16_384: [1]}, "row 1, column 1"),
    ],
    ids=["rows", "columns", "text", "heading"],
)
def test_a_table_that_excel_cannot_hold_is_refused(tmp_path, table, limit):
    (tmp_path / "t.xlsx").write_text("old")
    with pytest.raises(FirmpriceError, match=rf"t\.xlsx: .*{limit}.*\.csv or \.parquet"):
        output.write_table(tmp_path / "t.xlsx", table)
    assert (tmp_path / "t.xlsx").read_text() == "old"


def test_a_table_at_excels_limits_is_written_whole(tmp_path):
    table = {f"c{k}": [k] for k in range(16_383)} | {"text": ["a" * 32_767]}
    output.write_table(tmp_path / "t.xlsx", table)
    rows = CalamineWorkbook.from_path(tmp_path / "t.xlsx").get_sheet_by_index(0).to_python()
    assert rows == [list(table), [cells[0] for cells in table.values()]]


def test_parquet_holds_names_as_typed(tmp_path):
    output.write_table(tmp_path / "t.parquet", TABLE | {"mixed": [1, "b" * 40_000, None, 2.5]})
    assert pyarrow.parquet.read_table(tmp_path / "t.parquet").to_pydict() == {
        "product": TABLE["product"],
        "price": [-1.5, None, 2, 3],
        "mixed": ["1", "b" * 40_000, None, "2.5"],
    }


@pytest.mark.parametrize(
    ("platform", "variable", "quoted"),
    [
        ("linux", "PROMPT", r"""a.toml 'b\c' 'R&D 2\' 'it'"'"'s $5' '5"'"""),
        ("win32", "MSYSTEM", r"""a.toml 'b\c' 'R&D 2\' 'it'"'"'s $5' '5"'"""),
        ("win32", "PROMPT", r'''a.toml b\c "R&D 2\\" "it's $5" "5"""'''),
        ("win32", "PSMODULEPATH", r"""a.toml b\c "R&D 2\\" 'it''s $5' '5"'"""),
    ],
    ids=["posix", "git bash", "cmd", "powershell"],
)
def test_commands_are_quoted_for_the_users_shell(monkeypatch, platform, variable, quoted):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(os, "environ", {variable: "set"})
        found = output.shell_words("a.toml", "b\\c", "R&D 2\\", "it's $5", '5"')
    assert found == quoted

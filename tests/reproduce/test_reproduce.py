from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import firmprice as fp
from benchmarks.yardstick import markets
from firmprice.reproduce import examples, experiments, pictures
from tests import oracle

SMALL = partial(experiments.Plan, types=(20, 100), sample_sizes=(10, 500), repeats=3, supports=2)


def value_in_example_5_4(types, prices):
    arrays, prices = markets.line(types, 10, 0), prices.to_numpy(float)
    rows = markets.moment_rows(arrays.tastes, 0.5).T
    worst = linprog(oracle.profits(arrays, prices), rows, np.zeros(len(rows)), np.ones((1, types)), [1])
    return worst.fun - ((prices - arrays.costs) ** 2).sum() / 81


def test_the_command_writes_every_table_and_picture(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(experiments, "Plan", SMALL)
    outcome = cli("reproduce", "--out", tmp_path / "new" / "folder")
    assert outcome.status == 0
    assert "0.4722" in outcome.out
    assert "Table 2 and Figure 3, 100 types" in outcome.err
    folder = tmp_path / "new" / "folder"
    assert all((folder / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in pictures.PICTURES)
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    assert list(tables["example-5.2"]["value"]) == pytest.approx(list(tables["example-5.2"]["paper_value"]))
    assert list(tables["figure-1"]["crossing"].unique()) == pytest.approx([17 / 36, 17 / 32], abs=1e-12)
    assert list(tables["table-1"]["paper_value"]) == [3.53, 0.93]
    exact = tables["figure-2a"].query("mean_shift == 0")["value"].item()
    assert [exact, *tables["figure-2b"]["value_with_true_moments"]] == pytest.approx(
        [tables["table-1"]["value"][1]] * 7
    )
    ours = tables["table-2"].query("source != @experiments.PAPER")
    for (types, _), row in ours.set_index(["types", "source"]).iterrows():
        assert row["value"] == pytest.approx(value_in_example_5_4(types, row.filter(like="price_")), abs=1e-7)
    searches = ours.query("source == @experiments.SEARCH").set_index("types")
    assert set(searches["status"]) == {"optimal"}
    assert (ours.groupby("types")["value"].max() <= searches["value"] + 1e-4 * searches["value"].abs()).all()
    assert len(tables["table-2"].dropna(subset="price_10")) == 8


def test_the_stress_test_uses_true_worst_cases():
    market = examples.example_5_2()
    for mean, weights in examples.WORST_CASES_5_2.items():
        worst = fp.evaluate(market, [7, 4], fp.ambiguity.Mean(mean, 0.5))
        assert (weights @ market.tastes - mean).max() <= 0.5
        assert weights @ worst.profits == pytest.approx(worst.value)


def test_the_examples_are_the_benchmark_markets():
    for market, arrays in [
        (examples.example_5_3(50, 1), markets.single(50, 1)),
        (examples.example_5_4(50), markets.line(50, 10, 0)),
    ]:
        assert market.utility.intercepts - market.best_alternative[:, None] == pytest.approx(arrays.intercepts)
        assert market.costs == pytest.approx(arrays.costs)


def test_a_file_in_the_way_is_bad_input(cli, tmp_path):
    (tmp_path / "taken").write_text("keep")
    outcome = cli("reproduce", "--out", tmp_path / "taken")
    assert (outcome.status, (tmp_path / "taken").read_text()) == (2, "keep")
    assert "Cannot make the folder" in outcome.err

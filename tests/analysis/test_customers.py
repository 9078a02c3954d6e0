"""Segments and willingness to pay, against markets that are built again with the rows or levels in question."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firmprice as fp
from tests import phones


@pytest.mark.parametrize("rule", ["first", "logit"])
@pytest.mark.parametrize("settings", [{}, {"wrong_sign": "drop", "coefficient": "bend"}, {"noise": {"draws": 3}}])
def test_each_segment_is_the_market_of_its_rows(rule, settings):
    tastes, products = phones.tables(0, types=80)
    market = phones.market(tastes, products, **settings).with_choice("first" if "noise" in settings else rule)
    table = (solution := fp.solve(market)).by_segment()
    regions = tastes.set_index("id").loc[market.respondents, "region"].to_numpy()
    for region in ("north", "<b>west</b>"):
        row, alone = table.loc["region", region], market.take(rows := np.flatnonzero(regions == region))
        low, expected, high = (fp.evaluate(alone, solution.prices * factor) for factor in (0.95, 1, 1.05))
        before, after = (sum(each.shares[name] for name in market.products) for each in (low, high))
        assert row["size"] == pytest.approx(market.weights[rows].sum())
        assert row["respondents"] == len({*market.respondents[rows]})
        assert (row["profit"], row["revenue"]) == pytest.approx((expected.expected_profit, expected.revenue))
        assert [row[f"share: {name}"] for name in market.options] == pytest.approx([*expected.shares.values()])
        assert row["elasticity"] == pytest.approx((after - before) / (after + before) / 0.05)
    ages = solution.by_segment("age")
    assert [bool(re.fullmatch(r"\d+ to \d+", label)) for _, label in ages.index] == [True] * 4
    assert ages["size"] @ ages["profit"] == pytest.approx(solution.expected_profit)


def test_segments_of_a_market_from_arrays():
    market = fp.Market.from_arrays([[5], [7], [9], [1]], 1, 0, 1, 9, step=1)
    with pytest.raises(fp.FirmpriceError, match="call with_segments"):
        fp.solve(market).by_segment()
    table = fp.solve(
        market.with_segments({"kind": ["B c", "a", None, "b\xa0c"], "size": [10, 9, 9.0, 10]})
    ).by_segment()
    assert table["profit"].to_dict() == {
        **{("kind", "a"): 5, ("kind", "B c"): 2.5, ("kind", "(unknown)"): 5},
        **{("size", "9"): 5, ("size", "10"): 2.5},
    }


def with_people(text, settings='file = "people.csv"'):
    Path("people.csv").write_text(text, encoding="utf-8")
    study = Path("study.toml").read_text(encoding="utf-8").split("[segments]")[0]
    Path("study.toml").write_text(f"{study}\n[segments]\n{settings}", encoding="utf-8")
    return "study.toml"


def test_a_second_file_is_joined_on_the_id_and_not_on_the_order_of_rows(cli, camera_folder):
    rows = "".join(f"{'odd' if who % 2 else 'even'};{who:04}\n" for who in range(340, 2, -1))
    study = fp.load_study(with_people(f"parity;Respondent\n{rows}"))
    labels, codes = study.market.groupings["parity"]
    assert [labels[code] for code in codes[:4]] == ["(unknown)", "(unknown)", "odd", "even"]
    assert "people.csv has no row for 2 of the respondents" in " ".join(study.market.warnings)
    assert cli("solve", "study.toml", "--report", "report.html").status == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert re.search(r"(?s)By segment.*<th>odd</th>.*Willingness to pay for features.*zoom: no → yes", page)
    assert cli("solve", "study.toml", "--out", "people.csv").status == 2


def test_a_long_table_and_a_frame_give_the_same_segments():
    tastes, products = phones.tables(0)
    wide = phones.market(tastes, products).groupings["region"]
    long = tastes.drop(columns="age").melt(["id", "size", "region"]).sample(frac=1, random_state=0)
    settings = {"long": {"label": "variable", "value": "value"}, "segments": {"columns": "region"}}
    market = phones.market(long, products, **settings)
    assert market.groupings["region"].codes[np.argsort(market.respondents)].tolist() == wide.codes.tolist()
    assert not any("region" in warning for warning in market.warnings)
    people = tastes[["region", "id"]][::-1].rename(columns={"id": "who"})
    joined = phones.market(tastes.drop(columns="region"), products, segments={"file": people, "id": "who"})
    assert joined.groupings["region"].codes.tolist() == wide.codes.tolist()


def test_ids_that_differ_only_by_zeros_stay_apart_if_a_table_has_both():
    tastes, products = phones.tables(0, types=3)
    people = pd.DataFrame({"id": ["007", "8"], "city": ["Oslo", "Rome"]})
    market = phones.market(tastes.assign(id=["7", "007", "8"], size=1), products, segments={"file": people})
    labels, codes = market.groupings["city"]
    assert [labels[code] for code in codes] == ["(unknown)", "Oslo", "Rome"]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (
            "respondent,city\n1,Oslo\n1,Rome\n",
            'file = "people.csv"',
            "row 3, column 'city': row 2 has the same respondent",
        ),
        ("respondent,city\nA1,Oslo\nA2,Rome\n", 'file = "people.csv"', "No id in column 'respondent'"),
        ("who,city\n1,Oslo\n2,Rome\n", 'file = "people.csv"', "name another as id under [segments]"),
        ("respondent,city\n1,#REF!\n2,Rome\n", 'file = "people.csv"', "row 2, column 'city'"),
        ("respondent,city\n1,Oslo\n2,Rome\n", 'file = "people.csv"\ncolumns = "citty"', "Did you mean 'city'"),
        ("respondent,mail\n" + "".join(f"{k},{k}@x\n" for k in range(99)), 'file = "people.csv"', "Group them first"),
        ("", 'columns = "respondent"', "not a segment"),
        ("", "", "Give columns, a file, or both"),
    ],
)
def test_segments_that_cannot_be_read_exit_2(cli, camera_folder, text, settings, message):
    outcome = cli("solve", with_people(text, settings))
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize("rule", ["first", "logit"])
@pytest.mark.parametrize("coding", ["slope", "log", "levels", "money"])
def test_the_changed_product_keeps_its_share_at_the_changed_price(coding, rule):
    tastes, products = phones.tables(1, types=400)
    worths = tastes.columns[4:]
    tastes[worths] = tastes[worths] + np.random.default_rng(0).normal(0, 0.3, (400, len(worths)))
    # No change makes one product a copy of another, where its share would jump.
    tastes["slope"], tastes["memory"], products["memory"] = (
        tastes["slope"] / 4 - 1,
        tastes["memory"] - 0.5,
        [0, 2, 4, 6, 8],
    )
    settings = {"choice": {"rule": rule}, "rules": {"hold": {f"Phone {j}": 6 for j in range(3)}}}
    solution = fp.solve(phones.market(tastes, products, coding, **settings))
    table = solution.willingness_to_pay()
    assert len(table) == 3 * 4
    assert len(table.dropna()) >= 4
    assert all(solution.shares[name] for name in table.dropna()["product"])
    for _, row in table.dropna().iterrows():
        j, changed = int(row["product"][-1]), products.astype({"memory": object, "camera": object})
        changed.at[j, row["attribute"]] = row["to"]
        prices = solution.prices + row["willingness_to_pay"] * (np.arange(3) == j)
        share = fp.evaluate(phones.market(tastes, changed.astype(str), coding, **settings), prices).shares[
            row["product"]
        ]
        assert share == pytest.approx(solution.shares[row["product"]], abs=1e-7 if rule == "logit" else 0.005)
        assert row["low"] <= row["willingness_to_pay"] <= row["high"]


@pytest.mark.parametrize("rule", ["first", "logit"])
def test_a_feature_that_everyone_values_alike_is_worth_just_that(rule):
    tastes, products = phones.tables(0, types=200)
    tastes = tastes.assign(slope=-2, camera=0, memory=3, none=np.random.default_rng(0).normal(4, 4, 200))
    table = fp.solve(phones.market(tastes, products, choice={"rule": rule})).willingness_to_pay().dropna()
    worths = table.groupby("attribute")["willingness_to_pay"]
    assert (worths.min()["memory"], worths.max()["memory"]) == pytest.approx((1.5, 1.5), abs=1e-6)
    assert (worths.min()["camera"], worths.max()["camera"]) == pytest.approx((0, 0), abs=1e-6)


def test_the_interval_covers_the_populations_figure():
    def willingness(types, seed):
        rng = np.random.default_rng(seed)
        tastes = pd.DataFrame({"base": rng.normal(5, 1, types), "zoom": rng.normal(1, 1, types), "price": -1.0})
        products = {"product": ["A"], "own": True, "cost": 1, "min_price": 5, "max_price": 5, "base": 1, "zoom": 0}
        market = fp.Market.from_frames(tastes, pd.DataFrame(products), choice={"rule": "logit"})
        return fp.solve(market).willingness_to_pay(0.8).iloc[1]

    # Both the share and the part-worths are symmetric about it.
    covered = [row["low"] <= 1 <= row["high"] for row in (willingness(100, seed) for seed in range(40))]
    assert 26 <= sum(covered) <= 38


@pytest.mark.parametrize("coding", ["dummy", "effects"])
def test_an_omitted_level_and_a_column_for_each_level_are_levels_like_any_other(coding):
    tastes, products = phones.tables(0)
    tastes["brand_acme"] = -tastes["brand_bolt"] - tastes["brand_cora"] if coding == "effects" else 0
    products["brand"] = ["acme", "bolt", "cora", "acme", "bolt"]
    declared = {"attributes": {"brand": {"omitted": "acme", "coding": coding}}}
    columns = pd.get_dummies(products, columns=["brand"], dtype=int).drop(columns="brand_acme")
    tables = [
        fp.solve(phones.market(given, table, choice={"rule": "logit"}, **settings)).willingness_to_pay()
        for given, table, settings in [
            (tastes, products, {}),
            (tastes.drop(columns="brand_acme"), products, declared),
            (tastes.drop(columns="brand_acme"), columns, declared),
        ]
    ]
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], atol=1e-4)

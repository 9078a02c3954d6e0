import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlwt

import firmprice as fp
from firmprice.inputs.tables import limits
from tests.study.samples import PRODUCTS, TASTES, cells, is_the_sample, warned


def workbook(name, sheets):
    """`sheets` maps each name to its tables, as (first row, first column, rows)."""
    is_old = name.endswith(".xls")
    book = xlwt.Workbook() if is_old else openpyxl.Workbook()
    for title, tables in sheets.items():
        sheet = book.add_sheet(title) if is_old else book.create_sheet(title)
        for top, left, rows in tables:
            for r, row in enumerate(rows, top):
                for c, cell in enumerate(row, left):
                    sheet.write(r, c, cell) if is_old else sheet.cell(r + 1, c + 1, cell)
    book.save(name)
    return Path(name)


@pytest.mark.parametrize("name", ["book.xlsx", "book.xls"])
def test_tables_at_c10_with_a_title_and_side_tables_in_one_workbook(load, name):
    side = [["price", "mean"], ["low", 1.5]]
    sheets = {
        "Notes": [(0, 0, [["Fieldwork in May"], ["price", "in dollars"]])],
        "Utilities": [(1, 2, [["Individual utilities"]]), (9, 2, cells(TASTES)), (9, 9, side)],
        "Line": [(2, 1, cells(PRODUCTS))],
    }
    path = workbook(name, sheets)
    study = load(path, path)
    assert is_the_sample(study)
    assert warned(study, "'price', 'mean' stand apart")
    assert is_the_sample(load(path, path, under_tastes='sheet = "utilities"\nrange = "C10:G"'))


def test_an_empty_column_inside_the_table_loses_nothing(load):
    rows = [[*row[:6], None, *row[6:]] for row in cells(PRODUCTS)]
    assert is_the_sample(load(products=workbook("p.xlsx", {"P": [(0, 0, rows), (5, 0, [["Prices as of May"]])]})))


def test_numbers_stored_as_text_mix_with_real_ones(load):
    rows = cells(TASTES)
    rows[1][1], rows[2][4] = " 3,5", "-1,25"
    assert is_the_sample(load(workbook("t.xlsx", {"T": [(0, 0, rows)]})))


def test_sheets_that_are_alike_need_a_choice(load):
    path = workbook("t.xlsx", {"Wave 1": [(0, 0, cells(TASTES)[:3])], "Wave 2": [(0, 0, cells(TASTES))]})
    with pytest.raises(fp.FirmpriceError, match=r"'Wave 1', 'Wave 2'.*sheet ="):
        load(path)
    with pytest.raises(fp.FirmpriceError, match="Did you mean 'Wave 2'"):
        load(path, under_tastes='sheet = "Wav 2"')
    assert is_the_sample(load(path, under_tastes='sheet = "Wave 2"'))


def test_sawtooth_workbook(load, cli):
    head = ["Respondent", "RLH", "Fit", "Num Parameters", "Acme", "Zenith", "No", "Yes", "No", "Yes", "$100", "$200"]
    raw = [
        [1, 0.6, 600, 5, 1.0, -1.0, -0.5, 0.5, -0.25, 0.25, 2.0, -2.0, 0.5, 26.7, 13.3, 6.7, 53.3],
        [2, 0.7, 700, 5, -2.0, 2.0, -1.0, 1.0, 1.0, -1.0, 1.0, -1.0, -1.0, 40.0, 20.0, 20.0, 20.0],
        [3, 0.8, 800, 5, 0.5, -0.5, 0.5, -0.5, -2.0, 2.0, 2.0, -2.0, 0.0, 10.0, 10.0, 40.0, 40.0],
    ]
    head += ["NONE", "Brand", "Wifi", "Zoom", "Price"]
    rescaled = [[cell * 30 if 4 <= k <= 12 else cell for k, cell in enumerate(row)] for row in raw]
    sheets = {
        "Summary": [(0, 0, [["Average utilities"], ["Acme", -0.17], ["Zenith", 0.17]])],
        "Individual Utilities (ZC Diffs)": [(0, 0, [head, *rescaled])],
        "Individual Importances": [(0, 0, [[row[0], *row[13:]] for row in (head, *raw)])],
        "Individual Utilities (Raw)": [(0, 0, [head, *raw])],
    }
    path = workbook("hb.xlsx", sheets)
    products = "product,own,cost,min_price,max_price,Brand,Wifi,Zoom\nOurs,yes,50,100,200,Acme,yes,no\n"
    given = {"under_tastes": 'id = "Respondent"\nnone = "NONE"', "price": 'levels = { "$100" = 100, "$200" = 200 }'}
    with pytest.raises(fp.FirmpriceError, match=r"'Yes#1', 'Yes#2'.*\[attributes.Wifi\]"):
        load(path, products, **given)
    with pytest.raises(fp.FirmpriceError, match=r"'Price'.* is an importance"):
        load(path, products)
    maps = "".join(
        f'[attributes.{name}]\nlevels = {{ "No#{n}" = "No", "Yes#{n}" = "Yes" }}\n'
        for n, name in ((1, "Wifi"), (2, "Zoom"))
    )
    market = load(path, products, more=maps, **given).market
    assert market.utility.at(np.array([100.0])).ravel().tolist() == [3.25, 1, 0]
    assert market.taste_names == ("Acme", "Yes#1", "No#2", "$100", "$200", "NONE")

    assert cli("init", path, "products.csv", "--out", "made.toml").status == 0
    assert fp.load_study("made.toml").market.tastes.tolist() == market.tastes.tolist()


def test_parquet(load):
    pd.DataFrame(cells(TASTES)[1:], columns=cells(TASTES)[0]).set_index("id").to_parquet("t.parquet")
    pl.read_csv(PRODUCTS.encode()).write_parquet("p.parquet")
    assert is_the_sample(load(Path("t.parquet"), Path("p.parquet"), under_tastes='id = "id"'))


def frame(text):
    return pd.DataFrame(cells(text)[1:], columns=cells(text)[0])


@pytest.mark.parametrize(
    "make",
    [
        frame,
        lambda text: frame(text).convert_dtypes(),
        lambda text: frame(text).astype("category"),
        lambda text: frame(text).astype(object),
        lambda text: frame(text).set_index(cells(text)[0][0]),
        lambda text: frame(text).to_dict("list"),
        lambda text: pl.read_csv(text.encode()),
        lambda text: pl.read_csv(text.encode(), infer_schema=False),
        lambda text: pl.read_csv(text.encode()).lazy().with_columns(pl.col(pl.String).cast(pl.Categorical)),
    ],
)
def test_frames(make):
    assert is_the_sample(fp.Market.from_frames(make(TASTES), make(PRODUCTS)))


def test_frames_keep_their_values_and_share_no_memory():
    tastes = frame(TASTES).assign(id=[2**60, 2**60 + 1, 2**60 + 2])
    products = frame(PRODUCTS).assign(own=[True, False], price=np.float32([4.99, 3]))
    market = fp.Market.from_frames(tastes, products, coefficient="price", unit=np.int64(1), rules={"hold": ("Ours",)})
    tastes.loc[0, "zoom"] = 99
    assert market.lower == [4.99]
    assert len(set(market.respondents)) == 3
    assert market.tastes.max() == 8.5


@pytest.mark.parametrize(
    ("tastes", "settings", "message"),
    [
        (frame(TASTES).replace(4.75, np.nan), {}, "tastes frame, row 1, column 'brand_a'"),
        (frame(TASTES).replace(4.75, np.inf), {}, "tastes frame, row 1, column 'brand_a'"),
        (frame(TASTES)[:0], {}, "no rows"),
        (np.ones((3, 3)), {}, "must be a pandas or Polars data frame"),
        (frame(TASTES), {"coeficient": "price"}, "Did you mean 'coefficient'"),
        (frame(TASTES), {"unit": 0}, "unit"),
        (frame(TASTES).rename(columns={"price": "beta"}), {}, "pass coefficient"),
    ],
)
def test_bad_frames(tastes, settings, message):
    with pytest.raises(fp.FirmpriceError, match=message):
        fp.Market.from_frames(tastes, frame(PRODUCTS), **settings)


@pytest.mark.parametrize("content", [b"PK\x03\x04 broken", b"\xd0\xcf\x11\xe0 broken", b"PAR1 broken", b"\x1f\x8b no"])
def test_damaged_files(load, content):
    with pytest.raises(fp.FirmpriceError, match=r"Cannot read.*tastes\.csv"):
        load(content)


def test_a_far_off_cell_is_refused_before_the_sheet_is_laid_out(load):
    path = workbook("t.xlsx", {"T": [(0, 0, cells(TASTES)), (1_000_000, 16_000, [["x"]])]})
    with pytest.raises(fp.FirmpriceError, match="limit of 20,000,000 cells"):
        load(path)


def test_a_workbook_that_unpacks_too_large_is_refused(load, monkeypatch):
    path = workbook("t.xlsx", {"T": [(0, 0, cells(TASTES))]})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 200_000)
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 100_000)
    with pytest.raises(fp.FirmpriceError, match="100,000 bytes unpacked"):
        load(path)


@pytest.mark.parametrize(
    ("limit", "value"),
    [("FILE_BYTES", 50), ("ROWS", 2), ("COLUMNS", 4), ("CELLS", 14), ("PRODUCTS", 1), ("UTILITIES", 5)],
)
def test_limits(load, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(fp.FirmpriceError, match=f"over the limit of {value} "):
        load()


@pytest.mark.parametrize("kind", ["xlsx", "dictionary", "delta", "list"])
def test_a_long_text_counts_once_for_each_cell_that_holds_it(load, monkeypatch, kind):
    table = frame(TASTES).assign(remark=[["x" * 30_000] if kind == "list" else "x" * 30_000] * 3)
    path = Path("t.xlsx" if kind == "xlsx" else "t.parquet")
    if kind == "xlsx":
        table.to_excel(path, index=False, engine="xlsxwriter")
    elif kind == "delta":
        table.to_parquet(path, use_dictionary=False, column_encoding={"remark": "DELTA_BYTE_ARRAY"})
    else:
        table.to_parquet(path)
    monkeypatch.setattr(limits, "TEXT_BYTES", 91_000)
    assert is_the_sample(load(path))
    monkeypatch.setattr(limits, "TEXT_BYTES", 89_000)
    with pytest.raises(fp.FirmpriceError, match="89,000 bytes of text"):
        load(path)

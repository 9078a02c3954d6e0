"""Time from a million-row file to a market, beside pandas merely reading the same file."""

import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import firmprice as fp
from benchmarks.measuring import header, row, seconds, timed
from firmprice.api.study import CAMERA_STUDY

ROWS = 1_000_000


def write_tastes(folder: Path) -> dict[str, tuple[Path, Callable[[Path], object]]]:
    """Each form's file, with the pandas call that reads it."""
    columns = pd.read_csv(CAMERA_STUDY.with_name("tastes.csv"), nrows=0).columns
    tastes = pd.DataFrame(np.random.default_rng(0).normal(size=(ROWS, len(columns))).round(6), columns=columns)
    tastes["respondent"] = np.arange(ROWS)
    plain, european, ragged, parquet = (folder / name for name in ("a.csv", "b.csv", "c.csv", "d.parquet"))
    pyarrow.csv.write_csv(pa.Table.from_pandas(tastes), plain)
    european.write_bytes(plain.read_bytes().replace(b",", b";").replace(b".", b","))
    ragged.write_bytes(b"Part-worths\n" + plain.read_bytes() + b"\nSource: a survey\n")
    tastes.to_parquet(parquet)
    return {
        "CSV": (plain, pd.read_csv),
        "CSV, decimal commas": (european, partial(pd.read_csv, sep=";", decimal=",")),
        "CSV, title and footnote": (ragged, partial(pd.read_csv, skiprows=1, nrows=ROWS)),
        "Parquet": (parquet, pd.read_parquet),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(CAMERA_STUDY.parent, Path(name, "study")))
        fp.load_study(folder / "study.toml")
        header("File", "firmprice", "pandas", "Ratio")
        for form, (path, read) in write_tastes(folder).items():
            ours = timed(partial(fp.load_study, folder / "study.toml", tastes=path))[1]
            theirs = timed(partial(read, path))[1]
            row(form, seconds(ours), seconds(theirs), f"{ours / theirs:.1f}")


if __name__ == "__main__":
    main()

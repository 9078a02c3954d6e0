"""Data files of Stata, SPSS, SAS and R."""

import importlib
import io
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from firmprice.errors import FirmpriceError, suggest
from firmprice.inputs.tables import limits
from firmprice.inputs.tables.cells import looks_numeric
from firmprice.inputs.tables.frames import read_pandas
from firmprice.inputs.tables.header import matches
from firmprice.inputs.tables.messages import listing, setting
from firmprice.inputs.tables.table import Source, Table

# How each format begins, by the ending of its reader's name in pyreadstat.
_STARTS = {
    "dta": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00"),
    "sav": re.compile(rb"\$FL[23]@"),
    "sas7bdat": re.compile(rb"\x00{12}\xc2\xea\x81\x60"),
    "xport": re.compile(rb"HEADER RECORD\*{7}LIB"),
}
_R_START = re.compile(rb"(RD[XAB][23]\n)?([XB]\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n)")


def package_format(start: bytes) -> str | None:
    return next((kind for kind, pattern in _STARTS.items() if pattern.match(start)), None)


def is_r_data(start: bytes) -> bool:
    return bool(_R_START.match(start))


def read_package_file(path: Path, kind: str, settings: Source) -> Table:
    """Codes are read as their labels if all have one, except 1 and 0. User-defined missing values are blank."""
    read = getattr(_library("pyreadstat", path), f"read_{kind}")
    with _reading(path):
        about = read(str(path), metadataonly=True)[1]
        limits.check_shape(str(path), about.number_rows or 0, about.number_columns)
        frame, about = read(str(path), row_limit=limits.CELLS // max(about.number_columns, 1) + 1)
    amounts = []
    for name, labels in about.variable_value_labels.items():
        if name in frame and not {*labels} <= {0, 1} and frame[name].dropna().isin(list(labels)).all():
            frame[name] = frame[name].map(labels)
            amounts += [name] * any(looks_numeric(str(label)) for label in labels.values())
    # Stata's usual type has seven digits, and would turn a price of 19.99 into 19.989999771118164.
    singles = [name for name, stored in about.readstat_variable_types.items() if stored == "float"]
    table = _table(frame.astype({name: "float32" for name in singles if frame[name].dtype == float}), path, settings)
    if amounts:
        table.notes.append(
            f"{path}: in {listing(amounts)}, the numbers in the value labels were read, and not the codes."
        )
    return table


def read_r_data(data: bytes, path: Path, settings: Source, expected: Collection[str]) -> Table:
    """One data frame or matrix. Of several in a file, `sheet` names one, or else the expected names decide."""
    rdata = _library("rdata", path)
    with _reading(path):
        stored = (rdata.read_rda if data.startswith(b"RD") else rdata.read_rds)(io.BytesIO(data))
    objects = stored if isinstance(stored, dict) else {path.stem: stored}
    frames = {str(name): frame for name, value in objects.items() if (frame := _as_frame(value)) is not None}
    if not frames:
        raise FirmpriceError(f"{path} holds no data frame, and no matrix with column names. Save the table as one.")
    if settings.sheet is not None:
        if settings.sheet not in frames:
            raise FirmpriceError(f"{path} has no table {settings.sheet!r}. {suggest(settings.sheet, frames)}")
        return _table(frames[str(settings.sheet)], path, settings, str(settings.sheet))
    merits = {name: matches(list(frame.columns), expected) for name, frame in frames.items()}
    if len(best := [name for name in frames if merits[name] == max(merits.values())]) > 1:
        remedy = f"Choose one with {setting('sheet', settings.section, '…')}"
        raise FirmpriceError(
            f"{path} has several tables that could hold the {settings.section}: {listing(best)}. {remedy}."
        )
    return _table(frames[best[0]], path, settings, best[0] if len(frames) > 1 else None)


def _as_frame(value: Any) -> Any:
    if hasattr(value, "to_pandas") and value.ndim == 2 and value.dims[1] in value.coords:
        value = value.to_pandas().rename_axis(index=None, columns=None)
    if not hasattr(value, "iloc") or value.ndim != 2:
        return None
    # Row names that only count the rows say nothing.
    has_names = not all(str(name).isdigit() for name in value.index)
    return value.rename_axis(index="column 1") if has_names else value


def _table(frame: Any, path: Path, settings: Source, name: str | None = None) -> Table:
    if settings.range:
        raise FirmpriceError(f"{path} has no cells to take a range of. Remove {setting('range', settings.section)}.")
    return replace(read_pandas(frame, f"{path}, table {name!r}" if name else str(path), settings, 1), sheet=name)


def _library(name: str, path: Path) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise FirmpriceError(
            f"Reading {path} needs {name}, from the extra firmprice[statistics]. Run pip install {name}, or save the "
            "table as CSV."
        ) from None


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (FirmpriceError, MemoryError):
        raise
    except Exception as error:
        # A damaged file can make these readers raise nearly anything.
        reason = str(error) or "it holds something that is no table"
        raise FirmpriceError(f"Cannot read {path} ({reason}). Save just the table again, or as CSV.") from None

from pathlib import Path

import pytest

import firmprice as fp
from tests.study.samples import PRODUCTS, TASTES


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write a study and load it. A table is text, bytes or an existing file, and the other arguments are TOML."""
    monkeypatch.chdir(tmp_path)

    def place(content, name):
        if isinstance(content, Path):
            return content.as_posix()
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def run(tastes=TASTES, products=PRODUCTS, *, under_tastes="", under_products="", price=None, more="", **flags):
        price = 'coefficient = "price"' if price is None else price
        Path("study.toml").write_text(
            f'[tastes]\nfile = "{place(tastes, "tastes.csv")}"\n{under_tastes}\n'
            f'[products]\nfile = "{place(products, "products.csv")}"\n{under_products}\n[price]\n{price}\n{more}\n',
            encoding="utf-8",
        )
        return fp.load_study("study.toml", **flags)

    return run

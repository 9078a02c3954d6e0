"""The key changes with all that a kernel can call or read, and with nothing else."""

import sys
from pathlib import Path

import pytest

import firmprice
from firmprice.numerics.cache_key import Sources

FILES = {
    "__init__.py": "",
    "kernel.py": """# Built on numerics.compiler.
from toy import steps
from toy.model import (
    TOLERANCE as SLACK,  # A comment.
    Goal,
    Market,
    Terms,
)
factor = 1
""",
    "steps.py": "STEP = 1\n",
    "model/__init__.py": "from toy.model.goal import Goal\nfrom toy.model.market import TOLERANCE, Market, Terms\n",
    "model/units.py": "UNIT = 1e-9\nRATE = 0.2\nUNREAD = 1\n",
    "model/market.py": """from typing import NamedTuple
from toy.model.units import UNIT
TOLERANCE = 4 * UNIT
class Market:
    size = 1
class Terms(NamedTuple):
    first: float; second: float
""",
    "model/goal.py": """from typing import NamedTuple
from toy.model.units import RATE
class Goal(NamedTuple):
    cost: float
    def margin(self, price):
        return RATE * price - self.cost
""",
}


@pytest.fixture
def key_of(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "toy" / "model").mkdir(parents=True)

    def key_of(old="", new=""):
        for name, text in FILES.items():
            (tmp_path / "toy" / name).write_text(text.replace(old, new))
        key = Sources(tmp_path / "toy").key
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        return key

    return key_of


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("factor = 1", "factor = 2"),
        ("STEP = 1", "STEP = 2"),
        ("UNIT = 1e-9", "UNIT = 1e-8"),
        ("RATE = 0.2", "RATE = 0.3"),
        ("price - self.cost", "price + self.cost"),
        ("first: float; second: float", "second: float; first: float"),
    ],
)
def test_a_change_that_reaches_a_kernel_changes_the_key(key_of, old, new):
    assert key_of() != key_of(old, new)


@pytest.mark.parametrize(("old", "new"), [("size = 1", "size = 2"), ("UNREAD = 1", "UNREAD = 2")])
def test_other_changes_leave_it(key_of, old, new):
    assert key_of() == key_of(old, new)


def test_the_packages_key_follows_a_constant_that_kernels_read(monkeypatch):
    from firmprice.solvers.branch_and_bound import propagation

    folder = Path(firmprice.__file__).parent
    before, value = Sources(folder).key, propagation.RULE_TOLERANCE
    for name, module in list(sys.modules.items()):
        if name.startswith("firmprice.") and "RULE_TOLERANCE" in vars(module):
            monkeypatch.setattr(module, "RULE_TOLERANCE", 2 * value)
    assert Sources(folder).key != before

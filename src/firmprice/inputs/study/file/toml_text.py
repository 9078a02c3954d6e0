"""The lines of a study file, with remarks, in which any name stays text."""

import json
import re
from typing import Any

from firmprice.output import printable

OPTIONAL_PRICE_KEYS = """\
# step = 1                      # prices are multiples of this; omitted: continuous
# shift = "20%"                 # guard against price sensitivity that is this much higher or lower"""
OPTIONAL_SECTIONS = """
[rules]
# endings = [0.99]
# min_margin = "20%"
# max_change = "10%"            # from the current price
# hold = ["Basic"]              # stays at its current price
# linear = ["Pro >= Plus + 20"]
# shares = ["total >= 30%"]     # of all consumers; or by product

[market]
# size = 100000                 # consumers, for totals
"""


def setting(key: str, value: Any, remark: str = "") -> str:
    line = f"{key} = {toml_value(value)}"
    return f"{line:31} {comment(remark)}" if remark else line


def comment(text: str) -> str:
    return f"# {printable(text)}"


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if printable(c) == c else f"\\u{ord(c):04x}" for c in text)

"""Refuse a study that would take very long to parse or to apply."""

import re
from typing import Any

from firmprice.inputs.tables import limits

# Texts and comments. One that is not closed runs to the end, so that no character is read twice.
_TEXT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|#[^\n]*+'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[^\n,=.]*+){{{limits.STUDY_DEPTH}}}")
_NESTING = "levels of keys and lists"
_MOST_BITS = 1024


def check_keys(text: str, source: str) -> None:
    """The TOML parser takes time in the square of a dotted key's parts."""
    code = _TEXT.sub(lambda found: "\n" * found[0].count("\n"), text)
    if found := _LONG_KEY.search(code):
        line = code.count("\n", 0, found.start()) + 1
        limits.check(f"{source}, line {line}", found[0].count(".") + 1, limits.STUDY_DEPTH, _NESTING, "Correct its key")


def check_values(value: Any, source: str, path: tuple[str, ...] = ()) -> None:
    """`path` has the keys that lead to the value, and an empty one for each list."""
    if isinstance(value, dict | list):
        limits.check(_place(source, path), len(path) + 1, limits.STUDY_DEPTH, _NESTING, "Correct it")
        limits.check(_place(source, path), len(value), limits.STUDY_ENTRIES, "entries", "Shorten it")
        for key, item in value.items() if isinstance(value, dict) else (("", item) for item in value):
            check_values(key, source, path)
            check_values(item, source, (*path, key))
    elif isinstance(value, str) and len(value) > limits.STUDY_CHARACTERS:
        limits.check(_place(source, path), len(value), limits.STUDY_CHARACTERS, "characters in a text", "Shorten it")
    elif isinstance(value, int) and value.bit_length() > _MOST_BITS:
        limits.check(_place(source, path), value.bit_length(), _MOST_BITS, "bits in a number", "Correct it")


def _place(source: str, path: tuple[str, ...]) -> str:
    return f"{source}: {'.'.join(key[:40] for key in path[:3] if key)}" if path else source

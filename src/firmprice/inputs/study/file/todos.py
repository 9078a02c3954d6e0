"""The open questions of a study that marks them with TODO comments, as the first release's `init` did."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from firmprice.inputs.study.file.size import check_keys

PREFIX = "TODO"
# A line's code, in which text may hold a #, and then its comment.
_LINE = re.compile(r"""((?:"(?:[^"\\]|\\.)*"|'[^']*'|[^"'#])*)#(.*)""")
# These say how to go on, or mark what stops a solve until it is settled.
_NOT_QUESTIONS = re.compile(
    r"Settle each TODO|TODO: (fill in its costs|no column looks like|give each level's price|name this attribute)"
)


def open_todos(text: str, given: Mapping[str, Any]) -> list[str]:
    """Keys as `unconfirmed` lists them. A setting that is no longer the guess is settled; another TODO is quoted."""
    keys, section = [], [""]
    for line in text.split("\n") if PREFIX in text else ():
        if line.lstrip().startswith("["):
            # The line may be part of a text, which the study's own check passed over.
            with suppress(ValueError):
                check_keys(line, "")
                section = _path_of(tomllib.loads(line))
        if (found := _LINE.fullmatch(line)) and PREFIX in found[2] and not _NOT_QUESTIONS.search(found[2]):
            keys += _keys_of(found[2][found[2].index(PREFIX) :].strip(), section, given)
    return list(dict.fromkeys(keys))


def _path_of(header: dict[str, Any]) -> list[str]:
    return [part for name, inner in header.items() if isinstance(inner, dict) for part in (name, *_path_of(inner))]


def _keys_of(todo: str, section: list[str], given: Mapping[str, Any]) -> list[str]:
    settings: Any = given
    for name in section:
        settings = settings.get(name, {}) if isinstance(settings, Mapping) else {}
    for start, key, guess in (
        ("buying nothing is worth 0", "none", None),
        ("100 if price", "unit", 1),
        ("the amount taken off price", "centre", 0),
        ("check these amounts", "levels", ...),
        ("if a level has no column", "coding", None),
    ):
        if todo.startswith(f"{PREFIX}: {start}") and isinstance(settings, Mapping):
            # A comment alone on its line may be that of a section which is itself commented out.
            is_in_use = key != "coding" or section[0] == "attributes"
            return [".".join([*section, key])] if is_in_use and guess in (..., settings.get(key, guess)) else []
    return [todo]

"""Names and settings as messages show them."""

from collections.abc import Sequence


def setting(key: str, section: str, *values: str) -> str:
    """How the user sets `key`. Raw choices are read before there is a study, so their settings are flags."""
    is_flag = section in ("choices", "design")
    name = f"--{key}" if is_flag else key
    text = " or ".join(f'{name}{" " if is_flag else " = "}"{value}"' for value in values) or name
    return text if is_flag else f"{text} under [{section}]"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "…")


def listing(names: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"

"""Compare names as people spell them, and list them in messages."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache

_YES = {"yes", "y", "true", "t", "1", "ja", "j", "oui", "si", "sí", "sì", "sim", "wahr", "vrai", "x", "✓", "✔", "on"}
_NO = {"no", "n", "false", "f", "0", "nein", "nee", "nej", "non", "não", "falsch", "faux", "✗", "✘", "off"}
# A minus counts where it starts a number, and not where it joins two words.
_WORDS = re.compile(r"(?<![^\s_=:(\[])-(?=\d)|\d+(?:\.\d+)?|[^\W\d_]+|[+#%<>]")


def folded(name: str) -> str:
    """The name without differences of letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(maxsize=2**15)
def spelling(name: str) -> str:
    """What `Brand: Canon`, `brand_canon` and `BrandCanon` share. `size_1.5` and `size_15` stay apart."""
    words = _WORDS.findall(folded(name))
    return "".join(f"|{Decimal(word).normalize():f}|" if word[0].isdecimal() else word for word in words) or name


def yes_or_no(word: str) -> bool | None:
    word = re.sub(r"(?<=^[01])[.,]0+$", "", folded(word))
    return True if word in _YES else False if word in _NO else None


class NameIndex:
    """Looks a name up as it is written, then ignoring case and spacing, then in any spelling."""

    def __init__(self, names: Iterable[str]) -> None:
        self._places: dict[tuple[int, str], list[int]] = {}
        for place, name in enumerate(names):
            for key in self._keys(name):
                self._places.setdefault(key, []).append(place)

    def find(self, name: str) -> list[int]:
        """The places of the closest matches; more than one means that the name is ambiguous."""
        if exact := self._places.get((0, name)):
            return exact
        return next((self._places[key] for key in self._keys(name) if key in self._places), [])

    @staticmethod
    def _keys(name: str) -> Iterable[tuple[int, str]]:
        return enumerate((name, folded(name), spelling(name)))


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

"""Fold a name, split it into words, and match it in any spelling."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import lru_cache

# A minus counts where it starts a number, and not where it joins two words.
_TOKEN = re.compile(r"(?<![^\s_=:(\[])-(?=\d)|\d+(?:\.\d+)?|[^\W\d_]+|[+#%<>]")
_CAMEL_CASE = r"(?<=[a-z])(?=[A-Z])"
_BOUNDARY = re.compile(rf"[\W_]+|{_CAMEL_CASE}|(?<=[^\W\d_])(?=\d)")
# Longer text is prose, on which some patterns would take quadratic time.
_LONGEST_PHRASE = 1000


def folded(name: str) -> str:
    """The name without differences of letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words(name: str) -> list[str]:
    """The folded words and numbers: `unit`, `price` and `1.5` for `unitPrice_1.5`."""
    return [token for token in _TOKEN.findall(folded(re.sub(_CAMEL_CASE, " ", name))) if token[0].isalnum()]


def splits(name: str) -> list[tuple[str, str]]:
    """Each way to cut `brand_sony`, `typeGala` or `size64` in two between words, as written."""
    return [(name[: found.start()], name[found.end() :]) for found in _BOUNDARY.finditer(name)]


@lru_cache(maxsize=2**15)
def spelling(name: str) -> str:
    """What `Brand: Canon`, `brand_canon` and `BrandCanon` share. Numbers stand between bars: `size|1.5|`."""
    tokens = _TOKEN.findall(folded(name))
    return "".join(f"|{Decimal(word).normalize():f}|" if word[0].isdecimal() else word for word in tokens) or name


def spelt(*patterns: str) -> Callable[[str], bool]:
    """A test of whether a name's whole `spelling` matches one of the patterns."""
    pattern = re.compile("|".join(patterns))
    return lambda name: len(name) <= _LONGEST_PHRASE and bool(pattern.fullmatch(spelling(name)))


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

    def only(self, name: str) -> int | None:
        """The place of the closest match, if there is just one."""
        return places[0] if len(places := self.find(name)) == 1 else None

    @staticmethod
    def _keys(name: str) -> Iterable[tuple[int, str]]:
        return enumerate((name, folded(name), spelling(name)))

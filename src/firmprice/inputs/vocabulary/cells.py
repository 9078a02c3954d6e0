"""What a cell says in place of a number or a name: yes or no, nothing, or free."""

import re
import unicodedata

from firmprice.inputs.vocabulary.names import folded, spelt

_YES = {"yes", "y", "true", "t", "1", "ja", "j", "oui", "si", "sí", "sì", "sim", "wahr", "vrai", "x", "✓", "✔", "on"}
_NO = {"no", "n", "false", "f", "0", "nein", "nee", "nej", "non", "não", "falsch", "faux", "✗", "✘", "off"}
_OWNERS = {"own": True, "rival": False, "competitor": False}
_MISSING = re.compile(r"[-–—.]*|#?n/?a|<na>|nan|null")
_NOT_APPLICABLE = re.compile(r"n/?a|n\.a\.|not applicable|does not apply|[-–—]+")
# How R, pandas and spreadsheets write a value that was lost. A person's N/A or dash may be a level.
LOST = ("", "NA", "NaN", "nan", "<NA>", "NULL", "#N/A")
FREE = "free|gratis|no ?charge|no ?fee"
is_free = spelt(FREE)
is_free_plan = spelt(FREE, "freemium|trial|basic|starter|lite|standard")


def yes_or_no(cell: str) -> bool | None:
    word = re.sub(r"(?<=^[01])[.,]0+$", "", folded(cell))
    return True if word in _YES else False if word in _NO else None


def own_or_rival(cell: str) -> bool | None:
    return _OWNERS.get(folded(cell), yes_or_no(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell that should hold a number or an answer holds none."""
    return bool(_MISSING.fullmatch(folded(cell)))


def is_not_applicable(cell: str) -> bool:
    """Whether a cell says that a product has no level of an attribute."""
    return bool(_NOT_APPLICABLE.fullmatch(folded(cell)))


def level_key(cell: str) -> str:
    """What the spellings of one level share: `Sony`, `SONY` and `Sony.`, or `2` and `2.0`."""
    return plain_digits(folded(cell).rstrip(".") or cell)


def plain_digits(cell: str) -> str:
    """A whole number as spreadsheets rewrite it, such as `2.00` or `2.0E+00`, in digits alone."""
    text = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d(\.\d+)?[eE]\+(0?\d|1[0-4])", text) and float(text).is_integer():
        return str(int(float(text)))
    found = re.fullmatch(r"(\d+)([.,]0{1,2})?", text)
    return found[1] if found else cell

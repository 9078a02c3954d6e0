"""The signs and codes of currencies."""

import re

from firmprice.inputs.vocabulary.names import folded

SIGN = "[$¢£¤¥֏৳฿៛₠-₿]"
_CODES = "usd|eur|gbp|chf|jpy|cny|rmb|aud|nzd|nok|dkk|pln|czk|huf|inr|brl|mxn|zar|krw|sgd|hkd|euros?|zł|kč"
# In a column of amounts. It has codes that could be other things in a name: 12 ft, 10 Sek or GT3 RS.
CURRENCY = rf"(?:(?:us|ca|au|nz|hk|[acrs])?\$|{SIGN}|{_CODES}|cad|sek|try|rub|ft|(?:kr|fr|rs)\.?|円|元)"
_AMOUNT = re.compile(rf"{SIGN} ?\.?\d|\d ?({SIGN}|円|元)|\b({_CODES}|rs\.?) ?\d|\d ?({_CODES}|kr)\b")
# The sign for which a code stands.
SIGNS = {"usd": "$", "us$": "$", "eur": "€", "euro": "€", "euros": "€", "gbp": "£", "jpy": "¥", "inr": "₹"}


def has_currency(text: str) -> bool:
    """Whether a name or a level holds an amount of money."""
    return bool(_AMOUNT.search(folded(text)))

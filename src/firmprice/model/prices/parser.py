"""Read rules such as `Pro >= 1.2 * Plus + 20`. The text is parsed here and never run as code."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from firmprice.errors import FirmpriceError, suggest
from firmprice.model.checks import LARGEST_NUMBER
from firmprice.model.names import folded
from firmprice.model.prices.linear_rules import LinearRule
from firmprice.numerics.arrays import Floats

_SIGN = re.compile(r">=|<=|==|[=≥≤<>+\-−–*×/()]")
_SAME_SIGN = {"==": "=", "≥": ">=", "≤": "<=", "−": "-", "–": "-", "×": "*"}
_NUMBER = re.compile(r"[$€£¥]?((?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d+)?)(?![\w.])", re.ASCII)
_QUOTED = re.compile(r"""(["'`])(.+?)\1""")
_DEEPEST_BRACKETS = 50


class RuleParser:
    """An expression is a vector: one coefficient per own product, then a constant. A rival stands for its price."""

    example, subject = "Pro >= Plus + 20", "price"

    def __init__(self, products: Sequence[str], rival_prices: Mapping[str, float]) -> None:
        self._count = len(products)
        self._places = {name: place for place, name in enumerate(products)}
        self._rival_prices = rival_prices
        # The rules so far that name a rival.
        self.pegged: list[str] = []
        self._names = sorted([*products, *rival_prices], key=len, reverse=True)
        spellings = (
            r"\s+".join(map(re.escape, unicodedata.normalize("NFC", name).split()))
            for name in self._names
            if name.strip()
        )
        self._name = re.compile(rf"(?:{'|'.join(spellings)})(?!(?<=\w)\w|(?<=\d)\.\d)", re.IGNORECASE)

    def parse(self, text: str) -> list[LinearRule]:
        """One rule for each comparison, so `Basic <= Plus <= Pro` gives two."""
        if not isinstance(text, str):
            raise FirmpriceError(f'A linear rule must be text such as "{self.example}", not {text!r}.')
        self._text = text
        self._tokens = self._split(unicodedata.normalize("NFC", text))[::-1]
        with np.errstate(all="ignore"):
            sides, comparisons = [self._sum(0)], []
            while self._tokens:
                comparisons.append(self._take(">=", "<=", "=") or self._refuse_next())
                sides.append(self._sum(0))
            differences = [left - right for left, right in pairwise(sides)]
        if not comparisons:
            raise self._error("it compares nothing. Use >=, <= or =")
        return [self._rule(*pair) for pair in zip(differences, comparisons, strict=True)]

    def _rule(self, difference: Floats, comparison: str) -> LinearRule:
        if not (np.abs(difference) <= LARGEST_NUMBER).all():
            raise self._error("a number in it is too large. Use smaller ones")
        if not difference[:-1].any():
            raise self._error(f"it does not depend on any own product's {self.subject}. Name one")
        limit = float(-difference[-1]) + 0.0
        least, most = -np.inf if comparison == "<=" else limit, np.inf if comparison == ">=" else limit
        return LinearRule(difference[:-1], least, most, self._text.strip())

    def _split(self, text: str) -> list[str | Floats]:
        tokens: list[str | Floats] = []
        while text := text.lstrip():
            name, number = self._name.match(text), _NUMBER.match(text)
            if name and number and name.end() == number.end():
                raise self._error(f"{name[0]} is both a number and a product. Write '{name[0]}' or {name[0]}e0")
            if found := name if name and not (number and number.end() > name.end()) else None:
                tokens.append(self._product(found[0]))
            elif found := number:
                tokens.append(self._constant(float(found[1])))
            elif found := _QUOTED.match(text):
                tokens.append(self._product(found[2]))
            elif found := _SIGN.match(text):
                tokens.append(_SAME_SIGN.get(found[0], found[0]))
            elif found := re.match("%", text):
                tokens.append(self._percentage(tokens.pop() if tokens else ""))
            elif text[0] == ",":
                raise self._error("it holds a comma. Write numbers like 1299.5, and give each rule on its own")
            else:
                raise self._unknown(_SIGN.split(text)[0].strip())
            text = text[found.end() :]
        return tokens

    def _product(self, written: str) -> Floats:
        alike = [name for name in self._names if folded(name) == folded(written)]
        if written not in alike and len(alike) != 1:
            raise self._unknown(written)
        name = written if written in alike else alike[0]
        return self._rival(name) if name in self._rival_prices else np.eye(1, self._count + 1, self._places[name])[0]

    def _rival(self, name: str) -> Floats:
        self.pegged.append(self._text.strip())
        return self._constant(self._rival_prices[name])

    def _percentage(self, before: str | Floats) -> Floats:
        raise self._error("a percentage is unclear. Write a factor, as in Pro >= 1.1 * Plus")

    def _constant(self, value: float) -> Floats:
        return np.append(np.zeros(self._count), value)

    def _take(self, *signs: str) -> str:
        is_next = self._tokens and isinstance(self._tokens[-1], str) and self._tokens[-1] in signs
        return str(self._tokens.pop()) if is_next else ""

    def _sum(self, depth: int) -> Floats:
        total = self._term(depth)
        while sign := self._take("+", "-"):
            total = total + self._term(depth) * (1 if sign == "+" else -1)
        return total

    def _term(self, depth: int) -> Floats:
        left = self._factor(depth)
        while sign := self._take("*", "/"):
            right = self._factor(depth)
            if right[:-1].any() and (sign == "/" or left[:-1].any()):
                raise self._error("it is not linear. Multiply and divide only by numbers, as in A <= 1.5 * B")
            if sign == "/" and right[-1] == 0:
                raise self._error("it divides by zero. Correct the divisor")
            left = left / right[-1] if sign == "/" else right * left[-1] if right[:-1].any() else left * right[-1]
        return left

    def _factor(self, depth: int) -> Floats:
        if depth > _DEEPEST_BRACKETS:
            raise self._error("it is nested too deeply. Write it out")
        if sign := self._take("+", "-"):
            return self._factor(depth + 1) * (1 if sign == "+" else -1)
        if self._take("("):
            inside = self._sum(depth + 1)
            if not self._take(")"):
                raise self._error("a bracket is not closed. Add the )")
            return inside
        if not self._tokens or isinstance(self._tokens[-1], str):
            raise self._error(f"a product or number is missing. Write it like {self.example}")
        return np.asarray(self._tokens.pop())

    def _refuse_next(self) -> str:
        if strict := self._take("<", ">"):
            raise self._error(f"{strict} leaves no best price. Use {strict}= with the least difference that you want")
        raise self._error(f"a sign is missing or out of place. Write it like {self.example}")

    def _unknown(self, word: str) -> FirmpriceError:
        return self._error(f"{word[:60]!r} is not a product. {suggest(word[:60], self._names)}")

    def _error(self, reason: str) -> FirmpriceError:
        return FirmpriceError(f"Cannot use the rule {self._text[:200]!r}: {reason}{'' if reason[-1] in '.?' else '.'}")

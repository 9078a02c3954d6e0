"""Linear rules between prices, and what they imply once some products are left out."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from firmprice.errors import FirmpriceError
from firmprice.model.amounts import decimal_fraction
from firmprice.numerics.arrays import Floats, Mask

# A linear rule holds if it is missed by no more than this share of the size of its terms.
RULE_TOLERANCE = 1e-11
_MOST_PAIRS = 20_000


@dataclass(frozen=True, eq=False)
class LinearRule:
    """`least <= coefficients @ prices <= most`, where either limit may be infinite. `text` names it in messages."""

    coefficients: Floats
    least: float
    most: float
    text: str

    def holds(self, prices: Floats) -> bool:
        terms = self.coefficients * prices
        total, slack = terms.sum(), RULE_TOLERANCE * np.abs(terms).sum()
        return bool(self.least - slack <= total <= self.most + slack)

    def as_bounds(self) -> tuple[int, float, float] | None:
        """The product and its lowest and highest price, if the rule names only one."""
        if len(named := np.flatnonzero(self.coefficients)) != 1 or self.least > self.most:
            return None
        low, high = sorted(float(f"{limit / self.coefficients[named[0]]:.15g}") for limit in (self.least, self.most))
        return int(named[0]), low, high


def projected(rules: Sequence[LinearRule], is_offered: Mask) -> list[LinearRule]:
    """Rules on the offered products alone. They hold exactly when some prices of the others would meet `rules`.

    This is Fourier-Motzkin elimination in exact arithmetic. A rule that names no product is a contradiction.
    """
    kept = [rule for rule in rules if not rule.coefficients[~is_offered].any()]
    rows = _tightest(_rows([rule for rule in rules if rule.coefficients[~is_offered].any()]))
    absent = {j for row in rows for j, _ in row.terms if not is_offered[j]}
    for done in range(1, len(absent) + 1):
        sides: dict[int, tuple[list[_Row], list[_Row]]] = {j: ([], []) for j in absent}
        for row in rows:
            for j, coefficient in row.terms:
                if j in absent:
                    sides[j][coefficient > 0].append(row)
        pairs, gone = min((len(below) * len(above), j) for j, (below, above) in sides.items())
        if pairs > _MOST_PAIRS:
            raise FirmpriceError(
                "The rules between prices name so many candidates together that what they imply for a line-up cannot "
                "be worked out. Write them between fewer products each, or keep those products."
            )
        absent.remove(gone)
        # Chernikov's rule: a sum of more rows than one more than the prices eliminated is implied by the others.
        sums = (_cancelled(*pair, gone) for pair in product(*sides[gone]) if len(pair[0].of | pair[1].of) <= done + 1)
        rows = _tightest([*(row for row in rows if gone not in dict(row.terms)), *sums])
    return [*kept, *_as_rules(rows, len(is_offered))]


class _Row(NamedTuple):
    """The sum of `terms`, each a product and its coefficient, is at most `limit`. It adds up the stated rows `of`."""

    terms: tuple[tuple[int, Fraction], ...]
    limit: Fraction
    of: frozenset[int]
    texts: tuple[str, ...]


def _rows(rules: Sequence[LinearRule]) -> Iterator[_Row]:
    sides = ((rule, sign, limit) for rule in rules for sign, limit in ((1, rule.most), (-1, rule.least)))
    for number, (rule, sign, limit) in enumerate(side for side in sides if np.isfinite(side[2])):
        terms = {int(j): sign * decimal_fraction(float(rule.coefficients[j])) for j in rule.coefficients.nonzero()[0]}
        yield _scaled(terms, sign * decimal_fraction(limit), frozenset([number]), [rule.text])


def _scaled(terms: dict[int, Fraction], limit: Fraction, of: frozenset[int], texts: Iterable[str]) -> _Row:
    """With a first coefficient of 1 or −1, so that parallel rows have equal terms."""
    listed = sorted(term for term in terms.items() if term[1])
    size = abs(listed[0][1]) if listed else 1
    return _Row(tuple((j, each / size) for j, each in listed), limit / size, of, tuple(dict.fromkeys(texts)))


def _cancelled(below: _Row, above: _Row, gone: int) -> _Row:
    first, second = dict(below.terms), dict(above.terms)
    factor = -first[gone] / second[gone]
    terms = {j: first.get(j, 0) + factor * second.get(j, 0) for j in first | second}
    return _scaled(terms, below.limit + factor * above.limit, below.of | above.of, below.texts + above.texts)


def _tightest(rows: Iterable[_Row]) -> Collection[_Row]:
    """One of each set of parallel rows. It stands for them all, so Chernikov's rule counts only what they share."""
    found: dict[tuple[tuple[int, Fraction], ...], _Row] = {}
    for row in rows:
        if other := found.get(row.terms):
            found[row.terms] = (row if row.limit < other.limit else other)._replace(of=row.of & other.of)
        elif row.terms or row.limit < 0:
            found[row.terms] = row
    return found.values()


def _as_rules(rows: Collection[_Row], count: int) -> Iterator[LinearRule]:
    """Opposite rows make one rule, so that solvers see an equality as one."""
    left = {row.terms: row for row in rows}
    while left:
        terms, row = left.popitem()
        opposite, coefficients = left.pop(tuple((j, -each) for j, each in terms), None), np.zeros(count)
        coefficients[[j for j, _ in terms]] = [float(each) for _, each in terms]
        text = " with ".join(dict.fromkeys(row.texts + (opposite.texts if opposite else ())))
        yield LinearRule(coefficients, -float(opposite.limit) if opposite else -np.inf, float(row.limit), text)

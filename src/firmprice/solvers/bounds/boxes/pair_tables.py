"""Add what one type can pay to the 64 cells of a pair of products. This is the search's innermost loop.

It works in 32 bits, which halves the vector instructions and loses nothing that a bound needs: rounding to a
narrower float keeps a ≥ b true wherever it was, and payments are rounded up to whole units, whose sums are exact.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from firmprice.numerics.simd import WIDTH, Vector, operation, shuffled, vector_address

# The payments in one table may add up to this many units, before each is rounded up.
MOST_UNITS = 2.0**30

_FLOATS, _UNITS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)


class Side(NamedTuple):
    """For each bin of a product: the threshold that it sets, its greatest utility, and what it pays.

    `rest_pays` is what the options outside the pair pay, if they can reach that threshold.
    """

    threshold: Vector
    utility: Vector
    pays: Vector
    rest_pays: Vector


def _add_in_numpy(table: Any, row: int, j_side: Side, k_side: Side) -> None:
    j, k = (
        Side(*np.array(side[:2], np.float32).reshape(2, *shape), *np.array(side[2:], np.int32).reshape(2, *shape) + 1)
        for side, shape in ((j_side, (WIDTH, 1)), (k_side, (1, WIDTH)))
    )
    paid = np.maximum(np.where(j.utility >= k.threshold, j.pays, 0), np.where(k.utility >= j.threshold, k.pays, 0))
    table.reshape(-1, WIDTH)[row : row + WIDTH] += np.maximum(paid, np.minimum(j.rest_pays, k.rest_pays))


@operation(_add_in_numpy)
def add_best_possible(typing: Any, table: Any, row: Any, j_side: Any, k_side: Any) -> Any:
    """Add to eight rows of `table`, one for each bin of product j, with a column for each bin of product k.

    Each side is a `Side`. A cell gets the best payment of the options that can reach both sides' thresholds.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def narrowed(side: Any) -> list[Any]:
            threshold, utility, *payments = (builder.extract_value(side, place) for place in range(4))
            units = [builder.add(builder.fptosi(payment, _UNITS), _UNITS([1] * WIDTH)) for payment in payments]
            return [builder.fptrunc(threshold, _FLOATS), builder.fptrunc(utility, _FLOATS), *units]

        def pick(comparison: str, a: Any, b: Any) -> Any:
            return builder.select(builder.icmp_signed(comparison, a, b), a, b)

        def if_reached(utility: Any, threshold: Any, payment: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">=", utility, threshold), payment, _UNITS(None))

        j_vectors, (k_threshold, k_utility, k_pays, k_rest) = narrowed(values[2]), narrowed(values[3])
        for g in range(WIDTH):
            j_threshold, j_utility, j_pays, j_rest = (shuffled(builder, vector, [g] * WIDTH) for vector in j_vectors)
            paid = pick(">", if_reached(j_utility, k_threshold, j_pays), if_reached(k_utility, j_threshold, k_pays))
            paid = pick(">", paid, pick("<", j_rest, k_rest))
            row = builder.add(values[1], values[1].type(g))
            address = vector_address(context, builder, signature, values[0], row)
            builder.store(builder.add(builder.load(address, align=4, typ=_UNITS), paid), address, align=4)
        return context.get_dummy_value()

    return types.none(table, types.intp, j_side, k_side), generate

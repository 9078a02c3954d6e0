"""Add what one type can pay to the 64 cells of a pair of products. This is the search's innermost loop.

It works in 32 bits, which halves the vector instructions and loses nothing that a bound needs: rounding to a
narrower float keeps a ≥ b true wherever it was, and payments are rounded up to whole units, whose sums are exact.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from firmprice.solvers.search.kernels.lanes import LANES, shuffled

# The payments in one table may add up to this many units, before each is rounded up.
MOST_UNITS = 2.0**30

_FLOATS, _UNITS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


@intrinsic
def add_best_possible(typing: Any, table: Any, row: Any, j_side: Any, k_side: Any) -> Any:
    """Add to eight rows of `table`, one for each bin of product j, with a column for each bin of product k.

    Each side has lanes for: the bar that the product sets, its greatest utility, what it pays, and what the other
    options pay if they can reach that bar. A cell gets the best payment of the options that can reach both bars.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def narrowed(side: Any) -> list[Any]:
            bar, utility, *payments = (builder.extract_value(side, place) for place in range(4))
            units = [builder.add(builder.fptosi(payment, _UNITS), _UNITS([1] * LANES)) for payment in payments]
            return [builder.fptrunc(bar, _FLOATS), builder.fptrunc(utility, _FLOATS), *units]

        def pick(comparison: str, a: Any, b: Any) -> Any:
            return builder.select(builder.icmp_signed(comparison, a, b), a, b)

        def if_reached(utility: Any, bar: Any, payment: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">=", utility, bar), payment, _UNITS(None))

        j_lanes, (k_bar, k_utility, k_pays, k_rest) = narrowed(values[2]), narrowed(values[3])
        rows = builder.bitcast(
            context.make_array(signature.args[0])(context, builder, values[0]).data, _UNITS.as_pointer()
        )
        for g in range(LANES):
            j_bar, j_utility, j_pays, j_rest = (shuffled(builder, lanes, [g] * LANES) for lanes in j_lanes)
            paid = pick(">", if_reached(j_utility, k_bar, j_pays), if_reached(k_utility, j_bar, k_pays))
            paid = pick(">", paid, pick("<", j_rest, k_rest))
            address = builder.gep(rows, [builder.add(values[1], values[1].type(g))])
            builder.store(builder.add(builder.load(address, align=4, typ=_UNITS), paid), address, align=4)
        return context.get_dummy_value()

    return types.none(table, types.intp, j_side, k_side), generate

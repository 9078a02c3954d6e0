"""What the terminal says about targets, the line-up and the trade-off."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from firmprice.analysis.additions import Addition
from firmprice.cli.terminal import print_list, print_table, say
from firmprice.problem import Evaluation
from firmprice.wording import WORTH, amount, percent, price, target_figure, worth_figure

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_PRICE_COLUMNS = 6


def print_targets(columns: Mapping[str, Evaluation]) -> None:
    result = [*columns.values()][-1]
    if not result.attainments:
        return
    is_worst = result.market.targets_in_worst_case and result.problem.has_worst_case
    rows = [["Targets" + " in the worst case" * is_worst, *(f"{title} " for title in columns)]]
    for each in zip(*(column.attainments for column in columns.values()), strict=True):
        figures = [target_figure(one.as_row()["level"], one.target.measure) + ("!", " ")[one.holds] for one in each]
        rows.append([f"  {each[0].target.text}", *figures])
    print_table(rows)
    if not all(column.meets_targets for column in columns.values()):
        print("! misses the target")
    say()


def print_additions(found: Sequence[Addition], result: Evaluation) -> None:
    say()
    say(f"The line-up offers {len(found)} of {len(result.prices):,} products. {WORTH}")
    for each in found:
        sources = ", ".join(f"{name} {percent(part, 0)}" for name, part in each.main_sources)
        worth = worth_figure(each.worth, each.is_proved, result.problem.maximise)
        print_list(
            [
                f"{each.product}{' (kept)' * each.is_kept}: {worth}; "
                + (f"takes from {sources}" if sources else "no sales")
            ]
        )


def print_trade_off(curve: "DataFrame", result: Evaluation) -> None:
    names = [name for name in result.market.products if curve[f"price: {name}"].notna().any()]
    names, is_robust = names if len(names) <= _MOST_PRICE_COLUMNS else [], result.problem.has_worst_case
    say()
    say(f"The most profit per consumer for a given share{', with the targets set aside' * bool(result.attainments)}:")
    rows = [["Share", "Expected", *["Worst case"] * is_robust, *names, ""]]
    for _, point in curve.iterrows():
        profits = [point["expected_profit"], *[point["worst_case_profit"]] * is_robust]
        prices = [price(float(f"{point[f'price: {name}']:.6g}")) for name in names]
        rows.append(
            [percent(point["share"]), *map(amount, profits), *prices, "not proved" * (point["status"] != "optimal")]
        )
    print_table(rows)

"""`firmprice evaluate`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmprice import output
from firmprice.cli import options, terminal
from firmprice.errors import FirmpriceError

if TYPE_CHECKING:
    from firmprice.model import Market


def evaluate(
    paths: options.Files,
    price: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=PRICE",
            help="One own product's price, or off in a line-up; repeat it. The others keep their current.",
        ),
    ] = None,
    ambiguity: options.Ambiguity = None,
    radius: options.Radius = None,
    choice: options.Choice = None,
    price_shift: options.PriceShift = None,
    maximise: options.Maximise = None,
    ties: Annotated[
        str | None,
        typer.Option(metavar="RULE", help="What an indifferent consumer does: optimistic, pessimistic or even."),
    ] = None,
    as_json: options.AsJson = False,
    choices: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write each consumer's choice to a CSV, TSV, xlsx or Parquet file."),
    ] = None,
) -> None:
    """Show the shares and profit that given prices earn."""
    from firmprice.advice import warnings_about
    from firmprice.render import json
    from firmprice.render.terminal import print_evaluation
    from firmprice.results import prices

    study = options.Overrides(ambiguity, radius, choice=choice, price_shift=price_shift, maximise=maximise).load(paths)
    changes: dict[str, Any] = {} if ties is None else {"ties": ties}
    study = replace(study, **changes)
    if choices:
        output.check_destination(choices, inputs=study.files, table=True)
    given = _given_prices(price or [], study.market)
    kept = _current_prices(given, study.market)
    result = study.evaluate(given | kept)
    warnings = warnings_about(result)
    if given and kept:
        warnings.append(f"No --price was given for {', '.join(kept)}, so the current price was used.")
    if as_json:
        print(output.json_text(json.evaluation(result, warnings)))
    else:
        print_evaluation(result, study.radius_is_default)
    terminal.warn(warnings)
    if choices:
        output.write_table(choices, prices.choices(result).by_key())


def _given_prices(arguments: list[str], market: "Market") -> dict[str, float]:
    from firmprice.inputs.tables.numbers import parse
    from firmprice.model.names import own_product

    prices = {}
    for argument in arguments:
        name, _, amount = argument.rpartition("=")
        value = math.nan if "," in amount or "%" in amount else parse(amount, ".")[0]
        if not name or not (math.isfinite(value) or (market.lineup and amount.strip().lower() == "off")):
            example = output.shell_words(f"{market.products[0]}=1299.5")
            raise FirmpriceError(f"Cannot read --price {argument!r}. Write it like --price {example}")
        product = market.products[own_product(name, market.products, "--price")]
        if product in prices:
            raise FirmpriceError(f"--price names {product!r} twice. Give each product one price.")
        prices[product] = value
    return prices


def _current_prices(given: dict[str, float], market: "Market") -> dict[str, float]:
    kept = {}
    for j, name in enumerate(market.products):
        if name not in given:
            kept[name] = math.nan if market.current_prices is None else float(market.current_prices[j])
            if math.isnan(kept[name]) and not market.lineup:
                raise FirmpriceError(f"{name!r} has no current price. Add --price {output.shell_words(f'{name}=…')}.")
    return {name: price for name, price in kept.items() if not math.isnan(price)}

"""`firmprice init`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from firmprice import output
from firmprice.cli import options, terminal
from firmprice.errors import FirmpriceError


def init(
    tastes: Annotated[Path, typer.Argument(metavar="TASTES", help="Part-worths, one row per respondent.")],
    products: Annotated[
        Path | None,
        typer.Argument(metavar="[PRODUCTS]", help="The products table. If it does not exist, a template is written."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="STUDY.toml", help="The study to write.")] = Path("study.toml"),
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet that holds the tastes.")] = None,
    choice: Annotated[
        str | None,
        typer.Option(metavar="RULE", help="How consumers choose: first or logit. Default: ask, or in a script first."),
    ] = None,
) -> None:
    """Start a study from a tastes file.

    Writes a commented study and a products template, and overwrites nothing. On a terminal it asks what the file
    cannot say. In a script it guesses, and lists its guesses under `unconfirmed`.
    """
    from firmprice.inputs.study import objective, plain
    from firmprice.inputs.study.drafting import draft_study, template
    from firmprice.inputs.study.drafting.interview import UNSURE, Interview
    from firmprice.inputs.study.file import settings
    from firmprice.inputs.study.file.questions import wording
    from firmprice.inputs.study.products.table import COLUMNS
    from firmprice.inputs.tables.read import read_table

    if not options.is_study(out):
        raise FirmpriceError(f"A study's name ends in .toml. Change --out {out}.")
    if os.path.lexists(out):
        raise FirmpriceError(f"{out} exists, and init never overwrites. Move it, or choose another name with --out.")
    rule = choice and objective.known_rule(choice)
    products = products or out.with_name("products.csv")
    output.check_destination(out)
    table = read_table(tastes, settings.Tastes(file="", sheet=sheet), plain.USUAL_NAMES)
    known = read_table(products, settings.Products(file=""), COLUMNS) if os.path.lexists(products) else None
    if is_asking := terminal.can_ask():
        terminal.say(f"Enter takes the answer in brackets, and {UNSURE} leaves a question open.")
    draft = draft_study(table, known, Interview(terminal.ask if is_asking else None), rule)
    tastes_file, products_file = (output.relative_path(path, out.parent) for path in (tastes, products))
    text = template.study_text(draft, tastes_file, products_file)
    if known is None:
        output.write_table(products, template.products_template(draft))
    output.write_file(out, text)

    drawn = "draws" if "population" in draft.tastes else "rows"
    terminal.say(f"Recognised in {table.source} ({len(draft.table):,} {drawn}):")
    for label, what in template.recognised(draft):
        print(f"  {label:14}{output.printable(what)}")
    terminal.say()
    if unconfirmed := draft.interview.unconfirmed:
        terminal.say(f"Wrote {out}. It guesses at what the file cannot say, and lists that under unconfirmed:")
        terminal.print_list(f"{key}: {wording(key)[0]}" for key in unconfirmed)
        terminal.say("Its prices are provisional until you have checked each and taken it off that list.")
    else:
        terminal.say(f"Wrote {out}.")
    if known is None:
        terminal.say(
            f"Wrote {products}. Replace its example rows with your products and their rivals. Own products need cost, "
            "min_price and max_price, and rivals need price. A numeric attribute needs its amount as it was coded "
            "for estimation, such as 1 or 0."
        )
    else:
        terminal.say(f"The study uses {products}, which was left as it is.")
    print(output.printable(f"Then run: firmprice solve {output.shell_words(out)}"))
    terminal.warn(dict.fromkeys(table.notes))

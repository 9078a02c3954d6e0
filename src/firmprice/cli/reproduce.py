"""`firmprice reproduce`."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmprice.cli.terminal import ProgressLine, print_table, say, warn

if TYPE_CHECKING:
    from firmprice.reproduce.experiments import Tables
    from firmprice.solvers.run import Progress

_INTERRUPTED = 130
_SECONDS_BETWEEN_LINES = 1.0


def reproduce(
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the tables and pictures go.")] = Path(
        "reproduction"
    ),
) -> None:
    """Run the paper's experiments again, as CSV files and pictures."""
    from firmprice.reproduce.experiments import Plan
    from firmprice.reproduce.files import write_experiments

    tables: Tables = {}
    try:
        with _Stages("Reproducing") as stages:
            for finished in write_experiments(out, Plan(announce=stages.announce, progress=stages)):
                tables |= finished
    except KeyboardInterrupt:
        warn([f"Stopped early. The experiments that had finished are in {out}."])
        raise typer.Exit(_INTERRUPTED) from None
    _summarise(tables)
    say(f"Tables and pictures are in {out}.")


class _Stages(ProgressLine):
    """Names the experiment in hand, and passes on only the notice of a first compilation."""

    _announced = -math.inf

    def __call__(self, progress: "Progress") -> None:
        if progress.stage == "compiling":
            super().__call__(progress)

    def announce(self, stage: str) -> None:
        if time.monotonic() - self._announced >= _SECONDS_BETWEEN_LINES or not stage.startswith("Table 1"):
            self._announced = time.monotonic()
            self.show(stage)


def _summarise(tables: "Tables") -> None:
    from firmprice.reproduce.experiments import FROM_MARKUP, FROM_RANDOM, SEARCH

    compared = {"value": "Value", "paper_value": "Paper"}
    _show(tables["example-5.2"], case="Example 5.2", price_a="Price A", price_b="Price B", **compared)
    crossings = tables["figure-1"].drop_duplicates("mean")
    _show(crossings, mean="Figure 1, mean", crossing="Crossing", paper_crossing="Paper")
    _show(tables["table-1"], types="Table 1, types", price="Price", paper_price="Paper", **compared)
    values = tables["table-2"].pivot(index="types", columns="source", values=["value", "upper_bound"])
    headings = {FROM_RANDOM: "Alternating, random start", FROM_MARKUP: "From cost + 1", SEARCH: "Search"}
    values = values["value"].assign(bound=values["upper_bound"][SEARCH]).reset_index()
    _show(values, types="Table 2, types", **headings, bound="Bound")
    say("The paper gives neither its draws for Table 1 nor its qualities and costs for Table 2, so those differ.")


def _show(table: Any, **headings: str) -> None:
    rows = table[list(headings)].itertuples(index=False)
    print_table([list(headings.values()), *([_text(cell) for cell in row] for row in rows), []])


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return "empty set" if math.isnan(cell) else f"{round(cell, 4) + 0:.4f}"

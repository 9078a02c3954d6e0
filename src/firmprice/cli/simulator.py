"""`firmprice simulator`."""

from pathlib import Path
from typing import Annotated

import typer

from firmprice import output
from firmprice.cli import options, terminal


def simulator(
    paths: options.Files,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the page.")] = Path("simulator.html"),
    no_costs: Annotated[bool, typer.Option("--no-costs", help="Leave costs, and so profit, out of the page.")] = False,
    ambiguity: options.Ambiguity = None,
    radius: options.Radius = None,
    choice: options.Choice = None,
    price_shift: options.PriceShift = None,
    maximise: options.Maximise = None,
    time_limit: options.TimeLimit = options.DEFAULT_SECONDS,
    threads: options.Threads = None,
) -> None:
    """Write a what-if simulator: one page that works offline."""
    from firmprice.render.simulator import write_simulator

    flags = options.Overrides(
        ambiguity, radius, "auto", options.DEFAULT_GAP, time_limit, threads, choice, price_shift, maximise
    )
    study = flags.load(paths)
    output.check_destination(out, inputs=study.files)
    with terminal.ProgressLine("Searching for the recommended prices") as progress:
        solution = study.solve(**flags.solve_options, progress=progress)
    write_simulator(solution, out, has_costs=not no_costs, inputs=study.files)
    terminal.say(f"Wrote {out}. Open it in a browser; it works offline.")
    costs = "It holds no costs." if no_costs else "It also holds your costs; --no-costs leaves them out."
    terminal.say(f"Anyone with the file can read the respondents' utilities and segments, without ids. {costs}")
    terminal.warn(solution.warnings)

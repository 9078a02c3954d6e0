"""`firmprice solve` with several studies, or on a Dask cluster."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from firmprice import output
from firmprice.cli import options, terminal
from firmprice.errors import FirmpriceError
from firmprice.wording import amount, percent, price

if TYPE_CHECKING:
    from firmprice.api.batch import Batch
    from firmprice.api.study import Study
    from firmprice.solvers.run import Progress

_MOST_PRICE_COLUMNS = 8
_WARM_UP_SECONDS = 0.05


def are_several(paths: Sequence[Path]) -> bool:
    """Whether the paths are studies, or folders that hold one, rather than one study or a pair of tables."""
    studies = [options.is_study(path) or path.is_dir() for path in paths]
    return len(paths) > 1 and (all(studies) or (any(studies) and len(paths) > 2))


def solve_studies(
    paths: Sequence[Path], overrides: options.Overrides, outputs: options.Outputs, scheduler: str | None
) -> None:
    """Print one table, or one JSON object. The exit status is that of bad input if any study has no answer."""
    from firmprice.api.batch import Batch, by_name, solve_many
    from firmprice.cli import results

    sources = {name: [path] for name, path in by_name(paths).items()} if are_several(paths) else {str(paths[0]): paths}
    studies, errors = {}, {}
    for name, source in sources.items():
        try:
            studies[name] = overrides.load(source)
        except FirmpriceError as error:
            errors[name] = str(error)
    outputs.check([*paths, *(file for study in studies.values() for file in study.files)])
    batch = Batch(tuple(sources), {}, errors)
    if studies and scheduler is None:
        warm_up(next(iter(studies.values())))
    if studies:
        with terminal.CountLine("Solving studies") as line:
            solved = solve_many(studies, **overrides.solve_options, executor=scheduler, progress=line.count)
        batch = replace(batch, solutions=solved.solutions, errors=errors | solved.errors)
    # One study on a cluster writes what it writes here.
    only = batch.solutions.get(batch.names[0]) if len(sources) == 1 else None
    if outputs.as_json:
        print(output.json_text(results.as_json(studies[batch.names[0]], only) if only else _as_json(batch, studies)))
    else:
        _print(batch)
    terminal.warn(_warnings(batch))
    for name, message in batch.errors.items():
        terminal.complain(message if message.startswith(name) else f"{name}: {message}")
    if outputs.out and batch.solutions:
        output.write_table(outputs.out, results.price_table(only) if only else batch.to_frame().reset_index())
    if outputs.report and batch.solutions:
        from firmprice.render.report import write_page
        from firmprice.render.report.content import Subject

        subjects = [Subject(solution, name, files=studies[name].files) for name, solution in batch.solutions.items()]
        write_page(outputs.report, subjects, batch.errors, command=outputs.command)
    if batch.errors:
        raise typer.Exit(terminal.BAD_INPUT)


def warm_up(study: "Study") -> None:
    """Load the kernels before the workers need them, so that a first compilation is announced."""
    line = terminal.ProgressLine("")

    def announce(progress: "Progress") -> None:
        if progress.stage == "compiling":
            line(progress)

    # A fault in the study shows again in its real solve.
    with suppress(FirmpriceError):
        if study.solve(time_limit=_WARM_UP_SECONDS, progress=announce).status == "interrupted":
            raise KeyboardInterrupt


def _warnings(batch: "Batch") -> list[str]:
    return [f"{name}: {warning}" for name, solution in batch.solutions.items() for warning in solution.warnings]


def _as_json(batch: "Batch", studies: dict[str, "Study"]) -> dict[str, Any]:
    from firmprice.cli import results

    answers = {name: results.as_json(studies[name], solution) for name, solution in batch.solutions.items()}
    answers |= {name: {"status": "error", "error": error} for name, error in batch.errors.items()}
    listed = [{"study": name} | answers[name] for name in batch.names]
    return {"format_version": results.FORMAT_VERSION, "studies": listed, "warnings": _warnings(batch)}


def _print(batch: "Batch") -> None:
    from firmprice.cli import summary

    for name, found in batch.solutions.items():
        summary.print_questions(found.market, name)
    products = list(dict.fromkeys(name for solution in batch.solutions.values() for name in solution.market.products))
    shown = products if len(products) <= _MOST_PRICE_COLUMNS else []
    rows = [["Study", "Status", "Gap", "Expected", "Worst case", *shown]]
    for name in batch.names:
        if solution := batch.solutions.get(name):
            worst = amount(solution.worst_case_profit) if solution.problem.has_worst_case else ""
            prices = solution.prices_by_product
            row = [name, solution.status, percent(solution.gap, 2), amount(solution.expected_profit), worst]
            rows.append(row + [price(prices[product]) if product in prices else "" for product in shown])
        else:
            rows.append([name, "error"])
    terminal.print_table(rows)
    if products:
        rest = "The last columns are prices." if shown else "--out or --json gives the prices."
        terminal.say(f"Expected and worst-case profit are per consumer. {rest}")

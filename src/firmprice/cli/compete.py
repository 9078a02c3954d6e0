"""`firmprice compete`."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import typer

from firmprice import output
from firmprice.cli import options, terminal
from firmprice.wording import amount, percent, price, rounded_up

if TYPE_CHECKING:
    from firmprice.api.competition import Competition
    from firmprice.api.study import Study


def compete(
    context: typer.Context,
    paths: options.Files,
    ambiguity: options.SharedAmbiguity = None,
    radius: options.Radius = None,
    choice: options.Choice = None,
    gap: options.Gap = options.DEFAULT_GAP,
    time_limit: options.TimeLimit = options.DEFAULT_SECONDS,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    report: options.Report = None,
) -> None:
    """Find where prices settle once rivals reply, with proof."""
    study = options.Overrides(ambiguity, radius, time_limit=time_limit, choice=choice).load(paths)
    options.Outputs(as_json, None, report, context.obj).check(study.files)
    with terminal.ProgressLine("Finding best responses") as progress:
        result = study.compete(gap=gap, time_limit=time_limit, threads=threads, progress=progress)
    if as_json:
        print(output.json_text(_as_json(study, result)))
    else:
        _print(result)
    terminal.warn(result.warnings)
    if report:
        from firmprice.render.report import write_report

        write_report(result.recommended, report, command=context.obj, files=study.files, competition=result)


def _as_json(study: "Study", result: "Competition") -> dict[str, Any]:
    from firmprice.cli import results
    from firmprice.competition.result import Play

    def figures(play: Play) -> dict[str, Any]:
        return {field.name: getattr(play, field.name) for field in fields(Play)}

    recommended, played = results.as_json(study, result.recommended), result.problem.ambiguity
    return {
        **{key: recommended[key] for key in ("format_version", "unconfirmed", "questions", "choice")},
        **figures(result),
        **{
            key: getattr(result, key)
            for key in ("firms", "costs", "inferred_costs", "profit_after_replies", "warnings")
        },
        "ambiguity": results.ambiguity_keys(played),
        "recommended": recommended,
        "replies": result.replies and figures(result.replies),
    }


def _print(result: "Competition") -> None:
    from firmprice.cli.summary import print_heading
    from firmprice.competition import findings
    from firmprice.competition.result import current_by_product

    print_heading(result.problem.market)
    title, today = (
        "Equilibrium" if result.status == "equilibrium" else "Range",
        current_by_product(result.problem.market),
    )
    replies = [result.replies] if result.replies else []
    rows = [["", "Firm", "Current", *["Recommended, and replies"] * len(replies), title, "share"]]
    for name, firm in result.firms.items():
        prices = [findings.shown_price(play, name) for play in (*replies, result)]
        stays = " (stays)" * (name not in result.costs)
        rows.append([name + stays, firm, price(today[name]), *prices, percent(result.shares[name])])
    terminal.print_table([*rows, []])
    rows = [["Per consumer", "Expected profit", "Most that a deviation adds"]]
    rows += [[f"  {firm}", amount(result.profits[firm]), rounded_up(gain, 2)] for firm, gain in result.gains.items()]
    terminal.print_table([*rows, []])
    for paragraph in filter(
        None, (findings.verdict(result), findings.after_replies(result), findings.inferences(result))
    ):
        terminal.say(paragraph)

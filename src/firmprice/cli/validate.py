"""`firmprice validate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmprice import output
from firmprice.cli import batch, options, terminal
from firmprice.wording import amount, percent, price, price_range

if TYPE_CHECKING:
    from firmprice.analysis.validation_result import Validation
    from firmprice.api.study import Study
    from firmprice.model import Market

_SLOW_SOLVE_SECONDS = 2


def validate(
    context: typer.Context,
    paths: options.Files,
    ambiguity: options.Ambiguity = None,
    radius: Annotated[
        float | None, typer.Option(metavar="R", help="The radius that others must beat. Default: the study's.")
    ] = None,
    choice: options.Choice = None,
    price_shift: options.PriceShift = None,
    holdout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also score the prices on these other respondents' tastes.")
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="C", help="Of the profit floor and the intervals.")] = 0.95,
    folds: Annotated[int, typer.Option(metavar="N", help="Folds of the cross-validation.")] = 10,
    resamples: Annotated[int, typer.Option(metavar="N", help="Bootstrap resamples.")] = 200,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")] = 0,
    gap: options.Gap = options.DEFAULT_GAP,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for each of several hundred solves.")] = 10,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    report: options.Report = None,
) -> None:
    """Pick a radius, and estimate profit outside the sample."""
    study = options.Overrides(ambiguity, radius, time_limit=time_limit, choice=choice, price_shift=price_shift).load(
        paths
    )
    files = [*study.files, *([holdout] if holdout else [])]
    if report:
        output.check_destination(report, inputs=files)
    others = _holdout_market(study, holdout, choice) if holdout else None
    _try_one_solve(study, gap, time_limit)
    with terminal.CountLine("Solving resamples") as line:
        result = study.validate(
            holdout=others,
            confidence=confidence,
            folds=folds,
            resamples=resamples,
            seed=seed,
            gap=gap,
            time_limit=time_limit,
            executor=scheduler,
            progress=line.count,
        )
    if as_json:
        print(output.json_text(_as_json(study, result)))
    else:
        _print(result)
    terminal.warn(result.warnings)
    if report:
        from firmprice.render.report import write_report

        write_report(result.solution, report, command=context.obj, validation=result, files=files)


def _try_one_solve(study: "Study", gap: float, time_limit: float) -> None:
    """Say so if hundreds of solves will be a long wait."""
    batch.warm_up(study)
    with terminal.ProgressLine("Searching") as line:
        trial = study.solve(gap=gap, time_limit=time_limit, progress=line)
    if trial.status == "interrupted":
        raise KeyboardInterrupt
    if (seconds := trial.stats["seconds"]) > _SLOW_SOLVE_SECONDS:
        remedy = "Fewer --resamples, a wider --gap or a shorter --time-limit will shorten the wait."
        terminal.warn([f"One solve takes {seconds:.0f} s, and validation needs many. {remedy}"])


def _holdout_market(study: "Study", tastes: Path, choice: str | None) -> "Market":
    from firmprice.api.study import load_study, load_tables

    if options.is_study(tastes):
        return load_study(tastes, ambiguity="none", choice=choice).market
    if len(study.files) > 2:
        # Calibrating the hold-out sample afresh would hide how it differs.
        others = load_study(study.files[0], ambiguity="none", tastes=tastes, choice=choice).market
        return others._with(calibration=study.market.calibration)
    return load_tables(tastes, study.files[1], ambiguity="none", choice=choice).market


def _as_json(study: "Study", result: "Validation") -> dict[str, Any]:
    """What `solve` prints for the recommended prices, and the findings."""
    from firmprice.cli import results

    solution = result.solution
    return results.as_json(replace(study, ambiguity=solution.problem.ambiguity), solution) | {
        "recommended": result.recommended,
        "radius": result.radius,
        "floor": result.floor,
        "floor_statement": result.floor_statement,
        "covers_taste_error": result.covers_taste_error,
        "confidence": result.confidence,
        "selection_discount": result.selection_discount,
        "robustness_pays": result.robustness_pays,
        "verdict": result.verdict,
        "gain": result.gain._asdict(),
        "nominal_prices": result.nominal.prices_by_product,
        "robust_prices": result.robust.prices_by_product,
        "profits": result.profits.to_dict("index"),
        "radii": result.radii.reset_index().to_dict("records"),
        "stability": result.stability.to_dict("index"),
        "holdout": None if result.holdout is None else result.holdout.to_dict("index"),
        "settings": result.settings,
        "warnings": result.warnings,
    }


def _print(result: "Validation") -> None:
    from firmprice.cli import summary

    level = percent(result.confidence, None)
    picked = f" ({result.kind}, radius {result.radius:g})" if result.radius else ""
    summary.print_questions(result.solution.market)
    terminal.say(f"Recommended: {result.recommended} prices{picked}.")
    terminal.say()
    rows = [["", "Price", f"In {level} of resamples", "Within 5%"]]
    for row in result.stability.itertuples():
        rows.append([row.Index, price(row.price), price_range(row.low, row.high), percent(row.within_5_percent, 0)])
    if "offered" in result.stability:
        shares = ["Offered", *(percent(share, 0) for share in result.stability["offered"])]
        rows = [[*row, share] for row, share in zip(rows, shares, strict=True)]
    terminal.print_table([*rows, []])
    rows = [["Profit per consumer", "In sample", "Out of sample", f"{level} interval"]]
    for row in result.profits.itertuples():
        rows.append([f"  {row.Index} prices", amount(row.in_sample), amount(row.estimate), _span(row)])
    gain, like = result.gain, result.solution.expected_profit
    rows.append(["  robust less nominal", "", amount(gain.estimate, like, signed=True), _span(gain, like)])
    if result.holdout is not None:
        rows.append(["On the hold-out file"])
        rows += [[f"  {row.Index} prices", "", amount(row.estimate), _span(row)] for row in result.holdout.itertuples()]
    terminal.print_table([*rows, []])
    if result.radius is not None:
        tried = ["Radius tried", *(f"{radius:g}" for radius in result.radii.index)]
        terminal.print_table([tried, ["Held-out score", *map(amount, result.radii["estimate"])], []])
    for paragraph in (result.verdict, result.floor_statement, result.method_statement):
        terminal.say(paragraph)
    summary.print_logit_check(result.solution)


def _span(row: Any, like: float = 0.0) -> str:
    return f"{amount(row.low, like)} to {amount(row.high, like)}"

"""Run the experiments and write each one's files as soon as it ends."""

from collections.abc import Iterator
from pathlib import Path

from firmprice.errors import FirmpriceError
from firmprice.output import check_destination, write_file, write_table
from firmprice.reproduce import experiments, pictures
from firmprice.reproduce.experiments import Plan, Tables

_EXPERIMENTS = {
    experiments.example_5_2: ("example-5.2", "figure-1"),
    experiments.table_1: ("table-1",),
    experiments.figure_2: ("figure-2",),
    experiments.example_5_4: ("table-2", "figure-3"),
}


def write_experiments(folder: Path, plan: Plan) -> Iterator[Tables]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FirmpriceError(f"Cannot make the folder {folder}: {error.strerror}. Give --out another one.") from None
    for name in pictures.PICTURES:
        check_destination(folder / f"{name}.png")
    for experiment, names in _EXPERIMENTS.items():
        tables = experiment(plan)
        for name, table in tables.items():
            write_table(folder / f"{name}.csv", table)
        for name in names:
            write_file(folder / f"{name}.png", pictures.png(name, tables))
        yield tables

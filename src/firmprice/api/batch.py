"""Solve several studies at once."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import partial
from os import PathLike, fspath
from typing import Any

import pandas as pd

from firmprice.ambiguity import AmbiguitySet
from firmprice.analysis import parallel
from firmprice.api.market import Market
from firmprice.api.solution import Solution, solve
from firmprice.api.study import Study, load_study
from firmprice.errors import FirmpriceError
from firmprice.model import checks
from firmprice.results import prices
from firmprice.solvers.planner import METHODS, Method, available_cores


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """What `solve_many` found. Each study has either a solution or an error.

    Attributes:
        names: The studies, in the order given.
        solutions: By name.
        errors: The message for each study that failed, by name.
    """

    names: tuple[str, ...]
    solutions: dict[str, Solution]
    errors: dict[str, str]

    def to_frame(self) -> pd.DataFrame:
        """A row per study, with a column `price: NAME` for each product. A failed study has the status "error"."""
        return prices.studies(self.names, self.solutions, self.errors).to_frame()

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.to_frame().to_html(na_rep="")}</div>'


def solve_many(
    studies: Mapping[str, Any] | Iterable[Any],
    ambiguity: AmbiguitySet | None = None,
    *,
    method: Method = "auto",
    gap: float = 1e-4,
    time_limit: float | None = 60,
    threads: int | None = None,
    executor: Executor | str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Batch:
    """Solve several studies at once. A failure loses only its own.

    Files are read here, so workers need not see them. Ctrl-C returns what has been found so far.

    Args:
        studies: Markets, studies or paths of study files, in a list or by name.
        ambiguity: The set for every study. With None, a study keeps its own.
        method: "auto", "search", "mpcc", "enumerate" or "alternating".
        gap: As in `solve`.
        time_limit: Seconds for each study, or None for no limit.
        threads: Without an executor, the cores that the studies share, by default all. With one, the cores for each
            solve, by default one.
        executor: Any `concurrent.futures` executor, a Dask client or a Dask scheduler's address. None uses this
            machine.
        progress: Called with the number of studies done, and their total.
    """
    checks.one_of(method, "method", METHODS)
    checks.number(gap, "gap", least=0)
    if time_limit not in (None, float("inf")):
        checks.number(time_limit, "time_limit", least=0)
    named = by_name(studies)
    cores = available_cores() if threads is None else checks.whole_number(threads, "threads", least=1)
    at_once = min(len(named), cores)
    options: dict[str, Any] = {
        "method": method,
        "gap": gap,
        "time_limit": time_limit,
        "threads": cores // at_once if executor is None else threads or 1,
    }
    options |= {"progress": parallel.stop_on_request} | ({"ambiguity": ambiguity} if ambiguity else {})
    futures: dict[str, Future[Solution]] = {}
    errors = dict.fromkeys(named, "Interrupted before it was solved.")
    with parallel.opened(executor, at_once) as workers:
        try:
            for name, study in named.items():
                try:
                    futures[name] = workers.submit(partial(_solver(study), **options))
                except FirmpriceError as error:
                    errors[name] = str(error)
            for done, _ in enumerate(parallel.finishing(list(futures.values())), 1):
                if progress:
                    progress(done, len(futures))
        except KeyboardInterrupt:
            futures = {name: future for name, future in futures.items() if not future.cancel()}
            if isinstance(workers, parallel.LocalThreads):
                workers.stop.set()
                workers.shutdown()
    solutions = {}
    for name, future in futures.items():
        try:
            if future.done():
                solutions[name] = parallel.outcome(future)
                del errors[name]
        except FirmpriceError as error:
            errors[name] = str(error)
        except Exception as error:
            errors[name] = f"{type(error).__name__}: {error}"
    return Batch(tuple(named), solutions, errors)


def by_name(studies: Mapping[str, Any] | Iterable[Any]) -> dict[str, Any]:
    """Listed studies are named by their paths or positions."""
    if isinstance(studies, str) or not isinstance(studies, Iterable):
        raise FirmpriceError("studies must be a list of markets, studies or paths, or a mapping from names to those.")
    named: dict[str, Any] = {}
    for place, entry in enumerate(studies, 1):
        if isinstance(studies, Mapping):
            name, study = str(entry), studies[entry]
        else:
            name, study = fspath(entry) if isinstance(entry, str | PathLike) else f"Study {place}", entry
        while name in named:
            name = f"{name} ({place})"
        named[name] = study
    if not named:
        raise FirmpriceError("studies is empty. Give at least one market, study or path.")
    return named


def _solver(study: Any) -> Callable[..., Solution]:
    if isinstance(study, Market):
        return partial(solve, study)
    return (study if isinstance(study, Study) else load_study(study)).solve

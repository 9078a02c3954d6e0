"""Solutions as HTML: a self-contained report, and a summary for notebooks."""

import platform
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from firmprice import wording
from firmprice.analysis.logit_check import logit_check
from firmprice.analysis.sensitivity import product_table
from firmprice.output import StrPath, check_destination, write_file
from firmprice.render.report import prose
from firmprice.solvers.result import Result
from firmprice.version import __version__

if TYPE_CHECKING:
    from firmprice.render.report.content import Subject

# For the further solves behind one page's explanations.
_SECONDS_FOR_SOLVES = 24


def write_report(solution: Result, path: StrPath, *, command: str = "", **known: Any) -> None:
    """Report on one solution. `known` fills the other fields of `Subject`."""
    from firmprice.render.report.content import Subject

    write_page(path, [Subject(solution, **known)], command=command)


def write_page(
    path: StrPath, subjects: Sequence["Subject"], errors: Mapping[str, str] | None = None, *, command: str = ""
) -> None:
    """Report on each subject in turn, after a table of them all if they are a batch."""
    from firmprice.render.report.charts import Charts
    from firmprice.render.report.content import content

    check_destination(path, inputs=[file for subject in subjects for file in subject.files])
    charts = Charts()
    studies = [content(subject, charts, _SECONDS_FOR_SOLVES / len(subjects)) for subject in subjects]
    versions = f"firmprice {__version__}, Python {platform.python_version()}, NumPy {version('numpy')}"
    page = _templates().get_template("page.html")
    write_file(path, page.render(studies=studies, errors=errors or {}, command=command, versions=versions))


def notebook_summary(solution: Result) -> str:
    template = _templates().get_template("notebook.html")
    proof, ambiguity = prose.proof(solution), prose.setting(solution.problem.ambiguity)
    products, check = (
        product_table(solution).dropna(how="all", subset=["price", "current_price"]),
        logit_check(solution),
    )
    return template.render(solution=solution, products=products, proof=proof, ambiguity=ambiguity, logit_check=check)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__name__), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    filters = "amount", "percent", "price", "price_range", "rounded_up", "target_figure", "worth_figure"
    templates.filters |= {name: getattr(wording, name) for name in filters}
    templates.globals |= {name: getattr(wording, name) for name in ("PROVISIONAL", "HOW_TO_CONFIRM", "WORTH")}
    return templates

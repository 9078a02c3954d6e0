"""Prices for a product line that hold up when customers differ from the sample, with proof.

The names exported here are the supported interface. The modules behind them are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from firmprice import ambiguity as ambiguity
    from firmprice import analysis as analysis
    from firmprice.analysis.batch import Batch as Batch
    from firmprice.analysis.batch import solve_many as solve_many
    from firmprice.analysis.validation import validate as validate
    from firmprice.analysis.validation_result import Validation as Validation
    from firmprice.errors import EmptyAmbiguitySetError as EmptyAmbiguitySetError
    from firmprice.errors import FirmpriceError as FirmpriceError
    from firmprice.evaluation import Evaluation as Evaluation
    from firmprice.evaluation import evaluate as evaluate
    from firmprice.model.market import Market as Market
    from firmprice.model.penalties import AbsolutePenalty as AbsolutePenalty
    from firmprice.model.penalties import ConvexPenalty as ConvexPenalty
    from firmprice.model.penalties import QuadraticPenalty as QuadraticPenalty
    from firmprice.model.profit_utility import ExponentialUtility as ExponentialUtility
    from firmprice.model.profit_utility import IncreasingUtility as IncreasingUtility
    from firmprice.model.profit_utility import LogUtility as LogUtility
    from firmprice.model.sparse import sparse_solution as sparse_solution
    from firmprice.model.support import discretise as discretise
    from firmprice.solution import Solution as Solution
    from firmprice.solvers.control import Progress as Progress
    from firmprice.solvers.mpcc.export import export_mpcc as export_mpcc
    from firmprice.solvers.solve import solve as solve
    from firmprice.study.load import Study as Study
    from firmprice.study.load import camera_study as camera_study
    from firmprice.study.load import load_study as load_study

# Names load on first use, so that `firmprice --help` does not wait for NumPy.
_SUBPACKAGES = ("ambiguity", "analysis")
_HOMES = {
    "AbsolutePenalty": "model.penalties",
    "Batch": "analysis.batch",
    "ConvexPenalty": "model.penalties",
    "EmptyAmbiguitySetError": "errors",
    "Evaluation": "evaluation",
    "ExponentialUtility": "model.profit_utility",
    "FirmpriceError": "errors",
    "IncreasingUtility": "model.profit_utility",
    "LogUtility": "model.profit_utility",
    "Market": "model.market",
    "Progress": "solvers.control",
    "QuadraticPenalty": "model.penalties",
    "Solution": "solution",
    "Study": "study.load",
    "Validation": "analysis.validation_result",
    "camera_study": "study.load",
    "discretise": "model.support",
    "evaluate": "evaluation",
    "export_mpcc": "solvers.mpcc.export",
    "load_study": "study.load",
    "solve": "solvers.solve",
    "solve_many": "analysis.batch",
    "sparse_solution": "model.sparse",
    "validate": "analysis.validation",
}
__all__ = [*_SUBPACKAGES, *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])

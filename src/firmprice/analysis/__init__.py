"""Questions about prices beyond the optimum. Add a public name to both lists; it loads on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from firmprice.analysis.convergence import moment_convergence as moment_convergence
    from firmprice.analysis.convergence import sample_convergence as sample_convergence
    from firmprice.analysis.convergence import support_convergence as support_convergence
    from firmprice.analysis.robustness import statistical_robustness as statistical_robustness
    from firmprice.analysis.stress import StressTest as StressTest
    from firmprice.analysis.stress import stress_test as stress_test

_HOMES = {
    "StressTest": "stress",
    "moment_convergence": "convergence",
    "sample_convergence": "convergence",
    "statistical_robustness": "robustness",
    "stress_test": "stress",
    "support_convergence": "convergence",
}
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

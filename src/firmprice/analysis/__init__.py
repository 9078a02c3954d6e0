"""Questions about prices beyond the optimum."""

from typing import TYPE_CHECKING

from firmprice.lazy import exports

if TYPE_CHECKING:
    from firmprice.analysis.convergence import moment_convergence as moment_convergence
    from firmprice.analysis.convergence import sample_convergence as sample_convergence
    from firmprice.analysis.convergence import support_convergence as support_convergence
    from firmprice.analysis.robustness import statistical_robustness as statistical_robustness
    from firmprice.analysis.stress import StressTest as StressTest
    from firmprice.analysis.stress import stress_test as stress_test

__all__, __getattr__, __dir__ = exports(__name__)

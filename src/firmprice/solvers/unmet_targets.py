"""When no prices meet the targets: which of them conflict, and the nearest limits that some prices do meet."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from firmprice.errors import UnmetTargetsError
from firmprice.model import Target
from firmprice.model.prices.conflicts import fewest
from firmprice.problem import Evaluation
from firmprice.solvers.run import InnerRun, Run
from firmprice.wording import series

# The share of a limit within which the nearest one is found.
_PRECISION = 2e-5
_MOST_STEPS = 40
# The explanation may take this many times as long as the proof, and at least this many seconds.
_PATIENCE, _LEAST_SECONDS = 30, 5.0


def explain(run: Run, optimise: Callable[[Run], None]) -> UnmetTargetsError:
    """For a run that has proved that no prices meet all of its targets. It uses some of the time that is left."""
    trials, market = _Trials(run, optimise), run.problem.market
    conflict = fewest(market.targets, lambda some: trials.meet(some)[1])
    nearest = {}
    for target in conflict:
        for among in (market.targets, conflict):
            others = [other for other in among if other is not target]
            if (level := trials.highest_level(target, others)) is not None:
                nearest[target.text] = target.restated(level, market.products)
                break
    texts = [repr(text) for text in dict.fromkeys(target.text for target in conflict)]
    case = " in the worst case" * (market.targets_in_worst_case and run.problem.has_worst_case)
    message = f"No allowed prices meet {series(texts, 'and')}{' together' * (len(texts) > 1)}{case}."
    if options := [repr(text) for text in nearest.values()]:
        closest = "The nearest found in a short search" if trials.are_cut_short else "The nearest that can be met"
        message += f" {closest}{', by changing one,' * (len(conflict) > 1)} is {series(options, 'or')}."
    remedy = "Loosen a target, or the bounds and rules on prices."
    return UnmetTargetsError(f"{message} {remedy}", nearest)


class _Trials:
    """Searches that end at the first prices that meet some targets. Ties still go by the problem's own goal."""

    def __init__(self, run: Run, optimise: Callable[[Run], None]) -> None:
        self._run, self._optimise = run, optimise
        self._end = run.search_seconds + max(_PATIENCE * run.search_seconds, _LEAST_SECONDS)

    @property
    def are_cut_short(self) -> bool:
        return self._run.should_stop() or self._run.search_seconds > self._end

    def meet(self, targets: Sequence[Target], start: Evaluation | None = None) -> tuple[Evaluation | None, bool]:
        """Prices that meet them, and whether it is proved that there are none."""
        trial = InnerRun(self._run, self._run.problem.aiming_at(targets))
        trial.target_gap, trial.start = 1e9, start.prices if start else None
        if not self.are_cut_short:
            with trial.until(lambda: trial.best is not None or self.are_cut_short):
                self._optimise(trial)
        return trial.best, trial.upper_bound == -math.inf

    def highest_level(self, target: Target, others: Sequence[Target]) -> float | None:
        """By bisection, with the other targets met. None if no prices that meet those are found."""
        if (found := self.meet(others)[0]) is None:
            return None
        alone, high = self._run.problem.aiming_at([target]), target.least
        low = alone.evaluate(found.prices).attainments[0].level
        floor = 1e4 * target.tolerance(alone.market.profit, found._price_list.prices)
        for step in range(_MOST_STEPS):
            if high - low <= (precision := max(_PRECISION * abs(low), floor)) or self.are_cut_short:
                break
            # Levels often come in steps, and then a small rise ends the search at once.
            wanted = low + precision if step % 3 == 2 else (low + high) / 2
            if better := self.meet([replace(target, least=wanted), *others], found)[0]:
                found, low = better, better.attainments[0].level
            else:
                high = wanted
        return low

"""What the bounds that write tables over prices share: they take every ambiguity set, and targets."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from firmprice.ambiguity.kernels.divergences import NOMINAL, divergence_of
from firmprice.ambiguity.kernels.restricted import PackedSet, restrict
from firmprice.model import Goal, QuadraticTerms
from firmprice.problem import Evaluation
from firmprice.solvers.bounds.lagrangian import new_layers
from firmprice.solvers.bounds.targets import TargetedKernel, pack_targets
from firmprice.solvers.branch_and_bound import Relaxation
from firmprice.solvers.branch_and_bound.propagation import Allowed, pack_allowed
from firmprice.solvers.run import Run

# The kind and radius of a divergence, or else a restricted set.
Weights = tuple[int, float] | PackedSet


class TableRelaxation(Relaxation):
    """Its kernels are `TableKernel`s, with an attribute `entry_bounds` as `TargetedKernel` takes it."""

    has_bins: ClassVar[bool]

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        problem, market = run.problem, run.problem.market
        self._allowed, self._count = pack_allowed(market.price_set), len(market.products)
        self._divergence = divergence_of(problem.ambiguity, problem.adversary, market.weights)
        if not self._divergence:
            self.restricted_set = restrict(problem.adversary, len(market.weights), keeps_all=bool(market.targets))

    @property
    def _types(self) -> int:
        return len(self.restricted_set.types if self.restricted_set else self.run.problem.market.weights)

    @abstractmethod
    def kernel_for(self, goal: Goal, penalty: QuadraticTerms, allowed: Allowed, weights: Weights, leads: bool) -> Any:
        """The objective's kernel `leads`, and only it may change what the stack keeps about a node."""

    def new_kernel(self) -> Any:
        problem, market, allowed = self.run.problem, self.run.problem.market, self._allowed
        penalty, weights = QuadraticTerms.of(problem.penalty, self._count), self._weights(in_worst_case=True)
        if not market.targets:
            return self.kernel_for(problem.goal, penalty, allowed, weights, leads=True)
        # Writable copies give both kernels one type, which is compiled once.
        goal, scratch = (Goal(*np.array(problem.goal)) for _ in range(2))
        objective = self.kernel_for(goal, penalty, allowed, weights, leads=True)
        no_penalty, weights = QuadraticTerms.of(None, self._count), self._weights(market.targets_in_worst_case)
        no_rules = allowed._replace(rows=allowed.rows[:0], limits=allowed.limits[:0])
        surplus = self.kernel_for(scratch, no_penalty, no_rules, weights, leads=False)._replace(tables=objective.tables)
        targets, layers = pack_targets(market), new_layers(len(market.targets), objective.tables)
        return TargetedKernel(
            objective, surplus, targets, layers, objective.entry_bounds, self.has_bins, objective.prices
        )

    def _weights(self, in_worst_case: bool) -> Weights:
        if self.restricted_set is None:
            assert self._divergence
            return self._divergence if in_worst_case else (NOMINAL, 0.0)
        if in_worst_case:
            return self.restricted_set.pack()
        return PackedSet(cuts=np.array([self.run.problem.target_adversary.worst_case(np.zeros(self._types)).weights]))

    def extend(self, evaluation: Evaluation) -> bool:
        """Targets that must hold in the worst case add theirs too."""
        problem, market, has_grown = self.run.problem, self.run.problem.market, super().extend(evaluation)
        if self.restricted_set and market.targets_in_worst_case:
            choices = problem.choose(evaluation.prices)
            for target in market.targets:
                paid = choices.paid(target.goal(market.profit).margin(evaluation.prices))
                has_grown |= self._add_worst_case(paid, problem.adversary.worst_case(paid).weights)
        return has_grown

"""What a bound gives the driver."""

import math
from abc import ABC, abstractmethod
from types import SimpleNamespace
from typing import Any, ClassVar, cast

import numpy as np

from firmprice.ambiguity.kernels.restricted import RestrictedSet
from firmprice.model import Feature
from firmprice.numerics.arrays import Floats
from firmprice.numerics.compiler import prepare
from firmprice.problem import Evaluation
from firmprice.solvers.branch_and_bound.depth_first import STATE, Kernel, Stack, as_record, depth_first
from firmprice.solvers.run import Run

STACK_DEPTH = 384
# The forms of the loop that this process has loaded.
_LOADED: set[tuple[type, bool, bool]] = set()


class Relaxation(ABC):
    """Makes the kernels that bound the nodes of one run. An interpreted kernel runs on one thread, by default.

    With a `restricted_set`, bounds hold but candidates' values may be too high, so the driver confirms them.
    """

    supports: ClassVar[frozenset[Feature]]
    is_compiled: ClassVar[bool] = True
    # False if the bound rests on something that the user has not declared, and so only guides the search.
    is_proof = True
    # Whether a node is much cheaper on the stack that its parent was on.
    remembers = False
    # How many nodes are searched in a round.
    divers = 8
    restricted_set: RestrictedSet | None = None

    def __init__(self, run: Run) -> None:
        self.run = run
        # Any thread may set this to 1, to make every search return after its present node.
        self.stop = np.zeros(1)
        self._idle: list[Kernel] = []

    @property
    @abstractmethod
    def work_per_pass(self) -> float:
        """The work of a node that looks at every type, in units of about 10 ns."""

    @property
    def is_threaded(self) -> bool:
        """Whether kernels can run side by side."""
        return self.is_compiled

    @abstractmethod
    def new_kernel(self) -> Kernel: ...

    def regions(self, low: Floats, high: Floats) -> Floats:
        """The regions for some boxes, given as rows of lowest and of highest prices. By default, those two rows."""
        return np.array([low, high]).swapaxes(0, 1)

    def nodes(self, low: Floats, high: Floats, bound: float = math.inf) -> Any:
        """An array of records, each a `region` and its `bound`."""
        regions = self.regions(low, high)
        nodes = np.empty(len(regions), [("region", float, regions.shape[1:]), ("bound", float)])
        nodes["region"], nodes["bound"] = regions, bound
        return nodes

    def new_memory(self) -> Any:
        """What a kernel keeps about the nodes of one stack, if anything."""
        return None

    def copy_memory(self, source: Any, place: int, target: Any) -> None:
        """Copy what is kept about a node to the bottom of another stack, if the kernel `remembers`."""
        raise NotImplementedError

    def new_stack(self) -> Stack:
        shape = self.regions(*np.zeros((2, 1, len(self.run.problem.market.products)))).shape[1:]
        return Stack(np.empty((STACK_DEPTH, *shape)), np.empty(STACK_DEPTH), self.new_memory())

    def extend(self, evaluation: Evaluation) -> bool:
        """Add a true worst case to the restricted set, while no kernel runs. False if that added nothing."""
        return self._add_worst_case(evaluation.payoffs, evaluation.worst_case_weights)

    def _add_worst_case(self, payoffs: Floats, weights: Floats) -> bool:
        if has_grown := self.restricted_set is not None and self.restricted_set.extend(payoffs, weights):
            self._idle.clear()
        return has_grown

    def prepare(self) -> None:
        """Load the loop for this kernel, or compile it with due notice."""
        form = type(self), self.restricted_set is None, bool(self.run.problem.market.targets)
        if self.is_compiled and form not in _LOADED:
            arguments = self.new_kernel(), self.new_stack(), as_record(STATE), self.stop, self.stop
            prepare(depth_first, arguments, self.run.compiling)
            _LOADED.add(form)

    def search(self, stack: Stack, best_prices: Floats, **given: Any) -> SimpleNamespace:
        """Run the loop on an idle kernel, from a state with the `given` fields. Threads may call this at once."""
        try:
            kernel = self._idle.pop()
        except IndexError:
            kernel = self.new_kernel()
        loop, values = cast(Any, depth_first), STATE | given
        if self.is_compiled:
            loop(kernel, stack, record := as_record(values), self.stop, best_prices)
            state = SimpleNamespace(**dict(zip(STATE, record.item(), strict=True)))
        else:
            loop.py_func(kernel, stack, state := SimpleNamespace(**values), self.stop, best_prices)
        self._idle.append(kernel)
        return state

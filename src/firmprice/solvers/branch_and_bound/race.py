"""Two trees with different bounds take turns on one problem, and share the best prices. Either can prove them."""

import math
from collections.abc import Callable

from firmprice.solvers.branch_and_bound.tree import FIRST_BUDGET, Tree
from firmprice.solvers.run import Run

_FIRST_TURN = 8 * FIRST_BUDGET
# Most searches end within a head start this long, and so never load the challenger's kernel.
_HEAD_START_NODES, HEAD_START = 3000, 5e8
# The tree with the worse outlook gets as much work as the other up to this amount, and then its least share.
_EVEN_WORK = 2e7
_TURNS_AHEAD = 4


class Runner:
    """A tree whose work doubles with each turn. It leaves the race early if it `gives_up`.

    It is trusted to finish within its `expected_work`, whatever its pace until then.
    """

    def __init__(
        self,
        run: Run,
        tree: Tree,
        gives_up: Callable[[], bool] = lambda: False,
        *,
        expected_work: float = 0.0,
        least_share: float = 1 / 16,
    ) -> None:
        self._run, self.tree, self._gives_up, self._expected_work = run, tree, gives_up, expected_work
        self.least_share = least_share
        self.is_finished = self.has_given_up = False
        # Its own gap after a few more turns like the last.
        self.outlook = 0.0

    def take_turn(self) -> None:
        run, tree = self._run, self.tree
        before, goal = tree.bound - run.value, max(2 * tree.work, _FIRST_TURN)
        self.is_finished = tree.search(until=lambda: self._gives_up() or run.is_proved or tree.work >= goal)
        self.has_given_up = not (self.is_finished or run.is_proved) and self._gives_up()
        if 0 < before < math.inf and tree.work >= self._expected_work:
            gap = tree.bound - run.value
            self.outlook = gap * (gap / before) ** _TURNS_AHEAD


def race(run: Run, favourite: Runner, new_challenger: Callable[[], Runner], *, head_start: float) -> Tree | None:
    """Give turns until the run is over. Returns a tree that gave up, if that is what ended the race.

    The challenger joins after the favourite's first turn, or a `head_start` of about so much work.
    """
    runners = [favourite]
    while not (run.is_proved or run.upper_bound == -math.inf or run.should_stop()):
        is_late = run.stats["nodes"] > _HEAD_START_NODES or favourite.tree.work > head_start
        if len(runners) == 1 and (favourite.is_finished or is_late):
            runners.append(new_challenger())
        if not (left := sorted((each for each in runners if not each.is_finished), key=lambda each: each.outlook)):
            break
        due = max(min(left[0].tree.work, _EVEN_WORK), left[-1].least_share * left[0].tree.work)
        runner = left[-1] if left[-1].tree.work < due else left[0]
        runner.take_turn()
        if runner.has_given_up:
            return runner.tree
    return None

"""How hard to work on a node. The figures were fitted on `drawn`, and temperatures are in typical margins."""

import math
from typing import NamedTuple


class Effort(NamedTuple):
    """Each price is cut into about so many `intervals`, and each type has `states`.

    The temperature halves in each of the `stages`, over so many `sweeps`, and ends at `coldest`.
    """

    intervals: int
    states: int
    sweeps: int
    coldest: float
    stages: int = 0


# Each grade takes about three times the work of the last, and leaves about half of its error.
GRADES = (
    Effort(intervals=17, states=26, sweeps=14, coldest=1.6e-4),
    Effort(intervals=25, states=38, sweeps=24, coldest=4e-5),
    Effort(intervals=37, states=54, sweeps=38, coldest=2e-5),
    Effort(intervals=55, states=76, sweeps=56, coldest=1e-5),
    Effort(intervals=90, states=120, sweeps=64, coldest=5e-6),
)
_HOTTEST = 1 / 12
_STAGES_TO_REFINE, _STAGES_AFTER_SPLIT = 5, 4
# After a split, the last temperature is this share of the gap to be closed, up to a limit.
_SHARE_OF_GAP, _WARMEST_END = 0.04, 6.5e-4


def afresh(grade: int) -> Effort:
    effort = GRADES[grade]
    return effort._replace(stages=round(math.log2(_HOTTEST / effort.coldest)))


def to_refine(grade: int) -> Effort:
    """From the messages of the grade below."""
    return GRADES[grade]._replace(stages=_STAGES_TO_REFINE)


def after_split(grade: int, gap: float) -> Effort:
    """From the parent's messages. A wide gap needs less accuracy, and its distributions have further to move."""
    effort = GRADES[grade]
    coldest = max(effort.coldest, min(_SHARE_OF_GAP * gap, _WARMEST_END))
    return effort._replace(coldest=coldest, stages=_STAGES_AFTER_SPLIT)

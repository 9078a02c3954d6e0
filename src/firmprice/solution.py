"""The result of a solve."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from firmprice.advice import warnings_about
from firmprice.evaluation import Evaluation

Status = Literal["optimal", "time_limit", "interrupted", "heuristic"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Evaluation):
    """The best prices found, all that `evaluate` says of them, and what was proved.

    No allowed prices have a value above `upper_bound`, and `gap` is `(upper_bound − value) / |value|`. `details`
    holds what only one method gives, and `stats` whatever varies between runs.
    """

    upper_bound: float
    gap: float
    status: Status
    method: str
    details: dict[str, Any] = field(repr=False)
    stats: dict[str, float] = field(repr=False)

    @cached_property
    def warnings(self) -> list[str]:
        """What a person should know before using these prices."""
        return warnings_about(self)

"""Firms take turns at their best responses, until none moves or the same prices come round again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from firmprice.competition.best_response import Response, respond
from firmprice.competition.game import Game, Player
from firmprice.numerics.arrays import Floats
from firmprice.solvers.run import Run

Status = Literal["equilibrium", "cycle", "unproved", "time_limit", "interrupted"]
# As shares of a price's range. A finer undercut is tried only once the coarser one no longer pays.
_FIRST_UNDERCUT, _FINER, _FINEST_UNDERCUT = 0.01, 0.25, 1e-10
# Prices repeat if they agree to this many digits.
_DIGITS = 9
_MOST_ROUNDS = 5000


@dataclass(frozen=True, eq=False)
class Outcome:
    """`responses` are those to `prices`. `path` has the prices after each move of a cycle, or of the latest rounds."""

    status: Status
    prices: Floats
    responses: list[Response]
    path: Floats
    rounds: int


def play(clock: Run, game: Game, players: Sequence[Player], start: Floats) -> Outcome:
    """Only the given `players` move."""
    prices, undercut, path, seen = start.copy(), _FIRST_UNDERCUT, [start], dict[str, int]()
    status: Status = "unproved"
    for rounds in range(1, _MOST_ROUNDS + 1):  # noqa: B007
        first, responses = len(path), []
        if seen.setdefault(key := " ".join(f"{price:.{_DIGITS}g}" for price in prices), first) < first:
            status, path = "cycle", path[seen[key] :]
            break
        for player in players:
            responses.append(response := respond(clock, game, player, prices, undercut))
            if response.prices is not None and not clock.should_stop():
                prices[player.line] = response.prices
                path.append(prices.copy())
        if clock.should_stop():
            break
        if len(path) == first:
            if _are_content(clock, responses) or undercut < _FINEST_UNDERCUT or game.own.ties is None:
                break
            undercut, seen = undercut * _FINER, {}
    if status == "cycle" or len(path) > first:
        responses = [respond(clock, game, player, prices, undercut) for player in players]
    if _are_content(clock, responses):
        return Outcome("equilibrium", prices, responses, prices[None], rounds)
    if status != "cycle":
        assert clock.stopped_by != "stalled"
        status, path = clock.stopped_by or status, path[len(path) // 2 :]
    return Outcome(status, prices, responses, np.array(path), rounds)


def settle(clock: Run, game: Game, players: Sequence[Player], start: Floats) -> Outcome:
    """A cycle from one start does not rule out an equilibrium, so the highest and the lowest prices are tried too."""
    first = play(clock, game, players, start)
    for end in ("upper", "lower") if first.status == "cycle" else ():
        other = start.copy()
        for player in players:
            other[player.line] = getattr(player.problem.market, end)
        if (outcome := play(clock, game, players, other)).status == "equilibrium":
            return outcome
    return first


def _are_content(clock: Run, responses: Sequence[Response]) -> bool:
    return all(response.is_content(clock.target_gap) for response in responses)

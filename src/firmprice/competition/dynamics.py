"""Firms take turns at their best responses, until none moves or the same prices come round again.

Under logit they first take turns at local best responses, which are cheap, so that one round of proofs usually does.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from firmprice.competition.best_response import Response, climb, respond
from firmprice.competition.game import Game, Player
from firmprice.numerics.arrays import Floats
from firmprice.solvers.run import InnerRun, Run

Status = Literal["equilibrium", "cycle", "unproved", "time_limit", "interrupted"]
# As shares of a price's range. A finer undercut is tried only once the coarser one no longer pays.
_FIRST_UNDERCUT, _FINER, _FINEST_UNDERCUT = 0.01, 0.25, 1e-10
# Prices repeat if they agree to this many digits.
_DIGITS = 9
_MOST_ROUNDS, _MOST_LOCAL_ROUNDS, _MOST_LOCAL_PLAYS = 5000, 200, 4
# Firms move only within this share of the time, and the rest is kept for proofs at the latest prices.
_MOVING_SHARE = 0.7
# Of an unsettled path. Each point costs an evaluation for every firm, after the time is up.
_MOST_POINTS = 50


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
    moving, is_smooth = InnerRun(clock, clock.problem, _MOVING_SHARE), game.own.choice.is_smooth
    status: Status = "unproved"
    # `responses` are those to `prices`, by the player's place.
    rounds, local_plays, responses = 0, _MOST_LOCAL_PLAYS * is_smooth, dict[int, Response]()
    while rounds < _MOST_ROUNDS and not moving.should_stop():
        if is_local := local_plays > 0:
            local_plays, seen = local_plays - 1, {}
            rounds += _play_locally(moving, game, players, prices, path)
        first, rounds, is_exact = len(path), rounds + 1, not is_local
        if seen.setdefault(key := _key(prices), first) < first:
            status, path = "cycle", path[seen[key] :]
            break
        for place, player in enumerate(players):
            # After local play this is likely to be the last round, so it shares all the time that is left.
            within, share = (clock, 1 / (len(players) - place)) if is_local else (moving, 1 / min(len(players), 2))
            responses[place] = response = respond(within, game, player, prices, undercut, share)
            is_exact &= not response.is_cut_short
            if response.prices is not None and not moving.should_stop():
                prices[player.line], responses = response.prices, {}
                path.append(prices.copy())
                if local_plays:
                    break
        # Only proved best responses make a cycle.
        seen = seen if is_exact else {}
        if len(path) == first:
            if _are_content(clock, responses.values()) or undercut < _FINEST_UNDERCUT or is_smooth or not is_exact:
                break
            undercut, seen = undercut * _FINER, {}
    final = _proved(clock, game, players, prices, undercut, responses)
    if _are_content(clock, final):
        return Outcome("equilibrium", prices, final, prices[None], rounds)
    if status != "cycle":
        assert clock.stopped_by != "stalled"
        is_late = moving.stopped_by or any(response.is_cut_short for response in final)
        status, path = clock.stopped_by or ("time_limit" if is_late else status), path[len(path) // 2 :]
        path = path[:: -(1 + len(path) // _MOST_POINTS)][::-1]
    return Outcome(status, prices, final, np.array(path), rounds)


def _play_locally(clock: Run, game: Game, players: Sequence[Player], prices: Floats, path: list[Floats]) -> int:
    """Change `prices` and add to `path` until they repeat. Returns the number of rounds."""
    seen = set[str]()
    while (key := _key(prices)) not in seen and len(seen) < _MOST_LOCAL_ROUNDS:
        seen.add(key)
        for player in players:
            if not clock.should_stop() and (better := climb(clock, game, player, prices)) is not None:
                prices[player.line] = better
                path.append(prices.copy())
    return len(seen) - 1


def _proved(
    clock: Run, game: Game, players: Sequence[Player], prices: Floats, undercut: float, known: dict[int, Response]
) -> list[Response]:
    """Each player's response to these prices. Those that are not `known`, or were cut short, share the time left."""
    is_final = {place: not each.is_cut_short or each.is_content(clock.target_gap) for place, each in known.items()}
    left, responses = [place for place in range(len(players)) if not is_final.get(place)], dict(known)
    for done, place in enumerate(left):
        if place not in known or not clock.should_stop():
            found = respond(clock, game, players[place], prices, undercut, 1 / (len(left) - done))
            responses[place] = min(found, known.get(place, found), key=lambda each: each.bound)
    return [responses[place] for place in range(len(players))]


def _key(prices: Floats) -> str:
    return " ".join(f"{price:.{_DIGITS}g}" for price in prices)


def settle(clock: Run, game: Game, players: Sequence[Player], start: Floats) -> Outcome:
    """A cycle from one start does not rule out an equilibrium, so the highest and the lowest prices are tried too."""
    first = play(clock, game, players, start)
    for end in ("upper", "lower") if first.status == "cycle" else ():
        if clock.should_stop():
            break
        other = start.copy()
        for player in players:
            other[player.line] = getattr(player.problem.market, end)
        if (outcome := play(clock, game, players, other)).status == "equilibrium":
            return outcome
    return first


def _are_content(clock: Run, responses: Iterable[Response]) -> bool:
    return all(response.is_content(clock.target_gap) for response in responses)

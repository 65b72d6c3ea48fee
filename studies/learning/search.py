"""Finding the one set to show for an agent: a small feasible one, or under noise a likely one.

Effort is counted in steps and never by the clock, so the same seed gives the same network.
"""

import math
from dataclasses import replace

from whosways.heuristics import compression
from whosways.heuristics.local_search import LocalSearch
from whosways.heuristics.message_passing import MESSAGE_PASSING, MessagePassing, likely_members
from whosways.instances.rules import MAJORITY
from whosways.instances.task import INFEASIBLE, Answer, Task, found
from whosways.solvers.portfolio import decide
from whosways.solvers.queries.backbone import free_flips

_SHRINKING_EFFORT = 0.002
_ASSUMED_NOISE = 0.12  # only for a first guess; from 0.05 to 0.15 it makes little difference
_BITS_BACK = 2  # a member is cheaper than naming it, since many similar sets would do as well
_MARGIN_BITS = 5


def small_set(task: Task, effort: float) -> Answer:
    """A feasible set, made smaller until the examples single it out or a quick search fails."""
    if task.max_size < 0:
        return INFEASIBLE
    best = _first_set(task, effort)
    low = 0
    while best.chosen is not None and low < len(best.chosen) and not task.expired():
        if singles_out(task, task.lift(best.chosen), 0):
            break
        size = (low + len(best.chosen)) // 2
        smaller = decide(replace(task, max_size=size), budget=_SHRINKING_EFFORT)
        best, low = (best, size + 1) if smaller.chosen is None else (smaller, low)
    return best


def _first_set(task: Task, effort: float) -> Answer:
    """Message passing goes first at any size, since it aims at the true set."""
    if MESSAGE_PASSING.covers(task.instance.rule):
        passing = MessagePassing(task)
        answer = passing.advance(100)
        if answer.chosen is None:
            answer = LocalSearch(task, passing.guess()).advance(200)
        if answer.chosen is not None or not effort:
            return answer
    # Within a small effort, the portfolio's message passing would only repeat ours.
    return decide(task, "message-passing" if effort < 0.02 else "nothing", effort)


def likely_set(task: Task) -> Answer:
    """The set with the shortest description, which explains the signal and not the noise."""
    if task.max_size < 0:
        return INFEASIBLE
    starts = [compression.best_ranked(task)]
    if MESSAGE_PASSING.covers(task.instance.rule):
        starts.append(likely_members(task, _ASSUMED_NOISE))
    ends = [compression.shortest_description(task, start) for start in starts]
    return found(
        min(ends, key=lambda c: compression.description_bits(task, c) - _BITS_BACK * len(c))
    )


def singles_out(task: Task, members: tuple[int, ...], errors: int) -> bool:
    """An estimate of whether no other set of about this size fits as well.

    The outcomes must hold more bits than it takes to name such a set and its errors, and no one
    agent may be free to join or leave.
    """
    m, changes = len(task.rows), int(task.instance.changed.sum())
    rate = changes / max(m, 1)
    if task.instance.rule == MAJORITY:  # any set but the empty one gives a rate in this range
        rate = min(max(rate, 0.25), 0.5)
    evidence = -sum(k * math.log2(p) for k, p in ((changes, rate), (m - changes, 1 - rate)) if k)
    size = min(task.width, len(members) - len(task.constraints.required) + 1)
    needed = compression.subset_bits(task.width)[size] + compression.subset_bits(m)[errors]
    if task.width and evidence < needed + _MARGIN_BITS:
        return False
    limits = replace(task.constraints, max_errors=errors)
    return not free_flips(task.instance, limits, members).any()

"""Following the Waterfall down every way of breaking its ties."""

from statistics import fmean

import numpy as np

from whosways.heuristics.problem import problem_of
from whosways.heuristics.waterfall import check_rule
from whosways.heuristics.waterfall_kernel import next_choices, pack_columns
from whosways.instances.checker import wrong_examples
from whosways.instances.instance import Instance
from whosways.instances.task import Task
from whosways.runtime.errors import truth_value, whole_number

NEVER_FAILS = "never-fails"
UNLUCKY_TIES = "unlucky-ties"
EVERY_TIE_BREAK = "every-tie-break"
UNDETERMINED = "undetermined"


class _OverBudgetError(Exception):
    pass


class _Choices:
    """The Waterfall's next step depends only on its set, so each set is looked at once."""

    def __init__(self, instance: Instance, filters: bool, budget: int) -> None:
        task = Task.compile(instance)
        self.problem = problem_of(task)
        self.bits = np.zeros((2, (len(task.rows) + 63) // 64, task.width), np.uint64)
        self.tied = np.empty(task.width, np.int64)
        pack_columns(self.problem.rows, self.bits)
        self.width = task.width
        self.filters = filters
        self.budget = budget
        self.known: dict[frozenset[int], tuple[bool, list[int]]] = {}
        self.chances: dict[frozenset[int], float] = {}

    def can_end(self, sources: list[int], in_success: bool) -> bool:
        """Whether some path from one of these sources ends in success, or in failure."""
        stack = [frozenset([source]) for source in sources]
        seen = set(stack)
        while stack:
            members = stack.pop()
            feasible, tied = self._look_at(members)
            if feasible or len(members) == self.width:
                if feasible == in_success:
                    return True
                continue
            larger = [members | {agent} for agent in tied]
            stack += [candidate for candidate in larger if candidate not in seen]
            seen.update(larger)
        return False

    def failure_chance(self, source: int) -> float:
        """That of the path from this source, if each of the tied agents is as likely."""
        chances = self.chances
        stack = [frozenset([source])]
        while stack:
            members = stack[-1]
            feasible, tied = self._look_at(members)
            if feasible or len(members) == self.width:
                chances[stack.pop()] = float(not feasible)
                continue
            larger = [members | {agent} for agent in tied]
            if pending := [candidate for candidate in larger if candidate not in chances]:
                stack += pending
            else:
                chances[stack.pop()] = fmean(chances[candidate] for candidate in larger)
        return chances[frozenset([source])]

    def _look_at(self, members: frozenset[int]) -> tuple[bool, list[int]]:
        if members not in self.known:
            if len(self.known) >= self.budget:
                raise _OverBudgetError
            agents = np.fromiter(members, np.int64, len(members))
            feasible, count = next_choices(self.problem, self.bits, agents, self.filters, self.tied)
            self.known[members] = feasible, self.tied[:count].tolist()
        return self.known[members]


def waterfall_ties(instance: Instance, *, filters: bool = False, tie_budget: int = 100_000) -> str:
    """When does the Waterfall give up on this instance?

    `never-fails`, with `unlucky-ties` only, under `every-tie-break`, or `undetermined` if that
    takes looking at more than `tie_budget` sets.
    """
    check_rule(instance)
    filters = truth_value(filters, "filters")
    choices = _Choices(instance, filters, whole_number(tie_budget, "tie_budget"))
    sources = list(range(instance.num_candidates))
    if _is_plain(instance):
        return NEVER_FAILS
    try:
        if not all(choices.can_end([source], in_success=False) for source in sources):
            return NEVER_FAILS
        return UNLUCKY_TIES if choices.can_end(sources, in_success=True) else EVERY_TIE_BREAK
    except _OverBudgetError:
        return UNDETERMINED


def exact_miss_probability(instance: Instance, filters: bool, tie_budget: int) -> float | None:
    """None beyond the budget. Each source breaks its ties afresh, so their chances multiply."""
    if _is_plain(instance):
        return 0.0
    choices = _Choices(instance, filters, tie_budget)
    probability = 1.0
    try:
        for source in range(instance.num_candidates):
            probability *= choices.failure_chance(source)
            if not probability:
                break
    except _OverBudgetError:
        return None
    return probability


def _is_plain(instance: Instance) -> bool:
    """Whether nobody or everybody is feasible, which the Waterfall always tries."""
    everybody = range(instance.num_candidates)
    return any(not wrong_examples(instance, members) for members in ([], list(everybody)))

"""The searches that pursue an objective directly, instead of deciding one level after another.

Each takes a turn when `objective_turns.py` gives it one, and states what it has found as probes: a
better set, or a level that is refuted.
"""

import math
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from whosways.heuristics.annealing import Annealing
from whosways.instances.descent import BoundSearch, Probe
from whosways.instances.result import Status
from whosways.instances.task import UNKNOWN, Answer, Task
from whosways.runtime.clock import thread_pool
from whosways.runtime.processes.isolation import call_isolated
from whosways.solvers.backends.cpsat import CPSAT, CpSatSettings, minimise_quantity
from whosways.solvers.backends.relaxation import relaxation_bound
from whosways.solvers.enumeration.costs import STEP_SECONDS
from whosways.solvers.enumeration.search import Enumeration, allowed_errors, refutation
from whosways.solvers.enumeration.truth_table import ENUMERATION
from whosways.solvers.models.objective_model import RowPart
from whosways.solvers.portfolio.engines import enumeration_delay, enumeration_share
from whosways.solvers.portfolio.parameters import PARAMETERS
from whosways.solvers.portfolio.parts import timed


class Optimiser(Protocol):
    """It gets no turn before all optimisers together have spent `earliest` seconds."""

    earliest: float
    spent_seconds: float

    def share(self, search: BoundSearch) -> float:
        """Its share of the time, relative to the others'. With 0 it gets no turn."""

    def work(self, search: BoundSearch, seconds: float) -> list[Probe]:
        """Take a turn of about this length."""


def _refuted(search: BoundSearch, bound: int, method: str) -> list[Probe]:
    """The probe that raises the lower bound to this, if it does."""
    bound = min(bound, search.upper_bound())
    if bound <= search.lower_bound:
        return []
    return [Probe(bound - 1, Answer(Status.INFEASIBLE, method=method))]


def _found(search: BoundSearch, answer: Answer, method: str) -> Probe:
    return Probe(search.upper_bound() - 1, Answer(Status.FEASIBLE, answer.chosen, method=method))


class AnnealingOptimiser:
    """Lowers the errors."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.annealing = Annealing(task)
        self.earliest = 0.0
        self.spent_seconds = 0.0

    def share(self, search: BoundSearch) -> float:
        return PARAMETERS.annealing_turn_share

    def work(self, search: BoundSearch, seconds: float) -> list[Probe]:
        step_seconds = PARAMETERS.annealing_step.seconds(len(self.task.rows))
        answer = timed(
            self.task, "annealing", self.annealing.advance, int(seconds / step_seconds) + 1
        )
        self.spent_seconds += seconds
        if answer.chosen is None:
            return []
        best = search.upper_bound(), len(search.incumbent.chosen or ())
        if (self.task.errors(answer.chosen), len(answer.chosen)) >= best:
            return []
        return [_found(search, answer, "annealing")]


class EnumerationOptimiser:
    """One pass of implicit enumeration, which decides the errors and the size together."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.enumeration: Enumeration | None = None
        self.earliest = enumeration_delay(task)
        self.spent_seconds = 0.0

    def remaining_seconds(self) -> float:
        if self.enumeration is None:
            return math.inf
        return self.enumeration.remaining_seconds() / self.task.workers

    def share(self, search: BoundSearch) -> float:
        return 1.0 if self.enumeration is None else enumeration_share(self.enumeration)

    def work(self, search: BoundSearch, seconds: float) -> list[Probe]:
        task = self.task
        self.enumeration = self.enumeration or Enumeration(task)
        enumeration = self.enumeration
        enumeration.tighten(allowed_errors(task, search.incumbent.chosen))
        spent_before = enumeration.spent_seconds()
        with thread_pool(task.workers) if task.workers > 1 else nullcontext() as pool:
            answer = timed(
                task, ENUMERATION, enumeration.advance, task.workers * seconds / STEP_SECONDS, pool
            )
        spent = (enumeration.spent_seconds() - spent_before) / task.workers
        self.spent_seconds += spent + PARAMETERS.enumeration_turn_overhead
        if answer.chosen is not None:
            return [_found(search, answer, ENUMERATION)]
        if answer.status is Status.UNKNOWN:
            return []

        level = search.upper_bound() - 1
        return [Probe(level, replace(refutation(search.task_at(level)), method=ENUMERATION))]


@dataclass
class RelaxationOptimiser:
    """Solves the linear relaxation, and adds to any `cuts` for as long as they raise its bound."""

    earliest: float
    cuts: list[RowPart] | None
    spent_seconds: float = 0.0
    tolerances: list[float] = field(default_factory=lambda: list(PARAMETERS.relaxation_tolerances))
    highest_bound: float = math.inf
    cost: float = -math.inf

    def share(self, search: BoundSearch) -> float:
        can_help = self.tolerances and search.lower_bound < self.highest_bound
        return PARAMETERS.relaxation_turn_share if can_help else 0.0

    def work(self, search: BoundSearch, seconds: float) -> list[Probe]:
        dual = timed(
            search.task,
            "relaxation",
            relaxation_bound,
            search.task,
            search.quantity,
            self.tolerances[0],
            self.cuts or (),
        )
        has_gained = dual.cost > self.cost + PARAMETERS.least_gain_of_cuts
        if self.cuts is not None and dual.cuts and has_gained:
            self.cuts += dual.cuts
        else:
            self.tolerances.pop(0)
            self.highest_bound = dual.highest_bound
        self.cost = dual.cost
        entries = int(np.count_nonzero(search.task.rows))
        self.spent_seconds += PARAMETERS.relaxation_turn.seconds(entries)
        return _refuted(search, dual.bound, "relaxation")


@dataclass
class CpSatOptimiser:
    """CP-SAT, asked to beat the incumbent. It cannot be paused, so it restarts with more effort."""

    earliest: float
    default_share: float
    effort: float
    cuts: list[RowPart]
    spent_seconds: float = 0.0

    def share(self, search: BoundSearch) -> float:
        """With errors, it gets more while the bound is its own."""
        leads = search.task.max_errors and search.refutation.method == "cpsat"
        share = self.default_share * (PARAMETERS.cpsat_leading_factor if leads else 1)
        # A run cannot be paused, so the others get their time for half of the next one beforehand.
        upcoming = PARAMETERS.cpsat_effort_seconds * self.effort / 2
        if self.spent_seconds:
            share *= self.spent_seconds / (self.spent_seconds + upcoming)
        return share

    def work(self, search: BoundSearch, seconds: float) -> list[Probe]:
        task = search.task_at(search.upper_bound() - 1)
        # With relaxation variables, its presolve costs more than it gains.
        settings = CpSatSettings(2, not task.max_errors, self.effort)
        arguments = (task, search.quantity, settings, self.cuts)
        answer = timed(
            task,
            "cpsat",
            call_isolated,
            minimise_quantity,
            arguments,
            task.deadline,
            UNKNOWN,
            CPSAT.library,
        )
        self.spent_seconds += PARAMETERS.cpsat_effort_seconds * self.effort
        self.effort *= PARAMETERS.cpsat_effort_growth
        if answer.status is Status.INFEASIBLE:
            return _refuted(search, search.upper_bound(), "cpsat")
        probes = _refuted(search, answer.bound, "cpsat")
        return probes if answer.chosen is None else [_found(search, answer, "cpsat"), *probes]

"""One run of a method on an instance, inside a helper process."""

import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from whosways.instances.errors import InputError, WrongAnswerError
from whosways.instances.instance import Instance
from whosways.instances.result import Status
from whosways.solvers.methods import Choice
from whosways.solvers.solve import solve
from whosways.solvers.warm_up import warm_up
from whosways.studies.bench.database import describe_environment, instance_from
from whosways.studies.parallel import Failure
from whosways.studies.watchdog import off_the_clock

#: The instance's id, the method, the seed, and the instance as the database holds it.
Job = tuple[int, str, int, tuple[Any, ...]]


class Run(NamedTuple):
    """A row of the `runs` table, but with the environment described instead of numbered."""

    instance: int
    method: str
    seed: int
    status: str
    seconds: float
    influencers: str | None = None
    size: int | None = None
    errors: int | None = None
    bound: int | None = None
    detail: str = ""
    environment: str | None = None

    @staticmethod
    def of(outcome: "tuple[Any, ...] | Failure") -> "Run":
        """From what a `Runner` returned, which leaves all the work that it can to this process."""
        if isinstance(outcome, Failure):
            instance, method, seed, _ = outcome.job
            return Run(
                instance, method, seed, outcome.cause, outcome.seconds, detail=outcome.detail
            )
        members = None if outcome[5] is None else str(list(outcome[5]))
        return Run._make((*outcome[:5], members, *outcome[6:]))


@dataclass
class Runner:
    choices: dict[str, Choice]
    objective: str
    time_limit: float
    warm: set[str] = field(default_factory=set)
    last: tuple[tuple[Any, ...], Instance] | None = None

    @cached_property
    def environment(self) -> str:
        return describe_environment()

    def __call__(self, job: Job) -> tuple[Any, ...]:
        number, method, seed, stored = job
        if method not in self.warm:
            with off_the_clock():
                warm_up(self.choices[method])
                _ = self.environment
            self.warm.add(method)
        if self.last is None or self.last[0] is not stored:  # an instance's seeds come in a row
            self.last = stored, instance_from(*stored)
        outcome = self._attempt(self.last[1], method, seed)
        if outcome[1] >= self.time_limit:
            self.warm.clear()  # a solver's process may have been killed
        return number, method, seed, *outcome, self.environment

    def _attempt(self, instance: Instance, method: str, seed: int) -> tuple[Any, ...]:
        started, limit = time.monotonic(), self.time_limit
        try:
            result = solve(
                instance,
                self.choices[method],
                objective=self.objective,
                time_limit=limit,
                seed=seed,
            )
        except Exception as error:
            kinds = {InputError: "unsupported", WrongAnswerError: "wrong", MemoryError: "memout"}
            cause = error.__cause__ if isinstance(error.__cause__, MemoryError) else error
            status = next(
                (name for kind, name in kinds.items() if isinstance(cause, kind)), "crash"
            )
            return status, time.monotonic() - started, None, None, None, None, str(error)
        # Solvers with a clock of their own may stop a moment early.
        late = result.seconds >= 0.95 * limit and result.status is Status.UNKNOWN
        status, members = "timeout" if late else str(result.status), result.influencers
        sizes = (None, None) if members is None else (len(members), len(result.unexplained))
        return status, result.seconds, members, *sizes, result.bound, result.method

"""What the queries share: many calls of `solve` on one question, under one deadline."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from whosways.instances.checker import Constraints, question
from whosways.instances.instance import Instance, Name
from whosways.instances.result import Result
from whosways.runtime.clock import deadline_after, limit_until, now
from whosways.runtime.errors import InputError, whole_number
from whosways.solvers.methods import MethodLike, choose_for_many
from whosways.solvers.resolved_method import Choice
from whosways.solvers.solve import solve

_FIRST_SLICE = 0.02  # seconds


@dataclass(frozen=True)
class Asker:
    constraints: Constraints
    choice: Choice
    deadline: float
    seed: int

    @staticmethod
    def checked(
        instance: Instance,
        method: MethodLike,
        max_size: int | None,
        max_errors: int,
        required: Iterable[Name],
        forbidden: Iterable[Name],
        time_limit: float | None,
        seed: int,
    ) -> "Asker":
        """Check a query's arguments, and start its clock."""
        deadline = deadline_after(time_limit)
        constraints = question(instance, "any", max_size, max_errors, required, forbidden)
        choice = choose_for_many(method)
        if not choice.method.complete:
            raise InputError(f"an exact query needs a complete method, and {choice.spec} is not")
        return Asker(constraints, choice, deadline, whole_number(seed, "seed"))

    def ask(
        self,
        instance: Instance,
        required: Iterable[Name] = (),
        forbidden: Iterable[Name] = (),
        seconds: float = math.inf,
    ) -> Result:
        """Solve the question with more agents fixed, for at most so many seconds."""
        limits = self.constraints
        return solve(
            instance,
            self.choice,
            max_size=limits.max_size,
            max_errors=limits.max_errors,
            required=[*limits.required, *required],
            forbidden=[*limits.forbidden, *forbidden],
            time_limit=limit_until(min(self.deadline, now() + seconds)),
            seed=self.seed,
        )

    def expired(self) -> bool:
        return now() >= self.deadline

    def slices(self) -> Iterator[float]:
        """Growing times for each sub-question, so that one hard one cannot starve the rest."""
        seconds = math.inf if self.deadline == math.inf else _FIRST_SLICE
        while not self.expired():
            yield seconds
            if seconds >= self.deadline - now():
                return
            seconds *= 6

"""What a solve may use of the process that asked for it: a cluster, and someone to tell."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from whosways.runtime.clock import now

_QUIET_SECONDS = 0.5  # between reports


@dataclass(frozen=True)
class SolveProgress:
    """How far a solve has come.

    Attributes
    ----------
    closed
        The share of the current tree that is closed, if each split halved a case. Under an
        objective, each better set starts a new tree.
    influencers
        The best set so far, under an objective.
    value, bound
        Its size or its errors, and a proven lower bound on those.
    """

    closed: float = 0.0
    influencers: tuple[int, ...] | None = None
    value: int | None = None
    bound: int | None = None


class Caller:
    """`slots` says how many jobs the cluster can have under way."""

    def __init__(
        self,
        listener: Callable[[SolveProgress], None] | None = None,
        cluster: Executor | None = None,
        slots: Callable[[], int] = int,
    ) -> None:
        self.listener = listener
        self.cluster = cluster
        self.slots = slots
        self.progress = SolveProgress()
        self.due = now() + _QUIET_SECONDS if listener else math.inf

    def __reduce__(self) -> tuple[Any, ...]:
        return Caller, ()  # none of it goes to a helper process

    def unheard(self) -> "Caller":
        return Caller(None, self.cluster, self.slots)

    def note(self, **news: Any) -> None:
        if self.listener:
            self.progress = replace(self.progress, **news)

    def tell(self, closed: Callable[[], float] | None) -> None:
        """Report, unless that was done a moment ago."""
        if self.listener and now() >= self.due:
            self.note(**{"closed": max(0.0, closed())} if closed else {})
            self.listener(self.progress)
            self.due = now() + _QUIET_SECONDS


NOBODY_CALLS = Caller()

"""What a solve may use of the process that asked for it: a cluster, and a progress callback."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from whosways.runtime.clock import now

_SECONDS_BETWEEN_REPORTS = 0.5


@dataclass(frozen=True)
class SolveProgress:
    """How far a solve has come.

    Attributes
    ----------
    closed
        The share of the current tree that is closed, if each split halved a node. Under an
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


class SolveContext:
    """It stays in this process: a worker process gets an empty one.

    Attributes
    ----------
    callback
        Is given the `progress` about twice a second.
    cluster, capacity
        An executor for parts of the tree, and how many jobs it can have under way.
    """

    def __init__(
        self,
        callback: Callable[[SolveProgress], None] | None = None,
        cluster: Executor | None = None,
        capacity: Callable[[], int] = lambda: 0,
    ) -> None:
        self.callback = callback
        self.cluster = cluster
        self.capacity = capacity
        self.progress = SolveProgress()
        self._next_report = now() + _SECONDS_BETWEEN_REPORTS

    def __reduce__(self) -> tuple[object, ...]:
        return SolveContext, ()

    def without_callback(self) -> "SolveContext":
        return SolveContext(None, self.cluster, self.capacity)

    def update(self, influencers: tuple[int, ...] | None, value: int | None, bound: int) -> None:
        """Record the incumbent and the bound, for the next report."""
        if self.callback:
            self.progress = SolveProgress(self.progress.closed, influencers, value, bound)

    def emit(self, closed_fraction: Callable[[], float] | None = None) -> None:
        """Call the callback, unless that was done a moment ago. Only then is the tree measured."""
        if self.callback and now() >= self._next_report:
            if closed_fraction:
                self.progress = replace(self.progress, closed=max(0.0, closed_fraction()))
            self.callback(self.progress)
            self._next_report = now() + _SECONDS_BETWEEN_REPORTS


NO_CONTEXT = SolveContext()

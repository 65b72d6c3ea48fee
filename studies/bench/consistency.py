"""Noticing when two answers for one instance cannot both be true."""

import math
from dataclasses import dataclass, field

from whosways.studies.bench.reference import Facts
from whosways.studies.bench.runs import Run


@dataclass
class Referee:
    """Keeps each instance's best checked value and highest claimed bound, with their sources."""

    objective: str
    best: dict[int, tuple[float, str]] = field(default_factory=dict)
    bound: dict[int, tuple[float, str]] = field(default_factory=dict)

    def know(self, facts: Facts) -> None:
        """Take in what the generator or `auto` knew. A generator's set bounds no objective."""
        source = "auto" if facts.settled else "its generator"
        if facts.best is not None:
            self._offer(facts.instance, facts.best, f"auto reaches {facts.best}")
        elif facts.known == "feasible":
            found = f"the set {facts.witness}" if facts.witness else "a feasible set"
            self._offer(facts.instance, 2**62, f"{source} has {found}")
        elif facts.known == "infeasible" and self.objective != "fewest-errors":
            self.bound[facts.instance] = (math.inf, f"{source} says infeasible")

    def _offer(self, instance: int, value: float, source: str) -> None:
        if value < self.best.get(instance, (math.inf,))[0]:
            self.best[instance] = (value, source)

    def objection(self, run: Run) -> str | None:
        """Take in a run, and say what is wrong with it, if anything."""
        if run.status == "wrong":
            return run.detail
        instance = run.instance
        if run.size is not None:
            value = {"any": 0, "smallest": run.size}.get(self.objective, run.errors or 0)
            self._offer(instance, value, f"{run.method} found the set {run.influencers}")
        if run.status == "infeasible":
            self.bound[instance] = (math.inf, f"{run.method} says infeasible")
        elif run.bound and run.bound > self.bound.get(instance, (0,))[0]:
            self.bound[instance] = (run.bound, f"{run.method} claims the lower bound {run.bound}")
        if (
            instance in self.bound
            and self.bound[instance][0] > self.best.get(instance, (math.inf,))[0]
        ):
            return f"{self.bound[instance][1]}, but {self.best[instance][1]}"
        return None

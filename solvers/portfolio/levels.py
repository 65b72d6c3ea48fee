"""Closing the gap of an objective one level at a time, by runs of the portfolio.

The primal side runs the portfolio to beat the incumbent by one. The dual side runs the complete
searches alone, to refute the lowest open level. The time is split evenly, until the primal side
is about to close the whole gap. Each side's run is kept and continued until its level changes.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from whosways.instances.descent import BoundSearch, Probe, Quantity
from whosways.instances.task import Answer
from whosways.solvers.portfolio.parameters import PARAMETERS
from whosways.solvers.portfolio.run import PortfolioRun


class _RunAtLevel(NamedTuple):
    level: int
    run: PortfolioRun


@dataclass
class LevelSearch:
    """Chooses the level to work on next.

    Attributes
    ----------
    primal_parts, dual_parts
        The parts of the portfolio on each side. Without any dual ones, the bound rises only by the
        primal side's refutations.
    time_balance
        The seconds that the dual side has earned, and not used.
    first_untried
        The level above those that have withstood the primal side's first rounds.
    """

    primal_parts: Collection[str]
    dual_parts: Collection[str]
    earliest: float = 0.0
    spent_seconds: float = 0.0
    time_balance: float = 0.0
    first_untried: int = 0
    primal: _RunAtLevel | None = None
    dual: _RunAtLevel | None = None

    def share(self, search: BoundSearch) -> float:
        """With errors, annealing finds the sets. So it stands back while CP-SAT gives the bound."""
        trails = search.task.max_errors and search.refutation.method == "cpsat"
        return PARAMETERS.levels_trailing_share if trails else 1.0

    def work(self, search: BoundSearch, seconds: float) -> list[Probe]:
        """One round of one run, whose length the portfolio decides."""
        # A set at this level would beat the incumbent.
        improving = search.upper_bound() - 1
        if self.dual_parts and self.time_balance > 0 and search.lower_bound < improving:
            return [self._dual_round(search, search.lower_bound)]
        level = improving
        # Among many candidates the gap is wide and each level is costly, so it is first bisected.
        is_wide = search.quantity is Quantity.SIZE and search.task.width >= PARAMETERS.wide
        if is_wide and search.incumbent.chosen is not None:
            lowest = max(search.lower_bound, self.first_untried)
            level = min(improving, (lowest + improving + 1) // 2)
        return [self._primal_round(search, level)]

    def _round(self, run: PortfolioRun, credit: float) -> Answer:
        """Run a round, each second of which earns the dual side this many seconds."""
        spent_before = run.spent_seconds
        answer = run.run_round()
        self.spent_seconds += run.spent_seconds - spent_before
        self.time_balance += credit * (run.spent_seconds - spent_before)
        return answer

    def _dual_round(self, search: BoundSearch, level: int) -> Probe:
        if self.dual is None or self.dual.level != level:
            # The progress shows the primal side's tree.
            silent = replace(search.task_at(level), caller=search.task.caller.without_callback())
            self.dual = _RunAtLevel(level, PortfolioRun(silent, self.dual_parts))
        return Probe(level, self._round(self.dual.run, -1))

    def _primal_round(self, search: BoundSearch, level: int) -> Probe:
        if self.primal is None or self.primal.level != level:
            self.primal = _RunAtLevel(level, PortfolioRun(search.task_at(level), self.primal_parts))
        run = self.primal.run
        # The first rounds are enough for most levels, and earn the dual side no time.
        credit = 0.0
        if run.round_seconds > PARAMETERS.free_primal_round:
            if search.incumbent.chosen is not None:
                self.first_untried = max(self.first_untried, level + 1)
            threshold = PARAMETERS.primal_promising_above
            credit = max(PARAMETERS.least_dual_share, threshold / max(threshold, run.progress()))
        return Probe(level, self._round(run, credit))

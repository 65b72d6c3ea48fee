"""Every tuning number of `auto`.

All "seconds" are estimates from the task's size, never the clock's, so the same seed gives the same
answer under any load. They model about the best speed of the machine in docs/performance.md: real
steps take 1 to 5 times as long. Costs and shares are set together, by scripts/ablate_auto.py and
scripts/engine_map.py. Only their ratios matter, and a change alters which set a seed gives.

Rows are dense if most have no zeros. There, without errors, our own searches beat CP-SAT by orders
of magnitude. On short rows or with errors, its clause learning and cuts can win.
"""

from typing import NamedTuple


class Cost(NamedTuple):
    """The seconds of a step: a fixed part, and a part for each entry that it visits."""

    fixed: float
    per_entry: float

    def seconds(self, entries: float) -> float:
        return self.fixed + self.per_entry * entries


class Shares(NamedTuple):
    """A search's share of a round: as a rule, and while the tree has closed next to nothing."""

    default: float
    early: float


class PortfolioParameters(NamedTuple):
    """The numbers, in the order in which a solve meets them."""

    #: From this many candidates on, message passing goes first, since it favours the true set.
    wide: int = 300
    #: The steps of the first, quick searches. Local search gets more for each candidate.
    quick_message_passing_steps: int = 100
    quick_local_steps: int = 200
    quick_local_steps_per_candidate: int = 2
    #: With errors, enumeration runs alone if it is sure to take no longer than this.
    quick_enumeration: float = 0.02

    #: The lengths of rounds. A short one shows nothing about the tree, and is not worth a thread.
    first_round: float = 5e-4
    short_round: float = 0.005
    longest_round: float = 0.1
    #: Workers wait for each other at the end of a round, so theirs may be longer.
    longest_parallel_round: float = 0.3
    round_growth: float = 0.5
    #: From this many candidates on, even short rounds show how far the tree is from its end.
    adapt_at_once_from: int = 150
    #: Each job on a cluster gets the work of this many rounds, so that waiting hardly counts.
    cluster_rounds: int = 8

    #: Below the first closed fraction, the tree is unlikely to finish, and the early shares apply.
    #: Above the second, the others' shares shrink as it advances, down to the least factor.
    tree_hopeless_below: float = 1e-5
    tree_promising_above: float = 1e-3
    least_share_factor: float = 0.02
    #: Near the root, one long relaxation may still close the whole tree, so it keeps a fair share.
    near_root_depth: int = 12
    near_root_share: float = 0.6
    tree_shares: Shares = Shares(1, 0.1)
    pivot: Cost = Cost(3.5e-7, 4.5e-11)
    #: The entries of a tableau beyond the processor's cache cost this much more.
    cached_entries: int = 250_000
    uncached_entry: float = 1e-10
    first_tableau_entry: float = 3e-9

    #: The first applies on dense rows without errors, and the second on dense rows that are not
    #: wide.
    local_search_leading_share: float = 0.8
    local_search_narrow_share: float = 0.25
    local_search_shares: Shares = Shares(0.2, 0.15)
    local_search_step: Cost = Cost(2e-7, 1.5e-11)
    message_passing_shares: Shares = Shares(0.1, 0.6)
    wide_message_passing_shares: Shares = Shares(0.1, 1.0)
    message_passing_step: Cost = Cost(1e-7, 2e-10)
    message_passing_row_or_column: float = 4e-8
    #: This keeps it out of the first, shortest rounds.
    message_passing_delay: float = 2e-3
    annealing_shares: Shares = Shares(0.4, 0.4)
    annealing_step: Cost = Cost(4e-8, 8e-11)

    #: Without errors the tree nearly always wins. Enumeration then waits for the first, and is not
    #: started if it could take longer than the second.
    exact_enumeration_delay: float = 0.01
    exact_enumeration_limit: float = 2.0
    #: With no more than this left to do, it is as good as finished, and gets that share.
    nearly_enumerated: float = 0.25
    nearly_enumerated_share: float = 20.0
    #: Otherwise its share is the first whose multiple of its time so far covers what is left.
    enumeration_shares: tuple[tuple[float, float], ...] = ((20, 4.0), (200, 1.0))
    least_enumeration_share: float = 0.1

    #: Up to these sizes, on dense rows and on others, the tree solves the relaxation at once.
    small_tableau: int = 100_000
    small_sparse_tableau: int = 20_000
    relaxation_check: Cost = Cost(0.004, 2e-7)
    #: It is solved roughly at first, and closely only if that could raise the bound.
    relaxation_tolerances: tuple[float, ...] = (1e-4, 1e-8)

    #: Without errors, it trails on dense rows, and wherever this share of the entries is not 0.
    long_rows_density: float = 0.4
    cpsat_trailing_shares: Shares = Shares(0.1, 0.05)
    cpsat_dense_shares: Shares = Shares(1.5, 0.5)
    cpsat_sparse_shares: Shares = Shares(1.5, 3)
    #: The tree's dense tableau wastes nearly all its work on a matrix this large and this sparse.
    very_sparse_tableau: int = 50_000
    very_sparse_density: float = 0.03
    cpsat_very_sparse_share: float = 12
    #: A step is one of its deterministic milliseconds. Its first run takes so many, and one more
    #: for so many entries. Each later run takes the factor times the last.
    cpsat_step: float = 2e-3
    cpsat_first_steps: int = 30
    cpsat_entries_per_step: int = 2000
    cpsat_restart_growth: int = 3
    #: So many workers are left to our own searches.
    workers_kept_from_cpsat: int = 2

    #: Under an objective, a turn is half an optimiser's time so far, within these lengths.
    shortest_turn: float = 1e-3
    longest_turn: float = 0.1
    #: An outside solver needs a worker process, so our own searches get a start. On a large dense
    #: matrix, their first runs alone take seconds.
    sparse_start: float = 0.008
    #: Without errors, and with a tableau in the cache, the tree solves the relaxation sooner.
    cached_sparse_start: float = 0.03
    dense_start: Cost = Cost(0.2, 1e-6)
    #: On sparse rows, enumeration takes all turns only if it has no more than this left to do.
    nearly_enumerated_sparse: float = 0.08
    enumeration_turn_overhead: float = 2e-4
    #: Rounds of the primal side up to this length earn the dual side no time.
    free_primal_round: float = 0.01
    #: Once the primal side's tree has closed this fraction, its end is in sight. The dual side's
    #: share then shrinks as it advances, down to the least.
    primal_promising_above: float = 0.01
    least_dual_share: float = 0.1
    #: With errors, while the bound is CP-SAT's: the levels' share, and the factor on its own.
    levels_trailing_share: float = 0.3
    cpsat_leading_factor: float = 2.5
    annealing_turn_share: float = 0.4
    relaxation_turn_share: float = 0.5
    #: It adds no more cuts once a round of them raises its cost by less than this.
    least_gain_of_cuts: float = 0.1
    longest_row_for_cuts: int = 40
    relaxation_turn: Cost = Cost(0.02, 1.5e-6)
    cpsat_dense_turn_share: float = 0.15
    cpsat_sparse_turn_share: float = 0.8
    #: The deterministic seconds of its first turn, their growth, and the seconds that one takes.
    cpsat_first_effort: Cost = Cost(0.08, 1e-6)
    cpsat_effort_growth: float = 8
    cpsat_effort_seconds: float = 0.8


PARAMETERS = PortfolioParameters()

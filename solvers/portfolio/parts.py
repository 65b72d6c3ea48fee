"""The names of the portfolio's parts. Each but presolve and the relaxation is a method too."""

from whosways.solvers.enumeration.truth_table import ENUMERATION

TREE = "branch-and-bound"
PARTS = (
    "presolve",
    "local-search",
    "message-passing",
    TREE,
    "cpsat",
    "annealing",
    ENUMERATION,
    "relaxation",
)
#: The parts that are left, for each value of the option `without`.
WITHOUT = {name: frozenset(PARTS) - {name} for name in ("nothing", *PARTS)}

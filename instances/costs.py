"""An objective as one whole number, as the linear models and the exports state it."""

import math

# A solver's bound in floating point may be this far above the true one.
_ROUNDING = 1e-4


def cost_of(objective: str, candidates: int, size: int, errors: int) -> int:
    """The cost of a set. Under `fewest-errors`, one error outweighs any size."""
    if objective == "fewest-errors":
        return errors * (candidates + 1) + size
    return size if objective == "smallest" else 0


def integer_bound(cost_bound: float) -> int:
    """The least cost that a solver's lower bound leaves possible."""
    return max(0, math.ceil(cost_bound - _ROUNDING)) if math.isfinite(cost_bound) else 0

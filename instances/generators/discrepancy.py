"""Set discrepancy, and its reduction to finding influencers under majority.

The problem is to choose `size` elements so that each row of signs sums to at most `bound` in
absolute value over them. Random balanced rows give a solver no foothold, so draws of one size are
about equally hard.

The reduction uses the paper's gadget for Hitting Set: `size` + 1 auxiliary candidates and `size` +
2 examples, which every feasible set explains by holding all those candidates and exactly `size`
elements.
Each row R then becomes two examples, R x ≥ −bound and −R x ≥ −bound, whose auxiliary entries sum to
`bound` + 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from whosways.instances.arrays import Ints, Signs
from whosways.instances.generators.hitting_set import size_gadget
from whosways.instances.instance import Instance
from whosways.instances.limits import check_matrix
from whosways.runtime.errors import InputError, whole_number

#: There are enough rows for about 2 to the minus this many choices to be expected to fit.
_SPARE_BITS = 5


@dataclass(frozen=True)
class Discrepancy:
    """`rows` has a column for each element."""

    rows: Signs
    size: int
    bound: int

    def encode(self) -> Instance:
        """The instance whose feasible sets are the auxiliary candidates with a choice that fits."""
        elements = self.rows.shape[1]
        auxiliary = np.ones(self.size + 1, np.int8)
        auxiliary[: (self.size - self.bound) // 2] = -1
        signed = np.vstack([self.rows, -self.rows])
        examples = np.hstack([np.tile(auxiliary, (len(signed), 1)), signed])
        matching = np.vstack([examples, size_gadget(self.size, elements)])
        agents = [f"a{j + 1}" for j in range(self.size + 1)]
        agents += [f"b{j + 1}" for j in range(elements)]
        return Instance(matching, np.ones(len(matching), bool), agents=agents)

    def influencers(self, chosen: Ints) -> tuple[int, ...]:
        """The set that stands for these elements."""
        return (*range(self.size + 1), *sorted((self.size + 1 + chosen).tolist()))


def checked_size(elements: int, size: int | None, bound: int) -> int:
    """The size. By default it is half the elements, less one if the parity needs that."""
    whole_number(elements, "elements", least=2)
    if size is None:
        size = elements // 2 - (elements // 2 - bound) % 2
    if not bound < whole_number(size, "size") < elements:
        raise InputError(
            f"the size {size} must be above the bound {bound}, and below the {elements} elements"
        )
    if (size - bound) % 2:
        raise InputError(f"the size {size} and the bound {bound} must be both even or both odd")
    return size


def enough_rows(elements: int, size: int, bound: int) -> int:
    """So many that a random problem probably has no solution. More would not make it easier."""
    plus = elements // 2
    # A choice with k of a row's +1 entries has the sum 2 k − size.
    fitting = sum(
        math.comb(plus, k) * math.comb(elements - plus, size - k)
        for k in range((size - bound) // 2, (size + bound) // 2 + 1)
    )
    choices = math.comb(elements, size)
    if fitting == choices:
        raise InputError(f"every {size} of {elements} elements are within the bound {bound}")
    bits_per_row = -math.log1p(-(choices - fitting) / choices) / math.log(2)
    return math.ceil((math.log2(choices) + _SPARE_BITS) / max(bits_per_row, 1e-12))


def random_problem(
    rng: np.random.Generator, elements: int, size: int, bound: int, rows: int, hidden: Ints | None
) -> Discrepancy:
    """Rows with as many +1 as −1, within one. Any `hidden` elements fit all that are kept."""
    check_matrix(2 * rows + size + 2, elements + size + 1)
    balanced = np.where(np.arange(elements) < elements // 2, 1, -1).astype(np.int8)
    signs = np.empty((rows, elements), np.int8)
    kept = 0
    while kept < rows:
        signs[kept] = rng.permutation(balanced)
        kept += hidden is None or abs(int(signs[kept, hidden].sum())) <= bound
    return Discrepancy(signs, size, bound)

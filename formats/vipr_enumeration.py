"""An `enumerate` step as VIPR derivations, which have no such rule.

The step is spelled out as a tree of assumptions. Where a row can no longer hold, rounding shows
that its relaxation variable is 1, which serves all the nodes below. A leaf adds these up against
the limit on the errors. Such a tree has many nodes, so lines are written as text, without any dense
rows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from whosways.instances.arrays import Flags, Ints, Signs
from whosways.runtime.errors import InputError

#: So many lines take gigabytes.
_MOST_LINES = 5 * 10**6
_CONTRADICTION = "G 1 0"


class Premise(NamedTuple):
    """A line of the file. With a `sign` of −1 it is written as ≤, so its multiplier is negated."""

    number: int
    sign: int = 1

    def times(self, weight: int, divisor: int = 1) -> str:
        return f"{self.number} {_fraction(self.sign * weight, divisor)}"


@cache
def _fraction(numerator: int, denominator: int) -> str:
    return str(Fraction(numerator, denominator))


@dataclass
class EnumerationNode:
    """What holds at a node.

    Attributes
    ----------
    lower, upper
        The bounds of the candidates, and then of any relaxation variables.
    slacks, reach, room
        Each row's slack with the chosen candidates, its +1 entries among the unfixed ones, and how
        many more may be chosen.
    relaxed, error_terms
        Whether each relaxation variable is known to be 1, and its lower bound as a term of a sum.
    """

    lower: list[Premise]
    upper: list[Premise]
    slacks: Ints
    reach: Ints
    room: int
    relaxed: Flags
    error_terms: list[str]

    def copy(self) -> "EnumerationNode":
        return replace(
            self,
            lower=list(self.lower),
            upper=list(self.upper),
            relaxed=self.relaxed.copy(),
            error_terms=list(self.error_terms),
        )


@dataclass
class EnumerationWriter:
    """Writes the trees of one refutation.

    Attributes
    ----------
    write
        Takes a line's inequality and its reason, and returns its number.
    examples, relaxations
        Each example's entries, and the coefficient of its relaxation variable, or 0.
    rows
        The lines of the examples, of the limit on the size, and of that on the errors.
    """

    write: Callable[[str, str], int]
    examples: Signs
    relaxations: Sequence[int]
    rows: Sequence[Premise]
    max_errors: int

    def refute(self, node: EnumerationNode, candidates: Sequence[int]) -> int:
        """Close a node, which is changed in doing so, and return the line of the contradiction."""
        splits = []
        while (result := self._closed(node)) is None:
            j, *candidates = candidates
            zero = self.write(f"L 0 1 {j} 1", "asm")
            one = self.write(f"G 1 1 {j} 1", "asm")
            if one > _MOST_LINES:
                raise InputError(
                    f"as VIPR, its enumeration would take over {_MOST_LINES:,} lines: check it "
                    "with verify, or try for a certificate from the method branch-and-bound"
                )
            node.reach = node.reach - (self.examples[:, j] > 0)
            child = node.copy()
            child.lower[j] = Premise(one)
            child.slacks = node.slacks + self.examples[:, j]
            child.room -= 1
            splits.append((self.refute(child, candidates), one, zero))
            node.upper[j] = Premise(zero, -1)
        for first, one, zero in reversed(splits):
            result = self.write(_CONTRADICTION, f"uns {first} {one} {result} {zero}")
        return result

    def _closed(self, node: EnumerationNode) -> int | None:
        m, n = self.examples.shape
        if node.room < 0:
            bounds = [bound.times(1) for bound in node.lower[:n]]
            return self._sum(_CONTRADICTION, "lin", [self.rows[m].times(1), *bounds])
        lost = node.slacks + np.minimum(node.reach, node.room) < 0
        spare = self.max_errors - int(np.count_nonzero(node.relaxed))
        for k in (lost & ~node.relaxed).nonzero()[0][: max(0, spare + 1)].tolist():
            if not node.error_terms:
                return self._sum(_CONTRADICTION, "lin", self._row_terms(node, k, 1))
            terms = self._row_terms(node, k, self.relaxations[k])
            node.error_terms[k] = Premise(self._sum(f"G 1 1 {n + k} 1", "rnd", terms)).times(1)
            node.relaxed[k] = True
            spare -= 1
        if spare < 0:
            return self._sum(_CONTRADICTION, "lin", [self.rows[m + 1].times(1), *node.error_terms])
        return None

    def _row_terms(self, node: EnumerationNode, k: int, divisor: int) -> list[str]:
        """A lost row, and the bounds that cancel all its candidates."""
        entries = self.examples[k]
        terms = [self.rows[k].times(1, divisor)]
        if node.slacks[k] + node.reach[k] >= 0:
            # Only the limit on the size keeps this row from holding.
            entries = entries - 1
            terms.append(self.rows[len(self.examples)].times(1, divisor))
        for j, entry in enumerate(entries.tolist()):
            if entry:
                terms.append(
                    (node.upper if entry > 0 else node.lower)[j].times(abs(entry), divisor)
                )
        return terms

    def _sum(self, inequality: str, rule: str, terms: list[str]) -> int:
        return self.write(inequality, f"{rule} {len(terms)} {' '.join(terms)}")

"""Hitting Set, and the paper's reduction from it to finding influencers under majority."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from whosways.instances.arrays import Signs
from whosways.instances.checker import unexplained
from whosways.instances.instance import Instance, Name, column_set
from whosways.instances.limits import check_matrix
from whosways.runtime.errors import InputError, excerpt, whole_number

#: Elements may be of any type, as long as they can be hashed and sorted together.
Element: TypeAlias = Any


@dataclass(frozen=True, init=False, repr=False)
class HittingSet:
    """A family of sets. Its elements are those in at least one set, sorted."""

    sets: tuple[frozenset[Element], ...]
    elements: tuple[Element, ...]

    def __init__(self, sets: Iterable[Iterable[Element]]) -> None:
        try:
            family = tuple(map(frozenset, sets))
            elements = tuple(sorted(frozenset().union(*family)))
        except TypeError:
            raise InputError("sets must be collections of elements that sort together") from None
        if frozenset() in family:
            raise InputError(f"set {family.index(frozenset())} is empty, so nothing can hit it")
        self.__dict__.update(sets=family, elements=elements)

    def is_hit_by(self, elements: Iterable[Element]) -> bool:
        """Whether each set holds one of these elements."""
        chosen = _element_set(elements)
        return not any(chosen.isdisjoint(members) for members in self.sets)

    def encode(self, budget: int) -> Instance:
        """The instance whose feasible sets are the hitting sets of exactly `budget` elements.

        Its columns are a_1 to a_{budget + 1}, then the elements. Its rows are the sets, then one
        for each a_j, then one last.
        """
        auxiliary = self._checked(budget) + 1
        m = len(self.sets)
        check_matrix(m + auxiliary + 1, auxiliary + len(self.elements))
        column = {element: auxiliary + j for j, element in enumerate(self.elements)}
        matching = np.full((m + auxiliary + 1, auxiliary + len(self.elements)), -1, np.int8)
        # With all auxiliary agents and `budget` elements chosen, a set's row holds iff it is hit.
        matching[:m, 1:auxiliary] = 1
        for row, members in zip(matching, self.sets, strict=False):
            row[[column[element] for element in members]] = 1
        # The remaining rows force exactly that choice.
        matching[m:] = size_gadget(auxiliary - 1, len(self.elements))
        numbered = all(isinstance(element, int) for element in self.elements)
        labels = self.elements if numbered else range(1, len(self.elements) + 1)
        agents = [*(f"a{j + 1}" for j in range(auxiliary)), *(f"b{label}" for label in labels)]
        return Instance(matching, np.ones(len(matching), bool), agents=agents)

    def decode(self, influencers: Iterable[Name], budget: int) -> frozenset[Element]:
        """The hitting set that a feasible set of `encode(budget)` stands for."""
        instance = self.encode(budget)
        columns = column_set(instance, influencers, "influencers")
        if wrong := unexplained(instance, columns):
            raise InputError(f"the set fails example {wrong[0]}, so it stands for no hitting set")
        return frozenset(self.elements[j - budget - 1] for j in columns if j > budget)

    def influencers(self, hitting_set: Iterable[Element], budget: int) -> tuple[int, ...]:
        """A feasible set of `encode(budget)`, from a hitting set padded up to the budget."""
        budget = self._checked(budget)
        chosen = _element_set(hitting_set)
        if unknown := chosen.difference(self.elements):
            raise InputError(f"{excerpt(unknown.pop())} is in none of the sets")
        if len(chosen) > budget or not self.is_hit_by(chosen):
            raise InputError(f"these elements are not a hitting set of at most {budget}")
        padding = [element for element in self.elements if element not in chosen]
        chosen.update(padding[: budget - len(chosen)])
        picked = (budget + 1 + j for j, element in enumerate(self.elements) if element in chosen)
        return (*range(budget + 1), *picked)

    def _checked(self, budget: int) -> int:
        budget = whole_number(budget, "the budget", least=1)
        if budget > len(self.elements):
            raise InputError(
                f"the budget {budget} is above the {len(self.elements)} elements in the sets: the "
                "reduction asks for a hitting set of exactly that size, and none can exist"
            )
        return budget

    def __repr__(self) -> str:
        return f"<HittingSet: {len(self.sets)} sets, {len(self.elements)} elements>"


def size_gadget(size: int, elements: int) -> Signs:
    """The rows that hold iff all `size` + 1 auxiliary candidates and `size` elements are chosen.

    The last says that there are more auxiliary members than elements. Row j says that there are
    fewer, unless a_j is a member, and then at most one more.
    """
    auxiliary = size + 1
    rows = np.full((auxiliary + 1, auxiliary + elements), -1, np.int8)
    rows[np.arange(auxiliary), np.arange(auxiliary)] = 1
    rows[:-1, auxiliary:] = 1
    rows[-1, :auxiliary] = 1
    return rows


def _element_set(elements: Iterable[Element]) -> set[Element]:
    try:
        return set(elements)
    except TypeError:
        raise InputError(f"expected a collection of elements, not {excerpt(elements)}") from None

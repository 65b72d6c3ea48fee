"""Checking the arguments that say which sets are answers."""

from collections.abc import Iterable
from dataclasses import replace

from whosways.instances.checker import UNCONSTRAINED, Constraints
from whosways.instances.errors import expect, one_of
from whosways.instances.instance import Instance, Name
from whosways.instances.task import OBJECTIVES

NOBODY: tuple[int, ...] = ()


def question(
    instance: Instance,
    objective: str,
    max_size: int | None,
    max_errors: int,
    required: Iterable[Name],
    forbidden: Iterable[Name],
) -> Constraints:
    expect(instance, Instance)
    one_of(objective, "objective", OBJECTIVES)
    constraints = UNCONSTRAINED
    if max_size is not None or max_errors != 0 or required is not NOBODY or forbidden is not NOBODY:
        constraints = Constraints.checked(instance, max_size, max_errors, required, forbidden)
    if objective == "fewest-errors" and not constraints.max_errors:
        constraints = replace(constraints, max_errors=instance.num_examples)
    return constraints

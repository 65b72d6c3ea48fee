"""Finding a generated instance again, from its family, its seed and its digest.

A draw is repeated until an instance is of the wanted kind, as a solver or a method to defeat says.
Here every attempt is made again without them, and the digest picks the one that was kept.
"""

import contextlib
import copy
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from whosways.formats.documents import digest
from whosways.formats.networks.sources import network
from whosways.instances.instance import Instance
from whosways.runtime.errors import InputError, silenced
from whosways.studies.generation.families import FAMILIES
from whosways.studies.generation.generated import Generated
from whosways.studies.generation.manifest import ManifestEntry
from whosways.studies.generation.recipe import MAX_ATTEMPTS, Recipe

if TYPE_CHECKING:
    import networkx as nx


def attempts(
    recipe: Recipe, index: int, budget: int | None, is_mined: bool, decides: bool = False
) -> Iterator[list[Generated]]:
    """For each attempt of a draw, the instances that it may have kept.

    Parameters
    ----------
    budget
        That of the wanted instance, if it is a reduction.
    is_mined
        Whether a method had to fail on it.
    decides
        Whether to run the family's own solver, so that only the instances that it keeps are given.
    """
    rng = recipe.stream(index)
    may_reject = is_mined or recipe.options.get("keep") == "infeasible"
    # A mined instance follows others that were shuffled, and so used up random numbers.
    decides |= is_mined and recipe.shuffle
    for _ in range(MAX_ATTEMPTS if may_reject else 1):
        yield recipe.attempt(index, rng) if decides else _undecided(recipe, index, budget, rng)


def _undecided(
    recipe: Recipe, index: int, budget: int | None, rng: np.random.Generator
) -> list[Generated]:
    """One attempt, without a solver. `rng` goes on as after a rejection, which shuffles nothing."""

    def unsolved(budget: int | None) -> Recipe:
        forced = {"keep": "all", "budget": budget}
        options = {key: forced.get(key, value) for key, value in recipe.options.items()}
        return replace(recipe, options=options, time_limit=0)

    start = copy.deepcopy(rng)
    draws = unsolved(budget).unshuffled(rng)
    items = recipe.described(draws, index, copy.deepcopy(rng))
    if budget is not None and recipe.shuffle:
        # The second of a pair was shuffled after the first, unless that budget cannot be.
        with contextlib.suppress(InputError):
            first = unsolved(budget + 1).unshuffled(start)
            items += recipe.described([*first, *draws], index, start)[1:]
    return items


def redrawn(
    entry: ManifestEntry, graph: "nx.Graph | None", time_limit: float | None
) -> Instance | None:
    """The instance of a manifest's entry, or None if its recipe does not give it.

    Without a digest, it is the first with the entry's parameters, witness and order of columns.
    """
    budget = entry.parameters.get("budget")
    is_mined = entry.defeats is not None
    searches = [
        attempts(recipe, entry.origin.draw, budget, is_mined, decides=entry.digest is None)
        for recipe in _recipes(entry, graph, time_limit)
    ]
    for items in itertools.chain.from_iterable(itertools.zip_longest(*searches, fillvalue=[])):
        for item in items:
            if _is_described_by(item, entry):
                return item.instance
    return None


def _is_described_by(item: Generated, entry: ManifestEntry) -> bool:
    if entry.digest is not None:
        return digest(item.instance) == entry.digest
    same_parameters = entry.parameters.items() <= item.parameters.items()
    return same_parameters and (item.witness, item.columns) == (entry.witness, entry.columns)


def _recipes(
    entry: ManifestEntry, graph: "nx.Graph | None", time_limit: float | None
) -> Iterator[Recipe]:
    """The recipes that the entry may stand for. It does not say how a network was given."""
    origin = entry.origin
    name = entry.parameters.get("network")
    for spec in [entry.spec] if entry.spec else _possible_specs(entry):
        recipe = Recipe.checked(spec, entry.rule, origin.seed, origin.shuffled, None)
        recipe = replace(recipe, time_limit=time_limit)
        if name is None:
            yield recipe
            continue
        with silenced():
            known = network(name, seed=origin.seed) if graph is None else graph
        recipe = replace(recipe, options=recipe.options | {"network": name})
        yield replace(recipe, stored_networks={} if graph is None else {name: graph})
        yield replace(recipe, network=known)


def _possible_specs(entry: ManifestEntry) -> Iterator[str]:
    """Before version 3, a manifest had the parameters, but not which of them were drawn."""
    family = FAMILIES.get(entry.family)
    known = family.options if family else ()
    stated = {
        key: value
        for key, value in entry.parameters.items()
        if value is not None and key in known and key != "network"
    }
    drawn = [key for key in stated if entry.family == "paper" or key == "budget"]
    for count in range(len(drawn), -1, -1):
        for omitted in itertools.combinations(drawn, count):
            pairs = (f"{key}={value}" for key, value in stated.items() if key not in omitted)
            yield f"{entry.family}:{','.join(pairs)}"

"""The paper's experiment, a cell at a time: only counts and misses are kept."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from whosways.instances.arrays import Ints, Signs
from whosways.instances.dynamics import derived_seed, influencer_columns, random_opinions, update
from whosways.instances.errors import WrongAnswerError
from whosways.instances.instance import target_instance
from whosways.instances.networks import MODELS, random_network
from whosways.instances.rules import MAJORITY
from whosways.solvers.methods import Choice
from whosways.solvers.solve import solve
from whosways.studies.bench.database import describe_environment, packed_bits
from whosways.studies.bench.suite import Grid

_environment = lru_cache(describe_environment)


class Cell(NamedTuple):
    method: str
    seed: int
    n: int
    m: int
    model: str
    p: float


@dataclass(frozen=True)
class CellResult:
    """`counts` are the table's columns from `instances` on. A trial is a network and a sample."""

    cell: Cell
    counts: tuple[Any, ...]
    misses: list[tuple[int, bytes, str | None]]
    environment: str


def grid_cells(grid: Grid, methods: list[str], seeds: tuple[int, ...]) -> Iterator[Cell]:
    return map(Cell._make, product(methods, seeds, grid.n, grid.m, grid.models, grid.p))


@dataclass(frozen=True)
class CellRunner:
    choices: dict[str, Choice]
    grid: Grid
    time_limit: float

    def __call__(self, cell: Cell) -> CellResult:
        started, n, m = time.monotonic(), cell.n, cell.m
        rng = np.random.default_rng(derived_seed(cell.seed, n, m))
        before = np.stack([random_opinions(rng, m, n, True) for _ in range(self.grid.samples)])
        misses, oversized, failed_trials = [], 0, 0
        for index in range(self.grid.networks):
            seed = derived_seed(
                cell.seed, n, m, MODELS.index(cell.model), round(cell.p * 1e6), index
            )
            truth = influencer_columns(random_network(cell.model, n, cell.p, seed))
            after = update(truth, before.reshape(-1, n), MAJORITY).reshape(before.shape)
            seeds = np.random.default_rng(seed).integers(2**31, size=(len(before), n))
            sizes = found_sizes(self.choices[cell.method], before, after, seeds)
            oversized += int((sizes > [len(columns) for columns in truth]).sum())
            failed_trials += int((sizes < 0).any(axis=1).sum())
            for sample, target in np.argwhere(sizes < 0).tolist():
                miss = target_instance(before[sample], after[sample], target, MAJORITY, None)
                witness = solve(miss, time_limit=self.time_limit).influencers
                listed = None if witness is None else str(list(witness))
                misses.append((int(seeds[sample, target]), packed_bits(miss), listed))
        trials, certified = self.grid.networks * len(before), sum(w is not None for *_, w in misses)
        seconds = time.monotonic() - started
        counts = trials * n, len(misses), certified, oversized, trials, failed_trials, seconds
        return CellResult(cell, counts, misses, _environment())


def found_sizes(choice: Choice, before: Signs, after: Signs, seeds: Ints) -> Ints:
    """The size of the checked set for each sample and agent, or −1 where the method gave up."""
    name = choice.spec.partition(":")[0]
    if name in ("waterfall", "waterfall-filters"):
        from whosways.heuristics import waterfall, waterfall_batch

        ties = waterfall.TIES[choice.options["ties"]]
        sizes = waterfall_batch.flow_everyone(before, after, seeds, ties, name != "waterfall")
        if (sizes == waterfall_batch.WRONG).any():
            raise WrongAnswerError(f"{choice.spec} returned a set that is not feasible")
        return sizes
    sizes = np.empty(seeds.shape, np.int64)
    for (sample, target), seed in np.ndenumerate(seeds):
        instance = target_instance(before[sample], after[sample], target, MAJORITY, None)
        members = solve(instance, choice, seed=int(seed)).influencers
        sizes[sample, target] = -1 if members is None else len(members)
    return sizes

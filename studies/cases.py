"""Named instances to study, from a network or from files."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from whosways.instances.checker import is_feasible
from whosways.instances.dynamics import derived_seed, simulate
from whosways.instances.errors import InputError, whole_number
from whosways.instances.formats.documents import load_instance
from whosways.instances.formats.text import PathLike
from whosways.instances.instance import Instance, Name, instance_of, target_instance
from whosways.instances.rules import MAJORITY, Rule, as_rule

if TYPE_CHECKING:
    import networkx as nx

#: What `audit` and `generate` write beside the instances in a folder.
INDEX_FILES = ("audit.json", "comparison.json", "manifest.json")


@dataclass(frozen=True)
class Case:
    """`witness` is a set that is known to be feasible. No method is shown it."""

    name: str
    instance: Instance
    target: Name | None = None
    witness: tuple[int, ...] | None = None


def as_case(item: Any, index: int) -> Case:
    """From an instance, a path, or whatever holds an instance, such as what `generate` returns."""
    if isinstance(item, Case):
        return item
    if isinstance(item, str | os.PathLike):
        return Case(Path(item).stem, load_instance(item))
    if not isinstance(getattr(item, "instance", item), Instance):
        raise InputError(f"expected instances, but item {index} is {type(item).__name__}")
    instance, witness = instance_of(item), getattr(item, "witness", None)
    if witness is not None and not is_feasible(instance, witness):  # as under max_errors
        witness = None
    return Case(getattr(item, "name", "") or f"instance-{index}", instance, witness=witness)


class NetworkCases:
    """Every agent's instance, for each of `repeats` samples of the dynamics on a network.

    The other arguments are those of `simulate`. The instances hold nothing of the network.
    """

    def __init__(
        self,
        graph: "nx.Graph",
        samples: int,
        rule: Rule | str = MAJORITY,
        *,
        repeats: int = 1,
        steps: int = 1,
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        self._rule, self._repeats = as_rule(rule), whole_number(repeats, "repeats", 1, 10**9)
        self._seed = whole_number(seed, "seed")
        self._simulate = partial(simulate, graph, samples, rule, steps=steps, noise=noise)
        self._first = self._simulate(seed=derived_seed(seed, 0))  # bad arguments fail here

    def __len__(self) -> int:
        return self._repeats * len(self._first.agents)

    def __repr__(self) -> str:
        return f"<NetworkCases: {self._repeats} samples of {len(self._first.agents)} agents>"

    def __iter__(self) -> Iterator[Case]:
        for repeat in range(self._repeats):
            opinions = (
                self._simulate(seed=derived_seed(self._seed, repeat)) if repeat else self._first
            )
            before, after = opinions.before, opinions.after
            for target, agent in enumerate(opinions.agents):
                instance = target_instance(before, after, target, self._rule, opinions.agents)
                yield Case(f"sample-{repeat}-agent-{agent}", instance, agent)


class FileCases:
    """The instances in files, and in the JSON files of folders, read as they are needed."""

    def __init__(self, paths: Iterable[PathLike]) -> None:
        self.paths = json_files(paths)

    def __len__(self) -> int:
        return len(self.paths)

    def __iter__(self) -> Iterator[Case]:
        return (Case(path.stem, load_instance(path)) for path in self.paths)


def json_files(paths: Iterable[PathLike]) -> list[Path]:
    """These files, with each folder replaced by the documents in it."""
    files = []
    for path in map(Path, paths):
        if not os.path.isdir(path):
            files.append(path)
        elif inside := documents_in(path):
            files += inside
        else:
            raise InputError(f"{path}: holds no instances as .json files")
    return files


def documents_in(folder: Path) -> list[Path]:
    """A folder's JSON files, but for its index and hidden ones."""
    inside = sorted(p for p in folder.iterdir() if p.name.lower().endswith((".json", ".json.gz")))
    return [p for p in inside if p.name not in INDEX_FILES and not p.name.startswith(".")]

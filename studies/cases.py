"""Named instances to study, from a network or from files."""

import contextlib
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol, runtime_checkable

from whosways.formats.documents import load
from whosways.formats.paths import PathLike, is_json_name, path_text, plain_stem
from whosways.instances.checker import is_feasible
from whosways.instances.dynamics import RulesLike, derived_seed, rules_of, simulate
from whosways.instances.influence import Influence
from whosways.instances.instance import HoldsInstance, Instance, Name, instance_of, target_instance
from whosways.instances.proofs.certificate import FalseNegative
from whosways.instances.rules import MAJORITY
from whosways.runtime.deferred import nx
from whosways.runtime.errors import InputError, notices, whole_number

#: What `audit` and `generate` write beside the instances in a folder.
INDEX_FILES = ("audit.json", "comparison.json", "manifest.json")
#: How the JSON of `solve` starts, for one instance and for a folder. It has no `format` key.
_ANSWER_START = re.compile(rb'\{\s*("status": "\w+",\s*"influencers"|"counts": \{)')


@dataclass(frozen=True)
class Case:
    """An instance in a study.

    Attributes
    ----------
    target
        The agent whose examples these are, if it comes from a network.
    witness
        A set that is known to be feasible. No method is shown it.
    swept
        Its number of examples, if a sweep varies that.
    known_size
        The size of the set that it was made from, if that is not its `witness`.
    parameters
        Its family and the parameters of that, if it was generated.
    seed
        The seed with which a heuristic missed it, if it is a stored false negative.
    """

    name: str
    instance: Instance
    target: Name | None = None
    witness: tuple[int, ...] | None = None
    swept: int | None = None
    known_size: int | None = None
    parameters: Mapping[str, object] | None = None
    seed: int | None = None


@runtime_checkable
class _HasName(Protocol):
    name: str


@runtime_checkable
class _HasWitness(Protocol):
    witness: tuple[int, ...] | None


@runtime_checkable
class _HasFamily(Protocol):
    family: str
    parameters: Mapping[str, object]


def as_case(item: object, index: int) -> Case:
    """A case from an instance, a path, or what holds an instance, such as a generated item."""
    if isinstance(item, Case):
        return item
    if isinstance(item, Instance):
        return Case(f"instance-{index}", item)
    if isinstance(item, str | os.PathLike):
        return _file_case(Path(item))
    if not (isinstance(item, HoldsInstance) and isinstance(item.instance, Instance)):
        raise InputError(f"expected instances, but item {index} is {type(item).__name__}")
    witness = item.witness if isinstance(item, _HasWitness) else None
    # A witness that was allowed some errors does not show that the instance is feasible.
    if witness is not None and not is_feasible(item.instance, witness):
        witness = None
    name = item.name if isinstance(item, _HasName) else ""
    parameters = None
    if isinstance(item, _HasFamily):
        parameters = {"family": item.family, **item.parameters}
    seed = item.seed if isinstance(item, FalseNegative) else None
    name = name or f"instance-{index}"
    return Case(name, item.instance, witness=witness, parameters=parameters, seed=seed)


def _file_case(path: Path) -> Case:
    stored = load(path)
    if isinstance(stored, FalseNegative):
        return Case(path.stem, stored.instance, known_size=len(stored.witness), seed=stored.seed)
    return Case(path.stem, instance_of(stored))


class NetworkCases:
    """Every agent's instance, for each of `repeats` samples of the dynamics on a network.

    Several numbers of `samples` make a sweep, in which each has the instances that it has alone.
    The other arguments are those of `simulate`. The instances hold nothing of the network.
    """

    def __init__(
        self,
        graph: "nx.Graph",
        samples: int | Iterable[int],
        rule: RulesLike = MAJORITY,
        *,
        repeats: int = 1,
        steps: int = 1,
        noise: float = 0.0,
        misreport: float = 0.0,
        seed: int = 0,
        influence: str = "positive",
    ) -> None:
        self._repeats = whole_number(repeats, "repeats", 1, 10**9)
        self._seed = whole_number(seed, "seed")
        sizes = (
            samples if isinstance(samples, Iterable) and not isinstance(samples, str) else [samples]
        )
        self._sizes = list(dict.fromkeys(whole_number(size, "samples", least=1) for size in sizes))
        if not self._sizes:
            raise InputError("samples must hold at least one number")
        self._simulate = partial(
            simulate,
            graph,
            rule=rule,
            steps=steps,
            noise=noise,
            misreport=misreport,
            influence=influence,
        )
        # One sample is simulated at once, so that bad arguments are refused here.
        self._first = self._simulate(max(self._sizes), seed=derived_seed(seed, 0))
        self._rules = rules_of(graph, rule)
        sources = graph.pred if graph.is_directed() else graph.adj
        self._influence = Influence.checked(influence)
        self._true_sizes = [
            sum(source != agent or self._influence.has_loops for source in sources[agent])
            for agent in graph
        ]

    def __len__(self) -> int:
        return len(self._sizes) * self._repeats * len(self._rules)

    def __repr__(self) -> str:
        samples = len(self._sizes) * self._repeats
        return f"<NetworkCases: {samples} samples of {len(self._rules)} agents>"

    def __iter__(self) -> Iterator[Case]:
        for size, repeat in itertools.product(self._sizes, range(self._repeats)):
            opinions = self._first
            if repeat or size != max(self._sizes):
                opinions = self._simulate(size, seed=derived_seed(self._seed, repeat))
            before = opinions.before
            after = opinions.after
            agents = opinions.agents
            swept = len(before) if len(self._sizes) > 1 else None
            prefix = f"m-{swept}-" if swept else ""
            for target, (agent, rule) in enumerate(zip(agents, self._rules, strict=True)):
                if self._influence.has_signs:
                    instance = opinions.instance(target, rule, influence=self._influence)
                else:
                    instance = target_instance(before, after, target, rule, agents)
                name = f"{prefix}sample-{repeat}-agent-{agent}"
                yield Case(name, instance, agent, swept=swept, known_size=self._true_sizes[target])


class FileCases:
    """The instances in files, and in the JSON files of folders, read as they are needed."""

    def __init__(self, paths: Iterable[PathLike]) -> None:
        self.paths = json_files(paths)

    def __len__(self) -> int:
        return len(self.paths)

    def __iter__(self) -> Iterator[Case]:
        return map(_file_case, self.paths)


def changed_share(changed: bytes) -> float | None:
    """The share of the examples in which the target changed, given a byte for each."""
    return changed.count(1) / len(changed) if changed else None


def json_files(paths: Iterable[PathLike]) -> list[Path]:
    """These files, with each folder replaced by the documents in it."""
    files = []
    for path in (Path(path_text(path)) for path in paths):
        if not os.path.isdir(path):
            files.append(path)
        elif inside := documents_in(path):
            files += inside
        else:
            raise InputError(f"{path}: holds no instances as .json files")
    return files


def distinct_json_files(folder: Path) -> list[Path]:
    """A folder's documents, for work that names its results after them."""
    files = json_files([folder])
    name, count = Counter(map(plain_stem, files)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{folder}: {count} instances are called {name}")
    return files


def documents_in(folder: Path) -> list[Path]:
    """A folder's JSON files, but for its index, hidden ones, and answers that `solve` wrote."""
    inside = sorted(p for p in folder.iterdir() if is_json_name(p.name))
    visible = [p for p in inside if p.name not in INDEX_FILES and not p.name.startswith(".")]
    return [path for path in visible if not _is_answer(path)]


def _is_answer(path: Path) -> bool:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        if _ANSWER_START.match(file.read(64)):
            notices.info("%s: skipped, as it holds the answers of `solve`", path)
            return True
    return False

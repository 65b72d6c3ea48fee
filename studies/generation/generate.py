"""Seeded benchmark instances, with what is known about each."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from whosways.instances.errors import InputError, one_of, real_number, whole_number
from whosways.instances.formats.documents import MANIFEST, header, save, write_json
from whosways.instances.formats.output import make_folder
from whosways.instances.formats.text import PathLike
from whosways.instances.generators import shuffled
from whosways.instances.instance import Instance
from whosways.instances.result import Status
from whosways.instances.rules import MAJORITY, Rule, as_rule
from whosways.instances.specs import parse_options
from whosways.runtime.parallel import Progress
from whosways.solvers.methods import MethodLike, choose_for_many
from whosways.studies.auditing.shrinking import gives_up
from whosways.studies.generation.families import FAMILIES, Draw, Setting

if TYPE_CHECKING:
    import networkx as nx

_MAX_ATTEMPTS = 10_000
_DEFEATED_SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class Generated:
    """An instance, and its entry in the manifest.

    Attributes
    ----------
    seed, index
        With the family and parameters, these reproduce the instance.
    status, reason
        What is known, and how.
    witness
        For a feasible instance, the set that it was made from.
    columns
        If it was shuffled, the name (or else position) that each column had.
    defeats
        The heuristic that it was mined for, which gives up with the seeds 0, 1 and 2.
    """

    instance: Instance
    name: str
    family: str
    parameters: dict[str, Any]
    seed: int
    index: int
    status: Status
    reason: str
    witness: tuple[int, ...] | None = field(repr=False)
    columns: list[str | int] | None = field(default=None, repr=False)
    defeats: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Its entry in `manifest.json`."""
        values = {f.name: getattr(self, f.name) for f in fields(self)[2:]}
        return {"file": f"{self.name}.json", "rule": str(self.instance.rule)} | values


def generate(
    family: str,
    count: int = 1,
    *,
    rule: Rule | str = MAJORITY,
    seed: int = 0,
    shuffle: bool = False,
    defeat: MethodLike | None = None,
    network: "nx.Graph | None" = None,
    time_limit: float | None = 60.0,
    output: PathLike | None = None,
    progress: Progress | None = None,
) -> list[Generated]:
    """Draw instances from a family, such as `planted:n=50,m=50,k=15`.

    Parameters
    ----------
    count
        The number of draws. A reduction's draw is a pair: at the optimum, and one below.
    shuffle
        Put rows and columns in random order, and drop the agents' names.
    defeat
        Keep only feasible instances on which this heuristic gives up.
    network
        The graph for `vertex-cover` and `dominating-set`.
    time_limit
        Seconds for each solver call. An instance that it leaves open has the status `unknown`.
    output
        A new folder for the instances and `manifest.json`.
    """
    count, seed = whole_number(count, "count", 1, 10**7), whole_number(seed, "seed")
    _parsed(family, network)
    time_limit = None if time_limit is None else real_number(time_limit, "time_limit")
    folder = None if output is None else make_folder(output)
    made: list[Generated] = []
    try:
        for index in range(count):
            for item in draw_one(family, index, rule, seed, shuffle, defeat, network, time_limit):
                if folder:
                    save(item.instance, folder / f"{item.name}.json")
                made.append(item)
            if progress:
                progress(index + 1, count)
    finally:
        if folder and made:
            entries = [item.to_dict() for item in made]
            write_json(folder / "manifest.json", header(MANIFEST) | {"instances": entries})
    return made


def _parsed(spec: str, network: "nx.Graph | None") -> tuple[str, dict[str, Any]]:
    family = one_of(spec.partition(":")[0] if isinstance(spec, str) else spec, "family", FAMILIES)
    options = parse_options(spec, FAMILIES[family].options)
    if network is not None:
        if "network" not in options:
            raise InputError(f"{family} takes no network")
        options["network"] = getattr(network, "name", None) or "unnamed"
    return family, options


def draw_one(
    spec: str,
    index: int,
    rule: Rule | str,
    seed: int,
    shuffle: bool,
    defeat: MethodLike | None,
    network: "nx.Graph | None" = None,
    time_limit: float | None = 60.0,
) -> list[Generated]:
    """Draw number `index`. Each has its own random stream, so none depends on another."""
    family, options = _parsed(spec, network)
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
    setting = Setting(rng, as_rule(rule), time_limit, network)
    heuristic = None if defeat is None else choose_for_many(defeat)

    def described(draws: list[Draw]) -> Iterator[Generated]:
        for draw in draws:
            parameters = options | draw.parameters
            budget = f"-d{parameters['budget']}" if "budget" in parameters else ""
            item = Generated(
                instance=draw.instance,
                name=f"{family}-{index:04d}{budget}",
                family=family,
                parameters=parameters,
                seed=seed,
                index=index,
                status=draw.status,
                reason=draw.reason,
                witness=draw.witness,
            )
            yield _shuffled(item, setting.rng) if shuffle else item

    if heuristic and "keep" in options:
        raise InputError(f"{family} gives no instances known to be feasible, so none can defeat")
    previous = None
    for _ in range(_MAX_ATTEMPTS):
        items = list(described(FAMILIES[family].draw(setting, **options)))
        if heuristic:
            if items[0].instance == previous and "budget" in options:
                break  # this family has only the one instance
            previous = items[0].instance
            items = [
                replace(item, defeats=heuristic.spec)
                for item in items
                if item.status is Status.FEASIBLE
                and all(
                    gives_up(item.instance, heuristic, s, setting.time_limit)
                    for s in _DEFEATED_SEEDS
                )
            ]
        if items:
            return items
    wanted = f"defeats {heuristic.spec}" if heuristic else "is of the wanted kind"
    raise InputError(f"no {family} instance that was drawn {wanted}: try other parameters")


def _shuffled(item: Generated, rng: np.random.Generator) -> Generated:
    instance, order = shuffled(rng, item.instance)
    members = set(item.witness or ())
    witness = item.witness and tuple(new for new, old in enumerate(order) if old in members)
    return replace(item, instance=instance, witness=witness, columns=item.instance.names(order))

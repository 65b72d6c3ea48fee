"""Drawing one numbered instance of a family: shuffled, mined and certified as asked."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from whosways.instances.checker import UNCONSTRAINED
from whosways.instances.dynamics import derived_seed
from whosways.instances.generators.random_instances import shuffled
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Result, Status
from whosways.instances.rules import Rule, as_rule
from whosways.instances.specs import parse_options
from whosways.runtime.deferred import nx
from whosways.runtime.errors import (
    InputError,
    MethodError,
    notices,
    one_of,
    real_number,
    truth_value,
    whole_number,
)
from whosways.solvers.methods import MethodLike, resolve_for_many
from whosways.solvers.solve import solve
from whosways.studies.generation.defeat import Opponent
from whosways.studies.generation.families import FAMILIES, Draw, DrawContext
from whosways.studies.generation.generated import Generated

MAX_ATTEMPTS = 10_000


@dataclass(frozen=True)
class Recipe:
    """The arguments of `generate`, checked. `opponent` is the method to defeat.

    `stored_networks` stand for the files of those names, when a set is rebuilt.
    """

    spec: str
    options: dict[str, Any]
    rule: Rule
    seed: int
    shuffle: bool
    opponent: Opponent | None
    network: "nx.Graph | None"
    time_limit: float | None
    certify: bool
    stored_networks: "Mapping[str, nx.Graph]" = field(default_factory=dict)

    @staticmethod
    def checked(
        spec: str,
        rule: Rule | str,
        seed: int,
        shuffle: bool,
        defeat: MethodLike | None,
        network: "nx.Graph | None" = None,
        time_limit: float | None = 60.0,
        defeat_limit: float | None = None,
        certify: bool = False,
        defeat_rate: float | None = None,
    ) -> "Recipe":
        options = _options_of(spec, network)
        limit = None if time_limit is None else real_number(time_limit, "time_limit")
        if defeat_limit is not None:
            defeat_limit = real_number(defeat_limit, "defeat_limit")
        if defeat_rate is not None:
            defeat_rate = real_number(defeat_rate, "defeat_rate")
            if defeat is None or not 0 < defeat_rate <= 1:
                raise InputError(
                    "defeat_rate is above 0 and at most 1, and needs a method to defeat"
                )
        opponent = None
        if defeat is not None:
            method = resolve_for_many(defeat).with_isolation(in_worker=False)
            opponent = Opponent(
                method, limit if defeat_limit is None else defeat_limit, defeat_rate
            )
        if opponent and "keep" in options and not opponent.may_be_exact:
            family = spec.partition(":")[0]
            raise InputError(
                f"{family} gives no instances known to be feasible, so none can defeat"
            )
        return Recipe(
            spec=spec,
            options=options,
            rule=as_rule(rule),
            seed=whole_number(seed, "seed"),
            shuffle=truth_value(shuffle, "shuffle"),
            opponent=opponent,
            network=network,
            time_limit=limit,
            certify=truth_value(certify, "certify"),
        )

    @property
    def family(self) -> str:
        return self.spec.partition(":")[0]

    def varied(self, spec: str, seed: int) -> "Recipe":
        """The same family with other parameters and another seed."""
        return replace(self, spec=spec, options=_options_of(spec, self.network), seed=seed)

    def draw(self, index: int, most_attempts: int = MAX_ATTEMPTS) -> list[Generated]:
        """Draw until an instance is of the wanted kind."""
        rng = self.stream(index)
        # These come from another stream, so that testing an instance never changes the next one.
        fresh_seeds = (derived_seed(self.seed, index, trial) % 2**31 for trial in itertools.count())
        previous = None
        for _ in range(most_attempts):
            items = self.attempt(index, rng)
            if self.opponent and items:
                if items[0].instance == previous and "budget" in self.options:
                    # This family has only the one instance.
                    break
                previous = items[0].instance
                kept = (self._defeating(item, self.opponent, fresh_seeds) for item in items)
                items = [item for item in kept if item]
            elif self.certify:
                items = [certified(item, self.time_limit) for item in items]
            if items:
                return items
        wanted = (
            f"defeats {self.opponent.method.spec}" if self.opponent else "is of the wanted kind"
        )
        raise InputError(f"no {self.family} instance that was drawn {wanted}: try other parameters")

    def stream(self, index: int) -> np.random.Generator:
        """Each index has its own random numbers."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,)))

    def attempt(self, index: int, rng: np.random.Generator) -> list[Generated]:
        """The next instance or pair of a stream; or none, if the family rejects it."""
        return self.described(self.unshuffled(rng), index, rng)

    def unshuffled(self, rng: np.random.Generator) -> list[Draw]:
        context = DrawContext(rng, self.rule, self.time_limit, self.network, self.stored_networks)
        return FAMILIES[self.family].draw(context, **self.options)

    def described(self, draws: list[Draw], index: int, rng: np.random.Generator) -> list[Generated]:
        return [self._described(draw, index, rng) for draw in draws]

    def _described(self, draw: Draw, index: int, rng: np.random.Generator) -> Generated:
        item = Generated(
            instance=draw.instance,
            name="",
            family=self.family,
            parameters=self.options | draw.parameters,
            seed=self.seed,
            index=index,
            status=draw.status,
            reason=draw.reason,
            witness=draw.witness,
            spec=self.spec,
        )
        item = numbered(item, index)
        return _shuffled(item, rng) if self.shuffle else item

    def _defeating(
        self, item: Generated, opponent: Opponent, fresh_seeds: Iterator[int]
    ) -> Generated | None:
        """The item, if the opponent fails on it, and we can prove its status."""
        if (defeat := opponent.defeat(item, fresh_seeds)) is None:
            return None
        proved = certified(item, self.time_limit)
        if not proved.certificate:
            return None
        if defeat.only_if_feasible and proved.status is not Status.FEASIBLE:
            return None
        if opponent.rate is not None:
            rate = defeat.misses / defeat.trials
            proved = replace(proved, defeat_rate=rate, defeat_trials=defeat.trials)
        certificate = proved.certificate if self.certify else None
        return replace(proved, defeats=opponent.method.spec, certificate=certificate)

    def decided(self, item: Generated) -> Generated:
        """An item of unknown status, with the one that `auto` finds in time, if any."""
        result = solve(item.instance, time_limit=self.time_limit)
        return item if result.status is Status.UNKNOWN else _with_answer(item, result)


def certified(item: Generated, time_limit: float | None) -> Generated:
    """The item with a certificate of its status, if one can be made in time."""
    if item.witness is not None:
        witnessed = Certificate(item.instance, UNCONSTRAINED, "feasible", item.witness)
        return replace(item, certificate=witnessed)
    result = solve(item.instance, time_limit=time_limit, certificate=True)
    if result.status is Status.UNKNOWN:
        return item
    if item.status is Status.UNKNOWN:
        item = _with_answer(item, result)
    if item.status is not result.status:
        raise MethodError(f"{item.name}: {item.reason}, but it is {result.status}")
    return replace(item, certificate=result.certificate)


def warn_of_uncertified(count: int) -> None:
    if count:
        notices.warning("%d instances have no certificate: none was made within the limits", count)


def _with_answer(item: Generated, result: Result) -> Generated:
    how = "refuted" if result.influencers is None else "a set was found"
    reason = f"{how} by {result.method}"
    return replace(item, status=result.status, reason=reason, witness=result.influencers)


def _options_of(spec: str, network: "nx.Graph | None") -> dict[str, Any]:
    name = spec.partition(":")[0] if isinstance(spec, str) else spec
    family = one_of(name, "family", FAMILIES)
    if re.search(r"[:,]\s*network\s*=[^,]*,(?!\s*(budget\s*=|$))", spec):
        raise InputError(f"{spec}: a comma ends the network's name here: give it to --network")
    options = parse_options(spec, FAMILIES[family].options)
    # Manifests and exports list the options. Without a ratio they stay as 0.3.0 wrote them.
    if "ratio" in options and options["ratio"] is None:
        del options["ratio"]
    if network is not None:
        if "network" not in options:
            raise InputError(f"{family} takes no network")
        options["network"] = (network.name if isinstance(network, nx.Graph) else None) or "unnamed"
    return options


def numbered(item: Generated, number: int, is_draft: bool = False) -> Generated:
    """The item under the name that it has as this one of its family in a folder.

    A graded set is numbered only at its end. Until then, its files have the names of drafts.
    """
    budget = f"-d{item.parameters['budget']}" if "budget" in item.parameters else ""
    return replace(item, name=f"{item.family}-{'draft-' * is_draft}{number:04d}{budget}")


def is_draft_name(name: str) -> bool:
    return bool(re.fullmatch(r"[a-z-]+-draft-[0-9]{4,}(-d[0-9]+)?", name))


def _shuffled(item: Generated, rng: np.random.Generator) -> Generated:
    instance, order = shuffled(rng, item.instance)
    members = set(item.witness or ())
    witness = item.witness and tuple(new for new, old in enumerate(order) if old in members)
    return replace(item, instance=instance, witness=witness, columns=item.instance.names(order))

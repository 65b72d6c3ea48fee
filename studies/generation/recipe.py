"""Drawing one numbered instance of a family: shuffled, mined and certified as asked."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from whosways.instances.checker import UNCONSTRAINED, Objective
from whosways.instances.generators.random_instances import shuffled
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Status, timed_out
from whosways.instances.rules import Rule, as_rule
from whosways.instances.specs import parse_options
from whosways.runtime.deferred import nx
from whosways.runtime.errors import (
    InputError,
    MethodError,
    WrongAnswerError,
    one_of,
    real_number,
    truth_value,
    whole_number,
)
from whosways.solvers.checked_run import run_for_study
from whosways.solvers.methods import MethodLike, resolve_for_many
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.solvers.solve import solve
from whosways.solvers.warm_up import warm_up
from whosways.studies.generation.families import FAMILIES, Draw, DrawContext
from whosways.studies.generation.generated import Generated

_MAX_ATTEMPTS = 10_000
_DEFEATED_SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class Recipe:
    """The arguments of `generate`, checked. `opponent` is the method to defeat."""

    family: str
    options: dict[str, Any]
    rule: Rule
    seed: int
    shuffle: bool
    opponent: ResolvedMethod | None
    network: "nx.Graph | None"
    time_limit: float | None
    defeat_limit: float | None
    certify: bool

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
    ) -> "Recipe":
        name = spec.partition(":")[0] if isinstance(spec, str) else spec
        family = one_of(name, "family", FAMILIES)
        if re.search(r"[:,]\s*network\s*=[^,]*,(?!\s*(budget\s*=|$))", spec):
            raise InputError(f"{spec}: a comma ends the network's name here: give it to --network")
        options = parse_options(spec, FAMILIES[family].options)
        if network is not None:
            if "network" not in options:
                raise InputError(f"{family} takes no network")
            options["network"] = (
                network.name if isinstance(network, nx.Graph) else None
            ) or "unnamed"
        opponent = (
            None if defeat is None else resolve_for_many(defeat).with_isolation(in_worker=False)
        )
        if opponent and "keep" in options and not _may_be_exact(opponent):
            raise InputError(
                f"{family} gives no instances known to be feasible, so none can defeat"
            )
        limit = None if time_limit is None else real_number(time_limit, "time_limit")
        return Recipe(
            family=family,
            options=options,
            rule=as_rule(rule),
            seed=whole_number(seed, "seed"),
            shuffle=truth_value(shuffle, "shuffle"),
            opponent=opponent,
            network=network,
            time_limit=limit,
            defeat_limit=limit
            if defeat_limit is None
            else real_number(defeat_limit, "defeat_limit"),
            certify=truth_value(certify, "certify"),
        )

    def draw(self, index: int) -> list[Generated]:
        """Draw until an instance is of the wanted kind. Each index has its own random stream."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,)))
        context = DrawContext(rng, self.rule, self.time_limit, self.network)
        previous = None
        for _ in range(_MAX_ATTEMPTS):
            draws = FAMILIES[self.family].draw(context, **self.options)
            items = [self._described(draw, index, rng) for draw in draws]
            if self.opponent and items:
                if items[0].instance == previous and "budget" in self.options:
                    # This family has only the one instance.
                    break
                previous = items[0].instance
                items = [kept for item in items if (kept := self._defeating(item, self.opponent))]
            elif self.certify:
                items = [self._certified(item) for item in items]
            if items:
                return items
        wanted = f"defeats {self.opponent.spec}" if self.opponent else "is of the wanted kind"
        raise InputError(f"no {self.family} instance that was drawn {wanted}: try other parameters")

    def _described(self, draw: Draw, index: int, rng: np.random.Generator) -> Generated:
        parameters = self.options | draw.parameters
        budget = f"-d{parameters['budget']}" if "budget" in parameters else ""
        item = Generated(
            instance=draw.instance,
            name=f"{self.family}-{index:04d}{budget}",
            family=self.family,
            parameters=parameters,
            seed=self.seed,
            index=index,
            status=draw.status,
            reason=draw.reason,
            witness=draw.witness,
        )
        return _shuffled(item, rng) if self.shuffle else item

    def _defeating(self, item: Generated, opponent: ResolvedMethod) -> Generated | None:
        """The item, if the opponent fails on it with every seed, and we can prove its status."""
        if item.status is not Status.FEASIBLE and not _may_be_exact(opponent):
            return None
        only_if_feasible = False
        for seed in _DEFEATED_SEEDS:
            # This is done each time, since a time-out may have killed its process.
            if opponent.method.complete:
                warm_up(opponent)
            try:
                result = run_for_study(
                    item.instance, opponent, Objective.ANY, self.defeat_limit, seed
                )
            except WrongAnswerError:
                # A wrong answer is a fault, but no defeat.
                return None
            late = timed_out(result, self.defeat_limit)
            if result.influencers is not None or (late and not _may_be_exact(opponent)):
                return None
            # Giving up in time is a defeat only if a set exists.
            only_if_feasible |= not late
            if only_if_feasible and item.status is Status.INFEASIBLE:
                return None
        proved = self._certified(item)
        if not proved.certificate or (only_if_feasible and proved.status is not Status.FEASIBLE):
            return None
        certificate = proved.certificate if self.certify else None
        return replace(proved, defeats=opponent.spec, certificate=certificate)

    def _certified(self, item: Generated) -> Generated:
        if item.witness is not None:
            witnessed = Certificate(item.instance, UNCONSTRAINED, "feasible", item.witness)
            return replace(item, certificate=witnessed)
        result = solve(item.instance, time_limit=self.time_limit, certificate=True)
        if result.status is Status.UNKNOWN:
            return item
        if item.status is Status.UNKNOWN:
            how = "refuted" if result.influencers is None else "a set was found"
            reason = f"{how} by {result.method}"
            item = replace(item, status=result.status, reason=reason, witness=result.influencers)
        if item.status is not result.status:
            raise MethodError(f"{item.name}: {item.reason}, but it is {result.status}")
        return replace(item, certificate=result.certificate)


def _may_be_exact(opponent: ResolvedMethod) -> bool:
    """Whether running out of time is a defeat too. For a heuristic of ours, only giving up is."""
    return opponent.method.complete or opponent.method.foreign


def _shuffled(item: Generated, rng: np.random.Generator) -> Generated:
    instance, order = shuffled(rng, item.instance)
    members = set(item.witness or ())
    witness = item.witness and tuple(new for new, old in enumerate(order) if old in members)
    return replace(item, instance=instance, witness=witness, columns=item.instance.names(order))

"""The families that `generate` draws from, and how each knows the status of its instances."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from whosways.formats.networks.sources import network
from whosways.instances.generators import discrepancy, random_instances, set_families
from whosways.instances.generators.hitting_set import HittingSet
from whosways.instances.generators.network_models import MODEL_OPTIONS, MODELS
from whosways.instances.instance import Instance
from whosways.instances.limits import check_size
from whosways.instances.result import Status
from whosways.instances.rules import MAJORITY, Rule
from whosways.instances.specs import Option
from whosways.runtime.errors import InputError, whole_number
from whosways.solvers.backends.hitting_set import solve_hitting_set
from whosways.solvers.backends.mip import relaxation_is_feasible
from whosways.solvers.solve import solve

if TYPE_CHECKING:
    import networkx as nx

PAPER_SIZES = tuple(range(10, 51, 5))
PAPER_DENSITIES = (0.1, 0.25, 0.5, 0.75, 0.9)
_MOST_ELEMENTS = 5000


Value = TypeVar("Value")
#: Parameters as they are written in a spec.
Texts = Mapping[str, object]


@dataclass(frozen=True)
class DrawContext:
    """What one draw may use besides its family's parameters."""

    rng: np.random.Generator
    rule: Rule
    time_limit: float | None
    graph: "nx.Graph | None"
    stored_networks: "Mapping[str, nx.Graph]"


@dataclass(frozen=True)
class Draw:
    """An instance, what is known about it and why, and the parameters that the family chose."""

    instance: Instance
    status: Status
    reason: str
    witness: tuple[int, ...] | None = None
    parameters: dict[str, Any] = field(default_factory=dict)


class Scaling(NamedTuple):
    """How a family grows.

    Attributes
    ----------
    parameters
        The parameters for a size. The first is the size itself, and the others follow it.
    stepwise
        A parameter that the family derives from the size in steps, between which times may jump.
    """

    first_size: int
    parameters: Callable[[int], Texts]
    stepwise: str | None = None


def _grows_with(name: str, first_size: int, stepwise: str | None = None) -> Scaling:
    return Scaling(first_size, lambda size: {name: size}, stepwise)


def _steiner_points(size: int) -> Texts:
    return {"n": next(n for n in range(max(3, size), size + 7) if n % 6 in (1, 3))}


@dataclass(frozen=True)
class Family:
    """`draw(context, **options)` gives one instance, a pair, or none if the draw is rejected."""

    summary: str
    draw: Callable[..., list[Draw]]
    options: dict[str, Option]
    scaling: Scaling | None = None


def _network_model(model: str, context: DrawContext, n: int, m: int, p: float) -> list[Draw]:
    instance, truth = random_instances.network_agent(context.rng, model, n, m, p, context.rule)
    chosen = {"model": model, "n": n, "m": m, "p": p}
    return [Draw(instance, Status.FEASIBLE, "the true influencers explain it", truth, chosen)]


def _paper(context: DrawContext, n: int | None, m: int | None, p: float | None) -> list[Draw]:
    def pick(given: Value | None, grid: tuple[Value, ...]) -> Value:
        return grid[context.rng.integers(len(grid))] if given is None else given

    n = pick(n, PAPER_SIZES)
    m = pick(m, PAPER_SIZES)
    p = pick(p, PAPER_DENSITIES)
    return _network_model(pick(None, MODELS), context, n, m, p)


def _planted_size(n: int, k: int | None) -> int:
    """The number of planted influencers: by default 30% of the candidates, made odd."""
    return min(n, int(0.3 * n) | 1) if k is None else whole_number(k, "k", most=n)


def _examples(n: int, m: int | None, ratio: float | None) -> int | None:
    """The number of examples, if it is given either itself or for each candidate."""
    if ratio is None:
        return m
    if m is not None:
        raise InputError("give either m or ratio, since the ratio sets m")
    if not math.isfinite(ratio * n):
        raise InputError(f"ratio {ratio:g} gives too many examples")
    return round(ratio * n)


def _planted(
    context: DrawContext, n: int, m: int | None, k: int | None, ratio: float | None = None
) -> list[Draw]:
    k = _planted_size(n, k)
    m = _examples(n, m, ratio)
    m = random_instances.hardest_examples(n, k) if m is None else m
    instance, truth = random_instances.planted(context.rng, n, m, k, context.rule)
    return [Draw(instance, Status.FEASIBLE, "the planted set explains it", truth, {"m": m, "k": k})]


def _flipped(
    context: DrawContext,
    n: int,
    m: int | None,
    k: int | None,
    flips: int,
    keep: str,
    ratio: float | None = None,
) -> list[Draw]:
    m = _examples(n, m, ratio)
    m = round(1.25 * n) if m is None else m
    k = _planted_size(n, k)
    instance, _ = random_instances.planted(context.rng, n, m, k, context.rule, flips)
    return _if_infeasible(context, instance, keep, {"m": m, "k": k})


def _threshold(
    context: DrawContext, n: int, m: int | None, keep: str, ratio: float | None = None
) -> list[Draw]:
    m = _examples(n, m, ratio)
    m = round(0.62 * n) if m is None else m
    instance = random_instances.uniform(context.rng, n, m, context.rule)
    # An instance that the linear relaxation refutes is too easy.
    if keep == "infeasible" and not relaxation_is_feasible(instance):
        return []
    return _if_infeasible(context, instance, keep, {"m": m})


def _if_infeasible(
    context: DrawContext, instance: Instance, keep: str, chosen: dict[str, Any]
) -> list[Draw]:
    """The instance, unless only infeasible ones are kept and it proves feasible."""
    if keep == "all":
        return [Draw(instance, Status.UNKNOWN, "no solver was run", None, chosen)]
    result = solve(instance, time_limit=context.time_limit)
    if result.influencers is not None:
        return []
    refuted = result.status is Status.INFEASIBLE
    reason = f"refuted by {result.method}" if refuted else "not decided within the time limit"
    return [Draw(instance, result.status, reason, None, chosen)]


def _reduced(
    make: Callable[..., HittingSet], context: DrawContext, budget: int | None, **options: Any
) -> list[Draw]:
    """The reduction at a given budget, or else at the optimum and one below."""
    if context.rule != MAJORITY:
        raise InputError(f"the reduction is to majority, not {context.rule}")
    family = make(context, **options)
    # A bad budget is refused here, before any solving.
    given = None if budget is None else family.encode(budget)
    direct = solve_hitting_set(family, budget, time_limit=context.time_limit)
    best = len(direct.elements or family.elements)
    draws = []
    for d in [budget] if budget else range(best, max(0, best - 2), -1):
        instance = given or family.encode(d)
        chosen = {"budget": d}
        if d >= best:
            witness = family.influencers(direct.elements or family.elements, d)
            reason = f"CP-SAT found a hitting set of {best}"
            draws.append(Draw(instance, Status.FEASIBLE, reason, witness, chosen))
        elif d < direct.bound:
            reason = f"CP-SAT proved that no hitting set has under {direct.bound} elements"
            draws.append(Draw(instance, Status.INFEASIBLE, reason, None, chosen))
        else:
            reason = "Hitting Set was not decided within the time limit"
            draws.append(Draw(instance, Status.UNKNOWN, reason, None, chosen))
    return draws


def _discrepancy(
    context: DrawContext,
    elements: int,
    size: int | None,
    bound: int,
    rows: int | None,
    keep: str | None = None,
) -> list[Draw]:
    """Without `keep`, a choice of elements is planted."""
    if context.rule != MAJORITY:
        raise InputError(f"the reduction is to majority, not {context.rule}")
    check_size(elements, _MOST_ELEMENTS, "elements")
    size = discrepancy.checked_size(elements, size, bound)
    rows = discrepancy.enough_rows(elements, size, bound) if rows is None else rows
    hidden = None if keep else context.rng.choice(elements, size, replace=False)
    problem = discrepancy.random_problem(context.rng, elements, size, bound, rows, hidden)
    chosen = {"size": size, "rows": rows}
    if hidden is None:
        return _if_infeasible(context, problem.encode(), str(keep), chosen)
    witness = problem.influencers(hidden)
    return [Draw(problem.encode(), Status.FEASIBLE, "the planted set explains it", witness, chosen)]


def _random_sets(context: DrawContext, **options: int) -> HittingSet:
    return set_families.random_sets(context.rng, **options)


def _steiner(context: DrawContext, n: int) -> HittingSet:
    return set_families.steiner_system(n)


def _on_network(
    make: Callable[["nx.Graph"], HittingSet], context: DrawContext, **options: Any
) -> HittingSet:
    if context.graph is not None:
        return make(context.graph)
    if options["network"] is None:
        raise InputError("this family needs a network, as in vertex-cover:network=karate")
    seed = int(context.rng.integers(2**31))
    stored = context.stored_networks.get(options["network"])
    return make(network(options["network"], seed=seed) if stored is None else stored)


def _reduction(
    problem: str, make: Callable[..., HittingSet], scaling: Scaling | None, **options: Option
) -> Family:
    summary = f"{problem}, with a given budget, through the paper's reduction from Hitting Set"
    return Family(summary, partial(_reduced, make), options | {"budget": int}, scaling)


_KEEP = ("infeasible", "all")
_DISCREPANCY: dict[str, Option] = {"elements": 20, "size": int, "bound": 2, "rows": int}
_SQUARE = Scaling(10, lambda size: {"n": size, "m": size})
_BY_ELEMENTS = _grows_with("elements", 10, stepwise="size")
_BY_SETS = Scaling(10, lambda size: {"elements": size, "sets": 3 * size})
_PLANTED_SETS = Scaling(
    10, lambda size: {**_BY_SETS.parameters(size), "planted": max(1, size // 4)}
)
_NETWORK_AGENT = "one of n agents in a random {} network of density p, under m random examples"
_SET_DISCREPANCY = (
    "choose `size` of the `elements`, so that each of some random `rows` of +1 and -1 sums to at "
    "most `bound` in absolute value"
)
FAMILIES = {
    "planted": Family(
        "m random examples, whose outcomes follow from k of the n candidates",
        _planted,
        {"n": 50, "m": int, "k": int, "ratio": float},
        _grows_with("n", 12),
    ),
    "threshold": Family(
        "m examples of n candidates, with random opinions and random outcomes",
        _threshold,
        {"n": 50, "m": int, "ratio": float, "keep": _KEEP},
        _grows_with("n", 20),
    ),
    "flipped": Family(
        "m random examples, whose outcomes follow from k of the n candidates, but for some `flips`",
        _flipped,
        {"n": 50, "m": int, "k": int, "ratio": float, "flips": 3, "keep": _KEEP},
        _grows_with("n", 14),
    ),
    "paper": Family(
        _NETWORK_AGENT.format("`model`"), _paper, {"n": int, "m": int, "p": float}, _SQUARE
    ),
    **{
        name: Family(
            _NETWORK_AGENT.format(name),
            partial(_network_model, name),
            MODEL_OPTIONS | {"m": 30},
            _SQUARE,
        )
        for name in MODELS
    },
    "hitting-set": _reduction(
        "hitting random sets", _random_sets, _BY_SETS, elements=30, sets=60, size=4
    ),
    "planted-hitting-set": _reduction(
        "hitting random sets that some planted elements hit",
        _random_sets,
        _PLANTED_SETS,
        elements=40,
        sets=120,
        size=4,
        planted=8,
    ),
    "discrepancy": Family(
        _SET_DISCREPANCY, _discrepancy, _DISCREPANCY | {"keep": _KEEP}, _BY_ELEMENTS
    ),
    "planted-discrepancy": Family(
        f"{_SET_DISCREPANCY}; a hidden choice does", _discrepancy, _DISCREPANCY, _BY_ELEMENTS
    ),
    "steiner": _reduction(
        "hitting a Steiner triple system on n points", _steiner, Scaling(7, _steiner_points), n=15
    ),
    "vertex-cover": _reduction(
        "a vertex cover of a network",
        partial(_on_network, set_families.vertex_cover),
        None,
        network=str,
    ),
    "dominating-set": _reduction(
        "a dominating set of a network",
        partial(_on_network, set_families.dominating_set),
        None,
        network=str,
    ),
}

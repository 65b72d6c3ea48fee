"""The exact queries of `whosways solve`, each as a JSON document and as lines of text."""

from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import whosways as ws
from whosways.cli.printing import listing

if TYPE_CHECKING:
    from whosways import Instance
    from whosways.solvers.resolved_method import ResolvedMethod


@dataclass(frozen=True)
class QueryOutput:
    """A query's answer as JSON and as text, and whether it was decided in time."""

    document: dict[str, Any]
    lines: list[str]
    decided: bool


def backbone(instance: "Instance", **question: Any) -> QueryOutput:
    found = ws.backbone(instance, **question)
    kinds = {kind: columns for kind, columns in asdict(found).items() if kind != "status"}
    lines = [f"{k} ({len(c)}): {listing(instance.names(c))}" for k, c in kinds.items()]
    decided = found.status != "unknown" and not found.unknown
    return QueryOutput(kinds, [] if found.status == "infeasible" else lines, decided)


def solutions(instance: "Instance", limit: int, **question: Any) -> QueryOutput:
    found = ws.solutions(instance, limit, **question)
    extent = "all of them" if found.complete else "cut short"
    lines = [f"  {{{', '.join(map(str, instance.names(members)))}}}" for members in found.sets]
    decided = found.complete or len(found.sets) == limit
    return QueryOutput(vars(found), [f"feasible sets ({len(lines):,}, {extent}):", *lines], decided)


def conflict(instance: "Instance", **question: Any) -> QueryOutput:
    found = ws.conflict(instance, **question)
    document = {"examples": found.examples, "minimal": found.minimal}
    if found.examples is None:
        return QueryOutput(
            document, ["conflicting examples: none found"], found.status == "feasible"
        )
    extent = "minimal" if found.minimal else "not proved minimal"
    line = f"conflicting examples ({len(found.examples)}, {extent}): {listing(found.examples)}"
    return QueryOutput(document, [line], found.minimal)


def rules(instance: "Instance", max_threshold: int | None, **question: Any) -> QueryOutput:
    found = ws.fit_rules(instance, max_threshold, **question)
    document = {
        "fitting": {str(rule): members for rule, members in found.fitting.items()},
        "refuted": list(map(str, found.refuted)),
        "unknown": list(map(str, found.unknown)),
    }
    lines = [f"rules that fit: {listing(found.fitting)} ({len(found.refuted)} refuted)"]
    if found.unknown:
        lines.append(f"rules not decided: {listing(found.unknown)}")
    return QueryOutput(document, lines, not found.unknown)


def count(instance: "Instance", **question: Any) -> QueryOutput:
    found = ws.count(instance, **question)
    extent = "exactly" if found.complete else "at least"
    lines = [f"feasible sets: {extent} {Decimal(found.count):,}"]
    if found.count:
        names = instance.names(range(instance.num_candidates))
        held = [
            f"{name} ({Decimal(k):,})" for name, k in zip(names, found.holding, strict=True) if k
        ]
        lines.append(f"of which hold an agent: {listing(held)}")

    # Python refuses to write, or to read, a number of over 4,300 digits.
    def for_json(number: int) -> int | str:
        return number if number.bit_length() < 14_000 else str(Decimal(number))

    holding = list(map(for_json, found.holding))
    document = {"count": for_json(found.count), "complete": found.complete, "holding": holding}
    return QueryOutput(document, lines, found.complete)


def miss_probability(
    instance: "Instance",
    method: "ResolvedMethod",
    seed: int,
    max_errors: int,
    trials: int,
    limit_for_each: float | None,
    **_: object,
) -> QueryOutput:
    found = ws.miss_probability(
        instance, method, trials=trials, seed=seed, max_errors=max_errors, time_limit=limit_for_each
    )
    low, high = found.interval
    basis = f"of {found.trials:,} runs; 95% interval {low:.3g} to {high:.3g}"
    event = "finding no set" if method.method.complete else "giving up"
    line = f"probability of {event}: {found.probability:.4g} ({'exact' if found.exact else basis})"
    return QueryOutput(asdict(found), [line], decided=True)

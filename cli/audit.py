"""`whosways audit`."""

import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import whosways as ws
from whosways.cli import options
from whosways.cli.printing import (
    CHECK_FAILED,
    UNDECIDED,
    listing,
    progress_bar,
    say,
    say_json,
    say_table,
)

if TYPE_CHECKING:
    from whosways import Audit


def audit(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="NETWORK|INSTANCES",
            help=f"{options.NETWORK_HELP} Or instance files, or folders of them.",
        ),
    ],
    heuristic: options.Heuristic = "waterfall",
    samples: options.Samples = None,
    repeats: Annotated[int, typer.Option(help="How many samples of that size to draw.")] = 1,
    rule: options.Rule = "majority",
    steps: options.Steps = 1,
    noise: options.Noise = 0.0,
    undirected: options.Undirected = False,
    certify: Annotated[
        bool, typer.Option("--certify", help="Also write a proof of each true negative.")
    ] = False,
    shrink: Annotated[
        bool, typer.Option("--shrink", help="Cut each miss down until no row or column can go.")
    ] = False,
    tie_budget: Annotated[
        int, typer.Option(help="With --shrink, the sets to try in exhausting the Waterfall's ties.")
    ] = 100_000,
    method: options.Method = "auto",
    time_limit: options.TimeLimit = 60.0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    output: Annotated[Path | None, options.output("A new folder for the evidence.")] = None,
    as_json: options.Json = False,
) -> None:
    """Find where a heuristic wrongly gives up, and prove each miss with a feasible set.

    With a network, every agent of every sample is an instance (100 examples unless --samples says
    otherwise). All cores are used by default.

    Example: whosways audit les-miserables --samples 100 --repeats 10 -o misses
    """
    from whosways.studies.cases import FileCases

    cases: FileCases | ws.NetworkCases
    holds_instances = os.path.isdir(sources[0]) or sources[0].lower().endswith(
        (".json", ".json.gz")
    )
    if len(sources) > 1 or (holds_instances and samples is None):
        if (samples, repeats, rule, steps, noise, undirected) != (None, 1, "majority", 1, 0, False):
            raise ws.InputError("the flags that simulate apply to one network, not to instances")
        cases = FileCases(sources)
    else:
        graph = ws.network(sources[0], undirected=undirected, seed=seed)
        size = 100 if samples is None else samples
        cases = ws.NetworkCases(
            graph, size, rule, repeats=repeats, steps=steps, noise=noise, seed=seed
        )
    assert heuristic is not None
    with progress_bar("audit") as progress:
        result = ws.audit(
            cases,
            heuristic,
            method=method,
            time_limit=time_limit,
            seed=seed,
            certify=certify,
            shrink=shrink,
            tie_budget=tie_budget,
            workers=workers,
            scheduler=scheduler,
            output=output,
            progress=progress,
        )
    if as_json:
        say_json(result.to_dict())
    else:
        _say_audit(result, output)
    if result.counts[ws.Verdict.FALSE_POSITIVE]:
        raise typer.Exit(CHECK_FAILED)
    if result.counts[ws.Verdict.UNDECIDED]:
        raise typer.Exit(UNDECIDED)


def _say_audit(result: "Audit", output: Path | None) -> None:
    say(f"{result.heuristic} on {sum(result.counts.values()):,} instances")
    labels = {verdict: verdict.replace("-", " ") for verdict in ws.Verdict}
    labels[ws.Verdict.FALSE_NEGATIVE] = "certified false negative"
    say_table([(f"  {labels[v]}", f"{count:,}") for v, count in result.counts.items()], "<>")
    if result.false_negative_rate is not None:
        low, high = result.interval
        at_least = "at least " if any(f.feasible is None for f in result.findings) else ""
        say(
            f"false-negative rate: {at_least}{result.false_negative_rate:.2%} of "
            f"{result.feasible:,} feasible instances (95% interval {low:.2%} to {high:.2%})"
        )
    if set(result.misses) - {"gave-up"}:
        say(f"by cause: {listing(f'{n:,} {cause}' for cause, n in result.misses.items())}")
    if refuted := [f for f in result.findings if f.verdict is ws.Verdict.TRUE_NEGATIVE]:
        proved = sum(finding.evidence is not None for finding in refuted)
        say(f"true negatives with a proof (--certify): {proved:,} of {len(refuted):,}")
    if missed := result.missed_agents():
        say(f"missed: {listing((f'{agent} ({count})' for agent, count in missed), 20)}")
    if ties := Counter(finding.ties for finding in result.findings if finding.ties):
        say(f"ties, before shrinking: {listing(f'{n} {kind}' for kind, n in ties.most_common())}")
    if shrunk := [
        (f.shrunk.instance.matching, f.file or f.name) for f in result.findings if f.shrunk
    ]:
        matching, name = min(shrunk, key=lambda pair: pair[0].size)
        m, n = matching.shape
        say(f"smallest after shrinking: {m} examples, {n} candidates ({name})")
    if output:
        say(f"evidence: {output} (check it with `whosways verify {output}`)")

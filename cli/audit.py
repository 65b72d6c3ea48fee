"""`whosways audit`."""

import os
import re
from pathlib import Path
from typing import Annotated

import typer

import whosways as ws
from whosways.cli import interruption, options
from whosways.cli.audit_text import echo_audit, echo_comparison
from whosways.cli.network_flags import NO_FLAGS, NetworkFlags, with_network_flags
from whosways.cli.printing import (
    CHECK_FAILED,
    UNDECIDED,
    echo,
    echo_json,
    progress_bar,
)
from whosways.formats.paths import is_json_name, shell_command


@with_network_flags
def audit(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="NETWORK|INSTANCES",
            help=f"{options.NETWORK_HELP} Or instance files, or folders of them.",
        ),
    ],
    heuristic: Annotated[
        list[str] | None, options.method("The method on trial", "--heuristic", repeatable=True)
    ] = None,
    samples: Annotated[
        list[str] | None,
        typer.Option(metavar="M[,M...]", help=f"{options.SAMPLES_HELP} Several make a sweep."),
    ] = None,
    repeats: Annotated[int, typer.Option(help="How many samples of that size to draw.")] = 1,
    rule: options.RuleOption = "majority",
    rules: options.AgentRules = None,
    influence: options.InfluenceOption = "positive",
    steps: options.Steps = 1,
    noise: options.Noise = 0.0,
    misreport: options.Misreport = 0.0,
    network_flags: NetworkFlags = NO_FLAGS,
    objective: Annotated[
        str | None, typer.Option(help="What set to seek: any or smallest.")
    ] = "any",
    max_errors: options.MaxErrors = 0,
    certify: Annotated[
        bool, typer.Option("--certify", help="Write a certificate for each true negative.")
    ] = False,
    shrink: Annotated[
        bool, typer.Option("--shrink", help="Cut each miss down until no row or column can go.")
    ] = False,
    tie_budget: Annotated[
        int, typer.Option(help="With --shrink, the sets to try in exhausting the Waterfall's ties.")
    ] = 100_000,
    method: Annotated[
        str, options.method("What decides the instances that a heuristic leaves")
    ] = "auto",
    time_limit: Annotated[
        float | None,
        options.time_limit("For each heuristic on each instance, and for deciding it."),
    ] = 60.0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    output: Annotated[Path | None, options.output("A new folder for the evidence.")] = None,
    as_json: options.Json = False,
) -> None:
    """Find where a heuristic wrongly gives up, and prove each miss with a feasible set.

    With a network, every agent of every sample is an instance (100 examples unless --samples says
    otherwise). The heuristic is waterfall by default; several are compared on the same instances.
    With --objective smallest, their sets are measured against the proved optimum.
    All cores are used by default.

    Example: whosways audit les-miserables --samples 100 --repeats 10 -o misses
    """
    from whosways.studies.cases import FileCases

    cases: FileCases | ws.NetworkCases
    if len(sources) > 1 or _holds_instances(
        sources[0], samples is not None, network_flags.network_format
    ):
        given = samples or rules or noise or misreport or network_flags.undirected
        if given or (repeats, rule, steps, influence) != (1, "majority", 1, "positive"):
            raise ws.InputError("the flags that simulate apply to one network, not to instances")
        cases = FileCases(sources)
    else:
        graph = network_flags.read(sources[0], seed, influence)
        cases = ws.NetworkCases(
            graph,
            _sizes(samples or ["100"]),
            options.rules(rule, rules, network_flags.text_encoding),
            repeats=repeats,
            steps=steps,
            noise=noise,
            misreport=misreport,
            influence=influence,
            seed=seed,
        )
    heuristics = heuristic or ["waterfall"]
    interruption.keeps(output, "the findings so far", "audit.json", "comparison.json")
    with progress_bar("audit") as progress:
        result: ws.Audit | ws.Comparison = ws.audit(
            cases,
            heuristics if len(heuristics) > 1 else heuristics[0],
            objective=objective or "any",
            max_errors=max_errors,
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
        echo_json(result.to_dict())
    else:
        if isinstance(result, ws.Comparison):
            echo_comparison(result)
        else:
            echo_audit(result)
        if output:
            echo(f"evidence: {output} (check it with `{shell_command('verify', output)}`)")
    audits = list(result.audits.values()) if isinstance(result, ws.Comparison) else [result]
    faults = (ws.Verdict.FALSE_POSITIVE, ws.Verdict.FALSE_CLAIM, ws.Verdict.CRASH)
    if any(each.counts[verdict] for each in audits for verdict in faults):
        raise typer.Exit(CHECK_FAILED)
    if any(
        each.counts[ws.Verdict.UNDECIDED] or (each.gap and each.gap.unproved) for each in audits
    ):
        raise typer.Exit(UNDECIDED)


def _sizes(entries: list[str]) -> list[int]:
    words = [word for entry in entries for word in entry.split(",")]
    try:
        return list(map(int, words))
    except ValueError:
        raise ws.InputError(f"--samples takes whole numbers, not {','.join(words)!r}") from None


def _holds_instances(source: str, has_samples: bool, stated_format: str | None) -> bool:
    """Whether an audit's only source is instances, and not a network to simulate on."""
    from whosways.formats.networks.sources import is_built_in
    from whosways.formats.paths import means_built_in
    from whosways.studies.cases import documents_in

    if not os.path.isdir(source):
        is_json = is_json_name(source)
        return is_json and not has_samples and not _is_network(source, stated_format)
    if not is_built_in(source):
        return True
    usable = not has_samples and bool(documents_in(Path(source)))
    return not means_built_in(source, "network", usable)


def _is_network(path: str, stated_format: str | None) -> bool:
    """A JSON file may hold an instance, or a network."""
    from whosways.formats.text import error_context, read_text

    if stated_format or not os.path.isfile(path):
        return bool(stated_format)
    with error_context(path):
        text = read_text(path)
    kind = re.search(r'"format"\s*:\s*"whosways-([\w-]+)"', text)
    return kind[1] == "network" if kind else '"nodes"' in text

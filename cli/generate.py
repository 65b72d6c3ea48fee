"""`whosways generate`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

import whosways as ws
from whosways.cli import interruption, options
from whosways.cli.network_flags import NO_FLAGS, NetworkFlags, with_network_flags
from whosways.cli.printing import UNDECIDED, echo, echo_json, listing, progress_bar
from whosways.formats.paths import shell_command


@with_network_flags
def generate(
    family: Annotated[
        list[str],
        typer.Argument(
            metavar="FAMILY...",
            help="Families, each with its parameters; or a manifest.json, to rebuild its set.",
        ),
    ],
    output: Annotated[
        Path, options.output("The folder for the instances, new or to be continued.")
    ],
    count: Annotated[int, typer.Option(help="Draws of each family; a reduction's is a pair.")] = 1,
    seconds: Annotated[
        str | None,
        typer.Option(
            metavar="LOW:HIGH",
            help="Choose sizes so that the CPU times of --timed spread over this range.",
        ),
    ] = None,
    timed: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="The method for --seconds; by default auto."),
    ] = None,
    rule: options.RuleOption = "majority",
    shuffle: Annotated[
        bool, typer.Option("--shuffle", help="Shuffle rows and columns, and drop names.")
    ] = False,
    defeat: Annotated[
        str | None,
        typer.Option(
            metavar="METHOD",
            help="Keep the instances that this method misses, or cannot decide in time.",
        ),
    ] = None,
    defeat_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The time for that method; by default --time-limit."),
    ] = None,
    defeat_rate: Annotated[
        float | None,
        typer.Option(metavar="P", help="It must fail with this probability, on fresh seeds."),
    ] = None,
    certify: Annotated[
        bool, typer.Option("--certify", help="Write a certificate of each instance's status.")
    ] = False,
    network: Annotated[
        str | None, typer.Option("--network", metavar="NETWORK", help=options.NETWORK_HELP)
    ] = None,
    network_flags: NetworkFlags = NO_FLAGS,
    time_limit: Annotated[
        float | None, options.time_limit("For each solver call that decides an instance's status.")
    ] = 60.0,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Write seeded benchmark instances, and a manifest of what is known about each.

    The same command again makes only what is missing.

    \b
    Families, and the parameters that may follow a colon:
      planted               n, m or ratio (m/n), k
      threshold             n, m or ratio, keep=infeasible|all
      flipped               n, m or ratio, k, flips, keep=infeasible|all
      paper                 n, m, p (those not given are drawn from the paper's grid)
      erdos-renyi, watts-strogatz, regular, barabasi-albert: n, m, p
      discrepancy           elements, size, bound, rows, keep=infeasible|all
      planted-discrepancy   elements, size, bound, rows
    Reductions, at the optimum and one below unless budget is given:
      hitting-set           elements, sets, size
      planted-hitting-set   elements, sets, size, planted
      steiner               n
      vertex-cover, dominating-set: network (or --network)

    Example: whosways generate planted:n=50,m=50,k=15 --count 10 --shuffle -o instances
    """
    from whosways.studies.generation.grading import TimeRange
    from whosways.studies.generation.manifest import read_whole_manifest
    from whosways.studies.generation.rebuild import lacking_certificates, manifest_named

    graph = None if network is None else network_flags.read(network, seed)
    if graph is None and network_flags._replace(undirected=False) != NO_FLAGS:
        raise ws.InputError("the flags that read a network apply to --network")
    if graph is not None:
        graph.name = network
    manifest = manifest_named(family[0])
    kept = "the instances so far, and the same command goes on from there"
    if certify:
        kept += ", also with any certificates that are still missing"
    if manifest is None:
        interruption.keeps(output, kept, "manifest.json")
    with progress_bar("generate", at_once=seconds is not None) as progress:
        made = ws.generate(
            family,
            count,
            rule=rule,
            seed=seed,
            shuffle=shuffle,
            defeat=defeat,
            network=graph,
            time_limit=time_limit,
            output=output,
            progress=progress,
            certify=certify,
            defeat_limit=defeat_limit,
            defeat_rate=defeat_rate,
            seconds=seconds,
            timed=timed,
            workers=workers,
        )
    source = manifest and read_whole_manifest(manifest)
    if as_json:
        echo_json({"output": str(output), "instances": [item.to_dict() for item in made]})
    else:
        statuses = Counter(item.status for item in made).items()
        known = listing(f"{number} {status}" for status, number in statuses)
        echo(f"wrote {len(made)} instances ({known}) and manifest.json to {output}")
        if source and all(entry.digest for entry in source.entries):
            echo(f"each has the digest that {manifest} gives")
        if seconds:
            times = TimeRange(made[0].seconds or 0, made[-1].seconds or 0)
            echo(f"{made[0].timed} takes {times} on them (see `{shell_command('report', output)}`)")
    too_few = seconds is not None and len(made) < count * len(family)
    uncertified = certify and not all(item.certificate for item in made)
    if too_few or uncertified or (source and lacking_certificates(source, made)):
        raise typer.Exit(UNDECIDED)

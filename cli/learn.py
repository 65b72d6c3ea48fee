"""`whosways learn`."""

import decimal
from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import whosways as ws
from whosways.cli import interruption, options
from whosways.cli.network_flags import NO_FLAGS, NetworkFlags, with_network_flags
from whosways.cli.printing import UNDECIDED, echo, echo_error, echo_json, listing, progress_bar

if TYPE_CHECKING:
    from whosways import LearnedNetwork
    from whosways.instances.instance import Name
    from whosways.learning.agent_fit import AgentFit

# The most agents that are listed when the network is printed instead of written.
_MOST_LISTED = 40
_LONGEST_COUNT = 10**15
_SIGNS = {None: "", 1: "+", -1: "-"}


def _flag(name: str, metavar: str, help: str) -> object:
    return typer.Option(name, metavar=metavar, help=help)


@with_network_flags
def learn(
    path: Annotated[
        Path,
        typer.Argument(metavar="OPINIONS", help="CSV, TSV, xlsx, ord, npy, npz, Stata or Parquet."),
    ],
    output: Annotated[
        list[Path] | None,
        options.output("The network: .graphml, .gml, .csv, .json, .png, .svg, .pdf."),
    ] = None,
    rule: Annotated[
        str, _flag("--rule", "RULE", f"{options.RULE_HELP} Or unknown, to fit each agent's own.")
    ] = "majority",
    max_threshold: options.MaxThreshold = 3,
    influence: options.InfluenceOption = "positive",
    noisy: Annotated[
        bool, typer.Option("--noisy", help="Expect some outcomes to be flipped.")
    ] = False,
    certain: Annotated[
        bool,
        typer.Option("--certain", help="Prove which edges every explanation has, and which none."),
    ] = False,
    probabilities: Annotated[
        bool, typer.Option("--probabilities", help="Estimate how likely each edge is.")
    ] = False,
    count: Annotated[
        bool, typer.Option("--count", help="Count the sets that fit each agent, and the networks.")
    ] = False,
    surrogates: Annotated[
        int | None,
        typer.Option(help="Repeats on data without links, as a control; by default, a sample."),
    ] = None,
    unrecorded: Annotated[
        str,
        _flag("--unrecorded", "MEANING", "A missing opinion: abstains, or may have been either."),
    ] = "abstains",
    network_flags: NetworkFlags = NO_FLAGS,
    required: Annotated[
        str | None, _flag("--required-edges", "NETWORK", "Edges that must exist.")
    ] = None,
    forbidden: Annotated[
        str | None, _flag("--forbidden-edges", "NETWORK", "Edges that must not.")
    ] = None,
    candidates: Annotated[
        str | None, _flag("--candidates", "NETWORK", "The only edges that may.")
    ] = None,
    max_size: options.MaxSize = None,
    truth: Annotated[
        str | None, _flag("--truth", "NETWORK", "Print precision and recall against this.")
    ] = None,
    holdout: Annotated[
        float, _flag("--holdout", "SHARE", "Test on this last share of the updates.")
    ] = 0.0,
    epsilon: Annotated[float, typer.Option(help="The error that the PAC bound aims at.")] = 0.1,
    delta: Annotated[float, typer.Option(help="The risk that the PAC bound fails.")] = 0.05,
    layout: Annotated[
        str | None, _flag("--layout", "LAYOUT", "What a row is: snapshots, agents or long.")
    ] = None,
    agent_column: Annotated[
        str | None,
        _flag(
            "--agent-column",
            "COLUMN",
            "Holds agents' names. A column is a heading, or a number from 1.",
        ),
    ] = None,
    time_column: Annotated[str | None, _flag("--time-column", "COLUMN", "Orders the rows.")] = None,
    run_column: Annotated[
        str | None, _flag("--run-column", "COLUMN", "Separates independent runs.")
    ] = None,
    run_breaks: Annotated[
        str | None,
        _flag("--run-breaks", "KIND", "New runs: at restarts of the time, blank-lines, or none."),
    ] = None,
    opinion_column: Annotated[
        str | None, _flag("--opinion-column", "COLUMN", "Holds the opinions of a long table.")
    ] = None,
    ignore: Annotated[
        list[str] | None, _flag("--ignore", "COLUMNS", "Columns to leave out.")
    ] = None,
    header: Annotated[
        bool | None,
        typer.Option("--header/--no-header", help="Whether the first row holds headings."),
    ] = None,
    yes: Annotated[
        list[str] | None, _flag("--yes", "CODES", "Codes for one opinion, such as 1,2,3.")
    ] = None,
    no: Annotated[
        list[str] | None,
        _flag("--no", "CODES", "Codes for the other. Given both, the rest are missing."),
    ] = None,
    missing: Annotated[
        list[str] | None, _flag("--missing", "CODES", "More codes for no opinion.")
    ] = None,
    cutoff: Annotated[
        str | None,
        _flag(
            "--cutoff", "NUMBER", "Numbers from this one up are yes; median for each agent's own."
        ),
    ] = None,
    dates: Annotated[str | None, _flag("--dates", "ORDER", "day-first or month-first.")] = None,
    sheet: Annotated[
        str | None, _flag("--sheet", "NAME", "The sheet of a workbook, or the array of an npz.")
    ] = None,
    time_limit: Annotated[
        float | None,
        options.time_limit("For the whole network; it is spent while anything is undecided."),
    ] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Learn who influences whom from a table of opinions, and say how far to believe it.

    All cores are used by default. Without --time-limit or --certain, hard agents get a short try.

    Example: whosways learn opinions.csv --certain -o network.graphml
    """
    from whosways.formats.opinions.files import check_orientation
    from whosways.formats.output import check_writable
    from whosways.learning.output.files import NETWORK_FORMATS, partial_path

    outputs = output or []
    for target in outputs:
        check_writable(target, NETWORK_FORMATS)
    read_table = partial(
        ws.read_opinions, path, layout=layout, agent_column=agent_column, time_column=time_column,
        run_column=run_column, opinion_column=opinion_column, ignore=ignore or (), header=header,
        yes=_codes(yes), no=_codes(no), missing=_codes(missing), cutoff=cutoff, dates=dates,
        sheet=sheet, run_breaks=run_breaks, text_encoding=network_flags.text_encoding,
    )  # fmt: skip
    opinions = read_table()
    given = {"required": required, "forbidden": forbidden, "candidates": candidates, "truth": truth}
    networks = {
        key: network_flags.read(source, seed, influence)
        for key, source in given.items()
        if source is not None
    }
    for key in {"truth", "candidates"}.intersection(networks):
        check_orientation(read_table, opinions, networks[key], f"{path}: --{key}")
    if outputs:
        interruption.keeps(partial_path(outputs[0]), "the agents done so far")
    with progress_bar("learn") as progress:
        learned = ws.learn(
            opinions, rule=rule, noisy=noisy, certain=certain,
            undirected=network_flags.undirected,
            probabilities=probabilities, unrecorded=unrecorded, influence=influence, count=count,
            max_size=max_size, max_threshold=max_threshold or 0, holdout=holdout, epsilon=epsilon,
            delta=delta, time_limit=time_limit, seed=seed, workers=workers, surrogates=surrogates,
            output=outputs[0] if outputs else None, progress=progress, **networks,
        )  # fmt: skip
    for target in outputs[1:]:
        learned.save(target)
    if as_json:
        echo_json(learned.to_dict())
    else:
        if not outputs:
            _echo_agents(learned, rule == "unknown")
        _echo_network(learned, rule == "unknown")
        if probabilities:
            echo("probabilities are estimates, and no proofs; --certain proves edges")
        _echo_fit(learned)
        if surrogates != 0:
            _echo_control(learned)
        echo(*(f"warning: {line}" for line in learned.warnings))
    for target in outputs:
        echo_error(f"wrote {target}")
    is_unproved = certain and learned.backbone_counts["unknown"]
    if learned.counts["unknown"] or is_unproved or (count and learned.count is None):
        raise typer.Exit(UNDECIDED)


def _codes(entries: list[str] | None) -> list[str]:
    return [code for entry in entries or () for code in entry.split(",")]


def _echo_agents(learned: "LearnedNetwork", with_rules: bool) -> None:
    for agent, fit in list(learned.fits.items())[:_MOST_LISTED]:
        if fit.influencers is None:
            echo(f"{agent}: {fit.status}")
        else:
            rules = f" [{listing(fit.set_rules or [fit.rule])}]" if with_rules else ""
            names = [_with_probability(learned, source, agent) for source in fit.influencers]
            count = "" if fit.count_at_least is None else f"; {_fitting(fit, 'set')}"
            echo(f"{agent} <- {listing(names, 20) if names else 'nobody'}{rules}{count}")
    if len(learned.fits) > _MOST_LISTED:
        echo(f"and {len(learned.fits) - _MOST_LISTED:,} more agents: write them all with -o")


def _with_probability(learned: "LearnedNetwork", source: "Name", agent: "Name") -> str:
    """An influencer's name, with how strongly it is claimed and on how many updates."""
    facts = learned.graph.edges[source, agent]
    notes = []
    if (probability := facts.get("probability")) is not None:
        # Only what was given or proved is shown as 0% or 100%.
        if probability not in (0, 1):
            probability = min(0.99, max(0.01, probability))
        notes.append(f"{probability:.0%}")
    is_claimed = facts.get("backbone") == "certain" or facts.get("probability", 0) > 0.5
    if is_claimed and "support" in facts:
        notes.append(f"{facts['support']:,} update{'' if facts['support'] == 1 else 's'}")
    name = f"{_SIGNS[facts.get('sign')]}{source}"
    return f"{name} ({', '.join(notes)})" if notes else name


def _fitting(counted: "AgentFit | LearnedNetwork", noun: str) -> str:
    is_exact = counted.count is not None
    number = counted.count if counted.count is not None else counted.count_at_least or 0
    shown = f"{number:,}" if number < _LONGEST_COUNT else ""
    if not shown:
        rounding = decimal.ROUND_HALF_EVEN if is_exact else decimal.ROUND_DOWN
        shown = f"{decimal.Context(4, rounding).create_decimal(number):e}"
    return f"{'' if is_exact else 'at least '}{shown} {noun}{' fits' if number == 1 else 's fit'}"


def _echo_network(learned: "LearnedNetwork", with_rules: bool) -> None:
    fits = learned.fits
    edges = learned.graph.number_of_edges()
    echo(f"{edges:,} edges among {len(fits):,} agents, in {learned.seconds:.1f} s")
    for status, count in learned.counts.items():
        agents = [agent for agent, fit in fits.items() if fit.status == status]
        if agents:
            names = f": {listing(agents, 10)}" if fits[agents[0]].influencers is None else ""
            echo(f"  {count:,} {status}{names}")
    if with_rules:
        rules = Counter(fit.rule for fit in fits.values() if fit.rule)
        echo(
            f"rules with the smallest set: {listing(f'{r} ({n})' for r, n in rules.most_common())}"
        )
    if learned.count_at_least is not None:
        echo(f"{_fitting(learned, 'network')} the data")
    if learned.has_backbone:
        echo(f"possible edges: {listing(f'{n:,} {k}' for k, n in learned.backbone_counts.items())}")


def _echo_control(learned: "LearnedNetwork") -> None:
    if (control := learned.control) is None:
        echo("no control was run: --surrogates 1 shows how many edges chance gives")
        return

    def described(chance: float, rate: float | None, kind: str) -> str:
        estimate = "" if rate is None else f" (estimated false-discovery rate {rate:.0%})"
        return f"{round(chance, 1):,g} {kind}{estimate}"

    counts = [described(control.chance_edges, control.false_discovery_rate, "edges")]
    if (rate := control.strong_false_discovery_rate) is not None:
        counts.append(described(control.chance_strong, rate, "certain or likely ones"))
    echo(f"control on {control.agents:,} agents: chance gives {', and '.join(counts)}")


def _echo_fit(learned: "LearnedNetwork") -> None:
    for name, score in (("training", learned.training), ("held-out", learned.held_out)):
        if score:
            echo(
                f"error on {score.examples:,} {name} updates: {score.error:.1%} (never changes: "
                f"{score.never_changes:.1%}; most common opinion: {score.most_common:.1%})"
            )
    if (pac := learned.pac) and pac.applies:
        echo(
            f"PAC bound (δ = {pac.delta:g}): this sample guarantees an error of at most "
            f"{pac.error:.1%} for each agent with a set; {pac.epsilon:.1%} takes an exact fit to "
            f"{pac.examples_needed:,} independent examples"
        )
    for name, test in learned.rewirings.items():
        verdict = "better" if test.p_value <= 0.05 else "not clearly better"
        echo(
            f"the network of --{name} errs on {test.error:.1%}, and {test.rewirings:,} rewirings "
            f"with its degrees on {test.rewired_error:.1%}: it is {verdict} "
            f"(p = {test.p_value:.2g})"
        )

    if found := learned.recovery:
        shares = (found.precision, found.recall, found.f1)
        texts = ("undefined" if share is None else f"{share:.3f}" for share in shares)
        exact = found.exact_agents - found.exact_empty
        sets = f"{exact:,} of {len(learned.fits) - found.empty_sets:,} sets are exact"
        if found.empty_sets:
            sets += (
                f", and apart from those {found.exact_empty:,} of {found.empty_sets:,} empty ones"
            )
        echo("against the truth: precision {}, recall {}, F1 {}; ".format(*texts) + sets)
        if learned.has_backbone:
            echo(
                f"  {found.wrongly_certain} certain edges are false, and "
                f"{found.wrongly_excluded} excluded edges are true"
            )

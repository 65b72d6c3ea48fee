"""`whosways solve`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import whosways as ws
from whosways.cli import options, queries
from whosways.cli.printing import UNDECIDED, listing, notify, say, say_json
from whosways.instances.clock import deadline_after, limit_until

if TYPE_CHECKING:
    from whosways import Instance, Result
    from whosways.solvers.methods import Choice


def solve(
    path: options.InstanceFile,
    method: options.Method = "auto",
    objective: options.Objective = "any",
    max_size: options.MaxSize = None,
    max_errors: options.MaxErrors = 0,
    required: options.Required = None,
    forbidden: options.Forbidden = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    workers: options.Workers = 1,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write evidence for `whosways verify`.")
    ] = None,
    backbone: Annotated[
        bool, typer.Option("--backbone", help="Also say who is in every feasible set, and in none.")
    ] = False,
    solutions: Annotated[
        int | None, typer.Option(metavar="N", help="Also list up to this many feasible sets.")
    ] = None,
    conflict: Annotated[
        bool, typer.Option("--conflict", help="Also find a minimal set of conflicting examples.")
    ] = False,
    fit_rules: Annotated[
        bool, typer.Option("--fit-rules", help="Also find which τ and κ fit.")
    ] = False,
    max_threshold: options.MaxThreshold = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Show each step of the Waterfall.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the matrix and the set's streams.")
    ] = None,
    output: Annotated[Path | None, options.output("Write the answer as .json.")] = None,
    as_json: options.Json = False,
) -> None:
    """Find influencers that explain one instance, or prove that there are none.

    Example: whosways solve instance.json --objective smallest --certificate proof.json
    """
    from whosways.instances.formats.documents import load_instance, write_json
    from whosways.instances.formats.output import check_writable
    from whosways.solvers.methods import choose
    from whosways.studies.reports.drawing import IMAGE_FORMATS

    for target in filter(None, (certificate, output)):
        check_writable(target, (".json",), inputs=[path])
    if plot:
        check_writable(plot, IMAGE_FORMATS)
    instance = load_instance(path)
    if trace and (required or forbidden or max_size is not None):
        raise ws.InputError("--trace follows the paper's algorithm, which takes no constraints")
    choice = choose(method)  # imported now, so that the time shown is that of solving
    steps = _trace(instance, choice, seed) if trace else None
    question: dict[str, Any] = {
        "max_size": max_size,
        "max_errors": max_errors,
        "required": options.columns(instance, required, "--required"),
        "forbidden": options.columns(instance, forbidden, "--forbidden"),
        "seed": seed,
    }
    deadline = deadline_after(time_limit)
    result = ws.solve(
        instance,
        choice,
        objective=objective or "any",
        time_limit=time_limit,
        workers=1 if workers is None else workers,
        certificate=certificate is not None,
        **question,
    )
    if certificate and result.certificate:
        ws.save(result.certificate, certificate)
    elif certificate:
        notify(f"{certificate}: not written, as no proof was made within the limits")
    if plot:
        ws.plot_instance(instance, plot, result.influencers)
    document = _document(instance, result) | ({} if steps is None else {"trace": steps})
    document["drat"] = choice.files[0] if choice.files and result.status == "infeasible" else None
    asked: dict[str, tuple[bool, Callable[..., queries.Reply]]] = {
        "backbone": (backbone, queries.backbone),
        "solutions": (solutions is not None, partial(queries.solutions, limit=solutions or 0)),
        "conflict": (conflict, queries.conflict),
        "rules": (fit_rules, partial(queries.rules, max_threshold=max_threshold)),
    }
    replies = {
        name: query(
            instance, method=choice.without_files(), time_limit=limit_until(deadline), **question
        )
        for name, (wanted, query) in asked.items()
        if wanted
    }
    document |= {name: reply.document for name, reply in replies.items()}
    if output:
        write_json(output, document)
    if as_json:
        say_json(document)
    else:
        _say_answer(document, instance.num_examples)
        say(*(line for reply in replies.values() for line in reply.lines))
    if result.status == "unknown" or not all(reply.settled for reply in replies.values()):
        raise typer.Exit(UNDECIDED)


def _trace(instance: "Instance", choice: "Choice", seed: int) -> list[dict[str, Any]]:
    name = choice.spec.partition(":")[0]
    if name not in ("waterfall", "waterfall-filters"):
        raise ws.InputError("--trace needs --method waterfall or waterfall-filters")
    ties = choice.options["ties"]
    steps = ws.waterfall_trace(instance, ties=ties, filters=name != "waterfall", seed=seed)
    return [{"agents": instance.names(step.agents), "states": step.states} for step in steps]


def _document(instance: "Instance", result: "Result") -> dict[str, Any]:
    return {
        "status": result.status,
        "influencers": result.influencers,
        "agents": None if result.influencers is None else instance.names(result.influencers),
        "errors": result.errors,
        "unexplained": result.unexplained,
        "bound": result.bound,
        "method": result.method,
        "seconds": result.seconds,
        "certificate": result.certificate and result.certificate.claim,
    }


def _say_answer(answer: dict[str, Any], examples: int) -> None:
    for step in answer.get("trace", ()):
        say(f"{{{', '.join(map(str, step['agents']))}}}: {' '.join(step['states'])}")
    say(f"{answer['status']} ({answer['method']}, {answer['seconds']:.3f} s)")
    if answer["agents"] is not None:
        say(f"influencers ({len(answer['agents'])}): {listing(answer['agents'])}")
    if answer["errors"]:
        say(f"unexplained ({answer['errors']} of {examples}): {listing(answer['unexplained'])}")
    if answer["bound"] is not None and answer["status"] != "optimal":
        say(f"proven lower bound: {answer['bound']}")
    certified = answer["certificate"] not in (None, "feasible")
    if answer["drat"]:
        say(f"DRAT proof: {answer['drat']}, of {Path(answer['drat']).with_suffix('.cnf')}")
    elif answer["status"] in ("infeasible", "optimal") and not certified:
        say(f"no proof that it is {answer['status']} is attached (see --certificate)")

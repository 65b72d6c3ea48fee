"""What `whosways solve` does with one instance, here or in a worker process."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import whosways as ws
from whosways.cli import options
from whosways.cli.batch import Outcome
from whosways.cli.printing import UNDECIDED, listing
from whosways.cli.queries import QueryOutput
from whosways.formats.paths import plain_stem
from whosways.runtime.clock import deadline_after, limit_until
from whosways.runtime.errors import notices, whole_number

if TYPE_CHECKING:
    from whosways import Instance, Result, SolveProgress
    from whosways.solvers.resolved_method import ResolvedMethod


@dataclass(frozen=True)
class SolveCommand:
    """The flags of `solve`, to be applied to one file.

    Attributes
    ----------
    queries
        The queries that were asked for, by their keys in the JSON.
    show
        Is given a line about the progress.
    certificate, certificate_folder
        The certificate's file, or the folder in which it gets its instance's name.
    instance_id
        Which instance to take, if the file is a benchmark's database.
    warms_up
        Whether to keep one-time work out of the first instance's time.
    """

    resolved: "ResolvedMethod"
    objective: str
    max_size: int | None
    max_errors: int
    required: list[str] | None
    forbidden: list[str] | None
    time_limit: float | None
    seed: int
    queries: dict[str, Callable[..., QueryOutput]]
    workers: int = 1
    scheduler: str | None = None
    show: Callable[[str], None] | None = None
    certificate: Path | None = None
    certificate_folder: Path | None = None
    trace: bool = False
    plot: Path | None = None
    instance_id: int | None = None
    warms_up: bool = False
    memory_limit: float | None = None

    def __call__(self, path: Path) -> Outcome:
        from whosways.formats.documents import load_instance
        from whosways.instances.result import came_late

        if self.instance_id is None:
            instance = load_instance(path)
        else:
            from whosways.studies.bench.database import numbered_instance

            instance = numbered_instance(path, whole_number(self.instance_id, "--instance"))
        certificate = (
            self.certificate_folder / f"{plain_stem(path)}.json"
            if self.certificate_folder
            else self.certificate
        )
        steps = _trace(instance, self.resolved, self.seed) if self.trace else None
        question: dict[str, Any] = {
            "max_size": self.max_size,
            "max_errors": self.max_errors,
            "required": options.columns(instance, self.required, "--required"),
            "forbidden": options.columns(instance, self.forbidden, "--forbidden"),
            "seed": self.seed,
        }
        if self.warms_up:
            ws.warm_up(self.resolved)
        deadline = deadline_after(self.time_limit)
        result = ws.solve(
            instance,
            self.resolved,
            objective=self.objective,
            time_limit=self.time_limit,
            workers=self.workers,
            certificate=certificate is not None,
            scheduler=self.scheduler,
            progress=partial(_show_progress, self.show) if self.show else None,
            memory_limit=self.memory_limit,
            **question,
        )
        if came_late(result, self.objective, self.time_limit):
            notices.warning("the answer came after the time limit, so a study counts a time-out")
        if certificate and result.certificate:
            ws.save(result.certificate, certificate)
        elif certificate:
            notices.warning("%s: not written, as no proof was made within the limits", certificate)
        document = _document(instance, result)
        if steps is not None:
            document["trace"] = steps
        files = self.resolved.files
        document["drat"] = files[0] if files and result.status == "infeasible" else None
        lines = _answer_lines(document, instance.num_examples)
        decided = result.status != "unknown"
        for name, query in self.queries.items():
            method = self.resolved.without_files()
            reply = query(instance, method=method, time_limit=limit_until(deadline), **question)
            document[name] = reply.document
            decided = decided and reply.decided
            lines += reply.lines
        if self.plot:
            conflict = document.get("conflict", {}).get("examples")
            ws.plot_instance(instance, self.plot, result.influencers, conflict=conflict)
        return Outcome(str(result.status), document, lines, 0 if decided else UNDECIDED)


def _show_progress(show: Callable[[str], None], progress: "SolveProgress") -> None:
    parts = [f"{math.floor(1000 * progress.closed) / 10}% of the tree is closed"]
    if progress.influencers is not None:
        members = listing(progress.influencers, 6)
        parts.append(f"the best is {progress.value}, with columns {members}")
    if progress.bound is not None:
        parts.insert(1, f"the bound is {progress.bound}")
    show("; ".join(parts))


def _trace(instance: "Instance", resolved: "ResolvedMethod", seed: int) -> list[dict[str, Any]]:
    if (filters := resolved.method.waterfall_filters) is None:
        raise ws.InputError("--trace needs --method waterfall or waterfall-filters")
    ties = resolved.options["ties"]
    steps = ws.waterfall_trace(instance, ties=ties, filters=filters, seed=seed)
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
        "program_seconds": result.program_seconds,
        "confirmed": result.confirmed,
        "statistics": result.statistics,
        "certificate": result.certificate and result.certificate.claim,
    }


def _answer_lines(answer: dict[str, Any], examples: int) -> list[str]:
    lines = [
        f"{{{', '.join(map(str, step['agents']))}}}: {' '.join(step['states'])}"
        for step in answer.get("trace", ())
    ]
    times = f"{answer['seconds']:.3f} s"
    if answer["program_seconds"] is not None:
        times += f", {answer['program_seconds']:.3f} s in the program"
    lines.append(f"{answer['status']} ({answer['method']}, {times})")
    if answer["agents"] is not None:
        lines.append(f"influencers ({len(answer['agents'])}): {listing(answer['agents'])}")
    if errors := answer["errors"]:
        lines.append(f"unexplained ({errors} of {examples}): {listing(answer['unexplained'])}")
    if answer["bound"] is not None and answer["status"] != "optimal":
        lines.append(f"proven lower bound: {answer['bound']}")
    if answer["confirmed"] is not None:
        lines.append("auto agrees" if answer["confirmed"] else "that is only its own word")
    certified = answer["certificate"] not in (None, "feasible")
    if answer["drat"]:
        lines.append(f"DRAT proof: {answer['drat']}, of {Path(answer['drat']).with_suffix('.cnf')}")
    elif answer["status"] in ("infeasible", "optimal") and not certified:
        lines.append(f"no proof that it is {answer['status']} is attached (see --certificate)")
    return lines

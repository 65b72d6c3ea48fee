"""`whosways export`."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import whosways as ws
from whosways.cli import batch, interruption, options
from whosways.cli.batch import Outcome
from whosways.cli.printing import CHECK_FAILED, UNDECIDED, echo, echo_json, listing
from whosways.formats.paths import plain_stem, uncompressed_name
from whosways.runtime.errors import notices

if TYPE_CHECKING:
    from whosways import Instance
    from whosways.solvers.models.export import Question
    from whosways.studies.exporting.files import FileExport

#: Files with these endings are instances, exports or proofs, and never a solver's answer.
_NO_ANSWERS = (".json", ".cnf", ".wcnf", ".opb", ".lp", ".mps", ".drat", ".vipr")


def export(
    path: options.InstanceFile,
    output: Annotated[
        Path | None,
        options.output(
            "A .cnf, .wcnf, .opb, .lp, .mps or .txt file, or .vipr for a certificate, perhaps "
            "with .xz or .gz; for a folder, a new folder."
        ),
    ] = None,
    kind: Annotated[
        list[str] | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="For a folder: the extensions, as in cnf.xz or cnf,opb.",
        ),
    ] = None,
    package: Annotated[
        bool,
        typer.Option(
            "--package",
            help="For a folder: a competition's submission, with answers, checksums and a README.",
        ),
    ] = False,
    answer: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Check what an outside solver printed, instead; or a folder of such files.",
        ),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="For clauses: an encoding of the sat method.")
    ] = None,
    formulation: Annotated[
        str | None, typer.Option(help="For clauses, rows or shared; else textbook or parity.")
    ] = None,
    sums: Annotated[
        int, typer.Option(help="Add this many of the tightest sums of rows, such as 200.")
    ] = 0,
    competition_header: Annotated[
        bool,
        typer.Option(
            "--competition-header",
            help="For .opb: add #equal= and intsize= to the first line, which clasp 3.3 refuses.",
        ),
    ] = False,
    classic_header: Annotated[
        bool,
        typer.Option("--classic-header", help="For .wcnf: the form with `p wcnf`, as before 2022."),
    ] = False,
    objective: options.ObjectiveOption = None,
    max_size: options.MaxSize = None,
    max_errors: options.MaxErrors = 0,
    required: options.Required = None,
    forbidden: options.Forbidden = None,
    time_limit: Annotated[
        float | None,
        options.time_limit("For checking an --answer, or finding one for a --package."),
    ] = 60.0,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Write an instance for an outside solver, or check that solver's answer.

    Variable j + 1 is column j; comments in the file name any agents. Check an answer with the same
    objective and constraints as the export had.
    In a folder, the answer for NAME.json is NAME.ANYTHING.

    Example: whosways export instance.json -o instance.cnf --encoding totalizer
    """
    from whosways.solvers.models.export import ExportOptions
    from whosways.studies.cases import distinct_json_files
    from whosways.studies.exporting.files import FileExport
    from whosways.studies.exporting.package import write_package

    if (output is None) == (answer is None):
        raise ws.InputError("give either -o FILE to export, or --answer FILE to check an answer")
    if answer and package:
        raise ws.InputError("--package is written to -o FOLDER, and checks no --answer")
    many = os.path.isdir(path)
    question = _Question(objective, max_size, max_errors, required, forbidden)
    work: Callable[[Path], Outcome]
    if answer:
        files = distinct_json_files(path) if many else [path]
        answers = _answer_files(files, answer) if many else {path: answer}
        work = partial(_check, question, answers, time_limit)
    else:
        assert output is not None
        form = ExportOptions(encoding, formulation, sums, competition_header, classic_header)
        job = FileExport.checked(path, output, kind or None, question.of, form, package)
        if many:
            interruption.keeps(output, "the exports so far")
        files = job.files
        work = partial(_write, job)
    outcomes = batch.for_each("export", work, files, workers) if many else {path: work(path)}
    is_packaged = package and not any(outcome.status for outcome in outcomes.values())
    if is_packaged:
        write_package(job, time_limit, workers)
    elif package:
        notices.warning("%s is no package, since some exports are missing", output)
    if as_json:
        echo_json(batch.folder_document(outcomes) if many else outcomes[path].document)
    else:
        echo(*(batch.folder_lines(outcomes) if many else outcomes[path].lines))
        if is_packaged:
            echo(f"{output} is a package, with answers.csv, SHA256SUMS and README.md")
    batch.exit_with_worst_status(outcomes)


@dataclass(frozen=True)
class _Question:
    objective: str | None
    max_size: int | None
    max_errors: int
    required: list[str] | None
    forbidden: list[str] | None

    def limits(self, instance: "Instance") -> dict[str, Any]:
        return {
            "max_size": self.max_size,
            "max_errors": self.max_errors,
            "required": options.columns(instance, self.required, "--required"),
            "forbidden": options.columns(instance, self.forbidden, "--forbidden"),
        }

    def of(self, instance: "Instance") -> "Question":
        from whosways.solvers.models.export import Question

        return Question(self.objective, **self.limits(instance))


def _write(job: "FileExport", path: Path) -> Outcome:
    instance = job.write(path)
    outputs = [job.target(path, ending) for ending in job.options]
    names = instance.names(range(instance.num_candidates))
    written = [str(output) for output in outputs]
    whose = "its" if len(outputs) == 1 else "their"
    line = (
        f"wrote {listing(written)}; {whose} first {len(names)} variables are the candidates, "
        "in order"
    )
    document = {"output": written[0], "outputs": written, "variables": dict(enumerate(names, 1))}
    return Outcome("written", document, [line])


def _answer_files(files: list[Path], folder: Path) -> dict[Path, Path]:
    """Each instance's answer. A file belongs to the longest instance name that it starts with."""
    if not os.path.isdir(folder):
        raise ws.InputError(f"{folder}: the answers for a folder must be a folder too")
    instances = {plain_stem(file): file for file in files}
    found: dict[Path, list[Path]] = {}
    for answer in sorted(folder.iterdir()):
        name = uncompressed_name(answer.name)
        if name.endswith(_NO_ANSWERS) or not answer.is_file():
            continue
        while name not in instances and "." in name:
            name = name.rpartition(".")[0]
        if name in instances:
            found.setdefault(instances[name], []).append(answer)
    for file, answers in found.items():
        if len(answers) > 1:
            raise ws.InputError(
                f"{folder}: has several answers for {file.name}: {listing(a.name for a in answers)}"
            )
    return {file: answers[0] for file, answers in found.items()}


def _check(
    question: _Question, answers: dict[Path, Path], time_limit: float | None, path: Path
) -> Outcome:
    from whosways.formats.documents import load_instance

    if (answer := answers.get(path)) is None:
        message = "there is no answer for it"
        return Outcome("unanswered", {"valid": None, "message": message}, [message], UNDECIDED)
    instance = load_instance(path)
    objective = question.objective or "any"
    limits = question.limits(instance)
    check = ws.check_answer(instance, answer, objective=objective, time_limit=time_limit, **limits)
    if check.claim == "optimal" and question.objective is None:
        notices.info("a claim of optimality is checked only with --objective")
    verdict, status = {
        True: ("valid", 0),
        False: ("INVALID", CHECK_FAILED),
        None: ("undecided", UNDECIDED),
    }[check.valid]
    lines = [f"{answer}: {verdict}: {check.message}"]
    if (columns := check.influencers) is not None:
        lines.append(f"influencers ({len(columns)}): {listing(instance.names(columns))}")
    return Outcome(verdict.lower(), asdict(check), lines, status)

"""`export`: one instance, or each of a folder, as the input of an outside solver."""

import os
from collections.abc import Iterable
from pathlib import Path

from whosways.formats.paths import PathLike, path_text
from whosways.instances.instance import HoldsInstance, Instance, Name
from whosways.instances.proofs.certificate import Certificate
from whosways.runtime.errors import InputError, truth_value
from whosways.solvers.models.export import ExportOptions, Question, write_export


def export(
    instance: Instance | Certificate | HoldsInstance | PathLike,
    path: PathLike,
    *,
    objective: str | None = None,
    max_size: int | None = None,
    max_errors: int = 0,
    required: Iterable[Name] = (),
    forbidden: Iterable[Name] = (),
    encoding: str | None = None,
    formulation: str | None = None,
    competition_header: bool = False,
    sums: int = 0,
    classic_header: bool = False,
    format: str | Iterable[str] | None = None,
    package: bool = False,
    time_limit: float | None = 60.0,
) -> None:
    """Write DIMACS `.cnf`, `.wcnf`, `.opb`, `.lp`, `.mps` or plain `.txt`, by the path's extension.

    A further `.xz` or `.gz` compresses it. Comments map the variables to any named agents. For what
    `generate` made, they start with the version, family, parameters and seed. A certificate is
    written as `.vipr`, for the checkers of exact integer programming. It holds its own question, so
    it takes no other argument.

    Parameters
    ----------
    instance, path
        An instance or its file, and a file; or a folder of instances, and a new folder.
    objective
        As for `solve`. By default `smallest` for `.wcnf`, and otherwise `any`.
    encoding, formulation
        Those of `sat-textbook` for clauses, and of `cpsat-textbook` for the rest.
    competition_header
        For `.opb`, the first line of the Pseudo-Boolean Competition since 2024. clasp 3.3 refuses
        it.
    sums
        How many sums of rows to add. They change no answer, and help most SAT solvers greatly.
    classic_header
        For `.wcnf`, the `p wcnf` from before 2022, which clasp, Open-WBO and toulbar2 need.
    format
        For a folder, the extensions of its exports, such as `cnf.xz` or `cnf,opb`.
    package
        For a folder, follow the competitions' format rules, and add `answers.csv`, `SHA256SUMS`,
        `README.md` and any manifest.
    time_limit
        For a package, the seconds for each answer that no manifest gives.
    """
    question = Question(objective, max_size, max_errors, required, forbidden)
    options = ExportOptions(encoding, formulation, sums, competition_header, classic_header)
    package = truth_value(package, "package")
    if not isinstance(instance, str | os.PathLike):
        if format is not None or package:
            raise InputError("format and package apply to a folder of instances")
        write_export(instance, path, question, options)
        return
    from whosways.studies.exporting.files import FileExport
    from whosways.studies.exporting.package import write_package

    if isinstance(required, Iterable) and isinstance(forbidden, Iterable):
        question = question._replace(required=tuple(required), forbidden=tuple(forbidden))
    source = Path(path_text(instance))
    job = FileExport.checked(source, path, format, lambda _: question, options, package)
    for file in job.files:
        job.write(file)
    if package:
        write_package(job, time_limit, workers=1)

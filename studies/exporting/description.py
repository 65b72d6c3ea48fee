"""The `README.md` of a package. It names no path and no date, so a rebuilt package has the same."""

import re
from collections import Counter
from collections.abc import Iterator
from importlib import metadata
from typing import NamedTuple

from whosways.formats.paths import shell_command, uncompressed_name
from whosways.instances.checker import UNCONSTRAINED, Constraints, Objective
from whosways.instances.instance import Name
from whosways.runtime.errors import InputError
from whosways.runtime.version import VERSION
from whosways.solvers.external.commands import input_of
from whosways.solvers.models.export import ExportOptions
from whosways.studies.exporting.answers import KnownAnswer
from whosways.studies.generation.families import FAMILIES
from whosways.studies.generation.manifest import Manifest, ManifestEntry

_PROBLEM = """\
An agent changes a binary opinion whenever enough of its influencers disagree with it: under the
rule `majority`, most of them. Each instance holds examples of that, and asks for a set of
influencers among the candidates that explains them all. Each example is one linear constraint
over a Boolean for each candidate, with coefficients of -1, 0 and 1. The problem is from
Chistikov, Estrada, Paterson and Turrini, *On the Limits of PAC Learning of Networks from
Opinion Dynamics*, who prove it NP-complete."""
_SUMS = """\
**The hardness belongs to this encoding, and not to the question alone.** The sum of two rows, as
the examples' constraints are called, is often short and tight, and a clause-learning solver cannot
derive it quickly."""
_WITHOUT_SUMS = """\
These files have no sums of rows. With them (`whosways export --sums 200`), most families become a
hundred times easier for a SAT or pseudo-Boolean solver. As clauses, `discrepancy` gains the least,
and then `planted-discrepancy` and `hitting-set`. A solver with a linear relaxation may find all of
them easy."""
_WITH_SUMS = """\
These files have sums of rows already, so their hardness is not for want of those. A solver with a
linear relaxation may still find them easy."""
_OBJECTIVES = {
    Objective.ANY: "Any set is an answer.",
    Objective.SMALLEST: "The objective is the number of influencers.",
    Objective.FEWEST_ERRORS: (
        "Examples may stay unexplained. The objective is their number times one more than the "
        "candidates, plus the number of influencers."
    ),
}


class PackagedFile(NamedTuple):
    """One export, the question that it asks, and what is known of it."""

    name: str
    ending: str
    examples: int
    candidates: int
    objective: str
    constraints: Constraints
    known: KnownAnswer
    entry: ManifestEntry | None
    agents: tuple[Name, ...] | None


def description(
    files: list[PackagedFile], options: dict[str, ExportOptions], manifest: Manifest | None
) -> str:
    parts = [
        "# Influencer sets under threshold opinion dynamics",
        _PROBLEM,
        "## Families",
        *_families(files),
        "## Encoding",
        "Variable j + 1 says whether candidate j is an influencer. Any others are auxiliary.",
        "\n".join(_encoding(ending, own, files) for ending, own in options.items()),
        f"{_SUMS}\n{_WITH_SUMS if any(own.sums for own in options.values()) else _WITHOUT_SUMS}",
        "## Instances",
        *_instances(files, options, manifest),
        "## Rebuilding",
        *_rebuilding(files, options, manifest),
    ]
    return "\n\n".join(parts) + "\n"


def _code(value: object, in_table: bool = False) -> str:
    """A user's text as Markdown that shows just that text."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    padding = " " if "`" in text else ""
    return f"{fence}{padding}{text}{padding}{fence}".replace("|", "\\|" if in_table else "|")


def _families(files: list[PackagedFile]) -> Iterator[str]:
    entries = [file.entry for file in files if file.entry]
    lines = []
    for family, rule in dict.fromkeys((entry.family, entry.rule) for entry in entries):
        summary = FAMILIES[family].summary if family in FAMILIES else "not known to this release"
        lines.append(f"- {_code(family)}, under the rule {_code(rule)}: {summary}.")
    if len(entries) < len(files):
        lines.append("- Instances without a family were not made by `whosways generate`.")
    yield "\n".join(lines)
    if any(entry.origin.shuffled for entry in entries):
        yield "Examples and candidates are in random order."
    for method in sorted({entry.defeats for entry in entries if entry.defeats}):
        yield f"Only draws on which the method {_code(method)} failed were kept."


def _encoding(ending: str, options: ExportOptions, files: list[PackagedFile]) -> str:
    kind = uncompressed_name(ending)
    encoding, formulation, _ = options.model(kind)
    if encoding:
        shared = ", over one shared counter of the set's size" if formulation == "shared" else ""
        text = f"clauses; each example is a cardinality constraint in the `{encoding}` encoding"
        text += f" (formulation `{formulation}`{shared})."
    else:
        text = f"a linear constraint for each example (formulation `{formulation}`)."
    text += f" Up to {options.sums} sums of rows are added." if options.sums else ""
    first = next(file for file in files if file.ending == ending)
    text += f" {_OBJECTIVES[Objective(first.objective)]}"
    if flags := _constraint_flags(files):
        text += f" The set is limited by {_code(' '.join(flags))}."
    if options.competition_header:
        text += " The first line has `#equal=` and `intsize=`; remove them for clasp 3.3."
    return f"- `*{ending}`: {text}"


def _instances(
    files: list[PackagedFile], options: dict[str, ExportOptions], manifest: Manifest | None
) -> Iterator[str]:
    counts = Counter(file.known.answer for file in files)
    listed = ", ".join(f"{count:,} {answer}" for answer, count in counts.most_common())
    yield (
        f"{len(files):,} files: {listed}. `answers.csv` says how each answer is known, and has any "
        "optimum, and the true candidates' variables of a solution."
    )
    is_timed = any(file.entry and file.entry.seconds is not None for file in files)
    head = ["file", "parameters", "candidates", "examples", "answer", *["CPU seconds"] * is_timed]
    rows = [head, ["---"] * len(head)]
    for file in files:
        entry = file.entry
        parameters = _code(entry.origin.stated_parameters(), in_table=True) if entry else ""
        seconds = f"{entry.seconds:.4g}" if entry and entry.seconds is not None else ""
        sizes = [str(file.candidates), str(file.examples)]
        cells = [_code(file.name, in_table=True), parameters, *sizes, file.known.answer, seconds]
        rows.append(cells[: len(head)])
    yield "\n".join(f"| {' | '.join(row)} |" for row in rows)
    if is_timed and manifest and manifest.machine:
        processor = _code(manifest.machine.get("processor"))
        yield f"Each time is of one run of {_code(manifest.timed)} on {processor}."
        if timed := _timed_endings(str(manifest.timed), files, options):
            yield f"That program read the same constraints as are in {', '.join(timed)}."
        else:
            yield (
                "**That method was not given these files, but the instances in another encoding or "
                "with another question. Its times do not say how hard these files are.**"
            )
    else:
        yield "No solver was timed on them."


def _timed_endings(
    method: str, files: list[PackagedFile], options: dict[str, ExportOptions]
) -> list[str]:
    """The formats in which the timed method, if it is a program, had the instances."""
    try:
        kind, read = input_of(method)
    except InputError:
        return []
    is_plain = {
        file.ending: file.objective == Objective.ANY and file.constraints == UNCONSTRAINED
        for file in files
    }
    return [
        f"`*{ending}`"
        for ending, own in options.items()
        if uncompressed_name(ending) == kind
        and is_plain[ending]
        and own.model(kind) == read.model(kind)
    ]


def _constraint_flags(files: list[PackagedFile]) -> list[str]:
    limits = files[0].constraints
    flags = [] if limits.max_size is None else ["--max-size", str(limits.max_size)]
    is_unlimited = all(
        file.objective == Objective.FEWEST_ERRORS and file.constraints.max_errors == file.examples
        for file in files
    )
    if limits.max_errors and not is_unlimited:
        flags += ["--max-errors", str(limits.max_errors)]
    for flag, own in (
        ("--required", [file.constraints.required for file in files]),
        ("--forbidden", [file.constraints.forbidden for file in files]),
    ):
        for column in own[0]:
            # An agent that was given by its name may have another column in each instance.
            is_shared = all(column in columns for columns in own)
            names = files[0].agents
            flags += [flag, str(column) if is_shared or not names else f"name:{names[column]}"]
    return flags


def _export_command(files: list[PackagedFile], options: dict[str, ExportOptions]) -> str:
    words = ["rebuilt", "--format", ",".join(ending[1:] for ending in options), "--package"]
    stated = {
        f"--{key.replace('_', '-')}": value
        for own in options.values()
        for key, value in own._asdict().items()
        if value and key != "competition_header"
    }
    for flag, value in stated.items():
        words += [flag] if value is True else [flag, str(value)]
    # Different objectives can only be the formats' defaults.
    if len({file.objective for file in files}) == 1:
        words += ["--objective", files[0].objective]
    return shell_command("export", *words, *_constraint_flags(files), "-o", "rebuilt-package")


def _rebuilding(
    files: list[PackagedFile], options: dict[str, ExportOptions], manifest: Manifest | None
) -> Iterator[str]:
    yield "`sha256sum -c SHA256SUMS` checks this folder."
    if manifest is None:
        yield "These instances came without a manifest, so no command rebuilds them."
        return
    yield (
        "`manifest.json` has each instance's seed and digest. In this folder, these commands make "
        "the instances, any certificates and this package again. They time nothing."
    )
    commands = [shell_command("generate", "manifest.json", "-o", "rebuilt")]
    commands.append(_export_command(files, options))
    yield "\n".join(["```sh", *commands, "```"])
    yield (
        f"The files were written by whosways {VERSION} with python-sat "
        f"{metadata.version('python-sat')}. Another version of the compressor may give other bytes "
        "for the same content."
    )

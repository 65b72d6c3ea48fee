"""Reading an outside solver's answer. A text has one format, which is decided before it is read."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from whosways.formats.answers import literals, solution_files
from whosways.formats.answers.logs import TIMESTAMP, read_log
from whosways.formats.answers.solver_output import NO_VALUES, NoAnswerError, SolverOutput
from whosways.formats.paths import PathLike, path_text
from whosways.formats.text import compression_of, error_context, read_text
from whosways.instances.result import Status
from whosways.runtime.errors import InputError

#: Beyond this size, only what can hold the answer is read.
_LONG_LOG_BYTES = 2**23
#: Gurobi and CPLEX write no solution file without a solution, so their logs must tell.
_LOGGED_VERDICT = re.compile(
    r"^[ \t]*(?:"
    r"(?P<refuted>unsat(isfiable)?|=infeas=|((model )?status\s*:?\s*|integer )?infeasible"
    r"|model is infeasible( or unbounded)?|MIP - integer infeasible( or unbounded)?\.)"
    r"|(?P<stopped>(status\s+)?[a-z]+ limit reached|solve interrupted"
    r"|MIP - [a-z ]+ limit exceeded, no integer solution\.)"
    r"|satisfiable|indeterminate)[ \t]*$",
    re.IGNORECASE | re.MULTILINE,
)
#: The last words of Gurobi's log, and of HiGHS's.
_LOGGED_BOUND = re.compile(
    r"^(?:Best objective \S+, best bound|[ \t]+Dual bound)[ \t]+(-?[0-9.]+(?:e[-+]?[0-9]+)?)",
    re.MULTILINE,
)


def _has_verdict(text: str) -> bool:
    return bool(_LOGGED_VERDICT.search(text))


def _read_verdict(text: str, candidates: int) -> SolverOutput:
    """Read a log that has a verdict and no values, such as MiniSat's standard output."""
    *_, verdict = _LOGGED_VERDICT.finditer(text)
    if verdict["refuted"]:
        return SolverOutput(Status.INFEASIBLE)
    claim = literals.claim_of(verdict[0]) or Status.UNKNOWN
    return SolverOutput(claim, stopped_at_limit=bool(verdict["stopped"]))


def logged_bound(log: str) -> float | None:
    """The final lower bound on the cost, if the log states one."""
    bounds = _LOGGED_BOUND.findall(log)
    try:
        return float(bounds[-1]) if bounds else None
    except ValueError:
        return None


class _AnswerFormat(NamedTuple):
    recognises: Callable[[str], bool]
    read: Callable[[str, int], SolverOutput]


#: The first that recognises a text reads it, so the more distinctive come first.
_FORMATS = (
    _AnswerFormat(solution_files.is_cplex, solution_files.read_cplex),
    _AnswerFormat(solution_files.is_cbc, solution_files.read_cbc),
    _AnswerFormat(solution_files.is_highs_raw, solution_files.read_highs_raw),
    _AnswerFormat(solution_files.is_highs_pretty, solution_files.read_highs_pretty),
    _AnswerFormat(solution_files.is_glpk, solution_files.read_glpk),
    _AnswerFormat(literals.is_competition, literals.read_competition),
    _AnswerFormat(solution_files.is_scip, solution_files.read_scip),
    _AnswerFormat(solution_files.is_listing, solution_files.read_listing),
    _AnswerFormat(literals.is_bare, literals.read_bare),
    _AnswerFormat(_has_verdict, _read_verdict),
)


def parse_answer(text: str, candidates: int) -> SolverOutput:
    """All that a solver printed, finished or not."""
    text = re.sub(TIMESTAMP, "", text)
    for form in _FORMATS:
        if form.recognises(text):
            output = form.read(text, candidates)
            if output.claim is Status.INFEASIBLE and (output.sets or output.cut_short):
                raise InputError("gives a solution, and also says that there is none")
            return output
    raise NoAnswerError("holds no answer: no values of variables, and no claim of infeasibility")


def check_finished(output: SolverOutput) -> None:
    """Refuse a solution whose values are not all there. Missing ones are never taken to be 0."""
    if output.cut_short:
        raise InputError("is cut short: its last list of values has no end")
    if output.claim in (Status.FEASIBLE, Status.OPTIMAL) and not output.sets:
        raise InputError(NO_VALUES)


def _answer_text(path: PathLike) -> str:
    file = Path(path_text(path))
    if file.is_file() and file.stat().st_size > _LONG_LOG_BYTES:
        with open(file, "rb") as opened:
            if not compression_of(opened.read(8)):
                return read_log(file)
    return read_text(path)


def read_solver_output(path: PathLike, candidates: int) -> SolverOutput:
    """A file that holds a set, or a claim that there is none."""
    with error_context(path):
        output = parse_answer(_answer_text(path), candidates)
        check_finished(output)
        if output.claim is Status.UNKNOWN and not output.sets:
            raise InputError("holds no answer: the solver stopped without one")
    return output

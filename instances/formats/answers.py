"""What an outside solver printed for an exported instance."""

import re

from whosways.instances.errors import InputError, excerpt
from whosways.instances.formats.text import PathLike, about, content_lines, read_text

_REFUTED = re.compile(
    r"(s\s+|(solution|model) status\s*:\s*)?(unsat(isfiable)?$|(integer )?infeasible\b)",
    re.IGNORECASE,
)
_SOLVED = re.compile(
    r"(s\s+)?(sat(isfiable)?$|optimum found|optimal\b)|solution status: optimal|objective value:",
    re.IGNORECASE,
)
# SCIP, HiGHS and Gurobi write "x3 1"; CBC puts a number in front.
_ASSIGNMENT = re.compile(r"(?:[0-9]+\s+)?x([0-9]{1,18})\s+([-+]?[0-9.]+(?:e[-+]?[0-9]+)?)(\s|$)")
_LITERAL = re.compile(r"([-~]?)x?([0-9]{1,18})")


def read_answer(path: PathLike, candidates: int) -> tuple[int, ...] | None:
    """The columns that a solver set to 1, or None if it says that there is no solution.

    Reads the `s` and `v` lines of SAT, MaxSAT and pseudo-Boolean solvers, MiniSat's result file,
    and MIP solution files. Variables that are not listed are 0.
    """
    values: dict[int, bool] = {}
    solved = refuted = False
    with about(path):
        for line, text in content_lines(read_text(path), ("c ", "c\t", "o ")):
            if text.startswith(("# Dual", "# Basis")):  # HiGHS goes on to list other numbers
                break
            solved |= bool(_SOLVED.match(text))
            refuted |= bool(_REFUTED.match(text))
            values.update(_values(text, line, candidates))
        if refuted and (values or solved):
            raise InputError("gives a solution, and also says that there is none")
        if not (refuted or solved or values):
            raise InputError(
                "holds no answer: no values of variables, and no claim of infeasibility"
            )
    chosen = sorted(v - 1 for v, true in values.items() if true and 0 < v <= candidates)
    return None if refuted else tuple(chosen)


def _values(text: str, line: int, candidates: int) -> list[tuple[int, bool]]:
    if assignment := _ASSIGNMENT.match(text):
        variable = int(assignment[1])
        try:
            value = float(assignment[2])
        except ValueError:
            value = 0.5
        if variable <= candidates and min(abs(value), abs(value - 1)) > 1e-4:
            raise InputError(f"line {line}: x{variable} is {excerpt(assignment[2])}, not 0 or 1")
        return [(variable, value > 0.5)]
    words = text.split()
    marked = words[0] == "v"
    words = words[marked:]
    if marked and len(words) == 1 and re.fullmatch("[01]+", words[0]):  # a MaxSAT bit string
        return [(variable, bit == "1") for variable, bit in enumerate(words[0], 1)]
    literals = [_LITERAL.fullmatch(word) for word in words]
    if marked and None in literals:
        raise InputError(f"line {line}: {excerpt(words[literals.index(None)])} is not a literal")
    return [] if None in literals else [(int(m[2]), not m[1]) for m in literals if m]

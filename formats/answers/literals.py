"""Answers made of literals: the competitions' `s` and `v` lines, and MiniSat's result file."""

import re
from dataclasses import dataclass, field

from whosways.formats.answers.solver_output import Printed, chosen_columns
from whosways.formats.text import content_lines
from whosways.instances.result import Status
from whosways.runtime.errors import InputError, excerpt

_CLAIMS = {
    "satisfiable": Status.FEASIBLE,
    "sat": Status.FEASIBLE,
    "optimum found": Status.OPTIMAL,
    "optimal": Status.OPTIMAL,
    "unsatisfiable": Status.INFEASIBLE,
    "unsat": Status.INFEASIBLE,
    "infeasible": Status.INFEASIBLE,
    "unknown": Status.UNKNOWN,
    "indet": Status.UNKNOWN,
    "indeterminate": Status.UNKNOWN,
    "unsupported": Status.UNKNOWN,
}
_LITERAL = re.compile(r"([-~]?)(x?)([0-9]{1,18})")
_BEGUN = ("-", "~", "x", "-x", "~x")  # what is left of a literal that was cut off

#: The words of each line of values, by the line's number.
ValueLines = dict[int, list[str]]


def claim_of(words: str) -> Status | None:
    return _CLAIMS.get(" ".join(words.lower().split()))


def is_competition(text: str) -> bool:
    starts = re.findall(r"^[ \t]*(?:s[ \t]+(.*)|v(?:[ \t].*)?)$", text, re.MULTILINE)
    return any(not claim or claim_of(claim) for claim in starts)


def read_competition(text: str, candidates: int) -> Printed:
    """Lines that start with neither `s` nor `v` are the solver's log."""
    claims = []
    values = {}
    for line, content in content_lines(text, ()):
        mark, *words = content.split()
        if mark == "v":
            values[line] = words
        elif mark == "s" and (claim := claim_of(" ".join(words))):
            claims.append(claim)
    if Status.INFEASIBLE in claims and {Status.FEASIBLE, Status.OPTIMAL}.intersection(claims):
        raise InputError("gives a solution, and also says that there is none")
    claim = claims[-1] if claims else Status.FEASIBLE
    if _are_bit_strings(values, candidates):
        return _from_bits(claim, values, candidates, _open_line(text))
    return _from_literals(claim, values, candidates, _open_line(text))


def is_bare(text: str) -> bool:
    lines = [content for _, content in content_lines(text, ("c ",))]
    if lines and claim_of(lines[0]):
        lines = lines[1:]
    elif not lines:
        return False
    return all(_LITERAL.fullmatch(word) for content in lines for word in content.split())


def read_bare(text: str, candidates: int) -> Printed:
    """Literals alone, perhaps after a verdict."""
    claim = Status.FEASIBLE
    values = {}
    for line, content in content_lines(text, ("c ",)):
        if said := claim_of(content):
            claim = said
        else:
            values[line] = content.split()
    return _from_literals(claim, values, candidates, _open_line(text))


def _open_line(text: str) -> int:
    """The number of the line that has no end, which is empty unless the output was cut."""
    return text.count("\n") + 1


def _are_bit_strings(values: ValueLines, candidates: int) -> bool:
    """MaxSAT solvers print a whole solution as one word. Among other lines, `v 0` is a literal."""
    lines = list(values.values())
    if not lines or any(len(words) != 1 or words[0].strip("01") for words in lines):
        return False
    if len(lines) == 1:
        return lines[0] != ["0"] or candidates == 1
    return len(lines[0][0]) > 1 and lines[-1] != ["0"]


def _from_bits(claim: Status, values: ValueLines, candidates: int, open_line: int) -> Printed:
    sets = []
    for line, (bits,) in values.items():
        if len(bits) >= candidates:
            sets.append(tuple(j for j in range(candidates) if bits[j] == "1"))
        elif line == open_line:
            return Printed(claim, tuple(sets), cut_short=True)
        else:
            raise InputError(f"line {line}: has values for {len(bits)} of {candidates} candidates")
    return Printed(claim, tuple(sets))


@dataclass
class _Model:
    values: dict[int, bool] = field(default_factory=dict)
    named: bool = False  # as in x3; such a list has no closing 0, and may omit unused variables
    closed: bool = False

    def is_whole(self, candidates: int, line_ended: bool) -> bool:
        if self.closed or all(v in self.values for v in range(1, candidates + 1)):
            return True
        only_members = all(self.values.values())
        return line_ended and (self.named or only_members)


def _from_literals(claim: Status, values: ValueLines, candidates: int, open_line: int) -> Printed:
    """An optimiser prints each better solution: one starts after a 0, or with a repeated name."""
    models: list[_Model] = []
    for line, words in values.items():
        for place, word in enumerate(words):
            literal = _LITERAL.fullmatch(word)
            unended = line == open_line and place == len(words) - 1
            if unended and word in _BEGUN:
                break
            if literal is None:
                raise InputError(f"line {line}: {excerpt(word)} is not a literal")
            variable = int(literal[3])
            true = not literal[1]
            if unended and models and not models[-1].closed and variable in models[-1].values:
                break  # as 1 is what is left of 12
            if not models or models[-1].closed or (variable in models[-1].values and not place):
                models.append(_Model(named=bool(literal[2])))
            if variable == 0 and literal[2]:
                raise InputError(f"line {line}: there is no x0: the variables start at x1")
            if variable == 0:
                models[-1].closed = True
            elif models[-1].values.setdefault(variable, true) != true:
                raise InputError(f"line {line}: variable {variable} is both true and false")
    if not candidates and values:
        return Printed(claim, ((),))
    cut_short = bool(models) and not models[-1].is_whole(candidates, open_line not in values)
    whole = [model for model in models[: len(models) - cut_short] if model.values]
    sets = tuple(chosen_columns(model.values, candidates) for model in whole)
    return Printed(claim, sets, cut_short, only_closed=bool(models) and not whole and not cut_short)

"""Writing an instance for outside solvers. In every format, variable j + 1 is column j."""

import json
import os
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from whosways.formats.output import compressed_write
from whosways.formats.paths import PathLike, path_text, uncompressed_name
from whosways.formats.vipr import write_vipr
from whosways.instances.checker import Constraints, make_constraints
from whosways.instances.instance import HoldsInstance, Instance, Name, instance_of
from whosways.instances.origin import HasOrigin
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.task import Task
from whosways.runtime.errors import InputError, one_of, truth_value
from whosways.solvers.models import cardinality, integer_program
from whosways.solvers.models.cardinality import CardinalityModel, CardinalitySettings
from whosways.solvers.models.formula import ENCODINGS
from whosways.solvers.models.integer_program import LinearModel, Row, linear_model
from whosways.solvers.models.sums import check_sums_option, tightest_sums

_COMMENT_MARKS = {".cnf": "c", ".wcnf": "c", ".opb": "*", ".lp": "\\", ".mps": "*"}
EXPORT_FORMATS = (*_COMMENT_MARKS, ".txt")
VIPR = ".vipr"
#: Readers of LP and MPS have a line buffer, and take the rest of a longer comment for data.
_LONGEST_LP_COMMENT = 250


class ExportedModel(NamedTuple):
    """Only clauses have an `encoding`."""

    encoding: str | None
    formulation: str
    sums: int


class ExportOptions(NamedTuple):
    """The arguments of `export` that say how a question is written, and not what it is."""

    encoding: str | None = None
    formulation: str | None = None
    sums: int = 0
    competition_header: bool = False
    classic_header: bool = False

    def model(self, kind: str) -> ExportedModel:
        """What decides the constraints in the format with this extension, with the defaults."""
        if kind not in (".cnf", ".wcnf"):
            return ExportedModel(None, self.formulation or "textbook", self.sums)
        formulation = self.formulation or cardinality.FORMULATIONS[0]
        return ExportedModel(self.encoding or ENCODINGS[0], formulation, self.sums)

    def check(self, kind: str) -> None:
        """Refuse what does not apply to the format with this extension."""
        if truth_value(self.competition_header, "competition_header") and kind != ".opb":
            raise InputError(f"the competition's header applies to .opb, not {kind}")
        if truth_value(self.classic_header, "classic_header") and kind != ".wcnf":
            raise InputError(f"the classic header applies to .wcnf, not {kind}")
        check_sums_option(self.sums)
        is_clausal = kind in (".cnf", ".wcnf")
        if self.encoding is not None and not is_clausal:
            raise InputError(f"an encoding applies to .cnf and .wcnf, not {kind}")
        if self.encoding:
            one_of(self.encoding, "encoding", ENCODINGS)
        if kind == ".wcnf" and self.encoding == "native":
            raise InputError(".wcnf has no native cardinality constraints: choose another encoding")
        if self.formulation:
            models = cardinality if is_clausal else integer_program
            one_of(self.formulation, "formulation", models.FORMULATIONS)
        if kind in (".opb", ".txt") and self.formulation == "parity":
            raise InputError(f"{kind} has no integer variables, which the parity formulation needs")


class Question(NamedTuple):
    """The arguments of `export` that say which sets are answers."""

    objective: str | None = None
    max_size: int | None = None
    max_errors: int = 0
    required: Iterable[Name] = ()
    forbidden: Iterable[Name] = ()

    def checked(self, instance: Instance, kind: str) -> tuple[str, Constraints]:
        """The objective and the constraints, in the format with this extension."""
        objective = self.objective or ("smallest" if kind == ".wcnf" else "any")
        return objective, make_constraints(instance, objective, *self[1:])


def export_format(path: PathLike) -> str:
    """The extension that sets the format. That of a compression may follow it."""
    kind = os.path.splitext(uncompressed_name(path_text(path)))[1].lower()
    if kind not in (known := (*EXPORT_FORMATS, VIPR)):
        raise InputError(f"{path}: the extension sets the format: use {', '.join(known)}")
    return kind


def write_export(
    instance: Instance | Certificate | HoldsInstance,
    path: PathLike,
    question: Question,
    options: ExportOptions,
    for_competition: bool = False,
) -> None:
    """Write one file. With `for_competition`, clauses follow all of the SAT Competition's rules."""
    kind = export_format(path)
    if kind == VIPR:
        if not isinstance(instance, Certificate):
            raise InputError(f"{path}: VIPR holds a proof, so it needs a certificate from solve")
        given = (question.objective, question.max_errors, *options)
        fixed = [*question.required, *question.forbidden]
        if any(given) or question.max_size is not None or fixed:
            raise InputError(f"{path}: a certificate holds its own question, and takes no options")
        write_vipr(instance, path)
        return
    origin = instance.origin.lines() if isinstance(instance, HasOrigin) else []
    instance = instance_of(instance)
    options.check(kind)
    sums = options.sums
    objective, constraints = question.checked(instance, kind)
    # Fixed agents keep their variables, so that the numbering never depends on the question.
    task = Task.compile(instance, replace(constraints, required=(), forbidden=()), objective)
    if kind in (".cnf", ".wcnf"):
        head, body = _clausal(kind, task, constraints, options, for_competition)
    elif kind == ".txt":
        _write_plain(path, task, constraints, sums)
        return
    else:
        head, body = _linear(kind, task, constraints, options)
    mark = _COMMENT_MARKS[kind]
    prefix = "" if "cnf" in kind else "x"
    with compressed_write(path) as file:
        file.write(head)
        comments = [*origin, f"whosways: {instance.rule}, objective {objective}"]
        if sums:
            comments.append(f"with up to {sums} sums of rows, which follow from the rest")
        comments += _variable_comments(instance, prefix)
        if kind in (".lp", ".mps"):
            comments = [part for comment in comments for part in _wrapped(comment)]
        file.writelines(f"{mark} {comment}\n" for comment in comments)
        file.writelines(f"{line}\n" for line in body)


def _variable_comments(instance: Instance, prefix: str) -> list[str]:
    columns = list(range(instance.num_candidates))
    names = instance.names(columns)
    if names == columns:
        return [f"the first {len(names)} variables are the candidates, in order"]
    return [
        f"variable {prefix}{j + 1} = column {j}, agent {json.dumps(name)}"
        for j, name in enumerate(names)
    ]


def _wrapped(comment: str) -> list[str]:
    return textwrap.wrap(comment, _LONGEST_LP_COMMENT, drop_whitespace=False)


def _write_plain(path: PathLike, task: Task, fixed: Constraints, sums: int) -> None:
    """The numbers of rows and variables, and then each row of `C x ≥ b`, with b last."""
    if task.objective != "any":
        raise InputError(".txt has no objective")
    model = _with_fixed_agents(linear_model(task, "textbook", tightest_sums(task, sums)), fixed)
    with compressed_write(path) as file:
        file.write(f"{len(model.rows)} {len(model.upper_bounds)}\n")
        for row in model.rows:
            entries = [0] * len(model.upper_bounds)
            for variable, coefficient in zip(row.variables, row.coefficients, strict=True):
                entries[variable] = coefficient
            file.write(" ".join(map(str, [*entries, row.bound])) + "\n")


def _with_fixed_agents(model: LinearModel, fixed: Constraints) -> LinearModel:
    model.rows += [Row([j], [1], 1) for j in fixed.required]
    model.rows += [Row([j], [-1], 0) for j in fixed.forbidden]
    return model


def _clausal(
    kind: str,
    task: Task,
    fixed: Constraints,
    options: ExportOptions,
    for_competition: bool,
) -> tuple[str, Iterator[str]]:
    """The file's first line, if it must precede the comments, and its other lines."""
    encoding, formulation, sums = options.model(kind)
    if kind == ".cnf" and task.objective != "any":
        raise InputError(f".cnf has no objective: use .wcnf for {task.objective}, or a max_size")
    model = CardinalityModel(task, CardinalitySettings(str(encoding), formulation, sums))
    formula = model.formula
    formula.add([[j + 1] for j in fixed.required] + [[-j - 1] for j in fixed.forbidden])
    # The SAT Competition allows no clause with opposite literals.
    formula.clauses = [c for c in formula.clauses if len(set(map(abs, c))) == len(set(c))]
    # MiniSat prints only the variables up to the highest that it has met.
    if task.width and not any(abs(v) >= task.width for clause in formula.clauses for v in clause):
        formula.add([formula.new_variables(1)])
    if for_competition:
        formula.clauses = [list(dict.fromkeys(clause)) for clause in formula.clauses]
        # Its header counts the variables that occur. A new one keeps this true.
        used = {abs(literal) for clause in formula.clauses for literal in clause}
        if unused := sorted(set(range(1, formula.top + 1)) - used):
            formula.add([[*unused, *formula.new_variables(1)]])
    if kind == ".cnf":
        return "", formula.dimacs_lines()
    return "", _wcnf_lines(model, options.classic_header)


def _wcnf_lines(model: CardinalityModel, classic_header: bool) -> Iterator[str]:
    """Since 2022, `h` marks a hard clause. Before, it was a weight above all the soft ones' sum."""
    clauses = model.formula.clauses
    weights = model.soft_literals()
    hard = "h"
    if classic_header:
        hard = str(sum(weights.values()) + 1)
        yield f"p wcnf {model.formula.top} {len(clauses) + len(weights)} {hard}"
    yield from (f"{hard} {' '.join(map(str, clause))} 0" for clause in clauses)
    yield from (f"{weight} {literal} 0" for literal, weight in weights.items())


def _linear(
    kind: str,
    task: Task,
    fixed: Constraints,
    options: ExportOptions,
) -> tuple[str, Iterator[str]]:
    """The file's first line, if it must precede the comments, and its other lines."""
    sums = tightest_sums(task, options.sums)
    model = _with_fixed_agents(linear_model(task, options.model(kind).formulation, sums), fixed)
    # Readers want at least one row, and a term in each. A variable that must be 0 provides them.
    if not model.rows or not all(row.variables for row in model.rows):
        zero = model.new_variable(1)
        model.rows.append(Row([zero], [-1], 0))
        for row in model.rows:
            if not row.variables:
                row.add(zero, 1)
    if kind == ".opb":
        # The Pseudo-Boolean Competition wants each declared variable to occur.
        used = {variable for row in model.rows for variable in row.variables}
        if unused := sorted(set(range(len(model.upper_bounds))) - used):
            model.rows.append(Row(unused, [1] * len(unused), 0))
        return _opb_header(model, options.competition_header), _opb_lines(model)
    return "", _lp_lines(model) if kind == ".lp" else _mps_lines(model)


def _terms(variables: Iterable[int], coefficients: Iterable[int], wrap: bool = False) -> str:
    terms = [f"{c:+d} x{v + 1}" for v, c in zip(variables, coefficients, strict=True)]
    groups = (" ".join(terms[start : start + 10]) for start in range(0, len(terms), 10))
    # LP readers limit the length of a line.
    return ("\n  " if wrap else " ").join(groups)


def _opb_header(model: LinearModel, competition: bool) -> str:
    header = f"* #variable= {len(model.upper_bounds)} #constraint= {len(model.rows)}"
    if competition:
        # `intsize` is the number of bits in the largest sum of absolute values, of a row or the
        # objective.
        sums = [sum(map(abs, row.coefficients)) + abs(row.bound) for row in model.rows]
        header += f" #equal= 0 intsize= {max(*sums, sum(model.costs.values())).bit_length()}"
    return f"{header}\n"


def _opb_lines(model: LinearModel) -> Iterator[str]:
    if model.costs:
        yield f"min: {_terms(model.costs, model.costs.values())} ;"
    yield from (f"{_terms(r.variables, r.coefficients)} >= {r.bound} ;" for r in model.rows)


def _lp_lines(model: LinearModel) -> Iterator[str]:
    variables = range(len(model.upper_bounds))
    costs = [model.costs.get(v, 0) for v in variables]
    yield from ("Minimize", f" cost: {_terms(variables, costs, wrap=True)}", "Subject To")
    for k, row in enumerate(model.rows):
        terms = _terms(row.variables, row.coefficients, wrap=True)
        yield f" r{k}: {terms} {'=' if row.exact else '>='} {row.bound}"
    yield "Bounds"
    yield from (f" 0 <= x{v + 1} <= {upper}" for v, upper in enumerate(model.upper_bounds))
    yield "Generals"
    yield from (f" x{v + 1}" for v in variables)
    yield "End"


def _mps_lines(model: LinearModel) -> Iterator[str]:
    """MPS with its fields in the fixed format's columns, which the free format accepts too."""

    def line(code: str, first: str, second: str, value: int) -> str:
        return f" {code:2} {first:8}  {second:8}  {value:12}"

    columns = [[("cost", model.costs.get(v, 0))] for v in range(len(model.upper_bounds))]
    yield from ("NAME          whosways", "ROWS", " N  cost")
    for k, row in enumerate(model.rows):
        yield f" {'E' if row.exact else 'G'}  r{k}"
        for variable, coefficient in zip(row.variables, row.coefficients, strict=True):
            columns[variable].append((f"r{k}", coefficient))
    yield from ("COLUMNS", "    MARKER    'MARKER'                 'INTORG'")
    for v, entries in enumerate(columns):
        yield from (line("", f"x{v + 1}", name, value) for name, value in entries)
    yield from ("    MARKER    'MARKER'                 'INTEND'", "RHS")
    yield from (line("", "rhs", f"r{k}", row.bound) for k, row in enumerate(model.rows))
    yield "BOUNDS"
    yield from (
        line("UP", "bound", f"x{v + 1}", upper) for v, upper in enumerate(model.upper_bounds)
    )
    yield "ENDATA"

"""SAT solvers, through python-sat."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from whosways.formats.output import atomic_write, check_writable, writing
from whosways.instances.descent import optimise
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import Answer, Task
from whosways.runtime.clock import now
from whosways.runtime.errors import InputError, MethodError
from whosways.runtime.processes.worker_main import report
from whosways.solvers.backends.sat_search import SatSearch, chosen_columns
from whosways.solvers.models.cardinality import (
    FORMULATIONS,
    CardinalityModel,
    CardinalitySettings,
    is_too_large,
)
from whosways.solvers.models.formula import ENCODINGS, Formula
from whosways.solvers.models.sums import check_sums_option, usual_count

#: Our names, and python-sat's. Kissat is left out: it aborts the process when misused.
SOLVERS = {
    "cadical": "cadical195",
    "cadical153": "cadical153",
    "cadical195": "cadical195",
    "cadical300": "cadical300",
    "glucose": "glucose4",
    "glucose4": "glucose4",
    "gluecard": "gluecard4",
    "gluecard4": "gluecard4",
    "minicard": "minicard",
}
_NATIVE = ("minicard", "gluecard4")
#: As clauses, each sum costs as much as a row, so fewer of them pay.
_ENCODED_SUMS = 200


class SatOptions(NamedTuple):
    """The options of `sat` and `sat-textbook`, which docs/models.md explains."""

    encoding: str
    solver: str
    formulation: str
    drat: str | None
    sums: int | None
    guide: str
    optimiser: str

    def settings(self, repeats_guards: bool = False) -> CardinalitySettings:
        return CardinalitySettings(self.encoding, self.formulation, self.sums or 0, repeats_guards)


def run_sat(task: Task, is_textbook: bool = False, **given: object) -> Answer:
    options = with_defaults(task, SatOptions(**given), is_textbook)  # type: ignore[arg-type]
    _refuse_conflicts(task, options)
    _clear_proof(options)

    def afresh(asked: Task) -> Answer:
        return _solve(asked, build(asked, options, is_textbook), options)

    return optimise(task, afresh, report) if options.optimiser == "fresh" else afresh(task)


def with_defaults(task: Task, asked: SatOptions, is_textbook: bool) -> SatOptions:
    options = _textbook_defaults(asked) if is_textbook else _strongest_defaults(task, asked)
    # The textbook form takes far fewer clauses.
    if not is_textbook and options.encoding != "native" and is_too_large(task, options.settings()):
        return _textbook_defaults(asked)
    return options


def build(task: Task, options: SatOptions, is_textbook: bool) -> CardinalityModel:
    started = now()
    model = CardinalityModel(task, options.settings(repeats_guards=not is_textbook))
    task.statistics["build_seconds"] += now() - started
    return model


def options_for_model(model: CardinalityModel, asked: SatOptions) -> SatOptions:
    """The options for a model that a user may have changed, and that cannot be built again."""
    if asked.optimiser == "fresh":
        asked = asked._replace(optimiser="incremental")
    encoding = "native" if model.formula.at_mosts else model.settings.encoding
    options = _textbook_defaults(asked._replace(encoding=encoding))
    _refuse_conflicts(model.task, options)
    return options


def solve_built(task: Task, model: CardinalityModel, options: SatOptions) -> Answer:
    _clear_proof(options)
    model.task = task
    return _solve(task, model, options)


def _strongest_defaults(task: Task, options: SatOptions) -> SatOptions:
    if options.solver == "auto":
        needs_clauses = options.drat is not None or options.encoding not in ("auto", "native")
        options = options._replace(solver="glucose" if needs_clauses else "minicard")
    if options.encoding == "auto":
        is_native = SOLVERS[options.solver] in _NATIVE
        options = options._replace(encoding="native" if is_native else "seqcounter")
    if options.formulation == "auto":
        options = options._replace(formulation="rows")
    if options.sums is None:
        is_native = options.encoding == "native"
        options = options._replace(sums=usual_count(task) if is_native else _ENCODED_SUMS)
    return options


def _textbook_defaults(options: SatOptions) -> SatOptions:
    if options.solver == "auto":
        options = options._replace(solver="minicard" if options.encoding == "native" else "glucose")
    if options.encoding == "auto":
        is_native = SOLVERS[options.solver] in _NATIVE
        options = options._replace(encoding="native" if is_native else "totalizer")
    if options.formulation == "auto":
        options = options._replace(formulation="shared")
    return options


def _clear_proof(options: SatOptions) -> None:
    """An earlier proof must never lie beside a new formula."""
    if options.drat is not None:
        check_writable(options.drat, (".drat",))
        with writing(options.drat):
            Path(options.drat).unlink(missing_ok=True)


def _solve(task: Task, model: CardinalityModel, options: SatOptions) -> Answer:
    from pysat.solvers import Solver

    name = SOLVERS[options.solver]
    _shuffle(model.formula, task.seed)
    if options.drat:
        _write_lines(Path(options.drat).with_suffix(".cnf"), _proved_formula(model))
    with Solver(name=name, with_proof=bool(options.drat)) as solver:
        search = SatSearch(model, solver, options.guide == "on", "cadical" not in name)
        if options.optimiser != "rc2" or task.objective == "any":
            answer = optimise(task, search.decide, report)
            if options.drat and answer.status is Status.INFEASIBLE:
                _write_lines(Path(options.drat), _proof(solver.get_proof()))
            return answer
        first = search.decide(task)
    if first.chosen is None:
        return first
    # RC2 has no set until it has the best one.
    report(first)
    return _core_guided_optimum(model, name)


def _refuse_conflicts(task: Task, options: SatOptions) -> None:
    is_native = options.encoding == "native"
    if is_native and SOLVERS[options.solver] not in _NATIVE:
        raise InputError(
            f"sat encoding native needs solver minicard or gluecard, not {options.solver}"
        )
    has_no_proof = is_native or options.solver == "minicard" or task.objective != "any"
    if options.drat is not None and has_no_proof:
        raise InputError(
            "sat writes DRAT only for the objective any, and without minicard or native"
        )


def _shuffle(formula: Formula, seed: int) -> None:
    """Most of these solvers take no seed, but all depend on the order of their input."""
    if seed:
        rng = np.random.default_rng(seed)
        formula.clauses = [formula.clauses[i] for i in rng.permutation(len(formula.clauses))]
        formula.at_mosts = [formula.at_mosts[i] for i in rng.permutation(len(formula.at_mosts))]


def _core_guided_optimum(model: CardinalityModel, solver: str) -> Answer:
    """The best set of a feasible task, from python-sat's MaxSAT solver RC2."""
    from pysat.examples.rc2 import RC2
    from pysat.formula import WCNFPlus

    weighted = WCNFPlus()
    weighted.nv = model.formula.top
    weighted.hard = model.formula.clauses
    weighted.atms = model.formula.at_mosts
    for literal, weight in model.soft_literals().items():
        weighted.append([literal], weight=weight)
    with RC2(weighted, solver=solver, exhaust=True, minz=True) as optimiser:
        literals = optimiser.compute()
        model.task.statistics.add(optimiser.oracle.accum_stats())
    if literals is None:
        raise MethodError("RC2 found no set for a formula that has one")
    task = model.task
    chosen = chosen_columns(model, literals)
    bound = task.errors(chosen) if task.objective == "fewest-errors" else len(chosen)
    return Answer(Status.OPTIMAL, chosen, bound)


def _proved_formula(model: CardinalityModel) -> Iterator[str]:
    if model.sums:
        yield f"c A proof of this formula trusts its {len(model.sums)} sums of rows. See sums=0."
    yield from model.formula.dimacs_lines()


def _proof(logged: list[str]) -> list[str]:
    """The logged lemmas, and one empty clause at the end.

    Glucose logs one whenever assumptions fail. Solvers leave it out when propagation finds it.
    """
    return [*(line for line in logged if line.strip() != "0"), "0"]


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    with atomic_write(path) as file:
        file.writelines(f"{line}\n" for line in lines)


SAT = Method(
    run_sat,
    "a guided SAT solver on cardinality constraints, with sums of rows",
    complete=True,
    library="pysat.solvers",
    options={
        "encoding": ("auto", *ENCODINGS),
        "solver": ("auto", *SOLVERS),
        "formulation": ("auto", *FORMULATIONS),
        "drat": str,
        "sums": int,
        "guide": ("on", "off"),
        "optimiser": ("incremental", "fresh", "rc2"),
    },
    writes=("drat",),
    companion_suffixes=(".cnf",),
    check=check_sums_option,
    revision=1,
    earlier_revisions=("sat-textbook",),
)
TEXTBOOK_SAT = replace(
    SAT,
    run=partial(run_sat, is_textbook=True),
    summary="a SAT solver on the rows alone, as a baseline",
    options={
        **SAT.options,
        "formulation": FORMULATIONS,
        "sums": 0,
        "guide": ("off", "on"),
        "optimiser": ("fresh", "incremental", "rc2"),
    },
    revision=0,
    earlier_revisions=(),
)

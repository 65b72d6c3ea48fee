"""A task as clauses and cardinality constraints. Column j is variable j + 1."""

import math
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, field

import numpy as np

from whosways.instances.arrays import Flags, Signs
from whosways.instances.limits import MAX_CLAUSES, check_size
from whosways.instances.task import Task
from whosways.runtime.clock import thread_pool

#: Named as in python-sat. `native` is no encoding: the solver takes at-most constraints itself.
ENCODINGS = (
    "totalizer", "kmtotalizer", "mtotalizer", "seqcounter", "sortnetwrk", "cardnetwrk", "native",
)  # fmt: skip
FORMULATIONS = ("shared", "rows")


@dataclass
class Formula:
    """A formula under construction.

    Attributes
    ----------
    top
        The highest variable in use.
    at_mosts
        Under the encoding `native`: literals, and how many of them may be true.
    relaxations
        If errors are allowed, a variable for each row that switches it off.
    """

    encoding: str
    top: int
    clauses: list[list[int]] = field(default_factory=list)
    at_mosts: list[tuple[list[int], int]] = field(default_factory=list)
    relaxations: list[int] = field(default_factory=list)

    def new_variables(self, count: int) -> list[int]:
        self.top += count
        return list(range(self.top - count + 1, self.top + 1))

    def add(self, clauses: Iterable[list[int]], unless: int | None = None) -> None:
        """Add clauses that must hold unless this literal is true."""
        self.clauses.extend(clauses if unless is None else ([*c, unless] for c in clauses))

    def at_most(self, literals: list[int], bound: int, unless: int | None = None) -> None:
        """Allow at most `bound` true literals, or any number if the literal `unless` is true."""
        from pysat.card import CardEnc, EncType

        # CardEnc raises on impossible bounds, and forgets `top_id` on vacuous ones.
        if bound >= len(literals):
            return
        if bound < 0:
            self.add([[]], unless)
        elif bound == 0:
            self.add(([-literal] for literal in literals), unless)
        elif bound == len(literals) - 1:
            self.add([[-literal for literal in literals]], unless)
        elif self.encoding == "native":
            # A native constraint takes no guard, so pad it with literals that `unless` frees.
            padding = [] if unless is None else self.new_variables(len(literals) - bound)
            self.add(([literal] for literal in padding), unless)
            self.at_mosts.append((literals + padding, bound + len(padding)))
        else:
            kind = getattr(EncType, self.encoding)
            encoded = CardEnc.atmost(literals, bound, top_id=self.top, encoding=kind)
            self.top = max(self.top, encoded.nv)
            self.add(encoded.clauses, unless)

    def counter(self, literals: list[int]) -> list[int]:
        """A totalizer: output i is forced true when more than i of the literals are."""
        from pysat.card import ITotalizer

        if len(literals) < 2:
            return literals
        with ITotalizer(literals, ubound=len(literals), top_id=self.top) as totalizer:
            self.top = max(self.top, totalizer.top_id)
            self.add(totalizer.cnf.clauses)
            return list(totalizer.rhs)


def encode(task: Task, encoding: str, formulation: str) -> Formula:
    """Encode the question whether the task has an answer. Its objective is left out.

    The formulation `rows` makes each row one cardinality constraint. `shared` counts the size of
    the set F once for all rows. A row without zeros is then |F| − 2 t, so it only has to count the
    t members of F that do not match.
    """
    # On the main thread, python-sat's encoders answer Ctrl-C with a `longjmp` out of whatever they
    # are doing, which can corrupt the heap. On any other thread they leave the signal to Python.
    cancelled = threading.Event()
    with thread_pool(1) as pool:
        try:
            return pool.submit(_encode, task, encoding, formulation, cancelled).result()
        finally:
            cancelled.set()


def _encode(task: Task, encoding: str, formulation: str, cancelled: threading.Event) -> Formula:
    shared = (task.rows != 0).all(axis=1) & (formulation == "shared")
    estimate = _clause_estimate(task, encoding, shared)
    check_size(estimate, MAX_CLAUSES, f"clauses (estimated, {encoding})")
    formula = Formula(encoding, task.width)
    agents = list(range(1, task.width + 1))
    relaxations = formula.new_variables(len(task.rows) if task.max_errors else 0)
    formula.relaxations = relaxations
    formula.at_most(relaxations, task.max_errors)
    formula.at_most(agents, task.max_size)
    # size_at_least[t] may be true only if |F| ≥ t.
    absent = formula.counter([-agent for agent in agents] if shared.any() else [])
    size_at_least = {task.width - i: -output for i, output in enumerate(absent)}
    for k, (row, rhs) in enumerate(zip(task.rows, task.needs.tolist(), strict=True)):
        if cancelled.is_set():
            raise CancelledError
        unless = relaxations[k] if relaxations else None
        if shared[k]:
            _shared_row(formula, _variables(row, -1), rhs, size_at_least, unless)
        else:
            missed = [-variable for variable in _variables(row, 1)]
            formula.at_most(missed + _variables(row, -1), len(missed) - rhs, unless)
    # Many solvers and readers refuse an empty clause.
    if [] in formula.clauses:
        (contradicted,) = formula.new_variables(1)
        formula.clauses = [*filter(None, formula.clauses), [contradicted], [-contradicted]]
    return formula


def dimacs_lines(formula: Formula) -> Iterator[str]:
    """DIMACS CNF, or Minicard's CNF+ if there are native constraints."""
    kind = "cnf+" if formula.at_mosts else "cnf"
    yield f"p {kind} {formula.top} {len(formula.clauses) + len(formula.at_mosts)}"
    yield from (" ".join(map(str, [*clause, 0])) for clause in formula.clauses)
    yield from (f"{' '.join(map(str, row))} <= {bound}" for row, bound in formula.at_mosts)


def _variables(row: Signs, sign: int) -> list[int]:
    variables: list[int] = (np.flatnonzero(row == sign) + 1).tolist()
    return variables


def _shared_row(
    formula: Formula,
    opposing: list[int],
    rhs: int,
    size_at_least: dict[int, int],
    unless: int | None,
) -> None:
    """Encode |F| ≥ rhs + 2 t, where t members of F are among the `opposing` variables."""

    def reached(size: int) -> list[int]:
        return [size_at_least[size]] if size in size_at_least else []

    if rhs > 0:
        formula.add([reached(rhs)], unless)
    sizes = [rhs + 2 * t for t in range(1, len(opposing) + 1)]
    if formula.encoding == "totalizer":
        links = zip(formula.counter(opposing), sizes, strict=True)
        formula.add(([-count, *reached(size)] for count, size in links if size > 0), unless)
    else:
        # Each of these sizes that |F| reaches allows one opposing member.
        unreached = [-literal for size in sizes for literal in reached(size)]
        formula.at_most(
            opposing + unreached, len(unreached) + sum(size <= 0 for size in sizes), unless
        )


def _clause_estimate(task: Task, encoding: str, shared: Flags) -> int:
    """Roughly how many clauses the encoding will take, so that a huge one is refused beforehand."""
    lengths = np.count_nonzero(task.rows, axis=1).astype(float)
    if encoding == "totalizer":
        lengths[shared] = np.count_nonzero(task.rows[shared] < 0, axis=1)
    if task.max_size < task.width:
        lengths = np.append(lengths, task.width)
    if 0 < task.max_errors < len(task.rows):
        lengths = np.append(lengths, len(task.rows))
    counter = task.width**2 // 2 if shared.any() else 0
    if encoding == "native":
        return counter
    if encoding in ("seqcounter", "totalizer"):
        return counter + int((lengths**2).sum() / 2)
    if encoding in ("sortnetwrk", "cardnetwrk"):
        return counter + int((lengths * np.log2(lengths + 1) ** 2).sum())
    return counter + int((lengths * (math.pi * np.sqrt(lengths))).sum() / 2)

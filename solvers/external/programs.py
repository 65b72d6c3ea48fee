"""An outside program as a method: we export the question, run it, and read its answer."""

import math
import os
import re
import shutil
import signal
import tempfile
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from whosways.formats.answers.logged_statistics import declared_size, logged_statistics
from whosways.formats.answers.logs import banner, last_characters, read_log
from whosways.formats.answers.reading import check_finished, logged_bound, parse_answer
from whosways.formats.answers.solver_output import NoAnswerError, SolverOutput
from whosways.formats.documents import save
from whosways.formats.output import writing
from whosways.formats.text import read_bytes
from whosways.instances.checker import UNCONSTRAINED, wrong_examples
from whosways.instances.costs import cost_of
from whosways.instances.descent import optimise
from whosways.instances.method import Method
from whosways.instances.result import Status
from whosways.instances.task import INFEASIBLE, UNKNOWN, Answer, Task
from whosways.runtime.clock import now
from whosways.runtime.errors import CrashError, InputError, MachineError, excerpt
from whosways.runtime.processes.programs import ProgramExit, run_program
from whosways.runtime.processes.supervisor import scratch_folder
from whosways.runtime.processes.worker import describe_status
from whosways.runtime.processes.worker_main import off_the_clock, report
from whosways.solvers.external.answers import checked_answer, objection_to, task_constraints
from whosways.solvers.external.commands import Command
from whosways.solvers.external.user_statistics import checked_statistics
from whosways.solvers.models.export import Question, write_export

#: The competitions' exit statuses. clasp adds 30, for a set together with an exhausted search.
_SATISFIABLE = 10
_UNSATISFIABLE = 20
_EXHAUSTED = 30
#: Exit statuses that say nothing about the answer. clasp exits with 1 at its own time limit.
_ORDINARY = (0, 1)
#: These come from a limit, such as that of a wrapper, and not from a fault in the program.
_STOP_SIGNALS = ("SIGTERM", "SIGKILL", "SIGINT", "SIGALRM", "SIGXCPU")
#: The seconds that stand for {time_limit} if there is none.
_NO_LIMIT = 10**6
#: A program that was told its limit is about to answer at the deadline, and gets this much more.
_EXTRA_SECONDS = 0.1
#: How much of a failed program's output is kept.
_KEPT_CHARACTERS = 4000


@dataclass(eq=False)
class Program:
    """A command, run on a task as a method is. `banner` is the first that this process has seen."""

    name: str
    command: Command
    banner: str = ""

    @property
    def extension(self) -> str:
        return self.command.extension

    def __call__(self, task: Task) -> Answer:
        seconds = 0.0

        def decide(asked: Task) -> Answer:
            nonlocal seconds
            answer = self._run_once(asked)
            seconds += answer.program_seconds or 0.0
            return answer

        # Clauses have no objective, so a SAT solver is asked again with tighter limits.
        answer = optimise(task, decide, report) if self.extension == ".cnf" else decide(task)
        return replace(answer, program_seconds=seconds)

    def _run_once(self, task: Task) -> Answer:
        with writing("the folder for temporary files"):
            scratch = tempfile.TemporaryDirectory(prefix="run-", dir=scratch_folder())
        with scratch as name:
            folder = Path(name)
            started = now()
            self._write(task, folder / f"input{self.extension}")
            task.statistics["build_seconds"] += now() - started
            if task.expired():
                return UNKNOWN
            deadline = task.deadline + (_EXTRA_SECONDS if self.command.takes_time_limit else 0)
            seconds = max(1, math.ceil(min(task.seconds_left(), _NO_LIMIT)))
            words = self.command.filled(name, task.seed % 2**31, seconds)
            try:
                finished = run_program(words, deadline, folder / "stdout", folder / "stderr")
            except OSError as error:
                program = self.command.words[0]
                raise MachineError(f"{program}: cannot be run: {error.strerror}") from None
            with off_the_clock():
                _check_room_for_output(self.name, folder, finished)
                if not self.banner:
                    printed = banner(folder / "stdout") or banner(folder / "stderr")
                    self.banner = printed.replace(name + os.sep, "")
                if size := declared_size(folder / f"input{self.extension}"):
                    task.statistics.record_size(*size)
                logged = checked_statistics(self.name, logged_statistics(folder / "stdout"))
                # What the program says of its own model replaces our header's numbers.
                task.statistics.update({k: 0 for k in ("variables", "constraints") if k in logged})
                task.statistics.add(logged)
                answer = self._read(task, folder, finished)
        return replace(answer, program_seconds=finished.seconds)

    def _write(self, task: Task, path: Path) -> None:
        limits = task_constraints(task)
        has_objective = self.extension not in (".json", ".txt")
        if task.objective == "fewest-errors" and not has_objective:
            raise InputError(f"{self.name}: {self.extension} cannot ask for the fewest errors")
        if self.extension != ".json":
            objective = task.objective if has_objective else "any"
            question = Question(objective, **asdict(limits))
            write_export(task.instance, path, question, self.command.export_options)
        elif limits == UNCONSTRAINED:
            save(task.instance, path)
        else:
            raise InputError(f"{self.name}: .json holds no constraints: use another format")

    def _read(self, task: Task, folder: Path, finished: ProgramExit) -> Answer:
        try:
            text = _solution_file(folder / self.command.answer_file) or read_log(folder / "stdout")
            if finished.stopped_at_deadline or _signal_name(finished.status) in _STOP_SIGNALS:
                best = self._best_so_far(task, text)
                if finished.stopped_at_deadline or best.chosen is not None:
                    return best
            parsed = _final_answer(text, task.instance.num_candidates, finished.status)
            parsed.check_bare_lines(objection_to(task, ()) is None)
        except InputError as error:
            output = last_characters(folder / "stdout", _KEPT_CHARACTERS)
            errors = last_characters(folder / "stderr", _KEPT_CHARACTERS)
            lines = errors.strip().splitlines()
            last = f": {excerpt(lines[-1], 200)}" if lines else ""
            details = "".join(
                f"--- {stream}\n{content}\n"
                for stream, content in (("standard output", output), ("standard error", errors))
            )
            raise CrashError(f"method {self.name} failed: {error}{last}", details) from None
        if parsed.sets:
            optimal = self._claims_optimal(task, folder, parsed)
            return checked_answer(self.name, task, parsed.sets[-1], optimal)
        if parsed.unsupported:
            raise InputError(f"method {self.name} says that it does not support this input")
        return INFEASIBLE if parsed.claim is Status.INFEASIBLE else UNKNOWN

    def _claims_optimal(self, task: Task, folder: Path, parsed: SolverOutput) -> bool:
        if self.extension in (".json", ".txt") or task.objective == "any":
            return False
        bound = logged_bound(last_characters(folder / "stdout", _KEPT_CHARACTERS))
        columns = parsed.sets[-1]
        errors = len(wrong_examples(task.instance, columns))
        cost = cost_of(task.objective, task.instance.num_candidates, len(columns), errors)
        return replace(parsed, cost_bound=bound).claims_optimal(cost)

    def _best_so_far(self, task: Task, text: str) -> Answer:
        """The last good set of a program that was stopped. Cut-off output is not its fault."""
        for readable in (text, text.rpartition("\n")[0] + "\n"):
            try:
                sets = parse_answer(readable, task.instance.num_candidates).sets
            except InputError:
                continue
            for columns in reversed(sets):
                if not objection_to(task, columns):
                    return checked_answer(self.name, task, columns, optimal=False)
        return UNKNOWN


def _signal_name(status: int) -> str | None:
    """The signal that ended a program, or the child of a shell that then ended itself."""
    number = -status if status < 0 else status - 128
    return signal.Signals(number).name if number in list(signal.Signals) else None


def _check_room_for_output(name: str, folder: Path, finished: ProgramExit) -> None:
    """An answer that our files could not hold is no fault of the program."""
    if _signal_name(finished.status) == "SIGXFSZ":
        raise MachineError(f"the output of {name} cannot be written: file too large")
    if shutil.disk_usage(folder).free == 0:
        raise MachineError(f"{folder}: the output of {name} cannot be written: no space left")


def _solution_file(path: Path) -> str:
    if not path.is_file():
        return ""
    return read_bytes(path).decode(errors="replace").replace("\r\n", "\n")


def _final_answer(text: str, candidates: int, status: int) -> SolverOutput:
    """The answer of a program that ended by itself, from its output and its exit status."""
    ended = f"it ended with {describe_status(status)}"
    if status < 0:
        raise InputError(ended)
    try:
        parsed = parse_answer(text, candidates)
    except NoAnswerError:
        silent = all(line.split()[:1] in ([], ["c"]) for line in text.splitlines())
        has_status_line = re.search(r"^[ \t]*s[ \t]", text, re.MULTILINE)
        if status == _UNSATISFIABLE and not has_status_line:
            return SolverOutput(Status.INFEASIBLE)
        if status == 0 and silent:
            return SolverOutput(Status.UNKNOWN)
        cause = "printed no answer that we can read"
        raise InputError(f"{ended}, and {cause}" if status else f"it {cause}") from None
    # The output is complete, so `v 0` is the empty set.
    if parsed.only_closed:
        parsed = SolverOutput(parsed.claim, ((),))
    if parsed.cut_short and parsed.sets and parsed.claim is not Status.OPTIMAL:
        # The program's own time limit may have cut its last line short.
        parsed = SolverOutput(Status.FEASIBLE, parsed.sets)
    try:
        check_finished(parsed)
    except InputError as error:
        raise InputError(f"its output {error}") from None
    if parsed.sets and status != _UNSATISFIABLE:
        return parsed
    says_infeasible = parsed.claim is Status.INFEASIBLE
    if parsed.sets or (says_infeasible and status in (_SATISFIABLE, _EXHAUSTED)):
        raise InputError(f"{ended}, which contradicts what it printed")
    # What it printed overrides its exit status, so `s UNKNOWN` never becomes a claim.
    is_usual = status in (*_ORDINARY, _SATISFIABLE, _UNSATISFIABLE, _EXHAUSTED)
    if not (is_usual or parsed.stopped_at_limit or parsed.unsupported):
        raise InputError(ended)
    return parsed


def program_method(name: str, text: str) -> Method:
    command = Command.parse(text)
    return Method(
        Program(name, command),
        "a program of yours",
        complete=False,
        allows_errors=command.extension != ".json",
        foreign=True,
    )

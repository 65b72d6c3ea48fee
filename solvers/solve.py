"""`solve`: check the question, run a method, and check its answer."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace

from whosways.instances.checker import NOBODY, question, wrong_examples
from whosways.instances.context import Caller, SolveProgress
from whosways.instances.instance import Instance, Name, instance_of
from whosways.instances.method import Method
from whosways.instances.proofs.certificate import Certificate
from whosways.instances.result import Result, Status
from whosways.instances.task import INFEASIBLE, UNKNOWN, Answer, Task
from whosways.runtime.clock import deadline_after, limit_until, now
from whosways.runtime.errors import (
    InputError,
    WrongAnswerError,
    excerpt,
    notices,
    truth_value,
    whole_number,
)
from whosways.solvers.certify import certify
from whosways.solvers.dispatch import run_choice
from whosways.solvers.methods import MethodLike, choose, methods
from whosways.solvers.resolved_method import Choice

#: The least that `auto` gets in a study to settle a claim, and the most in `solve`.
CROSS_CHECK_SECONDS = 10.0


def solve(
    instance: Instance,
    method: MethodLike = "auto",
    *,
    objective: str = "any",
    max_size: int | None = None,
    max_errors: int = 0,
    required: Iterable[Name] = NOBODY,
    forbidden: Iterable[Name] = NOBODY,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int = 1,
    certificate: bool = False,
    scheduler: str | None = None,
    progress: Callable[[SolveProgress], None] | None = None,
) -> Result:
    """Find influencers that explain an instance, or prove that there are none.

    Parameters
    ----------
    method
        A name from `methods()`, with options after a colon, a function as for `register`, or a
        program such as `clasp {input.opb}`. What yours claim is cross-checked by `auto`.
    objective
        `any`, `smallest`, or `fewest-errors` (ties go to the smaller set).
    max_size
        The most influencers allowed, the required ones included.
    max_errors
        How many examples may stay unexplained. With `fewest-errors`, 0 sets no limit.
    required, forbidden
        Column positions, or names, that the set must hold, and must not.
    time_limit
        Seconds, after which the answer is `unknown`, or the best set so far.
    seed
        The same seed gives the same answer, unless the time limit cuts in.
    workers
        How many cores a method may use.
    certificate
        Attach evidence that `verify` can check.
    scheduler
        The address of a Dask cluster, on which a large tree is then searched.
    progress
        Called about twice a second by `auto` and `branch-and-bound`, with a `SolveProgress`.
    """
    choice = choose(method)
    started = now()
    deadline = deadline_after(time_limit)
    instance = instance_of(instance)
    constraints = question(instance, objective, max_size, max_errors, required, forbidden)
    check_coverage(choice, instance, objective == "fewest-errors" or constraints.max_errors > 0)
    seed = whole_number(seed, "seed")
    workers = whole_number(workers, "workers", 1, 1024)

    task = Task.compile(instance, constraints, objective, deadline, seed, workers)
    task.certify = certificate is not False and truth_value(certificate, "certificate")
    if scheduler is None and progress is None:
        result = _checked_result(task, _answer(choice, task), choice, started)
    else:
        with _caller(choice, scheduler, progress) as task.caller:
            result = _checked_result(task, _answer(choice, task), choice, started)
    if choice.method.foreign and not choice.method.complete:
        return _cross_checked(result, task)
    return result


@contextlib.contextmanager
def _caller(
    choice: Choice, scheduler: str | None, progress: Callable[[SolveProgress], None] | None
) -> Iterator[Caller]:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {excerpt(progress)}")
    if scheduler is None:
        yield Caller(progress)
        return
    if choice.built_in not in ("auto", "branch-and-bound"):
        raise InputError(f"only auto and branch-and-bound use a scheduler, not {choice.spec}")
    from whosways.runtime.processes.cluster import cluster

    with cluster(scheduler) as place:
        yield Caller(progress, place.executor, place.slots)


def attempt(
    instance: Instance,
    choice: Choice,
    objective: str,
    time_limit: float | None,
    seed: int,
    max_errors: int = 0,
) -> Result:
    """`solve` for a study, which cross-checks the claims itself. The arguments are valid.

    A method that cannot leave examples unexplained is asked for an exact fit.
    """
    max_errors = max_errors if choice.method.allows_errors else 0
    started = now()
    deadline = deadline_after(time_limit)
    constraints = question(instance, objective, None, max_errors, NOBODY, NOBODY)
    check_coverage(choice, instance, objective == "fewest-errors")
    task = Task.compile(instance, constraints, objective, deadline, seed)
    return _checked_result(task, _answer(choice, task), choice, started)


def _answer(choice: Choice, task: Task) -> Answer:
    # With more agents required than allowed, there is no set. A method is still run if it is to
    # write a proof of that, or if only its own word can say so.
    must_run = choice.files or (choice.method.foreign and not choice.method.complete)
    if task.max_size < 0 and not must_run:
        return INFEASIBLE if choice.method.complete else UNKNOWN
    return run_choice(choice, task)


def _cross_checked(result: Result, task: Task) -> Result:
    """Have `auto` look for a set that a user's method has ruled out."""
    if result.status not in (Status.INFEASIBLE, Status.OPTIMAL):
        return result
    if result.certificate and result.certificate.claim != "feasible":
        return replace(result, confirmed=True)
    claim = "infeasible" if result.influencers is None else task.objective
    deadline = min(task.deadline, now() + CROSS_CHECK_SECONDS)
    confirmed = True
    for limits in Certificate(
        task.instance, task.constraints, claim, result.influencers
    ).obligations():
        ours = solve(task.instance, time_limit=limit_until(deadline), **asdict(limits))
        if ours.influencers is not None:
            kind = "an" if result.influencers is None else "a better"
            raise WrongAnswerError(
                f"method {result.method} says {result.status}, but columns "
                f"{excerpt(list(ours.influencers), 200)} are {kind} answer"
            )
        confirmed &= ours.status is Status.INFEASIBLE
    if not confirmed:
        notices.warning(
            "%s says %s, which auto could not confirm in time", result.method, result.status
        )
    return replace(result, confirmed=confirmed)


def check_coverage(choice: Choice, instance: Instance, with_errors: bool = False) -> None:
    """Refuse a question that the method does not cover, and name the methods that do."""

    def refuse(what: str, able: Callable[[Method], bool]) -> InputError:
        names = ", ".join(name for name, method in methods().items() if able(method))
        return InputError(f"{choice.spec} does not cover {what}; these do: {names}")

    if not choice.method.covers(instance.rule):
        raise refuse(f"the rule {instance.rule}", lambda method: method.covers(instance.rule))
    if with_errors and not choice.method.allows_errors:
        if choice.method.foreign:
            raise InputError(
                f"method {choice.spec} cannot be given max_errors: a function needs a parameter "
                "of that name, and a program another format than .json"
            )
        raise refuse("unexplained examples", lambda method: method.allows_errors)


def _checked_result(task: Task, answer: Answer, choice: Choice, started: float) -> Result:
    status = answer.status
    influencers = None
    bound = None
    wrong: tuple[int, ...] = ()
    if status is Status.INFEASIBLE and not (choice.method.complete or choice.method.foreign):
        status = Status.UNKNOWN
    if task.objective != "any" and status is not Status.INFEASIBLE:
        bound = answer.bound
        if task.objective == "smallest":
            bound += len(task.constraints.required)
    if answer.chosen is not None:
        influencers = task.lift(answer.chosen)
        wrong = wrong_examples(task.instance, influencers)
        if objection := task.constraints.objection(influencers, wrong):
            raise WrongAnswerError(
                f"{choice.spec} returned {excerpt(influencers)}, but {objection}"
            )
        if task.objective == "any":
            status = Status.FEASIBLE
        elif task.objective == "smallest" and bound == len(influencers):
            status = Status.OPTIMAL
    evidence = certify(task, status, influencers, answer) if task.certify else None
    name = answer.method or choice.spec
    return Result(
        status, influencers, wrong, bound, name, now() - started, evidence, answer.program_seconds
    )

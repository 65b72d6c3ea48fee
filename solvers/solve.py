"""`solve`: check the question, run a method, and check its answer."""

from collections.abc import Callable, Iterable

from whosways.instances.checker import wrong_examples
from whosways.instances.clock import deadline_after, now
from whosways.instances.errors import (
    InputError,
    WrongAnswerError,
    excerpt,
    truth_value,
    whole_number,
)
from whosways.instances.instance import Instance
from whosways.instances.method import Method
from whosways.instances.question import NOBODY, question
from whosways.instances.result import Result, Status
from whosways.instances.task import INFEASIBLE, UNKNOWN, Answer, Task
from whosways.solvers.dispatch import dispatch
from whosways.solvers.methods import Choice, MethodLike, choose, methods
from whosways.solvers.tree.certify import certify


def solve(
    instance: Instance,
    method: MethodLike = "auto",
    *,
    objective: str = "any",
    max_size: int | None = None,
    max_errors: int = 0,
    required: Iterable[int] = NOBODY,
    forbidden: Iterable[int] = NOBODY,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int = 1,
    certificate: bool = False,
) -> Result:
    """Find influencers that explain an instance, or prove that there are none.

    Parameters
    ----------
    method
        A name from `methods()`, with options after a colon, or a function as for `register`.
    objective
        `any`, `smallest`, or `fewest-errors` (ties go to the smaller set).
    max_size
        The most influencers allowed, the required ones included.
    max_errors
        How many examples may stay unexplained. With `fewest-errors`, 0 sets no limit.
    required, forbidden
        Column positions that the set must hold, and must not.
    time_limit
        Seconds, after which the answer is `unknown`, or the best set so far.
    seed
        The same seed gives the same answer, unless the time limit cuts in.
    workers
        How many cores a method may use.
    certificate
        Attach evidence that `verify` can check.
    """
    started, deadline = now(), deadline_after(time_limit)
    constraints = question(instance, objective, max_size, max_errors, required, forbidden)
    choice = choose(method)
    check_coverage(choice, instance, objective == "fewest-errors" or constraints.max_errors > 0)
    seed, workers = whole_number(seed, "seed"), whole_number(workers, "workers", 1, 1024)

    task = Task.compile(instance, constraints, objective, deadline, seed, workers)
    task.certify = certificate is not False and truth_value(certificate, "certificate")
    if task.max_size < 0 and not choice.files:  # more agents are required than allowed
        answer = INFEASIBLE if choice.method.complete else UNKNOWN
    else:
        answer = dispatch(choice.method, task, choice.options)
    return _checked_result(task, answer, choice, started)


def check_coverage(choice: Choice, instance: Instance, with_errors: bool = False) -> None:
    """Refuse a question that the method does not cover, and name the methods that do."""

    def refuse(what: str, able: Callable[[Method], bool]) -> InputError:
        names = ", ".join(name for name, method in methods().items() if able(method))
        return InputError(f"{choice.spec} does not cover {what}; these do: {names}")

    if not choice.method.covers(instance.rule):
        raise refuse(f"the rule {instance.rule}", lambda method: method.covers(instance.rule))
    if with_errors and not choice.method.allows_errors:
        raise refuse("unexplained examples", lambda method: method.allows_errors)


def _checked_result(task: Task, answer: Answer, choice: Choice, started: float) -> Result:
    status, influencers, bound = answer.status, None, None
    wrong: tuple[int, ...] = ()
    if status is Status.INFEASIBLE and not choice.method.complete:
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
    evidence = certify(task, status, influencers, answer.proof) if task.certify else None
    name = answer.method or choice.spec
    return Result(status, influencers, wrong, bound, name, now() - started, evidence)

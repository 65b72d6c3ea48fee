"""Checking an outside solver's answer against the instance itself."""

from dataclasses import asdict

from whosways.instances.checker import Constraints, unexplained
from whosways.instances.formats.answers import read_answer
from whosways.instances.formats.text import PathLike
from whosways.instances.instance import Instance
from whosways.instances.result import Status
from whosways.solvers.solve import solve


def check_answer(
    instance: Instance, constraints: Constraints, path: PathLike, time_limit: float | None
) -> tuple[bool | None, str, tuple[int, ...] | None]:
    """Whether the answer holds (None if undecided), why, and the set that it names.

    A set goes to the checker. A claim that there is none can only be checked by solving.
    """
    columns = read_answer(path, instance.num_candidates)
    if columns is not None:
        wrong = unexplained(instance, columns)
        if objection := constraints.objection(columns, wrong):
            return False, f"the set is no answer: {objection}", columns
        explained = f"{instance.num_examples - len(wrong)} of {instance.num_examples} examples"
        return True, f"the set of {len(columns)} explains {explained}", columns
    ours = solve(instance, time_limit=time_limit, **asdict(constraints))
    if ours.status is Status.UNKNOWN:
        return None, "it says infeasible, which we could not decide in time", None
    if ours.influencers is None:
        return True, f"it says infeasible, and so does {ours.method}", None
    return False, f"it says infeasible, but columns {list(ours.influencers)} are an answer", None

"""The proof of a refutation by enumeration: a few splits, and `enumerate` steps below them.

The search keeps no log. Once it has shown that there is no set, any order of the candidates gives a
valid proof, and the search's own order gives the one that is quickest to check.
"""

import numpy as np

from whosways.instances.proofs.proof_checker import Proof, Step
from whosways.instances.task import Task
from whosways.solvers.enumeration.rows import search_order, subsets_up_to

#: The most pairs of a set and an example that the checker may have to hold for one step.
_STEP_ENTRIES = 2**26


def enumeration_proof(task: Task) -> Proof | None:
    """The refutation of a task that is known to have no set, or None if time runs out."""
    m, n = task.rows.shape
    order = search_order(task.rows)
    columns = task.rows.T[order]
    variables = [task.free[j] for j in order.tolist()]
    reach = np.cumsum(columns[::-1] > 0, axis=0, dtype=np.int16)[::-1]
    # Equal steps share one object, which keeps a long proof small.
    splits: list[Step] = [["split", variable, 1] for variable in variables]
    leaves: dict[int, Step] = {n: ["enumerate", []]}
    steps = []
    # A node is its depth, the members that may still join, and each row's slack.
    nodes = [(0, task.max_size, -task.needs)]
    while nodes:
        depth, room, slacks = nodes.pop()
        if depth == n or room <= 0:
            steps.append(leaves[n])
        elif subsets_up_to(n - depth, room) * m <= _STEP_ENTRIES:
            steps.append(leaves.setdefault(depth, ["enumerate", variables[depth:]]))
        elif np.count_nonzero(slacks + np.minimum(reach[depth], room) < 0) > task.max_errors:
            steps.append(leaves[n])
        elif task.expired():
            return None
        else:
            steps.append(splits[depth])
            nodes.append((depth + 1, room, slacks))
            nodes.append((depth + 1, room - 1, slacks + columns[depth]))
    return steps

"""The proof of a refutation by enumeration, which is one step that the checker must repeat.

The search keeps no log. Once it has shown that there is no set, any order of the candidates gives a
valid proof, and the search's own order gives the one that is quickest to check.
"""

from whosways.instances.proofs.proof_checker import Proof
from whosways.instances.task import Task
from whosways.solvers.enumeration.rows import search_order


def enumeration_proof(task: Task) -> Proof:
    """The refutation of a task that is known to have no set."""
    order = search_order(task.rows).tolist() if task.max_size > 0 else []
    return [["enumerate", [task.free[j] for j in order]]]

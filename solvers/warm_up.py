"""Compiling a method and starting its solver beforehand, so that no timed run pays for it."""

import contextlib
from dataclasses import replace

from whosways.instances.instance import Instance
from whosways.instances.rules import MAJORITY, Unanimity
from whosways.runtime.errors import InputError
from whosways.solvers.methods import MethodLike, choose
from whosways.solvers.solve import solve


def warm_up(method: MethodLike = "auto") -> None:
    """Do a built-in method's one-time work now. A function of your own is not called."""
    choice = choose(method).without_files()
    if choice.built_in is None:
        return
    for part in choice.method.parts:
        warm_up(part)
    rule = MAJORITY if choice.method.covers(MAJORITY) else Unanimity()
    options = choice.options | ({"steps": 1} if "steps" in choice.options else {})
    with contextlib.suppress(InputError):  # bad options are for the real run to report
        solve(Instance([[1, -1], [-1, 1]], [True, True], rule), replace(choice, options=options))

"""Turning a user's function into a method."""

import importlib
import inspect
import os
import runpy
import sys
import traceback
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from typing import Any

from whosways.instances.checker import UNCONSTRAINED, wrong_examples
from whosways.instances.clock import limit_until
from whosways.instances.errors import InputError, MethodError, WrongAnswerError, excerpt
from whosways.instances.instance import column_set
from whosways.instances.method import Method
from whosways.instances.result import Result, Status
from whosways.instances.task import INFEASIBLE, UNKNOWN, Answer, Task, found

Finder = Callable[..., Iterable[int] | Result | None]


def user_method(name: str, function: Finder, complete: bool = False) -> Method:
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise InputError(f"method {name} must be a function, not {excerpt(function)}") from None
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    wanted = None if takes_all else frozenset(parameters)
    summary = (inspect.getdoc(function) or "a function of yours").splitlines()[0]
    return Method(partial(_run, name, function, wanted, complete), summary, complete)


def import_function(spec: str) -> Finder:
    """Import `module:function` or `file.py:function`."""
    source, _, name = spec.rpartition(":")
    try:
        if source.endswith(".py"):
            if not os.path.isfile(source):
                raise InputError(f"{source}: no such file")
            sys.path.append(os.path.dirname(os.path.abspath(source)))  # for its own imports
            namespace = runpy.run_path(source)
        else:
            namespace = vars(importlib.import_module(source))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot import {source}: {_describe(error)}") from error
    if name not in namespace:
        raise InputError(f"{source} has no function {excerpt(name)}")
    function: Finder = namespace[name]
    return function


def _run(
    name: str, function: Finder, wanted: frozenset[str] | None, complete: bool, task: Task
) -> Answer:
    offered = asdict(task.constraints)
    for key, default in asdict(UNCONSTRAINED).items():
        if offered[key] != default and wanted is not None and key not in wanted:
            raise InputError(f"method {name} has no parameter {key}, so it cannot be given one")
    offered |= {
        "objective": task.objective,
        "seed": task.seed,
        "time_limit": limit_until(task.deadline),
    }
    keywords = {key: value for key, value in offered.items() if wanted is None or key in wanted}
    try:
        returned: Any = function(task.instance, **keywords)
        if inspect.isgenerator(returned):
            returned = list(returned)
    except Exception as error:
        raise MethodError(f"method {name} failed: {_describe(error)}") from error

    refuted = returned is None
    if isinstance(returned, Result):
        refuted, returned = returned.status is Status.INFEASIBLE, returned.influencers
    if returned is None:
        return INFEASIBLE if complete and refuted and not task.expired() else UNKNOWN
    return found(_task_columns(name, returned, task))


def _task_columns(name: str, returned: Any, task: Task) -> list[int]:
    try:
        columns = column_set(task.instance, returned, "its answer")
    except InputError as error:
        raise MethodError(f"method {name} must return column positions or None: {error}") from None
    if objection := task.constraints.objection(columns, wrong_examples(task.instance, columns)):
        raise WrongAnswerError(f"method {name} returned {excerpt(columns)}, but {objection}")
    members = set(columns)
    return [j for j, column in enumerate(task.free) if column in members]


def _describe(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = "" if frame.filename.startswith("<") else f" ({frame.filename}, line {frame.lineno})"
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"

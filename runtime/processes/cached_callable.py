"""A function that is sent to each worker once, however often it is called there."""

import hashlib
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar, cast

from whosways.runtime.errors import InputError, excerpt
from whosways.runtime.processes import worker_main
from whosways.runtime.processes.worker import Worker, never

Value = TypeVar("Value")


@dataclass(frozen=True, repr=False)
class CachedCallable(Generic[Value]):
    """A pickled function, and the key under which workers keep it."""

    key: bytes
    pickled: bytes

    @staticmethod
    def of(function: Callable[..., Value]) -> "CachedCallable[Value]":
        import cloudpickle

        try:
            pickled = cloudpickle.dumps(function)
        except (TypeError, ValueError, pickle.PicklingError) as error:
            raise InputError(
                f"a method cannot be sent to another process ({excerpt(str(error), 120)}): "
                "put it in a file, and name it as file.py:function"
            ) from None
        return CachedCallable(hashlib.sha256(pickled).digest(), pickled)

    def send(self, worker: Worker, cancelled: Callable[[], bool] = never) -> Callable[..., Value]:
        """Make sure that the worker holds the function, and return a small stand-in to call."""
        if self.key not in worker.cached_keys:
            worker.cached_keys = worker.call(
                worker_main.load_callable, self.key, self.pickled, cancelled=cancelled
            )
        return cast(Callable[..., Value], partial(worker_main.call_cached, self.key))

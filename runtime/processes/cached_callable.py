"""A function that is sent to each helper once, however often it is called there."""

import hashlib
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from whosways.runtime.errors import InputError, excerpt
from whosways.runtime.processes import worker_main
from whosways.runtime.processes.worker import Helper


@dataclass(frozen=True, repr=False)
class Parcel:
    key: bytes
    packed: bytes

    @staticmethod
    def of(function: Callable[..., Any]) -> "Parcel":
        import cloudpickle

        try:
            packed = cloudpickle.dumps(function)
        except (TypeError, ValueError, pickle.PicklingError) as error:
            raise InputError(
                f"a method cannot be sent to another process ({excerpt(str(error), 120)}): "
                "put it in a file, and name it as file.py:function"
            ) from None
        return Parcel(hashlib.sha256(packed).digest(), packed)

    def deliver(self, helper: Helper, cancelled: Callable[[], bool]) -> None:
        if self.key not in helper.parcels:
            helper.parcels = helper.call(
                worker_main.unpack, self.key, self.packed, cancelled=cancelled
            )

    def call(self, helper: Helper, *arguments: Any, **settings: Any) -> Any:
        """As `Helper.call`, once it is delivered."""
        return helper.call(worker_main.call_kept, self.key, *arguments, **settings)

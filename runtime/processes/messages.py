"""What a worker process and its caller send each other."""

from enum import Enum, auto
from typing import NamedTuple


class Request(NamedTuple):
    """A call, with the parts of the caller's state that it may depend on."""

    import_path: list[str]
    folder: str
    clock_offset: float
    #: The function and its arguments, pickled apart so that a failure to load them leaves the
    #: stream of requests in order.
    call: bytes


class ReplyKind(Enum):
    #: The call returned this value.
    RESULT = auto()
    #: The call raised this exception.
    ERROR = auto()
    #: The call goes on, and this is a partial result.
    REPORT = auto()
    #: A log level and a message for the user.
    NOTICE = auto()
    #: The worker has ended with this exit status. The caller's own listener says so.
    DIED = auto()


class ClockSignal(Enum):
    """A report by which a worker stops and starts its caller's clock."""

    PAUSE = auto()
    RESUME = auto()
    #: The time limit starts anew, as for a new job.
    RESTART = auto()


class Reply(NamedTuple):
    kind: ReplyKind
    value: object

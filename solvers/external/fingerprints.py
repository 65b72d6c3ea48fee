"""A digest of a competitor, by which a benchmark notices that it has changed.

A change that goes unnoticed would keep stale results, while a false alarm only runs the method
again. So the digest covers all that it can, and names what it cannot.
"""

import hashlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from whosways.solvers.external.code_parts import code_parts
from whosways.solvers.external.data_parts import DataDigester
from whosways.solvers.external.functions import UserFunction
from whosways.solvers.external.programs import Program


class Fingerprint(NamedTuple):
    """A method's digests, and a phrase for each thing that they do not cover.

    Attributes
    ----------
    text
        `WHOLE:CODE`, where the first digest also covers the data that the code is given. A built-in
        method has only the second, as has any method in a database of version 2.
    """

    text: str
    uncovered: tuple[str, ...] = ()


def fingerprint(run: object, built_in: str | None, options: Mapping[str, object]) -> Fingerprint:
    settings = repr((built_in, sorted(options.items())))
    code = _digest([settings.encode(errors="backslashreplace"), *code_parts(run)])
    digester = DataDigester()
    if isinstance(run, Program):
        data = digester.program_parts(run)
    elif isinstance(run, UserFunction):
        data = digester.parts((run.function, sorted(options.items())), 0)
    else:
        return Fingerprint(code)
    whole = _digest([code.encode(), *data])
    return Fingerprint(f"{whole}:{code}", tuple(dict.fromkeys(digester.uncovered)))


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:16]

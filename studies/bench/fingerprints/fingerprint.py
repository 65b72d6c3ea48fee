"""A digest of a competitor, by which a benchmark notices that it has changed.

A change that goes unnoticed would keep stale results, while a false alarm only runs the method
again. So the digest covers all that it can, and names what it cannot.
"""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from whosways.instances.specs import with_revision
from whosways.solvers.external.functions import UserFunction
from whosways.solvers.external.programs import Program
from whosways.solvers.resolved_method import ResolvedMethod
from whosways.studies.bench.fingerprints.code_parts import code_parts
from whosways.studies.bench.fingerprints.data_parts import DataDigester


class Fingerprint(NamedTuple):
    """A method's digests, and a phrase for each thing that they do not cover.

    Attributes
    ----------
    text
        `WHOLE:CODE`, where the first digest also covers the data that the code is given. A built-in
        method has only the second, as has any method in a database of version 2.
    files
        The files that it covers, as `DataDigester.read` has them.
    """

    text: str
    uncovered: tuple[str, ...] = ()
    files: tuple[tuple[str, Path], ...] = ()


def fingerprint(resolved: ResolvedMethod) -> Fingerprint:
    run = resolved.method.run
    options = resolved.options
    settings = repr((resolved.built_in, sorted(options.items())))
    # The mark changes what a function's None means, and is no part of its code.
    if (
        resolved.method.foreign
        and resolved.method.complete
        and not resolved.method.is_taken_on_trust
    ):
        settings += " complete"
    code = _digest([settings.encode(errors="backslashreplace"), *code_parts(run)])
    digester = DataDigester()
    if isinstance(run, Program):
        data = digester.program_parts(run)
    elif isinstance(run, UserFunction):
        data = digester.parts((run.function, sorted(options.items())), 0)
    else:
        return Fingerprint(with_revision(code, resolved.method.revision))
    whole = _digest([code.encode(), *data])
    files = digester.read | {os.path.abspath(file): file for file in sorted(digester.files)}
    return Fingerprint(
        f"{whole}:{code}", tuple(dict.fromkeys(digester.uncovered)), tuple(files.items())
    )


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:16]

"""What the index of a folder promises, and reading one with care."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from whosways.formats.documents import Stored, digest, kind_of, read_document
from whosways.formats.text import about
from whosways.instances.checker import UNCONSTRAINED
from whosways.instances.instance import Instance
from whosways.instances.proofs.certificate import Certificate, FalseNegative
from whosways.runtime.errors import InputError, excerpt


@dataclass(frozen=True)
class Promise:
    """A file that an index lists, and what it must hold. What is None is not known.

    `status` is what the index says of the instance, and `witness` its own evidence for that.
    """

    path: Path
    kind: type
    digest: str | None = None
    fields: dict[str, Any] | None = None  # of a false negative
    status: str | None = None
    witness: tuple[int, ...] | None = None
    max_errors: int = 0  # that `status` is meant for

    def objection(self, item: Stored) -> str | None:
        if not isinstance(item, self.kind):
            return f"its index lists it as {self.kind.__name__}, not {type(item).__name__}"
        instance = item if isinstance(item, Instance) else item.instance
        if self.digest not in (None, digest(instance)):
            return "it holds another instance than the one that its index lists"
        if isinstance(item, FalseNegative):
            for key, listed in (self.fields or {}).items():
                if listed not in (None, stored := getattr(item, key)):
                    return f"its {key} is {excerpt(stored)}, but its index says {excerpt(listed)}"
        claimed = (self.status, replace(UNCONSTRAINED, max_errors=self.max_errors))
        if isinstance(item, Certificate) and (item.claim, item.constraints) != claimed:
            return f"its index says {self.status}, which is not what it claims"
        return None


@dataclass(frozen=True)
class Index:
    """`objection` says how it contradicts itself, and `remark` what its files leave unproved."""

    promises: list[Promise]
    complete: bool
    objection: str | None
    remark: str


@contextlib.contextmanager
def reading_index(path: Path, kind: str) -> Iterator[dict[str, Any]]:
    """The document. A value of the wrong type shows in its use, and becomes one line."""
    with about(path):
        document = read_document(path)
        if kind_of(document) != kind:
            raise InputError(f'"format" must be "{kind}"')
        try:
            yield document
        except KeyError as error:
            raise InputError(f"the key {excerpt(error.args[0])} is missing") from None
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError, ArithmeticError):
            raise InputError("is damaged: a value is of the wrong kind") from None


def listed_path(folder: Path, name: str) -> Path:
    relative = PurePosixPath(name)
    if relative.is_absolute() or ".." in relative.parts or "\0" in name:
        raise InputError(f"lists {excerpt(name)}, which is not in its folder")
    return folder / relative

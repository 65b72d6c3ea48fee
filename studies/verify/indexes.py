"""The index of a folder, such as `audit.json` or `manifest.json`: the files that it lists."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from whosways.formats.documents import Document, Stored, digest, kind_of, read_document
from whosways.formats.text import error_context
from whosways.instances.checker import UNCONSTRAINED
from whosways.instances.instance import instance_of
from whosways.instances.proofs.certificate import Certificate, FalseNegative
from whosways.runtime.errors import InputError, excerpt


@dataclass(frozen=True)
class ListedFile:
    """A file that an index lists, and what it must hold. What is None is not known.

    Attributes
    ----------
    kind
        `Instance`, `Certificate` or `FalseNegative`.
    digest
        That of its instance.
    fields
        For a false negative, the values of its attributes.
    status, witness, max_errors
        What the index says of the instance, the set that it gives as evidence, and how many errors
        that is meant to allow.
    """

    path: Path
    kind: type
    digest: str | None = None
    fields: Mapping[str, object] = field(default_factory=dict)
    status: str | None = None
    witness: tuple[int, ...] | None = None
    max_errors: int = 0

    def objection(self, item: Stored) -> str | None:
        """How the file's content differs from what the index says, or None if it does not."""
        if not isinstance(item, self.kind):
            return f"its index lists it as {self.kind.__name__}, not {type(item).__name__}"
        if self.digest not in (None, digest(instance_of(item))):
            return "it holds another instance than the one that its index lists"
        if isinstance(item, FalseNegative):
            for key, listed in self.fields.items():
                stored = vars(item)[key]
                if listed not in (None, stored):
                    return f"its {key} is {excerpt(stored)}, but its index says {excerpt(listed)}"
        if isinstance(item, Certificate):
            constraints = replace(UNCONSTRAINED, max_errors=self.max_errors)
            if item.claim != self.status or item.constraints != constraints:
                return f"its index says {self.status}, which is not what it claims"
        return None


@dataclass(frozen=True)
class FolderIndex:
    """What an index says of its folder.

    Attributes
    ----------
    complete
        Whether the job was finished. If not, the folder may hold a file that is not listed.
    objection
        How the index contradicts itself, if it does.
    note
        What its files leave unproved.
    """

    files: list[ListedFile]
    complete: bool
    objection: str | None
    note: str


@contextlib.contextmanager
def reading_index(path: Path, kind: str) -> Iterator[Document]:
    """Give an index's document. An error in the block, from a malformed value, becomes one line."""
    with error_context(path):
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
    """The path of a file that an index names, which must lie inside its folder."""
    relative = PurePosixPath(name)
    if relative.is_absolute() or ".." in relative.parts or "\0" in name:
        raise InputError(f"lists {excerpt(name)}, which is not in its folder")
    return folder / relative

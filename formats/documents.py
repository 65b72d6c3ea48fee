"""Our versioned JSON: instances, certificates and false negatives."""

import hashlib
import json
from collections.abc import Callable, Collection
from dataclasses import asdict
from typing import Any, TypeAlias, TypeVar

import numpy as np

from whosways.formats import proof_lines
from whosways.formats.output import atomic_write
from whosways.formats.paths import PathLike
from whosways.formats.text import error_context, read_text
from whosways.instances.checker import Constraints, Objective
from whosways.instances.instance import HoldsInstance, Instance, column_set, instance_of
from whosways.instances.limits import check_matrix
from whosways.instances.proofs.certificate import CLAIMS, Certificate, FalseNegative
from whosways.instances.proofs.disk_backed import DiskBackedProof
from whosways.instances.task import OBJECTIVES
from whosways.runtime.errors import InputError, excerpt, one_of, truth_value, whole_number

Value = TypeVar("Value")
Stored: TypeAlias = Instance | Certificate | FalseNegative
Document: TypeAlias = dict[str, Any]

INSTANCE = "whosways-instance"
CERTIFICATE = "whosways-certificate"
FALSE_NEGATIVE = "whosways-false-negative"
MANIFEST = "whosways-manifest"
AUDIT = "whosways-audit"
COMPARISON = "whosways-comparison"
NETWORK = "whosways-network"
#: The newest version of each format. Readers must keep accepting all older ones.
VERSIONS = {
    INSTANCE: 1,
    CERTIFICATE: 3,
    FALSE_NEGATIVE: 2,
    MANIFEST: 4,
    AUDIT: 4,
    COMPARISON: 1,
    NETWORK: 4,
}


def save(item: Stored, path: PathLike) -> None:
    """Write JSON that `load` reads.

    Parameters
    ----------
    item
        An `Instance`, a `Certificate` or a `FalseNegative`.
    """
    document = to_document(item)
    if not document.get("refutations"):
        write_json(path, document)
        return
    with atomic_write(path) as file:
        proofs = document.pop("refutations")
        proof_lines.write(file, _layout(document, ""), proofs)


def load(path: PathLike) -> Stored:
    """Read what `save` wrote.

    Returns
    -------
    Instance | Certificate | FalseNegative
        Whichever the file holds.
    """
    with error_context(path):
        return from_document(read_document(path))


def read_document(path: PathLike) -> Any:
    """Parse a JSON file. A long certificate, as `save` lays it out, is never held whole."""
    if parts := proof_lines.read(path):
        return parse_json(parts.head) | {"refutations": parts.proofs}
    return parse_json(read_text(path))


def load_instance(path: PathLike) -> Instance:
    """The instance in a file, which may also be a certificate or a false negative."""
    return instance_of(load(path))


def digest(instance: Instance) -> str:
    """The hash by which an index knows an instance: that of its rule and its examples."""
    head = f"{instance.rule} {instance.num_examples} {instance.num_candidates} ".encode()
    return hashlib.sha256(
        head + instance.matching.tobytes() + instance.changed.tobytes()
    ).hexdigest()


def header(kind: str) -> Document:
    return {"format": kind, "version": VERSIONS[kind]}


def write_json(path: PathLike, document: Document) -> None:
    with atomic_write(path) as file:
        file.write(_layout(document, "") + "\n")


def _layout(value: object, indent: str) -> str:
    """JSON with a line for each key, and for each item of a list of lists or objects."""
    inner = indent + " "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{json.dumps(k)}: {_layout(v, inner)}" for k, v in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    compact = json.JSONEncoder(separators=(",", ":")).encode
    if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple | dict):
        return "[\n" + ",\n".join(inner + compact(item) for item in value) + f"\n{indent}]"
    return compact(value)


def parse_json(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Document:
        document: Document = {}
        for key, value in pairs:
            if key in document:
                raise InputError(f"the key {excerpt(key)} appears twice")
            document[key] = value
        return document

    def plain(number: str) -> float | int:
        """A whole number as an int, since some languages write 1 as 1.0."""
        return int(value) if (value := float(number)).is_integer() and abs(value) < 2**53 else value

    try:
        return json.loads(text, object_pairs_hook=without_repeats, parse_float=plain)
    except json.JSONDecodeError as error:
        cause = "it ends too early" if error.pos >= len(text.rstrip()) else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: not JSON: {cause}") from None
    except RecursionError:
        raise InputError("its JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("its JSON has a number with too many digits") from None


def kind_of(document: object) -> str:
    """A document's format, once its version is known to be one that we read."""
    fields = document if isinstance(document, dict) else {}
    kind = fields.get("format")
    if not isinstance(kind, str) or kind not in VERSIONS:
        raise InputError(f'is not a whosways file: it needs a "format", such as "{INSTANCE}"')
    version = whole_number(fields.get("version"), '"version"', least=1)
    if version > VERSIONS[kind]:
        raise InputError(
            f"is {kind} version {version}, but this release reads up to version "
            f"{VERSIONS[kind]}: upgrade whosways"
        )
    return kind


def to_document(item: Stored) -> Document:
    if isinstance(item, Instance):
        return header(INSTANCE) | {
            "rule": str(item.rule),
            "candidates": item.num_candidates,
            "agents": item.agents,
            "changed": item.changed.astype(int).tolist(),
            "matching": item.matching.tolist(),
        }
    if isinstance(item, Certificate):
        return header(CERTIFICATE) | {
            "claim": item.claim,
            "constraints": asdict(item.constraints),
            "witness": item.witness,
            "instance": to_document(item.instance),
            "refutations": item.refutations,
        }
    if isinstance(item, FalseNegative):
        return header(FALSE_NEGATIVE) | {
            "name": item.name,
            "method": item.method,
            "source": item.source,
            "claimed": item.claimed,
            "objective": item.objective,
            "max_errors": item.max_errors,
            "seed": item.seed,
            "ties": item.ties,
            "witness": item.witness,
            "instance": to_document(item.instance),
        }
    # What `generate` returns is saved as its instance.
    if isinstance(item, HoldsInstance) and isinstance(item.instance, Instance):
        return to_document(item.instance)
    raise InputError(
        f"save takes an Instance, a Certificate or a FalseNegative, not {type(item).__name__}"
    )


def from_document(document: Any) -> Stored:
    kind = kind_of(document)
    if kind not in _READERS:
        raise InputError(f"is a {kind} file, which holds no instance")
    return _READERS[kind](document)


def _check_keys(document: object, needed: Collection[str], optional: Collection[str] = ()) -> None:
    if not isinstance(document, dict):
        raise InputError(f"expected a JSON object, not {excerpt(document)}")
    for key in document:
        if key not in (*needed, *optional, "format", "version"):
            raise InputError(f"unknown key {excerpt(key)}")
    for key in needed:
        if key not in document:
            raise InputError(f'the key "{key}" is missing')


def _typed(document: Document, key: str, kind: type[Value]) -> Value:
    """The value of a key, which must be of this type."""
    value = document[key]
    if not isinstance(value, kind):
        expected = "a list" if kind is list else "text"
        raise InputError(f'"{key}" must be {expected}, not {excerpt(document[key])}')
    return value


def _instance(document: Document) -> Instance:
    _check_keys(document, ("rule", "changed", "matching"), ("candidates", "agents"))
    rows = _typed(document, "matching", list)
    agents = None if document.get("agents") is None else _typed(document, "agents", list)
    if agents is not None and not set(map(type, agents)) <= {str, int}:
        raise InputError('"agents" must hold only text and whole numbers')
    first = rows[0] if rows and isinstance(rows[0], list) else agents or ()
    width = whole_number(document.get("candidates", len(first)), '"candidates"')
    check_matrix(len(rows), width)
    for k, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != width:
            raise InputError(f"matching[{k}] must be a list of {width} entries")
        if not set(map(type, row)) <= {int, float}:
            j = next(j for j, entry in enumerate(row) if type(entry) not in (int, float))
            raise InputError(f"matching[{k}, {j}] is {excerpt(row[j])}, but must be -1, 0 or 1")
    matching = rows or np.zeros((0, width), np.int8)
    return Instance(matching, _typed(document, "changed", list), document["rule"], agents)


def _inner_instance(document: Document) -> Instance:
    with error_context('in "instance"'):
        if kind_of(document["instance"]) != INSTANCE:
            raise InputError(f'"format" must be "{INSTANCE}"')
        return _instance(document["instance"])


def _certificate(document: Document) -> Certificate:
    _check_keys(document, ("instance", "claim", "constraints", "witness", "refutations"))
    instance = _inner_instance(document)
    limits = document["constraints"]
    with error_context('in "constraints"'):
        _check_keys(limits, ("max_size", "max_errors", "required", "forbidden"))
        required = _typed(limits, "required", list)
        forbidden = _typed(limits, "forbidden", list)
        constraints = Constraints.checked(
            instance, limits["max_size"], limits["max_errors"], required, forbidden
        )
    witness = document["witness"]
    if witness is not None:
        witness = column_set(instance, _typed(document, "witness", list), '"witness"')
    refutations = tuple(_typed(document, "refutations", list))
    if not all(isinstance(proof, list | DiskBackedProof) for proof in refutations):
        raise InputError('"refutations" must hold lists of steps')
    claim = one_of(document["claim"], "claim", CLAIMS)
    return Certificate(instance, constraints, claim, witness, refutations)


def _false_negative(document: Document) -> FalseNegative:
    _check_keys(
        document,
        ("instance", "name", "method", "seed", "witness"),
        ("ties", "source", "claimed", "objective", "max_errors"),
    )
    instance = _inner_instance(document)
    return FalseNegative(
        instance,
        _typed(document, "method", str),
        whole_number(document["seed"], '"seed"'),
        column_set(instance, _typed(document, "witness", list), '"witness"'),
        _typed(document, "name", str),
        None if document.get("ties") is None else _typed(document, "ties", str),
        None if document.get("source") is None else _typed(document, "source", str),
        truth_value(document.get("claimed", False), '"claimed"'),
        one_of(document.get("objective", Objective.ANY), "objective", OBJECTIVES),
        whole_number(document.get("max_errors", 0), '"max_errors"'),
    )


_READERS: dict[str, Callable[[Document], Stored]] = {
    INSTANCE: _instance,
    CERTIFICATE: _certificate,
    FALSE_NEGATIVE: _false_negative,
}

"""Trajectories as arrays with a time a row: in memory, and in NumPy's `.npy` and `.npz`."""

import io
import math
import warnings

import numpy as np

from whosways.formats.advice import Refusal
from whosways.formats.opinions.objects import AnnotatedTable
from whosways.formats.tables import Table
from whosways.formats.text import ZIP, zip_member, zip_members
from whosways.instances.arrays import (
    Array,
    is_array_like,
    is_frame,
    numeric_array,
    restore_minus_one,
)
from whosways.instances.limits import check_matrix
from whosways.runtime.errors import InputError, excerpt, one_of

_MAGIC = b"\x93NUMPY"


def is_array_file(data: bytes) -> bool:
    if data.startswith(ZIP):
        return all(name.endswith(".npy") for name in zip_members(data))
    return data.startswith(_MAGIC)


def read_array_file(data: bytes, name: str | None) -> AnnotatedTable:
    """Read the only array, the one of this name, or the pair `before` and `after`."""
    if data.startswith(_MAGIC):
        return trajectories_table(trajectories(_loaded(data)), "a NumPy array")
    names = [member.removesuffix(".npy") for member in zip_members(data)]

    def member(key: str) -> Array:
        return _loaded(zip_member(data, f"{one_of(key, 'array', names)}.npy"))

    if name is not None:
        return trajectories_table(trajectories(member(name)), f"the array {excerpt(name)}")
    if not {"before", "after"} <= set(names):
        shown = ", ".join(map(excerpt, names[:8]))
        raise Refusal(f"holds {len(names)} arrays ({shown})", *({"sheet": name} for name in names))
    before = member("before")
    after = member("after")
    if before.ndim != 2 or before.shape != after.shape:
        raise InputError(f"before has shape {before.shape}, but after has {after.shape}")
    return trajectories_table(trajectories(np.stack([before, after], axis=1)), "two NumPy arrays")


def _loaded(data: bytes) -> Array:
    """Load one array. NumPy would allocate whatever the header asks for, so that is checked."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            first = np.lib.format.read_magic(stream) == (1, 0)
            header = (
                np.lib.format.read_array_header_1_0
                if first
                else np.lib.format.read_array_header_2_0
            )
            shape, _, kind = header(stream)
            if kind.kind not in "biuf":
                raise InputError(
                    f"holds {kind.name} values, not numbers; nothing is ever unpickled"
                )
            if math.prod(shape) * kind.itemsize > len(data) or max(shape, default=0) > len(data):
                raise InputError(f"is cut short: its header promises the shape {excerpt(shape)}")
            array: Array = np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:
        # The header is in Python's syntax, and parsing it can raise anything.
        raise InputError(f"is not a readable NumPy array: {excerpt(str(error), 70)}") from None
    return array


def trajectories(source: object) -> list[Array]:
    """One array with a time a row, or several: in a list, or along a first axis."""
    items = source if isinstance(source, list | tuple) else []
    if items and (is_frame(items[0]) or np.ndim(items[0]) == 2):
        runs = [numeric_array(run, f"trajectory {k}") for k, run in enumerate(items)]
    elif is_array_like(source):
        array = numeric_array(source, "the opinions")
        runs = list(array) if array.ndim == 3 and array.size else [array]
    else:
        raise InputError(f"expected a file, a DataFrame or arrays, not {excerpt(source)}")
    for k, run in enumerate(runs):
        if run.ndim != 2 or not run.size:
            raise InputError(
                f"a trajectory has a time a row and an agent a column, not the shape {run.shape}"
            )
        if run.shape[1] != runs[0].shape[1]:
            raise InputError(
                f"trajectory {k} has {run.shape[1]} agents, but the first has {runs[0].shape[1]}"
            )
    check_matrix(sum(map(len, runs)), runs[0].shape[1])
    return runs


def trajectories_table(runs: list[Array], kind: str) -> AnnotatedTable:
    """Trajectories as one table. Beside −1, a 0 is a missing opinion, as in all our arrays."""
    values, places = np.unique(
        restore_minus_one(np.concatenate(runs)).astype(float), return_inverse=True
    )
    texts = np.array(["" if math.isnan(v) else f"{v:.17g}" for v in values.tolist()], object)
    rows = texts[places.reshape(-1, runs[0].shape[1])].tolist()
    codes = {"missing": ("0",)} if {"-1"} <= set(texts) <= {"-1", "0", "1", ""} else {}
    parts = {}
    # The run's column comes last, so that the agents' columns keep their numbers.
    if len(runs) > 1:
        parts["run"] = runs[0].shape[1]
        for row, run in zip(rows, np.repeat(range(len(runs)), list(map(len, runs))), strict=True):
            row.append(str(run))
    return AnnotatedTable(
        Table(rows, list(range(1, len(rows) + 1)), kind), False, None, parts, codes
    )

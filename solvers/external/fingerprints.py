"""A digest of a competitor's code, by which a benchmark notices that it has changed.

A change that goes unnoticed would keep stale results, while a false alarm only runs the method
again. So a named function stands for its whole file, and for the user's modules that this imports.
"""

import ast
import contextlib
import hashlib
import inspect
import os
import sys
import sysconfig
import types
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from whosways.solvers.external.functions import UserFunction
from whosways.solvers.external.imports import ImportedFunction
from whosways.solvers.external.programs import Program

#: Files with these endings in a command are code or settings. Others may be logs that it writes.
_CODE_SUFFIXES = {
    ".py", ".jar", ".sh", ".pl", ".rb", ".js", ".jl", ".r", ".m", ".lua", ".tcl", ".dll", ".so",
    ".toml", ".ini", ".cfg", ".conf", ".yaml", ".yml", ".set", ".prm", ".opt",
}  # fmt: skip
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))
_DEEPEST = 30


def fingerprint(run: object, settings: str) -> str:
    """The digest of a method's `run`. `settings` is the rest that defines it, such as options."""
    parts = [settings.encode(errors="backslashreplace")]
    if isinstance(run, Program):
        parts += _program_parts(run)
    elif isinstance(run, UserFunction):
        parts += _ObjectDigester().parts(run.function, 0)
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:16]


def _program_parts(program: Program) -> Iterator[bytes]:
    yield repr(program.words).encode()
    yield _file_digest(Path(program.executable))
    for word in program.words[1:]:
        path = Path(os.path.expanduser(word.rpartition("=")[2]))
        if not os.path.isfile(path):
            continue
        if path.suffix == ".py":
            yield from _source_parts(path.read_bytes(), path.absolute(), set())
        elif path.suffix.lower() in _CODE_SUFFIXES or os.access(path, os.X_OK):
            yield _file_digest(path)


def _file_digest(path: Path) -> bytes:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
    return b"unreadable"


def _source_parts(code: bytes, path: Path, seen: set[Path]) -> Iterator[bytes]:
    """A file's text, and that of each file that it imports from its folder or package."""
    seen.add(path)
    yield code.replace(b"\r\n", b"\n")
    root = path.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    for base, name in _imports(code, path, root):
        for file in _module_files(base, name):
            in_library = str(root).startswith(_LIBRARY_FOLDERS)
            same_package = file.relative_to(base).parts[0] == path.relative_to(root).parts[0]
            if file not in seen and (not in_library or same_package or base != root):
                yield from _source_parts(file.read_bytes(), file, seen)


def _imports(code: bytes, path: Path, root: Path) -> Iterator[tuple[Path, str]]:
    """Each dotted name that the code imports, and a folder that it may be found in."""
    try:
        nodes = list(ast.walk(ast.parse(code)))
    except (SyntaxError, ValueError):
        return
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = ""
            bases = list(dict.fromkeys([root, path.parent]))
            if isinstance(node, ast.ImportFrom):
                package = node.module or ""
                if level := min(node.level, len(path.parents)):
                    bases = [path.parents[level - 1]]
            for base in bases:
                yield from ((base, f"{package}.{alias.name}".strip(".")) for alias in node.names)


def _module_files(base: Path, name: str) -> Iterator[Path]:
    for word in name.split("."):
        base /= word
        yield from filter(os.path.isfile, (base / "__init__.py", base.with_name(f"{word}.py")))


def _is_library(module: object) -> bool:
    name = getattr(module, "__name__", "")
    file = getattr(module, "__file__", None)
    if name.partition(".")[0] == "whosways" or name in sys.builtin_module_names:
        return True
    return isinstance(file, str) and file.startswith(_LIBRARY_FOLDERS)


class _ObjectDigester:
    """Walks over an object's code and data, and yields the bytes that define it.

    A function object is not identified by its file: a notebook has none, and a script is also
    edited for reasons that do not concern the function.
    """

    def __init__(self) -> None:
        # Holding each value keeps its id from being used again.
        self.seen: dict[int, object] = {}
        self.files: set[Path] = set()

    def parts(self, value: object, depth: int) -> Iterator[bytes]:
        if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
            yield repr(value).encode()
        elif isinstance(value, np.ndarray) and value.dtype.kind != "O":
            yield repr((value.dtype.str, value.shape)).encode() + value.tobytes()
        elif isinstance(value, ImportedFunction | types.ModuleType):
            yield from self._module_parts(value)
        elif id(value) not in self.seen and depth < _DEEPEST:
            self.seen[id(value)] = value
            for member in self._members(value):
                yield from self.parts(member, depth + 1)

    def _module_parts(self, value: ImportedFunction | types.ModuleType) -> Iterator[bytes]:
        named = isinstance(value, ImportedFunction)
        module = value.namespace if isinstance(value, ImportedFunction) else value
        file = getattr(module, "__file__", None)
        if isinstance(value, ImportedFunction):
            yield value.name.encode()
            if value.code is not None and file:
                yield from _source_parts(value.code, Path(file), self.files)
                return
        if file and os.path.isfile(file) and (named or not _is_library(module)):
            yield from _source_parts(Path(file).read_bytes(), Path(file), self.files)

    def _members(self, value: object) -> Sequence[object]:
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, set | frozenset):
            return sorted(repr(item) for item in value if isinstance(item, int | float | str))
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_names, value.co_consts]
        if inspect.ismethod(value):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        wrapped = [value.__wrapped__] if hasattr(value, "__wrapped__") else []
        owner = value if isinstance(value, type | types.FunctionType) else type(value)
        if _is_library(sys.modules.get(owner.__module__)):
            return [owner.__qualname__, *wrapped]
        if isinstance(value, types.FunctionType):
            return _function_members(value)
        if isinstance(value, type):
            members = vars(value).items()
            own = {k: v for k, v in members if not k.startswith("_") or inspect.isfunction(v)}
            return [own, value.__bases__]
        return [owner, getattr(value, "__dict__", None)]


def _function_members(function: types.FunctionType) -> Sequence[object]:
    names: set[str] = set()
    codes = [function.__code__]
    for code in codes:
        names.update(code.co_names)
        codes += [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
    members: list[object] = [function.__code__, function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        # The cell may not be filled yet.
        with contextlib.suppress(ValueError):
            members.append(cell.cell_contents)
    return members + [function.__globals__.get(name) for name in sorted(names)]

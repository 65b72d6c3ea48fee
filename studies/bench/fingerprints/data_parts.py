"""The bytes that define a competitor's data: its files, its modules, and the values it uses."""

import copyreg
import hashlib
import inspect
import os
import random
import re
import shutil
import sys
import types
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath

import numpy as np

from whosways.runtime.processes.programs import output_of
from whosways.solvers.external.programs import Program
from whosways.studies.bench.fingerprints.code_parts import DEEPEST, CodeDigester
from whosways.studies.bench.fingerprints.source_files import (
    CODE_SUFFIXES,
    file_digest,
    is_library,
    source_parts,
)

#: A program writes such files, and does not read them.
_OUTPUT_SUFFIXES = {".log", ".out", ".err", ".sol", ".drat", ".lrat", ".proof", ".db"}
#: A function's text or path stands for a file's content only with one of these endings. A script's
#: arguments also name its outputs, which change with every run.
_SETTINGS_SUFFIXES = {
    *CODE_SUFFIXES, ".json", ".xml", ".properties", ".params", ".npy", ".npz", ".pt", ".pkl",
}  # fmt: skip
#: These run the program that one of their arguments names.
_WRAPPERS = {
    "env",
    "timeout",
    "nice",
    "taskset",
    "stdbuf",
    "time",
    "nohup",
    "numactl",
    "sh",
    "bash",
}
#: An unseeded generator differs in every process, although the method is the same.
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
_FIND_MODULE = (
    "import importlib.util, sys; found = importlib.util.find_spec(sys.argv[1]); "
    "print(*(found.submodule_search_locations or [found.origin]), sep='\\n')"
)
_FIND_SECONDS = 60
_LONGEST_PATH = 1024


class DataDigester(CodeDigester):
    """Also walks into the objects of libraries. `uncovered` names what it could not read.

    `read` has the files that it has read, by their whole paths, and programs on the PATH by name.
    """

    def __init__(self) -> None:
        super().__init__()
        self.uncovered: list[str] = []
        self.read: dict[str, Path] = {}

    def _file_digest(self, path: Path) -> bytes:
        self.read[os.path.abspath(path)] = path
        return file_digest(path)

    def program_parts(self, program: Program) -> Iterator[bytes]:
        words = program.command.expanded_words
        executable = program.command.executable
        self.read[executable if os.path.dirname(words[0]) else words[0]] = Path(executable)
        is_wrapper = Path(words[0]).name in _WRAPPERS
        for place, word in enumerate(words[1:], 1):
            # A file may be named as in `--config=a.json`, `@a.txt` or `a.jar:b.jar`.
            for name in dict.fromkeys([word, *re.split(r"[\s=,:@]", word)]):
                yield from self._argument_parts(os.path.expanduser(name), is_wrapper)
            # Released fingerprints miss a value with a space in it, so that file is only listed.
            value = Path(os.path.expanduser(word.partition("=")[2]))
            if os.path.isfile(value) and value.suffix.lower() not in _OUTPUT_SUFFIXES:
                self.read[os.path.abspath(value)] = value
            if words[place - 1] == "-m" and any(map(_is_python, words[: place - 1])):
                yield from self._python_module_parts(words[: place - 1], word)

    def _argument_parts(self, name: str, may_be_program: bool) -> Iterator[bytes]:
        if os.path.isfile(name):
            if Path(name).suffix.lower() not in _OUTPUT_SUFFIXES:
                yield self._file_digest(Path(name))
            if name.endswith(".py"):
                # `code_parts` covers what a script imports, so here it is only listed.
                imported: set[Path] = set()
                list(source_parts(Path(name).read_bytes(), Path(name).absolute(), imported))
                self.read |= {os.path.abspath(file): file for file in sorted(imported)}
        elif os.path.isdir(name):
            self.uncovered.append(f"the folder {name}")
        elif may_be_program and name and (executable := shutil.which(name)):
            self.read[name] = Path(executable)
            yield file_digest(Path(executable))

    def _python_module_parts(self, interpreter: Sequence[str], module: str) -> Iterator[bytes]:
        """Only that interpreter knows where its modules are. Asking it imports none of them."""
        command = [*interpreter, "-c", _FIND_MODULE, module.partition(".")[0]]
        printed = output_of(command, _FIND_SECONDS) or b""

        places = [Path(os.fsdecode(line)) for line in printed.splitlines()]
        if not any(map(os.path.exists, places)):
            self.uncovered.append(f"the module {module}")
        for place in places:
            for file in sorted(place.rglob("*")) if place.is_dir() else [place]:
                if file.suffix == ".py" and file.is_file() and file not in self.files:
                    yield from source_parts(file.read_bytes(), file, self.files)
                elif file.suffix != ".py" and file.suffix in _SETTINGS_SUFFIXES:
                    yield self._file_digest(file)

    def parts(self, value: object, depth: int) -> Iterator[bytes]:
        if depth >= DEEPEST:
            self.uncovered.append("values that are nested very deeply")
        if isinstance(value, types.ModuleType) and is_library(value):
            yield value.__name__.encode()
        if isinstance(value, str | PurePath) and _names_settings(str(value)):
            yield self._file_digest(Path(value))
        if isinstance(value, set | frozenset):
            # The order of a set differs from one process to the next.
            yield from sorted(self._apart(item, depth + 1) for item in value)
        else:
            yield from super().parts(value, depth)

    def _apart(self, value: object, depth: int) -> bytes:
        """A digest of one value that does not depend on which others were seen before it."""
        digester = DataDigester()
        digest = hashlib.sha256(b"\0".join(digester.parts(value, depth))).digest()
        self.uncovered += digester.uncovered
        self.read |= digester.read
        return digest

    def _members(self, value: object) -> Sequence[object]:
        if isinstance(value, types.CodeType):
            # Its texts are part of the code. They may name files that it writes.
            return [constant for constant in value.co_consts if not isinstance(constant, str)]
        members = list(super()._members(value))
        if isinstance(value, type):
            if not is_library(sys.modules.get(value.__module__)):
                members.append(_private_constants(value))
        elif isinstance(value, _GENERATORS):
            self.uncovered.append("the state of a random generator")
        elif _has_state(value):
            members += self._state(value)
        return members

    def _state(self, value: object) -> list[object]:
        """What pickling would store of an object."""
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
            if isinstance(reduced, str):
                return [reduced]
            return [list(part) if isinstance(part, Iterator) else part for part in reduced[1:]]
        except Exception:
            if is_library(sys.modules.get(type(value).__module__)):
                self.uncovered.append(f"an object of type {type(value).__name__}")
            return []


def _is_python(word: str) -> bool:
    return bool(re.match(r"python|pypy", Path(word).name, re.IGNORECASE))


def _names_settings(text: str) -> bool:
    is_plausible = len(text) < _LONGEST_PATH and Path(text).suffix.lower() in _SETTINGS_SUFFIXES
    return is_plausible and os.path.isfile(text)


def _private_constants(owner: type) -> dict[str, object]:
    return {
        name: value
        for name, value in vars(owner).items()
        if re.fullmatch(r"_.*[^_]", name) and name != "_abc_impl"
    }


def _has_state(value: object) -> bool:
    """Whether it is data, and not code or a container whose members are walked anyway."""
    is_code = inspect.isroutine(value) and not inspect.isbuiltin(value)
    is_plain = isinstance(value, dict | list | tuple | property) or inspect.isdatadescriptor(value)
    return not (is_code or is_plain or hasattr(value, "__wrapped__"))

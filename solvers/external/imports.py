"""A user's function, named as `file.py:function` or `module:function`."""

import contextlib
import hashlib
import importlib
import os
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from whosways.runtime.errors import InputError, excerpt
from whosways.runtime.redirection import output_to_errors
from whosways.solvers.external.functions import describe_error


class _ImportFolders:
    """Lets each file import from its own folder, although two may each have a `utils.py`.

    One folder is active at a time. The modules from any other are taken out of `sys.modules`, and
    put back when it is active again.
    """

    def __init__(self) -> None:
        self.active: str | None = None
        # These modules were loaded before the folder became active, and so are not its own.
        self.loaded_before: set[str] = set()
        self.inactive_modules: dict[str, dict[str, types.ModuleType]] = {}

    @contextlib.contextmanager
    def inside(self, folder: str) -> Iterator[None]:
        if folder != self.active:
            self._switch(folder)
        sys.path.insert(0, folder)
        try:
            yield
        finally:
            with contextlib.suppress(ValueError):
                sys.path.remove(folder)

    def _switch(self, folder: str) -> None:
        if self.active is not None:
            own = [
                name
                for name in set(sys.modules) - self.loaded_before
                if _is_from_folder(name, self.active)
            ]
            self.inactive_modules[self.active] = {name: sys.modules.pop(name) for name in own}
        self.active = folder
        self.loaded_before = set(sys.modules)
        sys.modules.update(self.inactive_modules.pop(folder, {}))


def _is_from_folder(name: str, folder: str) -> bool:
    top = os.path.join(folder, name.partition(".")[0])
    module = sys.modules[name]
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
    return str(place) == top or str(place).startswith((f"{top}.", top + os.sep))


_folders = _ImportFolders()


class ImportedFunction:
    """A function that another process imports afresh, so that it need not be picklable.

    A file's text is sent along, since the file may be edited meanwhile, or be missing on a cluster.
    """

    def __init__(self, module: str, name: str, code: bytes | None = None) -> None:
        self.module = module
        self.name = name
        self.code = code
        self.folder = None if code is None else os.path.dirname(os.path.abspath(module))
        try:
            with output_to_errors():
                self.namespace = (
                    importlib.import_module(module) if code is None else self._run(code)
                )
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot import {module}: {describe_error(error)}") from error
        if name not in vars(self.namespace):
            raise InputError(f"{module} has no function {excerpt(name)}")
        # `inspect.signature` follows this attribute.
        self.__wrapped__ = vars(self.namespace)[name]
        if not callable(self.__wrapped__):
            raise InputError(f"{module}:{name} must be a function, not {excerpt(self.__wrapped__)}")

    @staticmethod
    def named(module: str, name: str) -> "ImportedFunction":
        if not module.endswith(".py"):
            return ImportedFunction(module, name)
        module = os.path.expanduser(module)
        if not os.path.isfile(module):
            raise InputError(f"{module}: no such file")
        return ImportedFunction(module, name, Path(module).read_bytes())

    def _run(self, code: bytes) -> types.ModuleType:
        path = os.path.abspath(self.module)
        key = f"_whosways_file_{hashlib.sha256(os.fsencode(path) + code).hexdigest()[:16]}"
        if key not in sys.modules:
            module = sys.modules[key] = types.ModuleType(key)
            module.__file__ = path
            try:
                with _folders.inside(os.path.dirname(path)):
                    exec(compile(code, self.module, "exec", dont_inherit=True), vars(module))
            except BaseException:
                del sys.modules[key]
                raise
        return sys.modules[key]

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        with _folders.inside(self.folder) if self.folder else contextlib.nullcontext():
            return self.__wrapped__(*arguments, **keywords)

    def __reduce__(self) -> tuple[object, ...]:
        return ImportedFunction, (self.module, self.name, self.code)

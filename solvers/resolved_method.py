"""A method with its options filled in, and the name that it goes by."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

from whosways.instances.method import Method

if TYPE_CHECKING:
    from whosways.runtime.processes.cached_callable import Parcel


@dataclass(frozen=True)
class Choice:
    """It can be sent to another process.

    Attributes
    ----------
    spec
        The name under which it is shown and stored.
    source
        What `spec` stands for, if the user gave it a name.
    built_in
        Its key in the table of our own methods.
    restraint
        What holds a user's code to its deadline: a `helper` process, an `alarm` in this process,
        or `none`, if it is left to the code itself or to a watchdog outside.
    """

    spec: str
    method: Method
    options: dict[str, Any]
    source: str | None = None
    built_in: str | None = None
    restraint: Literal["helper", "alarm", "none"] = "none"

    @property
    def trusted(self) -> bool:
        """Whether its `infeasible` and `optimal` need no cross-check."""
        return self.method.complete and not self.method.foreign

    @property
    def files(self) -> list[str]:
        """The files that it was told to write."""
        return [self.options[key] for key in self.method.writes if self.options.get(key)]

    def without_files(self) -> "Choice":
        if not self.files:
            return self
        return replace(self, options=self.options | dict.fromkeys(self.method.writes))

    def restrained(self, shipped: bool) -> "Choice":
        """Hold it to its deadline. An object that is not `shipped` anyway stays in this process."""
        if not self.method.foreign or self.restraint == "helper":
            return self
        return replace(self, restraint="helper" if shipped else "alarm")

    @cached_property
    def parcel(self) -> "Parcel":
        from whosways.runtime.processes.cached_callable import Parcel

        return Parcel.of(partial(self.method.run, **self.options))

    @cached_property
    def fingerprint(self) -> str:
        from whosways.solvers.external.fingerprints import fingerprint

        return fingerprint(self.method.run, repr((self.built_in, sorted(self.options.items()))))

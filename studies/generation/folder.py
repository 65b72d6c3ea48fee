"""The folder that `generate` writes: instances, their certificates, and the manifest."""

from pathlib import Path
from typing import NamedTuple

from whosways.formats.documents import MANIFEST, header, save, write_json
from whosways.formats.output import make_folder
from whosways.formats.paths import PathLike
from whosways.runtime.environment import environment
from whosways.runtime.version import VERSION
from whosways.studies.generation.generated import Generated
from whosways.studies.generation.grading import TimeRange


class Timing(NamedTuple):
    """The method that a set is graded for, and the range of its times."""

    method: str
    wanted: TimeRange


class GeneratedFolder:
    """Collects items, and saves each at once if there is a path.

    Leaving its `with` block writes the manifest, however that happens.
    """

    def __init__(self, path: PathLike | None, timing: Timing | None = None) -> None:
        self._path = None if path is None else make_folder(path)
        self._timing = timing
        self._certificates: Path | None = None
        self._items: dict[str, Generated] = {}
        self._positions: dict[str, int] = {}

    def add(self, item: Generated, position: int) -> None:
        """`position` orders the items, which may be finished in any order."""
        if self._path:
            save(item.instance, self._path / f"{item.name}.json")
        self._positions[item.name] = position
        self.update(item)

    def update(self, item: Generated) -> None:
        """Replace an item by one that may have a certificate."""
        if self._path and item.certificate:
            self._certificates = self._certificates or make_folder(self._path / "certificates")
            save(item.certificate, self._certificates / f"{item.name}.json")
        self._items[item.name] = item

    def items(self) -> list[Generated]:
        return sorted(self._items.values(), key=lambda item: self._positions[item.name])

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        if not (self._path and self._items):
            return
        timing = None
        if self._timing:
            method, wanted = self._timing
            timing = {"method": method, "seconds": list(wanted), "machine": environment()}
        entries = [item.to_dict() for item in self.items()]
        content = {"whosways": VERSION, "timing": timing, "instances": entries}
        write_json(self._path / "manifest.json", header(MANIFEST) | content)

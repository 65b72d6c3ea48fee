"""What a benchmark runs: a built-in suite, a folder of instances, or a TOML file."""

import itertools
import math
import os
import tomllib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, cast

from whosways.formats.paths import (
    BUILT_IN_PREFIX,
    PathLike,
    is_json_name,
    means_built_in,
    path_text,
)
from whosways.formats.text import error_context, read_text
from whosways.instances.checker import Objective, as_objective
from whosways.instances.generators.network_models import MODELS
from whosways.instances.limits import check_size
from whosways.instances.rules import as_rule
from whosways.instances.specs import parse_options
from whosways.runtime.errors import InputError, excerpt, one_of, real_number, whole_number
from whosways.solvers.methods import MethodLike, Named
from whosways.studies.bench.method_paths import beside_suite, located
from whosways.studies.bench.sweeps import listed_methods
from whosways.studies.bench.values import table_of, text_of, values_of
from whosways.studies.cases import documents_in
from whosways.studies.generation.families import FAMILIES, PAPER_DENSITIES, PAPER_SIZES

BUILT_IN = ("smoke", "paper", "hard")
_MAX_DRAWS = 10**7


@dataclass(frozen=True)
class Draws:
    """Arguments for `generate`, and the folder of their suite."""

    family: str
    count: int
    rule: str
    seed: int
    shuffle: bool
    defeat: str | None
    folder: Path

    @property
    def opponent(self) -> str | None:
        return self.defeat and located(self.defeat, self.folder)


@dataclass(frozen=True)
class GivenInstances:
    """Instances that were given in Python, or whatever holds them."""

    items: list[object]


@dataclass(frozen=True)
class StoredInstances:
    """The instances of another benchmark's database."""

    path: Path


@dataclass(frozen=True)
class Grid:
    """The paper's experiment: every agent of each network, under samples that they all share."""

    n: tuple[int, ...] = PAPER_SIZES
    m: tuple[int, ...] = PAPER_SIZES
    p: tuple[float, ...] = PAPER_DENSITIES
    models: tuple[str, ...] = MODELS
    networks: int = 10
    samples: int = 50


@dataclass(frozen=True)
class Suite:
    """A benchmark's settings, and either its instances or a grid. The memory is in megabytes."""

    methods: tuple[MethodLike, ...] = ("auto", "cpsat", "waterfall")
    seeds: tuple[int, ...] = (0,)
    objective: str = Objective.ANY
    time_limit: float = 60.0
    memory_limit: float = 4096.0
    instances: Sequence[Draws | Path | GivenInstances | StoredInstances] = field(
        default_factory=list
    )
    grid: Grid | None = None


def load_suite(source: PathLike | Iterable[object]) -> Suite:
    if isinstance(source, str | os.PathLike) or not isinstance(source, Iterable):
        return _named_suite(source)
    items = list(source)
    if not items:
        raise InputError("the list of instances is empty")
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return Suite(instances=[GivenInstances(items)])
    paths = cast(list[PathLike], items)
    if len(paths) == 1:
        return _named_suite(paths[0])
    names = list(map(path_text, paths))
    for name in names:
        if not os.path.exists(name) and name.removeprefix(BUILT_IN_PREFIX) not in BUILT_IN:
            raise InputError(f"{name}: no such file or folder")
        if not _holds_instances(name):
            raise InputError(f"{name}: a suite runs alone; only folders and instances combine")
    return Suite(instances=list(map(Path, names)))


def _holds_instances(name: str) -> bool:
    return os.path.isdir(name) or is_json_name(name)


def _built_in_name(source: PathLike) -> str | None:
    """The built-in suite that is meant, or None for a path."""
    if not isinstance(source, str):
        return None
    name = source.removeprefix(BUILT_IN_PREFIX)
    if name not in BUILT_IN:
        return None
    if name != source:
        return name
    usable = os.path.isfile(name) or (os.path.isdir(name) and bool(documents_in(Path(name))))
    return name if means_built_in(name, "suite", usable) else None


def _named_suite(source: PathLike) -> Suite:
    name = path_text(source)
    if built_in := _built_in_name(source):
        path = Path(__file__).with_name("suites") / f"{built_in}.toml"
    elif _holds_instances(name):
        return Suite(instances=[Path(name)])
    elif os.path.exists(name):
        path = Path(name)
    elif isinstance(source, str):
        raise InputError(f"{name}: no such file, and not a built-in suite ({', '.join(BUILT_IN)})")
    else:
        raise InputError(f"{name}: no such file or folder")
    with error_context(name):
        try:
            document = tomllib.loads(read_text(path))
        except RecursionError:
            raise InputError("is nested too deeply") from None
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"not TOML: {error}") from None
        return _suite(document, path.parent)


def checked_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Check those of a suite's settings that flags and arguments can also give."""
    checks: dict[str, Callable[[Any], object]] = {
        "methods": listed_methods,
        "seeds": _seeds,
        "objective": as_objective,
        "time_limit": lambda value: real_number(value, "time_limit", 1e-3, 1e9),
        "memory_limit": lambda value: real_number(value, "memory_limit", 1, 1e9),
    }
    return {
        key: check(settings[key]) for key, check in checks.items() if settings.get(key) is not None
    }


def _seeds(value: object) -> tuple[int, ...]:
    if isinstance(value, list | tuple | range):
        return tuple(whole_number(seed, "a seed") for seed in values_of(list(value), "seeds"))
    return tuple(range(whole_number(value, "seeds", 1, 10**6)))


def _suite(document: dict[str, Any], folder: Path) -> Suite:
    table_of(document, [f.name for f in fields(Suite)])
    settings = checked_settings(document)
    for method in settings.get("methods", ()):
        text_of(method.method if isinstance(method, Named) else method, "a method")
    if "methods" in settings:
        settings["methods"] = tuple(beside_suite(method, folder) for method in settings["methods"])
    if ("grid" in document) == ("instances" in document):
        raise InputError("needs either [[instances]] tables or one [grid]")
    if "grid" in document:
        with error_context("[grid]"):
            settings.setdefault("methods", ("waterfall",))
            return Suite(**settings, grid=checked_grid(document["grid"]))
    entries = document["instances"]
    instances = []
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        with error_context(f"[[instances]] number {number}"):
            instances += _instances(entry, folder)
    return Suite(**settings, instances=instances)


def _instances(entry: object, folder: Path) -> list[Draws | Path]:
    if isinstance(entry, dict) and "path" in entry:
        paths = values_of(table_of(entry, ["path"])["path"], "path")
        return [folder / path_text(text_of(path, "path")) for path in paths]
    if not isinstance(entry, dict) or "family" not in entry:
        raise InputError("needs a family or a path")
    family = one_of(entry["family"], "family", FAMILIES)
    options = FAMILIES[family].options
    table_of(entry, [*options, *(f.name for f in fields(Draws) if f.name != "folder")])
    if not isinstance(shuffle := entry.get("shuffle", False), bool):
        raise InputError(f"shuffle must be true or false, not {excerpt(shuffle)}")
    count = whole_number(entry.get("count", 1), "count", least=1)
    seed = whole_number(entry.get("seed", 0), "seed")
    defeat = text_of(entry["defeat"], "defeat") if "defeat" in entry else None
    rules = [str(as_rule(rule)) for rule in values_of(entry.get("rule", "majority"), "rule")]
    axes = [[f"{key}={v}" for v in values_of(entry[key], key)] for key in options if key in entry]
    check_size(math.prod(map(len, axes)) * len(rules) * count, _MAX_DRAWS, "instances")
    draws: list[Draws | Path] = []
    for pairs in itertools.product(*axes):
        spec = f"{family}:{','.join(pairs)}".rstrip(":")
        parse_options(spec, options)
        draws += [Draws(spec, count, rule, seed, shuffle, defeat, folder) for rule in rules]
    return draws


def checked_grid(table: object) -> Grid:
    given = vars(Grid()) | table_of(table, vars(Grid()))
    return Grid(
        tuple(whole_number(n, "n", 1, 2000) for n in values_of(given["n"], "n")),
        tuple(whole_number(m, "m", 1, 10_000) for m in values_of(given["m"], "m")),
        tuple(real_number(p, "p", most=1) for p in values_of(given["p"], "p")),
        tuple(one_of(model, "model", MODELS) for model in values_of(given["models"], "models")),
        whole_number(given["networks"], "networks", 1, 10**4),
        whole_number(given["samples"], "samples", 1, 10**4),
    )

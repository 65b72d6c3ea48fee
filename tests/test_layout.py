import ast
import graphlib
import re
import sys
import tomllib
from functools import cache
from importlib import metadata
from itertools import chain
from pathlib import Path

import pytest

import whosways as ws

ROOT = Path(__file__).parent.parent
LAYERS = [
    "runtime",
    "instances",
    "formats",
    "heuristics",
    "solvers",
    "studies",
    "learning",
    "api",
    "cli",
]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("whosways", *parts)).removesuffix(".__init__").removesuffix(".api")


MODULES = {module_name(p): p for layer in LAYERS for p in (ROOT / layer).rglob("*.py")}


@cache
def imported(path):
    """Everything that a file imports, inside functions and for type checkers too."""
    return tuple(imports_in(path))


def imports_in(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


def ours_imported(folder):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imported(path)}
    return {name for name in names if name.partition(".")[0] == "whosways"}


def layers_imported(folder):
    return {[*name.split("."), "api"][1] for name in ours_imported(folder)}


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer != "api"])
def test_a_folder_imports_only_from_those_above(layer):
    used = layers_imported(layer)
    assert used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


@pytest.mark.parametrize(
    ("libraries", "homes"),
    [
        ("subprocess distributed psutil numba llvmlite", "runtime"),
        ("ortools pysat", "solvers/backends solvers/models"),
        ("gurobipy", "solvers/backends"),
        ("matplotlib", "studies/reports learning/output"),
    ],
)
def test_a_library_is_used_in_one_place(libraries, homes):
    users = [
        path
        for path in MODULES.values()
        if any(name.partition(".")[0] in libraries.split() for name in imported(path))
    ]
    assert users
    # That file only names matplotlib, for type checkers.
    users = [path for path in users if path.name != "deferred.py"]
    strays = [p for p in users if not any(p.is_relative_to(ROOT / home) for home in homes.split())]
    assert strays == []


def test_no_imports_go_in_a_circle():
    graph = {name: set(imported(path)) & set(MODULES) for name, path in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer != "api"])
def test_the_tests_mirror_the_package(layer):
    folders = {path.parent for path in (ROOT / "tests" / layer).rglob("test_*.py")}
    assert folders
    assert all((ROOT / folder.relative_to(ROOT / "tests")).is_dir() for folder in folders)


def test_scripts_use_only_the_public_api():
    assert layers_imported("scripts") == {"api"}


def test_each_public_name_is_listed_at_its_home():
    tree = ast.parse((ROOT / "api" / "__init__.pyi").read_text())
    imports = [node for node in tree.body if isinstance(node, ast.ImportFrom)]
    listed = [(alias.asname, f"whosways.{node.module}") for node in imports for alias in node.names]
    assert sorted(listed) == [(name, getattr(ws, name).__module__) for name in ws.__all__]


def test_every_package_is_in_the_wheel_under_one_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folders = [p.parent.relative_to(ROOT) for f in LAYERS for p in (ROOT / f).rglob("__init__.py")]
    packages = {".".join(("whosways", *f.parts)).removesuffix(".api") for f in folders}
    assert packages == set(project["tool"]["setuptools"]["packages"])
    assert project["project"]["version"] == ws.__version__


def test_the_development_environment_is_pinned_and_users_are_not():
    def name(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [*project["dependencies"], *chain(*project["optional-dependencies"].values())]
    pins = (ROOT / "pins.txt").read_text().splitlines()[1:]
    assert [pin for pin in pins if not re.fullmatch(r"[\w.-]+==[\w.]+", pin)] == []
    assert set(map(name, wanted)) - set(map(name, pins)) == {"whosways"}
    everywhere = [requirement for requirement in wanted if ";" not in requirement]
    assert [requirement for requirement in everywhere if re.search("==|<|~=", requirement)] == []


def test_each_library_that_is_imported_is_installed_for_users():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [names for extra, names in project["optional-dependencies"].items() if extra != "dev"]
    declared = {re.match(r"[\w.-]+", name)[0] for name in chain(project["dependencies"], *extras)}
    used = {name.partition(".")[0] for path in MODULES.values() for name in imported(path)}
    # `annotationlib` is in the standard library from Python 3.14.
    used -= {*sys.stdlib_module_names, "annotationlib", "whosways"}
    providers = metadata.packages_distributions()
    installed = {providers[name][0].lower().replace("_", "-") for name in used}
    # numba cannot be installed without llvmlite.
    assert installed - declared == {"llvmlite"}

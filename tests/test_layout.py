import ast
import re
import tomllib
from itertools import chain
from pathlib import Path

import pytest

import whosways as ws

ROOT = Path(__file__).parent.parent
LAYERS = ["instances", "heuristics", "solvers", "studies", "api", "cli"]


def layers_imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [node.module]
        for package, *rest in (name.split(".") for name in names):
            if package == "whosways":
                yield rest[0] if rest else "api"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above(layer):
    used = {found for path in (ROOT / layer).rglob("*.py") for found in layers_imported(path)}
    assert used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_scripts_use_only_the_public_api():
    used = {found for path in (ROOT / "scripts").glob("*.py") for found in layers_imported(path)}
    assert used == {"api"}


def test_type_checkers_see_the_same_names_as_python():
    tree = ast.parse((ROOT / "api" / "__init__.py").read_text())
    typed = {
        alias.name: node.module
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("whosways")
        for alias in node.names
    }
    assert typed == {name: getattr(ws, name).__module__ for name in ws.__all__}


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
    assert [requirement for requirement in wanted if "==" in requirement] == []

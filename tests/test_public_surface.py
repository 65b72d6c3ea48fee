"""What users' programs rely on. `public_surface.txt` may gain names and arguments, never lose."""

import dataclasses
import enum
import inspect
import subprocess
import sys
import typing
from collections import defaultdict
from pathlib import Path

import pytest
import typer

import whosways as ws
from whosways.cli.main import COMMANDS, application
from whosways.instances.checker import Constraints
from whosways.instances.influence import Influence
from whosways.instances.specs import describe_options
from whosways.learning.agent_fit import AgentFit, FitStatus, Misfit
from whosways.learning.checks.control import Control
from whosways.learning.checks.pac import PacBound
from whosways.learning.checks.rewiring import RewiringTest
from whosways.learning.checks.scores import Recovery, Score
from whosways.runtime.enums import Cause
from whosways.solvers.backends.hitting_set import HittingSetResult
from whosways.solvers.methods import BUILT_IN
from whosways.studies.auditing.comparison import Pair
from whosways.studies.auditing.findings import Finding
from whosways.studies.auditing.miss_probability import MissProbability
from whosways.studies.auditing.outside_answers import AnswerCheck
from whosways.studies.auditing.verdicts import AuditedInstance, Gap, SetSize, SweepPoint
from whosways.studies.bench.session import BenchSummary
from whosways.studies.generation.families import FAMILIES

#: Users meet these only inside results, so their attributes are public and nothing else.
RETURNED = [
    AgentFit, BenchSummary, Constraints, Finding, HittingSetResult, PacBound, Recovery, Score,
    AnswerCheck, Gap, Pair, SetSize, MissProbability, SweepPoint, AuditedInstance, RewiringTest,
    Control,
]  # fmt: skip
#: Results hold these, and users compare them with their text.
RETURNED_ENUMS = [Cause, FitStatus, Influence, Misfit]
APP = typer.main.get_command(application())


def signature(function):
    whole = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in whole.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def python_lines(name, value):
    if not inspect.isclass(value):
        yield name + signature(value)
    elif issubclass(value, enum.Enum):
        yield f"{name}: {' '.join(f'{member.name}={member.value}' for member in value)}"
    elif issubclass(value, Exception):
        yield f"{name}: a {value.__base__.__name__}"
    else:
        yield name + signature(value)
        fields = getattr(value, "__dataclass_fields__", ())
        for key in dir(value):
            if not key.startswith("_") and key not in fields:
                member = getattr(value, key)
                yield f"{name}.{key}" + (signature(member) if callable(member) else "")


def surface():
    for name in ws.__all__:
        yield from python_lines(name, getattr(ws, name))
    for kind in RETURNED:
        yield f"{kind.__name__}: {' '.join(field.name for field in dataclasses.fields(kind))}"
    for kind in RETURNED_ENUMS:
        yield from python_lines(kind.__name__, kind)
    for name in BUILT_IN:
        yield " ".join(["method", name, *describe_options(ws.methods()[name].options)])
    for name, family in FAMILIES.items():
        yield " ".join(["family", name, *describe_options(family.options)])
    for name in COMMANDS:
        for flag in APP.commands[name].params:
            default = "" if flag.default is None or flag.required else f" = {flag.default}"
            yield f"whosways {name} {' '.join(flag.opts + flag.secondary_opts)}{default}"


def test_names_signatures_and_flags_are_as_released():
    pinned = Path(__file__).with_name("public_surface.txt").read_text(encoding="utf-8")
    assert list(surface()) == pinned.splitlines()


def test_every_public_name_is_documented():
    assert [name for name in ws.__all__ if not inspect.getdoc(getattr(ws, name))] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_parses(cli, command):
    text = " ".join(APP.commands[command].help.split())
    _, name, *arguments = text.partition("Example: ")[2].split()
    assert name == command
    assert APP.commands[command].make_context(command, arguments).params
    assert "Example: whosways" in cli(f"{command} --help").out


def test_a_flag_means_the_same_everywhere():
    helps = defaultdict(set)
    for command in APP.commands.values():
        for flag in command.params:
            if flag.opts[0].startswith("--"):
                helps[flag.opts[0]].add(flag.help)
    # These say what they apply to in each command. The others may only add to a shared text.
    own = {"--output", "--time-limit", "--method", "--heuristic", "--certify", "--objective"}
    differing = {f for f, texts in helps.items() if not all(min(texts) in t for t in texts)}
    # `--count` takes a number where instances are drawn, and none where sets are counted.
    assert differing == own | {"--count"}


#: The functions behind each command. Of two arguments with one name, the first counts.
FUNCTIONS = {
    "audit": [ws.audit, ws.NetworkCases, ws.network],
    "solve": [ws.solve, ws.miss_probability, ws.fit_rules],
    "verify": [ws.verify],
    "learn": [ws.learn, ws.read_opinions, ws.network],
    "simulate": [ws.simulate, ws.network],
    "generate": [ws.generate, ws.network],
    "export": [ws.export, ws.check_answer],
    "bench": [ws.bench],
    "report": [ws.report, ws.Report.save],
}
#: In Python these are another function, a loop, or an argument in another form.
WITHOUT_ARGUMENT = {
    "audit": {"rules"},
    "solve": {"backbone", "solutions", "count", "conflict", "fit_rules", "trace"}
    | {"miss_probability", "plot", "output"},
    "verify": {"workers"},
    "simulate": {"rules", "target", "output"},
    "export": {"output", "answer", "workers"},
    "bench": {"method"},
    "report": {"output"},
}


@pytest.mark.parametrize("command", FUNCTIONS)
def test_a_flag_has_the_name_and_the_default_of_its_argument(command):
    arguments = {}
    for function in reversed(FUNCTIONS[command]):
        arguments.update(inspect.signature(function).parameters)
    unmatched = set()
    for flag in APP.commands[command].params:
        spelling = max(flag.opts, key=len)
        if not spelling.startswith("--") or spelling == "--json":
            continue
        name = spelling[2:].removeprefix("network-").removesuffix("-edges").replace("-", "_")
        if name not in arguments:
            unmatched.add(name)
        elif flag.default is not None and arguments[name].default is not inspect.Parameter.empty:
            assert str(flag.default) == str(arguments[name].default), spelling
    assert unmatched == WITHOUT_ARGUMENT.get(command, set())


def test_no_summary_is_cut_off(cli):
    shown = " ".join(cli("--help").out.split())
    for command in APP.commands.values():
        assert command.help.partition("\n")[0] in shown


def test_type_hints_resolve():
    checked = 0
    for value in (*(getattr(ws, name) for name in ws.__all__), *RETURNED):
        members = [m for _, m in inspect.getmembers(value)] if inspect.isclass(value) else []
        functions = [getattr(m, "fget", None) or getattr(m, "func", m) for m in members]
        for item in (value, *filter(inspect.isroutine, functions)):
            if (getattr(item, "__module__", None) or "").startswith("whosways"):
                checked += bool(typing.get_type_hints(item))
    assert checked > 100
    assert typing.get_type_hints(ws.network)["return"].__name__ == "DiGraph"


@pytest.mark.slow
def test_the_reference_is_current():
    root = Path(__file__).parents[1]
    command = [sys.executable, "-X", "utf8", root / "scripts/dev/reference.py"]
    written = subprocess.check_output(command, encoding="utf-8")
    assert written == (root / "docs/reference.md").read_text(encoding="utf-8"), "run `make docs`"
    names = [*ws.__all__, *(kind.__name__ for kind in RETURNED)]
    assert [name for name in names if f"### {name}\n" not in written] == []
    assert [name for name in COMMANDS if f"### whosways {name}\n" not in written] == []


def test_the_citation_is_of_this_version():
    citation = Path(__file__).parents[1].joinpath("CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {ws.__version__}\n" in citation

"""Signs that a file without a signature is no network, or not of the format that was guessed."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from whosways.formats.networks.edges import NetworkData
from whosways.formats.networks.signs import ARROW
from whosways.formats.tables import number
from whosways.runtime.errors import excerpt

_OPERATOR = re.compile(r"&&?|\|\|?|[!*:]?=|[!~¬∧∨]")
_PART_OF_A_FORMULA = re.compile(r"[\w ](-+>|<-+|-\||=>|[←→↔⊣])[\w ]|^\(+[!~]?\w+$")
_VARIABLE = r"[!~¬(\s]*(?:(?:not|NOT)\b[\s(]*)?\w+[)\s]*"
_FORMULA = re.compile(rf"{_VARIABLE}(?:(?:&&?|\|\|?|[∧∨]|\b(?:and|or|AND|OR)\b){_VARIABLE})*")
_CONNECTIVES = {"not", "and", "or"}
_NEGATION = re.compile(r"[!¬][\w(]")
#: A network of words may well have `&` or `=` as an agent, but not in more of its edges than this.
_FEW_EDGES = 0.1


class Doubt(NamedTuple):
    """A text that was taken for a name, and what it seems to be instead."""

    text: str
    kind: str

    def __str__(self) -> str:
        return f"{excerpt(self.text)} is {self.kind}, and no agent's name"


def _is_formula(name: str, names: set[str]) -> bool:
    """Whether operators join other agents' names. `Barnes & Noble` is a name like any other."""
    if len(name) > 10_000 or name.isalnum() or not _FORMULA.fullmatch(name):
        return False
    words = re.findall(r"\w+", name)
    variables = [word for word in words if word.lower() not in _CONNECTIVES]
    has_operator = len(variables) < len(words) or re.search(r"[&|∧∨~]", name)
    are_agents = 2 * sum(variable in names for variable in variables) > len(variables)
    return bool(_NEGATION.search(name) or (has_operator and are_agents))


def _non_names(edges: NetworkData) -> Iterator[Doubt]:
    """Each label that is no name, and each relation or unused cell that belongs to a rule."""
    names = set(edges.labels.values())
    # Such a word is a plausible agent, unless it only ever stands among a line's targets.
    connectives = _CONNECTIVES if edges.format in ("SIF", "adjacency list") else set()
    connectives = connectives - {edges.labels[source].lower() for source, _, _ in edges.edges}
    for name in [*edges.labels.values(), *edges.unused_words]:
        if ARROW.fullmatch(name):
            yield Doubt(name, "an arrow")
        elif name.startswith("```"):
            yield Doubt(name, "a code fence")
        elif _OPERATOR.fullmatch(name) or name.lower() in connectives:
            yield Doubt(name, "an operator")
        elif _PART_OF_A_FORMULA.search(name) or _is_formula(name, names):
            yield Doubt(name, "a formula")
    for relation in sorted(edges.relations):
        if relation.endswith("=") and _OPERATOR.fullmatch(relation):
            yield Doubt(relation, "an operator")


def _measurement(edges: NetworkData) -> str | None:
    """A target with decimals, if the table gives a number for each of its named rows."""
    targets = {edges.labels[target] for _, target, _ in edges.edges}
    sources = {edges.labels[source] for source, _, _ in edges.edges}
    if any(number(name) is None for name in targets):
        return None
    if any(number(name) is not None for name in sources):
        return None
    return min((name for name in targets if not name.isdecimal()), default=None)


def first_doubt(edges: NetworkData) -> Doubt | None:
    if doubt := next(_non_names(edges), None):
        return doubt
    value = _measurement(edges)
    return Doubt(value, "a measurement") if value else None


def plausible_counts(edges: NetworkData) -> str | None:
    """What it holds, or None if that is no network to speak of."""
    if not edges.edges or _measurement(edges):
        return None
    doubts = list(_non_names(edges))
    if any(doubt.kind != "an operator" for doubt in doubts):
        return None
    odd = {doubt.text for doubt in doubts}
    touched = sum(edges.labels[u] in odd or edges.labels[v] in odd for u, v, _ in edges.edges)
    if odd and not 0 < touched <= _FEW_EDGES * len(edges.edges):
        return None
    return f"{len(edges.labels):,} agents, {len(edges.edges):,} edges"

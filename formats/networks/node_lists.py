"""Formats with a node on each line, and then its targets: adjacency lists, and Cytoscape's SIF."""

import re

from whosways.formats.networks.edges import NetworkData
from whosways.formats.networks.headers import later_header, names_both_ends
from whosways.formats.networks.signs import ARROW, Direction, direction_of
from whosways.formats.tables import Table, number
from whosways.formats.text import content_lines
from whosways.runtime.errors import InputError

_RELATIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "activates", "inhibits"}
_MOST_RELATIONS = 30


def _filled_rows(table: Table) -> list[list[str]]:
    rows = [[cell for cell in row if cell] for row in table.all_rows]
    return [[row[0].removesuffix(":"), *row[1:]] for row in rows]


def is_adjacency_list(table: Table, suffix: str) -> bool:
    """Whether every node has a line of its own, and the cells beyond the second are nodes too."""
    if suffix in (".adjlist", ".adj") or all(row[0].endswith(":") for row in table.all_rows):
        return True
    rows = _filled_rows(table)
    heads = {row[0] for row in rows}
    widths = set(map(len, rows))
    if len(heads) < len(rows) or not all(heads.issuperset(row) for row in rows):
        return False
    if any(len(set(row)) < len(row) for row in rows) and max(widths) < 4:
        return False
    if len(widths) > 1:
        if max(widths) < 3 and len(lone := [row[0] for row in rows if len(row) == 1]) == 1:
            # One lone word below a list of pairs is more likely a total, or the like.
            return lone != rows[-1] or any(row[1:] == lone for row in rows) or lone[0].isdecimal()
        return 1 in widths or max(widths) > 3 or _is_symmetric(rows)
    return max(widths) > 2 and _is_symmetric(rows)


def could_be_adjacency_list(table: Table) -> bool:
    """Whether a table that is no edge list is plausible as an adjacency list, not just readable."""
    rows = _filled_rows(table)
    if names_both_ends(table.rows[0]) or len({row[0] for row in rows}) < len(rows):
        return False
    # Numbers among names are weights.
    if len({number(cell) is None for row in rows for cell in row}) > 1:
        return False
    targets = {cell for row in rows for cell in row[1:]}
    if max(map(len, rows)) < 3:
        # In a list of pairs, a lone word that is in no edge is a title, a total or the like.
        return all(row[0] in targets for row in rows if len(row) == 1)
    # Names that hold spaces give further cells too, but those start no lines.
    starts = {row[0] for row in rows}
    later = [cell for row in rows for cell in row[2:]]
    are_numbers = number(rows[0][0]) is not None
    return are_numbers or 2 * sum(cell in starts for cell in later) > len(later)


def are_relations(words: set[str]) -> bool:
    """Whether all these are arrows, or the usual relations of SIF."""
    return all(word in _RELATIONS or ARROW.fullmatch(word) for word in words)


def _is_symmetric(rows: list[list[str]]) -> bool:
    arcs = {(row[0], target) for row in rows for target in row[1:]}
    return all((target, source) in arcs for source, target in arcs)


def read_adjacency_list(table: Table, directed: bool) -> NetworkData:
    edges = NetworkData("adjacency list")
    rows = _filled_rows(table)
    for line, (source, *targets) in zip(table.all_lines, rows, strict=True):
        for target in targets:
            if target.startswith("{"):
                raise InputError(f"line {line}: is networkx's multiline form: write an edge list")
            edges.add(source, target, directed)
    edges.name_nodes([*(row[0] for row in rows), *(cell for row in rows for cell in row)])
    return edges


def _sif_rows(text: str) -> list[tuple[int, list[str]]]:
    """Each line's words. With a tab anywhere, only tabs separate, so names may hold spaces."""
    separator = r"\s*\t\s*" if "\t" in text.strip() else r"\s+"
    rows = [(line, re.split(separator, content)) for line, content in content_lines(text, ("#",))]
    for _, words in rows:
        if len(words) > 2 and ARROW.fullmatch(words[1]):
            # After an arrow, people write a list with commas, or end the line as in DOT.
            words[2:] = [word.rstrip(",;") or word for word in words[2:]]
    return rows


def is_sif(text: str, suffix: str) -> bool:
    """Whether the middle column holds relations: a few words that never name a node."""
    rows = [words for _, words in _sif_rows(text[: text.find("\n", 2**20) + 1 or None])]
    linked = [words for words in rows if len(words) > 2]
    if not linked or names_both_ends(rows[0]) or later_header(rows) is not None:
        return False
    if suffix == ".sif":
        return True
    middles = {words[1] for words in linked}
    firsts = {words[0] for words in rows}
    lasts = {word for words in linked for word in words[2:]}
    if len(middles) > _MOST_RELATIONS or any(len(words) == 2 for words in rows):
        return False
    # This is a delimited table, which was split at the spaces in its names.
    if any(re.search('[,;"]', word) for word in firsts):
        return False
    if middles <= {"1", "-1"} and "-1" in middles:
        return "-1" not in firsts
    if middles & (firsts | lasts) or all(number(word) is not None for word in lasts):
        return are_relations(middles)
    numeric = all(number(word) is not None for word in middles)
    named = not any(number(word) is not None for word in firsts)
    return are_relations(middles) or (named and (numeric or bool(firsts & lasts)))


def read_sif(text: str) -> NetworkData:
    edges = NetworkData("SIF")
    rows = _sif_rows(text)
    for line, (source, *rest) in rows:
        if len(rest) == 1:
            raise InputError(f"line {line}: SIF needs a source, a relation and a target")
        for target in rest[1:]:
            weight = number(rest[0])
            edges.add_related((source, target), rest[0], 1 if weight is None else weight, rest[0])
            if weight is None and direction_of(rest[0]) == Direction.FORWARD:
                edges.relations.add(rest[0])
    edges.name_nodes(name for _, words in rows for name in (words[0], *words[2:]))
    return edges

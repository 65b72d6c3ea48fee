"""Hitting Set files: PACE and hMETIS `.hgr`, OR-Library set covering, and Steiner triples."""

import contextlib
import re
from typing import cast

from whosways.formats.networks.dimacs import read_dimacs
from whosways.formats.networks.edges import NodeId
from whosways.formats.paths import PathLike
from whosways.formats.text import content_lines, error_context, integer, read_text
from whosways.instances.generators.hitting_set import HittingSet
from whosways.runtime.errors import InputError, excerpt, notices

# Each line's number, and its words.
Lines = list[tuple[int, list[str]]]


def read_hitting_set(path: PathLike, *, text_encoding: str | None = None) -> HittingSet:
    """Read a PACE, hMETIS, OR-Library or Steiner file, told apart by its content.

    A PACE graph (`.gr`) stands for its dominating sets: a set for each node and its neighbours.

    Parameters
    ----------
    path
        The file.
    """
    with error_context(path):
        whole = read_text(path, text_encoding)
        numbered = content_lines(whole, ("c", "C", "#", "%"))
        lines = [(n, words) for n, text in numbered if (words := re.findall(r"[^\s,;]+", text))]
        if not lines:
            raise InputError("has only comments")
        is_graph = [word.lower() for word in lines[0][1][:2]] in (["p", "ds"], ["p", "tw"])
        kind, sets = ("PACE dominating set", _neighbourhoods(whole)) if is_graph else _parse(lines)
        family = HittingSet(sets)
        if not sets:
            raise InputError("has no sets")
    notices.info("%s: %s, %d sets, %d elements", path, kind, len(sets), len(family.elements))
    return family


def _neighbourhoods(text: str) -> list[list[int]]:
    graph = read_dimacs(text)
    sets: dict[NodeId, list[NodeId]] = {node: [node] for node in graph.labels}
    for source, target, _ in graph.edges:
        sets[source].append(target)
        sets[target].append(source)
    return cast(list[list[int]], list(sets.values()))


def _parse(lines: Lines) -> tuple[str, list[list[int]]]:
    """The name of the file's format, and its sets."""
    if len(lines) > 2 and len(lines[0][1]) == 1 and lines[0][1][0].isdigit():
        # Line breaks mean nothing in OR-Library's format, so they may part its two counts.
        with contextlib.suppress(InputError):
            costs, sets = _or_library(lines)
            if all(cost == 1 for _, cost in costs):
                return "OR-Library", sets
        if len(lines[1][1]) == 1:
            with contextlib.suppress(InputError):
                return _parse([(lines[0][0], lines[0][1] + lines[1][1]), *lines[2:]])
    line, head = lines[0]
    body = lines[1:]
    if [word.lower() for word in head[:2]] == ["p", "hs"] and len(head) == 4:
        return "PACE", _set_a_line(line, head[2:], body)
    if len(head) < 2 or not head[0].isdigit():
        found = excerpt(" ".join(head)) + _missing_header(lines)
        raise InputError(f"line {line}: expected `p hs N M`, `p ds N M` or two counts, not {found}")
    # Steiner and OR-Library files both start with two counts. One that is mostly triples is tried
    # as OR-Library first, unless its count fits exactly.
    triples = [len(words) == len(set(words)) == 3 for _, words in body]
    steiner = len(head) == 2 and 2 * sum(triples) >= len(body)
    if not (steiner and all(triples) and head[1] == str(len(body))):
        try:
            costs, sets = _or_library(lines)
        except InputError as error:
            if other := _set_a_line_after_counts(lines):
                return other
            if not steiner:
                raise InputError(f"{error}{_missing_header(lines)}") from None
        else:
            for line, cost in costs:
                if cost != 1:
                    if other := _set_a_line_after_counts(lines):
                        return other
                    raise InputError(
                        f"line {line}: a cost of {cost}; only unit costs can be reduced"
                    )
            return "OR-Library", sets
    if not all(triples):
        line, words = body[triples.index(False)]
        fault = f"line {line}: {excerpt(' '.join(words))} is not a Steiner triple"
        raise InputError(fault + _missing_header(lines))
    return "Steiner", _set_a_line(line, head, body)


def _numbers(lines: Lines) -> list[list[int]] | None:
    are_numbers = all(re.fullmatch("[0-9]{1,9}", word) for _, words in lines for word in words)
    return [list(map(int, words)) for _, words in lines] if are_numbers else None


def _set_a_line_after_counts(lines: Lines) -> tuple[str, list[list[int]]] | None:
    """The format and the sets, if the first line counts the sets that follow, and the elements."""
    head, *rows = _numbers(lines) or [[]]
    if len(head) not in (2, 3) or head[2:] not in ([], [0], [1], [10], [11]):
        return None
    if any(head[2:]) and len(rows) == head[0] + head[1] * (head[2] >= 10):
        raise InputError("looks like hMETIS with weights: write it without them")
    if len(rows) != head[0]:
        return None
    has_sizes = all(row[0] == len(row) - 1 > 0 for row in rows)
    sets = [row[1:] for row in rows] if has_sizes else rows
    if not all(len(set(own)) == len(own) and 1 <= min(own) <= max(own) <= head[1] for own in sets):
        return None
    if has_sizes and all(len(set(row)) == len(row) and row[0] <= head[1] for row in rows):
        raise InputError(
            "may be hMETIS, or OR-Library without its costs, where each set starts with its size: "
            f"write a set a line, below `p hs {head[1]} {head[0]}`"
        )
    return ("OR-Library without costs" if has_sizes else "hMETIS"), sets


def _missing_header(lines: Lines) -> str:
    """Advice for a file that may be a plain list of sets."""
    sets = _numbers(lines)
    if not sets or not all(len(set(own)) == len(own) and min(own) > 0 for own in sets):
        return ""
    return f"; if each line is a set, put `p hs {max(map(max, sets))} {len(sets)}` above them"


def _element(word: str, line: int, count: int) -> int:
    element = integer(word, line, "an element")
    if not 1 <= element <= count:
        raise InputError(f"line {line}: element {element} is not within the header's 1 to {count}")
    return element


def _set_a_line(line: int, counts: list[str], body: Lines) -> list[list[int]]:
    elements, sets = (integer(word, line, "a count") for word in counts)
    if len(body) != sets:
        hint = " (a blank line is no set: an empty set cannot be hit)" if len(body) < sets else ""
        raise InputError(f"line {line}: the header has {sets} sets, but {len(body)} follow{hint}")
    return [[_element(word, n, elements) for word in words] for n, words in body]


def _or_library(lines: Lines) -> tuple[list[tuple[int, int]], list[list[int]]]:
    """The costs with their lines, and the sets."""
    tokens = ((line, word) for line, words in lines for word in words)

    def take(what: str) -> tuple[int, str]:
        for token in tokens:
            return token
        raise InputError(f"line {lines[-1][0]}: ends before {what}, which its header promises")

    def count(what: str) -> tuple[int, int]:
        line, word = take(what)
        return line, integer(word, line, what)

    rows = count("the number of sets")[1]
    columns = count("the number of elements")[1]
    costs = [count(f"cost {j + 1}") for j in range(columns)]
    sets = []
    for k in range(1, rows + 1):
        line, size = count(f"the size of set {k}")
        if not size:
            raise InputError(f"line {line}: set {k} is empty, so nothing can hit it")
        members = (take(f"the end of set {k}") for _ in range(size))
        sets.append([_element(word, at, columns) for at, word in members])
    for line, _ in tokens:
        raise InputError(f"line {line}: goes on after the {rows} sets that its header promises")
    return costs, sets

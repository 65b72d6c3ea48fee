"""Matrix Market."""

import re

from whosways.formats.networks.edges import NetworkData
from whosways.formats.tables import number
from whosways.formats.text import content_lines, integer
from whosways.runtime.errors import InputError


def read_matrix_market(text: str) -> NetworkData:
    banner = text.lstrip().partition("\n")[0].lower().split()
    if banner[1:2] != ["matrix"] or banner[2:3] not in (["coordinate"], ["array"]):
        raise InputError("line 1: expected %%MatrixMarket matrix coordinate (or array)")
    dense = banner[2] == "array"
    directed = banner[4:5] in ([], ["general"])
    rows = [(line, content.split()) for line, content in content_lines(text, ("%",))]
    if sizes := re.search(
        r"^%\s*([0-9]+) (\1) ([0-9]+) *\n(?=[0-9]+\s+[0-9]+ *\n)", text, re.MULTILINE
    ):
        # Network Repository comments the sizes out.
        rows.insert(0, (text.count("\n", 0, sizes.start()) + 1, list(sizes.groups())))
    line, words = rows[0] if rows else (1, [])
    if len(words) != (2 if dense else 3):
        raise InputError(f"line {line}: expected the numbers of rows, columns and entries")
    size, columns, *stated = (integer(word, line, "a size") for word in words)
    if size != columns:
        raise InputError(f"line {line}: an adjacency matrix is square, not {size} by {columns}")
    edges = NetworkData("Matrix Market")
    edges.number_nodes(size)
    dense_entries = size * size if directed else size * (size + 1) // 2
    promised = stated[0] if stated else dense_entries
    if len(rows) - 1 != promised:
        raise InputError(
            f"line {line}: promises {promised:,} entries, but {len(rows) - 1:,} follow"
        )
    # An array lists its columns in turn; a symmetric one, only their lower parts.
    places = ((i + 1, j + 1) for j in range(size) for i in range(0 if directed else j, size))
    for line, words in rows[1:]:
        if dense:
            words = [*map(str, next(places)), *words]
        value = number(words[2]) if len(words) > 2 else 1
        if len(words) < 2 or value is None:
            raise InputError(f"line {line}: expected a row, a column and perhaps a number")
        source, target = (edges.numbered_node(word, line) for word in words[:2])
        if value or not dense:
            edges.add(source, target, directed, value)
    return edges

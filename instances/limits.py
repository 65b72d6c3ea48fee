"""Sizes beyond which input is refused, before anything is allocated for it."""

from whosways.runtime.errors import InputError

#: A file's size after decompression.
MAX_FILE_BYTES = 2**30
MAX_AGENTS = 10**6
#: The entries of one matrix, which take a byte each.
MAX_ENTRIES = 10**9
MAX_EDGES = 2 * 10**7
#: The edges that `learn` infers jointly, which take about 11 bytes each.
MAX_POSSIBLE_EDGES = 4 * 10**8
MAX_WORKBOOK_CELLS = 5 * 10**7
#: The levels of nesting in GML and XML.
MAX_NESTING = 100
#: The highest τ or κ.
MAX_THRESHOLD = 10**6
MAX_CLAUSES = 2 * 10**7
#: The entries of the matrix in branch and bound, and in the proof checker.
MAX_TABLEAU_ENTRIES = 2 * 10**8
#: The entries of the matrix in implicit enumeration.
MAX_ENUMERATION_ENTRIES = 2 * 10**7
#: The sets that `solutions` lists.
MAX_SOLUTIONS = 2**22
#: The sets that an enumeration may have to visit.
MAX_SUBSETS = 2**32


def check_size(size: int, limit: int, what: str) -> None:
    """Refuse a size beyond its limit. `what` names the things counted."""
    if size > limit:
        shown = f"{size:,}" if size < 10**18 else "over 10^18"
        raise InputError(f"{shown} {what} is beyond the limit of {limit:,}")


def check_matrix(rows: int, columns: int) -> None:
    """Refuse a matrix of examples by agents that is too large to hold."""
    check_size(columns, MAX_AGENTS, "agents")
    check_size(rows * max(columns, 1), MAX_ENTRIES, "matrix entries")

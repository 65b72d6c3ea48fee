"""Sizes beyond which input is refused, before anything is allocated for it."""

from whosways.runtime.errors import InputError

MAX_FILE_BYTES = 2**30  # after decompression
MAX_AGENTS = 10**6
MAX_ENTRIES = 10**9  # of one matrix, at a byte each
MAX_EDGES = 2 * 10**7
MAX_POSSIBLE_EDGES = 4 * 10**8  # that are inferred jointly, at about 11 bytes each
MAX_WORKBOOK_CELLS = 5 * 10**7
MAX_NESTING = 100  # in GML and XML
MAX_THRESHOLD = 10**6  # τ or κ
MAX_CLAUSES = 2 * 10**7
MAX_TABLEAU_ENTRIES = 2 * 10**8  # of branch and bound, and of the proof checker
MAX_SOLUTIONS = 2**22  # that are listed
MAX_SUBSETS = 2**32  # that an enumeration may have to visit


def check_size(size: int, limit: int, what: str) -> None:
    """Refuse a size beyond its limit. `what` names the things counted."""
    if size > limit:
        shown = f"{size:,}" if size < 10**18 else "over 10^18"
        raise InputError(f"{shown} {what} is beyond the limit of {limit:,}")


def check_matrix(rows: int, columns: int) -> None:
    """Refuse a matrix of examples by agents that is too large to hold."""
    check_size(columns, MAX_AGENTS, "agents")
    check_size(rows * max(columns, 1), MAX_ENTRIES, "matrix entries")

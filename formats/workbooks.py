"""Excel workbooks as tables."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

from whosways.formats.tables import Table, cell_text, tidy_table
from whosways.formats.text import ZIP, zip_member, zip_members
from whosways.instances.limits import MAX_WORKBOOK_CELLS, check_size
from whosways.runtime.errors import InputError, excerpt, one_of

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MOST_ROWS = 2**20  # as in Excel
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+[0-9]+)"(?![^>]*t="str")[^>]*><f\b(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def is_workbook(data: bytes) -> bool:
    if data.startswith(ZIP):
        return any(name.startswith("xl/") for name in zip_members(data))
    return data.startswith(_OLD_EXCEL)


def read_workbook(data: bytes, sheet: str | None) -> Table:
    """The named sheet, or else the first with at least two rows and columns."""
    if data.startswith(_OLD_EXCEL):
        raise InputError("is an old or password-protected Excel file: save it as .xlsx or CSV")
    try:
        import defusedxml  # noqa: F401  (with it, openpyxl refuses XML entities)
        import openpyxl
    except ImportError:
        raise InputError(
            "reading .xlsx needs the extra `xlsx` (pip install openpyxl defusedxml); or save as CSV"
        ) from None
    try:
        _refuse_uncalculated(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it passes over
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            with contextlib.closing(book):
                return _table({page.title: page for page in book.worksheets}, sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        cause = excerpt(str(error.__cause__ or error), 70)
        raise InputError(f"is a zip file, but not a readable .xlsx workbook: {cause}") from None


def _refuse_uncalculated(data: bytes) -> None:
    for name in zip_members(data):
        if "worksheets/" in name and (cell := _UNCALCULATED.search(zip_member(data, name))):
            raise InputError(
                f"cell {cell[1].decode()}: its formula has no stored value: "
                "open the file in a spreadsheet and save it"
            )


def _table(pages: dict[str, Any], sheet: str | None) -> Table:
    notes = None
    for title in pages if sheet is None else [one_of(sheet, "sheet", pages)]:
        if rows := list(_rows(pages[title])):
            width = max(len(cells) for _, cells in rows)
            check_size(width * len(rows), MAX_WORKBOOK_CELLS, "cells")
            padded = ((line, cells + [""] * (width - len(cells))) for line, cells in rows)
            others = f" of {len(pages)} (--sheet)" if len(pages) > 1 else ""
            table = tidy_table(padded, f"sheet {excerpt(title)}{others}")
            if min(len(table.rows), len(table.rows[0])) > 1:
                return table
            notes = notes or table
    if notes is None:
        raise InputError("has no rows")
    return notes


def _rows(page: Any) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # files misstate their extent
    cells = 0
    follows_data = False
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        cells += len(values)
        check_size(line, _MOST_ROWS, "rows")
        check_size(cells, MAX_WORKBOOK_CELLS, "cells")
        filled = values.count(None) < len(values)
        if filled or follows_data:  # one empty row stands for many
            yield line, list(map(cell_text, values)) if filled else []
        follows_data = filled

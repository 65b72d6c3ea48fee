"""Excel workbooks as tables."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from whosways.formats.tables import Table, cell_text, tidy_table
from whosways.formats.text import ZIP, zip_member, zip_members
from whosways.instances.limits import MAX_WORKBOOK_CELLS, check_size
from whosways.runtime.errors import InputError, excerpt, one_of

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet as Worksheet
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# Excel has no more rows than this.
_MOST_ROWS = 2**20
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
        # With this installed, openpyxl refuses XML entities.
        import defusedxml  # noqa: F401
        import openpyxl
    except ImportError:
        raise InputError(
            "reading .xlsx needs the extra `xlsx` (pip install openpyxl defusedxml); or save as CSV"
        ) from None
    try:
        _refuse_uncalculated(data)
        with warnings.catch_warnings():
            # openpyxl warns about the styles and extensions that it passes over.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            with contextlib.closing(book):
                return _table({worksheet.title: worksheet for worksheet in book.worksheets}, sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # openpyxl passes on whatever its parsers raise.
        cause = excerpt(str(error.__cause__ or error), 70)
        raise InputError(f"is a zip file, but not a readable .xlsx workbook: {cause}") from None


def _refuse_uncalculated(data: bytes) -> None:
    for name in zip_members(data):
        if "worksheets/" in name and (cell := _UNCALCULATED.search(zip_member(data, name))):
            raise InputError(
                f"cell {cell[1].decode()}: its formula has no stored value: "
                "open the file in a spreadsheet and save it"
            )


def _table(sheets: dict[str, "Worksheet"], sheet: str | None) -> Table:
    too_small = None
    for title in sheets if sheet is None else [one_of(sheet, "sheet", sheets)]:
        if rows := list(_rows(sheets[title])):
            width = max(len(cells) for _, cells in rows)
            check_size(width * len(rows), MAX_WORKBOOK_CELLS, "cells")
            padded = ((line, cells + [""] * (width - len(cells))) for line, cells in rows)
            table = tidy_table(padded, f"sheet {excerpt(title)}")
            if min(len(table.rows), len(table.rows[0])) > 1:
                later = list(sheets)[list(sheets).index(title) + 1 :] if sheet is None else []
                table.other_sheets = tuple(name for name in later if any(_rows(sheets[name])))
                return table
            too_small = too_small or table
    if too_small is None:
        raise InputError("has no rows")
    return too_small


def _rows(worksheet: "Worksheet") -> Iterator[tuple[int, list[str]]]:
    # Files often misstate their extent.
    worksheet.reset_dimensions()
    cells = 0
    follows_data = False
    for line, values in enumerate(worksheet.iter_rows(values_only=True), 1):
        cells += len(values)
        check_size(line, _MOST_ROWS, "rows")
        check_size(cells, MAX_WORKBOOK_CELLS, "cells")
        filled = values.count(None) < len(values)
        # Of several empty rows, only the first is kept.
        if filled or follows_data:
            yield line, list(map(cell_text, values)) if filled else []
        follows_data = filled


def unread_sheets(table: Table, flag: str) -> list[str]:
    """A warning of the other sheets, if there are any."""
    names = ", ".join(map(excerpt, table.other_sheets[:8]))
    return [f"only {table.layout} is read, and not {names}: see {flag}"] if names else []

"""A sheet as lines for a terminal."""

import textwrap

from whosways.studies.reports.sheets import ReportTable
from whosways.studies.reports.wrapping import broken

_GAP = 2
_NARROWEST_NAMES = 18
_WIDEST_NAMES = 32


def sheet_lines(sheet: ReportTable, width: int) -> list[str]:
    """Long names wrap, and columns that do not fit follow below."""
    sheet = ReportTable(sheet.title, [_wrapped(h, 18) for h in sheet.head], sheet.rows, sheet.notes)
    widths = _widths(sheet)
    spare = width - sum(own + _GAP for own in widths[1:])
    names = min(widths[0], max(spare, _NARROWEST_NAMES))
    if spare < _NARROWEST_NAMES:
        names = min(widths[0], _WIDEST_NAMES)
    lines = []
    for block in sheet.blocks([own + _GAP for own in widths], width - names):
        lines += [*_block_lines(block, names), ""]
    return lines + [line for note in sheet.notes for line in textwrap.wrap(note, width)]


def _wrapped(heading: str, width: int) -> str:
    return "\n".join(part for line in heading.split("\n") for part in textwrap.wrap(line, width))


def _widths(sheet: ReportTable) -> list[int]:
    columns = zip(sheet.head, *sheet.rows, strict=True)
    return [max(map(len, [*head.split("\n"), *cells])) for head, *cells in columns]


def _block_lines(block: ReportTable, names: int) -> list[str]:
    widths = _widths(block)[1:]

    def line(name: str, cells: list[str]) -> str:
        padded = (cell.rjust(own + _GAP) for cell, own in zip(cells, widths, strict=True))
        return (name.ljust(names) + "".join(padded)).rstrip()

    heads = [heading.split("\n") for heading in block.head]
    height = max(map(len, heads))
    padded = [[""] * (height - len(parts)) + parts for parts in heads]
    lines = [line(name, cells) for name, *cells in zip(*padded, strict=True)]
    for name, *cells in block.rows:
        first, *rest = broken(name, names)
        lines += [line(first, cells), *(f" {part}" for part in rest)]
    return lines

"""A report as CSV, LaTeX, one HTML page, or an image."""

import base64
import html

from whosways.instances.errors import InputError, one_of
from whosways.instances.formats.output import output_format, replacing, write_table
from whosways.instances.formats.text import PathLike
from whosways.studies.reports.drawing import IMAGE_FORMATS, image_bytes, new_figure, save_figure
from whosways.studies.reports.figures import WIDTH, Drawing, drawings
from whosways.studies.reports.summary_text import summary_cells, summary_notes
from whosways.studies.reports.tables import Tables

REPORT_FORMATS = (".html", ".csv", ".tex", *IMAGE_FORMATS)

_LATEX = str.maketrans(
    {c: f"\\{c}" for c in "&%$#_{}"}
    | {c: f"{{{c}}}" for c in "[]*"}  # at the start of a row, \\ would take them as its arguments
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "}
)
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: white; max-width: 62rem;
  margin: 2rem auto; padding: 0 1rem; }
div { overflow-x: auto; } img { width: 100%; } p { color: #555; margin: .3rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .85rem;
  margin-bottom: 1rem; }
th, td { padding: .25rem .55rem; text-align: right; border-bottom: 1px solid #ddd; }
td { white-space: nowrap; } th:first-child, td:first-child { text-align: left; }
h2 { font-size: 1.1rem; margin-top: 2rem; }"""


def write_report(report: Tables, path: PathLike, figure: str | None) -> None:
    kind = output_format(path, REPORT_FORMATS)
    if kind in IMAGE_FORMATS:
        available = drawings(report)
        names = list(available) if figure is None else [one_of(figure, "figure", available)]
        _write_image([available[name] for name in names], path)
    elif figure is not None:
        raise InputError(f"{path}: a single figure is written as {', '.join(IMAGE_FORMATS)}")
    elif kind == ".csv":
        rows = report.rows.astype(object).where(report.rows.notna(), None)
        write_table(path, list(rows.columns), rows.itertuples(index=False))
    else:
        text = _latex(report) if kind == ".tex" else _page(report)
        with replacing(path) as file:
            file.write(text)


def _write_image(parts: list[Drawing], path: PathLike) -> None:
    heights = [part.height for part in parts]
    with new_figure(WIDTH, sum(heights)) as figure:
        places = figure.subfigures(len(parts), squeeze=False, height_ratios=heights).ravel()
        for place, part in zip(places, parts, strict=True):
            place.suptitle(part.title)
            part.draw(place)
        save_figure(figure, path)


def _latex(report: Tables) -> str:
    cells = summary_cells(report)
    head, *body = (" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in cells)
    lines = [
        *(f"% {' '.join(note.split())}" for note in summary_notes(report)),
        rf"\begin{{tabular}}{{l{'r' * (len(cells[0]) - 1)}}}",
        *(r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"),
    ]
    return "\n".join(lines) + "\n"


def _page(report: Tables) -> str:
    def tags(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    head, *body = summary_cells(report)
    title = [f"whosways report: {report.path.name}"]
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{tags('title', title)}<style>{_STYLE}</style>{tags('h1', title)}",
        f"<div><table><tr>{tags('th', head)}</tr>",
        *(f"<tr>{tags('td', row)}</tr>" for row in body),
        f"</table></div>{tags('p', summary_notes(report))}",
    ]
    for drawing in drawings(report).values():
        with new_figure(WIDTH, drawing.height) as figure:
            drawing.draw(figure)
            source = base64.b64encode(image_bytes(figure, ".svg")).decode()
        parts.append(tags("h2", [drawing.title]))
        parts.append(
            f'<img alt="{html.escape(drawing.title)}" src="data:image/svg+xml;base64,{source}">'
        )
    machines = [", ".join(f"{k} {v}" for k, v in e.items()) for e in report.environments]
    return "\n".join([*parts, tags("h2", ["Environment"]), tags("p", machines), "</html>\n"])

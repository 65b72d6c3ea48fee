"""Reading a network file: first recognise its format, and then read it as that."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from whosways.formats.advice import Refusal
from whosways.formats.networks import dimacs, metis, node_lists, sniffing
from whosways.formats.networks.adjacency import matrix_edges
from whosways.formats.networks.edge_tables import Overrides, read_edge_list
from whosways.formats.networks.edges import NetworkData
from whosways.formats.networks.gml import read_gml
from whosways.formats.networks.headers import names_both_ends, with_commented_header
from whosways.formats.networks.json_graphs import read_json
from whosways.formats.networks.matrix_market import read_matrix_market
from whosways.formats.networks.other_formats import OTHER_FORMATS
from whosways.formats.networks.pajek import read_pajek
from whosways.formats.networks.plausibility import first_doubt
from whosways.formats.networks.signs import sign_in, sign_of
from whosways.formats.networks.xml_graphs import read_gexf, read_graphml
from whosways.formats.paths import PathLike
from whosways.formats.tables import Table, parse_table
from whosways.formats.text import decode, read_source
from whosways.formats.workbooks import is_workbook, read_workbook, unread_sheets
from whosways.runtime.errors import InputError, excerpt, one_of

#: KONECT's first line, or networkx's attributes after two names.
_EDGE_LIST_MARK = r"\A\s*%\s*a?sym\b|^\S+[ \t]\S+[ \t]\{.*\}$"


def _weight_alone(attributes: re.Match[str]) -> str:
    """Replace the attributes that networkx writes after an edge by their weight."""
    weight = re.search(r"['\"]weight['\"]: (?:np\.\w+\()?([-+.\w]+)", attributes[2])
    value = weight[1] if weight else "1"
    if sign_of(sign_in(_attributes(attributes[2]))) == -1 and not value.startswith("-"):
        value = f"-{value}"
    return attributes[1] + value


def _attributes(text: str) -> dict[str, str]:
    return dict(re.findall(r"""['"]([^'"]*)['"]: (?:np\.\w+\(|['"])?([^,'"()]*)""", text))


@dataclass
class NetworkContent:
    """What is to be read: a file's text, or else the `sheet` of a workbook or a DataFrame."""

    text: str
    suffix: str
    overrides: Overrides
    sheet: Table | None = None

    def matches(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.text[:100_000], re.IGNORECASE | re.MULTILINE))

    @cached_property
    def table(self) -> Table:
        if self.sheet is not None:
            return self.sheet
        text = re.sub(r"([ \t])\{(.*)\}$", _weight_alone, self.text, flags=re.MULTILINE)
        text = re.sub(r"[ \t]+#\s.*$", "", text, flags=re.MULTILINE)
        # The bar of an arrow must not pass for a delimiter.
        text = re.sub(r"(?<=[ \t,;])-\|(?=[ \t,;]|$)", "⊣", text, flags=re.MULTILINE)
        text = re.sub(r"(?<=[ \t,;])\|-(?=[ \t,;])", "⊢", text)
        # An agent such as `#tag` that ends some edge does not start a comment.
        names = set(re.findall(r"^(?:[^#%\s]|#\w)\S*[ \t]+(#\w\S*)", text, re.MULTILINE))
        return parse_table(text, names)

    @cached_property
    def directed(self) -> bool:
        """Whether edges are directed, as far as the comments of SNAP and KONECT say."""
        comments = re.match(r"(?:[ \t]*(?:[#%].*)?\n)*", self.text)
        header = comments[0].lower() if comments else ""
        if re.search(r"^\s*%\s*bip\b", header, re.MULTILINE):
            raise InputError("is a bipartite KONECT network, whose two sides share their numbers")
        undirected = re.search(r"^\s*%\s*sym\b|(?<!not )\bundirected\b", header, re.MULTILINE)
        return not undirected or bool(re.search(r"^\s*#\s*directed\b", header, re.MULTILINE))

    @cached_property
    def matrix(self) -> NetworkData | None:
        return matrix_edges(self.table, self.directed, self.overrides.format_forced)


def _matrix(content: NetworkContent) -> NetworkData:
    if content.matrix is None:
        raise InputError("is no square matrix of numbers, with or without the agents' names")
    return content.matrix


def _adjacency_list(content: NetworkContent) -> NetworkData:
    edges = node_lists.read_adjacency_list(content.table, content.directed)
    starts = {row[0] for row in content.table.all_rows}
    if content.matches(r"^# GMT ") and (strays := [n for n in edges.labels if n not in starts]):
        raise InputError(
            f"{excerpt(strays[0])} starts no line, as each agent of networkx does, so some "
            "names hold spaces: write it with another delimiter, or as GraphML"
        )
    return edges


def _contacts(content: NetworkContent) -> NetworkData:
    columns = content.overrides.columns or tuple(str(content.table.margin + j) for j in (2, 3))
    overrides = replace(content.overrides, columns=columns, directed=False)
    return read_edge_list(content.table, overrides, "contact list")


def _edge_list(content: NetworkContent) -> NetworkData:
    marked = content.matches(_EDGE_LIST_MARK)
    overrides = replace(content.overrides, directed=content.directed)
    table = content.table if overrides.header is not None else with_commented_header(content.table)
    edges = read_edge_list(
        table, replace(overrides, format_forced=overrides.format_forced or marked)
    )
    if attributes := re.search(r"[ \t]\{(.+)\}$", content.text[:100_000], re.MULTILINE):
        edges.stated_sign(_attributes(attributes[1]))
    return edges


class NetworkFormat(NamedTuple):
    recognises: Callable[[NetworkContent], bool]
    read: Callable[[NetworkContent], NetworkData]
    # Whether a workbook or a DataFrame can hold this format.
    tabular: bool = False


def _by_signature(signature: str, read: Callable[[str], NetworkData]) -> NetworkFormat:
    return NetworkFormat(
        lambda content: content.matches(signature), lambda content: read(content.text)
    )


def _by_test(test: Callable[[str, str], bool], read: Callable[[str], NetworkData]) -> NetworkFormat:
    return NetworkFormat(lambda c: test(c.text, c.suffix), lambda content: read(content.text))


#: The first whose test passes reads the file, so the more distinctive come first.
FORMATS = {
    "matrix-market": _by_signature(r"\A\s*%%?MatrixMarket", read_matrix_market),
    "gexf": _by_signature(r"\A\s*(<[?!][^<]*)*<gexf\b", read_gexf),
    "graphml": _by_signature(r"\A\s*<(\?xml|!|graphml)", read_graphml),
    "json": _by_signature(r'\A\s*(\{\s*["}]|\[\s*[\[{])', read_json),
    "pajek": _by_signature(r"^[ \t]*\*(vertices|network)\b", read_pajek),
    "gml": _by_signature(r"^(?:[^#%\n]{0,200}\s)?graph\s*\[", read_gml),
    "dimacs": _by_signature(dimacs.SIGNATURE, dimacs.read_dimacs),
    "metis": _by_test(metis.is_metis, metis.read_metis),
    "sif": _by_test(node_lists.is_sif, node_lists.read_sif),
    "matrix": NetworkFormat(
        lambda c: c.suffix != ".adjlist" and c.matrix is not None, _matrix, True
    ),
    "adjacency-list": NetworkFormat(
        lambda content: node_lists.is_adjacency_list(content.table, content.suffix),
        _adjacency_list,
        True,
    ),
    "contacts": NetworkFormat(
        lambda content: sniffing.is_contact_list(content.table), _contacts, True
    ),
    "edge-list": NetworkFormat(lambda content: True, _edge_list, True),
}
# These formats have no signature, so the mark of an edge list overrules them.
_TOLD_BY_SHAPE = ("metis", "sif", "matrix", "adjacency-list", "contacts")
# In these any text may be taken for a name, so the names tell whether the guess was right.
_WITH_BARE_NAMES = ("sif", "adjacency-list", "contacts", "edge-list")
_WITH_COLUMNS = ("edge-list", "contacts")


def read_content(content: NetworkContent, name: str | None) -> NetworkData:
    """Read the content in the format of this name, or else in the one that is recognised."""
    overrides = content.overrides
    usable = {key: form for key, form in FORMATS.items() if form.tabular or content.sheet is None}
    is_guess = name is None and not overrides.columns
    if name is None and overrides.columns:
        name = "edge-list"
    if name is not None:
        content.overrides = replace(overrides, format_forced=True)
        one_of(name, "network format", usable)
    else:
        for other in OTHER_FORMATS:
            if content.matches(other.signature) or content.suffix in other.suffixes:
                raise InputError(f"looks like {other.name}: {other.remedy}")
        name = next(key for key, form in usable.items() if form.recognises(content))
        if name in _TOLD_BY_SHAPE and content.matches(_EDGE_LIST_MARK):
            name = "edge-list"
    if overrides.columns and name not in _WITH_COLUMNS:
        raise InputError(f"--network-columns does not apply to the format {name}")
    edges = usable[name].read(content)
    if name in _WITH_BARE_NAMES and (doubt := first_doubt(edges)):
        table = content.table
        rows = zip(table.all_lines, table.all_rows, strict=True)
        place = next((f"line {line}: " for line, row in rows if doubt.text in row), "")
        if is_guess and not names_both_ends(table.rows[0]):
            raise Refusal(f"{place}{doubt}, so this is no {edges.format}", {"format": name})
        edges.warnings.append(f"{place}{doubt}, but is read as one")
    return edges


def file_reader(
    path: PathLike, encoding: str | None
) -> Callable[[str | None, Overrides, str | None], NetworkData]:
    """A function that reads this file in a format, with overrides, and from a sheet."""
    data, suffix = read_source(path)
    text = "" if is_workbook(data) else decode(data, path, encoding)

    def read(name: str | None, overrides: Overrides, sheet: str | None) -> NetworkData:
        if text and sheet is not None:
            raise InputError("is not a workbook, so --network-sheet does not apply")
        if text:
            return read_content(NetworkContent(text, suffix, overrides), name)
        table = _network_sheet(data, sheet, bool(name or overrides.columns))
        try:
            edges = read_content(NetworkContent("", suffix, overrides, table), name)
        except InputError as error:
            remedies = error.remedies if isinstance(error, Refusal) else ()
            sheets = ({"sheet": other} for other in table.other_sheets)
            raise Refusal(f"{table.layout}: {error}", *remedies, *sheets) from None
        edges.notes.append(table.layout)
        edges.warnings += unread_sheets(table, "--network-sheet")
        return edges

    return read


def _network_sheet(data: bytes, sheet: str | None, is_described: bool) -> Table:
    """The first sheet, unless only a later one plainly holds the edges."""
    first = read_workbook(data, sheet)
    if is_described or names_both_ends(first.rows[0]) or _matrix_agents(first):
        return first
    tables = {name: read_workbook(data, name) for name in first.other_sheets}
    lists = [name for name, table in tables.items() if _holds_edges(table, first)]
    if len(lists) > 1:
        raise Refusal("has edges on several sheets", *({"sheet": name} for name in lists))
    if lists:
        tables[lists[0]].layout += f", and not {first.layout}"
    return tables[lists[0]] if lists else first


def _matrix_agents(table: Table) -> set[str]:
    """The agents, if the sheet is a well-formed adjacency matrix."""
    try:
        matrix = matrix_edges(table, True)
    except InputError:
        return set()
    return set(matrix.labels.values()) if matrix else set()


def _holds_edges(later: Table, first: Table) -> bool:
    """Whether a sheet heads a source and a target, or is a matrix of the first sheet's rows."""
    if names_both_ends(later.rows[0]):
        return True
    agents = _matrix_agents(later)
    rows = first.rows[1:]
    lists_agents = bool(rows) and all(row[0] in agents for row in rows)
    return lists_agents and not any(cell in agents for row in rows for cell in row[1:2])

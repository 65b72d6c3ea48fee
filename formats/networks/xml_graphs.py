"""GraphML and GEXF.

networkx refuses unknown attribute types, mixed directions and most versions of GEXF. We need only
nodes and edges, so these read just those, strictly.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from whosways.formats.networks.edges import WITHOUT_A_SET, ListedEdge, NetworkData, numeric_or_none
from whosways.instances.limits import MAX_NESTING
from whosways.runtime.errors import InputError, excerpt

_CHUNK_CHARACTERS = 2**16


@dataclass(slots=True)
class _Element:
    tag: str
    fields: dict[str, str]
    place: str
    parent: "_Element | None"
    text: list[str] = field(default_factory=list)
    # The attributes that its children give it.
    data: dict[str, str] = field(default_factory=dict)

    def within(self, tag: str) -> "_Element | None":
        """Its parent, if that has this tag."""
        return self.parent if self.parent and self.parent.tag == tag else None


def _elements(text: str, root: str, kind: str) -> Iterator[_Element]:
    """Each element as it closes. Only the open ones are held."""
    parser = expat.ParserCreate(namespace_separator=" ")
    closed = []
    stack: list[_Element] = []

    def start(tag: str, fields: dict[str, str]) -> None:
        tag = tag.rpartition(" ")[2]
        place = f"line {parser.CurrentLineNumber}"
        if not stack and tag != root:
            raise InputError(f"{place}: is XML, but {excerpt(tag)} is not {kind}")
        if len(stack) >= MAX_NESTING:
            raise InputError(f"{place}: nested more than {MAX_NESTING} deep")
        stack.append(_Element(tag, fields, place, stack[-1] if stack else None))

    def characters(data: str) -> None:
        if stack[-1].tag in ("data", "default", "NodeLabel"):
            stack[-1].text.append(data)

    def refuse_entity(*_: object) -> None:
        raise InputError(f"line {parser.CurrentLineNumber}: XML entities are not allowed")

    parser.StartElementHandler = start
    parser.CharacterDataHandler = characters
    parser.EndElementHandler = lambda _: closed.append(stack.pop())
    parser.EntityDeclHandler = refuse_entity
    text = text.lstrip()
    for offset in range(0, len(text), _CHUNK_CHARACTERS):
        try:
            parser.Parse(
                text[offset : offset + _CHUNK_CHARACTERS], offset + _CHUNK_CHARACTERS >= len(text)
            )
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise InputError(f"line {error.lineno}: not XML: {cause}") from None
        yield from closed
        closed.clear()


def _listed(edge: _Element, directed: bool, weight: str | None) -> ListedEdge:
    ends = edge.fields.get("source"), edge.fields.get("target")
    return ListedEdge(edge.place, *ends, directed, numeric_or_none(weight), edge.data)


def read_graphml(text: str) -> NetworkData:
    edges = NetworkData("GraphML")
    listed = []
    graphs = 0
    # The name of each attribute, by its id.
    keys: dict[str | None, str] = {}
    default_weight = None
    for element in _elements(text, "graphml", "GraphML"):
        tag = element.tag
        fields = element.fields
        data = element.data
        graphs += tag == "graph" and element.within("graphml") is not None
        if tag == "hyperedge" or graphs > 1:
            raise InputError(f"{element.place}: hyperedges and several graphs are not supported")
        if tag == "key":
            keys[fields.get("id")] = fields.get("attr.name", "").lower()
            if keys[fields.get("id")] == "weight" and fields.get("for") != "node":
                default_weight = data.get("default")
        elif tag in ("data", "default") and element.parent:
            name = keys.get(fields.get("key"), "") if tag == "data" else tag
            element.parent.data["label" if name == "name" else name] = "".join(element.text).strip()
        elif tag == "NodeLabel":
            # yEd keeps a node's label among its graphics.
            node = element
            while node.parent and node.tag != "node":
                node = node.parent
            node.data["drawn"] = node.data.get("drawn") or " ".join("".join(element.text).split())
        elif tag == "node" and element.within("graph"):
            edges.declare(fields.get("id"), data.get("label") or data.get("drawn"), element.place)
            if data.get("status") in WITHOUT_A_SET:
                edges.without_a_set.append(fields["id"])
        elif tag == "edge" and (graph := element.within("graph")):
            directed = graph.fields.get("edgedefault", "directed") == "directed"
            if "directed" in fields:
                directed = fields["directed"] in ("true", "1")
            listed.append(_listed(element, directed, data.get("weight", default_weight)))
    return edges.connect(listed)


def read_gexf(text: str) -> NetworkData:
    edges = NetworkData("GEXF")
    listed = []
    # The name of each attribute of edges, by its id.
    titles: dict[str | None, str] = {}
    for element in _elements(text, "gexf", "GEXF"):
        fields = element.fields
        if element.tag == "attribute" and (group := element.within("attributes")):
            if group.fields.get("class") == "edge":
                titles[fields.get("id")] = fields.get("title", "").lower()
        elif element.tag == "attvalue" and (group := element.within("attvalues")):
            if (edge := group.within("edge")) and fields.get("for") in titles:
                edge.data[titles[fields.get("for")]] = fields.get("value", "")
        elif element.tag == "node" and element.within("nodes"):
            edges.declare(fields.get("id"), fields.get("label"), element.place)
        elif element.tag == "edge" and element.within("edges"):
            graph = element
            while graph.parent and graph.tag != "graph":
                graph = graph.parent
            kind = fields.get("type", graph.fields.get("defaultedgetype", "undirected"))
            listed.append(_listed(element, kind.lower() == "directed", fields.get("weight")))
            if "kind" in fields:
                edges.relations.add(fields["kind"])
        elif element.tag == "graph" and fields.get("mode") == "dynamic":
            edges.warnings.append("it changes over time, and the edges of all times are merged")
    return edges.connect(listed)

"""Networks as JSON: what `learn` writes, and the node-link form of networkx and D3."""

from itertools import zip_longest
from typing import Any

from whosways.formats.documents import NETWORK, Document, kind_of, parse_json
from whosways.formats.networks.edges import ListedEdge, NetworkData, NodeId, numeric_or_none
from whosways.runtime.errors import InputError, excerpt


def read_json(text: str) -> NetworkData:
    match document := parse_json(text):
        case {"format": str(kind)} if kind.startswith("whosways"):
            return _learned(document)
        case {"nodes": list(nodes), "links": list(links)} | {
            "nodes": list(nodes),
            "edges": list(links),
        }:
            return _node_link(document, nodes, links)
        case {"elements": _}:
            raise InputError("looks like Cytoscape's JSON: export it as GraphML or SIF")
    raise InputError('is JSON, but no network: node-link JSON has "nodes", and "links" or "edges"')


def _learned(document: Document) -> NetworkData:
    if (kind := kind_of(document)) != NETWORK:
        raise InputError(f"is a {kind} file, not a network")
    agents = document.get("agents")
    edges = NetworkData("learned network")
    if not isinstance(agents, list):
        raise InputError('"agents" must be a list')
    for place, agent in enumerate(agents):
        match agent:
            case {"name": str() | int() as name, "influencers": list() | None}:
                if name in edges.labels:
                    raise InputError(f"agents[{place}]: {excerpt(name)} is listed twice")
                edges.labels[name] = str(name)
            case _:
                raise InputError(f'agents[{place}] needs a "name", and "influencers" or null')
    for place, agent in enumerate(agents):
        if agent["influencers"] is None:
            edges.without_a_set.append(agent["name"])
        signs = agent.get("signs")
        for source, sign in zip_longest(
            agent["influencers"] or (), signs if isinstance(signs, list) else ()
        ):
            if not isinstance(source, str | int) or source not in edges.labels:
                raise InputError(f"agents[{place}]: {excerpt(source)} is not among the agents")
            edges.add(source, agent["name"], True, 1, sign)
    return edges


def _key(value: object) -> NodeId:
    """A node's id in a form that can be hashed. networkx writes a tuple as a list."""
    return str(value) if isinstance(value, list | dict) else value


def _node_link(document: Document, nodes: list[Any], links: list[Any]) -> NetworkData:
    for name, items in (("nodes", nodes), ("edges", links)):
        for place, item in enumerate(items):
            if not isinstance(item, dict):
                raise InputError(f"{name}[{place}] must be an object, not {excerpt(item)}")
    edges = NetworkData("node-link JSON")
    key = next((k for k in ("id", "key", "name") if all(k in node for node in nodes)), None)
    ids = [place if key is None else _key(node[key]) for place, node in enumerate(nodes)]
    ends = [_key(link.get(end)) for link in links for end in ("source", "target")]
    # D3 and old networkx refer to a node by its place in the list.
    by_place = not set(ends) <= set(ids) and all(type(end) is int for end in ends)
    by_place &= not all(type(node) is int for node in ids)
    for place, node in enumerate(ids):
        edges.declare(place if by_place else node, str(node), f"nodes[{place}]")
    # The library graphology states the direction among its options.
    options = document.get("options")
    stated = options.get("type", "mixed") != "undirected" if isinstance(options, dict) else False
    directed = bool(document.get("directed", stated))
    return edges.connect(
        ListedEdge(
            f"edges[{place}]",
            ends[2 * place],
            ends[2 * place + 1],
            directed and not link.get("undirected"),
            numeric_or_none(link.get("weight", link.get("value"))),
            link,
        )
        for place, link in enumerate(links)
    )
